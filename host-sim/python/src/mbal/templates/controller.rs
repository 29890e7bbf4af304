pub type Controller = mpc::Controller<Robot, f32, STATES, INPUTS, HORIZON, TERMS>;

pub const fn controller() -> Controller {
    Controller::new(ROBOT, @settings@)
}
