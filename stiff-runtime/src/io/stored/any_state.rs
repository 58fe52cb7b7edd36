//! The state of any model, in the form that the state itself has in serde.
//!
//! Serde covers arrays only up to 32 entries, so a solution cannot rely on its state's own impls.

use super::{deserialize_state, serialize_state};
use crate::base::Field;
use crate::model::equations::Variable;
use crate::model::{State, len_of};
use crate::scalar::Real;
use core::fmt;
use serde::de::{Error, SeqAccess, Visitor};
use serde::ser::SerializeTuple;
use serde::{Deserialize, Deserializer, Serialize, Serializer};
use std::vec::Vec;

/// A map by name if the variables are declared, and otherwise a tuple, as serde writes an array.
pub struct AnyState<T>(pub T);

fn fields(variables: &[Variable]) -> Vec<Field> {
    variables.iter().map(|variable| variable.field).collect()
}

impl<T: State> Serialize for AnyState<T> {
    fn serialize<S: Serializer>(&self, out: S) -> Result<S::Ok, S::Error> {
        if let Some(variables) = T::__VARIABLES {
            return serialize_state(&fields(variables), &self.0, out);
        }
        let mut tuple = out.serialize_tuple(len_of::<T>())?;
        self.0.as_slice().iter().try_for_each(|value| tuple.serialize_element(&value.get()))?;
        tuple.end()
    }
}

impl<'de, T: State> Deserialize<'de> for AnyState<T> {
    fn deserialize<D: Deserializer<'de>>(input: D) -> Result<Self, D::Error> {
        match T::__VARIABLES {
            Some(variables) => deserialize_state(&fields(variables), input),
            None => input.deserialize_tuple(len_of::<T>(), Tuple(T::zeroed())),
        }
        .map(Self)
    }
}

/// The state that is being filled.
struct Tuple<T>(T);

impl<'de, T: State> Visitor<'de> for Tuple<T> {
    type Value = T;

    fn expecting(&self, out: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(out, "an array of length {}", len_of::<T>())
    }

    fn visit_seq<A: SeqAccess<'de>>(mut self, mut values: A) -> Result<T, A::Error> {
        for index in 0..len_of::<T>() {
            let value =
                values.next_element()?.ok_or_else(|| Error::invalid_length(index, &self))?;
            self.0.as_mut_slice()[index] = Real::of(value);
        }
        Ok(self.0)
    }
}
