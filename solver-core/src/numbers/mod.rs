//! The floating-point types, and the scalars that carry derivatives through a model.

mod dual;
#[cfg(test)]
mod edges;
mod jet;
mod pick;
mod real;
mod scalar;
mod single;
mod special;
mod value;

pub(crate) use dual::{Dual, Entry, Mask, Slopes};
pub(crate) use jet::Jet;
pub(crate) use pick::{Pick, pick};
pub use real::Real;
pub use scalar::Scalar;
pub(crate) use scalar::derived_operators;
pub use value::Value;

/// Keeps [`Real`] and [`Scalar`] to this crate's types, so that both can gain methods.
pub(crate) mod sealed {
    pub trait Sealed {}
}
