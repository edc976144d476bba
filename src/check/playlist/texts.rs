//! What a CPL says for people and lists: its names, its kind and its languages.

use std::collections::BTreeSet;

use crate::finding::{Finding, Rule};
use crate::format::document::Composition;
use crate::format::document::new_playlist::ContentKind;
use crate::value::{
    as_title, is_registered_language, is_registered_territory, listed, unknown_language,
};

pub fn check(composition: &Composition) -> Vec<Finding> {
    let mut findings = Vec::new();
    if !composition.blank_texts.is_empty() {
        let message = format!("leaves {} blank", listed(&composition.blank_texts));
        findings.push(Rule::TextBlank.says(message));
    }
    let annotation = composition.annotation.as_ref().filter(|it| !it.is_empty());
    if let Some(annotation) = annotation.filter(|it| **it != composition.title) {
        let message = format!("has the AnnotationText {annotation:?}, which is not its title");
        findings.push(Rule::AnnotationDiffers.says(message));
    }
    findings.extend(check_kind(composition));
    findings.extend(check_languages(composition));
    findings
}

fn check_kind(composition: &Composition) -> Option<Finding> {
    let kind = &composition.content_kind;
    let is_known = kind.parse::<ContentKind>().is_ok_and(|it| it.name.eq_ignore_ascii_case(kind));
    let scope = composition.kind_scope.as_ref();
    let has_own_scope = scope.is_some_and(|scope| !scope.ends_with("#standard-content"));
    (!is_known && !has_own_scope).then(|| {
        let message = format!("has the ContentKind {:?}, which 429-7 lacks", as_title(kind));
        Rule::ContentKindUnknown.says(message)
    })
}

fn check_languages(composition: &Composition) -> Option<Finding> {
    let metadata = composition.metadata.as_ref();
    let of_tracks = composition.assets().filter_map(|used| used.language.as_ref());
    let mut unknown = BTreeSet::new();
    for tag in of_tracks.chain(metadata.iter().flat_map(|it| &it.languages)) {
        if !is_registered_language(tag) {
            unknown.insert(format!("the language {}", unknown_language(tag)));
        }
    }
    let territory = metadata.and_then(|it| it.territory.as_ref());
    if let Some(territory) = territory.filter(|it| !is_registered_territory(it)) {
        unknown.insert(format!("the territory {:?}", as_title(territory)));
    }
    (!unknown.is_empty()).then(|| {
        Rule::LanguageUnknown
            .says(format!("names {}, which IANA's registry lacks", listed(unknown)))
    })
}
