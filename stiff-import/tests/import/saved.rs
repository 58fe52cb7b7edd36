//! Files as people save them.

use crate::{import, sample};

#[test]
fn encodings_and_line_ends_change_nothing() {
    for name in ["dosing.xml", "chain.def", "rate_types.yaml"] {
        let text = sample(name);
        let expected = import(name, &text).unwrap().text().to_owned();
        let marked = format!("\u{feff}{text}");
        let forms: [Vec<u8>; 10] = [
            marked.clone().into(),
            marked.encode_utf16().flat_map(u16::to_le_bytes).collect(),
            marked.encode_utf16().flat_map(u16::to_be_bytes).collect(),
            text.encode_utf16().flat_map(u16::to_le_bytes).collect(),
            text.chars().map(|letter| u8::try_from(letter).unwrap()).collect(),
            text.replace('\n', "\r\n").into(),
            text.replace('\n', "\r").into(),
            text.replace(" = ", "\t=\t").replace(" + ", "\t+\t").into(),
            text.trim_end().into(),
            [text.as_bytes(), if name.ends_with("xml") { b"<!-- \xe9 -->" } else { b"" }].concat(),
        ];
        for (at, bytes) in forms.iter().enumerate() {
            assert_eq!(import(name, bytes).unwrap().text(), expected, "form {at} of {name}");
        }
        let renamed = name.replace(&name[name.find('.').unwrap()..], ".TXT");
        assert_eq!(import(&renamed, &text).unwrap().text().replace(&renamed, name), expected);
    }
}

#[test]
fn kpp_ignores_case() {
    let text = sample("chain.def");
    let [upper, lower] =
        [text.to_uppercase().replace("CHAIN.SPC", "chain.spc"), text.to_lowercase()]
            .map(|text| import("chain.def", text).unwrap().text().to_lowercase());
    assert_eq!(upper, lower);
}

#[test]
fn what_is_no_model_says_so() {
    let cases: [(&[u8], &str); 4] = [
        (b"", "empty"),
        (b"\x1f\x8b\x08", "compressed"),
        (b"ab\0\0", "not text"),
        (b"<html/>", "not SBML"),
    ];
    for (bytes, words) in cases {
        assert!(import("a.xml", bytes).unwrap_err().to_string().contains(words));
    }
}
