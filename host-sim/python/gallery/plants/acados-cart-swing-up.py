"""A pendulum on a cart, swung up. State: position, angle from upright, their rates. Input: force.
Starts 0.2 rad off the bottom. acados multiplies stage weights, but not the terminal one, by dt."""

from typing import Any

from casadi import cos, sin
from numpy import diag, pi
from plant import Plant

CART, BOB, ROD, G, DT = 1.0, 0.1, 0.8, 9.81, 0.02
WEIGHTS = [2e3, 2e3, 2e-2, 2e-2]


def _rates(x: Any, u: Any) -> Any:
    s, c = sin(x[1]), cos(x[1])
    push, mass = u[0] - BOB * ROD * s * x[3] ** 2, CART + BOB - BOB * c**2
    return [x[2], x[3], (push + BOB * G * c * s) / mass, (push * c + (CART + BOB) * G * s) / (ROD * mass)]


PLANT = Plant(
    source="acados, examples/acados_python/getting_started (closed loop)",
    dt=DT,
    horizon=40,
    steps=100,
    start=[0.0, pi - 0.2, 0.0, 0.0],
    dynamics=_rates,
    target=lambda k: [0.0] * 4,
    q=[DT * w for w in WEIGHTS],
    r=[DT * 2e-2],
    terminal=diag(WEIGHTS),
    u_min=[-80],
    u_max=[80],
)
