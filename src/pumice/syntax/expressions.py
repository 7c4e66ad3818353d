"""Arithmetic expressions, evaluated and differentiated exactly. Nothing is ever executed."""

from collections.abc import Callable, Iterator, Mapping
from typing import Any, NamedTuple

import numpy as np
from scipy import special


class Expression(NamedTuple):
    """A node of an expression, and the span of the model text that it came from.

    ``kind`` is ``number``, ``name`` or ``text`` for a leaf; ``sum``, ``product`` or ``power``; or
    ``call`` with the function's name as ``value``. Subtraction and division are calls of ``-``
    and ``/`` on one argument.
    """

    kind: str
    value: Any = None
    parts: tuple["Expression", ...] = ()
    start: int = 0
    end: int = 0
    depth: int = 1

    def walk(self) -> Iterator["Expression"]:
        yield self
        for part in self.parts:
            yield from part.walk()

    def names(self) -> list[str]:
        return [node.value for node in self.walk() if node.kind == "name"]


class Dual(NamedTuple):
    """A value with its gradient; a constant has the gradient 0.0."""

    value: Any
    gradient: Any = 0.0


def _normal_density(x: Any) -> Any:
    return np.exp(-x * x / 2) / np.sqrt(2 * np.pi)


# Each function under R's name, with its derivative.
FUNCTIONS: dict[str, tuple[Callable[[Any], Any], Callable[[Any], Any]]] = {
    "-": (np.negative, lambda x: -1.0),
    "/": (np.reciprocal, lambda x: -1 / (x * x)),
    "abs": (np.abs, np.sign),
    "sqrt": (np.sqrt, lambda x: 0.5 / np.sqrt(x)),
    "exp": (np.exp, np.exp),
    "log": (np.log, np.reciprocal),
    "log2": (np.log2, lambda x: 1 / (x * np.log(2))),
    "log10": (np.log10, lambda x: 1 / (x * np.log(10))),
    "sin": (np.sin, np.cos),
    "cos": (np.cos, lambda x: -np.sin(x)),
    "tan": (np.tan, lambda x: np.cos(x) ** -2),
    "atan": (np.arctan, lambda x: 1 / (1 + x * x)),
    "tanh": (np.tanh, lambda x: np.cosh(x) ** -2),
    "atanh": (np.arctanh, lambda x: 1 / (1 - x * x)),
    "pnorm": (special.ndtr, _normal_density),
    "qnorm": (special.ndtri, lambda x: 1 / _normal_density(special.ndtri(x))),
    "plogis": (special.expit, lambda x: special.expit(x) * special.expit(-x)),
    "qlogis": (special.logit, lambda x: 1 / (x * (1 - x))),
}


def evaluate(expression: Expression, known: Mapping[str, Dual]) -> Dual:
    """The value and gradient by forward differentiation; NaN outside a function's domain."""
    with np.errstate(all="ignore"):
        return _evaluate(expression, known)


def _evaluate(node: Expression, known: Mapping[str, Dual]) -> Dual:
    if node.kind == "number":
        return Dual(np.float64(node.value))
    if node.kind == "name":
        return known[node.value]
    first, *others = (_evaluate(part, known) for part in node.parts)
    value, gradient = first
    if node.kind == "call":
        function, derivative = FUNCTIONS[node.value]
        return Dual(function(value), _chain(derivative(value), gradient))
    for other, its_gradient in others:
        if node.kind == "sum":
            value, gradient = value + other, gradient + its_gradient
        elif node.kind == "product":
            value, gradient = value * other, _chain(other, gradient) + _chain(value, its_gradient)
        else:
            by_base = _chain(other * value ** (other - 1), gradient)
            gradient = by_base + _chain(value**other * np.log(value), its_gradient)
            value = value**other
    return Dual(value, gradient)


def _chain(slope: Any, gradient: Any) -> Any:
    """The chain rule, in which a constant stays constant even where the slope is undefined."""
    return slope * gradient if np.any(gradient) else 0.0


def degree(node: Expression, known: Mapping[str, int]) -> int:
    """0 for a constant, 1 for a linear expression and 2 for any other."""
    if node.kind == "name":
        return known[node.value]
    degrees = [degree(part, known) for part in node.parts]
    if node.kind == "sum" or node.value == "-":
        return max(degrees)
    if node.kind == "product":
        return min(sum(degrees), 2)
    return 2 if any(degrees) else 0


def difference(left: Expression, right: Expression) -> Expression:
    return Expression("sum", parts=(left, Expression("call", "-", (right,))))
