//! How each operation is written in Rust.

use crate::graph::{Function, Graph, Id, Op, SingularSlopes};

pub fn literal(value: f64) -> String {
    match value {
        f64::INFINITY => "f64::INFINITY".to_owned(),
        f64::NEG_INFINITY => "f64::NEG_INFINITY".to_owned(),
        _ if value.is_nan() => "f64::NAN".to_owned(),
        _ => format!("{value:e}f64"),
    }
}

/// The operation on the named operands. It is not a leaf, and its powers have been expanded.
pub fn operation(op: Op, operands: &[String]) -> String {
    match (op, operands) {
        (Op::Neg, [a]) => format!("-{a}"),
        (Op::Add, [a, b]) => format!("{a} + {b}"),
        (Op::Sub, [a, b]) => format!("{a} - {b}"),
        (Op::Mul, [a, b]) => format!("{a} * {b}"),
        (Op::Div, [a, b]) => format!("{a} / {b}"),
        (Op::Absorb, [a, b]) => format!("functions::absorbing({a}, {b})"),
        (Op::Call(function @ (Function::Sign | Function::Min | Function::Max)), _) => {
            format!("{}({})", function.name(), operands.join(", "))
        }
        (Op::Call(function), [a]) => format!("inputs.unary::<functions::{function:?}>({a})"),
        (Op::Call(function), [a, b]) => {
            format!("inputs.binary::<functions::{function:?}>({a}, {b})")
        }
        (Op::Less | Op::Seam { is_strict: true }, [a, b]) => format!("S::less({a}, {b})"),
        (Op::LessEqual | Op::Seam { .. }, [a, b]) => format!("S::less_equal({a}, {b})"),
        (Op::Equal, [a, b]) => format!("S::equal({a}, {b})"),
        (Op::And, [a, b]) => format!("{a} & {b}"),
        (Op::Or, [a, b]) => format!("{a} | {b}"),
        (Op::Not, [a]) => format!("!{a}"),
        (Op::Select, [mask, a, b]) => format!("S::select({mask}, {a}, {b})"),
        (Op::Table { index, order }, [a]) => format!("inputs.table({index}, {a}, {order})"),
        (Op::Table { index, order }, [a, piece]) => {
            format!("inputs.table_piece({index}, {a}, {piece}, {order})")
        }
        (Op::Rust(index), []) => format!("inputs.number(Rust::CONSTANT_{index})"),
        (Op::External { index, .. }, []) => format!("inputs.number(Rust::FUNCTION_{index}())"),
        (Op::External { index, partial: None }, _) => {
            format!("S::external([{}], external_{index}, gradient_{index})", operands.join(", "))
        }
        (Op::External { index, partial: Some(which) }, _) => format!(
            "S::external([{}], partial_{index}_{which}, |x| differences(partial_{index}_{which}, x))",
            operands.join(", ")
        ),
        // Only a model that has run past a limit, and is refused, gets here.
        _ => "inputs.number(f64::NAN)".to_owned(),
    }
}

/// Statements that compute a node on plain `f64`, from numbers and Rust items.
pub fn plain(graph: &Graph, root: Id) -> String {
    let mut body = String::new();
    for id in graph.walk(&[root], |_| true).order {
        let operands: Vec<String> = graph.operands(id).iter().map(|id| format!("v{id}")).collect();
        let value = graph.value(id).map_or_else(|| operation(graph.op(id), &operands), literal);
        let value = value.trim_start_matches("inputs.number").replace("inputs.", "S::");
        body += &format!("let v{id} = {value};");
    }
    format!("{body} v{root}")
}

/// The derivative of a function in its argument number `which`, as an expression in scalars of the
/// type `S`: the arguments `a` and `b`, and the function's value `y`.
pub fn slope(function: Function, which: usize) -> String {
    let mut graph = Graph::new();
    graph.singular_slopes = SingularSlopes::Infinite;
    let [a, b] = [0, 1].map(|index| graph.leaf(Op::Variable(index)));
    let call = graph.apply(Op::Call(function), &[a, b][..function.arity()]);
    let root = function.slope(&mut graph, call, which);
    let root = crate::system::expand_powers(&mut graph, &[root])[0];
    let mut body = String::new();
    for id in graph.walk(&[root], |_| true).order {
        let operands: Vec<String> = graph.operands(id).iter().map(|id| format!("v{id}")).collect();
        let name = [(a, "a"), (b, "b"), (call, "y")].into_iter().find(|own| own.0 == id);
        let value = match (name, graph.value(id)) {
            (Some((_, name)), _) => name.to_owned(),
            (_, Some(number)) => format!("a.number({})", literal(number)),
            _ => operation(graph.op(id), &operands).replace("inputs.", "S::"),
        };
        body += &format!("let v{id} = {value};");
    }
    format!("{{ {body} v{root} }}")
}

/// Where a leaf is read from.
#[derive(Clone, Copy, PartialEq, Eq, Hash)]
pub enum Source {
    Number,
    Time,
    Parameter,
    Constant,
    Reference,
    Variable,
    Scratch,
}

/// Reads a leaf. `place` is its index, or for a number its value.
pub fn load(source: Source, place: &str, is_condition: bool) -> String {
    let value = match source {
        Source::Number => format!("inputs.number({place})"),
        Source::Time => "t".to_owned(),
        Source::Parameter => format!("inputs.parameter({place})"),
        Source::Constant => format!("inputs.constant({place})"),
        Source::Reference => format!("inputs.reference({place})"),
        Source::Variable => format!("u[{place}]"),
        Source::Scratch => format!("scratch[{place}]"),
    };
    if is_condition { format!("is_set({value})") } else { value }
}

/// Writes a value to `array[place]`. A condition is stored as a number.
pub fn store(array: &str, place: &str, value: &str, is_condition: bool) -> String {
    match is_condition {
        true => format!("{array}[{place}] = flag(t, {value});"),
        false => format!("{array}[{place}] = {value};"),
    }
}
