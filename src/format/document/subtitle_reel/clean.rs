//! Rewrites any subtitle document in the one form that validators and servers all take: the default
//! namespace of 2010, SMPTE's attributes, no Font in a Font, and nothing empty.

use std::collections::BTreeSet;

use super::attributes::{Attribute, Respelling, respelled};
use super::dropped::Dropped;
use super::{is_blank, reference_of};
use crate::format::document::Node;
use crate::format::document::node::{Binding, Child};
use crate::value::{AssetId, Timestamp};

const DCST: Binding = ("", "http://www.smpte-ra.org/schemas/428-7/2010/DCST");
/// For a font that has no name of its own.
const FONT_ID: &str = "font";
/// Each reel's file gets its own.
const REPLACED: [&str; 8] = [
    "Id",
    "SubtitleID",
    "ReelNumber",
    "Language",
    "EditRate",
    "TimeCodeRate",
    "StartTime",
    "LoadFont",
];

/// The attributes of the Font elements around something, the innermost winning.
type Style = Vec<Attribute>;

struct LoadedFont {
    id: String,
    reference: String,
}

pub struct Cleaner<'a> {
    fonts: Vec<LoadedFont>,
    /// The file's own fonts give way to one that the user has chosen.
    is_font_replaced: bool,
    /// The number of the subtitle that is being rewritten.
    subtitle: Option<String>,
    dropped: &'a mut Dropped,
    /// The numbers of the subtitles that had an empty Text, or nothing at all.
    pub emptied: Vec<String>,
}

impl<'a> Cleaner<'a> {
    /// `font` takes the place of all that the document loads.
    pub fn new(root: &Node, font: Option<AssetId>, dropped: &'a mut Dropped) -> Self {
        let mut fonts = Vec::new();
        for loaded in root.all_named("LoadFont") {
            let id = loaded.attribute("ID").or(loaded.attribute("Id")).map(str::trim);
            let id = id.filter(|it| !it.is_empty()).unwrap_or(FONT_ID).to_owned();
            fonts.push(LoadedFont { id, reference: reference_of(loaded) });
        }
        fonts.retain(|font| !font.reference.is_empty());
        if let Some(font) = font {
            fonts = vec![LoadedFont { id: FONT_ID.into(), reference: font.to_string() }];
        }
        Self { fonts, is_font_replaced: font.is_some(), subtitle: None, dropped, emptied: vec![] }
    }

    /// Its times must be frames of the film already. It comes without what is `REPLACED`.
    pub fn document(&mut self, root: &Node) -> Node {
        let first_font =
            self.fonts.first().map(|it| Attribute { name: "ID", value: it.id.clone() });
        let outermost = Vec::from_iter(first_font);
        let mut subtitles = Vec::new();
        for child in root.children() {
            match child.name() {
                "ContentTitleText" | "MovieTitle" | "AnnotationText" | "IssueDate"
                | "DisplayType" => {}
                name if REPLACED.contains(&name) => {}
                _ => self.collect_subtitles(child, &outermost, &mut subtitles),
            }
        }
        subtitles.sort_by_cached_key(|(_, it)| it.attribute("TimeIn").map(String::from));
        let list = Node::new(DCST, "SubtitleList").with(in_fonts(subtitles));

        self.subtitle = None;
        let title = root.child("ContentTitleText").or(root.child("MovieTitle"));
        let mut leaf = |name, old: Option<&Node>| {
            old.filter(|it| !it.text().is_empty()).map(|it| self.leaf(name, it))
        };
        let date = root.child("IssueDate").and_then(|it| it.text().parse().ok());
        let date = date.unwrap_or_else(Timestamp::epoch).without_zone().to_owned();
        Node::new(DCST, "SubtitleReel")
            .with(leaf("ContentTitleText", title))
            .with(leaf("AnnotationText", root.child("AnnotationText")))
            .with([Node::value(DCST, "IssueDate", date)])
            .with(leaf("DisplayType", root.child("DisplayType")))
            .with(self.fonts_for(&list))
            .with([list])
    }

    /// A LoadFont for each font that is used.
    fn fonts_for(&self, list: &Node) -> Vec<Node> {
        let named = list.all_named("Font").into_iter().filter_map(|it| it.attribute("ID"));
        let mut wanted = BTreeSet::from_iter(named);
        // A blank subtitle needs one too.
        if wanted.is_empty() {
            wanted.extend(self.fonts.first().map(|it| it.id.as_str()));
        }
        let mut nodes = Vec::new();
        for LoadedFont { id, reference } in &self.fonts {
            if wanted.remove(id.as_str()) {
                let mut node = Node::value(DCST, "LoadFont", canonical(reference));
                node.set_attribute("ID", id);
                nodes.push(node);
            }
        }
        nodes
    }

    fn collect_subtitles(&mut self, node: &Node, style: &Style, all: &mut Vec<(Style, Node)>) {
        self.subtitle = None;
        let style = match node.name() {
            "Subtitle" => return all.extend(self.subtitle(node).map(|it| (style.clone(), it))),
            "Font" => self.style_in(node, style),
            "SubtitleList" => style.clone(),
            _ => self.unknown(node, style),
        };
        self.drop_text_in(node);
        for child in node.children() {
            self.collect_subtitles(child, &style, all);
        }
    }

    /// `None` if it shows nothing.
    fn subtitle(&mut self, old: &Node) -> Option<Node> {
        let number = old.attribute("SpotNumber").unwrap_or_default();
        self.subtitle = Some(number.into());
        let mut items = Vec::new();
        self.collect_items(old, &Style::new(), &mut items);
        if items.is_empty() || old.all_named("Text").into_iter().any(is_blank) {
            self.emptied.push(number.into());
        }
        (!items.is_empty()).then(|| self.element("Subtitle", old).with(in_fonts(items)))
    }

    /// The lines and images in a subtitle.
    fn collect_items(&mut self, parent: &Node, style: &Style, items: &mut Vec<(Style, Node)>) {
        self.drop_text_in(parent);
        for child in parent.children() {
            let inner = match child.name() {
                "Text" | "Image" if is_blank(child) => continue,
                "Text" => {
                    let mut line = self.element("Text", child);
                    self.add_runs(child, &Style::new(), &mut line);
                    items.push((style.clone(), line));
                    continue;
                }
                "Image" => {
                    let mut image = self.element("Image", child);
                    image.set_text(canonical(&child.text()));
                    items.push((Style::new(), image));
                    continue;
                }
                "Font" => self.style_in(child, style),
                _ => self.unknown(child, style),
            };
            self.collect_items(child, &inner, items);
        }
    }

    /// Adds the content of a Text, or of a Font in one.
    fn add_runs(&mut self, parent: &Node, style: &Style, line: &mut Node) {
        for content in parent.content() {
            let child = match content {
                Child::Element(child) => child,
                Child::Text(text) if style.is_empty() => {
                    line.push_text(text.clone());
                    continue;
                }
                Child::Text(text) => {
                    line.push(styled(Node::value(DCST, "Font", text), style));
                    continue;
                }
            };
            match (child.name(), child.child("Rb").zip(child.child("Rt"))) {
                ("Space", _) => line.push(self.element("Space", child)),
                (name @ ("HGroup" | "Rotate"), _) => line.push(self.leaf(name, child)),
                ("Ruby", Some((base, reading))) => {
                    let parts = [self.leaf("Rb", base), self.leaf("Rt", reading)];
                    line.push(Node::new(DCST, "Ruby").with(parts));
                }
                (name, _) => {
                    let inner = match name {
                        "Font" => self.style_in(child, style),
                        _ => self.unknown(child, style),
                    };
                    self.add_runs(child, &inner, line);
                }
            }
        }
    }

    fn style_in(&mut self, font: &Node, outer: &Style) -> Style {
        let mut style = outer.clone();
        for attribute in self.attributes("Font", font) {
            if attribute.name == "ID" && !self.loads(&attribute.value) {
                continue;
            }
            style.retain(|known| known.name != attribute.name);
            style.push(attribute);
        }
        style
    }

    /// Text in a font that is not loaded stays in the font around it.
    fn loads(&mut self, id: &str) -> bool {
        let is_loaded = self.fonts.iter().any(|font| font.id == id);
        if !is_loaded && !self.is_font_replaced && !self.fonts.is_empty() {
            self.drop(&format!("the unloaded font {id:?}"));
        }
        is_loaded
    }

    /// What is in an unknown element is kept, in the style around it.
    fn unknown(&mut self, element: &Node, style: &Style) -> Style {
        self.drop(&format!("<{}>", element.name()));
        style.clone()
    }

    fn drop_text_in(&mut self, element: &Node) {
        if element.content().any(|it| matches!(it, Child::Text(it) if !it.trim().is_empty())) {
            self.drop("text outside of <Text>");
        }
    }

    fn drop(&mut self, what: &str) {
        self.dropped.add(what, self.subtitle.as_deref());
    }

    fn attributes(&mut self, element: &str, old: &Node) -> Vec<Attribute> {
        let mut attributes = Vec::new();
        for (name, value) in old.plain_attributes() {
            match respelled(element, name, value) {
                Respelling::Valid(attribute) => attributes.push(attribute),
                Respelling::Needless => {}
                Respelling::Lost => self.drop(&format!("{name}={value:?}")),
            }
        }
        attributes
    }

    /// With the attributes of `old`, and no content.
    fn element(&mut self, name: &str, old: &Node) -> Node {
        styled(Node::new(DCST, name), &self.attributes(name, old))
    }

    /// Likewise, with its text.
    fn leaf(&mut self, name: &str, old: &Node) -> Node {
        styled(Node::value(DCST, name, old.text()), &self.attributes(name, old))
    }
}

/// A UUID gets one spelling. A path stays until its file is found.
fn canonical(reference: &str) -> String {
    reference.parse::<AssetId>().map_or_else(|_| reference.into(), |id| id.to_string())
}

fn styled(mut node: Node, attributes: &[Attribute]) -> Node {
    for Attribute { name, value } in attributes {
        node.set_attribute(name, value);
    }
    node
}

/// Neighbours of one style share a Font.
fn in_fonts(nodes: Vec<(Style, Node)>) -> Vec<Node> {
    let mut grouped = Vec::new();
    for group in nodes.chunk_by(|(one, _), (next, _)| one == next) {
        let members = group.iter().map(|(_, node)| node.clone());
        match &group[0].0[..] {
            [] => grouped.extend(members),
            style => grouped.push(styled(Node::new(DCST, "Font"), style).with(members)),
        }
    }
    grouped
}
