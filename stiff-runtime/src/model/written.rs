//! Reaching a model's parameters and names without knowing its type, for programs that wrap any model.

#![allow(missing_docs, reason = "hidden from users")]

use super::reduced::{Reduced, Reduces};
use super::{Equations, Float, Model, RealOf};
use crate::base::{Field, Name};
use std::string::{String, ToString};
use std::{vec, vec::Vec};

/// A model from the macro, as written or reduced.
#[diagnostic::on_unimplemented(
    message = "`{Self}` is not a model from `sp_system!`, or a reduction of one"
)]
pub trait Written: Model + Send + 'static {
    type Equations: Equations<Real = RealOf<Self>>;
    const IS_REDUCED: bool;

    fn equations(&self) -> &Self::Equations;
    fn equations_mut(&mut self) -> &mut Self::Equations;

    /// Parameters and epsilons, flat, in declaration order.
    fn parameters(&self) -> Vec<RealOf<Self>> {
        let count = entries(Self::Equations::PARAMETERS.iter().map(|own| own.field));
        let mut values = vec![Float::from_f64(0.0); count];
        self.equations().read_parameters(&mut values);
        values
    }

    fn set_parameters(&mut self, values: &[RealOf<Self>]) {
        self.equations_mut().write_parameters(values);
    }
}

impl<E: Equations> Written for E {
    type Equations = E;
    const IS_REDUCED: bool = false;

    fn equations(&self) -> &E {
        self
    }
    fn equations_mut(&mut self) -> &mut E {
        self
    }
}

impl<E: Reduces<FASTEST>, const FASTEST: bool> Written for Reduced<E, FASTEST> {
    type Equations = E;
    const IS_REDUCED: bool = true;

    fn equations(&self) -> &E {
        self
    }
    fn equations_mut(&mut self) -> &mut E {
        self
    }
}

fn entries(fields: impl Iterator<Item = Field>) -> usize {
    fields.map(|field| field.shape.iter().product::<usize>()).sum()
}

/// The name of each entry of a model's flat lists, such as `grid[0][1]`.
pub struct Names {
    pub variables: Vec<String>,
    pub parameters: Vec<String>,
    pub outputs: Vec<String>,
}

impl Names {
    pub fn of<M: Written>() -> Self {
        Self {
            variables: flattened(M::Equations::VARIABLES.iter().map(|own| own.field)),
            parameters: flattened(M::Equations::PARAMETERS.iter().map(|own| own.field)),
            outputs: flattened(M::OUTPUTS.iter().copied()),
        }
    }

    /// The entry with this name, or all the entries of the array with it.
    pub fn find(names: &[String], name: &str) -> Vec<usize> {
        let fits = |own: &String| {
            own.strip_prefix(name).is_some_and(|rest| rest.is_empty() || rest.starts_with('['))
        };
        (0..names.len()).filter(|&at| fits(&names[at])).collect()
    }
}

fn flattened(fields: impl Iterator<Item = Field>) -> Vec<String> {
    let of_field = |field: Field| {
        let indices = field.offset..field.offset + entries([field].into_iter());
        indices.map(move |index| Name::among([field].into_iter(), index).to_string())
    };
    fields.flat_map(of_field).collect()
}

/// A model whose parameters and starting values can be replaced by name.
#[derive(Clone)]
pub struct Adjusted<M> {
    pub model: M,
    /// The flat index and the value of each variable whose declared start is replaced.
    pub starts: Vec<(usize, f64)>,
}

impl<M: Written> Adjusted<M> {
    pub fn new(model: M) -> Self {
        Self { model, starts: Vec::new() }
    }

    /// # Errors
    /// Gives the first name that is neither a parameter nor a variable.
    pub fn set<'a>(
        &mut self,
        values: impl IntoIterator<Item = (&'a str, f64)>,
    ) -> Result<(), &'a str> {
        let (names, mut parameters) = (Names::of::<M>(), self.model.parameters());
        for (name, value) in values {
            let [as_parameter, as_variable] =
                [&names.parameters, &names.variables].map(|own| Names::find(own, name));
            if as_parameter.is_empty() && as_variable.is_empty() {
                return Err(name);
            }
            as_parameter.into_iter().for_each(|at| parameters[at] = Float::from_f64(value));
            self.starts.extend(as_variable.into_iter().map(|at| (at, value)));
        }
        self.model.set_parameters(&parameters);
        Ok(())
    }

    pub fn initial_state(&self) -> M::State {
        let mut state = self.model.initial_state();
        for &(at, value) in &self.starts {
            super::State::as_mut_slice(&mut state)[at] = Float::from_f64(value);
        }
        state
    }
}
