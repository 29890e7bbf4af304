//! The steady input: within its bounds, for the squared terms too, and from any input at rest.

use mbal::estimate::{Noise, OffsetFree, Prior, Sensors};
use mbal::mpc::{Bounds, Euler, Model, Stage, Term, Weights, advance};
use mbal::{Scalar, Settings};

use crate::hard_cases::assert_near;
use crate::support::FREE;

#[derive(Clone, Copy, Debug)]
enum Law {
    Linear,
    Square,
    Cube,
    Saturating,
    Exponential,
    Product,
}

/// A room that follows its radiator, which has a heater and a cooler. The unknown adds to their heat.
#[derive(Clone, Copy)]
struct Room {
    law: Law,
    weights: Weights<2, 2>,
    bounds: Bounds<2, 2>,
    /// The weight on the room's and the radiator's mean being 3.
    on_mean: f32,
    /// What the room loses, as a share of its temperature's square.
    draught: f32,
    bias: f32,
}

const ROOM: Room = Room {
    law: Law::Linear,
    weights: Weights::new([1.0, 0.0], [0.5; 2]),
    bounds: Bounds::new().input([0.0; 2], [10.0; 2]),
    on_mean: 0.0,
    draught: 0.0,
    bias: 0.0,
};

impl Model<2, 2, 1> for Room {
    type Integrator = Euler;

    fn time_step(&self) -> f32 {
        0.25
    }

    fn dynamics<S: Scalar>(&self, [room, radiator]: [S; 2], u: [S; 2], stage: Stage) -> [S; 2] {
        self.dynamics_with([room, radiator, self.bias.into()], u, stage)
    }

    fn weights(&self, _: Stage) -> Weights<2, 2> {
        self.weights
    }

    fn bounds(&self, _: Stage) -> Bounds<2, 2> {
        self.bounds
    }

    fn terms<S: Scalar>(&self, [room, radiator]: [S; 2], _: [S; 2], _: Stage) -> [Term<S>; 1] {
        [Term::squared((room + radiator) * 0.5 - 3.0, self.on_mean)]
    }
}

impl Sensors<2, 2, 1, 1, 3> for Room {
    fn readings<S: Scalar>(&self, [room, ..]: [S; 3], _: [S; 2]) -> [S; 1] {
        [room]
    }

    fn noise(&self) -> Noise<1, 3> {
        Noise::new([0.1], [0.1; 3])
    }

    fn prior(&self) -> Prior<3> {
        Prior::new([0.0; 3], [1.0; 3])
    }

    fn dynamics_with<S: Scalar>(&self, z: [S; 3], [a, b]: [S; 2], _: Stage) -> [S; 2] {
        let heat = match self.law {
            Law::Linear => a * 3.0 - b * 2.0,
            Law::Square => a * a - b * b,
            Law::Cube => a * a * a,
            Law::Saturating => (a - b).tanh() * 8.0,
            Law::Exponential => (a - 8.0).exp() - b,
            Law::Product => a * b,
        };
        [z[1] - z[0] - z[0].squared() * self.draught, heat + z[2] - z[1]]
    }
}

/// Where the room ends, and the last input, when the controller is told the true state and bias.
fn end(model: Room, bias: f32, target: [f32; 2]) -> (f32, [f32; 2]) {
    let mut controller = OffsetFree::<_, f32, 2, 2, 10, 1, 1, 3>::new(model, Settings::new());
    let (mut x, mut input) = ([0.0; 2], [0.0; 2]);
    for _ in 0..200 {
        input = controller.step([x[0], x[1], bias], &[target]).unwrap().input;
        x = advance(&Room { bias, ..model }, x, input);
    }
    (x[0], input)
}

#[test]
fn only_one_of_a_heater_and_a_cooler_runs() {
    for (bias, wanted) in [(0.0, [2.0, 0.0]), (3.0, [1.0, 0.0]), (10.0, [0.0, 2.0])] {
        let (room, input) = end(ROOM, bias, [6.0, 0.0]);
        assert_near(room, 6.0, 1e-3);
        (0..2).for_each(|i| assert_near(input[i], wanted[i], 1e-3));
    }
}

#[test]
fn a_target_beyond_the_heater_leaves_it_full_on() {
    let (room, input) = end(ROOM, 1.0, [50.0, 0.0]);
    assert_near(room, 31.0, 1e-2);
    (0..2).for_each(|i| assert_near(input[i], [10.0, 0.0][i], 1e-2));
}

#[test]
fn the_squared_terms_count_with_the_weights() {
    // The room and the radiator settle at one temperature: the weighted mean of what each part asks for.
    for (q, on_mean) in [([0.0, 0.0], 1.0), ([1.0, 0.0], 3.0), ([1.0, 2.0], 0.0), ([1.0, 2.0], 1.0)]
    {
        let model = Room { weights: Weights::new(q, [0.5; 2]), on_mean, ..ROOM };
        let best = (q[0] * 6.0 + q[1] * 1.0 + on_mean * 3.0) / (q[0] + q[1] + on_mean);
        assert_near(end(model, -2.0, [6.0, 1.0]).0, best.into(), 1e-3);
    }
}

#[test]
fn it_is_the_nearest_on_a_curve_of_steady_states() {
    // At 4 the radiator is at 5.6, and the curve's slope is 1.8. These targets lie on its normal there.
    for (away, rest) in [(0.5, 0.0), (2.0, 0.0), (2.0, 9.0), (4.0, 0.0)] {
        let weights = Weights::new([1.0; 2], [0.5; 2]).rest([rest, 0.0]);
        let model = Room { weights, draught: 0.1, ..ROOM };
        assert_near(end(model, 1.0, [4.0 + 1.8 * away, 5.6 - away]).0, 4.0, 3e-3);
    }
}

#[test]
fn it_is_found_from_any_rest_however_the_input_enters() {
    use Law::*;
    let free = Bounds::new().input([-FREE; 2], [FREE; 2]);
    for law in [Linear, Square, Cube, Saturating, Exponential, Product] {
        for (rest, bounds) in [
            ([0.0; 2], ROOM.bounds),
            ([0.0; 2], free),
            ([9.0, 0.0], ROOM.bounds),
            ([-30.0, 5.0], ROOM.bounds),
        ] {
            let model = Room { law, weights: ROOM.weights.rest(rest), bounds, ..ROOM };
            let (room, input) = end(model, 1.0, [5.0, 0.0]);
            assert!((room - 5.0).abs() < 5e-3, "{law:?} from {rest:?}: {room}, with {input:?}");
        }
    }
}
