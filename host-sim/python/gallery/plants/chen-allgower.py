"""An unstable bilinear system with a terminal cost and a terminal ellipse. Two states, one input.
Integral weights are multiplied by dt. The start is that of a public CasADi course exercise on this example."""

import numpy as np
from plant import INF, Plant

DT, MU = 0.1, 0.5
P = np.array([[16.5926, 11.5926], [11.5926, 16.5926]])

PLANT = Plant(
    source="Chen and Allgower, Automatica 34(10), 1998: the quasi-infinite horizon example",
    dt=DT,
    horizon=15,
    steps=60,
    start=[-0.7, -0.8],
    dynamics=lambda x, u: [x[1] + u[0] * (MU + (1 - MU) * x[0]), x[0] + u[0] * (MU - 4 * (1 - MU) * x[1])],
    target=lambda k: [0.0, 0.0],
    q=[2 * DT * 0.5] * 2,
    r=[2 * DT],
    terminal=2 * P + DT * np.eye(2),
    u_min=[-2],
    u_max=[2],
    final_limits=lambda x: [(P[0, 0] * (x[0] ** 2 + x[1] ** 2) + 2 * P[0, 1] * x[0] * x[1], -INF, 0.7)],
)
