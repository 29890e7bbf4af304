//! Measures the filter on the quadrotor, and a window's iterations at several lengths.
#![no_std]
#![no_main]

use core::hint::black_box;

use mbal::estimate::{Estimator, Window};
use mbal::mpc::{Euler, Model, advance};
use mbal::{Settings, Status};
use mbal_emulated::growth::Pendulums;
use mbal_emulated::probe::Probe;
use mbal_emulated::{filtering, or_exit};
use mbal_robots::quad_wind::{Filter, PERIOD, QuadWind};

#[inline(never)]
fn filter(probe: &mut Probe) {
    let mut filter = Filter::<Euler>::new(QuadWind::MODEL);
    or_exit(probe.set_up(|| filter.prepare()));
    filtering::measure(probe, "mbal", &mut filter, |filter, input, readings| {
        let statuses = [filter.predict(input, PERIOD), filter.correct(readings)].map(or_exit);
        assert!(statuses == [Status::Solved; 2]);
        filter.state()
    });
}

/// Logs steps of a full window, each of which stops after two iterations.
#[inline(never)]
fn window<const N: usize>(probe: &mut Probe, name: &str) {
    let settings = Settings::new().budget(2).tolerance(1e-7);
    let mut window = Window::<_, f32, 4, 2, N, 0, 2>::new(Pendulums, settings);
    let (window, mut state) = (black_box(&mut window), [0.7, -0.3, 0.0, 0.0]);
    for k in 0..N + 8 {
        let (input, noise) = ([0.5, -0.5], if k % 3 == 0 { 0.02 } else { -0.01 });
        state = advance(&Pendulums, state, input);
        let readings = black_box([state[0] + noise, state[1] - noise]);
        let mut step = || {
            or_exit(window.predict(input, Model::<4, 2>::time_step(&Pendulums)));
            (or_exit(window.correct(readings)), window.iterations())
        };
        if k < N {
            step();
            continue;
        }
        let ((status, iterations), ticks) = probe.measure(step);
        defmt::println!(
            "solve of={=str} status={=str} iterations={=u32} ticks={=u32}",
            name,
            status.name(),
            iterations,
            ticks
        );
    }
    probe.report(name, size_of_val(window));
}

#[cortex_m_rt::entry]
fn main() -> ! {
    let probe = &mut Probe::start();
    filter(probe);
    window::<5>(probe, "5");
    window::<10>(probe, "10");
    window::<20>(probe, "20");
    mbal_emulated::exit(0)
}
