//! Seeded problems whose variables and constraints differ in size by orders of magnitude, and an
//! independent check of `infeasible`.

use std::array::from_fn;

use mbal::Real;
use mbal::dense::{Bounds, Derivatives, Differentiable, Functions};

use super::random::Random;

pub const N: usize = 6;
pub const M: usize = 5;
pub const P: usize = 3;

/// A size within this many orders of one.
fn scatter(random: &mut Random, orders: f64) -> f64 {
    10f64.powf(orders * random.next())
}

/// size·(value + slope·d + Σ bend·d²/2 + sin(wave·d)), where d is the distance from the planted
/// point in the variables' natural units.
#[derive(Clone, Copy, Default)]
struct Function {
    size: f64,
    value: f64,
    slope: [f64; N],
    bend: [f64; N],
    wave: [f64; N],
}

#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Kind {
    /// Linear, with nearly dependent rows that all meet at the planted point.
    Degenerate,
    /// Convex, and met at the planted point.
    Convex,
    /// Met at the planted point, though the violation may have other local minima.
    Nonconvex,
}

pub struct Scattered {
    units: [f64; N],
    planted: [f64; N],
    objective: Function,
    /// The inequalities, and then the equalities.
    rows: [Function; M + P],
    bounds: Bounds<f64, N>,
    pub start: [f64; N],
}

impl Scattered {
    /// The variables' sizes are within `orders` of one, and the functions' within twice that.
    pub fn feasible(random: &mut Random, kind: Kind, orders: f64) -> Self {
        let (units, planted): ([f64; N], [f64; N]) =
            (from_fn(|_| scatter(random, orders)), random.vector());
        let mut function = |is_equality: bool| {
            let size = scatter(random, 2.0 * orders);
            let mut row = Function { size, slope: random.vector(), ..Function::default() };
            match kind {
                Kind::Degenerate => row.slope = row.slope.map(|a| a * scatter(random, 2.0) / 100.0),
                Kind::Convex if is_equality => {}
                Kind::Convex => row.bend = random.vector().map(|bend| -bend.abs()),
                Kind::Nonconvex => (row.bend, row.wave) = (random.vector(), random.vector()),
            }
            if !is_equality && kind != Kind::Degenerate {
                row.value = random.next().max(0.0);
            }
            row
        };
        let mut objective = function(true);
        let mut rows: [Function; M + P] = from_fn(|i| function(i >= M));
        if kind == Kind::Degenerate {
            for (copy, original) in [(1, 0), (M + 1, M)] {
                let angle = scatter(random, 2.0) / 1e3;
                rows[copy].slope =
                    from_fn(|j| angle * rows[copy].slope[j] - rows[original].slope[j]);
            }
        } else {
            objective.bend = random.vector().map(f64::abs);
        }
        let mut bounds = Bounds::NONE;
        for j in (0..N).filter(|j| kind == Kind::Degenerate || j % 2 == 0) {
            bounds.min[j] = units[j] * (planted[j] - 3.0 * (random.next() + 0.5).max(0.0));
            bounds.max[j] = units[j] * (planted[j] + 4.0 + random.next());
        }
        let start = from_fn(|j| 3.0 * units[j] * random.next());
        Self { units, planted, objective, rows, bounds, start }
    }

    /// Makes the first three inequalities sum to −`gap` everywhere, so that no point meets them.
    /// They depend on only the first `variables`.
    pub fn contradicted(mut self, gap: f64, variables: usize) -> Self {
        let [first, second, third, ..] = &mut self.rows;
        for row in [&mut *first, &mut *second] {
            for entries in [&mut row.slope, &mut row.bend, &mut row.wave] {
                entries[variables..].fill(0.0);
            }
        }
        third.value = -first.value - second.value - gap;
        third.slope = from_fn(|j| -first.slope[j] - second.slope[j]);
        third.bend = from_fn(|j| (-first.bend[j] - second.bend[j]).min(0.0));
        (second.wave, third.wave) = ([0.0; N], first.wave.map(|entry| -entry));
        self
    }

    pub fn near_planted(&self, offset: f64) -> [f64; N] {
        from_fn(|j| self.units[j] * (self.planted[j] + offset))
    }

    fn distance<T: Real>(&self, x: &[T; N]) -> [T; N] {
        from_fn(|j| x[j] / T::from_f64(self.units[j]) - T::from_f64(self.planted[j]))
    }

    /// Whether a point close to `x` breaks every constraint by a hundredth less, which cannot be at a
    /// local minimum of the violation, however its parts are weighted. It descends in `f64`.
    pub fn refutes(&self, x: &[f64; N]) -> bool {
        const STEPS: usize = 2000;
        const REACH: f64 = 0.01;
        let broken = |i: usize, d: &[f64; N]| {
            let c = self.rows[i].value(d) / self.rows[i].size;
            if i < M { c.min(0.0) } else { c }
        };
        let start = self.distance(x);
        let first: [f64; M + P] = from_fn(|i| broken(i, &start).abs());
        let mut d = start;
        // Each constraint in turn is projected onto, until all are within their targets.
        for _ in 0..STEPS {
            let excess = |i: usize| broken(i, &d).abs() - 0.99 * first[i];
            let worst = (0..M + P).max_by(|&a, &b| excess(a).total_cmp(&excess(b))).unwrap();
            if excess(worst) <= 1e-12 {
                return true;
            }
            let slope = self.rows[worst].slope(&d);
            let length = excess(worst).copysign(broken(worst, &d))
                / slope.iter().map(|entry| entry * entry).sum::<f64>();
            d = from_fn(|j| {
                let moved =
                    (d[j] - 1.5 * length * slope[j]).clamp(start[j] - REACH, start[j] + REACH);
                let natural = |limit: f64| limit / self.units[j] - self.planted[j];
                moved.clamp(natural(self.bounds.min[j]), natural(self.bounds.max[j]))
            });
        }
        false
    }
}

impl Function {
    fn phase<T: Real>(&self, d: &[T; N]) -> T {
        (0..N).fold(T::ZERO, |sum, j| sum + T::from_f64(self.wave[j]) * d[j])
    }

    fn value<T: Real>(&self, d: &[T; N]) -> T {
        let sum = (0..N).fold(T::from_f64(self.value) + self.phase(d).sin_cos().0, |sum, j| {
            sum + d[j] * (T::from_f64(self.slope[j]) + T::from_f64(0.5 * self.bend[j]) * d[j])
        });
        T::from_f64(self.size) * sum
    }

    /// The gradient by d, without the size.
    fn slope<T: Real>(&self, d: &[T; N]) -> [T; N] {
        let cosine = self.phase(d).sin_cos().1;
        from_fn(|j| {
            let [slope, bend, wave] = [self.slope[j], self.bend[j], self.wave[j]].map(T::from_f64);
            slope + bend * d[j] + wave * cosine
        })
    }
}

impl<T: Real> Differentiable<T, N, M, P> for Scattered {
    fn values(&self, x: &[T; N]) -> Functions<T, M, P> {
        let d = self.distance(x);
        Functions {
            objective: self.objective.value(&d),
            inequalities: from_fn(|i| self.rows[i].value(&d)),
            equalities: from_fn(|i| self.rows[M + i].value(&d)),
        }
    }

    fn derivatives(&self, x: &[T; N], weights: &Functions<T, M, P>, out: Derivatives<T, N, M, P>) {
        let d = self.distance(x);
        let functions = [&self.objective].into_iter().chain(&self.rows);
        let gradients = [out.objective].into_iter().chain(out.inequalities).chain(out.equalities);
        let weights =
            [weights.objective].into_iter().chain(weights.inequalities).chain(weights.equalities);
        for ((function, gradient), weight) in functions.zip(gradients).zip(weights) {
            let (slope, sine) = (function.slope(&d), function.phase(&d).sin_cos().0);
            for i in 0..N {
                gradient[i] = slope[i] * T::from_f64(function.size / self.units[i]);
                for j in 0..=i {
                    let bend = T::from_f64(if i == j { function.bend[i] } else { 0.0 })
                        - sine * T::from_f64(function.wave[i] * function.wave[j]);
                    let size = function.size / (self.units[i] * self.units[j]);
                    out.hessian[i][j] += weight * bend * T::from_f64(size);
                }
            }
        }
    }

    fn variable_bounds(&self) -> Bounds<T, N> {
        Bounds { min: self.bounds.min.map(T::from_f64), max: self.bounds.max.map(T::from_f64) }
    }
}
