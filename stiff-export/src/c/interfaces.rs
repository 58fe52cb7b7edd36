//! The texts of the header and of the Fortran module.

use std::collections::HashSet;
use stiff::__private::Names;

const LONGEST_FORTRAN_NAME: usize = 63;

/// The name of a constant for each scalar and for the first entry of each array, and its flat index.
fn constants(library: &str, names: &Names) -> Vec<(String, usize)> {
    let ascii = |letter: char| match letter {
        _ if letter.is_ascii_alphanumeric() || letter == '_' => letter.to_string(),
        _ => format!("u{:04x}", u32::from(letter)),
    };
    let mut all = Vec::new();
    for (kind, list) in
        [("var", &names.variables), ("par", &names.parameters), ("out", &names.outputs)]
    {
        for (index, name) in list.iter().enumerate() {
            let stem = name.trim_end_matches("[0]");
            if !stem.contains('[') {
                all.push((
                    format!("{library}_{kind}_{}", String::from_iter(stem.chars().map(ascii))),
                    index,
                ));
            }
        }
    }
    all
}

/// Ends each name that is too long, or has the `key` of another, in its number, counted from `first`. Of two
/// names that clash neither stays, since either might be taken for the other.
fn distinct(
    constants: &[(String, usize)],
    first: usize,
    longest: usize,
    key: fn(&str) -> String,
) -> Vec<(String, usize)> {
    let mut taken = HashSet::new();
    let clashes: HashSet<String> =
        constants.iter().map(|own| key(&own.0)).filter(|own| !taken.insert(own.clone())).collect();
    let mut rename = |name: &str, number: usize| {
        let mut suffix = format!("_{number}");
        loop {
            let new = format!("{}{suffix}", &name[..name.len().min(longest - suffix.len())]);
            if taken.insert(key(&new)) {
                return new;
            }
            suffix.push('_');
        }
    };
    let named = constants.iter().map(|(name, index)| {
        let is_fit = name.len() <= longest && !clashes.contains(&key(name));
        (if is_fit { name.clone() } else { rename(name, index + first) }, index + first)
    });
    named.collect()
}

pub fn write(library: &str, names: &Names, is_double: bool) -> [String; 2] {
    let constants = constants(library, names);
    let for_c = distinct(&constants, 0, usize::MAX, str::to_owned);
    let for_c = for_c.iter().map(|(name, index)| format!("enum {{ {name} = {index} }};\n"));
    let for_fortran = distinct(&constants, 1, LONGEST_FORTRAN_NAME, str::to_ascii_lowercase);
    let for_fortran = for_fortran
        .iter()
        .map(|(name, index)| format!("  integer, parameter, public :: {name} = {index}\n"));
    let fill = |template: &str, constants: String| {
        template
            .replace("@REAL@", if is_double { "double" } else { "float" })
            .replace("@VARIABLES@", &names.variables.len().to_string())
            .replace("@PARAMETERS@", &names.parameters.len().to_string())
            .replace("@OUTPUTS@", &names.outputs.len().to_string())
            .replace("NAME", library)
            .replace("@CONSTANTS@\n", &constants)
    };
    [
        fill(include_str!("header.h"), for_c.collect()),
        fill(include_str!("module.f90"), for_fortran.collect()),
    ]
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn fortran_allows_every_line_under_the_longest_name() {
        let names = Names { variables: vec!["x".repeat(70)], parameters: vec![], outputs: vec![] };
        let [_, module] = write(&"n".repeat(super::super::LONGEST_NAME), &names, true);
        let is_too_long = |line: &&str| line.len() > 132 && !line.trim_start().starts_with('!');
        assert_eq!(module.lines().find(is_too_long), None);
    }

    #[test]
    fn constants_are_distinct_and_legal_in_each_language() {
        let long = "x".repeat(70);
        let variables = ["CO", "Co", "co_1", "ε", "grid[0][0]", "grid[0][1]", &long]
            .map(str::to_owned)
            .to_vec();
        let [header, module] = write(
            "gas",
            &Names { variables, parameters: vec!["CO".into()], outputs: vec![] },
            true,
        );
        for line in ["var_CO = 0", "var_Co = 1", "var_u03b5 = 3", "var_grid = 4", "par_CO = 0"] {
            assert!(header.contains(&format!("gas_{line} ")), "{line}");
        }
        let cut = format!("var_{}_7 = 7", &long[..53]);
        for line in
            ["var_CO_1_ = 1", "var_Co_2 = 2", "var_co_1 = 3", "var_grid = 5", "par_CO = 1", &cut]
        {
            assert!(module.contains(&format!("gas_{line}\n")), "{line}");
        }
    }
}
