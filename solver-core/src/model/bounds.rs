//! Bounds on single variables.

/// The bounds at one stage. An infinite one is absent.
///
/// Input bounds always hold exactly. The others hold wherever they can. Where they cannot, the
/// controller breaks them as little as possible, reports it and steers back.
#[derive(Clone, Copy, Debug, PartialEq)]
#[cfg_attr(feature = "defmt", derive(defmt::Format))]
#[non_exhaustive]
pub struct Bounds<const NX: usize, const NU: usize> {
    /// The least input.
    pub input_min: [f32; NU],
    /// The greatest input.
    pub input_max: [f32; NU],
    /// The least state.
    pub state_min: [f32; NX],
    /// The greatest state.
    pub state_max: [f32; NX],
    /// What each unit by which a state passes its bounds adds to the cost. Infinite by default.
    pub state_price: [f32; NX],
    /// The least and greatest change of the input over one time step.
    pub change: Option<([f32; NU], [f32; NU])>,
}

impl<const NX: usize, const NU: usize> Bounds<NX, NU> {
    /// No bounds at all.
    #[inline(always)]
    pub const fn new() -> Self {
        Self {
            input_min: const { [f32::NEG_INFINITY; NU] },
            input_max: const { [f32::INFINITY; NU] },
            state_min: const { [f32::NEG_INFINITY; NX] },
            state_max: const { [f32::INFINITY; NX] },
            state_price: const { [f32::INFINITY; NX] },
            change: None,
        }
    }

    /// Bounds the inputs.
    #[inline(always)]
    pub const fn input(self, min: [f32; NU], max: [f32; NU]) -> Self {
        Self { input_min: min, input_max: max, ..self }
    }

    /// Bounds the states.
    #[inline(always)]
    pub const fn state(self, min: [f32; NX], max: [f32; NX]) -> Self {
        Self { state_min: min, state_max: max, ..self }
    }

    /// Makes the state bounds soft: each is broken where that saves more than its price a unit.
    #[doc(alias = "exact_penalty")]
    #[inline(always)]
    pub const fn soft(self, prices: [f32; NX]) -> Self {
        Self { state_price: prices, ..self }
    }

    /// Bounds u_k − u_{k−1}, counted from the last input applied. The input returned keeps to this
    /// however early the solve stops, unless its own bounds forbid it. The range must include zero.
    #[inline(always)]
    pub const fn change(self, min: [f32; NU], max: [f32; NU]) -> Self {
        Self { change: Some((min, max)), ..self }
    }
}

impl<const NX: usize, const NU: usize> Default for Bounds<NX, NU> {
    fn default() -> Self {
        Self::new()
    }
}
