//! The images, on QEMU's STM32F405. `./run test` runs these, since they need a compiler for the
//! chip and QEMU.

use std::sync::LazyLock;

use mbal_sim::Run;
use mbal_sim::chip::{Emulation, Image};
use mbal_sim::scenarios::{Flight, Precision, Preset, Scenario};

struct Flown {
    flight: Flight,
    image: Image,
    emulation: Emulation,
    run: Run,
}

impl Flown {
    fn of(flight: Flight) -> Self {
        let image = flight.image().unwrap();
        let emulation = Emulation::of(&image).unwrap();
        Self { run: flight.logged_in(&emulation).unwrap(), flight, image, emulation }
    }

    fn assert_same_bits_as_on_the_host(&self) {
        let host = self.flight.on_host().unwrap();
        let bits = |values: &[f64]| values.iter().map(|value| value.to_bits()).collect::<Vec<_>>();
        assert_eq!(self.run.steps.len(), host.steps.len());
        for (chip, host) in self.run.steps.iter().zip(&host.steps) {
            let [a, b] = [chip, host]
                .map(|step| (bits(&step.input), bits(&step.state), step.status, step.iterations));
            assert!(a == b, "{}\nchip: {chip:?}\nhost: {host:?}", self.run.name);
        }
    }

    /// The routines for f64, and for the f32 that the FPU lacks, that ran inside a control step.
    fn software_arithmetic(&self) -> Vec<String> {
        assert!(
            !self.emulation.addresses.is_empty(),
            "this needs the cycle meter: {:?}",
            self.emulation.no_meter
        );
        let ran = |code: &std::ops::Range<u64>| {
            self.emulation.addresses.iter().any(|at| code.contains(at))
        };
        let is_arithmetic = |name: &str| {
            let parts = [
                "__aeabi_d",
                "__aeabi_f",
                "2d",
                "df2",
                "df3",
                "dfsi",
                "sidf",
                "dfdi",
                "didf",
                "fminf",
                "fmaxf",
                "fmodf",
            ];
            name.contains("compiler_builtins5float")
                || !name.starts_with("_ZN")
                    && !name.starts_with("_R")
                    && parts.iter().any(|part| name.contains(part))
        };
        let symbols = self.image.symbols().unwrap().into_iter();
        symbols
            .filter(|(name, code)| is_arithmetic(name) && ran(code))
            .map(|(name, _)| name)
            .collect()
    }
}

/// Every scenario from its published start, with the realtime preset or those in `MBAL_PRESETS`.
static FLOWN: LazyLock<Vec<Flown>> = LazyLock::new(|| {
    let wanted = std::env::var("MBAL_PRESETS").unwrap_or(Preset::Realtime.to_string());
    let flights: Vec<_> =
        Flight::all().filter(|flight| wanted.contains(&flight.preset.to_string())).collect();
    assert!(!flights.is_empty(), "MBAL_PRESETS names no preset");
    // One cargo builds a preset's images on all cores.
    let names: Vec<_> = Scenario::all().map(|scenario| scenario.to_string()).collect();
    for flight in flights.iter().filter(|flight| flight.scenario == Scenario::Rover) {
        Image::build_all(&names, &flight.features()).unwrap();
    }
    flights.into_iter().map(Flown::of).collect()
});

fn links(image: &Image, part: &str) -> bool {
    image.symbols().unwrap().iter().any(|(name, _)| name.contains(part))
}

#[test]
#[ignore = "needs the emulated chip"]
fn every_scenario_passes_the_gate() {
    for Flown { flight, run, .. } in &*FLOWN {
        assert!(flight.scenario.references()[0].passes(&run.summary()), "{}", run.summary());
    }
}

#[test]
#[ignore = "needs the emulated chip"]
fn the_chip_and_the_host_agree_to_the_bit() {
    FLOWN.iter().for_each(Flown::assert_same_bits_as_on_the_host);
}

#[test]
#[ignore = "needs the emulated chip"]
fn they_agree_from_another_start() {
    for Flown { flight, .. } in &*FLOWN {
        let start = flight.scenario.references().pop().unwrap().start;
        let flown = Flown::of(Flight { start: Some(start.clone()), ..flight.clone() });
        assert_eq!(flown.run.steps[0].state, start);
        flown.assert_same_bits_as_on_the_host();
    }
}

#[test]
#[ignore = "needs the emulated chip"]
fn a_controller_and_its_stack_fit_in_32_kb() {
    for Flown { emulation, run, .. } in &*FLOWN {
        let [controller, stack] = emulation.memory("controller").unwrap();
        assert!(stack > 200, "{}: the stack's depth was not measured", run.name);
        assert!(controller + stack <= 32 * 1024, "{}: {controller} + {stack} bytes", run.name);
    }
}

#[test]
#[ignore = "needs the emulated chip"]
fn no_image_links_an_allocator_or_an_estimator_that_it_does_not_use() {
    for Flown { image, run, .. } in &*FLOWN {
        assert!(links(image, "Controller"), "{} has no symbols to search", run.name);
        for part in ["__rust_alloc", "5alloc", "malloc", "_sbrk", "8estimate"] {
            assert!(!links(image, part), "{} links {part}", run.name);
        }
    }
}

#[test]
#[ignore = "needs the emulated chip"]
fn no_f64_routine_runs_inside_a_control_step() {
    for flown in &*FLOWN {
        assert_eq!(flown.software_arithmetic(), [""; 0], "{}", flown.run.name);
    }
}

#[test]
#[ignore = "needs the emulated chip"]
fn without_the_meter_the_chips_timer_counts_the_same_instructions() {
    for Flown { flight, image, run, .. } in FLOWN.iter().step_by(5) {
        let timed = flight.logged_in(&Emulation::without_meter(image).unwrap()).unwrap();
        for (timed, metered) in timed.steps.iter().zip(&run.steps) {
            let [a, b] = [timed, metered].map(|step| step.work.instructions.unwrap());
            assert!(a.abs_diff(b) <= 20 + b / 10_000, "{}: {a} and {b}", run.name);
            assert!(timed.work.cycles.is_none() && metered.work.cycles.unwrap() > b);
            assert!(timed.work.flash_cycles.is_none() && metered.work.flash_cycles.unwrap() > b);
        }
    }
}

#[test]
#[ignore = "needs the emulated chip"]
fn the_wrong_image_is_an_error() {
    let error =
        Flight::new(Scenario::Rover, Preset::Default).logged_in(&FLOWN[0].emulation).unwrap_err();
    assert!(error.cause.contains("not this scenario's"), "{error}");
}

#[test]
#[ignore = "needs the emulated chip"]
fn a_release_build_of_the_solvers_has_no_path_to_a_panic() {
    let image = Image::build("no-panic", &[]).unwrap();
    assert!(
        links(&image, "mbal3mpc") && links(&image, "mbal5dense") && links(&image, "mbal8estimate"),
        "the solvers were optimised away"
    );
    assert!(
        !links(&image, "a_panic_is_reachable") && !links(&image, "panicking"),
        "to find the path, look for calls to `panic` in `arm-none-eabi-objdump -dlC {}`",
        image.path().display()
    );
}

mod slow {
    use super::*;

    #[test]
    #[ignore = "needs the emulated chip"]
    fn in_f64_they_do_run_and_the_bits_still_agree() {
        let flown = Flown::of(Flight {
            precision: Precision::F64,
            ..Flight::new(Scenario::Rover, Preset::Realtime)
        });
        assert!(flown.software_arithmetic().len() >= 2, "{:?}", flown.software_arithmetic());
        flown.assert_same_bits_as_on_the_host();
    }

    #[test]
    #[ignore = "needs the emulated chip"]
    fn with_no_meter_the_benchmarks_check_fails_and_a_run_says_why() {
        use std::os::unix::fs::PermissionsExt;
        use std::process::Command;

        // A QEMU that was built without plugins.
        let (folder, path) = (tempfile::tempdir().unwrap(), std::env::var("PATH").unwrap());
        let qemu = folder.path().join("qemu-system-arm");
        let script = "#!/bin/sh\ncase $* in *-plugin*) echo no plugins here >&2; exit 1;; esac\n\
                  PATH=${PATH#*:} exec qemu-system-arm \"$@\"\n";
        std::fs::write(&qemu, script).unwrap();
        std::fs::set_permissions(&qemu, PermissionsExt::from_mode(0o755)).unwrap();
        let program = std::env::current_exe().unwrap().parent().unwrap().with_file_name("mbal-sim");
        for (arguments, succeeds) in [("bench rover --check", false), ("run rover --on qemu", true)]
        {
            let mut command = Command::new(&program);
            command
                .args(arguments.split(' '))
                .env("PATH", format!("{}:{path}", folder.path().display()));
            let output = command.output().unwrap();
            let said = String::from_utf8_lossy(&output.stderr);
            assert!(
                said.contains("did not load the cycle meter") && said.contains("no plugins here"),
                "{said}"
            );
            assert_eq!(output.status.success(), succeeds, "{said}");
        }
    }

    #[test]
    #[ignore = "needs the emulated chip"]
    fn a_planted_panic_is_found() {
        let planted = Image::build("no-panic", &["planted-panic"]).unwrap();
        assert!(links(&planted, "a_panic_is_reachable"));
    }
}
