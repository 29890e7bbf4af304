//! The limits of a problem, as rows of the condensed one.

use crate::Real;
use crate::model::{Model, Stage};
use crate::mpc::problem::{Limit, Problem};

/// Something that can have a limit.
#[derive(Clone, Copy)]
#[repr(align(4))]
pub(super) struct Variable {
    pub stage: u16,
    /// In the order of [`Quantity`].
    pub index: u16,
}

/// What a variable of stage k is.
#[derive(Clone, Copy)]
pub(super) enum Quantity {
    /// An entry of u_k.
    Input(usize),
    /// An entry of x_{k+1}: the earliest that u_k can move.
    State(usize),
    /// An entry of u_k − u_{k−1}. That of stage 0 is a bound on the input instead.
    Change(usize),
    /// A term of x_k and u_k. Only these reach stage N.
    Term(usize),
}

/// A limit in the working set.
#[derive(Clone, Copy)]
pub(super) struct Row<T> {
    pub variable: Variable,
    pub on_min: bool,
    /// Whether the multiplier is held where it is: at its price, or for rounding's sake.
    pub is_frozen: bool,
    /// In a solve, whether it is frozen and the last plan has shown that it must not be.
    pub is_marked: bool,
    /// Whether the multiplier may take either sign.
    pub is_equality: bool,
    /// Positive on a minimum, negative on a maximum.
    pub multiplier: T,
    pub bound: T,
    /// The bound less the variable.
    pub residual: T,
    /// The row's diagonal entry of J·H⁻¹·Jᵀ.
    pub compliance: T,
}

impl<T: Real> Row<T> {
    pub const UNUSED: Self = Self {
        variable: Variable { stage: 0, index: 0 },
        on_min: false,
        is_frozen: false,
        is_marked: false,
        is_equality: false,
        multiplier: T::ZERO,
        bound: T::ZERO,
        residual: T::ZERO,
        compliance: T::ZERO,
    };

    /// For a variable that is `residual` short of its limit.
    #[inline(always)]
    pub fn new(variable: Variable, limit: &Limit<T>, residual: T) -> Self {
        let (on_min, is_equality) = (residual > T::ZERO, limit.min == limit.max);
        let bound = if on_min { limit.min } else { limit.max };
        Self { variable, on_min, is_equality, bound, residual, ..Self::UNUSED }
    }

    /// With a multiplier of one.
    #[inline(always)]
    pub fn unit(variable: Variable) -> Self {
        Self { variable, multiplier: T::ONE, ..Self::UNUSED }
    }

    /// What it pushes with: its multiplier, or the last change in that.
    #[inline(always)]
    pub fn force(&self, is_change: bool) -> T {
        if is_change { self.residual } else { self.multiplier }
    }
}

/// How many stages have inputs that move any of these rows.
#[inline(always)]
pub(super) fn reach<T>(rows: &[Row<T>], horizon: usize) -> usize {
    rows.iter().fold(0, |most, row| most.max(usize::from(row.variable.stage) + 1)).min(horizon)
}

/// Entry `index`, by selects, so that it is a constant wherever all the entries are the same one.
#[inline(always)]
pub(super) fn select<V: Copy, const D: usize>(entries: &[V; D], index: usize) -> Option<V> {
    let mut entry = *entries.first()?;
    unroll!(D, |i| if i == index {
        entry = entries[i]
    });
    Some(entry)
}

impl Variable {
    #[inline(always)]
    pub fn new(stage: usize, index: usize) -> Self {
        Self { stage: stage as u16, index: index as u16 }
    }

    /// What stands for the variable with this index in a stage's marks.
    #[inline(always)]
    pub fn bit(index: usize) -> u32 {
        1 << (index % 32)
    }
}

impl PartialEq for Variable {
    /// As one word.
    #[inline(always)]
    fn eq(&self, other: &Self) -> bool {
        let word = |variable: &Self| u32::from(variable.stage) | u32::from(variable.index) << 16;
        word(self) == word(other)
    }
}

impl<M, T, const NX: usize, const NU: usize, const N: usize, const NC: usize>
    Problem<'_, M, T, NX, NU, N, NC>
where
    M: Model<NX, NU, NC>,
    T: Real,
{
    /// A variable's stage, and what it is. The kinds that the model lacks leave no code.
    #[inline(always)]
    pub(super) fn locate(&self, variable: Variable) -> (usize, Quantity) {
        let (k, index) = (usize::from(variable.stage), usize::from(variable.index));
        let quantity = if index < NU {
            Quantity::Input(index)
        } else if NC > 0 && index >= NX + 2 * NU {
            Quantity::Term(index - NX - 2 * NU)
        } else if index >= NU + NX && self.changes(k).is_some() {
            Quantity::Change(index - NU - NX)
        } else {
            Quantity::State(index - NU)
        };
        (k, quantity)
    }

    /// The same limit's variable, a stage before. A limit on the first change bounds the input.
    #[inline(always)]
    pub(super) fn earlier(&self, variable: Variable) -> Option<Variable> {
        Some(match self.locate(variable) {
            (1, Quantity::Change(i)) => Variable::new(0, i),
            _ => Variable { stage: variable.stage.checked_sub(1)?, ..variable },
        })
    }

    /// Whether a change of input has a limit, going by the first.
    #[inline(always)]
    pub(super) fn is_ramped(&self) -> bool {
        self.model.bounds(Stage::new(0, N)).change.is_some()
    }

    /// How many of these rows limit a change.
    #[inline(always)]
    pub(super) fn ramps(&self, rows: &[Row<T>]) -> usize {
        let is_change = |row: &&Row<T>| matches!(self.locate(row.variable).1, Quantity::Change(_));
        if self.is_ramped() { rows.iter().filter(is_change).count() } else { 0 }
    }

    /// The bits of the variables that have a limit at some stage.
    #[inline(always)]
    pub(super) fn limited(&self) -> u32 {
        let mut bits = 0;
        let mut note = |index, limit: &Limit<T>| {
            bits |= if limit.is_absent() { 0 } else { Variable::bit(index) };
        };
        for k in 0..=N {
            let (inputs, states) = (self.input_limits(k), self.state_limits(k));
            unroll!(NU, |i| note(i, &inputs[i]));
            unroll!(NX, |i| note(NU + i, &states[i]));
            if let Some(changes) = self.changes(k) {
                unroll!(NU, |i| note(NU + NX + i, &changes.limits[i]));
            }
            let limits = self.term_limits(k);
            unroll!(NC, |t| if let Some(limit) = &limits[t] {
                note(2 * NU + NX + t, limit)
            });
        }
        bits
    }

    /// Its limit's price, which leaves no code where no limit is soft.
    #[inline(always)]
    pub(super) fn price_of(&self, variable: Variable) -> T {
        self.look_up(variable).price
    }

    /// A variable's limit, which is absent if it has none.
    #[inline(never)]
    pub(super) fn limit_of(&self, variable: Variable) -> Limit<T> {
        self.look_up(variable)
    }

    /// The same, for the main loop.
    #[inline(always)]
    pub(super) fn look_up(&self, variable: Variable) -> Limit<T> {
        let limit = match self.locate(variable) {
            (k, Quantity::Input(i)) => select(&self.input_limits(k), i),
            (k, Quantity::State(i)) if i < NX => select(&self.state_limits(k + 1), i),
            (k, Quantity::Change(i)) if k > 0 => self.changes(k).and_then(|c| select(&c.limits, i)),
            (k, Quantity::Term(i)) => select(&self.term_limits(k), i).flatten(),
            _ => None,
        };
        limit.unwrap_or(Limit::new(f32::NEG_INFINITY, f32::INFINITY, f32::INFINITY))
    }
}
