//! A seeded family of models with events, switches, slides and constraints of index 1 and 2.

use crate::agreement::Family;
use rayon::prelude::*;
use stiff::prelude::*;

const COUNT: usize = 28;

sp_system! {
    /// Each of `p` is drawn anew, and `on` chooses the features.
    struct Drawn {
        param p[28] = 1, on[6] = 1;
        state x[3] = |i| p[i] - 1, a, b;
        algebraic w, current;
        let source = sin(p[3] * t) + if t > 2 * p[4] { p[5] } else { 0 };
        der(x[0]) = p[6] * x[1] - x[0] + w - on[0] * p[7] * sign(x[0] + 0.3 * x[2] - 0.2 * p[8]);
        0.01 * p[9] * der(x[1]) = 2 * cos(p[10] * t) - x[1] * (1 + x[0]^2) - on[1] * max(0, x[2] - 0.3 * p[11]);
        der(x[2]) = b + p[12] * x[0] - x[2] + on[2] * if t % (1.3 * p[13]) < 0.5 * p[14] { 1 } else { -0.5 };
        w + w^3 = p[15] * x[2] + on[3] * if a > 0.3 * p[16] { 0.4 } else { 0 };
        p[17] * der(a) = current;
        p[18] * der(b) = current - p[19] * b;
        a + b = source;
        event high: x[2] > 0.9 * p[20] && on[4] > 0 => { x[2] = x[2] - 0.5 * p[21]; p[12] = 0.9 * p[12]; }
        event dose: every(1.1 * p[22], 0.3 * p[23]) => { x[0] = x[0] + on[5] * p[24] * (1 + 0.2 * w); }
        event once: at(3 * p[25]) => { a = a + 0.1 * p[26]; }
        output mixed = p[27] * w * x[1] + der(a);
    }
}

#[test]
fn forwards_backwards_and_differences_agree() {
    let seeds = std::env::var("DRAWN_MODELS").map_or(4, |count| count.parse().unwrap());
    (0..seeds).into_par_iter().for_each(|seed: u64| {
        let mut random = fastrand::Rng::with_seed(seed);
        let model = Drawn {
            p: [(); COUNT].map(|()| 0.6 + 0.8 * random.f64()),
            on: [(); 6].map(|()| f64::from(random.u8(..4) > 0)),
        };
        let chosen = random.choose_multiple(0..COUNT, 5);
        let names: Vec<String> = chosen.iter().map(|index| format!("p[{index}]")).collect();
        let make = &|values: &[f64]| {
            let mut own = model;
            chosen.iter().zip(values).for_each(|(&index, &value)| own.p[index] = value);
            own
        };
        println!("seed {seed}");
        let values: Vec<f64> = chosen.iter().map(|&index| model.p[index]).collect();
        let family = Family {
            names: &names.iter().map(String::as_str).collect::<Vec<_>>(),
            values: &values,
            make,
        };
        family.check(0.0..4.5, &[4.5 * random.f64(), 4.5], 1e-5);
    });
}
