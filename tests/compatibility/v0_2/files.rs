//! The importer's options, and an exported library as a program linked against this release calls it.

use super::{Outcome, near};
use std::ffi::{CStr, c_char, c_int, c_void};
use std::path::Path;
use std::ptr::null_mut;
use stiff_import::{Imported, Importer, Reactor};

#[test]
fn an_import_and_its_error() -> Outcome {
    let file = Path::new(env!("CARGO_MANIFEST_DIR")).join("tests/compatibility/v0_2/decay.def");
    let imported: Imported = Importer::new().name("Chosen").set("K", 2.0).read(&file)?;
    assert!(imported.text().contains("struct Chosen") && imported.warnings().is_empty());
    assert_eq!(imported.files(), std::slice::from_ref(&file));
    let gas =
        Importer::default().phase("gas").reactor(Reactor::Volume).temperature(300.0).pressure(1e5);
    let error: stiff_import::Error =
        gas.mole_fractions("A:1").output("A").rates("rates").read(&file).unwrap_err();
    assert_eq!((error.file(), error.line()), (file.as_path(), None));
    Ok(())
}

stiff::sp_system! {
    struct Decay { param k = 1; state y = 1; der(y) = -k * y; }
}

const DECAY: stiff_export::Library =
    stiff_export::c!("decay", Decay::default(), stiff::Solver::new().rtol(1e-7));

#[repr(C)]
struct Span(*mut c_void, usize);

#[repr(C)]
struct Batch {
    cells: usize,
    order: c_int,
    /// The states, the varied parameters, their values, the step sizes and the statuses.
    arrays: [Span; 5],
}

unsafe extern "C" {
    safe fn decay_new() -> *mut c_void;
    fn decay_free(instance: *mut c_void);
    fn decay_message(instance: *mut c_void) -> *const c_char;
    fn decay_index(list: c_int, name: *const c_char) -> c_int;
    fn decay_start(instance: *mut c_void, t: f64, state: *const f64, length: usize) -> c_int;
    fn decay_advance(instance: *mut c_void, t: f64) -> c_int;
    fn decay_get_state(instance: *mut c_void, state: *mut f64, length: usize) -> c_int;
    fn decay_advance_batch(instance: *mut c_void, from: f64, to: f64, batch: *const Batch)
    -> c_int;
}

#[test]
fn an_exported_library() -> Outcome {
    let (instance, mut state, mut cells, mut rates) = (decay_new(), 1.0, [1.0, 1.0], [2.0, 3.0]);
    // SAFETY: each pointer is valid for the length beside it, and the instance is freed last.
    unsafe {
        assert_eq!(decay_advance(instance, 1.0), -1);
        assert!(!CStr::from_ptr(decay_message(instance)).is_empty());
        let statuses = [
            decay_start(instance, 0.0, &state, 1),
            decay_advance(instance, 1.0),
            decay_get_state(instance, &mut state, 1),
        ];
        let mut varied = decay_index(2, c"k".as_ptr());
        let arrays = [
            Span(cells.as_mut_ptr().cast(), 2),
            Span((&raw mut varied).cast(), 1),
            Span(rates.as_mut_ptr().cast(), 2),
            Span(null_mut(), 0),
            Span(null_mut(), 0),
        ];
        assert_eq!(
            (
                statuses,
                decay_advance_batch(instance, 0.0, 1.0, &Batch { cells: 2, order: 1, arrays })
            ),
            ([0; 3], 0)
        );
        decay_free(instance);
    }
    near(state, (-1f64).exp());
    near(cells[1], (-3f64).exp());
    let folder = Path::new(env!("CARGO_TARGET_TMPDIR")).join("interfaces");
    DECAY.write_interfaces(&folder)?;
    assert!(std::fs::read_to_string(folder.join("decay.f90"))?.contains("module decay_model"));
    Ok(())
}
