"""A humanoid's sideways sway, its ZMP kept under the stance foot. State: position, velocity, acceleration, then the
next 8 support centres, which stand in for the source's moving bounds. Input: jerk. In the one sample of double support
the ZMP is held midway between the feet, where the source leaves it free."""

from typing import Any

from numpy import diag
from plant import Plant

DT, HEIGHT, G, FOOT, SIDE = 0.1, 0.84, 9.81, 0.065, 0.09


def _step(x: Any, u: Any) -> Any:
    return [
        x[0] + DT * x[1] + DT**2 / 2 * x[2] + DT**3 / 6 * u[0],
        x[1] + DT * x[2] + DT**2 / 2 * u[0],
        x[2] + DT * u[0],
        *x[4:],
        -x[3],
    ]


PLANT = Plant(
    source="qpmpc, examples/lipm_walking_controller.py (Wieber 2006; Caron, Kheddar and Tempier 2019)",
    dt=DT,
    horizon=16,
    steps=80,
    dynamics=_step,
    discrete=True,
    linear=True,
    start=[0.0, SIDE / 2 * (G / HEIGHT) ** 0.5, -SIDE * G / HEIGHT] + [SIDE] * 3 + [0.0] + [-SIDE] * 4,
    target=lambda k: [SIDE * (-1) ** ((k + 4) // 8)] + [0.0] * 10,
    preview=True,
    q=[0] * 11,
    r=[1e-3],
    terminal=diag([1.0] * 3 + [0.0] * 8),
    limits=lambda x, u: [(x[0] - HEIGHT / G * x[2] - x[3], -FOOT / 2, FOOT / 2)],
)
