//! Runs the listings of the README and the manual as doctests.

macro_rules! pages {
    ($($module:ident $path:literal)*) => {$(
        #[doc = include_str!(concat!("../", $path))]
        mod $module {}
    )*};
}

pages! {
    readme "README.md"
    averaging "docs/averaging.md"
    batches "docs/batches.md"
    boundary_value "docs/boundary-value.md"
    constraints "docs/constraints.md"
    derivatives "docs/derivatives.md"
    embedding "docs/embedding.md"
    errors "docs/errors.md"
    exponential "docs/exponential.md"
    language "docs/language.md"
    large_models "docs/large-models.md"
    methods "docs/methods.md"
    recurrences "docs/recurrences.md"
    reduction "docs/reduction.md"
    fast_reactions "docs/fast-reactions.md"
    results "docs/results.md"
    solving "docs/solving.md"
    switches "docs/switches.md"
    stability "docs/stability.md"
    time_scales "docs/time-scales.md"
}
