//! Which parts of a title are at hand, and which are still wanted.

use std::collections::{BTreeMap, BTreeSet};
use std::fmt::Display;

use super::Package;
use crate::finding::{Finding, Rule};
use crate::format::document::{PartMark, TitleInParts};
use crate::value::{VolumeIndex, listed};

/// The packages that were given of each title.
#[derive(Default)]
pub struct GivenParts(BTreeMap<TitleInParts, BTreeSet<VolumeIndex>>);

impl FromIterator<PartMark> for GivenParts {
    fn from_iter<I: IntoIterator<Item = PartMark>>(marks: I) -> Self {
        let mut given = Self::default();
        for PartMark { title, package } in marks {
            given.0.entry(title).or_default().insert(package);
        }
        given
    }
}

impl GivenParts {
    pub fn of<'a>(packages: impl IntoIterator<Item = &'a Package>) -> Self {
        packages.into_iter().flat_map(|it| &it.lists).filter_map(|list| list.part.clone()).collect()
    }

    pub fn titles(&self) -> impl Iterator<Item = &TitleInParts> {
        self.0.keys()
    }

    /// A part is missing unless all its packages were given.
    pub fn missing(&self, title: &TitleInParts) -> Vec<VolumeIndex> {
        let is_given =
            |package: &VolumeIndex| self.0.get(title).is_some_and(|it| it.contains(package));
        title.parts_of(title.packages.and_below().filter(|package| !is_given(package)))
    }

    /// Says of each title which parts are wanted, if any.
    pub fn name_missing(&self) -> Vec<Finding> {
        self.titles().filter_map(|title| name_missing(title, &self.missing(title))).collect()
    }

    /// A film that was packed twice has parts that look alike, and do not go together.
    pub fn mixed(&self) -> Option<Finding> {
        for title in self.titles().filter(|title| !self.missing(title).is_empty()) {
            let is_twin = |other: &&TitleInParts| {
                other.name == title.name && (other.set != title.set || other.folder == title.folder)
            };
            let twins = Vec::from_iter(self.titles().filter(is_twin));
            if twins.len() > 1 {
                let describe = |it: &TitleInParts| {
                    let parts = it.parts_of(self.0.get(it).into_iter().flatten().copied());
                    format!("{} of set {}", numbered(&parts), it.set.bare())
                };
                let (name, sets) = (&title.name, listed(twins.into_iter().map(describe)));
                let message = format!("the parts of {name} are from different packs: {sets}");
                return Some(Rule::SetMixed.says(message));
            }
        }
        None
    }
}

/// "part 2", "parts 1 and 2".
pub fn numbered(parts: &[impl Display]) -> String {
    format!("{} {}", if parts.len() == 1 { "part" } else { "parts" }, listed(parts))
}

pub fn name_missing(title: &TitleInParts, missing: &[VolumeIndex]) -> Option<Finding> {
    let TitleInParts { name, set, parts, .. } = title;
    let message =
        format!("{name} (set {}) still needs {} of {parts}", set.bare(), numbered(missing));
    missing.first().map(|first| Rule::VolumeMissing.says(message).on(*first))
}
