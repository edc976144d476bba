//! SubRip (SRT). It becomes an Interop document, whose clock has its milliseconds, and goes on from
//! there as one.

mod cues;
mod markup;

use super::dropped::Dropped;
use super::invalid;
use crate::finding::Finding;
use crate::format::document::Node;
use crate::format::document::node::Binding;
use cues::Cue;
use markup::{Anchor, Passage, Row, Run};

const INTEROP: Binding = ("", "");
/// In percent of the picture's height: from its edge to the nearest line, and on to the next.
const BOTTOM_MARGIN: f64 = 8.0;
const TOP_MARGIN: f64 = 10.0;
const LINE_PITCH: f64 = 6.5;
/// In percent of its width, for text that is not centred.
const SIDE_MARGIN: u32 = 10;
/// So many lines fill the screen.
const MOST_ROWS: usize = 14;

/// A cue that is in view, and the first row beyond its own.
struct InView {
    end: u64,
    anchor: Anchor,
    next_row: usize,
}

pub fn to_interop(text: &str, dropped: &mut Dropped) -> Result<Node, Finding> {
    let mut cues = cues::all(text, dropped).map_err(invalid)?;
    cues.sort_by_key(|cue| cue.start);
    let mut subtitles = Vec::new();
    let mut in_view: Vec<InView> = Vec::new();
    for cue in cues {
        let Passage { lines, anchor } = Passage::of(&cue, dropped);
        // One that starts while another shows stands above that, and not on top of it.
        in_view.retain(|earlier| earlier.end > cue.start);
        let below = in_view.iter().filter(|earlier| earlier.anchor == anchor);
        let first_row = below.map(|it| it.next_row).max().unwrap_or(0) % MOST_ROWS;
        if in_view.len() < MOST_ROWS {
            in_view.push(InView { end: cue.end, anchor, next_row: first_row + lines.len() });
        }
        let count = lines.len();
        let texts = lines.into_iter().enumerate().map(|(at, runs)| {
            let (alignment, position) = match anchor.row {
                Row::Bottom => ("bottom", BOTTOM_MARGIN + rows(first_row + count - 1 - at)),
                Row::Middle => ("center", rows(first_row + at) - rows(count - 1) / 2.0),
                Row::Top => ("top", TOP_MARGIN + rows(first_row + at)),
            };
            let mut text = line(runs, anchor);
            text.set_attribute("VAlign", alignment);
            text.set_attribute("VPosition", position);
            text
        });
        subtitles.push(subtitle(&cue).with(texts));
    }
    let mut font = Node::new(INTEROP, "Font").with(subtitles);
    for (name, value) in
        [("Size", "42"), ("Color", "FFFFFFFF"), ("Effect", "border"), ("EffectColor", "FF000000")]
    {
        font.set_attribute(name, value);
    }
    Ok(Node::new(INTEROP, "DCSubtitle").with([font]))
}

fn rows(count: usize) -> f64 {
    count as f64 * LINE_PITCH
}

fn subtitle(cue: &Cue) -> Node {
    let mut subtitle = Node::new(INTEROP, "Subtitle");
    subtitle.set_attribute("SpotNumber", &cue.number);
    for (name, milliseconds) in [("TimeIn", cue.start), ("TimeOut", cue.end)] {
        let seconds = milliseconds / 1_000;
        let clock = format!("{:02}:{:02}:{:02}", seconds / 3_600, seconds / 60 % 60, seconds % 60);
        subtitle.set_attribute(name, format!("{clock}.{:03}", milliseconds % 1_000));
    }
    // Unless they are stated, each fade takes two frames.
    subtitle.set_attribute("FadeUpTime", 0);
    subtitle.set_attribute("FadeDownTime", 0);
    subtitle
}

fn line(runs: Vec<Run>, anchor: Anchor) -> Node {
    let mut line = Node::new(INTEROP, "Text");
    if let Some(side) = anchor.side {
        line.set_attribute("HAlign", side);
        line.set_attribute("HPosition", SIDE_MARGIN);
    }
    for Run { text, style } in runs {
        let attributes = style.attributes();
        if attributes.is_empty() {
            line.push_text(text);
            continue;
        }
        let mut font = Node::value(INTEROP, "Font", text);
        for (name, value) in attributes {
            font.set_attribute(name, value);
        }
        line.push(font);
    }
    line
}
