//! `stiff export`: builds the model as a library, and writes it with its interfaces or as an FMU.

use crate::arguments::Export;
use crate::cache::{MODEL_FILE, Package, hash};
use crate::failure::{Failure, say};
use crate::model::{self, Exported};
use std::env::consts::{ARCH, DLL_PREFIX, DLL_SUFFIX, OS};
use std::fs;
use std::io::{self, Cursor, Write};
use std::path::Path;
use std::process::Command;
use zip::write::{SimpleFileOptions, ZipWriter};

/// As the crate stiff-export allows.
const LONGEST_NAME: usize = 32;
/// Libraries of Rust and of the system, which one with the same name would hide.
const TAKEN: &str =
    "alloc c core crate dl m pthread rt self std stiff stiff_export super test util";

pub fn export(options: &Export) -> Result<(), Failure> {
    let exported = model::exported(&options.source, options.fmu.is_some())?;
    let name = library_name(options)?;
    let package = Package::new(sources(&exported, &name, options), Some(&name), !options.debug)?;
    let file = options.source.file.display().to_string();
    package.build(&file)?;

    let scratch = tempfile::tempdir().map_err(Failure::at(&std::env::temp_dir()))?;
    let program = package.program();
    let output =
        Command::new(&program).arg(scratch.path()).output().map_err(Failure::at(&program))?;
    if !output.status.success() {
        let message = format!("{file}: {}", String::from_utf8_lossy(&output.stderr).trim_end());
        let is_in_arguments = output.status.code() == Some(2);
        return Err(if is_in_arguments {
            Failure::Arguments(message)
        } else {
            Failure::Run(message)
        });
    }
    let written = match (&options.c, &options.fmu) {
        (Some(folder), _) => {
            let copied = copy_files(scratch.path(), folder)
                .and_then(|()| copy_files(&package.libraries(), folder));
            copied.map_err(Failure::at(folder))?;
            format!("{name}.h, {name}.f90 and the libraries to {}", folder.display())
        }
        (_, Some(path)) => {
            let archive = archive(&name, scratch.path(), &package.libraries());
            archive.and_then(|bytes| replace(path, &bytes)).map_err(Failure::at(path))?;
            path.display().to_string()
        }
        (None, None) => return Ok(()),
    };
    say(format_args!("wrote {written}"));
    Ok(())
}

fn library_name(options: &Export) -> Result<String, Failure> {
    let is_fit = |name: &str| {
        name.len() <= LONGEST_NAME
            && name.starts_with(|first: char| first.is_ascii_alphabetic())
            && name.chars().all(|letter| letter.is_ascii_alphanumeric() || letter == '_')
            && !TAKEN.split(' ').any(|own| own == name)
    };
    if let Some(name) = &options.name {
        return Some(name.clone()).filter(|name| is_fit(name)).ok_or(Failure::Arguments(format!(
            "`{name}` cannot name a library: that takes up to {LONGEST_NAME} letters, digits and underscores, a \
             letter first, and no name of a system library"
        )));
    }
    let stem = options.source.file.file_stem().unwrap_or_default().to_string_lossy().to_lowercase();
    let words =
        stem.split(|letter: char| !letter.is_ascii_alphanumeric()).filter(|word| !word.is_empty());
    let cut = |name: String| name.chars().take(LONGEST_NAME).collect::<String>();
    let name = cut(Vec::from_iter(words).join("_"));
    Ok(if is_fit(&name) { name } else { cut(format!("model_{name}")) })
}

fn sources(exported: &Exported, name: &str, options: &Export) -> Vec<(&'static str, String)> {
    let Export { solving, input, .. } = options;
    let model =
        model::expression(&exported.struct_name, solving.reduced || exported.has_fast_reactions);
    let mut solver = format!("stiff::Solver::new().method(stiff::{:?})", solving.method);
    for (option, value) in [("rtol", solving.rtol), ("atol", solving.atol)] {
        solver.extend(value.map(|value| format!(".{option}({value:?})")));
    }
    let subject = format!(
        "stiff_export::__private::Subject::new({model}, {solver}).with(&{:?})",
        exported.values
    );
    let write = if options.fmu.is_some() {
        let (token, tolerance) = (
            hash([&exported.text, &subject].into_iter().chain(input).map(String::as_str)),
            solving.rtol,
        );
        format!(
            "let text = stiff_export::__fmi!(
                stiff_export::__private::Settings {{ identifier: {name:?}, token: {token:?}, inputs: &{input:?}, tolerance: {tolerance:?} }},
                {subject}.unwrap()
            ).description()?;
            Ok(std::fs::write(__folder.join(\"modelDescription.xml\"), text))"
        )
    } else {
        format!("Ok(stiff_export::__c!({name:?}, {subject}.unwrap()).write_interfaces(__folder))")
    };
    // The struct may be private to its file. The outer error is one in the arguments.
    let entry = format!(
        "pub fn __write(__folder: &std::path::Path) -> std::result::Result<std::io::Result<()>, String> {{
            {subject}.map_err(|__name| format!(\"the model has no parameter or variable `{{__name}}`\"))?;
            {write}
        }}"
    );
    let main = format!(
        "fn main() {{
            let folder = std::path::PathBuf::from(std::env::args_os().nth(1).unwrap());
            let thread = std::thread::Builder::new().stack_size(512 << 20).spawn(move || r#{name}::__write(&folder));
            let (status, message) = match thread.unwrap().join().unwrap() {{
                Ok(Ok(())) => return,
                Ok(Err(cause)) => (1, cause.to_string()),
                Err(message) => (2, message),
            }};
            eprintln!(\"{{message}}\");
            std::process::exit(status)
        }}"
    );
    let mut files = vec![
        (MODEL_FILE, format!("{}\n{entry}\n", exported.text)),
        (
            "lib.rs",
            format!(
                "#![allow(warnings)]\n#[path = {MODEL_FILE:?}]\nmod model;\npub use model::__write;\n"
            ),
        ),
        ("main.rs", main),
    ];
    if cfg!(target_os = "macos") {
        // A library there records its own path, which would be the one in the cache.
        let instruction =
            format!("cargo::rustc-link-arg-cdylib=-Wl,-install_name,@rpath/lib{name}.dylib");
        files.push(("build.rs", format!("fn main() {{ println!({instruction:?}) }}")));
    }
    files
}

/// The old file stays whole until the new one is, also for a program that has it loaded.
fn replace(path: &Path, bytes: &[u8]) -> io::Result<()> {
    path.parent().map_or(Ok(()), fs::create_dir_all)?;
    let mut partial = path.as_os_str().to_owned();
    partial.push(format!(".{}.part", std::process::id()));
    let outcome = fs::write(&partial, bytes).and_then(|()| fs::rename(&partial, path));
    outcome.inspect_err(|_| _ = fs::remove_file(&partial))
}

fn copy_files(from: &Path, to: &Path) -> io::Result<()> {
    fs::read_dir(from)?.try_for_each(|entry| {
        let entry = entry?;
        replace(&to.join(entry.file_name()), &fs::read(entry.path())?)
    })
}

fn archive(name: &str, description: &Path, libraries: &Path) -> io::Result<Vec<u8>> {
    let system = if OS == "macos" { "darwin" } else { OS };
    let files = [
        ("modelDescription.xml".to_owned(), description.join("modelDescription.xml")),
        (
            format!("binaries/{ARCH}-{system}/{name}{DLL_SUFFIX}"),
            libraries.join(format!("{DLL_PREFIX}{name}{DLL_SUFFIX}")),
        ),
    ];
    let mut archive = ZipWriter::new(Cursor::new(Vec::new()));
    for (entry, source) in files {
        archive.start_file(entry, SimpleFileOptions::default())?;
        archive.write_all(&fs::read(source)?)?;
    }
    Ok(archive.finish()?.into_inner())
}
