//! Writes XML in one fixed layout, so that equal values give equal bytes in every release.

use std::fmt::Display;

use super::Encoding;
use crate::value::UserText;

pub struct XmlWriter {
    text: String,
    open: Vec<&'static str>,
    encoding: Encoding,
}

impl XmlWriter {
    pub fn new(root: &'static str, namespace: &str, encoding: Encoding) -> Self {
        let text = format!(
            "<?xml version=\"1.0\" encoding=\"{encoding}\"?>\n<{root} xmlns=\"{namespace}\">\n"
        );
        Self { text, open: vec![root], encoding }
    }

    pub fn group(&mut self, name: &'static str, content: impl FnOnce(&mut Self)) {
        self.line(&["<", name, ">"]);
        self.open.push(name);
        content(self);
        self.close();
    }

    pub fn value(&mut self, name: &str, value: impl Display) {
        self.line(&["<", name, ">", &escaped(&value.to_string()), "</", name, ">"]);
    }

    pub fn optional(&mut self, name: &str, value: Option<impl Display>) {
        if let Some(value) = value {
            self.value(name, value);
        }
    }

    pub fn user_text<'a>(&mut self, name: &str, text: impl Into<Option<&'a UserText>>) {
        let Some(text) = text.into() else { return };
        let language =
            text.language().map(|code| format!(" language=\"{code}\"")).unwrap_or_default();
        self.line(&["<", name, &language, ">", &escaped(text.text()), "</", name, ">"]);
    }

    pub fn finish(mut self) -> Vec<u8> {
        self.close();
        self.encoding.encode(self.text)
    }

    fn close(&mut self) {
        if let Some(name) = self.open.pop() {
            self.line(&["</", name, ">"]);
        }
    }

    fn line(&mut self, parts: &[&str]) {
        self.text.extend(self.open.iter().map(|_| "  ").chain(parts.iter().copied()).chain(["\n"]));
    }
}

/// A bare carriage return would be read back as a line feed.
fn escaped(text: &str) -> String {
    xml::escape::escape_str_pcdata(text).replace('\r', "&#13;")
}
