//! Serialisation. `tests/compatibility` holds the samples that every release must open.
//!
//! Release 0.1 wrote the files in `samples`, so they are never edited either.

use crate::common::{assert_near, assert_says, declared};
use ron::ser::{PrettyConfig, to_string_pretty};
use serde::de::DeserializeOwned;
use serde::{Deserialize, Serialize};
use stiff::prelude::*;
use stiff::{ByHand, Handwritten, Solution};

sp_system! {
    struct Tank {
        param k[2][1] = [[1], [2]], refill = 1;
        table inflow = [(0, 0), (1, 1)];
        state level = 1, rest[2];
        der(level) = inflow(t) - 5 * k[0][0] * level;
        der(rest[0]) = level; der(rest[1]) = k[1][0];
        output doubled = refill * level;
        event low: level - 0.5 falling => { level = 1; refill = refill + 1; }
    }
}

fn solution() -> Solution<Tank> {
    let model = Tank {
        inflow: Table::cubic([(0.0, 0.1), (0.5, 0.2), (2.0, 1.0)]).unwrap(),
        ..Default::default()
    };
    Solver::new().solve(&model, model.initial_state(), 0.0..1.0).unwrap()
}

/// What comes back from JSON, from postcard, and from RON with and without the names of types.
fn copies<T: Serialize + DeserializeOwned>(original: &T) -> [T; 4] {
    let named = to_string_pretty(original, PrettyConfig::new().struct_names(true)).unwrap();
    [
        serde_json::from_str(&serde_json::to_string(original).unwrap()).unwrap(),
        postcard::from_bytes(&postcard::to_allocvec(original).unwrap()).unwrap(),
        ron::from_str(&ron::to_string(original).unwrap()).unwrap(),
        ron::from_str(&named).unwrap(),
    ]
}

#[test]
fn a_solution_comes_back_whole_from_text_and_from_bytes() {
    let original = solution();
    for copy in copies(&original) {
        assert_eq!(
            (copy.events(), copy.stats(), copy.model()),
            (original.events(), original.stats(), original.model())
        );
        for t in stiff::grid(0.0..1.0, 0.03).unwrap() {
            assert_eq!(copy.at(t).unwrap(), original.at(t).unwrap());
            assert_eq!(copy.outputs_at(t).unwrap(), original.outputs_at(t).unwrap());
        }
    }
}

#[test]
fn damaged_data_is_refused_by_name() {
    let state = |text: &str| serde_json::from_str::<TankState>(text);
    assert_eq!(state(r#"{"rest": [2, 3], "level": 1}"#).unwrap().as_slice(), [1.0, 2.0, 3.0]);
    assert_says(&state(r#"{"rest": [2, 3]}"#).unwrap_err(), "`level` is missing");
    assert_says(
        &state(r#"{"rest": [2], "level": 1}"#).unwrap_err(),
        "`rest` must have the shape [2]",
    );
    assert_says(&state(r#"{"levle": 1}"#).unwrap_err(), "`levle`");

    let sound = serde_json::to_value(solution()).unwrap();
    for (pointer, value, words) in [
        ("/format", serde_json::json!(2), "format 2"),
        ("/times", serde_json::json!([]), "damaged"),
        ("/steps", serde_json::json!([]), "damaged"),
        ("/steps/0/values", serde_json::json!([]), "damaged"),
        ("/steps/1/point", serde_json::json!(9999), "damaged"),
        ("/models", serde_json::json!([]), "damaged"),
        ("/models/0/1/inflow/points/0/0", serde_json::json!(7), "do not increase"),
    ] {
        let mut damaged = sound.clone();
        *damaged.pointer_mut(pointer).unwrap() = value;
        assert_says(&serde_json::from_value::<Solution<Tank>>(damaged).unwrap_err(), words);
    }
}

#[test]
fn a_newer_format_is_reported_in_ron_too() {
    let text = ron::to_string(&solution()).unwrap().replace("format:(1)", "format:(2)");
    assert_says(&ron::from_str::<Solution<Tank>>(&text).unwrap_err(), "format 2");
}

#[test]
fn models_states_and_outputs_of_any_size_come_back() {
    sp_system! {
        #[precision(f32)]
        struct Wide {
            param rate[33][2] = |i, j| i + j/3;
            state u[33] = |i| i/7;
            for i in 0..33 { der(u[i]) = rate[i][1]; }
            output doubled[33] = |i| 2*u[i];
        }
    }
    let (model, start) = declared::<Wide>();
    let original = (model, start, model.outputs(0.0, &start), solution().model().inflow.clone());
    copies(&original).iter().for_each(|copy| assert_eq!(*copy, original));
}

#[test]
fn a_reduced_solution_comes_back_with_its_jump() {
    sp_system! {
        struct VanDerPol {
            epsilon eps = 1e-6;
            slow y = 2/3;
            fast z = 2;
            der(y) = -z;
            eps * der(z) = y - (z^3/3 - z);
        }
    }
    let (model, start) = declared::<VanDerPol>();
    let original = Solver::new().solve(&model.reduced().jumps(true), start, 0.0..1.0).unwrap();
    let before_jump = original.events()[0].time() - 1e-6;
    for copy in copies(&original) {
        assert_eq!((copy.model(), copy.events()), (original.model(), original.events()));
        assert_eq!(copy.at(before_jump).unwrap(), original.at(before_jump).unwrap());
    }
}

/// `u[i] = 1 + slope i t`.
#[derive(Clone, Serialize, Deserialize)]
struct Ramps {
    slope: f64,
}

impl<const N: usize> Handwritten<N> for Ramps {
    fn rhs(&self, _: f64, _: &[f64; N]) -> [f64; N] {
        std::array::from_fn(|i| self.slope * i as f64)
    }
}

#[test]
fn a_handwritten_solution_of_any_size_comes_back() {
    fn check<const N: usize>() {
        let model = ByHand::<_, N>(Ramps { slope: 3.0 });
        let original = Solver::new().solve(&model, [1.0; N], 0.0..1.0).unwrap();
        for copy in copies(&original) {
            assert_eq!(copy.states(), original.states());
            assert_near(copy.at(0.5).unwrap()[N - 1], 1.0 + 1.5 * (N - 1) as f64, 1e-10);
        }
    }
    check::<33>();
    check::<100>();
}

#[test]
fn a_handwritten_state_of_another_size_is_refused() {
    fn refusal<const N: usize>() -> serde_json::Error {
        let text = include_str!("samples/ramps.json");
        serde_json::from_str::<Solution<ByHand<Ramps, N>>>(text).unwrap_err()
    }
    assert_says(&refusal::<33>(), "invalid length 2, expected an array of length 33");
    assert_says(&refusal::<1>(), "trailing");
}

/// Reads what release 0.1 wrote in each format, and writes it again. The bounds are those that generic
/// code written for 0.1 has.
fn assert_unchanged<M>(json: &str, bytes: &[u8], ron: &str, write_ron: fn(&Solution<M>) -> String)
where
    M: Model<State: Serialize + DeserializeOwned> + Serialize + DeserializeOwned,
{
    let solutions: [Solution<M>; 3] = [
        serde_json::from_str(json).unwrap(),
        postcard::from_bytes(bytes).unwrap(),
        ron::from_str(ron).unwrap(),
    ];
    for solution in solutions {
        assert_eq!(serde_json::to_string(&solution).unwrap(), json.trim_end());
        assert_eq!(postcard::to_allocvec(&solution).unwrap(), bytes);
        assert_eq!(write_ron(&solution), ron);
    }
}

#[test]
fn format_1_keeps_every_byte() {
    sp_system! {
        struct Refilled {
            param drain[1][2] = [[1, 0]], refills = 0;
            table inflow = [(0, 0)];
            state level = 1, filled[2];
            der(level) = -drain[0][0] * level; der(filled[0]) = inflow(t); der(filled[1]) = refills;
        }
    }
    assert_unchanged::<Refilled>(
        include_str!("../compatibility/v0_1/solution.json"),
        include_bytes!("../compatibility/v0_1/solution.postcard"),
        include_str!("samples/tank.ron"),
        |solution| ron::to_string(solution).unwrap(),
    );
    assert_unchanged::<ByHand<Ramps, 2>>(
        include_str!("samples/ramps.json"),
        include_bytes!("samples/ramps.postcard"),
        include_str!("samples/ramps.ron"),
        |solution| {
            let style = PrettyConfig::new().struct_names(true).depth_limit(1).new_line("\n");
            to_string_pretty(solution, style).unwrap()
        },
    );
}
