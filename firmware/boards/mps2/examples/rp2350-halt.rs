//! The RP2350's panic and fault handlers on QEMU's Cortex-M33, which has none of that chip's pins.
#![no_std]
#![no_main]

use defmt_rtt as _;

#[path = "../../rp2350/src/halt.rs"]
mod halt;

mod release {
    pub fn release_robot() {}
}

#[cortex_m_rt::entry]
fn main() -> ! {
    mbal_demo::mishap::strike()
}
