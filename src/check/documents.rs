//! The checks of a package as a whole: what kind it is, and whether its documents suit it.

use std::collections::BTreeSet;

use super::{FileContent, Listing, Package, PackageFile, PackageList};
use crate::finding::{Finding, Rule, hash_mismatch, words};
use crate::value::{AssetId, Standard, Timestamp, examples};

pub fn check(package: &Package) -> Vec<Finding> {
    let mut findings = Vec::new();
    for list in &package.lists {
        let faults = check_list(package, list).into_iter().chain(check_heading(package, list));
        findings.extend(faults.map(|it| it.of_asset(list.id).at(&list.shown)));
    }
    let mut has_composition = false;
    for file in package.files.values() {
        findings.extend(check_file_name(file));
        match file.content {
            FileContent::Composition | FileContent::UnreadComposition { .. } => {
                has_composition |= file.listing == Listing::Listed;
                findings.extend(damage(file));
            }
            FileContent::Subtitle { own_id } if own_id != Some(file.id) => {
                let own = own_id.map_or("absent or unreadable".into(), |id| id.bare());
                let shown = &file.shown;
                let id = file.id.bare();
                let message = words!("{} is mapped as {}, but its SubtitleID is {own}", shown, id);
                findings.push(file.blame(Rule::SubtitleIdMismatch.says(message)));
            }
            _ => {}
        }
    }
    if package.knows_all_documents && !has_composition {
        let message = words!("the package in {} has no CPL", package.shown);
        findings.push(Rule::CplNone.says(message).at(&package.shown));
    }
    findings
}

fn check_list(package: &Package, list: &PackageList) -> Option<Finding> {
    let shown = &list.shown;
    if package.is_imf(list) {
        let message = words!("{} is of an IMF package, not of a DCP: no cinema plays it", shown);
        return Some(Rule::ImfPackage.says(message));
    }
    let mut tracks = list.assets.iter().filter_map(|id| package.files.get(id)?.track());
    let has_encrypted_file = tracks.any(|track| track.encrypted);
    let is_encrypted =
        has_encrypted_file || package.compositions_in(list).any(|it| it.is_encrypted());
    if is_encrypted && !list.signature.is_present() {
        let message = words!(
            "{} is unsigned, yet lists encrypted content: it does not conform and may be refused",
            shown
        );
        return Some(Rule::PklUnsigned.says(message));
    }
    list.has_imf_namespace.then(|| {
        Rule::NamespaceUnexpected.says(words!("{} lists a DCP, but has IMF's namespace", shown))
    })
}

/// A PKL's id, date and annotation.
fn check_heading(package: &Package, list: &PackageList) -> Vec<Finding> {
    if package.is_imf(list) {
        return Vec::new();
    }
    let mut faults = Vec::from_iter(check_annotation(package, list));
    // A new PKL gets its id and its date later.
    if !list.is_new {
        faults.extend(check_uuids([list.id]));
        faults.extend(check_issue_date(list.issue_date.as_ref()));
    }
    faults.into_iter().map(|fault| fault.said_of(&list.shown)).collect()
}

/// Some servers list what can be ingested by the PKL's annotation.
fn check_annotation(package: &Package, list: &PackageList) -> Option<Finding> {
    let mut compositions = package.compositions_in(list);
    let title = &compositions.next()?.title;
    if compositions.next().is_some() || list.part.is_some() || !package.knows_all_documents {
        return None;
    }
    let rule = match list.standard {
        Standard::Smpte => Rule::Bv21Annotation,
        Standard::Interop => Rule::AnnotationDiffers,
    };
    let fault = match &list.annotation {
        Some(own) if own == title => return None,
        Some(own) => format!("has the AnnotationText {own:?}, which is not the title of its CPL"),
        None if list.standard == Standard::Interop => return None,
        None => "has no AnnotationText, where Bv2.1 has the title of its CPL".into(),
    };
    Some(rule.says(fault))
}

/// The caller prefixes the document's name.
pub fn check_issue_date(date: Option<&Timestamp>) -> Option<Finding> {
    let date = date.filter(|date| date.is_in_the_future())?.in_utc();
    Some(Rule::Bv21Departure.says(format!("has an issue date in the future, {date}")))
}

/// Likewise.
pub fn check_uuids(ids: impl IntoIterator<Item = AssetId>) -> Option<Finding> {
    let invalid = BTreeSet::from_iter(ids.into_iter().filter(|id| !id.is_of_rfc_4122()));
    let invalid = Vec::from_iter(invalid.into_iter().map(AssetId::bare));
    let message = format!("has ids without a UUID's version or variant: {}", examples(&invalid));
    (!invalid.is_empty()).then(|| Rule::UuidInvalid.says(message))
}

fn check_file_name(file: &PackageFile) -> Option<Finding> {
    let path = file.name.to_string().to_ascii_lowercase();
    let name = path.rsplit('/').next()?;
    let has_other_id = AssetId::find_in(name).is_some() && !name.contains(&file.id.bare());
    // An image's name has the id that its subtitle file knows it by.
    let is_played = matches!(file.content, FileContent::Track(_) | FileContent::Composition);
    (has_other_id && is_played).then(|| {
        let message = words!("{} has the id {}, and another in its name", file.shown, file.id);
        file.blame(Rule::FileNameMisleading.says(message))
    })
}

/// A CPL has been read whole, so its maker need not be blamed for what happened to it later.
fn damage(file: &PackageFile) -> Option<Finding> {
    let (found, expected) = file.digest_as_read.zip(file.hash)?;
    (found != expected && !file.has_wrong_size)
        .then(|| file.blame(hash_mismatch(&file.shown, file.id, found, expected)))
}
