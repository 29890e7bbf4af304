"""The plants' steps on the emulated chip, in thousands of modelled cycles, beside the peers' in `peers.json`."""

import dataclasses
import json
import statistics
from collections.abc import Callable
from pathlib import Path

import fly
import judge
import numpy as np
from judge import Rows
from plant import Plant, load

import mbal
from mbal._designs import Draft
from mbal._simulation import stage_lengths

PEERS = json.loads(Path(__file__).with_name("peers.json").read_text())
_RUNS = Path(__file__).parents[3] / "target/python/tuned"
# Nonlinear plants whose worst step by Newton's method takes much of the period, or more than all of it.
_FAST_PLANTS = ["acados-cart-swing-up", "acados-race-car", "altro-parallel-park", "forces-robot-arm", "mpcc-car"]
_BUDGETS = (1, 2, 3, 4, 6, 8, 12, 16, 24, 32, 48, 64, 100)


def _passes(name: str, p: Plant, controller: mbal.Controller) -> bool:
    try:
        return judge.gate(p, fly.simulation(p).run(controller), PEERS[name]["ipopt"]["cost"])[1]
    except mbal.SimulationError:
        return False


def _capped(name: str, p: Plant, model: mbal.Model) -> tuple[mbal.Cost, str] | None:
    """The cost with the smallest budget that passes, and that budget."""
    controller = Draft(model, p.horizon)
    for budget in _BUDGETS:
        controller.settings = mbal.Settings(budget=budget)
        if _passes(name, p, controller):
            choice = ", ".join(filter(None, [str(budget), model.integrator]))
            return mbal.cost(controller, fly.simulation(p)), choice
    return None


def _thousands(cycles: float) -> str:
    return f"{cycles / 1e3:,.{int(cycles < 1e5)}f}"


def _against(peer: str, figures: list[str], names: list[str]) -> Rows:
    yield (
        f"| Plant | Default | Capped (budget) | Of the period | {peer}: {' / '.join(figures)} | {peer} wins on |",
        True,
    )
    yield "|---|--:|--:|--:|--:|---|", True
    ratios: dict[str, list[float]] = {figure: [] for figure in figures}
    for name in names:
        p = load(name)
        models, theirs = [fly.model(p)], PEERS[name].get(peer.lower(), {})
        if "capped" in theirs and not p.linear:
            models += [dataclasses.replace(models[0], integrator=cheaper) for cheaper in ("midpoint", "euler")]
        controller = Draft(models[0], p.horizon)
        default = mbal.cost(controller, fly.simulation(p))
        passing = filter(None, (_capped(name, p, model) for model in models))
        capped, choice = min(passing, key=lambda pair: pair[0].worst_cycles, default=(default, "none passes"))
        ours = {"mean": default.mean_cycles, "worst": default.worst_cycles, "capped": capped.worst_cycles}
        known = {figure: 1e3 * theirs[figure] for figure in figures if figure in theirs}
        for figure, cycles in known.items():
            ratios[figure].append(ours[figure] / cycles)
        cells = [
            f"`{name}`",
            f"{_thousands(ours['mean'])} / {_thousands(ours['worst'])}",
            f"{_thousands(ours['capped'])} ({choice})",
            " / ".join(f"{cost.share_of_period / p.time_unit:,.1%}" for cost in (default, capped)),
            " / ".join(map(_thousands, known.values())),
            ", ".join(figure for figure in known if ratios[figure][-1] > 1) or "nothing" * bool(known),
        ]
        yield f"| {' | '.join(cells)} |", _passes(name, p, controller)
    means = " / ".join(f"{statistics.geometric_mean(some):.2f}" for some in ratios.values() if some)
    yield f"| Geometric mean of mbal ÷ {peer} | | | | {means} | |", True


def real_time(names: list[str]) -> Rows:
    """The real-time iteration with no settings, primed off the clock."""
    yield "| Plant | Extra cost | Violation | Mean / worst | Of the period | Hostile | After the measurement |", True
    yield "|---|--:|--:|--:|--:|--:|--:|", True
    for name in names:
        p = load(name)
        controller = Draft(dataclasses.replace(fly.model(p), solver="real-time"), p.horizon)
        scores, passes = judge.gate(p, fly.simulation(p).run(controller), PEERS[name]["ipopt"]["cost"])
        cost = mbal.cost(controller, fly.simulation(p))
        share = cost.share_of_period / p.time_unit
        cells = [
            f"`{name}`",
            scores,
            f"{_thousands(cost.mean_cycles)} / {_thousands(cost.worst_cycles)}",
            f"{share:.0%}",
            *(_thousands(cycles or 0) for cycles in (cost.bound_cycles, cost.latency_cycles)),
        ]
        yield f"| {' | '.join(cells)} |", passes and share <= 1


def _keep(name: str, p: Plant, run: mbal.Run) -> None:
    """Write the run's states and inputs, for other judges."""
    _RUNS.mkdir(parents=True, exist_ok=True)
    columns = ",".join([*(f"x{i}" for i in range(p.nx)), *(f"u{i}" for i in range(p.nu))])
    np.savetxt(_RUNS / f"{name}.csv", np.c_[run.states, run.inputs], delimiter=",", header=columns, comments="")


def tuned(names: list[str]) -> Rows:
    """The tuned worst step against GRAMPC's. Both are tuned on the one run that they are judged on."""
    yield "| Plant | Integrator, stages, span, budget | Extra cost | Violation | mbal | GRAMPC | Ratio |", True
    yield "|---|---|--:|--:|--:|--:|--:|", True
    ratios = []
    for name in names:
        p, theirs = load(name), 1e3 * PEERS[name]["grampc"]["tuned"]
        task = fly.simulation(p)
        tuning = mbal.tune(fly.controller(p), [task], [task])
        if tuning.controller is None or tuning.cost is None:
            yield f"| `{name}` | Nothing passes | | | | {_thousands(theirs)} | |", False
            continue
        winner, ours = tuning.controller, tuning.cost.worst_cycles
        run = task.run(winner)
        _keep(name, p, run)
        scores, passes = judge.gate(p, run, PEERS[name]["ipopt"]["cost"])
        ratios.append(ours / theirs)
        span = stage_lengths(winner).sum() / p.horizon
        choice = f"{winner.model.integrator or 'rk4'}, {winner.horizon}, {span:.0%}, {winner.settings.budget}"
        yield (
            f"| `{name}` | {choice} | {scores} | {_thousands(ours)} | {_thousands(theirs)} | {ratios[-1]:#.2g} |",
            passes,
        )
    if ratios:
        mean = statistics.geometric_mean(ratios)
        yield f"| Geometric mean | | | | | | {mean:.2f} |", mean <= 1
        yield f"| Median | | | | | | {statistics.median(ratios):.2f} |", True


def _with(peer: str, figure: str) -> list[str]:
    return [name for name, figures in PEERS.items() if figure in figures.get(peer, {})]


TABLES: dict[str, tuple[Callable[[list[str]], Rows], list[str]]] = {
    "linear": (lambda names: _against("DAQP", ["mean", "worst", "capped"], names), _with("daqp", "mean")),
    "nonlinear": (
        lambda names: _against("GRAMPC", ["capped"], names),
        sorted([*_with("grampc", "tuned"), "acados-race-car", "crazyflie-nmpc"]),
    ),
    "real-time": (real_time, _FAST_PLANTS),
    "tuned": (tuned, _with("grampc", "tuned")),
}
"""Each table, and the plants that it has."""
