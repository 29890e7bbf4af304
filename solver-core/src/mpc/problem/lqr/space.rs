//! Vectors and matrices over a regulator's state, which may include the last input.

use core::ops::{Index, IndexMut};

use super::sum;
use crate::Real;

/// The entries of a state. Stable Rust cannot write `[T; NX + NU]`.
pub(in crate::mpc) trait Space: Sized {
    const LENGTH: usize;
    /// An `E` for each entry, and nothing else.
    type Of<E: Copy>: Copy + IndexMut<usize, Output = E>;

    fn all<E: Copy>(entry: E) -> Self::Of<E>;

    fn dot<T: Real>(a: &Self::Of<T>, b: &Self::Of<T>) -> T;

    /// As [`rolled`](crate::unroll::rolled).
    #[inline(always)]
    fn indices() -> impl Iterator<Item = usize> {
        (0..core::hint::black_box(Self::LENGTH)).map(|i| i % Self::LENGTH)
    }

    #[inline(always)]
    fn vector<T: Real>(mut entry: impl FnMut(usize) -> T) -> Self::Of<T> {
        let mut vector = Self::all(T::ZERO);
        for i in Self::indices() {
            vector[i] = entry(i);
        }
        vector
    }

    /// M·v for M stored by rows, which is Mᵀ·v for M stored by columns.
    #[inline(never)]
    fn times<T: Real>(m: &Square<Self, T>, v: &Self::Of<T>) -> Self::Of<T> {
        Self::vector(|i| Self::dot(&m[i], v))
    }

    /// Φᵀ·P·Φ, for Φ stored by columns.
    #[inline(never)]
    fn congruence<T: Real>(
        columns: &Square<Self, T>,
        p: &Square<Self, T>,
        result: &mut Square<Self, T>,
    ) {
        for i in Self::indices() {
            let weighted = Self::times(p, &columns[i]);
            for j in Self::indices().filter(|&j| j >= i) {
                result[i][j] = Self::dot(&weighted, &columns[j]);
                result[j][i] = result[i][j];
            }
        }
    }

    /// Replaces a matrix by its square.
    #[inline(never)]
    fn square<T: Real>(columns: &mut Square<Self, T>, scratch: &mut Square<Self, T>) {
        for i in Self::indices() {
            let row = Self::vector(|j| columns[j][i]);
            for j in Self::indices() {
                scratch[j][i] = Self::dot(&row, &columns[j]);
            }
        }
        for j in Self::indices() {
            columns[j] = scratch[j];
        }
    }

    /// y += factor·x.
    #[inline(never)]
    fn add_scaled<T: Real>(y: &mut Self::Of<T>, factor: T, x: &Self::Of<T>) {
        for i in Self::indices() {
            y[i] += factor * x[i];
        }
    }

    /// M += factor·v·vᵀ.
    #[inline(never)]
    fn add_outer<T: Real>(m: &mut Square<Self, T>, factor: T, v: &Self::Of<T>) {
        for i in Self::indices() {
            m[i] = Self::vector(|j| m[i][j] + factor * (v[i] * v[j]));
        }
    }
}

pub(in crate::mpc) type Square<S, T> = <S as Space>::Of<<S as Space>::Of<T>>;

/// The plant's states.
pub(in crate::mpc) struct States<const NX: usize>;

impl<const NX: usize> Space for States<NX> {
    const LENGTH: usize = NX;
    type Of<E: Copy> = [E; NX];

    #[inline(always)]
    fn all<E: Copy>(entry: E) -> [E; NX] {
        [entry; NX]
    }

    #[inline(always)]
    fn dot<T: Real>(a: &[T; NX], b: &[T; NX]) -> T {
        sum(a, b)
    }
}

/// The plant's states, and then the last inputs.
pub(in crate::mpc) struct StatesAndInputs<const NX: usize, const NU: usize>;

impl<const NX: usize, const NU: usize> Space for StatesAndInputs<NX, NU> {
    const LENGTH: usize = NX + NU;
    type Of<E: Copy> = Joint<E, NX, NU>;

    #[inline(always)]
    fn all<E: Copy>(entry: E) -> Joint<E, NX, NU> {
        Joint { states: [entry; NX], inputs: [entry; NU] }
    }

    #[inline(always)]
    fn dot<T: Real>(a: &Joint<T, NX, NU>, b: &Joint<T, NX, NU>) -> T {
        sum(&a.states, &b.states) + sum(&a.inputs, &b.inputs)
    }
}

#[derive(Clone, Copy)]
#[repr(C)]
pub(in crate::mpc) struct Joint<E, const NX: usize, const NU: usize> {
    pub states: [E; NX],
    pub inputs: [E; NU],
}

impl<E, const NX: usize, const NU: usize> Index<usize> for Joint<E, NX, NU> {
    type Output = E;

    #[inline(always)]
    fn index(&self, i: usize) -> &E {
        if i < NX { &self.states[i] } else { &self.inputs[(i - NX) % NU] }
    }
}

impl<E, const NX: usize, const NU: usize> IndexMut<usize> for Joint<E, NX, NU> {
    #[inline(always)]
    fn index_mut(&mut self, i: usize) -> &mut E {
        if i < NX { &mut self.states[i] } else { &mut self.inputs[(i - NX) % NU] }
    }
}
