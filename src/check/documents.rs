//! The checks of a package as a whole: what kind it is, and whether its documents suit it.

use super::{FileContent, Listing, Package, PackageFile, PackageList};
use crate::finding::{Finding, Rule, hash_mismatch, words};

pub fn check(package: &Package) -> Vec<Finding> {
    let mut findings = Vec::new();
    for list in &package.lists {
        findings.extend(check_list(package, list).map(|it| it.of_asset(list.id).at(&list.shown)));
    }
    let mut has_composition = false;
    for file in package.files.values() {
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

/// A CPL has been read whole, so its maker need not be blamed for what happened to it later.
fn damage(file: &PackageFile) -> Option<Finding> {
    let (found, expected) = file.digest_as_read.zip(file.hash)?;
    (found != expected && !file.has_wrong_size)
        .then(|| file.blame(hash_mismatch(&file.shown, file.id, found, expected)))
}
