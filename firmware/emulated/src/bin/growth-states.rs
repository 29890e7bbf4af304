//! Measures an iteration with several numbers of states, at a horizon of ten.
#![no_std]
#![no_main]

use mbal_emulated::growth::measure;
use mbal_emulated::probe::Probe;

#[cortex_m_rt::entry]
fn main() -> ! {
    let probe = &mut Probe::start();
    measure::<4, 10>(probe, "4");
    measure::<8, 10>(probe, "8");
    measure::<12, 10>(probe, "12");
    measure::<16, 10>(probe, "16");
    mbal_emulated::exit(0)
}
