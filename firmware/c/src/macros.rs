//! Gives the functions their C names.

/// Exports a controller as `NAME_init`, `NAME_step` and the rest. Its value must be a constant.
///
/// ```
/// use mbal::Settings;
/// use mbal::mpc::{Controller, LinearPlant, Weights};
/// use mbal::nalgebra::Matrix1;
///
/// const TANK: LinearPlant<1, 1> =
///     LinearPlant::discrete(Matrix1::new(0.9), Matrix1::new(0.1), 0.5, Weights::new([1.0], [0.1]));
///
/// mbal_c::export! {
///     tank: Controller<LinearPlant<1, 1>, f32, 1, 1, 10> = Controller::new(TANK, Settings::new());
/// }
/// ```
#[macro_export]
macro_rules! export {
    ($name:ident: $controller:ty = $value:expr $(;)?) => {
        #[allow(unsafe_code)]
        const _: () = {
            use ::core::ffi::{c_char, c_void};
            use $crate::internal::{Exportable, Layout, Stop};

            type MbalExported = $controller;
            type MbalHandle = *mut $crate::Instance<MbalExported>;

            #[unsafe(export_name = concat!(stringify!($name), "_mbal_layout"))]
            static MBAL_LAYOUT: Layout = <MbalExported as Exportable>::LAYOUT;

            // SAFETY: in each of these, the header binds C to what `Exportable` asks.

            #[unsafe(export_name = concat!(stringify!($name), "_init_checked"))]
            unsafe extern "C" fn mbal_init(this: MbalHandle, layout: *const Layout) -> i32 {
                const MBAL_NEW: &$crate::Instance<MbalExported> = &$crate::Instance::new($value);
                unsafe { Exportable::init(this, MBAL_NEW, layout) }
            }

            #[unsafe(export_name = concat!(stringify!($name), "_step_until"))]
            unsafe extern "C" fn mbal_step_until(
                this: MbalHandle,
                state: *const f32,
                targets: *const f32,
                count: usize,
                stop: Stop,
                context: *mut c_void,
                solution: *mut c_void,
            ) -> i32 {
                unsafe {
                    Exportable::step_until(this, state, (targets, count), (stop, context), solution)
                }
            }

            #[unsafe(export_name = concat!(stringify!($name), "_prime"))]
            unsafe extern "C" fn mbal_prime(
                this: MbalHandle,
                state: *const f32,
                targets: *const f32,
                count: usize,
                solution: *mut c_void,
            ) -> i32 {
                unsafe { Exportable::prime(this, state, (targets, count), solution) }
            }

            #[unsafe(export_name = concat!(stringify!($name), "_anticipate"))]
            unsafe extern "C" fn mbal_anticipate(
                this: MbalHandle,
                targets: *const f32,
                count: usize,
            ) -> i32 {
                unsafe { Exportable::anticipate(this, (targets, count)) }
            }

            #[unsafe(export_name = concat!(stringify!($name), "_gain"))]
            unsafe extern "C" fn mbal_gain(this: MbalHandle, rows: *mut f32) -> i32 {
                unsafe { Exportable::gain(this, rows) }
            }

            #[unsafe(export_name = concat!(stringify!($name), "_reset"))]
            unsafe extern "C" fn mbal_reset(this: MbalHandle) -> i32 {
                unsafe { Exportable::reset(this) }
            }

            #[unsafe(export_name = concat!(stringify!($name), "_set_budget"))]
            unsafe extern "C" fn mbal_set_budget(this: MbalHandle, iterations: u32) -> i32 {
                unsafe { Exportable::set_budget(this, iterations) }
            }

            #[unsafe(export_name = concat!(stringify!($name), "_set_last_input"))]
            unsafe extern "C" fn mbal_set_last_input(this: MbalHandle, input: *const f32) -> i32 {
                unsafe { Exportable::set_last_input(this, input) }
            }

            #[unsafe(export_name = concat!(stringify!($name), "_guess"))]
            unsafe extern "C" fn mbal_guess(
                this: MbalHandle,
                inputs: *const f32,
                states: *const f32,
                count: usize,
            ) -> i32 {
                unsafe { Exportable::guess(this, inputs, states, count) }
            }

            #[unsafe(export_name = concat!(stringify!($name), "_error"))]
            unsafe extern "C" fn mbal_error(this: MbalHandle) -> *const c_char {
                unsafe { Exportable::error(this) }
            }
        };
    };
}

/// [`export!`], for a [`Loop`](mbal::estimate::Loop). `NAME_step` then takes the readings in place of
/// the state, and there is a `NAME_get_estimate`.
#[macro_export]
macro_rules! export_loop {
    ($name:ident: $pilot:ty = $value:expr $(;)?) => {
        $crate::export!($name: $pilot = $value);

        #[allow(unsafe_code)]
        const _: () = {
            #[unsafe(export_name = concat!(stringify!($name), "_mbal_sensors"))]
            static MBAL_SENSORS: [u32; 2] = <$pilot as $crate::internal::Estimating>::SIZES;

            #[unsafe(export_name = concat!(stringify!($name), "_get_estimate"))]
            unsafe extern "C" fn mbal_get_estimate(
                this: *mut $crate::Instance<$pilot>,
                estimate: *mut ::core::ffi::c_void,
            ) -> i32 {
                // SAFETY: the header binds C to what this asks.
                unsafe { $crate::internal::get_estimate(this, estimate) }
            }
        };
    };
}

/// Sends Rust's panics to `mbal_panic`, which the C firmware defines. Use it once in a library.
#[macro_export]
macro_rules! panic_handler {
    () => {
        #[cfg(target_os = "none")]
        #[allow(unsafe_code)]
        #[panic_handler]
        fn mbal_panic_handler(info: &::core::panic::PanicInfo<'_>) -> ! {
            unsafe extern "C" {
                fn mbal_panic(file: *const u8, file_length: usize, line: u32);
            }
            let (file, line) = info.location().map_or(("", 0), |at| (at.file(), at.line()));
            // SAFETY: the header declares it so.
            unsafe { mbal_panic(file.as_ptr(), file.len(), line) };
            loop {
                ::core::hint::spin_loop();
            }
        }
    };
}
