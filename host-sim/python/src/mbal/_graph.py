"""Walks CasADi's graph, and writes it as Rust."""

import collections
import math
from dataclasses import dataclass

import casadi as ca
import numpy as np

from ._errors import ModelError
from ._exponentials import rescaled
from ._symbols import GROUPS, NO_RUST_FORM, Symbols

_NAMES = {getattr(ca, name): name[3:].lower() for name in dir(ca) if name.startswith("OP_")}

# How tightly a piece of Rust binds. A TEST is a `bool`, and the others are scalars.
_TEST, _SUM, _PRODUCT, _NEGATION, _ATOM = range(5)
_INFIX = {"add": ("+", _SUM), "sub": ("-", _SUM), "mul": ("*", _PRODUCT), "div": ("/", _PRODUCT)}
_COMPARISONS = {"lt": "<", "le": "<=", "eq": "==", "ne": "!="}
_METHODS = {
    "sq": "squared", "inv": "recip", "log": "ln", "fabs": "abs", "fmax": "max", "fmin": "min", "constpow": "pow",
    **{name: name for name in ("sqrt", "sin", "cos", "tan", "asin", "acos", "atan", "atan2", "exp", "sinh", "cosh")},
    **{name: name for name in ("tanh", "pow", "sign", "floor", "fmod", "hypot", "erf")},
}  # fmt: skip
# What `Scalar` lacks, in terms of what it has. Each gets a function of `a`, or of `a` and `b`.
HELPERS = {
    "ceil": "-(-a).floor()",
    "copysign": "let is_negative = b <= 0.0 && mbal::Real::to_f32(b.value()).is_sign_negative();\n"
    "    S::select(is_negative, -a.abs(), a.abs())",
    "remainder": "let turns = (a / b + 0.5).floor();\n"
    "    let is_odd_tie = (turns - a / b == 0.5) & (turns.fmod(S::from(2.0)) != 0.0);\n"
    "    a - b * (turns - f32::from(is_odd_tie))",
    "expm1": "(a * 0.5).tanh() * (a.exp() + 1.0)",
    "acosh": "(a + (a - 1.0).sqrt() * (a + 1.0).sqrt()).ln()",
    "asinh": "let (b, one) = (a.abs(), S::from(1.0));\n"
    "    log1p(b + b * (b / (b.hypot(one) + 1.0))) * if a < 0.0 { -1.0 } else { 1.0 }",
    "atanh": "(log1p(a) - log1p(-a)) * 0.5",
    "log1p": "let slope = (a + 1.0).recip().value();\n    a.chain(mbal::Real::ln_1p(a.value()), slope, -slope * slope)",
}
_LONGEST = 60
MOST_OPERATIONS = 10_000
"""In a model's dynamics, its terms or its outputs. The build of a larger one could take over a minute."""


def literal(value: float) -> str:
    """A number as Rust's `f32`."""
    if math.isinf(value):
        return "f32::INFINITY" if value > 0 else "f32::NEG_INFINITY"
    if not abs(value) <= float(np.finfo(np.float32).max):
        raise ModelError(f"the model has the constant {value}, which float32 cannot hold: mend it, or change its units")
    return repr(float(np.format_float_scientific(np.float32(value))))


@dataclass(frozen=True)
class Code:
    """A Rust expression, and its value if it is a constant."""

    text: str
    binding: int = _ATOM
    constant: float | None = None

    def scalar(self, binding: int = _SUM) -> str:
        """As an `S`, in brackets unless it binds this tightly."""
        if self.constant is not None:
            return f"S::from({self.text})"
        if self.binding == _TEST:
            return f"S::from(f32::from({self.text}))"
        return self.text if self.binding >= binding else f"({self.text})"

    def operand(self, binding: int) -> str:
        """The same on the right of an operator, where a constant can stay plain."""
        return self.text if self.constant is not None else self.scalar(binding)

    def number(self) -> str:
        """As an `f32`."""
        if self.constant is not None:
            return self.text
        if self.text.startswith("S::from(") and self.text.count("(") == 1 and self.text.endswith(")"):
            return self.text.removeprefix("S::from(")[:-1]
        return f"mbal::Real::to_f32({self.scalar(_ATOM)}.value())"

    def test(self) -> str:
        """As a `bool`."""
        return self.text if self.binding == _TEST else f"{self.scalar()} != 0.0"


@dataclass(frozen=True)
class _Node:
    operation: str
    operands: tuple[int, ...] = ()
    constant: float = 0.0
    variable: tuple[str, int] = ("", 0)


def operations(symbols: Symbols, values: ca.SX, name: str) -> int:
    """How many operations the values take. Too many are refused."""
    function = symbols.function(values)
    count = int(function.n_instructions())
    idle = (ca.OP_INPUT, ca.OP_OUTPUT, ca.OP_CONST)
    # Counting one by one would keep the owner of a vast expression waiting.
    if count <= 10 * MOST_OPERATIONS:
        count = sum(function.instruction_id(k) not in idle for k in range(count))
    if count > MOST_OPERATIONS:
        raise ModelError(
            f"{name} takes {count:,} operations, and the limit is {MOST_OPERATIONS:,}. Leave integration to "
            "integrator= and substeps=, and use casadi.cse where parts repeat"
        )
    return count


def _nodes(symbols: Symbols, values: ca.SX) -> tuple[list[_Node], list[int]]:
    """Each operation once, after its operands, and the node of each value."""
    function = symbols.function(values)
    nodes: list[_Node] = []
    slots: dict[int, int] = {}
    outputs: dict[int, int] = {}
    for k in range(function.n_instructions()):
        operation = _NAMES[function.instruction_id(k)]
        sources, sinks = function.instruction_input(k), function.instruction_output(k)
        if operation == "output":
            outputs[sinks[1]] = slots[sources[0]]
            continue
        if operation == "const":
            nodes.append(_Node(operation, constant=function.instruction_constant(k)))
        elif operation == "input":
            nodes.append(_Node(operation, variable=(GROUPS[sources[0]], sources[1])))
        elif operation == "call":
            raise ModelError(f"the model has {NO_RUST_FORM}")
        else:
            nodes.append(_Node(operation, tuple(slots[source] for source in sources)))
        slots[sinks[0]] = len(nodes) - 1
    return nodes, [outputs[i] for i in range(values.numel())]


def is_linear(symbols: Symbols, values: ca.SX) -> bool:
    """Whether the values are A x + B u + c, the same at every stage.

    Derivatives cannot tell, since those of `sign` and `floor` are zero.
    """
    nodes, outputs = _nodes(symbols, values)
    degrees: list[int] = []
    for node in nodes:
        of = [degrees[i] for i in node.operands]
        if node.operation == "input":
            degree = {"x": 1, "u": 1, "parameters": 0}.get(node.variable[0], 2)
        elif node.operation in ("add", "sub", "neg", "twice"):
            degree = max(of)
        elif node.operation == "mul":
            degree = sum(of)
        elif (node.operation == "div" and of[1] == 0) or (node.operation == "if_else_zero" and of[0] == 0):
            degree = max(of)
        else:
            degree = 2 * any(of)
        degrees.append(min(degree, 2))
    return all(degrees[i] < 2 for i in outputs)


def statements(symbols: Symbols, values: ca.SX) -> tuple[list[str], list[Code]]:
    """The `let`s for what is long or used twice, and the code of each value."""
    nodes, outputs = _nodes(symbols, rescaled(symbols, values))
    uses = collections.Counter([*outputs, *(i for node in nodes for i in node.operands)])
    lets: list[str] = []
    codes: list[Code] = []
    for i, node in enumerate(nodes):
        code = _code(node, [codes[j] for j in node.operands])
        if node.operands and (uses[i] > 1 or len(code.text) > _LONGEST):
            name = f"v{len(lets)}"
            lets.append(f"let {name} = {code.text};")
            code = Code(name, _TEST if code.binding == _TEST else _ATOM)
        codes.append(code)
    return lets, [codes[i] for i in outputs]


def _kept_above_zero(code: Code) -> Code:
    """A constant such as 1e-50 guards a division or a logarithm, so float32 must not round it to zero."""
    least = float(np.finfo(np.float32).smallest_normal)
    return Code(literal(least), constant=least) if 0 < (code.constant or 0) < least else code


def _code(node: _Node, operands: list[Code]) -> Code:
    operation = node.operation
    if operation == "const":
        return Code(literal(node.constant), constant=node.constant)
    if operation == "input":
        group, i = node.variable
        given = {"parameters": f"self.parameters[{i}]", "stage": "stage.index as f32", "time": "time"}
        return Code(f"S::from({given[group]})" if group in given else f"{group}[{i}]")
    if operation in ("add", "fmax"):
        operands = [*map(_kept_above_zero, operands)]
    a, b = operands[0], operands[-1]
    if operation == "twice":
        operation, b = "mul", Code("2.0", constant=2.0)
    if operation in _INFIX:
        if operation in ("add", "mul") and a.constant is not None:
            a, b = b, a
        sign, binding = _INFIX[operation]
        return Code(f"{a.scalar(binding)} {sign} {b.operand(binding + 1)}", binding)
    if operation == "neg":
        return Code(f"-{a.scalar(_ATOM)}", _NEGATION)
    if operation in _COMPARISONS:
        return Code(f"{a.scalar()} {_COMPARISONS[operation]} {b.operand(_SUM)}", _TEST)
    if operation == "not":
        return Code(f"!{a.text}" if a.text.isalnum() and a.binding == _TEST else f"!({a.test()})", _TEST)
    if operation in ("and", "or"):
        return Code(f"({a.test()}) {'&' if operation == 'and' else '|'} ({b.test()})", _TEST)
    if operation == "if_else_zero":
        return Code(f"S::select({a.test()}, {b.scalar()}, S::from(0.0))")
    if operation in ("pow", "constpow") and b.constant is not None:
        return Code(f"{a.scalar(_ATOM)}.powf({b.text})")
    if operation in _METHODS:
        return Code(f"{a.scalar(_ATOM)}.{_METHODS[operation]}({', '.join(c.scalar() for c in operands[1:])})")
    if operation in HELPERS:
        return Code(f"{operation}({', '.join(c.scalar() for c in operands)})")
    raise ModelError(f"the model uses CasADi's `{operation}`, which has no Rust form: write it with other functions")
