"""The closed loop, its disturbances and its plot."""

import numpy as np
import pytest
from conftest import pendulum, tank
from scipy.integrate import solve_ivp

import mbal


@pytest.fixture
def level():
    return mbal.Controller(tank(), horizon=5)


def test_the_default_plant_follows_the_equations(controller):
    run = mbal.Simulation([0.7, 0], 100).run(controller)
    torque = run.inputs[0, 0]
    exact = solve_ivp(lambda _, x: [x[1], 9.81 * np.sin(x[0]) + torque], (0, 0.05), [0.7, 0], rtol=1e-10, atol=1e-12)
    assert run.states[1] == pytest.approx(exact.y[:, -1], abs=1e-7) and abs(run.states[-1]).max() < 1e-3
    assert run.cost == pytest.approx(0.5 * (run.states**2 @ [10, 1]).sum() + 0.05 * (run.inputs**2).sum())
    assert run.violation == 0 and str(run).startswith("100 steps (100 solved)")


def test_pushes_delay_and_gains_reach_the_plant(level):
    run = mbal.Simulation(1, 10, pushes={4: 2}, delay=0.625, gains=0.5).run(level)
    states, sent = run.states.ravel(), np.r_[0, 0, run.inputs.ravel()]
    acting = 0.5 * (0.75 * sent[1:-2] + 0.25 * sent[:-3])
    assert states[1:] == pytest.approx(0.9 * states[:-1] + 0.1 * acting + 2 * (np.arange(1, 10) == 4))


def test_noise_has_its_size_and_its_seed(level):
    runs = [mbal.Simulation(0, 1000, plant=lambda x, u: x, noise=0.1, seed=seed).run(level) for seed in (1, 1, 2)]
    assert np.std(runs[0].inputs / level.gain()) == pytest.approx(0.1, rel=0.1) and not runs[0].states.any()
    assert np.array_equal(runs[0].inputs, runs[1].inputs) and not np.array_equal(runs[0].inputs, runs[2].inputs)


def test_the_controller_sees_the_targets_ahead_only_with_preview(level):
    ahead, blind = (mbal.Simulation(0, 4, target=lambda t: 2 * t, preview=on).run(level) for on in (True, False))
    level.reset()
    assert ahead.inputs[0] == level.step(0, [1, 2, 3, 4, 5]).input and blind.inputs[0] == 0
    assert list(ahead.targets.ravel()) == [0, 1, 2, 3]


def test_a_parameter_can_change_during_a_run(level):
    simulation = mbal.Simulation(1, 2, plant=lambda x, u: x, before_step=lambda k, c: c.set_parameters(weight=1 + k))
    run = simulation.run(level)
    assert run.cost == pytest.approx(0.5 * (1 + 2) + 0.05 * (run.inputs**2).sum())
    assert level.get_parameters()["weight"] == [1]


@pytest.mark.parametrize(
    ("changes", "words"),
    [
        (dict(sensor_noise=0.5), "for a Loop.*noise="),
        (dict(target=np.nan), "target must be finite"),
        (dict(preview="no"), "preview must be True or False"),
        (dict(pushes=[(1, 2)]), "pushes must give"),
        (dict(seed=-1), "seed must be a whole number"),
        (dict(plant=tank()), "plant must be a function"),
    ],
)
def test_a_mistake_is_named(level, changes, words):
    with pytest.raises(mbal.ModelError, match=words):
        mbal.Simulation(0, 3, **changes).run(level)


def test_a_plant_that_blows_up_leaves_the_run_so_far(level):
    with pytest.raises(mbal.SimulationError, match="at step 3") as raised:
        mbal.Simulation(0, 10, plant=lambda x, u: x + (1 if x < 2 else np.inf)).run(level)
    assert list(raised.value.run.states.ravel()) == [0, 1, 2]
    with pytest.raises(mbal.ModelError, match="step of a push"):
        mbal.Simulation(0, 10, pushes={10: 1}).run(level)


def test_the_plot_has_each_variable_and_the_bounds_in_play(controller, tmp_path):
    run = mbal.Simulation([0.7, 0], 40).run(controller)
    panels = run.plot(tmp_path / "run.png").axes
    assert [panel.get_ylabel() for panel in panels] == ["x_0", "x_1", "u", "iterations"]
    assert np.array_equal(panels[0].lines[0].get_ydata(), run.states[:, 0])
    assert list(panels[2].lines[1].get_ydata()) == [-8] * 40
    assert (tmp_path / "run.png").read_bytes().startswith(b"\x89PNG")


def test_uneven_stages_and_a_delay_set_the_targets_times_and_an_angle_goes_the_short_way():
    controller, asked = mbal.Controller(pendulum(stretch=[1, 3], delay=0.01, angles=[0]), horizon=4), []
    run = mbal.Simulation([2 * np.pi + 0.1, 0], 60, target=lambda t: asked.append(t) or [0, 0]).run(controller)
    assert asked[:5] == pytest.approx([0, 0.06, 0.21, 0.36, 0.51])
    assert run.states[-1] == pytest.approx([2 * np.pi, 0], abs=0.01)
    errors = run.states - [2 * np.pi, 0]
    assert run.cost == pytest.approx(0.5 * (errors**2 @ [10, 1]).sum() + 0.05 * (run.inputs**2).sum())
