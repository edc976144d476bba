//! `--allow`: the errors that a post house may take on knowingly.

use std::fmt;
use std::str::FromStr;

use super::{Finding, Rule, Severity, Status, Waiver};
use crate::value::InvalidValue;

/// A rule whose errors count as warnings. Only a rule about what a package's maker got wrong
/// parses as one; a rule about damage, missing bytes or I/O does not.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct AllowedRule(Rule);

impl Rule {
    /// Whether a faithful copy can be made in spite of it.
    pub fn is_allowable(self) -> bool {
        match self {
            Self::CplMalformed
            | Self::CplAssetUnlisted
            | Self::CplHashMismatch
            | Self::CplTrackMismatch
            | Self::SubtitleInvalid
            | Self::SubtitleResourceMissing
            | Self::SignatureInvalid
            | Self::FrameDamaged
            | Self::FrameNotCinema
            | Self::FrameDiffers
            | Self::FrameQuantization
            | Self::FrameTooLarge
            | Self::FilmFormat
            | Self::IndexMismatch
            | Self::EncryptionDamaged
            | Self::IdMismatch
            | Self::TrackIdMismatch => true,
            Self::LinkOutside
            | Self::NotChecked
            | Self::HashesSkipped
            | Self::InsideSkipped
            | Self::CacheNotBypassed
            | Self::TrackEndUnread => false,
            _ => self.facts().severity < Severity::Error && self.facts().status == Status::Content,
        }
    }
}

impl FromStr for AllowedRule {
    type Err = InvalidValue;

    fn from_str(name: &str) -> Result<Self, InvalidValue> {
        let fault = match Rule::named(name) {
            Some(rule) if rule.is_allowable() => return Ok(Self(rule)),
            Some(Rule::CplAssetMissing) => "cannot be allowed; for a version file add --vf",
            Some(_) => "cannot be allowed, as it is not about what a package's maker got wrong",
            None => "is no rule; `dcpspan rules` lists them",
        };
        Err(InvalidValue(format!("{name} {fault}")))
    }
}

impl fmt::Display for AllowedRule {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str(self.0.facts().name)
    }
}

/// The findings, with each error of an allowed rule made a warning.
pub fn allow(findings: Vec<Finding>, allowed: &[AllowedRule]) -> Vec<Finding> {
    let weigh = |finding: Finding| {
        if allowed.contains(&AllowedRule(finding.rule)) {
            finding.waived(Waiver::Allowed)
        } else {
            finding
        }
    };
    findings.into_iter().map(weigh).collect()
}
