//! The infinite-horizon linear-quadratic regulator.

use super::fingerprint::Fingerprint;
use crate::kernels::{Ldl, all_finite, widen};
use crate::model::{Model, Stage, linearise, simulate};
use crate::unroll::{rolled, tabulate};
use crate::{Error, Fault, Real};

type Matrix<T, const R: usize, const C: usize> = [[T; C]; R];

/// A plant with diagonal weights.
pub(in crate::mpc) struct Lqr<T, const NX: usize, const NU: usize> {
    pub a: Matrix<T, NX, NX>,
    pub b: Matrix<T, NX, NU>,
    pub q: [T; NX],
    pub r: [T; NU],
}

/// A dot product. This is set-up work, so small code beats fast code.
#[inline(never)]
fn sum<T: Real>(a: &[T], b: &[T]) -> T {
    a.iter().zip(b).fold(T::ZERO, |sum, (&a, &b)| sum + a * b)
}

#[inline(never)]
fn column<T: Real, const R: usize, const C: usize>(m: &Matrix<T, R, C>, j: usize) -> [T; R] {
    tabulate(|i| m[i].get(j).copied().unwrap_or_default())
}

/// M·v, in little flash.
#[inline(never)]
pub(in crate::mpc) fn times<T: Real, const R: usize, const C: usize>(
    m: &Matrix<T, R, C>,
    v: &[T; C],
) -> [T; R] {
    tabulate(|i| sum(&m[i], v))
}

impl<T: Real, const NX: usize, const NU: usize> Lqr<T, NX, NU> {
    pub const ZERO: Self =
        Self { a: [[T::ZERO; NX]; NX], b: [[T::ZERO; NU]; NX], q: [T::ZERO; NX], r: [T::ZERO; NU] };

    /// Linearises about a state and the input at rest, with the weights of stage N − 1.
    /// Returns the result's fingerprint.
    #[inline(never)]
    pub fn fill<M: Model<NX, NU, NC>, const N: usize, const NC: usize>(
        &mut self,
        model: &M,
        about: &[f32; NX],
    ) -> Result<Fingerprint, Error> {
        let stage = Stage::new(N - 1, N);
        let weights = model.weights(stage);
        let dynamics = linearise(model, &widen(about), &widen(&weights.rest), stage);
        dynamics.write_into(&mut self.a, &mut self.b);
        (self.q, self.r) = (widen(&weights.state), widen(&weights.input));

        let mut fingerprint = Fingerprint::EMPTY;
        let mut finite = all_finite(&dynamics.value());
        for part in [self.a.as_flattened(), self.b.as_flattened(), &self.q, &self.r] {
            fingerprint.add(part);
            finite &= core::hint::black_box(part).iter().all(|entry| entry.is_finite());
        }
        if finite { Ok(fingerprint) } else { Err(Error::new("dynamics", Fault::NotFinite)) }
    }

    /// Holds a model that is declared linear to its word, at an irregular point of every stage.
    #[inline(never)]
    pub fn check_linear<M: Model<NX, NU, NC>, const N: usize, const NC: usize>(
        &self,
        model: &M,
    ) -> Result<(), Error> {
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
            let linear = self.advance(&x, &u);
            for i in rolled::<NX>() {
                let rows = self.a[i].iter().chain(&self.b[i]);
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

    /// Writes the gain K of u = K·x, by columns, and returns the factors of R + BᵀPB.
    #[inline(never)]
    pub fn gain(&self, p: &Matrix<T, NX, NX>, gain: &mut Matrix<T, NX, NU>) -> Ldl<T, NU> {
        let (mut bt_p, mut curvature) = ([[T::ZERO; NX]; NU], [[T::ZERO; NU]; NU]);
        for j in rolled::<NU>() {
            bt_p[j] = times(p, &column(&self.b, j));
        }
        for j in rolled::<NU>() {
            curvature[j] = times(&bt_p, &column(&self.b, j));
            curvature[j][j] += self.r[j];
        }
        let factors = Ldl::new(&curvature, &[false; NU]);
        for j in rolled::<NX>() {
            gain[j] = factors.step(&times(&bt_p, &column(&self.a, j)));
        }
        factors
    }

    /// The diagonal of R + BᵀPB.
    pub fn input_curvature(&self, p: &Matrix<T, NX, NX>) -> [T; NU] {
        tabulate(|j| self.r[j] + sum(&column(&self.b, j), &times(p, &column(&self.b, j))))
    }

    /// A·x + B·u.
    #[inline(never)]
    pub fn advance(&self, x: &[T; NX], u: &[T; NU]) -> [T; NX] {
        tabulate(|i| sum(&self.a[i], x) + sum(&self.b[i], u))
    }

    /// Aᵀ·v and Bᵀ·v.
    pub fn pull_back(&self, v: &[T; NX]) -> ([T; NX], [T; NU]) {
        (tabulate(|j| sum(&column(&self.a, j), v)), tabulate(|j| sum(&column(&self.b, j), v)))
    }

    /// Writes the cost-to-go P, and returns whether there is one.
    ///
    /// Each round takes the best gain for P and adds up its cost over a span of time. The first
    /// rounds span one step, which is the Riccati recursion and finds a stabilising gain. Later ones
    /// span ever more by doubling, which becomes Newton's method. Only positive terms are added, so
    /// weights many orders apart survive in `f32`.
    #[inline(never)]
    pub fn cost_to_go(&self, p: &mut Matrix<T, NX, NX>) -> bool {
        *p = [[T::ZERO; NX]; NX];
        for i in rolled::<NX>() {
            p[i][i] = self.q[i];
        }
        let mut last_change = T::INFINITY;
        for round in 0..200 {
            let before: [T; NX] = tabulate(|i| p[i][i]);
            let left_over = self.evaluate_gain(p, round / 8);
            let (mut change, mut spans_all) = (T::ZERO, round >= NX);
            for i in rolled::<NX>() {
                if !p[i][i].is_finite() {
                    return false;
                }
                change = change.at_least((p[i][i] - before[i]).abs() / p[i][i]);
                spans_all &= left_over[i] <= T::from(0.01) * p[i][i];
            }
            // A very slow mode has a rounding error of its own, at which the change stops falling.
            let at_rounding = change >= last_change && change <= T::from(1e-2);
            if spans_all && (change <= T::EPSILON * T::from(100.0) || at_rounding) {
                return true;
            }
            last_change = change;
        }
        false
    }

    /// Replaces P by the cost of its own gain for 2^`doublings` steps, followed by P.
    /// Returns the diagonal of that last part.
    #[inline(never)]
    pub fn evaluate_gain(&self, p: &mut Matrix<T, NX, NX>, doublings: usize) -> [T; NX] {
        let mut span = Span { transition: [[T::ZERO; NX]; NX], cost: [[T::ZERO; NX]; NX] };
        self.close_loop(p, &mut span);
        span.extend(doublings, p)
    }

    /// Writes one step under the best gain for P.
    #[inline(never)]
    fn close_loop(&self, p: &Matrix<T, NX, NX>, span: &mut Span<T, NX>) {
        let mut gain = [[T::ZERO; NU]; NX];
        self.gain(p, &mut gain);
        for j in rolled::<NX>() {
            let unit = tabulate(|i| if i == j { T::ONE } else { T::ZERO });
            span.transition[j] = self.advance(&unit, &gain[j]);
            span.cost[j] = times(&gain, &tabulate(|m| self.r[m] * gain[j][m]));
            span.cost[j][j] += self.q[j];
        }
    }
}

/// A closed loop over a span of time: its transition, by columns, and the cost on the way.
struct Span<T, const NX: usize> {
    transition: Matrix<T, NX, NX>,
    cost: Matrix<T, NX, NX>,
}

impl<T: Real, const NX: usize> Span<T, NX> {
    /// Doubles the span, and then puts it before P. Returns the diagonal of what is left of P.
    #[inline(never)]
    fn extend(&mut self, doublings: usize, p: &mut Matrix<T, NX, NX>) -> [T; NX] {
        let Self { transition, cost } = self;
        let mut scratch = [[T::ZERO; NX]; NX];
        for _ in 0..doublings {
            congruence(transition, cost, &mut scratch);
            add(cost, &scratch);
            for i in rolled::<NX>() {
                let row = column(transition, i);
                for j in rolled::<NX>() {
                    scratch[j][i] = sum(&row, &transition[j]);
                }
            }
            *transition = scratch;
        }
        congruence(transition, p, &mut scratch);
        *p = *cost;
        add(p, &scratch);
        tabulate(|i| scratch[i][i])
    }
}

/// Φᵀ·P·Φ, for Φ stored by columns.
#[inline(never)]
fn congruence<T: Real, const N: usize>(
    columns: &Matrix<T, N, N>,
    p: &Matrix<T, N, N>,
    result: &mut Matrix<T, N, N>,
) {
    for i in rolled::<N>() {
        let weighted = times(p, &columns[i]);
        for j in rolled::<N>().filter(|&j| j >= i) {
            result[i][j] = sum(&weighted, &columns[j]);
            result[j][i] = result[i][j];
        }
    }
}

#[inline(never)]
fn add<T: Real, const N: usize>(total: &mut Matrix<T, N, N>, more: &Matrix<T, N, N>) {
    for i in rolled::<N>() {
        total[i] = tabulate(|j| total[i][j] + more[i][j]);
    }
}
