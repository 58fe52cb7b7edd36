//! Finding what is fast, and marking it.

use crate::common::{assert_near, assert_says, declared};
use stiff::Finding;
use stiff::prelude::*;
use stiff_problems::pollu::{CASE, Pollu};
use stiff_problems::smog::Smog;

fn advised(findings: &[Finding]) -> Vec<&str> {
    findings.iter().filter(|own| own.is_advised).map(|own| own.name.as_str()).collect()
}

#[test]
fn the_radicals_of_smog_are_found() {
    let ((model, start), solver) = (declared::<Pollu>(), Solver::new());
    let advice = solver.advise(&model, start, 0.0..60.0).unwrap();
    println!("{advice}");
    let (marked, start) = declared::<Smog>();
    assert_near(
        solver.solve_end(&marked, start, 0.0..60.0).unwrap().no2,
        CASE.reference[0].unwrap(),
        1e-6,
    );
    let again = solver.advise(&marked, start, 0.0..60.0).unwrap();
    assert_eq!(advised(again.variables()), ["o3p", "o1d", "oh", "ho2", "meo2", "c2o3", "no3"]);
    let trust = solver.trust(&marked.reduced(), start, 0.0..60.0).unwrap();
    println!("{trust}");
    assert_eq!(advised(advice.variables()), ["o3p", "ho2", "oh", "meo2", "c2o3", "o1d", "no3"]);
    assert!(trust.error() < advice.error() && advice.error() < 0.05, "{trust}");
}

#[test]
fn the_radical_of_robertson_is_found() {
    sp_system! {
        struct Robertson {
            state a = 1, c;
            #[quasi_steady]
            state b;
            reaction a -> b, 0.04;
            reaction 2*b -> b + c, 3e7;
            reaction b + c -> a + c, 1e4;
        }
    }
    let ((model, start), solver) = (declared::<Robertson>(), Solver::new());
    for end in [40.0, 4e5] {
        let advice = solver.advise(&model, start, 0.0..end).unwrap();
        assert_eq!(advised(advice.variables()), ["b"], "{advice}");
        let trust = solver.trust(&model.reduced(), start, 0.0..end).unwrap();
        assert!(trust.error() < advice.error() && advice.error() < 1e-2, "{trust}\n{advice}");
    }
}

#[test]
fn a_binding_is_fast_between_doses() {
    sp_system! {
        struct Dosed {
            param speed = 1e3;
            state l = 5, r = 1, c;
            fast reaction l + r <-> c, speed, speed;
            reaction l -> 0, 0.2;
            reaction c -> r, 0.5;
            event dose: at(2) => { l = l + 5; }
        }
    }
    let ((model, start), solver) = (declared::<Dosed>(), Solver::new());
    let advice = solver.advise(&model, start, 0.0..4.0).unwrap();
    assert_eq!(
        (advised(advice.reactions()), advised(advice.variables())),
        (vec!["l + r <-> c"], vec![]),
        "{advice}"
    );
    let [first, second] = &advice.reactions()[0].times[..] else { panic!("{advice}") };
    assert!(first.start < 0.01 && first.end == 2.0 && second.start < 2.01, "{advice}");
    let trust = solver.trust(&model.reduced(), start, 0.0..4.0).unwrap();
    assert!(trust.error() < advice.error(), "{trust}\n{advice}");
    assert_says(&solver.advise(&Dosed { speed: 0.3 }, start, 0.0..4.0).unwrap(), "Nothing is fast");
}
