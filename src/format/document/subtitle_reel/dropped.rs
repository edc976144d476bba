//! What a subtitle file had that a DCP's cannot have.

use crate::finding::{Finding, Rule};
use crate::value::{as_title, listed};

/// A file of rubbish may have any number of kinds.
const MOST_KINDS: usize = 20;

#[derive(Default)]
pub struct Dropped(Vec<DroppedKind>);

struct DroppedKind {
    what: String,
    /// The number of the first subtitle that had it.
    first: Option<String>,
}

impl Dropped {
    pub fn add(&mut self, what: &str, subtitle: Option<&str>) {
        let what = String::from_iter(what.chars().take(80));
        if self.0.len() <= MOST_KINDS && self.0.iter().all(|known| known.what != what) {
            self.0.push(DroppedKind { what, first: subtitle.map(as_title) });
        }
    }

    /// The caller prefixes the file's name.
    pub fn finding(&self) -> Option<Finding> {
        let described = self.0.iter().map(|DroppedKind { what, first }| match first {
            Some(number) => format!("{what} from subtitle {number} on"),
            None => what.clone(),
        });
        let message = format!("has what is dropped: {}", listed(described));
        (!self.0.is_empty()).then(|| Rule::SubtitleAdjusted.says(message))
    }
}
