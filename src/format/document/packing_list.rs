//! The Packing List of SMPTE 429-8 and of Interop.

use super::asset_map::standard_of;
use super::fields::{Fields, Remarks, quoted};
use super::signature::{finish, finished_length};
use super::tree::Element;
use super::writer::XmlWriter;
use super::{Encoding, PartMark, Signature, Signer};
use crate::finding::{Finding, Rule};
use crate::value::{AssetId, Digest, Standard, Timestamp, UserText, limits};

const SMPTE_NAMESPACE: &str = "http://www.smpte-ra.org/schemas/429-8/2007/PKL";
const INTEROP_NAMESPACE: &str = "http://www.digicine.com/PROTO-ASDCP-PKL-20040311#";
const IMF_NAMESPACE: &str = "http://www.smpte-ra.org/schemas/2067-2/2016/PKL";

#[derive(Clone, Debug, PartialEq, Eq)]
pub struct PackingList {
    pub standard: Standard,
    /// It has the namespace of ST 2067-2. Older IMF packages have a PKL of 429-8.
    pub is_imf: bool,
    pub id: AssetId,
    pub annotation: Option<UserText>,
    pub issue_date: Option<Timestamp>,
    pub issuer: UserText,
    pub creator: UserText,
    pub assets: Vec<ListedAsset>,
    pub signature: Signature,
}

#[derive(Clone, Debug, PartialEq, Eq)]
pub struct ListedAsset {
    pub id: AssetId,
    pub annotation: Option<UserText>,
    pub hash: Option<Digest>,
    pub size: u64,
    pub media_type: String,
    pub original_file_name: Option<String>,
}

impl PackingList {
    pub(super) fn read(
        root: &Element,
        signature: Signature,
        remarks: &mut Remarks,
    ) -> Option<Self> {
        let known = [SMPTE_NAMESPACE, INTEROP_NAMESPACE, IMF_NAMESPACE];
        let standard = standard_of(root, &known, remarks);
        let sequence = [
            "Id",
            "AnnotationText",
            "IconId",
            "IssueDate",
            "Issuer",
            "Creator",
            "GroupId",
            "AssetList",
            "Signer",
            "Signature",
        ];
        let fields = Fields::of(root, &sequence, remarks);
        let id = fields.id(remarks);
        let entries = fields.list("AssetList", "Asset", remarks)?;
        Some(Self {
            standard,
            is_imf: root.namespace() == IMF_NAMESPACE,
            annotation: fields.annotation(remarks),
            issue_date: fields.issue_date(remarks),
            issuer: fields.credit("Issuer", remarks),
            creator: fields.credit("Creator", remarks),
            assets: entries
                .into_iter()
                .filter_map(|asset| ListedAsset::read(asset, remarks))
                .collect(),
            signature,
            id: id?,
        })
    }

    /// What it says of being a part of a title.
    pub fn part(&self) -> Option<PartMark> {
        self.assets.iter().find_map(|asset| asset.annotation.as_ref()?.text().parse().ok())
    }

    /// With its root still open. An existing list is never written again, only copied.
    fn to_xml(&self, hash_of: impl Fn(&ListedAsset) -> Option<Digest>) -> XmlWriter {
        let namespace = match self.standard {
            Standard::Smpte => SMPTE_NAMESPACE,
            Standard::Interop => INTEROP_NAMESPACE,
        };
        let mut xml = XmlWriter::new("PackingList", namespace, Encoding::Utf8);
        xml.value("Id", self.id);
        xml.user_text("AnnotationText", &self.annotation);
        xml.optional("IssueDate", self.issue_date.as_ref());
        xml.user_text("Issuer", &self.issuer);
        xml.user_text("Creator", &self.creator);
        xml.group("AssetList", |xml| {
            for asset in &self.assets {
                asset.write(xml, hash_of(asset));
            }
        });
        xml
    }
}

/// A PKL that is still to be written.
#[derive(Clone, Debug)]
pub struct DraftList {
    pub list: PackingList,
    pub signer: Option<Signer>,
}

impl DraftList {
    /// Once it has all its hashes.
    pub fn length(&self) -> u64 {
        // Any hash takes as much room as the true one will.
        let xml = self.list.to_xml(|_| Some(Digest::default()));
        finished_length(xml, self.list.standard, self.signer.as_ref())
    }

    pub fn to_bytes(&self) -> Result<Vec<u8>, Finding> {
        finish(self.list.to_xml(|asset| asset.hash), self.list.standard, self.signer.as_ref())
    }
}

impl ListedAsset {
    /// The Type of a SMPTE track file.
    pub const TRACK_FILE_TYPE: &str = "application/mxf";

    /// The Type of a CPL.
    pub fn playlist_type(standard: Standard) -> &'static str {
        match standard {
            Standard::Smpte => "text/xml",
            Standard::Interop => "text/xml;asdcpKind=CPL",
        }
    }

    fn read(element: &Element, remarks: &mut Remarks) -> Option<Self> {
        // HashAlgorithm is from the IMF packing list of ST 2067-2.
        let sequence =
            ["Id", "AnnotationText", "Hash", "Size", "Type", "OriginalFileName", "HashAlgorithm"];
        let fields = Fields::of(element, &sequence, remarks);
        let id = fields.id(remarks);
        let size = fields.required("Size", remarks).and_then(|size| remarks.bytes(size));
        let algorithm =
            fields.optional("HashAlgorithm", remarks).and_then(|it| it.attribute("Algorithm"));
        if let Some(algorithm) = algorithm.filter(|name| !name.ends_with("#sha1")) {
            return remarks
                .invalid(element, format!("the hash algorithm {algorithm:?} is not SHA-1"));
        }
        let hash = fields
            .optional("Hash", remarks)
            .filter(|hash| !hash.text().is_empty())
            .and_then(|hash| {
                let digest = hash.text().parse().ok();
                digest.or_else(|| {
                    remarks.invalid(hash, format!("{} is not a SHA-1 in base64", quoted(hash)))
                })
            });
        let media_type = fields.expected("Type", remarks);
        if let Some(unusual) =
            media_type.filter(|it| it.namespace() != IMF_NAMESPACE && !is_usual_type(it.text()))
        {
            remarks.note(
                Rule::PklType,
                unusual,
                format!("{} is not a type that DCPs use", quoted(unusual)),
            );
        }
        Some(Self {
            annotation: fields.annotation(remarks),
            hash,
            media_type: media_type.map_or("", Element::text).into(),
            original_file_name: fields
                .optional("OriginalFileName", remarks)
                .map(|name| name.text().into()),
            id: id?,
            size: size?,
        })
    }

    /// Some systems put a whole path in OriginalFileName.
    pub fn file_name(&self) -> Option<&str> {
        let written =
            self.original_file_name.as_deref().filter(|it| it.len() <= limits::PATH_BYTES)?;
        written.rsplit(['/', '\\']).next().filter(|name| !name.is_empty())
    }

    fn write(&self, xml: &mut XmlWriter, hash: Option<Digest>) {
        xml.group("Asset", |xml| {
            xml.value("Id", self.id);
            xml.user_text("AnnotationText", &self.annotation);
            xml.optional("Hash", hash);
            xml.value("Size", self.size);
            xml.value("Type", &self.media_type);
            xml.optional("OriginalFileName", self.original_file_name.as_ref());
        });
    }
}

fn is_usual_type(media_type: &str) -> bool {
    let usual = [
        "application/mxf",
        "application/x-smpte-mxf",
        "text/xml",
        "application/ttf",
        "application/x-font-opentype",
        "image/png",
    ];
    usual.contains(&media_type.split(';').next().unwrap_or_default().trim())
}
