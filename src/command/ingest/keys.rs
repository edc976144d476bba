//! How an ingest knows its own work again. All of this is a stored format: with another recipe,
//! what an earlier release began or finished would be taken for another delivery.

use std::collections::BTreeSet;

use serde::{Deserialize, Serialize};

use crate::catalog::NewPackage;
use crate::format::document::{Signer, TitleInParts};
use crate::plan::Header;
use crate::storage::journal::JournalJob;
use crate::value::{AssetId, Digest, Timestamp};

/// The first line of an ingest's journal.
#[derive(PartialEq, Serialize, Deserialize)]
#[serde(rename_all = "lowercase")]
pub enum IngestJournal {
    Ingest {
        set: AssetId,
        map: Digest,
        select: BTreeSet<AssetId>,
        #[serde(default, skip_serializing_if = "std::ops::Not::not")]
        parts: bool,
    },
}

impl JournalJob for IngestJournal {
    fn has_parts(&self) -> bool {
        matches!(self, Self::Ingest { parts: true, .. })
    }
}

impl IngestJournal {
    /// The id of the map that the ingest writes, by which it is known once it is finished.
    pub fn result_id(&self) -> AssetId {
        let Self::Ingest { set, map, select, .. } = self;
        let select = Vec::from_iter(select.iter().map(|id| id.bare()));
        set.derive(&format!("ingest of {map} {select:?}"))
    }

    /// The ingest's name in the notes on mount points.
    pub fn mount_note_key(&self) -> String {
        format!("ingest {}", self.result_id())
    }
}

/// Takes the place of a map's digest, and is the same whichever part comes first.
pub fn title_digest(title: &TitleInParts) -> Digest {
    Digest::of(title.division.as_bytes())
}

/// The id of the new PKL of a joined title.
pub fn joined_list_id(header: &Header, date: &Timestamp, signer: Option<&Signer>) -> AssetId {
    let thumbprint = signer.map(|signer| signer.chain().leaf().thumbprint()).unwrap_or_default();
    let draft = AssetId::NIL.derive(&format!("{thumbprint} {date} {}", header.creator.text()));
    NewPackage::id_in_set(draft, header.id)
}
