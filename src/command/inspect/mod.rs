//! Says what a track file, a document, a DCP or a volume is. No essence is hashed.

mod drive_facts;
mod facts;

use std::collections::HashSet;
use std::path::{Path, PathBuf};

use serde::Serialize;

pub use drive_facts::DriveFacts;
pub use facts::{AssetFacts, CompositionFacts, DocumentFacts, KdmFacts, SetFacts, TrackFacts};

use crate::catalog::{Links, Reader, has_map, read_document, read_head, read_track};
use crate::check::{
    self, CompositionSummary, Credentials, Fate, Inside, Package, Reach, SignedDocument,
    faults_of_kdm, track_faults,
};
use crate::finding::{Finding, Rule, Severity, Waiver, drop_repeats, words};
use crate::format::document::{self, Document, DocumentKind, Glance};
use crate::format::mxf::{self, Depth, Reading};
use crate::profile::Rules;
use crate::storage::{FileKind, Given, Segment, SourceTree, Tree, work_folder};
use crate::value::{RelPath, is_litter};

#[derive(Default, Serialize)]
pub struct Inspection {
    #[serde(skip)]
    pub findings: Vec<Finding>,
    #[serde(skip)]
    pub compositions: Vec<CompositionSummary>,
    pub track_files: Vec<TrackFacts>,
    pub documents: Vec<DocumentFacts>,
    pub sets: Vec<SetFacts>,
    #[serde(skip_serializing_if = "Vec::is_empty")]
    pub drives: Vec<DriveFacts>,
}

impl std::fmt::Debug for Inspection {
    fn fmt(&self, f: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        f.debug_struct("Inspection").finish_non_exhaustive()
    }
}

pub fn inspect(storage: &dyn Tree, paths: &[PathBuf], rules: &Rules, depth: Depth) -> Inspection {
    let tree = &SourceTree::new(storage);
    let mut inspection = Inspection::default();
    let mut folders = Vec::new();
    // The files that were shown on their own, and the given folders that hold them.
    let mut loose = HashSet::new();
    for path in paths {
        let mut files = Vec::new();
        match tree.open_given(path, paths) {
            Ok(Given::File) => files.push(path.clone()),
            Ok(Given::Folder) => {
                let top = tree.top_folder(path);
                files = loose_files(tree, &top, rules).unwrap_or_default();
                folders.push(path.clone());
                if !files.is_empty() {
                    loose.extend(
                        files.iter().chain([path, &top]).map(|it| it.display().to_string()),
                    );
                }
            }
            Ok(Given::LaterPart) => {}
            Err(fault) => inspection.findings.push(fault),
        }
        for file in files {
            let result = inspection.add_file(tree, &file, rules, depth);
            inspection.findings.extend(result.err());
        }
    }
    if !folders.is_empty() {
        let (mut findings, kdms) = inspection.add_sets(tree, &folders, rules, depth);
        // KDMs come sorted into folders by cinema and screen.
        for kdm in kdms {
            if !loose.contains(&kdm.display().to_string()) {
                let result = inspection.add_file(tree, &kdm, rules, depth);
                inspection.findings.extend(result.err());
            }
            let given = folders.iter().filter(|folder| kdm.starts_with(folder));
            loose.extend(given.chain([&kdm]).map(|it| it.display().to_string()));
        }
        // Loose files have been shown one by one, and need no map for that.
        findings.retain(|finding| {
            !matches!(finding.rule, Rule::MapMissing | Rule::KdmApart | Rule::FileStray)
                || finding.path().is_none_or(|path| !loose.contains(path))
        });
        inspection.findings.extend(findings);
    }
    inspection.drives = tree.open_drives().iter().map(DriveFacts::of).collect();
    drop_repeats(&mut inspection.findings);
    inspection
}

/// Looking at a DCP that is flawed or lacks its essence, or at volumes of several sets, is what
/// `inspect` is for. It fails where it cannot tell which file is which.
fn weigh(finding: Finding) -> Finding {
    match finding.rule {
        Rule::FileMissing | Rule::SetMixed | Rule::FileRenamed | Rule::LineEndsChanged => {
            finding.at_most(Severity::Warning)
        }
        Rule::AssetUnlisted
        | Rule::ReelPictureMissing
        | Rule::CplMalformed
        | Rule::CplAssetUnlisted
        | Rule::CplTrackMismatch
        | Rule::HashMismatch
        | Rule::MxfUnreadable
        | Rule::NotATrackFile => finding.waived(Waiver::NotDelivering),
        _ => finding,
    }
}

/// The track files and documents of a folder that has no map.
fn loose_files(tree: &dyn Tree, folder: &Path, rules: &Rules) -> Result<Vec<PathBuf>, Finding> {
    let all = tree.entries(folder)?;
    let is_volume = has_map(&all, rules) || work_folder::has_journal(tree, folder);
    let is_loose = |name: &str| {
        !is_volume
            && !is_litter(name)
            && ["mxf", "xml"].contains(&RelPath::named(name).extension().as_str())
    };
    Ok(all.into_iter().filter(|entry| is_loose(&entry.name)).map(|entry| entry.path).collect())
}

/// A file, and if it is `NAME.001`, the chunks that follow it.
fn with_later_chunks(tree: &dyn Tree, file: &Path) -> Result<Vec<Segment>, Finding> {
    let later = (2..)
        .map(|number| file.with_extension(format!("{number:03}")))
        .take_while(|next| file.extension().is_some_and(|it| it == "001") && tree.exists(next));
    let segment = |file: PathBuf| match tree.examine(&file)? {
        metadata if metadata.kind == FileKind::File => {
            Ok(Segment::whole(tree.file(&file), metadata.length, file.into()))
        }
        _ => Err(Rule::FileSpecial
            .says(words!("{} is not a regular file", file.display()))
            .at(file.display())),
    };
    [file.to_owned()].into_iter().chain(later).map(segment).collect()
}

impl Inspection {
    /// Returns their findings, and the KDMs that lie among them.
    fn add_sets(
        &mut self,
        tree: &SourceTree,
        folders: &[PathBuf],
        rules: &Rules,
        depth: Depth,
    ) -> (Vec<Finding>, Vec<PathBuf>) {
        let mut findings = Vec::new();
        let (sets, strays) =
            Reader { tree, rules, links: Links::Follow }.open(folders, &mut findings);
        let leftovers = check::leftovers(tree, &strays, &sets, Fate::NotChecked, &mut findings);
        let of_kdms = leftovers.iter().filter(|finding| finding.rule == Rule::KdmApart);
        let kdm_paths: HashSet<&str> = of_kdms.filter_map(Finding::path).collect();
        let left = strays.left_by(&sets).into_iter().map(|stray| &stray.path);
        let kdms =
            left.filter(|path| kdm_paths.contains(&*path.to_string_lossy())).cloned().collect();
        findings.extend(leftovers.into_iter().map(|finding| finding.at_most(Severity::Warning)));
        let packages = Package::of_sets(&sets, depth);
        let inside = Inside::read(&packages, &packages, Reach::Headers);
        for (set, package) in sets.iter().zip(&packages) {
            let mut checked = check::one(package, &packages, &Credentials::default());
            findings.extend(checked.findings);
            let own = std::slice::from_ref(package);
            let flaws = inside.judge(own, &packages, &mut checked.compositions);
            findings.extend(flaws.into_iter().map(|flaw| flaw.waived(Waiver::NotDelivering)));
            for asset in &set.assets {
                let Some(track) = package.files.get(&asset.id).and_then(|file| file.track()) else {
                    continue;
                };
                self.track_files.push(TrackFacts {
                    path: asset.shown(),
                    size: asset.size().unwrap_or(0),
                    imf: package.is_of_imf(asset.id),
                    track: track.clone(),
                });
            }
            for summary in &mut checked.compositions {
                summary.conclude(&findings, &HashSet::new());
            }
            self.sets.push(SetFacts::of(set, package, checked.signatures, &checked.compositions));
            self.compositions.extend(checked.compositions);
        }
        // A large file of a download lies loose, and has been shown as such. The later entry stays.
        let mut seen = HashSet::new();
        self.track_files.reverse();
        self.track_files.retain(|facts| seen.insert(facts.path.clone()));
        self.track_files.reverse();
        (findings.into_iter().map(weigh).collect(), kdms)
    }

    fn add_document(&mut self, path: String, document: &Document) -> Result<(), Finding> {
        let signed = match document {
            Document::PackingList(list) => Some(SignedDocument::of_list(list, &path)),
            Document::Composition(composition) => {
                Some(SignedDocument::of_composition(composition, &path))
            }
            Document::Kdm(kdm) => {
                self.findings.extend(faults_of_kdm(kdm, &path));
                Some(SignedDocument::of_kdm(kdm, &path))
            }
            _ => None,
        };
        self.findings.extend(signed.iter().flat_map(SignedDocument::findings));
        let signature = signed.map(|signed| signed.summary(&[]));
        self.documents.push(DocumentFacts::of(path, document, signature)?);
        Ok(())
    }

    fn add_file(
        &mut self,
        tree: &dyn Tree,
        file: &Path,
        rules: &Rules,
        depth: Depth,
    ) -> Result<(), Finding> {
        let segments = with_later_chunks(tree, file)?;
        let path = file.display().to_string();
        let size = Segment::total_length(&segments);
        let name = RelPath::named(&file.file_name().unwrap_or_default().to_string_lossy());
        let head = read_head(&segments)?;
        let is_document = document::looks_like_xml(&head)
            || (!mxf::looks_like_mxf(&head)
                && (name.extension() == "xml" || rules.is_map_name(name.as_str())));
        if is_document {
            let (parsed, _) = read_document(tree, file, size, rules.encoding)?;
            let has_kdm_root = Glance::of(&head).is_some_and(|it| it.kind == DocumentKind::Kdm);
            for finding in parsed.findings {
                self.findings.push(if has_kdm_root { finding.about_a_kdm() } else { finding });
            }
            if let Some(document) = parsed.document {
                self.add_document(path, &document)?;
            }
        } else {
            let reading = read_track(&segments, &path, depth)?;
            let track = reading.track.clone().filter(|_| reading.is_track_file());
            self.findings.extend(reading.findings.into_iter().map(Reading::raised));
            if let Some(track) = track {
                for flaw in track_faults::of_loose_file(&track, &segments)? {
                    self.findings.push(flaw.said_of(&path).at(&path).waived(Waiver::NotDelivering));
                }
                self.track_files.push(TrackFacts { path, size, imf: false, track });
            }
        }
        Ok(())
    }
}
