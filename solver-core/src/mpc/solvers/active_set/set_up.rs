//! Which models the method takes, and the work that needs no state.

use core::mem::replace;

use super::responses::is_plain_lqr;
use super::terms::add_gradient;
use super::{ActiveSet, Lent};
use crate::kernels::{Fingerprint, any};
use crate::model::{Model, Stage, Terminal, is_even};
use crate::mpc::problem::{Lqr, Problem, Spare, Tolerances, about, check_linear};
use crate::unroll::rolled;
use crate::{Error, Fault, Real, Settings};

impl<T: Real, const NX: usize, const NU: usize, const N: usize, const NC: usize>
    ActiveSet<T, NX, NU, N, NC>
{
    /// Factorises the model, unless that is done. Leaves `factorised` empty if it does not suit. A
    /// controller that `is_fresh` regains a table that it has lost. The memory is borrowed only if it is needed.
    #[inline(always)]
    pub fn set_up<'a, M: Model<NX, NU, NC>>(
        &mut self,
        model: &M,
        terminal: &[[T; NX]; NX],
        is_fresh: bool,
        borrow: impl FnOnce() -> Lent<'a, T, NX, NU, N>,
    ) -> Result<(), Error> {
        let before = self.factorised.take().filter(|_| !(is_fresh && self.cache.lost_table));
        let tabulated = NC == 0 && is_plain_lqr(model, N);
        if !is_even(model, N) || (tabulated && !stages_are_alike::<M, NX, NU, N, NC>(model)) {
            return Ok(());
        }
        match check_linear::<M, T, NX, NU, N, NC>(model, &about(model)) {
            Ok(plant) => self.factorise_linear(model, terminal, plant, before, borrow),
            Err(error) if is_plain_lqr(model, N) => Err(error),
            Err(_) => Ok(()),
        }
    }

    /// The same, for a plant that has proved linear and has this `fingerprint`.
    #[inline(never)]
    fn factorise_linear<'a, M: Model<NX, NU, NC>>(
        &mut self,
        model: &M,
        terminal: &[[T; NX]; NX],
        mut fingerprint: Fingerprint,
        before: Option<Fingerprint>,
        borrow: impl FnOnce() -> Lent<'a, T, NX, NU, N>,
    ) -> Result<(), Error> {
        let (tabulated, origin) = (NC == 0 && is_plain_lqr(model, N), [T::ZERO; NX]);
        let problem = &without_a_state(model, terminal, &origin);
        let (cache, mut rows) = (&mut self.cache, Fingerprint::ZERO);
        if !tabulated {
            add_costs(problem, &mut fingerprint);
            rows = identify_rows(problem);
        }
        (cache.offsets.are_kept, cache.has_new_limits) = (false, true);
        if (replace(&mut self.rows, rows), before) != (rows, Some(fingerprint)) {
            (cache.has_gains, cache.has_rows, cache.error) = (false, false, T::ZERO);
            if tabulated {
                Spare(cache.room.all()).lend(&mut |lqr: &mut Lqr<T, NX, NU>, _| {
                    lqr.fill::<M, N, NC>(model, &about(model))?;
                    cache.regulator.factorise(lqr, terminal);
                    Ok(())
                })?;
            }
        }
        problem.store_plant(cache.room.end(problem.stored_words()));
        if !cache.has_rows {
            // LQR's weight on the last input comes only with a call's problem.
            let is_lqr = matches!(model.terminal(), Terminal::Lqr | Terminal::LqrAbout(_));
            if !is_lqr || model.weights(Stage::new(N - 1, N)).change.is_none() {
                let (plans, policy) = borrow();
                if !cache.fill(problem, policy, plans.split().1) && tabulated {
                    return Err(Error::new("dynamics", Fault::NotFinite));
                }
            }
        }
        self.factorised = Some(fingerprint);
        Ok(())
    }
}

/// The model as a problem, for work that reads no state, target or setting.
#[inline(always)]
pub(super) fn without_a_state<
    'a,
    M,
    T: Real,
    const NX: usize,
    const NU: usize,
    const N: usize,
    const NC: usize,
>(
    model: &'a M,
    terminal: &'a [[T; NX]; NX],
    origin: &'a [T; NX],
) -> Problem<'a, M, T, NX, NU, N, NC> {
    Problem {
        model,
        tolerances: Tolerances::new(&Settings::new()),
        start: *origin,
        last_input: [T::ZERO; NU],
        targets: &[],
        final_target: origin,
        terminal,
        tail: None,
        plant: None,
        given_targets: &[],
        moves_on: true,
    }
}

/// Adds all that the Hessian depends on, but for the plant.
#[inline(always)]
fn add_costs<M, T, const NX: usize, const NU: usize, const N: usize, const NC: usize>(
    problem: &Problem<M, T, NX, NU, N, NC>,
    fingerprint: &mut Fingerprint,
) where
    M: Model<NX, NU, NC>,
    T: Real,
{
    fingerprint.add(problem.terminal.as_flattened());
    for k in 0..=N {
        if k < N {
            let (q, r, _) = problem.weights(k);
            let w = problem.changes(k).map_or([T::ZERO; NU], |changes| changes.weights);
            [&q[..], &r, &w].into_iter().for_each(|part| fingerprint.add(part));
        }
        let terms = problem.terms_at(&[T::ZERO; NX], &[T::ZERO; NU], k);
        rows!(NC, |t| if let Some(weight) = terms[t].weight() {
            let (mut by_state, mut by_input) = ([T::ZERO; NX], [T::ZERO; NU]);
            add_gradient(&terms[t].value, T::ONE, &mut by_state, &mut by_input);
            [&by_state[..], &by_input, &[weight]]
                .into_iter()
                .for_each(|part| fingerprint.add(part));
        });
    }
}

/// Identifies all that the rows depend on, but for the Hessian.
#[inline(always)]
fn identify_rows<M, T, const NX: usize, const NU: usize, const N: usize, const NC: usize>(
    problem: &Problem<M, T, NX, NU, N, NC>,
) -> Fingerprint
where
    M: Model<NX, NU, NC>,
    T: Real,
{
    let mut fingerprint = Fingerprint::EMPTY;
    fingerprint.add(&problem.limited().to_le_bytes().map(f32::from));
    for k in 0..=N {
        let terms = problem.terms_at(&[T::ZERO; NX], &[T::ZERO; NU], k);
        rows!(NC, |t| {
            let (mut by_state, mut by_input) = ([T::ZERO; NX], [T::ZERO; NU]);
            add_gradient(&terms[t].value, T::ONE, &mut by_state, &mut by_input);
            [&by_state[..], &by_input].into_iter().for_each(|part| fingerprint.add(part));
        });
    }
    fingerprint
}

/// Whether all stages have the same weights, and nothing on the input's change.
#[inline(never)]
fn stages_are_alike<
    M: Model<NX, NU, NC>,
    const NX: usize,
    const NU: usize,
    const N: usize,
    const NC: usize,
>(
    model: &M,
) -> bool {
    let first = model.weights(Stage::new(0, N));
    rolled::<N>().map(|k| Stage::new(k, N)).all(|stage| {
        let weights = model.weights(stage);
        same(&weights.state, &first.state)
            && same(&weights.input, &first.input)
            && same(&weights.rest, &first.rest)
            && weights.change.is_none()
            && model.bounds(stage).change.is_none()
    })
}

/// Unrolled, so that it costs nothing where the weights are constants.
#[inline(always)]
fn same<const D: usize>(a: &[f32; D], b: &[f32; D]) -> bool {
    !any(&array!(D, |i| a[i] != b[i]))
}
