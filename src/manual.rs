#![doc = crate::__private::manual_page!("docs/README.md")]

macro_rules! pages {
    ($($module:ident $path:tt)*) => {$(
        #[doc = crate::__private::manual_page!($path)]
        pub mod $module {}
    )*};
}

pages! {
    arc_length "docs/arc-length.md"
    architecture "docs/architecture.md"
    averaging "docs/averaging.md"
    batch_speed "docs/speed/batch-speed.md"
    batches "docs/batches.md"
    benchmarks "docs/speed/benchmarks.md"
    boundary_value "docs/boundary-value.md"
    build_time "docs/speed/build-time.md"
    constraints "docs/constraints.md"
    contributing "docs/contributing.md"
    derivative_speed "docs/speed/derivative-speed.md"
    derivatives "docs/derivatives.md"
    embedding "docs/embedding.md"
    errors "docs/errors.md"
    events "docs/events.md"
    examples "docs/examples.md"
    exponential "docs/exponential.md"
    export "docs/export.md"
    fast_reactions "docs/fast-reactions.md"
    files "docs/files.md"
    from_kpp_or_cantera "docs/from-kpp-or-cantera.md"
    from_sbml "docs/from-sbml.md"
    from_scipy_or_julia "docs/from-scipy-or-julia.md"
    host_speed "docs/speed/host-speed.md"
    language "docs/language.md"
    large_models "docs/large-models.md"
    linearisation "docs/linearisation.md"
    methods "docs/methods.md"
    recurrences "docs/recurrences.md"
    reduction "docs/reduction.md"
    results "docs/results.md"
    runge_kutta "docs/runge-kutta.md"
    solving "docs/solving.md"
    special_speed "docs/speed/special-speed.md"
    speed "docs/speed.md"
    stability "docs/stability.md"
    switches "docs/switches.md"
    time_scales "docs/time-scales.md"
    tutorial "docs/tutorial.md"
    validation "docs/validation.md"
}

#[cfg(doctest)]
#[doc = include_str!("../README.md")]
mod readme {}
