//! The functions of `header/controller.h`, for any controller.

use core::ffi::{c_char, c_void};
use core::fmt::Display;
use core::slice;

use mbal::Status;
use mbal::internal::{Decision, Pilot};

use crate::Instance;
use crate::instance::Message;
use crate::structs::{Estimating, Solution};

/// The version of the interface, which the header and the library must share.
pub const VERSION: u32 = 1;

/// The version, the states, the inputs, the horizon and the size in 8-byte words.
pub type Layout = [u32; 5];
/// C's `mbal_stop`.
pub type Stop = Option<unsafe extern "C" fn(*mut c_void) -> bool>;

type Planned<'a, P> = Result<Decision<'a, <P as Pilot>::State, <P as Pilot>::Input>, mbal::Error>;

const TARGETS_INSIDE: &str = "the targets are part of the last plan: copy them";

const OK: i32 = 0;
const INVALID: i32 = -1;
const NOT_INITIALISED: i32 = -2;
const STALE_HEADER: i32 = -3;

/// A controller that C can call.
///
/// Each function is safe to call if its pointers are null or as the header describes them.
#[diagnostic::on_unimplemented(
    message = "`{Self}` cannot be exported to C",
    note = "it must be a `mbal::mpc::Controller` or a `mbal::estimate::Loop` that computes in `f32`"
)]
#[allow(missing_docs, clippy::missing_safety_doc)]
pub trait Exportable: Sized {
    const LAYOUT: Layout;

    unsafe fn init(this: *mut Instance<Self>, new: &Instance<Self>, layout: *const Layout) -> i32;
    unsafe fn step_until(
        this: *mut Instance<Self>,
        state: *const f32,
        targets: (*const f32, usize),
        stop: (Stop, *mut c_void),
        solution: *mut c_void,
    ) -> i32;
    unsafe fn prime(
        this: *mut Instance<Self>,
        state: *const f32,
        targets: (*const f32, usize),
        solution: *mut c_void,
    ) -> i32;
    unsafe fn anticipate(this: *mut Instance<Self>, targets: (*const f32, usize)) -> i32;
    unsafe fn gain(this: *mut Instance<Self>, rows: *mut f32) -> i32;
    unsafe fn reset(this: *mut Instance<Self>) -> i32;
    unsafe fn set_budget(this: *mut Instance<Self>, iterations: u32) -> i32;
    unsafe fn set_last_input(this: *mut Instance<Self>, input: *const f32) -> i32;
    unsafe fn guess(
        this: *mut Instance<Self>,
        inputs: *const f32,
        states: *const f32,
        count: usize,
    ) -> i32;

    unsafe fn error(this: *const Instance<Self>) -> *const c_char {
        // SAFETY: the caller's promise is the same.
        unsafe { Instance::message(this) }
    }
}

#[diagnostic::do_not_recommend]
impl<P: Pilot> Exportable for P {
    const LAYOUT: Layout = {
        let ([states, inputs, horizon], words) = (P::SIZES, size_of::<Instance<P>>().div_ceil(8));
        [VERSION, states as u32, inputs as u32, horizon as u32, words as u32]
    };

    unsafe fn init(this: *mut Instance<Self>, new: &Instance<Self>, layout: *const Layout) -> i32 {
        // SAFETY: the header passes its own layout, and a match shows that `this` is large enough.
        // `new` is a constant, so each copy of it is a value of its own.
        unsafe {
            if layout.as_ref() != Some(&Self::LAYOUT) {
                return STALE_HEADER;
            } else if this.is_null() || !this.is_aligned() {
                return NOT_INITIALISED;
            }
            // A copy from flash, where a move would pass the whole controller through the stack.
            this.copy_from_nonoverlapping(new, 1);
            with(this, |controller, message| report(controller.prepare(), message))
        }
    }

    unsafe fn step_until(
        this: *mut Instance<Self>,
        state: *const f32,
        targets: (*const f32, usize),
        (stop, context): (Stop, *mut c_void),
        solution: *mut c_void,
    ) -> i32 {
        // SAFETY: the caller's promise is the same.
        unsafe {
            let stop = || stop.is_some_and(|stop| stop(context));
            solve(this, state, targets, solution, |pilot, state, targets| {
                pilot.step_until(state, targets, stop)
            })
        }
    }

    unsafe fn prime(
        this: *mut Instance<Self>,
        state: *const f32,
        targets: (*const f32, usize),
        solution: *mut c_void,
    ) -> i32 {
        // SAFETY: the caller's promise is the same.
        unsafe {
            solve(this, state, targets, solution, |pilot, state, targets| {
                pilot.prime(state, targets)
            })
        }
    }

    unsafe fn anticipate(this: *mut Instance<Self>, (targets, count): (*const f32, usize)) -> i32 {
        // SAFETY: `targets` is null or holds `count` states, and is not read if it is inside the controller.
        unsafe {
            with(this, |controller, message| {
                if targets.is_null() {
                    return report(Err("the targets are NULL"), message);
                } else if is_inside(targets, this) {
                    return report(Err(TARGETS_INSIDE), message);
                }
                let targets = slice::from_raw_parts(targets.cast(), count.min(P::SIZES[2]));
                report(controller.anticipate(targets), message)
            })
        }
    }

    unsafe fn gain(this: *mut Instance<Self>, rows: *mut f32) -> i32 {
        // SAFETY: `rows` is null, or has room for a row of states for each input. An input is an array of `f32`.
        unsafe {
            with(this, |controller, message| {
                if rows.is_null() || is_inside(rows, this) {
                    return report(Err("the gain is NULL, or part of the controller"), message);
                }
                let [states, inputs, _] = P::SIZES;
                controller.gain(|j, column| {
                    let column = core::ptr::from_ref(column).cast::<f32>();
                    (0..inputs).for_each(|i| rows.add(i * states + j).write(column.add(i).read()));
                });
                OK
            })
        }
    }

    unsafe fn reset(this: *mut Instance<Self>) -> i32 {
        // SAFETY: the caller's promise is the same.
        unsafe { Instance::controller(this) }.map(Pilot::reset).map_or(NOT_INITIALISED, |()| OK)
    }

    unsafe fn set_budget(this: *mut Instance<Self>, iterations: u32) -> i32 {
        // SAFETY: the caller's promise is the same.
        unsafe {
            with(this, |controller, message| {
                controller.settings_mut().budget = Some(iterations);
                report(controller.prepare(), message)
            })
        }
    }

    unsafe fn set_last_input(this: *mut Instance<Self>, input: *const f32) -> i32 {
        // SAFETY: `input` is null or holds an input, and is copied before the controller is borrowed.
        unsafe {
            let input = input.cast::<P::Input>().as_ref().copied();
            with(this, |controller, message| match input {
                Some(input) => report(controller.set_last_input(input), message),
                None => report(Err("the input is NULL"), message),
            })
        }
    }

    unsafe fn guess(
        this: *mut Instance<Self>,
        inputs: *const f32,
        states: *const f32,
        count: usize,
    ) -> i32 {
        // SAFETY: each pointer that is not null holds `count` stages, and none is read if it is
        // inside the controller.
        unsafe {
            with(this, |controller, message| {
                if inputs.is_null() {
                    return report(Err("guess.inputs is NULL"), message);
                } else if is_inside(inputs, this) || is_inside(states, this) {
                    return report(Err("the guess is part of the last plan: copy it"), message);
                }
                // A wrong count gets the controller's own error, with nothing read.
                let count = if count == P::SIZES[2] { count } else { 0 };
                let inputs = slice::from_raw_parts(inputs.cast(), count);
                let states =
                    (!states.is_null()).then(|| slice::from_raw_parts(states.cast(), count));
                report(controller.guess(inputs, states), message)
            })
        }
    }
}

/// Checks the arguments of a call that plans, makes it, and writes its solution.
#[inline(always)]
unsafe fn solve<P: Pilot>(
    this: *mut Instance<P>,
    state: *const f32,
    (targets, count): (*const f32, usize),
    solution: *mut c_void,
    call: impl for<'a> FnOnce(&'a mut P, P::Given, &[P::State]) -> Planned<'a, P>,
) -> i32 {
    // SAFETY: the caller vouches for each pointer that is not null. The state is copied before
    // the controller is borrowed, and targets inside the controller are refused.
    unsafe {
        let state = state.cast::<P::Given>().as_ref().copied();
        let overlaps = is_inside(targets, this);
        with(this, |controller, message| {
            let Some(state) = state.filter(|_| !targets.is_null() && !solution.is_null()) else {
                return report(Err("the state, the targets or the solution is NULL"), message);
            };
            if overlaps {
                return report(Err(TARGETS_INSIDE), message);
            }
            let targets = slice::from_raw_parts(targets.cast(), count.min(P::SIZES[2]));
            let found = match call(controller, state, targets) {
                Ok(found) => found,
                Err(error) => return report(Err(error), message),
            };
            let status = found.status;
            solution.cast::<Solution<P::State, P::Input>>().write(Solution::of(found));
            code(status)
        })
    }
}

/// Replaces a part of the model, and checks the model again. If that fails, the old value goes back.
/// Only the entries that are `limits` may be infinite.
///
/// # Safety
///
/// Each pointer is null or as the header describes it.
pub unsafe fn change<P: Pilot, V: Copy + AsRef<[f32]>>(
    this: *mut Instance<P>,
    value: *const V,
    limits: &[usize],
    replace: fn(&mut P, V) -> V,
) -> i32 {
    // SAFETY: the caller's promise is the same. The value is copied before the controller is borrowed.
    unsafe {
        let value = value.as_ref().copied();
        with(this, |controller, message| {
            let is_usable =
                |(i, v): (usize, &f32)| v.is_finite() || (!v.is_nan() && limits.contains(&i));
            let Some(value) =
                value.filter(|value| value.as_ref().iter().enumerate().all(is_usable))
            else {
                return report(Err("the values are NULL, or not finite"), message);
            };
            let old = replace(controller, value);
            let checked = controller.prepare();
            if checked.is_err() {
                replace(controller, old);
            }
            report(checked, message)
        })
    }
}

/// `NAME_get_estimate`.
///
/// # Safety
///
/// Each pointer is null or as the header describes it.
pub unsafe fn get_estimate<P: Estimating>(this: *mut Instance<P>, estimate: *mut c_void) -> i32 {
    // SAFETY: the caller's promise is the same.
    unsafe {
        with(this, |pilot, message| {
            if estimate.is_null() {
                return report(Err("the estimate is NULL"), message);
            }
            estimate.cast::<P::Estimate>().write(pilot.estimate());
            OK
        })
    }
}

fn is_inside<C>(values: *const f32, this: *const Instance<C>) -> bool {
    values.addr().wrapping_sub(this.addr()) < size_of::<Instance<C>>()
}

unsafe fn with<C>(this: *mut Instance<C>, call: impl FnOnce(&mut C, Message<'_>) -> i32) -> i32 {
    // SAFETY: the header tells C to call a controller from one task at a time.
    unsafe { Instance::parts(this) }
        .map_or(NOT_INITIALISED, |(controller, message)| call(controller, message))
}

fn report(result: Result<(), impl Display>, message: Message<'_>) -> i32 {
    result.map_err(|why| message.set(why)).map_or(INVALID, |()| OK)
}

fn code(status: Status) -> i32 {
    match status {
        Status::Solved => 0,
        Status::OutOfBudget => 1,
        Status::Interrupted => 2,
        Status::Stalled => 3,
        Status::Infeasible => 4,
        Status::Unbounded => 5,
        Status::NotFinite => 6,
        Status::Tracking => 7,
        Status::Lost => 8,
        _ => 127,
    }
}
