"""Contouring control of a 1:43 car on Pacejka tyres, paid for progress. State: x, y, heading, two body velocities,
yaw rate, path parameter. Inputs: duty, steering, path speed. The track is a ring of 0.8 m radius with hard edges, not
the source's spline, and the last stage's contouring weight is not raised tenfold."""

from typing import Any

from casadi import atan, atan2, cos, sin
from numpy import pi
from plant import Plant

MASS, INERTIA, FRONT, REAR, RADIUS = 0.041, 27.8e-6, 0.029, 0.033, 0.8


def _rates(x: Any, u: Any) -> Any:
    heading, vx, vy, spin = x[2:6]
    front = 0.192 * sin(1.2 * atan(2.579 * (u[1] - atan2(vy + FRONT * spin, vx))))
    rear = 0.1737 * sin(1.2691 * atan(3.3852 * atan2(REAR * spin - vy, vx)))
    drive = (0.287 - 0.0545 * vx) * u[0] - 0.0518 - 0.00035 * vx**2
    return [
        vx * cos(heading) - vy * sin(heading),
        vx * sin(heading) + vy * cos(heading),
        spin,
        (drive - front * sin(u[1])) / MASS + vy * spin,
        (rear + front * cos(u[1])) / MASS - vx * spin,
        (FRONT * front * cos(u[1]) - REAR * rear) / INERTIA,
        u[2],
    ]


def _across(x: Any) -> Any:
    return x[0] * sin(x[6] / RADIUS) - x[1] * cos(x[6] / RADIUS) - RADIUS


def _behind(x: Any) -> Any:
    return x[0] * cos(x[6] / RADIUS) + x[1] * sin(x[6] / RADIUS)


PLANT = Plant(
    source="alexliniger/MPCC, Matlab version, ORCA car (Liniger, Domahidi and Morari 2015)",
    dt=0.02,
    horizon=40,
    steps=100,
    start=[0.0, -RADIUS, 0.0, 1.0, 0.0, 0.0, 0.0],
    dynamics=_rates,
    target=lambda k: [0.0] * 7,
    q=[0, 0, 0, 0, 0, 2e-5, 0],
    r=[2e-4] * 3,
    terminal=10.0,
    u_min=[-0.1, -0.35, 0],
    u_max=[1, 0.35, 6],
    change_max=[1, 1, 5],
    change_weight=[2e-2, 2, 2e-3],
    x_min=[-3, -3, -6 * pi, 0, -2, -7, 0],
    x_max=[3, 3, 6 * pi, 4, 2, 7, 30],
    residuals=lambda x, u: [(_across(x), 0.2), (_behind(x), 2000)],
    economic=lambda x, u: -0.02 * u[2],
    limits=lambda x, u: [(_across(x), -0.14, 0.14)],
)
