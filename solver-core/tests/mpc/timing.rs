//! Actuation delay, and a loop faster than the model.

use std::collections::VecDeque;

use mbal::Status;
use mbal::mpc::{Integrator, Timing, advance};

use crate::reference;
use crate::support::*;

on_both_solvers!(
    a_known_delay_is_compensated,
    a_fast_loop_keeps_its_warm_start,
    a_fast_loop_shares_out_the_limit_on_change
);

fn a_known_delay_is_compensated<I: Integrator>() {
    // The plant moves in half steps, so that the delay can be a fraction.
    let plant = Cart::<I>::new().with(|cart| cart.time_step = DT / 2.0);
    for halves in [2, 5, 16] {
        let cart = || {
            Cart::<I>::new()
                .with(|cart| cart.timing = Timing::new().delay(halves as f32 * DT / 2.0))
        };
        let mut controller = cart().controller();
        let (mut x, mut on_the_way) = ([0.5, 0.3], VecDeque::from(vec![[0.0]; halves]));
        for _ in 0..60 {
            // The right input is the undelayed one for the state that it will find.
            let then = on_the_way.iter().fold(x, |x, &u| advance(&plant, x, u));
            let input = controller.step(x, &ORIGIN).unwrap().input;
            assert_close(&input, &reference::solve(&cart(), then, &ORIGIN, N).unwrap()[..1], 3e-3);
            for _ in 0..2 {
                on_the_way.push_back(input);
                x = advance(&plant, x, on_the_way.pop_front().unwrap());
            }
        }
        assert_close(&x, &[0.0; 2], 1e-3);
    }
}

fn a_fast_loop_keeps_its_warm_start<I: Integrator>() {
    let plant = Cart::<I>::new().with(|cart| cart.time_step = DT / 10.0);
    let cart = || {
        Cart::<I>::new().speed_limit(0.6).with(|cart| cart.timing = Timing::new().period(DT / 10.0))
    };
    let (mut controller, mut x, mut warm, mut cold) = (cart().controller(), [1.0, 0.0], 0, 0);
    for step in 0..300 {
        let solution = controller.step(x, &ORIGIN).unwrap();
        assert_eq!(solution.status, Status::Solved);
        if step % 20 == 0 {
            assert_close(
                &solution.input,
                &reference::solve(&cart(), x, &ORIGIN, N).unwrap()[..1],
                3e-3,
            );
        }
        warm += solution.iterations;
        cold += cart().controller().step(x, &ORIGIN).unwrap().iterations;
        x = advance(&plant, x, solution.input);
    }
    assert!(3 * warm < 2 * cold, "{warm} iterations against {cold} from cold");
}

fn a_fast_loop_shares_out_the_limit_on_change<I: Integrator>() {
    let cart = Cart::<I>::new().with(|cart| {
        (cart.timing, cart.bounds) =
            (Timing::new().period(DT / 4.0), cart.bounds.change([-0.2], [0.2]));
    });
    let mut controller = cart.controller();
    for calls in 1..=4 {
        assert_close(
            &controller.step([-5.0, 0.0], &ORIGIN).unwrap().input,
            &[0.05 * f64::from(calls)],
            1e-6,
        );
    }
}
