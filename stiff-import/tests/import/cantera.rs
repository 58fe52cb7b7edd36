use crate::{assert_holds, assert_refusals, edited, import, samples};
use stiff_import::{Importer, Reactor};

#[test]
fn a_mechanism_reads_as_reactions_in_si_units() {
    let importer =
        Importer::new().reactor(Reactor::Volume).temperature(900.0).mole_fractions("h2:1, O2:3");
    let imported = importer.read(samples().join("rate_types.yaml")).unwrap();
    assert_holds(
        &imported,
        &[
            "param initial_temperature = 900;",
            "param initial_pressure = 200000;",
            "param X_O2 = 3;",
            "param X_AR = 0;",
            "let k_3 = arrhenius(320000, 1.5, 1700) * density;",
            "/// Chain branching. reaction H + O2 <-> O + OH, k_1, k_1 * exp(g_O + g_OH - g_H - g_O2);",
        ],
    );
    assert!(imported.warnings().is_empty());
}

#[test]
fn mistakes_and_unsupported_features_are_named_at_their_lines() {
    assert_refusals(
        "rate_types.yaml",
        &[
            (
                "thermo: ideal-gas",
                "thermo: Redlich-Kwong",
                "not supported: the phase type `Redlich-Kwong`",
            ),
            ("kinetics: gas", "kinetics: surface", "not supported: the kinetics `surface`"),
            (
                "type: three-body",
                "type: Blowers-Masel",
                "not supported: the rate type `Blowers-Masel`",
            ),
            ("type: three-body", "type: falloff", "does not fit the type"),
            ("H + O2 <=> O + OH", "H + O2 <=> O + H2O", "unbalanced"),
            ("H + O2 <=> O + OH", "H + O3 <=> O + OH", "`O3` is not in the phase"),
            ("H + O2 <=> O + OH", "H+O2<=>O+OH", "between spaces"),
            ("O + H2 <=> H + OH", "O + OH => O2 + H", "mark both `duplicate: true`"),
            ("A: 2.6e16", "A: -2.6e16", "`negative-A: true`"),
            ("39 m^3/kmol/s", "39 m^6/kmol/s", "wrong dimension"),
            ("length: cm", "length: furlong", "unknown units `furlong`"),
            ("T3: 94", "T4: 94", "no parameter `T4`"),
            ("{H2O: 6}", "{H2O: 6, H2O: 7}", "used twice"),
            ("{H2O: 6}", "{CO2: 6}", "`CO2` is not in the phase"),
            ("species.yaml/species", "lost.yaml/species", "cannot find `lost.yaml`"),
            ("{H2O: 6}", "{H2O: 6]", "malformed YAML"),
        ],
    );
    assert!(
        edited("rate_types.yaml", "Troe:", "Tore:").0.unwrap().warnings()[0]
            .contains("`Tore` means nothing")
    );
}

#[test]
fn options_are_checked() {
    let error =
        |importer: Importer, name| importer.read(samples().join(name)).unwrap_err().to_string();
    assert!(
        error(Importer::new().phase("liquid"), "rate_types.yaml").contains("the file has [`gas`]")
    );
    assert!(
        error(Importer::new().mole_fractions("XE:1"), "rate_types.yaml")
            .contains("`XE` is not in the phase")
    );
    assert!(error(Importer::new().mole_fractions("H2:0"), "rate_types.yaml").contains("empty"));
    assert!(
        error(Importer::new().temperature(300.0), "dosing.xml")
            .contains("only with a Cantera mechanism")
    );
    assert!(
        error(Importer::new().set("Gut", 1.0), "dosing.xml")
            .contains("no quantity `Gut`; there is `gut`")
    );
}

#[test]
fn chemkin_is_sent_to_its_converter() {
    let error = import("chem.txt", "! A comment\nELEMENTS\nH O\nEND\n").unwrap_err();
    assert!(error.line() == Some(2) && error.to_string().contains("ck2yaml"));
}
