"""A model car with Pacejka tyres moves 1 m sideways from a crawl, where its slip dynamics are stiff.
State: x, y, heading, forward and side speed, yaw rate. Inputs: steering angle, motor duty.
The duty before the start is 0.2, which holds the speed, not zero."""

from typing import Any

from casadi import atan, atan2, cos, sin
from plant import Plant

MASS, INERTIA, FRONT, REAR = 5.692, 0.204, 0.178, 0.147


def _dynamics(x: Any, u: Any) -> Any:
    _, _, heading, ahead, aside, yaw = x
    steer, duty = u
    front = 134.585 * sin(0.085 * atan(9.242 * (steer - atan2(aside + FRONT * yaw, ahead))))
    rear = 159.919 * sin(0.133 * atan(17.716 * atan2(REAR * yaw - aside, ahead)))
    drive = (20 - 6.92e-7 * ahead) * duty - 0.67 * ahead**2 - 3.99
    return [
        ahead * cos(heading) - aside * sin(heading),
        ahead * sin(heading) + aside * cos(heading),
        yaw,
        (drive - front * sin(steer)) / MASS + aside * yaw,
        (rear + front * cos(steer)) / MASS - ahead * yaw,
        (FRONT * (front * cos(steer) - drive * sin(steer)) - REAR * rear) / INERTIA,
    ]


PLANT = Plant(
    source="do-mpc, examples/dynamic_bicycle_model (after Cataffo et al., IEEE SMC 2022)",
    dt=0.1,
    horizon=10,
    steps=40,
    substeps=40,
    start=[0.0, 0.0, 0.0, 0.1, 0.0, 0.0],
    dynamics=_dynamics,
    target=lambda k: [0.0, 1.0, 0.0, 0.0, 0.0, 0.0],
    q=[0, 2, 0, 0, 0, 0],
    r=[0, 0],
    change_weight=[2e-3, 2e-3],
    rest=[0.0, 0.2],
    u_min=[-2, 0],
    u_max=[2, 1],
    x_min=[-5e4, -2, -0.78, 0.1, -1, -0.2],
    x_max=[5e4, 2, 0.78, 5, 1, 0.2],
)
