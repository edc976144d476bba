//! Faults in subtitles and captions.

use crate::rules::Trigger;

pub const TRIGGERS: &[Trigger] = &[];
