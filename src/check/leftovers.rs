//! Names all that is in no map, so that no film is passed over in silence.

use std::collections::BTreeMap;
use std::path::Path;

use crate::catalog::{Identity, Stray, StrayKind, Strays, VolumeSet, folder_of, identify};
use crate::finding::{Amount, Finding, Rule, Severity, Wording, words};
use crate::format::document::{DocumentKind, Glance};
use crate::storage::Tree;
use crate::value::{AssetId, listed};

/// What a command does not do to a file that is in no map.
#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Fate {
    NotChecked,
    NotCopied,
}

impl Fate {
    /// `what` is the start of the sentence, up to its verb.
    fn of_stray(self, what: Wording) -> Finding {
        match self {
            Self::NotChecked => Rule::FileStray.says(words!("{} in no map", what)),
            Self::NotCopied => {
                Rule::LeftBehind.says(words!("{} in no map, and stays behind", what))
            }
        }
    }

    pub fn of_kdm(self, file: &Path, title: &str) -> Finding {
        let shown = file.display();
        let what = words!("{} is a KDM{}", shown, titled("for", title));
        let finding = match self {
            Self::NotChecked => Rule::KdmApart
                .says(words!("{}; only `verify --kdm` checks it", what))
                .at_most(Severity::Note),
            Self::NotCopied => Rule::KdmApart.says(words!("{}, and stays behind", what)),
        };
        finding.at(shown)
    }
}

fn titled(preposition: &str, title: &str) -> String {
    if title.is_empty() { String::new() } else { format!(" {preposition} {title}") }
}

/// A stray file, or a stray folder with all in it.
struct Leftover<'a> {
    stray: &'a Stray,
    identity: Identity,
    /// Of a folder: its files that have no finding of their own, and whether others do.
    files: usize,
    has_named_files: bool,
}

/// `earlier` has the findings so far. One that misses a map in a given folder is taken back if that
/// folder has turned out to hold part of a DCP beside it.
pub fn leftovers(
    tree: &dyn Tree,
    strays: &Strays,
    sets: &[VolumeSet],
    fate: Fate,
    earlier: &mut Vec<Finding>,
) -> Vec<Finding> {
    let has_lent = |folder: &str| sets.iter().any(|set| set.has_taken_from(folder.as_ref()));
    earlier.retain(|it| it.rule != Rule::MapMissing || !it.path().is_some_and(has_lent));
    let mut findings = Vec::new();
    let mut plain: Vec<Leftover> = Vec::new();
    let mut unmapped: BTreeMap<&Path, Vec<String>> = BTreeMap::new();
    for stray in strays.left_by(sets) {
        let is_file = stray.kind == StrayKind::File;
        let identity = if is_file { identify(tree, &stray.path) } else { Identity::Unknown };
        let folder = folder_of(&stray.path);
        let is_named = match (&identity, &stray.kind) {
            (_, StrayKind::UnreadArchive(fault)) => {
                findings.push(Finding::clone(fault));
                true
            }
            (Identity::Document(Glance { kind: DocumentKind::Kdm, title, .. }), _) => {
                findings.push(fate.of_kdm(&stray.path, title.as_deref().unwrap_or_default()));
                true
            }
            _ if is_part_of_a_dcp(&identity) && !strays.is_mapped(folder) => {
                let name = stray.path.file_name().unwrap_or_default().to_string_lossy();
                unmapped.entry(folder).or_default().push(name.into());
                true
            }
            _ => false,
        };
        let holds_it = |outer: &&mut Leftover| {
            outer.stray.kind.holds_others() && stray.path.starts_with(&outer.stray.path)
        };
        // What was not searched may hide a film, so it is named wherever it is.
        let outer = plain.iter_mut().rev().find(|it| it.stray.kind != StrayKind::Unsearched);
        match outer.filter(holds_it).filter(|_| stray.kind != StrayKind::Unsearched) {
            Some(outer) => {
                outer.has_named_files |= is_named;
                outer.files += usize::from(!is_named && !stray.kind.holds_others());
            }
            None if is_named => {}
            None => plain.push(Leftover { stray, identity, files: 0, has_named_files: false }),
        }
    }
    for leftover in plain.iter().filter(|_| !sets.is_empty()) {
        let path = &*leftover.stray.path;
        if !unmapped.contains_key(path) && (leftover.files > 0 || !leftover.has_named_files) {
            findings.push(placed(fate.of_stray(leftover.introduction(sets)), path, sets));
        }
    }
    for (folder, names) in unmapped {
        let shown = folder.display().to_string();
        if !earlier.iter().any(|it| it.rule == Rule::MapMissing && it.path() == Some(&shown)) {
            let such_as = if names.len() > 3 { "files of a DCP such as " } else { "" };
            let names = listed(names.iter().take(3));
            let message = words!("{} holds {such_as}{names}, but no asset map", shown);
            findings.push(Rule::MapMissing.says(message).at(shown));
        }
    }
    findings
}

fn is_part_of_a_dcp(identity: &Identity) -> bool {
    match identity {
        Identity::TrackFile(_) => true,
        Identity::Document(glance) => {
            matches!(glance.kind, DocumentKind::Composition | DocumentKind::Index)
        }
        Identity::OtherMxf(_) | Identity::Unknown => false,
    }
}

impl Leftover<'_> {
    fn introduction(&self, sets: &[VolumeSet]) -> Wording {
        let shown = self.stray.path.display();
        let files = Amount::counted(self.files, "file");
        let what = match (&self.identity, &self.stray.kind) {
            (_, StrayKind::Folder) => words!("a folder with {files}", files = files),
            (_, StrayKind::Archive) => words!("a ZIP file with {files}", files = files),
            (_, StrayKind::Image) => words!("an image with {files}", files = files),
            (_, StrayKind::Unsearched) => "a folder that was not searched".into(),
            (Identity::TrackFile(id), _) => words!("a track file{}", likeness(Some(*id), sets)),
            (Identity::Document(Glance { kind, id, title }), _) => match kind {
                DocumentKind::Composition => {
                    let title = titled("of", title.as_deref().unwrap_or_default());
                    words!("a CPL{title}{}", likeness(*id, sets))
                }
                DocumentKind::PackingList => "a PKL".into(),
                DocumentKind::Map => "another asset map".into(),
                _ => return words!("{} is", shown),
            },
            _ => return words!("{} is", shown),
        };
        words!("{}, {}, is", shown, what)
    }
}

/// A stray that was not taken for a missing asset in spite of its id is not that asset's bytes.
fn likeness(id: Option<AssetId>, sets: &[VolumeSet]) -> String {
    match id.and_then(|id| sets.iter().find_map(|set| set.asset(id))) {
        Some(asset) if asset.is_absent() => {
            format!(" with the id but not the size or hash of {}", asset.name)
        }
        Some(asset) => format!(" with the id of {}", asset.name),
        None => String::new(),
    }
}

/// On a volume, a finding's path is the one from that volume's root.
fn placed(finding: Finding, path: &Path, sets: &[VolumeSet]) -> Finding {
    let volumes = sets.iter().flat_map(|set| &set.volumes);
    let inside = volumes.filter_map(|(index, it)| Some((path.strip_prefix(&it.root).ok()?, index)));
    match inside.min_by_key(|(inside, _)| inside.as_os_str().len()) {
        Some((inside, index)) => finding.at(inside.display()).on(*index),
        None => finding.at(path.display()),
    }
}
