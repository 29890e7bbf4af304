//! Serves one scenario's controller to `mbal-sim run SCENARIO --on serial:PORT`.
//!
//! `MBAL_SCENARIO` and `MBAL_PRESET` choose it when the image is built.

use embedded_hal_nb::serial::{Read, Write};
use mbal::Settings;
use mbal::mpc::Controller;
use mbal_link::Server;
use mbal_robots::scenarios::{self, Scenario};
use static_cell::ConstStaticCell;

const SCENARIO: &str = or(option_env!("MBAL_SCENARIO"), "quad-avoid");
const PRESET: &str = or(option_env!("MBAL_PRESET"), "default");

/// Serves for ever, on a board whose `cycles` count up at `hertz`.
pub fn serve(uart: impl Read + Write, board: &str, hertz: u32, cycles: impl FnMut() -> u32) -> ! {
    // The conditions are constants, so only the chosen controller is compiled.
    macro_rules! serve_chosen {
        ($($name:literal: $module:ident<$nx:literal, $nu:literal, $n:literal, $nc:literal>),*) => {
            const _: () = assert!(
                $(is(SCENARIO, $name))||*,
                concat!("MBAL_SCENARIO must be one of:", $(" ", $name),*)
            );
            $(
                serve_chosen!($name, "default", $module::Exact<$nx, $nu, $n, $nc>, Settings::new());
                serve_chosen!($name, "realtime", $module::Realtime<$nx, $nu, $n, $nc>, Robot::REALTIME);
            )*
        };
        ($name:literal, $preset:literal, $module:ident::$model:ident<$($size:literal),*>, $settings:expr) => {
            if const { is(SCENARIO, $name) && is(PRESET, $preset) } {
                use scenarios::$module::$model as Robot;
                static CONTROLLER: ConstStaticCell<Controller<Robot, f32, $($size),*>> =
                    ConstStaticCell::new(Controller::new(Robot::MODEL, $settings));
                defmt::println!("serving {=str} with the {=str} preset", $name, $preset);
                Server::new($name, board, hertz, cycles).serve(CONTROLLER.take(), uart)
            }
        };
    }
    const _: () = assert!(
        is(PRESET, "default") || is(PRESET, "realtime"),
        "MBAL_PRESET must be default or realtime"
    );
    serve_chosen!(
        "quad-hover": quad_hover<12, 4, 10, 0>,
        "quad-track": quad_track<12, 4, 15, 0>,
        "rocket": rocket<6, 3, 20, 2>,
        "cartpole": cartpole<4, 1, 20, 0>,
        "rover": rover<3, 2, 20, 3>,
        "quad-avoid": quad_avoid<10, 4, 10, 1>
    );
    unreachable!("the scenario and the preset were checked when the image was built")
}

const fn or(value: Option<&'static str>, default: &'static str) -> &'static str {
    if let Some(value) = value { value } else { default }
}

const fn is(value: &str, name: &str) -> bool {
    value.as_bytes().eq_ignore_ascii_case(name.as_bytes())
}
