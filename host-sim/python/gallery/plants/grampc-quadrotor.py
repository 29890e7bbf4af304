"""A quadrotor flies 3 m along each axis. State: x, y, z, each followed by its speed, then roll, pitch, yaw.
Inputs: thrust per mass and three body rates. Integral weights are multiplied by dt; the period is 0.1 s, not 2 ms."""

from typing import Any

import numpy as np
from casadi import cos, sin, tan
from plant import Plant

DT, G = 0.1, 9.81


def _dynamics(x: Any, u: Any) -> Any:
    roll, pitch, yaw = x[6:]
    turn, lean = u[1] * cos(roll) + u[2] * sin(roll), cos(roll) * sin(pitch)
    return [
        x[1],
        u[0] * (lean * cos(yaw) + sin(roll) * sin(yaw)),
        x[3],
        u[0] * (lean * sin(yaw) - sin(roll) * cos(yaw)),
        x[5],
        u[0] * cos(roll) * cos(pitch) - G,
        turn / cos(pitch),
        u[2] * cos(roll) - u[1] * sin(roll),
        turn * tan(pitch) + u[3],
    ]


PLANT = Plant(
    source="GRAMPC, examples/Quadrotor",
    dt=DT,
    horizon=15,
    steps=60,
    start=[-3.0, 0.0] * 3 + [0.0] * 3,
    dynamics=_dynamics,
    target=lambda k: [0.0] * 9,
    q=[2 * DT] * 9,
    r=[2 * DT] * 4,
    terminal=2 * (1 + DT) * np.eye(9),
    rest=[G, 0.0, 0.0, 0.0],
    u_min=[0, -1, -1, -0.5],
    u_max=[11, 1, 1, 0.5],
)
