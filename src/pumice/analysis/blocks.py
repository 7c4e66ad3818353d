"""What ``level:`` and ``group:`` blocks ask of the data and of the predictors."""

from collections.abc import Mapping, Sequence
from dataclasses import replace
from typing import Any

from pumice.data.extraction import Extract
from pumice.data.labels import place_labels
from pumice.data.levels import by_level
from pumice.defaults import Situation
from pumice.errors import ModelError, Noted, Remark, listing
from pumice.model.groups import roles_by_block
from pumice.model.table import ParameterTable
from pumice.model.variables import Variables
from pumice.syntax.statements import Statements, as_written, plain


def matched_blocks(statements: Statements, labels: Sequence) -> Noted[Statements]:
    """With the ``group:`` blocks in the groups' order: by their labels, or else as written."""
    blocks = statements.blocks
    if len(blocks) != len(labels):
        return Noted(statements)
    places = place_labels(labels, blocks)[:-1].tolist()
    if sorted(places) == list(range(len(blocks))):
        return Noted(replace(statements, blocks=tuple(blocks[place] for place in places)))
    if blocks == tuple(str(g + 1) for g in range(len(blocks))):
        return Noted(statements)
    pairs = (f"{block} for {label}" for block, label in zip(blocks, labels, strict=True))
    note = "The group: blocks are not named as the groups are, so they are taken in order: {}."
    return Noted(statements, [note.format(listing(pairs))])


def by_block(source: Extract, statements: Statements, variables: Variables) -> Extract:
    """The data with a column for each component, and in each group only its own block's."""
    blocks = roles_by_block(statements, len(source.labels))
    source = by_level(source, variables.observed) if statements.two_level else source
    for own in blocks:
        levels = {name for name in variables.observed if plain(name) in as_written(own.observed)}
        if uneven := sorted(map(plain, levels - set(own.observed))):
            raise ModelError(
                f"{listing(uneven)} is at different levels in different groups. Give it the same "
                "levels in each, with a variance fixed at 0 where it has none."
            )
    return source.omitting([each.observed for each in blocks]) if blocks else source


def differ_in_variables(table: ParameterTable) -> bool:
    """Whether some group of a single-level model lacks an observed variable."""
    every = table.variables
    return every.levels == 1 and any(
        len(own.observed) < len(every.observed) for own in table.blocks
    )


def unfixed_note(situation: Situation, given: Mapping[str, Any]) -> list[str]:
    """Incomplete predictors have a note of their own."""
    if not situation.unfixable or situation.holes_in_predictors or "fixed_x" in given:
        return []
    return [Remark(f"{situation.unfixable}, so the predictors are modelled (fixed_x=False).")]


def unfixable_predictors(statements: Statements, variables: Variables) -> str:
    """Why the likelihood does not factor into the predictors' and the rest; empty if it does."""
    if split := [x for x in as_written(variables.predictors) if x in variables.split]:
        return (
            f"The predictor {listing(split)} is at both levels, where its two components are latent"
        )
    blocks = roles_by_block(statements, len(statements.blocks))
    if mixed := [x for each in blocks for x in each.predictors if x not in variables.predictors]:
        return f"{listing(dict.fromkeys(mixed))} is a predictor in one group and not in another"
    return ""
