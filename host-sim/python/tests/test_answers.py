"""The generated code against CasADi's own arithmetic, IPOPT and closed forms."""

import casadi as ca
import numpy as np
import pytest
from conftest import ODD_NAME, tank
from scipy.linalg import solve_discrete_are

import mbal


def operations(a, b):
    unary = "sin cos tan asin acos atan exp sinh cosh tanh asinh atanh expm1 log1p fabs sign erf"
    binary = "atan2 fmin fmax hypot fmod remainder copysign"
    return [
        *(getattr(ca, name)(a) for name in unary.split()),
        *(getattr(ca, name)(a, b) for name in binary.split()),
        *(f(5 * a) for f in (ca.floor, ca.ceil)),
        *(f(1 + b * b) for f in (ca.sqrt, ca.log, ca.acosh)),
        *(1 / a, 2 * a, 3 - a, a - (b - 1), a / (b * 3), -(a + b), a**3, (b * b) ** 1.5, (b * b) ** a, 2**a),
        *(a < b, a <= 0.3, a == b, a != b, 0.1 < a, ca.logic_not(a < b)),  # noqa: SIM300
        *(ca.logic_and(a > 0, b > 0), ca.logic_or(a > 0, b > 0), ca.if_else(a > 0, ca.log(a), b)),
    ]


def test_every_operation_agrees_with_casadi():
    x, u, which = ca.SX.sym("x", 2), ca.SX.sym("u"), ca.SX.sym("which")
    values = operations(x[0], x[1])
    chosen = sum(ca.if_else(which == i, value, 0) for i, value in enumerate(values))
    model = mbal.Model(x, u, dt=1, next=[chosen, u], q=[0, 1], r=1, parameters={"which": (which, 0)})
    controller, exact = mbal.Controller(model, horizon=1), ca.Function("exact", [x], values)
    for point in ([0.3125, 0.75], [-0.875, 0.25], [0.5, -1.5], [-0.25, -0.25]):
        for i, expected in enumerate(exact(point)):
            controller.set_parameters(which=i)
            found = controller.step(point, [0, 0]).states[0, 0]
            assert found == pytest.approx(float(expected), rel=1e-5, abs=1e-6), (values[i], point)


def test_formulas_at_the_edges_of_float32_have_casadis_values_and_slopes():
    x, u, which = ca.SX.sym("x", 2), ca.SX.sym("u"), ca.SX.sym("which")
    a, b = ca.vertsplit(x)
    up, down = ca.exp(a), ca.exp(-a)
    cases = [
        *((value, [200, 199]) for value in (ca.log(1 + up), ca.log1p(up), 1 / (1 + up), up / (1 + up))),
        *((value, [200, 199]) for value in ((up - down) / (up + down), up / (2 * up + ca.exp(b)), up / (1 + up) ** 2)),
        *((ca.log(down + ca.exp(-b)), point) for point in ([200, 199], [-200, -199], [1, 2])),
        *((ca.log(ca.cosh(a)), point) for point in ([-200, 0], [1e-30, 0], [0.5, 0])),
        *((value, [100, -99.5]) for value in (ca.cosh(b) / ca.cosh(a), 10**a / (1 + 10**a))),
        *((ca.sinh(a) / ca.sinh(b), point) for point in ([-200, 199], [1e-3, 0.5])),
        (ca.log(ca.expm1(a)), [200, 0]),
        (a * a / (ca.fabs(a) + 1e-50), [0, 0]),
        (ca.log1p(up), [-30, 0]),
        (ca.acosh(a), [1e30, 0]),
        (ca.atan2(a, b) * a, [1e-30, -2e-30]),
        (ca.asin(ca.fmin(a, 1)), [2, 0]),
        (ca.fmax(ca.sqrt(a), b), [-2, 3]),
        (ca.copysign(1, -a), [0, 1]),
    ]
    chosen = sum(ca.if_else(which == i, value, 0) for i, (value, _) in enumerate(cases))
    # The input adds to the value, so the gain is minus half its slope.
    model = mbal.Model(x, u, dt=1, next=[chosen + u, 0], q=[1, 0], r=1, parameters={"which": (which, 0)})
    controller = mbal.Controller(model, horizon=1)
    for i, (value, point) in enumerate(cases):
        exact, slopes = (part.full().ravel() for part in ca.Function("f", [x], [value, ca.gradient(value, x)])(point))
        controller.set_parameters(which=i)
        controller.reset()
        solution = controller.step(point, [exact[0] + 1, 0])
        assert solution.status == "solved", value
        assert solution.states[0, 0] - solution.input[0] == pytest.approx(exact[0], rel=1e-5, abs=1e-6), value
        assert not np.isfinite(slopes).all() or controller.gain()[0] == pytest.approx(-slopes / 2, abs=1e-4), value


def test_a_plan_with_every_kind_of_option_agrees_with_ipopt():
    x, u, mix, k, t = ca.MX.sym("x", 2), ca.MX.sym("u", 2), ca.MX.sym("mix", 2, 2), ca.MX.sym("k"), ca.MX.sym("t")
    matrix, terminal, lengths = np.array([[1, 0.5], [0, 2]]), np.array([[3, 1], [1, 2]]), [1, 1, 2, 2, 2, 2]
    terms = [
        mbal.squared(ca.sin(x[0]) - t, 0.5),
        mbal.minimise(0.2 * u[0]),
        mbal.within(x[0] + x[1], high=1.2 + 0.1 * t, when=k >= 4),
        mbal.within(x[1], 0.2, 0.2, last=True),
        mbal.cone(u, 1.3),
    ]
    options = dict(q=[4, 1 + k], r=0.1, rest=[0.1, 0], change_weight=0.3, change_max=[0.8, 5], u_min=[-5, -0.15])
    options |= dict(terminal=terminal, terms=terms, parameters={"mix": (mix, matrix)}, stage=k, time=t)
    model = mbal.Model(x, u, dt=0.2, rate=mix @ u - x**3, integrator="euler", stretch=[1, 1, 2], **options)
    solution = mbal.Controller(model, 6, settings=mbal.Settings(tolerance=1e-4)).step([0, 0], [2, 0.5])

    opti = ca.Opti()
    inputs, state, last, total = opti.variable(6, 2), ca.DM([0, 0]), ca.DM([0.1, 0]), 0
    for i, length in enumerate(lengths):
        now, before, after = inputs[i, :].T, lengths[max(i - 1, 0)], lengths[min(i + 1, 5)]
        state, time = state + 0.2 * length * (matrix @ now - state**3), 0.2 * sum(lengths[: i + 1])
        error = state - ca.DM([2, 0.5])
        total += length * (0.05 * ca.sumsqr(now - ca.DM([0.1, 0])) + 0.2 * now[0])
        total += 0.15 * ca.sumsqr(now - last) / before + after * 0.25 * (ca.sin(state[0]) - time) ** 2
        total += 0.5 * (ca.bilin(terminal, error, error) if i == 5 else after * ca.dot(ca.DM([4, 2 + i]), error**2))
        opti.subject_to([opti.bounded(-0.8 * before, now[0] - last[0], 0.8 * before), now[1] >= -0.15])
        opti.subject_to([ca.sumsqr(now) <= 1.3**2, *[state[0] + state[1] <= 1.2 + 0.1 * time] * (i >= 3)])
        last = now
    opti.subject_to(state[1] == 0.2)
    opti.minimize(total)
    opti.solver("ipopt", {"print_time": False}, {"print_level": 0, "sb": "yes"})
    assert solution.inputs == pytest.approx(opti.solve().value(inputs), abs=5e-3)


def lqr_gain(a, weight):
    cost = solve_discrete_are([[a]], [[0.1]], [[weight]], [[0.1]]).item()
    return -0.1 * cost * a / (0.1 + 0.01 * cost)


def test_weights_and_bounds_change_with_no_build(capfd):
    controller = mbal.Controller(tank(), horizon=5)
    capfd.readouterr()
    for weight in (1, 2.5):
        controller.set_parameters(weight=weight)
        assert controller.step(-1, 0).input == pytest.approx([-lqr_gain(0.9, weight)], rel=1e-3)
        assert controller.gain().item() == pytest.approx(lqr_gain(0.9, weight), rel=1e-3)
    controller.set_parameters(**{ODD_NAME: 0.25})
    assert controller.step(-1, 0).input == pytest.approx([0.25])
    controller.set_parameters(**{ODD_NAME: np.inf})
    assert controller.step(-1000, 0).input == pytest.approx([-1000 * lqr_gain(0.9, 2.5)], rel=1e-3)
    assert "building" not in capfd.readouterr().err


def test_the_timing_and_the_terminal_matrix_change_with_no_build():
    x, u, dt, delay, final = (
        ca.SX.sym("x", 2),
        ca.SX.sym("u"),
        ca.SX.sym("dt"),
        ca.SX.sym("delay"),
        ca.SX.sym("P", 2, 2),
    )
    parameters = {"dt": (dt, 0.1), "final": (final, np.eye(2)), "delay": (delay, 0)}
    model = mbal.Model(x, u, dt=dt, delay=delay, rate=[x[1], u], q=1, r=0.5, terminal=final, parameters=parameters)
    controller, state = mbal.Controller(model, horizon=1), np.array([1, -2])
    for h, late, weight in ((0.1, 0, np.eye(2)), (0.5, 0.25, np.array([[3, 1], [1, 2]]))):
        controller.set_parameters(dt=h, delay=late, final=weight)
        controller.reset()
        b, coasted = np.array([h * h / 2, h]), state + np.array([(late + h) * state[1], 0])
        best = -(b @ weight @ coasted) / (0.5 + b @ weight @ b)
        assert controller.step(state, [0, 0]).input == pytest.approx([best], rel=1e-4)
    run = mbal.Simulation(state, 2).run(controller)
    # The first input acts for the second half of its period.
    assert run.time[1] == 0.5 and run.states[1, 1] == pytest.approx(state[1] + 0.25 * best, rel=1e-4)
    with pytest.raises(mbal.ModelError, match=r"^dt "):
        controller.set_parameters(dt=0)
    with pytest.raises(mbal.ModelError, match=r"terminal\[1\] is negative"):
        controller.set_parameters(final=[[1, 2], [2, 1]])


def test_a_refused_change_is_undone():
    controller = mbal.Controller(tank(), horizon=5)
    with pytest.raises(mbal.ModelError, match=r"q\[0\] is negative"):
        controller.set_parameters(weight=-1)
    with pytest.raises(mbal.ModelError, match="no parameter 'mass'"):
        controller.set_parameters(weight=3, mass=1)
    assert controller.get_parameters()["weight"] == [1]
    assert controller.step(1, 0).input == pytest.approx([lqr_gain(0.9, 1)], rel=1e-3)


def test_a_changed_model_runs_its_own_library():
    controllers = {a: mbal.Controller(tank(a), horizon=5) for a in (0.9, 1.2)}
    for a, controller in controllers.items():
        assert controller.step(1, 0).input == pytest.approx([lqr_gain(a, 1)], rel=1e-3)
