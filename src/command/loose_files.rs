//! From the paths on a command line to the files in them.

use std::collections::HashSet;
use std::path::{Path, PathBuf};
use std::sync::Arc;

use crate::catalog::{folder_of, has_map};
use crate::storage::{Archive, FileKind, Given, OpenDrive, Segment, SourceTree, Tree, real_path};

use crate::finding::{Finding, Rule};
use crate::profile::Rules;
use crate::value::{RelPath, WORK_FOLDER, is_litter, limits};

/// A file before anything is known of it.
#[derive(Clone)]
pub struct LooseFile {
    pub name: RelPath,
    pub file: Segment,
    /// It was named on the command line, not just found.
    pub is_named: bool,
}

/// Whether an archive that is found in a folder counts as the files in it.
#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Archives {
    Closed,
    /// One in a DCP's own folder is an asset, or the download that was unpacked there.
    OpenedOutsideDcps,
    Opened,
}

/// Each file once, however it was reached.
pub fn list(
    tree: &SourceTree,
    inputs: &[PathBuf],
    archives: Archives,
    findings: &mut Vec<Finding>,
) -> Vec<LooseFile> {
    let mut walk = Walk { tree, archives, files: Vec::new(), findings };
    for input in inputs {
        if let Err(fault) = walk.add_input(input, inputs) {
            walk.findings.push(fault);
        }
    }
    walk.findings.extend(tree.open_drives().iter().flat_map(OpenDrive::blind_spots));
    let mut seen = HashSet::new();
    walk.files.retain(|file| seen.insert(real_path(tree, file.file.path())));
    walk.files
}

pub fn loose(
    tree: &dyn Tree,
    root: &Arc<Path>,
    name: RelPath,
    path: &Path,
    is_named: bool,
) -> Result<LooseFile, Finding> {
    let metadata = tree.examine(path)?;
    if metadata.kind != FileKind::File || metadata.length > limits::BYTES {
        return Err(Rule::FileSpecial.says("is not a regular file").said_of(path.display()));
    }
    Ok(LooseFile {
        name,
        file: Segment::whole(tree.file(path), metadata.length, root.clone()),
        is_named,
    })
}

struct Walk<'a> {
    tree: &'a SourceTree<'a>,
    archives: Archives,
    files: Vec<LooseFile>,
    findings: &'a mut Vec<Finding>,
}

impl Walk<'_> {
    fn add_input(&mut self, input: &Path, all: &[PathBuf]) -> Result<(), Finding> {
        match self.tree.open_given(input, all)? {
            Given::Folder => self.add_root(input, 0),
            Given::LaterPart => Ok(()),
            Given::File => {
                let name = RelPath::named(&input.file_name().unwrap_or_default().to_string_lossy());
                self.files.push(loose(self.tree, &folder_of(input).into(), name, input, true)?);
                Ok(())
            }
        }
    }

    /// A folder or archive, whose files are named as from inside it.
    fn add_root(&mut self, folder: &Path, depth: usize) -> Result<(), Finding> {
        let root: Arc<Path> = self.tree.top_folder(folder).into();
        self.add_folder(&root, None, &root, depth)
    }

    fn add_folder(
        &mut self,
        root: &Arc<Path>,
        below: Option<&RelPath>,
        folder: &Path,
        depth: usize,
    ) -> Result<(), Finding> {
        let entries = self.tree.entries(folder)?;
        let opens_archives = match self.archives {
            Archives::Closed => false,
            Archives::OpenedOutsideDcps => !has_map(&entries, &Rules::default()),
            Archives::Opened => true,
        };
        let parts = SourceTree::download_parts(&entries);
        for entry in entries.iter().filter(|it| !is_litter(&it.name) && it.name != WORK_FOLDER) {
            let name = RelPath::named(&entry.name).inside(below);
            if entry.name.starts_with('.') || depth > limits::SEARCH_DEPTH {
                let finding = Rule::FileUnknown.says("is hidden or lies too deep, and is left out");
                self.findings.push(finding.in_file(entry.path.display()));
                continue;
            }
            if self.tree.is_folder(&entry.path) {
                self.add_folder(root, Some(&name), &entry.path, depth + 1)?;
                continue;
            }
            let archive = if opens_archives {
                self.tree.open_found(&entry.path, &parts)
            } else {
                Archive::PlainFile
            };
            match archive {
                Archive::PlainFile => {
                    self.files.push(loose(self.tree, root, name, &entry.path, false)?)
                }
                Archive::Open | Archive::Drive => self.add_root(&entry.path, depth + 1)?,
                Archive::LaterPart => {}
                Archive::Unread(fault) => self.findings.push(fault),
            }
        }
        Ok(())
    }
}
