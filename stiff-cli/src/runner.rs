//! What is built with each model. It reads a job from its input and reports on its output, a line at a time, with
//! tabs between the fields. Names are those in the model.

use std::io::{BufWriter, Write, stdin, stdout};
use std::ops::ControlFlow;
use std::time::{Duration, Instant};
use stiff::__private::{Adjusted, Names, Trigger, Written};
use stiff::{Equations, Float, Method, Progress, Solver, State, Status, Stepper};

/// States live on the stack, and an unoptimised build copies them freely.
const STACK_BYTES: usize = 512 << 20;
const REPORT_EVERY: Duration = Duration::from_millis(100);
/// Reading the clock costs as much as a step of a small model.
const STEPS_PER_LOOK: usize = 16;

#[derive(Default)]
struct Job {
    times: Vec<f64>,
    rtol: Option<f64>,
    atol: Option<f64>,
    atol_each: Option<Vec<f64>>,
    values: Vec<(String, f64)>,
    columns: Vec<String>,
    alarms: Vec<String>,
}

impl Job {
    fn read() -> Self {
        let mut job = Self::default();
        for line in stdin().lines().map_while(Result::ok) {
            let fields: Vec<&str> = line.split('\t').collect();
            let numbers: Vec<f64> = fields.iter().filter_map(|own| own.parse().ok()).collect();
            match fields[..] {
                ["span", ..] => job.times = numbers,
                ["rtol", _] => job.rtol = numbers.last().copied(),
                ["atol", _] => job.atol = numbers.last().copied(),
                ["atol_each", ..] => job.atol_each = Some(numbers),
                ["set", name, _] => {
                    job.values.extend(numbers.last().map(|&value| (name.to_owned(), value)))
                }
                ["column", name] => job.columns.push(name.to_owned()),
                ["alarm", name] => job.alarms.push(name.to_owned()),
                _ => {}
            }
        }
        job
    }
}

pub fn main<M: Written, K: Method + Send + 'static>(model: fn() -> M, method: K) {
    let work = move || {
        let mut out = BufWriter::new(stdout().lock());
        // If a line cannot be written, nobody is listening.
        let _ = run(&Job::read(), model(), method, &mut out).and_then(|()| out.flush());
    };
    let thread = std::thread::Builder::new().stack_size(STACK_BYTES).spawn(work);
    thread.expect("the system gives a thread").join().expect("the run does not panic");
}

fn run<M: Written, K: Method>(
    job: &Job,
    model: M,
    method: K,
    out: &mut impl Write,
) -> std::io::Result<()> {
    let Names { variables, outputs, parameters } = Names::of::<M>();
    let (varying, all) =
        (variables.len() + outputs.len(), [variables, outputs, parameters].concat());
    let mut columns = Vec::new();
    for name in &job.columns {
        match Names::find(&all, name) {
            found if found.is_empty() => {
                return writeln!(out, "unknown\tvariable, output or parameter\t{name}");
            }
            found => columns.extend(found),
        }
    }
    if job.columns.is_empty() {
        columns.extend(0..varying);
    }

    let mut adjusted = Adjusted::new(model);
    if let Err(name) = adjusted.set(job.values.iter().map(|(name, value)| (name.as_str(), *value)))
    {
        return writeln!(out, "unknown\tparameter or variable\t{name}");
    }
    writeln!(
        out,
        "names\t{}",
        Vec::from_iter(columns.iter().map(|&at| all[at].as_str())).join("\t")
    )?;

    let &[from, to, points] = &job.times[..] else { return Ok(()) };
    let solver = job.rtol.into_iter().fold(Solver::new().method(method), Solver::rtol);
    let solver = job.atol.into_iter().fold(solver, Solver::atol);
    let start = adjusted.initial_state();
    let stepper =
        solver.__with_each(None, job.atol_each.as_deref()).stepper(adjusted.model, start, from);
    let row = |time: f64, state: &M::State, model: &M| {
        let all =
            [state.as_slice(), model.outputs(time, state).as_slice(), &model.parameters()].concat();
        columns
            .iter()
            .fold(format!("row\t{time:e}"), |line, &at| line + &format!("\t{:e}", all[at].to_f64()))
    };
    let intervals = points - 1.0;
    let times = (0..points as u64).map(|at| {
        if at as f64 == intervals { to } else { from + (to - from) * at as f64 / intervals }
    });
    match stepper {
        Ok(stepper) => advance(stepper, times, &row, &job.alarms, out),
        Err(error) => writeln!(out, "error\t{error}"),
    }
}

fn advance<M: Written, K: Method>(
    mut stepper: Stepper<M, K>,
    times: impl Iterator<Item = f64>,
    row: &dyn Fn(f64, &M::State, &M) -> String,
    alarms: &[String],
    out: &mut impl Write,
) -> std::io::Result<()> {
    let is_timed = |name| {
        M::Equations::EVENTS.iter().any(|own| {
            own.name == name && matches!(own.trigger, Trigger::At { .. } | Trigger::Every { .. })
        })
    };
    let (start, mut alarms) = (stepper.time(), alarms.to_vec());
    let (mut last_report, mut steps) = (Instant::now(), 0);
    // The first row waits, since an event at the start fires only once the run moves.
    let mut waiting = None;
    for (at, time) in times.enumerate() {
        let mut reported = Ok(());
        let outcome = stepper.advance_observed(time, |progress: Progress<M>| {
            steps += 1;
            match progress.event {
                Some(name) if progress.time == start && is_timed(name) && at == 1 => {
                    waiting = Some(row(start, progress.state, progress.model))
                }
                Some(name) if alarms.iter().any(|own| own == name) => {
                    alarms.retain(|own| own != name);
                    reported = writeln!(out, "alarm\t{name}\t{:e}", progress.time);
                }
                None if steps % STEPS_PER_LOOK == 0 && last_report.elapsed() > REPORT_EVERY => {
                    last_report = Instant::now();
                    reported = writeln!(out, "at\t{:e}", progress.time).and_then(|()| out.flush());
                }
                _ => {}
            }
            if reported.is_ok() { ControlFlow::Continue(()) } else { ControlFlow::Break(()) }
        });
        reported?;
        if let Some(line) = waiting.take() {
            writeln!(out, "{line}")?;
        }
        let status = match outcome {
            Ok(status) => status,
            Err(error) => {
                return writeln!(out, "error\t{}", error.to_string().replace(['\n', '\t'], " "));
            }
        };
        let line = row(stepper.time(), &stepper.state(), stepper.model());
        if status == Status::Stopped {
            return writeln!(
                out,
                "{line}\nstopped\t{:e}\t{}",
                stepper.time(),
                Vec::from_iter(stepper.fired()).join(", ")
            );
        } else if at == 0 {
            waiting = Some(line);
        } else {
            writeln!(out, "{line}")?;
        }
    }
    writeln!(out, "done")
}
