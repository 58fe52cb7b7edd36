//! The loop that every worker runs.

use std::hint::black_box;
use std::io::{self, BufWriter, Write};
use std::panic::{AssertUnwindSafe, catch_unwind};

use crate::{Reply, Request};

type Solve = dyn FnMut(f64, &mut Vec<f64>) -> Result<(), String>;

/// One method on one workload.
pub struct Offer {
    label: String,
    solve: Box<Solve>,
}

impl Offer {
    /// `solve` takes `rtol` and appends the end state, in declaration order, to an empty vector.
    pub fn new(
        method: &str,
        workload: &str,
        solve: impl FnMut(f64, &mut Vec<f64>) -> Result<(), String> + 'static,
    ) -> Self {
        Self { label: format!("{method}/{workload}"), solve: Box::new(solve) }
    }

    fn time(&mut self, request: &Request, state: &mut Vec<f64>) -> Result<f64, String> {
        let before = thread_seconds();
        for _ in 0..request.repeats {
            state.clear();
            (self.solve)(black_box(request.rtol), black_box(state))?;
        }
        Ok((thread_seconds() - before) / f64::from(request.repeats))
    }
}

/// Answers requests until standard input closes.
pub fn serve(description: &str, mut offers: Vec<Offer>) -> io::Result<()> {
    let mut output = BufWriter::new(io::stdout());
    let labels: Vec<_> = offers.iter().map(|offer| offer.label.as_str()).collect();
    writeln!(output, "{description}\n{}", labels.join("\t"))?;
    output.flush()?;

    let mut state = Vec::new();
    for line in io::stdin().lines() {
        let line = line?;
        let request = Request::parse(&line)
            .filter(|request| request.offer < offers.len())
            .ok_or_else(|| io::Error::other(format!("not a request: {line}")))?;
        let offer = &mut offers[request.offer];
        let outcome = catch_unwind(AssertUnwindSafe(|| offer.time(&request, &mut state)));
        let reply = match outcome {
            Ok(Ok(seconds)) if request.with_state => {
                Reply::Solved { seconds, state: state.clone() }
            }
            Ok(Ok(seconds)) => Reply::Solved { seconds, state: Vec::new() },
            Ok(Err(reason)) => Reply::Failed(reason),
            Err(_) => Reply::Failed("panicked".into()),
        };
        writeln!(output, "{reply}")?;
        output.flush()?;
    }
    Ok(())
}

/// Unlike the wall clock, this stands still while another process has the core.
fn thread_seconds() -> f64 {
    let mut time = libc::timespec { tv_sec: 0, tv_nsec: 0 };
    // SAFETY: `time` is a valid place for the result.
    let status = unsafe { libc::clock_gettime(libc::CLOCK_THREAD_CPUTIME_ID, &mut time) };
    assert_eq!(status, 0, "this system has no clock of thread CPU time");
    time.tv_sec as f64 + 1e-9 * time.tv_nsec as f64
}
