//! Which of a composition's assets are encrypted, and which have a hash to vouch for them.

use std::collections::BTreeSet;

use crate::check::reels::reel_numbers;
use crate::finding::{Amount, Finding, Rule, Severity, words};
use crate::format::document::{Composition, ReelAsset, Role};
use crate::value::{Standard, listed};

pub fn check(composition: &Composition) -> Vec<Finding> {
    let mixed = check_reels(composition).or_else(|| check_tracks(composition));
    mixed.into_iter().chain(check_hashes(composition)).collect()
}

fn check_reels(composition: &Composition) -> Option<Finding> {
    for (name, roles) in
        [("picture", &[Role::Picture, Role::StereoscopicPicture][..]), ("sound", &[Role::Sound])]
    {
        let mut clear = Vec::new();
        let mut has_encrypted = false;
        for (number, used) in composition.numbered_assets() {
            if roles.contains(&used.role()) {
                has_encrypted |= used.key_id.is_some();
                clear.extend(used.key_id.is_none().then_some(number));
            }
        }
        if has_encrypted && !clear.is_empty() {
            let message = format!("has encrypted {name}, but not in {}", reel_numbers(&clear));
            return Some(Rule::EncryptionMixed.says(message));
        }
    }
    None
}

fn check_tracks(composition: &Composition) -> Option<Finding> {
    // Interop has no way to encrypt subtitles.
    let could_be_encrypted =
        |used: &ReelAsset| composition.standard == Standard::Smpte || used.role() != Role::Text;
    let clear = composition.assets().filter(|it| it.key_id.is_none() && could_be_encrypted(it));
    let clear = BTreeSet::from_iter(clear.map(|used| &used.element));
    (composition.is_encrypted() && !clear.is_empty()).then(|| {
        let message = format!("is encrypted, but for its {}", listed(clear));
        Rule::EncryptionMixed.says(message).with_severity(Severity::Note)
    })
}

fn check_hashes(composition: &Composition) -> Option<Finding> {
    // An entry that we do not know need not stand for a file.
    let is_track = |used: &ReelAsset| used.role() != Role::Other || used.is_aux_data();
    let bare = Vec::from_iter(composition.assets().filter(|it| it.hash.is_none() && is_track(it)));
    let encrypted = bare.iter().filter(|used| used.key_id.is_some()).count();
    if encrypted > 0 {
        let count = Amount::counted(encrypted, "encrypted asset");
        let message = words!("gives no Hash for {missing}", missing = count);
        return Some(Rule::CplHashMissing.says(message).with_severity(Severity::Warning));
    }
    (composition.standard == Standard::Smpte && !bare.is_empty()).then(|| {
        let count = Amount::counted(bare.len(), "asset");
        Rule::CplHashMissing.says(words!("gives no Hash for {missing}", missing = count))
    })
}
