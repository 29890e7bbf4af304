//! Loops that are certain to be unrolled.
//!
//! Derivatives carry masks that say which of their entries can be non-zero. With every index a
//! constant, the compiler evaluates those masks itself and emits no code for a zero. It will not
//! unroll far enough for that unless made to.

use core::mem::MaybeUninit;

/// The number of bits in a mask.
pub(crate) const LONGEST: usize = 32;

/// The longest loop that is unrolled. The compiler's time grows with the product of nested ones,
/// and so does the flash, whose cache a longer stretch of code would miss anyway.
pub(crate) const UNROLLED: usize = 16;

/// Whether a model has so many states and inputs that products with its Jacobian are loops.
pub(crate) const fn is_wide(states: usize, inputs: usize) -> bool {
    states > UNROLLED || inputs > UNROLLED || states + inputs > MOST_VARIABLES
}

/// The most of both together for straight-line code, whose build grows with their cube.
const MOST_VARIABLES: usize = 25;

/// The most rows of a matrix whose work is all straight-line code.
pub(crate) const SMALL: usize = 6;

/// Runs a block for each index below a constant: `unroll!(N, |i| { … })`.
///
/// With `all` before the count, it is unrolled even beyond [`UNROLLED`]. That is for the
/// derivatives inside a model, whose masks must fold whatever its size.
macro_rules! unroll {
    (all $count:expr, |$index:ident| $body:expr) => {
        $crate::unroll::each::<{ $count }, { $crate::unroll::LONGEST }>(
            #[cfg_attr(not(debug_assertions), inline(always))]
            |$index| $body,
        )
    };
    ($count:expr, |$index:ident| $body:expr) => {
        $crate::unroll::each::<{ $count }, { $crate::unroll::UNROLLED }>(
            #[cfg_attr(not(debug_assertions), inline(always))]
            |$index| $body,
        )
    };
}

/// Builds an array from an expression of the index: `array!(N, |i| …)`. It takes `all` too.
macro_rules! array {
    (all $count:expr, |$index:ident| $body:expr) => {
        $crate::unroll::collect::<_, { $count }, { $crate::unroll::LONGEST }>(
            #[cfg_attr(not(debug_assertions), inline(always))]
            |$index| $body,
        )
    };
    ($count:expr, |$index:ident| $body:expr) => {
        $crate::unroll::collect::<_, { $count }, { $crate::unroll::UNROLLED }>(
            #[cfg_attr(not(debug_assertions), inline(always))]
            |$index| $body,
        )
    };
}

#[inline(always)]
pub(crate) fn each<const N: usize, const MOST: usize>(mut body: impl FnMut(usize)) {
    macro_rules! calls {
        ($($index:literal)*) => { $(if const { $index < N } { body($index) })* };
    }
    // A debug build would gain nothing but compile time.
    if const { cfg!(debug_assertions) || N > MOST } {
        let mut index = 0;
        while index < N {
            body(index);
            index += 1;
        }
    } else {
        calls!(0 1 2 3 4 5 6 7 8 9 10 11 12 13 14 15 16 17 18 19 20 21 22 23 24 25 26 27 28 29 30 31);
    }
}

/// Filling the array with a default first would be a loop, which a build for size keeps. The masks
/// then stay in memory, and a step takes five times the cycles and the flash.
#[inline(always)]
#[allow(unsafe_code)]
pub(crate) fn collect<V: Copy, const N: usize, const MOST: usize>(
    mut entry: impl FnMut(usize) -> V,
) -> [V; N] {
    let mut entries = [const { MaybeUninit::<V>::uninit() }; N];
    each::<N, MOST>(
        #[cfg_attr(not(debug_assertions), inline(always))]
        |i| entries[i] = MaybeUninit::new(entry(i)),
    );
    // SAFETY: every entry has just been written, and `MaybeUninit<V>` has the layout of `V`.
    unsafe { entries.as_ptr().cast::<[V; N]>().read() }
}

/// Runs a block for each row of a matrix: unrolled for a small one, where that is fastest, and as a
/// loop for a large one, where unrolling would take too much flash. A second constant
/// gives the rows' length, where the matrix is not square.
macro_rules! rows {
    ($count:expr, |$index:ident| $body:expr) => {
        rows!($count, $count, |$index| $body)
    };
    ($count:expr, $length:expr, |$index:ident| $body:expr) => {
        if const { $length <= $crate::unroll::SMALL } {
            unroll!($count, |$index| $body)
        } else {
            for $index in $crate::unroll::rolled::<{ $count }>() {
                $body
            }
        }
    };
}

/// Runs a block for each index below `$end`, which is at most `$count`: one side of a triangle.
/// It is unrolled only for a small matrix, since triangles nest three deep.
macro_rules! below {
    ($count:expr, $end:expr, |$index:ident| $body:expr) => {
        if const { $count <= $crate::unroll::SMALL } {
            unroll!($count, |$index| if $index < $end {
                $body
            })
        } else {
            for $index in 0..$end.min($count) {
                $body
            }
        }
    };
}

/// The same as `rows!` for two rows at a time, which share each load of the other factor and fill each other's
/// pipeline stalls. An odd row out is its own partner, so the block must read both before it writes.
macro_rules! row_pairs {
    ($count:expr, |$pair:pat_param| $body:expr) => {
        if const { $count <= $crate::unroll::SMALL } {
            unroll!($count, |i| if i % 2 == 0 {
                let $pair = [i, (i + 1).min($count - 1)];
                $body
            })
        } else {
            for i in 0..core::hint::black_box($count.div_ceil(2)) {
                let $pair = [0, 1].map(|next| (i.wrapping_mul(2) | next).min($count - 1));
                $body
            }
        }
    };
}

/// A choice of form for the loops of `within!`.
pub(crate) trait Loops {
    /// Whether their masks are only known at run time.
    const ARE_ROLLED: bool;
}

/// Runs a block for each variable in a mask: `within!(L, NX, z.dx.mask, |i| …)`.
macro_rules! within {
    ($loops:ty, $count:expr, $mask:expr, |$index:ident| $body:expr) => {
        if const { <$loops as $crate::unroll::Loops>::ARE_ROLLED } {
            for $index in $mask.indices::<{ $count }>() {
                $body
            }
        } else {
            unroll!($count, |$index| if $mask.has($index) {
                $body
            })
        }
    };
}

/// Passes a closure that is certain to be inlined: `visit!(gradient.each_state, |j, slope| …)`.
macro_rules! visit {
    ($($visitor:ident $([$at:expr])?).+, |$index:ident, $entry:ident| $body:expr) => {
        $($visitor $([$at])?).+(
            #[cfg_attr(not(debug_assertions), inline(always))]
            |$index, $entry| $body,
        )
    };
}

/// A closure that is certain to be inlined. Only an argument can carry that attribute.
macro_rules! inlined {
    ($closure:expr) => {
        core::convert::identity(
            #[cfg_attr(not(debug_assertions), inline(always))]
            $closure,
        )
    };
}

/// The indices below `N`, for a loop that must stay a loop: one that runs rarely, and would only
/// fill flash if the compiler unrolled it.
#[inline(always)]
pub(crate) fn rolled<const N: usize>() -> impl Iterator<Item = usize> {
    // The count is hidden, and the compiler is only shown that each index is in range. With none in
    // range, a hidden count would leave a path to a panic.
    (0..if N == 0 { 0 } else { core::hint::black_box(N) }).map(|i| i.min(N.saturating_sub(1)))
}

/// The indices of a mask's bits, which must all be below `N`.
#[inline(always)]
pub(crate) fn bits<const N: usize>(mut mask: u32) -> impl Iterator<Item = usize> {
    core::iter::from_fn(move || {
        let index = mask.trailing_zeros() as usize;
        mask &= mask.wrapping_sub(1);
        (index < N.min(LONGEST)).then_some(index)
    })
}

/// Builds an array in a [`rolled`] loop.
#[inline(always)]
pub(crate) fn tabulate<V: Copy + Default, const N: usize>(
    mut entry: impl FnMut(usize) -> V,
) -> [V; N] {
    let mut entries = [V::default(); N];
    for i in rolled::<N>() {
        entries[i] = entry(i);
    }
    entries
}

/// Runs work in a function of its own. Its frame is off the stack again for what follows, and the
/// compiler does not have to go over it along with the caller.
#[inline(never)]
pub(crate) fn apart<R>(work: impl FnOnce() -> R) -> R {
    work()
}
