//! NaN in the state, the targets and the model.

use std::cell::Cell;

use mbal::mpc::{Bounds, Controller, Integrator, Model, Stage, Term, Terminal, Weights};
use mbal::{Scalar, Settings, Status};

use crate::reference;
use crate::support::*;

on_both_solvers!(
    a_bad_state_or_target_coasts_on_the_last_plan,
    a_nan_that_lasts_is_reported_and_one_that_passes_does_no_harm,
    reset_gives_the_results_of_a_new_controller
);

fn a_bad_state_or_target_coasts_on_the_last_plan<I: Integrator>() {
    let cart = || Cart::<I>::new().speed_limit(0.45);
    let expected = reference::solve(&cart(), [0.4, 0.1], &ORIGIN, N).unwrap();
    for bad in [f32::NAN, f32::INFINITY, f32::NEG_INFINITY, f32::MAX] {
        for (state, target) in
            [([bad, 0.0], [0.0; 2]), ([0.0, bad], [0.0; 2]), ([0.0; 2], [bad, 0.0])]
        {
            let mut controller = cart().controller();
            let mut next = [0.0];
            for _ in 0..2 {
                let solution = controller.step(state, &[target]).unwrap();
                assert_eq!(
                    (solution.status, solution.input),
                    (Status::NotFinite, next),
                    "{state:?} {target:?}"
                );
                assert_usable(&solution, &cart().bounds);

                let solution = controller.step([0.4, 0.1], &ORIGIN).unwrap();
                assert_eq!(solution.status, Status::Solved);
                assert_close(solution.inputs.as_flattened(), &expected, 3e-3);
                next = solution.inputs[1];
            }
        }
    }
}

/// Gives NaN on the calls that `failing` covers, of its dynamics or else of its terms.
struct Flaky<I> {
    cart: Cart<I>,
    in_dynamics: bool,
    calls: Cell<u32>,
    failing: Cell<(u32, u32)>,
}

impl<I> Flaky<I> {
    fn spoil<S: Scalar>(&self, value: S) -> S {
        let (first, last) = self.failing.get();
        self.calls.set(self.calls.get() + 1);
        if (first..=last).contains(&self.calls.get()) { value * f32::NAN } else { value }
    }
}

impl<I: Integrator> Model<2, 1, 1> for Flaky<I> {
    type Integrator = I;

    fn time_step(&self) -> f32 {
        DT
    }

    fn dynamics<S: Scalar>(&self, x: [S; 2], u: [S; 1], _: Stage) -> [S; 2] {
        [x[1], if self.in_dynamics { self.spoil(u[0]) } else { u[0] }]
    }

    fn weights(&self, _: Stage) -> Weights<2, 1> {
        self.cart.weights
    }

    fn terminal(&self) -> Terminal<'_, 2> {
        Terminal::Lqr
    }

    fn bounds(&self, _: Stage) -> Bounds<2, 1> {
        Cart::<I>::new().bounds
    }

    fn terms<S: Scalar>(&self, x: [S; 2], _: [S; 1], stage: Stage) -> [Term<S>; 1] {
        // The term does not apply at stage 0, where it may well be undefined.
        let sound = self.in_dynamics || stage.index == 0;
        [Term::within(if sound { x[1] } else { self.spoil(x[1]) }, -0.45, 0.45)]
    }
}

fn a_nan_that_lasts_is_reported_and_one_that_passes_does_no_harm<I: Integrator>() {
    let cart = || Cart::<I>::new().speed_limit(0.45);
    let expected = reference::solve(&cart(), [2.0, 0.0], &ORIGIN, N).unwrap();
    let faults = [(true, 0), (true, 10_000), (false, 0), (false, 10_000)];
    let cases = (1..=50).flat_map(|k| {
        faults.into_iter().flat_map(move |fault| [(k, fault, false), (k, fault, true)])
    });
    for (first, (in_dynamics, lasting), warm) in cases {
        let flaky =
            Flaky { cart: cart(), in_dynamics, calls: Cell::new(0), failing: Cell::new((0, 0)) };
        let mut controller = Controller::<_, f32, 2, 1, N, 1>::new(flaky, Settings::new());
        controller.prepare().unwrap();
        if warm {
            controller.step([-1.0, 0.0], &ORIGIN).unwrap();
        }
        controller.model().calls.set(0);
        controller.model().failing.set((first, first + lasting));

        let solution = controller.step([2.0, 0.0], &ORIGIN).unwrap();
        assert_usable(&solution, &cart().bounds);
        let (status, inputs) = (solution.status, solution.inputs.to_vec());
        let case = format!("call {first}, for {lasting}, warm: {warm}");
        // A solve may end before the first NaN. One NaN may fall on a trial that is rejected.
        if controller.model().calls.get() < first || (lasting == 0 && status == Status::Solved) {
            assert_eq!(status, Status::Solved, "{case}");
            assert_close(inputs.as_flattened(), &expected, 3e-3);
        } else {
            assert_eq!(status, Status::NotFinite, "{case}");
        }

        controller.model().failing.set((0, 0));
        let solution = controller.step([2.0, 0.0], &ORIGIN).unwrap();
        assert_eq!(solution.status, Status::Solved, "{case}");
        assert_close(solution.inputs.as_flattened(), &expected, 3e-3);
    }
}

fn reset_gives_the_results_of_a_new_controller<I: Integrator>() {
    let record = |controller: &mut Controller<Cart<I>, f32, 2, 1, N>| {
        let mut log = Vec::new();
        fly(controller, [2.0, 0.7], [0.0; 2], 20, |_, solution| log.push(format!("{solution:?}")));
        log
    };
    let cart = || Cart::<I>::new().speed_limit(0.45);
    let mut used = cart().with(|cart| cart.weights.state[0] *= 1.5).controller();
    fly(&mut used, [-5.0, 3.0], [1.0, 0.0], 10, |_, _| {});
    *used.model_mut() = cart();
    fly(&mut used, [-1.0, 0.0], [1.0, 0.0], 3, |_, _| {});
    used.step([f32::NAN; 2], &ORIGIN).unwrap();
    used.reset();
    assert_eq!(used.gain(), cart().controller::<f32>().gain());
    assert_eq!(record(&mut used), record(&mut cart().controller()));
}

#[test]
fn reset_does_the_same_for_admm() {
    reset_gives_the_results_of_a_new_controller::<Alternating>();
}
