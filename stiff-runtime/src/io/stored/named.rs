//! A flat list of numbers as a map from declared names to numbers, lists and lists of lists.

use crate::base::Field;
use crate::model::Table;
use core::fmt;
use serde::de::{Error, MapAccess, Visitor};
use serde::ser::SerializeMap;
use serde::{Deserializer, Serializer};
use std::{format, string::String, vec, vec::Vec};

pub fn serialize<S: Serializer>(
    fields: &[Field],
    values: &[f64],
    tables: &[(&str, &Table)],
    out: S,
) -> Result<S::Ok, S::Error> {
    let mut map = out.serialize_map(Some(fields.len() + tables.len()))?;
    for field in fields {
        let values = &values[field.offset..][..field.shape.iter().product()];
        match *field.shape {
            [] => map.serialize_entry(field.name, &values[0])?,
            [_, columns] => {
                map.serialize_entry(field.name, &values.chunks(columns).collect::<Vec<_>>())?
            }
            _ => map.serialize_entry(field.name, values)?,
        }
    }
    tables.iter().try_for_each(|(name, table)| map.serialize_entry(name, table))?;
    map.end()
}

/// The flat values, and the tables in the order of their names.
pub fn deserialize<'de, D: Deserializer<'de>>(
    fields: &[Field],
    tables: &[&str],
    input: D,
) -> Result<(Vec<f64>, Vec<Table>), D::Error> {
    input.deserialize_map(Named { fields, tables })
}

struct Named<'a> {
    fields: &'a [Field],
    tables: &'a [&'a str],
}

fn read_field<'de, A: MapAccess<'de>>(field: &Field, map: &mut A) -> Result<Vec<f64>, A::Error> {
    let (values, fits) = match *field.shape {
        [] => (vec![map.next_value()?], true),
        [_, columns] => {
            let rows: Vec<Vec<f64>> = map.next_value()?;
            (rows.concat(), rows.iter().all(|row| row.len() == columns))
        }
        _ => (map.next_value()?, true),
    };
    if fits && values.len() == field.shape.iter().product::<usize>() {
        Ok(values)
    } else {
        Err(A::Error::custom(format!("`{}` must have the shape {:?}", field.name, field.shape)))
    }
}

impl<'de> Visitor<'de> for Named<'_> {
    type Value = (Vec<f64>, Vec<Table>);

    fn expecting(&self, out: &mut fmt::Formatter<'_>) -> fmt::Result {
        out.write_str("a map from the model's declared names to values")
    }

    fn visit_map<A: MapAccess<'de>>(self, mut map: A) -> Result<Self::Value, A::Error> {
        let (mut values, mut tables) =
            (vec![None; self.fields.len()], vec![None; self.tables.len()]);
        while let Some(name) = map.next_key::<String>()? {
            let is_repeated =
                if let Some(index) = self.fields.iter().position(|field| field.name == name) {
                    values[index].replace(read_field(&self.fields[index], &mut map)?).is_some()
                } else if let Some(index) = self.tables.iter().position(|table| *table == name) {
                    tables[index].replace(map.next_value::<Table>()?).is_some()
                } else {
                    return Err(A::Error::custom(format!("the model declares no `{name}` here")));
                };
            if is_repeated {
                return Err(A::Error::custom(format!("`{name}` is given twice")));
            }
        }
        let missing = |name: &str| A::Error::custom(format!("`{name}` is missing"));
        let values = values
            .into_iter()
            .zip(self.fields)
            .map(|(value, field)| value.ok_or_else(|| missing(field.name)));
        let tables = tables
            .into_iter()
            .zip(self.tables)
            .map(|(table, name)| table.ok_or_else(|| missing(name)));
        Ok((values.collect::<Result<Vec<_>, _>>()?.concat(), tables.collect::<Result<_, _>>()?))
    }
}
