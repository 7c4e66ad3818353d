"""A model's estimates against the shift of its missing values."""

from collections.abc import Mapping, Sequence
from typing import TYPE_CHECKING, Any

import numpy as np
import pandas as pd

from pumice.arrays import Array
from pumice.errors import listing
from pumice.imputation.shifts import Shifts, conclusions
from pumice.missingness.blocks import measured, table
from pumice.report.document import Block, notes_block, number
from pumice.report.imputation_plots import shift_plot
from pumice.report.printable import Printable
from pumice.results.plotting import chosen_names, display_name, parameters_of

if TYPE_CHECKING:
    from matplotlib.axes import Axes

_PLOTTED = 4  # parameters, unless some are named


class Sensitivity(Printable):
    """The result of `sensitivity`."""

    def __init__(
        self,
        shifts: Shifts,
        estimates: Mapping[float, pd.DataFrame],
        start: pd.DataFrame,
        turns: tuple[Array, Array],
        groups: Sequence[Any],
        level: float,
        seed: int,
        notes: Sequence[str],
    ) -> None:
        names = [display_name(row, groups) for row in parameters_of(start)]
        self._by_step = {step: frame.set_axis(names) for step, frame in estimates.items()}
        below, above = turns
        nearest = np.where(np.isnan(above) | (-below < above), below, above)
        kept = start[["lhs", "op", "rhs", "group", "label", "est", "se", "pvalue"]]
        self._turns = kept.assign(shift=nearest, below=below, above=above).set_axis(names)
        self._shifts, self._level, self._seed, self._notes = shifts, level, seed, tuple(notes)

    @property
    def estimates(self) -> pd.DataFrame:
        """The rows of `Fit.parameter_estimates` for each ``shift``.

        With several variables, ``shift`` is that of the first one that moves, and each also has a
        column such as ``shift_y4``.
        """
        frames, several = [], len(self._shifts.names) > 1
        for step, frame in self._by_step.items():
            own = {f"shift_{name}": x for name, x in self._shifts.at(step).items() if several}
            frames.append(frame.assign(shift=step, **own))
        return pd.concat(frames, ignore_index=True)

    @property
    def tipping_points(self) -> pd.DataFrame:
        """For each parameter, the ``shift`` nearest to 0 at which its conclusion turns.

        That is where a confidence limit crosses zero. ``below`` and ``above`` are the nearest on
        each side, and NaN means none within the range. ``est``, ``se`` and ``pvalue`` are at 0.
        """
        return self._turns.reset_index(drop=True)

    @property
    def seed(self) -> int:
        """The seed that gives the imputations again."""
        return self._seed

    @property
    def notes(self) -> tuple[str, ...]:
        """Every caveat: those of the fit without a shift, and those that a shift adds."""
        return self._notes

    def plot(
        self, parameters: str | Sequence[str] | None = None, *, ax: "Axes | None" = None
    ) -> "Axes":
        """Estimates and their confidence bands against the shift, with the tipping points.

        Parameters
        ----------
        parameters
            Labels, formulas such as ``"y ~ x"``, or operators such as ``"=~"`` for all of a kind.
            By default four of the loadings, regressions and defined parameters: those that turn
            first, and then those that move by the most standard errors.
        ax
            The matplotlib Axes to draw on; by default those of a new figure.
        """
        names = chosen_names(self._turns, parameters)
        every = pd.concat(self._by_step, names=["shift", "name"])
        if parameters is None:
            est = every["est"].groupby("name")
            urgency = {
                "turn": self._turns["shift"].abs(),
                "stay": (est.min() - est.max()) / self._turns["se"],
            }
            order = pd.DataFrame(urgency).loc[names].sort_values(["turn", "stay"])
            names = list(order.index[:_PLOTTED])
        curves = {name: every.xs(name, level="name") for name in names}
        turns = {name: self._turns.loc[name, ["below", "above"]].dropna() for name in names}
        title = f"Estimate with {100 * self._level:g}% confidence interval"
        return shift_plot(curves, turns, f"Shift of {self._shifted}", title, ax)

    @property
    def _shifted(self) -> str:
        return f"the missing values of {listing(self._shifts.moving)}, in standard deviations"

    def _blocks(self) -> Sequence[Block]:
        shifts, free = self._shifts, (self._turns["se"] != 0).to_numpy()
        turns, steps = self._turns[free], [f"{step:g}" for step in shifts.steps]
        cells = [_cells(frame[free], turns["se"]) for frame in self._by_step.values()]
        points = [
            ", ".join(number(x, 2) for x in pair if not np.isnan(x))
            for pair in turns[["below", "above"]].to_numpy()
        ]
        blocks = [Block("heading", f"Sensitivity to a shift of {self._shifted}")]
        if len(shifts.names) > 1:
            each = [shifts.at(step) for step in shifts.steps]
            lines = ([name, *(f"{at[name]:g}" for at in each)] for name in shifts.names)
            blocks.append(table("Shifts", ["", *steps], lines))
        title = f"Estimates by shift (* the {100 * self._level:g}% interval excludes 0)"
        rows = zip(turns.index, *cells, points, strict=True)
        blocks.append(table(title, ["", *steps, "Turns at"], rows))
        return blocks + notes_block(self.notes)


def _cells(frame: pd.DataFrame, units: pd.Series) -> list[str]:
    signs = conclusions(frame[["ci_lower", "ci_upper"]].to_numpy().T)
    rows = zip(frame["est"], units, signs, strict=True)
    return ["*" * abs(sign) + measured(est, 10 * se) for est, se, sign in rows]
