//! What steps of each quality do to the Hessian, and when its factors are kept.

use super::super::step::{Prediction, Step};
use super::{Hessian, Reuse};

fn predicting(decrease: f64) -> Prediction<f64> {
    Prediction { cost: 1.0, decrease, curvature: 2.0 * decrease, ..Prediction::default() }
}

#[test]
fn failed_steps_regularise_and_good_ones_undo_that() {
    let mut hessian = Hessian::GAUSS_NEWTON;
    let mut after = |step| {
        hessian.adapt(step, &predicting(0.5), false);
        hessian.regularisation()
    };
    let [first, second] = [(); 2].map(|()| after(Step::failed(false)));
    assert!(0.0 < first && first < second);
    assert!((0..10).any(|_| after(Step::WHOLE) == 0.0));
}

#[test]
fn only_a_call_that_is_cut_short_hands_its_regularisation_on() {
    for is_cut_short in [true, false] {
        let mut hessian = Hessian::GAUSS_NEWTON;
        hessian.adapt(Step::failed(false), &predicting(0.5), false);
        hessian.end_call(is_cut_short);
        assert_eq!(hessian.regularisation() > 0.0, is_cut_short);
    }
}

#[test]
fn slow_progress_near_a_minimum_brings_second_derivatives_while_they_are_convex() {
    let (mut hessian, misfit) =
        (Hessian::GAUSS_NEWTON, Step { reduction_ratio: 1.8, ..Step::WHOLE });
    let adapted = [2e-3, 1e-3].map(|decrease| hessian.adapt(misfit, &predicting(decrease), false));
    assert_eq!((adapted, hessian.exactness()), ([false, true], 1.0));
    let left = [(); 3].map(|()| {
        hessian.reduce_exactness();
        hessian.exactness()
    });
    assert_eq!(left, [0.5, 0.25, 0.0]);
}

#[test]
fn old_factors_begin_a_call_only_after_one_that_they_would_have_settled() {
    for (second_step, serves) in [(1e-3, true), (10.0, false)] {
        let mut reuse = Reuse::NONE;
        reuse.note_step(1, 1e4);
        reuse.note_step(2, second_step);
        assert_eq!(reuse.allowance(1, false, 1.0).is_some(), serves);
        (0..100).for_each(|_| reuse.note_factors(true));
        assert_eq!(reuse.allowance(2, false, 1.0), None);
    }
}
