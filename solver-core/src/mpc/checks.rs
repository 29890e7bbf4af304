//! The mistakes in a model that can be found before it runs.

use super::lqr::Lqr;
use super::model::{Model, Role, Stage, simulate};
use crate::unroll::{rolled, tabulate};
use crate::{Error, Fault, Real, Value};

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
pub(super) fn check_model<M, const NX: usize, const NU: usize, const N: usize, const NC: usize>(
    model: &M,
) -> Result<(), Error>
where
    M: Model<NX, NU, NC>,
{
    model.timing().check(model.time_step())?;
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
        let terms = model.terms([Value(0.0f32); NX], weights.rest.map(Value), stage);
        let roles = array!(NC, |i| terms[i].applies.then_some(terms[i].role));
        each::<NC>(|i| match roles[i] {
            Some(Role::Cost { weight }) => Error::if_negative("terms.weight", weight),
            Some(Role::Constraint { min, max, price }) => {
                Error::unless_ordered("terms", min, max).and(check_price("terms.price", price))
            }
            None => Ok(()),
        })?;
    }
    Ok(())
}

/// Holds a model that is declared linear to its word, at an irregular point of every stage.
#[inline(never)]
pub(super) fn check_linear<
    M,
    T,
    const NX: usize,
    const NU: usize,
    const N: usize,
    const NC: usize,
>(
    model: &M,
    lqr: &Lqr<T, NX, NU>,
) -> Result<(), Error>
where
    M: Model<NX, NU, NC>,
    T: Real,
{
    let advance = |scale: f32, k| {
        let x = tabulate(|i| T::from(scale / (i as f32 + 1.3)));
        let u = tabulate(|i| T::from(scale / (i as f32 - 0.7)));
        (simulate(model, x, u, Stage::new(k, N), model.time_step()), x, u)
    };
    let mut offset = [T::ZERO; NX];
    for probe in 0..=N.max(2) {
        let scale = if probe % 2 == 0 { 3.0 } else { -3.0 } * probe as f32 / N as f32;
        let (next, x, u) = advance(scale, probe % N);
        if probe == 0 {
            offset = next;
        }
        let linear = lqr.advance(&x, &u);
        for i in rolled::<NX>() {
            let rows = lqr.a[i].iter().chain(&lqr.b[i]);
            let size = rows.fold(offset[i].abs(), |sum, entry| sum + entry.abs());
            let error = (next[i] - offset[i] - linear[i]).abs();
            if !error.is_finite() {
                return Err(Error::new("dynamics", Fault::NotFinite).at(i));
            } else if error > T::from(1e-4) * size {
                return Err(Error::new("dynamics", Fault::NotLinear).at(i));
            }
        }
    }
    Ok(())
}

/// Writes the symmetric part of a terminal weight, which must be positive semidefinite.
#[inline(never)]
pub(super) fn check_terminal<T: Real, const NX: usize>(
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
