//! Files that would take time or memory out of all proportion, and large ones that must not.

use crate::{Folder, edited, import, sample};
use stiff_import::{Error, Imported, Importer};

#[track_caller]
fn assert_limited(outcome: Result<Imported, Error>, words: &str) {
    let error = outcome.map(drop).unwrap_err().to_string();
    assert!(error.contains("exceeds the limit") && error.contains(words), "{error}");
}

fn nested(open: &str, inner: &str, close: &str, depth: usize) -> String {
    format!("{}{inner}{}", open.repeat(depth), close.repeat(depth))
}

#[test]
fn nesting() {
    let in_rule = |formula: String| edited("dosing.xml", "<ci>super</ci>", &formula).0;
    assert_limited(
        in_rule(nested("<apply><abs/>", "<cn>1</cn>", "</apply>", 100_000)),
        "nesting of elements",
    );
    assert_limited(
        in_rule(nested("<apply><abs/>", "<cn>1</cn>", "</apply>", 1900)),
        "nesting of this formula",
    );
    assert!(in_rule(nested("<apply><plus/>", "<cn>1</cn>", "<cn>1</cn></apply>", 1900)).is_ok());
    assert_limited(edited("chain.def", "SUN", &nested("(", "1", ")", 100_000)).0, "nesting");
    assert_limited(edited("chain.def", "SUN", &nested("-", "1", "", 100_000)).0, "nesting");
    assert_limited(import("a.yaml", nested("- ", "1", "", 100_000)), "nesting");
}

#[test]
fn expansion() {
    let entities: String =
        (1..30).map(|at| format!("<!ENTITY e{at} \"&e{0};&e{0};\">", at - 1)).collect();
    let with = |entities: &str, uses: &str| {
        let text =
            sample("dosing.xml").replace("<sbml", &format!("<!DOCTYPE sbml [{entities}]><sbml"));
        import("a.xml", text.replace("After", uses))
    };
    assert!(
        with(&format!("<!ENTITY e0 \"ha\">{entities}"), "&e29;")
            .unwrap_err()
            .to_string()
            .contains("entit")
    );
    assert_limited(
        with(&format!("<!ENTITY e \"{}\">", "a".repeat(50_000)), &"&e;".repeat(50_000)),
        "entities",
    );
    assert!(with("<!ENTITY who \"By\">", "&who;").unwrap().text().contains("By Müller"));
    assert!(with("<!ENTITY who SYSTEM \"chain.spc\">", "&who;").is_err());

    let aliases: String =
        (1..40).map(|at| format!("a{at}: &a{at} [*a{0}, *a{0}]\n", at - 1)).collect();
    assert_limited(import("a.yaml", format!("a0: &a0 x\n{aliases}")), "aliases");

    let function = |at: usize| {
        let call = format!("<apply><ci>f{}</ci><ci>x</ci></apply>", at + 1);
        let body = if at == 40 {
            "<ci>x</ci>".to_owned()
        } else {
            format!("<apply><plus/>{call}{call}</apply>")
        };
        format!(
            "<functionDefinition id='f{at}'><math><lambda><bvar><ci>x</ci></bvar>{body}</lambda></math></functionDefinition>"
        )
    };
    let functions =
        format!("{}</listOfFunctionDefinitions>", String::from_iter((0..=40).map(function)));
    let text = sample("dosing.xml").replace("</listOfFunctionDefinitions>", &functions);
    assert_limited(
        import("a.xml", text.replace("<ci>super</ci>", "<apply><ci>f0</ci><cn>1</cn></apply>")),
        "operations",
    );
    let chain = nested("<apply><lt/><cn>0</cn>", "<cn>1</cn>", "<cn>2</cn></apply>", 60);
    assert_limited(edited("dosing.xml", "<ci>super</ci>", &chain).0, "operations");
}

#[test]
fn includes_and_size() {
    let folder = Folder::new();
    for at in 0..40 {
        folder.write(&format!("{at}.kpp"), format!("#INCLUDE {0}.kpp\n#INCLUDE {0}.kpp\n", at + 1));
    }
    folder.write("40.kpp", "#LOOKATALL");
    assert_limited(Importer::new().read(folder.path("0.kpp")), "included files");
    std::fs::File::create(folder.path("huge.xml")).unwrap().set_len(1 << 30).unwrap();
    assert_limited(Importer::new().read(folder.path("huge.xml")), "size");
}

#[test]
fn a_long_chain_of_definitions_needs_no_stack() {
    let chain: String = (0..50_000).map(|at| format!("k{at} = 2*k{}\n", at + 1)).collect();
    let imported = edited("chain.def", "  CALL", &format!("SUN = k0\n{chain}CALL")).0.unwrap();
    assert!(imported.text().contains("let k0 = 2 * k1;"));
}
