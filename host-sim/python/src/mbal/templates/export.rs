//! The controller as a static library for C.
#![no_std]

mod model;

use mbal_c::Instance;
use mbal_c::internal::{Exportable, Layout, change};
use model::{@Type@ as Controller, PARAMETERS};

mbal_c::@macro@!(@name@: Controller = model::@maker@());
mbal_c::panic_handler!();

#[repr(C)]
struct Marked([u8; 16], Layout);

/// Python finds the header's sizes by this mark. The linker then drops it.
#[unsafe(export_name = "@name@_marked_layout")]
static MARKED: Marked = Marked(*b"@mark@", Controller::LAYOUT);

#[unsafe(export_name = "@name@_set_parameters")]
unsafe extern "C" fn set_parameters(this: *mut Instance<Controller>, values: *const [f32; PARAMETERS]) -> i32 {
    // SAFETY: the header binds C to pass null or valid pointers, from one task at a time.
    unsafe { change(this, values, &@limits@, @replace@) }
}
