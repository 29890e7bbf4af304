//! What would make a step cheaper, from the model and from where the cycles went.

use std::array;
use std::collections::BTreeMap;

use mbal::Value;
use mbal::internal::{Method, method, order};
use mbal::mpc::{Controller, Model, Stage};

use crate::Tally;

/// What the advice needs to know of a controller.
#[derive(Default)]
pub struct Facts {
    /// The crate that has the model.
    home: &'static str,
    could_be_linear: bool,
    integrates_with_rk4: bool,
    has_budget: bool,
    is_general: bool,
    is_real_time: bool,
}

impl Facts {
    pub fn of<M, const NX: usize, const NU: usize, const N: usize, const NC: usize>(
        controller: &Controller<M, f32, NX, NU, N, NC>,
    ) -> Self
    where
        M: Model<NX, NU, NC>,
    {
        let is_general = method::<M::Integrator>() == Method::Newton;
        Self {
            home: crate_of(std::any::type_name::<M>()),
            could_be_linear: is_general && is_linear(controller.model(), N),
            integrates_with_rk4: order::<M::Integrator>() == 4
                && matches!(method::<M::Integrator>(), Method::Newton | Method::RealTime),
            is_general,
            is_real_time: method::<M::Integrator>() == Method::RealTime,
            has_budget: controller.settings().budget.is_some(),
        }
    }
}

/// `functions` has each one's share of the cycles, and `step` is in periods.
pub fn advise(facts: &Facts, functions: &BTreeMap<String, f64>, step: Tally) -> Vec<String> {
    // Each with a rough guess at the share of the worst step that it would save.
    let mut advice: Vec<(f64, String)> = Vec::new();
    if facts.could_be_linear {
        let text = "The dynamics are linear, but are not declared so. Wrap the integrator, as in \
                    `type Integrator = Linear<Rk4>`, for the fast path.";
        advice.push((0.9, text.into()));
    }

    let is_own = |name: &str| facts.home != "mbal" && crate_of(name) == facts.home;
    let own: Vec<_> = functions.iter().filter(|(name, _)| is_own(name)).collect();
    if !own.is_empty() {
        let mut names: Vec<_> =
            own.iter().map(|(name, _)| format!("`{}`", last_name(name))).collect();
        names.dedup();
        let share: f64 = own.iter().map(|(_, share)| **share).sum();
        let text = format!(
            "Put `#[inline(always)]` on {}. The calls take {:.0}% of the cycles, and hide which \
             derivatives are zero and which bounds are absent.",
            names.join(", "),
            100.0 * share
        );
        advice.push(((0.3 + share).min(0.8), text));
    }

    let software = functions.iter().filter(|(name, _)| is_software_arithmetic(name));
    let share: f64 = software.map(|(_, share)| share).sum();
    if share > 0.05 {
        let text = format!(
            "Arithmetic in software takes {:.0}% of the cycles. Keep `f64` out of the model, and work \
             out functions of its parameters once, outside it.",
            100.0 * share
        );
        advice.push((share, text));
    }

    if facts.is_general && !facts.could_be_linear && step.worst > 2.0 * step.mean {
        let text = "For a step whose worst time is its mean, wrap the integrator, as in \
                    `type Integrator = RealTime<Rk4>`, and call `prime` before the loop.";
        advice.push((0.9 - step.mean / step.worst, text.into()));
    }
    if !(facts.has_budget || facts.is_real_time) && step.worst > 1.5 * step.mean {
        let text = format!(
            "The worst step is {:.1} times the mean, and there is no budget. `tune` looks for one.",
            step.worst / step.mean
        );
        advice.push((1.0 - step.mean / step.worst, text));
    }
    if step.worst > 0.5 {
        if facts.integrates_with_rk4 && !facts.could_be_linear {
            advice.push((
                0.25,
                "Try `Midpoint` for `Rk4`: it evaluates the dynamics half as often.".into(),
            ));
        }
        let text = "The work is in proportion to the horizon. Try fewer stages, with `stretch` to \
                    look as far ahead.";
        advice.push((0.2, text.into()));
    }
    advice.sort_by(|a, b| b.0.total_cmp(&a.0));
    advice.into_iter().map(|(_, text)| text).collect()
}

/// The first crate in a path, which for a trait's method is that of the type.
fn crate_of(path: &str) -> &str {
    let before = path.split_once("::").map_or("", |(before, _)| before);
    before.rsplit(|letter: char| !letter.is_alphanumeric() && letter != '_').next().unwrap_or("")
}

/// A function's own name, without its generic arguments or its closures.
fn last_name(path: &str) -> &str {
    let mut depth = 0;
    let outer = path.split("::").filter(|part| {
        let was_outside = depth == 0;
        depth += part.matches('<').count() as isize - part.matches('>').count() as isize;
        was_outside && !part.starts_with(['<', '{'])
    });
    outer.last().unwrap_or(path)
}

fn is_software_arithmetic(name: &str) -> bool {
    ["libm::", "compiler_builtins::float", "compiler_builtins::math", "__aeabi_d", "__aeabi_f"]
        .iter()
        .any(|start| name.starts_with(start))
        || name.starts_with("__") && name.contains("df")
}

/// Whether the dynamics are the same at every stage, and straight between points near and far.
fn is_linear<const NX: usize, const NU: usize, const NC: usize>(
    model: &impl Model<NX, NU, NC>,
    horizon: usize,
) -> bool {
    let mut random = fastrand::Rng::with_seed(1);
    (0..horizon).flat_map(|stage| [0.1, 3.0, 100.0].map(|size| (stage, size))).all(
        |(stage, size)| {
            let ends: Vec<_> =
                (0..NX + NU).map(|_| [(); 2].map(|()| size * (2.0 * random.f64() - 1.0))).collect();
            let along = |share: f64, stage| {
                let at = |i: usize| Value(ends[i][0] + share * (ends[i][1] - ends[i][0]));
                let (x, u) = (array::from_fn(at), array::from_fn(|i| at(NX + i)));
                model.dynamics(x, u, Stage::new(stage, horizon)).map(|value| value.0)
            };
            let (first, middle, last) = (along(0.0, 0), along(0.5, stage), along(1.0, 0));
            (0..NX).all(|i| {
                (first[i] + last[i] - 2.0 * middle[i]).abs()
                    <= 1e-9 * (first[i].abs() + last[i].abs())
            })
        },
    )
}

#[cfg(test)]
mod tests {
    use mbal::Scalar;
    use mbal::mpc::{Rk4, Weights};

    use super::*;

    /// A cart with drag that is squared, and a force that changes by stage.
    struct Cart([f32; 2]);

    impl Model<2, 1> for Cart {
        type Integrator = Rk4;

        fn time_step(&self) -> f32 {
            0.1
        }

        fn dynamics<S: Scalar>(&self, [_, v]: [S; 2], [u]: [S; 1], stage: Stage) -> [S; 2] {
            [v, u * 0.3 - v * v * self.0[0] - 9.81 + self.0[1] * stage.index as f32]
        }

        fn weights(&self, _: Stage) -> Weights<2, 1> {
            Weights::new([1.0; 2], [1.0])
        }
    }

    #[test]
    fn only_straight_and_steady_dynamics_are_linear() {
        let carts = [[0.0, 0.0], [1e-4, 0.0], [0.0, 1e-3]].map(Cart);
        assert_eq!(carts.map(|cart| is_linear(&cart, 5)), [true, false, false]);
    }

    #[test]
    fn the_profile_names_the_users_functions_and_software_arithmetic() {
        let facts = Facts { home: "arm", ..Facts::default() };
        let advise = |functions: &[(&str, f64)]| {
            let functions = functions.iter().map(|&(name, share)| (name.into(), share)).collect();
            advise(&facts, &functions, Tally { mean: 0.1, worst: 0.1 })
        };
        assert_eq!(
            advise(&[("mbal::mpc::solve::<arm::Robot>", 0.99), ("__aeabi_dmul", 0.01)]),
            [""; 0]
        );
        let advice = advise(&[
            ("<arm::Robot as mbal::model::Model<2, 1>>::dynamics::<mbal::Dual>", 0.05),
            ("arm::model::drag::{{closure}}", 0.02),
            ("__aeabi_dmul", 0.6),
        ]);
        assert!(advice[0].starts_with("Arithmetic in software takes 60%"), "{advice:?}");
        assert!(advice[1].contains("on `dynamics`, `drag`. The calls take 7%"), "{advice:?}");
    }
}
