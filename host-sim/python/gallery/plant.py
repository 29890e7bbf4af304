"""A published control problem as an executable definition."""

import importlib.util
import math
from collections.abc import Callable, Sequence
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

import casadi as ca
import numpy as np
from scipy.linalg import solve_discrete_are

INF = math.inf
_FOLDER = Path(__file__).with_name("plants")
NAMES = sorted(path.stem for path in _FOLDER.glob("*.py"))


@dataclass
class Plant:
    """Functions take lists of CasADi symbols. An empty list stands for no bound, or for zeros."""

    source: str  # where the equations and numbers were published
    dt: float
    horizon: int
    steps: int
    start: list[float]
    dynamics: Callable[..., Any]  # (x, u) -> the rate, or the next state if `discrete`
    target: Callable[..., Any]  # a time index -> the state wanted then
    q: Sequence[float]
    r: list[float]
    terminal: Any = 1.0  # a factor on q, a matrix, or "lqr" (about the first target and `rest`)
    preview: bool = False  # whether the controller sees the targets ahead, or only the present one
    discrete: bool = False
    linear: bool = False  # the dynamics are A x + B u + c
    substeps: int = 1  # RK4 steps in each dt
    time_unit: float = 1.0  # in seconds
    rest: list[float] = field(default_factory=list)
    u_min: list[float] = field(default_factory=list)
    u_max: list[float] = field(default_factory=list)
    x_min: list[float] = field(default_factory=list)
    x_max: list[float] = field(default_factory=list)
    change_max: list[float] = field(default_factory=list)  # |u_k - u_{k-1}|, from `rest` at first
    change_weight: list[float] = field(default_factory=list)
    residuals: Callable[..., Any] = lambda x, u: []  # (value, weight): adds weight * value^2 / 2
    limits: Callable[..., Any] = lambda x, u: []  # (value, min, max)
    final_limits: Callable[..., Any] = lambda x: []  # (value, min, max), on x_N alone
    economic: Callable[..., Any] | None = None  # (x, u) -> a stage cost that is not a sum of squares

    def __post_init__(self) -> None:
        self.nx, self.nu = len(self.start), len(self.r)
        self.rest = self.rest or [0.0] * self.nu
        self.u_min, self.u_max = self.u_min or [-INF] * self.nu, self.u_max or [INF] * self.nu
        self.x_min, self.x_max = self.x_min or [-INF] * self.nx, self.x_max or [INF] * self.nx
        self.x, self.u = ca.SX.sym("x", self.nx), ca.SX.sym("u", self.nu)
        x, u = ca.vertsplit(self.x), ca.vertsplit(self.u)
        self.rate = self.function(self.dynamics(x, u))
        self.advance = self.rate if self.discrete else self.function([self.runge_kutta()])
        self.costs = [(ca.SX(value), weight) for value, weight in self.residuals(x, u)]
        self.path = [(ca.SX(value), low, high) for value, low, high in self.limits(x, u)]
        self.final = [(ca.SX(value), low, high) for value, low, high in self.final_limits(x)]
        self.extra = ca.SX(self.economic(x, u) if self.economic else 0)

    def function(self, values: Sequence[Any]) -> ca.Function:
        """Expressions as a function of x and u."""
        return ca.Function("f", [self.x, self.u], [ca.densify(ca.vertcat(ca.SX(0, 1), *values))])

    def runge_kutta(self) -> ca.SX:
        """The next state."""
        x, h = self.x, self.dt / self.substeps
        for _ in range(self.substeps):
            k1 = self.rate(x, self.u)
            k2 = self.rate(x + h / 2 * k1, self.u)
            k3 = self.rate(x + h / 2 * k2, self.u)
            x = x + h / 6 * (k1 + 2 * k2 + 2 * k3 + self.rate(x + h * k3, self.u))
        return x

    def terminal_matrix(self) -> np.ndarray:
        """The weight on the final state."""
        if isinstance(self.terminal, str):
            step = self.advance(self.x, self.u)
            slopes = ca.Function("ab", [self.x, self.u], [ca.jacobian(step, v) for v in (self.x, self.u)])
            a, b = (m.full() for m in slopes(self.target(0), self.rest))
            return np.array(solve_discrete_are(a, b, np.diag(self.q), np.diag(self.r)))
        return np.array(self.terminal * np.diag(self.q) if np.ndim(self.terminal) == 0 else self.terminal)

    def targets(self, step: int) -> np.ndarray:
        """The states wanted at stages 1 to N."""
        return np.array([self.target(step + self.preview * (k + 1)) for k in range(self.horizon)], float)


def load(name: str) -> Plant:
    """One of `NAMES`."""
    path = _FOLDER / f"{name}.py"
    spec = importlib.util.spec_from_file_location(path.stem, path)
    assert spec and spec.loader
    module = importlib.util.module_from_spec(spec)
    spec.loader.exec_module(module)
    plant: Plant = module.PLANT
    return plant
