"""A hanging chain of four masses beside a wall, calmed after a 1 s pull. State: positions of two free masses and the
held end, velocities of the free two. Inputs: the end's velocity. The wall is hard, not soft, and there is no noise.
Stage weights carry acados's factor dt."""

from typing import Any

import numpy as np
from casadi import sqrt
from plant import INF, Plant
from scipy.integrate import solve_ivp
from scipy.optimize import fsolve

MASS, STIFFNESS, LENGTH, DT = 0.033, 1.0, 0.033, 0.2
END = [18 * LENGTH, 0.0, 0.0]
WEIGHTS = [2.0] * 6 + [6.0] * 3 + [2.0] * 6


def _pull(a: Any, b: Any) -> Any:
    gap = [b[i] - a[i] for i in range(3)]
    return [STIFFNESS / MASS * (1 - LENGTH / sqrt(sum(d**2 for d in gap))) * d for d in gap]


def _rates(x: Any, u: Any) -> Any:
    springs = [_pull([0, 0, 0], x[0:3]), _pull(x[0:3], x[3:6]), _pull(x[3:6], x[6:9])]
    return [*x[9:], *u, *(springs[m + 1][i] - springs[m][i] - (0, 0, 9.81)[i] for m in range(2) for i in range(3))]


SAG = fsolve(lambda p: _rates([*p, *END] + [0] * 6, [0] * 3)[9:], [0.2, 0, -0.3, 0.4, 0, -0.3])
HANGING = [*SAG.round(9).tolist(), *END] + [0.0] * 6
PULLED = solve_ivp(lambda t, x: _rates(x, [-1, 1, 1]), (0, 1), HANGING, rtol=1e-10, atol=1e-12).y[:, -1]

PLANT = Plant(
    source="acados, examples/acados_python/chain_mass (Wirsching, Bock and Diehl 2006)",
    dt=DT,
    horizon=40,
    steps=40,
    substeps=2,
    start=PULLED.round(6).tolist(),
    dynamics=_rates,
    target=lambda k: HANGING,
    q=[DT * w for w in WEIGHTS],
    r=[DT * 2e-2] * 3,
    terminal=np.diag(WEIGHTS),
    u_min=[-1] * 3,
    u_max=[1] * 3,
    x_min=[-INF, -0.05, -INF] * 3 + [-INF] * 6,
)
