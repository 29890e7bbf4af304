"""A Dubins car shifted 1.5 m sideways in a narrow lane, each plan ending on the goal. State: x, y, heading. Inputs:
speed, turn rate. The source plans once, with 100 stages over the same 3 s; here the horizon recedes, and the car
starts turned by 0.2 rad to break the tie between going forwards and backwards."""

from casadi import cos, sin
from numpy import eye
from plant import INF, Plant

DT, GOAL = 0.05, [0.0, 1.5, 0.0]

PLANT = Plant(
    source="Altro.jl, problems/dubins_car.jl, parallel_park (Howell, Jackson and Manchester 2019)",
    dt=DT,
    horizon=60,
    steps=100,
    start=[0.0, 0.0, 0.2],
    dynamics=lambda x, u: [u[0] * cos(x[2]), u[0] * sin(x[2]), u[1]],
    target=lambda k: GOAL,
    q=[DT * 1e-2] * 3,
    r=[DT * 1e-2] * 2,
    terminal=100 * eye(3),
    u_min=[-2, -2],
    u_max=[2, 2],
    x_min=[-0.25, -0.001, -INF],
    x_max=[0.25, 1.501, INF],
    final_limits=lambda x: [(x[i], GOAL[i], GOAL[i]) for i in range(3)],
)
