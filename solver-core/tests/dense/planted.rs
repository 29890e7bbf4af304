//! Random convex problems, built around a chosen solution, with hand-written derivatives.

use crate::support::random::Random;
use mbal::dense::{Bounds, Derivatives, Differentiable, Functions, Solver};
use mbal::{Real, Status};

const N: usize = 7;
const M: usize = 9;
const P: usize = 2;

/// value + slope·d + Σ bend·d²/2, where d is the distance from the solution.
#[derive(Clone, Copy)]
struct Quadratic {
    value: f64,
    slope: [f64; N],
    bend: [f64; N],
}

struct Planted {
    solution: [f64; N],
    functions: Functions<Quadratic, M, P>,
    bounds: Bounds<f64, N>,
}

impl Planted {
    /// Each inequality and each bound is idle, or pushes, or just touches. The rows' sizes range
    /// over two orders, and the objective's slope is whatever balances the pushes.
    fn new(random: &mut Random) -> Self {
        let solution = random.vector::<N>().map(|x| 3.0 * x);
        let mut slope = [0.0; N];
        let mut constraint = |is_equality: bool| {
            let (size, kind) = (10f64.powf(random.next()), random.next());
            let gradient = random.vector::<N>().map(|entry| size * entry);
            let pushes = is_equality || kind > 0.4;
            (0..N).filter(|_| pushes).for_each(|j| slope[j] += kind / size * gradient[j]);
            let curve = if is_equality { 0.0 } else { -size * random.next().max(0.0) };
            let value = if pushes { 0.0 } else { size * (-kind).max(0.0) };
            Quadratic { value, slope: gradient, bend: [curve; N] }
        };
        let (inequalities, equalities) =
            ([false; M].map(&mut constraint), [true; P].map(constraint));
        let mut bounds = Bounds::NONE;
        for (j, kind) in random.vector::<N>().into_iter().enumerate() {
            bounds.min[j] = solution[j] - (0.6 - kind).max(0.0);
            slope[j] += (kind - 0.7).max(0.0);
        }
        let bend = random.vector::<N>().map(|exponent| 10f64.powf(exponent));
        let objective = Quadratic { value: 0.0, slope, bend };
        Self { solution, functions: Functions { objective, inequalities, equalities }, bounds }
    }

    fn distance<T: Real>(&self, x: &[T; N], j: usize) -> T {
        x[j] - T::from_f64(self.solution[j])
    }
}

impl<T: Real> Differentiable<T, N, M, P> for Planted {
    fn values(&self, x: &[T; N]) -> Functions<T, M, P> {
        let value = |q: Quadratic| {
            (0..N).fold(T::from_f64(q.value), |sum, j| {
                let d = self.distance(x, j);
                sum + d * (T::from_f64(q.slope[j]) + T::from_f64(0.5 * q.bend[j]) * d)
            })
        };
        let Functions { objective, inequalities, equalities } = self.functions;
        Functions {
            objective: value(objective),
            inequalities: inequalities.map(value),
            equalities: equalities.map(value),
        }
    }

    fn derivatives(&self, x: &[T; N], weights: &Functions<T, M, P>, out: Derivatives<T, N, M, P>) {
        let mut write = |q: &Quadratic, weight: T, gradient: &mut [T; N]| {
            for j in 0..N {
                gradient[j] =
                    T::from_f64(q.slope[j]) + T::from_f64(q.bend[j]) * self.distance(x, j);
                out.hessian[j][j] += weight * T::from_f64(q.bend[j]);
            }
        };
        write(&self.functions.objective, weights.objective, out.objective);
        (0..M).for_each(|i| {
            write(&self.functions.inequalities[i], weights.inequalities[i], out.inequalities[i])
        });
        (0..P).for_each(|i| {
            write(&self.functions.equalities[i], weights.equalities[i], out.equalities[i])
        });
    }

    fn variable_bounds(&self) -> Bounds<T, N> {
        Bounds { min: self.bounds.min.map(T::from_f64), max: self.bounds.max.map(T::from_f64) }
    }
}

fn finds_the_planted_solutions<T: Real>(tolerance: f64) {
    let (mut random, mut solver) = (Random(7), Solver::<T, N, M, P>::new());
    for case in 0..300 {
        let problem = Planted::new(&mut random);
        // Every other solve starts warm from an unrelated problem.
        if case % 2 == 0 {
            solver.start_from(random.vector::<N>().map(|x| T::from_f64(10.0 * x)));
        }
        let solution = solver.solve(&problem).unwrap();
        assert_eq!(solution.status, Status::Solved, "case {case}: {solution:?}");
        let error = solution.point.objective.into().abs();
        assert!(error < tolerance, "case {case}: {solution:?}");
    }
}

#[test]
fn in_f64() {
    finds_the_planted_solutions::<f64>(1e-6);
}

#[test]
fn in_f32() {
    finds_the_planted_solutions::<f32>(1e-3);
}
