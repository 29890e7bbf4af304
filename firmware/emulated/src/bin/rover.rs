//! Flies `rover`.
#![no_std]
#![no_main]

mbal_emulated::scenario_image!(rover<3, 2, 20, 3>);
