//! Stability regions.

use crate::common::{assert_near, assert_refused};
use stiff::exponential::Fitted;
use stiff::nalgebra::Complex;
use stiff::prelude::*;
use stiff::stability::Region;
use stiff::{ErrorKind, Tableau};

fn on_ray(degrees: f64, radius: f64) -> Complex<f64> {
    -Complex::new(degrees.to_radians().cos(), degrees.to_radians().sin()) * radius
}

/// Compares the angle with the stability function itself, on a ray at each side of it.
fn check_rays(region: &Region) {
    let holds = |degrees| (-80..160).all(|k| region.contains(on_ray(degrees, 1.03_f64.powi(k))));
    assert!(holds(region.angle() - 0.01) && !holds(region.angle() + 0.05));
}

#[test]
fn bdf_has_its_angles_and_abscissae() {
    let angles = [90.0, 90.0, 86.03, 73.35, 51.84, 17.84];
    let abscissae = [0.0, 0.0, 0.0833, 0.6667, 2.327, 6.075];
    for order in 1..=6 {
        let region = Region::bdf(order).unwrap();
        assert_near(region.angle(), angles[order - 1], 0.005);
        assert_near(region.abscissa(), abscissae[order - 1], 5e-4 * abscissae[order - 1]);
        assert_eq!(region.is_l_stable(), order <= 2);
        if order > 2 {
            check_rays(&region);
        }
        let near_zero = region.stability_function(Complex::new(0.0, 1e-3));
        assert!((near_zero - Complex::new(1e-3_f64.cos(), 1e-3_f64.sin())).norm_sqr() < 1e-12);
    }
    assert_refused(Region::bdf(7), ErrorKind::InvalidInput, "1 to 6");
}

#[test]
fn stability_functions_are_what_a_step_does() {
    sp_system! {
        struct Spiral {
            state x = 1, y = 0;
            der(x) = -2*x - 3*y;
            der(y) = 3*x - 2*y;
        }
    }
    fn check(method: impl Method, region: &Region) {
        let (model, solver) = (Spiral::default(), Solver::new().fixed_step_size(1.0));
        let end = solver.method(method).solve_end(&model, model.initial_state(), 0.0..1.0).unwrap();
        let value = region.stability_function(Complex::new(-2.0, 3.0));
        assert!(crate::common::largest_difference(end.as_slice(), &[value.re, value.im]) < 1e-12);
    }
    check(Radau5, &Region::of(&Radau5).unwrap());
    check(Rodas5P, &Region::of(&Rodas5P).unwrap());
    check(Seulex.order(5), &Region::seulex(5).unwrap());
    check(Fitted::with_weight(0.7), &Region::fitted(0.7).unwrap());
}

#[test]
fn radau_and_rosenbrock_methods_are_l_stable() {
    for region in [
        Region::of(&Radau5),
        Region::of(&Rodas5P),
        Region::of(&Radau9),
        Region::of(&Radau13),
        Region::of(&Rodas3P),
        Region::of(&Rodas4P),
        Region::of(&Rodas6P),
    ] {
        let region = region.unwrap();
        assert!(region.is_l_stable() && region.angle() == 90.0);
    }
}

#[test]
fn seulex_is_nearly_a_stable() {
    assert!(Region::seulex(2).unwrap().is_l_stable());
    for order in 3..=8 {
        let region = Region::seulex(order).unwrap();
        assert!(!region.is_a_stable());
        check_rays(&region);
        let holds = |re| (0..2000).all(|k| region.contains(Complex::new(re, 0.01 * f64::from(k))));
        assert!(holds(-1.01 * region.abscissa()) && !holds(-0.99 * region.abscissa()));
    }
    assert_refused(Region::seulex(9), ErrorKind::InvalidInput, "2 to 8");
}

#[test]
fn tableaux_have_their_angles() {
    // Implicit Euler extrapolated from 1, 2 and 3 steps.
    let mut rows = vec![vec![0.0; 6]; 6];
    let mut weights = Vec::new();
    for (steps, share) in [(1, 0.5), (2, -4.0), (3, 4.5)] {
        let first = weights.len();
        for step in 0..steps {
            rows[first + step][first..=first + step].fill(1.0 / steps as f64);
            weights.push(share / steps as f64);
        }
    }
    let extrapolated = Region::of(&Tableau::new(&rows, &weights).unwrap()).unwrap();
    assert!(!extrapolated.is_a_stable());
    check_rays(&extrapolated);

    let explicit = Region::of(&Tableau::rk4()).unwrap();
    assert_eq!((explicit.angle(), explicit.abscissa()), (0.0, f64::INFINITY));
    assert!(explicit.contains(on_ray(0.0, 2.78)) && !explicit.contains(on_ray(0.0, 2.79)));
    let gauss = Region::of(&Tableau::gauss(3).unwrap()).unwrap();
    assert!(gauss.angle() == 90.0 && !gauss.is_l_stable());
}

#[test]
fn the_fitted_method_is_a_stable_for_decays() {
    for q in [0.0, -1.0, -10.0, -1e6] {
        let region = Region::fitted(Fitted::weight_at(q)).unwrap();
        assert!(region.is_a_stable());
        assert_near(region.stability_function(q.into()).re, q.exp(), 1e-14);
    }
    assert_eq!(Region::fitted(Fitted::weight_at(1.0)).unwrap().angle(), 0.0);
    assert_refused(Region::fitted(f64::NAN), ErrorKind::InvalidInput, "finite");
}

#[test]
fn one_weight_fits_all_decays_best() {
    let worst = |weight| {
        let region = Region::fitted(weight).unwrap();
        let decays = (0..2000).map(|k| -1.01_f64.powi(k));
        decays.map(|q| (region.stability_function(q.into()).re - q.exp()).abs()).fold(0.0, f64::max)
    };
    // From tools/references/exponential.py.
    assert_near(worst(0.8779), 0.1391, 5e-5);
    assert!(worst(0.8778) > worst(0.8779) && worst(0.8780) > worst(0.8779));
}

#[test]
fn tsit5_matches_one_of_its_steps() {
    use stiff::prelude::*;
    sp_system! { struct Decay { state y = 1; der(y) = -y; } }
    let solver = Solver::new().method(Tsit5).fixed_step_size(3.0);
    let step = solver.solve_end(&Decay {}, DecayState { y: 1.0 }, 0.0..3.0).unwrap();
    let region = stiff::stability::Region::of(&Tsit5).unwrap();
    assert!((region.stability_function((-3.0).into()).re - step.y).abs() < 1e-12);
    assert!(!region.contains((-4.0).into()));
}
