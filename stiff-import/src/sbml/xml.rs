//! XML, within limits and with lines.

use crate::error::{Error, Place, quote};
use crate::limits;
use crate::source::Source;
use roxmltree::{Document, Node, ParsingOptions};

/// The parser follows at most this many references within one entity.
const NESTED_REFERENCES: usize = 256;

pub fn parse(source: &Source) -> Result<Document<'_>, Error> {
    check_entities(source)?;
    check_tags(source)?;
    // Only a strict reading forbids blank lines before the declaration.
    let text = source.text.trim_start();
    let skipped = source.place(source.text.len() - text.len()).line - 1;
    let options = ParsingOptions { allow_dtd: true, ..ParsingOptions::default() };
    Document::parse_with_options(text, options).map_err(|cause| {
        use roxmltree::Error::{NoRootNode, UnclosedRootNode, UnexpectedEndOfStream};
        let place = match cause {
            NoRootNode | UnclosedRootNode | UnexpectedEndOfStream => {
                source.place(source.text.trim_end().len())
            }
            _ => source.line(cause.pos().row as usize + skipped),
        };
        let cause: String =
            cause.to_string().chars().filter(|own| !own.is_control()).take(200).collect();
        place.error(format!("malformed XML: {cause}"))
    })
}

/// Bounds the text that entities could expand to, without expanding them.
fn check_entities(source: &Source) -> Result<(), Error> {
    let text = &source.text;
    let (Some(first), Some(last)) = (text.find("<!ENTITY"), text.rfind("<!ENTITY")) else {
        return Ok(());
    };
    let mut quote = None;
    let length =
        text[last..].find(|letter| is_end_of_tag(letter, &mut quote)).unwrap_or(text.len() - last);
    let (declarations, rest) = text[first..].split_at(last - first + length);
    let is_declared = |name: &&str| {
        !["#", "lt;", "gt;", "amp;", "quot;", "apos;"].iter().any(|own| name.starts_with(own))
    };
    let references = |text: &str| text.split('&').skip(1).filter(is_declared).count();
    let longest =
        declarations.len() * if references(declarations) > 0 { NESTED_REFERENCES } else { 1 };
    if longest.saturating_mul(references(rest) + references(declarations)) > limits::BYTES {
        return Err(limits::exceeded(
            &source.place(first),
            "the possible expansion of entities in bytes",
            limits::BYTES,
        ));
    }
    Ok(())
}

fn is_end_of_tag(letter: char, quote: &mut Option<char>) -> bool {
    match (*quote, letter) {
        (None, '"' | '\'') => *quote = Some(letter),
        (Some(open), _) if open == letter => *quote = None,
        _ => {}
    }
    quote.is_none() && letter == '>'
}

/// Bounds the depth of elements and the attributes of each, before the parser spends time on them.
fn check_tags(source: &Source) -> Result<(), Error> {
    let text = &source.text;
    let (mut at, mut depth) = (0, 0_usize);
    while let Some(start) = text[at..].find('<').map(|offset| at + offset) {
        let tag = &text[start..];
        let skipped = [("<!--", "-->"), ("<![CDATA[", "]]>"), ("<?", "?>"), ("<!", "!")];
        if let Some((_, end)) = skipped.iter().find(|own| tag.starts_with(own.0)) {
            at = start + tag.find(end).unwrap_or(tag.len());
            continue;
        }
        let (mut quote, mut attributes) = (None, 0);
        let length = tag.find(|letter| {
            attributes += usize::from(letter == '=' && quote.is_none());
            is_end_of_tag(letter, &mut quote)
        });
        let tag = &tag[..length.unwrap_or(tag.len())];
        depth = if tag.starts_with("</") {
            depth.saturating_sub(1)
        } else {
            depth + usize::from(!tag.ends_with('/'))
        };
        if depth > limits::ELEMENT_DEPTH {
            return Err(limits::exceeded(
                &source.place(start),
                "the nesting of elements",
                limits::ELEMENT_DEPTH,
            ));
        } else if attributes > limits::ATTRIBUTES {
            return Err(limits::exceeded(
                &source.place(start),
                "the number of attributes",
                limits::ATTRIBUTES,
            ));
        }
        at = start + tag.len();
    }
    Ok(())
}

#[derive(Clone, Copy)]
pub struct Element<'a> {
    pub node: Node<'a, 'a>,
    source: &'a Source,
    /// Of the parsed text in the source.
    offset: usize,
}

impl<'a> Element<'a> {
    pub fn root(tree: &'a Document<'a>, source: &'a Source) -> Self {
        Self {
            node: tree.root_element(),
            source,
            offset: source.text.len() - tree.input_text().len(),
        }
    }

    pub fn name(self) -> &'a str {
        self.node.tag_name().name()
    }

    pub fn namespace(self) -> &'a str {
        self.node.tag_name().namespace().unwrap_or_default()
    }

    pub fn place(self) -> Place {
        self.source.place(self.offset + self.node.range().start)
    }

    pub fn error(self, message: impl Into<String>) -> Error {
        self.place().error(message)
    }

    pub fn children(self) -> impl Iterator<Item = Element<'a>> + Clone {
        self.node.children().filter(Node::is_element).map(move |node| Self { node, ..self })
    }

    pub fn child(self, name: &str) -> Option<Self> {
        self.children().find(|child| child.name() == name && child.namespace() == self.namespace())
    }

    /// One with no prefix, or with that of the element.
    pub fn attribute(self, name: &str) -> Option<&'a str> {
        let is_own =
            |own: &roxmltree::Attribute| own.namespace().is_none_or(|uri| uri == self.namespace());
        self.node
            .attributes()
            .find(|own| own.name() == name && is_own(own))
            .map(|own| own.value().trim())
    }

    pub fn required(self, name: &str) -> Result<&'a str, Error> {
        self.attribute(name)
            .ok_or_else(|| self.error(format!("<{}> needs the attribute `{name}`", self.name())))
    }

    pub fn flag(self, name: &str, default: bool) -> Result<bool, Error> {
        match self.attribute(name) {
            None => Ok(default),
            Some("true" | "1") => Ok(true),
            Some("false" | "0") => Ok(false),
            Some(text) => {
                Err(self.error(format!("`{name}` must be true or false, not {}", quote(text))))
            }
        }
    }

    pub fn number(self, name: &str) -> Result<Option<f64>, Error> {
        self.attribute(name).map(|text| self.parse_number(text)).transpose()
    }

    pub fn parse_number(self, text: &str) -> Result<f64, Error> {
        text.trim().parse().map_err(|_| self.error(format!("{} is not a number", quote(text))))
    }

    /// The text directly in it, in pieces that its child elements separate.
    pub fn texts(self) -> Vec<String> {
        let mut texts = vec![String::new()];
        for node in self.node.children() {
            match texts.last_mut() {
                Some(last) if node.is_text() => *last += node.text().unwrap_or_default(),
                _ if node.is_element() => texts.push(String::new()),
                _ => {}
            }
        }
        texts
    }

    /// XHTML as plain text, with a line for each block.
    pub fn plain_text(self) -> String {
        const BLOCKS: [&str; 12] =
            ["p", "div", "br", "li", "tr", "pre", "h1", "h2", "h3", "h4", "dt", "title"];
        let mut text = String::new();
        for node in self.node.descendants() {
            let is_in = |names: [&str; 2]| {
                node.parent().is_some_and(|own| names.contains(&own.tag_name().name()))
            };
            let is_block = |node: Node| BLOCKS.contains(&node.tag_name().name());
            if is_block(node) || node.prev_sibling().is_some_and(is_block) {
                text += "\n";
            }
            if node.is_text() && !is_in(["style", "script"]) {
                text += &node.text().unwrap_or_default().replace('\n', " ");
            }
        }
        text
    }
}
