//! The Asset Map of SMPTE 429-9 §5 to §7 and of Interop §4.

use serde::{Deserialize, Serialize};

use super::Encoding;
use super::fields::{Fields, Remarks, quoted};
use super::tree::Element;
use super::writer::XmlWriter;
use crate::finding::Rule;
use crate::value::{AssetId, Standard, Timestamp, UserText, VolumeIndex, limits, total};

pub const SMPTE_NAMESPACE: &str = "http://www.smpte-ra.org/schemas/429-9/2007/AM";
pub const INTEROP_NAMESPACE: &str = "http://www.digicine.com/PROTO-ASDCP-AM-20040311#";

#[derive(Clone, Debug, PartialEq, Eq)]
pub struct AssetMap {
    pub standard: Standard,
    pub id: AssetId,
    pub annotation: Option<UserText>,
    pub creator: UserText,
    pub volume_count: VolumeIndex,
    pub issue_date: Option<Timestamp>,
    pub issuer: UserText,
    pub assets: Vec<MapAsset>,
}

/// The journal of an ingest of parts holds these, so the fields are a stored format.
#[derive(Clone, Debug, PartialEq, Eq, Serialize, Deserialize)]
pub struct MapAsset {
    pub id: AssetId,
    pub annotation: Option<UserText>,
    pub packing_list: bool,
    pub chunks: Vec<MapChunk>,
}

#[derive(Clone, Debug, PartialEq, Eq, Serialize, Deserialize)]
pub struct MapChunk {
    /// As written: what it means depends on the profile.
    pub path: String,
    pub volume: VolumeIndex,
    pub offset: Option<u64>,
    pub length: Option<u64>,
}

fn header_order(standard: Standard) -> [&'static str; 7] {
    match standard {
        Standard::Smpte => {
            ["Id", "AnnotationText", "Creator", "VolumeCount", "IssueDate", "Issuer", "AssetList"]
        }
        Standard::Interop => {
            ["Id", "AnnotationText", "VolumeCount", "IssueDate", "Issuer", "Creator", "AssetList"]
        }
    }
}

/// The standard that a root's namespace points to, with a warning unless it is one of `known`.
pub(super) fn standard_of(root: &Element, known: &[&str], remarks: &mut Remarks) -> Standard {
    let namespace = root.namespace();
    let standard = Standard::of_namespace(namespace);
    if !known.contains(&namespace) {
        remarks.note(
            Rule::NamespaceUnexpected,
            root,
            format!("the namespace {namespace:?} was read as {standard}"),
        );
    }
    standard
}

impl AssetMap {
    /// Its PKL, if it is of a single volume with just one, as that of a part is.
    pub fn lone_list(&self) -> Option<&MapAsset> {
        let mut lists = self.assets.iter().filter(|asset| asset.packing_list);
        lists.next().filter(|_| lists.next().is_none() && self.volume_count == VolumeIndex::FIRST)
    }

    /// The id of the first asset that it flags as a PKL.
    pub fn first_list(&self) -> Option<AssetId> {
        self.assets.iter().find(|asset| asset.packing_list).map(|asset| asset.id)
    }

    pub(super) fn read(root: &Element, remarks: &mut Remarks) -> Option<Self> {
        let standard = standard_of(root, &[SMPTE_NAMESPACE, INTEROP_NAMESPACE], remarks);
        let fields = Fields::of(root, &header_order(standard), remarks);
        let id = fields.id(remarks);
        let annotation = fields.annotation(remarks);
        let (creator, issuer) =
            (fields.credit("Creator", remarks), fields.credit("Issuer", remarks));
        let issue_date = fields.issue_date(remarks);
        let declared_count =
            fields.expected("VolumeCount", remarks).map(|count| remarks.volume(count));
        let entries = fields.list("AssetList", "Asset", remarks)?;
        let assets: Vec<MapAsset> = entries
            .into_iter()
            .filter_map(|asset| MapAsset::read(asset, standard, remarks))
            .collect();
        let chunks = || assets.iter().flat_map(|asset| &asset.chunks);
        if total(chunks().filter_map(|chunk| chunk.length)) > limits::BYTES {
            remarks.note(Rule::LimitExceeded, root, "the chunks add up to more than 1 PB");
            return None;
        }
        let volume_count =
            declared_count.unwrap_or_else(|| chunks().map(|chunk| chunk.volume).max())?;
        Some(Self {
            standard,
            id: id?,
            annotation,
            creator,
            volume_count,
            issue_date,
            issuer,
            assets,
        })
    }

    pub fn to_bytes(&self, encoding: Encoding) -> Vec<u8> {
        let namespace = match self.standard {
            Standard::Smpte => SMPTE_NAMESPACE,
            Standard::Interop => INTEROP_NAMESPACE,
        };
        let mut xml = XmlWriter::new("AssetMap", namespace, encoding);
        for name in header_order(self.standard) {
            match name {
                "Id" => xml.value(name, self.id),
                "AnnotationText" => xml.user_text(name, &self.annotation),
                "Creator" => xml.user_text(name, &self.creator),
                "VolumeCount" => xml.value(name, self.volume_count),
                "IssueDate" => xml.optional(name, self.issue_date.as_ref()),
                "Issuer" => xml.user_text(name, &self.issuer),
                _ => xml.group(name, |xml| {
                    for asset in &self.assets {
                        asset.write(xml);
                    }
                }),
            }
        }
        xml.finish()
    }
}

impl MapAsset {
    fn read(element: &Element, standard: Standard, remarks: &mut Remarks) -> Option<Self> {
        let fields =
            Fields::of(element, &["Id", "AnnotationText", "PackingList", "ChunkList"], remarks);
        let id = fields.id(remarks);
        let annotation = fields.annotation(remarks);
        let packing_list = fields
            .optional("PackingList", remarks)
            .is_some_and(|flag| is_set(flag, standard, remarks));
        let entries = fields.list("ChunkList", "Chunk", remarks)?;
        let chunks: Vec<_> =
            entries.into_iter().map(|chunk| MapChunk::read(chunk, remarks)).collect();
        Some(Self {
            id: id?,
            annotation,
            packing_list,
            chunks: chunks.into_iter().collect::<Option<_>>()?,
        })
    }

    fn write(&self, xml: &mut XmlWriter) {
        xml.group("Asset", |xml| {
            xml.value("Id", self.id);
            xml.user_text("AnnotationText", &self.annotation);
            xml.optional("PackingList", self.packing_list.then_some(true));
            xml.group("ChunkList", |xml| {
                for chunk in &self.chunks {
                    chunk.write(xml);
                }
            });
        });
    }
}

/// SMPTE has an `xs:boolean` (§6.3); in Interop the element's presence counts (§4.2.3).
fn is_set(flag: &Element, standard: Standard, remarks: &mut Remarks) -> bool {
    let text = flag.text();
    if standard == Standard::Smpte && !["true", "1", "false", "0"].contains(&text) {
        remarks.departure(flag, format!("{} is not an xs:boolean", quoted(flag)));
    }
    text != "0" && !text.eq_ignore_ascii_case("false")
}

impl MapChunk {
    fn read(element: &Element, remarks: &mut Remarks) -> Option<Self> {
        let fields = Fields::of(element, &["Path", "VolumeIndex", "Offset", "Length"], remarks);
        let path = fields.required("Path", remarks);
        let volume = fields.read("VolumeIndex", remarks, Remarks::volume);
        let offset = fields.read("Offset", remarks, Remarks::bytes);
        let length = fields.read("Length", remarks, Remarks::bytes);
        if length == Some(Some(0)) {
            remarks.departure(element, "<Length> is 0, which is not an xs:positiveInteger");
        }
        let volume = volume?.unwrap_or(VolumeIndex::FIRST);
        Some(Self { path: path?.text().into(), volume, offset: offset?, length: length? })
    }

    fn write(&self, xml: &mut XmlWriter) {
        xml.group("Chunk", |xml| {
            xml.value("Path", &self.path);
            xml.value("VolumeIndex", self.volume);
            xml.optional("Offset", self.offset);
            xml.optional("Length", self.length);
        });
    }
}
