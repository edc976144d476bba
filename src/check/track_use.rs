//! Whether a file is what a reel takes it for.

use super::{FileContent, Package, PackageFile};
use crate::finding::{Finding, Rule, Severity, words};
use crate::format::document::{ReelAsset, Role};
use crate::format::mxf::{EssenceKind, TrackFile};
use crate::value::{AssetId, Standard};

/// What reading a track file found, weighed by the use that any composition makes of it.
pub fn weigh_faults(
    file: &PackageFile,
    faults: &[Finding],
    package: &Package,
    neighbours: &[Package],
) -> Vec<Finding> {
    if faults.is_empty() {
        return Vec::new();
    }
    let compositions = neighbours.iter().chain([package]).flat_map(|it| &it.compositions);
    let uses = compositions.flat_map(|it| it.assets()).filter(|used| used.id == file.id);
    let roles: Vec<Role> = uses.map(ReelAsset::role).collect();
    let is_imf = package.is_of_imf(file.id);
    let mut findings = Vec::new();
    for fault in faults.iter().cloned() {
        let cannot_play = match fault.rule {
            Rule::MxfUnreadable => !roles.is_empty() && !file.has_wrong_size,
            Rule::TrackIdMismatch | Rule::TrackEndUnread => false,
            rule if rule.is_failed_read() => false,
            // The other rules are those of 429-3, which does not govern IMF.
            _ if is_imf => continue,
            Rule::NotATrackFile => roles.iter().any(|it| it.is_picture() || *it == Role::Sound),
            _ => false,
        };
        findings.push(if cannot_play { fault.with_severity(Severity::Error) } else { fault });
    }
    findings
}

/// The caller prefixes the CPL's name. Without a `file`, the CPL can still contradict itself.
pub fn contradictions(used: &ReelAsset, file: Option<&PackageFile>) -> Vec<Finding> {
    // A track file with another id is the wrong file, and has its finding.
    let track = file.and_then(PackageFile::track).filter(|track| track.id == used.id);
    let mut faults = Vec::from_iter(timing(used, track));
    if let Some(track) = track {
        faults.extend(essence(used, track));
        faults.extend(key(used, track));
    } else if let Some(file) = file {
        faults.extend(other_content(used, &file.content));
    }
    let name = file.map_or_else(|| used.id.bare(), |file| file.name.to_string());
    let finding = |(severity, text)| {
        let message = words!("gives {} as {} {text}", name, used.element);
        Rule::CplTrackMismatch.says(message).with_severity(severity)
    };
    faults.into_iter().map(finding).collect()
}

type Contradiction = (Severity, String);

fn timing(used: &ReelAsset, track: Option<&TrackFile>) -> Option<Contradiction> {
    // Subtitles are timed by their own text, and writers differ on where such a file ends.
    let is_text = track.map_or(used.role() == Role::Text, |it| it.kind == EssenceKind::TimedText);
    let severity = if is_text { Severity::Warning } else { Severity::Error };
    let mut length = used.intrinsic_duration;
    if let Some(track) = track.filter(|track| !counts_both_eyes(used, track)) {
        let own = i64::try_from(track.duration).ok()?;
        if let Some(rate) = used.edit_rate.filter(|&rate| rate != track.edit_rate) {
            let text = format!("with the edit rate {rate}, but the file has {}", track.edit_rate);
            return Some((Severity::Error, text));
        }
        if let Some(stated) = length.filter(|&stated| stated != own) {
            let text = format!("with a duration of {stated}, but the file has {own} edit units");
            return Some((severity, text));
        }
        length = Some(own);
    }
    let length = length?;
    let start = used.entry_point;
    let played = used.duration.unwrap_or(length.saturating_sub(start).max(0));
    let is_inside = (0..length.max(1)).contains(&start)
        && played >= 0
        && start.saturating_add(played) <= length;
    let text = format!(
        "with the entry point {start} and a duration of {played}, but it has {length} edit units"
    );
    (!is_inside).then_some((severity, text))
}

/// A 3D file may state its rate and length in pictures, where the CPL counts pairs of them.
fn counts_both_eyes(used: &ReelAsset, track: &TrackFile) -> bool {
    let pairs = used.intrinsic_duration.and_then(|pairs| u64::try_from(pairs).ok());
    used.role() == Role::StereoscopicPicture
        && used.edit_rate.is_some_and(|rate| track.edit_rate.is_times(2, rate))
        && pairs.is_some_and(|pairs| pairs * 2 == track.duration)
}

fn essence(used: &ReelAsset, track: &TrackFile) -> Option<Contradiction> {
    use EssenceKind::{Data, Picture, Sound, Stereoscopic, TimedText};
    let severity = match (used.role(), track.kind) {
        (Role::Picture, Picture)
        | (Role::StereoscopicPicture, Stereoscopic)
        | (Role::Sound, Sound)
        | (Role::Text | Role::Other, TimedText | Data) => return None,
        (Role::StereoscopicPicture, Picture) if counts_both_eyes(used, track) => return None,
        // Nothing in an Interop header says 3D for sure. libdcp, too, only warns of this.
        (Role::Picture | Role::StereoscopicPicture, Picture | Stereoscopic)
            if track.standard == Standard::Interop =>
        {
            Severity::Warning
        }
        // An extension that we do not know may hold any essence, as one for sign language might.
        (Role::Other, _) if !used.is_aux_data() => return None,
        _ => Severity::Error,
    };
    Some((severity, format!("though the file holds {}", track.kind)))
}

fn key(used: &ReelAsset, track: &TrackFile) -> Option<Contradiction> {
    let bare = AssetId::bare;
    let text = match (used.key_id, track.key_id) {
        (Some(stated), Some(own)) if stated != own => {
            format!("with the key id {}, but the file has {}", bare(stated), bare(own))
        }
        (Some(stated), None) if !track.encrypted => {
            format!("with the key id {}, but the file is not encrypted", bare(stated))
        }
        (None, _) if track.encrypted => "with no key id, but the file is encrypted".into(),
        _ => return None,
    };
    Some((Severity::Error, text))
}

fn other_content(used: &ReelAsset, content: &FileContent) -> Option<Contradiction> {
    let (severity, text) = match (used.role(), content) {
        (_, FileContent::NotAtHand | FileContent::Track(_) | FileContent::Unread) => return None,
        (Role::Other, _) | (Role::Text, FileContent::Subtitle { .. }) => return None,
        (Role::Text, _) => (Severity::Warning, "neither MXF nor an Interop subtitle file"),
        _ => (Severity::Error, "no MXF"),
    };
    Some((severity, format!("though the file is {text}")))
}
