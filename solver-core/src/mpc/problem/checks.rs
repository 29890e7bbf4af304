//! The mistakes in a model that can be found before it runs.

use crate::model::{History, Kind, Model, Role, Scheme, Stage, check_stretch, term_values};
use crate::unroll::rolled;
use crate::{Error, Fault, Real};

/// Applies `check` to each entry of a field, and names the first that fails.
#[inline(always)]
fn each<const D: usize>(check: impl Fn(usize) -> Result<(), Error>) -> Result<(), Error> {
    (0..D).try_for_each(|i| check(i).map_err(|error| error.at(i)))
}

#[inline(never)]
fn check_weights(field: &'static str, weights: &[f32]) -> Result<(), Error> {
    let mut entries = weights.iter().enumerate();
    entries.try_for_each(|(i, &weight)| Error::if_negative(field, weight).map_err(|e| e.at(i)))
}

#[inline(never)]
fn check_intervals(field: &'static str, min: &[f32], max: &[f32]) -> Result<(), Error> {
    let mut entries = min.iter().zip(max).enumerate();
    entries.try_for_each(|(i, (&min, &max))| {
        Error::unless_ordered(field, min, max).map_err(|e| e.at(i))
    })
}

/// A price may be infinite.
fn check_price(field: &'static str, price: f32) -> Result<(), Error> {
    Error::unless_positive(field, price.at_most(f32::MAX))
}

/// Checks the weights, bounds and terms of every stage.
#[inline(never)]
pub(in crate::mpc) fn check_model<
    M,
    const NX: usize,
    const NU: usize,
    const N: usize,
    const NC: usize,
>(
    model: &M,
) -> Result<(), Error>
where
    M: Model<NX, NU, NC>,
{
    let history = <<M::Integrator as Scheme>::Kind as Kind>::History::<()>::LENGTH;
    model.timing().check(model.time_step(), history)?;
    check_stretch(model, N)?;
    model.rotations().check()?;
    for stage in rolled::<N>().chain([N]).map(|k| Stage::new(k, N)) {
        let (weights, bounds) = (model.weights(stage), model.bounds(stage));
        check_weights("weights.state", &weights.state)?;
        check_weights("weights.input", &weights.input)?;
        each::<NU>(|i| Error::if_negative("weights.rest", weights.rest[i].abs()))?;
        if let Some(change) = &weights.change {
            check_weights("weights.change", change)?;
        }
        check_intervals("bounds.input", &bounds.input_min, &bounds.input_max)?;
        check_intervals("bounds.state", &bounds.state_min, &bounds.state_max)?;
        each::<NX>(|i| check_price("bounds.state_price", bounds.state_price[i]))?;
        if let Some((min, max)) = &bounds.change {
            check_intervals("bounds.change", min, max)?;
            if let Some(i) = (0..NU).position(|i| min[i] > 0.0 || max[i] < 0.0) {
                let fault = Fault::OutOfRange("a range that includes zero");
                return Err(Error::new("bounds.change", fault).at(i));
            }
        }
        let terms = term_values(model, (&[0.0; NX], &weights.rest), stage);
        let roles = array!(NC, |i| terms[i].applies.then_some(terms[i].role));
        each::<NC>(|i| match roles[i] {
            Some(Role::Cost { weight }) => Error::if_negative("terms.weight", weight),
            Some(Role::Constraint { min, max, price }) => {
                Error::unless_ordered("terms", min, max).and(check_price("terms.price", price))
            }
            Some(Role::Objective { .. }) | None => Ok(()),
        })?;
    }
    Ok(())
}

/// Writes the symmetric part of a terminal weight, which must be positive semidefinite.
#[inline(never)]
pub(in crate::mpc) fn check_terminal<T: Real, const NX: usize>(
    matrix: &[[f32; NX]; NX],
    weight: &mut [[T; NX]; NX],
) -> Result<(), Error> {
    for i in rolled::<NX>() {
        for j in rolled::<NX>() {
            weight[i][j] = T::HALF * (T::from(matrix[i][j]) + T::from(matrix[j][i]));
        }
    }
    // Elimination finds a negative pivot unless the matrix is semidefinite, up to its rounding.
    let mut rest = *weight;
    for i in rolled::<NX>() {
        let pivot = rest[i][i] + T::from(1e-5) * weight[i][i];
        let coupled = pivot == T::ZERO && rest[i].iter().skip(i).any(|&entry| entry != T::ZERO);
        Error::if_negative("terminal", if coupled { -1.0 } else { pivot.to_f32() })
            .map_err(|e| e.at(i))?;
        for j in (i + 1..NX).filter(|_| pivot > T::ZERO) {
            let (row, factor) = (rest[i], rest[j][i] / pivot);
            rest[j].iter_mut().zip(row).for_each(|(entry, above)| *entry -= factor * above);
        }
    }
    Ok(())
}

/// Passes a guess that has a finite entry for each stage.
pub(in crate::mpc) fn check_guess<'a, T: Real, const D: usize, const N: usize>(
    field: &'static str,
    guess: &'a [[T; D]],
) -> Result<&'a [[T; D]; N], Error> {
    if let Some(k) = guess.iter().position(|entry| entry.iter().any(|value| !value.is_finite())) {
        return Err(Error::new(field, Fault::NotFinite).at(k));
    }
    guess.try_into().map_err(|_| Error::new(field, Fault::OutOfRange("as long as the horizon")))
}
