//! The papers' claims, on the experiments that `mbal-sim papers` plots.

use mbal::dense::Psi;
use mbal_sim::papers::{conditioning, contraction, duality, lagrangian_barrier, thesis};

#[test]
fn the_condition_number_is_bounded_with_multipliers_and_grows_without_them() {
    let [mbal, lagrangian, penalty, barrier] = conditioning::approaches::<f64>();
    for approach in [mbal, lagrangian] {
        assert!(approach.best().0 < 1e-11, "{}", approach.name);
        assert!(approach.path.iter().all(|&(_, condition)| condition < 1e3), "{}", approach.name);
    }
    // The error is of order 1/k, and the condition number of order k.
    for approach in [penalty, barrier] {
        for error in [1e-3, 1e-6, 1e-9] {
            assert!(approach.condition_at(error).unwrap() > 1.0 / error, "{}", approach.name);
        }
    }
}

#[test]
fn in_f32_the_multiplier_methods_reach_rounding_while_still_well_conditioned() {
    let [mbal, lagrangian, penalty, barrier] = conditioning::approaches::<f32>();
    for (error, condition) in [mbal.best(), lagrangian.best()] {
        assert!(error < f32::EPSILON.into() && condition < 100.0, "{error} at {condition}");
    }
    for (error, condition) in [penalty.best(), barrier.best()] {
        assert!(error < 1e-5 && condition > 1e6, "{error} at {condition}");
    }
}

#[test]
fn the_multipliers_error_contracts_like_c_over_k() {
    // Near the solution, an update multiplies the error by (I + k·D·J·H⁻¹·Jᵀ)⁻¹. Here H = 6.25·I,
    // J·Jᵀ = [4, −1.2; −1.2, 1] and D = diag(−λ·ψ″(0), 1), with λ = 2.625.
    for (name, psi) in contraction::FAMILY {
        let d: f64 = if psi == Psi::Hyperbolic { 5.25 } else { 2.625 };
        let (trace, determinant) = ((4.0 * d + 1.0) / 6.25, 2.56 * d / (6.25 * 6.25));
        let least_eigenvalue = 0.5 * (trace - (trace * trace - 4.0 * determinant).sqrt());
        for k in contraction::PARAMETERS {
            let expected = 1.0 / (1.0 + f64::from(k) * least_eigenvalue);
            let ratio = contraction::ratio(psi, k);
            assert!((ratio / expected - 1.0).abs() < 0.02, "{name}, k = {k}: {ratio}");
        }
    }
}

#[test]
fn the_second_order_update_has_order_two() {
    for (name, psi) in contraction::FAMILY {
        assert!((contraction::order(psi, false) - 1.0).abs() < 0.05, "{name}");
        assert!(contraction::order(psi, true) > 1.9, "{name}");
    }
}

#[test]
fn mu_stays_away_from_zero() {
    for alpha in lagrangian_barrier::ALPHAS {
        let run = lagrangian_barrier::run(alpha);
        let last = run.last().unwrap();
        assert!(last.mu < run[0].mu && last.mu > 1e-3 && last.error < 1e-11);
        // The last nine digits all come at one μ.
        assert!(run.iter().filter(|outer| outer.error < 1e-2).all(|outer| outer.mu == last.mu));
    }
}

#[test]
fn an_idle_multiplier_vanishes_with_order_one_plus_alpha() {
    for alpha in lagrangian_barrier::ALPHAS {
        let values = lagrangian_barrier::idle_multipliers(&lagrangian_barrier::run(alpha));
        let ratios: Vec<f64> = values.windows(2).map(|pair| pair[1] / pair[0]).collect();
        assert!(ratios.len() >= 5 && ratios.is_sorted_by(|a, b| a > b), "{ratios:?}");
        let [before, after] = ratios.last_chunk().unwrap();
        assert!((after.ln() / before.ln() - 1.0 - f64::from(alpha)).abs() < 0.01, "{ratios:?}");
    }
}

#[test]
fn the_dual_value_rises_to_the_optimum_of_a_nonconvex_problem() {
    let values = duality::values();
    assert!(values[0].1 < duality::OPTIMUM - 0.1);
    assert!(values.iter().all(|&(_, dual)| dual <= duality::OPTIMUM + 1e-12));
    let (objective, dual) = values.last().unwrap();
    assert!((objective - duality::OPTIMUM).abs() < 1e-9 && (objective - dual).abs() < 1e-9);
}

#[test]
fn the_thesis_s_examples_give_their_closed_forms() {
    let (quartic, others) = thesis::WORKED.split_last().unwrap();
    for worked in others {
        assert!(worked.error() < 1e-10, "{}: {}", worked.name, worked.error());
    }
    // Its minimum is so flat that rounding in the value hides the rest.
    assert!(quartic.error() < 1e-4);
}
