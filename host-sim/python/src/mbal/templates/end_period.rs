
#[unsafe(no_mangle)]
extern "C" fn mbal_end_period(session: &mut Session, input: &mut [f32; INPUTS]) -> *const c_char {
    *input = session.controller.end_period();
    c"".as_ptr()
}
