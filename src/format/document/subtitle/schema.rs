//! Holds a subtitle document against its schema: its namespace, its elements and their order.
//! An empty list or subtitle is left to the checks, which have a rule for that.

use super::spot::timecode_of;
use super::values::{ValueType, required_attributes, type_of_attribute};
use super::{Clock, Edition, standard_of};
use crate::format::document::tree::Element;
use crate::value::Standard;
use Occurs::{AnyNumber, Once, Optional};

#[derive(Clone, Copy, PartialEq)]
enum Occurs {
    Once,
    Optional,
    AnyNumber,
}

type Field = (&'static str, Occurs, ValueType);

const SMPTE_FIELDS: [Field; 12] = [
    ("Id", Once, ValueType::Urn),
    ("ContentTitleText", Once, ValueType::Text),
    ("AnnotationText", Optional, ValueType::Text),
    ("IssueDate", Once, ValueType::Date),
    ("ReelNumber", Optional, ValueType::PositiveInteger),
    ("Language", Optional, ValueType::Language),
    ("EditRate", Once, ValueType::Rational),
    ("TimeCodeRate", Once, ValueType::PositiveInteger),
    ("StartTime", Optional, ValueType::Time),
    ("DisplayType", Optional, ValueType::Text),
    ("LoadFont", AnyNumber, ValueType::NotBlank),
    ("SubtitleList", Once, ValueType::Text),
];
/// The subtitles follow these, with no list around them.
const INTEROP_FIELDS: [Field; 5] = [
    ("SubtitleID", Once, ValueType::BareUuid),
    ("MovieTitle", Once, ValueType::Text),
    ("ReelNumber", Once, ValueType::Text),
    ("Language", Once, ValueType::Text),
    ("LoadFont", AnyNumber, ValueType::Text),
];

/// The children of a SubtitleReel.
pub fn smpte_order() -> [&'static str; 12] {
    SMPTE_FIELDS.map(|(name, ..)| name)
}

#[derive(Default)]
pub struct SchemaFaults {
    /// The first few that differ, each with the timecode of its subtitle if it is in one.
    pub first: Vec<(String, Option<String>)>,
    pub count: usize,
}

/// What a Font element may hold depends on what it stands in.
#[derive(Clone, Copy, PartialEq)]
enum Level {
    List,
    Subtitle,
    Text,
}

pub(super) fn check(root: &Element, clock: Option<Clock>) -> SchemaFaults {
    let known = Edition::of(root);
    let edition = known.unwrap_or(match standard_of(root) {
        Standard::Smpte => Edition::Smpte2014,
        Standard::Interop => Edition::Interop,
    });
    let faults = SchemaFaults::default();
    let mut checker =
        Checker { edition, clock, namespace: root.namespace(), subtitle: None, faults };
    if known.is_none() {
        checker.note(format!("the namespace {} is unknown", quoted(root.namespace())));
    }
    checker.check_root(root);
    checker.faults
}

struct Checker<'a> {
    edition: Edition,
    clock: Option<Clock>,
    namespace: &'a str,
    /// The one that is being checked.
    subtitle: Option<&'a Element>,
    faults: SchemaFaults,
}

impl<'a> Checker<'a> {
    const MOST_KEPT: usize = 3;

    fn note(&mut self, fault: String) {
        let SchemaFaults { first, count } = &mut self.faults;
        *count += 1;
        if first.len() < Self::MOST_KEPT && first.iter().all(|(known, _)| *known != fault) {
            first.push((fault, self.subtitle.map(timecode_of)));
        }
    }

    fn note_stranger(&mut self, child: &Element, parent: &Element) {
        self.note(format!("<{}> does not belong in <{}>", child.name(), parent.name()));
    }

    fn check_root(&mut self, root: &'a Element) {
        let is_interop = self.edition == Edition::Interop;
        let fields: &[Field] = if is_interop { &INTEROP_FIELDS } else { &SMPTE_FIELDS };
        self.check_tag(root);
        self.check_has_no_text(root);
        let mut counts = vec![0; fields.len()];
        let mut reached = 0;
        for child in &root.children {
            let name = child.name();
            let is_too_new = name == "DisplayType" && self.edition == Edition::Smpte2007;
            match fields.iter().position(|(known, ..)| *known == name && !is_too_new) {
                Some(place) => {
                    if place < reached {
                        self.note(format!("<{name}> is out of order"));
                    }
                    reached = reached.max(place);
                    counts[place] += 1;
                    if name == "SubtitleList" {
                        self.check_container(child, Level::List);
                    } else {
                        self.check_leaf(child, fields[place].2);
                    }
                }
                None if is_interop && ["Font", "Subtitle"].contains(&name) => {
                    reached = fields.len();
                    self.check_child(child, root, Level::List);
                }
                None => self.note_stranger(child, root),
            }
        }
        for ((name, occurs, _), count) in fields.iter().zip(counts) {
            if count == 0 && *occurs == Once {
                self.note(format!("there is no <{name}>"));
            } else if count > 1 && *occurs != AnyNumber {
                self.note(format!("<{name}> is there {count} times"));
            }
        }
    }

    fn check_container(&mut self, element: &'a Element, level: Level) {
        self.check_tag(element);
        if level != Level::Text && element.name() != "Font" {
            self.check_has_no_text(element);
        }
        for child in &element.children {
            self.check_child(child, element, level);
        }
    }

    fn check_child(&mut self, child: &'a Element, parent: &Element, level: Level) {
        // In SMPTE a Font holds only subtitles, lines or characters.
        let may_hold_all = parent.name() != "Font" || self.edition == Edition::Interop;
        match (level, child.name()) {
            (_, "Font") if may_hold_all => self.check_container(child, level),
            (Level::List, "Subtitle") => {
                self.subtitle = Some(child);
                self.check_container(child, Level::Subtitle);
                self.subtitle = None;
            }
            (Level::Subtitle, "Text") => self.check_container(child, Level::Text),
            (Level::Subtitle, "Image") if may_hold_all => {
                self.check_leaf(child, ValueType::NotBlank);
            }
            (Level::Subtitle, "LoadVariableZ")
                if may_hold_all && self.edition == Edition::Smpte2014 =>
            {
                self.check_leaf(child, ValueType::Text);
            }
            (Level::Text, "Space" | "HGroup" | "Rotate") if may_hold_all => {
                self.check_leaf(child, ValueType::Text);
            }
            (Level::Text, "Ruby") if may_hold_all => self.check_ruby(child),
            _ => self.note_stranger(child, parent),
        }
    }

    fn check_ruby(&mut self, ruby: &Element) {
        self.check_tag(ruby);
        self.check_has_no_text(ruby);
        if !ruby.children.iter().map(Element::name).eq(["Rb", "Rt"]) {
            return self.note("<Ruby> does not have just an <Rb> and an <Rt>".into());
        }
        for child in &ruby.children {
            self.check_leaf(child, ValueType::Text);
        }
    }

    fn check_leaf(&mut self, element: &Element, value: ValueType) {
        self.check_tag(element);
        if let Some(wanted) = value.wanted_for(element.text(), self.clock) {
            self.note(format!("<{}> {} is not {wanted}", element.name(), quoted(element.text())));
        }
        for child in &element.children {
            self.note_stranger(child, element);
        }
    }

    fn check_has_no_text(&mut self, element: &Element) {
        if !element.text().is_empty() {
            self.note(format!("there is text directly in <{}>", element.name()));
        }
    }

    /// Its namespace and its attributes.
    fn check_tag(&mut self, element: &Element) {
        let name = element.name();
        if element.namespace() != self.namespace {
            self.note("elements are outside the namespace of the root".into());
        }
        for attribute in element.attribute_names() {
            let text = element.attribute(attribute).unwrap_or_default();
            match type_of_attribute(self.edition, name, attribute) {
                None => self.note(format!("<{name}> cannot have {}", quoted(attribute))),
                Some(value) => {
                    if let Some(wanted) = value.wanted_for(text, self.clock) {
                        self.note(format!("{attribute} {} is not {wanted}", quoted(text)));
                    }
                }
            }
        }
        for attribute in required_attributes(self.edition, name) {
            if element.attribute(attribute).is_none() {
                self.note(format!("<{name}> has no {attribute}"));
            }
        }
    }
}

fn quoted(text: &str) -> String {
    format!("{:?}", text.chars().take(60).collect::<String>())
}
