//! Flies `rocket`.
#![no_std]
#![no_main]

mbal_emulated::scenario_image!(rocket<6, 3, 20, 2>);
