"""The real-time iteration from Python: alone, in a loop, in C and on the meter."""

import numpy as np
import pytest
from conftest import pendulum
from test_export import sketches

import mbal

pytestmark = pytest.mark.slow


@pytest.fixture
def following():
    return mbal.Controller(pendulum(solver="real-time"), horizon=20)


def test_a_simulation_primes_it_and_it_flies_as_the_converged_controller_does(following, controller):
    task = mbal.Simulation([0.7, 0], 60)
    run = task.run(following)
    assert set(run.statuses) == {"tracking"} and run.cost < 1.01 * task.run(controller).cost
    following.reset()
    assert following.step([0.7, 0], [0, 0]).status == "lost"


def test_anticipating_changes_no_answer(following):
    run = mbal.Simulation([0.7, 0], 10).run(following)
    following.reset()
    assert following.prime(run.states[0], [0, 0]).status == "solved"
    for state, expected in zip(run.states, run.inputs, strict=False):
        following.anticipate([0, 0])
        assert following.step(state, [0, 0]).input == expected


def test_its_worst_step_is_its_mean_whatever_it_is_given(following):
    cost = mbal.cost(following, mbal.Simulation([0.7, 0], 30, noise=0.01))
    assert cost.worst_cycles < 1.05 * cost.mean_cycles and cost.worst_cycles <= cost.bound_cycles
    assert cost.bound_cycles < 1.25 * cost.mean_cycles and cost.latency_cycles < 0.5 * cost.bound_cycles
    assert "hostile inputs" in str(cost)


def test_a_loop_leaves_no_offset(following):
    model = following.model
    tuning = dict(state=[0, 0], deviation=0.1, process_noise=1e-4, sensor_noise=1e-3, input_bias=0.02)
    loop = mbal.Loop(following, mbal.Estimator(model, model.x[0], **tuning))
    run = mbal.Simulation([0.1, 0], 200, target=[0.3, 0], gains=0.8).run(loop)
    assert run.states[-1] == pytest.approx([0.3, 0], abs=1e-3) and run.statuses[-1] == "tracking"


def test_the_sketch_primes_it_and_gives_pythons_bits(following, tmp_path):
    library, state, expected = mbal.export_arduino(following, tmp_path / "rover"), [0.1, 0], []
    following.prime(state, [0, 0])
    for _ in range(10):
        solution = following.step(state, [0, 0])
        state = solution.states[0]
        expected.append(np.array(solution.input, ">f4").tobytes().hex())
    assert all(printed == expected for printed in sketches(library, tmp_path))
