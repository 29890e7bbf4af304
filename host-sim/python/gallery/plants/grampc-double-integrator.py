"""A double integrator that must end each plan at the origin, with no cost on the state. State: position, speed.
Input: acceleration. The source's free final time is fixed at its first guess, 5.25 s; the weight is times dt."""

from plant import INF, Plant

DT = 0.105

PLANT = Plant(
    source="GRAMPC, examples/Double_Integrator (the OCP variant, with a speed limit)",
    dt=DT,
    horizon=50,
    steps=140,
    start=[-1.0, -1.0],
    linear=True,
    dynamics=lambda x, u: [x[1], u[0]],
    target=lambda k: [0.0, 0.0],
    q=[0, 0],
    r=[2 * DT * 0.1],
    u_min=[-1],
    u_max=[1],
    x_max=[INF, 0.5],
    final_limits=lambda x: [(x[0], 0.0, 0.0), (x[1], 0.0, 0.0)],
)
