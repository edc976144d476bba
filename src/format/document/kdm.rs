//! What tells one Key Delivery Message (SMPTE 430-1) from another. Its keys are not read.

use super::tree::Element;
use crate::value::{AssetId, Standard};

#[derive(Clone, Debug)]
pub struct Kdm {
    pub standard: Standard,
    pub id: Option<AssetId>,
    /// Of the composition that it opens.
    pub title: String,
}

impl Kdm {
    pub(super) fn read(root: &Element) -> Self {
        let mut kdm =
            Self { standard: Standard::of_namespace(root.namespace()), id: None, title: "".into() };
        root.walk(&mut |element| match element.name() {
            "MessageId" => kdm.id = element.text().parse().ok(),
            "ContentTitleText" => kdm.title = element.text().into(),
            _ => {}
        });
        kdm
    }
}
