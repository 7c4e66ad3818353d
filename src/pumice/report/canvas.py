"""The Axes that plots are drawn on. matplotlib is optional, and imported only here."""

from typing import TYPE_CHECKING

from pumice.errors import OptionError, PumiceError

if TYPE_CHECKING:
    from matplotlib.axes import Axes


def axes(ax: "Axes | None", width: float, height: float) -> "Axes":
    """``ax`` itself or, if it is None, the Axes of a new figure of this size in inches."""
    try:
        from matplotlib.axes import Axes
    except ImportError as error:
        raise PumiceError(
            "Plots need matplotlib, which cannot be imported. "
            "Install the plot extra: pip install 'pumice[plot]'."
        ) from error
    if ax is None:
        from matplotlib import pyplot

        return pyplot.subplots(figsize=(width, height), layout="constrained")[1]
    if not isinstance(ax, Axes):
        raise OptionError(f"ax must be one matplotlib Axes, not {type(ax).__name__}.")
    return ax


def literal(text: object) -> str:
    """A name that matplotlib shows as it is, where a pair of dollar signs would start a formula."""
    return str(text).replace("$", r"\$")
