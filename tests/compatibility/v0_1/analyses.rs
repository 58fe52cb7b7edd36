//! Tableaux, arc length, boundary values, averaging, time scales, recurrences and stability.

use super::solving::{END, Kaps};
use super::{Outcome, near};
use stiff::exponential::{Adams, Fitted, linear_part, phi, phi_matrix};
use stiff::nalgebra::{Complex, DMatrix};
use stiff::prelude::*;
use stiff::stability::Region;
use stiff::time_scales::{TimeScales, extrapolate};
use stiff::{ArcLength, ConvergenceStudy, RungeKutta, Tableau};

sp_system! { struct Decay { state y = 1; der(y) = -y; } }

#[test]
fn tableaux_and_stability() -> Outcome {
    let named = [
        Tableau::radau_iia(2)?,
        Tableau::radau_ia(2)?,
        Tableau::lobatto_iiic(2)?,
        Tableau::sdirk4(),
        Tableau::rk4(),
        Tableau::explicit_euler(),
    ];
    assert_eq!(named.map(|tableau| tableau.order()), [3, 3, 2, 4, 4, 1]);
    let euler = Tableau::new(&[[1.0]], &[1.0])?;
    assert_eq!(
        (euler.stages(), euler.stage_order(), euler.nodes(), euler.weights()),
        (1, 1, &[1.0][..], &[1.0][..])
    );
    assert_eq!(euler.matrix(), Tableau::implicit_euler().matrix());
    assert!(
        euler.is_a_stable()
            && euler.is_l_stable()
            && euler.is_algebraically_stable()
            && euler.is_stiffly_accurate()
    );
    assert_eq!(
        euler.embedding_orders().map(|orders| (orders.slow, orders.fast)),
        Some((1, Some(1)))
    );
    near(euler.stability_at_infinity(), 0.0);

    let minus_one = Complex::new(-1.0, 0.0);
    near(
        Region::of(&euler)?.stability_function(minus_one).re,
        euler.stability_function(minus_one).re,
    );
    assert!(
        Region::of(&Rodas5P)?.is_l_stable()
            && Region::fitted(0.5)?.is_a_stable()
            && Region::seulex(2)?.contains(minus_one)
    );
    assert!(Region::bdf(3)?.angle() > 0.0 && Region::bdf(3)?.abscissa() != 0.0);

    let study = ConvergenceStudy::run([0.02, 0.01], |size| {
        let solver = Solver::new().method(RungeKutta::new(euler.clone())).fixed_step_size(size);
        Ok(solver.solve_end(&Decay {}, DecayState { y: 1.0 }, 0.0..1.0)?.y - END)
    })?;
    assert_eq!(
        (study.order().round(), study.values().len(), study.errors().len(), study.orders().len()),
        (1.0, 2, 2, 1)
    );
    Ok(())
}

#[test]
fn arc_length() -> Outcome {
    let start = DecayState { y: 1.0 };
    let arc = ArcLength::new(&Decay {}).weights(start).time_weight(1.0).max_length(9.0);
    let curve = Solver::new().trace(&arc, start, 0.0..1.0)?;
    near(curve.last().y, END);
    near(curve.at_length(curve.length())?.0, curve.end_time());
    assert_eq!([curve.times().len(), curve.states().len()], [curve.lengths().len(); 2]);
    assert!(curve.stats().accepted_steps > 0);
    Ok(())
}

#[test]
fn exponential_methods() -> Outcome {
    let solver = Solver::new().fixed_step_size(1e-3);
    for method in
        [Fitted::new(), Fitted::at_rate(-1.0), Fitted::with_weight(Fitted::weight_at(-1e-3))]
    {
        near(solver.method(method).solve_end(&Decay {}, DecayState { y: 1.0 }, 0.0..1.0)?.y, END);
    }
    near(
        solver.method(Adams::explicit(2)).solve_end(&Decay {}, DecayState { y: 1.0 }, 0.0..1.0)?.y,
        END,
    );
    near(phi_matrix(1, &linear_part(&Decay {}, 0.0)?)?[(0, 0)], 1.0 - END);
    near(phi(0, -1.0), END);
    Ok(())
}

#[test]
fn boundary_values() -> Outcome {
    use stiff::boundary_value::Collocation;
    sp_system! { struct Layer { epsilon eps = 1e-3; slow u; fast slope; der(u) = slope; eps * der(slope) = -slope; } }
    let model = Layer::default();
    let solver = Collocation::new()
        .rtol(1e-7)
        .atol(1e-7)
        .stages(4)
        .max_intervals(500)
        .continuation_from(0.1);
    let profile = solver
        .solve(&model, model.initial_state(), 0.0..1.0, |left, right| [left.u, right.u - 1.0])?;
    near(profile.at(1e-3)?.u, 1.0 - END);
    assert_eq!([profile.mesh().len(), profile.states().len()], [profile.intervals() + 1; 2]);
    let again = Collocation::new().fixed_mesh(profile.mesh());
    near(
        again
            .solve(&model, model.initial_state(), 0.0..1.0, |left, right| [left.u, right.u - 1.0])?
            .at(0.5)?
            .u,
        1.0,
    );
    Ok(())
}

#[test]
fn averaging() -> Outcome {
    use stiff::averaging::Averaged;
    sp_system! {
        struct Damped { epsilon eps = 1e-6; fast q = 1, p; der(q) = p/eps; der(p) = -q/eps - p^3 * 4/3; }
    }
    let model = Damped::default();
    let averaged =
        Averaged::with_period(&model, Averaged::new(&model)?.period())?.order(2).inner_steps(16);
    let end = averaged.restore(
        0.0,
        1.0,
        &Solver::new().solve_end(&averaged, model.initial_state(), 0.0..1.0)?,
    )?;
    near(end.q.hypot(end.p), 0.5f64.sqrt());

    let (turn, drift) =
        (DMatrix::from_row_slice(1, 1, &[-1.0]), DMatrix::from_row_slice(1, 1, &[1.0]));
    let recurrence = stiff::recurrence::Recurrence::new(&turn, &drift)?;
    near(recurrence.mean()[(0, 0)], -1.0);
    near(recurrence.averaged(1e-3, &[1.0], 1000)?[0], END);
    Ok(())
}

#[test]
fn time_scales() -> Outcome {
    let model = Kaps { eps: 1e-4 };
    let start = model.initial_state();
    let scales = TimeScales::new(&model, 0.0, &start)?;
    assert_eq!((scales.fast_names(), scales.fast_variables()), (vec!["z".to_owned()], &[1][..]));
    assert_eq!((scales.eigenvalues().len(), scales.fast_shares().len()), (2, 2));
    assert!(scales.epsilon() < 1e-3 && scales.gap() > 1e3);
    near(TimeScales::with_fast_modes(&model, 0.0, &start, 1)?.project(0.0, &start)?.z, 1.0);
    let end =
        extrapolate(&Solver::new(), |eps| Kaps { eps }, start, 0.0..1.0, &[0.02, 0.01], 1e-4)?;
    near(end.state().y + end.correction().y, END);
    Ok(())
}
