//! YAML as a tree with lines. Scalars stay text, so the species `NO` is not `false`.

use crate::error::{Error, Place, quote};
use crate::limits;
use crate::source::Source;
use saphyr_parser::{Event, Parser};
use std::collections::{HashMap, HashSet};
use std::rc::Rc;

enum Content {
    Text(String),
    List(Vec<Node>),
    Map(Vec<(Node, Node)>),
}

/// An alias shares the content of its anchor.
#[derive(Clone)]
pub struct Node {
    content: Rc<Content>,
    pub place: Place,
}

struct Open {
    is_map: bool,
    anchor: usize,
    place: Place,
    items: Vec<Node>,
    size_before: usize,
}

pub fn parse(source: &Source) -> Result<Node, Error> {
    let (mut stack, mut anchors) = (Vec::<Open>::new(), HashMap::<usize, (Node, usize)>::new());
    let (mut root, mut size) = (None, 0);
    for event in Parser::new_from_str(&source.text) {
        let (event, span) = event.map_err(|cause| {
            source.line(cause.marker().line()).error(format!("malformed YAML: {}", cause.info()))
        })?;
        let (place, size_before) = (source.line(span.start.line()), size);
        let (node, anchor, size_before) = match event {
            Event::Scalar(text, _, anchor, _) => {
                size += 1 + text.len() / limits::NAME_LENGTH;
                (
                    Node { content: Rc::new(Content::Text(text.into_owned())), place },
                    anchor,
                    size_before,
                )
            }
            Event::Alias(anchor) => {
                let (node, own) = anchors
                    .get(&anchor)
                    .ok_or_else(|| place.error("this alias stands inside its own anchor"))?;
                size += own;
                (Node { place, ..node.clone() }, 0, size_before)
            }
            Event::SequenceStart(anchor, _) | Event::MappingStart(anchor, _) => {
                if stack.len() >= limits::DEPTH {
                    return Err(limits::exceeded(&place, "the nesting of YAML", limits::DEPTH));
                }
                size += 1;
                stack.push(Open {
                    is_map: matches!(event, Event::MappingStart(..)),
                    anchor,
                    place,
                    items: Vec::new(),
                    size_before,
                });
                continue;
            }
            Event::SequenceEnd | Event::MappingEnd => {
                let Some(Open { is_map, anchor, place, items, size_before }) = stack.pop() else {
                    continue;
                };
                let content = if is_map { map(items)? } else { Content::List(items) };
                (Node { content: Rc::new(content), place }, anchor, size_before)
            }
            _ => continue,
        };
        if size > limits::OPERATIONS {
            return Err(limits::exceeded(
                &node.place,
                "the number of YAML nodes, with aliases expanded,",
                limits::OPERATIONS,
            ));
        } else if anchor != 0 {
            anchors.insert(anchor, (node.clone(), size - size_before));
        }
        match stack.last_mut() {
            Some(open) => open.items.push(node),
            None if root.is_none() => root = Some(node),
            None if node.text().is_ok_and(str::is_empty) => {}
            None => return Err(node.place.error("the file holds a second YAML document")),
        }
    }
    root.ok_or_else(|| source.line(1).error("the file is empty"))
}

fn map(items: Vec<Node>) -> Result<Content, Error> {
    let mut keys = HashSet::new();
    for key in items.iter().step_by(2) {
        match key.text()? {
            "<<" => return Err(key.place.unsupported("YAML's merge key `<<`")),
            text if !keys.insert(text) => {
                return Err(key.place.error(format!("the key {} is used twice", quote(text))));
            }
            _ => {}
        }
    }
    let mut items = items.into_iter();
    let mut pairs: Vec<_> = std::iter::from_fn(|| items.next().zip(items.next())).collect();
    pairs.sort_by(|left, right| left.0.text().ok().cmp(&right.0.text().ok()));
    Ok(Content::Map(pairs))
}

impl Node {
    pub fn text(&self) -> Result<&str, Error> {
        match &*self.content {
            Content::Text(text) => Ok(text),
            _ => Err(self.place.error("expected a single value here")),
        }
    }

    pub fn list(&self) -> Result<&[Node], Error> {
        match &*self.content {
            Content::List(items) => Ok(items),
            _ => Err(self.place.error("expected a list here")),
        }
    }

    /// In the order of the alphabet.
    pub fn entries(&self) -> Result<impl ExactSizeIterator<Item = (&str, &Node)> + Clone, Error> {
        match &*self.content {
            Content::Map(pairs) => {
                Ok(pairs.iter().map(|(key, value)| (key.text().unwrap_or_default(), value)))
            }
            _ => Err(self.place.error("expected a mapping here")),
        }
    }

    pub fn get(&self, key: &str) -> Option<&Node> {
        let Content::Map(pairs) = &*self.content else { return None };
        pairs
            .binary_search_by(|pair| pair.0.text().unwrap_or_default().cmp(key))
            .ok()
            .map(|at| &pairs[at].1)
    }

    pub fn required(&self, key: &str) -> Result<&Node, Error> {
        self.get(key).ok_or_else(|| self.place.error(format!("this entry needs {}", quote(key))))
    }

    pub fn number(&self) -> Result<f64, Error> {
        let text = self.text()?;
        number(text)
            .ok_or_else(|| self.place.error(format!("{} is not a finite number", quote(text))))
    }

    pub fn numbers(&self) -> Result<Vec<f64>, Error> {
        self.list()?.iter().map(Node::number).collect()
    }

    pub fn number_or(&self, key: &str, default: f64) -> Result<f64, Error> {
        self.get(key).map_or(Ok(default), Node::number)
    }

    pub fn flag(&self, key: &str) -> Result<bool, Error> {
        let Some(node) = self.get(key) else { return Ok(false) };
        match node.text()?.to_lowercase().as_str() {
            "true" => Ok(true),
            "false" => Ok(false),
            _ => Err(node.place.error(format!("`{key}` must be true or false"))),
        }
    }

    /// A description or a note, with a line for each paragraph.
    pub fn prose(&self, key: &str) -> String {
        let text = self.get(key).and_then(|own| own.text().ok()).unwrap_or_default();
        text.split("\n\n").map(|paragraph| paragraph.replace('\n', " ") + "\n").collect()
    }
}

pub fn number(text: &str) -> Option<f64> {
    text.trim().parse().ok().filter(|value: &f64| value.is_finite())
}
