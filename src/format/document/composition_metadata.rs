//! What the CompositionMetadataAsset of SMPTE 429-16 states.

use super::tree::Element;
use crate::value::{PictureSize, Rate};

pub(super) const METADATA_NAMESPACE: &str =
    "http://www.smpte-ra.org/schemas/429-16/2014/CPL-Metadata";

#[derive(Clone, Debug)]
pub struct CompositionMetadata {
    /// The reel that has it, from 0.
    pub reel: usize,
    /// `None` also where a scope of its own defines the code.
    pub territory: Option<String>,
    pub version_number: Option<String>,
    pub sound_configuration: Option<String>,
    pub sound_sample_rate: Option<Rate>,
    pub stored_area: Option<PictureSize>,
    pub active_area: Option<PictureSize>,
    /// Those of the subtitles, and those in the labels of the sound.
    pub languages: Vec<String>,
    pub extensions: Vec<MetadataExtension>,
}

/// An ExtensionMetadata.
#[derive(Clone, Debug, PartialEq)]
pub struct MetadataExtension {
    pub scope: String,
    pub name: String,
    /// Each with its name and its value.
    pub properties: Vec<(String, String)>,
}

impl CompositionMetadata {
    pub(super) fn read(entry: &Element, reel: usize) -> Self {
        let area = |name: &str| {
            let area = entry.child(name)?;
            Some(PictureSize { width: area.value("Width")?, height: area.value("Height")? })
        };
        let territory = entry
            .child("ReleaseTerritory")
            .filter(|it| it.attribute("scope").is_none_or(|scope| scope.ends_with("/UNM49")));
        let mut languages = Vec::new();
        let mut extensions = Vec::new();
        entry.walk(&mut |element| match element.name() {
            "MainSubtitleLanguageList" | "RFC5646SpokenLanguage" => {
                languages.extend(element.text().split_whitespace().map(String::from));
            }
            "ExtensionMetadata" => extensions.push(MetadataExtension::read(element)),
            _ => {}
        });
        Self {
            reel,
            territory: territory.map(|it| it.text().into()),
            version_number: entry.value("VersionNumber"),
            sound_configuration: entry.value("MainSoundConfiguration"),
            sound_sample_rate: entry.rate("MainSoundSampleRate"),
            stored_area: area("MainPictureStoredArea"),
            active_area: area("MainPictureActiveArea"),
            languages,
            extensions,
        }
    }
}

impl MetadataExtension {
    /// By which a CPL says that it keeps to Bv2.1.
    pub fn bv21_claim() -> Self {
        Self {
            scope: "http://isdcf.com/ns/cplmd/app".into(),
            name: "Application".into(),
            properties: vec![("DCP Constraints Profile".into(), "SMPTE-RDD-52:2020-Bv2.1".into())],
        }
    }

    fn read(element: &Element) -> Self {
        let text = |parent: &Element, name: &str| parent.value::<String>(name).unwrap_or_default();
        let properties = element.child("PropertyList").into_iter().flat_map(|it| &it.children);
        Self {
            scope: element.attribute("scope").unwrap_or_default().trim().into(),
            name: text(element, "Name"),
            properties: properties.map(|it| (text(it, "Name"), text(it, "Value"))).collect(),
        }
    }
}
