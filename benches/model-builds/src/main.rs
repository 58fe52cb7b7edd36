//! Builds a user's program for each model, dependencies apart, runs it, and prints a table.
//!
//! Arguments choose models by name. Builds are timed by the clock and in CPU seconds.

mod models;

use protocol::children_seconds;
use std::error::Error;
use std::path::Path;
use std::process::Command;
use std::{env, fs};

type Outcome<T> = Result<T, Box<dyn Error>>;

/// Solves for a while on a stack of 2 MiB or of twelve states, and prints the steps taken and, on Linux, the peak memory.
const PROGRAM: &str = r#"
use stiff::prelude::*;

MODEL

fn main() {
    let solve = || {
        let (model, clock, mut steps) = (Subject::default(), std::time::Instant::now(), 0);
        while clock.elapsed().as_secs() < 2 {
            let solver = Solver::new().rtol(1e-6).atol(1e-9);
            let mut stepper = solver.stepper(model, model.initial_state(), 0.0).unwrap();
            stepper.advance_to(END).unwrap();
            steps += stepper.stats().accepted_steps;
        }
        steps
    };
    let stack = (12 * size_of::<<Subject as Model>::State>()).max(2 << 20);
    let steps = std::thread::Builder::new().stack_size(stack).spawn(solve).unwrap().join().unwrap();
    let status = std::fs::read_to_string("/proc/self/status").unwrap_or_default();
    let peak = status.lines().find_map(|line| line.strip_prefix("VmHWM:")).unwrap_or("?");
    print!("{steps} {}", peak.trim());
}
"#;

fn main() -> Outcome<()> {
    let benches = Path::new(env!("CARGO_MANIFEST_DIR")).join("..").canonicalize()?;
    let (root, user) = (benches.join(".."), benches.join("target/model-builds"));
    fs::create_dir_all(user.join("src"))?;
    let manifest = format!(
        "[package]\nname = \"user\"\nedition = \"2024\"\n[workspace]\n\
         [dependencies]\nstiff = {{ path = {root:?} }}\n"
    );
    fs::write(user.join("Cargo.toml"), manifest)?;
    fs::copy(root.join("Cargo.lock"), user.join("Cargo.lock"))?;
    let (check, build) = (&["check"][..], &["build", "--release"][..]);
    fs::write(user.join("src/main.rs"), "fn main() {}")?;
    cargo(&user, check)?;
    cargo(&user, build)?;

    let chosen: Vec<String> = env::args().skip(1).collect();
    println!("| model | `cargo check` | release build | time per step | peak memory |");
    println!("| --- | --- | --- | --- | --- |");
    for model in models::all() {
        if !chosen.is_empty() && !chosen.iter().any(|name| name == model.name) {
            continue;
        }
        let program = PROGRAM.replace("END", &format!("{:?}", model.end_time));
        fs::write(user.join("src/main.rs"), program.replace("MODEL", &model.source))?;
        let (checking, building) = (cargo(&user, check)?, cargo(&user, build)?);
        let before = children_seconds();
        let run = output(&mut Command::new(user.join("target/release/user")))?;
        let (steps, peak) = run.split_once(' ').ok_or("the program printed no figures")?;
        let step = 1e6 * (children_seconds() - before) / steps.parse::<f64>()?;
        println!("| {} | {checking} | {building} | {step:.1} µs | {peak} |", model.description);
    }
    Ok(())
}

/// Runs cargo and gives the time that it took.
fn cargo(directory: &Path, arguments: &[&str]) -> Outcome<String> {
    let (clock, before) = (std::time::Instant::now(), children_seconds());
    let mut command = Command::new(env!("CARGO"));
    output(command.args(arguments).args(["--target-dir", "target"]).current_dir(directory))?;
    Ok(format!("{:.1} s ({:.1} s)", clock.elapsed().as_secs_f64(), children_seconds() - before))
}

fn output(command: &mut Command) -> Outcome<String> {
    let output = command.output()?;
    if !output.status.success() {
        eprintln!("{}", String::from_utf8_lossy(&output.stderr));
        return Err(format!("{command:?} ended with {}", output.status).into());
    }
    Ok(String::from_utf8(output.stdout)?)
}
