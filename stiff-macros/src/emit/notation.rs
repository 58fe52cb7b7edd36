//! Formulas for people, as text in the model language or as LaTeX.

use crate::graph::{Function, Id, Op};
use crate::model::Model;
use rustc_hash::FxHashMap;

/// A formula is cut short after this many bytes; shared values can make it exponentially long.
const LONGEST: usize = 1200;

const SUM: u8 = 4;
const PRODUCT: u8 = 5;
const POWER: u8 = 7;
const ATOM: u8 = 8;

const GREEK: [(&str, char); 24] = [
    ("alpha", 'α'),
    ("beta", 'β'),
    ("gamma", 'γ'),
    ("delta", 'δ'),
    ("varepsilon", 'ε'),
    ("zeta", 'ζ'),
    ("eta", 'η'),
    ("theta", 'θ'),
    ("kappa", 'κ'),
    ("lambda", 'λ'),
    ("mu", 'μ'),
    ("nu", 'ν'),
    ("xi", 'ξ'),
    ("pi", 'π'),
    ("rho", 'ρ'),
    ("sigma", 'σ'),
    ("tau", 'τ'),
    ("phi", 'φ'),
    ("chi", 'χ'),
    ("psi", 'ψ'),
    ("omega", 'ω'),
    ("Delta", 'Δ'),
    ("Omega", 'Ω'),
    ("Gamma", 'Γ'),
];

#[derive(Clone, Copy, PartialEq)]
pub enum Style {
    Text,
    Latex,
}

pub struct Notation<'a> {
    pub model: &'a Model,
    pub style: Style,
    /// Values that are written by their names.
    pub names: &'a FxHashMap<Id, &'a str>,
}

/// A template in which `#` stands for each operand in turn, with the binding strength of the whole
/// and the least that each operand needs to go without brackets.
struct Form {
    template: String,
    strength: u8,
    operands: Vec<(Id, u8)>,
}

enum Piece {
    Text(String),
    Node(Id, u8),
}

impl Notation<'_> {
    pub fn pick<'s>(&self, text: &'s str, latex: &'s str) -> &'s str {
        if self.style == Style::Text { text } else { latex }
    }

    /// A name with its indices, such as `u[3]`.
    pub fn label(&self, label: &str) -> String {
        if self.style == Style::Text {
            return label.to_owned();
        }
        let (name, indices) = label.split_once('[').unwrap_or((label, ""));
        let word = if matches!(name, "eps" | "epsilon") { "varepsilon" } else { name };
        let name =
            match GREEK.iter().find(|(known, letter)| *known == word || word.chars().eq([*letter]))
            {
                Some((known, _)) => format!("{{\\{known}}}"),
                None if name.len() == 1 && name != "_" => name.to_owned(),
                None if name.is_ascii() => format!("\\mathit{{{}}}", name.replace('_', "\\_")),
                None => format!("\\textit{{{}}}", name.replace('_', "\\_")),
            };
        match indices {
            "" => name,
            _ => format!("{name}_{{{}}}", indices.replace("][", ",").replace(']', "")),
        }
    }

    pub fn derivative(&self, variable: usize) -> String {
        let label = self.label(&self.model.variables.label(variable));
        if self.style == Style::Text { format!("der({label})") } else { format!("{{{label}}}'") }
    }

    pub fn formula(&self, id: Id) -> String {
        self.write(id, None)
    }

    /// The formula behind a name.
    pub fn definition(&self, id: Id) -> String {
        self.write(id, Some(id))
    }

    fn write(&self, root: Id, unnamed: Option<Id>) -> String {
        let mut text = String::new();
        let mut pending = vec![Piece::Node(root, 0)];
        let mut is_cut = false;
        while let Some(piece) = pending.pop() {
            let (id, least) = match piece {
                Piece::Text(part) => {
                    text += &part;
                    continue;
                }
                Piece::Node(id, least) => (id, least),
            };
            if let Some(name) = self.names.get(&id).filter(|_| unnamed != Some(id)) {
                text += &self.label(name);
                continue;
            }
            // Brackets that are open are still closed, so that LaTeX stays valid.
            if text.len() + pending.len() > LONGEST {
                text += self.pick("…", "\\ldots ");
                is_cut = true;
                continue;
            }
            let Form { mut template, strength, mut operands } = self.form(id);
            if strength < least {
                template = format!(
                    "{}{template}{}",
                    self.pick("(", "\\left("),
                    self.pick(")", "\\right)")
                );
            }
            for part in template.rsplit('#') {
                pending.push(Piece::Text(part.to_owned()));
                pending.extend(operands.pop().map(|(id, least)| Piece::Node(id, least)));
            }
        }
        if is_cut { self.without_repeats(text) } else { text }
    }

    fn without_repeats(&self, mut text: String) -> String {
        let dots = self.pick("…", "\\ldots ");
        for sign in [" + ", " - "] {
            let repeat = format!("{dots}{sign}{dots}");
            while text.contains(&repeat) {
                text = text.replace(&repeat, dots);
            }
        }
        text
    }

    fn form(&self, id: Id) -> Form {
        let (graph, op) = (&self.model.graph, self.model.graph.op(id));
        let arguments = vec!["#"; graph.operands(id).len()].join(", ");
        let call = |name: &str| match self.style {
            Style::Text => format!("{name}({arguments})"),
            Style::Latex => {
                format!("\\operatorname{{{}}}\\left({arguments}\\right)", name.replace('_', "\\_"))
            }
        };
        let fixed = |text, latex| self.pick(text, latex).to_owned();
        let is_text = self.style == Style::Text;
        let (template, strength, least): (String, u8, &[u8]) = match op {
            Op::Number(bits) => return self.number(f64::from_bits(bits)),
            Op::Invalid | Op::Sum | Op::Reference(_) | Op::Decide { .. } => {
                ("?".to_owned(), ATOM, &[])
            }
            Op::Truth(holds) => (self.label(&holds.to_string()), ATOM, &[]),
            Op::Time | Op::Side => ("t".to_owned(), ATOM, &[]),
            Op::Rust(index) => {
                let path = self.model.rust_constants[index]
                    .to_string()
                    .replace("r#", "")
                    .replace(['$', ' '], "");
                (self.label(&path), ATOM, &[])
            }
            Op::Parameter(index) => (self.label(&self.model.parameters.label(index)), ATOM, &[]),
            Op::Variable(index) => (self.label(&self.model.variables.label(index)), ATOM, &[]),
            Op::Derivative(index) => (self.derivative(index), ATOM, &[]),
            Op::Neg => ("-#".to_owned(), SUM, &[PRODUCT]),
            Op::Add => ("# + #".to_owned(), SUM, &[SUM, PRODUCT]),
            Op::Sub => ("# - #".to_owned(), SUM, &[SUM, PRODUCT]),
            Op::Root => unreachable!("closed forms of quadratics are not shown"),
            Op::Mul | Op::Absorb => (fixed("# * #", "# \\cdot #"), PRODUCT, &[PRODUCT, PRODUCT]),
            Op::Div if is_text => ("# / #".to_owned(), PRODUCT, &[PRODUCT, POWER]),
            Op::Div => ("\\frac{#}{#}".to_owned(), POWER, &[]),
            Op::Power(n) if is_text => (format!("#^{n}"), POWER, &[ATOM]),
            Op::Power(n) => (format!("{{#}}^{{{n}}}"), POWER, &[ATOM]),
            Op::Call(Function::Pow) if is_text => ("#^#".to_owned(), POWER, &[ATOM, POWER]),
            Op::Call(Function::Pow) => ("{#}^{#}".to_owned(), POWER, &[ATOM]),
            Op::Call(Function::Sqrt) if !is_text => ("\\sqrt{#}".to_owned(), ATOM, &[]),
            Op::Call(Function::Remainder) => {
                (fixed("(# % #)", "\\left(# \\bmod #\\right)"), ATOM, &[PRODUCT, POWER])
            }
            Op::Call(function) => (call(function.name()), ATOM, &[]),
            Op::Less | Op::Seam { is_strict: true } => ("# < #".to_owned(), 3, &[SUM, SUM]),
            Op::LessEqual | Op::Seam { is_strict: false } => {
                (fixed("# <= #", "# \\le #"), 3, &[SUM, SUM])
            }
            Op::Equal => (fixed("# == #", "# = #"), 3, &[SUM, SUM]),
            Op::And => (fixed("# && #", "# \\land #"), 2, &[2, 2]),
            Op::Or => (fixed("# || #", "# \\lor #"), 1, &[1, 1]),
            Op::Not => (fixed("!#", "\\lnot #"), POWER, &[ATOM]),
            Op::Select if is_text => ("if # { # } else { # }".to_owned(), POWER, &[]),
            Op::Select => {
                let template =
                    "\\begin{cases} # & \\text{if } # \\\\ # & \\text{otherwise} \\end{cases}";
                let operands = [1, 0, 2].map(|which| (graph.operands(id)[which], 0)).to_vec();
                return Form { template: template.to_owned(), strength: SUM, operands };
            }
            Op::Table { index, order } => (
                call(&(self.model.tables[index].name.text.clone() + &"'".repeat(order))),
                ATOM,
                &[],
            ),
            Op::External { index, partial } => {
                let name = &self.model.externals[index].name;
                (
                    call(&partial.map_or(name.clone(), |which| format!("D{}_{name}", which + 1))),
                    ATOM,
                    &[],
                )
            }
        };
        let least = least.iter().copied().chain(std::iter::repeat(0));
        Form {
            template,
            strength,
            operands: graph.operands(id).iter().copied().zip(least).collect(),
        }
    }

    fn number(&self, value: f64) -> Form {
        let is_plain = value == 0.0 || (1e-4..1e6).contains(&value.abs());
        let written = if is_plain { value.to_string() } else { format!("{value:e}") };
        let (template, strength) = match (self.style, written.split_once('e')) {
            (Style::Latex, Some((digits, exponent))) => {
                (format!("{digits} \\times 10^{{{exponent}}}"), PRODUCT)
            }
            _ => (written, ATOM),
        };
        Form { template, strength: if value < 0.0 { SUM } else { strength }, operands: Vec::new() }
    }
}
