//! Seeded mutations of the samples. Each is imported or refused, with no panic and nothing but one macro call in
//! the text. `STIFF_FUZZ_ROUNDS` sets how many there are of each sample.

use crate::{Folder, sample};
use fastrand::Rng;
use proc_macro2::TokenStream;
use stiff_import::Importer;

const ROUNDS: u64 = 300;
#[rustfmt::skip]
const INSERTIONS: [&str; 30] = [
    "(", ")", "{", "}", "[", "]", "<", ">", ";", ":", "=", "\"", "\n", "-", "**", "&", "#", "!", "é", "\u{202e}", "0",
    "1e999", "NaN", "-1", ".", "/*", "//", " ", "t", "*a",
];

/// Words, and the single characters between them.
fn pieces(text: &str) -> Vec<&str> {
    let is_word = |letter: char| letter.is_alphanumeric() || letter == '_' || letter == '.';
    let parts = text
        .split_inclusive(|letter| !is_word(letter))
        .map(|part| part.split_at(part.trim_end_matches(|own| !is_word(own)).len()));
    parts.flat_map(|(word, mark)| [word, mark]).filter(|own| !own.is_empty()).collect()
}

fn mutated(text: &str, random: &mut Rng) -> String {
    let mut parts =
        if random.u8(..4) == 0 { text.split_inclusive('\n').collect() } else { pieces(text) };
    let words: Vec<usize> =
        (0..parts.len()).filter(|&at| parts[at].starts_with(char::is_alphanumeric)).collect();
    for _ in 0..random.usize(1..4) {
        let (at, other) = (random.usize(..parts.len()), random.usize(..parts.len()));
        match (random.u8(..8), random.choice(&words), random.choice(&words)) {
            (0, ..) => parts[at] = "",
            (1, ..) => parts.swap(at, other),
            (2, ..) => parts.insert(at, parts[other]),
            (3, ..) => parts.insert(at, random.choice(INSERTIONS).unwrap()),
            (4, Some(&word), _) => parts[word] = random.choice(INSERTIONS).unwrap(),
            (_, Some(&word), Some(&other)) => parts[word] = parts[other],
            _ => parts[at..].fill(""),
        }
    }
    parts.concat()
}

#[test]
fn mutated_files_are_imported_or_refused() {
    let rounds = std::env::var("STIFF_FUZZ_ROUNDS").map_or(ROUNDS, |own| own.parse().unwrap());
    let same = ["dosing.xml", "growth.xml", "binding.xml", "chain.def", "rate_types.yaml"]
        .map(|name| (name, name));
    let included = [
        ("chain.spc", "chain.def"),
        ("chain.f90", "chain.def"),
        ("species.yaml", "rate_types.yaml"),
    ];
    for (changed, read) in same.into_iter().chain(included) {
        let (folder, original, mut accepted) = (Folder::new(), sample(changed), 0);
        let importer = if read == "chain.def" {
            Importer::new().rates(folder.path("chain.f90"))
        } else {
            Importer::new()
        };
        for seed in 0..rounds {
            let text = mutated(&original, &mut Rng::with_seed(seed));
            folder.write(changed, &text);
            match std::panic::catch_unwind(|| importer.read(folder.path(read))) {
                Err(_) => panic!("seed {seed} of {changed}:\n{text}"),
                Ok(Ok(imported)) => {
                    let tokens: TokenStream = imported.text().parse().unwrap();
                    assert_eq!(
                        tokens.into_iter().count(),
                        "stiff : : sp_system ! {}".split(' ').count(),
                        "seed {seed} of {changed}"
                    );
                    accepted += 1;
                }
                Ok(Err(error)) => {
                    let lines = std::fs::read_to_string(error.file()).unwrap().lines().count();
                    assert!(
                        error.line().is_some_and(|line| (1..=lines + 1).contains(&line)),
                        "seed {seed} of {changed}: {error}"
                    );
                }
            }
        }
        assert!(accepted > 0 && accepted < rounds, "{changed} tests only one outcome");
    }
}
