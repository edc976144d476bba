//! The packages of a title's parts: each with its files, its new PKL, and carriers or the title's
//! own CPLs. They follow from the source, the header and the division alone.

use std::collections::{BTreeMap, BTreeSet, HashMap, HashSet};

use serde::{Deserialize, Serialize};

use super::super::Header;
use super::super::names::Names;
use super::cutter::TrackCutter;
use super::division::{Division, ReelPlace};
use super::recut::Recut;
use super::title::Title;
use crate::catalog::{AssetKind, Dcp, Item, NewPlaylist, Origin};
use crate::finding::{Finding, Rule};
use crate::format::document::derived_playlist::{DerivedPlaylist, Making, PlaylistTree};
use crate::format::document::{
    AssetMap, DraftList, ListedAsset, PackingList, PartMark, ReelAsset, Signature, Signer,
    TitleInParts,
};
use crate::value::{AssetId, Digest, UserText, VolumeIndex};

/// What a plan without a signer keeps free in each document of encrypted content, which will need
/// one. A signature with a chain of three certificates takes 8 kB.
const SIGNATURE_ROOM: u64 = 12_000;

/// A title in parts, as a plan holds it. These fields are a stored format.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
pub struct PlannedTitle {
    /// The PKLs of its source.
    pub lists: Vec<AssetId>,
    pub division: Division,
    /// What its joined folder is called. `None` if the delivery holds nothing else.
    pub folder: Option<String>,
    pub issuer: UserText,
    /// The thumbprint of the certificate that its new documents are signed with.
    pub signer: Option<Digest>,
}

/// What new documents and track files are made with.
#[derive(Clone, Copy)]
pub struct Issuing<'a> {
    pub header: &'a Header,
    pub signer: Option<&'a Signer>,
    pub cutter: &'a dyn TrackCutter,
}

/// One package of a part.
pub struct PartPackage {
    pub mark: PartMark,
    pub dcp: Dcp,
}

/// The making of one title's packages.
pub(super) struct Packager<'a> {
    pub title: &'a Title<'a>,
    pub planned: &'a PlannedTitle,
    pub issuing: Issuing<'a>,
    /// All new ids follow from it. Other bytes in any new file give another, but for a signature.
    pub key: AssetId,
    pub names: Names<'a>,
}

/// All of a title that travels.
pub(super) struct TitleContents<'a> {
    /// By part, without the CPLs.
    pub items: BTreeMap<VolumeIndex, Vec<Item>>,
    /// Of each of those, if it is known yet.
    hashes: HashMap<AssetId, Option<Digest>>,
    pub playlists: Vec<FinalPlaylist<'a>>,
}

/// One of the title's CPLs, as it will be.
pub(super) struct FinalPlaylist<'a> {
    pub title: &'a str,
    pub tree: PlaylistTree,
    pub item: Item,
    /// If it is still to be written.
    pub draft: Option<NewPlaylist>,
    /// Each reel's entries, with the ids of the files that they will play.
    pub reels: Vec<Vec<(&'a ReelAsset, AssetId)>>,
}

/// What a map says of its PKL, if that is of a part.
pub fn annotation_in(map: &AssetMap) -> Option<(Division, PartMark)> {
    read_annotation(map.assets.iter().find(|asset| asset.packing_list)?.annotation.as_ref()?)
}

pub fn read_annotation(annotation: &UserText) -> Option<(Division, PartMark)> {
    let (division, mark) = annotation.text().strip_prefix("Reels in parts ")?.split_once("; ")?;
    Some((division.parse().ok()?, mark.parse().ok()?))
}

impl Issuing<'_> {
    pub fn thumbprint(self) -> Option<Digest> {
        self.signer.map(|signer| signer.chain().leaf().thumbprint())
    }
}

impl PlannedTitle {
    /// Tells this title, so divided, from any other in any set.
    pub(super) fn key(&self, title: &Title, header: &Header) -> AssetId {
        let Self { division, folder, issuer, .. } = self;
        let (date, creator) = (&header.issue_date, header.creator.text());
        let mut key = header.id.derive(&format!("parts {division} {date} {creator}"));
        key = key.derive(folder.as_deref().unwrap_or_default()).derive(issuer.text());
        for Item { id, size, hash, name, .. } in &title.items {
            key = key.derive(&format!("{id} {size} {} {name}", hash.unwrap_or_default()));
        }
        key
    }

    /// In order, the last part's last.
    pub(super) fn packages(
        &self,
        title: &Title,
        issuing: Issuing,
    ) -> Result<Vec<PartPackage>, Finding> {
        let mut packager = Packager::new(title, self, issuing)?;
        let mut contents = packager.contents()?;
        let mut packages = Vec::new();
        for part in self.division.parts.and_below() {
            let items = contents.items.remove(&part).unwrap_or_default();
            if part == self.division.parts {
                packages.extend(packager.last_part(items, &contents));
            } else {
                packages.push(packager.carrier_part(part, items, &contents));
            }
        }
        Ok(packages)
    }
}

impl<'a> Packager<'a> {
    pub fn new(
        title: &'a Title,
        planned: &'a PlannedTitle,
        issuing: Issuing<'a>,
    ) -> Result<Self, Finding> {
        if planned.division.places.len() != title.reels.len() || title.playlists.is_empty() {
            return Err(Rule::SourceChanged.says(format!("{} has other reels", title.name)));
        }
        let (key, names) = (planned.key(title, issuing.header), title.names.clone());
        Ok(Self { title, planned, issuing, key, names })
    }

    pub fn contents(&mut self) -> Result<TitleContents<'a>, Finding> {
        let mut recut = Recut::of(self)?;
        let mut items = self.items_by_part();
        for (part, piece) in std::mem::take(&mut recut.pieces) {
            items.entry(part).or_default().push(piece);
        }
        let hashes = items.values().flatten().map(|item| (item.id, item.hash)).collect();
        let mut playlists = Vec::new();
        for at in 0..self.title.playlists.len() {
            playlists.push(recut.playlist(self, at, &hashes));
        }
        Ok(TitleContents { items, hashes, playlists })
    }

    fn mark(&self, package: VolumeIndex) -> PartMark {
        let parts = self.planned.division.parts;
        let title = TitleInParts {
            set: self.issuing.header.id,
            division: self.key.short(),
            parts,
            packages: VolumeIndex::at(parts.position() + self.title.playlists.len() - 1),
            folder: self.planned.folder.clone(),
            name: self.title.name.clone(),
        };
        PartMark { title, package }
    }

    /// The source's files that travel, but for its CPLs.
    fn items_by_part(&self) -> BTreeMap<VolumeIndex, Vec<Item>> {
        let (title, Division { places, parts, sharing }) = (self.title, &self.planned.division);
        let mut homes = vec![Some(*parts); title.items.len()];
        for group in title.groups(*sharing) {
            if let Some(ReelPlace::Whole(part)) = group.reels.first().map(|&reel| &places[reel]) {
                for item in group.items {
                    homes[item] = Some(*part);
                }
            }
        }
        let playlists = title.playlists.iter().map(|it| it.item);
        let replaced = title.replaced_items(|reel| matches!(places[reel], ReelPlace::Cut(_)));
        for item in playlists.chain(replaced) {
            homes[item] = None;
        }
        let mut items: BTreeMap<VolumeIndex, Vec<Item>> = BTreeMap::new();
        for (item, home) in title.items.iter().zip(homes) {
            if let Some(part) = home {
                items.entry(part).or_default().push(item.clone());
            }
        }
        items
    }

    /// ClairMeta refuses a version file with several CPLs, so the last part has a package for each.
    /// A file goes with the first that uses it.
    pub fn last_part(&mut self, items: Vec<Item>, contents: &TitleContents) -> Vec<PartPackage> {
        let (title, mut owners) = (self.title, HashMap::new());
        for (at, playlist) in contents.playlists.iter().enumerate().rev() {
            owners.extend(playlist.reels.iter().flatten().map(|&(_, id)| (id, at)));
        }
        for (at, playlist) in title.playlists.iter().enumerate().rev() {
            let bundled = title.items_for(playlist.composition.assets());
            owners.extend(bundled.into_iter().map(|item| (title.items[item].id, at)));
        }
        let mut shares = Vec::from_iter(contents.playlists.iter().map(|it| vec![it.item.clone()]));
        for item in items {
            shares[owners.get(&item.id).copied().unwrap_or(0)].push(item);
        }
        let mut packages = Vec::new();
        for (at, (playlist, items)) in contents.playlists.iter().zip(shares).enumerate() {
            let mark = self.mark(VolumeIndex::at(self.planned.division.parts.position() + at));
            let drafts = Vec::from_iter(playlist.draft.clone());
            packages.push(self.package(mark, playlist.title, items, drafts));
        }
        packages
    }

    /// Every file must be in a carrier, as a server ingests what a CPL uses. Reels of different
    /// CPLs, or that lack different tracks here, get different carriers: validators want all reels
    /// of one CPL alike.
    pub fn carrier_part(
        &mut self,
        part: VolumeIndex,
        items: Vec<Item>,
        TitleContents { playlists, hashes, .. }: &TitleContents,
    ) -> PartPackage {
        let mark = self.mark(part);
        let here: HashSet<AssetId> = items.iter().map(|item| item.id).collect();
        let mut carried: BTreeMap<(usize, BTreeSet<&str>), Vec<usize>> = BTreeMap::new();
        let mut covered = HashSet::new();
        for (at, playlist) in playlists.iter().enumerate() {
            for (position, assets) in playlist.reels.iter().enumerate() {
                let (present, absent): (Vec<_>, Vec<_>) =
                    assets.iter().copied().partition(|(_, id)| here.contains(id));
                let has_picture = present.iter().any(|(used, _)| used.role().is_picture());
                // A CPL whose files are all in an earlier one's carrier needs none.
                let is_news = at == 0 || present.iter().any(|(_, id)| !covered.contains(id));
                if has_picture && is_news {
                    covered.extend(present.into_iter().map(|(_, id)| id));
                    let lacking =
                        absent.into_iter().map(|(used, _)| used.element.as_str()).collect();
                    carried.entry((at, lacking)).or_default().push(position);
                }
            }
        }
        let (mut documents, mut drafts, mut titles) = (Vec::new(), Vec::new(), Vec::new());
        for ((at, _), positions) in carried {
            let making = self.making(&format!("carrier {} {}", mark.package, drafts.len()));
            let title = mark.title.carrier_title(mark.part(), playlists[at].title);
            let tree = playlists[at].tree.carrier(making, &title, &positions, &here);
            let draft = tree.into_draft(hashes, self.issuing.signer);
            documents.push(self.playlist_item(&draft));
            drafts.push(NewPlaylist::Derived(Box::new(draft)));
            titles.push(title);
        }
        documents.extend(items);
        self.package(mark, titles.first().map_or("", String::as_str), documents, drafts)
    }

    /// For a new document. Another signer makes other bytes, and so another id.
    pub fn making(&self, purpose: &str) -> Making<'a> {
        let Header { issue_date, creator, .. } = self.issuing.header;
        let signer = self.planned.signer.unwrap_or_default();
        let id = self.key.derive(&format!("{purpose} {signer}"));
        Making { id, date: issue_date, issuer: &self.planned.issuer, creator }
    }

    fn document_item(&mut self, id: AssetId, kind: AssetKind, length: u64) -> Item {
        let prefix = if kind == AssetKind::PackingList { "PKL" } else { "CPL" };
        let name = self.names.claim(None, &format!("{prefix}_{}.xml", id.bare()), id);
        let lacks_signer = self.title.is_encrypted() && self.issuing.signer.is_none();
        let size = length + if lacks_signer { SIGNATURE_ROOM } else { 0 };
        Item { origin: Origin::Made, ..Item::new(id, kind, name, size) }
    }

    pub fn playlist_item(&mut self, draft: &DerivedPlaylist) -> Item {
        let media_type = ListedAsset::playlist_type(self.title.standard);
        let item = self.document_item(draft.id, AssetKind::Composition, draft.length());
        Item { media_type: Some(media_type.into()), ..item }
    }

    /// `items` start with a CPL. Bv2.1 wants its title as the PKL's AnnotationText.
    fn package(
        &mut self,
        mark: PartMark,
        playlist_title: &str,
        mut items: Vec<Item>,
        playlists: Vec<NewPlaylist>,
    ) -> PartPackage {
        let text = |text: &str| UserText::cleaned(text, None).unless_blank();
        let mut assets = Vec::from_iter(items.iter().filter_map(Item::listing));
        if let Some(playlist) = assets.first_mut() {
            playlist.annotation = text(&mark.to_string());
        }
        let Making { id, date, issuer, creator } = self.making(&format!("list {}", mark.package));
        let (standard, signer) = (self.title.standard, self.issuing.signer);
        let list = PackingList {
            standard,
            is_imf: false,
            id,
            annotation: text(playlist_title),
            issue_date: Some(date.clone()),
            issuer: issuer.clone(),
            creator: creator.clone(),
            assets,
            signature: signer
                .map_or(Signature::Absent, |it| it.signature_to_be(Some(date.clone()))),
        };
        let draft = DraftList { list, signer: signer.cloned() };
        let own = Item {
            is_signed_list: signer.is_some(),
            annotation: text(&format!("Reels in parts {}; {mark}", self.planned.division)),
            ..self.document_item(id, AssetKind::PackingList, draft.length())
        };
        items.insert(0, own);
        let dcp = Dcp {
            id,
            title: mark.title.name.clone(),
            folder: String::new(),
            standard,
            issuer: Some(issuer.clone()),
            annotation: text(playlist_title),
            items,
            compositions: Vec::new(),
            draft: Some(draft),
            playlists,
        };
        PartPackage { mark, dcp }
    }
}
