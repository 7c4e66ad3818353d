"""What a paper calls the variables, the groups and the levels."""

from collections.abc import Mapping, Sequence
from typing import Any

from pumice.errors import OptionError
from pumice.syntax.statements import plain, products

LEVELS = {1: "Within clusters", 2: "Between clusters"}


class Names:
    """The user's display names. A name without one stands for itself."""

    def __init__(self, given: Any, variables: Sequence[str] = ()) -> None:
        given = {} if given is None else given.to_dict() if hasattr(given, "to_dict") else given
        if not isinstance(given, Mapping) or not all(isinstance(v, str) for v in given.values()):
            raise OptionError(
                "names must be a dict from names to the texts to show, such as {'x1': 'Cubes'}."
            )
        self._given = {str(name): shown for name, shown in given.items()}
        for name in variables:
            if name != plain(name) and not products([name]):
                self._given[name] = self(plain(name))
        for product in products(variables):
            self._given.setdefault(product, " × ".join(map(self, product.parts)))

    def __call__(self, name: object) -> str:
        return self._given.get(str(name), str(name))

    def group(self, label: object, column: str | None) -> str:
        """A label that is a code says little without its column."""
        if str(label) in self._given or not str(label).replace(".", "", 1).isdigit():
            return self(label)
        return f"{self(column) if column else 'Group'} {label}"
