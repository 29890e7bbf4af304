"""A linear laboratory helicopter. State: elevation, pitch, their rates, their integrals. Inputs: two rotor voltages.
The limits on squared rates are written as bounds. Integral weights are multiplied by dt;
the period is 0.1 s, not 10 ms."""

from typing import Any

import numpy as np
from plant import INF, Plant

DT = 0.1
Q = np.array([100.0, 100, 10, 10, 400, 200])


def _dynamics(x: Any, u: Any) -> Any:
    both, apart = u[0] + u[1], u[0] - u[1]
    return [x[2], x[3] + 0.01 * apart, 0.19 * both, 1.32 * apart, x[0], x[1]]


PLANT = Plant(
    source="GRAMPC, examples/Helicopter",
    dt=DT,
    horizon=30,
    steps=110,
    start=[0.5, 0.5, 0.0, 0.0, 0.0, 0.0],
    linear=True,
    dynamics=_dynamics,
    target=lambda k: [0.0] * 6,
    q=(DT * Q).tolist(),
    r=[DT * 0.001] * 2,
    terminal=np.diag((1 + DT) * Q),
    u_min=[-1, -1],
    u_max=[3, 3],
    x_min=[-INF, -INF, -0.44, -0.6, -INF, -INF],
    x_max=[INF, INF, 0.44, 0.6, INF, INF],
)
