//! A delay of more than eight periods.

use std::collections::VecDeque;

use mbal::mpc::{Controller, Delayed, Integrator, Timing, advance};

use crate::reference;
use crate::support::*;

on_both_solvers!(a_long_delay_is_compensated);

fn a_long_delay_is_compensated<I: Integrator>() {
    let plant = Cart::<I>::new().with(|cart| cart.time_step = DT / 2.0);
    for halves in [19, 60] {
        let timing = Timing::new().delay(halves as f32 * DT / 2.0);
        let mut controller = Cart::<Delayed<I, 30>>::new().with(|c| c.timing = timing).controller();
        let (mut x, mut on_the_way) = ([0.5, 0.1], VecDeque::from(vec![[0.0]; halves]));
        for _ in 0..100 {
            let then = on_the_way.iter().fold(x, |x, &u| advance(&plant, x, u));
            let solution = controller.step(x, &ORIGIN).unwrap();
            assert_close(solution.start, &then, 1e-5);
            let expected = reference::solve(&Cart::<I>::new(), then, &ORIGIN, N).unwrap();
            assert_close(&solution.input, &expected[..1], 3e-3);
            for _ in 0..2 {
                on_the_way.push_back(solution.input);
                x = advance(&plant, x, on_the_way.pop_front().unwrap());
            }
        }
        assert_close(&x, &[0.0; 2], 1e-3);
    }
}

#[test]
fn the_delay_may_fill_the_memory_and_no_more() {
    let prepare = |delay| {
        let timing = Timing::new().period(0.01).delay(delay);
        let cart = Cart::<Delayed<Alternating, 30>>::new().with(|cart| cart.timing = timing);
        cart.controller::<f32>().prepare().map_err(|error| error.to_string())
    };
    assert_eq!(prepare(0.3), Ok(()));
    assert_eq!(
        prepare(0.301).unwrap_err(),
        "timing.delay must be in seconds, and at most the periods that `Delayed` keeps"
    );
}

#[test]
fn each_further_period_takes_one_input_of_memory() {
    fn size<I: Integrator>() -> usize {
        size_of::<Controller<Cart<I>, f64, 2, 1, N>>()
    }
    assert_eq!(size::<Delayed<Cached, 30>>() - size::<Cached>(), 22 * size_of::<f64>());
}
