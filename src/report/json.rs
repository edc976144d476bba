//! The one object that `--json` prints.

use std::io;

use serde::{Serialize, Serializer};

use super::verdict::verdict;
use super::{Activity, is_steering};
use crate::check::{CompositionSummary, SignatureSummary};
use crate::command::disks::DiskReport;
use crate::command::film_summary::FilmSummary;
use crate::command::outcome::{ComparisonRow, Outcome, VolumeReport};
use crate::finding::Finding;
use crate::value::{AssetId, Platform, Timestamp};

#[derive(Serialize)]
struct Object<'a, B> {
    ok: bool,
    exit_code: u8,
    #[serde(flatten)]
    body: B,
    findings: &'a [Finding],
}

/// The fields of a command that plans, writes or reads volumes.
#[derive(Serialize)]
struct VolumeFields<'a> {
    #[serde(flatten)]
    own: OwnFields<'a>,
    read_back: Option<bool>,
    volumes: &'a [VolumeReport],
    compositions: &'a [CompositionSummary],
    signatures: &'a [SignatureSummary],
    #[serde(skip_serializing_if = "Option::is_none")]
    film: Option<&'a FilmSummary>,
    #[serde(skip_serializing_if = "<[DiskReport]>::is_empty")]
    drives: &'a [DiskReport],
    /// Whether every frame was decoded, which no command does.
    decoded: bool,
    allowed: Vec<&'static str>,
    verdict: String,
}

#[derive(Serialize)]
#[serde(untagged)]
enum OwnFields<'a> {
    Planned {
        id: Option<AssetId>,
        lower_bound: usize,
        optimal: bool,
        #[serde(skip_serializing_if = "<[ComparisonRow]>::is_empty")]
        comparison: &'a [ComparisonRow],
    },
    Received {
        missing_volumes: Vec<u32>,
        missing_parts: Vec<u32>,
        #[serde(skip_serializing_if = "Option::is_none")]
        kdms_at: Option<&'a Timestamp>,
    },
}

impl<'a> VolumeFields<'a> {
    fn of(outcome: &'a Outcome) -> Self {
        let Outcome { plan, volumes, compositions, read_back, comparison, .. } = outcome;
        let own = match outcome.activity {
            Activity::Verify | Activity::Ingest => OwnFields::Received {
                missing_volumes: outcome.missing_volumes(),
                missing_parts: outcome.missing_parts(),
                kdms_at: outcome.kdms_at.as_ref(),
            },
            _ => OwnFields::Planned {
                id: plan.as_ref().map(|plan| plan.id()),
                lower_bound: plan.as_ref().map_or(0, |plan| plan.lower_bound()),
                optimal: plan.as_ref().is_some_and(|plan| plan.is_optimal()),
                comparison: comparison.as_ref().map_or(&[], |it| &it.rows),
            },
        };
        Self {
            own,
            read_back: *read_back,
            volumes,
            compositions,
            signatures: &outcome.signatures,
            film: outcome.film.as_ref(),
            drives: &outcome.disks,
            decoded: false,
            allowed: outcome.allowed_rules(),
            verdict: verdict(outcome),
        }
    }
}

impl Serialize for Outcome {
    fn serialize<S: Serializer>(&self, serializer: S) -> Result<S::Ok, S::Error> {
        match self.activity {
            Activity::Other => self.object(()).serialize(serializer),
            Activity::Inspect => self.object(&self.inspection).serialize(serializer),
            _ => self.object(VolumeFields::of(self)).serialize(serializer),
        }
    }
}

impl Outcome {
    fn object<B>(&self, body: B) -> Object<'_, B> {
        let exit_code = self.status().exit_code();
        Object { ok: self.is_ok(), exit_code, body, findings: &self.findings }
    }

    /// The object that `--json` prints. No character in it can steer a terminal.
    pub fn to_json(&self) -> io::Result<String> {
        text_of(self)
    }

    /// Likewise with a front's own fields in place of the command's. `fields` is a map or a struct.
    pub fn to_json_with(&self, fields: impl Serialize) -> io::Result<String> {
        text_of(self.object(fields))
    }
}

fn text_of(object: impl Serialize) -> io::Result<String> {
    Ok(escaped(&serde_json::to_string_pretty(&object)?, Platform::THIS))
}

/// JSON lets more control characters through than a terminal should see. And PowerShell reads a
/// pipe in the console's code page, which spoils all but ASCII.
fn escaped(json: &str, platform: Platform) -> String {
    let mut escaped = String::new();
    for c in json.chars() {
        if (is_steering(c) && c != '\n') || (platform == Platform::Windows && !c.is_ascii()) {
            for unit in c.encode_utf16(&mut [0; 2]) {
                escaped.push_str(&format!("\\u{unit:04x}"));
            }
        } else {
            escaped.push(c);
        }
    }
    escaped
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn on_windows_it_is_ascii_and_means_the_same() {
        let title = "Größe 🎬";
        let json = "\"Größe 🎬\"";
        let ascii = escaped(json, Platform::Windows);
        assert!(ascii.is_ascii() && serde_json::from_str::<String>(&ascii).unwrap() == title);
        assert_eq!(escaped(json, Platform::Linux), json);
    }
}
