//! Models that change between steps and along the horizon.

use mbal::mpc::{Bounds, Integrator, Model, Stage, Terminal, Weights};
use mbal::{Scalar, Status};

use crate::reference;
use crate::support::*;

on_both_solvers!(
    a_changed_model_takes_effect_at_the_next_step,
    weights_and_bounds_can_vary_along_the_horizon
);

fn a_changed_model_takes_effect_at_the_next_step<I: Integrator>() {
    let changes: [fn(&mut Cart<I>); 7] = [
        |_| {},
        |cart| cart.bounds.state_min[1] = -0.3,
        |cart| cart.bounds = cart.bounds.input([-0.5], [0.7]),
        |cart| cart.thrust = 2.5,
        |cart| cart.weights = Weights::new([1e5, 1e4], [1e3]),
        |cart| cart.weights = Weights::new([1e-3, 1e-3], [1e-4]).rest([0.1]),
        |cart| cart.bounds = Bounds::new(),
    ];
    let mut controller = Cart::<I>::new().speed_limit(0.45).controller();
    for (index, change) in changes.into_iter().enumerate() {
        change(controller.model_mut());
        let expected = reference::solve(controller.model(), [1.0, -0.1], &ORIGIN, N).unwrap();
        let solution = controller.step([1.0, -0.1], &ORIGIN).unwrap();
        assert_eq!(solution.status, Status::Solved, "change {index}");
        assert_close(solution.inputs.as_flattened(), &expected, 3e-3);
    }
}

/// A speed limit that tightens along the horizon, and a weight that grows by `growth` a stage.
struct Funnel<I> {
    cart: Cart<I>,
    growth: f32,
}

impl<I: Integrator> Model<2, 1> for Funnel<I> {
    type Integrator = I;

    fn time_step(&self) -> f32 {
        DT
    }

    fn dynamics<S: Scalar>(&self, x: [S; 2], u: [S; 1], stage: Stage) -> [S; 2] {
        self.cart.dynamics(x, u, stage)
    }

    fn weights(&self, stage: Stage) -> Weights<2, 1> {
        // The terminal weight is LQR's for stage N − 1, and the reference's is for stage 0.
        Weights::new([10.0 + self.growth * (stage.index % (N - 1)) as f32, 1.0], [0.1])
    }

    fn terminal(&self) -> Terminal<'_, 2> {
        Terminal::Lqr
    }

    fn bounds(&self, stage: Stage) -> Bounds<2, 1> {
        let limit = 0.6 - 0.05 * stage.index as f32;
        self.cart.bounds.state([-FREE, -limit], [FREE, limit])
    }
}

fn weights_and_bounds_can_vary_along_the_horizon<I: Integrator>() {
    for growth in [0.0, 20.0] {
        let funnel = || Funnel { cart: Cart::<I>::new(), growth };
        let mut controller =
            mbal::mpc::Controller::<_, f32, 2, 1, N>::new(funnel(), mbal::Settings::new());
        fly(&mut controller, [0.6, 0.0], [0.0; 2], 20, |x, solution| {
            assert_eq!(solution.status, Status::Solved);
            assert_close(
                solution.inputs.as_flattened(),
                &reference::solve(&funnel(), x, &ORIGIN, N).unwrap(),
                5e-3,
            );
        });
    }
}
