//! Data that this release stored, in format 1, of kinds that it added.

use super::{Outcome, near};
use stiff::prelude::*;
use stiff::{Reduced, Solution};

sp_system! {
    /// A bead that goes round a ring at a constant speed: a constraint of index 3.
    struct Bead {
        param laps = 0;
        state x = 1, y, u, v = 1;
        algebraic force;
        der(x) = u;
        der(y) = v;
        der(u) = -force * x;
        der(v) = -force * y;
        x^2 + y^2 = 1;
        output inwards = -der(u);
        event half: x < 0 && y > 0 => { laps = laps + 0.25; }
    }
}

sp_system! {
    struct Pair {
        param k = 1;
        state a = 2, b;
        fast reaction a <-> b, 1e4, 1e4;
        reaction b -> 0, k;
    }
}

#[test]
fn a_constrained_solution_opens_whole() -> Outcome {
    let from_text: Solution<Bead> = serde_json::from_str(include_str!("bead.json"))?;
    let from_bytes: Solution<Bead> = postcard::from_bytes(include_bytes!("bead.postcard"))?;
    for solution in [from_text, from_bytes] {
        let [event] = solution.events() else { panic!("one event was stored") };
        assert_eq!((event.name(), solution.model().laps), ("half", 0.25));
        near(event.time(), std::f64::consts::FRAC_PI_2);
        for t in [0.3, 1.1, 1.9f64] {
            near(solution.at(t)?.y, t.sin());
            near(solution.at(t)?.force, 1.0);
            near(solution.outputs_at(t)?.inwards, t.cos());
        }
    }
    Ok(())
}

#[test]
fn a_reduced_solution_opens_whole() -> Outcome {
    let solution: Solution<Reduced<Pair>> = serde_json::from_str(include_str!("pair.json"))?;
    assert_eq!(*solution.model(), Pair { k: 2.0 }.reduced().neutral(true));
    near(solution.at(0.7)?.b, (-0.7f64).exp());
    Ok(())
}
