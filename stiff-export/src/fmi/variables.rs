//! An FMU's variables. The place of each in the list is its value reference.

use crate::subject::{Subject, takes_any_state};
use stiff::__private::{Names, Target, Written};
use stiff::{Equations, Float, Method, State};

/// A value in the model, by its flat index.
#[derive(Clone, Copy)]
pub enum Source {
    Time,
    Variable(usize),
    Output(usize),
    Parameter(usize),
}

#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Role {
    Time,
    Input,
    /// A tunable parameter.
    Parameter,
    /// A parameter that events assign. To FMI that is a discrete output, since only the importer changes parameters.
    Discrete,
    /// A variable that starts at the value given.
    Exact,
    /// A variable whose start is a guess, which constraints may correct.
    Guessed,
    /// An output, or a variable whose start follows from parameters.
    Calculated,
}

pub struct Variable {
    pub name: String,
    pub source: Source,
    pub role: Role,
}

/// Whether the start of each variable changes with the parameters.
///
/// NaN passes through all arithmetic, and the other values are for comparisons. A dependence that all of them
/// miss still takes effect, unless the importer sets that start itself.
fn dependent_starts<M: Written, K: Method>(subject: &Subject<M, K>) -> Vec<bool> {
    let (declared, count) = (subject.adjusted.initial_state(), subject.model().parameters().len());
    let (mut probe, mut depends) =
        (subject.adjusted.clone(), vec![false; declared.as_slice().len()]);
    for value in [f64::NAN, f64::NEG_INFINITY, 0.0, 1.0, f64::INFINITY] {
        probe.model.set_parameters(&vec![Float::from_f64(value); count]);
        // A start may call a function of the user's, which need not expect such values.
        let start = crate::boundary::guarded(|| Ok(probe.initial_state()));
        for (at, depends) in depends.iter_mut().enumerate() {
            *depends |=
                !start.as_ref().is_ok_and(|own| own.as_slice()[at] == declared.as_slice()[at]);
        }
    }
    depends
}

/// # Errors
/// If one of the `inputs` is no parameter, or one that events assign.
pub fn list<M: Written, K: Method>(
    subject: &Subject<M, K>,
    inputs: &[&str],
) -> Result<Vec<Variable>, String> {
    let Names { variables, parameters, outputs } = Names::of::<M>();
    let mut roles = vec![Role::Parameter; parameters.len()];
    for target in M::Equations::EVENTS.iter().flat_map(|event| event.targets) {
        if let Target::Parameter(at) = *target {
            roles[at] = Role::Discrete;
        }
    }
    for input in inputs {
        let found = Names::find(&parameters, input);
        if found.is_empty() {
            return Err(format!("the model has no parameter `{input}` to make an input"));
        } else if found.iter().any(|&at| roles[at] == Role::Discrete) {
            return Err(format!("an event assigns `{input}`, so it cannot be an input"));
        }
        found.into_iter().for_each(|at| roles[at] = Role::Input);
    }
    // The language keeps `t` for itself.
    let is_taken =
        [&variables, &parameters, &outputs].into_iter().flatten().any(|name| name == "time");
    let time = (if is_taken { "t" } else { "time" }.to_owned(), Source::Time, Role::Time);
    let given = if takes_any_state::<M>() { Role::Exact } else { Role::Guessed };
    let variables = variables.into_iter().zip(dependent_starts(subject)).enumerate().map(
        |(at, (name, depends))| {
            (name, Source::Variable(at), if depends { Role::Calculated } else { given })
        },
    );
    let outputs = outputs
        .into_iter()
        .enumerate()
        .map(|(at, name)| (name, Source::Output(at), Role::Calculated));
    let parameters = parameters
        .into_iter()
        .enumerate()
        .map(|(at, name)| (name, Source::Parameter(at), roles[at]));
    let all = [time].into_iter().chain(variables).chain(outputs).chain(parameters);
    Ok(all.map(|(name, source, role)| Variable { name, source, role }).collect())
}
