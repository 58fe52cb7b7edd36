//! All `unsafe` of the foreign interfaces: the host's pointers, the processor's mode, and the exported symbols.
//!
//! The pointer types have private fields, so their values come only from a foreign caller. Their methods check
//! what can be checked. For the rest they rely on the contract of the header: a pointer that is not null is valid
//! for its stated length, and no other thread writes there during the call.

use crate::fault::{Fault, Outcome, refuse};
use std::borrow::Cow;
use std::cell::Cell;
use std::ffi::{CStr, c_char, c_int, c_void};
use std::panic::{AssertUnwindSafe, catch_unwind};
use std::sync::{Mutex, MutexGuard, PoisonError};

/// Defines exported functions, each of which calls the method of its name on `$calls`.
#[doc(hidden)]
#[macro_export]
macro_rules! __symbols {
    ($prefix:expr, $calls:expr; $(
        $($symbol:literal)|+ => $method:ident $arguments:tt $(-> $result:ty)?;
    )*) => {$(
        $crate::__symbols!(@each $prefix, $calls, $method $arguments ($($result)?) $($symbol)+);
    )*};
    (@each $prefix:expr, $calls:expr, $method:ident $arguments:tt $result:tt $($symbol:literal)+) => {$(
        $crate::__symbols!(@one $prefix, $calls, $method $arguments $result $symbol);
    )+};
    (@one $prefix:expr, $calls:expr, $method:ident ($($name:ident: $kind:ty),*) ($($result:ty)?) $symbol:literal) => {
        const _: () = {
            // SAFETY: the prefix keeps the name apart from those of other models and libraries.
            #[unsafe(export_name = concat!($prefix, $symbol))]
            extern "C" fn symbol($($name: $kind),*) $(-> $result)? {
                $calls.$method($($name),*)
            }
        };
    };
}

/// A host's array, or a place for one value. It is read as cells, so that two arrays may overlap.
#[derive(Clone, Copy)]
#[repr(transparent)]
pub struct Array<T = ()>(*mut T);

impl Array {
    /// The header gives the type, which depends on the model's precision.
    pub(crate) fn of<T>(self) -> Array<T> {
        Array(self.0.cast())
    }
}

impl<T: Copy> Array<T> {
    pub(crate) fn is_null(self) -> bool {
        self.0.is_null()
    }

    /// Its values, if the `length` that the host states is the one that is `needed`.
    pub(crate) fn cells(&self, name: &str, length: usize, needed: usize) -> Outcome<&[Cell<T>]> {
        if length != needed {
            refuse(format!("`{name}` has the length {length}, and must have {needed}"))
        } else if length == 0 {
            Ok(&[])
        } else if self.is_null() {
            refuse(format!("`{name}` is a null pointer"))
        } else if !self.0.is_aligned() {
            refuse(format!("`{name}` is not aligned for its type"))
        } else if length > isize::MAX as usize / size_of::<T>() {
            refuse(format!("`{name}` has the length {length}, which no array can have"))
        } else {
            // SAFETY: checked above and promised by the host. A cell has the layout of its value.
            Ok(unsafe { std::slice::from_raw_parts(self.0.cast(), length) })
        }
    }

    pub(crate) fn cell(&self, name: &str) -> Outcome<&Cell<T>> {
        Ok(&self.cells(name, 1, 1)?[0])
    }
}

/// A host's string.
#[derive(Clone, Copy)]
#[repr(transparent)]
pub struct Text(*const c_char);

impl Text {
    pub(crate) fn read(&self, name: &str) -> Outcome<Cow<'_, str>> {
        if self.0.is_null() {
            return refuse(format!("`{name}` is a null pointer"));
        }
        // SAFETY: the host promises a string that ends in a zero byte.
        Ok(unsafe { CStr::from_ptr(self.0) }.to_string_lossy())
    }
}

/// An instance that a host holds. Calls from several threads take turns.
#[derive(Clone, Copy)]
#[repr(transparent)]
pub struct Handle(*mut c_void);

impl Handle {
    pub(crate) const NULL: Self = Self(std::ptr::null_mut());

    pub(crate) fn new<T>(instance: T) -> Self {
        Self(Box::into_raw(Box::new(Mutex::new(instance))).cast())
    }

    pub(crate) fn lock<T>(&self) -> Option<MutexGuard<'_, T>> {
        // SAFETY: the host gives back what `new` made for the same model, and has not freed it.
        let mutex = unsafe { self.0.cast::<Mutex<T>>().as_ref() }?;
        Some(mutex.lock().unwrap_or_else(PoisonError::into_inner))
    }

    pub(crate) fn free<T>(self) {
        if !self.0.is_null() {
            // SAFETY: as in `lock`, and the host does not use it again.
            drop(unsafe { Box::from_raw(self.0.cast::<Mutex<T>>()) });
        }
    }
}

/// FMI's callback for messages.
#[derive(Clone, Copy)]
#[repr(transparent)]
pub struct Logger(Option<unsafe extern "C" fn(*mut c_void, c_int, *const c_char, *const c_char)>);

impl Logger {
    pub(crate) fn say(self, environment: Array, status: c_int, category: &CStr, message: &CStr) {
        if let Some(callback) = self.0 {
            // SAFETY: the standard gives the callback this type, and both strings outlive the call.
            unsafe { callback(environment.0.cast(), status, category.as_ptr(), message.as_ptr()) }
        }
    }
}

/// Runs `work` in the floating-point mode that Rust assumes, and turns a panic into a fault.
///
/// A host may trap on invalid operations or flush small numbers to zero, as `-ffpe-trap` and `-ffast-math` do.
/// The solver's trial steps overflow on purpose. The host gets its own mode and flags back.
pub fn guarded<T>(work: impl FnOnce() -> Outcome<T>) -> Outcome<T> {
    // A call of its own keeps the arithmetic between the two changes of mode.
    #[inline(never)]
    fn caught<T>(work: impl FnOnce() -> Outcome<T>) -> Outcome<T> {
        catch_unwind(AssertUnwindSafe(work))
            .unwrap_or_else(|payload| Err(Fault::of_panic(&*payload)))
    }
    let hosts = exchange_mode(DEFAULT_MODE);
    let outcome = caught(work);
    exchange_mode(hosts);
    outcome
}

/// No traps, rounding to nearest, and subnormal numbers.
const DEFAULT_MODE: u64 = if cfg!(target_arch = "x86_64") { 0x1f80 } else { 0 };

fn exchange_mode(new: u64) -> u64 {
    let mut modes = [0, new];
    // SAFETY: this touches only `modes` and the register of the mode. No Rust arithmetic runs in the host's mode.
    #[cfg(target_arch = "x86_64")]
    unsafe {
        std::arch::asm!("stmxcsr [{0}]", "ldmxcsr [{0} + 8]", in(reg) &raw mut modes, options(nostack));
    }
    // SAFETY: as above.
    #[cfg(target_arch = "aarch64")]
    unsafe {
        std::arch::asm!("mrs {0}, fpcr", "msr fpcr, {1}", out(reg) modes[0], in(reg) modes[1], options(nostack));
    }
    modes[0]
}
