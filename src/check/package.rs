//! A package as the checks see it, whether it was read through a map or is being mastered.

use std::collections::{BTreeMap, HashMap, HashSet};
use std::path::Path;
use std::sync::Arc;

use crate::catalog::{Asset, AssetKind, VolumeSet, check_tracks, read_head};
use crate::finding::{Finding, Rule, Severity};
use crate::format::document::{Composition, Glance, PackingList, PartMark, Signature};
use crate::format::mxf::{Depth, TrackFile};
use crate::storage::Segment;
use crate::value::{AssetId, Digest, RelPath, Standard, Timestamp, VolumeIndex, as_title, listed};

/// All that one map holds, or will hold.
pub struct Package {
    /// As a message should name it.
    pub shown: String,
    /// Empty while it is being mastered.
    pub roots: Vec<Arc<Path>>,
    pub map_id: Option<AssetId>,
    pub lists: Vec<PackageList>,
    pub compositions: Vec<Composition>,
    pub files: BTreeMap<AssetId, PackageFile>,
    /// Whether all that could be a PKL or CPL was at hand.
    pub knows_all_documents: bool,
}

/// A PKL.
pub struct PackageList {
    pub id: AssetId,
    pub shown: String,
    pub standard: Standard,
    pub has_imf_namespace: bool,
    pub annotation: Option<String>,
    pub issue_date: Option<Timestamp>,
    pub signature: Signature,
    /// This run writes it.
    pub is_new: bool,
    pub assets: HashSet<AssetId>,
    pub part: Option<PartMark>,
}

/// An asset as the checks see it.
pub struct PackageFile {
    pub id: AssetId,
    pub shown: String,
    pub name: RelPath,
    pub volume: Option<VolumeIndex>,
    /// What its bytes must hash to.
    pub hash: Option<Digest>,
    /// What they do hash to, for a document.
    pub digest_as_read: Option<Digest>,
    /// It lacks its listed size, which has a finding of its own and explains any other fault.
    pub has_wrong_size: bool,
    pub listing: Listing,
    pub content: FileContent,
    /// Empty when its bytes are not at hand.
    pub segments: Vec<Segment>,
    /// What reading it as a track file found.
    pub faults: Vec<Finding>,
    /// The fonts and images of a subtitle file.
    pub resources: Vec<AssetId>,
}

/// Whether a PKL lists a file.
#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Listing {
    /// It is in a PKL, or may be in one that is not at hand.
    Listed,
    Unlisted,
    /// Only the map names it.
    UnlistedAndAbsent,
}

/// What a file turned out to be.
pub enum FileContent {
    NotAtHand,
    Track(TrackFile),
    Composition,
    Subtitle {
        own_id: Option<AssetId>,
    },
    /// A CPL that could not be parsed.
    UnreadComposition {
        title: String,
    },
    /// A track file or subtitle file that could not be parsed. A finding says why.
    Unread,
    Other,
}

impl PackageList {
    pub fn new(list: &PackingList, shown: String) -> Self {
        Self {
            id: list.id,
            shown,
            standard: list.standard,
            has_imf_namespace: list.is_imf,
            annotation: list.annotation.as_ref().map(|it| as_title(it.text().trim())),
            issue_date: list.issue_date.clone(),
            signature: list.signature.clone(),
            is_new: false,
            assets: list.assets.iter().map(|entry| entry.id).collect(),
            part: list.part(),
        }
    }
}

impl PackageFile {
    /// Ties a finding to this file.
    pub(super) fn blame(&self, finding: Finding) -> Finding {
        finding.of_asset(self.id).at(&self.name).on(self.volume)
    }

    /// A CPL in no PKL has an error for that. Servers ignore it, so its other faults only warn.
    pub(super) fn weigh_as_playlist(&self, finding: Finding) -> Finding {
        if self.listing == Listing::Listed || finding.rule == Rule::SignerUntrusted {
            finding
        } else {
            finding.at_most(Severity::Warning)
        }
    }

    /// For a compressed track file of which only the head was read.
    pub fn unread_end_note(&self) -> Option<&Finding> {
        self.faults.iter().find(|fault| fault.rule == Rule::TrackEndUnread)
    }

    /// Whether that end is still to be had only by reading the whole file.
    pub fn awaits_its_end(&self) -> bool {
        self.segments.iter().any(Segment::awaits_its_end)
    }

    pub fn track(&self) -> Option<&TrackFile> {
        if let FileContent::Track(track) = &self.content { Some(track) } else { None }
    }

    fn of(set: &VolumeSet, asset: &Asset, track: Option<TrackFile>, faults: Vec<Finding>) -> Self {
        let segments = asset.segments().filter(|_| !set.is_left_out(asset));
        let content = match (&segments, track, asset.kind) {
            (None, ..) => FileContent::NotAtHand,
            (_, Some(track), _) => FileContent::Track(track),
            (_, _, AssetKind::Composition)
                if set.compositions.iter().any(|it| it.id == asset.id) =>
            {
                FileContent::Composition
            }
            (Some(segments), _, AssetKind::Composition) => {
                let title = read_head(segments).ok().and_then(|head| Glance::of(&head)?.title);
                FileContent::UnreadComposition { title: title.unwrap_or_default() }
            }
            (_, _, AssetKind::Subtitle) => match set.subtitle_ids.get(&asset.id) {
                Some(&own_id) => FileContent::Subtitle { own_id },
                None => FileContent::Unread,
            },
            (_, _, AssetKind::TrackFile) => FileContent::Unread,
            _ => FileContent::Other,
        };
        Self {
            id: asset.id,
            shown: asset.shown(),
            name: asset.name.clone(),
            volume: asset.only_volume(),
            hash: asset.listed_hash(),
            digest_as_read: asset.digest_as_read,
            has_wrong_size: segments.is_some() && asset.has_its_size() == Some(false),
            listing: match (set.is_unlisted(asset), set.is_left_out(asset)) {
                (false, _) => Listing::Listed,
                (true, false) => Listing::Unlisted,
                (true, true) => Listing::UnlistedAndAbsent,
            },
            content,
            segments: segments.unwrap_or_default(),
            faults,
            resources: set.subtitle_resources.get(&asset.id).cloned().unwrap_or_default(),
        }
    }
}

impl Package {
    /// Reads the track files of each set that are at hand.
    pub fn of_sets(sets: &[VolumeSet], depth: Depth) -> Vec<Self> {
        sets.iter().map(|set| Self::of(set, |_| true, depth)).collect()
    }

    /// The set as if it had only the `wanted` assets.
    pub fn of(set: &VolumeSet, wanted: impl Fn(AssetId) -> bool + Sync, depth: Depth) -> Self {
        let mut readings: HashMap<_, _> = check_tracks(set, &wanted, depth).into_iter().collect();
        let mut files = BTreeMap::new();
        let mut knows_all_documents = set.knows_all_lists;
        for asset in set.assets.iter().filter(|asset| wanted(asset.id)) {
            let reading = readings.remove(&asset.id).unwrap_or_default();
            let file = PackageFile::of(set, asset, reading.track, reading.findings);
            let may_be_playlist = matches!(asset.kind, AssetKind::Composition | AssetKind::Other)
                && file.listing == Listing::Listed;
            knows_all_documents &=
                !(may_be_playlist && matches!(file.content, FileContent::NotAtHand));
            files.insert(asset.id, file);
        }
        let list =
            |list: &PackingList| Some(PackageList::new(list, files.get(&list.id)?.shown.clone()));
        Self {
            shown: listed(set.roots().map(|root| root.display())),
            roots: set.shared_roots(),
            map_id: Some(set.map.id),
            lists: set.packing_lists.iter().filter_map(list).collect(),
            compositions: set.compositions.iter().filter(|it| wanted(it.id)).cloned().collect(),
            files,
            knows_all_documents,
        }
    }

    pub(super) fn is_being_mastered(&self) -> bool {
        self.roots.is_empty()
    }

    pub fn lists_with(&self, id: AssetId) -> impl Iterator<Item = &PackageList> {
        self.lists.iter().filter(move |list| list.assets.contains(&id))
    }

    pub(super) fn compositions_in<'a>(
        &'a self,
        list: &'a PackageList,
    ) -> impl Iterator<Item = &'a Composition> {
        self.compositions.iter().filter(|composition| list.assets.contains(&composition.id))
    }

    /// Its CPLs decide, as the first edition of IMF has the PKL of a DCP.
    pub fn is_imf(&self, list: &PackageList) -> bool {
        let mut compositions = self.compositions_in(list).peekable();
        match compositions.peek() {
            Some(_) => compositions.any(|composition| composition.is_imf),
            None => list.has_imf_namespace,
        }
    }

    /// Whether a PKL that lists this asset is of an IMF package.
    pub fn is_of_imf(&self, id: AssetId) -> bool {
        self.lists_with(id).any(|list| self.is_imf(list))
    }
}
