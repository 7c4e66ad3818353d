"""A whole diagram: as compact as it can be with every estimate clear of the other arrows."""

from collections.abc import Sequence
from typing import NamedTuple

from pumice.report.diagram.graph import Arrow, Graph, Plan
from pumice.report.diagram.placement import place
from pumice.report.diagram.routing import Route, route
from pumice.report.diagram.shapes import Shape

_STRETCHES = (1, 1.25, 1.55, 1.9, 2.3)
_STEP = 0.6  # how many faults one step of these must mend
_HOPELESS = 75  # so many faults will not all be mended


class Layout(NamedTuple):
    """The variables, which are in the same places in every panel, and each panel's arrows."""

    shapes: dict[str, Shape]
    panels: list[list[Route]]

    @property
    def faults(self) -> int:
        """Those of the worst panel."""
        return max(sum(3 * (not r.label) + r.detour for r in routes) for routes in self.panels)


def lay_out(graph: Graph, plan: Plan, panels: Sequence[Sequence[Arrow]]) -> Layout:
    """A roomier layout is taken if it has fewer faults."""
    tried = []
    for stretch in _STRETCHES:
        places = place(graph, plan, stretch)
        tried.append(Layout(places.shapes, [route(arrows, places) for arrows in panels]))
        if not 0 < tried[-1].faults < _HOPELESS:
            break
    return min(enumerate(tried), key=lambda each: each[1].faults + _STEP * each[0])[1]
