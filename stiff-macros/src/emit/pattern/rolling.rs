//! Writes the rows of a long plan that repeat, as those of a band do, as loops without tables.

use super::calls::{Call, Pass, Phase};
use std::ops::Range;

/// The most rows in one pass of a loop.
const LONGEST_PERIOD: usize = 32;
const FEWEST_PASSES: usize = 3;
/// The most calls in the function of one walk, which bounds the build time.
const MOST_CALLS: usize = 900;
/// A factorisation may have this many if it is cut into functions of about the length below.
const MOST_CALLS_IN_PARTS: usize = 4500;
const PART_LENGTH: usize = 200;
/// Loops are written only if they do this fraction of the work.
const LEAST_SHARE: f64 = 0.25;

struct Loop {
    positions: Range<usize>,
    passes: usize,
    /// The calls of the first pass, and by how much each of their indices grows in the next.
    calls: Vec<Call>,
    strides: Vec<isize>,
}

/// Every row as straight-line code.
pub fn unrolled(pass: Pass) -> String {
    written_out(pass, 0..pass.plan.rows.len())
}

fn written_out(pass: Pass, positions: Range<usize>) -> String {
    let calls: Vec<Call> = positions.flat_map(|position| pass.calls(position)).collect();
    spell(&calls, std::iter::repeat(0))
}

fn in_parts(pass: Pass, positions: Range<usize>) -> String {
    let (mut text, mut first, mut length) = (String::new(), positions.start, 0);
    for position in positions.clone() {
        length += pass.cost(position);
        if length >= PART_LENGTH || position + 1 == positions.end {
            let calls = written_out(pass, first..position + 1);
            text += &format!(
                "{{ struct Rows;
                impl Part for Rows {{
                    #[inline(always)] fn eliminate(lu: &mut impl Elimination) {{ {calls} }}
                }}
                lu.part::<Rows>(); }}"
            );
            (first, length) = (position + 1, 0);
        }
    }
    text
}

/// Loops where rows repeat. The other rows are written out if they are few, and else left to the
/// runtime's loops over the tables.
pub fn rolled(pass: Pass) -> String {
    let (rows, loops) = (pass.plan.rows.len(), worthwhile_loops(pass));
    let cost =
        |positions: Range<usize>| positions.map(|position| pass.cost(position)).sum::<usize>();
    let saved: usize =
        loops.iter().map(|found| cost(found.positions.clone()) - found.calls.len()).sum();
    let left = cost(0..rows) - saved;
    let between = |Range { start, end }: Range<usize>| match pass.phase {
        _ if left <= MOST_CALLS || start == end => written_out(pass, start..end),
        Phase::Elimination if left <= MOST_CALLS_IN_PARTS => in_parts(pass, start..end),
        Phase::Elimination => format!("lu.rows({start}..{end});"),
        Phase::Forwards => format!("lu.forwards({start}..{end});"),
        Phase::Backwards => format!("lu.backwards({}..{});", rows - end, rows - start),
    };
    let (mut text, mut done) = (String::new(), 0);
    for Loop { positions, passes, calls, strides } in loops {
        text += &between(done..positions.start);
        text += &format!("for _k in 0..{passes} {{ {} }}", spell(&calls, strides.into_iter()));
        done = positions.end;
    }
    text + &between(done..rows)
}

fn spell(calls: &[Call], mut strides: impl Iterator<Item = isize>) -> String {
    let mut text = String::new();
    for Call { method, indices } in calls {
        let indices = indices.iter().zip(&mut strides).map(|(index, stride)| match stride {
            0 => format!("{index},"),
            1.. => format!("{index} + {stride} * _k,"),
            _ => format!("{index} - {} * _k,", -stride),
        });
        text += &format!("lu.{method}({});", indices.collect::<String>());
    }
    text
}

fn worthwhile_loops(pass: Pass) -> Vec<Loop> {
    let mut costs_before = vec![0];
    for position in 0..pass.plan.rows.len() {
        costs_before.push(costs_before[position] + pass.cost(position));
    }
    let cost =
        |positions: Range<usize>| costs_before[positions.end] - costs_before[positions.start];
    let (rows, mut position, mut loops) = (pass.plan.rows.len(), 0, Vec::new());
    while position < rows {
        let periods = (1..=LONGEST_PERIOD.min((rows - position) / FEWEST_PASSES))
            .take_while(|period| cost(position..position + period) <= MOST_CALLS);
        let found = periods.filter_map(|period| find_loop(pass, position, period)).next();
        position = found.as_ref().map_or(position + 1, |found| found.positions.end);
        loops.extend(found.filter(|found| !found.calls.is_empty()));
    }
    loops.sort_by_key(|found| std::cmp::Reverse(found.passes));
    let mut calls_left = MOST_CALLS;
    loops.retain(|found| {
        calls_left.checked_sub(found.calls.len()).map(|left| calls_left = left).is_some()
    });
    let covered: usize = loops.iter().map(|found| cost(found.positions.clone())).sum();
    if (covered as f64) < LEAST_SHARE * cost(0..rows) as f64 {
        return Vec::new();
    }
    loops.sort_by_key(|found| found.positions.start);
    loops
}

fn find_loop(pass: Pass, first: usize, period: usize) -> Option<Loop> {
    // A cheap test first, since most rows of an irregular plan begin no loop.
    let is_even = |position: usize| {
        let [a, b, c] = [0, 1, 2].map(|passes| pass.row(position + passes * period));
        a.variable + c.variable == 2 * b.variable
            && [b, c].iter().all(|row| {
                (row.pivot - row.start, row.end - row.start) == (a.pivot - a.start, a.end - a.start)
            })
    };
    if !(first..first + period).all(is_even) {
        return None;
    }
    let calls_in = |number: usize| -> Vec<Call> {
        let start = first + number * period;
        (start..start + period).flat_map(|position| pass.calls(position)).collect()
    };
    let calls = calls_in(0);
    let strides = differences(&calls, &calls_in(1))?;
    let most_passes = (pass.plan.rows.len() - first) / period;
    let goes_on = |&number: &usize| {
        let expected = strides.iter().map(|stride| stride * number as isize);
        differences(&calls, &calls_in(number)).is_some_and(|found| expected.eq(found))
    };
    let passes = 2 + (2..most_passes).take_while(goes_on).count();
    (passes >= FEWEST_PASSES).then_some(Loop {
        positions: first..first + passes * period,
        passes,
        calls,
        strides,
    })
}

/// By how much each index of `later` exceeds that of `earlier`, if the methods are the same.
fn differences(earlier: &[Call], later: &[Call]) -> Option<Vec<isize>> {
    let is_alike = earlier.iter().map(|call| call.method).eq(later.iter().map(|call| call.method));
    let pairs = earlier.iter().zip(later).flat_map(|(a, b)| a.indices.iter().zip(&b.indices));
    is_alike.then(|| pairs.map(|(&a, &b)| b as isize - a as isize).collect())
}
