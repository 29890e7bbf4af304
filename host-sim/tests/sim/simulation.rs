//! The library, on plants whose answers are known in closed form.

use mbal::mpc::{
    Bounds, Controller, Delayed, Discrete, Euler, Implicit, Model, Rotations, Stage, Substeps,
    Term, Timing, Weights, advance,
};
use mbal::{Scalar, Settings};
use mbal_sim::{Run, Simulation};

/// x⁺ = x + u. Over one step with Q = R = 1, the best input is half of the way to the target.
#[derive(Clone, Copy)]
struct Integrator {
    bounds: Bounds<1, 1>,
    /// A soft and all but free limit, so that it is reported and does not steer.
    ceiling: f32,
    timing: Timing,
}

const FREE: Integrator = Integrator { bounds: Bounds::new(), ceiling: 1e6, timing: Timing::new() };

impl Model<1, 1, 1> for Integrator {
    type Integrator = Discrete;

    fn time_step(&self) -> f32 {
        0.1
    }

    fn dynamics<S: Scalar>(&self, [x]: [S; 1], [u]: [S; 1], _: Stage) -> [S; 1] {
        [x + u]
    }

    fn weights(&self, _: Stage) -> Weights<1, 1> {
        Weights::new([1.0], [1.0])
    }

    fn bounds(&self, _: Stage) -> Bounds<1, 1> {
        self.bounds
    }

    fn terms<S: Scalar>(&self, [x]: [S; 1], _: [S; 1], _: Stage) -> [Term<S>; 1] {
        [Term::at_most(x, self.ceiling).soft(1e-9)]
    }

    fn timing(&self) -> Timing {
        self.timing
    }
}

fn controller(model: Integrator) -> Controller<Integrator, f64, 1, 1, 1, 1> {
    Controller::new(model, Settings::new().tolerance(1e-9))
}

fn from_eight(steps: usize) -> Simulation<'static, 1, 1> {
    Simulation::new("integrator", [8.0], steps, |[x], [u]| [x + u])
}

#[track_caller]
fn assert_states(run: &Run, expected: &[f64]) {
    let states: Vec<f64> = run.steps.iter().map(|step| step.state[0]).collect();
    assert_eq!(states.len(), expected.len());
    assert!(states.iter().zip(expected).all(|(a, b)| (a - b).abs() < 1e-5), "{states:?}");
}

#[test]
fn an_undisturbed_run_halves_its_error_and_sums_its_cost() {
    let run = from_eight(4).targets(|_, _| [4.0]).run(&mut controller(FREE)).unwrap();
    assert_states(&run, &[8.0, 6.0, 5.0, 4.5]);
    let summary = run.summary();
    // ½(e² + (e/2)²) for e = 4, 2, 1 and ½.
    assert!((summary.cost - 0.625 * 21.25).abs() < 1e-4, "{summary}");
    assert!((summary.final_error - 0.5).abs() < 1e-5 && summary.violation == 0.0, "{summary}");
    assert_eq!(run.steps[2].time, 0.2);
}

#[test]
fn the_controller_gets_the_targets_of_later_stages() {
    let ramp = |step, stage| [8.0 + 2.0 * (step + stage) as f64];
    let run = from_eight(3).targets(ramp).run(&mut controller(FREE)).unwrap();
    assert_states(&run, &[8.0, 9.0, 10.5]);
    assert_eq!(run.steps[2].target, [12.0]);
}

#[test]
fn pushes_add_to_the_state() {
    let run = from_eight(4).push(2, [1.0]).push(2, [3.0]).run(&mut controller(FREE)).unwrap();
    assert_states(&run, &[8.0, 4.0, 6.0, 3.0]);
}

#[test]
fn a_delay_holds_inputs_back_by_whole_and_part_periods() {
    let delayed = |seconds| from_eight(4).delay(seconds).run(&mut controller(FREE)).unwrap();
    assert_states(&delayed(0.1), &[8.0, 8.0, 4.0, 0.0]);
    assert_states(&delayed(0.025), &[8.0, 5.0, 2.125, 0.703125]);
    assert_states(&delayed(1e30), &[8.0; 4]);
}

#[test]
fn a_controller_that_knows_of_the_delay_flies_the_undelayed_run_a_step_late() {
    let model = Integrator { timing: Timing::new().delay(0.1), ..FREE };
    let run = from_eight(5).delay(0.1).run(&mut controller(model)).unwrap();
    assert_states(&run, &[8.0, 8.0, 4.0, 2.0, 1.0]);
}

/// The same plant as a heading, with a long second stage and a delay of ten periods.
struct Heading;

impl Model<1, 1> for Heading {
    type Integrator = Delayed<Euler, 10>;

    fn time_step(&self) -> f32 {
        1.0
    }

    fn stretch(&self, stage: Stage) -> f32 {
        if stage.index == 0 { 1.0 } else { 3.0 }
    }

    fn dynamics<S: Scalar>(&self, _: [S; 1], u: [S; 1], _: Stage) -> [S; 1] {
        u
    }

    fn weights(&self, _: Stage) -> Weights<1, 1> {
        Weights::new([1.0], [1.0])
    }

    fn timing(&self) -> Timing {
        Timing::new().delay(10.0)
    }

    fn rotations(&self) -> Rotations<1> {
        Rotations::new().angle(0)
    }
}

#[test]
fn the_cost_is_per_time_step_and_the_short_way_round() {
    let run = Simulation::new("heading", [3.0], 30, |[x], [u]| [x + u])
        .targets(|_, _| [-3.0])
        .delay(10.0)
        .run(&mut Controller::<_, f64, 1, 1, 2>::new(Heading, Settings::new()))
        .unwrap();
    // The cost-to-go of stage 1 is 3 + 3/10.
    let error = std::f64::consts::TAU - 6.0;
    let input = error * 3.3 / 4.3;
    assert!((run.steps[0].cost - 0.5 * (error * error + input * input)).abs() < 1e-6);
    assert!(run.summary().final_error < 1e-4, "{}", run.summary());
}

/// A stiff lag that is paid for its state, so the best input is 3.
struct Earner;

impl Model<1, 1, 1> for Earner {
    type Integrator = Substeps<Implicit, 2>;

    fn time_step(&self) -> f32 {
        1.0
    }

    fn dynamics<S: Scalar>(&self, [x]: [S; 1], [u]: [S; 1], _: Stage) -> [S; 1] {
        [(u - x) * 1e4]
    }

    fn weights(&self, _: Stage) -> Weights<1, 1> {
        Weights::new([0.0], [1.0])
    }

    fn terms<S: Scalar>(&self, [x]: [S; 1], _: [S; 1], _: Stage) -> [Term<S>; 1] {
        [Term::minimise(x * -3.0)]
    }
}

#[test]
fn the_cost_takes_in_an_economic_term_on_a_stiff_plant() {
    let run = Simulation::new("earner", [1.0], 3, |x, u| advance(&Earner, x, u))
        .run(&mut Controller::<_, f64, 1, 1, 2, 1>::new(Earner, Settings::new()))
        .unwrap();
    let summary = run.summary();
    // ½·3² at each step, less 3·x for x = 1, 3 and 3.
    assert!((summary.cost + 7.5).abs() < 1e-3 && summary.violation == 0.0, "{summary}");
}

#[test]
fn a_weak_actuator_moves_the_plant_less() {
    let run = from_eight(3).actuator_gains([0.5]).run(&mut controller(FREE)).unwrap();
    assert_states(&run, &[8.0, 6.0, 4.5]);
}

#[test]
fn noise_reaches_the_controller_alone_with_the_deviation_asked_for() {
    let noisy = |seed| {
        let still = Simulation::new("still", [0.0], 4000, |x, _| x);
        still.noise([0.2], seed).run(&mut controller(FREE)).unwrap()
    };
    let run = noisy(1);
    assert_states(&run, &[0.0; 4000]);
    let moment = |power| {
        run.steps.iter().map(|step| (-10.0 * step.input[0]).powi(power)).sum::<f64>() / 4000.0
    };
    // A standard normal's moments are 0, 1 and 3, give or take four standard errors.
    assert!(
        moment(1).abs() < 0.064 && (moment(2) - 1.0).abs() < 0.09 && (moment(4) - 3.0).abs() < 0.62
    );
    assert_eq!(run.steps, noisy(1).steps);
    assert_ne!(run.steps, noisy(2).steps);
}

#[test]
fn the_violation_counts_bounds_and_terms() {
    let bounds = Bounds::new().state([-6.0], [6.0]);
    for (model, violation, place) in [
        (Integrator { ceiling: 7.5, ..FREE }, 0.5, "terms[0] at step 0"),
        (Integrator { bounds, ..FREE }, 2.0, "bounds.state[0] at step 0"),
    ] {
        let summary = from_eight(3).run(&mut controller(model)).unwrap().summary();
        assert_eq!(
            (summary.violation, summary.violation_place.as_deref()),
            (violation, Some(place))
        );
    }
}

#[test]
fn a_change_to_the_model_between_steps_is_flown_and_assessed() {
    let run = from_eight(4).run_with(&mut controller(FREE), |step, controller| {
        if step == 1 {
            controller.model_mut().bounds = Bounds::new().input([-0.5], [0.5]);
        }
    });
    let run = run.unwrap();
    assert_states(&run, &[8.0, 4.0, 3.5, 3.0]);
    assert!(run.summary().inputs_in_bounds);
}

#[test]
fn a_failure_names_its_cause_and_keeps_the_steps_so_far() {
    let breaks = |[x]: [f64; 1], [u]: [f64; 1]| [if x < 3.0 { f64::NAN } else { x + u }];
    let aborted =
        Simulation::new("broken", [8.0], 9, breaks).run(&mut controller(FREE)).unwrap_err();
    assert_states(&aborted.run, &[8.0, 4.0, 2.0]);
    assert!(aborted.to_string().contains("step 3: the plant's state is not finite"), "{aborted}");

    let aborted = from_eight(9).run_with(&mut controller(FREE), |step, controller| {
        if step == 2 {
            controller.model_mut().bounds = Bounds::new().input([1.0], [-1.0]);
        }
    });
    let aborted = aborted.unwrap_err();
    assert_states(&aborted.run, &[8.0, 4.0]);
    assert!(aborted.cause.contains("step 2: bounds.input[0] has its min above"), "{aborted}");
}

#[test]
fn a_mistake_in_the_set_up_is_named_and_its_empty_run_can_still_be_plotted() {
    let folder = tempfile::tempdir().unwrap();
    for (mut simulation, cause) in [
        (from_eight(3).noise([-1.0], 0), "noise"),
        (from_eight(3).delay(f64::NAN), "delay"),
        (from_eight(3).actuator_gains([f64::INFINITY]), "gains"),
        (from_eight(3).push(3, [1.0]), "push comes at step 3"),
        (from_eight(3).plot_path("path", [0, 1], &[]), "state 1"),
        (from_eight(3).plot_states("states", &[(5, "x")]), "state 5"),
        (from_eight(3).plot_inputs("inputs", &[(2, "u")]), "input 2"),
        (Simulation::new("nan", [f64::NAN], 3, |x, _| x), "start"),
    ] {
        let aborted = simulation.run(&mut controller(FREE)).unwrap_err();
        assert!(aborted.cause.contains(cause), "{aborted}");
        aborted.run.plot(folder.path().join("empty.svg")).unwrap();
    }
}

/// Users keep these files, so a column that is here must stay.
#[test]
fn the_csv_has_its_columns_and_reads_back_to_the_bit() {
    let folder = tempfile::tempdir().unwrap();
    let path = folder.path().join("new/run.csv");
    let run = from_eight(4).noise([0.1], 3).run(&mut controller(FREE)).unwrap();
    run.write_csv(&path).unwrap();
    let text = std::fs::read_to_string(path).unwrap();
    let rows: Vec<Vec<&str>> = text.lines().map(|line| line.split(',').collect()).collect();
    assert_eq!(
        rows[0].join(","),
        "step,time,x0,u0,r0,status,iterations,cost,violation,instructions,modelled_cycles,microseconds"
    );
    assert_eq!((rows.len(), &rows[4][..2], rows[4].len()), (5, &["3", "0.3"][..], 12));
    for (row, step) in rows[1..].iter().zip(&run.steps) {
        assert_eq!(
            [2, 3, 7].map(|i| row[i].parse::<f64>().unwrap()),
            [step.state[0], step.input[0], step.cost]
        );
    }
}
