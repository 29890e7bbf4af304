//! A board as the controller of one run.

use anyhow::{Context, Result, anyhow, ensure};
use mbal_link::wire::{Floats, Identity, Refusal, Reply, Request};

use super::Board;
use super::exchange::Exchange;
use crate::run::status_named;
use crate::{Decision, Work};

/// The controller that a board should have, and what to tell someone whose board has another.
pub struct Expected<'a> {
    pub controller: Identity<'a>,
    pub remedy: &'a str,
}

/// A board that has been checked, and has forgotten any earlier run.
pub struct Pilot<'a> {
    exchange: &'a mut Exchange,
    /// What the board calls itself.
    pub board: String,
    hertz: u32,
}

impl<'a> Pilot<'a> {
    pub fn start(board: &'a mut Board, expected: &Expected) -> Result<Self> {
        let exchange = &mut board.exchange;
        exchange.repeated = 0;
        let (board, hertz) = exchange.ask(&Request::Start, |reply| match reply {
            Reply::Started { controller, board, hertz } => {
                expected.check(&controller).map(|()| (board.to_owned(), hertz))
            }
            other => Err(complaint(other)),
        })?;
        Ok(Self { exchange, board, hertz })
    }

    /// One control step. `targets` are whole states, one after another.
    pub fn decide(&mut self, state: &[f64], targets: &[f64]) -> Result<Decision> {
        let bytes = |values: &[f64]| -> Vec<u8> {
            values.iter().flat_map(|&x| (x as f32).to_le_bytes()).collect()
        };
        let (state, targets) = (bytes(state), bytes(targets));
        self.exchange.ask(
            &Request::Step { state: Floats(&state), targets: Floats(&targets) },
            |reply| {
                let Reply::Step { input, status, iterations, cycles, .. } = reply else {
                    return Err(complaint(reply));
                };
                let input = input.rows().context("the board's input is not a list of numbers")?;
                // A counter that stands still has measured nothing.
                let microseconds = (cycles > 0 && self.hertz > 0)
                    .then(|| f64::from(cycles) * 1e6 / f64::from(self.hertz));
                Ok(Decision {
                    input: input.map(|[value]| value.into()).collect(),
                    status: status_named(status).with_context(|| {
                        format!("the board's status `{status}` is newer than this program")
                    })?,
                    iterations,
                    work: Work { microseconds, ..Work::default() },
                })
            },
        )
    }
}

/// A bad wire slows a run and does not change it, so it earns only a warning.
impl Drop for Pilot<'_> {
    fn drop(&mut self) {
        if self.exchange.repeated > 0 {
            eprintln!(
                "warning: {} of the requests to the board had to be sent again",
                self.exchange.repeated
            );
        }
    }
}

impl Expected<'_> {
    fn check(&self, found: &Identity) -> Result<()> {
        let Self { controller: Identity { name, sizes, fingerprint }, remedy } = self;
        ensure!(
            found.name == *name,
            "the board's firmware is for `{}`, not `{name}`: {remedy}",
            found.name
        );
        ensure!(
            found.sizes == *sizes,
            "the board's `{name}` has the states, inputs, horizon and terms {:?}, not {sizes:?}: {remedy}",
            found.sizes
        );
        ensure!(
            found.fingerprint == *fingerprint,
            "the board's `{name}` was built with another model or other settings: {remedy}"
        );
        Ok(())
    }
}

fn complaint(reply: Reply) -> anyhow::Error {
    match reply {
        Reply::Error(error) => anyhow!("the board's controller says: {error}"),
        Reply::Refused(Refusal::OutOfSequence) => {
            anyhow!(
                "the board has lost this run: it was reset, or another program is using its port"
            )
        }
        other => anyhow!("the board's answer makes no sense here: {other:?}"),
    }
}
