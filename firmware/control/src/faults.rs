//! What can go wrong in a period, and the record of it.

use heapless::HistoryBuf;

const RECENT: usize = 16;

/// Why the actuator got the safe input.
#[derive(Clone, Copy, Debug, PartialEq)]
#[cfg_attr(feature = "defmt", derive(defmt::Format))]
#[non_exhaustive]
pub enum Fault {
    /// The input was ready only after this many cycles, which is past the deadline.
    Late(u32),
    /// Work between steps took so long that this one began more than half a period late.
    LateStart,
    /// The sensor failed, or gave NaN or infinity. With an estimator: it failed, it has been
    /// silent for too long, or the estimator's model gave NaN.
    Sensor(&'static str),
    /// The solve gave no plan worth following.
    #[non_exhaustive]
    BadSolve {
        /// How it ended.
        status: mbal::Status,
        /// The most by which its plan breaks a constraint.
        violation: f32,
    },
    /// The model, the settings or the targets make no sense.
    Model(mbal::Error),
    /// The actuator failed.
    Actuator(&'static str),
}

/// The faults of each kind since the start.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
#[cfg_attr(feature = "defmt", derive(defmt::Format))]
#[non_exhaustive]
pub struct FaultCounts {
    /// [`Fault::Late`] and [`Fault::LateStart`].
    pub deadline: u32,
    /// [`Fault::Sensor`].
    pub sensor: u32,
    /// [`Fault::BadSolve`] and [`Fault::Model`].
    pub solve: u32,
    /// [`Fault::Actuator`].
    pub actuator: u32,
}

/// Counts every fault, and keeps the latest 16.
#[derive(Clone, Debug)]
pub struct FaultLog {
    counts: FaultCounts,
    in_a_row: u32,
    recent: HistoryBuf<(u32, Fault), RECENT>,
}

impl FaultLog {
    pub(crate) fn new() -> Self {
        Self { counts: FaultCounts::default(), in_a_row: 0, recent: HistoryBuf::new() }
    }

    /// The faults of each kind since the start.
    pub fn counts(&self) -> FaultCounts {
        self.counts
    }

    /// The steps since the last one without a fault. Use it to decide when to give up.
    pub fn in_a_row(&self) -> u32 {
        self.in_a_row
    }

    /// The latest faults, oldest first, each with the index of its step.
    pub fn recent(&self) -> impl Iterator<Item = (u32, Fault)> + '_ {
        self.recent.oldest_ordered().copied()
    }

    pub(crate) fn record(&mut self, step: u32, fault: Fault) {
        let count = match fault {
            Fault::Late(_) | Fault::LateStart => &mut self.counts.deadline,
            Fault::Sensor(_) => &mut self.counts.sensor,
            Fault::BadSolve { .. } | Fault::Model(_) => &mut self.counts.solve,
            Fault::Actuator(_) => &mut self.counts.actuator,
        };
        *count = count.saturating_add(1);
        self.recent.write((step, fault));
    }

    pub(crate) fn end_step(&mut self, faulty: bool) {
        self.in_a_row = if faulty { self.in_a_row.saturating_add(1) } else { 0 };
    }
}
