"""A van de Vusse reactor changes set point; time in hours. State: concentrations of A and B (mol/m^3), reactor and
jacket temperature (C). Inputs: dilution (1/h), cooling (kJ/h).
Integral weights are multiplied by dt; the period is 30 s, not 1 s."""

from typing import Any

import numpy as np
from casadi import exp
from plant import Plant

DT = 30 / 3600
Q = np.array([0.2, 1.0, 0.5, 0.2])


def _dynamics(x: Any, u: Any) -> Any:
    a, b, inside, jacket = x
    kelvin = inside + 273.15
    first, side = 1.287e12 * exp(-9758.3 / kelvin), 9.043e6 * exp(-8560 / kelvin) * a**2
    heat = -3.522e-4 * (first * (4.2 * a - 11 * b) - 41.85 * side)
    return [
        u[0] * (5100 - a) - first * a - side,
        first * (a - b) - u[0] * b,
        heat + u[0] * (104.9 - inside) + 30.828 * (jacket - inside),
        0.1 * u[1] + 86.688 * (inside - jacket),
    ]


PLANT = Plant(
    source="GRAMPC, examples/Reactor_CSTR",
    dt=DT,
    time_unit=3600,
    horizon=40,
    steps=192,
    start=[2020.0, 1070.0, 100.0, 97.1],
    dynamics=_dynamics,
    target=lambda k: [1370.0, 950.0, 110.0, 108.6],
    q=(2 * DT * Q).tolist(),
    r=[2 * DT * 0.5, 2 * DT * 5e-3],
    terminal=np.diag(2 * (1 + DT) * Q),
    rest=[5.0, -1190.0],
    u_min=[3, -9000],
    u_max=[35, 0],
)
