"""A car brakes from 17 m/s and swerves past an obstacle off its lane's centre. State: x, y, heading, steering angle,
speed. Inputs: steering rate, acceleration. Integral weights are multiplied by dt; the period is 50 ms, not 10 ms."""

from typing import Any

import numpy as np
from casadi import cos, sin
from plant import INF, Plant

DT, WHEELBASE, CHARACTERISTIC_SPEED = 0.05, 3.0, 50.0
Q = np.array([0.0, 1, 1, 1, 100])


def _dynamics(x: Any, u: Any) -> Any:
    _, _, heading, steer, speed = x
    turn = steer * speed / (WHEELBASE * (1 + (speed / CHARACTERISTIC_SPEED) ** 2))
    return [speed * cos(heading), speed * sin(heading), turn, *u]


PLANT = Plant(
    source="GRAMPC, examples/Vehicle",
    dt=DT,
    horizon=20,
    steps=80,
    start=[0.0, 1.5, 0.0, 0.0, 17.0],
    dynamics=_dynamics,
    target=lambda k: [0.0, 1.5, 0.0, 0.0, 0.0],
    q=(2 * DT * Q).tolist(),
    r=[2 * DT * 0.01] * 2,
    terminal=np.diag(2 * (1 + DT) * Q),
    u_min=[-0.5, -5],
    u_max=[0.5, 5],
    limits=lambda x, u: [((x[0] - 20) ** 2 + (x[1] - 0.5) ** 2, 4.0, INF)],
)
