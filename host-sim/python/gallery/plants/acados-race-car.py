"""A 1:43 racer in track coordinates. State: progress, offset, heading, speed, throttle, steering. Inputs: rates of the
last two. Changes: tanh steps for the curvature's spline, hard limits for soft, a standing start on the line, and a
target 1.5 m ahead at 1.5 m/s, which the car chases, for one that is reset from the car's own progress."""

from typing import Any

from casadi import cos, sin, tanh
from numpy import diag
from plant import INF, Plant

MASS, SLIP, TURN, DT = 0.043, 0.5, 15.5, 0.02
BENDS = [
    (1.0, -4),
    (1.785, 8),
    (2.57, -8),
    (3.355, 4),
    (3.855, -4),
    (4.248, 4),
    (4.748, 4),
    (5.533, -4),
    (6.033, -4),
    (6.818, 4),
]  # where the curvature jumps, and by how much


def _drive(x: Any) -> Any:
    return ((0.28 - 0.05 * x[3]) * x[4] - 0.006 * x[3] ** 2 - 0.011 * tanh(5 * x[3])) / MASS


def _rates(x: Any, u: Any) -> Any:
    s, offset, heading, v, _, steer = x
    curvature = sum(jump * (1 + tanh((s - at) / 0.05)) / 2 for at, jump in BENDS)
    progress = v * cos(heading + SLIP * steer) / (1 - curvature * offset)
    return [
        progress,
        v * sin(heading + SLIP * steer),
        v * TURN * steer - curvature * progress,
        _drive(x) * cos(SLIP * steer),
        u[0],
        u[1],
    ]


PLANT = Plant(
    source="acados, examples/acados_python/race_cars (Kloeser et al. 2020), LMS track",
    dt=DT,
    horizon=50,
    steps=120,
    start=[0.0] * 6,
    dynamics=_rates,
    target=lambda k: [1.5 + 1.5 * DT * k, 0, 0, 0, 0, 0],
    preview=True,
    q=[1e-1, 1e-8, 1e-8, 1e-8, 1e-3, 5e-3],
    r=[1e-3, 5e-3],
    terminal=DT * diag([5, 10, 1e-8, 1e-8, 5e-3, 2e-3]),
    u_min=[-10, -2],
    u_max=[10, 2],
    x_min=[-INF, -0.12, -INF, -INF, -1, -0.4],
    x_max=[INF, 0.12, INF, INF, 1, 0.4],
    limits=lambda x, u: [(_drive(x), -4, 4), (TURN * x[3] ** 2 * x[5] + _drive(x) * sin(SLIP * x[5]), -4, 4)],
)
