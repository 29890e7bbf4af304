//! A scenario's random start and disturbances.

use fastrand::Rng;

use super::Task;
use crate::simulation::Disturbances;

/// The most sensor noise, as a share of the spread of starts.
const NOISE: f64 = 0.02;
const PUSHES: usize = 2;
/// The longest delay, as a share of the period. The controller is not told of it.
const DELAY: f64 = 0.2;
/// The most by which the actuators are stronger or weaker than the model's.
const GAIN_ERROR: f64 = 0.1;

/// The start and the disturbances that a seed stands for.
pub(super) fn draw(task: &Task, period: f64, seed: u64) -> (Vec<f64>, Disturbances) {
    let random = &mut Rng::with_seed(seed);
    let within = |random: &mut Rng, size: &f64| size * (2.0 * random.f64() - 1.0);
    let start =
        task.start.iter().zip(&task.spread).map(|(x, size)| x + within(random, size)).collect();
    // Pushes end early enough for the last state to show whether the robot recovered.
    let mut push = |_| {
        let step = random.usize(..task.steps * 2 / 3);
        (step, task.push.iter().map(|size| within(random, size)).collect())
    };
    let pushes = (0..PUSHES).map(&mut push).collect();
    let noise = NOISE * random.f64();
    let disturbances = Disturbances {
        noise: task
            .spread
            .iter()
            .zip(&task.push)
            .map(|(spread, push)| noise * spread.max(*push))
            .collect(),
        seed: random.u64(..),
        pushes,
        delay: DELAY * period * random.f64(),
        gains: vec![1.0 + within(random, &GAIN_ERROR); task.inputs],
    };
    (start, disturbances)
}
