//! The published tables, and the helper that makes them.

use crate::common::{assert_near, assert_says};
use crate::published::table::{Comparison, Figure};
use crate::published::{hairer_wanner, kramer, kuznetsov_krasnikov, xiao};
use stiff::ConvergenceStudy;

/// Errors agree within `share`, or a tenth where rounding shows, and orders within 0.1 as printed.
fn check(table: Comparison, rows: usize, share: f64) {
    assert_eq!(table.rows.len(), rows);
    for (label, figures) in &table.rows {
        for &figure in figures {
            let agrees = match figure {
                Figure::Error(ours, theirs) => {
                    (ours / theirs - 1.0).abs() <= if theirs < 1e-11 { 0.1 } else { share }
                }
                Figure::Order(ours, theirs) => (ours - theirs).abs() < 0.105,
                Figure::Steps(ours, theirs) => ours == theirs,
                Figure::Misprint(_) => continue,
            };
            assert!(agrees, "{label}: {figure:?}\n{table}");
        }
    }
}

#[test]
fn hairer_and_wanners_theorem_holds_in_both_approaches() {
    check(hairer_wanner::theorem().unwrap(), 22, 0.01);
}

#[test]
fn xiaos_example_has_the_corrected_errors() {
    check(xiao::example().unwrap(), 5, 0.01);
}

#[test]
fn multiply_stiff_problems_show_the_stage_order() {
    check(xiao::three_scales().unwrap(), 24, 0.01);
}

#[test]
fn bdf_keeps_its_order_where_stiff_directions_turn() {
    check(kramer::orders(1e-2).unwrap(), 5, 0.03);
    for digits in 3..=10 {
        check(kramer::orders(10f64.powi(-digits)).unwrap(), 5, 0.01);
    }
}

#[test]
fn kuznetsov_and_krasnikovs_table_reproduces() {
    check(kuznetsov_krasnikov::table_one().unwrap(), 9, 0.01);
}

#[test]
fn a_study_finds_the_power_between_uneven_values() {
    let study = ConvergenceStudy::run([0.3, 0.1, 0.07], |eps| Ok(-4.0 * eps * eps.sqrt())).unwrap();
    study.orders().iter().for_each(|&order| assert_near(order, 1.5, 1e-12));
    assert_eq!(study.to_string().lines().nth(2), Some("  1.000e-1   1.265e-1   1.50"));
}

#[test]
fn a_study_that_shows_no_order_is_refused() {
    let refusal = |values: &[f64], error| ConvergenceStudy::run(values, |_| Ok(error)).unwrap_err();
    assert_says(&refusal(&[0.1], 1.0), "at least two");
    assert_says(&refusal(&[0.1, 0.1], 1.0), "different");
    assert_says(&refusal(&[0.1, -0.1], 1.0), "-0.1");
    assert_says(&refusal(&[0.1, 0.05], f64::NAN), "NaN");
    assert_says(&refusal(&[0.1, 0.05], 0.0), "exactly");
}
