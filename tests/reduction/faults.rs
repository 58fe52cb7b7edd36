//! Models from the literature on which a reduction can go wrong or stall.
//!
//! Values in the limit that have no closed form are from tools/references/reductions.py.

use crate::common::{assert_near, assert_says, declared, largest_difference};
use crate::models::*;
use stiff::ErrorKind;
use stiff::prelude::*;
use stiff_problems::slow_fast::*;

#[test]
fn the_limits_are_those_with_the_fast_variables_eliminated() {
    fn end<M: stiff::Reducible + Default>(t: f64) -> M::State {
        let (model, start) = declared::<M>();
        implicit().solve_end(&model.reduced(), start, 0.0..t).unwrap()
    }
    assert_near(end::<TotalQssa>(2.0).s, 5.19060400508, 1e-9);
    assert_near(end::<Disposition>(50.0).l, 0.0070175694904, 1e-11);
    assert_near(end::<BufferedLine>(1.0).c[0], 0.26662318785, 1e-10);
    assert_near(end::<Joint>(5.0).q, 0.03534966383, 1e-10);
    let (model, start) = declared::<HindmarshRose>();
    let fold = implicit().solve(&model.reduced(), start, 0.0..5.0).unwrap_err();
    assert_eq!(fold.error().kind(), ErrorKind::Fold, "{fold}");
    assert_near(fold.partial().last().x, -4.0 / 3.0, 1e-8);
    assert_near(fold.partial().last().z, 49.0 / 27.0, 1e-9);
}

#[test]
fn a_titration_does_not_cross_its_pole() {
    sp_system! {
        struct Titration {
            slow na;
            #[scale(1e-10)]
            algebraic h = 0.1;
            der(na) = 0.1;
            0 = h + na - 1e-14/h - 0.1;
        }
    }
    let (model, start) = declared::<Titration>();
    let ends = [
        Solver::new().solve_end(&model.reduced(), start, 0.0..2.0),
        Solver::new().method(Tsit5).solve_end(&model.reduced(), start, 0.0..2.0),
    ];
    ends.into_iter().for_each(|end| assert_near(end.unwrap().h / 1e-13, 1.0, 1e-5));
    assert_near(model.reduced().project(0.0, &[0.2, 0.1].into()).unwrap().h / 1e-13, 1.0, 1e-11);
}

sp_system! {
    struct Binding {
        epsilon eps = 1e-3;
        param seen = 0;
        state s = 2, e = 1, c;
        output flux = (s*e - c/2)/eps, scaled = c/eps;
        der(s + c) = -c;
        der(e + c) = 0;
        eps*der(c) = s*e - c/2 - eps*c;
        event slowing: flux - 0.5 falling => { seen = flux; }
    }
}

#[test]
fn values_over_epsilon_have_their_limits() {
    // The net flux is `c + c'`, and `c' = -c e / (s + e + 1/2)` on the manifold.
    let limit = |x: &BindingState| x.c * (x.s + 0.5) / (x.s + x.e + 0.5);
    for eps in [1e-3, 1e-13, 0.0] {
        let model = Binding { eps, seen: 0.0 }.reduced();
        let run = implicit().solve(&model, model.initial_state(), 0.0..1.0).unwrap();
        let (end, outputs) = (run.last(), run.outputs_at(1.0).unwrap());
        assert_near(outputs.flux, limit(end), 1e-12);
        assert!(outputs.scaled == end.c / eps || (outputs.scaled * eps / end.c - 1.0).abs() < 1e-2);
        let [event] = run.events() else { panic!("{:?}", run.events()) };
        assert_near(limit(event.state()), 0.5, 1e-9);
        assert_near(run.model().seen, 0.5, 1e-9);
    }
    let (model, start) = declared::<Binding>();
    let full = implicit().solve(&model, start, 0.0..1.0).unwrap().outputs_at(1.0).unwrap();
    let finer = implicit().solve(&model.reduced().order(1), start, 0.0..1.0).unwrap();
    assert_near(finer.outputs_at(1.0).unwrap().flux, full.flux, 1e-6);
}

#[test]
fn a_kick_of_one_over_epsilon_is_refused() {
    sp_system! {
        struct Kicked {
            epsilon eps = 0.02;
            slow w;
            fast i;
            der(w) = i;
            eps*der(i) = 1 - w - i;
            event kick: at(0.5) => { i = i + 1/eps; }
        }
    }
    let (model, start) = declared::<Kicked>();
    let failure = implicit().solve(&model.reduced(), start, 0.0..1.0).unwrap_err();
    assert_eq!(
        (failure.error().kind(), failure.error().name()),
        (ErrorKind::Unsuitable, Some("kick"))
    );
    assert_near(failure.partial().last().w, 1.0 - (-0.5_f64).exp(), 1e-10);
}

#[test]
fn a_folded_node_is_named_or_jumped() {
    let (model, start) =
        (Koper { lam: -7.5, ..Default::default() }, Koper::default().initial_state());
    let end = implicit().solve_end(&model.reduced().jumps(true), start, 0.0..5.0).unwrap();
    assert!(largest_difference(end.as_slice(), &[1.0269, 0.94978, 0.8739]) < 1e-4, "{end:?}");

    // At the node `x = 1`, `y = -(lam - 2)/10` and `z = 2y - 1`; the eigenvalues solve
    // `λ² + 10λ + 60 (y - z) = 0`.
    let (y, gap) = (0.95, (100.0 - 240.0 * 0.05_f64).sqrt());
    let funnel = KoperState { x: 1.1, y: (3.3 - 1.331 + 7.5) / 10.0, z: 0.7 };
    let failure = implicit().solve(&model.reduced(), funnel, 0.0..5.0).unwrap_err();
    assert_says(&failure, "folded node");
    assert_says(&failure, &format!("ratio {:.4};", (10.0 - gap) / (10.0 + gap)));
    assert!(largest_difference(failure.partial().last().as_slice(), &[1.0, y, 0.9]) < 1e-7);
}

#[test]
fn no_run_stalls_at_a_folded_node() {
    fn sweep(solver: Solver<impl Method>) {
        for (step, digits) in (0..16).flat_map(|step| [3, 5, 8, 11].map(|digits| (step, digits))) {
            let model = Koper { lam: -7.5 + 0.1 * f64::from(step), ..Default::default() };
            let (tolerance, reduced) = (10f64.powi(-digits), model.reduced().jumps(true));
            let solver = solver.clone().rtol(tolerance).atol(tolerance).max_steps(100_000);
            let run = solver.solve(&reduced, model.initial_state(), 0.0..10.0);
            assert!(
                run.unwrap_or_else(|own| panic!("{model:?}, {tolerance}: {own}")).events().len()
                    >= 2
            );
        }
    }
    sweep(Solver::new());
    sweep(Solver::new().method(Tsit5));
}

#[test]
fn a_folded_saddle_ends_the_run() {
    sp_system! {
        /// The desingularised eigenvalues are -2 and 1, and the canard is `x = z`.
        struct Saddle {
            epsilon eps = 1e-6;
            fast x = -0.5;
            slow y = 0.25, z = -0.5;
            eps*der(x) = x^2 - y;
            der(y) = x + z;
            der(z) = 1;
        }
    }
    let (model, start) = declared::<Saddle>();
    let failure = implicit().solve(&model.reduced().jumps(true), start, 0.0..1.0).unwrap_err();
    assert_says(&failure, "folded saddle");
    assert_says(&failure, "ratio -0.5,");
    assert_near(failure.error().time().unwrap(), 0.5, 1e-8);
}

#[test]
fn an_invariant_branch_is_left_by_the_entry_exit_rule() {
    fn check(solver: Solver<impl Method>) {
        let (model, start) = declared::<Predator>();
        let run = solver.solve(&model.reduced().jumps(true), start, 0.0..7.0).unwrap();
        let [fold, exit] = run.events() else { panic!("{:?}", run.events()) };
        assert_near(fold.time(), 4.1066860785, 1e-8);
        assert_eq!(fold.state().x, 0.0);
        assert_near(exit.time(), 5.928919, 1e-6);
        assert_near(exit.state().y, 0.203832, 1e-6);
        assert_near((1.0 - exit.state().x) * (0.3 + exit.state().x), exit.state().y, 1e-12);

        // A host that changes the model on the way loses nothing of the delay.
        let mut stepper = solver.stepper(model.reduced().jumps(true), start, 0.0).unwrap();
        for t in [4.5, 5.5, 7.0] {
            stepper.advance_to(t).unwrap();
            stepper.model_mut().eps = 1e-7;
        }
        assert_near(stepper.state().y, run.last().y, 1e-8);
        // With no prey at all, none ever comes.
        let none =
            solver.solve_end(&model.reduced().jumps(true), [0.0, 0.5].into(), 0.0..7.0).unwrap();
        assert!(none.x == 0.0 && (none.y - 0.5 * (-2.8_f64).exp()).abs() < 1e-9);
    }
    check(implicit());
    check(explicit());
}

#[test]
fn a_branch_may_run_into_an_invariant_one() {
    sp_system! {
        /// `x = -y` until `y = 0`, at `t = 1`; it stays zero while `y` rises to 1 and falls to -1.
        struct Extinction {
            epsilon eps = 1e-6;
            fast x = 0.5;
            slow y = -1;
            eps*der(x) = -x*(y + x);
            der(y) = if t < 2 { 1 } else { -1 };
        }
    }
    let (model, start) = declared::<Extinction>();
    let run = implicit().solve(&model.reduced().jumps(true), start, 0.0..5.0).unwrap();
    let [exit] = run.events() else { panic!("{:?}", run.events()) };
    assert_near(exit.time(), 3.0 + 2f64.sqrt(), 1e-8);
    assert_eq!(run.at(4.0).unwrap().x, 0.0);
    assert_near(run.last().x, 2.0, 1e-9);
}

#[test]
fn a_user_may_insist_on_a_neutral_mode() {
    let (model, start) = (Joint { b: 0.0, ..Default::default() }, Joint::default().initial_state());
    let refusal = implicit().solve_end(&model.reduced(), start, 0.0..5.0).unwrap_err();
    assert_says(&refusal, ".neutral(true)");
    sp_system! {
        struct Rigid { state q = 1, p; der(q) = p; der(p) = -sin(q)/2 - q - p; }
    }
    let rigid = implicit().solve_end(&Rigid {}, [1.0, 0.0].into(), 0.0..5.0).unwrap();
    let insisting = model.reduced().neutral(true);
    assert_near(implicit().solve_end(&insisting, start, 0.0..5.0).unwrap().q, rigid.q, 1e-9);
    let unstable = Joint { b: -1e-6, ..model }.reduced().neutral(true);
    assert_says(&unstable.project(0.0, &start).unwrap_err(), "unstable");

    let bytes = postcard::to_allocvec(&insisting.order(2)).unwrap();
    assert_eq!(postcard::from_bytes::<stiff::Reduced<Joint>>(&bytes).unwrap(), insisting.order(2));
}

#[test]
fn higher_orders_include_the_shift_of_the_layer() {
    // `w = 1 - a exp(λ t)` once the layer is over, where `eps λ² + λ + 1 = 0`.
    let exact = |eps: f64| {
        let [slow, fast] =
            [1.0, -1.0].map(|sign| (sign * (1.0 - 4.0 * eps).sqrt() - 1.0) / (2.0 * eps));
        1.0 - fast / (fast - slow) * (2.0 * slow).exp()
    };
    let errors = [0.02, 0.01].map(|eps| {
        [0, 1, 2, 3, 4].map(|order| {
            let reduced = Motor { eps }.reduced().order(order);
            (implicit().solve_end(&reduced, [0.0; 2].into(), 0.0..2.0).unwrap().w - exact(eps))
                .abs()
        })
    });
    println!("{errors:?}");
    for order in 1..=4 {
        assert!(errors[0][order] < 0.2 * errors[0][order - 1]);
        assert!(errors[0][order] / errors[1][order] > 0.7 * 2f64.powi(order as i32 + 1));
    }
    let finer = Motor::default().reduced().order(2);
    assert_eq!(finer.project(0.0, &[0.0; 2].into()).unwrap().w, 0.0);
    let point = finer.critical_point(0.0, &[0.0; 2].into()).unwrap();
    let rate = 1.0 + 0.02 + 2.0 * 0.02 * 0.02;
    assert!(
        largest_difference(
            &[point.state().i, point.rates()[0], -point.jacobian()[(0, 0)]],
            &[rate; 3]
        ) < 1e-9
    );
}

#[test]
fn advice_applies_to_a_run_that_jumps() {
    sp_system! {
        /// The kick puts `w` on its fold.
        struct Stranded {
            epsilon eps = 1e-6;
            slow y = 1;
            fast w = 1;
            der(y) = 0;
            eps*der(w) = y - w^2*(2 + sin(w))/(2 + sin(1));
            event kick: at(1) => { y = 0; w = 0; }
        }
    }
    let (model, start) = declared::<Stranded>();
    let failure = implicit().solve(&model.reduced().jumps(true), start, 0.0..2.0).unwrap_err();
    assert_eq!((failure.error().kind(), failure.error().time()), (ErrorKind::Fold, Some(1.0)));
    assert!(!failure.to_string().contains("jumps(true)"), "{failure}");
}
