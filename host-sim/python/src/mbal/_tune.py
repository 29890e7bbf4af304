"""The cheapest integrator, time grid and settings that fly as well as the converged controller."""

import sys
from collections.abc import Sequence
from dataclasses import dataclass, field

from . import _cost
from ._controller import Controller
from ._designs import Draft, Grid, Shape, variant
from ._errors import ModelError
from ._search import Search
from ._settings import Settings
from ._simulation import Simulation, stage_lengths
from ._trial import Choices, Trial

# Rounding the stages' lengths alone does not shorten a span to this.
_SHORT = 0.9


@dataclass(frozen=True, eq=False)
class Tuning:
    """What `tune` found. Print it for a report."""

    controller: Controller | None
    """The winner, ready to export, or `None` if nothing passed every run."""
    cost: _cost.Cost | None
    """Its cost on the run with the worst step."""
    failures: tuple[str, ...]
    """Why it failed each check that it did."""
    _reach: float = field(default=1.0, repr=False)
    """The share of the controller's span of time that the winner's stages cover."""

    @property
    def passed(self) -> bool:
        """Whether there is a winner, and it passed every check."""
        return self.controller is not None and not self.failures

    def __str__(self) -> str:
        if self.controller is None or self.cost is None:
            return (
                "Nothing stays within 1% of the converged controller's cost, and 1e-3 of its violation, on every run."
            )
        model, cost = self.controller.model, self.cost
        stretch = None if model.stretch is None else stage_lengths(self.controller).tolist()
        advice = (
            "Do not rely on it: tune again on more runs, such as those." if self.failures else "It passes every check."
        )
        lines = [
            f"The worst step is {cost.worst_cycles:.0f} modelled cycles, {cost.share_of_period:.1%} of the period:",
            f"  solver={model.solver!r}, integrator={model.integrator!r}, substeps={model.substeps}, stretch={stretch}",
            f"  horizon={self.controller.horizon}, settings={self.controller.settings}",
        ]
        if model.solver == "real-time":
            lines.append("Call `prime` before the loop. Its time is left out of that figure.")
        if self._reach < _SHORT:
            lines.append(f"It looks {self._reach:.0%} as far ahead, so it may break limits on harder tasks than these.")
        return "\n".join([*lines, *self.failures, advice])


def tune(controller: Controller, runs: Sequence[Simulation], checks: Sequence[Simulation]) -> Tuning:
    """Search for the cheapest worst step over `runs`, and try the winner on `checks`, which the search never sees.

    A candidate passes a run if it costs at most 1% more than the converged controller, and breaks limits by at most
    1e-3 more. Each simulation is flown many times, so its plant must keep no state. `controller` is not changed.
    """
    if not all(isinstance(some, Sequence) and some for some in (runs, checks)):
        raise ModelError("runs and checks must each be a list of at least one Simulation")
    _cost.check(controller, [*runs, *checks])
    converged = Controller(variant(controller, Shape(controller.horizon)), controller.horizon)
    converged.settings = Settings(budget=Choices.of(converged).ample, barrier=controller.settings.barrier)
    trials, held_back = ([Trial(simulation, converged) for simulation in some] for some in (runs, checks))

    found: list[tuple[_cost.Cost, Controller, Settings]] = []
    for shape, grid, choices in Search(controller, trials).finalists():
        draft = Draft(variant(controller, shape, None if grid == Grid() else grid), shape.stages)
        seen = set()
        for settings in choices:
            draft.settings = settings
            flights = [trial.fly(draft) for trial in trials]
            answers = b"".join(flight.run.inputs.tobytes() + flight.run.iterations.tobytes() for flight in flights)
            if answers not in seen and not any(flight.fault for flight in flights):
                seen.add(answers)
                cost = max((_cost.metered(draft, flight.run) for flight in flights), key=_worst)
                found.append((cost, draft, settings))
                _say(f"{draft.model._problem.scheme} with {shape.stages} stages: {_worst(cost):.0f} modelled cycles")
    if not found:
        return Tuning(None, None, ())
    cost, best, settings = min(found, key=lambda entry: _worst(entry[0]))
    winner = Controller(best.model, best.horizon, settings=settings)
    faults = [trial.fly(winner).fault for trial in held_back]
    winner.reset()
    failures = tuple(f"Check {i} FAILS: {fault}" for i, fault in enumerate(faults) if fault)
    return Tuning(winner, cost, failures, stage_lengths(winner).sum() / stage_lengths(controller).sum())


def _say(line: str) -> None:
    print(f"mbal: {line}", file=sys.stderr, flush=True)


def _worst(cost: _cost.Cost) -> float:
    return cost.worst_cycles
