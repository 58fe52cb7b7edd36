//! Telling a file's format from its name and its first words.

use crate::error::Error;
use crate::source::Source;

#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Format {
    Sbml,
    Kpp,
    Cantera,
}

impl Format {
    pub fn of(source: &Source) -> Result<Self, Error> {
        let extension =
            source.path.extension().unwrap_or_default().to_string_lossy().to_lowercase();
        let mut lines = source.text.lines().map(str::trim).enumerate();
        let first = lines.find(|(_, line)| !line.is_empty() && !line.starts_with('!'));
        let Some((at, first)) = first else {
            return Err(source.line(1).error("the file is empty"));
        };
        let word = first.split_whitespace().next().unwrap_or_default().to_uppercase();
        let chemkin = || {
            let advice = "convert it with Cantera's `ck2yaml`";
            source.line(at + 1).unsupported(format!("CHEMKIN files; {advice}"))
        };
        let starts_a_line = |words: &[&str]| {
            let starts = |line: &str, word: &str| {
                line.get(..word.len()).is_some_and(|start| start.eq_ignore_ascii_case(word))
            };
            source.text.lines().any(|line| words.iter().any(|word| starts(line.trim_start(), word)))
        };
        match (extension.as_str(), word.as_str()) {
            (_, "ELEM" | "ELEMENTS" | "SPEC" | "SPECIES" | "THERMO" | "REAC" | "REACTIONS") => {
                Err(chemkin())
            }
            ("xml" | "sbml", _) => Ok(Self::Sbml),
            ("kpp" | "def" | "spc" | "eqn", _) => Ok(Self::Kpp),
            ("yaml" | "yml", _) => Ok(Self::Cantera),
            ("cti", _) => Err(source.line(1).unsupported("CTI files; convert it with Cantera's `cti2yaml`")),
            _ if first.starts_with('<') => Ok(Self::Sbml),
            _ if starts_a_line(&["#DEFVAR", "#EQUATIONS", "#MODEL", "#INCLUDE"]) => Ok(Self::Kpp),
            _ if starts_a_line(&["phases:"]) => Ok(Self::Cantera),
            ("inp" | "ck" | "ckr" | "mech", _) => Err(chemkin()),
            _ => Err(source.line(at + 1).error(
                "unknown format; expected SBML (.xml, .sbml), KPP (.kpp, .def, .spc, .eqn) or Cantera (.yaml)",
            )),
        }
    }
}
