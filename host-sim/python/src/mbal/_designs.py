"""The integrators, numbers of stages and time grids that a model could be given."""

import dataclasses
import itertools
from typing import Any, NamedTuple

import casadi as ca

from . import _files, _library
from ._controller import Controller
from ._description import Integrator
from ._model import Model

# The evaluations of `rate` in one of each integrator's steps, and what each adds to an iteration's work.
_EVALUATIONS = {"euler": 1, "midpoint": 2, "rk3": 3, "rk4": 4, "implicit": 5}
_EVALUATION = 0.3
# The real-time iteration's work before its sweeps and in each, over that of an iteration of Newton's method.
_REAL_TIME, _SWEEP = 0.8, 0.12
_STAGES = sorted(size << doublings for size in (2, 3) for doublings in range(15))
_SHRINK = 0.75


class Grid(NamedTuple):
    """After the first, stage k lasts `length + growth * k` time steps."""

    length: float = 1
    growth: float = 0


class Shape(NamedTuple):
    """What needs a build of its own. With no integrator, the model keeps the one that it has."""

    stages: int
    integrator: Integrator | None = None
    substeps: int = 1
    is_real_time: bool = False

    def work(self, model: Model, budget: int = 1) -> float:
        """Roughly that of a step, in no unit. A call's own is about that of a stage."""
        name, substeps = (self.integrator, self.substeps) if self.integrator else (model.integrator, model.substeps)
        iteration = (self.stages + 1) * (1 + _EVALUATION * _EVALUATIONS[name or "rk4"] * substeps)
        return iteration * (_REAL_TIME + _SWEEP * budget if self.is_real_time else budget)


def _is_integrated(model: Model) -> bool:
    """A linear plant is integrated once, at set-up, and uneven stages would take it off its fast path."""
    return not model._problem.is_discrete and (model.solver == "newton" or not model.is_linear)


def _keeps_its_grid(model: Model) -> bool:
    """A model that counts stages, or sets their lengths, would mean something else on another."""
    return model.stage is not None or model.stretch is not None


def shapes(controller: Controller) -> list[Shape]:
    """The controller's own, and those with fewer stages, a cheaper integrator or the real-time iteration."""
    model, horizon = controller.model, controller.horizon
    counts = [horizon] + [count for count in (1, *_STAGES) if count < horizon and not _keeps_its_grid(model)]
    found = [Shape(count) for count in counts]
    if _is_integrated(model):
        names: tuple[Integrator, ...] = ("euler", "midpoint", "rk4")
        rules = itertools.product(counts, names, {1, model.substeps})
        found += [Shape(*rule) for rule in rules if Shape(*rule).work(model) < Shape(rule[0]).work(model)]
    real_time = [shape._replace(is_real_time=True) for shape in found]
    return real_time if model.solver == "real-time" else found + real_time * _is_integrated(model)


def grids(controller: Controller, stages: int) -> list[Grid]:
    """For ever shorter spans of time, stages of one length and stages that grow."""
    found, span = {Grid(): None}, float(controller.horizon)
    while 1 < stages < span and _is_integrated(controller.model):
        # Eighths are exact in float32, so a list of the lengths gives the same bits.
        extra = round(8 * (span - stages) / (stages - 1)) / 8
        found |= dict.fromkeys([Grid(1 + extra), Grid(1, round(16 * extra / stages) / 8)][: stages - 1])
        span *= _SHRINK
    return list(found)


def variant(controller: Controller, shape: Shape, grid: Any = None, /, **more: Any) -> Model:
    """The controller's model with its present parameters, and any `more`."""
    model = controller.model
    pairs = {name: (pair[0], controller._parameters[name]) for name, pair in model.parameters.items()}
    changes: dict[str, Any] = {"parameters": pairs | more}
    if shape.integrator:
        changes |= {"integrator": shape.integrator, "substeps": shape.substeps, "slopes": None}
    if shape.is_real_time or model.solver == "real-time":
        changes["solver"] = "real-time" if shape.is_real_time else "auto"
    if grid is not None:
        stage = model._problem.symbols.kind.sym("stage")
        changes |= {"stage": stage, "stretch": ca.if_else(stage > 0, grid[0] + grid[1] * stage, 1)}
    return dataclasses.replace(model, **changes)


class Draft(Controller):
    """A controller that builds in a fraction of the time, and steps more slowly. Its bits are the same."""

    __slots__ = ()

    def _open(self) -> tuple[_library.Session, int]:
        calls = _files.template("desktop.rs", given="STATES")
        return _library.Session(self._rust(), calls, "a draft", profile="dev"), self._model._problem.nx


class Probe:
    """A shape whose grid is a parameter, so that one build serves them all."""

    def __init__(self, controller: Controller, shape: Shape) -> None:
        self.grids = grids(controller, shape.stages)
        self._name = "grid" + "_" * max(map(len, controller._parameters), default=0)
        model = variant(controller, shape)
        if len(self.grids) > 1:
            symbol = model._problem.symbols.kind.sym("grid", 2)
            model = variant(controller, shape, symbol, **{self._name: (symbol, Grid())})
        self._draft = Draft(model, shape.stages)

    def on(self, grid: Grid) -> Controller:
        """The controller, with that grid."""
        if len(self.grids) > 1:
            self._draft.set_parameters(**{self._name: grid})
        return self._draft
