//! Which Hessian a step is found with, and whether its old factors will do.

mod hessian;
mod reuse;
#[cfg(test)]
mod tests;

pub(super) use hessian::Hessian;
pub(super) use reuse::Reuse;
