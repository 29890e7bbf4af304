"""One simulation that a tuned controller must fly as well as the converged one does."""

import dataclasses
import math

import numpy as np

from ._controller import Controller, Status
from ._errors import ModelError
from ._run import Run, SimulationError
from ._simulation import Simulation, own_plant

_EXTRA_COST, _EXTRA_VIOLATION = 0.01, 1e-3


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
                run, standard = self._simulation.run(controller), self._standard
        except SimulationError as error:
            return Flight(error.run, str(error))
        if Status.NOT_FINITE in run.statuses or not math.isfinite(run.cost + run.violation):
            return Flight(run, "a value is not finite")
        dearer = (run.cost - standard.cost) / (_EXTRA_COST * abs(standard.cost) or math.ulp(0))
        looser = (run.violation - standard.violation) / _EXTRA_VIOLATION
        fault = ""
        if dearer > 1:
            fault = f"it costs {run.cost:.5g}, and converged {standard.cost:.5g}"
        elif looser > 1:
            fault = f"it breaks a limit by {run.violation:.5f}, and converged by {standard.violation:.5f}"
        return Flight(run, fault, max(dearer, looser))
