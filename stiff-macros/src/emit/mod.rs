//! From the derived system to Rust.
//!
//! Whatever depends only on the equations is written as text, which is far faster than building
//! tokens, and goes into a module of its own, where no name of the user's is in scope. Items that
//! mention the user's names are built from tokens, so that they keep their spans.

mod describe;
mod equations;
mod function;
mod kernels;
mod loops;
mod module;
mod notation;
mod pattern;
mod reduction;
mod spelling;
mod types;

pub use spelling::slope;

use crate::model::Model;
use crate::reduction::Reductions;
use crate::structure::Plan;
use crate::system::System;
use module::Module;
use proc_macro2::TokenStream;

pub fn model(
    runtime: &TokenStream,
    model: &mut Model,
    system: &System,
    plan: &Plan,
    reductions: &Reductions,
) -> TokenStream {
    let description = describe::describe(model, system, plan, reductions);
    let mut module = Module::new(model);
    equations::write(&mut module, model, system, Some(plan));
    let reduced = reduction::items(runtime, model, reductions);
    types::items(runtime, model, module, &description, reduced)
}

/// The types of a model with errors, so that code that uses it adds no errors of its own.
pub fn stand_in(runtime: &TokenStream, model: &mut Model) -> TokenStream {
    model.equations.clear();
    model.events.clear();
    model.unused.clear();
    model.tables.iter_mut().for_each(|table| table.points = vec![[crate::graph::ZERO; 2]]);
    for fields in [&mut model.parameters, &mut model.variables, &mut model.outputs] {
        fields.values.fill(crate::graph::ZERO);
        fields.list.iter_mut().for_each(|field| field.scale = crate::graph::ONE);
    }
    let mut module = Module::new(model);
    equations::write(&mut module, model, &System::default(), None);
    types::items(runtime, model, module, &Default::default(), Default::default())
}
