//! From the derived system to Rust.
//!
//! Whatever depends only on the equations is written as text, which is far faster than building
//! tokens, and goes into a module of its own, where no name of the user's is in scope. Items that
//! mention the user's names are built from tokens, so that they keep their spans.

mod describe;
mod equations;
mod events;
mod function;
mod kernels;
mod loops;
mod lowering;
mod module;
mod notation;
mod pattern;
mod reduction;
mod spelling;
mod sums;
mod types;
mod watches;

pub use describe::describe;
pub use spelling::slope;

use crate::lowering::Lowering;
use crate::model::Model;
use crate::reduction::Reductions;
use crate::structure::Plan;
use crate::system::System;
use crate::watch::Watched;
use module::Module;
use proc_macro2::TokenStream;

pub fn model(
    runtime: &TokenStream,
    model: &mut Model,
    (system, plan, watched): (&System, &Plan, &Watched),
    (reductions, description): (&mut Reductions, &describe::Description),
    lowering: Option<Lowering>,
) -> TokenStream {
    let mut module = Module::new(model);
    watches::write(&mut module, &mut model.graph, watched, model.equations.len());
    let (of_run, plan) =
        (watched.system.as_ref().unwrap_or(system), watched.plan.as_ref().unwrap_or(plan));
    let Some(mut lowering) = lowering else {
        equations::write_shared(&mut module, model);
        equations::write(&mut module, model, of_run, Some(plan));
        let reduced = reduction::items(model, system, reductions);
        return types::items(runtime, model, module, description, reduced);
    };
    lowering.as_written(model, |model, _| equations::write_shared(&mut module, model));
    let inner = lowering::write(&mut module, model, of_run, &mut lowering);
    equations::write(&mut module, model, of_run, Some(plan));
    lowering.restore(model);
    let refusals = reduction::items(model, system, reductions);
    types::items(runtime, model, module, description, reduction::Items { inner, ..refusals })
}

/// The types of a model with errors, so that code that uses it adds no errors of its own.
pub fn stand_in(runtime: &TokenStream, model: &mut Model) -> TokenStream {
    model.equations.clear();
    model.events.clear();
    model.unused.clear();
    model.tables.iter_mut().for_each(|table| table.points = vec![[crate::graph::ZERO; 2]]);
    for fields in [&mut model.parameters, &mut model.variables, &mut model.outputs] {
        fields.values.fill(crate::graph::ZERO);
        fields.list.iter_mut().for_each(|field| field.scale = None);
    }
    let mut module = Module::new(model);
    watches::write(&mut module, &mut model.graph, &Watched::default(), model.equations.len());
    equations::write_shared(&mut module, model);
    equations::write(&mut module, model, &System::default(), None);
    types::items(runtime, model, module, &Default::default(), Default::default())
}
