"""The marks ``efa("name")*`` on the left of a formula, which put factors in a block."""

from pumice.syntax.expressions import Expression
from pumice.syntax.formulas import terms
from pumice.syntax.source import Source
from pumice.syntax.statements import at_level

_HINT = 'It marks the factors on the left of =~, as in efa("a")*f1 + efa("a")*f2 =~ x1 + x2 + x3.'


def without_marks(
    source: Source, blocks: dict[str, str], level: int, left: Expression, op: str, right: Expression
) -> Expression:
    """The left side without its marks. Each marked factor is entered in ``blocks``."""
    parts = []
    for term in terms(left):
        if (
            op == "=~"
            and term.kind == "product"
            and len(term.parts) == 2
            and _is_mark(term.parts[0])
        ):
            mark, term = term.parts
            name, factor = at_level(_block_name(source, mark), level), at_level(term.value, level)
            if blocks.setdefault(factor, name) != name:
                problem = f"'{term.value}' is in two blocks, '{blocks[factor]}' and '{name}'"
                raise source.error(mark.start, problem, "Keep one of them.")
        parts.append(term)
    for node in (node for side in (*parts, right) for node in side.walk() if _is_mark(node)):
        raise source.error(node.start, "efa() is out of place", _HINT)
    return left._replace(parts=tuple(parts)) if left.kind == "sum" else parts[0]


def _is_mark(node: Expression) -> bool:
    return (node.kind, node.value) == ("call", "efa")


def _block_name(source: Source, mark: Expression) -> str:
    name, *others = mark.parts
    if others or name.kind not in ("text", "name", "number") or name.value == "":
        raise source.error(mark.start, "efa() takes the name of a block", _HINT)
    return f"{name.value:g}" if name.kind == "number" else name.value
