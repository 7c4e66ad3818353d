"""Products of observed variables, such as ``x:w``, formed row by row."""

from collections.abc import Collection, Sequence

import numpy as np

from pumice.data.columns import Columns
from pumice.errors import ModelError, Noted, listing
from pumice.syntax.statements import Product, products


def with_products(
    columns: Columns, observed: Sequence[str], latent: Collection[str] = ()
) -> Noted[Columns]:
    """The columns and the products that they lack. A product is missing where a part is."""
    formed, notes, spelled = {}, [], dict[tuple, Product]()
    for name in products(observed):
        if factors := [part for part in name.parts if part in latent]:
            raise ModelError(
                f"'{name}' multiplies the factor {listing(factors)}, and only observed variables "
                "have products. Give a factor of its own the products of the indicators."
            )
        if (first := spelled.setdefault(tuple(sorted(name.parts)), name)) != name:
            raise ModelError(f"'{first}' and '{name}' are one product. Write it one way.")
        if name in columns:
            notes.append(
                f"The data have a column '{name}', which is used as it is. To have the product "
                "formed from its parts, remove that column."
            )
            continue
        columns.require(name.parts, "variable")
        notes += columns.notes_on([part for part in name.parts if part not in observed])
        formed[str(name)] = np.prod([columns.numbers(part) for part in name.parts], axis=0)
    return Noted(columns.beside(formed) if formed else columns, notes)
