"""A two-link arm under gravity, sent to one pose and then its mirror. State: each joint's angle and rate, two torques.
Inputs: torque rates. The model is kept as published, with one velocity term not squared; each pose gets 4 s, not 10."""

from typing import Any

from casadi import cos, sin
from numpy import pi
from plant import Plant

LINK, MOTOR, G = 3.0, 0.3, 9.81  # masses; the source's lengths of 1 and 0.5 m are multiplied in
ROD, ROTOR = LINK / 12, MOTOR * 0.05**2 / 2


def _rates(x: Any, u: Any) -> Any:
    shoulder, w1, elbow, w2, torque1, torque2 = x
    m11 = 2 * ROD + LINK + ROTOR + LINK * (1.25 + cos(elbow) + ROTOR + MOTOR / 4)
    m22 = ROD + LINK + ROTOR
    m12, whirl, droop = m22 + LINK / 2 * cos(elbow), LINK / 2 * sin(elbow), LINK * G * cos(shoulder + elbow)
    net1 = torque1 + whirl * (2 * w1 + 1) * w2 - (1.5 * LINK + MOTOR / 2) * G * cos(shoulder) - droop
    net2 = torque2 - whirl * w1**2 - droop
    det = m11 * m22 - m12**2
    return [w1, (m22 * net1 - m12 * net2) / det, w2, (m11 * net2 - m12 * net1) / det, u[0], u[1]]


PLANT = Plant(
    source="Embotech FORCESPRO, RobotArmRTI example",
    dt=0.1,
    horizon=20,
    steps=80,
    substeps=2,
    start=[-0.4, 0.0, 0.4, 0.0, 0.0, 0.0],
    dynamics=_rates,
    target=lambda k: [1.2, 0, -1.2, 0, 0, 0] if k < 40 else [-1.2, 0, 1.2, 0, 0, 0],
    q=[1000, 0.1, 1000, 0.1, 0.01, 0.01],
    r=[0.01, 0.01],
    u_min=[-200, -200],
    u_max=[200, 200],
    x_min=[-pi, -100, -pi, -100, -100, -100],
    x_max=[pi, 100, pi, 100, 70, 70],
)
