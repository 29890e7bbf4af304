"""The search, on the desktop, for the designs that pass with the least work."""

import dataclasses
import functools
import itertools
import math
from collections.abc import Iterator
from typing import NamedTuple

from ._controller import Controller
from ._designs import Grid, Probe, Shape, shapes
from ._settings import Settings
from ._trial import Choices, Flight, Trial

# So few iterations steer differently from a converged solve, and can pass on a grid where that fails.
_FEW = 2
# More sweeps of one linearisation gain little.
_MOST_SWEEPS = 6
# The shortfall that another stiffness might mend, and the grids that are given the chance.
_NEAR, _GRIDS = 20, 2
# The work is only an estimate, so this many shapes go to the chip if they are within this factor of the least.
_FINALISTS, _DOUBT = 3, 1.3


class Finalist(NamedTuple):
    """A design, and the settings with which it passes every trial."""

    shape: Shape
    grid: Grid
    choices: list[Settings]


class Search:
    """Tries each shape with each budget, in the order of their work."""

    def __init__(self, controller: Controller, trials: list[Trial]) -> None:
        self._controller, self._trials, self._choices = controller, trials, Choices.of(controller)
        self._probe = functools.cache(functools.partial(Probe, controller))
        self._near = functools.cache(self._find_near)
        self._sound = functools.cache(self._find_sound)

    def finalists(self) -> Iterator[Finalist]:
        """The first that pass."""
        model, passed, most = self._controller.model, set[Shape](), math.inf
        cells = [
            (shape.work(model, budget), shape, budget)
            for shape in shapes(self._controller)
            for budget in self._choices.budgets
            if not shape.is_real_time or budget <= _MOST_SWEEPS
            if budget > 0  # With none, every shape would be built for an estimate of no work.
        ]
        for work, shape, budget in sorted(cells, key=lambda cell: cell[0]):
            if work > most or len(passed) == _FINALISTS:
                return
            if shape not in passed and self._could_do(shape, budget) and (found := self._passing(shape, budget)):
                passed.add(shape)
                most = min(most, _DOUBT * work)
                yield found

    def _passing(self, shape: Shape, budget: int) -> Finalist | None:
        probe, own = self._probe(shape), dataclasses.replace(self._controller.settings, budget=budget)
        for grid in self._near(shape, budget):
            for stiffness in dict.fromkeys([own.stiffness, *self._choices.stiffnesses]):
                settings = dataclasses.replace(own, stiffness=stiffness)
                if not self._worst(probe.on(grid), settings).fault:
                    if shape.is_real_time:
                        return Finalist(shape, grid, [settings])
                    pairs = itertools.product(self._choices.tolerances, self._choices.feasibilities)
                    looser = [dataclasses.replace(settings, tolerance=a, feasibility=b) for a, b in pairs if a or b]
                    passing = [choice for choice in looser if not self._worst(probe.on(grid), choice).fault]
                    return Finalist(shape, grid, [settings, *passing])
        return None

    def _could_do(self, shape: Shape, budget: int) -> bool:
        """Whether the model's own integrator comes near. If not, no cheaper one is worth its build."""
        return bool(self._near(Shape(shape.stages, is_real_time=shape.is_real_time), budget))

    def _find_near(self, shape: Shape, budget: int) -> list[Grid]:
        """The grids that are worth trying other settings on."""
        grids = self._probe(shape).grids if budget <= _FEW or shape.is_real_time else self._sound(shape)
        return self._best(shape, grids, dataclasses.replace(self._controller.settings, budget=budget), _NEAR)[:_GRIDS]

    def _find_sound(self, shape: Shape) -> list[Grid]:
        """The best of those that pass when converged."""
        ample = Settings(barrier=self._controller.settings.barrier)
        return self._best(shape, self._probe(shape).grids, ample, 1)[: 2 * _GRIDS]

    def _best(self, shape: Shape, grids: list[Grid], settings: Settings, most: float) -> list[Grid]:
        """Those whose shortfall is at `most` this, the least first."""
        scored = sorted((self._worst(self._probe(shape).on(grid), settings).shortfall, grid) for grid in grids)
        return [grid for shortfall, grid in scored if shortfall <= most]

    def _worst(self, controller: Controller, settings: Settings) -> Flight:
        """The first flight that fails, or else the one that comes nearest to it."""
        controller.settings, flights = settings, []
        for trial in self._trials:
            flights.append(trial.fly(controller))
            if flights[-1].fault:
                break
        return max(flights, key=lambda flight: flight.shortfall)
