//! A phase, with the species and reactions that it takes from its own file and from others.

use super::elements;
use super::units::Units;
use super::yaml::{self, Node};
use crate::draft::Draft;
use crate::error::{Error, Place, quote};
use crate::limits;
use std::collections::{BTreeMap, HashMap, HashSet};
use std::path::PathBuf;

/// A mapping, and the units in it.
#[derive(Clone)]
pub struct Entry {
    pub node: Node,
    pub units: Units,
}

pub struct Species {
    pub name: String,
    pub entry: Entry,
    /// By the element's symbol in upper case.
    pub atoms: BTreeMap<String, f64>,
    pub weight: f64,
}

pub struct Phase {
    pub entry: Entry,
    pub species: Vec<Species>,
    /// Each with whether to pass over it if one of its species is not in the phase.
    pub reactions: Vec<(Entry, bool)>,
    numbers: HashMap<String, usize>,
    /// By the name in lower case, unless two share it.
    numbers_in_any_case: HashMap<String, Option<usize>>,
}

impl Phase {
    pub fn find(&self, name: &str) -> Option<usize> {
        self.numbers
            .get(name)
            .copied()
            .or_else(|| *self.numbers_in_any_case.get(&name.to_lowercase())?)
    }
}

/// By their symbols in upper case.
struct Elements {
    /// Those that the files define.
    weights: HashMap<String, f64>,
    /// Those of the phase, if it lists them.
    listed: Option<HashSet<String>>,
}

struct Reader<'a> {
    root: &'a Node,
    draft: &'a mut Draft,
    files: HashMap<String, Node>,
    /// The entries of all the sections that were opened.
    entries: usize,
}

pub fn read(root: &Node, name: Option<&str>, draft: &mut Draft) -> Result<Phase, Error> {
    let phases = root.get("phases").ok_or_else(|| {
        root.place.error("the file has no `phases`, so it is no Cantera mechanism")
    })?;
    let (units, list) = Units::SI.within(root)?.of_list(phases)?;
    let name_of = |node: &Node| {
        node.get("name").and_then(|own| own.text().ok()).unwrap_or_default().to_owned()
    };
    let Some(node) = list.iter().find(|own| name.is_none_or(|name| name_of(own) == name)) else {
        let names: Vec<_> = list.iter().take(20).map(|own| quote(&name_of(own))).collect();
        return Err(phases.place.error(format!(
            "there is no phase {}; the file has [{}]",
            quote(name.unwrap_or_default()),
            names.join(", ")
        )));
    };
    let thermo = node.required("thermo")?;
    if thermo.text()? != "ideal-gas" {
        return Err(thermo.place.unsupported(format!(
            "the phase type {}; only `ideal-gas` is",
            quote(thermo.text()?)
        )));
    }
    draft.doc = format!("{}{}", root.prose("description"), node.prose("note"));
    let mut reader = Reader { root, draft, files: HashMap::new(), entries: 0 };
    let (species, reactions) = (reader.species(node)?, reader.reactions(node)?);
    let (mut numbers, mut numbers_in_any_case) = (HashMap::new(), HashMap::new());
    for (at, own) in species.iter().enumerate() {
        if numbers.insert(own.name.clone(), at).is_some() {
            return Err(own
                .entry
                .node
                .place
                .error(format!("the species {} is in the phase twice", quote(&own.name))));
        }
        numbers_in_any_case
            .entry(own.name.to_lowercase())
            .and_modify(|known| *known = None)
            .or_insert(Some(at));
    }
    if species.is_empty() {
        return Err(node.place.error("the phase has no species"));
    }
    let entry = Entry { node: node.clone(), units: units.within(node)? };
    Ok(Phase { entry, species, reactions, numbers, numbers_in_any_case })
}

/// A section's name, such as `species` or `other.yaml/species`, and what to take from it.
type Selection<'a> = (&'a str, &'a Node);

/// The items of a list that each map one section to a choice from it.
fn selections(node: &Node) -> Result<Vec<Selection<'_>>, Error> {
    Ok(node
        .list()?
        .iter()
        .map(Node::entries)
        .collect::<Result<Vec<_>, _>>()?
        .into_iter()
        .flatten()
        .collect())
}

fn has_sections(node: &Node) -> bool {
    node.list().is_ok_and(|list| list.first().is_some_and(|first| first.entries().is_ok()))
}

impl Reader<'_> {
    fn section(&mut self, name: &str, place: &Place) -> Result<Vec<Entry>, Error> {
        let (root, section) = match name.rsplit_once('/') {
            Some((file, section)) => (self.file(file, place)?, section),
            None => (self.root.clone(), name),
        };
        let list = root
            .get(section)
            .ok_or_else(|| place.error(format!("there is no section {}", quote(name))))?;
        let (units, list) = Units::SI.within(&root)?.of_list(list)?;
        // One section may be named many times.
        self.entries += list.len();
        if self.entries > limits::FORMULA_OPERATIONS {
            return Err(limits::exceeded(
                place,
                "the number of species and reactions",
                limits::FORMULA_OPERATIONS,
            ));
        }
        list.iter()
            .map(|node| Ok(Entry { node: node.clone(), units: units.within(node)? }))
            .collect()
    }

    fn file(&mut self, name: &str, place: &Place) -> Result<Node, Error> {
        if !self.files.contains_key(name) {
            let folders: Vec<PathBuf> = std::env::var_os("CANTERA_DATA")
                .map_or(Vec::new(), |own| std::env::split_paths(&own).collect());
            let missing = || {
                place.error(format!(
                    "cannot find {} beside this file or in CANTERA_DATA",
                    quote(name)
                ))
            };
            let path = self.draft.files.find(name, place, &folders)?.ok_or_else(missing)?;
            self.files.insert(name.to_owned(), yaml::parse(&self.draft.files.open(&path, place)?)?);
        }
        Ok(self.files[name].clone())
    }

    /// The entries of a section that a list names by `key`, or all of them.
    fn chosen(&mut self, (section, choice): Selection, key: &str) -> Result<Vec<Entry>, Error> {
        let entries = self.section(section, &choice.place)?;
        if choice.text().is_ok_and(|text| text == "all") {
            return Ok(entries);
        }
        let mut by_name = HashMap::new();
        for entry in &entries {
            let name = entry.node.required(key)?.text()?;
            if by_name.insert(name, entry).is_some() {
                return Err(entry.node.place.error(format!("{} is defined twice", quote(name))));
            }
        }
        let find = |name: &Node| match by_name.get(name.text()?) {
            Some(&entry) => Ok(entry.clone()),
            None => Err(name.place.error(format!(
                "{} is not in the section {}",
                quote(name.text()?),
                quote(section)
            ))),
        };
        choice.list()?.iter().map(find).collect()
    }

    fn elements(&mut self, phase: &Node) -> Result<Elements, Error> {
        let mut defined = if self.root.get("elements").is_some() {
            self.section("elements", &phase.place)?
        } else {
            Vec::new()
        };
        let mut listed = None;
        if let Some(node) = phase.get("elements") {
            let mut symbols = HashSet::new();
            for (section, choice) in
                if has_sections(node) { selections(node)? } else { vec![("default", node)] }
            {
                if section != "default" {
                    defined.extend(self.chosen((section, choice), "symbol")?);
                }
                for symbol in choice.list()? {
                    symbols.insert(symbol.text()?.to_uppercase());
                }
            }
            listed = Some(symbols);
        }
        let weight = |own: &Entry| {
            Ok((
                own.node.required("symbol")?.text()?.to_uppercase(),
                own.node.required("atomic-weight")?.number()?,
            ))
        };
        Ok(Elements { weights: defined.iter().map(weight).collect::<Result<_, Error>>()?, listed })
    }

    fn species(&mut self, phase: &Node) -> Result<Vec<Species>, Error> {
        let entries = match phase.get("species") {
            None => self.section("species", &phase.place)?,
            Some(node) if !has_sections(node) => self.chosen(("species", node), "name")?,
            Some(node) => selections(node)?
                .into_iter()
                .map(|own| self.chosen(own, "name"))
                .collect::<Result<Vec<_>, _>>()?
                .concat(),
        };
        let Elements { weights, listed } = self.elements(phase)?;
        let skips = phase.flag("skip-undeclared-elements")?;
        let mut species = Vec::new();
        'species: for entry in entries {
            let name = entry.node.required("name")?.text()?.to_owned();
            let (mut atoms, mut weight) = (BTreeMap::new(), 0.0);
            for (symbol, count) in entry.node.required("composition")?.entries()? {
                let key = symbol.to_uppercase();
                if listed.as_ref().is_some_and(|listed| !listed.contains(&key)) {
                    if skips {
                        continue 'species;
                    }
                    return Err(count
                        .place
                        .error(format!("the element {} is not in the phase", quote(symbol))));
                }
                let unknown = || {
                    count.place.error(format!("the element {} has no atomic weight", quote(symbol)))
                };
                weight += count.number()?
                    * weights
                        .get(&key)
                        .copied()
                        .or(elements::weight(symbol))
                        .ok_or_else(unknown)?;
                *atoms.entry(key).or_default() += count.number()?;
            }
            if !(weight > 0.0 && weight.is_finite()) {
                return Err(entry
                    .node
                    .place
                    .error(format!("the species {} has no positive mass", quote(&name))));
            } else if name.len() > limits::NAME_LENGTH {
                return Err(limits::exceeded(
                    &entry.node.place,
                    "the length of this name",
                    limits::NAME_LENGTH,
                ));
            }
            species.push(Species { name, entry, atoms, weight });
        }
        Ok(species)
    }

    fn reactions(&mut self, phase: &Node) -> Result<Vec<(Entry, bool)>, Error> {
        let choice = phase.get("reactions");
        match phase.get("kinetics").map(|node| Ok((node, node.text()?))).transpose()? {
            Some((_, "gas" | "bulk")) => {}
            Some((node, name)) if name != "none" => {
                return Err(node.place.unsupported(format!("the kinetics {}", quote(name))));
            }
            _ if choice.is_some_and(|own| own.text().ok() != Some("none")) => {
                return Err(phase.place.error("the phase has `reactions` but no `kinetics`"));
            }
            _ => {
                self.draft.warn(&phase.place, "the phase has no `kinetics`, so nothing reacts");
                return Ok(Vec::new());
            }
        }
        let mut sections = Vec::new();
        match choice {
            None => sections.push(("reactions", "all", phase)),
            Some(node) if node.text().is_ok() => sections.push(("reactions", node.text()?, node)),
            Some(node) => {
                for item in node.list()? {
                    if let Ok(section) = item.text() {
                        sections.push((section, "all", item));
                        continue;
                    }
                    for (section, rule) in item.entries()? {
                        sections.push((section, rule.text()?, rule));
                    }
                }
            }
        }
        let mut reactions = Vec::new();
        for (section, rule, node) in sections {
            match rule {
                "none" => {}
                "all" | "declared-species" => {
                    reactions.extend(
                        self.section(section, &node.place)?
                            .into_iter()
                            .map(|entry| (entry, rule != "all")),
                    );
                }
                _ => {
                    return Err(node.place.error(format!(
                        "expected `all`, `declared-species` or `none`, found {}",
                        quote(rule)
                    )));
                }
            }
        }
        Ok(reactions)
    }
}
