//! What the macro derives: blocks, several scales, and mass matrices that are not diagonal.

use crate::common::{assert_near, assert_says, declared, largest_difference};
use crate::models::*;
use stiff::prelude::*;

sp_system! {
    /// After Xiao: `x = cos t`, `y = sin t` and `z = exp(-t)` for all epsilons.
    struct ThreeScales {
        epsilon eps1 = 1e-6, eps2 = 1e-3;
        param l = 1e6, k = 0;
        slow x = 1;
        fast y = 0, z = 1;
        let c = cos(t), s = sin(t), e = exp(-t);
        der(x) = -l*(x^3 + x - c^3 - c) + y*z - s*e - s;
        eps1 * der(y) = x^2 - c^2 + s^3 + s - y^3 - y - k*(z - e) + eps1*c;
        eps1 * eps2 * der(z) = x*y - c*s + e^3 + e - z^3 - z - eps1*eps2*e;
    }
}

#[test]
fn three_scales_reduce_one_at_a_time() {
    let exact = [1.0_f64.cos(), 1.0_f64.sin(), (-1.0_f64).exp()];
    for k in [0.0, 0.5] {
        let model = ThreeScales { k, ..Default::default() };
        let (start, fastest) = (model.initial_state(), model.reduced_fastest());
        let ends = [
            implicit().solve_end(&fastest, start, 0.0..1.0),
            implicit().solve_end(&fastest.reduced(), start, 0.0..1.0),
        ];
        let errors = ends.map(|end| largest_difference(end.unwrap().as_slice(), &exact));
        println!("k = {k}: {errors:?}");
        assert!(errors.iter().all(|&error| error < 1e-9));
    }
    // The middle scale keeps its layer until it is reduced too.
    let (model, off) = (ThreeScales::default(), [1.0, 0.5, 0.0].into());
    let (partly, wholly) =
        (model.reduced_fastest().project(0.0, &off), model.reduced().project(0.0, &off));
    assert!(largest_difference(wholly.unwrap().as_slice(), &[1.0, 0.0, 1.0]) < 1e-12);
    let partly = partly.unwrap();
    assert_eq!(partly.y, 0.5);
    assert_near(partly.z.powi(3) + partly.z, 2.5, 1e-14);
    let start = [1.0, 0.5, partly.z].into();
    let full = implicit().solve_end(&model, start, 0.0..1e-6).unwrap();
    assert_near(
        implicit().solve_end(&model.reduced_fastest(), start, 0.0..1e-6).unwrap().y,
        full.y,
        1e-7,
    );
}

sp_system! {
    /// Hairer and Wanner's amplifier, section VI.1. `M` has rank 3.
    struct Amplifier {
        param ub = 6, r0 = 1000, r = 9000, c1 = 1e-6, c2 = 2e-6, c3 = 3e-6;
        state u1 = 0, u2 = ub/2, u3 = ub/2, u4 = ub, u5 = 0;
        let ue = 0.4*sin(200*pi*t), cur = 1e-6*(exp((u2 - u3)/0.026) - 1);
        (ue - u1)/r0 + c1*(der(u2) - der(u1)) = 0;
        (ub - 2*u2)/r + c1*(der(u1) - der(u2)) - 0.01*cur = 0;
        cur - u3/r - c2*der(u3) = 0;
        (ub - u4)/r + c3*(der(u5) - der(u4)) - 0.99*cur = 0;
        -u5/r + c3*(der(u4) - der(u5)) = 0;
    }
}

#[test]
fn the_amplifier_has_a_state_space_form() {
    let (model, start) = declared::<Amplifier>();
    // From tools/references/trajectories.py.
    let reference = [-0.02226709314, 3.06870889973, 2.89834944885, 1.49943880269, -1.73505664412];
    let run = explicit().rtol(1e-9).atol(1e-9).solve(&model.reduced(), start, 0.0..0.2).unwrap();
    let error = largest_difference(run.last().as_slice(), &reference);
    println!("{error:e}, {:?}", run.stats());
    assert!(error < 1e-8);
    let rates = model.rhs(0.1234, &run.at(0.1234).unwrap());
    assert_near((rates[0] + rates[1]).abs() + (rates[3] + rates[4]).abs(), 0.0, 1e-16);
    let open = Amplifier { c2: 0.0, ..model }.reduced();
    assert_says(&open.project(0.0, &start).unwrap_err(), "derivative of `u3`");
    assert_says(&explicit().solve_end(&model, start, 0.0..0.2).unwrap_err(), "singular");
    assert_says(&model.equations_text(), "der(u1) - der(u2) = ");
}

sp_system! {
    /// Blocks of two, three and seven linear equations, each fed by the one before. At rest
    /// `a = (y, 0)`, `b = (y, 2y, 3y)` and `c[i] = 3y (i + 1)/8`.
    struct Chain {
        epsilon eps = 1e-8;
        slow y = 1;
        fast c[7], b[3], a[2];
        der(y) = -c[3];
        eps * der(a[0]) = a[1];
        eps * der(a[1]) = y - a[0] - a[1];
        eps * der(b[0]) = b[1] - 2*a[0];
        eps * der(b[1]) = b[2] - 3*a[0];
        eps * der(b[2]) = 16*a[0] - b[0] - 3*b[1] - 3*b[2];
        for i in 0..7 {
            eps * der(c[i]) = if i == 0 { 0 } else { c[i - 1] } - 2*c[i] + if i == 6 { b[2] } else { c[i + 1] };
        }
    }
}

sp_system! {
    /// Closed form throughout, in coordinates that mix the variables, and with a pivot that is zero.
    /// The total `u + v` decays as `exp(-t)`.
    struct Mixed {
        epsilon eps = 1e-8;
        state u = 1, v = 2;
        algebraic p[3];
        der(u) + der(v) = -p[0];
        eps * (der(u) - 2*der(v)) = 2*v - u;
        t * p[0] + p[1] + p[2] = t * (u + v) + 3;
        p[0] + p[1] - p[2] = u + v - 1;
        p[0] + 2*p[1] + 5*p[2] = u + v + 12;
    }
}

#[test]
fn linear_blocks_are_solved_in_order() {
    let (model, start) = declared::<Chain>();
    let end = explicit().solve_end(&model.reduced(), start, 0.0..1.0).unwrap();
    let y = (-1.5_f64).exp();
    let expected = [y, y, 2.0 * y, 3.0 * y, 0.375 * y];
    assert!(
        largest_difference(&[end.y, end.a[0], end.b[1], end.b[2], end.c[0]], &expected) < 1e-10
    );

    let (model, start) = declared::<Mixed>();
    let run = implicit().solve(&model.reduced(), start, 0.0..0.5).unwrap();
    for t in [0.0, 0.123, 0.5] {
        let decay = f64::exp(-t);
        let expected = [2.0 * decay, decay, 3.0 * decay, 1.0, 2.0];
        assert!(largest_difference(run.at(t).unwrap().as_slice(), &expected) < 1e-10);
    }
}

#[test]
fn the_reduction_is_shown() {
    let model = MichaelisMenten::default();
    assert_says(&model.equations_text(), "Reduced model, eps = 0:\nder(y) = ");
    assert_says(&model.equations_text(), "\nz = y / (y + kappa)");
    assert_says(&model.equations_latex(), "z &= \\frac{y}{y + {\\kappa}}");
    assert_says(&VanDerPol::default().equations_text(), "\n0 = y - (z^3 / 3 - z)");
    assert_says(&ThreeScales::default().equations_text(), "Reduced model, eps2 = 0:");
}
