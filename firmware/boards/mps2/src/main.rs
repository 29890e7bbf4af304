//! Flies `cartpole` on one of QEMU's MPS2 machines, and prints the bits of each input.
#![no_std]
#![no_main]

use mbal::Settings;
use mbal::mpc::Controller;
use mbal_robots::scenarios::Scenario;
use mbal_robots::scenarios::cartpole::Exact as Cartpole;

#[cortex_m_rt::entry]
fn main() -> ! {
    static mut CONTROLLER: Controller<Cartpole, f32, 4, 1, 20> =
        Controller::new(Cartpole::MODEL, Settings::new());

    let (mut state, mut buffer) = (Cartpole::START, [[0.0; 4]; 20]);
    for step in 0..Cartpole::STEPS {
        let solution =
            CONTROLLER.step(state.map(|x| x as f32), Cartpole::targets(step, &mut buffer));
        let [force] = solution.expect("the model is sound").input;
        semihosting::println!("{:08x}", force.to_bits());
        state = Cartpole::plant(state, [force.into()]);
    }
    semihosting::process::exit(0)
}

#[cortex_m_rt::exception]
unsafe fn HardFault(frame: &cortex_m_rt::ExceptionFrame) -> ! {
    panic!("a hard fault at {:#x}", frame.pc())
}
