
#[unsafe(no_mangle)]
extern "C" fn mbal_set_settings(session: &mut Session, values: &[f32; 5]) -> *const c_char {
    *session.estimator.settings_mut() = settings::decode(*values);
    c"".as_ptr()
}
