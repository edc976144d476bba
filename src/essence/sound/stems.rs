//! The sound files that were given, by name or as a folder of stems.

use std::path::{Path, PathBuf};

use crate::finding::{Finding, Rule, Severity};
use crate::storage::{Entry, FileKind, Given, SourceTree, Tree};
use crate::value::is_litter;

const WAVE_ENDINGS: [&str; 4] = ["wav", "wave", "bwf", "rf64"];
const AIFF_ENDINGS: [&str; 3] = ["aif", "aiff", "aifc"];
/// Of what comes with a mix, and is no sound.
const PAPER_ENDINGS: [&str; 14] = [
    "txt", "pdf", "rtf", "doc", "docx", "xls", "xlsx", "csv", "xml", "md5", "mhl", "jpg", "png",
    "pkf",
];

pub fn files_among(
    paths: &[PathBuf],
    tree: &SourceTree,
    findings: &mut Vec<Finding>,
) -> Vec<PathBuf> {
    let mut files = Vec::new();
    for path in paths {
        let found = tree.open_given(path, &[]).and_then(|given| match given {
            Given::File => Ok(vec![path.clone()]),
            Given::Folder | Given::LaterPart => stems_in(&tree.top_folder(path), tree, findings),
        });
        match found {
            Ok(found) => files.extend(found),
            Err(fault) => findings.push(fault),
        }
    }
    // A file that the folder's listing passed over may have been given by its name.
    findings.retain(|it| !files.iter().any(|file| it.path() == file.to_str()) || it.is_error());
    files
}

fn stems_in(
    folder: &Path,
    tree: &dyn Tree,
    findings: &mut Vec<Finding>,
) -> Result<Vec<PathBuf>, Finding> {
    let mut entries = tree.entries(folder)?;
    entries.retain(|entry| !is_litter(&entry.name));
    let has_wave_twin = |entry: &Entry| {
        let mut waves = entries.iter().filter(|other| other.ends_in(&WAVE_ENDINGS));
        waves.any(|wave| wave.path.file_stem() == entry.path.file_stem())
    };
    let mut stems = Vec::new();
    for entry in &entries {
        let is_aiff = entry.ends_in(&AIFF_ENDINGS);
        let (reason, severity) = if is_aiff && has_wave_twin(entry) {
            ("has the name of a WAV file", Severity::Warning)
        } else if is_aiff || entry.ends_in(&WAVE_ENDINGS) {
            stems.push(entry.path.clone());
            continue;
        } else if entry.kind == FileKind::Folder {
            ("is a folder", Severity::Warning)
        } else if entry.ends_in(&PAPER_ENDINGS) {
            ("is no sound file", Severity::Note)
        } else {
            ("is not named as a WAV or AIFF file", Severity::Warning)
        };
        let finding = Rule::StemLeftOut.says(format!("{reason}, and is left out of the mix"));
        findings.push(finding.said_of(entry.path.display()).at_most(severity));
    }
    if stems.is_empty() {
        return Err(Rule::SoundUnreadable
            .says("has no WAV or AIFF file")
            .in_file(folder.display()));
    }
    Ok(stems)
}
