//! Canonical XML 1.0 (W3C, 15 March 2001) of the parts of a document that a signature covers.
//!
//! It comes from the parser that gives the document's values, so what is checked is what is read.
//! It also keeps to our limits: `xml-sec` stops at 100,000 nodes, which a PKL with 5,000 subtitle
//! images can have.

use std::collections::BTreeMap;

use xml::attribute::OwnedAttribute;
use xml::name::OwnedName;
use xml::namespace::{NS_XML_PREFIX, NS_XMLNS_PREFIX, Namespace};
use xml::reader::XmlEvent;

use super::tree;

/// A part of a document. An element is named by its path: its position among the root's child
/// elements, then among that child's, and so on.
#[derive(Clone, Copy)]
pub enum Part<'a> {
    /// The whole document without comments, and without this element.
    AllBut(&'a [usize]),
    Element {
        path: &'a [usize],
        with_comments: bool,
    },
}

/// An element whose end has not been read yet.
struct OpenElement {
    namespaces: Namespace,
    /// Its own `xml:lang` and the like, which the elements in it inherit.
    xml_attributes: Vec<OwnedAttribute>,
    children: usize,
}

/// Where the parser is.
#[derive(Default)]
struct Place {
    open: Vec<OpenElement>,
    /// Of the innermost open element.
    path: Vec<usize>,
    is_after_root: bool,
}

/// `None` for text that is not well-formed. It must have passed the limits of [`tree::parse`].
pub fn of(text: &str, parts: &[Part]) -> Option<Vec<String>> {
    let mut outputs = vec![String::new(); parts.len()];
    let mut place = Place::default();
    for event in tree::parser().ignore_comments(false).create_reader(text.as_bytes()) {
        let event = event.ok()?;
        if let XmlEvent::StartElement { attributes, namespace, .. } = &event {
            place.enter(attributes, namespace);
        }
        for (part, output) in parts.iter().zip(&mut outputs) {
            if part.holds(&place) {
                part.write(&event, &place, output);
            }
        }
        if let XmlEvent::EndElement { .. } = event {
            place.leave();
        }
    }
    Some(outputs)
}

impl Place {
    fn enter(&mut self, attributes: &[OwnedAttribute], namespaces: &Namespace) {
        if let Some(parent) = self.open.last_mut() {
            self.path.push(parent.children);
            parent.children += 1;
        }
        let xml_attributes = attributes.iter().filter(|it| is_inherited(it)).cloned().collect();
        self.open.push(OpenElement { namespaces: namespaces.clone(), xml_attributes, children: 0 });
    }

    fn leave(&mut self) {
        self.open.pop();
        self.path.pop();
        self.is_after_root = self.open.is_empty();
    }
}

impl Part<'_> {
    fn holds(self, place: &Place) -> bool {
        match self {
            Self::AllBut(path) => !place.path.starts_with(path),
            Self::Element { path, .. } => !place.open.is_empty() && place.path.starts_with(path),
        }
    }

    fn write(self, event: &XmlEvent, place: &Place, output: &mut String) {
        match event {
            XmlEvent::StartElement { name, attributes, .. } => {
                let is_outermost = matches!(self, Self::Element { path, .. } if place.path == path);
                write_start_tag(name, attributes, &place.open, is_outermost, output);
            }
            XmlEvent::EndElement { name } => {
                output.push_str("</");
                write_name(name, output);
                output.push('>');
            }
            XmlEvent::Characters(text) if !place.open.is_empty() => {
                write_escaped(text, &['&', '<', '>', '\r'], output);
            }
            XmlEvent::Comment(text) if let Self::Element { with_comments: true, .. } = self => {
                output.extend(["<!--", text, "-->"]);
            }
            XmlEvent::ProcessingInstruction { name, data } => {
                let data = data.as_deref().unwrap_or_default();
                let data = data.trim_start_matches(xml::common::is_whitespace_char);
                let is_before_root = place.open.is_empty() && !place.is_after_root;
                output.push_str(if place.is_after_root { "\n<?" } else { "<?" });
                output.extend([name.as_str(), if data.is_empty() { "" } else { " " }, data]);
                output.push_str(if is_before_root { "?>\n" } else { "?>" });
            }
            _ => {}
        }
    }
}

/// The outermost element of a part shows all that it inherits. Any other shows what it changes.
fn write_start_tag(
    name: &OwnedName,
    attributes: &[OwnedAttribute],
    open: &[OpenElement],
    is_outermost: bool,
    output: &mut String,
) {
    let Some((own, ancestors)) = open.split_last() else { return };
    let parent = ancestors.last().filter(|_| !is_outermost);
    output.push('<');
    write_name(name, output);
    // They come in order of prefix, with the default namespace first.
    for (prefix, uri) in &own.namespaces {
        let shown_above = parent.and_then(|it| it.namespaces.get(prefix)).unwrap_or_default();
        if uri != shown_above && prefix != NS_XML_PREFIX && prefix != NS_XMLNS_PREFIX {
            output.extend([" xmlns", if prefix.is_empty() { "" } else { ":" }, prefix]);
            write_value(uri, output);
        }
    }
    let mut sorted: Vec<&OwnedAttribute> = attributes.iter().collect();
    if is_outermost {
        sorted.retain(|attribute| !is_inherited(attribute));
        let mut innermost = BTreeMap::new();
        for attribute in open.iter().flat_map(|element| &element.xml_attributes) {
            innermost.insert(&attribute.name.local_name, attribute);
        }
        sorted.extend(innermost.into_values());
    }
    sorted.sort_by_key(|attribute| (&attribute.name.namespace, &attribute.name.local_name));
    for attribute in sorted {
        output.push(' ');
        write_name(&attribute.name, output);
        write_value(&attribute.value, output);
    }
    output.push('>');
}

fn is_inherited(attribute: &OwnedAttribute) -> bool {
    attribute.name.prefix.as_deref() == Some(NS_XML_PREFIX)
}

fn write_name(name: &OwnedName, output: &mut String) {
    if let Some(prefix) = &name.prefix {
        output.extend([prefix, ":"]);
    }
    output.push_str(&name.local_name);
}

fn write_value(value: &str, output: &mut String) {
    output.push_str("=\"");
    write_escaped(value, &['&', '<', '"', '\t', '\n', '\r'], output);
    output.push('"');
}

fn write_escaped(text: &str, special: &[char], output: &mut String) {
    for c in text.chars() {
        match c {
            _ if !special.contains(&c) => output.push(c),
            '&' => output.push_str("&amp;"),
            '<' => output.push_str("&lt;"),
            '>' => output.push_str("&gt;"),
            '"' => output.push_str("&quot;"),
            _ => output.push_str(&format!("&#x{:X};", u32::from(c))),
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    fn canonical(text: &str, part: Part) -> String {
        of(text, &[part]).unwrap().remove(0)
    }

    #[test]
    fn each_spelling_has_one_canonical_form() {
        for (text, expected) in [
            ("<a  y='1'\n x = \"2\"><b/></a >", r#"<a x="2" y="1"><b></b></a>"#),
            ("<a>1\r\n2\r3&#13;<!--4-->></a>", "<a>1\n2\n3&#xD;&gt;</a>"),
            ("<a><![CDATA[<&>]]>&#233;&apos;\"</a>", "<a>&lt;&amp;&gt;é'\"</a>"),
            ("<a x='1\t2\r\n3&#9;&#10;\">'/>", r#"<a x="1 2 3&#x9;&#xA;&quot;>"></a>"#),
            (" <?p  1 ?>\n<!--c--><a><?q?></a>\n<?r  ?> ", "<?p 1 ?>\n<a><?q?></a>\n<?r?>"),
            (
                "<a xmlns:z='u:a' xmlns='u:d' xmlns:y='u:b' y:k='' z:k='' k=''/>",
                r#"<a xmlns="u:d" xmlns:y="u:b" xmlns:z="u:a" k="" z:k="" y:k=""></a>"#,
            ),
            (
                "<a xmlns=''><b xmlns='u:d' xmlns:p='u:p'><p:c xmlns='' xmlns:p='u:p'/></b></a>",
                r#"<a><b xmlns="u:d" xmlns:p="u:p"><p:c xmlns=""></p:c></b></a>"#,
            ),
        ] {
            assert_eq!(canonical(text, Part::AllBut(&[9])), expected);
        }
    }

    #[test]
    fn an_element_brings_what_it_inherits_and_leaves_its_surroundings() {
        let text = "<a xmlns='u:a' xml:lang='de' xml:space='default'><b/> <s:c xmlns:s='u:s'>\
            <s:d xml:lang='fr'><!--x--><e/></s:d></s:c> </a>";
        let element = |with_comments| Part::Element { path: &[1, 0], with_comments };
        let start = r#"<s:d xmlns="u:a" xmlns:s="u:s" xml:lang="fr" xml:space="default">"#;
        assert_eq!(canonical(text, element(true)), format!("{start}<!--x--><e></e></s:d>"));
        assert_eq!(canonical(text, element(false)), format!("{start}<e></e></s:d>"));
        let rest = r#"<a xmlns="u:a" xml:lang="de" xml:space="default"><b></b>  </a>"#;
        assert_eq!(canonical(text, Part::AllBut(&[1])), rest);
    }
}
