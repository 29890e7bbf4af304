"""From readings to an input."""

from __future__ import annotations

import dataclasses

import numpy as np
from numpy.typing import ArrayLike

from . import _arrays, _files, _library, _sensors_codegen
from ._controller import Controller, Solution, Status
from ._errors import ModelError
from ._estimator import Estimator
from ._sensors import Sensors


class _OffsetFree(Controller):
    """A controller whose state has the unknowns after it."""

    __slots__ = ("_sensors",)

    def __init__(self, controller: Controller, sensors: Sensors) -> None:
        self._sensors = sensors
        super().__init__(controller.model, controller.horizon, settings=controller.settings)

    def _rust(self) -> str:
        problem = self._model._problem
        return _sensors_codegen.controller(problem, self._sensors, self._horizon, self._parameters, self._settings)

    def _open(self) -> tuple[_library.Session, int]:
        calls = _files.template("desktop.rs", given="model::ESTIMATED") + _files.text("end_period.rs")
        size = self._model._problem.nx + len(self._sensors.unknowns)
        return _library.Session(self._rust(), calls, "the loop"), size


class Loop:
    """A controller that is fed by an estimator, plans with its unknowns and leaves no offset.

    The loop builds the controller again with the unknowns in its model, and keeps its own warm start. It follows
    the controller's settings and parameters, passes the parameters on to the estimator, and steps the estimator itself.
    """

    __slots__ = ("_controller", "_estimator", "_has_stepped", "_own")

    def __init__(self, controller: Controller, estimator: Estimator) -> None:
        if not isinstance(controller, Controller) or not isinstance(estimator, Estimator):
            raise ModelError(
                f"a Loop takes a Controller and an Estimator, not {controller!r:.80} and {estimator!r:.80}"
            )
        ours, theirs = (
            (problem.nx, problem.nu, [(name, value.shape) for name, value in problem.parameters.items()])
            for problem in (controller.model._problem, estimator.model._problem)
        )
        if ours != theirs:
            raise ModelError(f"the controller's states, inputs and parameters are {ours}, but the estimator's {theirs}")
        self._controller, self._estimator, self._has_stepped = controller, estimator, False
        self._own = _OffsetFree(controller, estimator._sensors)

    def __repr__(self) -> str:
        return f"Loop({self._controller}, {self._estimator})"

    @property
    def controller(self) -> Controller:
        """The controller that it was made from."""
        return self._controller

    @property
    def estimator(self) -> Estimator:
        """The estimator, which has the state that the last step planned from."""
        return self._estimator

    def _rust(self) -> str:
        """`model.rs`, with the parameters, the settings and the tuning as they are now."""
        ours, estimator = self._followed(), self._estimator
        return _sensors_codegen.controller(
            ours.model._problem, estimator._sensors, ours.horizon, ours._parameters, ours.settings, estimator._rust()
        )

    def _followed(self) -> Controller:
        """The loop's own controller, with the settings and parameters that the user's has now."""
        own, controller = self._own, self._controller
        if own.settings != controller.settings:
            own.settings = controller.settings
        pairs = controller._parameters.items()
        if changed := {name: value for name, value in pairs if not np.array_equal(value, own._parameters[name])}:
            own.set_parameters(**changed)
            self._estimator.set_parameters(**changed)
        return own

    def step(self, readings: ArrayLike, targets: ArrayLike, *, deadline: float | None = None) -> Solution:
        """Predict over the period since the last step, take in the readings, and plan as `Controller.step` does.

        NaN means no reading. The status is the controller's, or "not-finite" if that is the estimator's.
        """
        return self._step(readings, targets, deadline, is_primed=False)

    def prime(self, readings: ArrayLike, targets: ArrayLike) -> Solution:
        """Take in the readings, and converge a plan from the estimate, as `Controller.prime` does.

        No time passes. The readings count, so give the first step new ones.
        """
        readings = _arrays.vector("readings", readings, self._estimator._sensors.ny)
        targets = _arrays.rows("targets", targets, self._controller.model._problem.nx)
        with self._own._session.lock:
            own = self._followed()
            self._estimator.correct(readings)
            return own.prime(self._estimator._estimate()[0], targets)

    def anticipate(self, targets: ArrayLike) -> None:
        """Do the controller's part of the next step that needs no readings."""
        self._followed().anticipate(targets)

    def _step(self, readings: ArrayLike, targets: ArrayLike, deadline: float | None, *, is_primed: bool) -> Solution:
        estimator, problem = self._estimator, self._controller.model._problem
        # A mistake must come to light before the estimate has moved on.
        readings = _arrays.vector("readings", readings, estimator._sensors.ny)
        targets = _arrays.rows("targets", targets, problem.nx)
        deadline = None if deadline is None else _arrays.amount("deadline", deadline, zero=True)
        with self._own._session.lock:
            own, statuses = self._followed(), []
            if self._has_stepped:
                acting = np.zeros(problem.nu, np.float32)
                own._session.call("end_period", acting)
                statuses.append(estimator.predict(acting, own._seconds().period))
            statuses.append(estimator.correct(readings))
            self._has_stepped = True
            if is_primed:
                own.prime(estimator._estimate()[0], targets)
            solution = own.step(estimator._estimate()[0], targets, deadline=deadline)
        return dataclasses.replace(solution, status=Status.NOT_FINITE) if Status.NOT_FINITE in statuses else solution

    def set_parameters(self, /, **values: ArrayLike) -> None:
        """Change parameters in the controller and the estimator alike."""
        self._controller.set_parameters(**values)
        self._estimator.set_parameters(**values)

    def set_last_input(self, applied: ArrayLike) -> None:
        """Say what the actuators really got last. Otherwise the estimator takes the difference for a bias."""
        self._own.set_last_input(applied)

    def reset(self) -> None:
        """Forget all past steps, the estimator's too."""
        self._followed().reset()
        self._estimator.reset()
        self._has_stepped = False
