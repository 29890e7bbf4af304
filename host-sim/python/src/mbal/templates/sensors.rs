pub const READINGS: usize = @readings@;
/// The states, and then the unknowns.
pub const ESTIMATED: usize = @estimated@;

impl estimate::Sensors<STATES, INPUTS, TERMS, READINGS, ESTIMATED> for Robot {
@methods@}

pub type @alias@ = estimate::@kind@;

pub const fn @maker@() -> @alias@ {
    @alias@::new(@arguments@)
}
