//! Function definitions, which may come in any order.

use super::document::{doc, id, repeated};
use super::mathml::{Function, Reader};
use super::xml::Element;
use crate::draft::expr::{Expr, Symbol};
use crate::draft::{Role, order};
use crate::error::{Error, quote};
use std::collections::HashMap;

pub fn define<'a>(math: &mut Reader<'a, '_>, elements: Vec<Element<'a>>) -> Result<(), Error> {
    let mut numbers = HashMap::new();
    for (at, &element) in elements.iter().enumerate() {
        let id = id(element)?;
        if numbers.insert(id, Symbol(at)).is_some() || math.ids.contains_key(id) {
            return Err(repeated(element, id));
        }
    }
    let calls = |caller: Symbol| {
        let applications =
            elements[caller.0].node.descendants().filter(|own| own.tag_name().name() == "apply");
        let operators = applications.filter_map(|own| own.first_element_child()?.text());
        operators.filter_map(|name| numbers.get(name.trim()).copied()).collect()
    };
    let order =
        order::sorted(elements.len(), (0..elements.len()).map(Symbol), calls).map_err(|at| {
            let element = elements[at.0];
            element.error(format!(
                "the function {} is recursive",
                quote(element.attribute("id").unwrap_or_default())
            ))
        })?;
    order.into_iter().try_for_each(|at| define_one(math, elements[at.0]))
}

/// Before Level 3 Version 2 had `rateOf`, COPASI and others wrote it as a function with this annotation.
fn stands_for_derivative(function: Element) -> bool {
    let mut notes = function.child("annotation").into_iter().flat_map(Element::children);
    notes.any(|own| {
        own.namespace() == "http://sbml.org/annotations/symbols"
            && own.attribute("definition") == Some("http://en.wikipedia.org/wiki/Derivative")
    })
}

fn define_one<'a>(math: &mut Reader<'a, '_>, element: Element<'a>) -> Result<(), Error> {
    let Some(lambda) = Reader::content(element)? else { return Ok(()) };
    let (variables, bodies): (Vec<_>, Vec<_>) =
        lambda.children().partition(|own| own.name() == "bvar");
    let body = match (lambda.name(), &bodies[..]) {
        ("lambda", []) => return Ok(()),
        ("lambda", &[body]) => body,
        _ => return Err(lambda.error("a function is a <lambda> with one body")),
    };
    let first = math.draft.declarations.len();
    let mut arguments = Vec::new();
    for variable in variables {
        let name = variable.children().next().and_then(|own| own.node.text());
        let name = name.ok_or_else(|| variable.error("<bvar> needs a <ci>"))?.trim();
        let symbol = math.draft.declare(name, Role::Name, &variable.place());
        arguments.push(symbol);
        if math.locals.insert(name, symbol).is_some() {
            return Err(repeated(variable, name));
        }
    }
    let body = match arguments[..] {
        [only] if stands_for_derivative(element) => Expr::Derivative(only),
        _ => math.read(body)?,
    };
    math.locals = Default::default();
    let is_open = body.holds(|node| match node {
        Expr::Name(symbol) => symbol.0 < first,
        other => matches!(other, Expr::Time | Expr::Derivative(_)),
    });
    let (name, gives_condition) = (id(element)?, math.is_condition(&body));
    let symbol = math.draft.declare(name, Role::Function(arguments, body), &element.place());
    math.draft[symbol].doc = doc(element);
    math.functions.insert(name, Function { symbol, gives_condition, is_open });
    Ok(())
}
