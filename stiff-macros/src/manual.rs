//! A page of the manual as rustdoc. Links between files mean nothing there, so they are rewritten.

use std::fmt::Write;
use std::path::Path;
use std::{fs, io};

/// The text of a page, in which each link to a page leads to its module, and each picture is inlined.
pub fn page(path: &Path) -> io::Result<String> {
    let (text, mut page) = (fs::read_to_string(path)?, String::new());
    // Every other part is a listing.
    for (at, mut rest) in text.split_inclusive("```").enumerate() {
        while at % 2 == 0
            && let Some((before, after)) = rest.split_once("](")
            && let Some((target, after)) = after.split_once(')')
            && let Some((before, label)) = before.rsplit_once('[')
        {
            let (file, anchor) = target.split_at(target.find('#').unwrap_or(target.len()));
            let _ = match file.rsplit('/').next().and_then(|name| name.rsplit_once('.')) {
                None => write!(page, "{before}[{label}]({target})"),
                Some(("README", "md")) => write!(page, "{before}[{label}](crate::manual{anchor})"),
                Some((stem, "md")) => write!(
                    page,
                    "{before}[{label}](crate::manual::{}{anchor})",
                    stem.replace('-', "_")
                ),
                Some((_, "svg")) => {
                    let picture = percent_encoded(&fs::read(path.with_file_name(file))?);
                    write!(page, "{before}[{label}](data:image/svg+xml,{picture})")
                }
                // Other files of the repository are not part of the documentation.
                Some(_) => write!(page, "{before}{label}"),
            };
            rest = after;
        }
        page += rest;
    }
    Ok(page)
}

fn percent_encoded(bytes: &[u8]) -> String {
    let encoded = |&byte: &u8| match byte {
        b'.' | b',' | b'-' | b'=' | b'/' => char::from(byte).to_string(),
        _ if byte.is_ascii_alphanumeric() => char::from(byte).to_string(),
        _ => format!("%{byte:02X}"),
    };
    bytes.iter().map(encoded).collect()
}
