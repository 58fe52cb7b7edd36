//! Every construct of the language.

use super::{Outcome, near};
use std::f64::consts::{E, FRAC_PI_4, LN_2, PI};
use stiff::prelude::*;

const GRAVITY: f64 = 2.0;

fn product(a: f64, b: f64) -> f64 {
    a * b
}

fn first(a: f64, _: f64) -> f64 {
    a
}

fn second(_: f64, b: f64) -> f64 {
    b
}

#[test]
fn declarations_and_equations() -> Outcome {
    sp_system! {
        /// Comments pass through.
        #[derive(PartialOrd)]
        pub(crate) struct Everything {
            const N = 3, HALF = 1/2;
            /// On fields too.
            param k[N] = [1, 2, 3,], grid[2][2] = [[1, 2], [3, 4]], μ = 2., c = 1_000;
            epsilon ε = 1e-9, delta = 1e-3;
            let derived = μ * HALF;
            fn twice(x) = 2.0_f64 * x;
            fn one() = 1;
            extern fn times(a, b) = self::product, derivative = (self::second, self::first);

            #[scale(1e-3)]
            slow y = derived, ring[N] = |i| i + y;
            fast z, deep, through;
            algebraic w = 1;
            #[nonnegative]
            state field[2][2] = |i, j| grid[i][j];
            state left = 1, right = -1;

            let rates[N] = |i| k[i] * ring[(i - 1) % N];
            output total = sum(i in 0..N, ring[i]), moved = total - 6;
            let current = c * der(left - right);

            der(y) = -times(y, one());
            for i in 0..=N - 1 {
                let out = if i == N - 1 { rates[0] } else { rates[i + 1] };
                der(ring[i]) = rates[i] - out;
            }
            for i in 0..2 {
                for j in 0..2 {
                    der(field[i][j]) = -self::GRAVITY * field[i][j];
                }
            }
            ε * der(z) = y - z;
            ε * delta * der(deep) = z - deep;
            der(through) = (y - through)/ε + 1;
            w^3 = twice(4) * y^3;
            current + left = 0;
            right - current = 0;
        }
    }
    let model = Everything { c: 0.5, ..Default::default() };
    let end: EverythingState = Solver::new().solve_end(&model, model.initial_state(), 0.0..1.0)?;
    [end.y, end.z, end.deep, end.through, end.w / 2.0, end.left]
        .into_iter()
        .for_each(|value| near(value, 1.0 / E));
    near(end.field[1][0], 3.0 / (E * E));
    let outputs: EverythingOutputs = model.outputs(1.0, &end);
    near(outputs.moved, 0.0);
    assert!(model.equations_text().contains("ring") && model.equations_latex().contains("ring"));
    Ok(())
}

#[test]
fn expressions() {
    sp_system! {
        struct Values {
            state x = 0.5;
            der(x) = 0;
            output powers = -x^2 + 2^3^2 + x^-2 + (-2)^3 + pow(x, 3) + x.powi(2) + x.powf(1) + x.recip();
            output exponentials = ln(exp(x)) + ln1p(expm1(x)) + x.exp_m1().ln_1p() + log10(200*x) + log2(x);
            output roots = sqrt(8*x) + cbrt(16*x) + hypot(6*x, 4);
            output circular = asin(sin(x)) + acos(cos(x)) + atan(tan(x)) + atan2(x, x) + pi;
            output hyperbolic = asinh(sinh(x)) + acosh(cosh(x)) + atanh(tanh(x));
            output pieces = abs(-x) + sign(x) + x.signum() + min(x, 1, 2) + max(x, 1) + clamp(x, 1, 2)
                + floor(x) + ceil(x) + trunc(x) + (3*x) % 1 + rem(3*x, 1);
            output choice = std::f64::consts::E
                + if x < 0 || !(x <= 1) { ln(-x) } else if x >= 0.5 && x != 1 && t > 1 { t } else if x == 0 { 1 } else { 2 };
        }
    }
    let outputs = Values {}.outputs(3.0, &ValuesState { x: 0.5 });
    let expected = [510.625, 2.5, 9.0, 1.5 + FRAC_PI_4 + PI, 1.5, 7.0, E + 3.0];
    outputs.as_slice().iter().zip(expected).for_each(|(&value, expected)| near(value, expected));
}

#[test]
fn reactions_tables_and_events() -> Outcome {
    sp_system! {
        struct Process {
            param rate = 1, catalyst = 2, count = 0;
            table inflow = [(0, 0), (1, 2)];
            #[cubic]
            table gain = [(0, 1), (1, 1), (2, 1)];
            state a = 1, b, fed, pair = 1, dimer, tank;

            reaction a + catalyst -> b + catalyst, rate / 2;
            reaction 0 -> fed, 3;
            reaction 2*pair <-> dimer, 0.5, 0;
            der(tank) = inflow(t) * gain(tank);

            event half: a - 0.5 falling => { record; }
            event either: fed - 1 => { count = count + 1; }
            event once: at(0.5) => { count = count + 10; }
            event often: every(0.45) => { count = count + 100; }
            event offset: every(1, 0.25) => { count = count + 1000; fed = fed + 0; }
            event full: tank - 2 rising => { stop; }
        }
    }
    let model = Process::default();
    let solution = Solver::new().solve(&model, model.initial_state(), 0.0..9.0)?;
    near(solution.end_time(), 1.5);
    near(solution.last().pair, 0.4);
    near(
        solution.events().iter().find(|event| event.name() == "half").ok_or("no event")?.time(),
        LN_2,
    );
    assert_eq!(solution.model().count, 2311.0);

    let inflow = Table::linear([(0.0, 0.0), (2.0, 4.0)])?;
    assert_eq!((inflow.value(1.0), inflow.is_cubic(), inflow.points().len()), (2.0, false, 2));
    assert_eq!(Table::cubic([(0.0, 1.0)])?, Table::static_cubic(&[(0.0, 1.0)])?);
    assert_eq!(Table::static_linear(&[]), Err(stiff::TableError::Empty));
    Ok(())
}

#[test]
fn single_precision() -> Outcome {
    sp_system! {
        #[precision(f32)]
        struct Decay { param k = 1; state y = 1; der(y) = -k*y; }
    }
    let end = Solver::new().solve_end(&Decay { k: 1f32 }, DecayState { y: 1f32 }, 0.0..1.0)?;
    near(end.y.into(), 1.0 / E);
    Ok(())
}
