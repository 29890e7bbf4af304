"""Scores a closed loop by the plant's own definition, with no help from mbal."""

from collections.abc import Iterator
from typing import Any

import numpy as np
from plant import Plant

import mbal

Rows = Iterator[tuple[str, bool]]
"""A table's lines, and whether each meets its target."""


def _along(p: Plant, value: Any, xs: np.ndarray, us: np.ndarray) -> np.ndarray:
    return np.array(p.function([value]).map(len(xs))(xs.T, us.T)).ravel()


def cost(p: Plant, xs: np.ndarray, us: np.ndarray) -> float:
    """The closed loop's cost."""
    errors = xs - [p.target(step) for step in range(len(xs))]
    total = (errors**2 @ p.q).sum() + ((us - p.rest) ** 2 @ p.r).sum()
    total += sum(weight * (_along(p, value, xs, us) ** 2).sum() for value, weight in p.costs)
    if p.change_weight:
        total += (np.diff(np.r_[[p.rest], us], axis=0) ** 2 @ p.change_weight).sum()
    return float(total / 2 + _along(p, p.extra, xs, us).sum())


def violation(p: Plant, xs: np.ndarray, us: np.ndarray) -> float:
    """The most by which a limit is broken, as a share of the limit where that is above one."""
    changes = np.diff(np.r_[[p.rest], us], axis=0)
    checks = [(xs[:, i], p.x_min[i], p.x_max[i]) for i in range(p.nx)]
    checks += [(changes[:, i], -most, most) for i, most in enumerate(p.change_max)]
    checks += [(_along(p, value, xs, us), low, high) for value, low, high in p.path]
    return float(
        np.max(
            [0.0]
            + [
                np.max(sign * (values - bound)) / max(1, abs(bound))
                for values, low, high in checks
                for sign, bound in ((-1, low), (1, high))
                if np.isfinite(bound)
            ]
        )
    )


def gate(p: Plant, run: mbal.Run, reference: float) -> tuple[str, bool]:
    """A run's extra cost and violation as two cells of a table, and whether they are within 1% and 1e-3."""
    excess = (cost(p, run.states, run.inputs) - reference) / abs(reference)
    beyond = violation(p, run.states, run.inputs)
    return f"{excess:+.2%} | {beyond:.0e}", excess <= 0.01 and beyond <= 1e-3
