//! The markers of a reel, by which a cinema times its lights and curtain.

use super::tree::Element;
use crate::value::Rate;

#[derive(Clone, Debug)]
pub struct Marker {
    pub label: String,
    /// What defines the label, if 429-7 does not.
    pub scope: Option<String>,
    /// From the start of its reel.
    pub offset: u64,
}

/// A reel's MainMarkers.
#[derive(Clone, Debug)]
pub struct ReelMarkers {
    /// From 0.
    pub reel: usize,
    pub edit_rate: Option<Rate>,
    /// It states an EntryPoint or a Duration.
    pub is_trimmed: bool,
    /// Without those before its entry point.
    pub markers: Vec<Marker>,
}

impl Marker {
    pub const FIRST_FRAME: &str = "FFOC";
    pub const LAST_FRAME: &str = "LFOC";
    pub const END_CREDITS: &str = "FFEC";
    pub const MOVING_CREDITS: &str = "FFMC";

    /// Whether its label is meant as one of 429-7 or of Interop.
    pub fn has_standard_scope(&self) -> bool {
        self.scope.as_ref().is_none_or(|scope| scope.ends_with("#standard-markers"))
    }

    fn read(element: &Element, entry_point: u64) -> Option<Self> {
        let label = element.child("Label").filter(|label| !label.text().is_empty())?;
        Some(Self {
            label: label.text().into(),
            scope: label.attribute("scope").map(String::from),
            offset: element.value::<u64>("Offset")?.checked_sub(entry_point)?,
        })
    }
}

impl ReelMarkers {
    pub(super) fn read(entry: &Element, reel: usize) -> Self {
        let entry_point = entry.value("EntryPoint").unwrap_or(0);
        let mut markers = Vec::new();
        entry.walk(&mut |element| {
            if element.name() == "Marker" {
                markers.extend(Marker::read(element, entry_point));
            }
        });
        Self {
            reel,
            edit_rate: entry.rate("EditRate"),
            is_trimmed: entry.child("EntryPoint").or(entry.child("Duration")).is_some(),
            markers,
        }
    }
}
