//! Macros that generated code calls, for what is the same in every model or depends on a feature of this crate.

/// Called with a model's three types.
#[cfg(not(feature = "serde"))]
#[doc(hidden)]
#[macro_export]
macro_rules! __serde_impls {
    ($model:ident, $state:ident, $outputs:ident) => {};
}

/// Called for a model that keeps arrays on the heap.
#[cfg(feature = "std")]
#[doc(hidden)]
#[macro_export]
macro_rules! __require_heap {
    () => {};
}

/// Called for a model that keeps arrays on the heap.
#[cfg(not(feature = "std"))]
#[doc(hidden)]
#[macro_export]
macro_rules! __require_heap {
    () => {
        ::core::compile_error!(
            "this model is too large to run without a heap: it has more than 32 variables, or more \
             than 1024 parameters or stored values\nhelp: enable the feature `std` of `stiff`"
        );
    };
}

/// The items of `Model` that are the same for every model of the macro.
#[doc(hidden)]
#[macro_export]
macro_rules! __forward_model {
    ($code:ident, $real:ty) => {
        type System = $crate::__private::Compiled<Self>;
        const OUTPUTS: &'static [$crate::__private::Field] = $code::OUTPUTS;

        fn visit(__visitor: impl $crate::__private::Visitor<Self>) {
            __visitor.written::<Self>(|__models| __models);
        }

        #[inline]
        fn initial_state(&self) -> Self::State {
            $crate::__private::evaluation::initial_state(self)
        }

        #[inline]
        fn rhs(&self, __t: ::core::primitive::f64, __state: &Self::State) -> $crate::Rhs<Self::State> {
            $crate::__private::evaluation::rhs(self, __t, __state)
        }

        #[inline]
        fn outputs(&self, __t: ::core::primitive::f64, __state: &Self::State) -> Self::Outputs {
            $crate::__private::evaluation::outputs(self, __t, __state)
        }

        $crate::__with_std! {
            #[inline]
            fn jacobian(&self, __t: ::core::primitive::f64, __state: &Self::State) -> $crate::__private::DMatrix<$real> {
                $crate::__private::evaluation::jacobian(self, __t, __state)
            }

            #[inline]
            fn mass_matrix(&self) -> $crate::__private::DMatrix<$real> {
                $crate::__private::evaluation::mass_matrix(self)
            }
        }
    };
}

/// The items of `Equations` that only forward to the generated module `$code`.
///
/// Names start with `__` because a constant of the user's would turn a plain one into a pattern.
#[doc(hidden)]
#[macro_export]
macro_rules! __forward_equations {
    ($code:ident) => {
        type Pattern = $code::Plan;
        type Parameters = $code::Parameters;
        type Constants = $code::Constants;
        type Scratch = $code::Scratch;
        type Events = $code::Events;
        type Targets = $code::Targets;
        type Held = $code::Held;
        type WatchSizes = $code::WatchLengths;
        type Lowered = $code::Lowering;

        const NAME: &'static ::core::primitive::str = $code::NAME;
        const VARIABLES: &'static [$crate::__private::Variable] = $code::VARIABLES;
        const PARAMETERS: &'static [$crate::__private::Parameter] = $code::PARAMETERS;
        const TABLES: &'static [&'static ::core::primitive::str] = $code::TABLES;
        const SWITCHES: &'static [$crate::__private::Switch] = $code::SWITCHES;
        const EVENTS: &'static [$crate::__private::EventRule] = $code::EVENTS;
        const WATCHES: &'static $crate::__private::Watches = &$code::WATCHES;
        const AUTONOMOUS: ::core::primitive::bool = $code::AUTONOMOUS;
        const IDENTITY_MASS: ::core::primitive::bool = $code::IDENTITY_MASS;
        const JUMPS: ::core::primitive::bool = $code::JUMPS;

        $crate::__forward_equations! {
            $code, __inputs, __S;
            constants()(__side: __S) => (__side, &[]);
            initial()() => (__inputs.number(0.0), &[]);
            mass()() => (__inputs.number(0.0), &[]);
            mass_times()(__x: &[__S]) => (__inputs.number(0.0), __x);
            write_rhs()(__t: __S, __u: &[__S]) => (__t, __u);
            write_jacobian()(__t: __S, __u: &[__S]) => (__t, __u);
            time_derivative()(__t: __S, __u: &[__S]) => (__t, __u);
            write_outputs()(__t: __S, __u: &[__S]) => (__t, __u);
            crossings()(__t: __S, __u: &[__S]) => (__t, __u);
            watch()(__t: __S, __u: &[__S]) => (__t, __u);
            watch_as_written()(__t: __S, __u: &[__S]) => (__t, __u);
            act(__event)(__t: __S, __u: &[__S]) => (__t, __u);
        }
    };
    (
        $code:ident, $inputs:ident, $scalar:ident;
        $($name:ident($($index:ident)?)($($argument:ident: $kind:ty),*) => ($t:expr, $u:expr);)*
    ) => {$(
        #[inline(always)]
        fn $name<$scalar: $crate::__private::Scalar>(
            $($index: ::core::primitive::usize,)?
            $inputs: &impl $crate::__private::Inputs<$scalar>,
            $($argument: $kind,)*
            __out: &mut [$scalar],
            __scratch: &mut [$scalar],
        ) {
            $code::$name($($index,)? $inputs, $t, $u, __out, __scratch)
        }
    )*};
}

/// Its argument, which only a build with `std` can use.
#[cfg(feature = "std")]
#[doc(hidden)]
#[macro_export]
macro_rules! __with_std {
    ($($item:tt)*) => { $($item)* };
}

/// Its argument, which only a build with `std` can use.
#[cfg(not(feature = "std"))]
#[doc(hidden)]
#[macro_export]
macro_rules! __with_std {
    ($($item:tt)*) => {};
}

/// Makes the generated module round the call a `Limit`. It is in scope as `code`.
#[doc(hidden)]
#[macro_export]
macro_rules! __forward_limit {
    () => {
        #[derive(Clone)]
        pub struct Code<M>(Standard<M>);

        impl<M: Equations<Real = Real>> Model for Code<M> {
            type State = Values;
            type Outputs = M::Outputs;
            forward_model!(code, Real);
        }

        impl<M: Equations<Real = Real>> Equations for Code<M> {
            type Real = Real;
            forward_equations!(code);

            #[inline(always)]
            fn read_parameters(&self, out: &mut [Real]) { self.0.read_parameters(out) }
            fn write_parameters(&mut self, values: &[Real]) { self.0.write_parameters(values) }
            #[inline(always)]
            fn table(&self, index: usize) -> ::core::option::Option<&Table> { self.0.table(index) }
            fn table_mut(&mut self, index: usize) -> ::core::option::Option<&mut Table> { self.0.table_mut(index) }
        }

        impl<M: Equations<Real = Real>> Limit for Code<M> {
            type Written = M;
            type Full = Standard<M>;
            type Fast = fast::Plan;
            type Doubled = Dense<Doubled>;
            type Signals = Signals;
            type Basins = Basins;
            type Singular = Singular;
            const LAYOUT: &'static Layout = LAYOUT;

            #[inline(always)]
            fn of(model: M) -> Self { Self(standardised(model)) }
            #[inline(always)]
            fn full(&self) -> &Standard<M> { &self.0 }
            #[inline(always)]
            fn written(full: &Standard<M>) -> &M { as_written(full) }

            forward_limit!(coordinates combine singular state signals basins fast_rhs fast_excess fast_slopes fast_mass first_rates first_state first_shift bends exact_rhs exact_mass_times);
        }
    };
    ($($name:ident)*) => {$(
        #[inline(always)]
        fn $name<S: Scalar>(inputs: &impl Inputs<S>, t: S, u: &[S], out: &mut [S], scratch: &mut [S]) {
            $name(inputs, t, u, out, scratch)
        }
    )*};
}

/// Makes the generated module round the call the standard form of a model. Its last parameter is the hidden
/// epsilon. The module is in scope as `code`.
#[doc(hidden)]
#[macro_export]
macro_rules! __forward_standard {
    () => {
        #[derive(Clone)]
        pub struct Standard<M>(M, Real);

        #[inline(always)]
        pub fn standardised<M>(model: M) -> Standard<M> {
            Standard(model, 1.0)
        }
        #[inline(always)]
        pub fn as_written<M>(standard: &Standard<M>) -> &M {
            &standard.0
        }

        impl<M: Equations<Real = Real>> Model for Standard<M> {
            type State = M::State;
            type Outputs = M::Outputs;
            forward_model!(code, Real);
        }

        impl<M: Equations<Real = Real>> Equations for Standard<M> {
            type Real = Real;
            forward_equations!(code);
            const STOPS: &'static [usize] = STOPS;

            #[inline(always)]
            fn read_parameters(&self, out: &mut [Real]) {
                self.0.read_parameters(&mut out[..Parameters::LEN - 1]);
                out[Parameters::LEN - 1] = self.1;
            }
            fn write_parameters(&mut self, values: &[Real]) {
                self.0.write_parameters(&values[..Parameters::LEN - 1]);
                self.1 = values[Parameters::LEN - 1];
            }
            #[inline(always)]
            fn table(&self, index: usize) -> ::core::option::Option<&Table> {
                self.0.table(index)
            }
            fn table_mut(&mut self, index: usize) -> ::core::option::Option<&mut Table> {
                self.0.table_mut(index)
            }
        }
    };
}

/// The items of `Equations` for a model with reversible reactions.
#[doc(hidden)]
#[macro_export]
macro_rules! __forward_reactions {
    ($code:ident) => {
        const REACTIONS: &'static [$crate::__private::Reaction] = $code::REACTIONS;
        $crate::__forward_equations! {
            $code, __inputs, __S;
            one_way_rates()(__t: __S, __u: &[__S]) => (__t, __u);
        }
    };
}

/// The items of `Equations` for a model whose fast terms have a nonlinear invariant.
#[doc(hidden)]
#[macro_export]
macro_rules! __forward_landing {
    ($($stop:literal),*) => {
        const STOPS: &'static [::core::primitive::usize] = &[$($stop),*];

        fn land(
            __system: &$crate::__private::Compiled<Self>,
            __t: ::core::primitive::f64,
            __state: &mut [<Self as $crate::Equations>::Real],
        ) -> ::core::result::Result<(), $crate::Error> {
            $crate::__private::land_at_zero(__system, __t, __state)
        }
    };
}

/// Makes the generated module round the call a `Lowered`.
#[doc(hidden)]
#[macro_export]
macro_rules! __forward_lowering {
    () => {
        #[derive(Clone)]
        pub struct Lowering;

        impl Lowered for Lowering {
            type Normal = normal::Plan;
            type Doubled = Doubled;
            type Values = InvariantValues;
            const HIDDEN: &'static Hidden = HIDDEN;

            fn complete<E: Equations>(model: &E, t: f64, state: &[E::Real], unknowns: &mut [E::Real]) {
                complete(model, t, state, unknowns)
            }

            forward_limit!(hidden_starts hidden_tolerances invariants written_rhs written_mass_times);
        }
    };
}
