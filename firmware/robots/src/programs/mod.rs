//! Examples with no horizon, for [`mbal::dense`].

mod arm;
mod hexacopter;

pub use arm::Arm;
pub use hexacopter::Hexacopter;

/// A series of problems that a robot meets one after another, each close to the last.
pub trait Program<const N: usize, const M: usize, const P: usize>:
    mbal::dense::Problem<N, M, P>
{
    /// The name of its firmware image.
    const NAME: &'static str;
    /// How many problems there are.
    const STEPS: usize;
    /// Where the first solve starts.
    const GUESS: [f32; N];

    /// The problem at a step.
    fn at(step: usize) -> Self;
}
