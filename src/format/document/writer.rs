//! Writes XML in one fixed layout, so that equal values give equal bytes in every release.

use std::fmt::Display;

use super::{Encoding, Node};
use crate::value::UserText;

/// A name, and a value that needs no escaping.
type Attribute<'a> = (&'a str, &'a str);

#[derive(Clone)]
pub struct XmlWriter {
    text: String,
    open: Vec<&'static str>,
    children_of_root: usize,
    encoding: Encoding,
}

impl XmlWriter {
    pub fn new(root: &'static str, namespace: &str, encoding: Encoding) -> Self {
        let namespace = xml::escape::escape_str_attribute(namespace);
        let text = format!(
            "<?xml version=\"1.0\" encoding=\"{encoding}\"?>\n<{root} xmlns=\"{namespace}\">\n"
        );
        Self { text, open: vec![root], children_of_root: 0, encoding }
    }

    pub fn group(&mut self, name: &'static str, content: impl FnOnce(&mut Self)) {
        self.group_with(name, None, content);
    }

    pub fn group_with(
        &mut self,
        name: &'static str,
        attribute: Option<Attribute>,
        content: impl FnOnce(&mut Self),
    ) {
        self.start(name, attribute, &[">"]);
        self.open.push(name);
        content(self);
        self.close();
    }

    pub fn empty(&mut self, name: &str, attribute: Attribute) {
        self.start(name, Some(attribute), &["/>"]);
    }

    pub fn value(&mut self, name: &str, value: impl Display) {
        self.start(name, None, &[">", &escaped(&value.to_string()), "</", name, ">"]);
    }

    pub fn optional(&mut self, name: &str, value: Option<impl Display>) {
        if let Some(value) = value {
            self.value(name, value);
        }
    }

    pub fn user_text<'a>(&mut self, name: &str, text: impl Into<Option<&'a UserText>>) {
        let Some(text) = text.into() else { return };
        let language = text.language().map(|code| ("language", code));
        self.start(name, language, &[">", &escaped(text.text()), "</", name, ">"]);
    }

    /// `namespace` is that of the root.
    pub fn node(&mut self, node: &Node, namespace: &str) {
        let mut text = String::new();
        node.write(&mut text, &[("", namespace)], Some(self.open.len()));
        self.children_of_root += usize::from(self.open.len() == 1);
        self.line([text.as_str()]);
    }

    pub fn children_of_root(&self) -> usize {
        self.children_of_root
    }

    pub fn finish(self) -> Vec<u8> {
        self.encoding.encode(self.into_text())
    }

    pub fn into_text(mut self) -> String {
        self.close();
        self.text
    }

    /// `rest` follows the name and the attribute on their line.
    fn start(&mut self, name: &str, attribute: Option<Attribute>, rest: &[&str]) {
        self.children_of_root += usize::from(self.open.len() == 1);
        let attribute = attribute.map(|(key, value)| [" ", key, "=\"", value, "\""]);
        self.line(
            ["<", name]
                .into_iter()
                .chain(attribute.into_iter().flatten())
                .chain(rest.iter().copied()),
        );
    }

    fn close(&mut self) {
        if let Some(name) = self.open.pop() {
            self.line(["</", name, ">"]);
        }
    }

    fn line<'a>(&mut self, parts: impl IntoIterator<Item = &'a str>) {
        self.text.extend(self.open.iter().map(|_| "  ").chain(parts).chain(["\n"]));
    }
}

/// A bare carriage return would be read back as a line feed.
pub fn escaped(text: &str) -> String {
    xml::escape::escape_str_pcdata(text).replace('\r', "&#13;")
}
