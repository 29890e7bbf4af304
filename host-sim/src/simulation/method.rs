//! Which of the controller's solvers a model asks for.

use mbal::mpc::Integrator;

/// The solver that an integrator's wrappers choose.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Method {
    Newton,
    ActiveSet,
    Admm,
}

impl Method {
    pub fn of<I: Integrator>() -> Self {
        // `Approximate` undoes the wrappers inside it.
        let chosen = wrappers::<I>().find_map(|name| match name {
            "Approximate" => Some(Self::Newton),
            "Linear" => Some(Self::ActiveSet),
            "Admm" => Some(Self::Admm),
            _ => None,
        });
        chosen.unwrap_or(Self::Newton)
    }
}

/// The words of an integrator's type, outermost first. The trait is sealed, and tells nothing more.
pub fn wrappers<I: Integrator>() -> impl Iterator<Item = &'static str> {
    std::any::type_name::<I>().split(|letter: char| !letter.is_alphanumeric())
}

#[cfg(test)]
mod tests {
    use mbal::mpc::{Admm, Approximate, Euler, Linear, Rk4, Substeps};

    use super::Method;

    #[test]
    fn the_outermost_wrapper_that_chooses_decides() {
        assert_eq!(Method::of::<Rk4>(), Method::Newton);
        assert_eq!(Method::of::<Linear>(), Method::ActiveSet);
        assert_eq!(Method::of::<Substeps<Admm<Rk4>, 2>>(), Method::Admm);
        assert_eq!(Method::of::<Approximate<Linear<Rk4>, Euler>>(), Method::Newton);
    }
}
