//! One subtitle: when it shows, what, and where.

use std::sync::Arc;

use super::{Clock, attribute, reference, standard_of};
use crate::format::document::subtitle_reel::blank_image_id;
use crate::format::document::tree::Element;
use crate::value::{Standard, as_title};

/// A Subtitle element. Its times are in the units of its document's clock.
pub struct Spot {
    /// Its TimeIn as it is written, by which a person finds it.
    pub timecode: String,
    pub time_in: Option<u64>,
    pub time_out: Option<u64>,
    /// 0 if it is not stated.
    pub fade_up: u64,
    pub fade_down: u64,
    pub lines: Vec<Line>,
    /// Each with its reference.
    pub images: Vec<(String, Placement)>,
}

/// A Text element.
pub struct Line {
    pub placement: Placement,
    /// It runs down or up the screen.
    pub is_vertical: bool,
    pub runs: Vec<TextRun>,
}

/// Characters in one font.
pub struct TextRun {
    /// The id of the font. Without one, the first that is loaded counts.
    pub font: Option<Arc<str>>,
    pub text: String,
    /// It stands beside the line, as a reading aid.
    pub is_ruby: bool,
}

#[derive(Clone, Copy, PartialEq)]
pub struct Placement {
    pub horizontal: Position,
    pub vertical: Position,
}

/// Along one side of the screen.
#[derive(Clone, Copy, PartialEq)]
pub struct Position {
    pub alignment: Alignment,
    /// In percent of that side.
    pub offset: f64,
}

/// What an offset counts from.
#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Alignment {
    LeftOrTop,
    Centre,
    RightOrBottom,
}

impl Position {
    fn of(element: &Element, alignment: &str, offset: &str) -> Self {
        let alignment = match attribute(element, alignment) {
            Some("left" | "top") => Alignment::LeftOrTop,
            Some("right" | "bottom") => Alignment::RightOrBottom,
            _ => Alignment::Centre,
        };
        let offset = attribute(element, offset).and_then(|it| it.parse::<f64>().ok());
        Self { alignment, offset: offset.filter(|it| it.is_finite()).unwrap_or(0.0) }
    }

    /// In percent from the left or the top.
    pub fn on_screen(self) -> f64 {
        match self.alignment {
            Alignment::LeftOrTop => self.offset,
            Alignment::Centre => 50.0 + self.offset,
            Alignment::RightOrBottom => 100.0 - self.offset,
        }
    }
}

impl Placement {
    fn of(element: &Element) -> Self {
        Self {
            horizontal: Position::of(element, "Halign", "Hposition"),
            vertical: Position::of(element, "Valign", "Vposition"),
        }
    }
}

impl Line {
    /// As it is read, with single spaces.
    pub fn text(&self) -> String {
        let own = self.runs.iter().filter(|run| !run.is_ruby);
        let text = String::from_iter(own.map(|run| run.text.as_str()));
        Vec::from_iter(text.trim().split_ascii_whitespace()).join(" ")
    }

    pub fn is_blank(&self) -> bool {
        self.runs.iter().all(|run| run.text.trim().is_empty())
    }

    fn add(&mut self, element: &Element, font: Option<&Arc<str>>) {
        let font = font_in(element, font);
        let is_ruby = element.name() == "Rt";
        let run = |text: &str| TextRun { font: font.clone(), text: text.into(), is_ruby };
        if element.name() == "Space" {
            self.runs.push(run(" "));
        }
        for (text, next) in element.content() {
            if !text.is_empty() {
                self.runs.push(run(text));
            }
            if let Some(child) = next {
                self.add(child, font.as_ref());
            }
        }
    }
}

impl Spot {
    /// Those that show something.
    pub fn written_lines(&self) -> impl Iterator<Item = &Line> {
        self.lines.iter().filter(|line| !line.is_blank())
    }

    /// Such a one fills a reel in which nothing is said.
    pub fn is_blank(&self) -> bool {
        self.written_lines().next().is_none()
            && self.images.iter().all(|(image, _)| image.parse() == Ok(blank_image_id()))
    }

    fn timed(element: &Element, clock: Option<Clock>) -> Self {
        let time = |name| clock?.units(element.attribute(name)?);
        let fade = |name| clock?.units_of_fade(element.attribute(name)?);
        Self {
            timecode: timecode_of(element),
            time_in: time("TimeIn"),
            time_out: time("TimeOut"),
            fade_up: fade("FadeUpTime").unwrap_or(0),
            fade_down: fade("FadeDownTime").unwrap_or(0),
            lines: Vec::new(),
            images: Vec::new(),
        }
    }

    fn add(&mut self, parent: &Element, font: Option<&Arc<str>>, standard: Standard) {
        let font = font_in(parent, font);
        for child in &parent.children {
            match child.name() {
                "Text" => {
                    let direction = child.attribute("Direction");
                    let is_vertical = matches!(direction, Some("ttb" | "btt" | "vertical"));
                    let placement = Placement::of(child);
                    let mut line = Line { placement, is_vertical, runs: Vec::new() };
                    line.add(child, font.as_ref());
                    self.lines.push(line);
                }
                "Image" => {
                    let image = reference(child, standard);
                    self.images.extend(image.map(|(_, image)| (image, Placement::of(child))));
                }
                _ => self.add(child, font.as_ref(), standard),
            }
        }
    }
}

/// Cut short, as a message repeats it.
pub(super) fn timecode_of(subtitle: &Element) -> String {
    subtitle.attribute("TimeIn").unwrap_or("no time").trim().chars().take(20).collect()
}

/// The font that holds inside an element.
fn font_in(element: &Element, outer: Option<&Arc<str>>) -> Option<Arc<str>> {
    let own = attribute(element, "ID").filter(|id| element.name() == "Font" && !id.is_empty());
    own.map(|id| as_title(id).into()).or(outer.cloned())
}

pub(super) fn all(root: &Element, clock: Option<Clock>) -> Vec<Spot> {
    let mut finder = SpotFinder { standard: standard_of(root), clock, spots: Vec::new() };
    finder.search(root, None);
    finder.spots
}

struct SpotFinder {
    standard: Standard,
    clock: Option<Clock>,
    spots: Vec<Spot>,
}

impl SpotFinder {
    fn search(&mut self, parent: &Element, font: Option<&Arc<str>>) {
        let font = font_in(parent, font);
        for child in &parent.children {
            if child.name() == "Subtitle" {
                let mut spot = Spot::timed(child, self.clock);
                spot.add(child, font.as_ref(), self.standard);
                self.spots.push(spot);
            } else {
                self.search(child, font.as_ref());
            }
        }
    }
}
