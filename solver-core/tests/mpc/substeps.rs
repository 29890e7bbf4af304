//! Several steps to a stage, and the implicit integrator.

use mbal::mpc::{
    Approximate, Discrete, Euler, Implicit, Integrator, Linear, Midpoint, Model, Rk4, Stage,
    Substeps, Terminal, Weights, advance,
};
use mbal::{Scalar, Status};

use crate::plants::*;
use crate::reference;
use crate::support::*;

#[derive(Clone, Copy, Debug)]
enum Swing {
    Smooth,
    /// A spring that is met only beyond 0.5, so the slope by the angle is zero before that.
    Bumper,
    /// The input acts on the angle at early stages, and on its rate at later ones.
    Handover,
}

impl Equations<2, 1> for Swing {
    fn rate<S: Scalar>(&self, [angle, rate]: [S; 2], [u]: [S; 1], stage: Stage) -> [S; 2] {
        match self {
            Self::Smooth => [rate, u - angle.sin() * 4.0],
            Self::Bumper if angle > 0.5 => [rate, u - (angle - 0.5).powi(2) * 8.0],
            Self::Bumper => [rate, u],
            Self::Handover if stage.index < 3 => [u, -rate],
            Self::Handover => [rate, u - angle.sin()],
        }
    }
}

/// Three midpoint steps of 0.1, written out.
#[derive(Clone, Copy)]
struct ByHand(Swing);

impl Equations<2, 1> for ByHand {
    fn rate<S: Scalar>(&self, x: [S; 2], u: [S; 1], stage: Stage) -> [S; 2] {
        let along = |x: [S; 2], at: [S; 2], time: f32| {
            let slope = self.0.rate(at, u, stage);
            [x[0] + slope[0] * time, x[1] + slope[1] * time]
        };
        (0..3).fold(x, |x, _| along(x, along(x, x, 0.05), 0.1))
    }
}

fn swing<E: Equations<2, 1>, I>(equations: E) -> Plant<E, I, 2, 1, 0> {
    plant(equations, 0.3, Weights::new([10.0, 1.0], [0.1])).inputs([-3.0], [3.0]).under()
}

#[track_caller]
fn plan<E: Equations<2, 1>, I: Integrator>(
    model: Plant<E, I, 2, 1, 0>,
    status: Status,
) -> Vec<f32> {
    let mut controller = model.controller::<N>();
    let solution = controller.step([-0.5, 0.2], &[[1.0, 0.0]]).unwrap();
    assert_eq!(solution.status, status, "{solution:?}");
    solution.inputs.concat()
}

#[test]
fn substeps_plan_as_a_loop_written_out_does() {
    for kind in [Swing::Smooth, Swing::Bumper, Swing::Handover] {
        let (ours, theirs) =
            (swing::<_, Substeps<Midpoint, 3>>(kind), swing::<_, Discrete>(ByHand(kind)));
        assert_close(
            &advance(&ours, [0.4, 1.0], [0.5]),
            &advance(&theirs, [0.4, 1.0], [0.5]),
            1e-6,
        );
        assert_close(&plan(ours, Status::Solved), &plan(theirs, Status::Solved), 3e-3);
    }
}

#[test]
fn approximate_predicts_with_its_substeps() {
    let model =
        swing::<_, Approximate<Substeps<Midpoint, 3>, Substeps<Midpoint, 2>>>(Swing::Smooth);
    let exact = swing::<_, Substeps<Midpoint, 3>>(Swing::Smooth);
    assert_eq!(advance(&model, [0.4, 1.0], [0.5]), advance(&exact, [0.4, 1.0], [0.5]));
    assert_close(&plan(model, Status::Stalled), &plan(exact, Status::Solved), 0.05);
}

#[test]
fn twice_the_steps_show_each_integrator_s_order() {
    fn end<I: Integrator>() -> [f64; 2] {
        advance(&swing::<_, I>(Swing::Smooth), [1.0, 0.5], [0.3])
    }
    fn order<I: Integrator>() -> f64 {
        let exact = end::<Substeps<Rk4, 64>>();
        let error = |x: [f64; 2]| (x[0] - exact[0]).hypot(x[1] - exact[1]);
        (error(end::<Substeps<I, 2>>()) / error(end::<Substeps<I, 4>>())).log2()
    }
    let orders = [order::<Euler>(), order::<Midpoint>(), order::<Rk4>(), order::<Implicit>()];
    assert_close(&orders, &[1.0, 2.0, 4.0, 2.0], 0.2);
}

/// Current and speed. The current settles in 0.5 ms, and the speed in 0.2 s.
#[derive(Clone, Copy)]
struct Motor;

impl Equations<2, 1> for Motor {
    fn rate<S: Scalar>(&self, [current, speed]: [S; 2], [volts]: [S; 1], _: Stage) -> [S; 2] {
        [(volts - current - speed * 0.1) * 2000.0, current * 40.0 - speed]
    }
}

fn motor<I>() -> Plant<Motor, I, 2, 1, 0> {
    plant(Motor, 0.02, Weights::new([0.01, 1.0], [0.01]))
        .inputs([-12.0], [12.0])
        .states([-8.0, -FREE], [8.0, FREE])
        .ending(Terminal::Lqr)
        .under()
}

#[test]
fn implicit_follows_a_stiff_motor_where_rk4_blows_up() {
    fn run(model: impl Model<2, 1>) -> [f64; 2] {
        (0..10).fold([0.0; 2], |x, _| advance(&model, x, [6.0]))
    }
    assert!(run(motor::<Rk4>())[0].abs() > 1e9);
    assert_close(&run(motor::<Implicit>()), &run(motor::<Substeps<Rk4, 64>>()), 0.02);
}

#[test]
fn the_motor_s_plan_is_the_reference_s() {
    fn check<I: Integrator>() {
        let (start, target) = ([0.0; 2], [[1.0, 40.0]]);
        let best = reference::solve(&motor::<I>(), start, &target, N).unwrap();
        let mut controller = motor::<I>().controller::<N>();
        let solution = controller.step(start, &target).unwrap();
        assert_eq!(solution.status, Status::Solved);
        assert_close(solution.inputs.as_flattened(), &best, 1e-2);
    }
    check::<Implicit>();
    check::<Linear<Implicit>>();
    check::<Linear<Substeps<Rk4, 32>>>();
}

#[test]
fn implicit_plans_a_nonlinear_plant_to_a_minimum() {
    let model = swing::<_, Implicit>(Swing::Smooth);
    let best: Vec<f64> = plan(model, Status::Solved).into_iter().map(f64::from).collect();
    let cost = |k: usize, nudge: f64| {
        let mut x = [-0.5, 0.2];
        let stage = |j: usize| {
            let u = [(best[j] + if j == k { nudge } else { 0.0 }).clamp(-3.0, 3.0)];
            x = advance(&model, x, u);
            model.tracking(x, [1.0, 0.0], u)
        };
        (0..N).map(stage).sum::<f64>()
    };
    for k in 0..N {
        assert!(cost(k, 0.01).min(cost(k, -0.01)) >= cost(k, 0.0) - 1e-4, "stage {k} of {best:?}");
    }
}
