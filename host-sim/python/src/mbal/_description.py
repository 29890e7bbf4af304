"""What a user says about their robot, before it is checked."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from dataclasses import KW_ONLY, dataclass, field
from typing import Literal

from numpy.typing import ArrayLike

from ._symbols import Expression
from ._terms import Term

Integrator = Literal["rk4", "rk3", "midpoint", "euler", "implicit"]
Solver = Literal["auto", "newton", "admm", "real-time"]


@dataclass(frozen=True, eq=False, repr=False)
class Description:
    """The fields of a `Model`."""

    x: Expression
    """The states: 1 to 32 CasADi symbols, SX or MX."""
    u: Expression
    """The inputs, likewise."""
    _: KW_ONLY
    dt: Expression
    """The seconds between stages."""
    q: Expression
    """The weights on each state's distance from its target."""
    r: Expression
    """The weights on each input's distance from `rest`."""
    rate: Expression = None
    """The state's rate of change. Give this or `next`."""
    next: Expression = None
    """The state `dt` later."""
    rest: Expression = None
    """The input that costs nothing, such as the thrust that hovers. Zero by default."""
    change_weight: Expression = None
    """The weights on each input's change over `dt`."""
    terminal: Expression = None
    """The final state's weight: a factor on `q`, a matrix or "lqr". The default is "lqr" if linear, or else 1."""
    lqr_about: Expression = None
    """The state about which `terminal="lqr"` linearises. Zero by default."""
    u_min: Expression = None
    """The least inputs."""
    u_max: Expression = None
    """The greatest inputs."""
    x_min: Expression = None
    """The least states."""
    x_max: Expression = None
    """The greatest states."""
    x_price: Expression = None
    """What each unit beyond a state's bounds costs. By default they are hard."""
    change_max: Expression = None
    """The most that each input may rise over `dt`."""
    change_min: Expression = None
    """The same for a fall, as a negative number. The default is `-change_max`."""
    terms: Sequence[Term] = ()
    """Other constraints and costs."""
    parameters: Mapping[str, tuple[Expression, ArrayLike]] = field(default_factory=dict)
    """What may change between steps: for each name, its symbol and its first value."""
    stage: Expression = None
    """A symbol that stands for the stage's index, from 0 to the horizon."""
    time: Expression = None
    """A symbol that stands for the seconds from the plan's start to the stage."""
    integrator: Integrator | None = None
    """How `rate` is integrated. The default is "rk4"."""
    substeps: int = 1
    """The integrator's steps in each stage."""
    slopes: Integrator | None = None
    """A cheaper integrator for the derivatives alone. A step then ends "stalled" where it would be "solved"."""
    solver: Solver = "auto"
    """"auto" takes the fast path if the dynamics are linear, and "newton" never does. "admm" needs them linear.

    "real-time" does the same work in every step, and needs `prime` before the first.
    """
    period: Expression = None
    """The seconds between steps, if that is less than `dt`."""
    delay: Expression = 0.0
    """The seconds from measuring a state until its input acts."""
    stretch: Expression = None
    """Each stage's length in units of `dt`, starting with 1: a list whose last entry holds, or an expression."""
    angles: Sequence[int] = ()
    """The indices of the states that are angles, which take the short way to their targets."""
    quaternions: Sequence[int] = ()
    """The first index of each unit quaternion among the states."""
