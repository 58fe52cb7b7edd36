//! Seeds: small groups of variables that stay zero if they are all zero, and can grow if they are not.
//!
//! A population, an infection or an autocatalyst is one. However far it decays, its size decides when it
//! comes back, so the runtime keeps its error relative whatever the absolute tolerance.

use super::sample::{Program, random};
use crate::graph::{Function, Gradient, Id, ONE, Op, ZERO, uses};
use crate::model::Model;
use crate::structure::Plan;
use crate::system::System;
use rustc_hash::FxHashMap;

/// The largest group; the runtime's arrays for one have this length.
const MOST_MEMBERS: usize = 8;
/// The most alternatives that are kept for one expression, and groups that are tried for one variable.
const MOST_CHOICES: usize = 8;
const MOST_TRIES: usize = 24;
/// The random points at which a group may show itself unstable. Values spread over this many decades
/// on either side of their typical size.
const SAMPLES: u64 = 32;
const DECADES: f64 = 2.0;
/// The nodes that all the tests may evaluate, which bounds the build time.
const MOST_WORK: usize = 3_000_000;
/// `exp(A T)` is taken as `(I + A / (STEPS_PER_NORM |A|))` squared so many times, which makes
/// `|A| T` near 7,000. Euler's method then adds no growth to speak of.
const STEPS_PER_NORM: f64 = 1e7;
const SQUARINGS: usize = 36;
/// More than a neutral or stable matrix reaches in that time, even with a Jordan block.
const LEAST_GROWTH: f64 = 1e15;

/// Sets of variables, any one of which makes an expression zero when its members are. Each is sorted.
type Choices = Vec<Vec<usize>>;

fn union(a: &[usize], b: &[usize]) -> Option<Vec<usize>> {
    let mut all = [a, b].concat();
    all.sort_unstable();
    all.dedup();
    (all.len() <= MOST_MEMBERS).then_some(all)
}

fn is_subset(a: &[usize], b: &[usize]) -> bool {
    a.iter().all(|member| b.contains(member))
}

/// The smallest of the `sets` that hold no other.
fn minimal(mut sets: Choices) -> Choices {
    sets.sort_by_key(Vec::len);
    let mut kept = Choices::new();
    for set in sets {
        if kept.len() < MOST_CHOICES && !kept.iter().any(|smaller| is_subset(smaller, &set)) {
            kept.push(set);
        }
    }
    kept
}

/// The choices for each equation. Only zeros with a finite slope count: a root reaches zero and leaves it.
fn zeros_of(model: &Model, rhs: &[Id]) -> Vec<Choices> {
    let graph = &model.graph;
    let mut found: FxHashMap<Id, Choices> = FxHashMap::from_iter([(ZERO, vec![Vec::new()])]);
    for id in graph.walk(rhs, |id| graph.uses(id, uses::STATE)).order {
        let operands = graph.operands(id);
        let of = |at: usize| found.get(&operands[at]).map_or(&[][..], Vec::as_slice);
        let both = |a: usize, b: usize| {
            minimal(of(a).iter().flat_map(|a| of(b).iter().filter_map(|b| union(a, b))).collect())
        };
        use Function::*;
        let choices = match graph.op(id) {
            Op::Variable(index) => vec![vec![index]],
            Op::Add | Op::Sub | Op::Call(Min | Max | Hypot) => both(0, 1),
            Op::Select => both(1, 2),
            Op::Mul | Op::Absorb => minimal([of(0), of(1)].concat()),
            Op::Call(Pow) if typical(model, operands[1]) < 1.0 => Vec::new(),
            Op::Neg | Op::Div | Op::Power(1..) => of(0).to_vec(),
            Op::Call(Pow | Abs | Sin | Tan | Sinh | Tanh | Asin | Atan | Asinh | Expm1 | Ln1p) => {
                of(0).to_vec()
            }
            _ => Vec::new(),
        };
        found.extend((!choices.is_empty()).then_some((id, choices)));
    }
    rhs.iter().map(|root| found.get(root).cloned().unwrap_or_default()).collect()
}

/// The value of a number, or the default of a parameter; else one.
pub fn typical(model: &Model, id: Id) -> f64 {
    let id = if let Op::Parameter(index) = model.graph.op(id) {
        model.parameters.values[index]
    } else {
        id
    };
    model.graph.value(id).unwrap_or(1.0)
}

struct Sampler<'a> {
    model: &'a Model,
    system: &'a System,
    /// For each variable the equation whose only derivative is its own, and that coefficient.
    own: Vec<Option<(usize, Id)>>,
    is_positive: Vec<bool>,
    /// The parameters that an event may change.
    is_assigned: Vec<bool>,
    work: usize,
}

impl Sampler<'_> {
    /// The values at a random point where the variables in `zeros` are zero. Parameters keep the
    /// signs of their defaults.
    fn at(&mut self, program: &Program, zeros: &[usize], sample: u64) -> Vec<f64> {
        let model = self.model;
        let (is_positive, is_assigned) = (&self.is_positive, &self.is_assigned);
        program.evaluate(&mut self.work, |id, op| {
            let (typical, keeps_sign) = match op {
                Op::Variable(index) if zeros.contains(&index) => return Some(0.0),
                Op::Variable(index) => {
                    (typical(model, model.variables.values[index]), is_positive[index])
                }
                Op::Parameter(index) => {
                    (typical(model, id), !is_assigned[index] && typical(model, id) != 0.0)
                }
                Op::Time | Op::Side | Op::Rust(_) => (1.0, true),
                _ => return None,
            };
            // Half of the samples ignore the declared sizes, which may hide one term behind another.
            let size =
                if typical == 0.0 || sample % 2 == 1 { 1.0_f64.copysign(typical) } else { typical };
            let value = size * libm::pow(10.0, DECADES * (2.0 * random(sample, id as u64) - 1.0));
            Some(if keeps_sign || random(!sample, id as u64) < 0.5 { value } else { -value })
        })
    }

    /// Leaves as positive the variables that start so and that their equation never pushes below zero.
    fn find_signs(&mut self) {
        // Each round carries a loss of sign one equation further.
        for round in 0..3 {
            for variable in 0..self.own.len() {
                if !self.is_positive[variable] || self.model.variables.owner(variable).nonnegative {
                    continue;
                }
                let Some((equation, mass)) =
                    self.own[variable].filter(|_| self.work < MOST_WORK / 2)
                else {
                    self.is_positive[variable] = false;
                    continue;
                };
                let program = Program::new(
                    &self.model.graph,
                    &[self.system.rhs[equation], mass],
                    &mut self.work,
                );
                self.is_positive[variable] = (0..3).all(|sample| {
                    let values = self.at(&program, &[variable], 3 * round + sample);
                    values[0] * values[1] >= 0.0
                });
            }
        }
    }

    fn can_grow(&mut self, group: &[usize]) -> bool {
        let rows: Vec<(usize, Id)> =
            group.iter().filter_map(|&variable| self.own[variable]).collect();
        let entry = |row: &Gradient, variable: &usize| {
            row.binary_search_by_key(variable, |entry| entry.0).map_or(ZERO, |at| row[at].1)
        };
        // Each entry of the matrix is a sum of products of two of these.
        let (mut roots, mut targets) = (Vec::new(), Vec::new());
        let places = rows.iter().flat_map(|row| group.iter().map(|variable| (row.0, variable)));
        for (target, (equation, variable)) in places.enumerate() {
            let in_sums = self
                .system
                .sums_in(equation)
                .map(|(slope, sum)| [slope, entry(&sum.terms, variable)]);
            for pair in in_sums.chain([[ONE, entry(&self.system.jacobian[equation], variable)]]) {
                roots.extend(pair);
                targets.push(target);
            }
        }
        roots.extend(rows.iter().map(|row| row.1));
        let program = Program::new(&self.model.graph, &roots, &mut self.work);
        (0..SAMPLES).any(|sample| {
            let (size, values) = (group.len(), self.at(&program, group, sample));
            let (mut matrix, (pairs, masses)) =
                (vec![0.0; size * size], values.split_at(2 * targets.len()));
            targets
                .iter()
                .zip(pairs.chunks(2))
                .for_each(|(&at, pair)| matrix[at] += pair[0] * pair[1]);
            matrix.iter_mut().enumerate().for_each(|(at, entry)| *entry /= masses[at / size]);
            self.work += if size > 1 { SQUARINGS * size.pow(3) / 8 } else { 0 };
            is_unstable(matrix, size)
        })
    }
}

fn is_unstable(mut matrix: Vec<f64>, size: usize) -> bool {
    if size == 1 {
        return matrix[0] > 0.0;
    }
    let scale = STEPS_PER_NORM * matrix.iter().map(|entry| entry.abs()).sum::<f64>();
    for (at, entry) in matrix.iter_mut().enumerate() {
        *entry = *entry / scale + f64::from(at % (size + 1) == 0);
    }
    (0..SQUARINGS).any(|_| {
        let product = |at: usize| {
            (0..size).map(|k| matrix[at - at % size + k] * matrix[k * size + at % size]).sum()
        };
        matrix = (0..size * size).map(product).collect();
        matrix.iter().any(|entry| entry.abs() > LEAST_GROWTH)
    })
}

pub fn find(model: &Model, system: &System, plan: &Plan) -> Vec<Vec<usize>> {
    let mut own = vec![None; plan.rows.len()];
    for row in &plan.rows {
        if let [(variable, mass)] = model.equations[row.equation].mass[..] {
            own[variable] = Some((row.equation, mass));
        }
    }
    let zeros = zeros_of(model, &system.rhs);
    let choices = |variable: usize| own[variable].map_or(&[][..], |(equation, _)| &zeros[equation]);
    let mut groups = Choices::new();
    for variable in (0..own.len()).filter(|&variable| !choices(variable).is_empty()) {
        // Adds what each member needs until the group is closed.
        let (mut open, mut closed) = (vec![vec![variable]], Choices::new());
        for _ in 0..MOST_TRIES {
            let Some(group) = open.pop() else { break };
            let is_kept =
                |member: &&usize| choices(**member).iter().any(|set| is_subset(set, &group));
            match group.iter().find(|member| !is_kept(member)) {
                Some(&member) => {
                    open.extend(choices(member).iter().rev().filter_map(|set| union(set, &group)))
                }
                None => closed.push(group),
            }
        }
        groups.extend(minimal(closed));
    }
    groups.sort_by(|a, b| (a.len(), a).cmp(&(b.len(), b)));
    groups.dedup();
    if groups.is_empty() {
        return groups;
    }

    let mut is_assigned = vec![false; model.parameters.values.len()];
    for (target, _) in model.events.iter().flat_map(|event| &event.assignments) {
        if let crate::model::Target::Parameter(index) = *target {
            is_assigned[index] = true;
        }
    }
    let is_positive =
        model.variables.values.iter().map(|&start| typical(model, start) >= 0.0).collect();
    let mut sampler = Sampler { model, system, own, is_positive, is_assigned, work: 0 };
    sampler.find_signs();
    // A group round a smaller seed adds nothing to it, and most often owes its growth to it.
    let (mut seeds, mut is_in_seed) = (Choices::new(), vec![false; plan.rows.len()]);
    for group in groups {
        if sampler.work < MOST_WORK
            && !group.iter().any(|&member| is_in_seed[member])
            && sampler.can_grow(&group)
        {
            group.iter().for_each(|&member| is_in_seed[member] = true);
            seeds.push(group);
        }
    }
    seeds
}
