"""Model text to statements, by the grammar in ``grammar/model.lark``."""

import re
from dataclasses import replace
from functools import cache
from pathlib import Path
from typing import Any, NamedTuple

from lark import Lark, Token, Transformer, UnexpectedInput

from pumice import limits
from pumice.errors import ModelError, listing
from pumice.syntax.blocks import Blocks, Heading
from pumice.syntax.exploratory import without_marks
from pumice.syntax.expressions import Expression, difference
from pumice.syntax.formulas import check_arithmetic, first_holds, merged, read_formula, terms
from pumice.syntax.runs import Between, numbered, spelled_out
from pumice.syntax.source import Source
from pumice.syntax.statements import (
    Auxiliary,
    Constraint,
    Definition,
    Product,
    Relation,
    Statements,
    parameter_key,
)

_NOT_BUILT = {"<~": "Composites (<~) are"}
_FORMULAS = ("=~", "~", "~~", "|", "~*~")
_MPLUS = {
    "BY": "f =~ x1 + x2 + x3",
    "ON": "y ~ x1 + x2",
    "WITH": "a ~~ b",
    "IND": "ab := a*b, with the paths labelled a*x and b*m",
    "@": "1*x, with the value in front",
    "[": "y ~ 1",
}
_BLOCKS = {
    "level": "Give it a line of its own, such as level: 1.",
    "group": "Give it a line of its own, such as group: girls.",
    "block": "Use level: or group: blocks.",
    "class": "Latent classes are not supported. Fit them as groups if they are known.",
}


def parse_statements(model: object, between: Between = numbered, whole: bool = True) -> Statements:
    """Read a model's text, or some lines for one. A repeated term has its modifiers merged."""
    source = Source.of(model)
    try:
        found = _parser().parse(source.text)
    except UnexpectedInput as error:
        raise _explain(source, error) from None
    relations: dict[tuple, Relation] = {}
    blocks = Blocks(source, [each for each in found if isinstance(each, Heading)])
    exploratory: dict[str, str] = {}
    definitions, constraints, auxiliaries, runs, contested = [], [], [], [], []
    for statement in found:
        if isinstance(statement, list):
            auxiliaries += statement
            continue
        if isinstance(statement, Heading):
            blocks.enter(statement)
            continue
        if statement.op in _FORMULAS:
            left = without_marks(source, exploratory, blocks.level, *statement)
            statement = statement._replace(left=left)
            statement, found_runs = _with_runs(source, statement, between)
            runs += found_runs
        _check_size(source, statement, len(relations))
        if statement.op == ":=":
            definitions.append(_definition(source, statement))
        elif statement.op in _FORMULAS:
            contested += _add_relations(source, statement, relations, blocks)
        else:
            constraints.append(_constraint(source, statement))
    if whole:
        blocks.check(list(relations.values()))
    return Statements(
        tuple(relations.values()),
        tuple(definitions),
        tuple(constraints),
        tuple(auxiliaries),
        tuple(dict.fromkeys(runs)),
        tuple(contested),
        blocks=blocks.groups,
        names_levels=bool(blocks.levels),
        exploratory=tuple(exploratory.items()),
    )


def parse_changes(text: str, two_level: bool, blocks: tuple[str, ...] = ()) -> Statements:
    """Some lines for a model with these blocks. Without a ``group:`` line they hold in all."""
    lines = parse_statements(text, whole=False)
    if lines.relations and lines.names_levels != two_level:
        raise ModelError(
            f"Say at which level '{lines.relations[0]}' is meant, as in 'level: 2; y1 ~~ y2'."
            if two_level
            else "The model has one level. Leave out the level: line."
        )
    if unknown := [label for label in lines.blocks if label not in blocks]:
        remedy = f"Name one of {listing(blocks)}." if blocks else "Leave out that line."
        raise ModelError(f"There is no 'group: {unknown[0]}' block to change. {remedy}")
    if lines.blocks or not blocks:
        return lines
    in_all = (replace(relation, group=label) for label in blocks for relation in lines.relations)
    return replace(lines, relations=tuple(in_all))


class _Sides(NamedTuple):
    left: Expression
    op: str
    right: Expression


def _node(kind: str, value: Any, parts: list[Expression], start: Any, end: Any) -> Expression:
    depth = 1 + max(part.depth for part in parts)
    return Expression(kind, value, tuple(parts), start, end, depth)


def _leaf(kind: str, value: Any, token: Any) -> Expression:
    return Expression(kind, value, (), token.start_pos, token.end_pos)


class _Builder(Transformer):
    """One method for each rule of the grammar."""

    def start(self, statements: list) -> list:
        return statements

    def formula(self, children: list) -> _Sides:
        left, op, right = children
        return _Sides(left, "".join(op.split()), right)

    definition = constraint = formula

    def auxiliary(self, children: list) -> list[Auxiliary]:
        members = [child for child in children if not isinstance(child, Token)]
        return [m if isinstance(m, Auxiliary) else Auxiliary(m.value) for m in members]

    def block(self, children: list) -> Heading:
        return Heading.read(children[0], children[0].start_pos)

    def run(self, children: list) -> Auxiliary:
        return Auxiliary(children[0].value, children[2].value)

    def sum(self, children: list) -> Expression:
        parts = [children[0], *map(self.sign, zip(children[1::2], children[2::2], strict=True))]
        return _node("sum", None, parts, parts[0].start, parts[-1].end)

    def product(self, children: list) -> Expression:
        parts = [children[0]]
        for op, part in zip(children[1::2], children[2::2], strict=True):
            if op == "?":
                parts[-1] = _node("call", "start", parts[-1:], parts[-1].start, op.end_pos)
            parts.append(_node("call", "/", [part], op.start_pos, part.end) if op == "/" else part)
        return _node("product", None, parts, parts[0].start, parts[-1].end)

    def sign(self, children: Any) -> Expression:
        op, part = children
        return _node("call", "-", [part], op.start_pos, part.end) if op == "-" else part

    def power(self, parts: list) -> Expression:
        return _node("power", None, parts, parts[0].start, parts[1].end)

    def call(self, children: list) -> Expression:
        name, *parts, close = children
        return _node("call", str(name), parts, name.start_pos, close.end_pos)

    def keyword(self, children: list) -> Expression:
        name, value = children
        return _node("call", f"{name}=", [value], name.start_pos, value.end)

    def group(self, children: list) -> Expression:
        opening, inner, close = children
        return inner._replace(start=opening.start_pos, end=close.end_pos, depth=inner.depth + 1)

    def number(self, children: list) -> Expression:
        return _leaf("number", float(children[0]), children[0])

    def text(self, children: list) -> Expression:
        return _leaf("text", children[0][1:-1], children[0])

    def name(self, children: list) -> Expression:
        return _leaf("name", children[0].strip("`"), children[0])

    def interaction(self, children: list) -> Expression:
        parts = (part.strip().strip("`") for part in children[0].split(":"))
        return _leaf("name", Product(":".join(parts)), children[0])


@cache
def _parser() -> Any:
    here = Path(__file__).resolve()
    in_checkout = here.parents[3] / "grammar" / "model.lark"
    grammar = here.with_name("model.lark")  # where the wheel puts it
    text = (grammar if grammar.exists() else in_checkout).read_text(encoding="utf-8")
    return Lark(text, parser="lalr", transformer=_Builder())


def _check_size(source: Source, statement: _Sides, relations: int) -> None:
    left, op, right = statement
    if max(left.depth, right.depth) > limits.NESTING:
        problem = f"This statement is nested more than {limits.NESTING} levels deep"
        raise source.error(left.start, problem, "Name its parts with := and use the names.")
    if op in _FORMULAS and relations + len(terms(left)) * len(terms(right)) > limits.PARAMETERS:
        problem = f"The model has more than {limits.PARAMETERS:,} parameters"
        raise source.error(left.start, problem, "Fit it in parts.")


def _with_runs(source: Source, statement: _Sides, between: Between) -> tuple[_Sides, list]:
    left, op, right = statement
    left, on_left = spelled_out(source, left, between)
    right, on_right = spelled_out(source, right, numbered if op == "|" else between)
    return _Sides(left, op, right), on_left + on_right


def _add_relations(
    source: Source, statement: _Sides, relations: dict[tuple, Relation], blocks: Blocks
) -> list[Relation]:
    """Returns those that are given both NA and a value."""
    contested = []
    for relation in read_formula(source, *statement):
        relation = blocks.placed(relation, statement.left.start)
        key = parameter_key(relation.lhs, relation.op, relation.rhs), relation.group
        if key in relations:
            modifiers = merged(relations[key].modifiers, relation.modifiers)
            if modifiers is None:
                modifiers = first_holds(relations[key].modifiers, relation.modifiers)
                contested.append(relations[key])
            if modifiers is None:
                problem = f"'{relation}' is given twice, with modifiers that disagree"
                raise source.error(statement.left.start, problem, "Keep one of them.")
            relation = replace(relations[key], modifiers=modifiers)
        relations[key] = relation
    return contested


def _written(source: Source, expression: Expression) -> str:
    text = source.text[expression.start : expression.end]
    return re.sub(r"(`[^`]*`)|[#!].*|\s", lambda found: found[1] or "", text)


def _definition(source: Source, statement: _Sides) -> Definition:
    name, _, expression = statement
    if name.kind != "name":
        raise source.error(name.start, "Expected a name before :=", "Write it like ab := a*b.")
    check_arithmetic(source, expression)
    return Definition(name.value, expression, _written(source, expression))


def _constraint(source: Source, statement: _Sides) -> Constraint:
    left, op, right = statement
    check_arithmetic(source, left)
    check_arithmetic(source, right)
    op = op if op == "==" else op[0]
    slack = difference(right, left) if op == "<" else difference(left, right)
    return Constraint(_written(source, left), op, _written(source, right), slack)


def _explain(source: Source, error: UnexpectedInput) -> Exception:
    """Turn the parser's complaint into words about the model."""
    token = getattr(error, "token", None)
    position = error.pos_in_stream or 0
    start = max(source.text.rfind(mark, 0, position) for mark in "\n;") + 1
    block = re.match(rf"(?i)\s*({'|'.join(_BLOCKS)})[ \t]*:(?![ \t]*=)", source.text[start:])
    if block and (word := block[1].lower()):
        problem = f"This '{word}:' block cannot be read"
        return source.error(start + block.end(1), problem, _BLOCKS[word])
    if re.fullmatch(r"[^~|]+\|[^~|]+(~|ON)", source.text[start:position] + str(token)):
        return source.error(start, "Random slopes are not supported", "Fit a fixed slope: y ~ x.")
    if token is not None and (token.type == "$END" or token.type == "_END"):
        position = len(source.text.rstrip()) if token.type == "$END" else position
        hint = "A statement is two sides and an operator, like f =~ x1 + x2; close every bracket."
        return source.error(position, "This statement is unfinished", hint)
    rest = source.text[position:]
    for symbol, what in _NOT_BUILT.items():
        if rest.startswith(symbol):
            return source.error(position, f"{what} not supported", "Remove it, or use lavaan.")
    if rest.startswith(":") and not re.match(r":[ \t]*=", rest):
        hint = "A product joins variables in a formula, with any modifier in front: y ~ b*x:w."
        return source.error(position, "Unexpected ':'", hint)
    found = str(token) if token is not None else rest[:1]
    return source.error(position, f"Unexpected {found[:30]!r}", _hint(found, token))


def _hint(found: str, token: Token | None) -> str:
    if found.upper() in _MPLUS:
        return f"That is Mplus syntax. Here it is written {_MPLUS[found.upper()]}."
    if found == "=":
        return "Use =~ for loadings, ~ for regressions, == for a constraint or := for a definition."
    if found in "`'\"":
        return "Close the quote on the same line."
    if "~" in found or (token is not None and token.type in ("DEFINES", "COMPARES")):
        return "A statement has one operator. Does the line before end in a stray +?"
    if found == ",":
        return "Join terms with +."
    return "Join terms with + and modifiers with *. Put a name with spaces or symbols in `quotes`."
