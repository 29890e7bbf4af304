//! The limits of a problem, as rows of the condensed one.

use crate::Real;
use crate::model::Model;
use crate::mpc::problem::{Limit, Problem};

/// Something that can have a limit.
#[derive(Clone, Copy, PartialEq)]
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
    /// Whether it is frozen, and the last plan has shown that it must not be.
    pub must_thaw: bool,
    /// Whether the multiplier may take either sign.
    pub is_equality: bool,
    /// Positive on a minimum, negative on a maximum.
    pub multiplier: T,
    /// The bound less the variable.
    pub residual: T,
    /// The row's diagonal entry of J·H⁻¹·Jᵀ.
    pub compliance: T,
}

impl<T: Real> Row<T> {
    pub const UNUSED: Self = Self::new(Variable { stage: 0, index: 0 }, false, T::ZERO);

    pub const fn new(variable: Variable, on_min: bool, residual: T) -> Self {
        Self {
            variable,
            on_min,
            is_frozen: false,
            must_thaw: false,
            is_equality: false,
            multiplier: T::ZERO,
            residual,
            compliance: T::ZERO,
        }
    }

    /// What it pushes with: its multiplier, or the last change in that.
    #[inline(always)]
    pub fn force(&self, is_change: bool) -> T {
        if is_change { self.residual } else { self.multiplier }
    }

    /// The side of its limit that the row holds.
    #[inline(always)]
    pub fn bound(&self, limit: &Limit<T>) -> T {
        if self.on_min { limit.min } else { limit.max }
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

    /// This variable's entry among a stage's inputs and the states that follow them.
    #[inline(always)]
    pub fn pick<V: Copy + Default, const NX: usize, const NU: usize>(
        self,
        u: &[V; NU],
        x: &[V; NX],
    ) -> V {
        let index = usize::from(self.index);
        u.get(index).or(x.get(index.wrapping_sub(NU))).copied().unwrap_or_default()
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
            (k, Quantity::Term(i)) => {
                let terms = self.affine_terms(k);
                select(&array!(NC, |t| terms[t].limit()), i).flatten()
            }
            _ => None,
        };
        limit.unwrap_or(Limit::new(f32::NEG_INFINITY, f32::INFINITY, f32::INFINITY))
    }
}
