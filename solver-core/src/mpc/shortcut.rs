//! What a controller keeps for a linear plant, chosen by the model's type.

use super::admm::Splitting;
use super::cached::Cache;
use crate::Real;

/// A [`Cache`], a [`Splitting`] or nothing.
pub trait Shortcut<T, const NX: usize, const NU: usize>: Clone + Send + Sync {
    /// Before set-up.
    const EMPTY: Self;
    /// The cache, if there is one.
    fn get(&self) -> Option<&Cache<T, NX, NU>> {
        None
    }
    /// The cache, if there is one.
    fn get_mut(&mut self) -> Option<&mut Cache<T, NX, NU>> {
        None
    }
    /// The splitting, if there is one.
    fn splitting(&mut self) -> Option<&mut Splitting<T, NX, NU>> {
        None
    }
}

/// What a nonlinear plant keeps.
#[derive(Clone)]
pub struct NoCache;

impl<T, const NX: usize, const NU: usize> Shortcut<T, NX, NU> for NoCache {
    const EMPTY: Self = Self;
}

impl<T: Real, const NX: usize, const NU: usize> Shortcut<T, NX, NU> for Cache<T, NX, NU> {
    const EMPTY: Self = Self::UNPREPARED;

    fn get(&self) -> Option<&Self> {
        Some(self)
    }

    fn get_mut(&mut self) -> Option<&mut Self> {
        Some(self)
    }
}

impl<T: Real, const NX: usize, const NU: usize> Shortcut<T, NX, NU> for Splitting<T, NX, NU> {
    const EMPTY: Self = Self::UNPREPARED;

    fn splitting(&mut self) -> Option<&mut Self> {
        Some(self)
    }
}
