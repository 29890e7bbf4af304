//! A double integrator that each test adjusts, and can hand to any solver.

use std::marker::PhantomData;

use mbal::mpc::{
    Admm, Bounds, Controller, Integrator, Linear, Midpoint, Model, RealTime, Solution, Stage,
    Terminal, Timing, Weights, advance,
};
use mbal::{Real, Scalar, Settings};

pub const N: usize = 10;
pub const DT: f32 = 0.1;
pub const FREE: f32 = f32::INFINITY;
pub const ORIGIN: [[f32; 2]; 1] = [[0.0; 2]];

/// Sends the cart to the cached solver, and to the Riccati one.
pub type Cached = Linear<Midpoint>;
pub type Riccati = Midpoint;
/// Sends it to the solver by alternating directions, which promises less.
pub type Alternating = Admm<Midpoint>;
/// Sends it to the real-time iteration.
pub type Following = RealTime<Midpoint>;

/// Runs a generic test on both solvers.
macro_rules! on_both_solvers {
    ($($test:ident),*) => {
        mod cached {
            $(#[test] fn $test() { super::$test::<crate::support::Cached>() })*
        }
        mod riccati {
            $(#[test] fn $test() { super::$test::<crate::support::Riccati>() })*
        }
    };
}
pub(crate) use on_both_solvers;

/// Position and speed, driven by `thrust` times the input.
#[derive(Clone, Copy)]
pub struct Cart<I> {
    pub thrust: f32,
    pub weights: Weights<2, 1>,
    pub bounds: Bounds<2, 1>,
    pub terminal: Terminal<'static, 2>,
    pub timing: Timing,
    pub time_step: f32,
    integrator: PhantomData<I>,
}

impl<I: Integrator> Cart<I> {
    pub fn new() -> Self {
        Self {
            thrust: 1.0,
            weights: Weights::new([10.0, 1.0], [0.1]),
            bounds: Bounds::new().input([-1.0], [1.0]),
            terminal: Terminal::Lqr,
            timing: Timing::new(),
            time_step: DT,
            integrator: PhantomData,
        }
    }

    pub fn speed_limit(self, limit: f32) -> Self {
        Self { bounds: self.bounds.state([-FREE, -limit], [FREE, limit]), ..self }
    }

    pub fn with(mut self, change: impl FnOnce(&mut Self)) -> Self {
        change(&mut self);
        self
    }

    pub fn controller<T: Real>(self) -> Controller<Self, T, 2, 1, N> {
        Controller::new(self, Settings::new())
    }
}

impl<I: Integrator> Model<2, 1> for Cart<I> {
    type Integrator = I;

    fn time_step(&self) -> f32 {
        self.time_step
    }

    fn dynamics<S: Scalar>(&self, x: [S; 2], u: [S; 1], _: Stage) -> [S; 2] {
        [x[1], u[0] * self.thrust]
    }

    fn weights(&self, _: Stage) -> Weights<2, 1> {
        self.weights
    }

    fn terminal(&self) -> Terminal<'_, 2> {
        self.terminal
    }

    fn bounds(&self, _: Stage) -> Bounds<2, 1> {
        self.bounds
    }

    fn timing(&self) -> Timing {
        self.timing
    }
}

/// The states that a solution's inputs lead to, in `f64`.
pub fn simulate<M, T, const NX: usize, const NU: usize, const NC: usize>(
    model: &M,
    start: [T; NX],
    solution: &Solution<T, NX, NU>,
) -> Vec<[f64; NX]>
where
    M: Model<NX, NU, NC>,
    T: Real,
{
    let step = |x: &mut [f64; NX], u: &[T; NU]| {
        *x = advance(model, *x, u.map(T::into));
        Some(*x)
    };
    solution.inputs.iter().scan(start.map(T::into), step).collect()
}

/// The most by which any of the states passes its bounds.
pub fn excess<const NX: usize, const NU: usize>(
    bounds: &Bounds<NX, NU>,
    states: &[[f64; NX]],
) -> f64 {
    let beyond = |x: &[f64; NX], i: usize| {
        (f64::from(bounds.state_min[i]) - x[i]).max(x[i] - f64::from(bounds.state_max[i]))
    };
    states.iter().flat_map(|x| (0..NX).map(|i| beyond(x, i))).fold(0.0, f64::max)
}

/// Checks what every solution promises, whatever its status.
#[track_caller]
pub fn assert_usable<T: Real, const NX: usize, const NU: usize>(
    solution: &Solution<T, NX, NU>,
    bounds: &Bounds<NX, NU>,
) {
    for u in solution.inputs {
        let within =
            |i: usize| T::from(bounds.input_min[i]) <= u[i] && u[i] <= T::from(bounds.input_max[i]);
        assert!((0..NU).all(|i| u[i].is_finite() && within(i)), "{solution:?}");
    }
    assert_eq!(solution.input, solution.inputs[0]);
    assert!(solution.states.as_flattened().iter().all(|x| x.is_finite()), "{solution:?}");
    assert!(solution.violation.is_finite(), "{solution:?}");
}

#[track_caller]
pub fn assert_close<A: Real, B: Real>(actual: &[A], expected: &[B], tolerance: f64) {
    assert_eq!(actual.len(), expected.len());
    let close = |(&a, &b): (&A, &B)| (a.into() - b.into()).abs() <= tolerance;
    assert!(
        actual.iter().zip(expected).all(close),
        "{actual:?}\nis not within {tolerance} of\n{expected:?}"
    );
}

/// Flies `steps` steps toward a set point against the model itself, and returns the last state.
pub fn fly<M, const NX: usize, const NU: usize, const H: usize, const NC: usize>(
    controller: &mut Controller<M, f32, NX, NU, H, NC>,
    mut x: [f32; NX],
    target: [f32; NX],
    steps: usize,
    mut inspect: impl FnMut([f32; NX], &Solution<f32, NX, NU>),
) -> [f32; NX]
where
    M: Model<NX, NU, NC>,
{
    for _ in 0..steps {
        let solution = controller.step(x, &[target]).unwrap();
        inspect(x, &solution);
        let input = solution.input;
        x = advance(controller.model(), x, input);
    }
    x
}
