"""Notes on products of observed variables, which a model treats like any other variable."""

from collections.abc import Iterator

from pumice.errors import Remark, listing
from pumice.inference.ingredients import Ingredients
from pumice.syntax.statements import Between, level_of, parameter_key, products


def product_notes(model: Ingredients) -> Iterator[str]:
    table, sample, source = model.table, model.sample, model.sample.source
    variables = table.variables
    names = products(variables.observed)
    if incomplete := [name for name in names if sample.incomplete[sample.names.index(name)]]:
        yield (
            f"The product {listing(incomplete)} has missing values and is treated as just another "
            "variable, which is unbiased only if they are missing completely at random (MCAR). "
            "If missingness depends on the predictors alone, missing='listwise' is unbiased."
        )
    if names and source and source.imputed:
        yield (
            f"If a part of {listing(names)} was imputed by a model without that interaction, its "
            "coefficient is biased towards zero."
        )
    for name in names:
        parts = list(dict.fromkeys(name.parts))
        if coded := [part for part in parts if source and part in source.categories]:
            yield (
                f"The product {name} uses the codes of the ordinal variable {listing(coded)}, "
                "whereas the other paths use its latent response."
            )
        if level_of(name) == 1 and (
            upper := [p for p in parts if Between(p) in variables.observed]
        ):
            yield Remark(
                f"The product {name} is formed from the whole values of {listing(upper)}, which "
                "is at level 2 too. Its paths and effects there hold where the product's other "
                "part is 0, so centre that part."
            )
        apart = [
            part
            for part in parts
            if part in variables.dependent
            and name not in variables.dependent
            and (parameter_key(name, "~~", part), 0) not in table.row_of
        ]
        if apart:
            yield (
                f"The model holds the product {name} unrelated to the residual of its own part "
                f"{listing(apart)}, which distorts the test of fit and can distort standard "
                f"errors. Add {name} ~~ {' + '.join(apart)}, and the covariances among the "
                "product and the predictors."
            )
