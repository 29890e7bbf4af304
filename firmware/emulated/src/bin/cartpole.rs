//! Flies `cartpole`.
#![no_std]
#![no_main]

mbal_emulated::scenario_image!(cartpole<4, 1, 20, 0>);
