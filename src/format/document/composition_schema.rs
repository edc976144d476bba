//! Holds a CPL against the schema of 429-7 or of Interop: its elements, their order and their
//! values. Attributes, signatures and extensions other than stereoscopic picture are not checked.

use super::fields::{Remarks, quoted};
use super::tree::Element;
use crate::finding::Rule;
use crate::value::{AssetId, Digest, Standard, Timestamp, is_language};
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
    Rational,
    /// A rational in SMPTE, a decimal in Interop.
    AspectRatio,
    Hash,
    Language,
    /// The children of several lists, one list after the other.
    Sequence(&'static [&'static [Child]]),
    Unchecked,
}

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
const ASSET_LIST: ContentModel = ContentModel::Sequence(&[&[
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
const SOUND_OR_TEXT: ContentModel =
    ContentModel::Sequence(&[ASSET, TRACK_FILE, &[("Language", Optional, ContentModel::Language)]]);
const MARKER_LIST: ContentModel = ContentModel::Sequence(&[&[("Marker", AnyNumber, MARKER)]]);
const MARKER: ContentModel = ContentModel::Sequence(&[&[
    ("Label", Once, ContentModel::Text),
    ("AnnotationText", Optional, ContentModel::Text),
    ("Offset", Once, ContentModel::Integer),
]]);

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
        let text = element.text();
        let is_integer = |text: &str| text.parse::<i64>().is_ok();
        let (is_valid, wanted) = match (content, self.standard) {
            (ContentModel::Unchecked, _) => return,
            (ContentModel::Sequence(lists), _) => {
                return self.check_children(element, &lists.concat());
            }
            (ContentModel::Text, _) => (true, "text"),
            (ContentModel::Uuid, _) => {
                let bare = text.strip_prefix("urn:uuid:").unwrap_or_default();
                (bare.len() == 36 && bare.parse::<AssetId>().is_ok(), "a UUID after urn:uuid:")
            }
            (ContentModel::Date, _) => {
                (text.contains('T') && text.parse::<Timestamp>().is_ok(), "an xs:dateTime")
            }
            (ContentModel::Integer, _) => (is_integer(text), "a whole number"),
            (ContentModel::Rational, _) | (ContentModel::AspectRatio, Standard::Smpte) => {
                let numbers: Vec<&str> = text.split_whitespace().collect();
                let is_positive = |text: &str| text.parse::<u32>().is_ok_and(|number| number > 0);
                (numbers.len() == 2 && numbers.into_iter().all(is_positive), "two positive numbers")
            }
            (ContentModel::AspectRatio, Standard::Interop) => {
                (is_integer(&text.replacen('.', "", 1)), "a decimal number")
            }
            (ContentModel::Hash, _) => (text.parse::<Digest>().is_ok(), "a SHA-1 in base64"),
            (ContentModel::Language, _) => (is_language(text), "a language code"),
        };
        if !is_valid || !element.children.is_empty() {
            self.warn(element, format!("{} is not {wanted}", quoted(element)));
        }
    }

    fn check_children(&mut self, parent: &Element, sequence: &[Child]) {
        let within = parent.name();
        if !parent.text().is_empty() {
            self.warn(parent, format!("there is text directly in <{within}>"));
        }
        let (mut counts, mut reached) = (vec![0; sequence.len()], 0);
        for child in &parent.children {
            let name = child.name();
            let is_own = child.namespace() == self.namespace || name == "Signature";
            match sequence.iter().position(|(known, ..)| is_own && *known == name) {
                Some(place) => {
                    if place < reached {
                        self.warn(child, format!("<{name}> is out of order in <{within}>"));
                    }
                    reached = reached.max(place);
                    counts[place] += 1;
                    self.check(child, sequence[place].2);
                }
                // Extensions have a namespace of their own, and follow the schema's own assets.
                None if within == "AssetList" && !is_own && !child.namespace().is_empty() => {
                    reached = sequence.len();
                    if name == "MainStereoscopicPicture" {
                        self.check(child, PICTURE);
                    }
                }
                None => self.warn(child, format!("<{name}> does not belong in <{within}>")),
            }
        }
        for ((name, occurs, _), count) in sequence.iter().zip(counts) {
            let is_required = [Once, AtLeastOnce, OnceIn(self.standard)].contains(occurs);
            if count == 0 && is_required {
                self.warn(parent, format!("<{within}> has no <{name}>"));
            } else if count > 1 && ![AnyNumber, AtLeastOnce].contains(occurs) {
                self.warn(parent, format!("<{within}> has <{name}> {count} times"));
            }
        }
    }
}
