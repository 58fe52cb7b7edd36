//! What `stiff export` writes. The hosts that call it are in tests/hosts of the workspace.

use crate::calls::{assert_fails, written};
use crate::{sample, stiff};
use tempfile::TempDir;

const MODEL: &str =
    "stiff::sp_system! { struct Handle { param k = 1; state y = 1; der(y) = -k * y; } }";

#[test]
fn a_library_is_named_after_its_file() {
    let folder = TempDir::new().unwrap();
    let (file, out) = (written(&folder, "Loop.rs", MODEL), folder.path().join("new/lib"));
    assert_fails(stiff("export", &file, "--debug --c").arg(&out), 0, "wrote loop.h, loop.f90");
    let read = |name: &str| std::fs::read_to_string(out.join(name)).unwrap();
    assert!(
        read("loop.h").contains("loop_par_k = 0") && read("loop.f90").contains("loop_par_k = 1")
    );
    let shared = format!("{}loop{}", std::env::consts::DLL_PREFIX, std::env::consts::DLL_SUFFIX);
    assert!(out.join(shared).is_file() && out.read_dir().unwrap().count() >= 4);
}

#[test]
fn a_failed_export_keeps_the_old_file() {
    let folder = TempDir::new().unwrap();
    let (file, fmu) = (written(&folder, "loop.rs", MODEL), written(&folder, "old.fmu", "old"));
    let export = |file, options: &str| {
        let mut command = stiff("export", file, options);
        command.args(["--debug", "--fmu"]).arg(&fmu);
        command
    };
    assert_fails(&mut export(&file, "--input y"), 2, "no parameter `y`");
    assert_fails(&mut export(&file, "--name 3d"), 2, "cannot name a library");
    assert_fails(&mut export(&file, "--c folder"), 2, "cannot be used with");
    assert_fails(&mut stiff("export", &file, ""), 2, "--fmu");
    let absent = sample("absent.xml");
    assert_fails(&mut export(&absent, ""), 1, "absent.xml");
    assert_eq!(std::fs::read(&fmu).unwrap(), b"old");
}
