//! Stops a solve before its time runs out.

/// One step's allowance of cycles.
pub(crate) struct Deadline {
    start: u32,
    allowed: u32,
    last_asked: Option<u32>,
    longest_iteration: u32,
}

impl Deadline {
    pub fn new(start: u32, allowed: u32) -> Self {
        Self { start, allowed, last_asked: None, longest_iteration: 0 }
    }

    pub fn spent(&self, now: u32) -> u32 {
        now.wrapping_sub(self.start)
    }

    pub fn has_passed(&self, now: u32) -> bool {
        self.spent(now) > self.allowed
    }

    /// Asked before each iteration: whether one more might overrun.
    pub fn is_near(&mut self, now: u32) -> bool {
        if let Some(before) = self.last_asked.replace(now) {
            self.longest_iteration = self.longest_iteration.max(now.wrapping_sub(before));
        }
        // Half as much again covers a longer line search, and the work after the last iteration.
        let needed = self.longest_iteration.saturating_add(self.longest_iteration / 2);
        self.spent(now).saturating_add(needed) >= self.allowed
    }
}
