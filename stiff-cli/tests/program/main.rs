//! The program, as a user calls it. The models are built without optimisation, in one cache.

mod calls;
mod exports;
mod formats;

use std::path::{Path, PathBuf};
use std::process::{Command, Output};

fn sample(name: &str) -> PathBuf {
    Path::new(env!("CARGO_MANIFEST_DIR")).join("../stiff-import/tests/files").join(name)
}

/// From a folder outside the workspace. The words of `options` are its arguments.
fn stiff(command: &str, file: &Path, options: &str) -> Command {
    let mut stiff = Command::new(env!("CARGO_BIN_EXE_stiff"));
    stiff
        .arg(command)
        .args((command == "run").then_some("--debug"))
        .arg(file)
        .args(options.split_whitespace());
    stiff
        .env("STIFF_CACHE", Path::new(env!("CARGO_TARGET_TMPDIR")).join("models"))
        .current_dir(std::env::temp_dir());
    stiff
}

struct Table {
    header: String,
    rows: Vec<Vec<f64>>,
    messages: String,
}

impl Table {
    #[track_caller]
    fn of(command: &mut Command) -> Self {
        let Output { status, stdout, stderr } = command.output().unwrap();
        let (text, messages) =
            (String::from_utf8(stdout).unwrap(), String::from_utf8(stderr).unwrap());
        assert!(status.success(), "{messages}");
        let rows = text
            .lines()
            .skip(1)
            .map(|line| line.split(',').map(|own| own.parse().unwrap()).collect());
        Self { header: text.lines().next().unwrap().to_owned(), rows: rows.collect(), messages }
    }

    /// Every row must be what `exact` gives for its time, within a relative error.
    #[track_caller]
    fn assert_follows<const N: usize>(&self, bound: f64, exact: impl Fn(f64) -> [f64; N]) {
        assert!(self.rows.len() >= 2);
        for row in &self.rows {
            let expected = exact(row[0]);
            let is_near =
                |(found, exact): (&f64, f64)| (found - exact).abs() <= bound * exact.abs() + 1e-25;
            assert!(
                row.len() == N + 1 && row[1..].iter().zip(expected).all(is_near),
                "{}: {row:?} is not {expected:?}",
                self.header
            );
        }
    }
}

#[track_caller]
fn run(file: &Path, options: &str) -> Table {
    Table::of(&mut stiff("run", file, options))
}
