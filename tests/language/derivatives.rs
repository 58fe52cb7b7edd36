use crate::support::{assert_close, assert_derivatives, solved};
use stiff::prelude::*;

fn product(a: f64, b: f64) -> f64 {
    a * b * b
}
fn by_first(_: f64, b: f64) -> f64 {
    b * b
}
fn by_second(a: f64, b: f64) -> f64 {
    2.0 * a * b
}

#[test]
fn every_operation_matches_dual_numbers_and_differences() {
    sp_system! {
        struct Everything {
            param p = 1.7;
            state u[12];
            #[cubic]
            table data = [(0, 1), (0.4, 2), (0.7, 2.5), (2, 0)];
            extern fn outside(a, b) = product, derivative = (by_first, by_second);
            let a = u[0] * t, b = u[1] / p + u[2] / 4, c = u[3] - u[4] * t;
            der(u[0]) = exp(a) + expm1(b) * ln(a) - ln1p(b);
            der(u[1]) = log10(a) * log2(b) + sqrt(a) / cbrt(c);
            der(u[2]) = sin(a) * cos(b) + tan(c);
            der(u[3]) = asin(a) * acos(b) + atan(c) + atan2(a, c);
            der(u[4]) = sinh(a) * cosh(b) + tanh(c);
            der(u[5]) = asinh(c) * acosh(1 + a) + atanh(b) + hypot(a, c);
            der(u[6]) = abs(c) * sign(c) + min(a, b) * max(a, c) + clamp(c, -b, a);
            der(u[7]) = floor(5*a) * b + ceil(5*b) * c + (3*c) % b;
            der(u[8]) = a^b + a^p + p^c + c^5 + b^-3 + a^1.5;
            der(u[9]) = if a < b { a * c } else if c > 0 { -b } else { u[9]^2 };
            der(u[10]) = data(a) * data(2*t - 0.5) + outside(b, c);
            der(u[11]) = (t % 0.3) * abs(t - 0.5) * min(t, 0.7) * a / (1 + exp(-c/a));
        }
    }
    let mut random = fastrand::Rng::with_seed(1);
    for _ in 0..50 {
        let [t, values @ ..] = [(); 13].map(|()| 0.2 + 0.7 * random.f64());
        assert_derivatives(&Everything::default(), t, &values.into());
    }
}

#[test]
fn a_dead_branch_leaks_nothing() {
    sp_system! {
        struct Guarded {
            param p = 0;
            state x = -1, y;
            der(x) = x * if x > 0 { sqrt(x) * ln(x) } else { 2 * x };
            der(y) = 3 * if p != 0 { y/p + x * ln(p) } else { y } + max(x, ln(y));
        }
    }
    let model = Guarded::default();
    let start = model.initial_state();
    assert_eq!(model.rhs(0.0, &start).as_slice(), [2.0, -1.0]);
    assert_eq!(model.jacobian(0.0, &start).as_slice(), [-4.0, 1.0, 0.0, 3.0]);
}

#[test]
fn smooth_functions_have_their_slopes_where_a_factor_is_infinite() {
    sp_system! {
        struct Origin {
            param one = 1, n = 2.5, zero = 0;
            state x, u[10];
            der(x) = x * sqrt(x^2 + u[0]^2) + x * hypot(x, u[0]);
            der(u[0]) = x^one;
            der(u[1]) = x^n + x^zero + x^(2 + u[0]);
            der(u[2]) = x * sqrt(x) + cbrt(x)^4 + abs(x)^1.5;
            der(u[3]) = 1/(1 + exp(1000 + x));
            der(u[4]) = exp(-1/x^2);
            der(u[5]) = 1/(1 + (1/x)^n);
            der(u[6]) = tanh(exp(1000 + x)) + atan(1/x^2);
            der(u[7]) = x^2 * atan2(x, u[0]);
            der(u[8]) = x * acos(1 - x);
            der(u[9]) = (1 + exp(1000 + x))^-2 + 1/cosh(1000 + x);
        }
    }
    let model = Origin::default();
    let mut jacobian = model.jacobian(0.0, &model.initial_state());
    jacobian[(1, 0)] -= 1.0;
    assert!(jacobian.iter().all(|&entry| entry == 0.0), "{jacobian}");
}

#[test]
fn quadratic_drag_starts_from_rest() {
    sp_system! {
        struct Drag {
            state p, q;
            let s = sqrt(p^2 + q^2);
            der(p) = 1 - s*p;
            der(q) = -s*q;
        }
    }
    assert_close(solved(&Drag {}, 1.0).as_slice(), &[1f64.tanh(), 0.0], 1e-8);
}
