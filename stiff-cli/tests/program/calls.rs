//! Options, the cache, and failures.

use crate::{Table, run, sample, stiff};
use std::path::{Path, PathBuf};
use std::process::Command;
use tempfile::TempDir;

pub fn written(folder: &TempDir, name: &str, text: &str) -> PathBuf {
    std::fs::write(folder.path().join(name), text).unwrap();
    folder.path().join(name)
}

#[track_caller]
pub fn assert_fails(command: &mut Command, status: i32, words: &str) -> String {
    let output = command.output().unwrap();
    let message = String::from_utf8(output.stderr).unwrap();
    assert!(
        output.status.code() == Some(status) && message.contains(words),
        "{}: {message}",
        output.status
    );
    String::from_utf8(output.stdout).unwrap()
}

const PROGRAM: &str = "use some_other_crate::Thing;
stiff::sp_system! {
    struct Decay {
        param rate[2] = [1, 2], end = 10, feed = 0;
        state y[2] = 1, z = 1;
        for i in 0..2 { der(y[i]) = -rate[i] * y[i]; }
        der(z) = feed * z^2;
        output double = 2 * rate[0];
        event dose: at(0) => { y[0] = 3; }
        event faster: at(1) => { rate[0] = 0; }
        event over: at(end) => { stop; }
    }
}
fn main() { Thing::go() }";

#[test]
fn a_rust_file_with_arrays_events_and_a_plot() {
    let folder = TempDir::new().unwrap();
    let file = written(&folder, "a model.rs", PROGRAM);
    let plot = folder.path().join("plot.svg");
    let table = Table::of(
        stiff(
            "run",
            &file,
            "--to 4 --points 9 --method Rodas5P --set rate[1]=0.5 --set end=1.75 --plot",
        )
        .arg(&plot),
    );
    assert_eq!(table.header, "time,y[0],y[1],z,double");
    table.assert_follows(1e-5, |t| {
        [3.0 * (-t.min(1.0)).exp(), (-0.5 * t).exp(), 1.0, 2.0 * f64::from(t < 1.0)]
    });
    assert_eq!(Vec::from_iter(table.rows.iter().map(|row| row[0])), [0.0, 0.5, 1.0, 1.5, 1.75]);
    assert!(table.messages.contains("the event over stopped the run"));
    assert!(std::fs::read_to_string(plot).unwrap().contains("double"));

    let again = |options: &str| stiff("run", &file, &format!("--method rodas5p {options}"));
    Table::of(&mut again("--from -1 --to -2 --columns y"))
        .assert_follows(1e-5, |t| [(-1.0 - t).exp(), (-2.0 - 2.0 * t).exp()]);
    assert_fails(&mut again("--to 1 --set speed=1"), 2, "no parameter or variable `speed`");
    assert_fails(&mut again("--to 1 --columns y[2]"), 2, "`y[2]`");
    assert_eq!(assert_fails(&mut again("--to 1 --set z=1e200 --set feed=1"), 1, "`z`"), "");
    let rows = assert_fails(&mut again("--to 4 --points 6 --set feed=1"), 1, "at t = ");
    assert_eq!(rows.lines().count(), 3, "the rows before the pole are kept");
}

#[test]
fn other_values_build_nothing() {
    let file = sample("binding.xml");
    run(&file, "--to 1");
    let mut second = stiff(
        "run",
        &file,
        "--from 1 --to 2 --rtol 1e-8 --set loss=2 --set cell=4 --set a=8 --set [b]=2 --columns b",
    );
    Table::of(second.env("CARGO", "no-such-program"))
        .assert_follows(1e-6, |t| [12.0 * (1.5 - 1.5 * t).exp()]);
    assert_fails(
        stiff("run", &file, "--to 1 --method bdf").env("CARGO", "no-such-program"),
        1,
        "cannot start cargo",
    );
}

#[test]
fn labels_may_hold_commas_and_are_never_formulas() {
    let folder = TempDir::new().unwrap();
    let species = |name: &str| {
        format!(
            "- {{name: '{name}', composition: {{H: 1}}, thermo: {{model: NASA7, temperature-ranges: [1, 999], data: [[2.5, 0, 0, 0, 0, 0, 0]]}}}}\n"
        )
    };
    let text = format!(
        "phases: [{{name: gas, thermo: ideal-gas}}]\nspecies:\n{}{}",
        species("=1+1"),
        species("C4H71,2")
    );
    let table = run(
        &written(&folder, "gas.yaml", &text),
        "--to 1 --mole-fractions C4H71,2:3,=1+1:1 --columns C4H71,2,=1+1",
    );
    assert_eq!(table.header, "time,\"C4H71,2\",'=1+1");
    table.assert_follows(1e-15, |_| [0.75, 0.25]);
}

#[test]
fn failures_have_their_statuses() {
    let (folder, file) = (TempDir::new().unwrap(), sample("dosing.xml"));
    for options in [
        "",
        "--to x",
        "--to nan",
        "--to 1 --points 1",
        "--to 1 --rtol -1",
        "--to 1 --method euler",
        "--to 1 --set k",
        "--to 1 --plot a.png",
        "--to 1 --set k=1",
        "--to 1 --columns k",
        "--to 1 --phase gas",
    ] {
        assert_eq!(assert_fails(&mut stiff("run", &file, options), 2, "error: "), "");
    }
    assert_fails(&mut stiff("import", Path::new("missing.xml"), ""), 1, "missing.xml: cannot read");
    assert_fails(
        &mut stiff("run", &sample("chain.def"), "--to 1"),
        1,
        "nothing gives a value to J_A",
    );
    assert_fails(
        &mut stiff("run", &written(&folder, "none.rs", "fn main() {}"), "--to 1"),
        1,
        "no `sp_system!` call",
    );
    let decay = written(&folder, "decay.rs", PROGRAM);
    assert_fails(&mut stiff("run", &decay, "--to 1 --reduced"), 1, "has no reduced form");
    let mistaken = written(&folder, "mistaken.rs", &PROGRAM.replace("feed * z", "food * z"));
    assert_fails(&mut stiff("run", &mistaken, "--to 1"), 1, "mistaken.rs:7:");
}
