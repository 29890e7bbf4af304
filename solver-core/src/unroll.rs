//! Loops that are certain to be unrolled.
//!
//! Derivatives carry masks that say which of their entries can be non-zero. With every index a
//! constant, the compiler evaluates those masks itself and emits no code for a zero. It will not
//! unroll far enough for that unless made to.

/// The longest loop that can be unrolled, and the number of bits in a mask.
pub(crate) const LONGEST: usize = 32;

/// Runs a block for each index below a constant: `unroll!(i in N => { … })`.
macro_rules! unroll {
    ($index:ident in $count:expr => $body:expr) => {
        $crate::unroll::each::<{ $count }>(
            #[cfg_attr(not(debug_assertions), inline(always))]
            |$index| $body,
        )
    };
}

/// Builds an array from an expression of the index: `array!(i in N => …)`.
macro_rules! array {
    ($index:ident in $count:expr => $body:expr) => {
        $crate::unroll::collect::<_, { $count }>(
            #[cfg_attr(not(debug_assertions), inline(always))]
            |$index| $body,
        )
    };
}

#[inline(always)]
pub(crate) fn each<const N: usize>(mut body: impl FnMut(usize)) {
    macro_rules! calls {
        ($($index:literal)*) => { $(if const { $index < N } { body($index) })* };
    }
    // A debug build would gain nothing but compile time.
    if const { cfg!(debug_assertions) || N > LONGEST } {
        (0..N).for_each(body);
    } else {
        calls!(0 1 2 3 4 5 6 7 8 9 10 11 12 13 14 15 16 17 18 19 20 21 22 23 24 25 26 27 28 29 30 31);
    }
}

#[inline(always)]
pub(crate) fn collect<V: Copy + Default, const N: usize>(
    mut entry: impl FnMut(usize) -> V,
) -> [V; N] {
    let mut entries = [V::default(); N];
    unroll!(i in N => entries[i] = entry(i));
    entries
}

/// Runs a block for each row of a matrix: unrolled for a small one, where that is fastest, and as a
/// loop for a large one, where unrolling would take too much flash.
macro_rules! rows {
    ($index:ident in $count:expr => $body:expr) => {
        if const { $count <= 6 } {
            unroll!($index in $count => $body)
        } else {
            for $index in 0..$count {
                $body
            }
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
