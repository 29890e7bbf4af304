//! The estimator as a shared library, for `_estimator.py`. It answers as `desktop.rs` does.

mod model;
mod settings;

use std::ffi::{CString, c_char};

use mbal::estimate::Estimator as _;
use mbal::{Error, Status};
use model::{ESTIMATED, Estimator, INPUTS, PARAMETERS, READINGS};

pub struct Session {
    estimator: Estimator,
    answer: CString,
}

#[repr(C)]
pub struct Estimate {
    state: [f32; ESTIMATED],
    innovations: [f32; READINGS],
}

impl Session {
    fn say(&mut self, answer: Result<&str, Error>) -> *const c_char {
        let text = answer.map_or_else(|error| error.to_string(), str::to_owned);
        self.answer = CString::new(text).unwrap_or_default();
        self.answer.as_ptr()
    }

    fn run(&mut self, call: impl FnOnce(&mut Estimator) -> Result<(), Error>) -> *const c_char {
        let answer = call(&mut self.estimator);
        self.say(answer.map(|()| ""))
    }
}

#[unsafe(no_mangle)]
extern "C" fn mbal_new() -> Box<Session> {
    Box::new(Session { estimator: model::estimator(), answer: CString::default() })
}

#[unsafe(no_mangle)]
extern "C" fn mbal_free(_: Box<Session>) {}

#[unsafe(no_mangle)]
extern "C" fn mbal_predict(session: &mut Session, input: &[f32; INPUTS], elapsed: &f32) -> *const c_char {
    let status = session.estimator.predict(*input, *elapsed);
    session.say(status.map(Status::name))
}

#[unsafe(no_mangle)]
extern "C" fn mbal_correct(session: &mut Session, readings: &[f32; READINGS]) -> *const c_char {
    let status = session.estimator.correct(*readings);
    session.say(status.map(Status::name))
}

#[unsafe(no_mangle)]
extern "C" fn mbal_estimate(session: &mut Session, estimate: &mut Estimate) -> *const c_char {
    let estimator = &session.estimator;
    *estimate = Estimate { state: estimator.state(), innovations: estimator.innovations() };
    c"".as_ptr()
}

#[unsafe(no_mangle)]
extern "C" fn mbal_covariance(session: &mut Session, rows: &mut [[f32; ESTIMATED]; ESTIMATED]) -> *const c_char {
    *rows = session.estimator.covariance();
    c"".as_ptr()
}

#[unsafe(no_mangle)]
extern "C" fn mbal_rejected(session: &mut Session, counts: &mut [u32; READINGS]) -> *const c_char {
    *counts = session.estimator.rejected();
    c"".as_ptr()
}

#[unsafe(no_mangle)]
extern "C" fn mbal_set_parameters(session: &mut Session, values: &[f32; PARAMETERS]) -> *const c_char {
    session.run(|estimator| {
        model::model_of(estimator).parameters = *values;
        estimator.prepare()
    })
}

#[unsafe(no_mangle)]
extern "C" fn mbal_reset(session: &mut Session) -> *const c_char {
    session.run(|estimator| {
        estimator.reset();
        estimator.prepare()
    })
}
