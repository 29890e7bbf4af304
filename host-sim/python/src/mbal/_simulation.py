"""A closed loop on the desktop: a controller against a plant."""

from __future__ import annotations

from collections.abc import Callable, Mapping
from dataclasses import KW_ONLY, dataclass, field

import casadi as ca
import numpy as np
from numpy.typing import ArrayLike

from . import _arrays
from ._arrays import Array
from ._controller import Controller
from ._errors import ModelError
from ._flight import Log, Sensed
from ._loop import Loop
from ._problem import flat
from ._run import Run, SimulationError

Plant = Callable[[Array, Array], ArrayLike]


@dataclass(frozen=True, eq=False)
class Simulation:
    """A plant, a task and what disturbs them."""

    start: ArrayLike
    """The first state."""
    steps: int
    """The control steps."""
    _: KW_ONLY
    target: ArrayLike | Callable[[float], ArrayLike] | None = None
    """The state wanted, or a function that gives it for a time in seconds. Zero by default."""
    preview: bool = True
    """Whether the controller sees the targets ahead, or only the present one."""
    plant: Plant | None = None
    """From a state and an input, the state one period later. By default the model, with its parameters at the start."""
    noise: ArrayLike = 0.0
    """The standard deviation of the Gaussian noise on each state that the controller sees."""
    seed: int = 0
    """The same seed gives the same noise."""
    pushes: Mapping[int, ArrayLike] = field(default_factory=dict)
    """For a step, what is added to the state just before it."""
    delay: float | None = None
    """The seconds that inputs act late, by default the model's. Two that share a period act as their average."""
    gains: ArrayLike = 1.0
    """What multiplies each input on its way to the plant."""
    before_step: Callable[[int, Controller], object] | None = None
    """Is called with each step's index, and may change the controller's parameters until the run ends."""
    sensors: Callable[[int, Array], ArrayLike] | None = None
    """For a `Loop`: from a step's index and the state, the readings, with NaN for none. By default its `outputs`."""
    sensor_noise: ArrayLike = 0.0
    """For a `Loop`: the standard deviation of the Gaussian noise on each reading."""

    def __post_init__(self) -> None:
        _arrays.flag("preview", self.preview)
        _arrays.whole("seed", self.seed, 0, 2**64)
        if not isinstance(self.pushes, Mapping):
            raise ModelError("pushes must give what is added to the state at each step, as in {20: [0, 0.3]}")
        for name in ("plant", "before_step", "sensors"):
            if not (getattr(self, name) is None or callable(getattr(self, name))):
                raise ModelError(f"{name} must be a function, not {getattr(self, name)!r:.80}")

    def run(self, controller: Controller | Loop) -> Run:
        """Reset a controller or a loop, and fly it. If the plant blows up, the `SimulationError` has the run so far.

        A real-time one is primed before its first step.
        """
        _arrays.instance("what flies", controller, Controller, Loop)
        own = controller.controller if isinstance(controller, Loop) else controller
        if own is controller and (self.sensors or np.any(self.sensor_noise)):
            raise ModelError("sensors and sensor_noise are for a Loop. A Controller sees the state, with noise=")
        first = own.get_parameters()
        pilot = Sensed(controller, self.sensors, self.sensor_noise, self.seed) if isinstance(controller, Loop) else own
        try:
            return self._fly(own, pilot)
        finally:
            if self.before_step:
                controller.set_parameters(**first)

    def _fly(self, controller: Controller, pilot: Controller | Sensed) -> Run:
        problem = controller.model._problem
        nx, steps = problem.nx, _arrays.whole("steps", self.steps, 1, 10**9)
        state = _arrays.finite("start", _arrays.vector("start", self.start, nx))
        noise, gains = _each("noise", self.noise, nx), _each("gains", self.gains, problem.nu)
        if np.any(noise < 0):
            raise ModelError(f"noise must not be negative, but it is {noise}")
        pushes = {
            _arrays.whole("the step of a push", step, 0, steps - 1): _arrays.vector("a push", push, nx)
            for step, push in self.pushes.items()
        }
        dt, period, known_delay = controller._seconds()
        delay = known_delay if self.delay is None else _arrays.amount("delay", self.delay, zero=True)
        late, share = divmod(delay / period, 1)
        plant, random = self.plant or own_plant(controller), np.random.default_rng(self.seed)
        log = Log(controller, pilot if isinstance(pilot, Sensed) else None)
        ahead = dt * np.cumsum(stage_lengths(controller))
        pilot.reset()
        for step in range(steps):
            state = state + pushes.get(step, 0.0)
            if not np.all(np.isfinite(state)):
                raise SimulationError(f"at step {step}, the plant's state is not finite: {state}", log.run())
            if self.before_step:
                self.before_step(step, controller)
                ahead = dt * np.cumsum(stage_lengths(controller))
            now, given = step * period, np.empty((1 + controller.horizon, nx))
            given[0], wanted = state + noise * random.standard_normal(nx), self._wanted(now, nx)
            if self.preview and callable(self.target):
                given[1:] = [self._wanted(time, nx) for time in now + known_delay + ahead]
            else:
                given[1:] = wanted
            if step == 0 and pilot is controller and controller.model.solver == "real-time":
                controller.prime(given[0], given[1:])
            log.add(state, wanted, given, pilot.step(given[0], given[1:]))
            acting = (1 - share) * log.sent(int(late)) + share * log.sent(int(late) + 1)
            state = _arrays.vector("the plant's answer", plant(state.copy(), gains * acting), nx)
        return log.run()

    def _wanted(self, time: float, nx: int) -> Array:
        target = self.target(time) if callable(self.target) else self.target
        return np.zeros(nx) if self.target is None else _arrays.finite("target", _arrays.vector("target", target, nx))


def _each(name: str, value: ArrayLike, size: int) -> Array:
    array = _arrays.finite(name, _arrays.real(name, value))
    return np.full(size, array) if array.ndim == 0 else _arrays.vector(name, array, size)


def stage_lengths(controller: Controller) -> Array:
    """Those of stages 0 to N - 1, in time steps."""
    problem, lengths = controller.model._problem, np.ones(controller.horizon)
    if problem.stretch is not None:
        stages = np.arange(controller.horizon, dtype=float)[None]
        lengths = problem.symbols.function(problem.stretch)(0, 0, flat(controller._parameters), stages, 0).full()[0]
    return lengths


def own_plant(controller: Controller) -> Plant:
    """The controller's model in float64, integrated more finely."""
    model, problem = controller.model, controller.model._problem
    x, u = problem.symbols.groups["x"], problem.symbols.groups["u"]
    dynamics, parameters = problem.symbols.function(problem.dynamics), flat(controller._parameters)
    period = controller._seconds().period
    if problem.is_discrete and problem.has_own_period:
        raise ModelError("the model's next is for dt, so with a shorter period the simulation needs a plant")
    if model.integrator == "implicit":
        equations = {"x": x, "p": u, "ode": dynamics(x, u, parameters, 0, 0)}
        stiff = ca.integrator("plant", "cvodes", equations, 0, period, {"abstol": 1e-10, "reltol": 1e-10})
        return lambda state, applied: np.array(stiff(x0=state, p=applied)["xf"])
    if problem.is_discrete:
        end = dynamics(x, u, parameters, 0, 0)
    else:
        end, h = x, period / (4 * model.substeps)
        for _ in range(4 * model.substeps):
            slopes = [0.0]
            for ahead in (0, h / 2, h / 2, h):
                slopes.append(dynamics(end + ahead * slopes[-1], u, parameters, 0, 0))
            end = end + h / 6 * (slopes[1] + 2 * slopes[2] + 2 * slopes[3] + slopes[4])
    plant: Plant = ca.Function("plant", [x, u], [end])
    return plant
