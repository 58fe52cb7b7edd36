//! The interface for C, C++ and Fortran.

mod batch;
mod calls;
mod instance;
mod interfaces;

pub use batch::Batch;
pub use calls::{Calls, Tables};

use std::path::Path;
use std::{fs, io};

/// A model that [`c!`](crate::c!) has exported.
#[derive(Clone, Copy, Debug)]
pub struct Library {
    name: &'static str,
    /// The header and the Fortran module.
    interfaces: fn(&str) -> [String; 2],
}

impl Library {
    /// Writes the C header `NAME.h` and the Fortran module `NAME.f90` into a folder, which is made if need be.
    ///
    /// # Errors
    /// If a file cannot be written.
    pub fn write_interfaces(&self, folder: impl AsRef<Path>) -> io::Result<()> {
        let folder = folder.as_ref();
        fs::create_dir_all(folder)?;
        let [header, module] = (self.interfaces)(self.name);
        fs::write(folder.join(format!("{}.h", self.name)), header)?;
        fs::write(folder.join(format!("{}.f90", self.name)), module)
    }
}

/// Fortran allows 63 characters, and the rest is for the names of functions and variables.
const LONGEST_NAME: usize = 32;

/// # Panics
/// At compile time, if C or Fortran cannot take the name.
pub const fn library(name: &'static str, interfaces: fn(&str) -> [String; 2]) -> Library {
    let (mut rest, mut is_fit) = (name.as_bytes(), name.len() <= LONGEST_NAME);
    is_fit &= matches!(rest, [first, ..] if first.is_ascii_alphabetic());
    while let [first, others @ ..] = rest {
        (rest, is_fit) = (others, is_fit && (first.is_ascii_alphanumeric() || *first == b'_'));
    }
    assert!(
        is_fit,
        "a library's name has up to 32 letters, digits and underscores, and starts with a letter"
    );
    Library { name, interfaces }
}

/// Exports a model for C, C++ and Fortran, and gives its [`Library`](crate::Library).
///
/// The name begins every symbol, so each model in one program needs its own. The model is from `sp_system!`, as
/// written or reduced, and its parameters are the defaults. A third argument gives the method and the default options.
///
/// ```
/// use stiff::prelude::*;
/// use stiff_export::Library;
///
/// sp_system! {
///     struct Motor { epsilon eps = 0.02; slow w; fast i; der(w) = i; eps * der(i) = 1 - w - i; }
/// }
///
/// const MOTOR: Library = stiff_export::c!("motor", Motor::default());
/// const SLOW: Library = stiff_export::c!("slow_motor", Motor::default().reduced(), Solver::new().method(Rodas5P));
/// ```
///
/// A panic becomes a status, unless the crate is built with `panic = "abort"`.
#[macro_export]
macro_rules! c {
    ($name:literal, $model:expr $(,)?) => {
        $crate::c!($name, $model, $crate::__private::Solver::new())
    };
    ($name:literal, $model:expr, $solver:expr $(,)?) => {
        $crate::__c!($name, $crate::__private::Subject::new($model, $solver))
    };
}

/// The functions of `header.h`.
#[doc(hidden)]
#[macro_export]
macro_rules! __c {
    ($name:literal, $subject:expr) => {{
        fn __subject() -> $crate::__private::Subject<impl $crate::__private::Written, impl $crate::__private::Method> {
            $subject
        }
        // In a block of their own, these names hide none of the user's.
        {
            use ::std::ffi::{c_char, c_int};
            use $crate::__private::{Array, Batch, CCalls, Handle, Tables, Text};
            static TABLES: ::std::sync::OnceLock<Tables> = ::std::sync::OnceLock::new();
            $crate::__symbols! {
                concat!($name, "_"), CCalls(__subject, &TABLES);
                "new" => create() -> Handle;
                "clone" => duplicate(instance: Handle) -> Handle;
                "free" => free(instance: Handle);
                "message" => message(instance: Handle) -> *const c_char;
                "refuse" => refuse(instance: Handle, reason: Text) -> c_int;
                "name" => name(list: c_int, index: c_int) -> *const c_char;
                "index" => index(list: c_int, name: Text) -> c_int;
                "set_option" => set_option(instance: Handle, name: Text, value: f64) -> c_int;
                "set_tolerances" => set_tolerances(instance: Handle, name: Text, values: Array<f64>, length: usize) -> c_int;
                "set_parameter" => set_parameter(instance: Handle, index: c_int, value: f64) -> c_int;
                "set_parameters" => set_parameters(instance: Handle, values: Array, length: usize) -> c_int;
                "get_parameters" => get_parameters(instance: Handle, values: Array, length: usize) -> c_int;
                "initial_state" => initial_state(instance: Handle, state: Array, length: usize) -> c_int;
                "outputs_at" => outputs_at(
                    instance: Handle, t: f64, state: Array, state_length: usize, outputs: Array, length: usize
                ) -> c_int;
                "start" => start(instance: Handle, t: f64, state: Array, length: usize) -> c_int;
                "advance" => advance(instance: Handle, t: f64) -> c_int;
                "get_state" => get_state(instance: Handle, state: Array, length: usize) -> c_int;
                "set_state" => set_state(instance: Handle, state: Array, length: usize) -> c_int;
                "get_outputs" => get_outputs(instance: Handle, outputs: Array, length: usize) -> c_int;
                "get_info" => get_info(instance: Handle, name: Text, value: Array<f64>) -> c_int;
                "set_step_size" => set_step_size(instance: Handle, size: f64) -> c_int;
                "advance_batch" => advance_batch(instance: Handle, from: f64, to: f64, batch: Array<Batch>) -> c_int;
            }
            const { $crate::__private::library($name, |name| CCalls(__subject, &TABLES).interfaces(name)) }
        }
    }};
}
