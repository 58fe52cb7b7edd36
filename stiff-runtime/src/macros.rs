//! The macro that users call.

/// Declares a model: a struct of parameters, its state and outputs, and the code that solvers run.
///
/// For a model `Name` it defines `Name`, whose fields are the parameters and tables, `NameState`,
/// whose fields are the variables, and `NameOutputs`. The page "The model language" of the manual
/// describes the language.
///
/// ```
/// # use stiff_runtime::sp_system;
/// sp_system! {
///     /// Van der Pol's oscillator.
///     pub struct VanDerPol {
///         epsilon eps = 1e-6;
///         slow y = 2/3;
///         fast z = 2;
///
///         der(y) = -z;
///         eps * der(z) = y - (z^3/3 - z);
///     }
/// }
///
/// let model = VanDerPol { eps: 1e-4, ..Default::default() };
/// assert!(model.equations_text().contains("J[1, z] = -(z^2 - 1)"));
/// ```
#[macro_export]
macro_rules! sp_system {
    ($($model:tt)*) => {
        $crate::__private::compile_system! { $crate $($model)* }
    };
}
