//! The packages of a title's parts: each with its files, its new PKL, and carriers or the title's
//! own CPLs. They follow from the source, the header and the division alone.

use std::collections::{BTreeMap, BTreeSet, HashMap, HashSet};

use super::cutter::TrackCutter;
use super::division::{Division, PlannedTitle, ReelPlace};
use super::ids::PartIds;
use super::recut::{Recut, RecutReels};
use super::title::Title;
use crate::catalog::{AssetKind, Dcp, Item, NewPackage, NewPlaylist, Origin};
use crate::finding::{Finding, Rule, words};
use crate::format::document::derived_playlist::{DerivedPlaylist, Making, PlaylistTree};
use crate::format::document::{ListedAsset, PartMark, ReelAsset, Signer, TitleInParts};
use crate::plan::model::Header;
use crate::plan::names::Names;
use crate::value::{AssetId, Digest, RelPath, UserText, VolumeIndex};

/// Encrypted content must be signed, so a plan without a signer keeps this much free in each new
/// document. A signature with a chain of three certificates takes 8 kB.
const SIGNATURE_ROOM: u64 = 12_000;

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

/// Builds the packages of one title.
pub struct Packager<'a> {
    title: &'a Title<'a>,
    planned: &'a PlannedTitle,
    issuing: Issuing<'a>,
    ids: PartIds,
    names: Names<'a>,
}

/// All of a title that travels.
pub struct TitleContents<'a> {
    /// By part, without the CPLs.
    pub items: BTreeMap<VolumeIndex, Vec<Item>>,
    /// The hash of each of those, if it is known yet.
    hashes: HashMap<AssetId, Option<Digest>>,
    pub playlists: Vec<FinalPlaylist<'a>>,
}

/// One of the title's CPLs, as it will be.
pub struct FinalPlaylist<'a> {
    title: &'a str,
    tree: PlaylistTree,
    pub item: Item,
    /// If it is still to be written.
    draft: Option<NewPlaylist>,
    /// Each reel's entries, with the ids of the files that they will play.
    reels: Vec<Vec<(&'a ReelAsset, AssetId)>>,
}

impl Issuing<'_> {
    pub fn thumbprint(self) -> Option<Digest> {
        self.signer.map(|signer| signer.chain().leaf().thumbprint())
    }
}

/// A title's packages, in the order of their parts.
pub fn packages_of(
    title: &Title,
    planned: &PlannedTitle,
    issuing: Issuing,
) -> Result<Vec<PartPackage>, Finding> {
    let mut packager = Packager::new(title, planned, issuing)?;
    let mut contents = packager.contents()?;
    let mut packages = Vec::new();
    for part in planned.division.parts.and_below() {
        let items = contents.items.remove(&part).unwrap_or_default();
        if part == planned.division.parts {
            packages.extend(packager.last_part(items, &contents));
        } else {
            packages.push(packager.carrier_part(part, items, &contents));
        }
    }
    Ok(packages)
}

impl<'a> Packager<'a> {
    pub fn new(
        title: &'a Title,
        planned: &'a PlannedTitle,
        issuing: Issuing<'a>,
    ) -> Result<Self, Finding> {
        if planned.division.places.len() != title.reels.len() || title.playlists.is_empty() {
            return Err(Rule::SourceChanged.says(words!("{} has other reels", title.name)));
        }
        let ids = PartIds::new(title, planned, issuing.header);
        Ok(Self { title, planned, issuing, ids, names: title.names.clone() })
    }

    /// Frees the names of all new files so far, for a trial package.
    pub fn reset_names(&mut self) -> &mut Self {
        self.names = self.title.names.clone();
        self
    }

    pub fn contents(&mut self) -> Result<TitleContents<'a>, Finding> {
        let Issuing { header, cutter, .. } = self.issuing;
        let division = &self.planned.division;
        let mut recut =
            Recut::of(self.title, division, &self.ids, header, cutter, &mut self.names)?;
        let mut items = self.items_by_part();
        for (part, file) in std::mem::take(&mut recut.track_files) {
            items.entry(part).or_default().push(file);
        }
        let hashes = items.values().flatten().map(|item| (item.id, item.hash)).collect();
        let mut playlists = Vec::new();
        for at in 0..self.title.playlists.len() {
            playlists.push(self.final_playlist(at, &recut, &hashes));
        }
        Ok(TitleContents { items, hashes, playlists })
    }

    /// The title's CPL at this position. It stays as it is unless one of its reels is cut.
    fn final_playlist(
        &mut self,
        at: usize,
        recut: &Recut,
        hashes: &HashMap<AssetId, Option<Digest>>,
    ) -> FinalPlaylist<'a> {
        let old = &self.title.playlists[at];
        let title = &old.composition.title;
        let RecutReels { reels, cuts } = recut.reels_of(old.composition, at);
        if cuts.is_empty() {
            let item = self.title.items[old.item].clone();
            return FinalPlaylist {
                title,
                tree: old.tree.clone(),
                item,
                draft: old.draft.cloned(),
                reels,
            };
        }
        let tree = old.tree.recut(self.making(self.ids.recut_playlist(at)), &cuts);
        let draft = tree.clone().into_draft(hashes, self.issuing.signer);
        let item = self.playlist_item(&draft);
        let draft = Some(NewPlaylist::Derived(Box::new(draft)));
        FinalPlaylist { title, tree, item, draft, reels }
    }

    fn mark(&self, package: VolumeIndex) -> PartMark {
        let parts = self.planned.division.parts;
        let title = TitleInParts {
            set: self.issuing.header.id,
            division: self.ids.division_tag(),
            parts,
            packages: VolumeIndex::at(parts.position() + self.title.playlists.len() - 1),
            folder: self.planned.folder.clone(),
            name: self.title.name.clone(),
        };
        PartMark { title, package }
    }

    /// The source's files that travel, but for its CPLs.
    fn items_by_part(&self) -> BTreeMap<VolumeIndex, Vec<Item>> {
        let title = self.title;
        let division @ Division { places, parts, sharing } = &self.planned.division;
        let mut homes = vec![Some(*parts); title.items.len()];
        for group in title.groups(*sharing) {
            if let Some(ReelPlace::Whole(part)) = group.reels.first().map(|&reel| &places[reel]) {
                for item in group.items {
                    homes[item] = Some(*part);
                }
            }
        }
        let playlists = title.playlists.iter().map(|it| it.item);
        let replaced = title.replaced_items(|reel| division.is_cut(reel));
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
        let title = self.title;
        let mut owners = HashMap::new();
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
        // The reels of each carrier, by its CPL and the tracks that they lack.
        let mut carried: BTreeMap<(usize, BTreeSet<&str>), Vec<usize>> = BTreeMap::new();
        let mut covered = HashSet::new();
        for (at, playlist) in playlists.iter().enumerate() {
            for (position, assets) in playlist.reels.iter().enumerate() {
                let (present, absent): (Vec<_>, Vec<_>) =
                    assets.iter().copied().partition(|(_, id)| here.contains(id));
                let has_picture = present.iter().any(|(used, _)| used.role().is_picture());
                // A CPL whose files are all in an earlier one's carrier needs none.
                let adds_files = at == 0 || present.iter().any(|(_, id)| !covered.contains(id));
                if has_picture && adds_files {
                    covered.extend(present.into_iter().map(|(_, id)| id));
                    let lacking =
                        absent.into_iter().map(|(used, _)| used.element.as_str()).collect();
                    carried.entry((at, lacking)).or_default().push(position);
                }
            }
        }
        let mut documents = Vec::new();
        let mut drafts = Vec::new();
        let mut first_title = None;
        for ((at, _), positions) in carried {
            let making = self.making(self.ids.carrier(mark.package, drafts.len()));
            let title = mark.title.carrier_title(mark.part(), playlists[at].title);
            let tree = playlists[at].tree.carrier(making, &title, &positions, &here);
            let draft = tree.into_draft(hashes, self.issuing.signer);
            documents.push(self.playlist_item(&draft));
            drafts.push(NewPlaylist::Derived(Box::new(draft)));
            first_title.get_or_insert(title);
        }
        documents.extend(items);
        self.package(mark, &first_title.unwrap_or_default(), documents, drafts)
    }

    fn making(&self, id: AssetId) -> Making<'a> {
        let Header { issue_date, creator, recipe, .. } = self.issuing.header;
        Making { id, date: issue_date, issuer: &self.planned.issuer, creator, recipe: *recipe }
    }

    /// Gives a new PKL or CPL a free name, and room for a signature that it will need.
    fn admit_document(&mut self, item: &mut Item) {
        item.name = self.names.claim(None, item.name.file_name(), item.id);
        item.origin = Origin::Made;
        if self.title.is_encrypted() && self.issuing.signer.is_none() {
            item.size += SIGNATURE_ROOM;
        }
    }

    fn playlist_item(&mut self, draft: &DerivedPlaylist) -> Item {
        let name = RelPath::named(&format!("CPL_{}.xml", draft.id.bare()));
        let mut item = Item::new(draft.id, AssetKind::Composition, name, draft.length());
        item.media_type = Some(ListedAsset::playlist_type(self.title.standard).into());
        self.admit_document(&mut item);
        item
    }

    /// `items` start with a CPL. Bv2.1 wants its title as the PKL's AnnotationText.
    fn package(
        &mut self,
        mark: PartMark,
        playlist_title: &str,
        items: Vec<Item>,
        playlists: Vec<NewPlaylist>,
    ) -> PartPackage {
        let text = |text: &str| UserText::cleaned(text, None).unless_blank();
        let mut entries = Vec::from_iter(items.iter().filter_map(Item::listing));
        if let Some(playlist) = entries.first_mut() {
            playlist.annotation = text(&mark.to_string());
        }
        let package = NewPackage {
            id: self.ids.list(mark.package),
            title: mark.title.name.clone(),
            standard: self.title.standard,
            annotation: text(playlist_title),
            issuer: self.planned.issuer.clone(),
            entries,
            items,
            signer: self.issuing.signer,
        };
        let Header { issue_date, creator, .. } = self.issuing.header;
        // The plan names a part's folder.
        let mut dcp =
            Dcp { folder: String::new(), playlists, ..package.issue(issue_date, creator) };
        if let Some(list) = dcp.items.first_mut() {
            list.annotation = text(&self.planned.division.annotation(&mark));
            self.admit_document(list);
        }
        PartPackage { mark, dcp }
    }
}
