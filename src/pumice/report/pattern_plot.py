"""Missing-data patterns as a grid: a row for each pattern and a column for each variable."""

from collections.abc import Sequence
from typing import TYPE_CHECKING

import numpy as np

from pumice.arrays import Array
from pumice.report.canvas import axes, literal

if TYPE_CHECKING:
    from matplotlib.axes import Axes

_OBSERVED, _MISSING = "#dcdcdc", "#1f3a5f"  # far apart in greyscale too
_POINTS = 8
_LETTER = 0.068  # inches for a character of that size
_ROW = 0.22  # inches
_GRID_WIDTH, _NARROWEST, _WIDEST = 5.2, 0.16, 0.6  # inches: a printed page's grid, and one column
_LONGEST_NAME = 40
_MOST_COLUMNS = 40  # beyond this many, complete variables are not drawn


def plot_patterns(
    names: Sequence[str], missing: Array, counts: Array, most: int, ax: "Axes | None"
) -> "Axes":
    """Draw the first ``most`` patterns of ``missing`` (G, p), which have ``counts`` (G,) rows."""
    rates = counts @ missing / counts.sum()
    drawn = (rates > 0) | (len(names) <= _MOST_COLUMNS or not rates.any())
    labels = [_shortened(name) for name, flag in zip(names, drawn, strict=True) if flag]
    grid, longest = missing[:most, drawn], max(map(len, labels)) * _LETTER
    column = float(np.clip(_GRID_WIDTH / len(labels), _NARROWEST, _WIDEST))
    given = ax is not None
    height = len(grid) * _ROW + 1.25 + (longest if longest > column - _LETTER else 0)
    ax = axes(ax, max(len(labels) * column + 1.5, 3.2), height)
    if given:
        column = ax.get_position().width * ax.figure.bbox.width / ax.figure.dpi / len(labels)
    _draw_grid(ax, grid)
    _label_variables(ax, labels, rates[drawn], column)
    _label_patterns(ax, counts, len(grid))
    ax.set_xlabel(_omissions(counts, len(grid), int((~drawn).sum())), fontsize=_POINTS)
    _add_legend(ax, (ax.bbox.y0 - ax.xaxis.get_tightbbox().y0) / ax.figure.dpi)
    return ax


def _draw_grid(ax: "Axes", grid: Array) -> None:
    from matplotlib.colors import ListedColormap

    rows, columns = (np.arange(size + 1) - 0.5 for size in grid.shape)
    colours = ListedColormap([_OBSERVED, _MISSING])
    ax.pcolormesh(columns, rows, grid, cmap=colours, vmin=0, vmax=1, ec="white", lw=0.8)
    ax.set(xlim=(columns[0], columns[-1]), ylim=(rows[-1], rows[0]))
    ax.grid(False)
    _bare(ax)


def _label_variables(ax: "Axes", names: Sequence[str], rates: Array, column: float) -> None:
    """Names below and rates above, each turned upright where a column is too narrow for it."""

    def turn(labels: Sequence[str]) -> int:
        return 90 if (max(map(len, labels)) + 1) * _LETTER > column else 0

    places, percents = range(len(names)), [_percent(rate) for rate in rates]
    ax.set_xticks(places, [literal(name) for name in names], rotation=turn(names))
    top = ax.secondary_xaxis("top")
    top.set_xticks(places, percents, rotation=turn(percents))
    top.set_xlabel("Missing (%)", fontsize=_POINTS + 1)
    _bare(top)


def _label_patterns(ax: "Axes", counts: Array, shown: int) -> None:
    ax.set_yticks(range(shown), [f"{count:,}" for count in counts[:shown]])
    ax.set_ylabel("Rows", fontsize=_POINTS + 1)
    right = ax.secondary_yaxis("right")
    right.set_yticks(range(shown), [_percent(count / counts.sum()) for count in counts[:shown]])
    right.set_ylabel("Rows (%)", fontsize=_POINTS + 1)
    _bare(right)


def _add_legend(ax: "Axes", clearance: float) -> None:
    """A key at ``clearance`` inches below the grid."""
    from matplotlib.patches import Patch
    from matplotlib.transforms import ScaledTranslation

    key = [Patch(fc=_OBSERVED, label="Observed"), Patch(fc=_MISSING, label="Missing")]
    below = ax.transAxes + ScaledTranslation(0, -clearance, ax.figure.dpi_scale_trans)
    place = {"loc": "upper center", "bbox_to_anchor": (0.5, 0), "bbox_transform": below}
    ax.legend(handles=key, ncols=2, frameon=False, fontsize=_POINTS, **place)


def _omissions(counts: Array, shown: int, hidden: int) -> str:
    parts = []
    if shown < len(counts):
        share = _percent(counts[:shown].sum() / counts.sum())
        parts.append(f"The {shown} most frequent of {len(counts):,} patterns ({share}% of rows)")
    if hidden:
        parts.append(f"{hidden:,} complete variable{'s' * (hidden > 1)} not shown")
    return "\n".join(parts)


def _shortened(name: str) -> str:
    """Cut in the middle, since the items of a battery differ at the end."""
    half = _LONGEST_NAME // 2
    return name if len(name) <= _LONGEST_NAME else f"{name[:half]}…{name[1 - half :]}"


def _percent(share: float) -> str:
    if share in (0, 1):
        return f"{100 * share:.0f}"
    return "<0.1" if share < 0.0005 else ">99.9" if share >= 0.9995 else f"{100 * share:.1f}"


def _bare(ax: "Axes") -> None:
    ax.spines[:].set_visible(False)
    ax.minorticks_off()
    ax.tick_params(length=0, labelsize=_POINTS)
