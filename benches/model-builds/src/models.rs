//! The models that are built, as the text of a `sp_system!` call.

pub struct Model {
    pub name: &'static str,
    pub description: &'static str,
    /// Declares the struct `Subject`.
    pub source: String,
    pub end_time: f64,
}

pub fn all() -> Vec<Model> {
    let rober = standard(include_str!("../../../stiff-problems/src/rober.rs"), "Rober");
    let pollu = standard(include_str!("../../../stiff-problems/src/pollu.rs"), "Pollu");
    let bruss1d = standard(include_str!("../../../stiff-problems/src/bruss1d.rs"), "Bruss1d");
    let finer = bruss1d.replace("N = 500,", "N = 5000,");
    assert_ne!(finer, bruss1d, "bruss1d no longer declares N = 500");
    let model = |name, description, source, end_time| Model { name, description, source, end_time };
    vec![
        model("rober", "Robertson, 3 equations", rober, 40.0),
        model("pollu", "Pollution, 20 equations", pollu, 60.0),
        model("mechanism", "100 species, 300 Arrhenius reactions", mechanism(100, 300), 1.0),
        model("bruss1d", "Brusselator on a line, 1,000 equations", bruss1d, 10.0),
        model("bruss1d-5000", "The same, 10,000 equations", finer, 10.0),
        model("grid-70x70", "Two species on 70 × 70 points", GRID.to_owned(), 0.1),
        model("grid-200x200", "The same on 200 × 200", GRID.replace("N = 70", "N = 200"), 0.1),
    ]
}

fn standard(file: &str, name: &str) -> String {
    let call = &file[file.find("sp_system! {").expect("a model")..];
    let length = call.find("\n}\n").expect("the end of the model") + 2;
    call[..length].replace(&format!("struct {name}"), "struct Subject")
}

/// Random reactions that keep the number of molecules, at a temperature that is a variable, so
/// that no Arrhenius factor can be hoisted. A few species take part in many, as radicals do.
fn mechanism(species: usize, reactions: usize) -> String {
    let mut random = fastrand::Rng::with_seed(1);
    let mut text =
        String::from("state temperature = 900;\nder(temperature) = 1000 - temperature;\n");
    for index in 0..species {
        text += &format!("state s{index} = {:.3};\n", random.f64());
    }
    for index in 0..reactions {
        let (own, radical) = (index % species, random.usize(..species / 8));
        let (product, other) = (random.usize(..species), random.usize(..species / 8));
        let (factor, power) = (10f64.powf(6.0 * random.f64()), random.f64() - 0.5);
        let energy = random.usize(500..9000);
        let sides = match index % 4 {
            0 => format!("s{own} -> s{product}"),
            _ => format!("s{own} + s{radical} -> s{product} + s{other}"),
        };
        text += &format!(
            "param a{index} = {factor:.3e}, n{index} = {power:.2}, e{index} = {energy};
            reaction {sides}, a{index} * temperature^n{index} * exp(-e{index} / temperature);\n"
        );
    }
    format!("sp_system! {{ pub struct Subject {{\n{text}}} }}")
}

const GRID: &str = include_str!("../../compare/src/subjects/programs/plane.rs");
