"""The controller that a control loop calls."""

from __future__ import annotations

import enum
import math
from dataclasses import dataclass
from typing import Any, NoReturn

import numpy as np
from numpy.typing import ArrayLike

from . import _arrays, _codegen, _files, _library
from ._arrays import Array
from ._errors import ModelError
from ._model import Model
from ._problem import Timing, flat
from ._settings import Settings, encoded


class Status(enum.StrEnum):
    """How a step ended. Each equals its word, such as `"out-of-budget"`."""

    SOLVED = "solved"
    OUT_OF_BUDGET = "out-of-budget"
    INTERRUPTED = "interrupted"
    STALLED = "stalled"
    INFEASIBLE = "infeasible"
    UNBOUNDED = "unbounded"
    NOT_FINITE = "not-finite"
    TRACKING = "tracking"
    LOST = "lost"


STATUSES = {status.encode(): status for status in Status}


@dataclass(eq=False, slots=True)
class Solution:
    """What one step found. Its arrays are its own, and hold the solver's float32 values exactly."""

    input: Array
    """The input to apply now. It is finite and within its bounds, whatever the status."""
    status: Status
    """How the step ended."""
    iterations: int
    """The iterations used."""
    violation: float
    """The most by which the plan breaks any constraint, soft ones included."""
    start: Array
    """The state that the plan starts from: the one given, unless the model has a delay."""
    inputs: Array
    """The planned inputs, a row for each of stages 0 to N - 1."""
    states: Array
    """The states that they lead to, a row for each of stages 1 to N."""


class Controller:
    """A model predictive controller that looks `horizon` stages ahead, with its own warm start.

    The first one for a model and a horizon is built with cargo, and later ones come from the cache. It computes in
    float32, and gives the same bits as its exports do on a chip.
    """

    __slots__ = (
        "_addresses",
        "_horizon",
        "_model",
        "_parameters",
        "_plan",
        "_session",
        "_settings",
        "_state",
        "_targets",
    )

    def __init__(self, model: Model, horizon: int, *, settings: Settings | None = None) -> None:
        _arrays.instance("model", model, Model)
        self._model, self._horizon = model, _arrays.whole("horizon", horizon, 1, 65535)
        problem, horizon = model._problem, self._horizon
        # The values are put in afterwards, so that they play no part in the build.
        self._parameters = {name: np.zeros_like(value) for name, value in problem.parameters.items()}
        self._settings = Settings()
        self._session, given = self._open()
        self._state, self._targets = np.zeros(given, np.float32), np.zeros((horizon, problem.nx), np.float32)
        # Rust's `Plan`, and a view of each part, made once to keep a step cheap.
        plan = np.zeros(2 + problem.nx + horizon * (problem.nx + problem.nu))
        totals, start, inputs, states = np.split(plan, np.cumsum([2, problem.nx, horizon * problem.nu]))
        self._plan = totals, inputs[: problem.nu], start, inputs.reshape(horizon, -1), states.reshape(horizon, -1)
        self._addresses = [array.ctypes.data for array in (self._state, self._targets, plan)]
        self.set_parameters(**problem.parameters)
        self.settings = self._settings if settings is None else settings

    def __repr__(self) -> str:
        return f"Controller({self._model}, horizon={self._horizon}, settings={self._settings})"

    def __reduce__(self) -> NoReturn:
        raise TypeError("a Controller cannot be copied or pickled: make another from its model, which needs no build")

    def _rust(self) -> str:
        """`model.rs`, with the parameters and the settings as they are now."""
        return _codegen.model(self._model._problem, self._horizon, self._parameters, self._settings)

    def _seconds(self) -> Timing[float]:
        """The timing, with the parameters as they are now."""
        return self._model._problem.seconds(self._parameters)

    def _open(self) -> tuple[_library.Session, int]:
        """Its library, and the size of the state that a step is given."""
        calls = _files.template("desktop.rs", given="STATES")
        return _library.Session(self._rust(), calls, "the controller"), self._model._problem.nx

    @property
    def model(self) -> Model:
        """The model."""
        return self._model

    @property
    def horizon(self) -> int:
        """The stages that it looks ahead."""
        return self._horizon

    @property
    def settings(self) -> Settings:
        """The settings. Assign others at any time: there is no new build, and the warm start is kept."""
        return self._settings

    @settings.setter
    def settings(self, settings: Settings) -> None:
        _arrays.instance("settings", settings, Settings)
        with self._session.lock:
            self._session.change("set_settings", encoded(settings), encoded(self._settings))
            self._settings = settings

    def get_parameters(self) -> dict[str, Array]:
        """A copy of each parameter's value."""
        return {name: value.copy() for name, value in self._parameters.items()}

    def set_parameters(self, /, **values: ArrayLike) -> None:
        """Change parameters by name, with no new build. The warm start is kept, and an error changes nothing."""
        checked = {name: self._model._problem.parameter(name, value) for name, value in values.items()}
        with self._session.lock:
            self._session.change("set_parameters", flat(self._parameters | checked), flat(self._parameters))
            self._parameters |= checked

    def step(self, state: ArrayLike, targets: ArrayLike, *, deadline: float | None = None) -> Solution:
        """Plan from `state`.

        `targets` is one state, or a row for each of stages 1, 2 and so on, of which the last holds to the end.
        After `deadline` seconds no new iteration starts. A NaN gives the status "not-finite", and no exception.
        """
        return self._solve(self._session.step, state, targets, deadline)

    def prime(self, state: ArrayLike, targets: ArrayLike) -> Solution:
        """Converge a plan off the clock, whatever the budget, for the next step to start from.

        It is not a period: nothing moves on, and no input counts as sent.
        """
        return self._solve(self._session.prime, state, targets, None)

    def anticipate(self, targets: ArrayLike) -> None:
        """Do the part of the next step that needs no measurement. It is optional, and changes no answer."""
        rows = _arrays.rows("targets", targets, self._model._problem.nx)[: self._horizon]
        self._session.call("anticipate", rows, np.array(len(rows)))

    def _solve(self, call: Any, state: ArrayLike, targets: ArrayLike, deadline: float | None) -> Solution:
        session, (totals, first, start, inputs, states) = self._session, self._plan
        state = _arrays.vector("state", state, len(self._state), copy=False)
        targets = _arrays.rows("targets", targets, len(start), copy=False)
        if len(targets) > self._horizon:
            targets = targets[: self._horizon]
        seconds = math.inf if deadline is None else _arrays.amount("deadline", deadline, zero=True)
        state_address, targets_address, plan_address = self._addresses
        with session.lock:
            self._state[...] = state
            self._targets[: len(targets)] = targets
            answer = call(session.handle, state_address, targets_address, len(targets), seconds, plan_address)
            if answer not in STATUSES:
                raise _library.mistake(answer)
            iterations, violation = totals.tolist()
            return Solution(
                first.copy(), STATUSES[answer], int(iterations), violation, start.copy(), inputs.copy(), states.copy()
            )

    def reset(self) -> None:
        """Forget all past steps. The parameters and the settings stay."""
        self._session.call("reset")

    def set_last_input(self, applied: ArrayLike) -> None:
        """Say what the actuators really got last, where that was not the input returned."""
        self._session.call("set_last_input", _arrays.vector("the input", applied, self._model._problem.nu))

    def guess(self, inputs: ArrayLike, states: ArrayLike | None = None) -> None:
        """Have the next step start from this plan, with a row for each stage. The states may be only roughly right."""

        def stages(name: str, value: ArrayLike, width: int) -> Array:
            array = _arrays.rows(name, value, width)
            if len(array) != self._horizon:
                raise ModelError(f"{name} must have a row for each of {self._horizon} stages, not {len(array)}")
            return array

        problem = self._model._problem
        path = None if states is None else stages("states", states, problem.nx)
        self._session.call("guess", stages("inputs", inputs, problem.nu), path)

    def gain(self) -> Array:
        """How the last step's input changes with the state: a row for each input, and a column for each state."""
        columns = np.zeros((self._model._problem.nx, self._model._problem.nu), np.float32)
        self._session.call("gain", columns)
        return columns.T.astype(float)
