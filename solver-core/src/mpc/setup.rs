//! What can be worked out from a model before any state is known.

use super::cached::Cache;
use super::checks::{check_linear, check_model, check_terminal};
use super::lqr::Lqr;
use super::model::{Model, Role, Scheme, Stage, Terminal};
use super::newton::Scales;
use super::problem::linearise;
use super::workspace::Policy;
use crate::kernels::{all_finite, any, widen};
use crate::unroll::rolled;
use crate::{Error, Fault, Real, Value};

#[derive(Clone)]
pub(super) struct Setup<T, const NX: usize, const NU: usize, const NC: usize> {
    /// False once the model may have changed.
    pub is_current: bool,
    /// Whether the cached solver can take the model: LQR with bounds, weighted alike at each stage.
    pub is_cacheable: bool,
    pub terminal: [[T; NX]; NX],
    /// Identifies the LQR problem last solved, so that a moved bound does not solve it again.
    regulator: Option<Fingerprint>,
    /// The weights that the barrier's scales were calibrated for.
    calibrated_for: WeightSums<NX, NU, NC>,
}

impl<T: Real, const NX: usize, const NU: usize, const NC: usize> Setup<T, NX, NU, NC> {
    pub const NOT_DONE: Self = Self {
        is_current: false,
        is_cacheable: false,
        terminal: [[T::ZERO; NX]; NX],
        regulator: None,
        calibrated_for: WeightSums::ZERO,
    };

    /// Forgets all that depends on what the model used to be.
    pub fn forget(&mut self) {
        if !self.is_cacheable {
            (self.is_current, self.calibrated_for) = (false, WeightSums::ZERO);
        }
    }

    /// Checks the model, and redoes whatever its changes have made stale.
    #[inline(never)]
    pub fn refresh<M: Model<NX, NU, NC>, const N: usize>(
        &mut self,
        model: &M,
        scales: &mut Scales<T, NX, NU, NC>,
        cache: Option<&mut Cache<T, NX, NU>>,
        policy: &mut Policy<T, NX, NU, N>,
    ) -> Result<(), Error> {
        check_model::<M, NX, NU, N, NC>(model)?;
        let cacheable = const { M::Integrator::LINEAR && !M::Integrator::ADMM }
            && is_time_invariant::<M, NX, NU, N, NC>(model);
        let solved = self.regulator.take().filter(|_| cacheable == self.is_cacheable);
        self.is_cacheable = cacheable;

        match model.terminal() {
            Terminal::Stage => self.scale_last_weights::<M, N>(model, 1.0)?,
            Terminal::Scaled(factor) => self.scale_last_weights::<M, N>(model, factor)?,
            Terminal::Matrix(matrix) => check_terminal(matrix, &mut self.terminal)?,
            terminal @ (Terminal::Lqr | Terminal::LqrAbout(_)) => {
                let about =
                    if let Terminal::LqrAbout(state) = terminal { state } else { [0.0; NX] };
                let mut lqr = Lqr::ZERO;
                let fingerprint = fill_regulator::<M, T, NX, NU, N, NC>(model, &about, &mut lqr)?;
                if cacheable {
                    check_linear::<M, T, NX, NU, N, NC>(model, &lqr)?;
                }
                if solved != Some(fingerprint) {
                    if !lqr.cost_to_go(&mut self.terminal) {
                        return Err(Error::new("terminal", Fault::NotStabilisable));
                    }
                    if let Some(cache) = cache.filter(|_| cacheable) {
                        scales.calibrate(&lqr, &self.terminal);
                        if !cache.factorise::<M, N, NC>(model, &lqr, &self.terminal, policy) {
                            return Err(Error::new("dynamics", Fault::NotFinite));
                        }
                    }
                }
                self.regulator = Some(fingerprint);
            }
        }

        if cacheable {
            scales.guess_terms::<M, N>(model);
        } else if const { !M::Integrator::ADMM } {
            let sums = WeightSums::of::<M, T, N>(model, &self.terminal);
            if sums.is_far_from(&self.calibrated_for) {
                (self.calibrated_for, *scales) = (sums, Scales::UNKNOWN);
            }
        }
        self.is_current = true;
        Ok(())
    }

    fn scale_last_weights<M: Model<NX, NU, NC>, const N: usize>(
        &mut self,
        model: &M,
        factor: f32,
    ) -> Result<(), Error> {
        Error::if_negative("terminal", factor)?;
        self.terminal.as_flattened_mut().fill(T::ZERO);
        for (i, &weight) in model.weights(Stage::new(N, N)).state.iter().enumerate() {
            self.terminal[i][i] = T::from(factor) * weight.into();
        }
        Ok(())
    }
}

/// Unrolled, so that it costs nothing where the weights are constants.
#[inline(always)]
fn same<const D: usize>(a: &[f32; D], b: &[f32; D]) -> bool {
    !any(&array!(D, |i| a[i] != b[i]))
}

fn is_time_invariant<M, const NX: usize, const NU: usize, const N: usize, const NC: usize>(
    model: &M,
) -> bool
where
    M: Model<NX, NU, NC>,
{
    let first = model.weights(Stage::new(0, N));
    let alike = |stage| {
        let weights = model.weights(stage);
        same(&weights.state, &first.state)
            && same(&weights.input, &first.input)
            && same(&weights.rest, &first.rest)
            && weights.change.is_none()
            && model.bounds(stage).change.is_none()
    };
    matches!(model.terminal(), Terminal::Lqr | Terminal::LqrAbout(_))
        && rolled::<N>().all(|k| alike(Stage::new(k, N)))
}

/// Linearises about a state and the input at rest, with the weights of stage N − 1.
/// Returns the result's fingerprint.
#[inline(never)]
pub(super) fn fill_regulator<
    M,
    T,
    const NX: usize,
    const NU: usize,
    const N: usize,
    const NC: usize,
>(
    model: &M,
    about: &[f32; NX],
    lqr: &mut Lqr<T, NX, NU>,
) -> Result<Fingerprint, Error>
where
    M: Model<NX, NU, NC>,
    T: Real,
{
    let stage = Stage::new(N - 1, N);
    let weights = model.weights(stage);
    let dynamics = linearise(model, &widen(about), &widen(&weights.rest), stage);
    dynamics.write_into(&mut lqr.a, &mut lqr.b);
    (lqr.q, lqr.r) = (widen(&weights.state), widen(&weights.input));

    let mut fingerprint = Fingerprint::EMPTY;
    let mut finite = all_finite(&dynamics.value());
    for part in [lqr.a.as_flattened(), lqr.b.as_flattened(), &lqr.q, &lqr.r] {
        fingerprint.add(part);
        finite &= core::hint::black_box(part).iter().all(|entry| entry.is_finite());
    }
    if finite { Ok(fingerprint) } else { Err(Error::new("dynamics", Fault::NotFinite)) }
}

/// A hash of numbers: FNV-1a, by words.
#[derive(Clone, Copy, PartialEq)]
pub(super) struct Fingerprint(u64);

impl Fingerprint {
    pub const EMPTY: Self = Self(0xcbf2_9ce4_8422_2325);

    #[inline(never)]
    pub fn add<T: Real>(&mut self, numbers: &[T]) {
        for number in numbers {
            self.0 = (self.0 ^ u64::from(number.to_f32().to_bits())).wrapping_mul(0x100_0000_01b3);
        }
    }
}

/// Each variable's weights, summed along the horizon.
#[derive(Clone, Copy)]
struct WeightSums<const NX: usize, const NU: usize, const NC: usize> {
    states: [f32; NX],
    inputs: [f32; NU],
    terms: [f32; NC],
}

impl<const NX: usize, const NU: usize, const NC: usize> WeightSums<NX, NU, NC> {
    const ZERO: Self = Self { states: [0.0; NX], inputs: [0.0; NU], terms: [0.0; NC] };

    fn of<M: Model<NX, NU, NC>, T: Real, const N: usize>(
        model: &M,
        terminal: &[[T; NX]; NX],
    ) -> Self {
        let mut sums =
            Self { states: core::array::from_fn(|i| terminal[i][i].to_f32()), ..Self::ZERO };
        for stage in (0..=N).map(|k| Stage::new(k, N)) {
            let weights = model.weights(stage);
            let terms = model.terms([Value(0.0f32); NX], weights.rest.map(Value), stage);
            unroll!(NX, |i| sums.states[i] += weights.state[i]);
            unroll!(NU, |i| sums.inputs[i] +=
                weights.input[i] + weights.change.map_or(0.0, |w| w[i]));
            unroll!(
                NC,
                |i| if let (true, Role::Cost { weight }) = (terms[i].applies, terms[i].role) {
                    sums.terms[i] += weight;
                }
            );
        }
        sums
    }

    /// The barrier parameter is not delicate, so only a large change is worth a new calibration.
    fn is_far_from(&self, other: &Self) -> bool {
        let far = |a: &[f32], b: &[f32]| a.iter().zip(b).any(|(&a, &b)| a > 3.0 * b || b > 3.0 * a);
        far(&self.states, &other.states)
            || far(&self.inputs, &other.inputs)
            || far(&self.terms, &other.terms)
    }
}
