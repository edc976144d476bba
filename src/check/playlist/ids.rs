//! A CPL's ids, by which servers tell everything apart.

use crate::check::composition::Resolved;
use crate::check::{Package, documents};
use crate::finding::{Finding, Rule, words};
use crate::format::document::Composition;

pub fn check(composition: &Composition) -> Option<Finding> {
    let of_files = composition.assets().map(|used| used.id);
    let own = [composition.id].into_iter().chain(composition.inner_ids.iter().copied());
    documents::check_uuids(own.chain(of_files))
}

/// Looks among the `neighbours` for another CPL with this one's id.
pub fn check_namesakes(resolved: &Resolved, neighbours: &[Package]) -> Option<Finding> {
    let own = resolved.composition;
    for package in neighbours {
        let Some(file) = package.files.get(&own.id) else { continue };
        let Some(other) = package.compositions.iter().find(|it| it.id == own.id) else { continue };
        // A damaged copy has the listed hash of a sound one, and a finding of its own.
        let has_same_hash = file.hash.is_some() && file.hash == resolved.playlist.hash;
        if !has_same_hash && other.text != own.text {
            let message = words!("has the id {}, and so has another CPL, {}", own.id, file.shown);
            return Some(Rule::CplIdShared.says(message));
        }
    }
    None
}
