"""A model once it is checked: in our own symbols, with every default filled in."""

import math
from collections.abc import Iterable, Mapping
from typing import Any, Generic, NamedTuple, TypeVar, get_args

import casadi as ca
import numpy as np

from . import _arrays, _graph, _terms
from ._arrays import Array
from ._description import Description, Integrator, Solver
from ._errors import ModelError
from ._symbols import CONSTANT, Symbols, is_symbolic

INTEGRATORS = get_args(Integrator)
_USUAL_DELAY = 8
_T = TypeVar("_T")


class Timing(NamedTuple, Generic[_T]):
    """The seconds between stages, between steps, and until an input acts."""

    dt: _T
    period: _T
    delay: _T


class Problem:
    """All that the code generator and the simulation read."""

    def __init__(self, model: Description) -> None:
        pairs = model.parameters
        if not isinstance(pairs, Mapping) or not all(
            isinstance(name, str) and isinstance(pair, tuple | list) and len(pair) == 2 for name, pair in pairs.items()
        ):
            raise ModelError('parameters must give each name a symbol and a value, as in {"mass": (m, 1.5)}')
        named = {name: symbol for name, (symbol, _) in pairs.items()}
        self.symbols = symbols = Symbols(model.x, model.u, named, model.stage, model.time)
        self.nx, self.nu = (int(symbols.groups[group].numel()) for group in "xu")
        self._shapes = {name: symbol.shape for name, symbol in named.items()}
        self.parameters = {name: self._shaped(name, value) for name, (_, value) in pairs.items()}

        given = Timing(model.dt, model.dt if model.period is None else model.period, model.delay)
        self.timing = Timing(*map(self._time, Timing._fields, given))
        """Each is a constant, or one of the parameters."""
        self._times = [(self.place(time), float(time)) for time in self.timing]
        self.has_own_period = not ca.is_equal(self.timing.period, self.timing.dt)
        if (model.rate is None) == (model.next is None):
            raise ModelError("give either rate, the state's rate of change, or next, the next state")
        self.is_discrete = model.rate is None
        name = "next" if self.is_discrete else "rate"
        self.dynamics = symbols.vector(name, getattr(model, name), self.nx)
        self.dynamics_operations = _graph.operations(symbols, self.dynamics, name)
        self.is_linear = _graph.is_linear(symbols, self.dynamics)
        self.scheme = self._scheme(model)

        self.numbers = self._numbers(model)
        """The weights, bounds and prices that were given, by their keywords."""
        self.terminal = self._terminal(model)
        terms = model.terms if isinstance(model.terms, Iterable) else [model.terms]
        self.terms = [row for i, term in enumerate(terms) for row in _terms.rows(f"terms[{i}]", term, symbols)]
        values = ca.vertcat(ca.SX(0, 1), *(row.value for row in self.terms))
        self.term_operations = _graph.operations(symbols, values, "terms")
        if self.is_discrete and model.stretch is not None:
            raise ModelError("stretch needs rate, such as a @ x + b @ u, since a discrete model's stages last dt")
        self.stretch = self._stretch(model.stretch)
        self.angles = [_arrays.whole("each of angles", i, 0, self.nx - 1) for i in np.atleast_1d(model.angles)]
        self.quaternions = [
            _arrays.whole("each of quaternions", i, 0, self.nx - 4) for i in np.atleast_1d(model.quaternions)
        ]
        self.limits_only = self._limits_only()
        """For each parameter, the entries that are only bounds or prices, and so may be infinite."""
        for name, value in self.parameters.items():
            self.parameter(name, value)

    def parameter(self, name: str, value: Any) -> Array:
        """A parameter's value, checked, in the shape that a user sees."""
        return _arrays.finite(f"parameter {name!r}", self._shaped(name, value), self.limits_only[name])

    def _limits_only(self) -> dict[str, Array]:
        numbers = [*self.numbers.items(), *(pair for row in self.terms for pair in row.numbers.items())]
        weights = ("q", "r", "rest", "change_weight", "weight")
        others = [self.dynamics, *self.timing, *(row.value for row in self.terms)]
        others += [self.terminal[1]] if self.terminal else []
        others += [] if self.stretch is None else [self.stretch]

        def leaves(values: list[ca.SX]) -> set[int]:
            return {hash(leaf) for value in values for leaf in ca.symvar(value)}

        free = leaves([value for name, value in numbers if name not in weights])
        free -= leaves(others + [value for name, value in numbers if name in weights])
        flags = (hash(leaf) in free for leaf in ca.vertsplit(self.symbols.groups["parameters"]))
        return {
            name: np.fromiter(flags, bool, value.size).reshape(value.shape, order="F")
            for name, value in self.parameters.items()
        }

    def _shaped(self, name: str, value: Any) -> Array:
        if name not in self._shapes:
            raise ModelError(f"the model has no parameter {name!r}, only {list(self._shapes)}")
        shape, label = self._shapes[name], f"parameter {name!r}"
        array = _arrays.vector(label, value, math.prod(shape)) if 1 in shape else _arrays.real(label, value)
        if 1 not in shape and array.shape != shape:
            raise ModelError(f"{label} must have shape {shape}, not {array.shape}")
        return array

    def place(self, value: ca.SX) -> int | None:
        """Where a value begins in the row of all parameters, if it is a run of them and nothing more."""
        row, size = self.symbols.groups["parameters"], int(value.numel())
        return next((i for i in range(row.numel() - size + 1) if ca.is_equal(row[i : i + size], ca.vec(value))), None)

    def seconds(self, parameters: Mapping[str, Array]) -> Timing[float]:
        """The timing, with these parameters."""
        return Timing(*(fixed if place is None else float(flat(parameters)[place]) for place, fixed in self._times))

    def _time(self, name: str, value: Any) -> ca.SX:
        if not is_symbolic(value):
            return ca.SX(_arrays.amount(name, value, zero=name == "delay"))
        time = self.symbols.vector(name, value, 1, ("parameters",))
        # An expression would round differently here and on the chip.
        if (place := self.place(time)) is None:
            raise ModelError(f"{name} must be a number or a parameter's symbol: make {value} a parameter of its own")
        _arrays.amount(name, float(flat(self.parameters)[place]), zero=name == "delay")
        return time

    def _scheme(self, model: Description) -> str:
        """Rust's `type Integrator`."""
        substeps = _arrays.whole("substeps", model.substeps, 1, 65535)
        solver = _arrays.choice("solver", model.solver, get_args(Solver))
        if self.is_discrete and (model.integrator or model.slopes or substeps > 1):
            raise ModelError("integrator, slopes and substeps apply to rate, not to next or to from_matrices")
        if solver == "admm" and (model.slopes or not self.is_linear):
            raise ModelError('solver="admm" needs dynamics that are linear and the same at every stage, and no slopes')

        def rule(name: str) -> str:
            return name.title() if substeps == 1 else f"Substeps<{name.title()}, {substeps}>"

        integrator = _arrays.choice("integrator", model.integrator or "rk4", INTEGRATORS)
        scheme = "Discrete" if self.is_discrete else rule(integrator)
        if model.slopes:
            orders = dict(zip(INTEGRATORS, (4, 3, 2, 1, 2), strict=True))
            cheaper = [name for name in INTEGRATORS if orders[name] <= orders[integrator]]
            scheme = f"Approximate<{scheme}, {rule(_arrays.choice('slopes', model.slopes, cheaper))}>"
        elif self.is_linear and solver != "newton":
            scheme = f"{'Admm' if solver == 'admm' else 'Linear'}<{scheme}>"
        if solver == "real-time":
            scheme = f"RealTime<{scheme}>"
        first = self.seconds(self.parameters)
        periods = math.ceil(first.delay / first.period)
        if periods > 1000:
            raise ModelError(
                f"delay is in seconds, and {first.delay} would be {periods} periods: at most 1000 are kept"
            )
        return f"Delayed<{scheme}, {periods}>" if periods > _USUAL_DELAY else scheme

    def _numbers(self, model: Description) -> dict[str, ca.SX]:
        numbers = {}
        for name in ("q", "r", *DEFAULTS):
            value, size = getattr(model, name), self.nx if name[0] in "qx" else self.nu
            if value is None and name in DEFAULTS:
                continue
            matrix = self.symbols.matrix(name, value, CONSTANT)
            if name in ("q", "r", "change_weight") and size > 1 and matrix.shape == (size, size):
                if not all(matrix[i, j].is_zero() for i in range(size) for j in range(size) if i != j):
                    raise ModelError(f"{name} must be diagonal: weight a mix of variables with mbal.squared")
                numbers[name] = ca.densify(ca.diag(matrix))
            else:
                numbers[name] = self.symbols.constants(name, value, size)
        if "change_max" in numbers:
            numbers.setdefault("change_min", -numbers["change_max"])
        if "x_price" in numbers and not {"x_min", "x_max"} & numbers.keys():
            raise ModelError("x_price prices x_min and x_max, but the model has neither")
        return numbers

    def number(self, name: str) -> ca.SX:
        """A weight, bound or price, or its default."""
        if name in self.numbers:
            return self.numbers[name]
        return ca.SX(ca.DM(np.full(self.nx if name[0] == "x" else self.nu, DEFAULTS[name])))

    def rest(self, parameters: Mapping[str, Array]) -> Array:
        """The input that acts before the first step."""
        return np.array(self.symbols.function(self.number("rest"))(0, 0, flat(parameters), 0, 0)).ravel()

    def _terminal(self, model: Description) -> tuple[str, ca.SX] | None:
        """Rust's variant of `Terminal`, and what it holds."""
        terminal, symbols = model.terminal, self.symbols
        if isinstance(terminal, str):
            _arrays.choice("terminal, as a word,", terminal, ["lqr"])
            if model.lqr_about is None:
                return "Lqr", ca.SX(0, 1)
            return "LqrAbout", symbols.vector("lqr_about", model.lqr_about, self.nx, ("parameters",))
        if model.lqr_about is not None:
            raise ModelError('lqr_about needs terminal="lqr"')
        if terminal is None:
            # The choice of solver must not change the problem.
            return ("Lqr", ca.SX(0, 1)) if self.is_linear else None
        weight = symbols.matrix("terminal", terminal, ("parameters",))
        if weight.numel() == 1 and (is_symbolic(terminal) or np.ndim(terminal) == 0):
            return "Scaled", weight
        if weight.shape != (self.nx, self.nx):
            raise ModelError(f'terminal must be a factor on q, "lqr", or a {self.nx} by {self.nx} matrix')
        # Rust lends the solver this matrix, so it must be stored as it is.
        if ca.symvar(weight) and self.place(weight) is None:
            raise ModelError("a terminal matrix must be numbers or one parameter's symbol: make all of it a parameter")
        return "Matrix", weight

    def _stretch(self, given: Any) -> ca.SX | None:
        if given is None:
            return None
        lengths = ca.vertsplit(self.symbols.vector("stretch", given, None, ("parameters", "stage")))
        stretch = lengths[-1]
        for k in reversed(range(len(lengths) - 1)):
            if not ca.is_equal(lengths[k], lengths[k + 1]):
                stretch = ca.if_else(self.symbols.groups["stage"] <= k, lengths[k], stretch)
        return stretch


DEFAULTS = {
    "rest": 0.0,
    "change_weight": 0.0,
    **dict.fromkeys(["u_min", "x_min", "change_min"], -math.inf),
    **dict.fromkeys(["u_max", "x_max", "change_max", "x_price"], math.inf),
}


def flat(parameters: Mapping[str, Array]) -> Array:
    """All parameters in a row. A matrix goes by columns, as in CasADi."""
    return np.concatenate([np.zeros(0), *(value.ravel(order="F") for value in parameters.values())])
