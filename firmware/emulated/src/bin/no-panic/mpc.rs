//! Every feature of the MPC solver.

use core::hint::black_box;
use core::marker::PhantomData;

use mbal::mpc::{
    Admm, Bounds, Controller, Euler, Integrator, Linear, LinearPlant, Midpoint, Model, RealTime,
    Rk4, Stage, Term, Terminal, Timing, Weights, advance,
};
use mbal::nalgebra::SMatrix;
use mbal::{Real, Scalar, Settings};

use crate::{any, anys};

/// Has rate limits and weights, soft limits, every kind of term and terminal weight, and timing.
struct Everything<I> {
    weights: Weights<2, 2>,
    bounds: Bounds<2, 2>,
    terminal: Terminal<'static, 2>,
    timing: Timing,
    numbers: [f32; 4],
    integrator: PhantomData<I>,
}

impl<I> Everything<I> {
    fn new() -> Self {
        black_box(Self {
            weights: Weights::new(anys(), anys()).rest(anys()).change(anys()),
            bounds: Bounds::new()
                .input(anys(), anys())
                .state(anys(), anys())
                .soft(anys())
                .change(anys(), anys()),
            terminal: Terminal::Lqr,
            timing: Timing::new().period(any()).delay(any()),
            numbers: anys(),
            integrator: PhantomData,
        })
    }
}

impl<I: Integrator> Model<2, 2, 3> for Everything<I> {
    type Integrator = I;

    fn time_step(&self) -> f32 {
        self.numbers[0]
    }

    fn dynamics<S: Scalar>(&self, [a, b]: [S; 2], [u, v]: [S; 2], _: Stage) -> [S; 2] {
        [b * self.numbers[1] + u, a.sin() + v / b]
    }

    fn weights(&self, _: Stage) -> Weights<2, 2> {
        self.weights
    }

    fn terminal(&self) -> Terminal<'_, 2> {
        self.terminal
    }

    fn bounds(&self, _: Stage) -> Bounds<2, 2> {
        self.bounds
    }

    fn terms<S: Scalar>(&self, [a, b]: [S; 2], [u, v]: [S; 2], stage: Stage) -> [Term<S>; 3] {
        let [_, low, high, price] = self.numbers;
        // With hidden limits, `within` is also `at_least`, `at_most` and `equal`.
        [
            Term::within(a * u, low, high).soft(price).when(stage.is_last || low < price),
            Term::cone([a, b], b),
            Term::squared(a * v, price),
        ]
    }

    fn timing(&self) -> Timing {
        self.timing
    }
}

pub fn exercise() {
    drive::<_, f32, 2, 2, 5, 3>(Everything::<Rk4>::new());
    drive::<_, f64, 2, 2, 40, 3>(Everything::<Linear<Midpoint>>::new());
    drive::<_, f32, 2, 2, 5, 3>(Everything::<Admm<Euler>>::new());
    drive::<_, f32, 2, 2, 1, 3>(Everything::<Admm<Euler>>::new());
    drive::<_, f32, 2, 2, 5, 3>(Everything::<RealTime<Euler>>::new());
    drive::<_, f64, 1, 1, 1, 0>(linear_plant());
    // Kernels take another form for large matrices.
    drive::<_, f32, 7, 1, 10, 0>(linear_plant());
    black_box(advance(&Everything::<Euler>::new(), anys::<f32, 2>(), anys()));
}

fn linear_plant<const NX: usize>() -> LinearPlant<NX, 1> {
    let (a, b) = black_box((SMatrix::zeros(), SMatrix::zeros()));
    black_box(LinearPlant::continuous(a, b, any(), Weights::new(anys(), anys())))
}

#[inline(never)]
fn drive<M, T, const NX: usize, const NU: usize, const N: usize, const NC: usize>(model: M)
where
    M: Model<NX, NU, NC>,
    T: Real,
{
    let mut controller = Controller::<M, T, NX, NU, N, NC>::new(model, black_box(Settings::new()));
    // Hiding the controller before each call stands for any history of calls.
    let _ = black_box(black_box(&mut controller).prepare());
    let _ = black_box(black_box(&mut controller).set_last_input(anys::<T, NU>()));
    let _ = black_box(black_box(&mut controller).step(anys::<T, NX>(), any()));
    let _ = black_box(black_box(&mut controller).step_until(anys::<T, NX>(), any(), any));
    let _ = black_box(black_box(&mut controller).prime(anys::<T, NX>(), any()));
    let _ = black_box(black_box(&mut controller).anticipate(any()));
    black_box(black_box(&controller).gain());
    black_box(black_box(&mut controller).model_mut());
    black_box(black_box(&mut controller).settings_mut());
    black_box(&mut controller).reset();
    black_box(advance(controller.model(), anys::<T, NX>(), anys()));
}
