"""Three discs on torsion springs between two fast motors; the middle disc follows steps it sees coming. State: three
angles, three rates, two motor angles. Inputs: motor set points. Start and steps are the source's seeded draws, rounded;
the state is known, not estimated."""

from typing import Any

from plant import Plant

INERTIA, LAG = 2.25e-4, 0.01
SPRINGS, DAMPERS = [2.697e-3, 2.66e-3, 3.05e-3, 2.86e-3], [6.78e-5, 8.01e-5, 8.82e-5]
STEPS = {
    0: 0.0,
    16: 0.527,
    21: -1.376,
    24: -0.024,
    34: -0.257,
    56: -0.94,
    65: 0.529,
    73: 1.048,
    81: -0.88,
    86: -1.016,
    92: -0.053,
    103: 1.244,
    129: 0.016,
    137: -1.198,
    176: 0.229,
}


def _dynamics(x: Any, u: Any) -> Any:
    chain = [x[6], *x[:3], x[7]]
    torque = [spring * (chain[i + 1] - chain[i]) for i, spring in enumerate(SPRINGS)]
    spin = [(torque[i + 1] - torque[i] - DAMPERS[i] * x[3 + i]) / INERTIA for i in range(3)]
    return [*x[3:6], *spin, (u[0] - x[6]) / LAG, (u[1] - x[7]) / LAG]


PLANT = Plant(
    source="do-mpc, examples/rotating_oscillating_masses_mhe_mpc",
    dt=0.1,
    horizon=20,
    steps=200,
    substeps=8,
    linear=True,
    dynamics=_dynamics,
    start=[0.172, -0.012, 0.325, -0.469, 0.308, 0.066, -0.202, -0.453],
    target=lambda k: [0.0, STEPS[max(at for at in STEPS if at <= k)]] + [0.0] * 6,
    preview=True,
    q=[0, 2] + [0] * 6,
    r=[0, 0],
    terminal=0.0,
    change_weight=[0.02, 0.02],
    u_min=[-5, -5],
    u_max=[5, 5],
)
