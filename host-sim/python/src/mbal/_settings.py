"""How hard the solver tries."""

import math
from dataclasses import dataclass
from typing import Literal

import numpy as np

from . import _arrays

BARRIERS = ("shifted", "modified")
AMOUNTS = ("tolerance", "feasibility", "stiffness")


@dataclass(frozen=True, kw_only=True)
class Settings:
    """How hard to try. `None` is the solver's default."""

    budget: int | None = None
    """The most iterations in one step."""
    tolerance: float | None = None
    """The relative error in the plan that counts as optimal."""
    feasibility: float | None = None
    """The violation that counts as met, in the constraint's own units."""
    stiffness: float | None = None
    """The barrier parameter, relative to the cost's own curvature."""
    barrier: Literal["shifted", "modified"] = "shifted"
    """The barrier that keeps inequalities."""

    def __post_init__(self) -> None:
        if self.budget is not None:
            _arrays.whole("budget", self.budget, 0, 1_000_000)
        for name in AMOUNTS:
            if getattr(self, name) is not None:
                _arrays.amount(name, getattr(self, name))
        _arrays.choice("barrier", self.barrier, BARRIERS)


def encoded(settings: Settings) -> _arrays.Array:
    """The numbers that `templates/settings.rs` reads."""
    values = [getattr(settings, name) for name in ("budget", *AMOUNTS)]
    return np.array([*(math.nan if value is None else value for value in values), BARRIERS.index(settings.barrier)])
