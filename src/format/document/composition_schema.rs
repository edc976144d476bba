//! Holds a CPL against the schema of 429-7 or of Interop: its elements, their order and their
//! values. Attributes, signatures and extensions other than stereoscopic picture are not checked.

use super::fields::{Remarks, quoted};
use super::tree::Element;
use crate::finding::Rule;
use crate::value::{AssetId, Digest, Standard, Timestamp, is_language};
use Occurs::{AnyNumber, AtLeastOnce, Once, OnceIn, Optional};

const SMPTE_NAMESPACE: &str = "http://www.smpte-ra.org/schemas/429-7/2006/CPL";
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
enum Content {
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

type Child = (&'static str, Occurs, Content);

const PLAYLIST: Content = Content::Sequence(&[&[
    ("Id", Once, Content::Uuid),
    ("AnnotationText", Optional, Content::Text),
    ("IconId", Optional, Content::Uuid),
    ("IssueDate", Once, Content::Date),
    ("Issuer", OnceIn(Standard::Interop), Content::Text),
    ("Creator", OnceIn(Standard::Interop), Content::Text),
    ("ContentTitleText", Once, Content::Text),
    ("ContentKind", Once, Content::Text),
    ("ContentVersion", OnceIn(Standard::Smpte), VERSION),
    ("RatingList", Once, Content::Sequence(&[&[("Rating", AnyNumber, RATING)]])),
    ("ReelList", Once, Content::Sequence(&[&[("Reel", AtLeastOnce, REEL)]])),
    ("Signer", Optional, Content::Unchecked),
    ("Signature", Optional, Content::Unchecked),
]]);
const VERSION: Content = Content::Sequence(&[&[
    ("Id", OnceIn(Standard::Smpte), Content::Text),
    ("LabelText", Once, Content::Text),
]]);
const RATING: Content =
    Content::Sequence(&[&[("Agency", Once, Content::Text), ("Label", Once, Content::Text)]]);
const REEL: Content = Content::Sequence(&[&[
    ("Id", Once, Content::Uuid),
    ("AnnotationText", Optional, Content::Text),
    ("AssetList", Once, ASSET_LIST),
]]);
const ASSET_LIST: Content = Content::Sequence(&[&[
    ("MainMarkers", Optional, Content::Sequence(&[ASSET, &[("MarkerList", Once, MARKER_LIST)]])),
    ("MainPicture", Optional, PICTURE),
    ("MainSound", Optional, SOUND_OR_TEXT),
    ("MainSubtitle", Optional, SOUND_OR_TEXT),
    ("ProjectorData", AnyNumber, Content::Unchecked),
]]);
const ASSET: &[Child] = &[
    ("Id", Once, Content::Uuid),
    ("AnnotationText", Optional, Content::Text),
    ("EditRate", Once, Content::Rational),
    ("IntrinsicDuration", Once, Content::Integer),
    ("EntryPoint", Optional, Content::Integer),
    ("Duration", Optional, Content::Integer),
];
const TRACK_FILE: &[Child] =
    &[("KeyId", Optional, Content::Uuid), ("Hash", Optional, Content::Hash)];
const PICTURE: Content = Content::Sequence(&[
    ASSET,
    TRACK_FILE,
    &[("FrameRate", Once, Content::Rational), ("ScreenAspectRatio", Once, Content::AspectRatio)],
]);
const SOUND_OR_TEXT: Content =
    Content::Sequence(&[ASSET, TRACK_FILE, &[("Language", Optional, Content::Language)]]);
const MARKER_LIST: Content = Content::Sequence(&[&[("Marker", AnyNumber, MARKER)]]);
const MARKER: Content = Content::Sequence(&[&[
    ("Label", Once, Content::Text),
    ("AnnotationText", Optional, Content::Text),
    ("Offset", Once, Content::Integer),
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

    fn check(&mut self, element: &Element, content: Content) {
        let text = element.text();
        let is_integer = |text: &str| text.parse::<i64>().is_ok();
        let (is_valid, wanted) = match (content, self.standard) {
            (Content::Unchecked, _) => return,
            (Content::Sequence(lists), _) => return self.check_children(element, &lists.concat()),
            (Content::Text, _) => (true, "text"),
            (Content::Uuid, _) => {
                let bare = text.strip_prefix("urn:uuid:").unwrap_or_default();
                (bare.len() == 36 && bare.parse::<AssetId>().is_ok(), "a UUID after urn:uuid:")
            }
            (Content::Date, _) => {
                (text.contains('T') && text.parse::<Timestamp>().is_ok(), "an xs:dateTime")
            }
            (Content::Integer, _) => (is_integer(text), "a whole number"),
            (Content::Rational, _) | (Content::AspectRatio, Standard::Smpte) => {
                let numbers: Vec<&str> = text.split_whitespace().collect();
                let is_positive = |text: &str| text.parse::<u32>().is_ok_and(|number| number > 0);
                (numbers.len() == 2 && numbers.into_iter().all(is_positive), "two positive numbers")
            }
            (Content::AspectRatio, Standard::Interop) => {
                (is_integer(&text.replacen('.', "", 1)), "a decimal number")
            }
            (Content::Hash, _) => (text.parse::<Digest>().is_ok(), "a SHA-1 in base64"),
            (Content::Language, _) => (is_language(text), "a language code"),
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
