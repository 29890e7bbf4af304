//! Choosing between two values with no branch.
//!
//! The conditions are mostly bits of masks, which become constants once a model is inlined. Until
//! then, each branch would cost the compiler a pass over all the code before it.

/// A value that is chosen by its bits.
pub trait Pick: Copy {
    /// One of two values that are both at hand.
    fn pick(condition: bool, then: Self, otherwise: Self) -> Self;
}

impl Pick for u32 {
    #[inline(always)]
    fn pick(condition: bool, then: Self, otherwise: Self) -> Self {
        let ones = (condition as Self).wrapping_neg();
        (then & ones) | (otherwise & !ones)
    }
}

impl Pick for f32 {
    #[inline(always)]
    fn pick(condition: bool, then: Self, otherwise: Self) -> Self {
        Self::from_bits(u32::pick(condition, then.to_bits(), otherwise.to_bits()))
    }
}

impl Pick for f64 {
    #[inline(always)]
    fn pick(condition: bool, then: Self, otherwise: Self) -> Self {
        let ones = (condition as u64).wrapping_neg();
        Self::from_bits((then.to_bits() & ones) | (otherwise.to_bits() & !ones))
    }
}

/// [`Pick::pick`], for any type that has it.
#[inline(always)]
pub(crate) fn pick<V: Pick>(condition: bool, then: V, otherwise: V) -> V {
    V::pick(condition, then, otherwise)
}
