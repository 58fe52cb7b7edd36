//! Which elements, attributes and packages a file may hold. Anything else could change the model, and is refused.

use super::xml::Element;
use crate::error::{Error, quote};

/// Each element of the core, the children that it may have once, and its attributes. A list has any number of its
/// children. Levels and versions are not told apart.
#[rustfmt::skip]
const ELEMENTS: [(&str, &str, &str); 37] = [
    ("sbml", "model", "level version"),
    ("model",
        "listOfFunctionDefinitions listOfUnitDefinitions listOfCompartmentTypes listOfSpeciesTypes listOfCompartments \
        listOfSpecies listOfParameters listOfInitialAssignments listOfRules listOfConstraints listOfReactions listOfEvents",
        "substanceUnits timeUnits volumeUnits areaUnits lengthUnits extentUnits conversionFactor"),
    ("listOfFunctionDefinitions", "functionDefinition", ""),
    ("listOfCompartments", "compartment", ""),
    ("listOfSpecies", "species", ""),
    ("listOfParameters", "parameter", ""),
    ("listOfLocalParameters", "localParameter", ""),
    ("listOfInitialAssignments", "initialAssignment", ""),
    ("listOfRules", "algebraicRule assignmentRule rateRule", ""),
    ("listOfConstraints", "constraint", ""),
    ("listOfReactions", "reaction", ""),
    ("listOfReactants", "speciesReference", ""),
    ("listOfProducts", "speciesReference", ""),
    ("listOfModifiers", "modifierSpeciesReference", ""),
    ("listOfEvents", "event", ""),
    ("listOfEventAssignments", "eventAssignment", ""),
    ("functionDefinition", "math", ""),
    ("compartment", "", "compartmentType spatialDimensions size units outside constant"),
    ("species", "",
        "speciesType compartment initialAmount initialConcentration substanceUnits spatialSizeUnits \
        hasOnlySubstanceUnits boundaryCondition charge constant conversionFactor"),
    ("parameter", "", "value units constant"),
    ("localParameter", "", "value units"),
    ("initialAssignment", "math", "symbol"),
    ("algebraicRule", "math", ""),
    ("assignmentRule", "math", "variable"),
    ("rateRule", "math", "variable"),
    ("constraint", "math message", ""),
    ("reaction", "listOfReactants listOfProducts listOfModifiers kineticLaw", "reversible fast compartment"),
    ("speciesReference", "stoichiometryMath", "species stoichiometry constant"),
    ("modifierSpeciesReference", "", "species"),
    ("stoichiometryMath", "math", ""),
    ("kineticLaw", "math listOfParameters listOfLocalParameters", "timeUnits substanceUnits"),
    ("event", "trigger delay priority listOfEventAssignments", "useValuesFromTriggerTime timeUnits"),
    ("trigger", "math", "initialValue persistent"),
    ("delay", "math", ""),
    ("priority", "math", ""),
    ("eventAssignment", "math", "variable"),
    // Units never rescale a value, so what they hold is not read.
    ("listOfUnitDefinitions", ANYTHING, ""),
];
const ANYTHING: &str = "*";
const OF_EVERY_ELEMENT: &str = "id name metaid sboTerm";

/// Packages that only draw or group.
const HARMLESS_PACKAGES: [&str; 3] = ["layout", "render", "groups"];

fn is_among(list: &str, name: &str) -> bool {
    list.split(' ').any(|own| own == name)
}

/// The `<model>` of a file that holds nothing unknown.
pub fn model(root: Element) -> Result<Element, Error> {
    match root.name() {
        "sbml" => {}
        "ctml" => {
            return Err(root
                .place()
                .unsupported("CTML files; convert it with Cantera's `ctml2yaml`"));
        }
        other => {
            return Err(
                root.error(format!("this is not SBML: its root element is {}", quote(other)))
            );
        }
    }
    let level = root.required("level")?;
    if !matches!(level, "2" | "3") {
        return Err(root.place().unsupported(format!(
            "SBML Level {}; convert it to Level 2 or 3 with libSBML",
            level.escape_debug()
        )));
    } else if !root.namespace().starts_with(&format!("http://www.sbml.org/sbml/level{level}")) {
        return Err(root.error(format!(
            "the namespace {} is not that of SBML Level {level}",
            quote(root.namespace())
        )));
    }
    check(root)?;
    // What a package that is declared and never used says of itself does not matter, if we know that it has to be used.
    for attribute in root
        .node
        .attributes()
        .filter(|own| own.name() == "required" && matches!(own.value().trim(), "true" | "1"))
    {
        match attribute.namespace() {
            Some(uri) if package(uri) != Some("comp") => check_package(root, uri)?,
            _ => {}
        }
    }
    root.child("model").ok_or_else(|| root.error("the file has no <model>"))
}

fn package(uri: &str) -> Option<&str> {
    uri.strip_prefix("http://www.sbml.org/sbml/level3/")?.split('/').nth(1)
}

fn check_package(element: Element, uri: &str) -> Result<(), Error> {
    let feature = match package(uri) {
        Some(name) if HARMLESS_PACKAGES.contains(&name) => return Ok(()),
        Some("comp") => "submodels (the package comp); flatten the model with libSBML".to_owned(),
        Some("fbc") => "flux balance (the package fbc)".to_owned(),
        Some(name) => format!("the SBML package {}", quote(name)),
        None => format!("the namespace {} outside an annotation", quote(uri)),
    };
    Err(element.place().unsupported(feature))
}

fn check(element: Element) -> Result<(), Error> {
    let name = element.name();
    let Some(&(_, children, attributes)) =
        ELEMENTS.iter().find(|row| row.0 == name && row.1 != ANYTHING)
    else {
        return Ok(());
    };
    for attribute in element.node.attributes() {
        let own = attribute.name();
        match attribute.namespace().filter(|&uri| uri != element.namespace()) {
            // Formulas, charges and strictness only describe.
            Some(uri)
                if package(uri).is_none()
                    || is_among("required chemicalFormula charge strict", own) => {}
            Some(uri) => check_package(element, uri)?,
            None if is_among(attributes, own) || is_among(OF_EVERY_ELEMENT, own) => {}
            None => return Err(element.error(format!("<{name}> has no attribute {}", quote(own)))),
        }
    }
    if let Some(text) = element.texts().iter().find(|text| !text.trim().is_empty()) {
        return Err(element.error(format!("unexpected text {} in <{name}>", quote(text.trim()))));
    }
    let mut seen = Vec::new();
    for child in element.children().filter(|own| !matches!(own.name(), "notes" | "annotation")) {
        let own = child.name();
        if own != "math" && child.namespace() != element.namespace() {
            check_package(child, child.namespace())?;
            continue;
        } else if !is_among(children, own) {
            return Err(child.error(format!("<{name}> has no element {}", quote(own))));
        } else if seen.contains(&own) {
            return Err(child.error(format!("<{name}> has a second <{own}>")));
        } else if !name.starts_with("listOf") {
            seen.push(own);
        }
        check(child)?;
    }
    Ok(())
}
