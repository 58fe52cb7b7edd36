//! The equations and their constraints, linearised at one point of a run.

use super::super::trace::graph::Input;
use super::super::trace::{Map, Row, Setting, Traceable, Tracer, equations_of};
use super::tape::{Node, Sheet};
use crate::base::{Error, ErrorKind};
use crate::linear::null_space::{self, Constraints};
use crate::linear::pattern::Pattern;
use crate::linear::replanned::Replanned;
use crate::linear::{entries, uneven, variable_for};
use crate::model::system::Unknowns;
use crate::step::Workspace;
use crate::storage::Length;
use std::{vec, vec::Vec};

/// A sum below this fraction of its terms' magnitudes counts as having cancelled to zero.
const CANCELLED: f64 = 1e-8;

pub struct Site<'a, Y: Traceable> {
    pub tracer: &'a mut Tracer,
    pub work: &'a Workspace<Y>,
    pub t: f64,
    /// 1 or -1, as the run goes.
    pub direction: f64,
}

/// The matrix that has the rows of `M`, but for each constraint its slopes in the place of one of them.
struct Projection {
    factors: Replanned<f64>,
    /// The place of a constraint, an equation in it, and that equation's coefficient.
    terms: Vec<(usize, usize, f64)>,
    rows: Vec<Row>,
}

pub fn has_constraints<Y: Traceable>(work: &Workspace<Y>) -> bool {
    !Y::IDENTITY_MASS && !work.mass.is_dominant()
}

/// The slopes of a row in the values, as the terms of a matrix.
#[inline]
fn in_values(row: &Row, place: usize, factor: f64) -> impl Iterator<Item = (usize, usize, f64)> {
    let term = move |&(input, slope): &(Input, f64)| match input {
        Input::Value(own) => Some((place, own as usize, factor * slope)),
        _ => None,
    };
    row.slopes.iter().filter_map(term)
}

#[inline]
pub fn slope_in(row: &Row, input: Input) -> f64 {
    row.slopes.iter().find(|own| own.0 == input).map_or(0.0, |own| own.1)
}

/// How much a row changes if the values do by `changes`.
#[inline]
pub fn along(row: &Row, changes: &[f64]) -> f64 {
    in_values(row, 0, 1.0).map(|(_, own, slope)| slope * changes[own]).sum()
}

impl<Y: Traceable> Site<'_, Y> {
    pub const UNKNOWNS: usize = Unknowns::<Y>::LEN;

    /// The same place with another state or system.
    pub fn with<'a>(&'a mut self, work: &'a Workspace<Y>) -> Site<'a, Y> {
        Site { tracer: self.tracer, work, t: self.t, direction: self.direction }
    }

    pub fn rows(&mut self, map: Map) -> Result<Vec<Row>, Error> {
        self.rows_at(map, &self.work.state)
    }

    pub fn rows_at(&mut self, map: Map, values: &[f64]) -> Result<Vec<Row>, Error> {
        self.tracer.rows(self.work, map, [self.t, self.direction], values)
    }

    fn rows_with(&mut self, map: Map, rates: &[f64]) -> Vec<Row> {
        let system = &self.work.system;
        self.tracer.traced_rows(
            (system, &Setting::of(system)),
            map,
            self.t,
            [&self.work.state, rates],
        )
    }

    pub fn phi(&self) -> Vec<f64> {
        let mut phi = vec![0.0; Self::UNKNOWNS];
        self.work.system.clone().rhs(self.t, &self.work.state, &mut phi);
        phi
    }

    fn singular(&self, equation: usize) -> Error {
        let message = "the constraints do not determine the derivative of {name} here, as their own derivative is singular; end the run before this point";
        Error::new(ErrorKind::SingularMatrix, message)
            .about(self.work.system.unknown_name(variable_for::<Y::Pattern>(equation)))
    }

    fn projection(&mut self) -> Result<Projection, Error> {
        let (mut found, mass) = (Constraints::<Y::Pattern>::default(), &self.work.mass);
        null_space::constraints::<Y::Pattern, f64>(mass, &mut found);
        let terms = found.iter().map(|own| {
            (own.equation as usize, Y::Pattern::row(own.source as usize).equation, own.coefficient)
        });
        let (terms, mut is_replaced): (Vec<_>, _) = (terms.collect(), vec![false; Self::UNKNOWNS]);
        terms.iter().for_each(|term| is_replaced[term.0] = true);
        let rows = if terms.is_empty() {
            Vec::new()
        } else {
            self.rows_with(equations_of(&self.work.system), &[])
        };
        let masses = entries::<Y::Pattern>()
            .filter(|own| !is_replaced[own.0])
            .map(|own| (own.0, own.1, mass[own.2]));
        let slopes = terms
            .iter()
            .flat_map(|&(place, source, factor)| in_values(&rows[source], place, factor));
        match Replanned::of_terms(masses.chain(slopes).collect(), &self.work.weights.direct) {
            Some(factors) => Ok(Projection { factors, terms, rows }),
            None => Err(self.singular(terms.first().map_or(0, |term| term.0))),
        }
    }

    fn rates_by(&self, Projection { factors, terms, rows }: &Projection) -> Vec<f64> {
        let (mut right, mut rates) = (self.phi(), vec![0.0; Self::UNKNOWNS]);
        terms.iter().for_each(|term| right[term.0] = 0.0);
        terms.iter().for_each(|&(place, source, factor)| {
            right[place] -= factor * slope_in(&rows[source], Input::Time)
        });
        factors.solve(&right, &mut rates);
        rates
    }

    /// `u'`.
    pub fn rates(&mut self) -> Result<Vec<f64>, Error> {
        if Y::IDENTITY_MASS {
            Ok(self.phi())
        } else {
            self.projection().map(|own| self.rates_by(&own))
        }
    }

    /// Puts the values of a sheet on the linearised constraints and keeps `M u`, as the run has just done with the
    /// unknowns `given`.
    pub fn project(&mut self, sheet: &mut Sheet, given: &[f64]) -> Result<(), Error> {
        if !has_constraints(self.work) {
            return Ok(());
        }
        let projection = self.projection()?;
        let moved: Vec<f64> =
            self.work.state.iter().zip(given).map(|(now, given)| now - given).collect();
        let size: Vec<f64> = moved.iter().enumerate().map(|(i, own)| own * uneven(i)).collect();
        let [mut of_move, of_size, mut of_rates] =
            [&moved, &size, &self.rates_by(&projection)].map(|own| self.rows_with(Map::Mass, own));
        for row in of_move.iter_mut().chain(&mut of_rates) {
            row.slopes.retain(|own| matches!(own.0, Input::Parameter(_)));
        }
        let Projection { factors, terms, rows } = &projection;
        let mut right: Vec<Node> = sheet.changes(&of_move);
        for constraint in terms.chunk_by(|a, b| a.0 == b.0) {
            self.check_layer(constraint, [&of_move, &of_size], &moved)?;
            let mut parts = Vec::new();
            for &(_, source, factor) in constraint {
                parts.extend([
                    (sheet.change(&rows[source].slopes), factor),
                    (sheet.change(&of_rates[source].slopes), -factor),
                ]);
            }
            right[constraint[0].0] = sheet.tape.sum(parts);
        }
        subtract_solution(sheet, factors, &right, Self::UNKNOWNS);
        Ok(())
    }

    /// Refuses a jump onto a constraint that a varied parameter would turn into a layer. The rows are those of `M` times
    /// the move, and times a vector of its size in which nothing cancels.
    fn check_layer(
        &self,
        constraint: &[(usize, usize, f64)],
        [of_move, of_size]: [&[Row]; 2],
        moved: &[f64],
    ) -> Result<(), Error> {
        let mut inputs = constraint.iter().flat_map(|own| &of_move[own.1].slopes).map(|own| own.0);
        let remains = |input| {
            let sum: f64 =
                constraint.iter().map(|own| own.2 * slope_in(&of_move[own.1], input)).sum();
            sum.abs()
                > CANCELLED
                    * constraint
                        .iter()
                        .map(|own| (own.2 * slope_in(&of_size[own.1], input)).abs())
                        .sum::<f64>()
        };
        if !inputs.any(remains) || self.work.norm(moved) <= 1.0 {
            return Ok(());
        }
        Err(Error::new(
            ErrorKind::Unsuitable,
            "{name} jumps onto a constraint that exists only because a varied parameter is zero, so \
             the derivative would miss the layer; make that parameter positive, or start on the constraint",
        )
        .about(self.work.system.unknown_name(self.work.worst(moved))))
    }

    /// Puts the values of a sheet on the linearised invariants, by the least change in tolerances.
    pub fn remove_drift(&mut self, sheet: &mut Sheet) -> Result<(), Error> {
        let (rows, own) = (self.rows(Map::Invariants)?, &self.work.weights.direct);
        let mut matrix: Vec<_> = (0..Self::UNKNOWNS).map(|i| (i, i, 1.0)).collect();
        let (mut weights, mut right) = (own.to_vec(), vec![0; Self::UNKNOWNS]);
        for (row, place) in rows.iter().zip(Self::UNKNOWNS..) {
            matrix.extend(in_values(row, place, 1.0).flat_map(|(_, i, slope)| {
                [(place, i, slope), (i, place, own[i] * own[i] * slope)]
            }));
            weights.push(
                1.0 / in_values(row, place, 1.0)
                    .map(|(_, i, slope)| (own[i] * slope).abs())
                    .sum::<f64>(),
            );
        }
        right.extend(sheet.changes(&rows));
        // Where a constraint has lost its rank, the drift can wait.
        if let Some(factors) = Replanned::of_terms(matrix, &weights) {
            subtract_solution(sheet, &factors, &right, Self::UNKNOWNS);
        }
        Ok(())
    }

    /// The change in the time of a reduced model's jump, and with it that of the slow unknowns. The unknown `mark` passes
    /// the jump at a finite rate in the parameter of the branch, so it can be held still while the time moves. `lapse` is a
    /// short time.
    pub fn reach_jump(
        &mut self,
        sheet: &mut Sheet,
        mark: usize,
        lapse: f64,
    ) -> Result<Node, Error> {
        let (rows, phi, time) =
            (self.rows_with(equations_of(&self.work.system), &[]), self.phi(), Self::UNKNOWNS);
        let (mut matrix, mut right) = (vec![(time, mark, 1.0)], vec![0; time + 1]);
        right[time] = sheet.values(time)[mark];
        for (i, row) in rows.iter().enumerate() {
            if self.work.mass.own_equation(i).is_some() {
                matrix.extend([(i, i, 1.0), (i, time, -phi[i])]);
            } else {
                matrix.extend(in_values(row, i, 1.0).chain([(
                    i,
                    time,
                    slope_in(row, Input::Time),
                )]));
                right[i] = sheet.change(&row.slopes);
            }
        }
        let weights = [&self.work.weights.direct[..], &[lapse]].concat();
        let factors = Replanned::of_terms(matrix, &weights).ok_or_else(|| self.singular(mark))?;
        let solution = subtract_solution(sheet, &factors, &right, time);
        Ok(sheet.tape.sum([(solution[time], -1.0)]))
    }
}

/// Takes a solution off the first values of a sheet, and gives all of it.
#[inline]
fn subtract_solution(
    sheet: &mut Sheet,
    factors: &Replanned<f64>,
    right: &[Node],
    count: usize,
) -> Vec<Node> {
    let solution = factors.substitute(right, |terms| sheet.tape.sum(terms.iter().copied()));
    for (register, &correction) in sheet.layout.values(count).zip(&solution) {
        sheet.nodes[register] = sheet.tape.sum([(sheet.nodes[register], 1.0), (correction, -1.0)]);
    }
    solution
}
