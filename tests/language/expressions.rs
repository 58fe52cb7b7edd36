use crate::support::assert_close;
use stiff::prelude::*;

const GRAVITY: f64 = 9.81;

/// Evaluates each formula at run time, with `x = -3` and `y = 0.4`, and again folded by the macro.
macro_rules! assert_values {
    ($x:ident, $y:ident; $([$($formula:tt)*] => $expected:expr,)*) => {{
        let expected = [$($expected),*];
        sp_system! {
            struct Evaluated {
                state $x = -3, $y = 0.4;
                der($x) = 0;
                der($y) = 0;
                output values[0 $(+ 1 + 0 * if false { $($formula)* } else { 0 })*] = [$($($formula)*),*];
            }
        }
        sp_system! {
            struct Folded {
                const $x = -3, $y = 0.4;
                state unused;
                der(unused) = 0;
                output values[0 $(+ 1 + 0 * if false { $($formula)* } else { 0 })*] = [$($($formula)*),*];
            }
        }
        let (evaluated, folded) = (Evaluated {}, Folded {});
        assert_close(&evaluated.outputs(0.0, &evaluated.initial_state()).values, &expected, 1e-15);
        assert_close(&folded.outputs(0.0, &folded.initial_state()).values, &expected, 1e-15);
    }};
}

#[test]
fn precedence_is_that_of_mathematics() {
    assert_values! { x, y;
        [-x^2] => -9.0,
        [x^3/3] => -9.0,
        [2^x^2] => 512.0,
        [x^-2] => 1.0 / 9.0,
        [x^65] => (-3f64).powf(65.0),
        [1/x/2] => -1.0 / 6.0,
        [1 - x - 2] => 2.0,
        [2*-x] => 6.0,
        [-x.abs()] => -3.0,
        [x % 2] => -1.0,
        [7 % x * 2] => 2.0,
        [2. + 1e-1 + 1_000 + 2.0_f64 + 0x10] => 1020.1,
        [1 + if x > 0 { 1 } else if x == -3 && !(y >= 1) { 2 } else { 3 } * 2] => 5.0,
        [if x != -3 || y <= 0.4 && x<-4 { 1 } else { 0 }] => 0.0,
        [pi * self::GRAVITY + std::f64::consts::E] => std::f64::consts::PI * GRAVITY + 1f64.exp(),
    }
}

#[test]
fn functions_are_those_of_rust() {
    let (x, y) = (-3f64, 0.4f64);
    assert_values! { x, y;
        [exp(y)] => y.exp(),
        [expm1(y) + y.exp_m1()] => 2.0 * y.exp_m1(),
        [ln(y)] => y.ln(),
        [ln1p(y) + y.ln_1p()] => 2.0 * y.ln_1p(),
        [log10(y)] => y.log10(),
        [log2(y)] => y.log2(),
        [sqrt(y) + y^0.5] => 2.0 * y.sqrt(),
        [cbrt(x)] => x.cbrt(),
        [sin(y)] => y.sin(),
        [cos(y)] => y.cos(),
        [tan(y)] => y.tan(),
        [asin(y)] => y.asin(),
        [acos(y)] => y.acos(),
        [atan(y)] => y.atan(),
        [atan2(y, x)] => y.atan2(x),
        [sinh(y)] => y.sinh(),
        [cosh(y)] => y.cosh(),
        [tanh(y)] => y.tanh(),
        [asinh(y)] => y.asinh(),
        [acosh(-x)] => (-x).acosh(),
        [atanh(y)] => y.atanh(),
        [x.hypot(4)] => 5.0,
        [sign(x) + 10 * y.signum() + 100 * sign(x + 3)] => 9.0,
        [min(y, x, 0) + max(x, y)] => x + y,
        [clamp(x, -1, 1) + 10 * y.clamp(0, 0.25)] => 1.5,
        [floor(x + y) + 10 * ceil(x + y) + 100 * trunc(x + y)] => -223.0,
        [pow(y, 1.5) + y.powf(y)] => y.powf(1.5) + y.powf(y),
        [x.powi(3) + x.recip()] => -27.0 - 1.0 / 3.0,
    }
}

#[test]
fn sums_keep_their_order() {
    sp_system! {
        struct Rounding {
            param big = 1e16;
            state x = 1, y, z;
            der(x) = big + x - big;
            der(y) = big - big + x;
            der(z) = x * 1e300 * 1e300 * 1e-300;
        }
    }
    let model = Rounding::default();
    assert_eq!(model.rhs(0.0, &model.initial_state()).as_slice(), [0.0, 1.0, f64::INFINITY]);
}

/// `49 * (1/49)` is just below 1.
#[test]
fn a_quotient_is_exact_where_one_rounding_matters() {
    sp_system! {
        struct Edges {
            param p = 49;
            state x = 49, y, z, w;
            der(x) = floor(x/p);
            der(y) = if x/p >= 1 { 1 } else { 0 };
            der(z) = sqrt(x/p - 1);
            der(w) = x/49;
        }
    }
    let model = Edges::default();
    assert_eq!(model.rhs(0.0, &model.initial_state()).as_slice(), [1.0, 1.0, 0.0, 1.0]);
}

#[test]
fn names_hide_others_and_keywords_are_names() {
    sp_system! {
        struct Names {
            param pi = 3, μ = 2, state = 5, output = 7, r#type = 11, min = 13, E = 17;
            fn sin(μ) = 10 * μ + t;
            fn none() = μ;
            state reaction = sqrt(μ + 2), table = reaction + none();
            der(reaction) = sin(pi) + state * output + r#type + μ.min(min) + E;
            table * 2 = sum(μ in 1..=3, μ) + μ;
        }
    }
    let model = Names { r#type: 0.0, ..Default::default() };
    let start = model.initial_state();
    assert_eq!((start.reaction, start.table), (2.0, 4.0));
    assert_eq!(model.rhs(0.5, &start).as_slice(), [30.5 + 35.0 + 2.0 + 17.0, 0.0]);
}

#[test]
fn a_word_that_only_edition_2024_reserves_is_a_name() {
    fn r#gen(x: f64) -> f64 {
        10.0 * x
    }
    sp_system! {
        struct Parameter {
            extern fn tenfold(x) = gen;
            param gen = 2;
            state y;
            der(y) = tenfold(gen);
        }
    }
    sp_system! { struct Variable { state gen = 3; der(gen) = -gen; } }
    sp_system! { struct Output { state y = 4; der(y) = 1; output gen = y; } }
    sp_system! { struct Data { table gen = [(0, 5)]; state y; der(y) = gen(t); } }
    assert_eq!(Parameter { r#gen: 3.0 }.rhs(0.0, &[0.0].into()).as_slice(), [30.0]);
    assert_eq!(Variable {}.initial_state().r#gen, 3.0);
    assert_eq!(Variable {}.variable_names(), ["gen"]);
    assert_eq!(Output {}.outputs(0.0, &[4.0].into()).r#gen, 4.0);
    assert_eq!(Data::default().r#gen.value(0.0), 5.0);
}

#[test]
fn a_cfg_attr_that_removes_nothing_passes_through() {
    sp_system! {
        #[cfg_attr(test, derive(PartialOrd), cfg(test))]
        struct Kept {
            #[cfg_attr(false, doc(cfg(unix)), cfg(false))]
            param rate = 2;
            #[cfg_attr(test, cfg_attr(false, cfg(false)), doc = "A level.")]
            state y = 1;
            der(y) = -rate * y;
        }
    }
    let model = Kept::default();
    assert!(model < Kept { rate: 3.0 });
    assert_eq!(model.rhs(0.0, &model.initial_state()).as_slice(), [-2.0]);
}

#[test]
fn rust_items_serve_as_defaults_scales_and_functions() {
    fn mixed(a: f64, b: f64, c: f64, d: f64) -> f64 {
        a * b + c * d
    }
    fn seven() -> f64 {
        7.0
    }
    sp_system! {
        struct Outside {
            const G = self::GRAVITY;
            extern fn seven() = seven;
            extern fn mixed(a, b, c, d) = mixed;
            extern fn wave(x) = f64::sin, derivative = f64::cos;
            param half = G/2, roots[2] = |i| sqrt(G + i) + seven();
            #[scale(2 * G)]
            state x = mixed(half, 2, roots[1], 0.5);
            der(x) = wave(x) + seven();
        }
    }
    let model = Outside::default();
    assert_eq!(model.half, GRAVITY / 2.0);
    assert_eq!(model.roots, [GRAVITY.sqrt() + 7.0, (GRAVITY + 1.0).sqrt() + 7.0]);
    let start = model.initial_state();
    assert_eq!(start.x, GRAVITY + 0.5 * model.roots[1]);
    assert_eq!(model.rhs(0.0, &start)[0], start.x.sin() + 7.0);
    assert_eq!(model.jacobian(0.0, &start)[(0, 0)], start.x.cos());
    assert_eq!(
        <Outside as stiff::__private::Equations>::VARIABLES[0].scale.unwrap(),
        2.0 * GRAVITY
    );
}

macro_rules! exchange {
    ($name:ident) => {
        sp_system! { struct $name { state a = 1, b = 3; reaction a <-> b, 5, 2; } }
    };
}

exchange!(FromAMacro);

#[test]
fn a_reversible_reaction_in_the_body_of_a_macro() {
    let model = FromAMacro::default();
    assert_eq!(model.rhs(0.0, &model.initial_state()).as_slice(), [1.0, -1.0]);
}
