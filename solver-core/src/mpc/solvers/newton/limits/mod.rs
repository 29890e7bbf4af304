//! The limits: each one's equations, and the rules that move the parameters which they share.
//!
//! With c the distance inside a limit, λ its multiplier and s its slack, a step solves, to first order,
//!
//! ```text
//! c⁺ + (λ⁺ − λ)/k = s⁺        s⁺·λ⁺ = μ
//! ```
//!
//! With μ = 0 that is an augmented Lagrangian step on an active set (`active`). With μ > 0 it is a
//! regularised primal-dual interior step (`centred`). The parameter k bounds a limit's weight in both.

mod active;
mod backward;
mod centred;
mod centring;
mod forward;
mod merit;
mod pair;
mod parameters;
mod penalty;
mod row;
mod scales;
#[cfg(test)]
mod tests;

pub(super) use backward::{Involved, Multipliers, Treatment};
pub(super) use centring::{Centring, Situation};
pub(super) use forward::{Task, Visit};
pub(super) use merit::Tally;
pub(super) use pair::Pair;
pub(super) use parameters::Parameters;
pub(super) use penalty::{Penalty, Relaxation, Stiffening};
pub(super) use row::Row;
pub(super) use scales::Scales;
