//! From the paths on a command line to the files in them.

use std::collections::HashSet;
use std::path::{Path, PathBuf};
use std::sync::Arc;

use crate::catalog::folder_of;
use crate::finding::{Finding, Rule};
use crate::storage::{FileKind, Segment, Tree, real_path};
use crate::value::{RelPath, WORK_FOLDER, is_litter, limits};

/// A file before anything is known of it.
#[derive(Clone)]
pub struct LooseFile {
    pub name: RelPath,
    pub file: Segment,
    /// It was named on the command line, not just found.
    pub is_named: bool,
}

/// Each file once, however it was reached.
pub fn list(tree: &dyn Tree, inputs: &[PathBuf], findings: &mut Vec<Finding>) -> Vec<LooseFile> {
    let (mut files, mut seen) = (Vec::new(), HashSet::new());
    for input in inputs {
        let result = tree.examine(input).and_then(|metadata| match input.file_name() {
            Some(name) if metadata.kind != FileKind::Folder => {
                let name = RelPath::named(&name.to_string_lossy());
                loose(tree, &folder_of(input).into(), name, input, true)
                    .map(|file| files.push(file))
            }
            _ => walk(tree, &input.as_path().into(), None, input, &mut files, findings),
        });
        findings.extend(result.err());
    }
    files.retain(|file| seen.insert(real_path(tree, file.file.path())));
    files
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
        return Err(Rule::FileSpecial
            .says(format!("{} is not a regular file", path.display()))
            .at(path.display()));
    }
    Ok(LooseFile {
        name,
        file: Segment::whole(tree.file(path), metadata.length, root.clone()),
        is_named,
    })
}

fn walk(
    tree: &dyn Tree,
    root: &Arc<Path>,
    below: Option<&RelPath>,
    folder: &Path,
    files: &mut Vec<LooseFile>,
    findings: &mut Vec<Finding>,
) -> Result<(), Finding> {
    for entry in
        tree.entries(folder)?.iter().filter(|it| !is_litter(&it.name) && it.name != WORK_FOLDER)
    {
        let name = RelPath::named(&entry.name).inside(below);
        if entry.name.starts_with('.') || name.folders().count() > limits::SEARCH_DEPTH {
            let finding = Rule::FileUnknown.says("is hidden or lies too deep, and is left out");
            findings.push(finding.in_file(entry.path.display()));
        } else if tree.is_folder(&entry.path) {
            walk(tree, root, Some(&name), &entry.path, files, findings)?;
        } else {
            files.push(loose(tree, root, name, &entry.path, false)?);
        }
    }
    Ok(())
}
