"""Rewrites logarithms and ratios of exponentials, so that they do not overflow where their value is ordinary.

In float32, exp overflows at 89. A softplus, a softmax, log(cosh(a)) or exp(a) / (1 + exp(a)) reaches that in normal
use. Taking the same amount from each exponent leaves a ratio as it is, and comes out of a logarithm as a sum.
"""

import functools
import math

import casadi as ca

from ._symbols import Symbols

# The largest exponent that is left alone. Its square and its slopes still fit float32.
_ORDINARY = 20.0
# How many operations deep a sum is searched for exponentials, and the most parts that it may have.
_DEPTH, _MOST_PARTS = 8, 32
_LOGARITHMS = (ca.OP_LOG, ca.OP_LOG1P)
_EXPONENTIALS = (ca.OP_EXP, ca.OP_EXPM1, ca.OP_SINH, ca.OP_COSH, ca.OP_POW)

_Parts = list[tuple[ca.SX, ca.SX | None]]
"""A sum of coefficient * exp(exponent), in which None is an exponent of zero."""


def rescaled(symbols: Symbols, values: ca.SX) -> ca.SX:
    """The same values, with each such formula rewritten."""
    function = symbols.function(values)
    if all(function.instruction_id(k) not in _EXPONENTIALS for k in range(function.n_instructions())):
        return values
    changed: dict[int, ca.SX] = {}
    for node in ca.vertsplit(function.instructions_sx()):
        if node.n_dep() not in (1, 2):
            continue
        before = [node.dep(i) for i in range(node.n_dep())]
        operands = [changed.get(operand.element_hash(), operand) for operand in before]
        if (safe := _rewritten(node.op(), operands)) is not None:
            changed[node.element_hash()] = safe
        elif any(new is not old for new, old in zip(operands, before, strict=True)):
            changed[node.element_hash()] = (ca.SX.unary if len(operands) == 1 else ca.SX.binary)(node.op(), *operands)
    return ca.vertcat(ca.SX(0, 1), *(changed.get(value.element_hash(), value) for value in ca.vertsplit(values)))


def _rewritten(operation: int, operands: list[ca.SX]) -> ca.SX | None:
    if operation not in (ca.OP_DIV, *_LOGARITHMS):
        return None
    sums = [_parts(operand, _DEPTH) for operand in operands]
    if not all(map(_has_exponential, sums)):
        return None
    exponents = [exponent for _, exponent in sums[-1] if exponent is not None]
    largest = functools.reduce(ca.fmax, exponents)
    shift = ca.fmax(largest - _ORDINARY, 0)
    # With nothing but exponentials, the sum can underflow too.
    if len(exponents) == len(sums[-1]) and operation != ca.OP_LOG1P:
        shift += ca.fmin(largest + _ORDINARY, 0)
    scaled = [sum(by * ca.exp(-shift if power is None else power - shift) for by, power in parts) for parts in sums]
    if operation == ca.OP_DIV:
        return scaled[0] / scaled[1]
    return shift + (ca.log(scaled[0]) if operation == ca.OP_LOG else ca.log1p(scaled[0] + (ca.exp(-shift) - 1)))


def _has_exponential(parts: _Parts) -> bool:
    return any(exponent is not None for _, exponent in parts)


def _parts(value: ca.SX, depth: int) -> _Parts:
    operation = value.op()
    if operation == ca.OP_EXP:
        return [(ca.SX(1), value.dep(0))]
    # With a tanh these are sums, where a difference would lose its digits near zero.
    if operation == ca.OP_EXPM1:
        factor = ca.tanh(value.dep(0) / 2)
        return [(factor, value.dep(0)), (factor, None)]
    if operation in (ca.OP_SINH, ca.OP_COSH):
        factor = ca.SX(0.5) if operation == ca.OP_COSH else ca.tanh(value.dep(0)) / 2
        return [(factor, value.dep(0)), (factor, -value.dep(0))]
    if operation == ca.OP_POW and value.dep(0).is_constant() and float(value.dep(0)) > 0:
        return [(ca.SX(1), math.log(float(value.dep(0))) * value.dep(1))]
    if depth == 0 or operation not in (ca.OP_ADD, ca.OP_SUB, ca.OP_NEG, ca.OP_TWICE, ca.OP_MUL, ca.OP_SQ, ca.OP_DIV):
        return [(value, None)]
    first = _parts(value.dep(0), depth - 1)
    if operation in (ca.OP_NEG, ca.OP_TWICE, ca.OP_DIV):
        factor = 1 / value.dep(1) if operation == ca.OP_DIV else -1 if operation == ca.OP_NEG else 2
        parts = [(by * factor, power) for by, power in first]
    else:
        second = first if operation == ca.OP_SQ else _parts(value.dep(1), depth - 1)
        if operation in (ca.OP_ADD, ca.OP_SUB):
            parts = first + [(by if operation == ca.OP_ADD else -by, power) for by, power in second]
        else:
            parts = [(a * b, q if p is None else p if q is None else p + q) for a, p in first for b, q in second]
    return parts if _has_exponential(parts) and len(parts) <= _MOST_PARTS else [(value, None)]
