//! The two limits on one call's work.

use crate::Status;

/// The iterations left, and the caller's deadline.
pub(in crate::mpc) struct Budget<'a> {
    allowed: u32,
    used: u32,
    stop: &'a mut dyn FnMut() -> bool,
    stopped: bool,
}

impl<'a> Budget<'a> {
    #[inline(always)]
    pub fn new(allowed: u32, stop: &'a mut dyn FnMut() -> bool) -> Self {
        Self { allowed, used: 0, stop, stopped: false }
    }

    #[inline(always)]
    pub fn used(&self) -> u32 {
        self.used
    }

    #[inline(always)]
    pub fn left(&self) -> u32 {
        self.allowed.saturating_sub(self.used)
    }

    /// Why no further iteration may start, if that is already known.
    #[inline(always)]
    pub fn ending(&self) -> Option<Status> {
        if self.stopped {
            Some(Status::Interrupted)
        } else {
            (self.used >= self.allowed).then_some(Status::OutOfBudget)
        }
    }

    /// Takes one iteration, or says why not.
    #[inline(always)]
    pub fn spend(&mut self) -> Result<(), Status> {
        if self.ending().is_none() {
            self.stopped = (self.stop)();
        }
        self.ending().map_or(Ok(()), Err)?;
        self.used += 1;
        Ok(())
    }
}
