//! The runtime's `Split`: a reduction as a module of its own, with constants of its own, so that the
//! full model computes nothing for it.

use super::function::{self, Hoisting};
use super::module::Module;
use crate::graph::{Gradient, Id, Op};
use crate::model::Model;
use crate::reduction::{self, Block, Reduction, Reductions, Refusal};
use proc_macro2::TokenStream;
use quote::{format_ident, quote};

/// What goes inside the model's private module, and what goes beside it.
#[derive(Default)]
pub struct Items {
    pub inner: TokenStream,
    pub outer: TokenStream,
}

pub fn items(runtime: &TokenStream, model: &mut Model, reductions: &Reductions) -> Items {
    let (mut items, name) = (Items::default(), model.name.ident.clone());
    let both =
        [("reduced", false, &reductions.all), ("reduced_fastest", true, &reductions.fastest)];
    for (method, is_fastest, reduction) in both {
        let method = format_ident!("{method}");
        match reduction {
            Ok(reduction) => {
                let code = write(model, reduction).into_tokens();
                items.inner.extend(quote! {
                    #runtime::__with_std! { pub mod #method { use super::*; #code } }
                });
                items.outer.extend(quote! {
                    #runtime::__with_std! {
                        impl __stiff::Reducible<#is_fastest> for #name {
                            type Split = __model::#method::Code;
                        }
                    }
                });
            }
            Err(Refusal::NothingToReduce) => {}
            // It hides the method of `Model`, whose message cannot know the reason. The lifetime
            // defers the bound to the call.
            Err(Refusal::Because(reason)) => {
                let message = format!("`{}` has no reduced model: {reason}", model.name.text);
                items.outer.extend(quote! {
                    const _: () = {
                        #[diagnostic::on_unimplemented(message = #message, label = "solve the full model")]
                        pub trait __Reducible {}

                        impl #name {
                            #[doc(hidden)]
                            pub fn #method(&self) -> &Self where for<'__a> &'__a Self: __Reducible {
                                self
                            }
                        }
                    };
                });
            }
        }
    }
    items
}

fn numbered(values: &[Id]) -> Vec<(usize, Id)> {
    values.iter().copied().enumerate().collect()
}

fn write(model: &mut Model, reduction: &Reduction) -> Module {
    let mut module = Module::new(model);
    let graph = &mut model.graph;
    let (variables, positions) = (reduction.variables(), reduction.positions());
    let (size, slow) = (variables.len(), reduction.slow.len());
    let leaves: Vec<Id> = (0..size).map(|index| graph.leaf(Op::Variable(index))).collect();

    let closed = reduction.blocks.iter().filter(|block| block.solution.is_some());
    let closed: Vec<usize> = closed.flat_map(|b| &b.constraints).map(|row| row.variable).collect();
    let roots: Vec<Id> = closed.iter().map(|&variable| leaves[variable]).collect();
    let places = closed.iter().map(|&variable| positions[variable]);
    let mut functions =
        vec![("complete", places.zip(reduction.substituted(graph, &roots)).collect())];
    let form = reduction.closed_form(graph);
    if let Some(form) = &form {
        let unknowns = reduction.slow.iter().map(|row| {
            let shift = reduction::combined(graph, &row.shift, &leaves);
            graph.add(leaves[row.variable], shift)
        });
        functions.extend([
            ("unknowns", numbered(&unknowns.collect::<Vec<_>>())),
            ("rates", numbered(&form.rates)),
            ("slopes", form.jacobian.clone()),
            ("forcing", form.time_derivative.clone()),
            ("state", numbered(&form.state)),
            ("pencils", numbered(&form.pencils)),
        ]);
    }
    for (name, outputs) in &functions {
        function::write(&mut module, graph, name, outputs, Hoisting::On);
    }
    let constants = numbered(&module.constants);
    function::write(&mut module, graph, "constants", &constants, Hoisting::Off);
    let (terms, counts, coefficients) = terms(reduction, &positions);
    function::write(&mut module, graph, "coefficients", &numbered(&coefficients), Hoisting::Off);

    let mut end = slow;
    let blocks = reduction.blocks.iter().flat_map(|block: &Block| {
        end += block.constraints.len();
        [end, usize::from(block.solution.is_none()) + usize::from(!block.is_linear)]
    });
    let tables = [&variables, &blocks.collect(), &terms].map(|table| module.indices(table));
    let ([variables, blocks, terms], block_count) = (tables, reduction.blocks.len());
    let pencils = form.as_ref().map_or(&[][..], |form| &form.pencils);
    let is_closed = form.is_some();
    let is_steady = is_closed && !pencils.iter().any(|&id| graph.varies(id));
    let is_linear = reduction.blocks.iter().all(|block| block.is_linear);
    let signals = block_count + if is_linear { 0 } else { size - slow };
    module.length("Slow", slow.max(1));
    module.length("Signals", signals);
    module.length("Pencils", pencils.len());
    module.length("Constants", module.constants.len());
    module.length("Scratch", module.scratch);
    let names: Vec<&str> = functions.iter().map(|function| function.0).collect();
    module.item(&format!(
        "#[derive(Clone)] pub struct Code;
        impl Split for Code {{
            type Sizes = Sizes<{}, {}, {}, {}>;
            const LAYOUT: &'static Layout = &Layout {{
                vanishing: &{:?}, size: {size}, slow: {slow}, variables: {variables},
                blocks: {blocks}, block_count: {block_count}, terms: {terms}, term_counts: {counts:?},
                is_linear: {is_linear}, is_closed: {is_closed}, is_steady: {is_steady},
            }};
            forward_split!(constants coefficients {});
        }}",
        slow.max(1),
        size - slow,
        size + 1,
        2 * size - slow,
        reduction.vanishing,
        names.join(" ")
    ));
    module
}

/// The sources of every row, the shifts, and `N`: rows and columns, the three counts, and values.
fn terms(reduction: &Reduction, positions: &[usize]) -> (Vec<usize>, [usize; 3], Vec<Id>) {
    let (mut places, mut values) = (Vec::new(), Vec::new());
    let mut add = |first: usize, rows: &mut dyn Iterator<Item = &Gradient>, are_variables: bool| {
        let before = values.len();
        for (row, entries) in (first..).zip(rows) {
            for &(index, value) in entries {
                places.extend([row, if are_variables { positions[index] } else { index }]);
                values.push(value);
            }
        }
        values.len() - before
    };
    let (slow, fast) = (|| reduction.slow.iter(), || reduction.constraints());
    let counts = [
        add(0, &mut slow().map(|row| &row.sources).chain(fast().map(|row| &row.sources)), false),
        add(0, &mut slow().map(|row| &row.shift), true),
        add(reduction.slow.len(), &mut fast().map(|row| &row.mass), true),
    ];
    (places, counts, values)
}
