//! A model's dynamics and terms as functions to differentiate, each in the form that its size suits.

use super::{Model, Size, Stage, Term};
use crate::kernels::{
    Curved, Function, Gradient, Traced, gradients, hessian_entry, traces, values, variables,
};
use crate::unroll::apart;
use crate::{Real, Scalar, Value};

/// The dynamics at one stage.
pub(crate) struct Rates<'a, M, const NC: usize>(pub &'a M, pub Stage);

impl<M: Model<NX, NU, NC>, T: Real, const NX: usize, const NU: usize, const NC: usize>
    Function<T, NX, NU, NX> for Rates<'_, M, NC>
{
    const IN_PASSES: bool = Size::<M, NX, NU, NC>::HAS_RATES_IN_PASSES;

    #[inline(always)]
    fn at<S: Scalar<Real = T>>(&self, x: [S; NX], u: [S; NU]) -> [S; NX] {
        self.0.dynamics(x, u, self.1)
    }
}

/// The values of the terms at one stage.
struct TermValues<'a, M>(&'a M, Stage);

impl<M: Model<NX, NU, NC>, T: Real, const NX: usize, const NU: usize, const NC: usize>
    Function<T, NX, NU, NC> for TermValues<'_, M>
{
    const IN_PASSES: bool = Size::<M, NX, NU, NC>::HAS_TERMS_IN_PASSES;

    #[inline(always)]
    fn at<S: Scalar<Real = T>>(&self, x: [S; NX], u: [S; NU]) -> [S; NC] {
        let terms = self.0.terms(x, u, self.1);
        array!(all NC, |t| terms[t].value)
    }
}

/// Runs work in a function of its own if `IS_LARGE`, and otherwise in line.
macro_rules! apart_if {
    ($is_large:expr, $work:expr) => {
        if const { $is_large } { apart(inlined!(|| $work)) } else { $work }
    };
}

/// The terms at a point.
#[inline(always)]
pub(crate) fn term_values<M, T: Real, const NX: usize, const NU: usize, const NC: usize>(
    model: &M,
    (x, u): (&[T; NX], &[T; NU]),
    stage: Stage,
) -> [Term<Value<T>>; NC]
where
    M: Model<NX, NU, NC>,
{
    if const { Size::<M, NX, NU, NC>::HAS_LARGE_TERMS } {
        let terms = traced_terms(model, (x, u), stage);
        array!(NC, |t| terms[t].with_value(terms[t].value.value))
    } else {
        model.terms(values(x), values(u), stage)
    }
}

/// The same, with the variables that each depends on.
#[inline(always)]
pub(crate) fn traced_terms<M, T: Real, const NX: usize, const NU: usize, const NC: usize>(
    model: &M,
    (x, u): (&[T; NX], &[T; NU]),
    stage: Stage,
) -> [Term<Traced<T>>; NC]
where
    M: Model<NX, NU, NC>,
{
    apart_if!(Size::<M, NX, NU, NC>::HAS_LARGE_TERMS, {
        let (x, u) = traces(x, u);
        model.terms(x, u, stage)
    })
}

/// The same, with their gradients.
#[inline(always)]
pub(crate) fn term_gradients<M, T: Real, const NX: usize, const NU: usize, const NC: usize>(
    model: &M,
    (x, u): (&[T; NX], &[T; NU]),
    stage: Stage,
) -> [Term<Gradient<T, NX, NU>>; NC]
where
    M: Model<NX, NU, NC>,
{
    if const { NC == 0 } {
        return [Term::default(); NC];
    }
    apart_if!(Size::<M, NX, NU, NC>::HAS_LARGE_TERMS, {
        if const { Size::<M, NX, NU, NC>::HAS_TERMS_IN_PASSES } {
            let terms = traced_terms(model, (x, u), stage);
            let gradients = gradients(&TermValues(model, stage), x, u);
            array!(NC, |t| terms[t].with_value(gradients[t].within(&terms[t].value)))
        } else {
            let (x, u) = variables(&values(x), &values(u));
            model.terms(x, u, stage)
        }
    })
}

/// Adds its Hessian to term `t`, whose gradient `curved` has, by an entry for each pair of its variables.
#[inline(never)]
pub(crate) fn curved_term<M, T: Real, const NX: usize, const NU: usize, const NC: usize>(
    model: &M,
    point: (&[T; NX], &[T; NU]),
    (stage, t): (Stage, usize),
    curved: &mut Curved<T, NX, NU>,
) where
    M: Model<NX, NU, NC>,
{
    let (states, inputs) = (curved.value.dx.mask, curved.value.du.mask);
    let variables = || states.indices::<NX>().chain(inputs.indices::<NU>().map(|j| NX + j));
    let mut write = |i: usize, j: usize, entry: T| {
        (curved.dx.mask, curved.du.mask) = (states, inputs);
        let row = curved.dx.entries.iter_mut().chain(&mut curved.du.entries).nth(i)?;
        (row.dx.mask, row.du.mask) = (states, inputs);
        row.dx.entries.iter_mut().chain(&mut row.du.entries).nth(j).map(|to| to.0 = entry)
    };
    for i in variables() {
        for j in variables().take_while(|&j| j <= i) {
            let entries = hessian_entry(&TermValues(model, stage), point, [i, j]);
            let Some(&Some(entry)) = entries.get(t) else { return };
            write(i, j, entry);
            write(j, i, entry);
        }
    }
}
