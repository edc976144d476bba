//! The one object that `--json` prints.

use serde::Serialize;

use super::{Activity, is_steering};
use crate::compare::Row;
use crate::finding::Finding;
use crate::outcome::{Outcome, VolumeSheet};
use crate::value::{AssetId, VolumeIndex};

#[derive(Serialize)]
struct Object<'a, B> {
    ok: bool,
    exit_code: u8,
    #[serde(flatten)]
    body: B,
    findings: &'a [Finding],
}

#[derive(Serialize)]
#[serde(untagged)]
pub enum Body<'a> {
    Planned {
        id: Option<AssetId>,
        lower_bound: usize,
        optimal: bool,
        read_back: Option<bool>,
        volumes: &'a [VolumeSheet],
        #[serde(skip_serializing_if = "<[Row]>::is_empty")]
        comparison: &'a [Row],
    },
    Received {
        missing_volumes: &'a [VolumeIndex],
        read_back: Option<bool>,
        volumes: &'a [VolumeSheet],
    },
}

impl<'a> Body<'a> {
    pub fn of(outcome: &'a Outcome, activity: Activity, comparison: &'a [Row]) -> Self {
        let Outcome { plan, missing_volumes, volumes, read_back, .. } = outcome;
        match activity {
            Activity::Verify | Activity::Ingest => {
                Self::Received { missing_volumes, read_back: *read_back, volumes }
            }
            Activity::Plan | Activity::Pack => Self::Planned {
                id: plan.as_ref().map(|plan| plan.id()),
                lower_bound: plan.as_ref().map_or(0, |plan| plan.lower_bound()),
                optimal: plan.as_ref().is_some_and(|plan| plan.is_optimal()),
                read_back: *read_back,
                volumes,
                comparison,
            },
        }
    }
}

/// `body` gives the command's own fields.
pub fn object(outcome: &Outcome, body: impl Serialize) -> serde_json::Result<String> {
    let object = Object {
        ok: outcome.is_ok(),
        exit_code: outcome.status().exit_code(),
        body,
        findings: &outcome.findings,
    };
    // JSON lets more control characters through than a terminal should see.
    let escape = |mut json: String, c: char| {
        if is_steering(c) && c != '\n' {
            json.push_str(&format!("\\u{:04x}", u32::from(c)));
        } else {
            json.push(c);
        }
        json
    };
    Ok(serde_json::to_string_pretty(&object)?.chars().fold(String::new(), escape))
}
