//! What Bv2.1 demands of a CPL, and no server misses.

use crate::finding::{Finding, Rule};
use crate::format::document::{Composition, CompositionMetadata, Marker, MetadataExtension};
use crate::value::{Standard, listed};

pub fn check(composition: &Composition) -> Vec<Finding> {
    if composition.standard == Standard::Interop {
        return Rule::Bv21Interop.says("is Interop, where Bv2.1 has SMPTE").into();
    }
    let mut findings = Vec::new();
    if composition.annotation.is_none() {
        findings.push(Rule::Bv21Annotation.says("has no AnnotationText, which Bv2.1 asks for"));
    }
    let faults = match &composition.metadata {
        Some(metadata) => faults_of_metadata(metadata),
        None => vec!["has no CompositionMetadataAsset, which Bv2.1 asks for"],
    };
    findings.extend(faults.into_iter().map(|fault| Rule::Bv21Metadata.says(fault)));
    findings.extend(check_credits(composition));
    if composition.markers.iter().any(|it| it.is_trimmed) {
        let message = "gives its markers an EntryPoint or a Duration, which Bv2.1 forbids";
        findings.push(Rule::Bv21Markers.says(message));
    }
    findings
}

fn faults_of_metadata(metadata: &CompositionMetadata) -> Vec<&'static str> {
    let mut faults = Vec::new();
    if metadata.reel > 0 {
        faults.push("has its CompositionMetadataAsset in another reel than the first");
    }
    if metadata.version_number.is_none() {
        faults.push("has no VersionNumber in its metadata, which Bv2.1 asks for");
    }
    let claim = MetadataExtension::bv21_claim();
    let in_its_scope = || metadata.extensions.iter().filter(|it| it.scope == claim.scope);
    let is_claim = |it: &MetadataExtension| {
        it.name == claim.name && claim.properties.iter().all(|own| it.properties.contains(own))
    };
    if in_its_scope().next().is_none() {
        faults.push("does not claim Bv2.1 in its metadata");
    } else if !in_its_scope().any(is_claim) {
        faults.push("has an ExtensionMetadata for Bv2.1 with the wrong name or value");
    }
    faults
}

fn check_credits(composition: &Composition) -> Option<Finding> {
    let mut missing = vec![Marker::END_CREDITS, Marker::MOVING_CREDITS];
    missing.retain(|label| composition.marker_seconds(label).is_none());
    let is_feature = composition.content_kind.eq_ignore_ascii_case("feature");
    (is_feature && !missing.is_empty()).then(|| {
        Rule::Bv21Markers.says(format!("is a feature, and does not mark {}", listed(missing)))
    })
}
