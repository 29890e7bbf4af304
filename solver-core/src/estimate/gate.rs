//! Whether to believe a reading that is far from what was expected.

use crate::Real;

/// The most that an error may have grown over the second half of a run of rejections, and still be one
/// jump. A drift doubles in that time. More takes it for a jump, and is slow to learn its cause.
const STEADY: f32 = 1.5;
/// The share of a jump by which the next error may differ from it, and be the same one come back.
const ALIKE: f32 = 0.5;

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
    /// The rejections in a row, and the size of the error halfway. A sensor's own filter may have spread
    /// a jump over the first few.
    streak: u16,
    halfway: T,
    /// The error that was taken for a jump, until the sensor agrees.
    jumped: T,
}

impl<T: Real> Gate<T> {
    pub const OPEN: Self = Self { rejected: 0, streak: 0, halfway: T::ZERO, jumped: T::ZERO };

    #[inline(always)]
    pub fn count_if(&mut self, is_rejected: bool) {
        self.rejected = self.rejected.saturating_add(is_rejected.into());
    }

    /// After `patience` rejections in a row, the sensor is believed until it `agrees` again.
    #[inline(always)]
    pub fn judge(&mut self, agrees: bool, error: T, patience: u16) -> Verdict {
        if agrees {
            (self.streak, self.jumped) = (0, T::ZERO);
            return Verdict::Absorb;
        }
        if self.streak < patience {
            if self.streak < patience.div_ceil(2) {
                self.halfway = error.abs();
            }
            self.streak += 1;
            self.count_if(true);
            return Verdict::Reject;
        }
        let is_steady = error.abs() < core::mem::take(&mut self.halfway) * STEADY.into();
        // A fast plant undoes a jump, if the fault lies in an unknown. Another would never find it.
        let has_come_back = (error - self.jumped).abs() < self.jumped.abs() * ALIKE.into();
        if is_steady && !has_come_back {
            (self.streak, self.jumped) = (0, error);
            Verdict::Jump
        } else {
            Verdict::Absorb
        }
    }
}
