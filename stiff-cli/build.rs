//! Puts the library's source into the program, so that it can build models with nothing published.
//!
//! The folder `library` holds links, which `cargo package` follows. They avoid the name `Cargo.toml`, since a
//! folder that holds one is left out of a package.

use std::fmt::Write;
use std::path::{Path, PathBuf};
use std::{env, fs, io};

fn main() -> io::Result<()> {
    let here = PathBuf::from(env::var_os("CARGO_MANIFEST_DIR").expect("cargo sets it"));
    // Where git cannot make links, the workspace is still beside us.
    let has_links = here.join("library/stiff").is_dir();
    let mut table = String::new();
    let mut add = |link: String, name: String| {
        let source =
            if has_links { here.join("library").join(link) } else { here.join("..").join(&name) };
        println!("cargo::rerun-if-changed={}", source.display());
        gather(&source, &name, &mut table)
    };
    add("stiff.lock".to_owned(), "Cargo.lock".to_owned())?;
    for package in ["stiff", "stiff-export", "stiff-macros", "stiff-runtime", "stiff-scalars"] {
        let folder = if package == "stiff" { "." } else { package };
        add(format!("{package}.toml"), format!("{folder}/Cargo.toml"))?;
        add(package.to_owned(), format!("{folder}/src"))?;
    }
    for package in ["stiff-runtime", "stiff-scalars"] {
        add(format!("{package}-build.rs"), format!("{package}/build.rs"))?;
    }
    let out = PathBuf::from(env::var_os("OUT_DIR").expect("cargo sets it"));
    fs::write(out.join("library.rs"), format!("&[{table}]"))
}

fn gather(source: &Path, name: &str, table: &mut String) -> io::Result<()> {
    if !source.is_dir() {
        return writeln!(table, "({name:?}, include_str!({source:?})),").map_err(io::Error::other);
    }
    let mut entries = fs::read_dir(source)?
        .map(|entry| Ok(entry?.file_name()))
        .collect::<io::Result<Vec<_>>>()?;
    entries.sort();
    for entry in entries {
        let path = source.join(&entry);
        if path.is_dir()
            || path.extension().is_some_and(|own| own == "rs" || own == "h" || own == "f90")
        {
            gather(&path, &format!("{name}/{}", entry.display()), table)?;
        }
    }
    Ok(())
}
