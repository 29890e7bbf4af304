"""Six unit masses on undamped unit springs between two walls. State: displacements, velocities. Inputs: tensions
between three pairs. The source shakes them at random from rest; here two start displaced by 3.5 and nothing shakes.
The figures are from a port of the authors' example, with the paper's period and horizon from memory."""

import numpy as np
from plant import Plant
from scipy.linalg import expm

DT = 0.5
RATES = np.zeros((15, 15))
RATES[:6, 6:12] = np.eye(6)
RATES[6:12, :6] = np.eye(6, k=1) + np.eye(6, k=-1) - 2 * np.eye(6)
RATES[6:12, 12:] = [[1, 0, 0], [-1, 0, 0], [0, 1, 0], [0, 0, 1], [0, -1, 0], [0, 0, -1]]
STEP = expm(DT * RATES)[:12]

PLANT = Plant(
    source="after Wang and Boyd, Fast model predictive control using online optimization (2010)",
    dt=DT,
    horizon=30,
    steps=80,
    start=[3.5, 3.5] + [0.0] * 10,
    dynamics=lambda x, u: list(STEP @ (x + u)),
    discrete=True,
    linear=True,
    target=lambda k: [0.0] * 12,
    q=[1] * 12,
    r=[1] * 3,
    u_min=[-0.5] * 3,
    u_max=[0.5] * 3,
    x_min=[-4] * 12,
    x_max=[4] * 12,
)
