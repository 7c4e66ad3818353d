"""A whole diagram: as compact as it can be with every estimate clear of the other arrows."""

from collections.abc import Sequence
from typing import NamedTuple

from pumice.report.diagram.graph import Arrow, Graph, Plan
from pumice.report.diagram.placement import place
from pumice.report.diagram.routing import Route, route
from pumice.report.diagram.shapes import Shape

_STRETCHES = (1, 1.25, 1.55, 1.9)
_HOPELESS = 25  # so many estimates without a place will not all find one


class Layout(NamedTuple):
    """The variables, which are in the same places in every panel, and each panel's arrows."""

    shapes: dict[str, Shape]
    panels: list[list[Route]]

    @property
    def unlabelled(self) -> int:
        return max(sum(not each.label for each in routes) for routes in self.panels)


def lay_out(graph: Graph, plan: Plan, panels: Sequence[Sequence[Arrow]]) -> Layout:
    tried = []
    for stretch in _STRETCHES:
        places = place(graph, plan, stretch)
        tried.append(Layout(places.shapes, [route(arrows, places) for arrows in panels]))
        if not 0 < tried[-1].unlabelled < _HOPELESS:
            break
    return min(tried, key=lambda layout: layout.unlabelled)
