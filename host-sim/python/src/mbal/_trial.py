"""One simulation that a tuned controller must fly as well as the converged one does."""

import dataclasses
import json
import math
from typing import NamedTuple

import numpy as np

from ._controller import Controller, Status
from ._errors import ModelError
from ._run import Run, SimulationError
from ._simulation import Simulation, own_plant


class Choices(NamedTuple):
    """The settings that a tuner tries. `None` is the default."""

    ample: int
    """The converged controller's budget."""
    budgets: list[int]
    stiffnesses: list[float | None]
    tolerances: list[float | None]
    feasibilities: list[float | None]

    @classmethod
    def of(cls, controller: Controller) -> "Choices":
        """They are Rust's, so they come from a controller's library."""
        ample, budgets, *amounts = json.loads(controller._session.answer("choices"))
        return cls(ample, budgets, *([value or None for value in values] for values in amounts))


@dataclasses.dataclass(frozen=True)
class Flight:
    """How a controller did."""

    run: Run
    fault: str = ""
    """Why it fails, if it does."""
    shortfall: float = math.inf
    """The larger of its extra cost and its extra violation, where 1 is all that is allowed."""


class Trial:
    """A simulation, and the standard that the converged controller sets on it."""

    def __init__(self, simulation: Simulation, converged: Controller) -> None:
        # The plant must not get coarser along with the model.
        self._simulation = dataclasses.replace(simulation, plant=simulation.plant or own_plant(converged))
        self._standard = self._simulation.run(converged)
        if self._simulation.run(converged).states.tobytes() != self._standard.states.tobytes():
            raise ModelError("a simulation flies differently each time: its plant and its target must keep no state")

    def fly(self, controller: Controller) -> Flight:
        """Reset the controller, fly it and judge it."""
        try:
            # A design that blows up is only a failure, and needs no warning.
            with np.errstate(all="ignore"):
                run = self._simulation.run(controller)
        except SimulationError as error:
            return Flight(error.run, str(error))
        scores = [
            (flown.cost, flown.violation, flown._inputs_in_bounds and Status.NOT_FINITE not in flown.statuses)
            for flown in (run, self._standard)
        ]
        shortfall = np.zeros(1)
        fault = controller._session.answer("judge", np.array(scores), shortfall, dtype=float)
        return Flight(run, fault.decode(), shortfall.item())
