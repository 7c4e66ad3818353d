"""What ``level:`` and ``group:`` blocks ask of the data and of the predictors."""

from dataclasses import replace

from pumice.data.extraction import Extract
from pumice.data.labels import place_labels
from pumice.errors import ModelError, Noted, listing
from pumice.model.groups import roles_by_block
from pumice.model.variables import Variables
from pumice.syntax.statements import Statements, plain


def matched_blocks(statements: Statements, labels: tuple) -> Noted[Statements]:
    """With the ``group:`` blocks in the order of the groups: by their labels, or else as written."""
    blocks = statements.blocks
    if len(blocks) != len(labels):
        return Noted(statements)
    places = place_labels(labels, blocks)[:-1].tolist()
    if sorted(places) == list(range(len(blocks))):
        return Noted(replace(statements, blocks=tuple(blocks[place] for place in places)))
    if blocks == tuple(str(g + 1) for g in range(len(blocks))):
        return Noted(statements)
    pairs = (f"{block} for {label}" for block, label in zip(blocks, labels, strict=True))
    note = f"The group: blocks are not named as the groups are, so they are taken in order: {listing(pairs)}."
    return Noted(statements, [note])


def own_variables(statements: Statements, source: Extract) -> Extract:
    """The data with each group's values of the variables in its own block."""
    blocks = roles_by_block(statements, len(source.labels))
    for own in blocks if statements.two_level else ():
        levels = {name for name in source.names[: source.modelled] if plain(name) in map(plain, own.observed)}
        if uneven := sorted(map(plain, levels - set(own.observed))):
            raise ModelError(
                f"{listing(uneven)} is at different levels in different groups. Give it the same "
                "levels in each, with a variance fixed at 0 where it has none."
            )
    return source.omitting([each.observed for each in blocks]) if blocks else source


def unfixable_predictors(statements: Statements, variables: Variables) -> str:
    """Why the likelihood does not factor into the predictors' and the rest; empty if it does."""
    if split := [plain(x) for x in variables.predictors if plain(x) in variables.split]:
        return (
            f"The predictor {listing(dict.fromkeys(split))} is at both levels, where its two "
            "components are latent"
        )
    blocks = roles_by_block(statements, len(statements.blocks))
    if mixed := [x for each in blocks for x in each.predictors if x not in variables.predictors]:
        return f"{listing(dict.fromkeys(mixed))} is a predictor in one group and not in another"
    return ""
