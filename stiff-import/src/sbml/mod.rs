//! SBML Levels 2 and 3 (Keating et al., 2020).
//!
//! [`document`] reads what the file says. [`quantities`] decides what each id becomes, and the other modules write
//! the starts, reactions and events from that.

mod document;
mod events;
mod functions;
mod mathml;
mod quantities;
mod reactions;
mod schema;
mod starts;
mod xml;

use crate::draft::Draft;
use crate::error::Error;
use crate::source::Source;

/// Takes from `values` those that are the starts of ids.
pub fn translate(
    source: &Source,
    values: &mut Vec<(String, f64)>,
    outputs: &[String],
    draft: &mut Draft,
) -> Result<(), Error> {
    let tree = xml::parse(source)?;
    let mut document = document::read(xml::Element::root(&tree, source), draft)?;
    starts::apply_values(&mut document, values, draft)?;
    let mut model = quantities::Model::new(document, draft)?;
    model.replace_rates_of()?;
    model.declare();
    model.write_starts()?;
    model.write_reactions(outputs)?;
    model.write_events()?;
    model.name_columns();
    draft.wants_scales = true;
    Ok(())
}
