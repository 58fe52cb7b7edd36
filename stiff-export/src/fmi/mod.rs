//! FMI 3.0 for co-simulation.

mod calls;
mod description;
mod machine;
mod variables;

pub use calls::Calls;

/// What an FMU is told when it is made.
#[derive(Clone, Copy)]
pub struct Settings {
    /// The name of its library.
    pub identifier: &'static str,
    /// It ties the description to the library.
    pub token: &'static str,
    /// The parameters that are inputs.
    pub inputs: &'static [&'static str],
    /// The relative tolerance that it suggests.
    pub tolerance: Option<f64>,
}

/// Defines the 75 functions of the standard, and gives their `Calls`.
///
/// A function that only refuses declares only its first arguments, which every C calling convention allows.
#[doc(hidden)]
#[macro_export]
macro_rules! __fmi {
    ($settings:expr, $subject:expr) => {{
        fn __calls() -> $crate::__private::FmiCalls<impl $crate::__private::Written, impl $crate::__private::Method> {
            $crate::__private::FmiCalls(|| $subject, $settings)
        }
        // In a block of their own, these names hide none of the user's.
        {
            use ::std::ffi::{c_char, c_int};
            use $crate::__private::{Array, Handle, Logger, Text};
            $crate::__symbols! {
                "fmi3", __calls();
                "GetVersion" => version() -> *const c_char;
                "InstantiateCoSimulation" => instantiate(
                    name: Text, token: Text, resources: Text, visible: bool, logging: bool, uses_events: bool,
                    may_return_early: bool, intermediates: Array, count: usize, environment: Array, logger: Logger
                ) -> Handle;
                "InstantiateModelExchange" | "InstantiateScheduledExecution" => instantiate_other(
                    name: Text, token: Text, resources: Text, visible: bool, logging: bool, environment: Array, logger: Logger
                ) -> Handle;
                "FreeInstance" => free(instance: Handle);
                "SetDebugLogging" => set_logging(instance: Handle, logging: bool, count: usize, categories: Array<Text>) -> c_int;
                "EnterInitializationMode" => enter_initialisation(
                    instance: Handle, has_tolerance: bool, tolerance: f64, start: f64, has_stop: bool, stop: f64
                ) -> c_int;
                "ExitInitializationMode" => exit_initialisation(instance: Handle) -> c_int;
                "Terminate" => terminate(instance: Handle) -> c_int;
                "Reset" => reset(instance: Handle) -> c_int;
                "GetFloat64" => get(instance: Handle, references: Array<u32>, count: usize, values: Array<f64>, length: usize) -> c_int;
                "SetFloat64" => set(instance: Handle, references: Array<u32>, count: usize, values: Array<f64>, length: usize) -> c_int;
                "GetFMUState" => save(instance: Handle, state: Array<usize>) -> c_int;
                "SetFMUState" => restore(instance: Handle, state: usize) -> c_int;
                "FreeFMUState" => forget(instance: Handle, state: Array<usize>) -> c_int;
                "DoStep" => step(
                    instance: Handle, from: f64, size: f64, is_final: bool,
                    needs_event: Array<u8>, terminates: Array<u8>, is_early: Array<u8>, reached: Array<f64>
                ) -> c_int;
                "GetFloat32" | "GetInt8" | "GetUInt8" | "GetInt16" | "GetUInt16" | "GetInt32" | "GetUInt32" | "GetInt64"
                    | "GetUInt64" | "GetBoolean" | "GetString" | "GetBinary" | "GetClock"
                    | "SetFloat32" | "SetInt8" | "SetUInt8" | "SetInt16" | "SetUInt16" | "SetInt32" | "SetUInt32" | "SetInt64"
                    | "SetUInt64" | "SetBoolean" | "SetString" | "SetBinary" | "SetClock"
                    => other_type(instance: Handle, references: Array<u32>, count: usize) -> c_int;
                "EnterEventMode" | "EnterStepMode" | "EvaluateDiscreteStates" | "UpdateDiscreteStates"
                    | "EnterConfigurationMode" | "ExitConfigurationMode"
                    | "GetNumberOfVariableDependencies" | "GetVariableDependencies"
                    | "SerializedFMUStateSize" | "SerializeFMUState" | "DeserializeFMUState"
                    | "GetDirectionalDerivative" | "GetAdjointDerivative" | "GetOutputDerivatives"
                    | "GetIntervalDecimal" | "GetIntervalFraction" | "GetShiftDecimal" | "GetShiftFraction"
                    | "SetIntervalDecimal" | "SetIntervalFraction" | "SetShiftDecimal" | "SetShiftFraction"
                    | "EnterContinuousTimeMode" | "CompletedIntegratorStep" | "SetTime" | "SetContinuousStates"
                    | "GetContinuousStateDerivatives" | "GetEventIndicators" | "GetContinuousStates"
                    | "GetNominalsOfContinuousStates" | "GetNumberOfEventIndicators" | "GetNumberOfContinuousStates"
                    | "ActivateModelPartition"
                    => unsupported(instance: Handle) -> c_int;
            }
        }
        __calls()
    }};
}
