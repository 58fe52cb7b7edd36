//! What the runtime watches along each step: its `Watches`, and the functions that evaluate them.

use super::equations::numbered;
use super::function::{self, Hoisting};
use super::module::Module;
use crate::graph::Graph;
use crate::system::Marks;
use crate::watch::{Switch, Watched};

/// The number that the runtime's `Watches::switch` reads.
fn code(switch: &Switch) -> usize {
    let marks = match switch.marks {
        Marks::Zero => 0,
        Marks::WholeNumbers => 1,
        Marks::Knots(table) => 2 + table,
    };
    8 * marks
        + 4 * usize::from(switch.is_in_constraint)
        + 2 * usize::from(switch.is_crowded)
        + usize::from(switch.is_kink)
}

pub fn write(module: &mut Module, graph: &mut Graph, watched: &Watched, unknowns: usize) {
    let switches = module.indices(&watched.switches.iter().map(code).collect::<Vec<_>>());
    let variables = module.indices(&watched.variables);
    let sized = |group: &Vec<usize>| [group.len()].into_iter().chain(group.clone());
    let seeds = module.indices(&watched.seeds.iter().flat_map(sized).collect::<Vec<_>>());
    let poles = watched.variable_poles.iter();
    let poles: Vec<usize> =
        poles.flat_map(|&(variable, at)| [variable, module.constant(at)]).collect();
    let variable_poles = module.indices(&poles);
    let slides = watched.slides.iter().map(|slide| {
        format!(
            "Slide {{ switch: {}, affected: &{:?}, involved: &{:?} }},",
            slide.switch, slide.affected, slide.involved
        )
    });
    let (slides, [edges, poles, peaks, transitions]) = (slides.collect::<String>(), watched.counts);
    module.item(&format!(
        "pub const WATCHES: Watches = Watches {{
            switches: {switches}, edges: {edges}, poles: {poles}, peaks: {peaks},
            transitions: {transitions}, slides: &[{slides}], has_roots: {}, is_crowded: {},
            is_plain_crowd: {}, unknowns: {variables},
            seeds: {seeds}, variable_poles: {variable_poles},
        }};",
        watched.has_roots,
        watched.switches.iter().any(|switch| switch.is_crowded),
        watched.is_plain_crowd
    ));
    module.item(
        "#[derive(Clone)] pub struct WatchLengths;
        impl WatchSizes for WatchLengths {
            type Values = WatchCount; type References = References; type Boxes = Boxes; type Scratch = WatchScratch;
            type Seeds = Seeds; type Probed = Probed;
        }",
    );
    module.length("WatchCount", watched.with_references.len());
    module.length("References", watched.references());
    module.length("Seeds", watched.seeds.iter().flat_map(sized).count());
    module.length("Probed", if watched.with_references.is_empty() { 0 } else { unknowns });
    module.length("Boxes", watched.variables.last().map_or(0, |last| last + 1));
    function::write(module, graph, "watch", &numbered(&watched.with_references), Hoisting::On);
    module.length("WatchScratch", module.scratch);
    function::write(
        module,
        graph,
        "watch_as_written",
        &numbered(&watched.as_written),
        Hoisting::On,
    );
}
