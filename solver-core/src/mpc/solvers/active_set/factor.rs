//! An L·D·Lᵀ factorisation that gains and loses rows one at a time.
//!
//! It is kept in a slice: row after row of L, each with D⁻¹ in place of the diagonal.

use core::cell::Cell;

use crate::Real;

/// The [room](super::room)'s words for each stage. They hold the factors of about 10·√N rows.
pub(super) const WORDS: usize = 52;

/// The words that the factors of this many rows take, and so where the next row starts.
#[inline(always)]
pub(super) const fn words(rows: usize) -> usize {
    rows * (rows + 1) / 2
}

/// Replaces `y` by L⁻¹·y, given that this is done for the entries before `first`.
#[inline(never)]
pub(super) fn substitute_forward<T: Real>(factors: &[T], y: &mut [T], first: usize) {
    // Two rows at a time share the loads of y, and the loop's own cost.
    let mut i = first.max(1);
    let mut rest = factors.get(words(i)..).unwrap_or_default();
    while let Some((known, [entry, later @ ..])) = y.split_at_mut_checked(i) {
        let Some((upper, [_, below @ ..])) = rest.split_at_checked(i) else { return };
        let (Some(next), Some((lower, [last, _, after @ ..]))) =
            (later.first_mut(), below.split_at_checked(i))
        else {
            *entry = known.iter().zip(upper).fold(*entry, |a, (&y, &l)| a - l * y);
            return;
        };
        let (mut a, mut b) = (*entry, *next);
        let (known, upper, lower) =
            (known.as_chunks::<4>(), upper.as_chunks::<4>(), lower.as_chunks::<4>());
        for ((y, l), m) in known.0.iter().zip(upper.0).zip(lower.0) {
            unroll!(4, |j| (a, b) = (a - l[j] * y[j], b - m[j] * y[j]));
        }
        for ((&y, &l), &m) in known.1.iter().zip(upper.1).zip(lower.1) {
            (a, b) = (a - l * y, b - m * y);
        }
        (*entry, *next, rest, i) = (a, b - *last * a, after, i + 2);
    }
}

/// Writes L⁻ᵀ·D⁻¹·y to `x`.
#[inline(never)]
pub(super) fn substitute_back<T: Real>(factors: &[T], y: &[T], x: &mut [T]) {
    let mut diagonal = 0;
    for (i, (x, &y)) in x.iter_mut().zip(y).enumerate() {
        let Some(&inverse) = factors.get(diagonal) else { return };
        (*x, diagonal) = (y * inverse, diagonal + i + 2);
    }
    // Two rows at a time again. If that leaves one, it is the first, which has no entries.
    let mut unknown = x;
    while let [rest @ .., second, first] = unknown {
        let (i, both) = (rest.len(), factors.get(words(rest.len())..).unwrap_or_default());
        let Some((upper, [_, below @ ..])) = both.split_at_checked(i) else { return };
        let Some((lower, [last, ..])) = below.split_at_checked(i) else { return };
        *second -= *last * *first;
        let (a, b) = (*first, *second);
        let (entries, upper, lower) =
            (rest.as_chunks_mut::<4>(), upper.as_chunks::<4>(), lower.as_chunks::<4>());
        for ((x, l), m) in entries.0.iter_mut().zip(lower.0).zip(upper.0) {
            *x = array!(4, |j| x[j] - l[j] * a - m[j] * b);
        }
        for ((x, &l), &m) in entries.1.iter_mut().zip(lower.1).zip(upper.1) {
            *x = *x - l * a - m * b;
        }
        unknown = rest;
    }
}

/// Adds a row to a matrix of `column.len()` rows. Its pivot is kept above `least`.
#[inline(always)]
pub(super) fn append<T: Real>(factors: &mut [T], column: &mut [T], diagonal: T, least: T) {
    substitute_forward(factors, column, 0);
    let Some((old, new)) = factors.split_at_mut_checked(words(column.len())) else { return };
    let (mut pivot, mut place) = (diagonal, 0);
    for (i, (l, &y)) in new.iter_mut().zip(&*column).enumerate() {
        let Some(&inverse) = old.get(place) else { return };
        *l = y * inverse;
        (pivot, place) = (pivot - *l * y, place + i + 2);
    }
    if let Some(inverse) = new.get_mut(column.len()) {
        *inverse = T::ONE / pivot.at_least(least);
    }
}

/// Adds row `i` as one that takes no part: a solve gives zero for it.
#[inline(always)]
pub(super) fn append_idle<T: Real>(factors: &mut [T], i: usize) {
    factors.get_mut(words(i)..words(i + 1)).unwrap_or_default().fill(T::ZERO);
}

/// Removes row and column `gone` from a matrix of `count` rows. What the rows after it owed to
/// that column goes back into them as a rank-one update. Each of them needs an entry of `scratch`.
#[inline(never)]
pub(super) fn remove<T: Real>(
    factors: &mut [T],
    gone: usize,
    count: usize,
    scratch: &mut [[T; 2]],
) {
    let factors = Cell::from_mut(factors).as_slice_of_cells();
    let row = |i: usize| factors.get(words(i)..words(i + 1)).unwrap_or_default();
    let mut new = row(gone);
    let inverse = new.last().map_or(T::ZERO, Cell::get);
    let mut share = if inverse > T::ZERO { T::ONE / inverse } else { T::ZERO };
    for (done, i) in (gone + 1..count).enumerate() {
        let old = row(i);
        let (Some((kept, [owed, from @ .., inverse])), Some((to_keep, [to @ .., pivot]))) =
            (old.split_at_checked(gone), new.split_at_checked(gone))
        else {
            return;
        };
        to_keep.iter().zip(kept).for_each(|(to, from)| to.set(from.get()));
        let mut owed = owed.get();
        for ((to, from), &[part, gain]) in to.iter().zip(from).zip(&*scratch) {
            owed -= part * from.get();
            to.set(from.get() + gain * owed);
        }
        let shrink = T::ONE / (T::ONE + share * owed * owed * inverse.get());
        pivot.set(inverse.get() * shrink);
        if let Some(rotation) = scratch.get_mut(done) {
            *rotation = [owed, share * owed * pivot.get()];
        }
        (share, new) = (share * shrink, old);
    }
}
