"""A gantry crane lifts its load over a parabolic obstacle. State: cart position, rope length and rope angle, each
followed by its rate. Inputs: cart and rope acceleration. Integral weights are multiplied by dt; period 0.1 s."""

from typing import Any

from casadi import cos, sin
from plant import INF, Plant

DT = 0.1


def _dynamics(x: Any, u: Any) -> Any:
    _, speed, rope, hoist, angle, swing = x
    return [speed, u[0], hoist, u[1], swing, -(9.81 * sin(angle) + u[0] * cos(angle) + 2 * hoist * swing) / rope]


def _clearance(x: Any, u: Any) -> Any:
    across, down = x[0] + x[2] * sin(x[4]), x[2] * cos(x[4])
    return [(down - 0.2 * across**2, -INF, 1.25)]


PLANT = Plant(
    source="GRAMPC, examples/Crane_2D",
    dt=DT,
    horizon=20,
    steps=125,
    start=[-2.0, 0.0, 2.0, 0.0, 0.0, 0.0],
    dynamics=_dynamics,
    target=lambda k: [2.0, 0.0, 2.0, 0.0, 0.0, 0.0],
    q=[2 * DT * w for w in (1, 2, 2, 1, 1, 4)],
    r=[2 * DT * 0.05] * 2,
    u_min=[-2, -2],
    u_max=[2, 2],
    x_min=[-INF] * 5 + [-0.3],
    x_max=[INF] * 5 + [0.3],
    limits=_clearance,
)
