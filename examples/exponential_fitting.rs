//! Three exponentially fitted methods, each on a stiff problem with a known solution.

use stiff::exponential::{Adams, Exprb43, Fitted};
use stiff::prelude::*;

sp_system! {
    /// A layer of width `eps`: x = 2.5 - 3.5 exp(-(t + t²/2) / eps).
    struct Relaxation {
        epsilon eps = 0.003125;
        fast x = -1;
        eps * der(x) = (1 + t) * (2.5 - x);
    }
}

sp_system! {
    /// Kaps's problem: y = exp(-t) and z = exp(-2t), whatever `eps`.
    struct Kaps {
        epsilon eps = 1e-6;
        slow y = 1;
        fast z = 1;
        der(y) = z - y - y^2;
        eps * der(z) = y^2 - (1 + 2*eps)*z;
    }
}

sp_system! {
    /// All of its stiffness is in the linear terms: u = sin t and v = cos t.
    struct Semilinear {
        state u = 0, v = 1;
        der(u) = -2*u + v + 2*sin(t) + u^2 + v^2 - 1;
        der(v) = 998*u - 999*v + 999*(cos(t) - sin(t)) + u*v - sin(t)*cos(t);
    }
}

fn show(what: &str, computed: f64, expected: f64) {
    println!("{what:<40} {computed:>14.10} {expected:>14.10}");
}

fn main() -> Result<(), stiff::Error> {
    println!("{:<40} {:>14} {:>14}", "", "computed", "expected");
    show("fitted weight at q = -1", Fitted::weight_at(-1.0), 0.581976706869);
    show("fitted weight at q = -10", Fitted::weight_at(-10.0), 0.900045401991);

    let solver = Solver::new().rtol(1e-9).atol(1e-12);
    let (model, t) = (Relaxation::default(), 0.01);
    let end = solver.method(Fitted::new()).solve_end(&model, model.initial_state(), 0.0..t)?;
    let exact = 2.5 - 3.5 * (-(t + t * t / 2.0) / model.eps).exp();
    show("Liniger-Willoughby, x(0.01)", end.x, exact);

    let model = Kaps::default();
    let twenty_steps = solver.method(Exprb43).fixed_step_size(0.05);
    let end = twenty_steps.solve_end(&model, model.initial_state(), 0.0..1.0)?;
    show("exprb43 in 20 steps, y(1)", end.y, (-1.0_f64).exp());
    show("exprb43 in 20 steps, z(1)", end.z, (-2.0_f64).exp());

    let model = Semilinear::default();
    let run = solver.method(Adams::implicit(4)).solve(&model, model.initial_state(), 0.0..1.0)?;
    show("exponential Adams, u(0.5) between steps", run.at(0.5)?.u, 0.5_f64.sin());
    show("exponential Adams, v(1)", run.last().v, 1.0_f64.cos());
    Ok(())
}
