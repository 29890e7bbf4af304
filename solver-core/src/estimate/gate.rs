//! Whether to believe a reading that is far from what was expected.

use crate::Real;

/// The most that an error may have grown over a run of rejections, and still be one jump. More takes
/// a drift for a jump, and is slow to learn its cause.
const STEADY: f32 = 1.5;

pub(super) enum Verdict {
    Reject,
    /// The usual update, which blames the error on all that could have caused it.
    Absorb,
    /// The error came at once and has stayed, so only what the sensor reads is in doubt.
    Jump,
}

/// One sensor's record.
#[derive(Clone, Copy)]
pub(super) struct Gate<T> {
    pub rejected: u32,
    /// The rejections in a row, and the size of the first one's error.
    streak: u16,
    first_error: T,
}

impl<T: Real> Gate<T> {
    pub const OPEN: Self = Self { rejected: 0, streak: 0, first_error: T::ZERO };

    #[inline(always)]
    pub fn count_if(&mut self, is_rejected: bool) {
        self.rejected = self.rejected.saturating_add(is_rejected.into());
    }

    /// After `patience` rejections in a row, the sensor is believed until it `agrees` again.
    #[inline(always)]
    pub fn judge(&mut self, agrees: bool, error: T, patience: u16) -> Verdict {
        if agrees {
            self.streak = 0;
            Verdict::Absorb
        } else if self.streak < patience {
            self.first_error = if self.streak == 0 { error.abs() } else { self.first_error };
            self.streak += 1;
            self.count_if(true);
            Verdict::Reject
        } else if error.abs() < core::mem::take(&mut self.first_error) * STEADY.into() {
            self.streak = 0;
            Verdict::Jump
        } else {
            Verdict::Absorb
        }
    }
}
