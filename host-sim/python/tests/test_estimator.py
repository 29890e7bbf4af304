"""The estimator against a Kalman filter in NumPy, and the loop against its target."""

import dataclasses
import functools

import casadi as ca
import numpy as np
import pytest
from conftest import output
from test_export import BOARDS, SUPPORT, emulate, gcc_flags, sketches

import mbal
from mbal._cargo import CORES

A, B = np.array([[1, 0.1], [0, 1]]), np.array([0.005, 0.1])
TUNING = dict(state=[0, 0], deviation=1, process_noise=[0.001, 0.01], sensor_noise=[0.05, 0.1])


@functools.cache
def cart():
    x, u, gain = ca.SX.sym("x", 2), ca.SX.sym("u"), ca.SX.sym("gain")
    rate, parameters = [x[1], gain * u], {"gain": (gain, 1)}
    return mbal.Model(x, u, dt=0.1, rate=rate, q=[4, 1], r=1, u_min=-2, u_max=2, parameters=parameters)


def biased(**changes):
    return mbal.Estimator(cart(), cart().x, **TUNING | dict(input_bias=0.02) | changes)


def test_it_is_the_kalman_filter_of_the_states_and_the_bias():
    estimator, random = biased(input_bias=mbal.Unknown(deviation=0.5, drift=0.02)), np.random.default_rng(0)
    a, mean, covariance = np.block([[A, B[:, None]], [0, 0, 1]]), np.zeros(3), np.diag([1, 1, 0.25])
    for step in range(50):
        readings, u, read = random.normal(size=2), random.normal(), [0, 1] if step % 3 else [0]
        c = np.eye(3)[read]
        gain = covariance @ c.T @ np.linalg.inv(c @ covariance @ c.T + np.diag(np.array([0.05, 0.1])[read] ** 2))
        mean, covariance = mean + gain @ (readings[read] - c @ mean), covariance - gain @ c @ covariance
        assert estimator.correct(readings if step % 3 else [readings[0], np.nan]) == "solved"
        assert np.r_[estimator.state, estimator.unknowns["input_bias"]] == pytest.approx(mean, abs=1e-4)
        assert estimator.covariance == pytest.approx(covariance[:2, :2], abs=1e-7)
        assert estimator.predict(u) == "solved"
        mean, covariance = a @ mean + np.r_[B, 0] * u, a @ covariance @ a.T + np.diag([0.001, 0.01, 0.02]) ** 2


def test_the_gate_counts_and_a_nan_keeps_the_estimate():
    estimator = biased(gate=4, patience=1)
    estimator.correct([100, 0])
    assert estimator.rejected.tolist() == [1, 0] and estimator.innovations[0] > 90 and estimator.state[0] == 0
    assert estimator.predict(np.nan) == "not-finite" and estimator.state.tolist() == [0, 0]
    estimator.correct([100, 0])
    assert estimator.state[0] > 99
    estimator.reset()
    assert estimator.rejected.tolist() == [0, 0] and estimator.covariance.tolist() == [[1, 0], [0, 1]]


def test_a_replay_shows_whether_the_noise_is_right(tmp_path):
    readings = np.random.default_rng(0).normal(size=(400, 2)) * 4 * TUNING["sensor_noise"]
    replay = mbal.replay(biased(), np.zeros(400), readings)
    assert replay.innovations.std(axis=0) == pytest.approx([4, 4], rel=0.1) and "y1: 400 readings" in str(replay)
    assert len(replay.plot(tmp_path / "replay.png").axes) == 5


def test_a_masked_reading_is_a_missing_one():
    estimator, log = biased(), np.ma.masked_equal([[0, 0], [-999, 0]], -999)
    for readings in (log, list(log), [[0, 0], [np.ma.masked, 0]]):
        assert np.isnan(mbal.replay(estimator, [0, 0], readings).innovations[1, 0]) and estimator.state[0] == 0
    with pytest.raises(mbal.ModelError, match="inputs must be finite in float32, not nan in row 1, column 0"):
        mbal.replay(estimator, log[:, 0], log)


@pytest.mark.parametrize(
    ("changes", "words"),
    [
        (dict(sensor_noise=[1, 1, 1]), "sensor_noise must have shape"),
        (dict(process_noise=-1), "process_noise is a standard deviation"),
        (dict(deviation=np.nan), "deviation must be numbers"),
        (dict(state=[0, np.inf]), "state must be finite"),
        (dict(gate=0), "gate must be a finite number above zero"),
        (dict(unknowns={"mass": 1}), "'mass', which must be one of the model's parameters"),
        (dict(x_min=0), "a filter has no bounds"),
        (dict(window=0), "window must be a whole number"),
        (dict(sensor_noise=np.inf), "input_bias must be one that the sensors can tell"),
    ],
)
def test_a_mistake_is_named(changes, words):
    with pytest.raises(mbal.ModelError, match=words):
        biased(**changes)


@pytest.mark.slow
def test_a_bias_on_the_only_sensor_of_the_place_is_refused():
    with pytest.raises(
        mbal.ModelError, match=r"sensor_bias\[0\] must be one that the sensors can tell.*check_unknowns"
    ):
        biased(sensor_bias=[0.1, 0])
    assert biased(sensor_bias=[0.1, 0], check_unknowns=False).correct([0, 0]) == "solved"


@pytest.mark.slow
def test_a_filter_keeps_a_parameter_within_its_range():
    estimator = mbal.Estimator(cart(), cart().x, **TUNING, unknowns={"gain": mbal.Unknown(deviation=0.5, low=0.8)})
    replay = mbal.replay(estimator, np.sin(np.arange(50)), np.zeros((50, 2)))
    assert replay.estimates[:, 2].min() == np.float32(0.8)


@pytest.mark.slow
def test_a_window_keeps_the_values_that_a_parameter_had():
    estimator, state = mbal.Estimator(cart(), cart().x, **TUNING, window=5), np.zeros(2)
    for gain in [1, 3, -2, 0.5] * 5:
        estimator.set_parameters(gain=gain)
        estimator.predict(1)
        state = A @ state + B * gain
        estimator.correct(state)
        assert estimator.state == pytest.approx(state, abs=1e-4)


@pytest.mark.slow
def test_a_window_finds_a_parameter_within_its_range():
    gain = mbal.Unknown(deviation=0.5, low=0.8)
    estimator = mbal.Estimator(cart(), cart().x, **TUNING, unknowns={"gain": gain}, window=5, x_max=[np.inf, 50])
    for true, found in [(1.3, 1.3), (0.5, 0.8)]:
        state, inputs = np.zeros(2), np.sin(np.arange(100) / 5)
        states = [state, *(state := A @ state + B * true * u for u in inputs[:-1])]
        assert mbal.replay(estimator, inputs, states).estimates[-1, 2] == pytest.approx(found, abs=5e-3)
        assert estimator.unknowns["gain"] == pytest.approx([found], abs=5e-3)


@pytest.mark.slow
def test_an_output_that_is_an_angle_wraps():
    angle, rate = ca.SX.sym("angle"), ca.SX.sym("rate")
    wheel = mbal.Model(angle, rate, dt=0.1, rate=rate, q=1, r=1, angles=[0])
    estimator = mbal.Estimator(wheel, angle, state=3, deviation=0.1, process_noise=0, sensor_noise=0.1)
    estimator.correct(-2.9)
    assert estimator.state == pytest.approx([0.05 - np.pi], abs=1e-6)


def loop():
    return mbal.Loop(mbal.Controller(cart(), horizon=10), biased())


@pytest.mark.slow
def test_a_loop_leaves_no_offset_and_follows_its_controller(tmp_path):
    task = mbal.Simulation([0, 0], 300, target=[1, 0], plant=lambda x, u: A @ x + B * (u + 0.5))
    pilot = loop()
    run = task.run(pilot)
    assert run.states[-1] == pytest.approx([1, 0], abs=1e-4) and task.run(pilot.controller).states[-1, 0] > 1.2
    assert run.estimates[-1] == pytest.approx([1, 0, 0.5], abs=1e-4) and len(run.plot(tmp_path / "a.png").axes) == 5
    assert task.run(pilot).inputs.tobytes() == run.inputs.tobytes()

    before = pilot.estimator.state
    with pytest.raises(mbal.ModelError, match="targets must have rows of 2"):
        pilot.step([5, 5], [1, 2, 3])
    assert pilot.estimator.state.tolist() == before.tolist()
    pilot.controller.settings = mbal.Settings(budget=0)
    assert pilot.step([5, 5], [0, 0]).status == "out-of-budget"


@pytest.mark.slow
def test_a_run_of_a_loop_starts_from_the_controllers_parameters():
    gain = cart().parameters["gain"][0]
    estimator = mbal.Estimator(cart(), [gain * cart().x[0], cart().x[1]], **TUNING, unknowns={"gain": 1e-6})
    pilot = mbal.Loop(mbal.Controller(cart(), horizon=10), estimator)
    pilot.controller.set_parameters(gain=2)
    run = mbal.Simulation([1, 0], 1).run(pilot)
    assert run.readings.tolist() == [[2, 0]] and run.estimates[0, 2] == pytest.approx(2)


MAIN = """
#include "emulator.h"
#include "rover.h"

static rover_controller controller;

int main(void) {
    float readings[ROVER_READINGS] = {0, __builtin_nanf("")}, target[ROVER_STATES] = {1, 0}, gain[1] = {1.25f};
    rover_solution solution;
    rover_estimate estimate;
    if (rover_init(&controller) < 0) fail(rover_error(&controller));
    for (int i = 0; i < 20; i++) {
        if (i == 10 && rover_set_parameters(&controller, gain) != MBAL_OK) fail("a good change");
        readings[0] = (float)i / 16;
        if (rover_step(&controller, readings, target, 1, &solution) < 0) fail(rover_error(&controller));
        if (rover_get_estimate(&controller, &estimate) != MBAL_OK) fail("no estimate");
        print_bits(solution.input, 1);
        print_bits(&estimate.state[ROVER_ESTIMATED - 1], 1);
    }
    return 0;
}
"""


@pytest.mark.slow
def test_a_loop_in_c_gives_pythons_bits(tmp_path):
    pilot, board = loop(), CORES["cortex-m4f"].gcc_flags
    library, (flags, link) = mbal.export_c(pilot, tmp_path / "rover", core="cortex-m4f"), gcc_flags(board)
    (tmp_path / "main.c").write_text(MAIN)
    parts = [f"-I{library}/include", "main.c", SUPPORT / "emulator.c", library / "lib/librover.a"]
    output("arm-none-eabi-gcc", *flags, *link, "-Wl,--gc-sections", *parts, "-o", "main.elf", cwd=tmp_path)
    expected = []
    for i in range(20):
        pilot.set_parameters(gain=1 if i < 10 else 1.25)
        expected += [*pilot.step([i / 16, np.nan], [1, 0]).input, *pilot.estimator.unknowns["input_bias"]]
    assert emulate(board, tmp_path / "main.elf") == [np.array(value, ">f4").tobytes().hex() for value in expected]


@pytest.mark.slow
def test_a_loops_sketch_gives_pythons_bits_for_each_board(tmp_path):
    pilot = loop()
    library = mbal.export_arduino(pilot, tmp_path / "rover")
    assert "Readings:\n * - 0: x_0\n" in (library / "src/rover.h").read_text()
    expected = [np.array(pilot.step([0.1, 0], [0, 0]).input, ">f4").tobytes().hex() for _ in range(10)]
    assert list(sketches(library, tmp_path)) == [expected] * len(BOARDS)


@pytest.mark.slow
def test_a_replay_of_a_delayed_loop_gives_its_estimates():
    late = dataclasses.replace(cart(), delay=0.125, rest=0.5)
    estimator = mbal.Estimator(late, late.x, **TUNING)
    run = mbal.Simulation([1, 0], 30, sensor_noise=0.05).run(mbal.Loop(mbal.Controller(late, 10), estimator))
    assert mbal.replay(estimator, run.inputs, run.readings).estimates == pytest.approx(run.estimates, abs=1e-5)


@pytest.mark.slow
def test_a_loops_rust_project_flies_and_replays(tmp_path, monkeypatch):
    pilot = loop()
    project = mbal.export_rust(pilot, tmp_path / "cart", start=[0.25, 0], target=[0, 0])
    monkeypatch.setenv("CARGO_TARGET_DIR", str(SUPPORT.parents[3] / "target/python/project"))
    assert "1 passed" in output("cargo", "test", cwd=project)
    output("cargo", "run", cwd=project)
    log = np.genfromtxt(project / "run.csv", delimiter=",", names=True)
    assert [pilot.step([row["y0"], row["y1"]], [0, 0]).input[0] for row in log] == log["u0"].tolist()
    assert "100 rows" in output("cargo", "run", "--example", "replay", "run.csv", cwd=project)
