"""The unstable AFTI-F16 pitched up 10 degrees. State: forward speed, attack angle, pitch rate, pitch. Inputs: elevator
and flaperon (degrees), which carry no weight. Limits are hard and all 10 moves are free, not 3. The toolbox squares its
weights. The size of the step is remembered from Bemporad, Casavola and Mosca."""

import numpy as np
from plant import INF, Plant
from scipy.linalg import expm

DT = 0.05
AB = [
    [-0.0151, -60.5651, 0, -32.174, -2.516, -13.136],
    [-0.0001, -1.3411, 0.9929, 0, -0.1689, -0.2514],
    [0.00018, 43.2541, -0.86939, 0, -17.251, -1.5766],
    [0, 0, 1, 0, 0, 0],
]
STEP = expm(DT * np.r_[AB, np.zeros((2, 6))])[:4]

PLANT = Plant(
    source="MATLAB MPC Toolbox, afti16 demo (Kapasouris, Athans and Stein 1990; Bemporad, Casavola and Mosca 1997)",
    dt=DT,
    horizon=10,
    steps=60,
    start=[0.0] * 4,
    dynamics=lambda x, u: list(STEP @ (x + u)),
    discrete=True,
    linear=True,
    target=lambda k: [0, 0, 0, 10],
    q=[0, 100, 0, 100],
    r=[0, 0],
    u_min=[-25, -25],
    u_max=[25, 25],
    x_min=[-INF, -0.5, -INF, -100],
    x_max=[INF, 0.5, INF, 100],
)
