//! A controller in memory that C owns.

use core::ffi::c_char;
use core::fmt::{Display, Write};

use heapless::String;

/// Tells an initialised instance from zeroed or stray memory.
const READY: u32 = u32::from_le_bytes(*b"mbal");
const MESSAGE: usize = 96;

/// What C knows as `NAME_controller`.
///
/// To change a model's parameters from C, export a function of your own that takes a pointer to one.
#[repr(C)]
pub struct Instance<C> {
    ready: u32,
    message: [u8; MESSAGE],
    controller: C,
}

impl<C> Instance<C> {
    #[doc(hidden)]
    pub const fn new(controller: C) -> Self {
        const { assert!(align_of::<Self>() <= 8, "the header aligns a controller to 8 bytes") };
        Self { ready: READY, message: [0; MESSAGE], controller }
    }

    /// The controller, or `None` if the pointer is null or `NAME_init` has not filled it.
    ///
    /// # Safety
    ///
    /// `instance` is null, or points to a `NAME_controller` of this type that nothing else uses
    /// during `'a`.
    pub unsafe fn controller<'a>(instance: *mut Self) -> Option<&'a mut C> {
        // SAFETY: the caller's promise is the same.
        unsafe { Self::parts(instance) }.map(|(controller, _)| controller)
    }

    /// # Safety
    ///
    /// As for [`controller`](Self::controller).
    pub(crate) unsafe fn parts<'a>(instance: *mut Self) -> Option<(&'a mut C, Message<'a>)> {
        // SAFETY: the memory is the caller's to lend, and `ready` says that it holds a `Self`.
        let instance = unsafe { Self::is_ready(instance).then(|| &mut *instance)? };
        Some((&mut instance.controller, Message(&mut instance.message)))
    }

    /// # Safety
    ///
    /// `instance` is null, or points to a `NAME_controller` of this type.
    pub(crate) unsafe fn message(instance: *const Self) -> *const c_char {
        // SAFETY: the memory is readable, and `ready` says that its message ends in a zero.
        unsafe {
            if Self::is_ready(instance) {
                (&raw const (*instance).message).cast()
            } else {
                c"the controller is not initialised, or the header is not this library's".as_ptr()
            }
        }
    }

    unsafe fn is_ready(instance: *const Self) -> bool {
        // SAFETY: the caller's pointer is null or readable. No reference is made to the rest.
        !instance.is_null() && instance.is_aligned() && unsafe { (*instance).ready == READY }
    }
}

/// The text that `NAME_error` returns.
pub(crate) struct Message<'a>(&'a mut [u8; MESSAGE]);

impl Message<'_> {
    pub fn set(self, why: impl Display) {
        let mut text = String::<{ MESSAGE - 1 }>::new();
        // The start of a message that is too long is still worth keeping.
        let _ = write!(text, "{why}");
        self.0.fill(0);
        self.0[..text.len()].copy_from_slice(text.as_bytes());
    }
}
