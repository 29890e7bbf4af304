
/// The estimator, which has a model of its own.
pub mod sensed {
@sensed@}

pub type Pilot = estimate::Loop<Informed, sensed::Estimator>;

pub const fn pilot() -> Pilot {
    Pilot::new(informed(), sensed::estimator())
}

/// Gives the controller and the estimator new parameters, and returns the old ones.
pub fn replace_parameters(pilot: &mut Pilot, values: [f32; PARAMETERS]) -> [f32; PARAMETERS] {
    sensed::model_of(&mut pilot.estimator).parameters = values;
    core::mem::replace(&mut pilot.controller.model_mut().parameters, values)
}
