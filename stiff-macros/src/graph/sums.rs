//! Jacobians that keep their long sums apart.
//!
//! A value with many terms that enters many equations, such as a total or a third body, gives each of them an
//! entry for each term. Held still like one more variable, it costs only the sum of those two numbers.

use super::{Gradient, Graph, Id, ONE, Op, uses};

/// A smaller model has its matrix written out whole, and gains nothing.
const FEWEST_UNKNOWNS: usize = 33;
/// A value is kept apart if it has so many terms and so many users. Each costs a solve in every factorisation, so
/// the product of the two must also be this many times the number of unknowns.
const FEWEST_TERMS: usize = 16;
const FEWEST_USERS: usize = 8;
const ENTRIES_PER_UNKNOWN: usize = 4;
/// With more sums than this fraction of the unknowns, as in a dense network, the full matrix is the cheaper.
const MOST_SUMS_FRACTION: f64 = 0.4;
/// While they are differentiated through, the candidates are numbered like variables from here on.
const FIRST: usize = usize::MAX / 2;

/// It adds `users` times `terms`, as a column times a row, to the Jacobian.
#[derive(Clone, Default)]
pub struct LongSum {
    /// Its slopes, by variable.
    pub terms: Gradient,
    /// The slopes in it, by equation.
    pub users: Gradient,
}

/// For each equation, whether it may be the user of a sum. Without any, no sum is kept apart.
#[derive(Clone, Default)]
pub struct Separable(pub Vec<bool>);

/// The entries of a gradient that are slopes in candidates, with their numbers.
fn in_candidates(gradient: &Gradient) -> impl Iterator<Item = (usize, Id)> {
    gradient[gradient.partition_point(|entry| entry.0 < FIRST)..]
        .iter()
        .map(|entry| (entry.0 - FIRST, entry.1))
}

/// Which candidates have users enough. One that is kept counts as a single user of those inside it.
fn choose(candidates: &[Gradient], rows: &[Gradient], separable: &Separable) -> Vec<bool> {
    let (mut users, mut are_kept) =
        (vec![Vec::new(); candidates.len()], vec![false; candidates.len()]);
    for (equation, row) in rows.iter().enumerate().filter(|own| separable.0[own.0]) {
        in_candidates(row).for_each(|(candidate, _)| users[candidate].push(equation));
    }
    for (candidate, terms) in candidates.iter().enumerate().rev() {
        let mut own = std::mem::take(&mut users[candidate]);
        own.sort_unstable();
        own.dedup();
        are_kept[candidate] = own.len() >= FEWEST_USERS
            && own.len() * terms.len() >= ENTRIES_PER_UNKNOWN * rows.len();
        let passed = if are_kept[candidate] { vec![FIRST + candidate] } else { own };
        in_candidates(terms).for_each(|(inner, _)| users[inner].extend(&passed));
    }
    are_kept
}

impl Graph {
    /// The gradients of `roots` in the state, with the long sums that they leave out.
    pub fn jacobian(
        &mut self,
        roots: &[Id],
        separable: &Separable,
    ) -> (Vec<Gradient>, Vec<LongSum>) {
        let size = separable.0.len();
        if size < FEWEST_UNKNOWNS || size != roots.len() {
            return (self.gradients(roots, uses::STATE), Vec::new());
        }
        let (mut rows, mut candidates) = self.with_candidates(roots);
        if candidates.is_empty() {
            return (rows, Vec::new());
        }
        let are_kept = choose(&candidates, &rows, separable);
        let count = are_kept.iter().filter(|&&is| is).count();
        if count == 0 || count as f64 > MOST_SUMS_FRACTION * size as f64 {
            return (self.gradients(roots, uses::STATE), Vec::new());
        }
        let (mut sums, mut numbers) = (Vec::new(), Vec::new());
        for candidate in 0..candidates.len() {
            let mut terms = std::mem::take(&mut candidates[candidate]);
            self.fill_in(&mut terms, &candidates, |inner| are_kept[candidate] || !are_kept[inner]);
            numbers.push(sums.len());
            sums.extend(
                are_kept[candidate].then(|| LongSum { terms: terms.clone(), users: Vec::new() }),
            );
            candidates[candidate] = terms;
        }
        for (equation, row) in rows.iter_mut().enumerate() {
            self.fill_in(row, &candidates, |inner| !separable.0[equation] || !are_kept[inner]);
            in_candidates(row)
                .for_each(|(sum, slope)| sums[numbers[sum]].users.push((equation, slope)));
            row.retain(|entry| entry.0 < FIRST);
        }
        sums.retain(|sum| !sum.users.is_empty() && !sum.terms.is_empty());
        (rows, sums)
    }

    /// The gradients of `roots`, and of the candidates: the values with many terms that are not just part of a sum.
    fn with_candidates(&mut self, roots: &[Id]) -> (Vec<Gradient>, Vec<Gradient>) {
        let (walk, mut candidates) = (self.differentiable(roots, uses::STATE), Vec::new());
        let mut counts = walk.use_counts(self, roots);
        let sums = walk.order.iter().filter(|&&id| matches!(self.op(id), Op::Add | Op::Sub));
        for position in
            sums.flat_map(|&id| self.operands(id)).chain(roots).filter_map(|&id| walk.position(id))
        {
            counts[position] -= usize::from(counts[position] == 1);
        }
        let rows = self.along(&walk, roots, |graph, id, inner| {
            let own = if let Op::Variable(index) = graph.op(id) {
                vec![(index, ONE)]
            } else {
                graph.gradient(id, inner)
            };
            if own.len() < FEWEST_TERMS
                || walk.position(id).is_none_or(|position| counts[position] == 0)
            {
                return own;
            }
            candidates.push(own);
            vec![(FIRST + candidates.len() - 1, ONE)]
        });
        (rows, candidates)
    }

    /// Adds `factor` times `terms` to a gradient.
    pub fn add_multiple(&mut self, gradient: &mut Gradient, factor: Id, terms: &Gradient) {
        let terms = terms
            .iter()
            .map(|&(variable, slope)| (variable, self.product(factor, slope, false)))
            .collect();
        self.accumulate(gradient, Op::Add, &terms);
    }

    /// Puts the gradient of each candidate that `is_chosen` in its place.
    fn fill_in(
        &mut self,
        gradient: &mut Gradient,
        candidates: &[Gradient],
        is_chosen: impl Fn(usize) -> bool,
    ) {
        loop {
            let chosen: Vec<_> =
                in_candidates(gradient).filter(|entry| is_chosen(entry.0)).collect();
            if chosen.is_empty() || self.exhausted {
                return;
            }
            gradient.retain(|entry| entry.0 < FIRST || !is_chosen(entry.0 - FIRST));
            chosen.into_iter().for_each(|(candidate, factor)| {
                self.add_multiple(gradient, factor, &candidates[candidate])
            });
        }
    }
}
