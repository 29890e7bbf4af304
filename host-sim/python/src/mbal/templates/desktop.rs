//! The controller as a shared library, for `_library.py`.
//!
//! A call answers with text: a status, an error, or nothing. Python checks the length of each array,
//! and makes one call at a time on a session.

mod model;
mod rules;
mod scoring;
mod settings;

use std::ffi::c_char;
use std::fmt::Display;
use std::io::Write;
use std::slice;
use std::time::Instant;

use mbal::mpc::Solution;
use mbal::{Error, Status};
use model::{Controller, HORIZON, INPUTS, PARAMETERS, STATES};

pub struct Session {
    controller: Controller,
    answer: Vec<u8>,
}

#[repr(C)]
pub struct Plan {
    iterations: f64,
    violation: f64,
    start: [f64; STATES],
    inputs: [[f64; INPUTS]; HORIZON],
    states: [[f64; STATES]; HORIZON],
}

impl Plan {
    fn take(&mut self, found: &Solution<f32, STATES, INPUTS>) -> Status {
        (self.iterations, self.violation) = (found.iterations.into(), found.violation.into());
        self.start = found.start.map(f64::from);
        for k in 0..HORIZON {
            self.inputs[k] = found.inputs[k].map(f64::from);
            self.states[k] = found.states[k].map(f64::from);
        }
        found.status
    }
}

impl Session {
    fn end(&mut self, status: Result<Status, Error>) -> *const c_char {
        match status {
            Ok(status) => self.say(status),
            Err(error) => self.say(error),
        }
    }

    fn say(&mut self, text: impl Display) -> *const c_char {
        self.answer.clear();
        let _ = write!(self.answer, "{text}\0");
        self.answer.as_ptr().cast()
    }

    fn run(&mut self, call: impl FnOnce(&mut Controller) -> Result<(), Error>) -> *const c_char {
        match call(&mut self.controller) {
            Ok(()) => c"".as_ptr(),
            Err(error) => self.say(error),
        }
    }
}

#[unsafe(no_mangle)]
extern "C" fn mbal_new() -> Box<Session> {
    Box::new(Session { controller: model::controller(), answer: Vec::new() })
}

#[unsafe(no_mangle)]
extern "C" fn mbal_free(_: Box<Session>) {}

#[unsafe(no_mangle)]
unsafe extern "C" fn mbal_step(
    session: &mut Session,
    state: &[f32; @given@],
    targets: *const [f32; STATES],
    count: usize,
    seconds: f64,
    plan: &mut Plan,
) -> *const c_char {
    // SAFETY: Python passes `count` states.
    let targets = unsafe { slice::from_raw_parts(targets, count) };
    let began = seconds.is_finite().then(Instant::now);
    let is_late = || began.is_some_and(|began| began.elapsed().as_secs_f64() >= seconds);
    let status = session.controller.step_until(*state, targets, is_late).map(|found| plan.take(&found));
    session.end(status)
}

#[unsafe(no_mangle)]
unsafe extern "C" fn mbal_prime(
    session: &mut Session,
    state: &[f32; @given@],
    targets: *const [f32; STATES],
    count: usize,
    _: f64,
    plan: &mut Plan,
) -> *const c_char {
    // SAFETY: Python passes `count` states.
    let targets = unsafe { slice::from_raw_parts(targets, count) };
    let status = session.controller.prime(*state, targets).map(|found| plan.take(&found));
    session.end(status)
}

#[unsafe(no_mangle)]
unsafe extern "C" fn mbal_anticipate(session: &mut Session, targets: *const [f32; STATES], count: &f32) -> *const c_char {
    // SAFETY: Python passes `count` states.
    let targets = unsafe { slice::from_raw_parts(targets, *count as usize) };
    session.run(|controller| controller.anticipate(targets))
}

#[unsafe(no_mangle)]
extern "C" fn mbal_set_settings(session: &mut Session, values: &[f32; 5]) -> *const c_char {
    session.run(|controller| {
        *controller.settings_mut() = settings::decode(*values);
        controller.prepare()
    })
}

#[unsafe(no_mangle)]
extern "C" fn mbal_set_parameters(
    session: &mut Session,
    values: &[f32; PARAMETERS],
) -> *const c_char {
    session.run(|controller| {
        controller.model_mut().parameters = *values;
        controller.prepare()
    })
}

#[unsafe(no_mangle)]
extern "C" fn mbal_set_last_input(session: &mut Session, input: &[f32; INPUTS]) -> *const c_char {
    session.run(|controller| controller.set_last_input(*input))
}

#[unsafe(no_mangle)]
extern "C" fn mbal_guess(
    session: &mut Session,
    inputs: &[[f32; INPUTS]; HORIZON],
    states: Option<&[[f32; STATES]; HORIZON]>,
) -> *const c_char {
    session.run(|controller| match states {
        Some(states) => controller.guess_plan(inputs, states),
        None => controller.guess_inputs(inputs),
    })
}

#[unsafe(no_mangle)]
extern "C" fn mbal_reset(session: &mut Session) -> *const c_char {
    session.controller.reset();
    c"".as_ptr()
}

#[unsafe(no_mangle)]
extern "C" fn mbal_gain(
    session: &mut Session,
    columns: &mut [[f32; INPUTS]; STATES],
) -> *const c_char {
    *columns = session.controller.gain().data.0;
    c"".as_ptr()
}
