//! The Volume Index of SMPTE 429-9 §8 and of Interop §6.3.

use super::Encoding;
use super::asset_map::{self, standard_of};
use super::fields::{Fields, Remarks};
use super::tree::Element;
use super::writer::XmlWriter;
use crate::value::{Standard, UserText, VolumeIndex};

const INTEROP_NAMESPACE: &str = "http://www.digicine.com/PROTO-ASDCP-VL-20040311#";

#[derive(Clone, Debug, PartialEq, Eq)]
pub struct IndexDocument {
    pub standard: Standard,
    pub index: VolumeIndex,
    /// Interop only.
    pub annotation: Option<UserText>,
}

impl IndexDocument {
    pub(super) fn read(root: &Element, remarks: &mut Remarks) -> Option<Self> {
        // Clipster and libdcp put an Interop index in the namespace of the map.
        let known = [asset_map::SMPTE_NAMESPACE, asset_map::INTEROP_NAMESPACE, INTEROP_NAMESPACE];
        let standard = standard_of(root, &known, remarks);
        let sequence: &[&str] = match standard {
            Standard::Smpte => &["Index"],
            Standard::Interop => &["Index", "AnnotationText"],
        };
        let fields = Fields::of(root, sequence, remarks);
        let index = fields.required("Index", remarks).and_then(|index| remarks.volume(index))?;
        Some(Self { standard, index, annotation: fields.annotation(remarks) })
    }

    pub fn to_bytes(&self, encoding: Encoding) -> Vec<u8> {
        let namespace = match self.standard {
            Standard::Smpte => asset_map::SMPTE_NAMESPACE,
            Standard::Interop => INTEROP_NAMESPACE,
        };
        let mut xml = XmlWriter::new("VolumeIndex", namespace, encoding);
        xml.value("Index", self.index);
        xml.user_text("AnnotationText", &self.annotation);
        xml.finish()
    }
}
