//! Functions that are cut into parts and rolled into loops give what the formulas say.

use crate::support::{assert_close, assert_derivatives};
use stiff::prelude::*;

fn random_state<M: Model<State: State<Real = f64>>>(model: &M) -> M::State {
    let (mut random, mut state) = (fastrand::Rng::with_seed(1), model.initial_state());
    state.as_mut_slice().fill_with(|| 0.5 + random.f64());
    state
}

#[test]
fn a_line_with_coefficients_that_vary() {
    sp_system! {
        struct Line {
            const N = 120;
            param d[N] = |i| 1 + i/N, limit = 1;
            state u[N] = |i| d[i] * i^2;
            let flux[N + 1] = |i| if i == 0 || i == N { 0 } else { exp(u[i] - u[i - 1]) / d[i] };
            let above[N] = |i| sin(u[i]) * t > 0.4;
            for i in 0..N {
                let source = if above[i] { sqrt(i + 2) } else { u[N - 1 - i] };
                let sink = if above[(i + 1) % N] && d[i] > limit { u[i] } else { 0 };
                der(u[i]) = flux[i + 1] - flux[i] + source - sink;
            }
        }
    }
    let model = Line { limit: 1.5, ..Default::default() };
    let start: Vec<f64> = (0..120).map(|i| model.d[i] * (i * i) as f64).collect();
    assert_eq!(model.initial_state().as_slice(), start);
    let state = random_state(&model);
    let (u, d) = (state.u, model.d);
    let flux = |i: usize| if i.is_multiple_of(120) { 0.0 } else { (u[i] - u[i - 1]).exp() / d[i] };
    let above = |i: usize| u[i % 120].sin() * 0.5 > 0.4;
    let expected = (0..120).map(|i| {
        let source = if above(i) { (i as f64 + 2.0).sqrt() } else { u[119 - i] };
        flux(i + 1) - flux(i) + source - if above(i + 1) && d[i] > 1.5 { u[i] } else { 0.0 }
    });
    assert_close(&model.rhs(0.5, &state), &expected.collect::<Vec<_>>(), 1e-14);
    assert_derivatives(&model, 0.5, &state);
}

#[test]
fn a_grid_on_a_torus() {
    sp_system! {
        struct Torus {
            const N = 18;
            state u[N][N];
            for i in 0..N {
                for j in 0..N {
                    let across = u[i][(j + 1) % N] - 2 * u[i][(j - 1) % N];
                    der(u[i][j]) = u[(i + 1) % N][j] * u[(i - 1) % N][j] + (i + j + 2) * across^2;
                }
            }
        }
    }
    let state = random_state(&Torus {});
    let u = |i: usize, j: usize| state.u[i % 18][j % 18];
    let expected = (0..18 * 18).map(|at| (at / 18, at % 18)).map(|(i, j)| {
        u(i + 1, j) * u(i + 17, j) + (i + j + 2) as f64 * (u(i, j + 1) - 2.0 * u(i, j + 17)).powi(2)
    });
    assert_close(&Torus {}.rhs(0.0, &state), &expected.collect::<Vec<_>>(), 1e-14);
    assert_derivatives(&Torus {}, 0.0, &state);
}

#[test]
fn an_irregular_mechanism() {
    sp_system! {
        struct Mechanism {
            const N = 41, R = 200;
            param k[R] = |r| 0.01 + r/1000;
            state s[N];
            for r in 0..R {
                reaction s[r % N] + s[(r^2 + floor(r/N)) % N] -> s[r^3 % 37], k[r] * exp(-r/R/(1 + t));
            }
        }
    }
    let model = Mechanism::default();
    let state = random_state(&model);
    let mut expected = [0.0; 41];
    for r in 0..200 {
        let (a, b) = (r % 41, (r * r + r / 41) % 41);
        let rate = model.k[r] * (-(r as f64) / 200.0 / 1.5).exp() * state.s[a] * state.s[b];
        for (species, change) in [(a, -rate), (b, -rate), (r * r * r % 37, rate)] {
            expected[species] += change;
        }
    }
    assert_close(&model.rhs(0.5, &state), &expected, 1e-14);
    assert_derivatives(&model, 0.5, &state);
}

#[test]
fn long_sums_keep_their_order() {
    sp_system! {
        struct Series {
            state x, y;
            der(x) = sum(n in 1..=2000, x / (n + y));
            der(y) = sum(n in 1..=200, if n^2 % 7 < 2 { x * n } else if n % 11 < 5 { y / n } else { x * y + n });
        }
    }
    let state = SeriesState { x: 0.3, y: 1e-3 };
    let SeriesState { x, y } = state;
    let first = (1..=2000).map(|n| x / (f64::from(n) + y)).sum::<f64>();
    let term = |n: f64| {
        if n * n % 7.0 < 2.0 {
            x * n
        } else if n % 11.0 < 5.0 {
            y / n
        } else {
            x * y + n
        }
    };
    let second = (1..=200).map(f64::from).map(term).sum::<f64>();
    assert_eq!(Series {}.rhs(0.0, &state).as_slice(), [first, second]);
    assert_derivatives(&Series {}, 0.0, &state);
}

#[test]
fn values_are_carried_between_parts_without_loops() {
    sp_system! {
        struct Tangle {
            state u[7];
            fn mix(a, b) = sin(a) * b + a / (2 + b^2);
            fn twice(a, b) = mix(mix(a, b), mix(b, a) * a);
            fn deep(a, b) = twice(twice(a, b), twice(b, 1 + a));
            for i in 0..7 {
                der(u[i]) = deep(u[i], u[(i + 1) % 7]);
            }
        }
    }
    let mix = |a: f64, b: f64| a.sin() * b + a / (2.0 + b * b);
    let twice = |a, b| mix(mix(a, b), mix(b, a) * a);
    let state = random_state(&Tangle {});
    let pairs = (0..7).map(|i| (state.u[i], state.u[(i + 1) % 7]));
    let expected: Vec<f64> = pairs.map(|(a, b)| twice(twice(a, b), twice(b, 1.0 + a))).collect();
    assert_close(&Tangle {}.rhs(0.0, &state), &expected, 1e-15);
    assert_derivatives(&Tangle {}, 0.0, &state);
}
