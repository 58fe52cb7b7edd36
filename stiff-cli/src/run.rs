//! `stiff run`: builds the model with the [runner](crate::runner), gives it a job, and listens.

use crate::arguments::Run;
use crate::cache::{MODEL_FILE, Package};
use crate::failure::{Failure, say};
use crate::model;
use crate::progress::{BAR_LENGTH, bar};
use crate::table::Table;
use std::fmt::Write as _;
use std::io::{BufRead, BufReader, Write};
use std::process::{Command, Stdio};
use stiff_import::Template;

/// The library's, which scales multiply.
const DEFAULT_ATOL: f64 = 1e-9;

pub fn run(options: &Run) -> Result<(), Failure> {
    if !(options.to - options.from).is_finite() {
        return Err(Failure::Arguments("the span from --from to --to is too long".to_owned()));
    }
    let template = model::template(&options.source, &options.columns)?;
    let package = Package::new(sources(&template, options), None, !options.debug)?;
    let file = options.source.file.display().to_string();
    package.build(&file)?;

    let program = package.program();
    let mut child = Command::new(&program)
        .stdin(Stdio::piped())
        .stdout(Stdio::piped())
        .spawn()
        .map_err(Failure::at(&program))?;
    let mut table = Table::new(&template.columns, options);
    let job = job(&template, &table.reads(), options);
    let sent = child.stdin.take().map_or(Ok(()), |mut input| input.write_all(job.as_bytes()));
    let outcome = match (sent, child.stdout.take()) {
        (Ok(()), Some(output)) => listen(BufReader::new(output), &template, options, &mut table),
        _ => Ok(false),
    };
    if outcome.is_err() {
        let _ = child.kill();
    }
    let status = child.wait().map_err(Failure::at(&program))?;
    // What a failed run had reached is kept.
    let finished = table.finish();
    match outcome? {
        true => finished,
        false => Err(Failure::Run(format!("{file}: the run ended early ({status})"))),
    }
}

fn sources(template: &Template, options: &Run) -> Vec<(&'static str, String)> {
    let is_reduced = options.solving.reduced || template.has_fast_reactions;
    let (model, method) =
        (model::expression(&template.struct_name, is_reduced), options.solving.method);
    // The struct may be private to its file.
    let entry = format!("pub fn __run() {{ crate::runner::main(|| {model}, stiff::{method:?}) }}");
    let main = format!(
        "#![allow(warnings)]\n#[path = {MODEL_FILE:?}]\nmod model;\nmod runner;\nfn main() {{ model::__run() }}\n"
    );
    vec![
        (MODEL_FILE, format!("{}\n{entry}\n", template.text)),
        ("runner.rs", include_str!("runner.rs").to_owned()),
        ("main.rs", main),
    ]
}

fn job(template: &Template, reads: &[String], options: &Run) -> String {
    let points = options.points.unwrap_or(if options.plot.is_some() { 1001 } else { 101 });
    let mut job = format!("span\t{:e}\t{:e}\t{points}\n", options.from, options.to);
    let field = |name: &str| name.replace(char::is_whitespace, "");
    for (name, value) in [("rtol", options.solving.rtol), ("atol", options.solving.atol)] {
        value.into_iter().for_each(|value| _ = writeln!(job, "{name}\t{value:e}"));
    }
    // A variable without a scale finds its own, but only if no absolute tolerance is given at all.
    let scales = &template.scales;
    if scales.iter().any(Option::is_some)
        && (options.solving.atol.is_some() || scales.iter().all(Option::is_some))
    {
        let each = scales.iter().map(|scale| {
            format!("\t{:e}", options.solving.atol.unwrap_or(DEFAULT_ATOL) * scale.unwrap_or(1.0))
        });
        let _ = writeln!(job, "atol_each{}", String::from_iter(each));
    }
    template
        .values
        .iter()
        .for_each(|(name, value)| _ = writeln!(job, "set\t{}\t{value:e}", field(name)));
    reads.iter().for_each(|name| _ = writeln!(job, "column\t{}", field(name)));
    template.alarms.iter().for_each(|(name, _)| _ = writeln!(job, "alarm\t{name}"));
    job
}

/// Tells whether the run came to its end.
fn listen(
    output: impl BufRead,
    template: &Template,
    options: &Run,
    table: &mut Table,
) -> Result<bool, Failure> {
    let progress = bar("{wide_bar} t = {msg:12} {elapsed}");
    let file = options.source.file.display();
    let number = |text: &str| text.parse().unwrap_or(f64::NAN);
    for line in output.lines().map_while(Result::ok) {
        match line.split('\t').collect::<Vec<_>>()[..] {
            ["names", ref names @ ..] => table.start(names),
            ["row", time, ref values @ ..] => {
                let values: Vec<f64> = values.iter().map(|own| number(own)).collect();
                table.add(number(time), &values, &progress)?;
            }
            ["at", time] => {
                progress.set_message(format!("{:.5e}", number(time)));
                progress.set_position(
                    ((number(time) - options.from) / (options.to - options.from)
                        * BAR_LENGTH as f64) as u64,
                );
            }
            ["alarm", name, time] => {
                for (_, message) in template.alarms.iter().filter(|own| own.0 == name) {
                    progress.suspend(|| {
                        say(format_args!("warning: {message} at t = {}", number(time)))
                    });
                }
            }
            ["stopped", time, events] => {
                progress.suspend(|| {
                    say(format_args!("the event {events} stopped the run at t = {}", number(time)))
                });
                return Ok(true);
            }
            ["done"] => return Ok(true),
            ["unknown", kinds, name] => {
                return Err(Failure::Arguments(format!(
                    "{file}: the model has no {kinds} `{name}`"
                )));
            }
            ["error", message] => return Err(Failure::Run(format!("{file}: {message}"))),
            // An `extern fn` may print.
            _ => progress.suspend(|| say(&line)),
        }
    }
    Ok(false)
}
