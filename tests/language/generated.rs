//! The generated items, in surroundings that try to trip them.
#![forbid(unsafe_code)]
#![deny(warnings, missing_docs, clippy::pedantic)]

use crate::support::assert_close;
use stiff::prelude::*;

/// No prelude, and items under the names that generated code might want.
#[no_implicit_prelude]
mod crowded {
    #[allow(dead_code, non_upper_case_globals, non_camel_case_types)]
    mod clutter {
        pub struct S;
        pub struct Option;
        pub struct Table;
        pub struct f64;
        pub struct usize;
        pub mod core {}
        pub mod stiff {}
        pub const t: u8 = 0;
        pub const u: u8 = 0;
        pub const k: u8 = 0;
        pub const v3: u8 = 0;
        pub const out: u8 = 0;
        pub const inputs: u8 = 0;
    }
    #[allow(unused_imports, clippy::wildcard_imports)]
    use self::clutter::*;

    ::stiff::sp_system! {
        pub struct First {
            param k[2] = 2, Km = 1;
            table data = [(0, 1)];
            state u = 1, T;
            der(u) = -k[0] * u * data(t);
            der(T) = Km;
        }
    }

    ::stiff::sp_system! {
        pub(crate) struct Second { state u[40] = 1; for i in 0..40 { der(u[i]) = -u[i]; } }
    }
}

#[test]
fn generated_code_needs_nothing_from_its_surroundings() {
    let (first, second) = (crowded::First::default(), crowded::Second::default());
    assert_close(&first.rhs(0.0, &first.initial_state()), &[-2.0, 1.0], 0.0);
    assert_close(&second.rhs(0.0, &second.initial_state()), &[-1.0; 40], 0.0);
    assert!(second.outputs(0.0, &second.initial_state()).as_slice().is_empty());
}

#[test]
fn fragments_of_a_users_macro_keep_their_grouping() {
    macro_rules! decay {
        ($(#[$attribute:meta])* $visibility:vis $name:ident, $rate:expr, $start:literal, $f:path) => {
            sp_system! {
                $(#[$attribute])*
                $visibility struct $name {
                    extern fn f(x) = $f;
                    state y = $start^2;
                    der(y) = -$rate * y * f(0);
                }
            }
        };
    }
    decay!(#[derive(Clone, Default, PartialOrd)] pub(crate) Decay, 1 + 2, -2, f64::cos);
    assert_close(&Decay {}.rhs(0.0, &Decay {}.initial_state()), &[-12.0], 0.0);
    assert!(Decay {} <= Decay {});
}

#[test]
fn single_precision_reaches_fields_and_conversions() {
    sp_system! {
        #[precision(f32)]
        #[derive(Debug, Copy)]
        struct Single {
            param k = 0.1, gains[1] = 2;
            state x = 1, y = k;
            der(x) = -k * x;
            der(y) = gains[0];
        }
    }
    let model = Single::default();
    let values: [f32; 2] = model.initial_state().into();
    assert_eq!(values.map(f32::to_bits), [1f32, 0.1].map(f32::to_bits));
    let end = Solver::new()
        .rtol(1e-4)
        .solve_end(&model, SingleState::from([2.0, 0.0]), 0.0..1.0)
        .unwrap();
    assert_close(&[end.x.into(), end.as_ref()[1].into()], &[2.0 * (-0.1f64).exp(), 2.0], 1e-4);
}

#[test]
fn equations_are_shown_as_text_and_latex() {
    sp_system! {
        struct Shown {
            epsilon eps = 1e-3;
            param k_on = 2;
            slow y;
            fast z[1];
            let rate = k_on * y^2;
            der(y) = 1e-7 - (rate - z[0]);
            der(z[0]) = y / (1 + z[0]) / eps;
        }
    }
    let (text, latex) = (Shown::default().equations_text(), Shown::default().equations_latex());
    for line in [
        "rate = k_on * y^2",
        "der(y) = 1e-7 - (rate - z[0])",
        "eps * der(z[0]) = y / (1 + z[0])",
        "J[0, y] = -k_on * 2 * y",
        "J[1, y] = 1 / (1 + z[0])",
    ] {
        assert!(text.lines().any(|found| found == line), "{line} is not in\n{text}");
    }
    assert!(latex.contains(r"\mathit{rate} &= \mathit{k\_on} \cdot {y}^{2}"), "{latex}");
    assert!(latex.contains(r"{\varepsilon} \cdot {z_{0}}' &= \frac{y}{1 + z_{0}}"), "{latex}");
}
