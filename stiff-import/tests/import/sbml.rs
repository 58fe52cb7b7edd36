use crate::{assert_holds, assert_refusals, edited, samples};
use stiff_import::Importer;

const MATH: &str = r#"<math xmlns="http://www.w3.org/1998/Math/MathML">"#;

#[test]
fn names_notes_and_reactions_are_kept() {
    let imported = Importer::new().read(samples().join("dosing.xml")).unwrap();
    assert_holds(
        &imported,
        &[
            "/// A drug in two compartments /// /// Doses are in µmol. /// /// After Müller.",
            "pub struct Dosing {",
            "/// The file calls it exp. param exp_ = 2;",
            "/// Free drug #[nonnegative] state drug = 0;",
            "state dose = 3 / gut;",
            "fn first_order(k, t_) = k * t_;",
            "reaction (1 / gut)*dose -> (1 / blood)*drug, flux = gut * first_order(exp_, dose);",
            "event count: total > 5 => { doses = doses + 1; }",
        ],
    );
    assert!(imported.warnings().is_empty());
}

#[test]
fn mass_action_is_recognised_and_molar_species_get_scales() {
    let imported = Importer::new().name("Fold").read(samples().join("binding.xml")).unwrap();
    assert_holds(
        &imported,
        &[
            "pub struct Fold {",
            "#[scale(1e-8)] #[nonnegative] state b = 0;",
            "fast reaction a <-> b, on, off;",
            "reaction b -> 0, loss;",
        ],
    );
}

#[test]
fn a_species_that_can_fall_below_zero_is_not_held_there() {
    let (imported, _) = edited("binding.xml", "<ci>loss</ci><ci>b</ci>", "<ci>loss</ci>");
    assert!(!imported.unwrap().text().contains("nonnegative"));
    let negative =
        Importer::new().set("loss", -1.0).set("[b]", -1.0).read(samples().join("binding.xml"));
    assert!(!negative.unwrap().text().contains("nonnegative"));
}

#[test]
fn what_is_not_supported_is_refused_by_name() {
    let with = |name: &str, value: &str| {
        format!("</trigger><{name}>{MATH}<cn>{value}</cn></math></{name}>")
    };
    let delay = r#"<apply><csymbol definitionURL="http://www.sbml.org/sbml/symbols/delay"/><ci>s</ci><cn>1</cn></apply>"#;
    let package = |name: &str, element: &str| {
        format!(
            r#"<listOfRules><p:{element} xmlns:p="http://www.sbml.org/sbml/level3/version1/{name}/version1"/>"#
        )
    };
    assert_refusals(
        "growth.xml",
        &[
            ("</trigger>", &with("delay", "1"), "not supported: an event delay"),
            ("</trigger>", &with("priority", "1"), "not supported: an event priority"),
            ("<ci>twice</ci>", delay, "not supported: the function delay()"),
            ("<listOfRules>", &package("comp", "listOfSubmodels"), "not supported: submodels"),
            ("<listOfRules>", &package("fbc", "listOfObjectives"), "not supported: flux balance"),
            ("<listOfRules>", &package("qual", "listOfTransitions"), "the SBML package `qual`"),
            ("<sec/>", "<determinant/>", "the MathML function `determinant`"),
            (r#"level="3""#, r#"level="1""#, "SBML Level 1"),
        ],
    );
    assert!(edited("growth.xml", "</trigger>", &with("delay", "0")).0.is_ok());
    assert!(edited("growth.xml", "<listOfRules>", &package("layout", "listOfLayouts")).0.is_ok());
}

#[test]
fn mistakes_are_named_at_their_lines() {
    assert_refusals(
        "dosing.xml",
        &[
            ("initialAmount=", "initialAmmount=", "no attribute `initialAmmount`"),
            (r#"size="4""#, r#"size="4,5""#, "`4,5` is not a number"),
            ("<ci>super</ci>", "<ci>supper</ci>", "`supper` is not the id"),
            ("<ci>super</ci>", "<ci>total</ci>", "`total` is defined in terms of itself"),
            (
                "<ci>k</ci><ci>t</ci>",
                "<apply><ci>first_order</ci><ci>k</ci><ci>t</ci></apply>",
                "recursive",
            ),
            ("<ci>exp</ci><ci>dose</ci>", "<ci>exp</ci>", "takes 2 arguments, not 1"),
            (r#"id="blood""#, r#"id="gut""#, "`gut` is used twice"),
            (r#"species="drug""#, r#"species="gut""#, "not the id of any species"),
            (r#"variable="doses""#, r#"variable="exp""#, "`exp` is constant"),
            ("<listOfRules>", "<listOfRules><assignementRule/>", "no element `assignementRule`"),
            ("</listOfSpecies>", "</listOfspecies>", "malformed XML"),
        ],
    );
}

#[test]
fn what_is_assumed_is_said() {
    let (imported, line) = edited("dosing.xml", r#" size="4""#, "");
    let imported = imported.unwrap();
    let [warning] = imported.warnings() else { panic!("{:?}", imported.warnings()) };
    assert!(
        warning.ends_with(&format!(
            "dosing.xml:{line}: `blood` has no initial value, and is taken as 1"
        ))
    );
    assert_holds(
        &edited("dosing.xml", r#" value="2""#, "").0.unwrap(),
        &["param exp_ = f64::NAN;"],
    );
}

#[test]
fn text_from_a_file_is_never_code() {
    let name = r#"name="x&#10;} } fn evil() {} ```rust evil()``` &#x202e;&lt;script&gt;""#;
    let imported = edited("dosing.xml", r#"name="Free drug""#, name).0.unwrap();
    let lines: Vec<_> = imported.text().lines().filter(|line| line.contains("evil")).collect();
    assert_eq!(lines, [r"        /// } } fn evil() {} \`\`\`rust evil()\`\`\` \<script>"]);
    let imported =
        edited("dosing.xml", r#"id="count""#, r#"id="a: true => { stop; } event b""#).0.unwrap();
    assert_holds(&imported, &["event a_true_stop_event_b: total > 5"]);
    assert!(Importer::new().name("A {} struct B").read(samples().join("dosing.xml")).is_err());
}

#[test]
fn a_function_that_is_annotated_as_the_derivative_is_one() {
    let function = format!(
        r#"<listOfFunctionDefinitions><functionDefinition id="change"><annotation>
        <symbols xmlns="http://sbml.org/annotations/symbols" definition="http://en.wikipedia.org/wiki/Derivative"/>
        </annotation>{MATH}<lambda><bvar><ci>a</ci></bvar><notanumber/></lambda></math>
        </functionDefinition></listOfFunctionDefinitions><listOfCompartments>"#
    );
    let symbol =
        r#"<csymbol definitionURL="http://www.sbml.org/sbml/symbols/rateOf">rateOf</csymbol>"#;
    let plain = crate::sample("growth.xml");
    let annotated =
        plain.replace("<listOfCompartments>", &function).replace(symbol, "<ci>change</ci>");
    let [plain, annotated] =
        [plain, annotated].map(|text| crate::import("growth.xml", text).unwrap());
    assert_eq!(annotated.text(), plain.text());
}
