"""Where variables go: causes to the left, then their effects, the indicators, the auxiliaries."""

from collections.abc import Collection, Sequence

import numpy as np

from pumice.model.variables import Variables
from pumice.report.diagram.shapes import Curve, Shape, text_width

Path = tuple[str, str]  # from, to

NAME_SIZE = 12
_BOX, _ELLIPSE = 24.0, 44.0  # heights
_COLUMN_GAP, _ROW_GAP = 105.0, 95.0


def place(
    variables: Variables, auxiliaries: Collection[str], paths: Sequence[Path], roomy: bool
) -> dict[str, Shape]:
    """``roomy`` leaves space between the indicators for their variances."""
    sources = {source for source, _ in paths}
    leaves = [name for name in variables.observed if name in variables.indicators - sources]
    extra = [name for name in variables.observed if name in auxiliaries]
    inner = [name for name in variables.all if name not in leaves + extra]
    columns = _columns(inner, paths)
    heights = _leaf_heights(leaves, paths, 58.0 if roomy else 36.0)
    for column in reversed(columns):
        heights |= _spread({name: _level(name, paths, leaves, heights) for name in column})
    heights |= _spread(dict.fromkeys(extra, float(np.mean(list(heights.values())))), 2)
    shapes, left = {}, 0.0
    for column in filter(None, [*columns, leaves, extra]):
        sizes = {name: _size(name, name in variables.latent) for name in column}
        widest = max(width for width, _ in sizes.values())
        left += _COLUMN_GAP * (2 if column is extra else 0.4 * (column is leaves and roomy))
        for name, (_, height) in sizes.items():
            centre = complex(left + widest / 2, heights[name])
            shapes[name] = Shape(centre, widest, height, name in variables.latent)
        left += widest + _COLUMN_GAP
    for column in columns[1:] if not leaves else ():
        shapes |= _off_the_paths(column, shapes, paths)
    return shapes


def _size(name: str, latent: bool) -> tuple[float, float]:
    text = text_width(name, NAME_SIZE)
    return (max(text + 24, 60), _ELLIPSE) if latent else (max(text + 12, 40), _BOX)


def _columns(names: Sequence[str], paths: Sequence[Path]) -> list[list[str]]:
    """Each variable comes after its causes. A feedback loop is cut where it has the fewest."""
    causes = {name: {source for source, target in paths if target == name} for name in names}
    waiting, columns = list(names), []
    while waiting:
        unplaced = {name: len(causes[name].intersection(waiting)) for name in waiting}
        ready = [name for name in waiting if not unplaced[name]]
        columns.append(ready or [min(waiting, key=unplaced.__getitem__)])
        waiting = [name for name in waiting if name not in columns[-1]]
    return columns


def _leaf_heights(leaves: Sequence[str], paths: Sequence[Path], step: float) -> dict[str, float]:
    """In the model's order, with a gap between factors."""
    factor = {target: source for source, target in reversed(paths)}
    heights, height = {}, 0.0
    for before, name in zip([None, *leaves], leaves, strict=False):
        height -= step + 14 * (factor.get(before or name) != factor.get(name))
        heights[name] = height
    return heights


def _level(
    name: str, paths: Sequence[Path], leaves: Collection[str], heights: dict[str, float]
) -> float:
    """Level with its indicators, or else with its effects."""
    effects = [target for source, target in paths if source == name and target in heights]
    guides = [target for target in effects if target in leaves] or effects or list(heights)
    return float(np.mean([heights[guide] for guide in guides])) if guides else 0.0


def _spread(wanted: dict[str, float], stretch: float = 1) -> dict[str, float]:
    """The heights nearest to those wanted that keep the variables apart."""
    from scipy.optimize import isotonic_regression

    names = sorted(wanted, key=lambda name: -round(wanted[name], 6))
    steps = stretch * _ROW_GAP * np.arange(len(names))
    if not names:
        return {}
    level = isotonic_regression(steps + [wanted[name] for name in names], increasing=False).x
    return dict(zip(names, level - steps, strict=True))


def _off_the_paths(
    column: Sequence[str], shapes: dict[str, Shape], paths: Sequence[Path]
) -> dict[str, Shape]:
    """The column moved out of the way of the paths that pass it, as a mediator is."""
    ends = [(shapes[a].centre, shapes[b].centre) for a, b in paths if not {a, b} & set(column)]
    passing = np.concatenate([[], *(Curve(a, a, b, b).points() for a, b in ends)])
    moves = (
        {name: shapes[name]._replace(centre=shapes[name].centre + 1j * rise) for name in column}
        for rise in (0, 80, -80, 45, -45)
    )
    return min(moves, key=lambda moved: sum(each.covers(passing, 12) for each in moved.values()))
