//! The board's end of the link.

use core::fmt::Write as _;
use core::hint::black_box;

use embedded_hal_nb::nb::block;
use embedded_hal_nb::serial::{Read, Write};
use heapless::{String, Vec};
use mbal::estimate::{Estimator, Loop, OffsetFree, Sensors};
use mbal::internal::{Decision, Pilot};
use mbal::mpc::{Controller, Model};

use crate::wire::{self, Floats, FrameError, Identity, MAX_FRAME, Refusal, Reply, Request};

/// Holds two names, or 32 inputs and the rest of a step.
const MAX_REPLY: usize = 192;
const MAX_NAME: usize = 64;

/// Has a pilot forget its past steps, and say who it is.
type Start<'a, P> = fn(&'a str, &mut P) -> Result<Identity<'a>, mbal::Error>;

/// Answers the desktop's requests with a controller. It takes about 4.3 KB.
///
/// It primes a real-time controller before a run's first step, and leaves that out of the step's time.
pub struct Server<'a, C> {
    name: &'a str,
    board: &'a str,
    hertz: u32,
    cycles: C,
    incoming: Vec<u8, MAX_FRAME>,
    /// The last request carried out, and its answer. A step changes the warm start, so one that is
    /// asked twice must not be solved twice.
    last: Option<(u32, Vec<u8, MAX_REPLY>)>,
    /// Whether the run has had no step.
    is_new: bool,
}

impl<'a, C: FnMut() -> u32> Server<'a, C> {
    /// A server for the controller called `name`, on a board whose `cycles` count up at `hertz`.
    ///
    /// # Panics
    ///
    /// If `name` or `board` is longer than 64 bytes.
    pub const fn new(name: &'a str, board: &'a str, hertz: u32, cycles: C) -> Self {
        assert!(name.len() <= MAX_NAME && board.len() <= MAX_NAME, "a name has at most 64 bytes");
        Self { name, board, hertz, cycles, incoming: Vec::new(), last: None, is_new: true }
    }

    /// Serves a UART for ever.
    pub fn serve<M, const NX: usize, const NU: usize, const N: usize, const NC: usize>(
        &mut self,
        controller: &mut Controller<M, f32, NX, NU, N, NC>,
        uart: impl Read + Write,
    ) -> !
    where
        M: Model<NX, NU, NC>,
    {
        self.serve_any::<_, NX, NU, N, NX>(controller, start, uart)
    }

    /// [`serve`](Self::serve), for a controller with an estimator. The desktop sends it readings.
    pub fn serve_loop<
        M,
        E,
        const NX: usize,
        const NU: usize,
        const N: usize,
        const NC: usize,
        const NY: usize,
        const NZ: usize,
    >(
        &mut self,
        pilot: &mut Loop<OffsetFree<M, f32, NX, NU, N, NC, NY, NZ>, E>,
        uart: impl Read + Write,
    ) -> !
    where
        M: Sensors<NX, NU, NC, NY, NZ>,
        E: Estimator<f32, NU, NY, NZ>,
    {
        self.serve_any::<_, NX, NU, N, NY>(pilot, Identity::of_loop, uart)
    }

    /// Takes one byte from any transport, such as USB. If it ends a request, `send` gets the reply.
    pub fn receive<M, const NX: usize, const NU: usize, const N: usize, const NC: usize>(
        &mut self,
        controller: &mut Controller<M, f32, NX, NU, N, NC>,
        byte: u8,
        send: impl FnOnce(&[u8]),
    ) where
        M: Model<NX, NU, NC>,
    {
        self.receive_any::<_, NX, NU, N, NX>(controller, start, byte, send);
    }

    /// [`receive`](Self::receive), for a controller with an estimator.
    pub fn receive_loop<
        M,
        E,
        const NX: usize,
        const NU: usize,
        const N: usize,
        const NC: usize,
        const NY: usize,
        const NZ: usize,
    >(
        &mut self,
        pilot: &mut Loop<OffsetFree<M, f32, NX, NU, N, NC, NY, NZ>, E>,
        byte: u8,
        send: impl FnOnce(&[u8]),
    ) where
        M: Sensors<NX, NU, NC, NY, NZ>,
        E: Estimator<f32, NU, NY, NZ>,
    {
        self.receive_any::<_, NX, NU, N, NY>(pilot, Identity::of_loop, byte, send);
    }

    fn serve_any<P, const NX: usize, const NU: usize, const N: usize, const NY: usize>(
        &mut self,
        controller: &mut P,
        start: Start<'a, P>,
        mut uart: impl Read + Write,
    ) -> !
    where
        P: Pilot<Given = [f32; NY], State = [f32; NX], Input = [f32; NU]>,
    {
        // A byte lost either way spoils its frame's checksum, and the desktop asks again.
        loop {
            if let Ok(byte) = uart.read() {
                self.receive_any::<P, NX, NU, N, NY>(controller, start, byte, |reply| {
                    let _ = reply.iter().try_for_each(|&byte| block!(uart.write(byte)));
                });
            }
        }
    }

    fn receive_any<P, const NX: usize, const NU: usize, const N: usize, const NY: usize>(
        &mut self,
        controller: &mut P,
        start: Start<'a, P>,
        byte: u8,
        send: impl FnOnce(&[u8]),
    ) where
        P: Pilot<Given = [f32; NY], State = [f32; NX], Input = [f32; NU]>,
    {
        if byte != 0 {
            // An overlong frame loses its tail, and with it its checksum.
            let _ = self.incoming.push(byte);
        } else if !self.incoming.is_empty() {
            if let Some(reply) = self.answer::<P, NX, NU, N, NY>(controller, start) {
                send(&reply);
            }
            self.incoming.clear();
        }
    }

    #[inline(never)]
    fn answer<P, const NX: usize, const NU: usize, const N: usize, const NY: usize>(
        &mut self,
        controller: &mut P,
        start: Start<'a, P>,
    ) -> Option<Vec<u8, MAX_REPLY>>
    where
        P: Pilot<Given = [f32; NY], State = [f32; NX], Input = [f32; NU]>,
    {
        let refuse = |sequence, why| Some(frame(sequence, &Reply::Refused(why)));
        let (sequence, request) = match wire::decode(&mut self.incoming) {
            Ok(decoded) => decoded,
            // Answering an echo would never end.
            Err(FrameError::Echo) => return None,
            Err(FrameError::Version(_)) => return refuse(0, Refusal::Version),
            Err(_) => return refuse(0, Refusal::Corrupt),
        };
        let reply = match (request, &self.last) {
            (Request::Start, _) => {
                let (board, hertz) = (self.board, self.hertz);
                self.is_new = true;
                start(self.name, controller)
                    .map(|controller| frame(sequence, &Reply::Started { controller, board, hertz }))
            }
            (_, Some((last, reply))) if sequence == *last => return Some(reply.clone()),
            (Request::Step { state, targets }, Some((last, _)))
                if sequence == last.wrapping_add(1) =>
            {
                let (Some(state), Some(rows)) = (state.array(), targets.rows()) else {
                    return refuse(sequence, Refusal::WrongSize);
                };
                let targets: Vec<[f32; NX], N> = rows.take(N).collect();
                let is_first = core::mem::take(&mut self.is_new);
                let primed = if P::IS_REAL_TIME && is_first {
                    prime(controller, state, &targets).map(Some)
                } else {
                    Ok(None)
                };
                let before = (self.cycles)();
                let solution = black_box(primed.and_then(|primed| match primed {
                    Some(state) => controller.plan(state, &targets, || false),
                    None => black_box(controller).step_until(state, &targets, || false),
                }));
                let cycles = (self.cycles)().wrapping_sub(before);
                solution.map(|solution| step_frame(sequence, &solution, cycles))
            }
            _ => return refuse(sequence, Refusal::OutOfSequence),
        };
        let reply = reply.unwrap_or_else(|error| error_frame(sequence, error));
        self.last = Some((sequence, reply.clone()));
        Some(reply)
    }
}

fn start<'a, M, const NX: usize, const NU: usize, const N: usize, const NC: usize>(
    name: &'a str,
    controller: &mut Controller<M, f32, NX, NU, N, NC>,
) -> Result<Identity<'a>, mbal::Error>
where
    M: Model<NX, NU, NC>,
{
    controller.reset();
    controller.prepare()?;
    Ok(Identity::of(name, controller))
}

/// Primes a pilot from what it is given, and returns the state to plan from.
fn prime<P: Pilot>(
    pilot: &mut P,
    given: P::Given,
    targets: &[P::State],
) -> Result<P::State, mbal::Error> {
    let state = pilot.observe(given, pilot.period())?.state;
    pilot.prime_plan(state, targets).map(|()| state)
}

fn step_frame<const NX: usize, const NU: usize>(
    sequence: u32,
    solution: &Decision<'_, [f32; NX], [f32; NU]>,
    cycles: u32,
) -> Vec<u8, MAX_REPLY> {
    let Decision { input, status, iterations, violation, .. } = *solution;
    let input = input.map(f32::to_le_bytes);
    let (input, status) = (Floats(input.as_flattened()), status.name());
    frame(sequence, &Reply::Step { input, status, iterations, violation, cycles })
}

fn error_frame(sequence: u32, error: mbal::Error) -> Vec<u8, MAX_REPLY> {
    let mut text = String::<128>::new();
    // The start of a message that is too long is still worth sending.
    let _ = write!(text, "{error}");
    frame(sequence, &Reply::Error(&text))
}

fn frame(sequence: u32, reply: &Reply<'_>) -> Vec<u8, MAX_REPLY> {
    let mut buffer = [0; MAX_REPLY];
    let bytes = wire::encode(sequence, reply, &mut buffer).ok();
    bytes.and_then(|bytes| Vec::from_slice(bytes).ok()).expect("every reply fits")
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn the_longest_replies_fit() {
        let (name, most) = (core::str::from_utf8(&[b'n'; MAX_NAME]).unwrap(), u32::MAX);
        let controller =
            Identity { name, sizes: [32, 32, u16::MAX.into(), most], fingerprint: most };
        let (input, status) = (Floats(&[1; 4 * 32]), mbal::Status::OutOfBudget.name());
        for reply in [
            Reply::Started { controller, board: name, hertz: most },
            Reply::Step { input, status, iterations: most, violation: 0.1, cycles: most },
        ] {
            assert!(wire::encode(most, &reply, &mut [0; MAX_REPLY]).is_ok());
        }
    }
}
