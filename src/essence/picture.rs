//! A film's frames, each checked by its header and its last bytes before any is copied.

use std::collections::BTreeMap;
use std::ops::Range;
use std::path::{Path, PathBuf};
use std::sync::Arc;

use super::TrackEssence;
use super::input::InputFile;
use super::packets::Packets;
use super::reel_folders::{self, EyeFrames};
use crate::check::RateLimit;
use crate::finding::{Amount, Finding, Rule, Severity, any_error, words};
use crate::format::codestream::{self, Codestream, Coding};
use crate::format::mxf::writing::Descriptor;
use crate::storage::{SourceTree, Tree, is_same_file};
use crate::transfer::Engine;
use crate::value::{FrameRate, PictureSize, counted, limits, listed, total};

const FINDINGS_PER_RULE: usize = 10;

pub struct Picture {
    /// In the order of a track file: in 3D the left eye's and the right eye's in turn.
    frames: Vec<InputFile>,
    eyes: usize,
    /// The edit units in each folder.
    pub reels: Vec<u64>,
    coding: Coding,
    folder: Arc<Path>,
}

/// The findings about a film's frames. A fault that all of them have is not told 200,000 times.
#[derive(Default)]
struct Faults {
    shown: Vec<Finding>,
    counts: BTreeMap<(Rule, Severity), usize>,
}

impl Picture {
    /// `folders` has one for each eye. `None` comes with an error among the findings, or the run
    /// was cancelled.
    pub fn read(
        folders: &[&Path],
        rate: FrameRate,
        tree: &SourceTree,
        engine: &Engine,
        findings: &mut Vec<Finding>,
    ) -> Option<Self> {
        let eyes = Vec::from_iter(folders.iter().map(|it| reel_folders::find(it, tree, findings)));
        let eyes: Vec<EyeFrames> = eyes.into_iter().collect::<Option<_>>()?;
        let reels = eyes.first()?.reels.clone();
        let paths = interleaved(folders, eyes, tree, findings)?;
        let read = |path: &PathBuf| {
            let file = InputFile::at(tree, path)?;
            Ok::<_, Finding>((file.parse(codestream::read)?, file))
        };
        let mut frames = Vec::with_capacity(paths.len());
        let mut faults = Faults::default();
        let mut first: Option<(Coding, InputFile)> = None;
        engine.read_heads(folders.first()?, &paths, read, |result| match result {
            Ok((Codestream { coding, largest_component, .. }, file)) => {
                let (usual, first) = first.get_or_insert_with(|| (coding.clone(), file.clone()));
                let limit = RateLimit::of(usual.size, rate.as_rate(), folders.len());
                if let Some(fault) = coding.difference(usual, first.path().display()) {
                    faults.add(file.blame(fault));
                }
                if let Some(fault) = limit.check_component(largest_component) {
                    faults.add(file.blame(fault));
                }
                frames.push(file);
            }
            Err(fault) => faults.add(fault),
        });
        let is_whole = frames.len() == paths.len();
        let picture = first.filter(|_| is_whole).map(|(coding, _)| Self {
            frames,
            eyes: folders.len(),
            reels,
            coding,
            folder: folders[0].into(),
        });
        if let Some(picture) = &picture {
            picture.check_rate(rate, &mut faults);
        }
        findings.extend(faults.into_findings());
        picture
    }

    /// Whether `read` names each frame that breaks this rule, and such a frame can still be wrapped.
    pub fn has_checked(rule: Rule) -> bool {
        matches!(rule, Rule::FrameQuantization | Rule::FrameTooLarge | Rule::ComponentTooLarge)
    }

    /// In edit units.
    pub fn duration(&self) -> u64 {
        (self.frames.len() / self.eyes) as u64
    }

    pub fn size(&self) -> PictureSize {
        self.coding.size
    }

    pub fn is_stereoscopic(&self) -> bool {
        self.eyes == 2
    }

    /// Each frame's file and size, in the order of a track file.
    pub fn files(&self) -> impl Iterator<Item = (&Path, u64)> {
        self.frames.iter().map(|frame| (frame.path(), frame.length))
    }

    pub fn reel(&self, edit_units: &Range<u64>) -> TrackEssence {
        let [start, end] = [edit_units.start, edit_units.end].map(|it| it as usize * self.eyes);
        let coding = self.coding.clone();
        let is_stereoscopic = self.is_stereoscopic();
        TrackEssence {
            descriptor: Descriptor::Picture { coding, is_stereoscopic },
            duration: edit_units.end - edit_units.start,
            packets: Arc::new(Packets::Frames(self.frames[start..end].into())),
            root: Arc::clone(&self.folder),
        }
    }

    fn check_rate(&self, rate: FrameRate, faults: &mut Faults) {
        let limit = RateLimit::of(self.size(), rate.as_rate(), self.eyes);
        for edit_unit in self.frames.chunks(self.eyes) {
            let bytes = total(edit_unit.iter().map(|frame| frame.length));
            let Some(mut fault) = limit.check_edit_unit(bytes) else { continue };
            if let [_, right] = edit_unit {
                fault = fault.reworded(|fault| words!("with {} {}", right.path().display(), fault));
            }
            faults.add(edit_unit[0].blame(fault));
        }
    }
}

fn interleaved(
    folders: &[&Path],
    mut sequences: Vec<EyeFrames>,
    tree: &dyn Tree,
    findings: &mut Vec<Finding>,
) -> Option<Vec<PathBuf>> {
    let mut own = Vec::new();
    if sequences.iter().any(|sequence| sequence.paths.len() > limits::FRAMES) {
        own.push(
            Rule::LimitExceeded
                .says(words!("a film has at most {limit} frames", limit = limits::FRAMES)),
        );
    }
    if let ([left, right], [left_folder, right_folder]) = (&sequences[..], folders) {
        let describe = |sequence: &EyeFrames, folder: &Path| {
            let frames = counted(sequence.paths.len(), "frame");
            format!("{} has {frames} from number {}", folder.display(), sequence.first_number)
        };
        let both =
            format!("{}, and {}", describe(left, left_folder), describe(right, right_folder));
        if left.paths.len() != right.paths.len() {
            own.push(Rule::FrameSequence.says(format!("the eyes differ in length: {both}")));
        } else if left.reels != right.reels && left.reels.len().min(right.reels.len()) > 1 {
            let [left, right] = [&left.reels, &right.reels].map(listed);
            let message =
                format!("the eyes differ in their reels, which have {left}, and {right} frames");
            own.push(Rule::FrameSequence.says(message));
        } else if left.first_number != right.first_number {
            own.push(Rule::EyesDoubtful.says(format!("the eyes may be out of step: {both}")));
        } else if is_same_file(tree, left_folder, right_folder) {
            own.push(Rule::EyesDoubtful.says(format!("both eyes are {}", left_folder.display())));
        }
    }
    let has_failed = any_error(&own);
    findings.extend(own);
    let last = sequences.pop().filter(|_| !has_failed)?.paths;
    Some(match sequences.pop() {
        Some(left) => left.paths.into_iter().zip(last).flat_map(<[_; 2]>::from).collect(),
        None => last,
    })
}

impl Faults {
    fn add(&mut self, fault: Finding) {
        let count = self.counts.entry((fault.rule, fault.severity)).or_default();
        *count += 1;
        if *count <= FINDINGS_PER_RULE {
            self.shown.push(fault);
        }
    }

    fn into_findings(self) -> Vec<Finding> {
        let unshown = self.counts.into_iter().filter(|it| it.1 > FINDINGS_PER_RULE);
        let rest = unshown.map(|((rule, severity), count)| {
            let more = Amount::counted(count - FINDINGS_PER_RULE, "more frame");
            rule.says(words!("{more} like these", more = more)).with_severity(severity)
        });
        self.shown.into_iter().chain(rest).collect()
    }
}
