//! Flies `quad-track`.
#![no_std]
#![no_main]

mbal_emulated::scenario_image!(quad_track<12, 4, 15, 0>);
