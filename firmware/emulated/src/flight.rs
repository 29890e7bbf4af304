//! A scenario's closed loop, with the controller and the plant both on the chip.

use core::hint::black_box;

use mbal::internal::is_real_time;
use mbal::mpc::Controller;
use mbal::{Real, Settings};
use mbal_robots::scenarios::Scenario;

use crate::or_exit;
use crate::probe::Probe;

/// The precision that the controller computes in.
#[cfg(not(feature = "f64"))]
pub type Float = f32;
/// The precision that the controller computes in.
#[cfg(feature = "f64")]
pub type Float = f64;

/// What a controller answered at one step.
pub struct Answer<const NU: usize> {
    /// The input to apply.
    pub input: [Float; NU],
    /// How the solve ended.
    pub status: mbal::Status,
    /// The iterations used.
    pub iterations: u32,
}

fn first_state<const NX: usize>(start: &[f64; NX]) -> [f64; NX] {
    // SAFETY: a reference is valid to read. The read is volatile because `mbal-sim` changes the
    // start in the built image.
    unsafe { core::ptr::read_volatile(start) }
}

/// Flies a scenario from `start` and logs each step. `control` is what is measured.
#[inline(always)]
pub fn fly<S, const NX: usize, const NU: usize, const N: usize, const NC: usize>(
    probe: &mut Probe,
    start: &[f64; NX],
    mut control: impl FnMut(&[Float; NX], &[[Float; NX]]) -> Answer<NU>,
) where
    S: Scenario<NX, NU, N, NC>,
{
    let (mut state, mut buffer) = (first_state(start), [[0.0; NX]; N]);
    for step in 0..S::STEPS {
        let measured = state.map(Float::from_f64);
        let given = black_box((&measured, S::targets(step, &mut buffer)));
        let (answer, ticks) = probe.measure(|| control(given.0, given.1));
        let input = answer.input.map(f64::from);
        defmt::println!(
            "step state={=[?]} input={=[?]} status={=str} iterations={=u32} ticks={=u32}",
            state[..],
            input[..],
            answer.status.name(),
            answer.iterations,
            ticks,
        );
        state = S::plant(state, input);
    }
}

/// The settings of the preset that was built.
pub const fn settings(realtime: Settings) -> Settings {
    if cfg!(feature = "realtime") { realtime } else { Settings::new() }
}

/// Flies a scenario with `mbal`'s controller, and exits. A real-time one is primed off the clock.
pub fn main<S, const NX: usize, const NU: usize, const N: usize, const NC: usize>(
    controller: &mut Controller<S, Float, NX, NU, N, NC>,
    start: &[f64; NX],
) -> !
where
    S: Scenario<NX, NU, N, NC>,
{
    let (controller, mut probe) = (black_box(controller), Probe::start());
    // Given to `new`, other settings would put the whole controller's first value in flash.
    *controller.settings_mut() = settings(S::REALTIME);
    or_exit(probe.set_up(|| controller.prepare()));
    if const { is_real_time::<S::Integrator>() } {
        let (state, mut buffer) = (first_state(start).map(Float::from_f64), [[0.0; NX]; N]);
        let targets = S::targets(0, &mut buffer);
        or_exit(probe.set_up(|| controller.prime(state, targets).map(drop)));
    }
    fly::<S, NX, NU, N, NC>(&mut probe, start, |state, targets| {
        let solution = or_exit(controller.step(*state, targets));
        let mbal::mpc::Solution { input, status, iterations, .. } = solution;
        Answer { input, status, iterations }
    });
    probe.report("controller", size_of_val(controller));
    crate::exit(0)
}

/// The same loop and log, with nothing that decides the input.
pub fn main_without_controller<
    S,
    const NX: usize,
    const NU: usize,
    const N: usize,
    const NC: usize,
>(
    start: &[f64; NX],
) -> !
where
    S: Scenario<NX, NU, N, NC>,
{
    let mut probe = Probe::start();
    fly::<S, NX, NU, N, NC>(&mut probe, start, |_, _| {
        black_box(Answer { input: [0.0; NU], status: mbal::Status::OutOfBudget, iterations: 0 })
    });
    probe.report("controller", 0);
    crate::exit(0)
}

/// Makes the image of a scenario, given its module and its sizes `<NX, NU, N, NC>`.
#[macro_export]
macro_rules! scenario_image {
    ($module:ident<$nx:literal, $nu:literal, $n:literal, $nc:literal>) => {
        use mbal::mpc::Controller;
        use mbal_robots::scenarios::Scenario;
        #[cfg(not(feature = "realtime"))]
        use mbal_robots::scenarios::$module::Exact as Robot;
        #[cfg(feature = "realtime")]
        use mbal_robots::scenarios::$module::Realtime as Robot;
        use $crate::flight::{self, Float};

        #[unsafe(no_mangle)]
        static MBAL_START: [f64; $nx] = Robot::START;

        #[cortex_m_rt::entry]
        fn main() -> ! {
            static mut CONTROLLER: Controller<Robot, Float, $nx, $nu, $n, $nc> =
                Controller::new(Robot::MODEL, mbal::Settings::new());
            if cfg!(feature = "no-controller") {
                flight::main_without_controller::<Robot, $nx, $nu, $n, $nc>(&MBAL_START)
            }
            #[cfg(feature = "replay")]
            mbal_meter::replay(CONTROLLER);
            #[cfg(not(feature = "replay"))]
            flight::main(CONTROLLER, &MBAL_START)
        }
    };
}
