//! States that stand for a rotation, and so have more than one value for the same thing.

use crate::{Error, Fault, Real};

/// Which states are angles that wrap, and which are quaternions.
///
/// ```
/// use mbal::mpc::Rotations;
///
/// // A position, a heading, and a quaternion in states 2 to 5.
/// let rotations = Rotations::<6>::new().angle(1).quaternion(2);
/// let target = rotations.nearest([9.0, -3.0, -1.0, 0.0, 0.0, 0.0], &[0.0, 3.0, 1.0, 0.0, 0.0, 0.0]);
/// assert_eq!(target, [9.0, core::f32::consts::TAU - 3.0, 1.0, 0.0, 0.0, 0.0]);
/// ```
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
#[cfg_attr(feature = "defmt", derive(defmt::Format))]
#[non_exhaustive]
pub struct Rotations<const NX: usize> {
    /// A bit for each state that is an angle, that starts a quaternion, and that is in either.
    angles: u32,
    quaternions: u32,
    taken: u32,
    /// The first index declared that does not fit.
    misfit: Option<usize>,
}

impl<const NX: usize> Rotations<NX> {
    /// None: every state is a plain number.
    #[inline(always)]
    pub const fn new() -> Self {
        Self { angles: 0, quaternions: 0, taken: 0, misfit: None }
    }

    /// Declares a state an angle in radians, the same after each whole turn.
    #[inline(always)]
    pub const fn angle(mut self, index: usize) -> Self {
        self.angles |= self.claim(index, 1);
        self
    }

    /// Declares four states from `first` a unit quaternion, the same as its negative.
    /// Its scalar part may come first or last.
    #[inline(always)]
    pub const fn quaternion(mut self, first: usize) -> Self {
        self.quaternions |= self.claim(first, 4);
        self
    }

    /// Whether this state is an angle.
    #[inline(always)]
    pub const fn is_angle(&self, index: usize) -> bool {
        index < 32 && self.angles >> index & 1 == 1
    }

    /// Whether a quaternion starts at this state.
    #[inline(always)]
    pub const fn starts_quaternion(&self, index: usize) -> bool {
        index < 32 && self.quaternions >> index & 1 == 1
    }

    /// The same state as `x`, written as near to `reference` as it can be: each angle within π of
    /// its own there, and each quaternion on the same side. Their difference is then the short way.
    #[inline(always)]
    pub fn nearest<T: Real>(&self, x: [T; NX], reference: &[T; NX]) -> [T; NX] {
        let (x, turns) = (self.facing(x, reference), self.turns(&x, reference));
        array!(NX, |i| if self.is_angle(i) { x[i] + turns[i] } else { x[i] })
    }

    /// The whole turns, in radians, that bring each angle of `x` within π of `reference`.
    #[inline(always)]
    pub(crate) fn turns<T: Real>(&self, x: &[T; NX], reference: &[T; NX]) -> [T; NX] {
        array!(NX, |i| if self.is_angle(i) { whole_turns(reference[i] - x[i]) } else { T::ZERO })
    }

    /// `x` with each quaternion on the side of `reference`.
    #[inline(always)]
    pub(crate) fn facing<T: Real>(&self, x: [T; NX], reference: &[T; NX]) -> [T; NX] {
        let signs = self.signs(&x, reference);
        array!(NX, |i| x[i] * signs[i])
    }

    /// −1 for the entries of each quaternion that faces away from `reference`, and 1 elsewhere.
    /// Where it is square on, or the reference is zero, its largest entry is to be positive.
    #[inline(always)]
    pub(crate) fn signs<T: Real>(&self, x: &[T; NX], reference: &[T; NX]) -> [T; NX] {
        let mut signs = [T::ONE; NX];
        unroll!(NX, |first| if self.starts_quaternion(first) {
            let (mut side, mut largest) = (T::ZERO, T::ZERO);
            for (&entry, &other) in x.iter().zip(reference).skip(first).take(4) {
                side += entry * other;
                largest = if entry.abs() > largest.abs() { entry } else { largest };
            }
            if side < T::ZERO || (side == T::ZERO && largest < T::ZERO) {
                signs.iter_mut().skip(first).take(4).for_each(|sign| *sign = -T::ONE);
            }
        });
        signs
    }

    /// The same, for a vector that has more entries after the states.
    #[inline(always)]
    pub(crate) const fn extended<const LONGER: usize>(self) -> Rotations<LONGER> {
        let Self { angles, quaternions, taken, misfit } = self;
        Rotations { angles, quaternions, taken, misfit }
    }

    #[inline(always)]
    pub(crate) const fn any(&self) -> bool {
        self.taken != 0
    }

    #[inline(always)]
    pub(crate) const fn has_quaternion(&self) -> bool {
        self.quaternions != 0
    }

    #[inline(always)]
    pub(crate) fn check(&self) -> Result<(), Error> {
        let fault = Fault::OutOfRange("within the states, and overlap no other");
        self.misfit.map_or(Ok(()), |index| Err(Error::new("rotations", fault).at(index)))
    }

    /// Takes `count` states, and returns the bit of the first, or none if they do not fit.
    #[inline(always)]
    const fn claim(&mut self, first: usize, count: usize) -> u32 {
        let end = first.saturating_add(count);
        if end <= NX && end <= 32 && self.taken >> first & ((1 << count) - 1) == 0 {
            self.taken |= ((1 << count) - 1) << first;
            return 1 << first;
        }
        if self.misfit.is_none() {
            self.misfit = Some(first);
        }
        0
    }
}

/// The multiple of 2π nearest to an angle, or zero for NaN.
#[inline(always)]
fn whole_turns<T: Real>(angle: T) -> T {
    let turns = angle.to_f32() * (1.0 / core::f32::consts::TAU);
    // A cast rounds toward zero, with no call to a library.
    let whole = (turns + 0.5f32.copysign(turns)) as i32;
    T::from(whole as f32) * T::from_f64(core::f64::consts::TAU)
}
