//! Mistakes in a problem's description, as opposed to outcomes of a solve.

use core::fmt;

/// A setting, weight or bound that makes no sense. Nothing was solved, and the warm start is kept.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[cfg_attr(feature = "defmt", derive(defmt::Format))]
#[non_exhaustive]
pub struct Error {
    /// The field at fault, such as `"bounds.input"`.
    pub field: &'static str,
    /// The entry at fault, where the field is an array.
    pub index: Option<usize>,
    /// What is wrong with it.
    pub fault: Fault,
}

/// What is wrong with the field that an [`Error`] names.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[cfg_attr(feature = "defmt", derive(defmt::Format))]
#[non_exhaustive]
pub enum Fault {
    /// It is NaN, or infinite where that has no meaning.
    NotFinite,
    /// It is below zero.
    Negative,
    /// It is zero or below.
    NotPositive,
    /// The lower bound is above the upper one.
    MinAboveMax,
    /// It is outside this range.
    OutOfRange(&'static str),
    /// It needs at least one entry.
    Empty,
    /// No feedback stabilises the weighted states, so there is no LQR cost-to-go.
    NotStabilisable,
    /// The model is declared linear and is not.
    NotLinear,
}

impl Error {
    pub(crate) const fn new(field: &'static str, fault: Fault) -> Self {
        Self { field, index: None, fault }
    }

    pub(crate) const fn at(self, index: usize) -> Self {
        Self { index: Some(index), ..self }
    }

    /// Passes a finite value above zero.
    pub(crate) fn unless_positive(field: &'static str, value: f32) -> Result<(), Self> {
        Self::if_negative(field, value.abs())?;
        if value > 0.0 { Ok(()) } else { Err(Self::new(field, Fault::NotPositive)) }
    }

    /// Passes a finite value of zero or more.
    pub(crate) fn if_negative(field: &'static str, value: f32) -> Result<(), Self> {
        if !value.is_finite() {
            Err(Self::new(field, Fault::NotFinite))
        } else if value < 0.0 {
            Err(Self::new(field, Fault::Negative))
        } else {
            Ok(())
        }
    }

    /// Passes an interval that holds at least one finite number.
    pub(crate) fn unless_ordered<T: crate::Real>(
        field: &'static str,
        min: T,
        max: T,
    ) -> Result<(), Self> {
        if !(min < T::INFINITY && max > -T::INFINITY) {
            Err(Self::new(field, Fault::NotFinite))
        } else if min > max {
            Err(Self::new(field, Fault::MinAboveMax))
        } else {
            Ok(())
        }
    }
}

impl fmt::Display for Error {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str(self.field)?;
        if let Some(index) = self.index {
            write!(f, "[{index}]")?;
        }
        f.write_str(match self.fault {
            Fault::NotFinite => " is not a finite number",
            Fault::Negative => " is negative",
            Fault::NotPositive => " must be above zero",
            Fault::MinAboveMax => " has its min above its max",
            Fault::OutOfRange(range) => return write!(f, " must be {range}"),
            Fault::Empty => " needs at least one entry",
            Fault::NotStabilisable => {
                " has no LQR solution: near `weights.rest`, the inputs cannot steady the states"
            }
            Fault::NotLinear => " is declared linear and time-invariant, but is not",
        })
    }
}

impl core::error::Error for Error {}
