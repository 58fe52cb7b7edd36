//! From a file of any format to what is built, and what a run is told.

use crate::arguments::{Reactor, Source};
use crate::failure::{Failure, say};
use crate::rust_file;
use stiff_import::{Column, Imported, Importer, Reading, Template};

pub fn is_rust(source: &Source) -> bool {
    source.file.extension().is_some_and(|own| own.eq_ignore_ascii_case("rs"))
}

fn importer(source: &Source) -> Importer {
    let mut importer = source.rates.iter().fold(Importer::new(), Importer::rates);
    importer =
        source.set.iter().fold(importer, |importer, (name, value)| importer.set(name, *value));
    importer = source.phase.iter().fold(importer, |importer, name| importer.phase(name));
    importer = source.temperature.into_iter().fold(importer, Importer::temperature);
    importer = source.pressure.into_iter().fold(importer, Importer::pressure);
    importer =
        source.mole_fractions.iter().fold(importer, |importer, text| importer.mole_fractions(text));
    match source.reactor {
        Some(Reactor::Pressure) => importer.reactor(stiff_import::Reactor::Pressure),
        Some(Reactor::Volume) => importer.reactor(stiff_import::Reactor::Volume),
        None => importer,
    }
}

fn warn(imported: &Imported) {
    imported.warnings().iter().for_each(|warning| say(format_args!("warning: {warning}")));
}

fn refuse_import_options(source: &Source) -> Result<(), Failure> {
    let Source { rates, phase, reactor, temperature, pressure, mole_fractions, .. } = source;
    if rates.is_empty()
        && reactor.is_none()
        && temperature.or(*pressure).is_none()
        && phase.is_none()
        && mole_fractions.is_none()
    {
        return Ok(());
    }
    Err(Failure::Arguments("the options for KPP and Cantera do not go with a Rust file".to_owned()))
}

/// The model as a Rust source file.
pub fn text(source: &Source, name: Option<&str>) -> Result<String, Failure> {
    if is_rust(source) {
        refuse_import_options(source)?;
        if !source.set.is_empty() {
            return Err(Failure::Arguments(
                "--set does not rewrite a Rust file; edit the file".to_owned(),
            ));
        }
        return rust_file::printed(&source.file, name);
    }
    let imported = name.into_iter().fold(importer(source), Importer::name).read(&source.file)?;
    warn(&imported);
    warn_of_missing(&imported, "edit the struct");
    Ok(imported.text().to_owned())
}

fn warn_of_missing(imported: &Imported, other_way: &str) {
    let missing = &imported.template().missing;
    if !missing.is_empty() {
        say(format_args!(
            "warning: nothing gives a value to {}; use --set NAME=VALUE, or {other_way}",
            missing.join(", ")
        ));
    }
}

fn refuse_missing(source: &Source, template: &Template) -> Result<(), Failure> {
    if template.missing.is_empty() {
        return Ok(());
    }
    let (file, names) = (source.file.display(), template.missing.join(", "));
    Err(Failure::Run(format!(
        "{file}: nothing gives a value to {names}; use --set NAME=VALUE for each, or for KPP --rates FILE"
    )))
}

/// The model with its defaults, as Rust writes it.
pub fn expression(struct_name: &str, is_reduced: bool) -> String {
    let model = format!("<{struct_name} as Default>::default()");
    if is_reduced { format!("stiff::Model::reduced(&{model}).jumps(true)") } else { model }
}

/// A model as `stiff import` prints it.
pub struct Exported {
    pub text: String,
    pub struct_name: String,
    /// What `--set` gives that the text does not hold.
    pub values: Vec<(String, f64)>,
    pub has_fast_reactions: bool,
}

/// An FMU declares a value for every parameter, while a host may give those that the file leaves open.
pub fn exported(source: &Source, needs_values: bool) -> Result<Exported, Failure> {
    if is_rust(source) {
        refuse_import_options(source)?;
        let (text, struct_name) = rust_file::for_building(&source.file)?;
        return Ok(Exported {
            text,
            struct_name,
            values: source.set.clone(),
            has_fast_reactions: false,
        });
    }
    let imported = importer(source).read(&source.file)?;
    warn(&imported);
    if needs_values {
        refuse_missing(source, imported.template())?;
    }
    warn_of_missing(&imported, "set it from the host");
    Ok(Exported {
        text: imported.text().to_owned(),
        struct_name: stiff_import::struct_name(None, &source.file)?,
        values: Vec::new(),
        has_fast_reactions: imported.template().has_fast_reactions,
    })
}

/// With no columns, a run of a Rust file shows every variable and output.
pub fn template(source: &Source, columns: &[String]) -> Result<Template, Failure> {
    if is_rust(source) {
        refuse_import_options(source)?;
        let (text, struct_name) = rust_file::for_building(&source.file)?;
        let columns = labels(columns, |_| false)
            .into_iter()
            .map(|name| (name.clone(), Column::Value(Reading::Named(name))))
            .collect();
        return Ok(Template {
            text,
            struct_name,
            values: source.set.clone(),
            columns,
            ..Template::default()
        });
    }
    let read = |labels: &[String]| {
        labels
            .iter()
            .fold(importer(source), |importer, label| importer.output(label))
            .read(&source.file)
    };
    let imported = match read(&labels(columns, |_| false)) {
        Err(error) if error.is_in_options() => {
            let known = read(&[])?.template().columns.clone();
            read(&labels(columns, |name| known.iter().any(|own| own.0 == name)))?
        }
        other => other?,
    };
    warn(&imported);
    refuse_missing(source, imported.template())?;
    Ok(imported.template().clone())
}

/// Splits lists at their commas, but for those within a known name such as `C4H71,2-3`.
fn labels(lists: &[String], is_known: impl Fn(&str) -> bool) -> Vec<String> {
    let mut labels = Vec::new();
    for list in lists {
        let mut parts = &list.split(',').map(str::trim).collect::<Vec<_>>()[..];
        while !parts.is_empty() {
            let count = (2..=parts.len())
                .rev()
                .find(|&count| is_known(&parts[..count].join(",")))
                .unwrap_or(1);
            labels.push(parts[..count].join(","));
            parts = &parts[count..];
        }
    }
    labels
}
