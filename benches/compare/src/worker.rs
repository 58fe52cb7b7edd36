//! The coordinator's end of the pipes.

use std::io::{BufRead, BufReader, Write};
use std::process::{Child, ChildStdout, Command, Stdio};

use anyhow::{Context, Result, ensure};
use protocol::{Reply, Request};

pub struct Worker {
    pub name: &'static str,
    pub description: String,
    /// Method and workload.
    offers: Vec<(String, String)>,
    process: Child,
    output: BufReader<ChildStdout>,
}

impl Worker {
    pub fn start(name: &'static str, command: &mut Command) -> Result<Self> {
        let mut process = command.stdin(Stdio::piped()).stdout(Stdio::piped()).spawn()?;
        let output = BufReader::new(process.stdout.take().context("no pipe")?);
        let mut worker =
            Self { name, description: String::new(), offers: Vec::new(), process, output };
        worker.description = worker.read_line()?;
        for offer in worker.read_line()?.split('\t') {
            let (method, workload) = offer.split_once('/').context("a garbled greeting")?;
            worker.offers.push((method.to_owned(), workload.to_owned()));
        }
        Ok(worker)
    }

    /// The offers for a workload, by number and method.
    pub fn methods(&self, workload: &str) -> Vec<(usize, String)> {
        let offers = self.offers.iter().enumerate();
        offers
            .filter(|(_, offer)| offer.1 == workload)
            .map(|(number, offer)| (number, offer.0.clone()))
            .collect()
    }

    pub fn ask(&mut self, request: &Request) -> Result<Reply> {
        let input = self.process.stdin.as_mut().context("no pipe")?;
        input.write_all(format!("{request}\n").as_bytes())?;
        let line = self.read_line()?;
        Reply::parse(&line).with_context(|| format!("{} answered: {line}", self.name))
    }

    fn read_line(&mut self) -> Result<String> {
        let mut line = String::new();
        let length = self.output.read_line(&mut line)?;
        ensure!(length > 0, "the worker for {} ended with {}", self.name, self.process.wait()?);
        Ok(line.trim_end_matches('\n').to_owned())
    }
}

impl Drop for Worker {
    fn drop(&mut self) {
        // Waiting closes the worker's input first, which ends its loop.
        let _ = self.process.wait();
    }
}
