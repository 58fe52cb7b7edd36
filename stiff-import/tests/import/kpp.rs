use crate::{Folder, assert_holds, assert_refusals, edited, samples};
use stiff_import::Importer;

#[test]
fn a_mechanism_reads_as_reactions() {
    let importer = Importer::new().rates(samples().join("chain.f90"));
    let imported = importer.read(samples().join("chain.def")).unwrap();
    assert_holds(
        &imported,
        &[
            "/// Independent decays, one for each way of writing a rate.",
            "/// The parent #[nonnegative] state A = CFACTOR;",
            "state C = 0; state D = CFACTOR;",
            "param zenith = f64::NAN;",
            "/// R1 A negative yield reaction A -> 0.5*B + 0.25*C + (-0.1)*D, 0.001 * J_1;",
            "reaction 2*E -> 0, 2.5e-4 * SUM;",
            "reaction F + M -> M, ARR_abc(1e-7, 300, -2);",
        ],
    );
    assert!(imported.warnings().is_empty() && !imported.text().contains("needs_nothing"));
    assert_eq!(
        imported.files(),
        ["chain.def", "chain.spc", "chain.f90"].map(|name| samples().join(name))
    );
}

#[test]
fn a_quotient_of_integers_is_fortrans_and_is_pointed_out() {
    let imported = edited("chain.def", "1e-5 * SUN", "7/2 * SUN").0.unwrap();
    assert_holds(&imported, &["reaction H -> 0, 3 * SUN;"]);
    assert!(imported.warnings().iter().any(|own| own.contains("7/2 is taken as 3")));
}

#[test]
fn code_in_c_is_read_if_there_is_no_other() {
    let code = "#DEFVAR A = IGNORE;\n#EQUATIONS A = PROD : k;\n#INLINE C_RCONST\n double k = pow(C[ind_A], /* ; */\n 2.0f); // k = 1;\n#ENDINLINE";
    assert_holds(&crate::import("c.kpp", code).unwrap(), &["let k = A^2;"]);
}

#[test]
fn mistakes_and_unsupported_features_are_named_at_their_lines() {
    assert_refusals(
        "chain.def",
        &[
            ("0.5 B", "0.5 Q", "the species `Q` is not declared"),
            ("2E = PROD", "1.5E = PROD", "a fractional or negative amount of a reactant"),
            ("2E = PROD", "2E + = PROD", "expected a species, found `=`"),
            ("EP2(1e-4, 0.,", "EP2(", "`EP2` does not take 4 arguments"),
            ("1e-5 * SUN", "MINE(TEMP)", "not supported: the function or array `MINE`"),
            ("1e-5 * SUN", "1e-5 SUN", "found `SUN`"),
            ("1e-5 * SUN;", "1e-5", "no `;`"),
            ("#LOOKATALL", "#LUMP A + B : C;", "not supported: the command `#LUMP`"),
            ("chain.spc", "missing.spc", "cannot find the included file `missing.spc`"),
            ("chain.spc", "chain.def", "a cycle of includes"),
            ("chain.spc", "/chain.spc", "not a relative path"),
            (
                "  CALL define_constants",
                "  IF (TEMP > 1) SUM = 0",
                "code other than plain assignments",
            ),
            ("RTOL(i) = 1e-3", "C(i) = 0", "a loop in code"),
            ("B = 0;", "B = zero;", "must be a number"),
        ],
    );
}

#[test]
fn an_error_in_an_included_file_names_that_file() {
    let folder = Folder::new();
    folder.write("chain.spc", "#DEFVAR\nA = IGNORE\nB = IGNORE;");
    let error = Importer::new().read(folder.path("chain.def")).unwrap_err();
    assert_eq!((error.file(), error.line()), (&*folder.path("chain.spc"), Some(3)));
}
