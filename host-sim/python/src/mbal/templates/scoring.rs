//! The scores of a simulation and the rules of the tuner, which are those of `mbal-sim`.

use std::ffi::c_char;

use mbal::internal::{applied_bounds, assess};

use crate::model::{HORIZON, INPUTS, STATES};
use crate::{Session, rules};

#[repr(C)]
pub struct Period {
    state: [f64; STATES],
    target: [f64; STATES],
    input: [f64; INPUTS],
    last_input: [f64; INPUTS],
}

#[repr(C)]
pub struct Assessment {
    cost: f64,
    violation: f64,
    input_in_bounds: f64,
    target: [f64; STATES],
    state_bounds: [[f64; 2]; STATES],
    input_bounds: [[f64; 2]; INPUTS],
}

#[unsafe(no_mangle)]
extern "C" fn mbal_assess(session: &mut Session, period: &Period, answer: &mut Assessment) -> *const c_char {
    let (model, Period { state, target, input, last_input }) = (session.controller.model(), period);
    let found = assess(model, HORIZON, [state, target], [input, last_input]);
    (answer.cost, answer.violation, answer.target) = (found.cost, found.violation, found.target);
    answer.input_in_bounds = found.input_in_bounds.into();
    (answer.state_bounds, answer.input_bounds) = applied_bounds(model, HORIZON);
    c"".as_ptr()
}

/// Answers with why the first run fails against the second, if it does.
#[unsafe(no_mangle)]
extern "C" fn mbal_judge(session: &mut Session, runs: &[[f64; 3]; 2], shortfall: &mut f64) -> *const c_char {
    let [run, converged] = runs.map(|[cost, violation, sound]| rules::Score { cost, violation, is_sound: sound > 0.0 });
    let fault;
    (*shortfall, fault) = rules::judge(run, converged);
    session.say(fault.unwrap_or_default())
}

/// Answers with JSON, in which zero stands for a setting's default.
#[unsafe(no_mangle)]
extern "C" fn mbal_choices(session: &mut Session) -> *const c_char {
    use rules::{AMPLE, BUDGETS, FEASIBILITIES, STIFFNESSES, TOLERANCES};
    let amounts = [&STIFFNESSES[..], &TOLERANCES, &FEASIBILITIES];
    let [k, t, f] = amounts.map(|list| list.iter().map(|value| value.unwrap_or(0.0)).collect::<Vec<_>>());
    session.say(format_args!("[{AMPLE}, {BUDGETS:?}, {k:?}, {t:?}, {f:?}]"))
}
