//! The contents of the private module: the functions and facts behind the runtime's `Equations`.

use super::function::{self, Hoisting};
use super::module::Module;
use super::{events, pattern};
use crate::graph::{Gradient, Id, ONE, ZERO};
use crate::model::{Field, Keyword, Model, Reaction};
use crate::structure::Plan;
use crate::system::System;

/// What a model shares with its reductions.
pub fn write_shared(module: &mut Module, model: &mut Model) {
    let real = if model.single_precision { "f32" } else { "f64" };
    module.item(&format!("pub type Real = {real};"));
    parameters(module, model);
    defaults(module, model);
    externals(module, model);
    function::write(
        module,
        &mut model.graph,
        "initial",
        &numbered(&model.variables.values),
        Hoisting::Off,
    );
    module.length("Parameters", model.parameters.values.len());
    reactions(module, model);
}

/// The reactions that could be near an equilibrium, with their amounts, if those are numbers.
pub fn reversible(model: &Model) -> impl Iterator<Item = (&Reaction, Vec<(usize, f64)>)> {
    let both_ways =
        model.reactions.iter().filter(|own| own.one_way[1] != ZERO && !model.equations.is_empty());
    both_ways.filter_map(|own| {
        let amounts = own.changes.iter().map(|&(species, amount)| {
            let has_plain_mass = model.equations[species].mass == [(species, ONE)];
            Some((
                species,
                model.graph.value(amount).filter(|own| own.is_finite() && has_plain_mass)?,
            ))
        });
        Some((own, amounts.collect::<Option<_>>()?))
    })
}

/// What the runtime's advice needs to know of them.
fn reactions(module: &mut Module, model: &mut Model) {
    let describe = |(own, amounts): (&Reaction, _)| {
        format!("Reaction {{ text: {:?}, changes: &{amounts:?} }}", own.text(model))
    };
    let rates: Vec<Id> = reversible(model).flat_map(|own| own.0.one_way).collect();
    if !rates.is_empty() {
        list(module, "REACTIONS", "Reaction", reversible(model).map(describe).collect());
        function::write(
            module,
            &mut model.graph,
            "one_way_rates",
            &numbered(&rates),
            Hoisting::Off,
        );
    }
}

pub fn write(module: &mut Module, model: &mut Model, system: &System, plan: Option<&Plan>) {
    declarations(module, model);
    events::write(module, model, system);
    facts(module, model, system);
    functions(module, model, system, plan);
    pattern::write(module, plan, &model.equations, system, model.variables.values.len());
    module.length("Constants", module.constants.len());
    module.length("Scratch", module.scratch);
}

pub fn list(module: &mut Module, name: &str, kind: &str, items: Vec<String>) {
    module.item(&format!("pub const {name}: &[{kind}] = &[{}];", items.join(", ")));
}

fn field(Field { name, offset, shape, .. }: &Field) -> String {
    format!("Field {{ name: {:?}, offset: {offset}, shape: &{shape:?} }}", name.text)
}

fn declarations(module: &mut Module, model: &mut Model) {
    let variables = model.variables.list.iter().filter(|own| !own.is_hidden).map(|variable| {
        let scale = variable.scale.map(|id| module.fixed_value(&mut model.graph, id));
        let scale = scale.map_or("None".to_owned(), |scale| format!("Some({scale})"));
        let Field { keyword, nonnegative, .. } = variable;
        let field = field(variable);
        format!("Variable {{ field: {field}, kind: Kind::{keyword:?}, scale: {scale}, nonnegative: {nonnegative} }}")
    });
    let variables = variables.collect();
    list(module, "VARIABLES", "Variable", variables);
    list(module, "OUTPUTS", "Field", model.outputs.list.iter().map(field).collect());
}

fn parameters(module: &mut Module, model: &Model) {
    let parameters = model.parameters.list.iter().map(|parameter| {
        let is_epsilon = parameter.keyword == Keyword::Epsilon;
        format!("Parameter {{ field: {}, is_epsilon: {is_epsilon} }}", field(parameter))
    });
    list(module, "PARAMETERS", "Parameter", parameters.collect());
    list(
        module,
        "TABLES",
        "&str",
        model.tables.iter().map(|table| format!("{:?}", table.name.text)).collect(),
    );
}

/// The defaults of parameters, by flat index, and of tables.
fn defaults(module: &mut Module, model: &mut Model) {
    let graph = &mut model.graph;
    let values = &model.parameters.values;
    let bits: Vec<u64> =
        values.iter().map(|&id| graph.value(id).unwrap_or(0.0).to_bits()).collect();
    let numbers = module.numbers(&bits);
    let mut computed = String::new();
    for (index, &id) in values.iter().enumerate() {
        if graph.value(id).is_none() {
            computed += &format!("{index} => {},", module.fixed_value(graph, id));
        }
    }
    module.item(&format!(
        "#[inline] pub fn default_parameter(index: usize) -> Real {{
            (match index {{ {computed} _ => {numbers}.get(index) }}) as Real
        }}"
    ));
    for (index, table) in model.tables.iter().enumerate() {
        let mut point = |point: &[Id; 2]| {
            format!("({})", point.map(|id| module.fixed_value(graph, id)).join(", "))
        };
        let points = table.points.iter().map(&mut point).collect();
        list(module, &format!("POINTS_{index}"), "(f64, f64)", points);
        module.item(&format!(
            "pub const DEFAULT_TABLE_{index}: Table = default_table(POINTS_{index}, {});",
            table.cubic
        ));
    }
}

/// Adapters for the user's functions, which are constants of `Rust`.
fn externals(module: &mut Module, model: &Model) {
    module.item("pub struct Rust;");
    for (index, external) in model.externals.iter().enumerate() {
        let arity = external.arity;
        let arguments: String = (0..arity).map(|which| format!("x[{which}],")).collect();
        let mut adapt = |name: String, result: &str, body: String| {
            module
                .item(&format!("#[inline] fn {name}(x: [f64; {arity}]) -> {result} {{ {body} }}"));
        };
        adapt(format!("external_{index}"), "f64", format!("Rust::FUNCTION_{index}({arguments})"));
        let mut gradient = String::new();
        for which in 0..external.derivatives.len() {
            adapt(
                format!("partial_{index}_{which}"),
                "f64",
                format!("Rust::PARTIAL_{index}_{which}({arguments})"),
            );
            gradient += &format!("partial_{index}_{which}(x),");
        }
        let gradient = match external.derivatives.len() {
            0 => format!("differences(external_{index}, x)"),
            _ => format!("[{gradient}]"),
        };
        adapt(format!("gradient_{index}"), &format!("[f64; {arity}]"), gradient);
    }
}

fn facts(module: &mut Module, model: &Model, system: &System) {
    let switches = system.switches.iter().map(|switch| {
        let (intercept, slope) = (module.constant(switch.intercept), module.constant(switch.slope));
        format!(
            "Switch {{ intercept: {intercept}, slope: {slope}, marks: Marks::{:?} }}",
            switch.marks
        )
    });
    let switches = switches.collect();
    list(module, "SWITCHES", "Switch", switches);
    let identity =
        model.equations.iter().enumerate().all(|(row, equation)| equation.mass == [(row, ONE)]);
    for (name, holds) in
        [("AUTONOMOUS", system.autonomous), ("IDENTITY_MASS", identity), ("JUMPS", system.jumps)]
    {
        module.item(&format!("pub const {name}: bool = {holds};"));
    }
    module.item(&format!("pub const NAME: &str = {:?};", model.name.text));
}

pub fn numbered(values: &[Id]) -> Vec<(usize, Id)> {
    values.iter().copied().enumerate().collect()
}

pub fn in_slots<'a>(
    rows: impl Iterator<Item = &'a Gradient>,
    plan: Option<&Plan>,
) -> Vec<(usize, Id)> {
    let Some(plan) = plan else { return Vec::new() };
    let rows = rows.enumerate();
    rows.flat_map(|(row, entries)| {
        entries.iter().map(move |&(column, id)| (plan.slot(row, column), id))
    })
    .collect()
}

fn functions(module: &mut Module, model: &mut Model, system: &System, plan: Option<&Plan>) {
    let graph = &mut model.graph;
    let mut write = |name: &str, outputs: &[(usize, Id)]| {
        function::write(module, graph, name, outputs, Hoisting::On)
    };
    write("write_rhs", &numbered(&system.rhs));
    let in_sums = system.sums.iter().flat_map(|sum| sum.users.iter().chain(&sum.terms));
    let in_sums =
        (plan.map_or(0, |plan| plan.slot_steps.len())..).zip(in_sums.map(|entry| entry.1));
    write("write_jacobian", &[in_slots(system.jacobian.iter(), plan), in_sums.collect()].concat());
    write("time_derivative", &system.time_derivative);
    write("mass", &in_slots(model.equations.iter().map(|equation| &equation.mass), plan));
    write("mass_times", &numbered(&system.mass_times));
    write("write_outputs", &numbered(&model.outputs.values));
    write("crossings", &system.crossings);
    let mut arms = String::new();
    for (index, event) in
        model.events.iter().enumerate().filter(|own| !own.1.assignments.is_empty())
    {
        let values: Vec<Id> = event.assignments.iter().map(|&(_, value)| value).collect();
        write(&format!("action_{index}"), &numbered(&values));
        arms += &format!("{index} => action_{index}(inputs, t, u, out, scratch),");
    }
    module.item(&format!(
        "#[inline(always)]
        pub fn act<S: Scalar>(event: usize, inputs: &impl Inputs<S>, t: S, u: &[S], out: &mut [S], scratch: &mut [S]) {{
            match event {{ {arms} _ => {{}} }}
        }}"
    ));
    // Last, since the others add to the constants.
    let constants = numbered(&module.constants);
    function::write(module, graph, "constants", &constants, Hoisting::Off);
}
