//! Models, states and solutions in serde's data model.
//!
//! Values are stored by name, so that stored data survives a reordering of declarations. A name that
//! is missing or unknown is an error: a default in its place would be silently wrong.

mod any_state;
mod named;
mod reduced;
mod solution;

pub(crate) use any_state::AnyState;

use crate::base::Field;
use crate::model::equations::Equations;
use crate::model::{State, Table};
use crate::scalar::Real;
use crate::storage::Length;

use serde::{Deserialize, Deserializer, Serialize, Serializer, de};
use std::{vec, vec::Vec};

pub fn variables<E: Equations>() -> Vec<Field> {
    E::VARIABLES.iter().map(|variable| variable.field).collect()
}

pub fn outputs<E: Equations>() -> Vec<Field> {
    E::OUTPUTS.to_vec()
}

fn parameters<E: Equations>() -> Vec<Field> {
    E::PARAMETERS.iter().map(|parameter| parameter.field).collect()
}

fn widened<R: Real>(values: &[R]) -> Vec<f64> {
    values.iter().map(|value| value.get()).collect()
}

pub fn serialize_state<S: Serializer>(
    fields: &[Field],
    state: &impl State,
    out: S,
) -> Result<S::Ok, S::Error> {
    named::serialize(fields, &widened(state.as_slice()), &[], out)
}

pub fn deserialize_state<'de, T: State, D: Deserializer<'de>>(
    fields: &[Field],
    input: D,
) -> Result<T, D::Error> {
    let mut state = T::zeroed();
    let (values, _) = named::deserialize(fields, &[], input)?;
    state.as_mut_slice().iter_mut().zip(values).for_each(|(out, value)| *out = Real::of(value));
    Ok(state)
}

pub fn serialize_model<E: Equations, S: Serializer>(model: &E, out: S) -> Result<S::Ok, S::Error> {
    let mut values = vec![E::Real::ZERO; E::Parameters::LEN];
    model.read_parameters(&mut values);
    let tables =
        E::TABLES.iter().enumerate().filter_map(|(index, &name)| Some((name, model.table(index)?)));
    named::serialize(&parameters::<E>(), &widened(&values), &tables.collect::<Vec<_>>(), out)
}

pub fn deserialize_model<'de, E: Equations + Default, D: Deserializer<'de>>(
    input: D,
) -> Result<E, D::Error> {
    let (values, tables) = named::deserialize(&parameters::<E>(), E::TABLES, input)?;
    let mut model = E::default();
    model.write_parameters(&values.into_iter().map(Real::of).collect::<Vec<_>>());
    for (index, table) in tables.into_iter().enumerate() {
        if let Some(slot) = model.table_mut(index) {
            *slot = table;
        }
    }
    Ok(model)
}

#[derive(Serialize, Deserialize)]
#[serde(rename = "Table", deny_unknown_fields)]
struct StoredTable {
    cubic: bool,
    points: Vec<(f64, f64)>,
}

impl Serialize for Table {
    fn serialize<S: Serializer>(&self, out: S) -> Result<S::Ok, S::Error> {
        StoredTable { cubic: self.is_cubic(), points: self.points().to_vec() }.serialize(out)
    }
}

impl<'de> Deserialize<'de> for Table {
    fn deserialize<D: Deserializer<'de>>(input: D) -> Result<Self, D::Error> {
        let StoredTable { cubic, points } = StoredTable::deserialize(input)?;
        if cubic { Self::cubic(points) } else { Self::linear(points) }.map_err(de::Error::custom)
    }
}

/// Called with a model's three types.
#[doc(hidden)]
#[macro_export]
macro_rules! __serde_impls {
    ($model:ident, $state:ident, $outputs:ident) => {
        $crate::__serde_impls!($model, serialize_model(), deserialize_model());
        $crate::__serde_impls!($state, serialize_state(variables, $model), deserialize_state(variables, $model));
        $crate::__serde_impls!($outputs, serialize_state(outputs, $model), deserialize_state(outputs, $model));
    };
    ($type:ident, $write:ident($($fields:ident, $model:ident)?), $read:ident($($same:ident, $again:ident)?)) => {
        impl $crate::__private::serde::Serialize for $type {
            fn serialize<__S: $crate::__private::serde::Serializer>(&self, __out: __S) -> ::core::result::Result<__S::Ok, __S::Error> {
                $crate::__private::stored::$write($(&$crate::__private::stored::$fields::<$model>(),)? self, __out)
            }
        }

        impl<'de> $crate::__private::serde::Deserialize<'de> for $type {
            fn deserialize<__D: $crate::__private::serde::Deserializer<'de>>(__input: __D) -> ::core::result::Result<Self, __D::Error> {
                $crate::__private::stored::$read($(&$crate::__private::stored::$same::<$again>(),)? __input)
            }
        }
    };
}
