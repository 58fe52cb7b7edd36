//! The directions of differentiation, and what each carries along a run.

use super::Wrt;
use super::trace::graph::Input;
use super::trace::{Map, Row, Traceable, width};
use crate::base::{Error, Field, Name};
use crate::linear::uneven;
use crate::model::equations::Equations;
use crate::storage::Length;
use core::ops::Range;
use std::{vec, vec::Vec};

/// A parameter below this may change the solution by less than the tolerance, though its derivative is large.
const TINY: f64 = 1e-6;

/// The places of the derivatives that one direction carries, its *registers*.
#[derive(Clone, Copy, Debug)]
pub struct Layout {
    first_value: usize,
    first_parameter: usize,
    pub len: usize,
}

impl Layout {
    /// Is always zero.
    pub const ZERO: usize = 0;
    /// That of the time. It is zero, except where an event has stopped the run.
    pub const TIME: usize = 1;
    /// That of the time of the last jump.
    pub const CLOCK: usize = 2;

    pub fn of<Y: Traceable>() -> Self {
        let first_value = Self::origin(Y::EVENTS.len());
        let first_parameter = first_value + width::<Y>();
        Self {
            first_value,
            first_parameter,
            len: first_parameter + <Y::Own as Equations>::Parameters::LEN,
        }
    }

    /// That of a periodic event's last firing.
    #[inline]
    pub const fn origin(event: usize) -> usize {
        3 + event
    }

    /// Those of the first unknowns; before the start, of the state.
    #[inline]
    pub fn values(self, count: usize) -> Range<usize> {
        self.first_value..self.first_value + count
    }

    /// Sets so many values among the registers of each direction.
    #[inline]
    pub fn write_values(self, registers: &mut [f64], values: &[f64], count: usize) {
        for (registers, values) in registers.chunks_mut(self.len).zip(values.chunks(count)) {
            registers[self.values(count)].copy_from_slice(values);
        }
    }

    #[inline]
    pub fn parameter(self, index: usize) -> usize {
        self.first_parameter + index
    }

    #[inline]
    pub fn register(self, input: Input) -> usize {
        match input {
            Input::Time => Self::TIME,
            Input::Value(own) => self.first_value + own as usize,
            Input::Parameter(own) => self.parameter(own as usize),
            _ => Self::ZERO,
        }
    }
}

/// One entry of `wrt`.
pub struct Seed {
    pub input: Input,
    follows_start: bool,
    /// The magnitude of what is varied.
    pub size: f64,
    /// The registers that are not zero before the start.
    pub registers: Vec<(usize, f64)>,
}

/// As [`Name::find`]. Names mostly come in their declared order, so the search goes on from the `last` that was found.
#[inline]
fn find<T>(list: &[T], field: impl Fn(&T) -> Field, last: &mut usize, name: &str) -> Option<usize> {
    let is_plain =
        |at: &usize| field(&list[*at]).name == name && field(&list[*at]).shape.is_empty();
    match (*last..list.len()).chain(0..*last).find(is_plain) {
        Some(at) => {
            *last = at;
            Some(field(&list[at]).offset)
        }
        None => Name::find(list.iter().map(&field), name),
    }
}

impl Seed {
    pub fn all<Y: Traceable>(
        wrt: &[Wrt],
        parameters: &[f64],
        start: &[f64],
    ) -> Result<Vec<Self>, Error> {
        let (layout, [mut variable, mut parameter]) = (Layout::of::<Y>(), [0; 2]);
        let seed = |(position, &wrt): (usize, &Wrt)| {
            let unknown = |message| Error::invalid(message).with([position as f64]);
            let (input, value) = match wrt {
                Wrt::Start(name) => find(Y::Written::VARIABLES, |own| own.field, &mut variable, name)
                    .map(|index| (Input::Value(index as u32), start[index]))
                    .ok_or_else(|| unknown("entry {} of the sensitivities, counted from 0, names no variable; give a declared name, with its indices for an array"))?,
                Wrt::Parameter(name) | Wrt::ParameterAndStart(name) => find(Y::Written::PARAMETERS, |own| own.field, &mut parameter, name)
                    .map(|index| (Input::Parameter(index as u32), parameters[index]))
                    .ok_or_else(|| unknown("entry {} of the sensitivities, counted from 0, names no parameter; give a declared name, with its indices for an array"))?,
            };
            let (follows_start, size) = (matches!(wrt, Wrt::ParameterAndStart(_)), value.abs());
            Ok(Self { input, follows_start, size, registers: vec![(layout.register(input), 1.0)] })
        };
        wrt.iter().enumerate().map(seed).collect()
    }

    /// Lets the start follow the parameters that ask for it. `rows` gives the slopes of a map.
    #[inline]
    pub fn follow_start(seeds: &mut [Self], layout: Layout, rows: impl FnOnce(Map) -> Vec<Row>) {
        if !seeds.iter().any(|seed| seed.follows_start) {
            return;
        }
        let mut columns = vec![Vec::new(); layout.len];
        for (row, register) in rows(Map::Initial).iter().zip(layout.first_value..) {
            row.slopes.iter().for_each(|&(input, slope)| {
                columns[layout.register(input)].push((register, slope))
            });
        }
        for seed in seeds.iter_mut().filter(|seed| seed.follows_start) {
            seed.registers.extend(&columns[layout.register(seed.input)]);
        }
    }
}

#[derive(Clone)]
pub struct Tangents {
    pub layout: Layout,
    /// The registers of one direction after the other.
    pub registers: Vec<f64>,
    /// For each direction, the parameters that move along it.
    pub moved: Vec<Vec<(usize, f64)>>,
    /// How far along it is a change of all that it varies.
    pub sizes: Vec<f64>,
    pub are_mixed: bool,
}

impl Tangents {
    /// A direction for each seed.
    #[inline]
    pub fn of_each(seeds: &[Seed], layout: Layout) -> Self {
        let mut own = Self::zeros(seeds.iter().map(|seed| seed.size).collect(), layout);
        for (registers, seed) in own.registers.chunks_mut(layout.len).zip(seeds) {
            seed.registers.iter().for_each(|&(register, value)| registers[register] += value);
        }
        own
    }

    /// One mixture of the seeds in their logarithms, and if some are tiny one of them as they are. Steps that follow these follow
    /// every derivative that is not small in both measures.
    #[inline]
    pub fn mixed(seeds: &[Seed], layout: Layout) -> Self {
        let sizes = seeds.iter().map(|seed| seed.size);
        let (least, most) =
            (sizes.clone().fold(f64::INFINITY, f64::min), sizes.fold(0.0, f64::max));
        let kinds = [
            (most > 0.0).then_some(false),
            (least == 0.0 || least < TINY && least < most).then_some(true),
        ];
        let kinds = kinds.into_iter().flatten();
        let mut own = Self::zeros(
            kinds.clone().map(|is_plain| if is_plain { least } else { 1.0 }).collect(),
            layout,
        );
        for (registers, is_plain) in own.registers.chunks_mut(layout.len).zip(kinds) {
            for (index, seed) in seeds.iter().enumerate() {
                let weight = scattered(index + usize::from(is_plain))
                    * if is_plain { 1.0 } else { seed.size };
                seed.registers
                    .iter()
                    .for_each(|&(register, value)| registers[register] += weight * value);
            }
        }
        Self { are_mixed: true, ..own }
    }

    #[inline]
    fn zeros(sizes: Vec<f64>, layout: Layout) -> Self {
        Self {
            layout,
            registers: vec![0.0; sizes.len() * layout.len],
            moved: Vec::new(),
            sizes,
            are_mixed: false,
        }
    }

    #[inline]
    pub fn count(&self) -> usize {
        self.sizes.len()
    }

    #[inline]
    pub fn values(&self, direction: usize, count: usize) -> &[f64] {
        &self.registers[direction * self.layout.len..][self.layout.values(count)]
    }

    #[inline]
    pub fn replace(&mut self, registers: Vec<f64>) {
        let moved = |registers: &[f64]| {
            let parameters = registers[self.layout.first_parameter..].iter().copied().enumerate();
            parameters.filter(|own| own.1 != 0.0).collect()
        };
        self.moved = registers.chunks(self.layout.len).map(moved).collect();
        self.registers = registers;
    }
}

/// A weight of either sign and near one, so that neighbours neither cancel nor add up.
#[inline]
pub fn scattered(index: usize) -> f64 {
    let golden = (index as u32 + 1).wrapping_mul(0x9E37_79B9);
    (uneven(index) - 0.5 + f64::from(golden >> 24) / 2048.0)
        * if golden >> 31 == 0 { 1.0 } else { -1.0 }
}
