//! The checks of what is inside the track files. Subtitles, first frames and indexes are read at
//! once. All else is scanned by whichever job hashes or copies the file.

use std::collections::HashMap;
use std::path::PathBuf;

use super::composition::Resolved;
use super::picture::stills;
use super::subtitles::{self, SubtitleReading};
use super::{CompositionSummary, Package, PackageFile, sound, track_faults};
use crate::catalog::{Asset, Item, read_outline};
use crate::finding::{Finding, Rule, words};
use crate::format::document::Role;
use crate::format::mxf::{EssenceKind, TrackFile};
use crate::scan::{ScanRequest, TrackScan, TrackScanner};
use crate::storage::Segment;
use crate::value::{AssetId, listed};

/// How far a command looks into the track files.
#[derive(Clone, Copy, Default, PartialEq, Eq, PartialOrd, Ord)]
pub enum Reach {
    /// `--hashes-only`.
    #[default]
    Nothing,
    /// Subtitles, and the first frame and the index of each picture.
    Headers,
    /// Every frame and sample too.
    Essence,
    /// And a few frames are decoded for a report.
    Thumbnails,
}

/// Tells a file from another of its id, as copies of a DCP share their ids.
#[derive(Clone, PartialEq, Eq, Hash)]
pub struct FileKey {
    id: AssetId,
    path: Option<PathBuf>,
}

impl FileKey {
    fn new(id: AssetId, segments: &[Segment]) -> Self {
        Self { id, path: segments.first().map(|first| first.path().to_owned()) }
    }

    pub fn of_item(item: &Item) -> Self {
        Self::new(item.id, &item.segments)
    }

    pub fn of_asset(asset: &Asset) -> Self {
        Self::new(asset.id, &asset.segments().unwrap_or_default())
    }

    pub fn of(file: &PackageFile) -> Self {
        Self::new(file.id, &file.segments)
    }
}

/// What has been seen inside the files of some packages so far.
#[derive(Default)]
pub struct Inside {
    reach: Reach,
    tracks: HashMap<FileKey, ScannedTrack>,
    /// By their CPLs.
    subtitles: HashMap<FileKey, SubtitleReading>,
    failed_reads: Vec<Finding>,
}

/// A track file of picture, sound or data that can be scanned.
struct ScannedTrack {
    track: TrackFile,
    length: u64,
    request: ScanRequest,
    scan: Option<TrackScan>,
}

impl Inside {
    /// A version file may find its original version among the `neighbours`.
    pub fn read(packages: &[Package], neighbours: &[Package], reach: Reach) -> Self {
        let mut inside = Self { reach, ..Self::default() };
        if reach == Reach::Nothing {
            return inside;
        }
        for package in packages {
            for file in package.files.values().filter(|file| !package.is_of_imf(file.id)) {
                inside.add_track(file, package);
            }
        }
        for resolved in compositions(packages, neighbours) {
            let reading = subtitles::check(&resolved, reach);
            inside.request(&resolved, &reading);
            inside.subtitles.insert(FileKey::of(resolved.playlist), reading);
        }
        inside
    }

    fn add_track(&mut self, file: &PackageFile, package: &Package) {
        let is_broken = |it: &Finding| matches!(it.rule, Rule::MxfUnreadable | Rule::NotATrackFile);
        let Some(track) = file.track().filter(|track| track.kind != EssenceKind::TimedText) else {
            return;
        };
        if file.has_wrong_size || file.faults.iter().any(is_broken) {
            return;
        }
        let mut scan = None;
        if track.picture.is_some() {
            match read_outline(&file.segments, track) {
                Ok(outline) => scan = outline.map(|it| TrackScan::of_outline(&it, track)),
                Err(fault) => self.failed_reads.push(file.blame(fault).in_set(&package.roots)),
            }
        }
        let length = Segment::total_length(&file.segments);
        let request = ScanRequest::default();
        let scanned = ScannedTrack { track: track.clone(), length, request, scan };
        self.tracks.insert(FileKey::of(file), scanned);
    }

    /// Notes what a composition wants to know of its files.
    fn request(&mut self, resolved: &Resolved, subtitles: &SubtitleReading) {
        for (file, stretch) in sound::stretches(resolved) {
            if let Some(ScannedTrack { request, .. }) = self.tracks.get_mut(&FileKey::of(file))
                && !request.stretches.contains(&stretch)
            {
                request.stretches.push(stretch);
            }
        }
        if self.reach == Reach::Thumbnails {
            for moment in stills::moments(resolved, subtitles.sample.as_ref()) {
                if let Some(scanned) = self.tracks.get_mut(&FileKey::of(moment.file)) {
                    scanned.request.thumbnails.insert(moment.position);
                }
            }
        }
    }

    /// Whether a job that reads all of this file is to scan it.
    pub fn awaits(&self, file: &FileKey) -> bool {
        let is_scanned =
            |it: &ScannedTrack| it.scan.as_ref().is_some_and(|it| it.is_of_all_packets);
        self.reach >= Reach::Essence
            && self.tracks.get(file).is_some_and(|scanned| !is_scanned(scanned))
    }

    pub fn scanner(&self, file: &FileKey) -> Option<TrackScanner> {
        let scanned = self.tracks.get(file).filter(|_| self.awaits(file))?;
        Some(TrackScanner::new(&scanned.track, scanned.length, &scanned.request))
    }

    pub fn keep(&mut self, file: &FileKey, scan: TrackScan) {
        if let Some(scanned) = self.tracks.get_mut(file) {
            scanned.scan = Some(scan);
        }
    }

    /// Takes over the scans of an earlier reading of the same package, where they still suffice.
    pub fn adopt_scans(&mut self, earlier: Self) {
        for (file, ScannedTrack { request, scan, .. }) in earlier.tracks {
            if let Some(own) = self.tracks.get_mut(&file).filter(|own| own.request == request) {
                own.scan = scan;
            }
        }
    }

    /// For a file that has failed its hash, as what is inside it is not its maker's fault.
    pub fn forget(&mut self, file: &FileKey) {
        self.tracks.remove(file);
    }

    fn scan_of(&self, file: &PackageFile) -> Option<&TrackScan> {
        self.tracks.get(&FileKey::of(file))?.scan.as_ref()
    }

    /// Gives all that is wrong as far as has been seen, and puts the figures in the summaries.
    pub fn judge(
        &self,
        packages: &[Package],
        neighbours: &[Package],
        summaries: &mut [CompositionSummary],
    ) -> Vec<Finding> {
        if self.reach == Reach::Nothing {
            let message = words!("--hashes-only: frames, sound and subtitles were not looked at");
            return Rule::InsideSkipped.says(message).into();
        }
        let mut findings = self.failed_reads.clone();
        for package in packages {
            for file in package.files.values() {
                let Some((track, scan)) = file.track().zip(self.scan_of(file)) else { continue };
                for fault in track_faults::of_scan(track, &file.segments, scan) {
                    findings.push(file.blame(fault.said_of(&file.shown)).in_set(&package.roots));
                }
            }
        }
        for resolved in compositions(packages, neighbours) {
            let summary = summaries.iter_mut().find(|summary| summary.is_of(&resolved));
            let Some(summary) = summary else { continue };
            for finding in self.judge_composition(&resolved, summary) {
                findings.push(resolved.playlist.weigh_as_playlist(finding));
            }
        }
        findings
    }

    fn judge_composition(
        &self,
        resolved: &Resolved,
        summary: &mut CompositionSummary,
    ) -> Vec<Finding> {
        let Some(reading) = self.subtitles.get(&FileKey::of(resolved.playlist)) else {
            return Vec::new();
        };
        let mut findings = reading.findings.clone();
        summary.subtitles = reading.tracks.clone();
        if let Some(picture) = &mut summary.picture {
            picture.measure(resolved, &|file| self.scan_of(file));
            picture.stills.clear();
            for moment in stills::moments(resolved, reading.sample.as_ref()) {
                let thumbnails = self.scan_of(moment.file).map(|scan| &scan.picture.thumbnails);
                if let Some(thumbnail) = thumbnails.and_then(|all| all.get(&moment.position)) {
                    picture.stills.extend(moment.into_still(resolved, thumbnail));
                }
            }
        }
        if summary.carrier {
            return findings;
        }
        if let Some(sound) = &mut summary.sound {
            let levels_of =
                |file: &PackageFile| self.scan_of(file).map_or(&[][..], |it| &it.levels);
            findings.extend(sound::judge_levels(resolved, &levels_of, sound));
        }
        findings.extend(unseen(resolved).map(|note| resolved.blame(note)));
        findings
    }
}

/// Those of DCPs, as IMF has other rules.
fn compositions<'a>(packages: &'a [Package], neighbours: &'a [Package]) -> Vec<Resolved<'a>> {
    let mut all = Vec::new();
    for package in packages {
        for own in package.compositions.iter().filter(|own| !own.is_imf) {
            let playlist = package.files.get(&own.id);
            all.extend(playlist.map(|playlist| Resolved::new(own, playlist, package, neighbours)));
        }
    }
    all
}

/// Says what encryption hides. The caller prefixes the CPL's name.
fn unseen(resolved: &Resolved) -> Option<Finding> {
    let has_encrypted = |is_wanted: fn(Role) -> bool| {
        resolved.composition.assets().any(|used| used.key_id.is_some() && is_wanted(used.role()))
    };
    let mut hidden = Vec::new();
    for (is_hidden, what) in [
        (has_encrypted(Role::is_picture), "the data of its frames"),
        (has_encrypted(|role| role == Role::Sound), "the levels of its sound"),
        (has_encrypted(|role| role == Role::Text), "its subtitles"),
    ] {
        if is_hidden {
            hidden.push(what);
        }
    }
    let message = format!("is encrypted, so {} were not seen", listed(&hidden));
    (!hidden.is_empty()).then(|| Rule::EssenceUnseen.says(message))
}
