"""Rewrites a user's SX or MX expressions in one set of SX symbols."""

from collections.abc import Mapping
from typing import Any

import casadi as ca
import numpy as np

from . import _arrays
from ._errors import ModelError

Expression = Any
"""Numbers, a CasADi expression, or a list of either."""

GROUPS = ("x", "u", "parameters", "stage", "time")
CONSTANT = GROUPS[2:]
NO_RUST_FORM = (
    "an operation with no Rust form, such as an interpolant, an integrator, a callback or MX's linear solver: write it "
    'with arithmetic and if_else, a table with casadi.pw_lin, and a solve as casadi.solve(a, b, "symbolicqr")'
)


def is_symbolic(value: Any) -> bool:
    """Whether there is a CasADi expression anywhere in it."""
    if isinstance(value, list | tuple) or (isinstance(value, np.ndarray) and value.dtype == object and value.ndim):
        return any(map(is_symbolic, value))
    return isinstance(value, ca.SX | ca.MX)


def joined(name: str, value: Any) -> Any:
    """One CasADi matrix, from a list of any depth."""
    if isinstance(value, ca.SX | ca.MX):
        return value
    if not is_symbolic(value):
        array = _arrays.real(name, value)
        if array.ndim > 2:
            raise ModelError(f"{name} has too many dimensions: {array.shape}")
        return ca.DM(array)
    parts = [(joined(name, part), isinstance(part, list | tuple | np.ndarray)) for part in value]
    try:
        return ca.vertcat(*(part.T if is_row else part for part, is_row in parts))
    except (RuntimeError, NotImplementedError, TypeError):
        raise ModelError(f"{name} mixes SX with MX, or has rows of different lengths") from None


def _has_nan(function: ca.Function) -> bool:
    constants = (k for k in range(function.n_instructions()) if function.instruction_id(k) == ca.OP_CONST)
    return any(np.isnan(function.instruction_constant(k)) for k in constants)


class Symbols:
    """The user's symbols in each of `GROUPS`, and ours that stand for them."""

    def __init__(self, x: Any, u: Any, parameters: Mapping[str, Any], stage: Any, time: Any) -> None:
        x, u = joined("x", x), joined("u", u)
        self.kind = ca.MX if isinstance(x, ca.MX) else ca.SX
        stage, time = (self.kind.sym("unused") if symbol is None else symbol for symbol in (stage, time))
        named = {f"parameters[{name!r}]": symbol for name, symbol in parameters.items()}
        given = {"x": x, "u": u, **named, "stage": stage, "time": time}
        for name, symbol in given.items():
            if not isinstance(symbol, self.kind) or not symbol.is_valid_input() or not symbol.is_dense():
                kind = self.kind.__name__
                raise ModelError(f"{name} must be plain symbols from casadi.{kind}.sym, not {symbol!r:.80}")
            most = {"x": 32, "u": 32, "stage": 1, "time": 1}.get(name)
            if most and not (symbol.is_vector() and 1 <= symbol.numel() <= most):
                wanted = "one symbol" if most == 1 else f"a vector of 1 to {most} symbols"
                raise ModelError(f"{name} must be {wanted}, but its shape is {symbol.shape}")
        self.names = [str(vector[i]) for vector in (x, u) for i in range(vector.numel())]
        """What the user calls each state, and then each input."""
        self._theirs = list(given.values())
        self._known = {hash(leaf) for symbol in self._theirs for leaf in ca.symvar(symbol)}
        if len(self._known) != sum(len(symbol.primitives()) if self.kind is ca.MX else symbol.numel()
                                   for symbol in self._theirs):  # fmt: skip
            raise ModelError("a symbol stands twice in x, u, parameters, stage and time: give each its own")
        self._ours = [ca.SX.sym(f"s{i}", *symbol.shape) for i, symbol in enumerate(self._theirs)]
        x, u, *values, stage, time = map(ca.vec, self._ours)
        self.groups = dict(zip(GROUPS, [x, u, ca.vertcat(ca.SX(0, 1), *values), stage, time], strict=True))

    def matrix(self, name: str, value: Expression, allowed: tuple[str, ...] = GROUPS) -> ca.SX:
        """An expression in our symbols, which may use only the `allowed` groups."""
        value = joined(name, value)
        result = ca.SX(value) if isinstance(value, ca.DM) else self._rewritten(name, value)
        if _has_nan(self.function(result)):
            raise ModelError(f"{name} has the constant nan, as math.sin and the like give for a symbol: use CasADi's")
        for group in GROUPS:
            if group not in allowed and self.uses(result, group):
                cure = ": put such a limit or cost in terms, with mbal.within or mbal.squared" * (allowed == CONSTANT)
                raise ModelError(f"{name} cannot depend on {group}, only on {', '.join(allowed)}{cure}")
        return result

    def _rewritten(self, name: str, value: Any) -> ca.SX:
        if not isinstance(value, self.kind):
            raise ModelError(f"{name} is {type(value).__name__}, but x is {self.kind.__name__}: use one kind")
        if free := [str(leaf) for leaf in ca.symvar(value) if hash(leaf) not in self._known]:
            raise ModelError(
                f"{name} has the free symbol {', '.join(free)}: put it in x, u or parameters. "
                "Two symbols are different even if they have the same name"
            )
        try:
            return ca.densify(ca.Function("f", self._theirs, [value]).expand().call(self._ours)[0])
        except RuntimeError as error:
            raise ModelError(f"{name} has {NO_RUST_FORM}. CasADi says: {str(error).splitlines()[-1]}") from None

    def vector(self, name: str, value: Expression, size: int | None, allowed: tuple[str, ...] = GROUPS) -> ca.SX:
        """The same as a column, of `size` entries if that is given."""
        result = self.matrix(name, value, allowed)
        if not result.is_vector() or result.numel() == 0 or size not in (None, result.numel()):
            wanted = f"a vector of {size}" if size else "a vector"
            raise ModelError(f"{name} must be {wanted}, but its shape is {result.shape}")
        return ca.vec(result)

    def constants(self, name: str, value: Expression, size: int) -> ca.SX:
        """`size` values that use neither x nor u. A single one stands for all."""
        result = self.matrix(name, value, CONSTANT)
        if result.numel() == 1 and not isinstance(value, list | tuple):
            return ca.repmat(result, size, 1)
        return self.vector(name, value, size, CONSTANT)

    def uses(self, value: ca.SX, group: str) -> bool:
        """Whether an expression of ours has a symbol of this group in it."""
        leaves = {hash(leaf) for leaf in ca.symvar(value)}
        return any(hash(leaf) in leaves for leaf in ca.symvar(self.groups[group]))

    def function(self, *values: ca.SX) -> ca.Function:
        """Expressions of ours, as a function of the five groups."""
        return ca.Function("f", list(self.groups.values()), [ca.densify(value) for value in values])
