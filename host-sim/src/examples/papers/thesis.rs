//! The thesis's worked examples, against their closed forms.

use super::problems::Example::{self, Ellipse, Line, Quartic, Ray};
use super::{Exhibit, Method, Record, observe, table};
use crate::plot::{Figure, Panel};

/// The values of the thesis's parameter μ that are tried.
pub const MUS: [f32; 5] = [1.0, 10.0, 100.0, 1000.0, 10000.0];

/// A quantity that the thesis gives as a function of μ.
pub struct Worked {
    /// Which example it is.
    pub name: &'static str,
    /// The closed form, as text.
    pub formula: &'static str,
    /// The closed form.
    pub expected: fn(f64) -> f64,
    /// What the solver gives.
    pub computed: fn(f32) -> f64,
}

/// The minimiser at a fixed k. The thesis's penalty μ·g² is k·g²/2 with k = 2μ.
fn minimiser(example: Example, method: Method<f64>, k: f32) -> Record {
    *observe(example, method.fixed(), k, 1e-14).last().expect("the observer sees the start")
}

/// The examples. The first four are the ones that are plotted.
pub const WORKED: [Worked; 7] = [
    Worked {
        name: "2.1.1, penalty",
        formula: "x = 2 − 1/(2μ)",
        expected: |mu| 2.0 - 0.5 / mu,
        computed: |mu| minimiser(Ray, Method::penalty(), 2.0 * mu).x[0],
    },
    Worked {
        name: "§2.2, inverse barrier",
        formula: "x = 2 + √(1/μ)",
        expected: |mu| 2.0 + mu.recip().sqrt(),
        computed: |mu| minimiser(Ray, Method::inverse_barrier(), mu).x[0],
    },
    Worked {
        name: "2.1.2, penalty",
        formula: "x = 2μ/(2 + 3μ)",
        expected: |mu| 2.0 * mu / (2.0 + 3.0 * mu),
        computed: |mu| minimiser(Ellipse, Method::penalty(), 2.0 * mu).x[0],
    },
    Worked {
        name: "2.2.1, log barrier",
        formula: "x = (1 + √(1 + 3/μ))/3",
        expected: |mu| (1.0 + (1.0 + 3.0 / mu).sqrt()) / 3.0,
        computed: |mu| minimiser(Ellipse, Method::log_barrier(), mu).x[0],
    },
    Worked {
        name: "2.1.3, penalty",
        formula: "condition = (3 + 2μ + r)/(3 + 2μ − r), r = √(4μ² + 1)",
        expected: |mu| {
            let (middle, spread) = (3.0 + 2.0 * mu, (4.0 * mu * mu + 1.0).sqrt());
            (middle + spread) / (middle - spread)
        },
        computed: |mu| minimiser(Ellipse, Method::penalty(), 2.0 * mu).condition(2),
    },
    Worked {
        name: "3.1.1, augmented Lagrangian",
        formula: "x = ½ for every μ",
        expected: |_| 0.5,
        computed: |mu| minimiser(Line, Method::augmented_lagrangian(), mu).x[0],
    },
    Worked {
        name: "3.1.2, augmented Lagrangian",
        formula: "x = ±1/(2√μ) at the exact multiplier",
        expected: |mu| 0.5 / mu.sqrt(),
        // The multiplier starts at zero, which is exact, so this is the first minimiser.
        computed: |mu| {
            let method = Method::augmented_lagrangian().fixed().inexactness(0.0);
            let records = observe::<f64>(Quartic, method, mu, 1e-14);
            let first = records.iter().take_while(|record| record.updates == 0).last();
            first.expect("the observer sees the start").x[0].abs()
        },
    },
];

impl Worked {
    /// The largest relative error over [`MUS`].
    pub fn error(&self) -> f64 {
        let errors = MUS.map(|mu| ((self.computed)(mu) / (self.expected)(mu.into()) - 1.0).abs());
        errors.into_iter().max_by(f64::total_cmp).unwrap_or_default()
    }
}

pub(super) fn exhibit() -> Exhibit {
    let panel = |title, examples: &[Worked]| {
        examples.iter().fold(Panel::new(title).x_label("μ").log_x(), |panel, worked| {
            let curve = (0..=80).map(|i| 10f64.powf(f64::from(i) / 20.0));
            panel
                .dashes("", curve.map(|mu| (mu, (worked.expected)(mu))))
                .dots(worked.name, MUS.map(|mu| (mu.into(), (worked.computed)(mu))))
        })
    };
    let figure =
        Figure::new("The thesis's examples: x at the solver's minimisers, on the closed forms")
            .row([
                panel("Minimise x subject to x ≥ 2", &WORKED[..2]),
                panel("Minimise x² + 2y² subject to x + y ≥ 1", &WORKED[2..4]),
            ]);
    let rows =
        WORKED.iter().map(|w| vec![w.name.into(), w.formula.into(), format!("{:.0e}", w.error())]);
    Exhibit {
        name: "thesis",
        figure,
        table: table(&["Example", "Closed form", "Largest relative error"], rows),
    }
}
