"""A robot's description, checked."""

from __future__ import annotations

import warnings
from dataclasses import dataclass, field
from typing import Any

import casadi as ca
import numpy as np
from numpy.typing import ArrayLike

from . import _arrays
from ._description import Description
from ._errors import ModelError
from ._problem import Problem
from ._symbols import Expression, is_symbolic


@dataclass(frozen=True, eq=False, repr=False)
class Model(Description):
    """A robot's dynamics, costs and limits. It never changes: `dataclasses.replace` makes a variant.

    Each weight, bound and price is a number for each variable, or one for all. It may be an expression of
    `parameters`, `stage` and `time`. `dt`, `period`, `delay` and a terminal matrix may each be a parameter's symbol.
    A mistake raises `ModelError`, here or when a `Controller` is made.
    """

    _problem: Problem = field(init=False)

    def __post_init__(self) -> None:
        object.__setattr__(self, "_problem", Problem(self))

    def __repr__(self) -> str:
        problem = self._problem
        return f"<mbal.Model: {problem.nx} states, {problem.nu} inputs, {len(problem.terms)} terms, {problem.scheme}>"

    @property
    def is_linear(self) -> bool:
        """Whether the dynamics are A x + B u + c, the same at every stage."""
        return self._problem.is_linear

    @classmethod
    def from_matrices(
        cls,
        a: ArrayLike,
        b: ArrayLike,
        *,
        dt: float,
        discrete: bool,
        x: Expression = None,
        u: Expression = None,
        **options: Any,
    ) -> Model:
        """The plant `a @ x + b @ u`: the next state if `discrete`, or else the rate, with an exact zero-order hold.

        Give the symbols `x` and `u` if terms use them. The other options are `Model`'s.
        """
        if is_symbolic(a) or is_symbolic(b):
            raise ModelError("a and b must be numbers: with symbols in them, give Model rate=a @ x + b @ u")
        a, b = _arrays.finite("a", np.atleast_2d(_arrays.real("a", a))), _arrays.finite("b", _arrays.real("b", b))
        b = b.reshape(-1, 1) if b.ndim < 2 else b
        if a.shape != (len(a), len(a)) or b.ndim != 2 or len(b) != len(a):
            raise ModelError(f"a must be square and b must have as many rows, but they are {a.shape} and {b.shape}")
        nx, nu = b.shape
        both = np.hstack([a, b])
        if not _arrays.flag("discrete", discrete):
            from scipy.linalg import expm  # It is slow to import.

            both = expm(_arrays.amount("dt", dt) * np.vstack([both, np.zeros((nu, nx + nu))]))[:nx]
        kind = ca.MX if isinstance(x, ca.MX) or isinstance(u, ca.MX) else ca.SX
        x, u = kind.sym("x", nx) if x is None else x, kind.sym("u", nu) if u is None else u
        if not all(isinstance(symbol, kind) and symbol.shape == (n, 1) for symbol, n in ((x, nx), (u, nu))):
            raise ModelError(f"x and u must be columns of {nx} and {nu} symbols, to match a and b")
        return cls(x, u, dt=dt, next=ca.sparsify(ca.DM(both)) @ ca.vertcat(x, u), **options)

    @classmethod
    def from_system(cls, system: Any, *, dt: float | None = None, **options: Any) -> Model:
        """The A and B of a python-control or SciPy state-space system. A discrete one brings its own `dt`."""
        if not all(hasattr(system, name) for name in ("A", "B", "dt")):
            raise ModelError(f"a {type(system).__name__} has no states: convert it with control.ss")
        if "discrete" in options:
            raise ModelError("the system's own dt says whether it is discrete: leave discrete out")
        own = None if system.dt is True else system.dt or None
        if own and dt and not np.isclose(dt, own, rtol=1e-9, atol=0):
            raise ModelError(f"dt is {dt}, but the system is sampled every {own}: leave dt out")
        if (dt := own or dt) is None:
            raise ModelError("the system has no sampling time: give dt")
        # SciPy's None is continuous time, and python-control's is either.
        if system.dt is None and hasattr(system, "isctime"):
            cure = "give the system dt=0 if it is, or its sampling time if it is not"
            warnings.warn(
                f"the system's dt is None, which is unspecified, so it is taken as continuous: {cure}", stacklevel=2
            )
        return cls.from_matrices(system.A, system.B, dt=dt, discrete=bool(system.dt), **options)
