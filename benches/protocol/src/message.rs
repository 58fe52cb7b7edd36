//! The lines that go over the pipes.

use std::fmt;

/// Asks for one timed batch of solves.
#[derive(Debug, PartialEq)]
pub struct Request {
    /// A position in the worker's greeting.
    pub offer: usize,
    pub rtol: f64,
    pub repeats: u32,
    /// Whether to send the end state back.
    pub with_state: bool,
}

#[derive(Debug, PartialEq)]
pub enum Reply {
    /// CPU seconds for one solve, and the end state in declaration order, cell after cell.
    Solved {
        seconds: f64,
        state: Vec<f64>,
    },
    Failed(String),
}

impl Request {
    pub fn parse(line: &str) -> Option<Self> {
        let mut words = line.split_whitespace();
        Some(Self {
            offer: words.next()?.parse().ok()?,
            rtol: words.next()?.parse().ok()?,
            repeats: words.next()?.parse().ok()?,
            with_state: words.next()?.parse().ok()?,
        })
    }
}

impl fmt::Display for Request {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(f, "{} {:e} {} {}", self.offer, self.rtol, self.repeats, self.with_state)
    }
}

impl Reply {
    pub fn parse(line: &str) -> Option<Self> {
        if let Some(reason) = line.strip_prefix("failed ") {
            return Some(Self::Failed(reason.trim().to_owned()));
        }
        let mut numbers = line.split_whitespace().map(|word| word.parse().ok());
        Some(Self::Solved { seconds: numbers.next()??, state: numbers.collect::<Option<_>>()? })
    }
}

impl fmt::Display for Reply {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match self {
            Self::Failed(reason) => write!(f, "failed {}", reason.replace('\n', " ")),
            Self::Solved { seconds, state } => {
                write!(f, "{seconds:e}")?;
                state.iter().try_for_each(|value| write!(f, " {value:e}"))
            }
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn messages_survive_the_pipe_bit_for_bit() {
        let request = Request { offer: 3, rtol: 1e-5_f64.sqrt(), repeats: 7, with_state: true };
        assert_eq!(Request::parse(&request.to_string()), Some(request));
        let state = vec![1.0 / 3.0, -4e-300, f64::INFINITY];
        for reply in [Reply::Solved { seconds: 1e-5, state }, Reply::Failed("too stiff".into())] {
            assert_eq!(Reply::parse(&reply.to_string()), Some(reply));
        }
    }
}
