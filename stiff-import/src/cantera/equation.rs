//! The text of a reaction, such as `2 OH (+M) <=> H2O2 (+M)`.

use super::yaml::{self, Node};
use crate::error::{Error, quote};

#[derive(Clone, Copy, PartialEq, Eq, Hash)]
pub enum Collider<'a> {
    None,
    /// `+ M`.
    Any,
    /// `(+M)` or `(+AR)`.
    InBrackets(&'a str),
}

pub struct Equation<'a> {
    pub sides: [Vec<(f64, &'a str)>; 2],
    pub collider: Collider<'a>,
    pub is_reversible: bool,
}

pub fn parse(node: &Node) -> Result<Equation<'_>, Error> {
    let text = node.text()?;
    let malformed = |cause: &str| node.place.error(format!("the equation {} {cause}", quote(text)));
    let words: Vec<&str> = text.split_whitespace().collect();
    let is_arrow = |word: &&str| matches!(*word, "<=>" | "=>" | "=");
    let [left, right] = words.split(is_arrow).collect::<Vec<_>>()[..] else {
        return Err(malformed("needs one of `<=>`, `=>` and `=`, between spaces"));
    };
    let (Some((reactants, collider)), Some((products, other))) = (side(left), side(right)) else {
        return Err(malformed("must have sides like `A + 2 B`, with spaces round each `+`"));
    };
    if collider != other {
        return Err(malformed("must have the same third body on both sides"));
    }
    Ok(Equation { sides: [reactants, products], collider, is_reversible: !words.contains(&"=>") })
}

fn side<'a>(words: &[&'a str]) -> Option<(Vec<(f64, &'a str)>, Collider<'a>)> {
    let (words, mut collider) = match *words {
        [ref rest @ .., "(+", last] => (rest, Collider::InBrackets(last.strip_suffix(')')?)),
        [ref rest @ .., last] if last.starts_with("(+") => {
            (rest, Collider::InBrackets(last[2..].strip_suffix(')')?))
        }
        _ => (words, Collider::None),
    };
    let mut terms = Vec::new();
    for term in words.split(|&word| word == "+") {
        match *term {
            ["M"] if collider == Collider::None => collider = Collider::Any,
            [name] => terms.push((1.0, name)),
            [amount, name] => terms.push((yaml::number(amount).filter(|&own| own > 0.0)?, name)),
            _ => return None,
        }
    }
    (!terms.is_empty()).then_some((terms, collider))
}
