//! Sparse forward differentiation.
//!
//! Going forwards, a choice between values becomes a choice between their derivatives, so a branch
//! not taken never enters a product. A named value's derivatives are shared like the value itself.

use super::{Function, Graph, Id, ONE, Op, Walk, ZERO, uses};
use crate::limits;

/// The partial derivatives that are not zero, by increasing variable.
pub type Gradient = Vec<(usize, Id)>;

impl Graph {
    /// The gradients of `roots` in one kind of leaf: `STATE`, `DERIVATIVE`, `TIME` or `EPSILON`.
    pub fn gradients(&mut self, roots: &[Id], kind: u8) -> Vec<Gradient> {
        self.propagate(roots, kind, |graph, id| match graph.op(id) {
            Op::Variable(index) | Op::Derivative(index) | Op::Parameter(index) => {
                Some(vec![(index, ONE)])
            }
            Op::Time => Some(vec![(0, ONE)]),
            _ => None,
        })
    }

    /// The total derivatives of `roots` in time, given the `rate` of each variable.
    pub fn rates(&mut self, roots: &[Id], mut rate: impl FnMut(&mut Self, usize) -> Id) -> Vec<Id> {
        let rates =
            self.propagate(roots, uses::STATE | uses::TIME, |graph, id| match graph.op(id) {
                Op::Variable(index) => Some(vec![(0, rate(graph, index))]),
                Op::Time => Some(vec![(0, ONE)]),
                _ => None,
            });
        rates.iter().map(|own| own.first().map_or(ZERO, |own| own.1)).collect()
    }

    /// Each of the `terms` with its coefficient in `sum`, which is linear in them. Variables come first, in
    /// their order.
    pub fn coefficients(&mut self, sum: Id, terms: &[Id]) -> Vec<(Id, Id)> {
        let mut terms = terms.to_vec();
        terms.sort_by_key(
            |&id| if let Op::Variable(index) = self.op(id) { (0, index) } else { (1, id) },
        );
        terms.dedup();
        let places: rustc_hash::FxHashMap<Id, usize> = terms.iter().copied().zip(0..).collect();
        let own = self.propagate(&[sum], uses::VARYING, |graph, id| match places.get(&id) {
            Some(&place) => Some(vec![(place, ONE)]),
            None => graph.operands(id).is_empty().then(Vec::new),
        });
        own[0].iter().map(|&(place, coefficient)| (terms[place], coefficient)).collect()
    }

    /// Carries the gradients that `seed` gives to some nodes through all that use `kind`.
    fn propagate(
        &mut self,
        roots: &[Id],
        kind: u8,
        mut seed: impl FnMut(&mut Self, Id) -> Option<Gradient>,
    ) -> Vec<Gradient> {
        self.along(&self.differentiable(roots, kind), roots, |graph, id, inner| {
            seed(graph, id).unwrap_or_else(|| graph.gradient(id, inner))
        })
    }

    pub(super) fn differentiable(&self, roots: &[Id], kind: u8) -> Walk {
        self.walk(roots, |id| self.uses(id, kind) && !self.op(id).is_condition())
    }

    /// The gradients of `roots`, where `rule` gives that of a node from those of its operands.
    pub(super) fn along(
        &mut self,
        walk: &Walk,
        roots: &[Id],
        mut rule: impl FnMut(&mut Self, Id, Vec<Gradient>) -> Gradient,
    ) -> Vec<Gradient> {
        let mut remaining = walk.use_counts(self, roots);
        let mut gradients: Vec<Gradient> = Vec::with_capacity(walk.order.len());
        let mut work = 0;
        // The last user takes a gradient over, so that a long sum costs linear time.
        let mut fetch = |gradients: &mut Vec<Gradient>, id: Id, work: &mut usize| {
            let Some(position) = walk.position(id) else { return Vec::new() };
            remaining[position] -= 1;
            if remaining[position] == 0 {
                return std::mem::take(&mut gradients[position]);
            }
            *work += gradients[position].len();
            gradients[position].clone()
        };
        for &id in &walk.order {
            let mut inner = Vec::new();
            for &operand in self.operands(id) {
                inner.push(fetch(&mut gradients, operand, &mut work));
            }
            let is_sum = matches!(self.op(id), Op::Add | Op::Sub);
            work += inner.iter().skip(usize::from(is_sum)).map(Vec::len).sum::<usize>();
            self.exhausted |= work > limits::PARTIALS;
            if self.exhausted {
                return vec![Vec::new(); roots.len()];
            }
            gradients.push(rule(self, id, inner));
        }
        let rows = roots.iter().map(|&root| {
            self.exhausted |= work > limits::PARTIALS;
            if self.exhausted { Vec::new() } else { fetch(&mut gradients, root, &mut work) }
        });
        rows.collect()
    }

    /// The chain rule for one node, given the gradients of its operands.
    pub(super) fn gradient(&mut self, id: Id, mut inner: Vec<Gradient>) -> Gradient {
        let op = self.op(id);
        match op {
            Op::Add | Op::Sub => {
                let mut sum = std::mem::take(&mut inner[0]);
                self.accumulate(&mut sum, op, &inner[1]);
                sum
            }
            Op::Select => self.choose(self.operands(id)[0], &inner[1], &inner[2]),
            Op::Call(function @ (Function::Min | Function::Max)) => {
                let (a, b) = (self.operands(id)[0], self.operands(id)[1]);
                let second =
                    if function == Function::Min { self.less(b, a) } else { self.less(a, b) };
                self.choose(second, &inner[1], &inner[0])
            }
            _ => {
                let mut sum = Vec::new();
                for (which, mut term) in inner.into_iter().enumerate() {
                    if term.is_empty() {
                        continue;
                    }
                    let slope = self.slope(id, which);
                    let absorbs = self.levels_off_at_pole(id, which);
                    for (_, partial) in &mut term {
                        *partial = self.product(slope, *partial, absorbs);
                    }
                    self.accumulate(&mut sum, Op::Add, &term);
                }
                sum
            }
        }
    }

    fn slope(&mut self, id: Id, which: usize) -> Id {
        let operands = self.operands(id);
        let (first, last) = (operands[0], operands[operands.len() - 1]);
        match self.op(id) {
            Op::Neg => self.neg(ONE),
            Op::Mul | Op::Absorb => operands[1 - which],
            Op::Div => {
                let reciprocal = self.div(ONE, last);
                if which == 0 {
                    return reciprocal;
                }
                let size = self.mul(id, reciprocal);
                self.neg(size)
            }
            Op::Power(exponent) => {
                let (factor, lower) =
                    (self.number(exponent.into()), self.power(first, exponent - 1));
                self.mul(factor, lower)
            }
            Op::Root if which == 3 => ZERO,
            Op::Root => {
                let (gap, power) =
                    (self.call(Function::Sqrt, last), self.power(id, 2 - which as i32));
                let reciprocal = self.div(ONE, gap);
                self.mul(power, reciprocal)
            }
            Op::Call(function) => function.slope(self, id, which),
            Op::Table { index, order } => {
                let operands = operands.to_vec();
                self.apply(Op::Table { index, order: order + 1 }, &operands)
            }
            Op::Decide { .. } => ZERO,
            Op::External { index, partial: None } => {
                let arguments = operands.to_vec();
                self.apply(Op::External { index, partial: Some(which as u32) }, &arguments)
            }
            _ => super::INVALID,
        }
    }

    /// Whether the slope can be zero just where the operand is infinite, as in `1/(1 + exp(x))`.
    fn levels_off_at_pole(&self, id: Id, which: usize) -> bool {
        let levels_off = match self.op(id) {
            Op::Div => which == 1,
            Op::Power(..0) | Op::Table { .. } => true,
            Op::Call(function) => function.levels_off(),
            _ => false,
        };
        levels_off && self.uses(self.operands(id)[which], uses::POLE)
    }

    /// Signs move outwards, where sums swallow them, and constant factors meet, to be hoisted.
    pub(super) fn product(&mut self, slope: Id, partial: Id, absorbs: bool) -> Id {
        for (signed, other, is_slope) in [(slope, partial, true), (partial, slope, false)] {
            if let Some(size) = self.negated(signed).filter(|&size| self.varies(size)) {
                let (slope, partial) = if is_slope { (size, other) } else { (other, size) };
                let product = self.product(slope, partial, absorbs);
                return self.neg(product);
            }
        }
        if absorbs {
            return self.apply(Op::Absorb, &[slope, partial]);
        }
        let (factor, other) = if self.varies(slope) { (partial, slope) } else { (slope, partial) };
        let is_scaling = !self.varies(factor) && self.value(factor).map(f64::abs) != Some(1.0);
        if let (true, Op::Mul, &[inner, rest]) = (is_scaling, self.op(other), self.operands(other))
            && !self.varies(inner)
        {
            let factor = self.mul(factor, inner);
            return self.mul(factor, rest);
        }
        self.mul(factor, other)
    }

    pub(super) fn accumulate(&mut self, sum: &mut Gradient, op: Op, terms: &Gradient) {
        for &(variable, term) in terms.iter().filter(|&&(_, term)| term != ZERO) {
            let place = match sum.last() {
                Some(&(last, _)) if last >= variable => {
                    sum.binary_search_by_key(&variable, |e| e.0)
                }
                _ => Err(sum.len()),
            };
            match place {
                Ok(at) => {
                    let cancels = op == Op::Sub && sum[at].1 == term;
                    sum[at].1 = if cancels { ZERO } else { self.apply(op, &[sum[at].1, term]) };
                    if sum[at].1 == ZERO {
                        sum.remove(at);
                    }
                }
                Err(at) => {
                    sum.insert(at, (variable, if op == Op::Sub { self.neg(term) } else { term }));
                }
            }
        }
    }

    fn choose<'a>(
        &mut self,
        condition: Id,
        mut then: &'a [(usize, Id)],
        mut otherwise: &'a [(usize, Id)],
    ) -> Gradient {
        let mut chosen = Vec::new();
        while let Some(variable) = [then, otherwise].iter().filter_map(|g| Some(g.first()?.0)).min()
        {
            let [a, b] = [&mut then, &mut otherwise].map(|gradient| match **gradient {
                [(first, partial), ref rest @ ..] if first == variable => {
                    *gradient = rest;
                    partial
                }
                _ => ZERO,
            });
            chosen.push((variable, self.select(condition, a, b)));
        }
        chosen
    }
}
