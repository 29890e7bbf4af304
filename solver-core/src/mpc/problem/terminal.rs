//! The weight on the final state, which is worked out before any state is known.

use super::align::about;
use super::checks::check_terminal;
use super::lqr::{Joint, Lqr, Regulator, Residual, Space, Square, States, StatesAndInputs};
use super::residuals::{has_squares, residuals};
use super::spare::Spare;
use crate::kernels::{Fingerprint, add_scaled, dot, inverse};
use crate::model::{Model, Scheme, Stage, Terminal, stretch};
use crate::unroll::rolled;
use crate::{Error, Fault, Real};

#[derive(Clone)]
pub(in crate::mpc) struct TerminalWeight<T, const NX: usize, const NU: usize> {
    pub matrix: [[T; NX]; NX],
    pub(super) blocks: InputBlocks<T, NX, NU>,
    /// What the LQR problem last solved has taken in.
    pub(super) scope: Scope,
    /// Identifies that problem, so that a moved bound does not solve it again.
    regulator: Fingerprint,
    /// The most periods for which the weight still follows a changed model.
    pub following: u16,
}

/// The terminal weight's blocks in the last input v, which count only with W.
#[derive(Clone)]
pub(in crate::mpc) struct InputBlocks<T, const NX: usize, const NU: usize> {
    pub vx: [[T; NX]; NU],
    pub vv: [[T; NU]; NU],
}

#[derive(Clone, Copy)]
pub(super) struct Scope {
    solved: bool,
    pub change: bool,
    pub squares: bool,
}

impl Scope {
    const UNSOLVED: Self = Self { solved: false, change: false, squares: false };
}

impl<T: Real, const NX: usize, const NU: usize> TerminalWeight<T, NX, NU> {
    pub const UNKNOWN: Self = Self {
        matrix: [[T::ZERO; NX]; NX],
        blocks: InputBlocks { vx: [[T::ZERO; NX]; NU], vv: [[T::ZERO; NU]; NU] },
        scope: Scope::UNSOLVED,
        regulator: Fingerprint::ZERO,
        following: 0,
    };

    /// Works the weight out for the model as it is now. Returns true if that is left to
    /// [`regulate`](Self::regulate).
    #[inline(never)]
    pub fn refresh<M: Model<NX, NU, NC>, const N: usize, const NC: usize>(
        &mut self,
        model: &M,
    ) -> Result<bool, Error> {
        let (before, last) =
            (core::mem::replace(&mut self.scope, Scope::UNSOLVED), Stage::new(N, N));
        self.following = 0;
        let last_weights = || model.weights(last).state.map(|weight| weight * stretch(model, last));
        match model.terminal() {
            Terminal::Stage => self.scale(&last_weights(), 1.0)?,
            Terminal::Scaled(factor) => self.scale(&last_weights(), factor)?,
            Terminal::Matrix(matrix) => check_terminal(matrix, &mut self.matrix)?,
            Terminal::Lqr | Terminal::LqrAbout(_) => {
                let fingerprint = identify::<M, T, NX, NU, N, NC>(model)?;
                if core::mem::replace(&mut self.regulator, fingerprint) == fingerprint {
                    self.scope = before;
                }
                return Ok(!self.scope.solved);
            }
        }
        Ok(false)
    }

    /// Has an LQR weight [`follow`](Self::follow) the model from now on, in place of being solved for.
    /// Returns false if there is none to start from.
    #[inline(always)]
    pub fn begin_to_follow<M: Model<NX, NU, NC>, const NC: usize>(&mut self, model: &M) -> bool {
        let is_lqr = matches!(model.terminal(), Terminal::Lqr | Terminal::LqrAbout(_));
        if is_lqr && self.scope.solved {
            (self.following, self.regulator) = (u16::MAX, Fingerprint::ZERO);
        }
        is_lqr && self.scope.solved
    }

    /// Whether it is what a new controller's would be.
    pub fn is_exact(&self) -> bool {
        !self.scope.solved || self.regulator != Fingerprint::ZERO
    }

    /// Takes the LQR weight one step of the Riccati recursion towards that of the model as it is now,
    /// at a fixed cost. It gets there about as fast as the regulated plant settles.
    #[inline(never)]
    pub fn follow<M: Model<NX, NU, NC>, const N: usize, const NC: usize>(
        &mut self,
        model: &M,
    ) -> Result<(), Error> {
        let mut plant = Lqr::ZERO;
        fill_plant::<M, T, NX, NU, N, NC>(model, &mut plant)?;
        let squares;
        let residuals = if self.scope.squares && has_squares(model, N) {
            squares = residuals::<M, T, NX, NU, N, NC>(model);
            &squares[..]
        } else {
            &[]
        };
        let change = match change_weights::<M, T, NX, NU, N, NC>(model) {
            Some(change) if self.scope.change => {
                let mut p = self.joint();
                let regulator = Regulator::<StatesAndInputs<NX, NU>, T, NX, NU>::new(
                    &plant, &change, residuals,
                );
                regulator.follow(&mut p).inspect(|_| self.set_joint(&p))
            }
            _ => Regulator::<States<NX>, T, NX, NU>::new(&plant, &[], residuals)
                .follow(&mut self.matrix),
        };
        let is_moving = change.is_some_and(|change| change > T::EPSILON * T::from(10.0));
        self.following = if is_moving { self.following.saturating_sub(1) } else { 0 };
        Ok(())
    }

    /// Finds the LQR weight.
    #[inline(never)]
    pub fn regulate<M: Model<NX, NU, NC>, const N: usize, const NC: usize>(
        &mut self,
        model: &M,
        mut spare: Spare<T>,
    ) -> Result<(), Error> {
        spare.lend(&mut |plant, mut spare| {
            fill_plant::<M, T, NX, NU, N, NC>(model, plant)?;
            if has_squares(model, N) {
                let residuals = residuals::<M, T, NX, NU, N, NC>(model);
                self.solve::<M, N, NC>(model, plant, &residuals, &mut spare)
            } else {
                self.solve::<M, N, NC>(model, plant, &[], &mut spare)
            }
        })
    }

    #[inline(always)]
    fn solve<M: Model<NX, NU, NC>, const N: usize, const NC: usize>(
        &mut self,
        model: &M,
        plant: &Lqr<T, NX, NU>,
        residuals: &[Residual<T, NX, NU>],
        spare: &mut Spare<T>,
    ) -> Result<(), Error> {
        // Asked for afresh, so that the compiler sees where there is none.
        let change = || change_weights::<M, T, NX, NU, N, NC>(model);
        // A term on a state that no input steadies has no finite cost-to-go, and the rest still has.
        for (with_change, squares) in [(true, true), (true, false), (false, false)] {
            if (squares && residuals.is_empty()) || (with_change && !squares && change().is_none())
            {
                continue;
            }
            let residuals = if squares { residuals } else { &[] };
            let change = change().filter(|_| with_change);
            let solved = match change {
                Some(change) => self.solve_joint(&Regulator::new(plant, &change, residuals), spare),
                None => solve(
                    &Regulator::<States<NX>, T, NX, NU>::new(plant, &[], residuals),
                    &mut self.matrix,
                    spare,
                ),
            };
            if solved {
                self.scope = Scope { solved, change: change.is_some(), squares };
                return Ok(());
            }
        }
        Err(Error::new("terminal", Fault::NotStabilisable))
    }

    #[inline(never)]
    fn solve_joint(
        &mut self,
        regulator: &Regulator<StatesAndInputs<NX, NU>, T, NX, NU>,
        spare: &mut Spare<T>,
    ) -> bool {
        let mut p = self.joint();
        let solved = solve(regulator, &mut p, spare);
        self.set_joint(&p);
        solved
    }

    #[inline(always)]
    fn set_joint(&mut self, p: &Square<StatesAndInputs<NX, NU>, T>) {
        self.matrix = p.states.map(|row| row.states);
        self.blocks =
            InputBlocks { vx: p.inputs.map(|row| row.states), vv: p.inputs.map(|row| row.inputs) };
    }

    /// All the blocks as one matrix.
    #[inline(always)]
    pub(super) fn joint(&self) -> Square<StatesAndInputs<NX, NU>, T> {
        let InputBlocks { vx, vv } = &self.blocks;
        let by_state =
            |i: usize| Joint { states: self.matrix[i], inputs: array!(NU, |m| vx[m][i]) };
        Joint {
            states: core::array::from_fn(by_state),
            inputs: core::array::from_fn(|m| Joint { states: vx[m], inputs: vv[m] }),
        }
    }

    /// The weight is for quaternions on one side. This turns it to the side of `target`, and a
    /// second call turns it back. A linear plant's solvers have factorised it, and stay on its side.
    #[inline(always)]
    pub fn face<M: Model<NX, NU, NC>, const NC: usize>(&mut self, model: &M, target: &[T; NX]) {
        if M::Integrator::LINEAR || !model.rotations().has_quaternion() {
            return;
        }
        let signs = model.rotations().signs(target, &about(model));
        for i in rolled::<NX>().filter(|&i| signs[i] < T::ZERO) {
            self.matrix[i] = self.matrix[i].map(|entry| -entry);
            for row in self.matrix.iter_mut().chain(&mut self.blocks.vx) {
                row[i] = -row[i];
            }
        }
    }

    fn scale(&mut self, weights: &[f32; NX], factor: f32) -> Result<(), Error> {
        Error::if_negative("terminal", factor)?;
        self.matrix.as_flattened_mut().fill(T::ZERO);
        for (i, &weight) in weights.iter().enumerate() {
            self.matrix[i][i] = T::from(factor) * weight.into();
        }
        Ok(())
    }
}

#[inline(always)]
fn solve<S: Space, T: Real, const NX: usize, const NU: usize>(
    regulator: &Regulator<S, T, NX, NU>,
    weight: &mut Square<S, T>,
    spare: &mut Spare<T>,
) -> bool {
    let found = regulator.cost_to_go(weight, spare);
    if found {
        regulator.finish(weight);
    }
    found
}

/// Identifies the LQR problem.
#[inline(always)]
fn identify<M, T, const NX: usize, const NU: usize, const N: usize, const NC: usize>(
    model: &M,
) -> Result<Fingerprint, Error>
where
    M: Model<NX, NU, NC>,
    T: Real,
{
    let mut fingerprint = fill_plant::<M, T, NX, NU, N, NC>(model, &mut { Lqr::ZERO })?;
    if let Some(change) = change_weights::<M, T, NX, NU, N, NC>(model) {
        fingerprint.add(&change);
    }
    if has_squares(model, N) {
        for term in &residuals::<M, T, NX, NU, N, NC>(model) {
            for part in [&term.by_state[..], &term.by_input, &[term.weight, term.repeated]] {
                fingerprint.add(part);
            }
        }
    }
    Ok(fingerprint)
}

/// W between stages as long as the last.
#[inline(always)]
pub(super) fn change_weights<
    M,
    T,
    const NX: usize,
    const NU: usize,
    const N: usize,
    const NC: usize,
>(
    model: &M,
) -> Option<[T; NU]>
where
    M: Model<NX, NU, NC>,
    T: Real,
{
    let stage = Stage::new(N - 1, N);
    let weights = model.weights(stage).change?;
    Some(array!(NU, |i| (weights[i] / stretch(model, stage)).into()))
}

/// Linearises about the LQR point, and returns the result's fingerprint.
#[inline(always)]
pub(super) fn fill_plant<M, T, const NX: usize, const NU: usize, const N: usize, const NC: usize>(
    model: &M,
    plant: &mut Lqr<T, NX, NU>,
) -> Result<Fingerprint, Error>
where
    M: Model<NX, NU, NC>,
    T: Real,
{
    let (point, rotations) = (about(model), model.rotations());
    let mut fingerprint = plant.fill::<M, N, NC>(model, &point)?;
    if M::Integrator::LINEAR || !rotations.has_quaternion() {
        return Ok(fingerprint);
    }
    // No input changes a quaternion's length, and no error in it lasts, so that mode is taken out.
    for first in (0..NX).filter(|&i| rotations.starts_quaternion(i)) {
        let along =
            array!(NX, |i| T::from(if (first..first + 4).contains(&i) { point[i] } else { 0.0 }));
        for row in &mut plant.a {
            add_scaled(row, -dot(row, &along) * inverse(dot(&along, &along)), &along);
        }
        fingerprint.add(&along);
    }
    Ok(fingerprint)
}
