//! Flies `quad-avoid`.
#![no_std]
#![no_main]

mbal_emulated::scenario_image!(quad_avoid<10, 4, 10, 1>);
