//! Scratch for set-up work, borrowed from the controller so that it takes no stack.

use crate::Real;

/// A type whose memory is nothing but numbers.
///
/// # Safety
///
/// It must be `repr(C)`, and made of `T`s and arrays of them alone.
#[allow(unsafe_code)]
pub(in crate::mpc) unsafe trait Numbers<T> {
    fn zero() -> Self;
}

/// Work on some scratch, and on the memory that is left.
type Work<'w, V, T, R> = dyn FnMut(&mut V, Spare<T>) -> R + 'w;

/// Memory that may be written over.
pub(in crate::mpc) struct Spare<'a, T>(pub &'a mut [T]);

impl<T: Real> Spare<'_, T> {
    /// Lends a `V` of zeros. It is on the stack if the memory is too little, as with a short horizon.
    #[inline(always)]
    pub fn lend<V: Numbers<T>, R>(&mut self, work: &mut Work<V, T, R>) -> R {
        let Some((own, rest)) = self.0.split_at_mut_checked(size_of::<V>() / size_of::<T>()) else {
            return on_stack(self.0, work);
        };
        own.fill(T::ZERO);
        // SAFETY: a `V` is as many `T`s as `own` has, with their alignment, and any values make one.
        // Borrowing takes 1,400 bytes off the stack of a model with 12 states.
        #[allow(unsafe_code)]
        work(unsafe { &mut *own.as_mut_ptr().cast() }, Spare(rest))
    }
}

#[inline(never)]
fn on_stack<V: Numbers<T>, T, R>(rest: &mut [T], work: &mut Work<V, T, R>) -> R {
    work(&mut V::zero(), Spare(rest))
}
