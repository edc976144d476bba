//! XML that is built or edited, and then written. Unlike `tree`, which is for reading large
//! documents, it keeps prefixes and the order of text and elements.

use std::fmt::Display;

use xml::escape::escape_str_attribute;
use xml::name::OwnedName;
use xml::namespace::{NS_XML_PREFIX, NS_XMLNS_PREFIX, Namespace};
use xml::reader::XmlEvent;

use super::writer::escaped;
use super::{encoding, tree};
use crate::finding::{Finding, Rule};

/// A prefix, which may be empty, and the namespace that it stands for.
pub type Binding<'a> = (&'a str, &'a str);

/// An element.
#[derive(Clone, Debug)]
pub struct Node {
    name: OwnedName,
    /// It is written with these, and with any other binding that its names need.
    declared: Vec<(String, String)>,
    attributes: Vec<(OwnedName, String)>,
    content: Vec<Child>,
}

#[derive(Clone, Debug)]
pub enum Child {
    Element(Node),
    Text(String),
}

impl Node {
    pub fn new((prefix, namespace): Binding, name: &str) -> Self {
        let name = OwnedName::qualified(name, namespace, Some(prefix).filter(|it| !it.is_empty()));
        Self { name, declared: Vec::new(), attributes: Vec::new(), content: Vec::new() }
    }

    pub fn value(binding: Binding, name: &str, value: impl Display) -> Self {
        Self { content: vec![Child::Text(value.to_string())], ..Self::new(binding, name) }
    }

    pub fn with(mut self, children: impl IntoIterator<Item = Self>) -> Self {
        self.content.extend(children.into_iter().map(Child::Element));
        self
    }

    pub fn push(&mut self, child: Self) {
        self.content.push(Child::Element(child));
    }

    pub fn push_text(&mut self, text: String) {
        self.content.push(Child::Text(text));
    }

    pub fn declaring(mut self, (prefix, namespace): Binding) -> Self {
        self.declared.push((prefix.into(), namespace.into()));
        self
    }

    /// Reads a document in any encoding, within the limits of `tree`. Comments are dropped.
    pub fn parse(bytes: Vec<u8>) -> Result<(Self, Vec<Finding>), Finding> {
        let (text, decoding) = encoding::decode_xml(bytes);
        Ok((Self::of_text(&text)?, decoding.findings(encoding::Encoding::Utf8)))
    }

    /// Likewise for a document that has been decoded.
    pub(super) fn of_text(text: &str) -> Result<Self, Finding> {
        tree::parse(text)?;
        let mut open: Vec<(Self, Namespace)> = Vec::new();
        for event in tree::parser().create_reader(text.as_bytes()).into_iter().map_while(Result::ok)
        {
            match event {
                XmlEvent::StartElement { name, attributes, namespace } => {
                    let declared = newly_bound(&namespace, open.last().map(|(_, outer)| outer));
                    let attributes = attributes.into_iter().map(|it| (it.name, it.value)).collect();
                    open.push((
                        Self { name, declared, attributes, content: Vec::new() },
                        namespace,
                    ));
                }
                XmlEvent::Characters(text) => {
                    if let Some((parent, _)) = open.last_mut() {
                        parent.content.push(Child::Text(text));
                    }
                }
                XmlEvent::EndElement { .. } => match (open.pop(), open.last_mut()) {
                    (Some((node, _)), Some((parent, _))) => {
                        parent.content.push(Child::Element(node));
                    }
                    (Some((root, _)), None) => return Ok(root),
                    (None, _) => break,
                },
                _ => {}
            }
        }
        Err(Rule::XmlMalformed.says("there is no whole element"))
    }

    pub fn name(&self) -> &str {
        &self.name.local_name
    }

    pub fn binding(&self) -> Binding<'_> {
        binding_of(&self.name)
    }

    pub fn attribute(&self, name: &str) -> Option<&str> {
        let found = self.attributes.iter().find(|(own, _)| own.local_name == name);
        found.map(|(_, value)| value.as_str())
    }

    /// The name and value of each that is in no namespace.
    pub fn plain_attributes(&self) -> impl Iterator<Item = (&str, &str)> {
        let plain = self.attributes.iter().filter(|(name, _)| name.prefix.is_none());
        plain.map(|(name, value)| (name.local_name.as_str(), value.as_str()))
    }

    pub fn set_attribute(&mut self, name: &str, value: impl Display) {
        match self.attributes.iter_mut().find(|(own, _)| own.local_name == name) {
            Some((_, own)) => *own = value.to_string(),
            None => self.attributes.push((OwnedName::local(name), value.to_string())),
        }
    }

    /// All text in it and below it, without blanks around it.
    pub fn text(&self) -> String {
        let mut text = String::new();
        self.collect_text(&mut text);
        text.trim().into()
    }

    fn collect_text(&self, text: &mut String) {
        for content in &self.content {
            match content {
                Child::Element(child) => child.collect_text(text),
                Child::Text(own) => text.push_str(own),
            }
        }
    }

    pub fn set_text(&mut self, value: impl Display) {
        self.content = vec![Child::Text(value.to_string())];
    }

    /// Its text and its elements, in their order.
    pub fn content(&self) -> impl Iterator<Item = &Child> {
        self.content.iter()
    }

    pub fn children(&self) -> impl Iterator<Item = &Self> {
        self.content.iter().filter_map(|content| match content {
            Child::Element(child) => Some(child),
            Child::Text(_) => None,
        })
    }

    pub fn children_mut(&mut self) -> impl Iterator<Item = &mut Self> {
        self.content.iter_mut().filter_map(|content| match content {
            Child::Element(child) => Some(child),
            Child::Text(_) => None,
        })
    }

    pub fn child(&self, name: &str) -> Option<&Self> {
        self.children().find(|child| child.name() == name)
    }

    /// The elements of this name at any depth below it, in document order.
    pub fn all_named(&self, name: &str) -> Vec<&Self> {
        let mut found = Vec::new();
        for child in self.children() {
            if child.name() == name {
                found.push(child);
            }
            found.extend(child.all_named(name));
        }
        found
    }

    /// Lets `keep` change each element below it, innermost first, and drops those that it denies.
    pub fn edit(&mut self, keep: &mut impl FnMut(&mut Self) -> bool) {
        self.content.retain_mut(|content| {
            let Child::Element(child) = content else { return true };
            child.edit(keep);
            keep(child)
        });
    }

    pub fn retain_children(&mut self, keep: impl Fn(&Self) -> bool) {
        self.content.retain(|content| !matches!(content, Child::Element(it) if !keep(it)));
    }

    /// Replaces the child of this one's name, or adds it where the schema's `order` has it.
    /// Children that `order` does not name count as the last.
    pub fn put(&mut self, child: Self, order: &[&str]) {
        let rank =
            |node: &Self| order.iter().position(|name| *name == node.name()).unwrap_or(order.len());
        self.retain_children(|old| old.name() != child.name());
        let is_later = |it: &Child| matches!(it, Child::Element(it) if rank(it) > rank(&child));
        let at = self.content.iter().position(is_later).unwrap_or(self.content.len());
        self.content.insert(at, Child::Element(child));
    }

    /// A document in UTF-8 with this root.
    pub fn to_document(&self) -> Vec<u8> {
        let mut text = String::from("<?xml version=\"1.0\" encoding=\"UTF-8\"?>\n");
        self.write(&mut text, &[("", "")], Some(0));
        (text + "\n").into_bytes()
    }

    /// Elements without text of their own are indented from `depth` on. With `None`, and in a
    /// subtitle's Text, every blank counts and is kept.
    pub(super) fn write(&self, text: &mut String, scope: &[Binding], depth: Option<usize>) {
        let name = self.name.borrow().to_repr();
        *text += &format!("<{name}");
        let mut scope = scope.to_vec();
        let declared = self.declared.iter().map(|(prefix, namespace)| (&**prefix, &**namespace));
        let prefixed =
            self.attributes.iter().map(|(name, _)| name).filter(|it| it.prefix.is_some());
        for (prefix, namespace) in declared.chain([self.binding()]).chain(prefixed.map(binding_of))
        {
            let bound = scope.iter().rev().find(|(known, _)| *known == prefix);
            if prefix != NS_XML_PREFIX && bound != Some(&(prefix, namespace)) {
                let colon = if prefix.is_empty() { "" } else { ":" };
                *text += &format!(" xmlns{colon}{prefix}=\"{}\"", in_attribute(namespace));
                scope.push((prefix, namespace));
            }
        }
        for (name, value) in &self.attributes {
            *text += &format!(" {}=\"{}\"", name.borrow().to_repr(), in_attribute(value));
        }
        if self.content.is_empty() {
            return text.push_str("/>");
        }
        text.push('>');
        match depth.filter(|_| self.holds_only_elements()) {
            Some(depth) => {
                for child in self.children() {
                    *text += &format!("\n{}", "  ".repeat(depth + 1));
                    child.write(text, &scope, Some(depth + 1));
                }
                *text += &format!("\n{}", "  ".repeat(depth));
            }
            None => {
                for content in &self.content {
                    match content {
                        Child::Element(child) => child.write(text, &scope, None),
                        Child::Text(own) => text.push_str(&escaped(own)),
                    }
                }
            }
        }
        *text += &format!("</{name}>");
    }

    fn holds_only_elements(&self) -> bool {
        let has_text = |it: &Child| matches!(it, Child::Text(it) if !it.trim_ascii().is_empty());
        self.name() != "Text"
            && self.children().next().is_some()
            && !self.content.iter().any(has_text)
    }
}

fn binding_of(name: &OwnedName) -> Binding<'_> {
    (name.prefix.as_deref().unwrap_or_default(), name.namespace.as_deref().unwrap_or_default())
}

/// A bare tab would be read back as a space.
fn in_attribute(value: &str) -> String {
    escape_str_attribute(value).replace('\t', "&#9;")
}

fn newly_bound(own: &Namespace, outer: Option<&Namespace>) -> Vec<(String, String)> {
    let mut bindings = Vec::new();
    for (prefix, namespace) in own {
        let is_built_in = [NS_XML_PREFIX, NS_XMLNS_PREFIX].contains(&prefix);
        if !is_built_in && outer.and_then(|outer| outer.get(prefix)) != Some(namespace) {
            bindings.push((prefix.into(), namespace.into()));
        }
    }
    bindings
}
