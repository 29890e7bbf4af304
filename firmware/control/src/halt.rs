//! What a board's panic and fault handlers share.

use core::sync::atomic::{AtomicBool, Ordering, compiler_fence};

/// Runs `log` the first time that it is called, and never again. Use it in every panic and fault
/// handler, with interrupts off and the robot already safe.
///
/// A log can itself panic, as defmt's does if the trouble struck during another. The handler then
/// starts again, and without this it would never get as far as halting.
pub fn log_once(log: impl FnOnce()) {
    static HAS_BEGUN: AtomicBool = AtomicBool::new(false);
    // A Cortex-M0 cannot swap.
    if !HAS_BEGUN.load(Ordering::Relaxed) {
        HAS_BEGUN.store(true, Ordering::Relaxed);
        compiler_fence(Ordering::SeqCst);
        log();
    }
}
