//! What the planner is given: DCPs as lists of items, whatever volumes they came from.

use std::collections::{BTreeSet, HashMap, HashSet};
use std::ops::Range;
use std::sync::Arc;

use super::{Asset, AssetKind, VolumeSet};
use crate::finding::{Finding, hash_mismatch};
use crate::format::document::derived_playlist::DerivedPlaylist;
use crate::format::document::new_playlist::DraftPlaylist;
use crate::format::document::{Composition, DraftList, ListedAsset, PackingList};
use crate::storage::Segment;
use crate::value::{AssetId, Digest, RelPath, Standard, UserText};

/// An asset as the planner and the copy need it: its name, size, hash and bytes.
#[derive(Clone, Debug)]
pub struct Item {
    pub id: AssetId,
    pub kind: AssetKind,
    pub name: RelPath,
    pub size: u64,
    /// What its bytes must hash to, if anything says.
    pub hash: Option<Digest>,
    /// Whether it is a PKL or CPL that says so.
    pub hash_is_listed: bool,
    /// It is a PKL whose signature holds, or a new one that gets one.
    pub is_signed_list: bool,
    pub annotation: Option<UserText>,
    /// Empty when its bytes are not at hand.
    pub segments: Vec<Segment>,
    /// The fonts and images of a subtitle file.
    pub resources: Vec<AssetId>,
    /// The Type that its PKL gives it. `None` if no PKL lists it.
    pub media_type: Option<String>,
    pub origin: Origin,
}

/// Where an item's bytes come from.
#[derive(Clone, Debug)]
pub enum Origin {
    Source,
    /// This run makes it, so no earlier hash exists.
    Made,
    /// It is made of a track file that has had its hash checked.
    Rewritten,
    /// It has a stretch of a track file. If that has a hash, it is checked as the stretch is copied.
    Cut(Arc<Stretch>),
}

/// Bytes of a track file, and the header and footer that make a track file of them.
#[derive(Debug)]
pub struct Stretch {
    pub source: Item,
    pub bytes: Range<u64>,
    pub wrapping: [Segment; 2],
    pub index: FrameIndex,
}

/// Where a track file's index says that its edit units are.
#[derive(Clone, Debug)]
pub struct FrameIndex {
    /// Where each one starts in the file, and then where the last one ends.
    pub starts: Arc<[u64]>,
    /// What each one starts with.
    pub key: [u8; 16],
}

impl Item {
    pub fn new(id: AssetId, kind: AssetKind, name: RelPath, size: u64) -> Self {
        Self {
            id,
            kind,
            name,
            size,
            hash: None,
            hash_is_listed: false,
            is_signed_list: false,
            annotation: None,
            segments: Vec::new(),
            resources: Vec::new(),
            media_type: None,
            origin: Origin::Source,
        }
    }

    /// Its entry in a new PKL. `None` if its old one did not list it either.
    pub fn listing(&self) -> Option<ListedAsset> {
        Some(ListedAsset {
            id: self.id,
            annotation: None,
            hash: self.hash,
            size: self.size,
            media_type: self.media_type.clone()?,
            original_file_name: Some(UserText::cleaned(self.name.file_name(), None).text().into()),
        })
    }

    /// Fails if a hash is expected, be it its own or a saved plan's, and its bytes gave another.
    pub fn check_hash(&self, found: Digest, expected: Option<Digest>) -> Result<(), Finding> {
        match expected {
            Some(expected) if expected != found => {
                Err(hash_mismatch(self.shown(), self.id, found, expected).at(&self.name))
            }
            _ => Ok(()),
        }
    }

    /// The file as a message should name it.
    pub fn shown(&self) -> String {
        if let [only] = &self.segments[..] {
            only.path().display().to_string()
        } else {
            self.name.to_string()
        }
    }
}

/// One packing list and what travels with it.
#[derive(Clone, Debug)]
pub struct Dcp {
    pub id: AssetId,
    pub title: String,
    /// What its folder would be called.
    pub folder: String,
    pub standard: Standard,
    pub issuer: Option<UserText>,
    pub annotation: Option<UserText>,
    pub items: Vec<Item>,
    /// Those of its CPLs that could be read.
    pub compositions: Vec<Composition>,
    /// A PKL that is still to be written, once the hashes of its assets are known.
    pub draft: Option<DraftList>,
    /// Likewise CPLs. They are among the items, and in the draft.
    pub playlists: Vec<NewPlaylist>,
}

/// A CPL that is still to be written.
#[derive(Clone, Debug)]
pub enum NewPlaylist {
    Mastered(Box<DraftPlaylist>),
    Derived(Box<DerivedPlaylist>),
}

impl NewPlaylist {
    pub fn id(&self) -> AssetId {
        match self {
            Self::Mastered(playlist) => playlist.id,
            Self::Derived(playlist) => playlist.id,
        }
    }

    fn awaited(&self) -> Vec<AssetId> {
        match self {
            Self::Mastered(playlist) => playlist.awaited().collect(),
            Self::Derived(playlist) => playlist.awaited.iter().copied().collect(),
        }
    }

    fn to_bytes(&self, hashes: &HashMap<AssetId, Digest>) -> Option<Result<Vec<u8>, Finding>> {
        match self {
            Self::Mastered(playlist) => playlist.to_bytes(hashes),
            Self::Derived(playlist) => playlist.to_bytes(hashes),
        }
    }
}

impl Dcp {
    pub fn items_by_id(dcps: &[Self]) -> HashMap<AssetId, &Item> {
        dcps.iter().flat_map(|dcp| &dcp.items).map(|item| (item.id, item)).collect()
    }

    /// The assets of each reel of each CPL.
    pub fn reels(&self) -> impl Iterator<Item = impl Iterator<Item = AssetId>> {
        let reels = self.compositions.iter().flat_map(|composition| &composition.reels);
        reels.map(|reel| reel.iter().map(|used| used.id))
    }

    /// Whether this asset is a document that is still to be written.
    pub fn is_drafted(&self, id: AssetId) -> bool {
        (self.draft.is_some() && id == self.id) || self.playlists.iter().any(|it| it.id() == id)
    }

    /// The assets whose hashes its drafts lack.
    pub fn awaited_hashes(&self) -> Vec<AssetId> {
        let entries = self.draft.iter().flat_map(|draft| &draft.list.assets);
        let unhashed = entries.filter(|entry| entry.hash.is_none()).map(|entry| entry.id);
        unhashed.chain(self.playlists.iter().flat_map(NewPlaylist::awaited)).collect()
    }

    /// The drafts as documents, the PKL last. There are none until `hashes` has all that they lack.
    pub fn finished_drafts(
        &self,
        hashes: &HashMap<AssetId, Digest>,
    ) -> Result<Vec<(AssetId, Vec<u8>)>, Finding> {
        let Some(mut draft) = self.draft.clone() else { return Ok(Vec::new()) };
        let mut documents = Vec::new();
        for playlist in &self.playlists {
            if let Some(bytes) = playlist.to_bytes(hashes) {
                documents.push((playlist.id(), bytes?));
            }
        }
        for entry in draft.list.assets.iter_mut().filter(|entry| entry.hash.is_none()) {
            let of_document = documents.iter().find(|(id, _)| *id == entry.id);
            entry.hash =
                of_document.map(|(_, bytes)| Digest::of(bytes)).or(hashes.get(&entry.id).copied());
            if entry.hash.is_none() {
                return Ok(Vec::new());
            }
        }
        documents.push((self.id, draft.to_bytes()?));
        Ok(documents)
    }

    /// What its CPLs use from other DCPs.
    pub fn needs(&self) -> BTreeSet<AssetId> {
        let own: HashSet<AssetId> = self.items.iter().map(|item| item.id).collect();
        self.reels().flatten().filter(|id| !own.contains(id)).collect()
    }
}

impl VolumeSet {
    /// Unlisted assets go with the first, and with any whose CPLs use them.
    pub fn dcps(&self) -> Vec<Dcp> {
        let with_extras = |(position, list)| self.dcp(list, position == 0);
        self.packing_lists.iter().enumerate().map(with_extras).collect()
    }

    fn dcp(&self, list: &PackingList, takes_unlisted: bool) -> Dcp {
        let mut members: HashSet<AssetId> =
            list.assets.iter().map(|entry| entry.id).chain([list.id]).collect();
        members.extend(
            self.assets
                .iter()
                .filter(|asset| takes_unlisted && self.is_unlisted(asset))
                .map(|asset| asset.id),
        );
        for used in self.compositions_of(list).flat_map(Composition::assets) {
            if self.asset(used.id).is_some_and(|asset| self.is_unlisted(asset)) {
                members.insert(used.id);
            }
        }
        let resources: Vec<AssetId> = members
            .iter()
            .filter_map(|id| self.subtitle_resources.get(id))
            .flatten()
            .copied()
            .collect();
        members.extend(resources);
        let items = self.travelling_assets().filter(|asset| members.contains(&asset.id));
        let title = self.title_of(list);
        let is_alone = self.packing_lists.len() == 1 && self.volumes.len() == 1;
        let own_folder = self
            .volumes
            .values()
            .next()
            .filter(|_| is_alone)
            .and_then(|volume| volume.folder_name.clone());
        let annotation =
            if self.packing_lists.len() == 1 { &self.map.annotation } else { &list.annotation };
        Dcp {
            id: list.id,
            folder: own_folder.unwrap_or_else(|| title.clone()),
            title,
            standard: list.standard,
            issuer: [&self.map.issuer, &list.issuer]
                .into_iter()
                .find_map(|text| text.clone().unless_blank()),
            annotation: annotation.clone().and_then(UserText::unless_blank),
            items: items.map(|asset| self.item(asset)).collect(),
            compositions: self.compositions_of(list).cloned().collect(),
            draft: None,
            playlists: Vec::new(),
        }
    }

    fn item(&self, asset: &Asset) -> Item {
        Item {
            id: asset.id,
            kind: asset.kind,
            name: asset.name.clone(),
            size: asset.size().unwrap_or(0),
            hash: self.vouched_hash(asset).or(asset.digest_as_read),
            hash_is_listed: asset.listed_hash().is_some(),
            is_signed_list: self.is_signed_list(asset.id),
            annotation: asset.annotation.clone().and_then(UserText::unless_blank),
            segments: asset.segments().unwrap_or_default(),
            resources: self.subtitle_resources.get(&asset.id).cloned().unwrap_or_default(),
            media_type: asset.listing.as_ref().map(|listing| listing.media_type.clone()),
            origin: Origin::Source,
        }
    }

    /// The hash from the PKL or, for a file that no PKL covers, from its volume's `SHA1SUMS`.
    fn vouched_hash(&self, asset: &Asset) -> Option<Digest> {
        asset
            .listed_hash()
            .or_else(|| if let [only] = &asset.chunks[..] { self.sum_of(only) } else { None })
    }
}
