//! Flies `quad-hover`.
#![no_std]
#![no_main]

mbal_emulated::scenario_image!(quad_hover<12, 4, 10, 0>);
