use serde::{Deserialize, Serialize};

/// How new films and parts are written. A delivery keeps the recipe that it was begun with, as it
/// can only be finished with the same bytes. The names are a stored format.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize)]
pub enum Recipe {
    /// Subtitles keep the form that they came in, a cut pays them no heed, and a carrier has neither
    /// metadata nor markers.
    #[serde(rename = "1")]
    First,
    #[serde(rename = "2")]
    Second,
}

impl Recipe {
    /// For all new work.
    pub const LATEST: Self = Self::Second;
    pub const NEWEST_FIRST: [Self; 2] = [Self::Second, Self::First];

    /// That of stored work which names none.
    pub fn unstated() -> Self {
        Self::First
    }

    pub fn is_unstated(&self) -> bool {
        *self == Self::unstated()
    }
}
