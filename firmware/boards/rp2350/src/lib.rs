//! What the images for an RP2350 with a 12 MHz crystal share, such as a Raspberry Pi Pico 2.
#![no_std]

mod halt;
mod loop_timer;
mod ram_code;
mod release;

use defmt_rtt as _;
use rp235x_hal::block::ImageDef;
use rp235x_hal::clocks::{ClocksManager, init_clocks_and_plls};
use rp235x_hal::gpio::Pins;
use rp235x_hal::{Sio, Watchdog, pac};

pub use loop_timer::LoopTimer;

const CRYSTAL_HERTZ: u32 = 12_000_000;

/// Tells the boot ROM that this is a program for the Arm cores.
#[unsafe(link_section = ".start_block")]
#[used]
static IMAGE: ImageDef = ImageDef::secure_exe();

/// The chip at 150 MHz, and the peripherals that the images use.
#[allow(missing_docs)]
pub struct Board {
    pub clocks: ClocksManager,
    pub pins: Pins,
    pub timer: LoopTimer,
    pub resets: pac::RESETS,
    pub i2c: pac::I2C0,
    pub pwm: pac::PWM,
    pub uart: pac::UART0,
}

impl Board {
    /// Starts the clocks and the cycle counter.
    pub fn start() -> Self {
        let chip = defmt::unwrap!(pac::Peripherals::take());
        let mut core = defmt::unwrap!(cortex_m::Peripherals::take());
        let (mut resets, mut watchdog) = (chip.RESETS, Watchdog::new(chip.WATCHDOG));
        let Ok(clocks) = init_clocks_and_plls(
            CRYSTAL_HERTZ,
            chip.XOSC,
            chip.CLOCKS,
            chip.PLL_SYS,
            chip.PLL_USB,
            &mut resets,
            &mut watchdog,
        ) else {
            defmt::panic!("the clocks did not start")
        };
        core.DCB.enable_trace();
        core.DWT.enable_cycle_counter();
        let pins = Sio::new(chip.SIO).gpio_bank0;
        Self {
            pins: Pins::new(chip.IO_BANK0, chip.PADS_BANK0, pins, &mut resets),
            timer: LoopTimer::new(
                rp235x_hal::Timer::new_timer0(chip.TIMER0, &mut resets, &clocks),
                watchdog,
                &clocks,
            ),
            clocks,
            resets,
            i2c: chip.I2C0,
            pwm: chip.PWM,
            uart: chip.UART0,
        }
    }
}
