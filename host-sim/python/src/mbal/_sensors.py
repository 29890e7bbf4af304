"""An estimator once it is checked: what it reads, what it seeks and how far it trusts each."""

from __future__ import annotations

import math
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import Any

import casadi as ca
import numpy as np
from numpy.typing import ArrayLike

from . import _arrays
from ._arrays import Array
from ._errors import ModelError
from ._problem import Problem


@dataclass(frozen=True, kw_only=True)
class Unknown:
    """A bias or a parameter to estimate. Each field is one number for all its entries, or one for each."""

    deviation: ArrayLike
    """How far it may be from its nominal value at the start."""
    drift: ArrayLike = 0.0
    """How far it may move in each `dt`. With zero, the estimate comes to take no notice of a change."""
    low: ArrayLike = -math.inf
    """The least that the estimate may be."""
    high: ArrayLike = math.inf
    """The most."""


def each(name: str, value: Any, size: int) -> Array:
    """`size` numbers, of which a single one stands for all. None may be NaN."""
    array = _arrays.real(name, value)
    array = np.full(size, array) if array.ndim == 0 else _arrays.vector(name, array, size)
    if np.isnan(array).any():
        raise ModelError(f"{name} must be numbers, not {array}")
    # What float32 cannot hold is as good as infinite.
    return np.where(abs(array) > np.finfo(np.float32).max, np.copysign(math.inf, array), array)


def deviations(name: str, value: Any, size: int) -> Array:
    """The same, with none below zero."""
    array = each(name, value, size)
    if np.any(array < 0):
        raise ModelError(f"{name} is a standard deviation, and must not be negative: {array}")
    return array


@dataclass(frozen=True)
class Entry:
    """One unknown number."""

    name: str
    """`input_bias`, `sensor_bias`, or the parameter's."""
    group: str
    """What it belongs to: `u`, `outputs` or `parameters`."""
    place: int
    """Its index there, with all the parameters in a row."""
    label: str
    deviation: float
    drift: float
    low: float
    high: float


def entries(problem: Problem, outputs: int, input_bias: Any, sensor_bias: Any, unknowns: Any) -> list[Entry]:
    """The unknowns, in the order that they follow the states. A bias that is known to be zero is left out."""
    if not isinstance(unknowns, Mapping):
        raise ModelError('unknowns must give a deviation for each name, as in {"mass": 0.1}')
    parts = [("input_bias", "u", 0, problem.nu, input_bias), ("sensor_bias", "outputs", 0, outputs, sensor_bias)]
    sizes = {name: value.size for name, value in problem.parameters.items()}
    firsts = dict(zip(sizes, np.cumsum([0, *sizes.values()]).tolist(), strict=False))
    for name, given in unknowns.items():
        if name not in sizes or name in ("input_bias", "sensor_bias"):
            raise ModelError(f"unknowns has {name!r}, which must be one of the model's parameters: {list(sizes)}")
        parts.append((name, "parameters", firsts[name], sizes[name], given))
    found = []
    for name, group, first, size, given in parts:
        if given is None:
            continue
        unknown = given if isinstance(given, Unknown) else Unknown(deviation=given, drift=given)
        label = f"unknowns[{name!r}]" if group == "parameters" else name
        columns = [deviations(label, unknown.deviation, size), deviations(f"{label}.drift", unknown.drift, size)]
        columns += [each(f"{label}.{end}", getattr(unknown, end), size) for end in ("low", "high")]
        for i, row in enumerate(np.transpose(columns).tolist()):
            if any(row[:2]):
                found.append(Entry(name, group, first + i, label + f"[{i}]" * (size > 1), *row))
    if problem.nx + len(found) > 32:
        raise ModelError(f"there are {problem.nx} states and {len(found)} unknowns, but at most 32 in all")
    return found


@dataclass(frozen=True, eq=False)
class Sensors:
    """All that the code generator reads."""

    outputs: ca.Function
    """Of the model's five groups of symbols."""
    unknowns: list[Entry]
    angles: list[int]
    quaternions: list[int]
    x_min: Array | None
    x_max: Array | None
    tuning: dict[str, Array]
    """`sensor_noise`, `gate` and `patience`; and `process_noise`, `state` and `deviation`, with the unknowns'."""
    checks_unknowns: bool

    @property
    def ny(self) -> int:
        """The number of readings."""
        return int(self.outputs.numel_out(0))


def rotations(
    problem: Problem, outputs: ca.SX, angles: Sequence[int], quaternions: Sequence[int]
) -> tuple[list[int], list[int]]:
    """The readings that were declared angles and quaternions, with those that are plainly the model's own."""
    x, count = problem.symbols.groups["x"], int(outputs.numel())

    def find(name: str, declared: Sequence[int], own: list[int], length: int) -> list[int]:
        places = {_arrays.whole(f"each of {name}", i, 0, count - length) for i in np.atleast_1d(declared)}
        for i in range(count - length + 1):
            if any(ca.is_equal(outputs[i : i + length], x[first : first + length]) for first in own):
                places.add(i)
        return sorted(places)

    return find("angles", angles, problem.angles, 1), find("quaternions", quaternions, problem.quaternions, 4)
