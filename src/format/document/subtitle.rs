//! What a delivery needs to know of an Interop subtitle file.

use std::collections::BTreeSet;

use super::tree::Element;
use crate::value::AssetId;

#[derive(Clone, Debug)]
pub struct Subtitle {
    pub id: Option<AssetId>,
    /// Its fonts and images, by path from the file's own folder.
    pub resources: BTreeSet<String>,
}

impl Subtitle {
    pub(super) fn read(root: &Element) -> Self {
        let mut resources = BTreeSet::new();
        root.walk(&mut |element| {
            let reference = match element.name() {
                "LoadFont" => element.attribute("URI").map(str::trim),
                "Image" => Some(element.text()),
                _ => None,
            };
            resources.extend(reference.filter(|it| !it.is_empty()).map(String::from));
        });
        Self { id: root.child("SubtitleID").and_then(|id| id.text().parse().ok()), resources }
    }
}
