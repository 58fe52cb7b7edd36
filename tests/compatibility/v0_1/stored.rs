//! Data that this release stored, in format 1: as JSON, and as postcard's bytes.

use super::{Outcome, near};
use stiff::Solution;
use stiff::prelude::*;

sp_system! {
    struct Tank {
        param drain[1][2] = [[1, 0]], refills = 0;
        table inflow = [(0, 0)];
        state level = 1, filled[2];
        der(level) = -(drain[0][0] + drain[0][1]) * level;
        der(filled[0]) = inflow(t);
        der(filled[1]) = 1;
        output count = refills;
        event low: level - 0.5 falling => { level = 1; refills = refills + 1; }
    }
}

#[test]
fn stored_solutions_open_whole() -> Outcome {
    let from_text: Solution<Tank> = serde_json::from_str(include_str!("solution.json"))?;
    let from_bytes: Solution<Tank> = postcard::from_bytes(include_bytes!("solution.postcard"))?;
    for solution in [from_text, from_bytes] {
        assert_eq!(solution.model().drain, [[0.25, 0.75]]);
        assert_eq!(solution.model().inflow, Table::cubic([(0.0, 0.0), (2.0, 4.0)])?);
        let [event] = solution.events() else { panic!("one event was stored") };
        assert_eq!((event.name(), event.state().level, solution.stats().events), ("low", 1.0, 1));
        near(event.time(), 2f64.ln());
        for t in [0.1, 0.5, 0.9f64] {
            let refills = f64::from(t > 0.7);
            near(solution.at(t)?.level, (1.0 + refills) * (-t).exp());
            near(solution.at(t)?.filled[0], t * t);
            assert_eq!(solution.outputs_at(t)?.count, refills);
        }
    }
    Ok(())
}

#[test]
fn stored_models_states_and_outputs_open() -> Outcome {
    let model: Tank = serde_json::from_str(
        r#"{"drain":[[1.0,2.0]],"refills":3.0,"inflow":{"cubic":false,"points":[[0.0,5.0]]}}"#,
    )?;
    assert_eq!((model.drain, model.refills, model.inflow.value(0.0)), ([[1.0, 2.0]], 3.0, 5.0));
    assert_eq!(
        serde_json::from_str::<TankState>(r#"{"level":1.0,"filled":[2.0,3.0]}"#)?.as_slice(),
        [1.0, 2.0, 3.0]
    );
    assert_eq!(serde_json::from_str::<TankOutputs>(r#"{"count":4.0}"#)?.count, 4.0);
    Ok(())
}
