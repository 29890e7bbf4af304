//! Flies `quad-wind`, with the filter, the controller and the plant all on the chip.
#![no_std]
#![no_main]

use core::hint::black_box;

use mbal::estimate::Estimator;
use mbal_emulated::or_exit;
use mbal_emulated::probe::Probe;
use mbal_robots::quad_wind::{self, Instruments, Loop, START, STEPS, TARGET};

#[unsafe(no_mangle)]
static MBAL_SEED: u64 = 1;

#[cortex_m_rt::entry]
fn main() -> ! {
    static mut LOOP: Loop = quad_wind::new_loop();
    let (pilot, mut probe) = (black_box(LOOP), Probe::start());
    or_exit(probe.set_up(|| pilot.prepare()));
    // `mbal-sim` changes the seed in the built image.
    let (mut instruments, mut state) = (Instruments::new(*black_box(&MBAL_SEED)), START);
    for step in 0..STEPS {
        let readings = black_box(instruments.read(step, &state));
        let ((input, status, iterations), ticks) = probe.measure(|| {
            let solution = or_exit(pilot.step(readings, black_box(&[TARGET])));
            (solution.input, solution.status, solution.iterations)
        });
        let (input, filter) = (input.map(f64::from), &pilot.estimator);
        defmt::println!(
            "step state={=[?]} input={=[?]} readings={=[?]} estimate={=[?]} deviations={=[?]} \
             innovations={=[?]} status={=str} iterations={=u32} ticks={=u32}",
            state[..],
            input[..],
            readings.map(f64::from)[..],
            filter.state().map(f64::from)[..],
            filter.deviations().map(f64::from)[..],
            filter.innovations().map(f64::from)[..],
            status.name(),
            iterations,
            ticks,
        );
        state = quad_wind::plant(state, input);
    }
    probe.report("controller", size_of_val(pilot));
    mbal_emulated::exit(0)
}
