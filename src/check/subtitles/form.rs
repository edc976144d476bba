//! How a subtitle file is written, and what it says of itself.

use crate::check::composition::{Resolved, Track};
use crate::finding::{Finding, Rule, words};
use crate::format::document::subtitle::{Spelling, SubtitleDocument};
use crate::value::{AssetId, Standard, is_language, is_registered_language, unknown_language};

pub fn check(document: &SubtitleDocument) -> Vec<Finding> {
    let Spelling { fatal, repairs, prefix, namespaces } = &document.spelling;
    if let Some(cause) = fatal {
        return Rule::SubtitleInvalid.says(format!("is not well-formed: {cause}")).into();
    }
    let mut faults = Vec::from_iter(repairs.iter().map(|it| format!("has odd XML: {it}")));
    if document.standard == Standard::Smpte {
        if prefix.is_some() {
            faults.push("gives its elements a namespace prefix, which some systems refuse".into());
        } else if *namespaces > 1 {
            faults.push(format!("declares {namespaces} namespaces, where validators want one"));
        }
        let date = document.issue_date.as_ref();
        if let Some(date) = date.filter(|date| date.len() > "2026-01-01T00:00:00".len()) {
            faults.push(format!("has a zone or a fraction in its IssueDate, {date}"));
        }
        if let Some((rate, clock)) = document.edit_rate.zip(document.clock)
            && f64::from(clock.per_second) != rate.per_second().round()
        {
            let own = clock.per_second;
            faults.push(format!("has the TimeCodeRate {own}, but the EditRate {rate}"));
        }
    }
    faults.into_iter().map(|fault| Rule::SubtitleForm.says(fault)).collect()
}

/// `is_shared` says that other reels play the file too.
pub fn against_playlist(
    document: &SubtitleDocument,
    entry: &Track,
    resolved: &Resolved,
    is_shared: bool,
) -> Vec<Finding> {
    let mut findings = Vec::from_iter(check_language(document, entry.language()));
    // A title in parts may have had a reel cut, which moves all later ones.
    let has_its_own_reel = !is_shared && resolved.part.is_none();
    let reel = entry.reel_number;
    if let Some(own) = document.reel_number.filter(|&own| own != reel && has_its_own_reel) {
        let message = words!("has the ReelNumber {own}, but plays in reel {reel}");
        findings.push(Rule::SubtitleForm.says(message));
    }
    if let Some(id) = &document.id
        && document.standard == Standard::Interop
        && id.parse::<AssetId>() == Ok(entry.used.id)
        && id.len() == entry.used.id.bare().len()
        && !resolved.composition.text.contains(id)
    {
        findings.push(Rule::SubtitleForm.says("has its id in another letter case than its CPL"));
    }
    findings
}

/// Interop often has a name such as "French", which is not held against a tag.
fn check_language(document: &SubtitleDocument, stated: Option<&str>) -> Option<Finding> {
    let is_smpte = document.standard == Standard::Smpte;
    let Some(own) = &document.language else {
        return is_smpte
            .then(|| Rule::Bv21Departure.says("names no language, which Bv2.1 asks for"));
    };
    // The CPL's own tag has been looked up, and one of the wrong shape breaks the schema.
    if stated.is_some_and(|stated| stated.eq_ignore_ascii_case(own)) || !is_language(own) {
        return None;
    }
    if !is_registered_language(own) {
        let message =
            format!("names the language {}, which IANA's registry lacks", unknown_language(own));
        return is_smpte.then(|| Rule::LanguageUnknown.says(message));
    }
    let stated = stated.filter(|stated| is_registered_language(stated))?;
    // `de` and `de-AT` do not contradict each other.
    let mut subtags = own.split('-').zip(stated.split('-'));
    subtags.any(|(a, b)| !a.eq_ignore_ascii_case(b)).then(|| {
        Rule::SubtitleLanguage.says(format!("is in {own:?}, but its CPL has it as {stated:?}"))
    })
}
