"""The plots of an exploratory factor analysis. Each takes its figures by the groups' labels."""

from collections.abc import Mapping
from itertools import cycle
from typing import TYPE_CHECKING, Any

import numpy as np
import pandas as pd

from pumice.arrays import Array
from pumice.report.canvas import axes, literal
from pumice.report.document import number
from pumice.report.plots import COLOURS

if TYPE_CHECKING:
    from matplotlib.axes import Axes


def scree_plot(
    eigenvalues: Mapping[Any, Array], chance: Mapping[Any, Array], name: str, ax: "Axes | None"
) -> "Axes":
    """The eigenvalues in falling order, and dashed any that ``chance`` would give."""
    ax = axes(ax, 6, 4)
    for (label, own), colour in zip(eigenvalues.items(), cycle(COLOURS)):
        numbers, of = np.arange(len(own)) + 1, "" if label is None else f" ({literal(label)})"
        ax.plot(numbers, np.asarray(own), "o-", color=colour, markersize=4, label=f"Data{of}")
        if label in chance:
            ax.plot(numbers, np.asarray(chance[label]), "--", color=colour, label=name + of)
    ax.axhline(1, color="0.5", linewidth=0.8, zorder=1)
    ax.set(xlabel="Number", ylabel="Eigenvalue")
    ax.locator_params(axis="x", integer=True)
    ax.spines[["top", "right"]].set_visible(False)
    if chance or len(eigenvalues) > 1:
        ax.legend(frameon=False)
    return ax


def loading_plot(loadings: Mapping[Any, pd.DataFrame], ax: "Axes | None") -> "Axes":
    """A cell for each item and factor: blue if its loading is positive, and red if negative."""
    values = np.hstack(list(loadings.values()))
    items = next(iter(loadings.values())).index
    factors = [
        factor if label is None else f"{factor}\n{label}"
        for label, frame in loadings.items()
        for factor in frame.columns
    ]
    ax = axes(ax, 2 + 0.8 * len(factors), min(1 + 0.25 * len(items), 100))
    ax.imshow(values, cmap="RdBu", vmin=-1, vmax=1, aspect="auto")
    for (row, column), value in np.ndenumerate(values):
        text, colour = number(value, 2).replace("-", "−"), "white" if abs(value) > 0.6 else "black"
        ax.text(column, row, text, color=colour, ha="center", va="center", fontsize="small")
    ax.set_xticks(range(len(factors)), list(map(literal, factors)))
    ax.set_yticks(range(len(items)), list(map(literal, items)))
    ax.tick_params(length=0, labeltop=True, labelbottom=False)
    ax.set_xlabel("Standardized loading")
    ax.spines[:].set_visible(False)
    return ax
