//! The stored form of a reduced model.

use crate::model::reduced::Reduced;
use serde::{Deserialize, Deserializer, Serialize, Serializer};

/// It is added to the order of a model that may be neutral. A binary format has no room for another field.
const NEUTRAL: usize = 1 << 15;

#[derive(Serialize, Deserialize)]
#[serde(rename = "Reduced")]
struct Stored<M> {
    model: M,
    order: usize,
    jumps: bool,
}

impl<M: Serialize, const FASTEST: bool> Serialize for Reduced<M, FASTEST> {
    fn serialize<S: Serializer>(&self, out: S) -> Result<S::Ok, S::Error> {
        let order = self.order.min(NEUTRAL - 1) + if self.neutral { NEUTRAL } else { 0 };
        Stored { model: &self.model, order, jumps: self.jumps }.serialize(out)
    }
}

impl<'de, M: Deserialize<'de>, const FASTEST: bool> Deserialize<'de> for Reduced<M, FASTEST> {
    fn deserialize<D: Deserializer<'de>>(input: D) -> Result<Self, D::Error> {
        let Stored { model, order, jumps } = Stored::deserialize(input)?;
        let neutral = (NEUTRAL..2 * NEUTRAL).contains(&order);
        Ok(Self { model, order: order - if neutral { NEUTRAL } else { 0 }, jumps, neutral })
    }
}
