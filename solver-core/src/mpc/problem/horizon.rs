//! Storage along the horizon.

use core::cell::Cell;
use core::ops::{Index, IndexMut};

use crate::Real;
use crate::kernels::{add_scaled, difference};
use crate::unroll::rolled;

/// One entry for each of the stages 0 to N. Stable Rust cannot write `[V; N + 1]`.
#[derive(Clone, Copy)]
pub(in crate::mpc) struct Horizon<V, const N: usize> {
    pub first: V,
    pub rest: [V; N],
}

impl<V: Copy, const N: usize> Horizon<V, N> {
    pub const fn all(entry: V) -> Self {
        Self { first: entry, rest: [entry; N] }
    }
}

impl<V, const N: usize> Index<usize> for Horizon<V, N> {
    type Output = V;

    #[inline(always)]
    fn index(&self, stage: usize) -> &V {
        self.rest.get(stage.wrapping_sub(1)).unwrap_or(&self.first)
    }
}

impl<V, const N: usize> IndexMut<usize> for Horizon<V, N> {
    #[inline(always)]
    fn index_mut(&mut self, stage: usize) -> &mut V {
        self.rest.get_mut(stage.wrapping_sub(1)).unwrap_or(&mut self.first)
    }
}

impl<T: Real, const D: usize, const N: usize> Horizon<[T; D], N> {
    /// See [`shift`].
    #[inline(always)]
    pub fn shift(&mut self, pace: f32) {
        move_toward(&mut self.first, &self.rest[0], pace);
        shift(&mut self.rest, pace);
    }
}

/// Moves a sequence on by `pace` stages, at most one. The last entry stays as it is.
#[inline(always)]
pub(in crate::mpc) fn shift<T: Real, const D: usize, const N: usize>(
    entries: &mut [[T; D]; N],
    pace: f32,
) {
    if pace >= 1.0 {
        return copy_down(entries.as_flattened_mut(), D);
    }
    for k in rolled::<N>().skip(1) {
        let next = entries[k];
        if let Some(entry) = entries.get_mut(k.wrapping_sub(1)) {
            move_toward(entry, &next, pace);
        }
    }
}

/// Moves values `by` places toward the front. The runtime's `memmove` takes twice as long.
#[inline(never)]
pub(in crate::mpc) fn copy_down<T: Copy>(values: &mut [T], by: usize) {
    let cells = Cell::from_mut(values).as_slice_of_cells();
    for (to, from) in cells.iter().zip(cells.get(by..).unwrap_or_default()) {
        to.set(from.get());
    }
}

#[inline(always)]
pub(super) fn move_toward<T: Real, const D: usize>(entry: &mut [T; D], next: &[T; D], pace: f32) {
    if pace >= 1.0 {
        *entry = *next;
    } else {
        add_scaled(entry, pace.into(), &difference(next, entry));
    }
}
