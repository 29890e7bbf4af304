//! What the loop asks of a board. An error is a few words for the log.

/// Measures the model's `NX` states, or gives an estimator its readings.
pub trait Sensor<const NX: usize> {
    /// The state now. `elapsed` is the seconds since the last read that succeeded, or zero if none
    /// has.
    fn read(&mut self, elapsed: f32) -> Result<[f32; NX], &'static str>;
}

/// Drives the model's `NU` inputs.
pub trait Actuator<const NU: usize> {
    /// Applies an input, and holds it until the next.
    fn apply(&mut self, input: [f32; NU]) -> Result<(), &'static str>;
}

/// Paces the loop and times its steps.
pub trait Timer {
    /// Starts ticking every `period` seconds.
    fn start(&mut self, period: f32) -> Result<(), &'static str>;

    /// Waits for the next tick. It returns at once if one has passed since the last call.
    fn wait(&mut self);

    /// A count that rises [`hertz`](Self::hertz) times a second, and wraps at 2³².
    fn cycles(&self) -> u32;

    /// The rate of [`cycles`](Self::cycles).
    fn hertz(&self) -> u32;
}
