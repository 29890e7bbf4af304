
/// The estimator's model, to change from now on.
pub fn model_of(estimator: &mut Estimator) -> &mut Robot {
    estimator.@call@()
}
