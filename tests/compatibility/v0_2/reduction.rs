//! Marks, advice, trust, branches and linearisation.

use super::{Outcome, near};
use stiff::prelude::*;
use stiff::{Advice, Branch, BranchPoint, Finding, Linearisation, Linearise, Reducible, Trust};

sp_system! {
    struct Marked {
        param feed = 0;
        state a = 2, b;
        #[quasi_steady] state radical;
        fast reaction a <-> b, 1e4, 1e4;
        reaction 0 -> a, feed;
        reaction b -> radical, 2;
        reaction radical -> 0, 1e5;
    }
}

sp_system! {
    struct Fold {
        epsilon eps = 1e-3;
        param drive = 0;
        slow y = 1;
        fast z = 1;
        der(y) = drive - z;
        eps * der(z) = y - z^2;
    }
}

fn trust<M: Reducible>(model: &M) -> Result<Trust, stiff::Error> {
    Solver::new().trust(&model.reduced(), model.initial_state(), 0.0..1.0)
}

#[test]
fn marks_advice_and_trust() -> Outcome {
    let model = Marked::default();
    let end = Solver::new().solve_end(&model.reduced(), model.initial_state(), 0.0..1.0)?;
    near(end.a, (-1f64).exp());
    let trust = trust(&model)?;
    assert!(trust.is_close() && trust.error() < 1e-2 && !trust.to_string().is_empty());
    assert!(
        trust.times().len() == trust.errors().len() && trust.times().len() == trust.gaps().len()
    );
    let advice: Advice = Solver::new().advise(&model, model.initial_state(), 0.0..1.0)?;
    let Finding { name, times, is_advised, .. } = &advice.reactions()[0];
    assert!(name == "a <-> b" && *is_advised && times[0].end == 1.0 && advice.error() < 1e-2);
    assert!(advice.variables().iter().any(|own| own.name == "radical"));
    Ok(())
}

#[test]
fn branches_matrices_and_dots() -> Outcome {
    let (reduced, start) = (Fold::default().reduced(), Fold::default().initial_state());
    let branch: Branch<FoldState> = reduced.branch(0.0, &start, "y", -1.0..2.0)?;
    let BranchPoint { value, state, .. } = branch.folds()[0];
    near(value + state.z, 0.0);
    assert!(branch.hopf_points().is_empty() && branch.points().iter().any(|own| own.is_attracting));
    assert!(branch.plot("y", "z")?.dots("start", [(1.0, 1.0)]).to_svg()?.contains("start"));
    let Linearisation { a, b, c, d, states, .. } = reduced.linearise(0.0, &start, &["drive"])?;
    [(a[(0, 0)], -0.5), (b[(0, 0)], 1.0), (c[(1, 0)], 0.5), (d[(1, 0)], 0.0)]
        .into_iter()
        .for_each(|(own, exact)| near(own, exact));
    assert_eq!(states, [0]);
    Ok(())
}
