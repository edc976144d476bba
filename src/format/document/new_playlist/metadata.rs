//! The CompositionMetadataAsset of SMPTE 429-16, which a CPL has in its first reel.

use crate::format::channels::{AudioLabel, ChannelLayout};
use crate::format::document::composition_metadata::METADATA_NAMESPACE;
use crate::format::document::node::Binding;
use crate::format::document::{MetadataExtension, Node};
use crate::value::{AssetId, Language, PictureSize, Territory};

const META: Binding = ("meta", METADATA_NAMESPACE);
const MCA: Binding = ("mca", "http://isdcf.com/ns/cplmd/mca");
const SETS: Binding = ("r0", "http://www.smpte-ra.org/reg/395/2014/13/1/aaf");
const PROPERTIES: Binding = ("r1", "http://www.smpte-ra.org/reg/335/2012");

#[derive(Clone, Debug)]
pub struct Metadata {
    pub full_title: String,
    pub territory: Option<Territory>,
    pub version: u32,
    pub studio: Option<String>,
    pub facility: Option<String>,
    pub sound: SoundMetadata,
    pub stored_area: PictureSize,
    pub active_area: PictureSize,
    /// Whether they are in a track or in the picture.
    pub subtitle_language: Option<Language>,
    /// It is said only of a picture size and rates that Bv2.1 has.
    pub claims_bv21: bool,
}

#[derive(Clone, Debug)]
pub struct SoundMetadata {
    /// Such as `51/L,R,C,LFE,Ls,Rs`.
    pub configuration: String,
    pub sample_rate: u32,
    /// The MCASubDescriptors: a copy of the labels in the first reel's sound file.
    pub labels: Option<Node>,
}

impl SoundMetadata {
    pub fn new(
        layout: &ChannelLayout,
        sample_rate: u32,
        first: AssetId,
        spoken: &Language,
    ) -> Self {
        let sets = layout.labels(first).into_iter().map(|label| label_node(&label, spoken));
        let labels = Node::new(MCA, "MCASubDescriptors").declaring(MCA).declaring(SETS);
        let labels = Some(labels.declaring(PROPERTIES).with(sets));
        Self { configuration: layout.configuration(), sample_rate, labels }
    }
}

fn label_node(label: &AudioLabel, language: &Language) -> Node {
    let words = label.dictionary_id.as_chunks::<4>().0.iter();
    let words = Vec::from_iter(words.map(|word| format!("{:08x}", u32::from_be_bytes(*word))));
    let name = match label.channel {
        Some(_) => "AudioChannelLabelSubDescriptor",
        None => "SoundfieldGroupLabelSubDescriptor",
    };
    Node::new(SETS, name)
        .with([
            Node::value(PROPERTIES, "InstanceID", label.instance),
            Node::value(
                PROPERTIES,
                "MCALabelDictionaryID",
                format!("urn:smpte:ul:{}", words.join(".")),
            ),
            Node::value(PROPERTIES, "MCALinkID", label.link),
            Node::value(PROPERTIES, "MCATagSymbol", &label.symbol),
            Node::value(PROPERTIES, "MCATagName", label.name),
        ])
        .with(label.channel.map(|it| Node::value(PROPERTIES, "MCAChannelID", it)))
        .with([Node::value(PROPERTIES, "RFC5646SpokenLanguage", language)])
        .with(label.sound_field.map(|it| Node::value(PROPERTIES, "SoundfieldGroupLinkID", it)))
}

impl Metadata {
    pub(super) fn node(&self, extent: [Node; 3]) -> Node {
        let area = |name: &str, size: PictureSize| {
            Node::new(META, name).with([
                Node::value(META, "Width", size.width),
                Node::value(META, "Height", size.height),
            ])
        };
        let subtitles = self.subtitle_language.as_ref();
        Node::new(META, "CompositionMetadataAsset")
            .with(extent)
            .with([Node::value(META, "FullContentTitleText", &self.full_title)])
            .with(self.territory.as_ref().map(|it| Node::value(META, "ReleaseTerritory", it)))
            .with([Node::value(META, "VersionNumber", self.version)])
            .with(self.studio.as_ref().map(|it| Node::value(META, "Distributor", it)))
            .with(self.facility.as_ref().map(|it| Node::value(META, "Facility", it)))
            .with([
                Node::value(META, "MainSoundConfiguration", &self.sound.configuration),
                Node::value(META, "MainSoundSampleRate", format!("{} 1", self.sound.sample_rate)),
                area("MainPictureStoredArea", self.stored_area),
                area("MainPictureActiveArea", self.active_area),
            ])
            .with(subtitles.map(|it| Node::value(META, "MainSubtitleLanguageList", it)))
            .with(self.claims_bv21.then(bv21_claim))
            .with(self.sound.labels.clone())
    }
}

fn bv21_claim() -> Node {
    let claim = MetadataExtension::bv21_claim();
    let properties = claim.properties.iter().map(|(name, value)| {
        Node::new(META, "Property")
            .with([Node::value(META, "Name", name), Node::value(META, "Value", value)])
    });
    let mut extension = Node::new(META, "ExtensionMetadata").with([
        Node::value(META, "Name", &claim.name),
        Node::new(META, "PropertyList").with(properties),
    ]);
    extension.set_attribute("scope", &claim.scope);
    Node::new(META, "ExtensionMetadataList").with([extension])
}
