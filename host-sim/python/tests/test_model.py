"""What needs no build: mistakes, linearity and matrices."""

import math

import casadi as ca
import control
import numpy as np
import pytest
import scipy.signal
from conftest import pendulum

import mbal
from mbal import _codegen

x, u, p, k = ca.SX.sym("x", 2), ca.SX.sym("u"), ca.SX.sym("p"), ca.SX.sym("k")


def make(**changes):
    options = dict(x=x, u=u, dt=0.1, rate=[x[1], u], q=1, r=1, parameters={"p": (p, 1)}, stage=k)
    return mbal.Model(**options | changes)


def rust(model):
    return _codegen.model(model._problem, 10, model._problem.parameters, mbal.Settings())


@pytest.mark.parametrize(
    ("changes", "words"),
    [
        (dict(q=[1, 2, 3]), "q must be a vector of 2"),
        (dict(q=[1]), "q must be a vector of 2"),
        (dict(q=[[1, 1], [1, 2]]), "diagonal.*mbal.squared"),
        (dict(r="1"), "r must be real numbers"),
        (dict(q=[np.nan, 1]), "constant nan"),
        (dict(rate=[x[1], 1e39 * u]), "float32 cannot hold"),
        (dict(rate=x[0]), "rate must be a vector of 2"),
        (dict(rate=[x[1], ca.SX.sym("mass")]), "free symbol mass: put it in"),
        (dict(rate=[x[1], ca.erfinv(u)]), "`erfinv`, which has no Rust form"),
        (dict(rate=ca.MX.sym("y", 2)), "use one kind"),
        (dict(next=x), "either rate"),
        (dict(x=2 * x), "x must be plain symbols"),
        (dict(x=ca.SX.sym("x", 33)), "1 to 32"),
        (dict(u=x[0]), "stands twice"),
        (dict(dt=0), "dt must be a finite number above zero"),
        (dict(dt=2 * p), "a parameter of its own"),
        (dict(delay=p, parameters={"p": (p, -1)}), "delay must be a finite number of zero or more"),
        (dict(terminal=p * np.eye(2)), "make all of it a parameter"),
        (dict(u_max=x[0]), "u_max cannot depend on x.*mbal.within"),
        (dict(integrator="rk5"), "one of 'rk4'"),
        (dict(integrator="euler", slopes="rk4"), "slopes must be one of 'euler'"),
        (dict(rate=None, next=x, substeps=2), "apply to rate"),
        (dict(rate=[x[1], u**2], solver="admm"), "linear"),
        (dict(x_price=3), "has neither"),
        (dict(lqr_about=[0, 0]), "needs terminal"),
        (dict(terminal=[1, 2]), "2 by 2 matrix"),
        (dict(terms=[x[0] < 1]), "must come from mbal.within"),
        (dict(terms=[mbal.within(u, 0, 1, last=True)]), "last stage has none"),
        (dict(parameters={"p": (p, np.inf)}, u_max=p, r=p), "'p' must be finite in float32, not inf"),
        (dict(parameters={"p": (p, np.nan)}, u_max=p), "'p' must be finite in float32, not nan"),
        (
            dict(rate=[x[1], sum(ca.sin(i * u) for i in range(4000))]),
            "takes 11,99. operations, and the limit is 10,000",
        ),
        (dict(parameters={"p": p}), "a symbol and a value"),
        (dict(parameters={"p": (p, [1, 2])}), r"shape \(1,\)"),
        (dict(angles=[2]), "from 0 to 1, not 2"),
        (dict(terms=[mbal.within(x[0] <= 1, high=1)]), r"is a comparison.*within\(a, high=1\)"),
        (dict(terms=[mbal.squared(x[0], 1, last="no")]), "last must be True or False"),
        (dict(rate=[x[1], math.sin(x[0])]), "rate has the constant nan.*use CasADi's"),
        (dict(rate=ca.Function("f", [x, u], [x])), "call it"),
        (dict(x_max=[1, None]), "inf for no bound"),
        (dict(rate=None, next=x, stretch=[1, 2]), "stretch needs rate"),
    ],
)
def test_a_mistake_is_named(changes, words):
    with pytest.raises(mbal.ModelError, match=words):
        rust(make(**changes))


def test_a_limit_with_no_bound_is_refused():
    with pytest.raises(mbal.ModelError, match="no bound"):
        mbal.within(x[0] <= 1)
    assert "Term::within" in rust(make(terms=[mbal.within(x[0], -math.inf, math.inf)]))


def test_the_cures_for_a_table_and_a_solve_work_with_mx():
    y, v = ca.MX.sym("y", 2), ca.MX.sym("v", 2)
    mass = ca.blockcat([[2, y[0]], [y[0], 3]])
    with pytest.raises(mbal.ModelError, match="symbolicqr"):
        mbal.Model(y, v, dt=0.1, rate=ca.solve(mass, v), q=1, r=1)
    t = ca.SX.sym("t")
    table = ca.Function("table", [t], [ca.pw_lin(t, ca.DM([0, 1, 2]), ca.DM([0, 1, 4]))])
    model = mbal.Model(y, v, dt=0.1, rate=ca.solve(mass, v, "symbolicqr") + table(y[1]), q=1, r=1)
    rate = model._problem.symbols.function(model._problem.dynamics)([1, 1.5], [5, 0], [], 0, 0)
    assert np.allclose(rate.full(), [[3 + 2.5], [-1 + 2.5]]) and "f32::from(" in rust(model)


def test_an_interpolant_is_refused():
    y, v = ca.MX.sym("y"), ca.MX.sym("v")
    table = ca.interpolant("table", "linear", [[0, 1, 2]], [0, 1, 4])
    with pytest.raises(mbal.ModelError, match="no Rust form"):
        mbal.Model(y, v, dt=0.1, rate=table(y) + v, q=1, r=1)


@pytest.mark.parametrize(
    ("force", "linear"),
    [
        (2 * u - x[0] / 3 + 1, True),
        (ca.sin(p) * u / (1 + p), True),
        (u * x[0], False),
        (u - ca.sign(x[1]), False),
        (ca.if_else(x[0] > 0, u, 2 * u), False),
        (u + k, False),
    ],
)
def test_linearity_is_found(force, linear):
    model = make(rate=[x[1], force])
    assert model.is_linear == linear == ("Linear<Rk4>" in rust(model))


@pytest.mark.parametrize(
    ("changes", "text"),
    [
        (dict(integrator="implicit", substeps=3), "= Linear<Substeps<Implicit, 3>>;"),
        (dict(slopes="midpoint"), "= Approximate<Rk4, Midpoint>;"),
        (dict(solver="newton"), "= Rk4;"),
        (dict(solver="real-time"), "= RealTime<Linear<Rk4>>;"),
        (dict(parameters={"p": (p, np.inf)}, u_max=p), "parameters: [f32::INFINITY]"),
        (dict(terms=[mbal.within(x[0], -x[1], 2)]), "Term::within(x[0] + x[1], 0.0, f32::INFINITY)"),
        (dict(terms=[mbal.within(x[0], -x[1], 2)]), "Term::within(x[0], f32::NEG_INFINITY, 2.0)"),
        (dict(terms=[mbal.within(x, high=u, price=3)]), "Term::within(x[1] - u[0], f32::NEG_INFINITY, 0.0).soft(3.0)"),
        (dict(solver="admm"), "= Admm<Rk4>;"),
        (dict(period=0.01, delay=0.195), "= Delayed<Linear<Rk4>, 20>;"),
        (dict(period=0.01, delay=0.02), "Timing::new().period(0.01).delay(0.02)"),
        (dict(dt=2, period=p), "Timing::new().period(self.parameters[0])\n"),
        (dict(x_max=[1, np.inf], x_price=5), ".soft([5.0, 5.0])"),
        (dict(change_max=2, change_min=-1), ".change([-1.0], [2.0])"),
        (dict(q=np.diag([3, 4])), "Weights::new([3.0, 4.0], [1.0])"),
        (dict(q=ca.diag(ca.DM([3, 4]))), "Weights::new([3.0, 4.0], [1.0])"),
        (dict(q=p * ca.DM.eye(2)), "Weights::new([self.parameters[0], self.parameters[0]], [1.0])"),
        (dict(terminal=p), "Terminal::Scaled(self.parameters[0])"),
        (dict(terminal="lqr", lqr_about=[1, 2]), "Terminal::LqrAbout([1.0, 2.0])"),
        (dict(angles=[1]), "Rotations::new().angle(1)"),
        (dict(terms=[mbal.cone(x, u, price=4)]), "Term::cone([x[0], x[1]], u[0]).soft(4.0)"),
    ],
)
def test_an_option_reaches_the_rust(changes, text):
    assert text in rust(make(**changes))


def test_mx_gives_the_same_rust_as_sx():
    assert rust(pendulum(ca.MX)) == rust(pendulum(ca.SX))


@pytest.mark.filterwarnings("error")
def test_a_system_whose_time_is_unspecified_brings_a_warning():
    matrices, options = ([[0]], [[1]], [[1]], [[0]]), dict(dt=0.1, q=1, r=1)
    with pytest.warns(UserWarning, match="dt is None.*taken as continuous"):
        mbal.Model.from_system(control.ss(*matrices, None), **options)
    for continuous in (control.ss(*matrices, 0), scipy.signal.StateSpace(*matrices)):
        assert mbal.Model.from_system(continuous, **options).is_linear


def test_matrices_and_systems_give_the_exact_hold():
    a, b, weights = [[0, 1], [0, 0]], [0, 1], dict(q=1, r=1)
    held = np.asfortranarray([[1, 0.5], [0, 1]]), [[0.125], [0.5]]
    models = [
        mbal.Model.from_matrices(a, b, dt=0.5, discrete=False, **weights),
        mbal.Model.from_matrices(*held, dt=0.5, discrete=True, **weights),
        mbal.Model.from_system(control.ss(a, b, [1, 0], 0), dt=0.5, **weights),
        mbal.Model.from_system(control.ss(*held, [1, 0], 0, 0.5), **weights),
    ]
    for problem in (model._problem for model in models):
        after = problem.symbols.function(problem.dynamics)([1, 2], 4, [], 0, 0)
        assert np.allclose(after.full(), [[2.5], [4]]) and problem.scheme == "Linear<Discrete>"
        assert problem.seconds({}).dt == 0.5
    with pytest.raises(mbal.ModelError, match=r"sampled every 0\.5"):
        mbal.Model.from_system(control.ss(*held, [1, 0], 0, 0.5), dt=0.1, **weights)
    with pytest.raises(mbal.ModelError, match="discrete must be True or False"):
        mbal.Model.from_matrices(a, b, dt=0.5, discrete="False", **weights)
    with pytest.raises(mbal.ModelError, match="as many rows"):
        mbal.Model.from_matrices(a, [[0, 1]], dt=0.5, discrete=True, **weights)
