//! How a model's size decides the form of its code.
//!
//! Straight-line code with the zeros left out is fastest, but the compiler's time grows with the
//! product of the operations, the variables and the copies. So a larger model gets loops, and one
//! copy of each function. The choice rests on constants alone, so every target makes the same one.

use core::marker::PhantomData;

use super::Model;
use crate::unroll::{Loops, is_wide};

/// What an operation costs the compiler apart from its derivatives, counted in derivatives.
const OVERHEAD: usize = 8;

/// The operations that a rate or a term is taken to have, if the model does not say.
const USUAL_FORMULA: usize = 15;

/// The most operations × variables in a function that is copied wherever it is used.
const MOST_INLINED: usize = 16_000;

/// The most of them in one that is differentiated in all its variables at once.
const MOST_AT_ONCE: usize = 20_000;

/// How many times longer a function is with its second derivatives along one direction.
const SECOND_ORDER: usize = 3;

/// The most terms × variables whose gradients are copied wherever they are used.
const MOST_GRADIENT_ENTRIES: usize = 390;

/// The most terms × variables² whose Hessians are straight-line code, and the same for operations.
const MOST_HESSIAN_ENTRIES: [usize; 2] = [2_000, 30_000];

pub(crate) struct Size<M, const NX: usize, const NU: usize, const NC: usize>(PhantomData<M>);

impl<M: Model<NX, NU, NC>, const NX: usize, const NU: usize, const NC: usize> Size<M, NX, NU, NC> {
    const VARIABLES: usize = NX + NU;

    const IS_WIDE: bool = is_wide(NX, NU);

    /// Whether the dynamics are called in place of being copied, and their masks are read at run time.
    pub const IS_LARGE: bool = Self::IS_WIDE || Self::is_long(M::DYNAMICS_OPERATIONS);

    /// The same for the terms.
    pub const HAS_LARGE_TERMS: bool = NC > 0
        && (Self::IS_WIDE
            || Self::is_long(M::TERM_OPERATIONS)
            || NC * Self::VARIABLES > MOST_GRADIENT_ENTRIES);

    /// Whether a term's Hessian is found an entry at a time.
    pub const HAS_LARGE_HESSIANS: bool = Self::HAS_LARGE_TERMS
        || NC * Self::VARIABLES.pow(2) > MOST_HESSIAN_ENTRIES[0]
        || M::TERM_OPERATIONS.saturating_mul(Self::VARIABLES.pow(2)) > MOST_HESSIAN_ENTRIES[1];

    /// Whether the dynamics are differentiated in a few variables at a time.
    pub const HAS_RATES_IN_PASSES: bool = in_passes(M::DYNAMICS_OPERATIONS, Self::VARIABLES)
        || in_passes(NX * USUAL_FORMULA, Self::VARIABLES);

    /// The same for their second derivatives.
    pub const HAS_CURVATURE_IN_PASSES: bool = Self::HAS_RATES_IN_PASSES
        || in_passes(M::DYNAMICS_OPERATIONS.saturating_mul(SECOND_ORDER), Self::VARIABLES);

    /// The same for the terms.
    pub const HAS_TERMS_IN_PASSES: bool = in_passes(M::TERM_OPERATIONS, Self::VARIABLES)
        || in_passes(NC * USUAL_FORMULA, Self::VARIABLES);

    const fn is_long(operations: usize) -> bool {
        operations.saturating_mul(Self::VARIABLES + OVERHEAD) > MOST_INLINED
    }
}

/// The loops over a term's Hessian.
impl<M: Model<NX, NU, NC>, const NX: usize, const NU: usize, const NC: usize> Loops
    for Size<M, NX, NU, NC>
{
    const ARE_ROLLED: bool = Self::HAS_LARGE_HESSIANS;
}

/// Whether a function is differentiated in a few variables at a time.
pub(crate) const fn in_passes(operations: usize, variables: usize) -> bool {
    operations.saturating_mul(variables) > MOST_AT_ONCE
}

/// Runs a block for each of a model's terms, where `M` and its sizes are in scope. Large terms have
/// their masks read at run time, so unrolling would gain nothing.
macro_rules! each_term {
    (|$index:ident| $body:expr) => {
        if const { $crate::model::Size::<M, NX, NU, NC>::HAS_LARGE_TERMS } {
            for $index in $crate::unroll::rolled::<NC>() {
                $body
            }
        } else {
            unroll!(NC, |$index| $body)
        }
    };
}
