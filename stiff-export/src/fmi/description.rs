//! The text of `modelDescription.xml`. Names are identifiers with indices, so nothing needs an escape.

use super::Settings;
use super::variables::{Role, Variable};
use std::ffi::CStr;

/// The one category of messages.
pub const ERRORS: &CStr = c"logStatusError";

/// `starts` has a value for each variable.
pub fn write(model: &str, settings: &Settings, variables: &[Variable], starts: &[f64]) -> String {
    let (mut declarations, mut outputs, mut unknowns) =
        (String::new(), String::new(), String::new());
    for (reference, (Variable { name, role, .. }, start)) in
        variables.iter().zip(starts).enumerate()
    {
        let (causality, variability, initial) = match role {
            Role::Time => ("independent", "continuous", ""),
            Role::Input => ("input", "continuous", "exact"),
            Role::Parameter => ("parameter", "tunable", "exact"),
            Role::Discrete => ("output", "discrete", "exact"),
            Role::Exact => ("output", "continuous", "exact"),
            Role::Guessed => ("output", "continuous", "approx"),
            Role::Calculated => ("output", "continuous", "calculated"),
        };
        let start = match role {
            Role::Time => String::new(),
            Role::Calculated => format!(r#" initial="{initial}""#),
            // XML spells infinity in capitals.
            _ => format!(
                r#" initial="{initial}" start="{}""#,
                format!("{start:?}").replace("inf", "INF")
            ),
        };
        declarations += &format!(
            "    <Float64 name=\"{name}\" valueReference=\"{reference}\" causality=\"{causality}\" \
             variability=\"{variability}\"{start}/>\n"
        );
        if causality == "output" {
            outputs += &format!("    <Output valueReference=\"{reference}\"/>\n");
        }
        if matches!(role, Role::Guessed | Role::Calculated) {
            unknowns += &format!("    <InitialUnknown valueReference=\"{reference}\"/>\n");
        }
    }
    let Settings { identifier, token, tolerance, .. } = settings;
    let tolerance = tolerance.map_or(String::new(), |own| format!(r#" tolerance="{own:?}""#));
    let (version, errors) = (env!("CARGO_PKG_VERSION"), ERRORS.to_string_lossy());
    format!(
        r#"<?xml version="1.0" encoding="UTF-8"?>
<fmiModelDescription fmiVersion="3.0" modelName="{model}" instantiationToken="{token}" generationTool="stiff {version}">
  <CoSimulation modelIdentifier="{identifier}" canGetAndSetFMUState="true" canHandleVariableCommunicationStepSize="true" mightReturnEarlyFromDoStep="true"/>
  <LogCategories>
    <Category name="{errors}" description="Why a call failed"/>
  </LogCategories>
  <DefaultExperiment startTime="0"{tolerance}/>
  <ModelVariables>
{declarations}  </ModelVariables>
  <ModelStructure>
{outputs}{unknowns}  </ModelStructure>
</fmiModelDescription>
"#
    )
}
