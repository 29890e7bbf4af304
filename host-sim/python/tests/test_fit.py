"""`cost` and `tune`, on the emulated chip."""

import pytest

import mbal


@pytest.mark.slow
def test_a_budget_lowers_the_worst_step(controller):
    simulation = mbal.Simulation([0.7, 0], 30, noise=0.01)
    free = mbal.cost(controller, simulation)
    controller.settings = mbal.Settings(budget=1)
    capped = mbal.cost(controller, simulation)
    assert 0 < capped.mean_cycles <= capped.worst_cycles < free.worst_cycles
    assert free.share_of_period == pytest.approx(free.worst_cycles / 168e6 / 0.05)
    assert 0 < free.stack < free.ram < free.flash and f"worst {free.worst_cycles:.0f}" in str(free)


@pytest.mark.slow
def test_the_tuned_controller_is_cheaper_and_flies_as_well(controller):
    run, check = mbal.Simulation([0.7, 0], 50), mbal.Simulation([-0.65, 0], 50)
    tuning = mbal.tune(controller, [run], [check])
    assert tuning.passed, tuning
    assert tuning.controller.horizon < 20 and controller.settings == mbal.Settings()
    assert check.run(tuning.controller).cost <= 1.01 * check.run(controller).cost
    assert mbal.cost(tuning.controller, run) == tuning.cost
    assert tuning.cost.worst_cycles < 0.5 * mbal.cost(controller, run).worst_cycles


def test_what_cannot_be_metered_is_refused(controller):
    with pytest.raises(mbal.ModelError, match="before_step"):
        mbal.cost(controller, mbal.Simulation([0, 0], 5, before_step=print))
    with pytest.raises(mbal.ModelError, match="at least one"):
        mbal.tune(controller, [mbal.Simulation([0, 0], 5)], [])
    drift = iter(range(100))
    with pytest.raises(mbal.ModelError, match="keep no state"):
        runs = [mbal.Simulation([0, 0], 5, plant=lambda x, u: [0.01 * next(drift), 0])]
        mbal.tune(controller, runs, runs)
