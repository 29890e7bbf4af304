//! The tracking cost.

/// The diagonal weights of one stage's cost. For a weight across variables, use
/// [`Term::squared`](super::Term::squared).
#[derive(Clone, Copy, Debug, PartialEq)]
#[cfg_attr(feature = "defmt", derive(defmt::Format))]
#[non_exhaustive]
pub struct Weights<const NX: usize, const NU: usize> {
    /// Q, on the state's distance from its target.
    pub state: [f32; NX],
    /// R, on the input's distance from `rest`.
    pub input: [f32; NU],
    /// The input that costs nothing, such as the thrust that hovers. A cold start begins with it.
    #[doc(alias = "reference_input")]
    pub rest: [f32; NU],
    /// W, on the input's change over one time step.
    pub change: Option<[f32; NU]>,
}

impl<const NX: usize, const NU: usize> Weights<NX, NU> {
    /// Weights on the states and the inputs, with the inputs at rest at zero.
    #[inline(always)]
    pub const fn new(state: [f32; NX], input: [f32; NU]) -> Self {
        Self { state, input, rest: const { [0.0; NU] }, change: None }
    }

    /// Sets the input that costs nothing.
    #[inline(always)]
    pub const fn rest(self, rest: [f32; NU]) -> Self {
        Self { rest, ..self }
    }

    /// Weights u_k − u_{k−1}, counted from the last input applied.
    #[inline(always)]
    pub const fn change(self, weights: [f32; NU]) -> Self {
        Self { change: Some(weights), ..self }
    }
}

/// The weight on the final state's distance from its target.
#[derive(Clone, Copy, Debug, PartialEq)]
#[non_exhaustive]
pub enum Terminal<'a, const NX: usize> {
    /// The state weights of stage N.
    Stage,
    /// The state weights of stage N, times this.
    Scaled(f32),
    /// The cost-to-go of LQR about the zero state and the input at rest, with the length,
    /// the weights and the squared terms of stage N − 1. With W, it weights the last input too.
    Lqr,
    /// The same, about this state. The input at rest should be the one that holds it.
    LqrAbout([f32; NX]),
    /// A symmetric, positive semidefinite matrix.
    Matrix(&'a [[f32; NX]; NX]),
}
