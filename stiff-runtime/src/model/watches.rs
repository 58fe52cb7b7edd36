//! What the macro has found that a run must watch along each step, because error control can miss it.
//!
//! A model's *watched values* are, in this order:
//!
//! | kind | value | what a step must not do |
//! | --- | --- | --- |
//! | switch | the argument by which a branch is chosen | pass one of its marks |
//! | edge | the argument of a root or a real power | fall below zero |
//! | pole | a factor of a denominator, or the argument of a logarithm | pass zero, or come near it unseen |
//! | peak | the argument of an exponential | have a narrow maximum unseen |
//! | transition | the argument of `tanh` or its kin | rush through zero unseen |
//! | slide | two rates of a switch's argument, one for each side | while sliding, change a sign |
//!
//! The *references* choose the branches: one for each switch, which stands in for its argument; then
//! the edge of the roots, below which they are zero; then for each slide the reference of its upper
//! side, and one that is positive while it slides. NaN leaves the equations as they were written.

#![allow(missing_docs, reason = "hidden from users")]

use super::equations::Marks;
use crate::linear::pattern::Indices;
use core::ops::Range;

pub struct Watches {
    /// A code for each; see [`Watches::switch`].
    pub switches: Indices,
    pub edges: usize,
    pub poles: usize,
    pub peaks: usize,
    pub transitions: usize,
    pub slides: &'static [Slide],
    pub has_roots: bool,
    /// Whether some switch is crowded.
    pub is_crowded: bool,
    /// Whether all are, nothing else is watched, and their arguments are piecewise polynomials of the state.
    pub is_plain_crowd: bool,
    /// Those on which the watched values depend.
    pub unknowns: Indices,
    /// Groups of unknowns that stay zero together and else can grow: for each its size, then its members.
    pub seeds: Indices,
    /// Pairs of an unknown and the index of a constant at which the equations have a pole in it.
    pub variable_poles: Indices,
}

#[derive(Clone, Copy, PartialEq)]
pub enum Kind {
    Switch,
    Edge,
    Pole,
    Peak,
    Transition,
    Rate,
}

#[derive(Clone, Copy)]
pub struct SwitchKind {
    pub marks: Marks,
    /// Whether the equations are continuous at the marks.
    pub is_kink: bool,
    /// Whether it is one of so many kinks that the equations ignore its reference.
    pub is_crowded: bool,
    /// Whether a constraint that was differentiated holds it.
    pub is_in_constraint: bool,
}

/// A switch along which the solution can slide.
pub struct Slide {
    pub switch: usize,
    /// The equations that jump at it, in order.
    pub affected: &'static [usize],
    /// Those, and the equations that enter its rates, in order.
    pub involved: &'static [usize],
}

impl Slide {
    /// Whether sliding along both at once is more than the sum of the two motions.
    pub fn interferes_with(&self, other: &Self) -> bool {
        let disturbs =
            |a: &Self, b: &Self| a.affected.iter().any(|row| b.involved.binary_search(row).is_ok());
        disturbs(self, other) || disturbs(other, self)
    }
}

impl Watches {
    pub const NONE: Self = {
        let none = Indices::new(&[]);
        Self {
            switches: none,
            edges: 0,
            poles: 0,
            peaks: 0,
            transitions: 0,
            slides: &[],
            has_roots: false,
            is_crowded: false,
            is_plain_crowd: false,
            unknowns: none,
            seeds: none,
            variable_poles: none,
        }
    };

    #[cfg_attr(optimised, inline(always))]
    pub fn switch(&self, index: usize) -> SwitchKind {
        let code = self.switches.get(index);
        let marks = match code / 8 {
            0 => Marks::Zero,
            1 => Marks::WholeNumbers,
            table => Marks::Knots(table - 2),
        };
        SwitchKind {
            marks,
            is_kink: code & 1 != 0,
            is_crowded: code & 2 != 0,
            is_in_constraint: code & 4 != 0,
        }
    }

    #[cfg_attr(optimised, inline(always))]
    pub const fn kind(&self, index: usize) -> Kind {
        match index {
            _ if index < self.switch_range().end => Kind::Switch,
            _ if index < self.edge_range().end => Kind::Edge,
            _ if index < self.pole_range().end => Kind::Pole,
            _ if index < self.peak_range().end => Kind::Peak,
            _ if index < self.transition_range().end => Kind::Transition,
            _ => Kind::Rate,
        }
    }

    /// Whether there is anything to watch along a step.
    pub const fn any(&self) -> bool {
        self.transition_range().end > 0 || self.has_roots
    }

    pub const fn switch_range(&self) -> Range<usize> {
        0..self.switches.len()
    }

    pub const fn edge_range(&self) -> Range<usize> {
        self.switches.len()..self.switches.len() + self.edges
    }

    pub const fn pole_range(&self) -> Range<usize> {
        self.edge_range().end..self.edge_range().end + self.poles
    }

    pub const fn peak_range(&self) -> Range<usize> {
        self.pole_range().end..self.pole_range().end + self.peaks
    }

    pub const fn transition_range(&self) -> Range<usize> {
        self.peak_range().end..self.peak_range().end + self.transitions
    }

    /// Where a slide's rate under the lower side stands among the watched values; the upper's follows.
    pub const fn rates_of(&self, slide: usize) -> usize {
        self.transition_range().end + 2 * slide
    }

    /// The index of the roots' edge among the references.
    pub const fn edge_reference(&self) -> usize {
        self.switches.len()
    }

    /// The index of a slide's upper side among the references; its flag follows.
    pub const fn upper_reference(&self, slide: usize) -> usize {
        self.switches.len() + 1 + 2 * slide
    }

    /// The positions in [`Self::seeds`] of each group's members.
    #[cfg_attr(optimised, inline(always))]
    pub fn seed_groups(&self) -> impl Iterator<Item = Range<usize>> + use<> {
        let (seeds, mut next) = (self.seeds, 0);
        core::iter::from_fn(move || {
            let first = (next < seeds.len()).then_some(next + 1)?;
            next = first + seeds.get(first - 1);
            Some(first..next)
        })
    }
}
