//! The plan of the LU against elimination on a dense pattern, and the index check on valid models.

use super::errors;
use crate::structure::Plan;
use fastrand::Rng;

fn assert_fill_is_exact(pattern: &[Vec<usize>], pivots: &[usize]) -> Plan {
    let size = pattern.len();
    let plan = Plan::new(pattern, pivots).expect("a small plan");
    let mut equations: Vec<usize> = plan.rows.iter().map(|row| row.equation).collect();
    let mut dense = vec![vec![size == 2; size]; size];
    for (step, row) in plan.rows.iter().enumerate() {
        assert_eq!((row.variable, plan.variable(row.pivot)), (pivots[row.equation], row.variable));
        for &variable in &pattern[row.equation] {
            dense[step][plan.variable_steps[variable]] = true;
            assert_eq!(plan.variable(plan.slot(row.equation, variable)), variable);
        }
    }
    let mut updates = 0;
    for (step, row) in plan.rows.iter().enumerate() {
        for earlier in 0..step {
            if dense[step][earlier] {
                let upper: Vec<usize> =
                    (earlier + 1..size).filter(|&at| dense[earlier][at]).collect();
                upper.iter().for_each(|&column| dense[step][column] = true);
                updates += upper.len();
            }
        }
        let expected: Vec<usize> = (0..size).filter(|&column| dense[step][column]).collect();
        assert_eq!(plan.slot_steps[row.start..row.end], expected);
    }
    assert_eq!(plan.updates(), updates);
    equations.sort_unstable();
    assert_eq!(equations, (0..size).collect::<Vec<_>>());
    plan
}

#[test]
fn plans_of_random_patterns_have_exactly_their_fill() {
    let mut random = Rng::with_seed(2);
    for size in (1..60).chain([127, 129, 256, 257, 300, 400]) {
        for density in [0, 1, 3] {
            let mut pivots: Vec<usize> = (0..size).collect();
            random.shuffle(&mut pivots);
            let row = |&pivot: &usize| {
                (0..size).filter(|&at| at == pivot || random.usize(..size) < density).collect()
            };
            assert_fill_is_exact(&pivots.iter().map(row).collect::<Vec<_>>(), &pivots);
        }
    }
}

#[test]
fn a_band_is_eliminated_from_both_ends_without_fill() {
    for size in [20, 1000] {
        let row = |at: usize| (at.saturating_sub(1)..size.min(at + 2)).collect();
        let plan = assert_fill_is_exact(
            &(0..size).map(row).collect::<Vec<_>>(),
            &(0..size).collect::<Vec<_>>(),
        );
        assert_eq!(plan.slot_steps.len(), 3 * size - 2);
        let mut depths = Vec::new();
        for row in &plan.rows {
            let before = plan.slot_steps[row.start..row.pivot].iter().map(|&step| depths[step]);
            depths.push(before.max().unwrap_or(0) + 1);
        }
        assert_eq!(depths.iter().max(), Some(&(size / 2 + 1)));
    }
}

#[test]
fn a_hub_is_eliminated_last() {
    for size in [10, 500] {
        let row = |at: usize| if at == 0 { (0..size).collect() } else { vec![0, at] };
        let plan = assert_fill_is_exact(
            &(0..size).map(row).collect::<Vec<_>>(),
            &(0..size).collect::<Vec<_>>(),
        );
        assert_eq!(plan.slot_steps.len(), 3 * size - 2);
    }
}

/// Adding one equation or variable to another keeps the index, and hides the rank of `M`.
#[test]
fn mixed_systems_of_index_one_are_accepted() {
    let mut random = Rng::with_seed(3);
    for _ in 0..300 {
        let size = random.usize(2..7);
        let rank = random.usize(..=size);
        let (mut mass, mut jacobian) = (vec![vec![0; size]; size], vec![vec![0; size]; size]);
        for row in 0..size {
            mass[row][row] = i32::from(row < rank);
            for (column, entry) in jacobian[row].iter_mut().enumerate() {
                let is_free = row < rank || column < rank;
                *entry = if is_free {
                    random.i32(-1..2) * random.i32(0..2)
                } else {
                    i32::from(row == column)
                };
            }
        }
        for _ in 0..random.usize(..6) {
            let (to, factor, by_rows) = (random.usize(..size), random.i32(-2..3), random.bool());
            let from = (to + random.usize(1..size)) % size;
            for matrix in [&mut mass, &mut jacobian] {
                for at in 0..size {
                    let [to, from] =
                        [to, from].map(|line| if by_rows { (line, at) } else { (at, line) });
                    matrix[to.0][to.1] += factor * matrix[from.0][from.1];
                }
            }
        }
        let side = |row: &[i32], term: &str| -> String {
            row.iter()
                .enumerate()
                .map(|(at, entry)| format!(" + {entry} * {term}(u[{at}])"))
                .collect()
        };
        let mut text = format!("param c = 1; state u[{size}];");
        for (mass, jacobian) in mass.iter().zip(&jacobian) {
            text += &format!("{} = {};", side(mass, "c * der"), side(jacobian, ""));
        }
        assert_eq!(errors(&text), [""; 0], "{text}");
    }
}

#[test]
fn a_contradiction_that_coupled_derivatives_hide_is_found() {
    let found = errors("state a, b; der(a) + der(b) = 1; der(a) + der(b) = t;");
    assert!(matches!(&found[..], [only] if only.contains("repeats or contradicts")), "{found:?}");
}
