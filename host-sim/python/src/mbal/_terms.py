"""Constraints and costs that are functions of the state and the input."""

import dataclasses
import math
from collections.abc import Iterator, Mapping
from dataclasses import dataclass

import casadi as ca

from . import _arrays
from ._errors import ModelError
from ._symbols import CONSTANT, Expression, Symbols, joined

# Known by their identity, so that bounds which a program works out may both be infinite.
_NO_LOW, _NO_HIGH = float("-inf"), float("inf")
_TESTS = (ca.OP_LT, ca.OP_LE, ca.OP_EQ, ca.OP_NE, ca.OP_NOT, ca.OP_AND, ca.OP_OR)
_AS_A_LIMIT = "write the limit a <= 1 as mbal.within(a, high=1), and a <= b as mbal.within(a - b, high=0)"


@dataclass(frozen=True, eq=False)
class Term:
    """A constraint or a cost, from `within`, `cone`, `squared` or `minimise`.

    One that uses an input applies at stages 0 to N - 1, and any other at 1 to N. `last=True` keeps it to stage N, and
    `when` to the stages where an expression of the model's `stage`, `time` and parameters holds.
    """

    _kind: str
    _values: tuple[Expression, ...]
    _numbers: Mapping[str, Expression]
    _last: bool
    _when: Expression


def within(
    value: Expression,
    low: Expression = _NO_LOW,
    high: Expression = _NO_HIGH,
    *,
    price: Expression = math.inf,
    last: bool = False,
    when: Expression = True,
) -> Term:
    """The limit `low <= value <= high` on each entry. With a `price`, it is broken where that saves more a unit.

    The bounds may depend on the state and the input too.
    """
    if low is _NO_LOW and high is _NO_HIGH:
        raise ModelError(f"within has no bound: {_AS_A_LIMIT}")
    return Term("within", (value,), {"low": low, "high": high, "price": price}, last, when)


def cone(
    vector: Expression, bound: Expression, *, price: Expression = math.inf, last: bool = False, when: Expression = True
) -> Term:
    """The limit `norm(vector) <= bound`. Its apex is rounded over 1e-4, from the inside."""
    return Term("cone", (vector, bound), {"price": price}, last, when)


def squared(residual: Expression, weight: Expression, *, last: bool = False, when: Expression = True) -> Term:
    """The cost `weight * residual**2 / 2` on each entry."""
    return Term("squared", (residual,), {"weight": weight}, last, when)


def minimise(value: Expression, *, last: bool = False, when: Expression = True) -> Term:
    """Any smooth cost, such as a price on energy. Where a cost is a square, `squared` is faster."""
    return Term("minimise", (value,), {}, last, when)


@dataclass(frozen=True, eq=False)
class Row:
    """One of Rust's terms, in the model's own symbols. A cone's `value` is its vector and then its bound."""

    kind: str
    value: ca.SX
    numbers: Mapping[str, ca.SX]
    last: bool
    when: ca.SX


def rows(name: str, term: Term, symbols: Symbols) -> Iterator[Row]:
    """Check a term, and split it into its entries."""
    if not isinstance(term, Term):
        raise ModelError(f"{name} must come from mbal.within, cone, squared or minimise, not {term!r:.80}")
    value = symbols.vector(name, term._values[0], None)
    if any(entry.op() in _TESTS for entry in ca.vertsplit(value)):
        raise ModelError(f"{name} is a comparison, which has no slope to steer by: {_AS_A_LIMIT}")
    if term._kind == "within" and (parts := _with_fixed_bounds(name, term, value, symbols)):
        for part in parts:
            yield from rows(name, part, symbols)
        return
    if term._kind == "cone":
        entries = [ca.vertcat(value, symbols.vector(f"{name}.bound", term._values[1], 1))]
    else:
        entries = ca.vertsplit(value)
    numbers = {key: symbols.constants(f"{name}.{key}", given, len(entries)) for key, given in term._numbers.items()}
    when = symbols.vector(f"{name}.when", term._when, 1, CONSTANT)
    for i, entry in enumerate(entries):
        if term._last and symbols.uses(entry, "u"):
            raise ModelError(f"{name} uses an input, but the last stage has none: leave out last=True")
        yield Row(
            term._kind,
            entry,
            {key: number[i] for key, number in numbers.items()},
            _arrays.flag(f"{name}.last", term._last),
            when,
        )


def _with_fixed_bounds(name: str, term: Term, value: ca.SX, symbols: Symbols) -> list[Term]:
    """The same limit with each bound that varies moved into the value, or nothing if none does."""
    ends = {end: symbols.matrix(f"{name}.{end}", term._numbers[end]) for end in ("low", "high")}
    varying = [end for end, bound in ends.items() if symbols.uses(bound, "x") or symbols.uses(bound, "u")]
    free, parts = {"low": _NO_LOW, "high": _NO_HIGH}, []
    for end, bound in ends.items() if varying else ():
        given = term._numbers[end]
        if end in varying:
            size = None if bound.numel() == 1 else int(value.numel())
            symbols.vector(f"{name}.{end}", given, size)
            values = (ca.vec(joined(name, term._values[0])) - ca.vec(joined(name, given)),)
            parts.append(dataclasses.replace(term, _values=values, _numbers={**term._numbers, **free, end: 0}))
        elif given is not free[end]:
            parts.append(dataclasses.replace(term, _numbers={**term._numbers, **free, end: given}))
    return parts
