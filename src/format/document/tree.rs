//! XML as a compact tree, within limits.

use std::collections::HashMap;
use std::rc::Rc;

use xml::common::Position;
use xml::reader::{ParserConfig, XmlEvent};

use super::over_limit;
use crate::finding::{Finding, Rule};
use crate::value::{Rate, limits};

type Name = (String, Option<String>);

pub struct Element {
    name: Rc<Name>,
    attributes: Box<[(String, String)]>,
    text: Box<str>,
    pub children: Box<[Element]>,
    pub line: u32,
    /// How many bytes of its parent's text come before it.
    text_offset: u32,
}

impl Element {
    pub fn name(&self) -> &str {
        &self.name.0
    }

    pub fn namespace(&self) -> &str {
        self.name.1.as_deref().unwrap_or_default()
    }

    pub fn attribute(&self, name: &str) -> Option<&str> {
        self.attributes.iter().find(|(key, _)| key == name).map(|(_, value)| value.as_str())
    }

    /// The names of the attributes that are in no namespace.
    pub fn attribute_names(&self) -> impl Iterator<Item = &str> {
        self.attributes.iter().map(|(key, _)| key.as_str())
    }

    pub fn raw_text(&self) -> &str {
        &self.text
    }

    pub fn text(&self) -> &str {
        self.text.trim()
    }

    /// Each stretch of its text, with the child that follows it. Outside of a subtitle's Text,
    /// blanks that only stand between children are gone.
    pub fn content(&self) -> impl Iterator<Item = (&str, Option<&Element>)> {
        let mut start = 0;
        self.children.iter().map(Some).chain([None]).map(move |next| {
            let end = next.map_or(self.text.len(), |child| child.text_offset as usize);
            (self.text.get(std::mem::replace(&mut start, end)..end).unwrap_or_default(), next)
        })
    }

    /// The first child of this name, in any namespace.
    pub fn child(&self, name: &str) -> Option<&Element> {
        self.children.iter().find(|child| child.name() == name)
    }

    /// That child's text as a value.
    pub fn value<T: std::str::FromStr>(&self, name: &str) -> Option<T> {
        self.child(name)?.text().parse().ok()
    }

    /// Likewise for a rational.
    pub fn rate(&self, name: &str) -> Option<Rate> {
        Rate::of_text(self.child(name)?.text())
    }

    /// Visits every element below this one, in document order.
    pub fn walk<'a>(&'a self, visit: &mut impl FnMut(&'a Element)) {
        for child in &self.children {
            visit(child);
            child.walk(visit);
        }
    }
}

pub fn parser() -> ParserConfig {
    ParserConfig::new()
        .cdata_to_characters(true)
        .whitespace_to_characters(true)
        .allow_multiple_root_elements(false)
        .max_attributes(limits::XML_ATTRIBUTES)
}

pub fn parse(text: &str) -> Result<Element, Finding> {
    if text.trim().is_empty() {
        return Err(Rule::XmlMalformed.says("line 1, column 1: the file is empty"));
    }
    refuse_early(text)?;
    let mut reader = parser().create_reader(text.as_bytes());
    let mut names: HashMap<Name, Rc<Name>> = HashMap::new();
    let mut open: Vec<(Element, String, Vec<Element>)> = Vec::new();
    let mut root = None;
    loop {
        match reader.next().map_err(|error| malformed(&error))? {
            XmlEvent::StartElement { name, attributes, namespace } => {
                // The parser copies all namespaces in scope for every element.
                let scope = namespace.0.iter().map(|(prefix, uri)| 64 + prefix.len() + uri.len());
                if scope.sum::<usize>() > limits::XML_NAMESPACE_BYTES
                    || names.len() > limits::XML_NAMES
                {
                    return Err(Rule::LimitExceeded.says("too many namespaces or element names"));
                }
                if name.local_name.len() > limits::XML_NAME_BYTES {
                    return Err(over_limit("bytes in an element's name", limits::XML_NAME_BYTES));
                }
                let name = names
                    .entry((name.local_name, name.namespace))
                    .or_insert_with_key(|key| Rc::new(key.clone()));
                let plain =
                    attributes.into_iter().filter(|attribute| attribute.name.namespace.is_none());
                let element = Element {
                    name: Rc::clone(name),
                    attributes: plain
                        .map(|attribute| (attribute.name.local_name, attribute.value))
                        .collect(),
                    text: Box::default(),
                    children: Box::default(),
                    line: u32::try_from(reader.position().row + 1).unwrap_or(u32::MAX),
                    text_offset: open.last().map_or(0, |(_, text, _)| text.len() as u32),
                };
                open.push((element, String::new(), Vec::new()));
            }
            XmlEvent::Characters(characters) => {
                if let Some((_, text, _)) = open.last_mut() {
                    text.push_str(&characters);
                }
            }
            XmlEvent::EndElement { .. } => {
                let Some((element, text, children)) = open.pop() else { continue };
                let is_layout =
                    !children.is_empty() && text.trim().is_empty() && element.name() != "Text";
                let text = if is_layout { Box::default() } else { text.into() };
                let element = Element { text, children: children.into(), ..element };
                match open.last_mut() {
                    Some((_, _, siblings)) => siblings.push(element),
                    None => root = Some(element),
                }
            }
            XmlEvent::Doctype { .. } => return Err(doctype()),
            XmlEvent::EndDocument => {
                return root.ok_or_else(|| {
                    Rule::XmlMalformed.says("line 1, column 1: there is no element")
                });
            }
            _ => {}
        }
    }
}

fn doctype() -> Finding {
    Rule::XmlDoctype.says("has a DOCTYPE, which is refused")
}

fn malformed(error: &xml::reader::Error) -> Finding {
    let at = error.position();
    let shown = error.to_string();
    let cause = shown.strip_prefix(&at.to_string()).unwrap_or(&shown).trim();
    let cause: String = cause.chars().take(200).collect();
    Rule::XmlMalformed.says(format!("line {}, column {}: {cause}", at.row + 1, at.column + 1))
}

/// Counts tags at the speed of memory, so that an oversize document is refused before the parser
/// has spent seconds on it, and a DOCTYPE before its entities are expanded.
fn refuse_early(text: &str) -> Result<(), Finding> {
    let (mut nodes, mut assets, mut chunks, mut depth) = (0, 0, 0, 0_usize);
    let mut rest = text;
    while let Some((_, tag)) = rest.split_once('<') {
        let skip_to = |end: &str| tag.split_once(end).map_or("", |(_, after)| after);
        nodes += usize::from(!tag.starts_with('/'));
        rest = match tag.as_bytes() {
            [b'!', b'-', b'-', ..] => skip_to("-->"),
            [b'!', b'[', ..] => skip_to("]]>"),
            [b'!', b'D' | b'd', ..] => return Err(doctype()),
            [b'?', ..] => skip_to("?>"),
            [b'/', ..] => {
                depth = depth.saturating_sub(1);
                tag
            }
            _ => {
                let (inside, after) = split_tag(tag);
                let name = inside
                    .split(|c: char| c.is_ascii_whitespace() || c == '/')
                    .next()
                    .unwrap_or_default();
                let name = name.rsplit(':').next().unwrap_or_default();
                assets += usize::from(name == "Asset");
                chunks += usize::from(name == "Chunk");
                depth += usize::from(!inside.ends_with('/'));
                nodes += inside.matches('=').count();
                after
            }
        };
        for (count, what, limit) in [
            (nodes, "elements and attributes", limits::XML_NODES),
            (assets, "assets", limits::ASSETS),
            (chunks, "chunks", limits::CHUNKS),
            (depth, "levels of nesting", limits::XML_DEPTH),
        ] {
            if count > limit {
                return Err(over_limit(what, limit));
            }
        }
    }
    Ok(())
}

/// Splits at the `>` that ends a start tag; one inside an attribute value does not.
fn split_tag(tag: &str) -> (&str, &str) {
    let mut quote = None;
    let end = tag.bytes().position(|byte| {
        match (quote, byte) {
            (None, b'"' | b'\'') => quote = Some(byte),
            (Some(open), _) if open == byte => quote = None,
            _ => {}
        }
        quote.is_none() && byte == b'>'
    });
    end.map_or((tag, ""), |end| (&tag[..end], &tag[end + 1..]))
}
