//! `prime` and `anticipate`, with each solver.

use mbal::mpc::{Integrator, Timing, advance};
use mbal::{Fault, Settings, Status};

use crate::reference;
use crate::support::*;

macro_rules! on_every_solver {
    ($($test:ident),*) => {$(
        #[test]
        fn $test() {
            super::$test::<crate::support::Cached>();
            super::$test::<crate::support::Riccati>();
            super::$test::<crate::support::Alternating>();
            super::$test::<crate::support::Following>();
        }
    )*};
}

mod every_solver {
    on_every_solver!(
        priming_converges_whatever_the_budget,
        anticipating_changes_no_bit,
        no_targets_is_an_error
    );
}

on_both_solvers!(priming_is_not_a_period);

fn priming_converges_whatever_the_budget<I: Integrator>() {
    let (cart, start) = (|| Cart::<I>::new().speed_limit(0.5), [1.0, 0.2]);
    let best = reference::solve(&cart(), start, &ORIGIN, N).unwrap();
    let mut controller = cart().controller();
    *controller.settings_mut() = Settings::new().budget(1);
    assert_close(controller.prime(start, &ORIGIN).unwrap().inputs.as_flattened(), &best, 2e-2);
    // Had the plan moved on, its braking would now begin a stage early.
    let solution = controller.step(start, &ORIGIN).unwrap();
    assert!(solution.iterations <= 1);
    assert_close(&solution.inputs.as_flattened()[..N / 2], &best[..N / 2], 0.1);
}

fn priming_is_not_a_period<I: Integrator>() {
    let cart = Cart::<I>::new().with(|cart| {
        (cart.timing, cart.bounds) = (Timing::new().delay(DT), cart.bounds.change([-0.2], [0.2]));
    });
    let mut controller = cart.controller();
    for _ in 0..3 {
        assert_eq!(controller.prime([-5.0, 0.0], &ORIGIN).unwrap().status, Status::Solved);
    }
    // The change is still counted from rest, and no input is on its way.
    let solution = controller.step([-5.0, 0.0], &ORIGIN).unwrap();
    assert_close(&solution.input, &[0.2], 1e-6);
    assert_eq!(*solution.start, [-5.0, 0.0]);
}

fn anticipating_changes_no_bit<I: Integrator>() {
    let cart = || Cart::<I>::new().speed_limit(0.5);
    let (mut plain, mut ahead, mut x) = (cart().controller(), cart().controller(), [1.0f32, 0.0]);
    for step in 0..40 {
        let target = [[if step < 20 { 0.0 } else { 0.5 }, 0.0]];
        // Some are left out, and some are made twice.
        for _ in 0..step % 3 {
            ahead.anticipate(&target).unwrap();
        }
        let expected = plain.step(x, &target).unwrap();
        assert_eq!(ahead.step(x, &target).unwrap(), expected, "step {step}");
        x = advance(&cart(), x, expected.input);
    }
}

fn no_targets_is_an_error<I: Integrator>() {
    let mut controller = Cart::<I>::new().controller::<f32>();
    for _ in 0..2 {
        assert_eq!(controller.anticipate(&[]).unwrap_err().fault, Fault::Empty);
        assert_eq!(controller.prime([0.0; 2], &[]).unwrap_err().fault, Fault::Empty);
        controller.step([0.0; 2], &ORIGIN).unwrap();
    }
}
