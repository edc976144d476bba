//! A subtitle document of SMPTE 428-7 or of Interop. The caller prefixes the file's name to a fault.

mod clock;
mod schema;
mod spot;
mod values;

use std::collections::BTreeSet;

use xml::namespace::{NS_XML_PREFIX, NS_XMLNS_PREFIX};
use xml::reader::XmlEvent;

pub use clock::Clock;
pub use schema::{SchemaFaults, smpte_order};
pub use spot::{Alignment, Line, Placement, Spot};
pub use values::is_valid_in_2010;

use super::tree::{self, Element};
use super::{Encoding, encoding, looks_like_xml};
use crate::finding::{Finding, Rule};
use crate::format::mxf::writing::ResourceKind;
use crate::value::{AssetId, Rate, Standard, as_title};

/// A font or an image, as a document names it: by a path in Interop, and by a UUID in SMPTE.
pub type Reference = (ResourceKind, String);

/// Which schema a document follows.
#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
enum Edition {
    Interop,
    Smpte2007,
    Smpte2010,
    Smpte2014,
}

impl Edition {
    /// `None` for a root in a namespace that its standard does not have.
    fn of(root: &Element) -> Option<Self> {
        match (standard_of(root), root.namespace()) {
            (Standard::Interop, "") => Some(Self::Interop),
            (Standard::Interop, _) => None,
            (_, "http://www.smpte-ra.org/schemas/428-7/2007/DCST") => Some(Self::Smpte2007),
            (_, "http://www.smpte-ra.org/schemas/428-7/2010/DCST") => Some(Self::Smpte2010),
            (_, "http://www.smpte-ra.org/schemas/428-7/2014/DCST") => Some(Self::Smpte2014),
            _ => None,
        }
    }
}

/// What a delivery needs to know of an Interop subtitle file.
#[derive(Clone, Debug)]
pub struct Subtitle {
    pub id: Option<AssetId>,
    /// Its fonts and images, by path from the file's own folder.
    pub resources: BTreeSet<String>,
}

impl Subtitle {
    pub(super) fn read(root: &Element) -> Self {
        let resources = references(root).into_iter().map(|(_, path)| path).collect();
        Self { id: root.value("SubtitleID"), resources }
    }
}

/// All that the checks need to know of a subtitle file. What is absent or unreadable is `None`.
pub struct SubtitleDocument {
    pub standard: Standard,
    pub has_known_namespace: bool,
    /// As it is written.
    pub id: Option<String>,
    pub issue_date: Option<String>,
    pub reel_number: Option<usize>,
    /// A tag in SMPTE, and any text in Interop.
    pub language: Option<String>,
    pub edit_rate: Option<Rate>,
    pub start_time: Option<String>,
    pub clock: Option<Clock>,
    pub fonts: Vec<LoadedFont>,
    pub references: BTreeSet<Reference>,
    /// In the file's order.
    pub spots: Vec<Spot>,
    /// All that its text has.
    pub characters: BTreeSet<char>,
    pub schema_faults: SchemaFaults,
    pub spelling: Spelling,
}

pub struct LoadedFont {
    /// What a Font element calls it. It may be empty.
    pub id: String,
    pub reference: String,
}

/// How the XML is written, whatever it says.
#[derive(Default)]
pub struct Spelling {
    /// Why a parser that keeps to XML 1.0 stops at it, though ours does not.
    pub fatal: Option<&'static str>,
    /// Another encoding than UTF-8, and what else had to be passed over.
    pub repairs: Vec<Finding>,
    /// That of the root.
    pub prefix: Option<String>,
    /// How many the root declares.
    pub namespaces: usize,
}

impl SubtitleDocument {
    pub fn parse(bytes: Vec<u8>) -> Result<Self, Finding> {
        if !looks_like_xml(&bytes) {
            return Err(Rule::SubtitleInvalid.says("has subtitles that are not XML"));
        }
        let (text, decoding) = encoding::decode_xml(bytes);
        let root = &tree::parse(&text).map_err(|fault| match fault.rule {
            Rule::XmlMalformed => Rule::SubtitleInvalid.says(format!("cannot be read: {fault}")),
            _ => Rule::SubtitleUnchecked.says(format!("was not looked into: {fault}")),
        })?;
        if !["SubtitleReel", "DCSubtitle"].contains(&root.name()) {
            let message = format!("has XML with the root <{}>, and no subtitles", root.name());
            return Err(Rule::SubtitleInvalid.says(message));
        }
        let standard = standard_of(root);
        let text_of = |name| root.child(name).map(|it| as_title(it.text()));
        let clock = Clock::of(root);
        let spots = spot::all(root, clock);
        let runs = spots.iter().flat_map(|spot| &spot.lines).flat_map(|line| &line.runs);
        let mut characters = BTreeSet::new();
        characters.extend(runs.flat_map(|run| run.text.chars()));
        let spelling = Spelling {
            fatal: decoding.fatal,
            repairs: decoding.findings(Encoding::Utf8),
            ..Spelling::of_root(&text)
        };
        Ok(Self {
            standard,
            has_known_namespace: Edition::of(root).is_some(),
            id: text_of(if standard == Standard::Smpte { "Id" } else { "SubtitleID" }),
            issue_date: text_of("IssueDate"),
            reel_number: root.value("ReelNumber"),
            language: text_of("Language").filter(|it| !it.is_empty()),
            edit_rate: root.rate("EditRate"),
            start_time: text_of("StartTime"),
            clock,
            fonts: loaded_fonts(root),
            references: references(root),
            spots,
            characters,
            schema_faults: schema::check(root, clock),
            spelling,
        })
    }
}

impl Spelling {
    /// The tree has neither prefixes nor declarations.
    fn of_root(text: &str) -> Self {
        let events = tree::parser().create_reader(text.as_bytes()).into_iter();
        for event in events.map_while(Result::ok) {
            if let XmlEvent::StartElement { name, namespace, .. } = event {
                let is_declared = |(prefix, uri): &(&str, &str)| {
                    !uri.is_empty() && ![NS_XML_PREFIX, NS_XMLNS_PREFIX].contains(prefix)
                };
                let namespaces = namespace.iter().filter(is_declared).count();
                return Self { prefix: name.prefix, namespaces, ..Self::default() };
            }
        }
        Self::default()
    }
}

fn standard_of(root: &Element) -> Standard {
    if root.name() == "DCSubtitle" { Standard::Interop } else { Standard::Smpte }
}

/// By its name in either standard, as the two differ in letter case. The schema's check tells of that.
fn attribute<'a>(element: &'a Element, name: &str) -> Option<&'a str> {
    let own = element.attribute_names().find(|own| own.eq_ignore_ascii_case(name))?;
    element.attribute(own).map(str::trim)
}

/// What a LoadFont or an Image names. A UUID gets one spelling.
fn reference(element: &Element, standard: Standard) -> Option<Reference> {
    let (kind, text) = match (element.name(), standard) {
        ("LoadFont", Standard::Interop) => (ResourceKind::Font, element.attribute("URI")?.trim()),
        ("LoadFont", Standard::Smpte) => (ResourceKind::Font, element.text()),
        ("Image", _) => (ResourceKind::Image, element.text()),
        _ => return None,
    };
    match text.parse::<AssetId>() {
        Ok(id) if standard == Standard::Smpte => Some((kind, id.to_string())),
        _ => (!text.is_empty()).then(|| (kind, text.into())),
    }
}

fn references(root: &Element) -> BTreeSet<Reference> {
    let mut references = BTreeSet::new();
    root.walk(&mut |element| references.extend(reference(element, standard_of(root))));
    references
}

fn loaded_fonts(root: &Element) -> Vec<LoadedFont> {
    let mut fonts = Vec::new();
    root.walk(&mut |element| {
        if let Some((ResourceKind::Font, reference)) = reference(element, standard_of(root)) {
            let id = as_title(attribute(element, "ID").unwrap_or_default());
            fonts.push(LoadedFont { id, reference });
        }
    });
    fonts
}
