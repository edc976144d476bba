//! Finds the frames of one eye in a folder: in itself, or in a numbered folder for each reel.

use std::path::{Path, PathBuf};

use super::frame_names::{self, Sequence};
use crate::finding::{Finding, Remedy, Rule, words};
use crate::storage::{Entry, FileKind, Given, SourceTree, Tree};
use crate::value::{limits, listed};

/// As in `reel2/2048x858/`.
const DEEPEST: usize = 3;

/// The frames of one eye, in playing order.
pub struct EyeFrames {
    pub first_number: u64,
    pub paths: Vec<PathBuf>,
    /// How many of them each folder has.
    pub reels: Vec<u64>,
}

/// A folder, and what is in it.
struct Listing {
    folder: PathBuf,
    entries: Vec<Entry>,
}

/// `None` comes with an error among the findings.
pub fn find(folder: &Path, tree: &SourceTree, findings: &mut Vec<Finding>) -> Option<EyeFrames> {
    let listings = tree.open_given(folder, &[]).and_then(|given| {
        if given != Given::Folder {
            let message = format!("{} is a file; give the folder of the frames", folder.display());
            return Err(frame_names::with_cure_for(folder, Rule::Usage.says(message)));
        }
        let top =
            Listing { folder: folder.into(), entries: tree.entries(&tree.top_folder(folder))? };
        reels_in(top, DEEPEST, tree, findings)
    });
    let listings = listings.map_err(|fault| findings.push(fault)).ok()?;
    let mut sequences = Vec::new();
    for Listing { folder, entries } in listings {
        sequences.push(frame_names::sequence(&folder, entries, findings));
    }
    let sequences: Vec<Sequence> = sequences.into_iter().collect::<Option<_>>()?;
    Some(EyeFrames {
        first_number: sequences.first()?.first_number,
        reels: sequences.iter().map(|it| it.paths.len() as u64).collect(),
        paths: sequences.into_iter().flat_map(|it| it.paths).collect(),
    })
}

/// The folders that hold frames, in playing order. Where none does, it is the one that was given.
fn reels_in(
    listing: Listing,
    depth: usize,
    tree: &dyn Tree,
    findings: &mut Vec<Finding>,
) -> Result<Vec<Listing>, Finding> {
    if depth == 0 || frame_names::has_codestreams(&listing.entries) {
        return Ok(vec![listing]);
    }
    let shown = listing.folder.display();
    let (folders, mut others): (Vec<Entry>, Vec<Entry>) =
        frame_names::visible(listing.entries.clone())
            .into_iter()
            .partition(|entry| entry.kind == FileKind::Folder);
    if folders.len() > limits::REEL_FOLDERS {
        let message = words!("has over {limit} folders", limit = limits::REEL_FOLDERS);
        return Err(Rule::FrameSequence.says(message).said_of(shown));
    }
    let mut reels = Vec::new();
    for entry in folders {
        let inner = Listing { folder: entry.path.clone(), entries: tree.entries(&entry.path)? };
        let inner = reels_in(inner, depth - 1, tree, findings)?;
        if inner.iter().any(|it| frame_names::has_pictures(&it.entries)) {
            reels.push((entry, inner));
        } else {
            others.push(entry);
        }
    }
    // Beside the codestreams there may be the images that they were made of.
    let is_encoded =
        |reel: &[Listing]| reel.iter().any(|it| frame_names::has_codestreams(&it.entries));
    if reels.iter().any(|(_, reel)| is_encoded(reel)) {
        let unnumbered = |entry: &Entry| !frame_names::has_number(entry);
        let sources = reels.extract_if(.., |(entry, reel)| !is_encoded(reel) && unnumbered(entry));
        others.extend(sources.map(|(entry, _)| entry));
    }
    if reels.is_empty() {
        return Ok(vec![listing]);
    }
    findings.extend(frame_names::left_out(&listing.folder, &others));
    if reels.len() > 1 {
        let order = playing_order(reels.iter().map(|(entry, _)| entry.clone()).collect());
        let order = order.map_err(|fault| fault.said_of(shown))?;
        reels.sort_by_key(|(entry, _)| order.iter().position(|it| *it == entry.name));
    }
    Ok(reels.into_iter().flat_map(|(_, listings)| listings).collect())
}

/// The names of several folders by their numbers. The caller prefixes the name of theirs.
fn playing_order(folders: Vec<Entry>) -> Result<Vec<String>, Finding> {
    let names = listed(folders.iter().map(|it| &it.name));
    let is_an_eye =
        |it: &Entry| ["left", "right"].iter().any(|eye| it.name.to_lowercase().contains(eye));
    let are_eyes = folders.len() == 2 && folders.iter().all(is_an_eye);
    let Ok(mut numbered) = frame_names::numbered(folders) else {
        let message =
            format!("has frames in {names}, whose names differ in more than a reel's number");
        let fault = Rule::FrameSequence.says(message);
        return Err(if are_eyes { fault.with_remedy(Remedy::GiveEachEye) } else { fault });
    };
    numbered.sort_by_key(|(number, _)| *number);
    // A logo or a leader may be reel 0.
    let first = numbered.first().map_or(1, |(number, _)| 1.min(*number));
    for (expected, (number, folder)) in (first..).zip(&numbered) {
        let name = &folder.name;
        if *number > expected {
            let message = words!("has no frames for reel {expected}, before {}", name);
            return Err(Rule::FrameSequence.says(message).with_remedy(Remedy::RenderMissingFrames));
        } else if *number < expected {
            return Err(Rule::FrameSequence.says(words!("has reel {number} again in {}", name)));
        }
    }
    Ok(numbered.into_iter().map(|(_, folder)| folder.name).collect())
}
