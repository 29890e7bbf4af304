"""Writes a model with its sensors, as the Rust of an estimator or of an offset-free controller."""

import copy
import dataclasses
import math
import textwrap
from collections.abc import Iterable, Mapping

import casadi as ca
import numpy as np

from . import _codegen, _files, _graph
from ._arrays import Array
from ._codegen import array
from ._graph import literal
from ._problem import Problem, flat
from ._sensors import Sensors
from ._settings import Settings

_SYMBOLIC = "<S: Scalar>(&self, x: [S; ESTIMATED], u: [S; INPUTS]"
_SIZES = "TERMS, READINGS, ESTIMATED"


def estimator(
    problem: Problem,
    sensors: Sensors,
    parameters: Mapping[str, Array],
    window: int | None,
    settings: Settings,
    *,
    tunable: bool = False,
) -> str:
    """The file for a filter or a window. If it is `tunable`, the tuning follows the parameters, and all are zero."""
    keeps_models = window is not None and bool(parameters)
    if window is None:
        kind, arguments = f"Filter<Robot, f32, STATES, INPUTS, {_SIZES}>", "ROBOT"
    else:
        kind = f"Window<Robot, f32, STATES, INPUTS, HORIZON, {_SIZES}{', HORIZON' * keeps_models}>"
        arguments = f"ROBOT, {_codegen.rust(settings)}"
    numbers = {name: [*map(literal, values)] for name, values in sensors.tuning.items()}
    if tunable:
        count = flat(parameters).size
        places = iter(range(count, count + flat(sensors.tuning).size))
        numbers = {name: [f"self.parameters[{next(places)}]" for _ in values] for name, values in numbers.items()}
        parameters = {"the parameters and then the tuning": np.zeros(count + flat(sensors.tuning).size)}
    tail = _tail(problem, sensors, numbers, "Estimator", kind, arguments)
    tail += _files.template("estimator_model.rs", call="model_from_now" if keeps_models else "model_mut")
    operations = _graph.operations(problem.symbols, sensors.outputs(*problem.symbols.groups.values()), "outputs")
    return _codegen.model(problem, window or 1, parameters, settings, tail, operations)


def controller(
    problem: Problem,
    sensors: Sensors,
    horizon: int,
    parameters: Mapping[str, Array],
    settings: Settings,
    sensed: str = "",
) -> str:
    """The file for a controller that takes the unknowns. It reads no tuning, so none is written.

    With `sensed`, the file of an estimator, it is that of the whole loop, and has the plain controller too.
    """
    numbers = {name: ["0.0"] * values.size for name, values in sensors.tuning.items()}
    kind = f"OffsetFree<Robot, f32, STATES, INPUTS, HORIZON, {_SIZES}>"
    tail = _tail(
        problem, sensors, numbers, "Informed" if sensed else "Controller", kind, f"ROBOT, {_codegen.rust(settings)}"
    )
    if sensed:
        plain = _files.template("controller.rs", settings=_codegen.rust(settings))
        tail = f"{plain}\n{tail}" + _files.template("pilot.rs", sensed=textwrap.indent(sensed, "    "))
    return _codegen.model(problem, horizon, parameters, settings, tail)


def _tail(
    problem: Problem, sensors: Sensors, numbers: Mapping[str, list[str]], alias: str, kind: str, arguments: str
) -> str:
    return _files.template(
        "sensors.rs",
        readings=sensors.ny,
        estimated=problem.nx + len(sensors.unknowns),
        methods=textwrap.indent("\n".join(_methods(problem, sensors, numbers)), "    "),
        alias=alias,
        maker=alias.lower(),
        kind=kind,
        arguments=arguments,
    )


def _with_unknowns(problem: Problem, sensors: Sensors) -> tuple[Problem, ca.SX]:
    """The problem and the outputs, in symbols whose group `x` has the unknowns after the states."""
    groups, sought = problem.symbols.groups, ca.SX.sym("unknown", len(sensors.unknowns))
    values = {"u": ca.SX(groups["u"]), "parameters": ca.SX(groups["parameters"]), "outputs": ca.SX.zeros(sensors.ny)}
    for i, entry in enumerate(sensors.unknowns):
        known = 0 if entry.group == "parameters" else values[entry.group][entry.place]
        values[entry.group][entry.place] = known + sought[i]

    def at(function: ca.Function, u: ca.SX) -> ca.SX:
        return function(groups["x"], u, values["parameters"], groups["stage"], groups["time"])

    wider, function = copy.copy(problem), problem.symbols.function
    wider.symbols = copy.copy(problem.symbols)
    wider.symbols.groups = groups | {"x": ca.vertcat(groups["x"], sought)}
    wider.dynamics = at(function(problem.dynamics), values["u"])
    # Limits and costs are on the input that is sent, as its bounds are.
    wider.terms = [dataclasses.replace(row, value=at(function(row.value), groups["u"])) for row in problem.terms]
    return wider, at(sensors.outputs, values["u"]) + values["outputs"]


def _methods(problem: Problem, sensors: Sensors, numbers: Mapping[str, list[str]]) -> Iterable[str]:
    wider, outputs = _with_unknowns(problem, sensors)
    if not sensors.checks_unknowns:
        yield "const CHECK_UNKNOWNS: bool = false;\n"
    yield _codegen.vector_method(wider, f"readings{_SYMBOLIC}) -> [S; READINGS]", outputs)

    noise = f"estimate::Noise::new({array(numbers['sensor_noise'])}, {array(numbers['process_noise'])})"
    noise += f"\n    .gate({numbers['gate'][0]})\n    .patience({numbers['patience'][0]} as u16)"
    yield _codegen.function("noise(&self) -> estimate::Noise<READINGS, ESTIMATED>", [noise])

    nominal = [
        f"self.parameters[{entry.place}]" if entry.group == "parameters" else "0.0" for entry in sensors.unknowns
    ]
    prior = f"estimate::Prior::new({array(numbers['state'] + nominal)}, {array(numbers['deviation'])})"
    yield _codegen.function("prior(&self) -> estimate::Prior<ESTIMATED>", [prior])

    if sensors.unknowns:
        yield _codegen.vector_method(wider, f"dynamics_with{_SYMBOLIC}, stage: Stage) -> [S; STATES]", wider.dynamics)
    if sensors.unknowns and wider.terms:
        yield _codegen.terms_method(wider, f"terms_with{_SYMBOLIC}, stage: Stage)")
    if turns := _codegen.rotations(sensors.angles, sensors.quaternions):
        yield _codegen.function("reading_rotations(&self) -> Rotations<READINGS>", [turns])
    if ends := _range(problem, sensors):
        yield _codegen.function("range(&self) -> estimate::Range<ESTIMATED>", ends)


def _range(problem: Problem, sensors: Sensors) -> list[str]:
    """The body of `range`, unless the default will do."""
    lows, highs = [entry.low for entry in sensors.unknowns], [entry.high for entry in sensors.unknowns]
    if sensors.x_min is None and sensors.x_max is None and np.isinf(lows + highs).all():
        return []

    def end(name: str, given: Array | None, free: float, unknowns: list[float]) -> str:
        hard = "if own.state_price[{0}].is_finite() {{ {1} }} else {{ own.state_{2}[{0}] }}"
        own = [hard.format(i, literal(free), name) for i in range(problem.nx)]
        return array([*(own if given is None else map(literal, given)), *map(literal, unknowns)])

    ends = f"{end('min', sensors.x_min, -math.inf, lows)}, {end('max', sensors.x_max, math.inf, highs)}"
    return ["let own = self.bounds(Stage::new(1, 2));"] * ("own." in ends) + [f"estimate::Range::new({ends})"]
