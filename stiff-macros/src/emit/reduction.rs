//! A reduction as a module of its own: the runtime's `Limit`. It has constants of its own, so that the
//! full model computes nothing for it.

use super::equations::{self, numbered};
use super::function::{self, Hoisting};
use super::module::Module;
use super::{pattern, watches};
use crate::graph::{Function, Gradient, Graph, Id, Op, ZERO, uses};
use crate::model::Model;
use crate::reduction::standard::Curved;
use crate::reduction::{self, LARGEST_BLOCK, Limit, Reduction, Reductions, Refusal};
use crate::structure::Plan;
use crate::system::System;
use proc_macro2::TokenStream;
use quote::{format_ident, quote};

/// What goes inside the model's private module, and what goes beside it.
#[derive(Default)]
pub struct Items {
    pub inner: TokenStream,
    pub outer: TokenStream,
}

pub fn items(model: &mut Model, system: &System, reductions: &mut Reductions) -> Items {
    let Some(mut standard) = reductions.standard.take() else {
        return limits(model, system, reductions, quote!(__model));
    };
    standard.within(model, |model, own| {
        let Items { inner, outer } =
            limits(model, &own.system, reductions, quote!(__model::standard));
        let exact = own
            .curved
            .as_ref()
            .and_then(|own| reduction::standard::replace(model, own.either.clone()));
        let (system, plan) = exact
            .as_ref()
            .map_or((&own.system, own.plan.as_ref().ok()), |own| (&own.0, Some(&own.1)));
        let mut module = Module::new(model);
        watches::write(&mut module, &mut model.graph, &Default::default(), model.equations.len());
        equations::write(&mut module, model, system, plan);
        let stops = own.curved.as_ref().map_or(&[][..], |own| &own.stops);
        module.item(&format!("pub const STOPS: &[usize] = &{stops:?};"));
        module.length("Parameters", model.parameters.values.len());
        module.item("forward_standard!();");
        let code = module.into_tokens();
        Items {
            inner: quote!(pub mod standard { pub use super::Lowering; use super::{*, standard as code}; #code #inner }),
            outer,
        }
    })
}

/// The modules of the limits, which will stand at `path`.
fn limits(model: &mut Model, system: &System, reductions: &Reductions, path: TokenStream) -> Items {
    let (mut items, name) = (Items::default(), model.name.ident.clone());
    let both =
        [("reduced", false, &reductions.all), ("reduced_fastest", true, &reductions.fastest)];
    for (method, is_fastest, reduction) in both {
        let method = format_ident!("{method}");
        let code =
            reduction.as_ref().map(|own| model.within_limits(|model| write(model, system, own)));
        let reason = match code {
            Ok(Some(code)) => {
                items
                    .inner
                    .extend(quote!(pub mod #method { pub use super::Lowering; use super::{*, #method as code}; #code }));
                items.outer.extend(quote! {
                    impl __stiff::Reduces<#is_fastest> for #name {
                        type Limit = #path::#method::Code<Self>;
                    }
                });
                continue;
            }
            Err(Refusal::NothingToReduce) => continue,
            Err(Refusal::Because(reason)) => reason,
            Ok(None) => "it would be too large",
        };
        // It hides the method of `Model`, whose message cannot know the reason. The lifetime defers the
        // bound to the call.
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
    items
}

fn write(model: &mut Model, full: &System, reduction: &Reduction) -> Option<TokenStream> {
    let mut limit = reduction.limit(model, full)?;
    let singular = reduction::singular::find(model, full, &reduction.vanishing);
    let is_held = |variable: usize| {
        let row = reduction.slow.binary_search_by_key(&variable, |row| row.variable);
        row.is_ok_and(|row| reduction.slow[row].shift.is_empty())
    };
    let declared = model.variables.list.iter().filter(|field| field.nonnegative);
    let bounded: Vec<usize> =
        declared.flat_map(|field| field.range()).filter(|&own| !is_held(own)).collect();
    let (fast_plan, fast_slopes) = fast_plan(&limit)?;

    limit.parts.swap(model);
    let (mut module, mut fast) = (Module::new(model), Module::new(model));
    watches::write(&mut module, &mut model.graph, &limit.watched, limit.variables.len());
    let graph = &mut model.graph;
    let mut functions = linear_maps(graph, reduction);
    functions.extend(formulas(graph, &limit));
    functions.extend([
        ("fast_slopes", equations::in_slots(fast_slopes.iter(), Some(&fast_plan))),
        ("fast_mass", equations::in_slots(limit.fast_mass.iter(), Some(&fast_plan))),
    ]);
    for (name, outputs) in &functions {
        function::write(&mut module, graph, name, outputs, Hoisting::On);
    }
    // Its parameters are series, so it reads no constant.
    let pairs: Vec<Id> = singular.iter().flat_map(|own| [own.core, own.factor]).collect();
    function::write(&mut module, graph, "singular", &numbered(&pairs), Hoisting::Off);
    module.length("Singular", pairs.len());
    for (name, outputs) in curved(graph, reduction) {
        function::write(&mut module, graph, name, &outputs, Hoisting::Off);
    }
    let singular = singular.iter().flat_map(|own| [own.place[0], own.place[1], own.power]);
    layout(&mut module, graph, reduction, &limit, [bounded, singular.collect()]);
    equations::write(&mut module, model, &limit.system, Some(&limit.plan));
    limit.parts.swap(model);

    pattern::write_tables(&mut fast, Some(&fast_plan), limit.open.len());
    let (size, fast) = (limit.variables.len(), fast.into_tokens());
    module.length("Doubled", 2 * full.rhs.len());
    // It is `repr(C)` and holds only floats, so it has no padding, and any bits are a value of it.
    module.item(&format!(
        "#[derive(Clone, Copy, Debug)] #[repr(C)] pub struct Values([Real; {size}]);
        unsafe impl bytemuck::Zeroable for Values {{}}
        unsafe impl bytemuck::Pod for Values {{}}
        impl State for Values {{ type Real = Real; }}
        forward_limit!();"
    ));
    let code = module.into_tokens();
    Some(quote!(#code pub mod fast { use super::*; #fast }))
}

/// The plan for `shift * N - g_z` on the open unknowns, and the rows of `g_z`.
fn fast_plan(limit: &Limit) -> Option<(Plan, Vec<Gradient>)> {
    let open = &limit.open;
    let on_open = |row: &Gradient| {
        let entries = row.iter().filter(|entry| open.contains(&entry.0) && entry.1 != ZERO);
        entries.map(|&(unknown, slope)| (unknown - open.start, slope)).collect()
    };
    let slopes: Vec<Gradient> = limit.system.jacobian[open.clone()].iter().map(on_open).collect();
    let row = |own: usize| {
        let entries = slopes[own].iter().chain(&limit.fast_mass[own]);
        let mut columns: Vec<usize> = entries.map(|entry| entry.0).chain([own]).collect();
        columns.sort_unstable();
        columns.dedup();
        columns
    };
    let pivots: Vec<usize> = (0..open.len()).collect();
    Some((Plan::new(&(0..open.len()).map(row).collect::<Vec<_>>(), &pivots)?, slopes))
}

type Functions = Vec<(&'static str, Vec<(usize, Id)>)>;

/// The coordinates of a state, and `(f, g)` of `phi`, each in the place of its variable.
fn linear_maps(graph: &mut Graph, reduction: &Reduction) -> Functions {
    let leaves: Vec<Id> =
        (0..reduction.limit.len()).map(|at| graph.leaf(Op::Variable(at))).collect();
    let (mut coordinates, mut rows) = (leaves.clone(), leaves.clone());
    for row in &reduction.slow {
        let shift = reduction::combined(graph, &row.shift, &leaves);
        coordinates[row.variable] = graph.add(leaves[row.variable], shift);
        rows[row.variable] = reduction::combined(graph, &row.sources, &leaves);
    }
    for row in reduction.constraints() {
        rows[row.variable] = reduction::combined(graph, &row.sources, &leaves);
    }
    vec![("coordinates", numbered(&coordinates)), ("combine", numbered(&rows))]
}

/// What the series need beside the equations on a sheet. Most models have none.
fn curved(graph: &mut Graph, reduction: &Reduction) -> Functions {
    let Curved { exact, bends, .. } = reduction.curved.clone().unwrap_or_default();
    let leaves: Vec<Id> = (0..exact.len()).map(|at| graph.leaf(Op::Variable(at))).collect();
    let inertia = exact.iter().map(|row| reduction::combined(graph, &row.mass, &leaves));
    let rhs = exact.iter().map(|row| row.rhs);
    vec![
        ("bends", bends),
        ("exact_rhs", rhs.enumerate().collect()),
        ("exact_mass_times", inertia.enumerate().collect()),
    ]
}

fn formulas(graph: &mut Graph, limit: &Limit) -> Functions {
    // The interval of `x * x` would hold negative values.
    let signals: Vec<Id> = limit.signals.iter().filter_map(|signal| signal.value).collect();
    let walk = graph.walk(&signals, |id| graph.varies(id));
    let images = graph.rewrite(walk, |graph, id, operands, _| {
        let Op::Power(exponent) = graph.op(id) else { return None };
        let base =
            if exponent % 2 == 0 { graph.call(Function::Abs, operands[0]) } else { operands[0] };
        Some(graph.power(base, exponent))
    });
    let signals: Vec<Id> = signals.iter().map(|&id| images.of(id)).collect();
    let first_order = limit.first_order.as_ref();
    vec![
        ("state", numbered(&limit.state)),
        ("signals", numbered(&signals)),
        ("basins", numbered(&limit.basins)),
        ("fast_rhs", numbered(&limit.system.rhs[limit.open.clone()])),
        ("fast_excess", numbered(&limit.fast_excess)),
        ("first_rates", numbered(first_order.map_or(&[], |own| &own.rates))),
        ("first_shift", numbered(first_order.map_or(&[], |own| &own.shift))),
        ("first_state", numbered(first_order.map_or(&[], |own| &own.state))),
    ]
}

fn layout(
    module: &mut Module,
    graph: &Graph,
    reduction: &Reduction,
    limit: &Limit,
    [bounded, singular]: [Vec<usize>; 2],
) {
    let Limit { signals, open, system, feels_layer, .. } = limit;
    let open_blocks = || reduction.blocks.iter().filter(|block| block.is_open());
    let constraints = graph.walk(&system.rhs[open.clone()], |id| graph.uses(id, uses::STATE));
    let is_alone = |(own, row): (usize, &Gradient)| row.iter().all(|entry| entry.0 == own);
    let is_separate = !constraints.order.iter().any(|&id| graph.op(id).jumps())
        && limit.fast_mass.iter().enumerate().all(is_alone)
        && open.clone().all(|own| {
            system.jacobian[own]
                .iter()
                .all(|entry| entry.0 == own || entry.1 == ZERO || !open.contains(&entry.0))
        });
    let mut large = open_blocks().filter(|block| block.constraints.len() > LARGEST_BLOCK);
    let is_steady = !signals.iter().filter_map(|signal| signal.value).any(|id| graph.varies(id))
        && large.all(|block| !block.square_varies(graph));
    let hides_variables = open.len() < reduction.constraints().count()
        || reduction.slow.iter().any(|row| !row.shift.is_empty());
    let (formulas, has_first_order) = (
        signals.iter().filter(|signal| signal.value.is_some()).count(),
        limit.first_order.is_some(),
    );
    let can_fold = open_blocks().any(|block| !block.is_linear);

    let signal_table = signals
        .iter()
        .flat_map(|own| [own.loss as usize, own.variable, own.members.start, own.members.end]);
    let signal_of: rustc_hash::FxHashMap<usize, usize> =
        signals.iter().enumerate().map(|(at, own)| (own.variable, at)).collect();
    let levels = limit.levels.iter().flat_map(|&(variable, depth, level)| {
        [signal_of[&variable], depth, module.constant(level)]
    });
    let levels: Vec<usize> = levels.collect();
    let [variables, members, signal_table, levels, bounded, singular] =
        [&limit.variables, &limit.members, &signal_table.collect(), &levels, &bounded, &singular]
            .map(|table| module.indices(table));
    module.length("Signals", signals.len());
    module.length("Basins", limit.basins.len());
    module.item(&format!(
        "pub const LAYOUT: &Layout = &Layout {{
            vanishing: &{:?}, slow: {}, open: {open:?}, variables: {variables}, members: {members},
            signals: {signal_table}, formulas: {formulas}, levels: {levels}, bounded: {bounded},
            singular: {singular}, is_separate: {is_separate}, is_steady: {is_steady}, can_fold: {can_fold},
            hides_variables: {hides_variables}, has_first_order: {has_first_order}, feels_layer: {feels_layer},
        }};",
        reduction.vanishing,
        reduction.slow.len(),
    ));
}
