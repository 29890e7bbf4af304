"""A Crazyflie flown to a hover. State: position, quaternion, body velocity, body rates. Inputs: rotor speeds (krpm).
Starts 0.5 m to one side, not right below the set point. Stage weights carry acados's factor dt."""

from typing import Any

from numpy import diag
from plant import Plant

G, MASS, LIFT, DRAG, ARM, DT = 9.8066, 33e-3, 3.25e-4, 7.9379e-6, 32.5e-3, 0.015
TILT, YAW = 1.395e-5, 2.173e-5  # inertias
WEIGHTS = [120, 100, 100, 1e-3, 1e-3, 1e-3, 1e-3, 0.7, 1, 4, 1e-5, 1e-5, 10]


def _rates(x: Any, u: Any) -> Any:
    (w, i, j, k), v, (p, q, r) = x[3:7], x[7:10], x[10:]
    a, b, c, d = (speed**2 for speed in u)
    turn = [
        [2 * (w * w + i * i) - 1, 2 * (i * j - w * k), 2 * (i * k + w * j)],
        [2 * (i * j + w * k), 2 * (w * w + j * j) - 1, 2 * (j * k - w * i)],
        [2 * (i * k - w * j), 2 * (j * k + w * i), 2 * (w * w + k * k) - 1],
    ]
    return [
        *(row[0] * v[0] + row[1] * v[1] + row[2] * v[2] for row in turn),
        -(i * p + j * q + k * r) / 2,
        (w * p - k * q + j * r) / 2,
        (k * p + w * q - i * r) / 2,
        (i * q - j * p + w * r) / 2,
        v[1] * r - v[2] * q - G * turn[2][0],
        v[2] * p - v[0] * r - G * turn[2][1],
        v[0] * q - v[1] * p - G * turn[2][2] + LIFT * (a + b + c + d) / MASS,
        (LIFT * ARM * (c + d - a - b) + (TILT - YAW) * q * r) / TILT,
        (LIFT * ARM * (b + c - a - d) + (YAW - TILT) * p * r) / TILT,
        DRAG * (b + d - a - c) / YAW,
    ]


PLANT = Plant(
    source="bcbarbara/crazyflie_nmpc, crazyflie_full_model (Barros Carlos et al. 2020)",
    dt=DT,
    horizon=50,
    steps=100,
    start=[0.4, -0.3, 0.0, 1.0] + [0.0] * 9,
    dynamics=_rates,
    target=lambda k: [0.0, 0.0, 0.5, 1.0] + [0.0] * 9,
    q=[DT * w for w in WEIGHTS],
    r=[DT * 0.06] * 4,
    terminal=50 * diag(WEIGHTS),
    rest=[(MASS * G / (4 * LIFT)) ** 0.5] * 4,
    u_min=[0] * 4,
    u_max=[22] * 4,
)
