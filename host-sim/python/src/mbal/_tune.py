"""The cheapest integrator, time grid and settings that fly as well as the converged controller."""

import dataclasses
import itertools
import math
import sys
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from typing import Any

from . import _cost
from ._controller import Controller, Status
from ._errors import ModelError
from ._run import Run, SimulationError
from ._settings import Settings
from ._simulation import Simulation, own_plant

_EXTRA_COST, _EXTRA_VIOLATION, _AMPLE = 0.01, 1e-3, 1000
_BUDGETS = (1, 2, 3, 4, 5, 6, 8, 10, 12, 16, 20, 25, 30, 40, 50, 70, 100)
_STIFFNESSES = (None, 300, 100, 30, 10, 3, 3000)
_TOLERANCES = ((None, None), (1e-2, 1e-3), (1e-1, 1e-3))
# The evaluations of `rate` in one of each integrator's steps.
_EVALUATIONS = {"euler": 1, "midpoint": 2, "rk3": 3, "rk4": 4, "implicit": 5}


@dataclass(frozen=True, eq=False)
class Tuning:
    """What `tune` found. Print it for a report."""

    controller: Controller | None
    """The winner, ready to export, or `None` if nothing passed every run."""
    cost: _cost.Cost | None
    """Its cost on the run with the worst step."""
    failures: tuple[str, ...]
    """Why it failed each check that it did."""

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
        advice = (
            "Do not rely on it: tune again on more runs, such as those." if self.failures else "It passes every check."
        )
        lines = [
            f"The worst step is {cost.worst_cycles:.0f} modelled cycles, {cost.share_of_period:.1%} of the period:",
            f"  integrator={model.integrator!r}, substeps={model.substeps}, stretch={model.stretch}",
            f"  horizon={self.controller.horizon}, settings={self.controller.settings}",
        ]
        return "\n".join([*lines, *self.failures, advice])


def tune(controller: Controller, runs: Sequence[Simulation], checks: Sequence[Simulation]) -> Tuning:
    """Search for the cheapest worst step over `runs`, and try the winner on `checks`, which the search never sees.

    A candidate passes a run if it costs at most 1% more than the converged controller, and breaks limits by at most
    1e-3 more. Each simulation is flown many times, so its plant must keep no state. `controller` is not changed.
    """
    if not all(isinstance(some, Sequence) and some for some in (runs, checks)):
        raise ModelError("runs and checks must each be a list of at least one Simulation")
    _cost.check([*runs, *checks])
    converged = _variant(controller, controller.horizon)
    converged.settings = Settings(budget=_AMPLE, barrier=controller.settings.barrier)
    trials, held_back = ([_Trial(simulation, converged) for simulation in some] for some in (runs, checks))

    found: list[tuple[_cost.Cost, Controller]] = []
    for candidate in _candidates(converged, trials):
        _say(f"searching {candidate.model._problem.scheme} with {candidate.horizon} stages")
        costs = []
        for settings, flights in _passing(candidate, controller.settings, trials):
            candidate.settings = settings
            costs.append((max((_cost.metered(candidate, run) for run in flights), key=_worst), settings))
        if costs:
            cost, candidate.settings = min(costs, key=lambda pair: _worst(pair[0]))
            found.append((cost, candidate))
            _say(f"its worst step is {cost.worst_cycles:.0f} modelled cycles")
    if not found:
        return Tuning(None, None, ())
    cost, winner = min(found, key=lambda pair: _worst(pair[0]))
    faults = [trial.fly(winner)[1] for trial in held_back]
    winner.reset()
    return Tuning(winner, cost, tuple(f"Check {i} FAILS: {fault}" for i, fault in enumerate(faults) if fault))


def _say(line: str) -> None:
    print(f"mbal: {line}", file=sys.stderr, flush=True)


def _worst(cost: _cost.Cost) -> float:
    return cost.worst_cycles


class _Trial:
    """A simulation, and the standard that the converged controller sets on it."""

    def __init__(self, simulation: Simulation, converged: Controller) -> None:
        # The plant must not get coarser along with the model.
        self._simulation = dataclasses.replace(simulation, plant=simulation.plant or own_plant(converged))
        self._standard = self._simulation.run(converged)
        if self._simulation.run(converged).states.tobytes() != self._standard.states.tobytes():
            raise ModelError("a simulation flies differently each time: its plant and its target must keep no state")

    def fly(self, controller: Controller) -> tuple[Run, str]:
        """A run, and why it fails if it does."""
        try:
            run, standard = self._simulation.run(controller), self._standard
        except SimulationError as error:
            return error.run, str(error)
        if Status.NOT_FINITE in run.statuses:
            return run, "a value is not finite"
        if not run.cost <= standard.cost + _EXTRA_COST * abs(standard.cost):
            return run, f"it costs {run.cost:.5g}, and converged {standard.cost:.5g}"
        if not run.violation <= standard.violation + _EXTRA_VIOLATION:
            return run, f"it breaks a limit by {run.violation:.5f}, and converged by {standard.violation:.5f}"
        return run, ""


def _variant(controller: Controller, horizon: int, **changes: Any) -> Controller:
    pairs = {name: (pair[0], controller._parameters[name]) for name, pair in controller.model.parameters.items()}
    model = dataclasses.replace(controller.model, parameters=pairs, **changes)
    return Controller(model, horizon, settings=controller.settings)


def _candidates(converged: Controller, trials: list[_Trial]) -> Iterator[Controller]:
    """For each grid, from the user's to ever coarser ones, the cheapest integrator that passes when converged."""
    model, horizon = converged.model, converged.horizon
    yield _variant(converged, horizon)
    # A linear plant is integrated once, at set-up, and uneven stages would take it off its fast path.
    if model._problem.is_discrete or (model.is_linear and model.solver != "newton"):
        return
    own = (model.integrator or "rk4", model.substeps)
    rules = {*itertools.product(("euler", "midpoint", "rk4"), (1, model.substeps)), own}
    ordered = sorted(rules, key=lambda rule: (_EVALUATIONS[rule[0]] * rule[1], rule))
    ordered = ordered[: ordered.index(own) + 1]
    stages = horizon
    while True:
        # The first stage keeps its length, and the others share the rest of the time.
        grid = {} if stages == horizon else {"stretch": [1, (horizon - 1) / (stages - 1)]}
        for integrator, substeps in ordered:
            if not grid and (integrator, substeps) == own:
                break
            candidate = _variant(converged, stages, integrator=integrator, substeps=substeps, slopes=None, **grid)
            if not any(trial.fly(candidate)[1] for trial in trials):
                yield candidate
                # What was too rough for this grid is too rough for a coarser one.
                ordered = ordered[ordered.index((integrator, substeps)) :]
                break
        else:
            return
        # A model that counts stages, or sets their lengths, would mean something else on another grid.
        if stages <= 2 or model.stage is not None or model.stretch is not None:
            return
        stages = math.ceil(stages / 2)


def _passing(controller: Controller, own: Settings, trials: list[_Trial]) -> Iterator[tuple[Settings, list[Run]]]:
    """The settings that pass on the smallest budget that any do, with their runs, leaving out repeats."""
    choices = [own] + [
        dataclasses.replace(own, stiffness=stiffness, tolerance=tolerance, feasibility=feasibility)
        for (tolerance, feasibility), stiffness in itertools.product(_TOLERANCES, _STIFFNESSES)
    ]
    seen = set()
    for budget in _BUDGETS:
        for choice in list(choices):
            controller.settings, runs = dataclasses.replace(choice, budget=budget), []
            for trial in trials:
                run, fault = trial.fly(controller)
                if fault:
                    # A larger budget would go unused too.
                    if run.iterations.max() < budget:
                        choices.remove(choice)
                    break
                runs.append(run)
            else:
                if (answers := b"".join(run.inputs.tobytes() + run.iterations.tobytes() for run in runs)) not in seen:
                    seen.add(answers)
                    yield controller.settings, runs
        if seen:
            return
