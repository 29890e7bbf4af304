//! Starts that mislead Newton's method: wrong samples, tiny budgets, and plans that leave the model's domain.

use mbal::mpc::{Controller, Discrete, Rk4, Stage, Substeps, Term, Terminal, Weights, advance};
use mbal::{Scalar, Settings, Status};

use crate::plants::*;
use crate::support::*;

#[test]
fn the_plan_for_a_wrong_sample_does_not_outlive_it() {
    let weights = Weights::new([40.0, 40.0, 4e-4, 4e-4], [4e-4]);
    let model =
        plant(CartPole, 0.02, weights).inputs([-80.0], [80.0]).ending(Terminal::Scaled(50.0));
    for (error, samples) in [(3.0, 1), (-5.0, 1), (8.0, 1), (3.0, 2)] {
        let worst_tilt = |resets: bool| {
            let (mut controller, mut x, mut tilt) = (model.controller::<30>(), [0.0f32; 4], 0.0f32);
            for step in 0..40 {
                if resets && step == 3 + samples {
                    controller.reset();
                }
                let wrong = if (3..3 + samples).contains(&step) { error } else { 0.0 };
                let seen = [x[0] + wrong, x[1], x[2], x[3]];
                x = advance(&model, x, controller.step(seen, &[[0.0; 4]]).unwrap().input);
                tilt = tilt.max(x[1].abs());
            }
            tilt
        };
        let [kept, fresh] = [false, true].map(worst_tilt);
        assert!(kept <= 1.2 * fresh, "{error} m for {samples}: {kept} rad against {fresh}");
    }
}

/// The Furuta pendulum of acados's examples: the arm's angle, the rod's from upright, and their rates.
#[derive(Clone, Copy)]
struct Furuta;

impl Equations<4, 1> for Furuta {
    fn rate<S: Scalar>(
        &self,
        [_, angle, turn, swing]: [S; 4],
        [torque]: [S; 1],
        _: Stage,
    ) -> [S; 4] {
        let (arm, centre, mass) = (0.1035, 0.0955, 0.192);
        let (rod, link) = (7.653e-4 + mass * centre * centre, mass * arm * centre);
        let (s, c) = (-angle.sin(), -angle.cos());
        let (a, b) = (s * s * rod + (6.1375e-4 + mass * arm * arm), c * link);
        let on_arm =
            torque - turn * 4e-3 - s * c * turn * swing * (2.0 * rod) + s * swing * swing * link;
        let on_rod = s * c * turn * turn * rod - swing * (0.196 * rod) - s * (9.81 * mass * centre);
        let determinant = a * rod - b * b;
        [
            turn,
            swing,
            (on_arm * rod - b * on_rod) / determinant,
            (a * on_rod - b * on_arm) / determinant,
        ]
    }
}

fn furuta() -> Plant<Furuta, Rk4, 4, 1, 0> {
    let weights = Weights::new([1.25, 12.5, 0.025, 0.025], [25.0]);
    plant(Furuta, 0.025, weights).inputs([-0.45], [0.45]).ending(Terminal::Scaled(40.0))
}

#[test]
fn a_swing_up_is_as_cheap_as_ipopt_s() {
    let (model, mut cost) = (furuta(), 0.0);
    let start = [0.0, std::f32::consts::PI - 0.2, 0.0, 0.0];
    fly(&mut model.controller::<14>(), start, [0.0; 4], 80, |x, solution| {
        cost += model.tracking(x.map(f64::from), [0.0; 4], solution.input.map(f64::from));
    });
    assert!(cost < 1.01 * 551.73, "{cost}");
}

#[test]
fn a_sample_that_no_plan_survives_still_gets_a_usable_input() {
    for spin in (0..120).map(|i| 150.0 + i as f32) {
        let mut controller = furuta().controller::<14>();
        fly(&mut controller, [0.0, 0.01, 0.0, 0.0], [0.0; 4], 3, |_, _| {});
        let solution = controller.step([0.0, 0.002, 0.04, spin], &[[0.0; 4]]).unwrap();
        assert!(solution.inputs.iter().all(|u| u[0].abs() <= 0.45), "{spin}: {solution:?}");
        let solution = controller.step([0.0, 0.1, 0.0, 0.0], &[[0.0; 4]]).unwrap();
        assert_eq!(solution.status, Status::Solved, "after {spin}");
    }
}

#[test]
fn single_iterations_add_up_to_the_converged_plan() {
    let model = cart_pole();
    for distance in [3.0, 6.0, 12.0] {
        let (mut controller, mut x) = (model.controller::<30>(), [distance, 0.0, 0.0, 0.0]);
        *controller.settings_mut() = Settings::new().budget(1);
        for _ in 0..300 {
            x = advance(&model, x, controller.step(x, &[[0.0; 4]]).unwrap().input);
        }
        assert!(x[0].abs() < 0.1, "from {distance} m: {x:?}");
    }
}

/// A fed-batch reactor from do-mpc's examples: cells, food, product and volume.
#[derive(Clone, Copy)]
struct Bioreactor;

impl Equations<4, 1, 1> for Bioreactor {
    fn rate<S: Scalar>(
        &self,
        [cells, food, product, volume]: [S; 4],
        [feed]: [S; 1],
        _: Stage,
    ) -> [S; 4] {
        let growth = food * 0.02 / (food + food * food / 5.0 + 0.05) * cells;
        let (made, dilution) = (cells * 0.004, feed / volume);
        let eaten = growth * 2.0 + made / 1.2;
        [
            growth - dilution * cells,
            dilution * (-food + 200.0) - eaten,
            made - dilution * product,
            feed,
        ]
    }

    fn terms<S: Scalar>(&self, x: [S; 4], _: [S; 1], _: Stage) -> [Term<S>; 1] {
        [Term::minimise(-x[2])]
    }
}

#[test]
fn a_problem_that_the_input_at_rest_satisfies_is_not_infeasible() {
    let model = plant(Bioreactor, 1.0, Weights::new([0.0; 4], [0.0]).change([2.0]))
        .under::<Substeps<Rk4, 4>>()
        .inputs([0.0], [0.2])
        .states([0.0, -0.01, 0.0, 0.0], [3.7, FREE, 3.0, FREE]);
    for start in [
        [3.6623, 0.0856, 0.6512, 123.4072],
        [3.6995, 9e-4, 0.6954, 123.4249],
        [3.6995, 2e-4, 0.7987, 123.48],
    ] {
        let mut controller = model.controller::<20>();
        let solution = controller.step(start, &[[0.0; 4]]).unwrap();
        assert!(solution.status == Status::Solved && solution.violation <= 1e-4, "{solution:?}");
    }
}

/// A tank that drains by gravity, and is filled by a centrifugal pump.
#[derive(Clone, Copy)]
struct Pump;

impl Equations<1, 1> for Pump {
    fn rate<S: Scalar>(&self, [level]: [S; 1], [speed]: [S; 1], _: Stage) -> [S; 1] {
        [speed * speed * 0.02 - level.sqrt() * 0.5]
    }
}

#[test]
fn a_guess_that_leaves_the_model_s_domain_is_not_the_end() {
    let model = plant(Pump, 1.0, Weights::new([1.0], [0.05])).inputs([0.0], [10.0]);
    // The inputs are IPOPT's.
    for (level, speed) in [(0.5, 9.416), (1.0, 8.192), (2.0, 4.758)] {
        let mut controller = model.controller::<10>();
        let solution = controller.step([level], &[[2.0]]).unwrap();
        assert_eq!(solution.status, Status::Solved);
        assert_close(&solution.input, &[speed], 0.05);
    }
}

/// A cart that is to stop at the origin as soon as it can. Its second input is the step's length.
#[derive(Clone, Copy)]
struct Hurry;

impl Equations<2, 2, 3> for Hurry {
    fn rate<S: Scalar>(&self, [place, speed]: [S; 2], [push, time]: [S; 2], _: Stage) -> [S; 2] {
        [place + (speed + push * time * 0.5) * time, speed + push * time]
    }

    fn terms<S: Scalar>(&self, x: [S; 2], u: [S; 2], stage: Stage) -> [Term<S>; 3] {
        let [stops, arrives] = x.map(|x| Term::equal(x, 0.0).when(stage.is_last));
        [Term::minimise(u[1]), stops, arrives]
    }
}

#[test]
fn a_least_time_problem_is_solved() {
    let mut misses = Misses::default();
    for change in [0.0, 1.0] {
        let weights = Weights::new([0.0; 2], [0.0; 2]).rest([0.0, 0.1]).change([0.0, change]);
        let model = plant(Hurry, 1.0, weights).under::<Discrete>().inputs([-1.0, 0.01], [1.0, 0.5]);
        for (place, speed) in
            [-1.0, -2.5, -4.0].into_iter().flat_map(|x| [(x, 0.0), (x, 0.5), (x, 1.0)])
        {
            let mut controller = Controller::<_, f32, 2, 2, 20, 3>::new(model, Settings::new());
            let solution = controller.step([place, speed], &ORIGIN).unwrap();
            // Full thrust, and then full braking.
            let least = 2.0 * (0.5 * speed * speed - place).sqrt() - speed;
            let time: f32 = solution.inputs.iter().map(|u| u[1]).sum();
            misses.unless(
                solution.status == Status::Solved && (time / least - 1.0).abs() < 2e-3,
                format!(
                    "{change}, {place}, {speed}: {} in {}, {time} for {least}",
                    solution.status, solution.iterations
                ),
            );
        }
    }
    misses.assert_none();
}
