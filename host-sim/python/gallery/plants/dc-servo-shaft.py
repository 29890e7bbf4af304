"""A geared DC motor turning a load half a turn through an elastic shaft. State: load angle and rate, motor angle and
rate. Input: volts. The torque limit is hard and all 10 moves are free, not 2. The toolbox squares its weights."""

import numpy as np
from plant import Plant
from scipy.linalg import expm

DT, GEAR, ROTOR, FLUX, OHMS, BORE = 0.1, 20, 0.5, 10, 20, 0.02
POLAR = np.pi * BORE**4 / 32
SPRING, LOAD, MOST = 81.5e9 * POLAR, 25 + 7850 * POLAR, 50e6 * POLAR * 2 / BORE
AB = [
    [0, 1, 0, 0, 0],
    np.array([-SPRING, -25, SPRING / GEAR, 0, 0]) / LOAD,
    [0, 0, 0, 1, 0],
    np.array([SPRING / GEAR, 0, -SPRING / GEAR**2, -0.1 - FLUX**2 / OHMS, FLUX / OHMS]) / ROTOR,
]
STEP = expm(DT * np.r_[AB, np.zeros((1, 5))])[:4]

PLANT = Plant(
    source="MATLAB MPC Toolbox, mpcmotor demo (Bemporad and Mosca 1998)",
    dt=DT,
    horizon=10,
    steps=100,
    start=[0.0] * 4,
    dynamics=lambda x, u: list(STEP @ (x + u)),
    discrete=True,
    linear=True,
    target=lambda k: [np.pi, 0, GEAR * np.pi, 0],
    q=[10**2, 0, 0, 0],
    r=[0],
    change_weight=[0.05**2],
    u_min=[-220],
    u_max=[220],
    limits=lambda x, u: [(SPRING * (x[0] - x[2] / GEAR), -MOST, MOST)],
)
