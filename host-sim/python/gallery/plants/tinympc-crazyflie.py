"""A Crazyflie linearised at hover, at 20 Hz. State: position, Rodrigues parameters, velocity, body rates. Inputs: four
motor commands less hover. The terminal weight is LQR's, without the ADMM penalty that TinyMPC adds to Q and R."""

import numpy as np
from plant import Plant

A = np.eye(12) + np.diag([0.05] * 3 + [0.025] * 3, 6)
A[[0, 0, 6, 6], [4, 10, 4, 10]] = LEAN = np.array([0.024525, 0.0002044, 0.981, 0.0122625])
A[[1, 1, 7, 7], [3, 9, 3, 9]] = -LEAN
B = [
    [-0.0007069, 0.0007773, 0.0007091, -0.0007795],
    [0.0007034, 0.0007747, -0.0007042, -0.0007739],
    [0.0052554] * 4,
    [-0.1720966, -0.1895213, 0.1722891, 0.1893288],
    [-0.1729419, 0.190174, 0.1734809, -0.1907131],
    [0.0123423, -0.0045148, -0.0174024, 0.0095748],
    [-0.056552, 0.0621869, 0.0567283, -0.0623632],
    [0.0562756, 0.0619735, -0.0563386, -0.0619105],
    [0.2102143] * 4,
    [-13.7677303, -15.1617018, 13.7831318, 15.1463003],
    [-13.8353509, 15.2139209, 13.8784751, -15.2570451],
    [0.9873856, -0.361182, -1.392188, 0.7659845],
]

PLANT = Plant(
    source="TinyMPC, examples/quadrotor_hovering.cpp (Nguyen et al. 2024)",
    dt=0.05,
    horizon=9,
    steps=100,
    start=[0, 1, 0, 0.2, 0, 0, 0.1, 0, 0, 0, 0, 0],
    dynamics=lambda x, u: list(np.c_[A, B] @ (x + u)),
    discrete=True,
    linear=True,
    target=lambda k: [0, 0, 2] + [0] * 9,
    q=[100, 100, 100, 4, 4, 400, 4, 4, 4, 2.0408163, 2.0408163, 4],
    r=[4] * 4,
    terminal="lqr",
    u_min=[-0.5] * 4,
    u_max=[0.5] * 4,
    x_min=[-5] * 12,
    x_max=[5] * 12,
)
