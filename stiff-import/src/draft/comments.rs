//! Plain text as doc comments, in which it can be neither code, nor a doctest, nor HTML.

use std::fmt::Write;

const WIDTH: usize = 100;

/// Control characters, and the marks that turn the direction of text, which the compiler refuses.
fn is_hidden(letter: char) -> bool {
    letter.is_control()
        || matches!(letter, '\u{200e}' | '\u{200f}' | '\u{202a}'..='\u{202e}' | '\u{2066}'..='\u{2069}')
}

/// A word that Markdown shows as it is.
fn escaped(word: &str, starts_line: bool) -> String {
    let address = word.trim_end_matches(['.', ',', ';', ')']);
    let is_in_address =
        |letter: char| letter.is_ascii_alphanumeric() || "/:._-~%?=&#+()".contains(letter);
    if (word.starts_with("http://") || word.starts_with("https://"))
        && address.chars().all(is_in_address)
    {
        return format!("<{address}>{}", &word[address.len()..]);
    }
    // After these a line would be a heading, a rule or an item of a list.
    let marker = word.find(|letter: char| !letter.is_ascii_digit()).filter(|_| starts_line);
    let mut text = String::new();
    for (at, letter) in word.char_indices() {
        let is_marker = Some(at) == marker
            && if at == 0 {
                "#+-=>_".contains(letter)
            } else {
                &word[at..] == "." || &word[at..] == ")"
            };
        if is_marker || "\\`*[]<~|".contains(letter) || word[at..].starts_with("://") {
            text.push('\\');
        }
        text.push(letter);
    }
    text
}

/// Each line of `text` becomes a paragraph.
pub fn write(out: &mut String, indent: &str, text: &str) {
    let mut is_first = true;
    for paragraph in text.lines() {
        let words = paragraph.split(|letter: char| letter.is_whitespace() || is_hidden(letter));
        let mut line = String::new();
        for word in words.filter(|word| !word.is_empty()) {
            if line.is_empty() && !std::mem::take(&mut is_first) {
                let _ = writeln!(out, "{indent}///");
            } else if !line.is_empty()
                && indent.len() + "/// ".len() + line.len() + word.len() > WIDTH
            {
                let _ = writeln!(out, "{indent}///{}", std::mem::take(&mut line));
            }
            line += &format!(" {}", escaped(word, line.is_empty()));
        }
        if !line.is_empty() {
            let _ = writeln!(out, "{indent}///{line}");
        }
    }
}
