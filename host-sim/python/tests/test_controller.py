"""The calls of a controller, and the arrays that they take."""

import copy

import casadi as ca
import numpy as np
import pytest
from conftest import pendulum, tank

import mbal

PATH = np.c_[np.arange(20) % 2, np.zeros(20, int)]


def cold(controller, state, targets, **options):
    controller.reset()
    return controller.step(state, targets, **options)


@pytest.mark.parametrize(
    ("state", "targets"),
    [
        (np.array([1, -2]), PATH),
        (np.array([[1.0], [-2]]), np.asfortranarray(PATH, np.float32)),
        (np.array([-2.0, 7, 1])[::-2], np.repeat(PATH, 2, axis=0)[::2]),
        (np.array([[1, -2]], ">f8"), np.r_[PATH, PATH]),
        (ca.DM([1, -2]), ca.DM(PATH)),
    ],
)
def test_an_array_is_read_by_its_shape(controller, state, targets):
    expected = cold(controller, [1.0, -2.0], PATH.astype(float).tolist())
    found = cold(controller, state, targets)
    assert list(found.start) == [1, -2] and np.array_equal(found.inputs, expected.inputs)
    assert not np.array_equal(found.inputs, cold(controller, state, PATH[0]).inputs)


def test_a_flat_array_is_a_path_for_one_state():
    controller = mbal.Controller(tank(), horizon=5)
    assert np.array_equal(cold(controller, 0, [0, 1, 2]).inputs, cold(controller, [0], [[0], [1], [2], [2]]).inputs)


@pytest.mark.parametrize(
    ("state", "targets", "words"),
    [
        ([0, 0, 0], [0, 0], r"state must have shape \(2,\), not \(3,\)"),
        (0, [0, 0], "state must have shape"),
        ([0, 1j], [0, 0], "real numbers"),
        ([0, 0], None, "real numbers"),
        ([0, 0], PATH.T, "transpose it"),
        ([0, 0], np.zeros((0, 2)), "rows of 2"),
        ([0, 0], [[0, 0], [0]], "rows of one length"),
    ],
)
def test_a_wrong_array_is_named(controller, state, targets, words):
    with pytest.raises(mbal.ModelError, match=words):
        controller.step(state, targets)


def test_controllers_and_solutions_share_nothing(controller):
    other = mbal.Controller(pendulum(), horizon=20)
    alone = [cold(controller, [0.7, 0], [0, 0]), controller.step([0.6, -0.1], [0, 0])]
    kept = alone[0].states.copy()
    cold(controller, [0.7, 0], [0, 0])
    other.settings = mbal.Settings(budget=1)
    other.step([-1, 3], [1, 0])
    assert np.array_equal(controller.step([0.6, -0.1], [0, 0]).inputs, alone[1].inputs)
    assert np.array_equal(alone[0].states, kept)
    with pytest.raises(TypeError, match="make another"):
        copy.copy(controller)


def test_each_setting_counts(controller):
    model, simulation = pendulum(x_min=[-9, -0.5]), mbal.Simulation([0.7, 0], 40, noise=0.005)
    changes = dict(budget=1, tolerance=0.5, feasibility=0.3, stiffness=2)
    usual = simulation.run(mbal.Controller(model, 20)).inputs
    for name, value in changes.items():
        changed = mbal.Controller(model, 20, settings=mbal.Settings(**{name: value}))
        assert not np.array_equal(simulation.run(changed).inputs, usual), name
    # The modified barrier takes a linear plant off its fast path.
    both = [mbal.Controller(tank(), 5, settings=mbal.Settings(barrier=name)) for name in ("shifted", "modified")]
    shifted, modified = (one.step(-150, 0) for one in both)
    assert shifted.iterations != modified.iterations or not np.array_equal(shifted.inputs, modified.inputs)
    with pytest.raises(AttributeError):
        controller.budget = 3
    with pytest.raises(mbal.ModelError, match="budget must be a whole number"):
        mbal.Settings(budget=-1)


def test_statuses(controller):
    assert cold(controller, [0.7, 0], [0, 0]).status == "solved"
    assert cold(controller, [0.7, 0], [0, 0], deadline=0).status == mbal.Status.INTERRUPTED
    lost = controller.step([np.nan, 0], [0, 0])
    assert lost.status == "not-finite" and abs(lost.input[0]) <= 8


def test_a_guess_is_where_the_step_starts(controller):
    controller.settings, inputs = mbal.Settings(budget=0), np.linspace(-1, 1, 20)
    controller.guess(inputs)
    assert controller.step([3.1, 0], [0, 0]).inputs.ravel() == pytest.approx(inputs, abs=1e-6)
    with pytest.raises(mbal.ModelError, match="each of 20 stages, not 3"):
        controller.guess(inputs, np.zeros((3, 2)))
    with pytest.raises(mbal.ModelError, match="not a finite number"):
        controller.set_last_input(np.inf)
