//! Prints the public API of `stiff`, `stiff-export` and `stiff-import`, a sorted line for each signature.
//!
//! It reads rustdoc's HTML, because the JSON that other tools read needs a nightly compiler.

use std::collections::BTreeSet;
use std::error::Error;
use std::path::Path;
use std::process::Command;
use std::{env, fs};

fn main() -> Result<(), Box<dyn Error>> {
    let root = Path::new(env!("CARGO_MANIFEST_DIR")).join("../..");
    let target = env::var_os("CARGO_TARGET_DIR").map_or(root.join("target"), Into::into);
    let mut lines = BTreeSet::new();
    for package in ["stiff", "stiff-export", "stiff-import"] {
        let module = package.replace('-', "_");
        let pages = target.join("doc").join(&module);
        // Pages of items that are gone would stay.
        fs::remove_dir_all(&pages).ok();
        let arguments = ["doc", "--quiet", "--no-deps", "--all-features", "--package", package];
        if !Command::new(env!("CARGO")).args(arguments).current_dir(&root).status()?.success() {
            return Err("cargo doc failed".into());
        }
        read_module(&pages, &module, &mut lines)?;
    }
    lines.iter().for_each(|line| println!("{line}"));
    Ok(())
}

fn read_module(
    folder: &Path,
    module: &str,
    lines: &mut BTreeSet<String>,
) -> Result<(), Box<dyn Error>> {
    for entry in fs::read_dir(folder)? {
        let path = entry?.path();
        let name = path.file_name().and_then(|name| name.to_str()).unwrap_or_default();
        if path.is_dir() {
            read_module(&path, &format!("{module}::{name}"), lines)?;
        } else if let [kind, item, "html"] = name.split('.').collect::<Vec<_>>()[..] {
            let page = fs::read_to_string(&path)?;
            if page.contains("http-equiv=\"refresh\"") {
                continue;
            }
            lines.insert(format!("{module}::{item}: {kind}"));
            // The prelude's items are listed where they are defined.
            if !module.ends_with("prelude") {
                lines.extend(
                    signatures(kind, &page).map(|line| format!("{module}::{item}: {line}")),
                );
            }
        }
    }
    Ok(())
}

/// The declaration, inherent items, and the heads of trait implementations.
fn signatures<'a>(kind: &str, page: &'a str) -> impl Iterator<Item = String> + 'a {
    let until = |page: &'a str, mark: &str| page.split(mark).next().unwrap_or_default();
    // These come from other crates, and change with them.
    let foreign = [
        "id=\"synthetic-implementations\"",
        "id=\"blanket-implementations\"",
        "id=\"implementors\"",
    ];
    let page = foreign.into_iter().fold(page, until);
    let own = ["id=\"deref-methods", "id=\"trait-implementations\"", "id=\"foreign-impls\""]
        .into_iter()
        .fold(page, until);
    let has_members = matches!(kind, "enum" | "trait");
    let declaration = between(own, "class=\"rust item-decl\">", "</pre>");
    // A member's own line says more than the whole body.
    let declaration =
        declaration.map(move |text| if has_members { until_brace(&text) } else { text });
    declaration.chain(between(page, "<h3 class=\"code-header\">", "</h3>")).chain(between(
        own,
        "<h4 class=\"code-header\">",
        "</h4>",
    ))
}

fn until_brace(text: &str) -> String {
    text.split('{').next().unwrap_or_default().trim().to_owned()
}

/// The plain text between each `start` and the next `end`.
fn between<'a>(page: &'a str, start: &'a str, end: &'a str) -> impl Iterator<Item = String> + 'a {
    page.split(start).skip(1).map(move |rest| {
        let html = rest.split(end).next().unwrap_or_default().replace("<div", " <div");
        let mut parts = html.split('<');
        let first = parts.next().unwrap_or_default();
        let text: String = [first]
            .into_iter()
            .chain(parts.filter_map(|part| Some(part.split_once('>')?.1)))
            .collect();
        let text = text
            .replace("&lt;", "<")
            .replace("&gt;", ">")
            .replace("&#39;", "'")
            .replace("&amp;", "&");
        let words: Vec<&str> = text.split_whitespace().filter(|&word| word != "ⓘ").collect();
        words.join(" ").replace("( ", "(").replace(", )", ")").trim_end_matches(',').to_owned()
    })
}
