"""Each different model takes seconds to build, so the tests share these."""

import subprocess
from pathlib import Path

import casadi as ca
import pytest

import mbal

CHECKOUT = Path(__file__).parents[3]
# It would end a comment in C, a line in Rust and a string in both.
ODD_NAME = 'top */ "speed"\n??/ @name@ \\'


def output(*command, **options):
    done = subprocess.run(command, capture_output=True, text=True, **options)
    assert done.returncode == 0, done.stdout + done.stderr
    return done.stdout + done.stderr


def pendulum(kind=ca.SX, **changes):
    x, u = kind.sym("x", 2), kind.sym("u")
    options = dict(dt=0.05, rate=ca.vertcat(x[1], 9.81 * ca.sin(x[0]) + u), q=[10, 1], r=[0.1], u_min=[-8], u_max=[8])
    return mbal.Model(x, u, **options | changes)


def tank(a=0.9):
    """One state and one input, with a weight and a bound that can change."""
    x, u, weight, most = (ca.SX.sym(name) for name in (ODD_NAME, "flow", "weight", "most"))
    parameters = {"weight": (weight, 1), ODD_NAME: (most, 100)}
    return mbal.Model(x, u, dt=0.5, next=a * x + 0.1 * u, q=weight, r=0.1, u_max=most, parameters=parameters)


@pytest.fixture
def controller():
    return mbal.Controller(pendulum(), horizon=20)
