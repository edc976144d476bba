//! The documents at a volume's root.

use std::collections::HashMap;
use std::path::Path;
use std::sync::Arc;

use super::Reader;
use super::listing::Finder;
use super::map_folder::{MapFolder, Position};
use crate::finding::{Finding, Rule, Severity, words};
use crate::format::document::{
    self, AssetMap, Document, Encoding, IndexDocument, Parsed, checksums,
};
use crate::storage::{SourceTree, Tree};
use crate::value::{ByteSize, Digest, RelPath, VolumeIndex, limits, listed};

/// A folder with a map at its root.
#[derive(Clone)]
pub struct Volume {
    pub root: Arc<Path>,
    pub position: Position,
    /// What its folder is really called, unless that is only a number such as `VOL01`.
    pub folder_name: Option<String>,
    /// The map first, then the other maps and indexes.
    pub documents: Vec<(RelPath, Digest)>,
    /// From `SHA1SUMS`. Empty without one.
    pub sums: HashMap<RelPath, Digest>,
}

/// A volume with its own map and index, before it is sorted into a set.
pub struct LoadedVolume {
    pub volume: Volume,
    pub map: AssetMap,
    pub map_digest: Digest,
    /// `None` comes with an error.
    pub index: Option<VolumeIndex>,
}

pub(super) fn within_document_limit(size: u64) -> Result<(), Finding> {
    if size > limits::DOCUMENT_BYTES {
        return Err(Rule::LimitExceeded
            .says(words!("has {size}; a document may have 128 MiB", size = ByteSize(size))));
    }
    Ok(())
}

fn read_bytes(tree: &dyn Tree, file: &Path, size: u64) -> Result<Vec<u8>, Finding> {
    within_document_limit(size).map_err(|finding| finding.in_file(file.display()))?;
    tree.read_start(file, size).map_err(|error| Finding::io("read", file, &error))
}

/// Parses one file. Its findings name it.
pub fn read_document(
    tree: &dyn Tree,
    file: &Path,
    size: u64,
    map_encoding: Encoding,
) -> Result<(Parsed, Digest), Finding> {
    let bytes = read_bytes(tree, file, size)?;
    let digest = Digest::of(&bytes);
    let Parsed { document, findings } = document::parse(bytes, map_encoding);
    let findings = findings.into_iter().map(|finding| finding.in_file(file.display())).collect();
    Ok((Parsed { document, findings }, digest))
}

fn folder_name(tree: &SourceTree, root: &Path) -> Option<String> {
    let name = tree.folder_name(root)?;
    VolumeIndex::from_folder_name(&name).is_none().then_some(name)
}

struct RootReader<'a> {
    reader: Reader<'a>,
    path: &'a Path,
    finder: Finder<'a>,
    documents: Vec<(RelPath, Digest)>,
    findings: Vec<Finding>,
}

pub fn read(
    reader: Reader,
    map_folder: &MapFolder,
    findings: &mut Vec<Finding>,
) -> Option<LoadedVolume> {
    let path = &map_folder.root;
    let mut root = RootReader {
        reader,
        path,
        finder: Finder::new(reader.tree, path, reader.links),
        documents: Vec::new(),
        findings: Vec::new(),
    };
    let loaded = root.load(map_folder);
    let index = loaded.as_ref().and_then(|loaded| loaded.index);
    let roots = [path.as_path().into()];
    findings.extend(root.findings.into_iter().map(|finding| finding.on(index).in_set(&roots)));
    loaded
}

impl RootReader<'_> {
    fn load(&mut self, map_folder: &MapFolder) -> Option<LoadedVolume> {
        let as_map = |document| {
            if let Document::Map(map) = document { Ok(map) } else { Err(document.kind()) }
        };
        let same_assets = |a: &AssetMap, b: &AssetMap| {
            let files = |map: &AssetMap| -> HashMap<_, Vec<_>> {
                map.assets
                    .iter()
                    .map(|asset| {
                        (
                            asset.id,
                            asset.chunks.iter().map(|it| (it.path.clone(), it.volume)).collect(),
                        )
                    })
                    .collect()
            };
            a.volume_count == b.volume_count && files(a) == files(b)
        };
        let map = self.only_one(&map_folder.maps, "an asset map", as_map, same_assets)?;
        let map_digest = self.documents.first()?.1;
        let index = self.index(map_folder, &map);
        let names = self.reader.rules.names(map.standard);
        for (found, wanted) in [(&map_folder.maps, &names.map), (&map_folder.indexes, &names.index)]
        {
            let Some(name) = found.first().filter(|_| !found.contains(wanted)) else { continue };
            let shown = name.under(self.path);
            let finding = if map_folder.renamed.contains(name) {
                let message = words!(
                    "{} is the {wanted} under another name, as its content shows (if a Map Profile names it so, add --profile)",
                    shown.display()
                );
                Rule::FileRenamed.says(message).of_asset(map.id)
            } else {
                let shown = shown.display();
                let standard = map.standard;
                Rule::MapName
                    .says(words!("{} should be named {wanted} in a {standard} delivery", shown))
            };
            self.findings.push(finding.at(name));
        }
        let sums = self.finder.find(&RelPath::named(checksums::FILE_NAME)).ok().flatten();
        let sums = sums
            .and_then(|found| read_bytes(self.reader.tree, &found.file, found.size).ok())
            .map(checksums::parse)
            .unwrap_or_default();
        let volume = Volume {
            root: self.path.into(),
            position: map_folder.position,
            folder_name: folder_name(self.reader.tree, self.path),
            documents: self.documents.clone(),
            sums,
        };
        Some(LoadedVolume { volume, map, map_digest, index })
    }

    fn index(&mut self, map_folder: &MapFolder, map: &AssetMap) -> Option<VolumeIndex> {
        let shown = self.path.display();
        let count = map.volume_count;
        let only = (count == VolumeIndex::FIRST).then_some(count);
        if map_folder.indexes.is_empty() {
            let name = &self.reader.rules.names(map.standard).index;
            let finding =
                Rule::VolumeIndexMissing.says(words!("{} has no {}", shown, name)).at(name);
            self.findings.push(if only.is_some() {
                finding.at_most(Severity::Warning)
            } else {
                finding
            });
            return only;
        }
        let as_index = |document| {
            if let Document::Index(index) = document { Ok(index) } else { Err(document.kind()) }
        };
        let same = |a: &IndexDocument, b: &IndexDocument| a.index == b.index;
        let Some(document) = self.only_one(&map_folder.indexes, "a volume index", as_index, same)
        else {
            return only;
        };
        let file = map_folder.indexes.first()?.under(self.path);
        if document.standard != map.standard {
            let message = format!(
                "is in a namespace of {}, but the map is {}",
                document.standard, map.standard
            );
            self.findings.push(Rule::NamespaceUnexpected.says(message).in_file(file.display()));
        }
        if document.index > count {
            let message = words!(
                "says volume {volume}, but the map's VolumeCount is {volumes}",
                volume = document.index.get(),
                volumes = count.get()
            );
            self.findings.push(Rule::VolumeIndexRange.says(message).in_file(file.display()));
            return only;
        }
        Some(document.index)
    }

    /// Reads a document that should be there once, and may be there twice if both agree.
    fn only_one<T>(
        &mut self,
        names: &[RelPath],
        kind: &str,
        pick: impl Fn(Document) -> Result<T, String>,
        agree: impl Fn(&T, &T) -> bool,
    ) -> Option<T> {
        let read: Vec<Option<T>> =
            names.iter().map(|name| self.document(name, kind, &pick)).collect();
        let read: Vec<T> = read.into_iter().collect::<Option<_>>()?;
        if let ([first, _, ..], [name, ..]) = (&read[..], names) {
            let both = format!("{} has {}", self.path.display(), listed(names));
            if !read.iter().all(|other| agree(first, other)) {
                self.findings
                    .push(Rule::MapConflict.says(format!("{both}, which disagree")).at(name));
                return None;
            }
            self.findings.push(Rule::MapRepeated.says(format!("{both}, which agree")).at(name));
        }
        read.into_iter().next()
    }

    fn document<T>(
        &mut self,
        name: &RelPath,
        kind: &str,
        pick: impl Fn(Document) -> Result<T, String>,
    ) -> Option<T> {
        let file = name.under(self.path);
        let mut read = || {
            let gone = || {
                Rule::FileMissing.says(words!("{} is a link to nothing", file.display())).at(name)
            };
            let found =
                self.finder.find(name).map_err(|finding| finding.at(name))?.ok_or_else(gone)?;
            let (parsed, digest) = read_document(
                self.reader.tree,
                &found.file,
                found.size,
                self.reader.rules.encoding,
            )?;
            self.documents.push((name.clone(), digest));
            self.findings.extend(found.warnings.into_iter().chain(parsed.findings));
            let wrong = |actual| {
                Rule::SchemaInvalid.says(format!("is {actual}, not {kind}")).in_file(file.display())
            };
            parsed.document.map(|document| pick(document).map_err(wrong)).transpose()
        };
        read().unwrap_or_else(|fault| {
            self.findings.push(fault);
            None
        })
    }
}
