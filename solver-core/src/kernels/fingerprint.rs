//! Tells whether these numbers have been seen before.

use crate::Real;

/// A hash of numbers: FNV-1a, by words.
#[derive(Clone, Copy, PartialEq)]
pub(crate) struct Fingerprint(u64);

impl Fingerprint {
    pub const EMPTY: Self = Self(0xcbf2_9ce4_8422_2325);

    /// For memory that is all zeros.
    pub const ZERO: Self = Self(0);

    #[inline(never)]
    pub fn add<T: Real>(&mut self, numbers: &[T]) {
        for number in numbers {
            self.0 = (self.0 ^ u64::from(number.to_f32().to_bits())).wrapping_mul(0x100_0000_01b3);
        }
    }
}
