//! The published problems in `../shared/problems`. Where that folder is absent, these tests skip.

use std::path::Path;

use mbal::Status;
use mbal_sim::problem::{Collection, MethodName, Options};

fn collection() -> Option<Collection> {
    let folder = Path::new(env!("CARGO_MANIFEST_DIR")).join("../../shared/problems");
    if !folder.is_dir() {
        eprintln!("skipped: there is no {}", folder.display());
        return None;
    }
    Some(Collection::read(&folder).unwrap())
}

#[test]
fn the_default_method_solves_them_in_few_iterations() {
    let Some(collection) = collection() else { return };
    assert_eq!(collection.entries.len(), 82);
    let double = collection.score(&Options::default()).unwrap();
    assert!(double.solved >= 81 && double.iterations <= 12, "{double:?}");
    let single = collection.score_in_f32(&Options::default()).unwrap();
    assert!(single.solved >= 80, "{single:?}");
}

#[test]
fn each_family_of_methods_solves_most_of_them() {
    let Some(collection) = collection() else { return };
    use MethodName::*;
    for method in [Mbal, LagrangianBarrier, RescalingExp, Penalty, LogBarrier, AugmentedLagrangian]
    {
        let mut options = Options::default();
        options.method = method;
        let score = collection.score(&options).unwrap();
        assert!(score.solved >= 78, "{method:?}: {score:?}");
    }
}

#[test]
fn from_moved_starts_what_is_called_solved_is_feasible_and_no_better_than_the_optimum() {
    let Some(collection) = collection() else { return };
    let (mut runs, mut solved) = (0, 0);
    for (problem, reference) in &collection.entries {
        for seed in 1..=3 {
            let mut problem = problem.clone();
            for (j, start) in problem.starts_mut().enumerate() {
                *start += 0.5 * start.abs().max(1.0) * ((seed * 37 + j * j * 11) as f64).sin();
            }
            let outcome = problem.solve(&Options::default()).unwrap();
            runs += 1;
            if outcome.status == Status::Solved {
                solved += 1;
                let floor = reference.objective - 1e-5 * reference.objective.abs().max(1.0);
                assert!(
                    outcome.violation <= 1e-8 && outcome.objective >= floor,
                    "{}",
                    problem.name
                );
            }
        }
    }
    assert!(solved * 100 >= runs * 97, "{solved} of {runs}");
}
