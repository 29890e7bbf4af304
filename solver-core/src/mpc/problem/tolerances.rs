//! What a solve is to reach.

use crate::{Barrier, Real, Settings};

/// The settings, with the defaults of the stagewise solver filled in.
#[derive(Clone, Copy)]
pub(in crate::mpc) struct Tolerances<T> {
    pub budget: u32,
    pub optimality: T,
    pub feasibility: T,
    pub stiffness: T,
    pub barrier: Barrier,
}

impl<T: Real> Tolerances<T> {
    #[inline(always)]
    pub fn new(settings: &Settings) -> Self {
        let single = size_of::<T>() == size_of::<f32>();
        Self {
            budget: settings.budget.unwrap_or(100),
            optimality: settings.tolerance.unwrap_or(if single { 1e-3 } else { 1e-5 }).into(),
            feasibility: settings.feasibility.unwrap_or(if single { 1e-4 } else { 1e-6 }).into(),
            stiffness: settings.stiffness.unwrap_or(if single { 1e3 } else { 1e6 }).into(),
            barrier: settings.barrier,
        }
    }

    /// The violation that counts as met, for a constraint whose terms are of this size.
    /// It is absolute, until rounding would put that out of reach.
    #[inline(always)]
    pub fn allowance(&self, size: T) -> T {
        let relative = (T::from(0.1) * self.feasibility).at_most(T::from(8.0) * T::EPSILON);
        self.feasibility.at_least(relative * size)
    }
}
