//! The lists that the runtime's `Elimination::listed` reads.

use crate::emit::module::Module;
use crate::structure::Plan;

/// Tied rows share their loads and stores. Where they do this fraction of the work, the tables are the faster.
const MOST_TIED_SHARE: f64 = 0.75;
const SHORTEST_TIE: usize = 4;

/// The call, unless the places do not fit the lists or the factors are nearly dense.
pub fn call(module: &mut Module, plan: &Plan) -> Option<String> {
    u16::try_from(plan.places()).ok()?;
    let (ties, mut tied, mut slot_of) = (plan.ties(), 0, vec![0; plan.rows.len()]);
    let mut lists = vec![Vec::new(); plan.places()];
    for &row in &plan.rows {
        (row.start..row.end).for_each(|slot| slot_of[plan.slot_steps[slot]] = slot);
        for lower in row.start..row.pivot {
            let above = plan.pivot_row(lower);
            for upper in above.pivot + 1..above.end {
                let places = [plan.place(row, lower), plan.place(above, upper)];
                lists[slot_of[plan.slot_steps[upper]]]
                    .extend(places.map(|place| (place as u16).to_le_bytes()));
            }
            tied += if ties[plan.slot_steps[lower]] >= SHORTEST_TIE {
                above.end - above.pivot - 1
            } else {
                0
            };
        }
    }
    ((tied as f64) < MOST_TIED_SHARE * plan.updates() as f64).then_some(())?;
    let counts: Vec<[u8; 2]> =
        lists.iter().map(|list| ((list.len() / 2) as u16).to_le_bytes()).collect();
    let [counts, updates] =
        [counts, lists.concat()].map(|table| module.bytes(table.as_flattened()));
    Some(format!("lu.listed({counts}, {updates});"))
}
