"""The search, on the desktop, for the designs that pass with the least work."""

import dataclasses
import itertools
import math
from collections.abc import Iterator
from typing import NamedTuple

from ._controller import Controller
from ._designs import Grid, Probe, Shape, shapes
from ._settings import Settings
from ._trial import Flight, Trial

_BUDGETS = (1, 2, 3, 4, 5, 6, 8, 10, 12, 16, 20, 25, 30, 40, 50, 70, 100)
_STIFFNESSES = (None, 300, 100, 30, 10, 3, 3000)
_TOLERANCES = (1e-2, 1e-1)
# So few iterations steer differently from a converged solve, and can pass on a grid where that fails.
_FEW = 2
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
        self._controller, self._trials = controller, trials
        self._probes: dict[Shape, Probe] = {}
        self._sound: dict[Shape, list[Grid]] = {}

    def finalists(self) -> Iterator[Finalist]:
        """The first that pass."""
        model, passed, most = self._controller.model, set[Shape](), math.inf
        cells = [
            (shape.work(model) * budget, shape, budget) for shape in shapes(self._controller) for budget in _BUDGETS
        ]
        for work, shape, budget in sorted(cells, key=lambda cell: cell[0]):
            if work > most or len(passed) == _FINALISTS:
                return
            if shape not in passed and (found := self._passing(shape, budget)):
                passed.add(shape)
                most = min(most, _DOUBT * work)
                yield found

    def _passing(self, shape: Shape, budget: int) -> Finalist | None:
        if shape not in self._probes:
            self._probes[shape] = Probe(self._controller, shape)
        probe, own = self._probes[shape], dataclasses.replace(self._controller.settings, budget=budget)
        grids = probe.grids if budget <= _FEW else self._sound_grids(shape)
        for grid in self._ranked(probe, grids, own, _NEAR)[:_GRIDS]:
            for stiffness in dict.fromkeys([own.stiffness, *_STIFFNESSES]):
                settings = dataclasses.replace(own, stiffness=stiffness)
                if not self._worst(probe.on(grid), settings).fault:
                    looser = [dataclasses.replace(settings, tolerance=to, feasibility=1e-3) for to in _TOLERANCES]
                    passing = [choice for choice in looser if not self._worst(probe.on(grid), choice).fault]
                    return Finalist(shape, grid, [settings, *passing])
        return None

    def _sound_grids(self, shape: Shape) -> list[Grid]:
        """The best of those that pass when converged."""
        if shape not in self._sound:
            probe, ample = self._probes[shape], Settings(barrier=self._controller.settings.barrier)
            self._sound[shape] = self._ranked(probe, probe.grids, ample, 1)[: 2 * _GRIDS]
        return self._sound[shape]

    def _ranked(self, probe: Probe, grids: list[Grid], settings: Settings, most: float) -> list[Grid]:
        scored = sorted((self._worst(probe.on(grid), settings).shortfall, grid) for grid in grids)
        return [grid for _, grid in itertools.takewhile(lambda pair: pair[0] <= most, scored)]

    def _worst(self, controller: Controller, settings: Settings) -> Flight:
        """The first flight that fails, or else the one that comes nearest to it."""
        controller.settings, flights = settings, []
        for trial in self._trials:
            flights.append(trial.fly(controller))
            if flights[-1].fault:
                break
        return max(flights, key=lambda flight: flight.shortfall)
