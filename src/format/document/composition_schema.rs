//! Holds a CPL against the schema of 429-7 or of Interop: its elements, their order and their
//! values. So too the extensions that we know. Signatures and most attributes are not checked.

use super::composition_metadata::METADATA_NAMESPACE;
use super::fields::{Remarks, is_date_time, is_rational, is_uuid_urn, quoted};
use super::tree::Element;
use crate::finding::Rule;
use crate::value::{Digest, Standard, is_language};
use Occurs::{AnyNumber, AtLeastOnce, Once, OnceIn, Optional};

pub const SMPTE_NAMESPACE: &str = "http://www.smpte-ra.org/schemas/429-7/2006/CPL";
const INTEROP_NAMESPACE: &str = "http://www.digicine.com/PROTO-ASDCP-CPL-20040511#";

#[derive(Clone, Copy, PartialEq)]
enum Occurs {
    Once,
    Optional,
    /// Optional in the other standard.
    OnceIn(Standard),
    AnyNumber,
    AtLeastOnce,
}

#[derive(Clone, Copy)]
enum ContentModel {
    Text,
    Uuid,
    Date,
    Integer,
    PositiveInteger,
    PositiveDecimal,
    /// Blank stands for 1.
    VersionNumber,
    Rational,
    /// A rational in SMPTE, a decimal in Interop.
    AspectRatio,
    Hash,
    Language,
    Languages,
    /// The children of several lists, one list after the other.
    Sequence(&'static [&'static [Child]]),
    /// Likewise, and then any elements of other namespaces.
    Extensible(&'static [&'static [Child]]),
    Unchecked,
}

/// A name with the prefix `meta:` is in the namespace of 429-16.
type Child = (&'static str, Occurs, ContentModel);

const PLAYLIST: ContentModel = ContentModel::Sequence(&[&[
    ("Id", Once, ContentModel::Uuid),
    ("AnnotationText", Optional, ContentModel::Text),
    ("IconId", Optional, ContentModel::Uuid),
    ("IssueDate", Once, ContentModel::Date),
    ("Issuer", OnceIn(Standard::Interop), ContentModel::Text),
    ("Creator", OnceIn(Standard::Interop), ContentModel::Text),
    ("ContentTitleText", Once, ContentModel::Text),
    ("ContentKind", Once, ContentModel::Text),
    ("ContentVersion", OnceIn(Standard::Smpte), VERSION),
    ("RatingList", Once, ContentModel::Sequence(&[&[("Rating", AnyNumber, RATING)]])),
    ("ReelList", Once, ContentModel::Sequence(&[&[("Reel", AtLeastOnce, REEL)]])),
    ("Signer", Optional, ContentModel::Unchecked),
    ("Signature", Optional, ContentModel::Unchecked),
]]);
const VERSION: ContentModel = ContentModel::Sequence(&[&[
    ("Id", OnceIn(Standard::Smpte), ContentModel::Text),
    ("LabelText", Once, ContentModel::Text),
]]);
const RATING: ContentModel = ContentModel::Sequence(&[&[
    ("Agency", Once, ContentModel::Text),
    ("Label", Once, ContentModel::Text),
]]);
const REEL: ContentModel = ContentModel::Sequence(&[&[
    ("Id", Once, ContentModel::Uuid),
    ("AnnotationText", Optional, ContentModel::Text),
    ("AssetList", Once, ASSET_LIST),
]]);
const ASSET_LIST: ContentModel = ContentModel::Extensible(&[&[
    (
        "MainMarkers",
        Optional,
        ContentModel::Sequence(&[ASSET, &[("MarkerList", Once, MARKER_LIST)]]),
    ),
    ("MainPicture", Optional, PICTURE),
    ("MainSound", Optional, SOUND_OR_TEXT),
    ("MainSubtitle", Optional, SOUND_OR_TEXT),
    ("ProjectorData", AnyNumber, ContentModel::Unchecked),
]]);
const ASSET: &[Child] = &[
    ("Id", Once, ContentModel::Uuid),
    ("AnnotationText", Optional, ContentModel::Text),
    ("EditRate", Once, ContentModel::Rational),
    ("IntrinsicDuration", Once, ContentModel::Integer),
    ("EntryPoint", Optional, ContentModel::Integer),
    ("Duration", Optional, ContentModel::Integer),
];
const TRACK_FILE: &[Child] =
    &[("KeyId", Optional, ContentModel::Uuid), ("Hash", Optional, ContentModel::Hash)];
const PICTURE: ContentModel = ContentModel::Sequence(&[
    ASSET,
    TRACK_FILE,
    &[
        ("FrameRate", Once, ContentModel::Rational),
        ("ScreenAspectRatio", Once, ContentModel::AspectRatio),
    ],
]);
const LANGUAGE: &[Child] = &[("Language", Optional, ContentModel::Language)];
const SOUND_OR_TEXT: ContentModel = ContentModel::Sequence(&[ASSET, TRACK_FILE, LANGUAGE]);
const CAPTIONS_OR_DATA: ContentModel = ContentModel::Extensible(&[ASSET, TRACK_FILE, LANGUAGE]);
const MARKER_LIST: ContentModel = ContentModel::Sequence(&[&[("Marker", AnyNumber, MARKER)]]);
const MARKER: ContentModel = ContentModel::Sequence(&[&[
    ("Label", Once, ContentModel::Text),
    ("AnnotationText", Optional, ContentModel::Text),
    ("Offset", Once, ContentModel::Integer),
]]);
const METADATA: ContentModel = ContentModel::Extensible(&[
    ASSET,
    &[
        ("meta:FullContentTitleText", Once, ContentModel::Text),
        ("meta:ReleaseTerritory", Optional, ContentModel::Text),
        ("meta:VersionNumber", Optional, ContentModel::VersionNumber),
        ("meta:Chain", Optional, ContentModel::Text),
        ("meta:Distributor", Optional, ContentModel::Text),
        ("meta:Facility", Optional, ContentModel::Text),
        ("meta:AlternateContentVersionList", Optional, VERSION_LIST),
        ("meta:Luminance", Optional, ContentModel::PositiveDecimal),
        ("meta:MainSoundConfiguration", Once, ContentModel::Text),
        ("meta:MainSoundSampleRate", Once, ContentModel::Rational),
        ("meta:MainPictureStoredArea", Once, AREA),
        ("meta:MainPictureActiveArea", Once, AREA),
        ("meta:MainSubtitleLanguageList", Optional, ContentModel::Languages),
        ("meta:ExtensionMetadataList", Optional, EXTENSION_LIST),
    ],
]);
const VERSION_LIST: ContentModel =
    ContentModel::Sequence(&[&[("meta:ContentVersion", AtLeastOnce, VERSION)]]);
const AREA: ContentModel = ContentModel::Sequence(&[&[
    ("meta:Width", Once, ContentModel::PositiveInteger),
    ("meta:Height", Once, ContentModel::PositiveInteger),
]]);
const EXTENSION_LIST: ContentModel =
    ContentModel::Sequence(&[&[("meta:ExtensionMetadata", AnyNumber, EXTENSION)]]);
const EXTENSION: ContentModel = ContentModel::Extensible(&[&[
    ("meta:Name", Once, ContentModel::Text),
    (
        "meta:PropertyList",
        Optional,
        ContentModel::Sequence(&[&[("meta:Property", AtLeastOnce, PROPERTY)]]),
    ),
]]);
const PROPERTY: ContentModel = ContentModel::Sequence(&[&[
    ("meta:Name", Once, ContentModel::Text),
    ("meta:Value", Once, ContentModel::Text),
]]);

/// For an entry of a reel that is in a namespace of its own.
fn model_of_extension(entry: &Element) -> ContentModel {
    match entry.name() {
        "MainStereoscopicPicture" => PICTURE,
        // The drafts of 429-16 have other elements.
        "CompositionMetadataAsset" if entry.namespace() == METADATA_NAMESPACE => METADATA,
        "MainCaption" | "ClosedCaption" | "ClosedSubtitle" | "MainClosedCaption" | "AuxData" => {
            CAPTIONS_OR_DATA
        }
        _ => ContentModel::Unchecked,
    }
}

pub(super) fn check(root: &Element, standard: Standard, remarks: &mut Remarks) {
    let namespace = root.namespace();
    let mut checker = Checker { namespace, standard, remarks };
    if ![SMPTE_NAMESPACE, INTEROP_NAMESPACE].contains(&namespace) {
        checker.warn(root, format!("the namespace {namespace:?} was read as {standard}"));
    }
    checker.check(root, PLAYLIST);
    // 429-7 makes both optional, but users have reported systems that fail without them.
    for credit in ["Issuer", "Creator"] {
        if standard == Standard::Smpte && root.child(credit).is_none() {
            let message =
                format!("there is no <{credit}>, which 429-7 allows but some systems do not");
            checker.warn(root, message);
        }
    }
}

struct Checker<'a> {
    namespace: &'a str,
    standard: Standard,
    remarks: &'a mut Remarks,
}

impl Checker<'_> {
    fn warn(&mut self, element: &Element, message: String) {
        self.remarks.note(Rule::CplSchema, element, message);
    }

    fn check(&mut self, element: &Element, content: ContentModel) {
        self.check_attributes(element);
        let text = element.text();
        let is_integer = |text: &str| text.parse::<i64>().is_ok();
        let (is_valid, wanted) = match (content, self.standard) {
            (ContentModel::Unchecked, _) => return,
            (ContentModel::Sequence(lists) | ContentModel::Extensible(lists), _) => {
                return self.check_children(element, content, &lists.concat());
            }
            (ContentModel::Text, _) => (true, "text"),
            (ContentModel::Uuid, _) => (is_uuid_urn(text), "a UUID after urn:uuid:"),
            (ContentModel::Date, _) => (is_date_time(text), "an xs:dateTime"),
            (ContentModel::Integer, _) => (is_integer(text), "a whole number"),
            (ContentModel::PositiveInteger, _) => {
                (text.parse::<u64>().is_ok_and(|it| it > 0), "a positive whole number")
            }
            (ContentModel::PositiveDecimal, _) => (
                text.parse::<f64>().is_ok_and(|it| it.is_finite() && it > 0.0),
                "a positive number",
            ),
            (ContentModel::VersionNumber, _) => {
                (text.is_empty() || text.parse::<u64>().is_ok(), "a whole number")
            }
            (ContentModel::Rational, _) | (ContentModel::AspectRatio, Standard::Smpte) => {
                (is_rational(text), "two positive numbers")
            }
            (ContentModel::AspectRatio, Standard::Interop) => {
                (is_integer(&text.replacen('.', "", 1)), "a decimal number")
            }
            (ContentModel::Hash, _) => (text.parse::<Digest>().is_ok(), "a SHA-1 in base64"),
            (ContentModel::Language, _) => (is_language(text), "a language code"),
            (ContentModel::Languages, _) => (
                !text.is_empty() && text.split_whitespace().all(is_language),
                "a list of language codes",
            ),
        };
        if !is_valid || !element.children.is_empty() {
            self.warn(element, format!("{} is not {wanted}", quoted(element)));
        }
    }

    /// Those of 429-16.
    fn check_attributes(&mut self, element: &Element) {
        let value = |name: &str| element.attribute(name).map(str::trim);
        let (is_valid, wanted) = match element.name() {
            "VersionNumber" => (
                matches!(value("status"), None | Some("final" | "temp" | "pre")),
                "the status final, temp or pre",
            ),
            "Luminance" => (
                matches!(value("units"), Some("foot-lambert" | "candela-per-square-metre")),
                "the units foot-lambert or candela-per-square-metre",
            ),
            "ExtensionMetadata" => (value("scope").is_some(), "a scope"),
            _ => return,
        };
        if !is_valid {
            self.warn(element, format!("<{}> does not have {wanted}", element.name()));
        }
    }

    /// Whether it has this name of a schema's, in the right namespace.
    fn is(&self, element: &Element, name: &str) -> bool {
        match name.strip_prefix("meta:") {
            Some(name) => element.name() == name && element.namespace() == METADATA_NAMESPACE,
            None if name == "Signature" => element.name() == name,
            None => element.name() == name && element.namespace() == self.namespace,
        }
    }

    fn check_children(&mut self, parent: &Element, model: ContentModel, sequence: &[Child]) {
        let within = parent.name();
        if !parent.text().is_empty() {
            self.warn(parent, format!("there is text directly in <{within}>"));
        }
        let mut counts = vec![0; sequence.len()];
        let mut reached = 0;
        for child in &parent.children {
            let name = child.name();
            // The schema of 429-16 leaves room only for elements of others.
            let is_foreign = !["", self.namespace].contains(&child.namespace())
                && [parent.namespace(), child.namespace()] != [METADATA_NAMESPACE; 2];
            match sequence.iter().position(|(known, ..)| self.is(child, known)) {
                Some(place) => {
                    if place < reached {
                        self.warn(child, format!("<{name}> is out of order in <{within}>"));
                    }
                    reached = reached.max(place);
                    counts[place] += 1;
                    self.check(child, sequence[place].2);
                }
                // Extensions have a namespace of their own, and follow the schema's own assets.
                None if is_foreign && matches!(model, ContentModel::Extensible(_)) => {
                    reached = sequence.len();
                    self.check(child, model_of_extension(child));
                }
                None => self.warn(child, format!("<{name}> does not belong in <{within}>")),
            }
        }
        for ((name, occurs, _), count) in sequence.iter().zip(counts) {
            let name = name.trim_start_matches("meta:");
            let is_required = [Once, AtLeastOnce, OnceIn(self.standard)].contains(occurs);
            if count == 0 && is_required {
                self.warn(parent, format!("<{within}> has no <{name}>"));
            } else if count > 1 && ![AnyNumber, AtLeastOnce].contains(occurs) {
                self.warn(parent, format!("<{within}> has <{name}> {count} times"));
            }
        }
    }
}
