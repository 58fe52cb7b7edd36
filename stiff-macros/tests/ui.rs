//! Every message of the compiler, pinned. After changing one, run with `TRYBUILD=overwrite`.
//!
//! Each case uses its models, which shows that a mistake causes no further errors there.

#[test]
fn mistakes_are_explained() {
    trybuild::TestCases::new().compile_fail("tests/ui/*.rs");
}
