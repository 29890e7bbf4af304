"""The C header of an export, which also says what each number stands for."""

import math
from collections.abc import Iterable, Mapping

import casadi as ca

from . import _codegen, _files, _sources
from ._controller import Controller
from ._estimator import Estimator
from ._graph import literal
from ._problem import flat


def header(controller: Controller, estimator: Estimator | None, blanks: Mapping[str, object]) -> str:
    """`blanks` has the name, and the sizes that the library was built with."""
    values = flat(controller._parameters)
    own = _sources.read("firmware/c/src/header/controller.h")
    more = {
        "PARAMETERS": values.size,
        "places": _comment(_codegen.places(controller._parameters)),
        "values": ", ".join(map(_in_c, values)),
        "period": literal(controller._seconds().period),
        "about": _comment(_about(controller, estimator)),
    }
    if estimator:
        more |= {"READINGS": estimator._sensors.ny, "ESTIMATED": len(estimator._names())}
        own = own.join(_sources.read(f"firmware/c/src/header/{part}.h") for part in ("readings", "estimate"))
    own = _files.text("about.h") + own + _files.text("parameters.h") * bool(values.size)
    shared = _sources.read("firmware/c/src/header/shared.h").split("\n", 1)[1]
    return "/* Written by mbal's Python package. */\n" + shared + _files.fill(own, {**blanks, **more})


def _in_c(value: float) -> str:
    # INFINITY would need <math.h>, which a freestanding build does not have.
    return f"{literal(value)}f" if math.isfinite(value) else "-" * int(value < 0) + "__builtin_inff()"


def _comment(lines: Iterable[str]) -> str:
    return "".join(f"\n * {line}" for line in lines)


def _about(controller: Controller, estimator: Estimator | None) -> Iterable[str]:
    problem, (dt, _, delay) = controller.model._problem, controller._seconds()
    lists = {"States": problem.symbols.names[: problem.nx], "Inputs": problem.symbols.names[problem.nx :]}
    if estimator:
        lists |= {"Readings": _readings(estimator), "Estimated": estimator._names()}
    for title, names in lists.items():
        yield f"{title}:"
        yield from (f"- {i}: {_codegen.as_comment(name)}" for i, name in enumerate(names))
    yield f"The model's time step is {dt:g} s, and its delay {delay:g} s."
    yield f"It starts with {controller.settings}."


def _readings(estimator: Estimator) -> list[str]:
    """The name of each that is just a state."""
    symbols = estimator.model._problem.symbols
    states = list(zip(symbols.names, ca.vertsplit(symbols.groups["x"]), strict=False))
    return [
        next((name for name, state in states if ca.is_equal(output, state)), f"outputs[{i}]")
        for i, output in enumerate(ca.vertsplit(estimator._sensors.outputs(*symbols.groups.values())))
    ]
