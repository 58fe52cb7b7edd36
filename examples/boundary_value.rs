//! A boundary layer, an interior layer and a nonlinear layer, beside their closed forms.

use stiff::boundary_value::Collocation;
use stiff::prelude::*;

sp_system! {
    /// eps u'' + (1 + eps) u' + u = 0.
    struct Layer {
        epsilon eps = 1e-6;
        slow u;
        fast slope;
        der(u) = slope;
        eps * der(slope) = -(1 + eps)*slope - u;
    }
}

sp_system! {
    /// eps u'' + x u' = 0; the independent variable is always `t`.
    struct TurningPoint {
        epsilon eps = 1e-10;
        slow u;
        fast slope;
        der(u) = slope;
        eps * der(slope) = -t*slope;
    }
}

sp_system! {
    /// eps u'' + u u' = 0.
    struct Burgers {
        epsilon eps = 1e-10;
        slow u;
        fast slope;
        der(u) = slope;
        eps * der(slope) = -u*slope;
    }
}

fn show(problem: &str, eps: f64, intervals: usize, x: f64, computed: f64, expected: f64) {
    println!(
        "{problem:<16} {eps:>6.0e} {intervals:>9} {x:>10.3e} {computed:>13.10} {expected:>13.10}"
    );
}

fn main() -> Result<(), Box<dyn std::error::Error>> {
    let solver = Collocation::new().rtol(1e-8).atol(1e-8);
    println!("{:<16} {:>6} intervals {:>10} {:>13} {:>13}", "", "eps", "x", "computed", "expected");

    for eps in [1e-2, 1e-6, 1e-10] {
        let model = Layer { eps };
        let profile = solver.solve(&model, model.initial_state(), 0.0..1.0, |left, right| {
            [left.u, right.u - 1.0]
        })?;
        let shape = |x: f64| (-x).exp() - (-x / eps).exp();
        for x in [eps, 0.5] {
            let (computed, expected) = (profile.at(x)?.u, shape(x) / shape(1.0));
            show("boundary layer", eps, profile.intervals(), x, computed, expected);
        }
    }

    // u = erf(x / √(2 eps)), and erf(1) = 0.8427007929.
    let model = TurningPoint::default();
    let profile = solver.solve(&model, model.initial_state(), -1.0..1.0, |left, right| {
        [left.u + 1.0, right.u - 1.0]
    })?;
    let x = (2.0 * model.eps).sqrt();
    show("interior layer", model.eps, profile.intervals(), x, profile.at(x)?.u, 0.8427007929);

    // u = tanh(x / (2 eps)).
    let model = Burgers::default();
    let profile = solver
        .solve(&model, model.initial_state(), 0.0..1.0, |left, right| [left.u, right.u - 1.0])?;
    let x = model.eps;
    show("nonlinear layer", model.eps, profile.intervals(), x, profile.at(x)?.u, 0.5_f64.tanh());

    let mut plot = stiff::Plot::new("x", "u");
    for eps in [1e-1, 2e-2, 1e-3] {
        let model = Layer { eps };
        let profile = solver.solve(&model, model.initial_state(), 0.0..1.0, |left, right| {
            [left.u, right.u - 1.0]
        })?;
        let points = stiff::grid(0.0..1.0, 5e-4)?.into_iter().map(|x| Ok((x, profile.at(x)?.u)));
        plot =
            plot.curve(&format!("eps = {eps}"), points.collect::<Result<Vec<_>, stiff::Error>>()?);
    }
    plot.save("boundary_layer.svg")?;
    println!("wrote boundary_layer.svg");
    Ok(())
}
