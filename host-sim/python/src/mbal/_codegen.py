"""Writes a model as the `model.rs` that the desktop and every export share."""

import re
import textwrap
from collections.abc import Callable, Iterable, Mapping

import casadi as ca
import numpy as np

from . import _files, _graph
from ._arrays import Array
from ._graph import Code, literal
from ._problem import Problem, flat
from ._settings import AMOUNTS, Settings
from ._terms import Row

_Lookup = Callable[[ca.SX], list[Code]]
_SYMBOLIC = "<S: Scalar>(&self, x: [S; STATES], u: [S; INPUTS], stage: Stage)"
_NAMES = (
    "Admm Approximate Bounds Delayed Discrete Euler Implicit Linear Midpoint Model RealTime Rk3 Rk4 Rotations Stage "
    "Substeps Term Terminal Timing Weights"
)


def array(items: Iterable[str]) -> str:
    """A Rust array, with a line for each item if it is long."""
    items = list(items)
    if sum(map(len, items)) < 72:
        return f"[{', '.join(items)}]"
    return "[\n" + textwrap.indent("".join(f"{item},\n" for item in items), "    ") + "]"


def as_comment(name: str) -> str:
    """A user's name, with nothing in it that could end a comment of Rust or C."""
    return "".join(letter if letter.isalnum() or letter in " _-[]'" else "_" for letter in name)


def places(parameters: Mapping[str, Array]) -> list[str]:
    """Where each parameter lies, as lines of a comment."""
    lines, first = [], 0
    for name, value in parameters.items():
        where = f"{first}" if value.size == 1 else f"{first} to {first + value.size - 1}"
        lines.append(f"- {where}: {as_comment(name)}{', by columns' * (value.ndim == 2)}")
        first += value.size
    return lines


def model(
    problem: Problem,
    horizon: int,
    parameters: Mapping[str, Array],
    settings: Settings,
    tail: str = "",
    output_operations: int = 0,
) -> str:
    """The whole file. It ends with `tail`, which by default makes the plain controller."""
    methods, tail = "\n".join(_methods(problem)), tail or _files.template("controller.rs", settings=rust(settings))
    values, code = flat(parameters), f"Model {problem.scheme} {methods} {tail}"
    used = ["self"] * ("mpc::" in code) + [name for name in _NAMES.split() if re.search(rf"\b{name}\b", code)]
    return _files.template(
        "model.rs",
        imports=", ".join(used),
        others=", ".join(name for name in ("Scalar", "Settings", "estimate") if name in code),
        states=problem.nx,
        inputs=problem.nu,
        horizon=horizon,
        terms=len(problem.terms),
        parameters=values.size,
        places="".join(f"\n    /// {line}" for line in places(parameters)),
        scheme=problem.scheme,
        dynamics_operations=problem.dynamics_operations,
        term_operations=max(problem.term_operations, output_operations),
        methods=textwrap.indent(methods, "    "),
        helpers=_helpers(code),
        values=f"[{', '.join(map(literal, values))}]",
        tail=tail,
    )


def rust(settings: Settings) -> str:
    """The expression for some settings."""
    calls = [f".budget({settings.budget})"] * (settings.budget is not None)
    calls += [f".{name}({literal(value)})" for name in AMOUNTS if (value := getattr(settings, name)) is not None]
    calls += [".barrier(mbal::Barrier::Modified)"] * (settings.barrier == "modified")
    return "Settings::new()" + "".join(calls)


def _helpers(code: str) -> str:
    helpers = ""
    # A helper comes before those that it calls.
    for name, body in _graph.HELPERS.items():
        if f"{name}(" in code + helpers:
            arguments = "a: S, b: S" if name in ("copysign", "remainder") else "a: S"
            helpers += f"\n#[inline(always)]\nfn {name}<S: Scalar>({arguments}) -> S {{\n    {body}\n}}\n"
    return helpers


def function(signature: str, lines: list[str]) -> str:
    """A method with this body, whose unused arguments have no names."""
    body = "\n".join(lines)
    if re.search(r"\btime\b", body):
        body = f"let time = mpc::stage_time(self, stage);\n{body}"
    if "S::" in body and "<S: Scalar>" not in signature:
        body = f"type S = mbal::Value<f32>;\n{body}"
    for name in ("x", "u", "stage"):
        if not re.search(rf"\b{name}\b", body):
            signature = signature.replace(f" {name}:", " _:")
    return f"#[inline(always)]\nfn {signature} {{\n{textwrap.indent(body, '    ')}\n}}\n"


def _method(problem: Problem, signature: str, result: Callable[[_Lookup], str]) -> str:
    """`result` writes the last expression. It runs twice: to say which values it needs, and then with their code."""
    needed: list[ca.SX] = []

    def note(values: ca.SX) -> list[Code]:
        needed.append(values)
        return [Code("")] * int(values.numel())

    result(note)
    lets, codes = _graph.statements(problem.symbols, ca.vertcat(ca.SX(0, 1), *needed))
    remaining = iter(codes)
    return function(signature, [*lets, result(lambda values: [next(remaining) for _ in range(values.numel())])])


def vector_method(problem: Problem, signature: str, values: ca.SX) -> str:
    """A method that gives an array of scalars."""
    return _method(problem, signature, lambda code: array(c.scalar() for c in code(values)))


def terms_method(problem: Problem, head: str) -> str:
    """A method that gives the problem's terms."""
    return _method(
        problem, f"{head} -> [Term<S>; TERMS]", lambda code: array(_term(code, row) for row in problem.terms)
    )


def rotations(angles: list[int], quaternions: list[int]) -> str:
    """The expression for some rotations, or nothing if there are none."""
    turns = "".join([f".angle({i})" for i in angles] + [f".quaternion({i})" for i in quaternions])
    return turns and f"Rotations::new(){turns}"


def _methods(problem: Problem) -> Iterable[str]:
    def call(code: _Lookup, method: str, *names: str, dot: str = "\n    .") -> str:
        if not problem.numbers.keys() & names:
            return ""
        arrays = (f"[{', '.join(c.number() for c in code(problem.number(name)))}]" for name in names)
        return f"{dot}{method}({', '.join(arrays)})"

    def weights(code: _Lookup) -> str:
        start = call(code, "new", "q", "r", dot="Weights::")
        return start + call(code, "rest", "rest") + call(code, "change", "change_weight")

    def bounds(code: _Lookup) -> str:
        limits = call(code, "input", "u_min", "u_max") + call(code, "state", "x_min", "x_max")
        limits += call(code, "soft", "x_price") + call(code, "change", "change_min", "change_max")
        return f"Bounds::new(){limits}"

    def timing(code: _Lookup) -> str:
        period, delay = (code(time)[0].number() for time in problem.timing[1:])
        return "Timing::new()" + f".period({period})" * problem.has_own_period + f".delay({delay})" * is_delayed

    is_delayed = not problem.timing.delay.is_zero()
    yield _method(problem, "time_step(&self) -> f32", lambda code: code(problem.timing.dt)[0].number())
    yield vector_method(problem, f"dynamics{_SYMBOLIC} -> [S; STATES]", problem.dynamics)
    yield _method(problem, "weights(&self, stage: Stage) -> Weights<STATES, INPUTS>", weights)
    yield _method(problem, "bounds(&self, stage: Stage) -> Bounds<STATES, INPUTS>", bounds)
    if terminal := problem.terminal:
        signature = "terminal(&self) -> Terminal<'_, STATES>"
        yield _method(problem, signature, lambda code: _terminal(problem, code, *terminal))
    if problem.terms:
        yield terms_method(problem, f"terms{_SYMBOLIC}")
    if problem.has_own_period or is_delayed:
        yield _method(problem, "timing(&self) -> Timing", timing)
    if problem.stretch is not None:
        yield _method(problem, "stretch(&self, stage: Stage) -> f32", lambda code: code(problem.stretch)[0].number())
    if turns := rotations(problem.angles, problem.quaternions):
        yield function("rotations(&self) -> Rotations<STATES>", [turns])


def _terminal(problem: Problem, code: _Lookup, variant: str, value: ca.SX) -> str:
    if variant == "Matrix" and (first := problem.place(value)) is not None:
        return f"self.parameters[{first}..].as_chunks().0.first_chunk().map_or(Terminal::Stage, Terminal::Matrix)"
    if variant == "Matrix":
        matrix = np.array(ca.evalf(value))
        return f"Terminal::Matrix(&{array('[' + ', '.join(map(literal, row)) + ']' for row in matrix)})"
    numbers = ", ".join(c.number() for c in code(value))
    return "Terminal::" + {"Lqr": "Lqr", "Scaled": f"Scaled({numbers})", "LqrAbout": f"LqrAbout([{numbers}])"}[variant]


def _term(code: _Lookup, row: Row) -> str:
    *vector, value = (c.scalar() for c in code(row.value))
    numbers = {name: code(number)[0].number() for name, number in row.numbers.items()}
    price = numbers.pop("price", "f32::INFINITY")
    arguments = [f"[{', '.join(vector)}]"] * bool(vector) + [value, *numbers.values()]
    text = f"Term::{row.kind}({', '.join(arguments)})" + f".soft({price})" * (price != "f32::INFINITY")
    return (
        text + ".when(stage.is_last)" * row.last + ("" if row.when.is_one() else f".when({code(row.when)[0].test()})")
    )
