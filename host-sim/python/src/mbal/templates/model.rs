//! The robot and its controller, written by mbal's Python package.

use mbal::mpc::{@imports@};
use mbal::{@others@};

pub const STATES: usize = @states@;
pub const INPUTS: usize = @inputs@;
pub const HORIZON: usize = @horizon@;
pub const TERMS: usize = @terms@;
pub const PARAMETERS: usize = @parameters@;

#[derive(Clone)]
pub struct Robot {
    /// What may change between steps.@places@
    pub parameters: [f32; PARAMETERS],
}

pub const ROBOT: Robot = Robot { parameters: @values@ };

impl Model<STATES, INPUTS, TERMS> for Robot {
    type Integrator = @scheme@;

    const DYNAMICS_OPERATIONS: usize = @dynamics_operations@;
    const TERM_OPERATIONS: usize = @term_operations@;

@methods@}
@helpers@
@tail@