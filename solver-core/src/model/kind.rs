//! The kinds of plant, as types, so that a controller keeps memory for its own kind alone.

/// Memory that a `const fn` can make. It is all zeros, so that a `static` takes no flash.
pub trait Blank: Clone + Send + Sync {
    /// Before any use.
    const BLANK: Self;
}

/// An `Option<X>` that is decided by its type, and takes no room when it is empty.
pub trait Slot<X>: Blank {
    /// Whether there is an `X`.
    const FILLED: bool;
    /// The `X`, if there is one.
    fn get(&self) -> Option<&X>;
    /// The same, to change.
    fn get_mut(&mut self) -> Option<&mut X>;
}

/// A [`Slot`] with `COUNT` entries: one or none.
#[derive(Clone)]
pub struct Kept<X, const COUNT: usize>([X; COUNT]);

impl<X: Blank, const COUNT: usize> Blank for Kept<X, COUNT> {
    const BLANK: Self = Self([const { X::BLANK }; COUNT]);
}

impl<X: Blank, const COUNT: usize> Slot<X> for Kept<X, COUNT> {
    const FILLED: bool = COUNT > 0;

    #[inline(always)]
    fn get(&self) -> Option<&X> {
        self.0.first()
    }

    #[inline(always)]
    fn get_mut(&mut self) -> Option<&mut X> {
        self.0.first_mut()
    }
}

/// How many past inputs are kept unless the model asks, which is the longest delay in periods.
pub(super) const USUAL_HISTORY: usize = 8;

/// The last few values of something, newest first.
pub trait History<X>: Copy + Send + Sync + AsRef<[X]> + AsMut<[X]> {
    /// How many.
    const LENGTH: usize;
    /// A past that was always `value`.
    fn all(value: X) -> Self;
}

impl<X: Copy + Send + Sync, const LENGTH: usize> History<X> for [X; LENGTH] {
    const LENGTH: usize = LENGTH;

    #[inline(always)]
    fn all(value: X) -> Self {
        const { assert!(LENGTH >= 1, "`Delayed` needs at least one period") };
        [value; LENGTH]
    }
}

/// One of the controller's solvers.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[allow(missing_docs)]
pub enum Method {
    Newton,
    ActiveSet,
    Admm,
    RealTime,
}

/// What a user has declared about their plant. Exactly one of its slots is filled.
pub trait Kind {
    /// Which.
    const METHOD: Method;
    /// Filled where nothing is declared.
    type IfGeneral<X: Blank>: Slot<X>;
    /// Filled for [`Linear`](super::Linear).
    type IfLinear<X: Blank>: Slot<X>;
    /// Filled for [`Admm`](super::Admm).
    type IfAdmm<X: Blank>: Slot<X>;
    /// Filled for [`RealTime`](super::RealTime).
    type IfRealTime<X: Blank>: Slot<X>;
    /// An entry for each period of the longest delay.
    type History<X: Copy + Send + Sync>: History<X>;
}

/// The [`Kind`] whose slots have these counts.
pub struct Only<const GENERAL: usize, const LINEAR: usize, const ADMM: usize>;

impl<const GENERAL: usize, const LINEAR: usize, const ADMM: usize> Kind
    for Only<GENERAL, LINEAR, ADMM>
{
    const METHOD: Method = match (LINEAR, ADMM) {
        (1, _) => Method::ActiveSet,
        (_, 1) => Method::Admm,
        _ => Method::Newton,
    };
    type IfGeneral<X: Blank> = Kept<X, GENERAL>;
    type IfLinear<X: Blank> = Kept<X, LINEAR>;
    type IfAdmm<X: Blank> = Kept<X, ADMM>;
    type IfRealTime<X: Blank> = Kept<X, 0>;
    type History<X: Copy + Send + Sync> = [X; USUAL_HISTORY];
}

pub(super) type General = Only<1, 0, 0>;
pub(super) type Affine = Only<0, 1, 0>;
pub(super) type Separable = Only<0, 0, 1>;
