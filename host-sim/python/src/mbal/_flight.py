"""What a simulation keeps while it flies: a loop's sensors, and the steps so far."""

from collections.abc import Callable
from dataclasses import replace

import numpy as np
from numpy.typing import ArrayLike

from . import _arrays
from ._arrays import Array
from ._controller import Controller, Solution
from ._errors import ModelError
from ._loop import Loop
from ._problem import flat
from ._run import Run
from ._sensors import deviations


class Sensed:
    """A loop that is given the state, and sees it only through its sensors."""

    def __init__(self, loop: Loop, read: Callable[[int, Array], ArrayLike] | None, noise: ArrayLike, seed: int) -> None:
        self._loop, self._read, estimator = loop, read, loop.estimator
        self._outputs, self._parameters = estimator._sensors.outputs, flat(loop.controller._parameters)
        self._noise = _arrays.finite("sensor_noise", deviations("sensor_noise", noise, estimator._sensors.ny))
        self._random = np.random.default_rng([seed, 1])
        self._input = loop.controller.model._problem.rest(loop.controller._parameters)
        self.unknowns = [entry.label for entry in estimator._sensors.unknowns]
        self.rows: list[tuple[Array, ...]] = []
        """Each step's readings, estimate and deviations."""

    def reset(self) -> None:
        self._loop.reset()

    def step(self, state: Array, targets: Array) -> Solution:
        if self._read:
            exact = self._read(len(self.rows), state.copy())
        else:
            exact = self._outputs(state, self._input, self._parameters, 0, 0).full()
        readings = _arrays.vector("the sensors' answer", exact, len(self._noise))
        readings = readings + self._noise * self._random.standard_normal(len(readings))
        is_primed = not self.rows and self._loop.controller.model.solver == "real-time"
        solution = self._loop._step(readings, targets, None, is_primed=is_primed)
        self._input = solution.input
        self.rows.append((readings, *self._loop.estimator._record()[:2]))
        return solution


class Log:
    """The steps so far."""

    def __init__(self, controller: Controller, sensed: Sensed | None) -> None:
        self._controller, self._problem, self._sensed = controller, controller.model._problem, sensed
        self._period, self._rest = controller._seconds().period, self._problem.rest(controller._parameters)
        self._solutions: list[Solution] = []
        self._rows: list[tuple[Array, ...]] = []

    def add(self, state: Array, target: Array, given: Array, solution: Solution) -> None:
        nx, nu = self._problem.nx, self._problem.nu
        period, assessment = (
            np.concatenate([state, target, solution.input, self.sent(0)]),
            np.zeros(3 + 3 * nx + 2 * nu),
        )
        self._controller._session.answer("assess", period, assessment, dtype=float)
        self._rows.append((state, solution.input, given, assessment))
        self._solutions.append(solution)

    def sent(self, age: int) -> Array:
        """The input of that many steps ago. Before the first, it was at rest."""
        return self._solutions[-1 - age].input if age < len(self._solutions) else self._rest

    def run(self) -> Run:
        problem, count = self._problem, len(self._rows)
        if not count:
            raise ModelError("the push at step 0 must be finite")
        states, inputs, given, assessments = (np.array(column) for column in zip(*self._rows, strict=True))
        costs, violations, in_bounds, targets, bounds = np.split(assessments, [1, 2, 3, 3 + problem.nx], axis=1)
        run = Run(
            time=self._period * np.arange(count, dtype=float),
            states=states,
            inputs=inputs,
            targets=targets,
            statuses=tuple(solution.status for solution in self._solutions),
            iterations=np.array([solution.iterations for solution in self._solutions]),
            cost=float(costs.sum()),
            violation=float(violations.max()),
            _given=given,
            _names=problem.symbols.names + (self._sensed.unknowns if self._sensed else []),
            _bounds=bounds.T.reshape(-1, 2, count),
            _inputs_in_bounds=bool(in_bounds.all()),
        )
        if not self._sensed:
            return run
        readings, estimates, spreads = (np.array(column) for column in zip(*self._sensed.rows, strict=True))
        return replace(run, readings=readings, estimates=estimates, deviations=spreads)
