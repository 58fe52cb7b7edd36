//! Serialisation. `tests/compatibility` holds the samples that every release must open.

use crate::common::assert_says;
use stiff::Solution;
use stiff::prelude::*;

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

#[test]
fn a_solution_comes_back_whole_from_text_and_from_bytes() {
    let original = solution();
    let from_text: Solution<Tank> =
        serde_json::from_str(&serde_json::to_string(&original).unwrap()).unwrap();
    let from_bytes: Solution<Tank> =
        postcard::from_bytes(&postcard::to_allocvec(&original).unwrap()).unwrap();
    for copy in [from_text, from_bytes] {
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
