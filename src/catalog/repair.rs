//! Undoes what a transfer did to an asset's name or line ends, where a hash or an id proves it.
//! Nothing on disk is changed: the asset is pointed at the other file, or at bytes in memory.

use std::collections::{BTreeMap, HashMap};
use std::path::PathBuf;

use super::strays::{Identity, Strays, identify, whole};
use super::tracks::{read_all, read_digest};
use super::{Asset, Presence, Volume};
use crate::finding::{Finding, Rule, Severity, words};
use crate::format::document::{self, line_ends};
use crate::storage::{Segment, SourceTree, Tree, locked};
use crate::value::{AssetId, Digest, VolumeIndex, limits};

/// What the documents say of one file.
#[derive(Clone, Copy)]
pub struct Expectation {
    pub size: Option<u64>,
    pub hash: Option<Digest>,
}

impl Expectation {
    fn allows_size(self, length: u64) -> bool {
        self.size.is_none_or(|size| size == length)
    }

    /// A size alone vouches only for XML, whose meaning no line end changes.
    fn is_met_by(self, bytes: &[u8]) -> bool {
        self.allows_size(bytes.len() as u64)
            && match self.hash {
                Some(hash) => Digest::of(bytes) == hash,
                None => self.size.is_some() && document::looks_like_xml(bytes),
            }
    }
}

/// A file with its line ends changed back.
pub struct Restored {
    pub file: Segment,
    pub digest: Digest,
    pub finding: Finding,
}

/// The file as it was sent, if only its line ends keep it from what one of the documents expects.
pub fn restore_line_ends(file: &Segment, expectations: &[Expectation]) -> Option<Restored> {
    if expectations.is_empty() || file.length > limits::DOCUMENT_BYTES {
        return None;
    }
    let met_by =
        |bytes: &[u8]| expectations.iter().find(|expectation| expectation.is_met_by(bytes));
    // A file that cannot be read gets its finding when its turn comes.
    let bytes = read_all(std::slice::from_ref(file)).ok().filter(|it| met_by(it).is_none())?;
    let restored = line_ends::restore(&bytes, |bytes| met_by(bytes).is_some())?;
    let proof = if met_by(&restored)?.hash.is_some() { "hash" } else { "size" };
    let shown = file.path().display();
    let message = words!(
        "the line ends of {} were changed: with them changed back, it has its listed {proof}",
        shown
    );
    let finding = Rule::LineEndsChanged.says(message).at(shown);
    Some(Restored { digest: Digest::of(&restored), file: file.with_bytes(restored), finding })
}

/// The stray files, by what could show one to be an asset.
#[derive(Default)]
pub struct Candidates {
    by_id: HashMap<AssetId, Vec<(Segment, Identity)>>,
    /// Files leave this for `by_hash` once one of their size is wanted.
    by_size: HashMap<u64, Vec<Segment>>,
    by_hash: HashMap<Digest, Segment>,
}

impl Candidates {
    fn of(tree: &dyn Tree, strays: &Strays) -> Self {
        let mut candidates = Self::default();
        for file in strays.files().filter_map(|path| whole(tree, path)) {
            let identity = identify(tree, file.path());
            let id = match &identity {
                Identity::TrackFile(id) | Identity::OtherMxf(id) => Some(*id),
                Identity::Document(glance) => glance.id,
                Identity::Unknown => None,
            };
            if let Some(id) = id {
                candidates.by_id.entry(id).or_default().push((file.clone(), identity));
            }
            candidates.by_size.entry(file.length).or_default().push(file);
        }
        candidates
    }

    /// A track file's hash takes long, and is left to the pass that reads it anyway.
    fn with_id(&self, id: AssetId, expectation: Expectation) -> Option<Segment> {
        let fits = |(file, identity): &&(Segment, Identity)| {
            let has_size = expectation.allows_size(file.length);
            let has_hash = || match (identity, expectation.hash) {
                (Identity::Document(_), Some(hash)) => {
                    read_digest(std::slice::from_ref(file)) == Some(hash)
                }
                _ => true,
            };
            (has_size && has_hash()) || restore_line_ends(file, &[expectation]).is_some()
        };
        self.by_id.get(&id)?.iter().find(fits).map(|(file, _)| file.clone())
    }

    fn with_hash(&mut self, expectation: Expectation) -> Option<Segment> {
        let (size, hash) = expectation.size.zip(expectation.hash)?;
        for file in self.by_size.remove(&size).unwrap_or_default() {
            if let Some(digest) = read_digest(std::slice::from_ref(&file)) {
                self.by_hash.entry(digest).or_insert(file);
            }
        }
        self.by_hash.get(&hash).cloned()
    }
}

/// Repairs the assets of one set, one at a time.
pub struct Repairer<'a> {
    tree: &'a SourceTree<'a>,
    strays: &'a Strays,
    restored_bytes: u64,
    pub renamed_files: Vec<PathBuf>,
}

impl<'a> Repairer<'a> {
    pub fn new(tree: &'a SourceTree<'a>, strays: &'a Strays) -> Self {
        Self { tree, strays, restored_bytes: 0, renamed_files: Vec::new() }
    }

    /// Gives a finding for each repair. A sound asset that is no XML costs no I/O.
    pub fn repair(
        &mut self,
        asset: &mut Asset,
        volumes: &BTreeMap<VolumeIndex, Volume>,
    ) -> Vec<Finding> {
        let mut findings = Vec::new();
        for position in 0..asset.chunks.len() {
            let chunk = &asset.chunks[position];
            let (Some(volume), Some(path)) = (volumes.get(&chunk.volume), chunk.rel_path()) else {
                continue;
            };
            let listing = asset.listing.as_ref().filter(|_| asset.chunks.len() == 1);
            let expectation = Expectation {
                size: listing.map(|listing| listing.size).or(chunk.length),
                hash: listing.and_then(|it| it.hash).or_else(|| volume.sums.get(path).copied()),
            };
            let mut repair = chunk.found().and_then(|file| self.restore(asset, file, expectation));
            let is_sound = chunk.found().is_some_and(|file| expectation.allows_size(file.length));
            if repair.is_none()
                && !is_sound
                && let Some((mut file, proof)) = self.find_stray(asset, expectation)
            {
                let found = file.path().display();
                let mapped = path.under(&volume.root);
                let message = words!(
                    "{} is {} under another name, as its {proof} shows",
                    found,
                    mapped.display()
                );
                // Cloud drives hand out large files so, and no server reads an archive anyway.
                let is_beside_download =
                    volume.position.is_in_archive() && !self.tree.is_in_archive(file.path());
                let most = if is_beside_download { Severity::Note } else { Severity::Error };
                findings
                    .push(asset.blame_chunk(chunk, Rule::FileRenamed.says(message).at_most(most)));
                self.renamed_files.push(file.path().to_owned());
                if file.path().starts_with(&volume.root) {
                    file.root = volume.root.clone();
                }
                repair = self.restore(asset, &file, expectation);
                asset.chunks[position].presence = Presence::Found(file);
            }
            if let Some(Restored { file, finding, .. }) = repair {
                findings.push(asset.blame_chunk(&asset.chunks[position], finding));
                asset.chunks[position].presence = Presence::Found(file);
            }
        }
        findings
    }

    fn restore(
        &mut self,
        asset: &Asset,
        file: &Segment,
        expectation: Expectation,
    ) -> Option<Restored> {
        let may_differ = match expectation.size {
            // Other files than XML survive only a conversion that adds bytes.
            Some(size) if size != file.length => size < file.length || asset.may_be_xml(),
            _ => expectation.hash.is_some() && asset.may_be_xml(),
        };
        if !may_differ || self.restored_bytes + file.length > limits::RESTORED_BYTES {
            return None;
        }
        let repair = restore_line_ends(file, &[expectation])?;
        self.restored_bytes += repair.file.length;
        Some(repair)
    }

    /// Also says what proves it.
    fn find_stray(
        &self,
        asset: &Asset,
        expectation: Expectation,
    ) -> Option<(Segment, &'static str)> {
        let mut candidates = locked(&self.strays.candidates);
        let candidates = candidates.get_or_insert_with(|| Candidates::of(self.tree, self.strays));
        if asset.chunks.len() == 1
            && let Some(file) = candidates.with_id(asset.id, expectation)
        {
            return Some((file, "id"));
        }
        Some((candidates.with_hash(expectation)?, "hash"))
    }
}
