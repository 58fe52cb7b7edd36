//! What the macro derived, for people: the model's rustdoc, and its equations as text and LaTeX.

use super::notation::{Notation, Style};
use crate::diagnostic::counted;
use crate::graph::{Gradient, Id, Op, ZERO, uses};
use crate::lowering::{Invariant, Lowering};
use crate::model::{Fields, Keyword, Model};
use crate::reduction::standard::in_standard_form;
use crate::reduction::{self, Form, Reduction, Reductions, Refusal};
use crate::structure::{Plan, has_singular_mass};
use crate::system::System;
use rustc_hash::FxHashMap;

/// The most lines of any one list.
const EQUATIONS_SHOWN: usize = 100;
const ENTRIES_SHOWN: usize = 400;
/// A list also ends once it has this many bytes.
const LIST_BYTES: usize = 32_000;
/// The most unknowns for which the sparsity is drawn.
const DRAWN: usize = 40;
/// A message quotes so many letters of a constraint.
const CONSTRAINT_LETTERS: usize = 100;

#[derive(Default)]
pub struct Description {
    pub text: String,
    pub latex: String,
    pub rustdoc: String,
}

/// The equations as they were written, before any decision moved to the side of a step.
struct Shown {
    /// `M u'` and `phi`.
    sides: Vec<[Id; 2]>,
    jacobian: Vec<Gradient>,
}

/// A reduction, as the sides of its equations.
struct Reduced {
    title: String,
    sides: Vec<[Id; 2]>,
}

/// Derives the reduction again, from the equations as they were written. So many parameters are
/// `declared`.
fn reduced(model: &mut Model, vanishing: &[usize], declared: usize) -> Option<Reduced> {
    let rhs: Vec<Id> = model.equations.iter().map(|equation| equation.rhs).collect();
    let Reduction { slow, limit, blocks, .. } =
        reduction::reduce(model, &rhs, vanishing.to_vec()).ok()?;
    let graph = &mut model.graph;
    let derivatives: Vec<Id> = (0..rhs.len()).map(|at| graph.leaf(Op::Derivative(at))).collect();
    let mut sides = Vec::new();
    for row in &slow {
        let shift = reduction::combined(graph, &row.shift, &derivatives);
        let left = graph.add(derivatives[row.variable], shift);
        sides.push([left, reduction::combined(graph, &row.sources, &limit)]);
    }
    // A solution is in terms of the slow coordinates, which have no names where they are sums.
    let is_diagonal = slow.iter().all(|row| row.shift.is_empty());
    for block in &blocks {
        let solution = match &block.form {
            Form::Linear(values) if is_diagonal && values.len() <= 2 => Some(values),
            _ => None,
        };
        for (at, row) in block.constraints.iter().enumerate() {
            sides.push(match solution {
                Some(values) => [graph.leaf(Op::Variable(row.variable)), values[at]],
                None => [ZERO, reduction::combined(graph, &row.sources, &limit)],
            });
        }
    }
    let zeros = vanishing
        .iter()
        .filter(|&&index| index < declared)
        .map(|&index| format!(", {} = 0", model.parameters.label(index)));
    Some(Reduced { title: format!("Reduced model{}", zeros.take(8).collect::<String>()), sides })
}

pub fn describe(
    model: &mut Model,
    (system, plan): (&System, &Plan),
    reductions: &mut Reductions,
    lowering: Option<&Lowering>,
) -> Description {
    let declared = model.parameters.values.len();
    let is_short = model.equations.len() <= EQUATIONS_SHOWN;
    let both = [&reductions.all, &reductions.fastest].into_iter().flatten().filter(|_| is_short);
    let reduced: Vec<Reduced> =
        in_standard_form((model, system), &mut reductions.standard, |model, _| {
            both.filter_map(|own| reduced(model, &own.vanishing, declared)).collect()
        });
    let graph = &mut model.graph;
    let sides = model.equations.iter().take(EQUATIONS_SHOWN).map(|equation| {
        let left = equation.mass.iter().fold(ZERO, |sum, &(variable, coefficient)| {
            let derivative = graph.leaf(Op::Derivative(variable));
            let (op, size) =
                graph.negated(coefficient).map_or((Op::Add, coefficient), |size| (Op::Sub, size));
            let term = graph.mul(size, derivative);
            graph.apply(op, &[sum, term])
        });
        [left, equation.rhs]
    });
    let sides: Vec<[Id; 2]> = sides.collect();
    let jacobian = if system.sums.is_empty() {
        graph.gradients(&sides.iter().map(|sides| sides[1]).collect::<Vec<_>>(), uses::STATE)
    } else {
        let mut count = 0;
        let rows = (0..sides.len()).map(|equation| system.full_row(graph, equation));
        rows.take_while(|row| {
            count += row.len();
            count - row.len() < ENTRIES_SHOWN
        })
        .collect()
    };
    let (model, shown) = (&*model, Shown { sides, jacobian });

    let (definitions, names) = definitions(model);
    let shown_rows = if lowering.is_some() { &shown.jacobian } else { &system.jacobian };
    let in_sums = system.sums.iter().map(|sum| sum.users.len() * sum.terms.len());
    let entries = shown_rows.iter().map(Vec::len).chain(in_sums).sum();
    let [text, latex] =
        [Style::Text, Style::Latex].map(|style| Notation { model, style, names: &names });
    let plain_equations = equations(&text, &shown, &definitions);
    let align = |lines: String| format!("\\begin{{align*}}\n{lines}\n\\end{{align*}}\n");
    let [plain_reduced, latex_reduced] = [&text, &latex].map(|notation| {
        let lines = |own: &Reduced| written(notation, &own.sides, own.sides.len());
        let body = |own| lines(own).join(notation.pick("\n", " \\\\\n"));
        reduced.iter().map(|own| (&own.title, body(own))).collect::<Vec<_>>()
    });
    let mut plain_reduced: String =
        plain_reduced.iter().map(|(title, body)| format!("\n{title}:\n{body}\n")).collect();
    let changes = lowering.map_or(String::new(), |own| changes(&text, own));
    if let (Err(Refusal::Because(reason)), None) = (&reductions.all, lowering) {
        plain_reduced += &format!("\nThere is no reduced model: {reason}.\n");
    }
    let latex_reduced: String = latex_reduced
        .into_iter()
        .map(|(title, body)| format!("% {title}\n{}", align(body)))
        .collect();
    Description {
        text: format!(
            "{plain_equations}\n\nJacobian, by equation and variable:\n{}\n{plain_reduced}{}",
            jacobian_lines(&text, &shown, entries),
            if changes.is_empty() { changes.clone() } else { format!("\n{changes}\n") }
        ),
        latex: align(equations(&latex, &shown, &definitions))
            + &align(jacobian_lines(&latex, &shown, entries))
            + &latex_reduced,
        rustdoc: rustdoc(
            &text,
            [&plain_equations, plain_reduced.trim(), &changes],
            (system, plan),
            lowering,
        ),
    }
}

/// The values that are written by their names, and those names.
fn definitions(model: &Model) -> (Vec<Id>, FxHashMap<Id, &str>) {
    let is_worth_a_name = |&&(_, id): &&(String, Id)| {
        !model.graph.operands(id).is_empty() && !model.graph.uses(id, uses::DERIVATIVE)
    };
    let (all, mut names) = (model.definitions.iter().filter(is_worth_a_name), FxHashMap::default());
    let firsts = all
        .take(ENTRIES_SHOWN)
        .filter(|(name, id)| *names.entry(*id).or_insert(name.as_str()) == name);
    (firsts.map(|definition| definition.1).collect(), names)
}

/// For each invariant, the equation that it comes from. A hidden equation goes by the one that it serves.
pub fn constraint_texts(model: &Model, lowering: &Lowering) -> Vec<String> {
    let notation = Notation { model, style: Style::Text, names: &definitions(model).1 };
    let text = |own: &Invariant| {
        let written =
            model.equations.get(own.equation).filter(|row| row.site.start == own.site.start);
        let row =
            written.or_else(|| model.equations.iter().find(|row| row.site.start == own.site.start));
        let Some(row) = row else { return String::new() };
        let full = match (model.graph.op(row.rhs), model.graph.operands(row.rhs), &row.mass[..]) {
            (Op::Sub, &[right, left], []) => {
                format!("{} = {}", notation.formula(left), notation.formula(right))
            }
            (.., []) => format!("0 = {}", notation.formula(row.rhs)),
            (.., [(first, _), ..]) => format!(
                "… der({}) … = {}",
                model.variables.label(*first),
                notation.formula(row.rhs)
            ),
        };
        full.char_indices()
            .nth(CONSTRAINT_LETTERS)
            .map_or(full.clone(), |own| format!("{} …", &full[..own.0]))
    };
    lowering.invariants.iter().map(text).collect()
}

/// What lowering has done.
fn changes(notation: &Notation, lowering: &Lowering) -> String {
    let texts = constraint_texts(notation.model, lowering);
    let last: Vec<_> = lowering.invariants.iter().zip(texts).filter(|own| own.0.is_last).collect();
    let differentiated = last.iter().map(|(own, text)| match own.depth {
        0 => format!("differentiated once: {text}"),
        1 => format!("differentiated twice: {text}"),
        depth => format!("differentiated {} times: {text}", depth + 1),
    });
    let conserved = lowering
        .charges
        .iter()
        .map(|&own| format!("integrated as a charge: {}", notation.formula(own)));
    let mut lines =
        bounded(notation, differentiated.chain(conserved), last.len() + lowering.charges.len());
    lines.push(format!(
        "{} that no state shows",
        counted(lowering.parents.len(), "unknown", "unknowns")
    ));
    lines.join("\n")
}

/// As many of the lines as fit, and then how many of `total` did not.
fn bounded(notation: &Notation, lines: impl Iterator<Item = String>, total: usize) -> Vec<String> {
    let mut bytes = 0;
    let fits = |line: &String| {
        bytes += line.len();
        bytes <= LIST_BYTES
    };
    let mut kept: Vec<String> = lines.take(ENTRIES_SHOWN).take_while(fits).collect();
    if total > kept.len() {
        let (open, close) = (notation.pick("… ", "&\\text{"), notation.pick("", "}"));
        kept.push(format!("{open}and {} more{close}", total - kept.len()));
    }
    kept
}

fn written(notation: &Notation, sides: &[[Id; 2]], total: usize) -> Vec<String> {
    let sign = notation.pick("=", "&=");
    let lines = sides.iter().map(|&[left, right]| {
        format!("{} {sign} {}", notation.formula(left), notation.formula(right))
    });
    bounded(notation, lines, total)
}

fn equations(notation: &Notation, shown: &Shown, definitions: &[Id]) -> String {
    let sign = notation.pick("=", "&=");
    let defined = definitions.iter().map(|id| {
        format!("{} {sign} {}", notation.label(notation.names[id]), notation.definition(*id))
    });
    let mut lines = bounded(notation, defined, definitions.len());
    if !lines.is_empty() && notation.style == Style::Text {
        lines.push(String::new());
    }
    lines.extend(written(notation, &shown.sides, notation.model.equations.len()));
    lines.join(notation.pick("\n", " \\\\\n"))
}

fn jacobian_lines(notation: &Notation, shown: &Shown, total: usize) -> String {
    let entries = shown
        .jacobian
        .iter()
        .enumerate()
        .flat_map(|(row, entries)| entries.iter().map(move |entry| (row, entry)));
    let lines = entries.map(|(row, &(column, entry))| {
        let (variable, value) =
            (notation.label(&notation.model.variables.label(column)), notation.formula(entry));
        match notation.style {
            Style::Text => format!("J[{row}, {variable}] = {value}"),
            Style::Latex => {
                format!("\\frac{{\\partial \\varphi_{{{row}}}}}{{\\partial {variable}}} &= {value}")
            }
        }
    });
    bounded(notation, lines, total).join(notation.pick("\n", " \\\\\n"))
}

fn declarations(notation: &Notation, fields: &Fields) -> String {
    let lines = fields.list.iter().map(|field| {
        let shape: String = field.shape.iter().map(|length| format!("[{length}]")).collect();
        let value = match fields.values[field.range()] {
            [first, ref rest @ ..] if rest.iter().all(|&value| value == first) => {
                notation.formula(first)
            }
            _ => "[…]".to_owned(),
        };
        format!("{} {}{shape} = {value}", field.keyword.word(), field.name.text)
    });
    bounded(notation, lines, fields.list.len()).join("\n")
}

/// The user's names stand only inside fences, where Markdown gives them no meaning.
fn rustdoc(
    notation: &Notation,
    [equations, reduced, changes]: [&str; 3],
    (system, plan): (&System, &Plan),
    lowering: Option<&Lowering>,
) -> String {
    let model = notation.model;
    let section = |title: &str, body: &str| match body {
        "" => String::new(),
        _ => format!("\n# {title}\n\n```text\n{body}\n```\n"),
    };
    let size = system.rhs.len();
    let depth = lowering.and_then(|own| own.invariants.iter().map(|own| own.depth).max());
    let reduced_index =
        depth.map(|depth| format!("The index is {}, and is reduced to 1.", depth + 2));
    let index = match has_singular_mass(model) {
        _ if lowering.is_some() => reduced_index.as_deref().unwrap_or("The index is at most 1."),
        Some(true) => "The mass matrix is singular, and the structural index is 1.",
        Some(false) if model.variables.list.iter().any(|field| field.keyword == Keyword::Fast) => {
            "The mass matrix is regular while no epsilon is zero, so the index is 0."
        }
        Some(false) => "The mass matrix is regular, so the index is 0.",
        None => "The index is checked when a run starts.",
    };
    let sums = match system.sums.len() {
        0 => String::new(),
        count => format!(" beside {}", counted(count, "long sum", "long sums")),
    };
    let summary = format!(
        "\n# Structure\n\n{}. {index} The Jacobian has {}{sums}, and the LU factors {}.\n",
        counted(size, "unknown", "unknowns"),
        counted(system.jacobian.iter().map(Vec::len).sum(), "entry", "entries"),
        plan.factor_entries(),
    );
    let draw = |row: &Gradient| -> String {
        (0..size)
            .map(|column| if row.iter().any(|entry| entry.0 == column) { "x " } else { ". " })
            .collect()
    };
    let picture: Vec<String> = system.jacobian.iter().filter(|_| size <= DRAWN).map(draw).collect();
    let page = [
        section("Equations", equations),
        section("Reduction", reduced),
        section("As solved", changes),
        section("Variables", &declarations(notation, &model.variables)),
        section("Parameters", &declarations(notation, &model.parameters)),
        summary,
        section("Sparsity of the Jacobian", &picture.join("\n")),
    ];
    // Doc comments begin with a space, and rustdoc strips only what all lines share.
    page.concat()
        .lines()
        .map(|line| format!(" {line}\n"))
        .collect::<String>()
        .replacen(' ', " \n ", 1)
}
