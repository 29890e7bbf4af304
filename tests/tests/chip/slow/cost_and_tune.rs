//! `Chip` on the rover: its figures, and what it refuses. `new_project` runs it as a user would.

use mbal::Settings;
use mbal::mpc::Controller;
use mbal_robots::scenarios::Scenario as _;
use mbal_robots::scenarios::rover::{Exact, Realtime};
use mbal_sim::chip::{Emulation, Image};
use mbal_sim::scenarios::{Flight, Preset, Scenario};
use mbal_sim::{Chip, Simulation};

fn chip() -> Chip {
    Chip::open(Image::build("rover", &["realtime", "replay"]).unwrap().path()).unwrap()
}

fn controller() -> Controller<Realtime, f32, 3, 2, 20, 3> {
    Controller::new(Realtime::MODEL, Realtime::REALTIME)
}

fn slalom(steps: usize) -> Simulation<'static, 3, 2> {
    Simulation::new("rover", Exact::START, steps, Exact::plant).targets(Exact::target)
}

#[test]
#[ignore = "needs the emulated chip"]
fn a_replay_costs_what_the_image_that_flies_by_itself_does() {
    let cost = chip().cost(&mut controller(), &mut slalom(Exact::STEPS)).unwrap();
    let flight = Flight::new(Scenario::Rover, Preset::Realtime);
    let emulation = Emulation::of(&flight.image().unwrap()).unwrap();
    let flown = flight.logged_in(&emulation).unwrap().summary().flash_cycles.unwrap();
    let [size, stack] = emulation.memory("controller").unwrap();

    // The two images lay their code out differently.
    let ratios = [cost.flash_cycles.mean / flown.mean, cost.flash_cycles.worst / flown.worst];
    assert!(ratios.iter().all(|ratio| (ratio - 1.0).abs() < 0.05), "{ratios:?}");
    assert!(cost.ram - cost.stack == size && cost.stack.abs_diff(stack) <= 128, "{cost}\n{stack}");
    assert_eq!(cost.microseconds.worst, cost.flash_cycles.worst / 168.0);
    assert!((cost.share_of_period.worst * 1e5 - cost.microseconds.worst).abs() < 1e-6, "{cost}");
}

#[test]
#[ignore = "needs the emulated chip"]
fn another_controller_or_another_image_is_an_error() {
    let (chip, run) = (chip(), &mut slalom(5));
    let other_model = &mut Controller::<_, f32, 3, 2, 20, 3>::new(Exact::MODEL, Settings::new());
    let shorter = &mut Controller::<_, f32, 3, 2, 10, 3>::new(Realtime::MODEL, Settings::new());
    let by_itself = Flight::new(Scenario::Rover, Preset::Realtime).image().unwrap();
    for (error, words) in [
        (chip.cost(other_model, run).err(), "the chip's controller and the desktop's differ"),
        (chip.cost(shorter, run).err(), "[1, 3, 2, 20, 3], not [1, 3, 2, 10, 3]"),
        (chip.cost(&mut controller(), &mut slalom(0)).err(), "has no steps"),
        (Chip::open(by_itself.path()).err(), "does not call `mbal_meter::replay`"),
        (Chip::open("Cargo.toml").err(), "is not an ELF file"),
        (Chip::build("src").err(), "src has no Cargo.toml"),
    ] {
        assert!(error.as_ref().is_some_and(|error| error.to_string().contains(words)), "{error:?}");
    }
}

#[test]
#[ignore = "needs the emulated chip"]
fn settings_tuned_on_an_easy_run_fail_the_check_on_a_hard_one() {
    let mut controller = controller();
    // Far from the posts, and on its target.
    let cruise = |step: usize, stage: usize| [0.08 * (step + stage) as f64, 9.0, 0.0];
    let easy = || slalom(5).starting_from(cruise(0, 0)).targets(cruise).push(1, [0.01, 0.0, 0.0]);
    let checks = &mut [easy(), slalom(Exact::STEPS)];
    let tuning = chip().tune(&mut controller, &mut [easy()], checks, |_| {}).unwrap();
    let verdicts = &tuning.winner.as_ref().unwrap().checks;
    assert!(verdicts[0].is_none() && verdicts[1].is_some() && !tuning.passed(), "{tuning}");
    assert_eq!(*controller.settings(), Realtime::REALTIME);
}

#[test]
#[ignore = "needs the emulated chip"]
fn runs_that_cannot_be_tuned_on_are_named() {
    let (chip, mut wear) = (chip(), 1.0);
    let wearing = Simulation::new("worn", Exact::START, 5, move |x, [speed, turn]| {
        wear *= 0.99;
        Exact::plant(x, [wear * speed, turn])
    });
    for (mut checks, words) in [
        (vec![], "at least one run, and one more"),
        (vec![wearing.targets(Exact::target)], "check 0: it flies differently each time"),
        (vec![slalom(5).starting_from([f64::NAN; 3])], "check 0: even the converged controller"),
    ] {
        let error =
            chip.tune(&mut controller(), &mut [slalom(5)], &mut checks, |_| {}).unwrap_err();
        assert!(error.to_string().contains(words), "{error}");
    }
}
