//! The reduced model as a model of its own, which passes through the same stages as the full one.
//!
//! Its unknowns are the slow coordinates, or one idle unknown if there are none; then the variables of
//! the open blocks, with their free species last; then the *depth* of each block with an invariant branch, which is the integral of
//! its rate of decay. Each has the equation of the same number.

use super::first_order::{FirstOrder, linear_parts};
use super::signals::{self, Loss};
use super::{
    Block, Form, LARGEST_BLOCK, Reduction, SlowRow, combined, entry, forms, in_coordinates,
};
use crate::graph::{Function, Gradient, Graph, Id, ONE, Op, ZERO, uses};
use crate::model::{Equation, Event, Field, Fields, Model, Parts};
use crate::structure::{self, Plan};
use crate::system::{self, System};
use crate::watch::{self, Watched};
use rustc_hash::FxHashMap;
use std::ops::Range;

/// Up to this many unknowns the Jacobian has every entry, so that it can hold the higher orders too.
const MOST_DENSE: usize = 5;

pub struct Signal {
    pub loss: Loss,
    /// The first of its block.
    pub variable: usize,
    /// Its block's part of [`Limit::members`].
    pub members: Range<usize>,
    /// `None` for a large block, which the runtime measures.
    pub value: Option<Id>,
}

/// Formulas are in the unknowns.
pub struct Limit {
    pub parts: Parts,
    pub system: System,
    pub plan: Plan,
    pub watched: Watched,
    /// The variable of each unknown.
    pub variables: Vec<usize>,
    pub open: Range<usize>,
    /// The open unknowns, counted from the first, block after block.
    pub members: Vec<usize>,
    pub state: Vec<Id>,
    pub signals: Vec<Signal>,
    pub basins: Vec<Id>,
    /// For each invariant branch, the variable, the depth and the level.
    pub levels: Vec<(usize, usize, Id)>,
    /// `N`, and the first order of `g` in the epsilons, on the open unknowns.
    pub fast_mass: Vec<Gradient>,
    pub fast_excess: Vec<Id>,
    pub first_order: Option<FirstOrder>,
    /// Whether the slow rates depend on a fast variable, so that a layer shifts the slow ones.
    pub feels_layer: bool,
}

impl Reduction {
    /// Replaces formulas in the coordinates by those in the unknowns. `unknowns` is by variable, and
    /// `solved` has further nodes with their values.
    fn substitute(
        &self,
        graph: &mut Graph,
        (unknowns, mut solved): (&[usize], Vec<(Id, Id)>),
        formulas: &mut [&mut Vec<Id>],
    ) {
        for block in &self.blocks {
            let leaves = block.constraints.iter().map(|row| graph.leaf(Op::Variable(row.variable)));
            match &block.form {
                Form::Open => {}
                Form::Linear(values) => solved.extend(leaves.zip(values.iter().copied())),
                Form::Quadratic(quadratic) => solved.extend(&quadratic.values),
            }
        }
        // A solution is rewritten before anything that uses its variable.
        let roots = formulas.iter().flat_map(|own| own.iter().copied());
        let all: Vec<Id> = solved.iter().map(|pair| pair.1).chain(roots).collect();
        let (solved, walk) =
            (FxHashMap::from_iter(solved), graph.walk(&all, |id| graph.uses(id, uses::STATE)));
        let images =
            graph.rewrite(walk, |graph, id, _, images| match (solved.get(&id), graph.op(id)) {
                (Some(&solution), _) => Some(images.of(solution)),
                (None, Op::Variable(index)) => Some(graph.leaf(Op::Variable(unknowns[index]))),
                _ => None,
            });
        formulas.iter_mut().flat_map(|own| own.iter_mut()).for_each(|id| *id = images.of(*id));
    }

    /// The species that are a total less the complexes of an open block, each with that block. They are
    /// unknowns too, since the difference would lose their digits in tight binding.
    fn free_species(&self) -> Vec<(usize, &SlowRow)> {
        let binds = |block: &Block| block.is_open() && !block.is_linear && block.levels.is_empty();
        let rows =
            self.blocks.iter().enumerate().flat_map(|(at, block)| {
                block.constraints.iter().map(move |row| (row.variable, at))
            });
        let homes: FxHashMap<usize, usize> = rows.collect();
        let own = self.slow.iter().filter_map(|row| {
            let last = row.shift.iter().map(|own| homes[&own.0]).max()?;
            let is_all_open = row.shift.iter().all(|own| self.blocks[homes[&own.0]].is_open());
            let block = &self.blocks[last];
            let is_used =
                || block.constraints.iter().any(|own| entry(&own.slopes, row.variable) != ZERO);
            (binds(block) && is_all_open && is_used()).then_some((last, row))
        });
        own.collect()
    }

    /// The unknowns as declarations, in runs that belong to one of the model's.
    fn fields(&self, model: &Model, variables: &[usize]) -> Fields {
        let mut list: Vec<Field> = Vec::new();
        for (unknown, &variable) in variables.iter().enumerate() {
            let owner = model.variables.owner(variable);
            let nonnegative =
                owner.nonnegative && self.slow.get(unknown).is_some_and(|row| row.shift.is_empty());
            match list.last_mut() {
                Some(last)
                    if last.name.text == owner.name.text
                        && last.nonnegative == nonnegative
                        && variables[unknown - 1] < variable =>
                {
                    last.shape = vec![last.range().len() + 1];
                }
                _ => list.push(Field {
                    offset: unknown,
                    shape: Vec::new(),
                    nonnegative,
                    ..owner.clone()
                }),
            }
        }
        Fields {
            list,
            values: variables.iter().map(|&variable| model.variables.values[variable]).collect(),
        }
    }

    /// `None` if its factors would be too large.
    pub fn limit(&self, model: &mut Model, full: &System) -> Option<Limit> {
        let (graph, size) = (&mut model.graph, full.rhs.len());
        let open_blocks = || self.blocks.iter().filter(|block| block.is_open());
        let mut open_rows: Vec<_> = open_blocks().flat_map(|block| &block.constraints).collect();
        open_rows.sort_by_key(|row| row.variable);
        let mut variables: Vec<usize> = self.slow.iter().map(|row| row.variable).collect();
        variables.resize(variables.len().max(1), 0);
        variables.extend(open_rows.iter().map(|row| row.variable));
        let mut unknowns = vec![0; size];
        variables.iter().enumerate().for_each(|(unknown, &variable)| unknowns[variable] = unknown);
        let free = if model.is_standardised { self.free_species() } else { Vec::new() };
        let open = self.slow.len().max(1)..variables.len() + free.len();
        unknowns.extend(variables.len()..open.end);
        variables.extend(free.iter().map(|own| own.1.variable));

        let rates: Vec<Id> =
            self.slow.iter().map(|row| combined(graph, &row.sources, &self.limit)).collect();
        let rates = in_coordinates(graph, &self.slow, &rates);
        let mut rhs = rates.clone();
        rhs.resize(open.start, ZERO);
        rhs.extend(open_rows.iter().map(|row| row.value));
        let stand_ins: Vec<Id> =
            (0..free.len()).map(|at| graph.leaf(Op::Variable(size + at))).collect();
        let leaves: Vec<Id> = (0..size).map(|index| graph.leaf(Op::Variable(index))).collect();
        for ((_, row), &species) in free.iter().zip(&stand_ins) {
            let bound = combined(graph, &row.shift, &leaves);
            let sum = graph.add(species, bound);
            rhs.push(graph.sub(leaves[row.variable], sum));
        }
        let mut levels = Vec::new();
        for block in self.blocks.iter().filter(|block| !block.levels.is_empty()) {
            let row = &block.constraints[0];
            levels.extend(block.levels.iter().map(|&level| (row.variable, rhs.len(), level)));
            let sign = forms::orientation(graph, entry(&row.mass, row.variable));
            let growth = graph.mul(sign, entry(&row.slopes, row.variable));
            rhs.push(graph.neg(growth));
            variables.push(row.variable);
        }

        let mut state = in_coordinates(graph, &self.slow, &leaves);
        let differences = free.iter().map(|own| state[own.1.variable]).zip(stand_ins).collect();
        let excess = linear_parts(graph, &full.rhs, &self.vanishing);
        let excess: Vec<Id> =
            open_rows.iter().map(|row| combined(graph, &row.sources, &excess)).collect();
        let mut fast_excess = in_coordinates(graph, &self.slow, &excess);
        // Those of the closed blocks: the entries of `g_z`, or the discriminant.
        let (mut closed, mut basins) = (Vec::new(), Vec::new());
        for block in &self.blocks {
            match &block.form {
                Form::Open => {}
                Form::Linear(_) => {
                    closed.extend(block.square(|row, column| entry(&row.slopes, column)).concat())
                }
                Form::Quadratic(quadratic) => {
                    closed.push(quadratic.discriminant);
                    basins.extend(quadratic.basin);
                }
            }
        }
        let feels_layer = self.curved.is_some() || self.feels_layer(model, &rates);
        let mut first_order =
            self.first_order(model, &full.rhs, &rates).filter(|_| self.curved.is_none());
        let mut formulas = vec![&mut rhs, &mut state, &mut fast_excess, &mut closed, &mut basins];
        formulas.extend(first_order.iter_mut().flat_map(|own| [&mut own.rates, &mut own.state]));
        // Those of the open blocks, whose entries of `g_z` are at fixed totals.
        let small = open_blocks().filter(|block| block.constraints.len() <= LARGEST_BLOCK);
        let mut slopes = small
            .flat_map(|block| block.square(|row, column| entry(&row.slopes, column)).concat())
            .collect();
        formulas.push(&mut slopes);
        self.substitute(&mut model.graph, (&unknowns, differences), &mut formulas);

        let site = model.name.site;
        let equation = |(unknown, &rhs): (usize, &Id)| {
            let mass = if open.contains(&unknown) { Vec::new() } else { vec![(unknown, ONE)] };
            Equation { site, mass, rhs, species: None }
        };
        let (fields, equations) =
            (self.fields(model, &variables), rhs.iter().enumerate().map(equation));
        let mut parts =
            Parts { variables: fields, equations: equations.collect(), ..Parts::default() };
        parts.swap(model);
        let compiled = compile(model, full, &mut parts.events);
        parts.swap(model);
        let (system, plan, watched) = compiled?;

        let is_open = |variable: usize| open.contains(&unknowns[variable]);
        let on_open = |row: &Gradient| {
            let entries = row.iter().filter(|entry| is_open(entry.0));
            entries.map(|&(variable, mass)| (unknowns[variable] - open.start, mass)).collect()
        };
        let own = |block: &Block| {
            block
                .constraints
                .iter()
                .filter(|_| block.is_open())
                .map(|row| unknowns[row.variable] - open.start)
                .collect()
        };
        let mut members: Vec<Vec<usize>> = self.blocks.iter().map(own).collect();
        free.iter().enumerate().for_each(|(at, own)| members[own.0].push(open_rows.len() + at));
        let (mut slopes, mut fast_mass) =
            (slopes.into_iter(), Vec::from_iter(open_rows.iter().map(|row| on_open(&row.mass))));
        fast_mass.resize(open.len(), Vec::new());
        // The limit's own Jacobian has the branches that a run holds.
        let slope = |block: usize, row: usize, column: usize| {
            let own = entry(&system.jacobian[unknowns[row]], unknowns[column]);
            slopes
                .next()
                .filter(|_| members[block].len() > self.blocks[block].constraints.len())
                .unwrap_or(own)
        };
        Some(Limit {
            signals: self.signals(model, &members, &mut closed.into_iter(), slope),
            members: members.concat(),
            fast_mass,
            parts,
            system,
            plan,
            watched,
            variables,
            open,
            state,
            basins,
            levels,
            fast_excess,
            first_order,
            feels_layer,
        })
    }

    fn feels_layer(&self, model: &mut Model, rates: &[Id]) -> bool {
        let mut is_slaved = vec![false; model.equations.len()];
        self.constraints().for_each(|row| is_slaved[row.variable] = true);
        let (graph, sources) = (&model.graph, self.slow.iter().flat_map(|row| &row.sources));
        let mut masses = sources.flat_map(|source| &model.equations[source.0].mass);
        let is_fast = |&id: &Id| matches!(graph.op(id), Op::Variable(index) if is_slaved[index]);
        self.blocks.iter().any(|block| !block.is_algebraic())
            && (masses.any(|entry| graph.uses(entry.1, uses::EPSILON))
                || graph.walk(rates, |id| graph.uses(id, uses::STATE)).order.iter().any(is_fast))
    }

    /// Those with formulas come first. `slope` reads `g_z` of the open blocks, by block and variables.
    fn signals(
        &self,
        model: &mut Model,
        members: &[Vec<usize>],
        closed: &mut impl Iterator<Item = Id>,
        mut slope: impl FnMut(usize, usize, usize) -> Id,
    ) -> Vec<Signal> {
        let (graph, mut list, mut end) = (&mut model.graph, Vec::new(), 0);
        // Products of several epsilons would leave the range of single precision.
        let unit = self.vanishing.first().map_or(ONE, |&index| {
            let epsilon = super::scales::stand_in(graph, index);
            graph.call(Function::Abs, epsilon)
        });
        for (index, block) in self.blocks.iter().enumerate() {
            let members = end..end + members[index].len();
            end = members.end;
            let values: Vec<Option<Id>> = if let Form::Quadratic(_) = block.form {
                vec![closed.next()]
            } else if block.constraints.len() > LARGEST_BLOCK {
                vec![None; 2 - usize::from(block.is_algebraic())]
            } else {
                let entries = block.square(|row, column| {
                    let own = if block.is_open() {
                        Some(slope(index, row.variable, column))
                    } else {
                        closed.next()
                    };
                    [own.unwrap_or(ZERO), graph.div(entry(&row.mass, column), unit)]
                });
                signals::of_block(graph, entries, model.single_precision)
                    .into_iter()
                    .map(Some)
                    .collect()
            };
            list.extend(values.into_iter().enumerate().map(|(at, value)| Signal {
                loss: if at == 0 { block.loss() } else { Loss::Hopf },
                variable: block.constraints[0].variable,
                members: members.clone(),
                value,
            }));
        }
        list.sort_by_key(|signal| signal.value.is_none());
        list
    }
}

impl Block {
    /// What a zero of its first signal means.
    fn loss(&self) -> Loss {
        match (&self.form, self.is_linear, self.is_algebraic()) {
            (Form::Quadratic(_), ..) => Loss::Roots,
            (_, false, false) => Loss::Fold,
            (_, false, true) => Loss::Impasse,
            (_, true, false) => Loss::Stability,
            (_, true, true) => Loss::Regularity,
        }
    }
}

/// Differentiates, plans and watches the limit, which stands in `model`. `events` are the full model's.
fn compile(
    model: &mut Model,
    full: &System,
    events: &mut Vec<Event>,
) -> Option<(System, Plan, Watched)> {
    let mut system = system::derive(model, Default::default());
    system.switches.extend(&full.switches);
    system.autonomous &= full.autonomous;
    let plan = structure::plan_on_diagonal(model, &system)?;
    std::mem::swap(&mut model.events, events);
    let mut watched = watch::analyse(model, &system, &plan);
    std::mem::swap(&mut model.events, events);
    let (mut system, size) = (watched.system.take().unwrap_or(system), plan.rows.len());
    if size <= MOST_DENSE {
        for row in &mut system.jacobian {
            *row = (0..size).map(|column| (column, entry(row, column))).collect();
        }
    }
    // For an explicit method the runtime gives the constraints a mass.
    for (unknown, equation) in model.equations.iter_mut().enumerate() {
        equation.mass = vec![(unknown, entry(&equation.mass, unknown))];
    }
    let is_changed = watched.plan.take().is_some() || size <= MOST_DENSE;
    let plan = if is_changed { structure::plan_on_diagonal(model, &system)? } else { plan };
    (!model.graph.exhausted).then_some((system, plan, watched))
}
