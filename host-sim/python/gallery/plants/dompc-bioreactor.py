"""A fed-batch bioreactor makes as much product as it can. State: biomass, substrate and product concentration, volume.
Input: feed flow. Nominal parameters; the reward counts at stages 1 to N."""

from typing import Any

from plant import INF, Plant


def _dynamics(x: Any, u: Any) -> Any:
    cells, food, product, volume = x
    growth = 0.02 * food / (0.05 + food + food**2 / 5) * cells
    made, dilution = 0.004 * cells, u[0] / volume
    return [
        growth - dilution * cells,
        dilution * (200 - food) - growth / 0.5 - made / 1.2,
        made - dilution * product,
        u[0],
    ]


PLANT = Plant(
    source="do-mpc, examples/batch_reactor",
    dt=1.0,
    horizon=20,
    steps=150,
    substeps=4,
    start=[1.0, 0.5, 0.0, 120.0],
    dynamics=_dynamics,
    target=lambda k: [0.0] * 4,
    q=[0] * 4,
    r=[0],
    change_weight=[2.0],
    economic=lambda x, u: -x[2],
    u_min=[0],
    u_max=[0.2],
    x_min=[0, -0.01, 0, 0],
    x_max=[3.7, INF, 3, INF],
)
