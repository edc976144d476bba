//! Holds a CPL against the files that it uses, in its own package and in those beside it.

use std::collections::{BTreeSet, HashSet};

use super::parts::GivenParts;
use super::{
    FileContent, Listing, Package, PackageFile, picture, playlist, reels, sound, track_use,
};
use crate::finding::{Amount, Finding, Rule, words};
use crate::format::document::isdcf_name::package_kind;
use crate::format::document::{Composition, PartMark, ReelAsset, reel_seconds};
use crate::format::mxf::TrackFile;
use crate::value::{PictureSize, Standard, VolumeIndex, examples, listed};

/// Where an asset that a CPL uses is.
#[derive(Clone, Copy)]
pub enum Whereabouts<'a> {
    Own(&'a PackageFile),
    /// In another package that was given.
    Beside(&'a PackageFile, &'a Package),
    NotGiven,
}

impl<'a> Whereabouts<'a> {
    pub fn file(self) -> Option<&'a PackageFile> {
        match self {
            Self::Own(file) | Self::Beside(file, _) => Some(file),
            Self::NotGiven => None,
        }
    }
}

/// An entry of a reel, and where its file is.
#[derive(Clone, Copy)]
pub struct Track<'a> {
    /// From 1.
    pub reel_number: usize,
    /// When its reel starts.
    pub start_seconds: f64,
    pub used: &'a ReelAsset,
    pub whereabouts: Whereabouts<'a>,
}

impl<'a> Track<'a> {
    pub fn file(&self) -> Option<&'a PackageFile> {
        self.whereabouts.file()
    }

    /// `None` if the file is not at hand, is no MXF or has another id.
    pub fn header(&self) -> Option<&'a TrackFile> {
        self.file()?.track().filter(|header| header.id == self.used.id)
    }

    pub fn language(&self) -> Option<&'a str> {
        self.used.language.as_deref().filter(|it| !it.is_empty())
    }

    pub fn size(&self) -> Option<PictureSize> {
        self.header()?.picture
    }
}

/// A composition whose assets have been looked for.
pub struct Resolved<'a> {
    pub composition: &'a Composition,
    pub playlist: &'a PackageFile,
    pub package: &'a Package,
    /// Every entry of every reel.
    pub tracks: Vec<Track<'a>>,
    /// What its PKL says of being a part.
    pub part: Option<&'a PartMark>,
    /// For a title's own CPL, those of its parts that were not given.
    pub missing_parts: Vec<VolumeIndex>,
}

impl<'a> Resolved<'a> {
    pub fn new(
        composition: &'a Composition,
        playlist: &'a PackageFile,
        package: &'a Package,
        neighbours: &'a [Package],
    ) -> Self {
        let is_version_file = package_kind(&composition.title) == Some("VF");
        let find = |used: &ReelAsset| {
            let own = package.files.get(&used.id);
            if let Some(own) = own.filter(|own| own.listing == Listing::Listed) {
                return Whereabouts::Own(own);
            }
            for other in neighbours {
                match other.files.get(&used.id) {
                    Some(file) if file.listing == Listing::Listed => {
                        return Whereabouts::Beside(file, other);
                    }
                    _ => {}
                }
            }
            // The map of a version file may name the assets of its original.
            own.filter(|own| !(is_version_file && own.listing == Listing::UnlistedAndAbsent))
                .map_or(Whereabouts::NotGiven, Whereabouts::Own)
        };
        let mut tracks = Vec::new();
        let mut start_seconds = 0.0;
        for (reel_number, reel) in (1..).zip(&composition.reels) {
            for used in reel {
                tracks.push(Track { reel_number, start_seconds, used, whereabouts: find(used) });
            }
            start_seconds += reel_seconds(reel).unwrap_or(0.0);
        }
        let part = package.lists_with(composition.id).find_map(|list| list.part.as_ref());
        let missing_parts = match part.filter(|mark| !mark.has_carriers()) {
            Some(mark) => GivenParts::of(neighbours.iter().chain([package])).missing(&mark.title),
            None => Vec::new(),
        };
        Self { composition, playlist, package, tracks, part, missing_parts }
    }

    /// A carrier only takes files onto a server. Its title's own CPL says how they play.
    pub fn is_carrier(&self) -> bool {
        self.part.is_some_and(PartMark::has_carriers)
    }

    /// Each reel's picture.
    pub fn pictures(&self) -> impl Iterator<Item = &Track<'a>> {
        self.tracks.iter().filter(|track| track.used.role().is_picture())
    }

    pub fn check(&self) -> Vec<Finding> {
        let mut own = Vec::from_iter(self.check_outside_assets());
        if !self.composition.is_imf {
            own.extend(reels::check(self.composition));
            own.extend(picture::check_format(self));
            own.extend(self.check_standard());
            own.extend(self.check_signature());
            own.extend(playlist::check_for_validators(self.composition));
            if !self.is_carrier() {
                own.extend(playlist::check(self));
                own.extend(sound::check_format(self));
            }
        }
        let mut findings: Vec<Finding> =
            own.into_iter().map(|finding| self.blame(finding)).collect();
        for Track { used, whereabouts, .. } in &self.tracks {
            let file = whereabouts.file();
            for fault in self.check_use(used, file) {
                // The file may serve other compositions well, so the fault counts against the CPL.
                let at = file.unwrap_or(self.playlist);
                let finding = at.blame(self.by_name(fault)).of_asset(used.id);
                findings.push(finding.of_composition(self.composition.id));
            }
        }
        findings.into_iter().map(|finding| self.playlist.weigh_as_playlist(finding)).collect()
    }

    /// Ties a fault of the composition as a whole to its CPL, whose name it prefixes.
    pub fn blame(&self, finding: Finding) -> Finding {
        self.playlist.blame(self.by_name(finding)).in_set(&self.package.roots)
    }

    /// Prefixes the CPL's name to the message.
    fn by_name(&self, finding: Finding) -> Finding {
        finding.reworded(|fault| words!("{} {}", self.playlist.shown, fault))
    }

    fn check_use(&self, used: &ReelAsset, file: Option<&PackageFile>) -> Vec<Finding> {
        let mut faults = Vec::new();
        if let Some(file) = file {
            let name = &file.name;
            if file.listing != Listing::Listed {
                faults
                    .push(Rule::CplAssetUnlisted.says(words!("uses {}, which is in no PKL", name)));
            }
            if let Some((own, other)) = used.hash.zip(file.hash).filter(|(a, b)| a != b) {
                let message = words!(
                    "gives {} the hash {found}, but its package has {expected}",
                    name,
                    found = own,
                    expected = other
                );
                faults.push(Rule::CplHashMismatch.says(message));
            }
        }
        if !self.composition.is_imf {
            faults.extend(track_use::contradictions(used, file));
        }
        faults
    }

    fn check_outside_assets(&self) -> Option<Finding> {
        let mut absent = Vec::new();
        let mut seen = HashSet::new();
        for Track { used, whereabouts, .. } in &self.tracks {
            if whereabouts.file().is_none() && seen.insert(used.id) {
                absent.push(format!("{} {}", used.element, used.id.bare()));
            }
        }
        // A part that is missing has a finding of its own.
        if absent.is_empty() || !self.missing_parts.is_empty() {
            return None;
        }
        let count = Amount::counted(absent.len(), "asset");
        let which = examples(&absent);
        Some(if self.composition.is_imf {
            Rule::CplExternal
                .says(words!("needs {missing} of another IMF package, {which}", missing = count))
        } else if package_kind(&self.composition.title) == Some("OV") {
            Rule::OvIncomplete
                .says(words!("has OV in its title, but lacks {missing}, {which}", missing = count))
        } else {
            Rule::CplExternal.says(words!(
                "is a version file (VF): it needs {missing} of its original version (OV), {which}",
                missing = count
            ))
        })
    }

    fn check_standard(&self) -> Option<Finding> {
        let own = self.composition.standard;
        let mut others = BTreeSet::new();
        for list in self.package.lists_with(self.composition.id).filter(|it| it.standard != own) {
            others.insert(list.shown.clone());
        }
        for file in self.tracks.iter().filter_map(Track::file) {
            let standard = match &file.content {
                FileContent::Track(track) => track.standard,
                FileContent::Subtitle { .. } => Standard::Interop,
                _ => continue,
            };
            if standard != own {
                others.insert(file.name.to_string());
            }
        }
        let other = if own == Standard::Smpte { Standard::Interop } else { Standard::Smpte };
        let verb = if others.len() == 1 { "is" } else { "are" };
        let message = format!("is {own}, but {} {verb} {other}", listed(&others));
        (!others.is_empty()).then(|| Rule::CplStandardMismatch.says(message))
    }

    fn check_signature(&self) -> Option<Finding> {
        let message = "is unsigned, yet encrypted: it does not conform and may be refused";
        (self.composition.is_encrypted() && !self.composition.signature.is_present())
            .then(|| Rule::CplUnsigned.says(message))
    }
}
