"""Read a point's figures from its result."""

import ast
import math
import operator
from collections.abc import Callable, Iterator, Mapping, Sequence
from dataclasses import fields, is_dataclass
from fractions import Fraction
from itertools import islice
from typing import Any

from pydantic import BaseModel

from gridclear.rounding import rounded
from gridclear_schemas.base import Cell, Result
from gridclear_schemas.errors import InputError, suggestion
from gridclear_schemas.sweep import MOST_FIGURES, Figure, is_number

_OPERATORS: dict[type[ast.AST], Callable[[Fraction, Fraction], Fraction]] = {
    ast.Add: operator.add,
    ast.Sub: operator.sub,
    ast.Mult: operator.mul,
    ast.Div: operator.truediv,
}
_PLACES = 6


def read_figures(outputs: Sequence[Figure], result: Result, values: Mapping[str, Any]) -> dict[str, Cell]:
    if not outputs:
        found = dict(islice(_headline(result), MOST_FIGURES))
        return {f"result.{name}" if name in values else name: each for name, each in found.items()}
    figures: dict[str, Cell] = {}
    for output in outputs:
        if output.formula:
            figures[output.column] = _worked_out(output.formula, {**values, **figures})
        elif "*" not in (path := (output.field or "").split(".")):
            figures[output.column] = next((cell for _, cell in _at(result, path, [])), None)
        else:
            for names, cell in islice(_at(result, path, []), MOST_FIGURES + 1):
                figures[_spelled_out(output, names)] = cell
    if len(figures) > MOST_FIGURES:
        raise InputError(f"the outputs name more than {MOST_FIGURES} figures; put a name in place of a *")
    return figures


def _headline(result: Result) -> Iterator[tuple[str, Cell]]:
    for name, value in result:
        if (is_number(value) and name not in Result.model_fields) or name == "trigger":
            yield name, value
    yield from ((f"zones.{names[0]}.price", cell) for names, cell in _at(result, ["zones", "*", "price"], []))


def _spelled_out(output: Figure, names: list[str]) -> str:
    if output.name:
        return ".".join([output.name, *names])
    left = iter(names)
    return ".".join(next(left) if part == "*" else part for part in (output.field or "").split("."))


def _children(node: Any) -> Mapping[str, Any]:
    if isinstance(node, Mapping):
        return node
    if isinstance(node, list | tuple):
        return {str(number): item for number, item in enumerate(node, 1)}
    if is_dataclass(node):
        return {each.name: getattr(node, each.name) for each in fields(node)}
    return dict(node) if isinstance(node, BaseModel) else {}


def _at(node: Any, path: list[str], starred: list[str]) -> Iterator[tuple[list[str], Cell]]:
    """Each figure that the path leads to, with the names that its stars stand for."""
    if not path:
        if isinstance(node, str | int | float):
            yield starred, node
        return
    children = _children(node)
    if path[0] == "*":
        for name, child in children.items():
            yield from _at(child, path[1:], [*starred, str(name)])
        return
    for length in range(1, len(path) + 1):  # A name may hold dots.
        if (name := ".".join(path[:length])) in children:
            yield from _at(children[name], path[length:], starred)


def formula_fault(formula: str, columns: Sequence[str]) -> str | None:
    try:
        nodes = list(ast.walk(ast.parse(formula, mode="eval").body))
    except (SyntaxError, ValueError):
        return "cannot be read as arithmetic"
    for node in nodes:
        if isinstance(node, ast.Name) and node.id not in columns:
            return f"{node.id!r} is not the name of an earlier column{suggestion(node.id, columns)}"
        is_figure = isinstance(node, ast.Constant) and isinstance(node.value, int | float) and abs(node.value) < 1e15
        if not is_figure and not isinstance(node, (ast.Name, ast.Load, ast.BinOp, ast.UnaryOp, ast.USub, *_OPERATORS)):
            return "may hold only numbers, the names of columns, + - * / and brackets"
    return None


def _worked_out(formula: str, columns: Mapping[str, Any]) -> float | None:
    """None where a column holds no number, or the divisor is 0."""

    def value(node: Any) -> Fraction:
        if isinstance(node, ast.BinOp):
            return _OPERATORS[type(node.op)](value(node.left), value(node.right))
        if isinstance(node, ast.UnaryOp):
            return -value(node.operand)
        return Fraction(repr(columns.get(node.id) if isinstance(node, ast.Name) else node.value))

    try:
        figure = rounded(value(ast.parse(formula, mode="eval").body), _PLACES)
    except (ValueError, ArithmeticError):
        return None
    return figure if math.isfinite(figure) else None
