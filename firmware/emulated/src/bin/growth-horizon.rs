//! Measures an iteration at several horizons, with four states.
#![no_std]
#![no_main]

use mbal_emulated::growth::measure;
use mbal_emulated::probe::Probe;

#[cortex_m_rt::entry]
fn main() -> ! {
    let probe = &mut Probe::start();
    measure::<4, 10>(probe, "10");
    measure::<4, 20>(probe, "20");
    measure::<4, 50>(probe, "50");
    measure::<4, 100>(probe, "100");
    mbal_emulated::exit(0)
}
