//! What a tableau reports, against Hairer and Wanner, sections IV.5 and IV.6.

use stiff::nalgebra::Complex;
use stiff::{ErrorKind, Tableau};

/// Order, stage order, R(∞), and whether stiffly accurate, A-, L- and algebraically stable.
fn report(tableau: &Tableau) -> (usize, usize, f64, [bool; 4]) {
    let flags = [
        tableau.is_stiffly_accurate(),
        tableau.is_a_stable(),
        tableau.is_l_stable(),
        tableau.is_algebraically_stable(),
    ];
    (tableau.order(), tableau.stage_order(), tableau.stability_at_infinity(), flags)
}

#[test]
fn the_families_have_their_published_properties() {
    for s in 1..=8 {
        let sign = if s % 2 == 0 { 1.0 } else { -1.0 };
        let gauss = report(&Tableau::gauss(s).unwrap());
        assert_eq!(gauss, (2 * s, s, sign, [false, true, false, true]));
        assert_eq!(report(&Tableau::radau_iia(s).unwrap()), (2 * s - 1, s, 0.0, [true; 4]));
    }
    for s in 2..=8 {
        let radau = report(&Tableau::radau_ia(s).unwrap());
        assert_eq!(radau, (2 * s - 1, s - 1, 0.0, [false, true, true, true]));
        assert_eq!(report(&Tableau::lobatto_iiic(s).unwrap()), (2 * s - 2, s - 1, 0.0, [true; 4]));
    }
    assert_eq!(report(&Tableau::implicit_euler()), (1, 1, 0.0, [true; 4]));
    assert_eq!(report(&Tableau::sdirk4()), (4, 1, 0.0, [true, true, true, false]));
    assert_eq!(report(&Tableau::explicit_euler()), (1, 1, f64::INFINITY, [false; 4]));
    assert_eq!(report(&Tableau::rk4()), (4, 1, f64::INFINITY, [false; 4]));
}

#[test]
fn a_users_tableaux_are_analysed() {
    let trapezoid = Tableau::new(&[[0.0, 0.0], [0.5, 0.5]], &[0.5, 0.5]).unwrap();
    assert_eq!(report(&trapezoid), (2, 2, -1.0, [true, true, false, false]));
    // Of the two SDIRK methods of order 3, only that with the larger diagonal is A-stable.
    for sign in [1.0, -1.0] {
        let gamma = (3.0 + sign * 3f64.sqrt()) / 6.0;
        let sdirk = Tableau::new(&[[gamma, 0.0], [1.0 - 2.0 * gamma, gamma]], &[0.5, 0.5]).unwrap();
        let (order, stage_order, limit, flags) = report(&sdirk);
        assert_eq!((order, stage_order, flags), (3, 1, [false, sign > 0.0, false, sign > 0.0]));
        assert!((limit - (1.0 - sign * 3f64.sqrt())).abs() < 1e-12);
    }
    // Simpson's weights, but the condition of the tall tree of order 3 fails.
    let spoiled = Tableau::new(&[[0.0], [0.5], [1.0]], &[1.0 / 6.0, 2.0 / 3.0, 1.0 / 6.0]).unwrap();
    assert_eq!(spoiled.order(), 2);
}

/// Stiffly accurate SDIRK methods of order 2 with three stages are L-stable just for diagonals
/// from 0.18042531 to 2.18560010, though R(∞) = 0 for all.
#[test]
fn a_stability_is_decided_on_the_whole_axis() {
    for (gamma, expected) in [(0.179, false), (0.181, true), (2.18, true), (2.2, false)] {
        let second = (0.5 - 2.0 * gamma + gamma * gamma) / 0.3;
        let b = [1.0 - gamma - second, second, gamma];
        let tableau = Tableau::new(&[[gamma, 0.0, 0.0], [0.3, gamma, 0.0], b], &b).unwrap();
        assert_eq!((tableau.order(), tableau.stability_at_infinity()), (2, 0.0));
        assert_eq!(tableau.is_l_stable(), expected, "{gamma}");
    }
    // R(∞) is small, but there is a pole at -1/2.
    let pole = Tableau::new(&[[-2.0, 0.0], [0.0, 1.0]], &[0.1, 0.9]).unwrap();
    assert!(pole.stability_at_infinity().abs() < 1.0 && !pole.is_a_stable());
}

#[test]
fn stability_functions_are_pade_approximations() {
    let z = Complex::new(-1.5, 2.0);
    let cases = [
        (Tableau::radau_iia(2).unwrap(), (1.0 + z / 3.0) / (1.0 - z * 2.0 / 3.0 + z * z / 6.0)),
        (Tableau::gauss(1).unwrap(), (1.0 + z / 2.0) / (1.0 - z / 2.0)),
        (Tableau::rk4(), 1.0 + z + z * z / 2.0 + z * z * z / 6.0 + z * z * z * z / 24.0),
    ];
    for (tableau, expected) in cases {
        assert!((tableau.stability_function(z) - expected).norm() < 1e-14);
    }
    assert!(Tableau::implicit_euler().stability_function(1.0.into()).re.is_infinite());
}

#[test]
fn senseless_tableaux_are_refused() {
    let cases = [
        (Tableau::new(&[[0.5]], &[0.9]), "sum to 0.9"),
        (Tableau::new(&[[f64::NAN]], &[1.0]), "NaN"),
        (Tableau::new(&[[0.5, 0.5]], &[1.0]), "rows"),
        (Tableau::new(&[[0.5]], &[]), "0 weights"),
        (Tableau::gauss(0), "0 stages"),
        (Tableau::lobatto_iiic(1), "from 2 to 8"),
    ];
    for (outcome, words) in cases {
        let error = outcome.unwrap_err();
        assert_eq!(error.kind(), ErrorKind::InvalidInput);
        assert!(error.to_string().contains(words), "{error}");
    }
}
