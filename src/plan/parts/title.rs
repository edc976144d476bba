//! A title that goes in parts: its files under the names that they will have, and its reels.

use std::collections::{BTreeSet, HashMap};
use std::mem::take;

use super::division::Sharing;
use crate::catalog::{AssetKind, Dcp, Item, NewPlaylist};
use crate::finding::Finding;
use crate::format::document::derived_playlist::PlaylistTree;
use crate::format::document::{Composition, ReelAsset};
use crate::plan::disjoint_sets::DisjointSets;
use crate::plan::manifest::{FileNames, Manifest};
use crate::plan::names::Names;
use crate::profile::Rules;
use crate::value::{AssetId, Standard, listed};

/// One DCP, or several that list the same files.
pub struct Title<'a> {
    pub dcps: Vec<&'a Dcp>,
    pub name: String,
    pub standard: Standard,
    /// All but the PKLs, which do not travel. Names are settled once for the whole title, so the
    /// parts can be joined in one folder.
    pub items: Vec<Item>,
    positions: HashMap<AssetId, usize>,
    pub playlists: Vec<Playlist<'a>>,
    pub reels: Vec<TitleReel>,
    /// For each item, the first of those that it must lie beside: a subtitle file finds its fonts
    /// and images by their paths.
    bundles: Vec<usize>,
    pub names: Names<'a>,
}

/// One of the title's own CPLs.
pub struct Playlist<'a> {
    pub composition: &'a Composition,
    pub tree: PlaylistTree,
    /// Its position among the items.
    pub item: usize,
    /// If it is being mastered.
    pub draft: Option<&'a NewPlaylist>,
}

/// A reel of one CPL.
#[derive(Clone, Copy, PartialEq, Eq)]
pub struct ReelUse {
    pub playlist: usize,
    pub position: usize,
}

/// A reel as it travels: those of all CPLs that play the same frames of one picture file. A reel
/// whose picture is in another DCP is left out, as no carrier could play it.
pub struct TitleReel {
    /// The position of the picture file among the items.
    pub picture: usize,
    pub entry_point: i64,
    pub frames: Option<i64>,
    pub uses: Vec<ReelUse>,
}

/// Reels that travel together.
pub struct ReelGroup {
    pub reels: Vec<usize>,
    /// The items that only these reels use.
    pub items: Vec<usize>,
}

impl<'a> Title<'a> {
    /// `None` comes with an error among the findings. The names that a DCP would have if it stayed
    /// whole are of no use here, as `rules` for parts allow only shorter paths.
    pub fn new(dcps: Vec<&'a Dcp>, rules: &'a Rules, findings: &mut Vec<Finding>) -> Option<Self> {
        let mut naming = Vec::new();
        let manifest = Manifest::new(dcps.clone(), rules, FileNames::Chosen, &mut naming);
        naming.retain(|it| it.is_error() || dcps.iter().all(|dcp| it.asset != Some(dcp.id)));
        findings.extend(naming);
        let Manifest { standard, items: listed_items, paths, names, .. } = manifest?;
        let mut items = Vec::new();
        for (item, name) in listed_items.into_iter().zip(paths) {
            if item.kind != AssetKind::PackingList {
                items.push(Item { name, ..item.clone() });
            }
        }
        let mut title = Self {
            dcps,
            name: String::new(),
            standard,
            positions: items.iter().enumerate().map(|(at, item)| (item.id, at)).collect(),
            items,
            playlists: Vec::new(),
            reels: Vec::new(),
            bundles: Vec::new(),
            names,
        };
        if let Err(fault) = title.read_playlists() {
            findings.push(fault);
            return None;
        }
        title.find_bundles();
        Some(title)
    }

    fn read_playlists(&mut self) -> Result<(), Finding> {
        for dcp in self.dcps.clone() {
            for composition in &dcp.compositions {
                let is_known = self.playlists.iter().any(|it| it.composition.id == composition.id);
                let Some(item) = self.position(composition.id).filter(|_| !is_known) else {
                    continue;
                };
                let draft = dcp.playlists.iter().find(|it| it.id() == composition.id);
                self.add_reels(composition);
                let tree = PlaylistTree::of(composition)?;
                self.playlists.push(Playlist { composition, tree, item, draft });
            }
        }
        let titles = self.playlists.iter().map(|it| it.composition.title.as_str());
        let mut titles = Vec::from_iter(titles.filter(|title| !title.is_empty()));
        titles.dedup();
        if titles.is_empty() {
            titles.extend(self.dcps.first().map(|dcp| dcp.title.as_str()));
        }
        self.name = listed(titles);
        Ok(())
    }

    fn add_reels(&mut self, composition: &Composition) {
        for (position, assets) in composition.reels.iter().enumerate() {
            let Some(used) = assets.iter().find(|used| used.role().is_picture()) else { continue };
            let Some(picture) = self.position(used.id) else { continue };
            let entry_point = used.entry_point;
            let frames = used.played();
            let own = ReelUse { playlist: self.playlists.len(), position };
            let is_same = |reel: &&mut TitleReel| {
                reel.picture == picture && reel.entry_point == entry_point && reel.frames == frames
            };
            match self.reels.iter_mut().find(is_same) {
                Some(reel) => reel.uses.push(own),
                None => {
                    self.reels.push(TitleReel { picture, entry_point, frames, uses: vec![own] })
                }
            }
        }
    }

    fn find_bundles(&mut self) {
        let mut sets = DisjointSets::new(self.items.len());
        for (at, item) in self.items.iter().enumerate() {
            sets.join(item.resources.iter().filter_map(|&id| self.position(id)).chain([at]));
        }
        self.bundles = (0..self.items.len()).map(|at| sets.leader(at)).collect();
    }

    pub fn position(&self, id: AssetId) -> Option<usize> {
        self.positions.get(&id).copied()
    }

    pub fn assets(&self, reel: ReelUse) -> &'a [ReelAsset] {
        &self.playlists[reel.playlist].composition.reels[reel.position]
    }

    /// The items that these assets are, or lie beside.
    pub fn items_for<'u>(&self, assets: impl Iterator<Item = &'u ReelAsset>) -> Vec<usize> {
        let bundles: BTreeSet<usize> =
            assets.filter_map(|used| Some(self.bundles[self.position(used.id)?])).collect();
        (0..self.items.len()).filter(|&at| bundles.contains(&self.bundles[at])).collect()
    }

    /// For each bundle, the reels that use it.
    fn users(&self) -> HashMap<usize, Vec<usize>> {
        let mut users: HashMap<usize, Vec<usize>> = HashMap::new();
        for (at, reel) in self.reels.iter().enumerate() {
            for used in reel.uses.iter().flat_map(|&own| self.assets(own)) {
                let item = self.position(used.id).filter(|&it| !self.items[it].kind.is_document());
                if let Some(item) = item {
                    users.entry(self.bundles[item]).or_default().push(at);
                }
            }
        }
        users
    }

    /// Every reel in one group, in playing order. An item that is in none goes in the last part.
    pub fn groups(&self, sharing: Sharing) -> Vec<ReelGroup> {
        let users = self.users();
        let mut sets = DisjointSets::new(self.reels.len());
        for (bundle, reels) in &users {
            let is_picture = self.reels.iter().any(|reel| self.bundles[reel.picture] == *bundle);
            if is_picture || sharing == Sharing::OnePart {
                sets.join(reels.iter().copied());
            }
        }
        let mut items = vec![Vec::new(); self.reels.len()];
        for (item, bundle) in self.bundles.iter().enumerate() {
            if let Some([first, others @ ..]) = users.get(bundle).map(Vec::as_slice)
                && others.iter().all(|&reel| sets.leader(reel) == sets.leader(*first))
            {
                items[sets.leader(*first)].push(item);
            }
        }
        let group = |reels: Vec<usize>| ReelGroup { items: take(&mut items[reels[0]]), reels };
        sets.sets().into_iter().map(group).collect()
    }

    /// The items that no reel plays any more, once these reels are cut.
    pub fn replaced_items(&self, is_cut: impl Fn(usize) -> bool) -> BTreeSet<usize> {
        let cut = (0..self.reels.len()).filter(|&reel| is_cut(reel));
        let cut = Vec::from_iter(cut.flat_map(|reel| self.reels[reel].uses.iter().copied()));
        let mut replaced =
            BTreeSet::from_iter(self.items_for(cut.iter().flat_map(|it| self.assets(*it))));
        let mut kept = Vec::new();
        for (playlist, own) in self.playlists.iter().enumerate() {
            for (position, assets) in own.composition.reels.iter().enumerate() {
                if !cut.contains(&ReelUse { playlist, position }) {
                    kept.extend(assets);
                }
            }
        }
        for item in self.items_for(kept.into_iter()) {
            replaced.remove(&item);
        }
        replaced
    }

    pub fn is_encrypted(&self) -> bool {
        self.playlists.iter().any(|it| it.composition.is_encrypted())
    }

    /// Such as "reel 2 of Film".
    pub fn describe(&self, reels: &[usize]) -> String {
        let first_uses = reels.iter().filter_map(|&reel| self.reels[reel].uses.first());
        let playlist = first_uses.clone().next().map_or(0, |own| own.playlist);
        let numbers: BTreeSet<usize> = first_uses.map(|own| own.position + 1).collect();
        let title = self.playlists.get(playlist).map_or(&self.name, |it| &it.composition.title);
        let noun = if numbers.len() == 1 { "reel" } else { "reels" };
        format!("{noun} {} of {title}", listed(numbers))
    }
}
