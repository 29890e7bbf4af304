//! An expression in postfix order, and its value, gradient and Hessian.
//!
//! A backward sweep finds how much each node matters to the result. A forward sweep then carries
//! gradients, and each nonlinear node adds its own curvature to the Hessian. Both take time linear
//! in the expression's length.

use mbal::Real;

use super::MAX_VARIABLES;
use super::operation::{Binary, Unary};

const _: () = assert!(MAX_VARIABLES <= u64::BITS as usize, "a gradient's mask is one word");

/// The operand of a unary node, and the right one of a binary node, is the node before it.
#[derive(Clone, Copy, Debug)]
enum Node {
    Constant(f64),
    Variable(usize),
    Unary(Unary),
    Binary { operation: Binary, left: usize },
}

/// Operations on constants are done as the tape is built, in `f64`.
#[derive(Clone, Debug, Default)]
pub struct Tape(Vec<Node>);

/// A gradient, with a bit for each entry that can be other than zero.
struct Gradient<T, const N: usize> {
    mask: u64,
    entries: [T; N],
}

impl<T: Real, const N: usize> Gradient<T, N> {
    fn indices(&self) -> impl Iterator<Item = usize> + use<T, N> {
        let masks =
            std::iter::successors(Some(self.mask), |mask| Some(mask & mask.wrapping_sub(1)));
        masks.take_while(|&mask| mask != 0).map(|mask| mask.trailing_zeros() as usize)
    }

    fn scale(&mut self, factor: T) {
        if factor != T::ONE {
            self.indices().for_each(|j| self.entries[j] *= factor);
        }
    }

    /// Adds the lower triangle of `weight`·`curvature`·self·otherᵀ.
    fn add_outer(&self, other: &Self, weight: T, curvature: T, hessian: &mut [[T; N]; N]) {
        if weight == T::ZERO || curvature == T::ZERO {
            return;
        }
        for i in self.indices() {
            let factor = weight * curvature * self.entries[i];
            for j in other.indices().take_while(|&j| j <= i) {
                hessian[i][j] += factor * other.entries[j];
            }
        }
    }
}

impl Tape {
    /// The position of the last node, which is the root of the last whole expression.
    pub fn root(&self) -> usize {
        self.0.len() - 1
    }

    pub fn push_constant(&mut self, value: f64) {
        self.0.push(Node::Constant(value));
    }

    pub fn push_variable(&mut self, index: usize) {
        self.0.push(Node::Variable(index));
    }

    pub fn push_unary(&mut self, operation: Unary) {
        match self.0.last_mut() {
            Some(Node::Constant(a)) => *a = operation.value(*a),
            _ => self.0.push(Node::Unary(operation)),
        }
    }

    /// Combines the expression whose root is `left` with the one after it.
    pub fn push_binary(&mut self, operation: Binary, left: usize) {
        match (self.0[left], self.0[self.root()]) {
            (Node::Constant(a), Node::Constant(b)) => {
                self.0.truncate(left);
                self.push_constant(operation.value(a, b));
            }
            (_, Node::Constant(exponent)) if operation == Binary::Power => {
                self.0.pop();
                self.push_unary(Unary::Power(exponent));
            }
            _ => self.0.push(Node::Binary { operation, left }),
        }
    }

    pub fn value<T: Real>(&self, x: &[T]) -> T {
        self.values(x)[self.root()]
    }

    fn values<T: Real>(&self, x: &[T]) -> Vec<T> {
        let mut values = Vec::with_capacity(self.0.len());
        for (at, node) in self.0.iter().enumerate() {
            values.push(match *node {
                Node::Constant(value) => T::from_f64(value),
                Node::Variable(index) => x[index],
                Node::Unary(operation) => operation.value(values[at - 1]),
                Node::Binary { operation, left } => operation.value(values[left], values[at - 1]),
            });
        }
        values
    }

    /// The derivative of `weight` times the result by each node.
    fn adjoints<T: Real>(&self, values: &[T], weight: T) -> Vec<T> {
        let mut adjoints = vec![T::ZERO; values.len()];
        adjoints[self.root()] = weight;
        for (at, node) in self.0.iter().enumerate().rev() {
            let adjoint = adjoints[at];
            match *node {
                _ if adjoint == T::ZERO => {}
                Node::Constant(_) | Node::Variable(_) => {}
                Node::Unary(operation) => {
                    adjoints[at - 1] =
                        adjoint * operation.derivatives(values[at - 1], values[at]).0;
                }
                Node::Binary { operation, left } => {
                    let ([a, b], _) =
                        operation.derivatives(values[left], values[at - 1], values[at]);
                    (adjoints[left], adjoints[at - 1]) = (adjoint * a, adjoint * b);
                }
            }
        }
        adjoints
    }

    /// Returns the gradient, and adds `weight` times the Hessian's lower triangle to `hessian`.
    pub fn differentiate<T: Real, const N: usize>(
        &self,
        x: &[T; N],
        weight: T,
        hessian: &mut [[T; N]; N],
    ) -> [T; N] {
        const POSTFIX: &str = "an operation follows its operands";
        let values = self.values(x);
        let adjoints = self.adjoints(&values, weight);
        let mut stack: Vec<Gradient<T, N>> = Vec::new();
        for (at, (node, adjoint)) in self.0.iter().zip(adjoints).enumerate() {
            match *node {
                Node::Constant(_) => stack.push(Gradient { mask: 0, entries: [T::ZERO; N] }),
                Node::Variable(index) => {
                    let mut entries = [T::ZERO; N];
                    entries[index] = T::ONE;
                    stack.push(Gradient { mask: 1 << index, entries });
                }
                Node::Unary(operation) => {
                    let a = stack.last_mut().expect(POSTFIX);
                    let (slope, curvature) = operation.derivatives(values[at - 1], values[at]);
                    a.add_outer(a, adjoint, curvature, hessian);
                    a.scale(slope);
                }
                Node::Binary { operation, left } => {
                    let [a, b] = stack.last_chunk_mut().expect(POSTFIX);
                    let ([by_a, by_b], [aa, ab, bb]) =
                        operation.derivatives(values[left], values[at - 1], values[at]);
                    for (p, q, curvature) in
                        [(&a, &a, aa), (&a, &b, ab), (&b, &a, ab), (&b, &b, bb)]
                    {
                        p.add_outer(q, adjoint, curvature, hessian);
                    }
                    a.scale(by_a);
                    b.indices().for_each(|j| a.entries[j] += by_b * b.entries[j]);
                    a.mask |= b.mask;
                    stack.truncate(stack.len() - 1);
                }
            }
        }
        stack.pop().expect(POSTFIX).entries
    }
}

#[cfg(test)]
mod tests {
    use crate::problem_file::operation::FUNCTIONS;
    use crate::problem_file::parser;

    #[test]
    fn derivatives_agree_with_finite_differences() {
        const H: f64 = 1e-6;
        let (names, x) = ([("x", 0), ("y", 1), ("z", 2)].into(), [0.3, 0.7, 1.9]);
        let functions = FUNCTIONS.map(|(name, _)| format!("z * {name}(x*y - x/z)"));
        let powers = ["x^y^z", "2^(x*z)", "-(x - z)^3 / y^-1.5", "(x*y)^2 * (z + x)^1"];
        for text in functions.iter().map(String::as_str).chain(powers) {
            let tape = parser::objective(text, &names).ok().expect(text);
            let slopes = |x| tape.differentiate(&x, 1.0, &mut [[0.0; 3]; 3]);
            let mut hessian = [[0.0; 3]; 3];
            let gradient = tape.differentiate(&x, -2.0, &mut hessian);
            let check = |exact: f64, rise: f64| {
                assert!((exact - rise / (2.0 * H)).abs() < 1e-6 * exact.abs().max(1.0), "{text}");
            };
            for i in 0..3 {
                let (mut above, mut below) = (x, x);
                (above[i], below[i]) = (x[i] + H, x[i] - H);
                check(gradient[i], tape.value(&above) - tape.value(&below));
                (0..=i)
                    .for_each(|j| check(hessian[i][j] / -2.0, slopes(above)[j] - slopes(below)[j]));
            }
        }
    }
}
