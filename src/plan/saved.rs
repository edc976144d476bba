//! The file that `plan --save` writes.

use std::ffi::OsString;
use std::path::PathBuf;

use serde::{Deserialize, Serialize};

use super::{Plan, StoredPlan};
use crate::finding::{Finding, Rule};
use crate::format::document::decode_text;
use crate::value::Recipe;

const FORMAT: &str = "dcpspan-plan";
/// Version 2 added titles in parts, and 3 their second recipe. A plan without any stays at 1, which
/// every release reads.
const VERSION: u32 = 3;

/// A plan from a file, and where its source was.
#[derive(Clone, Debug)]
pub struct SavedPlan {
    pub(crate) sources: Vec<PathBuf>,
    pub(crate) plan: Plan,
}

#[derive(Deserialize)]
struct PlanTag {
    format: String,
    version: u32,
}

#[derive(Serialize, Deserialize)]
struct PlanFile {
    format: String,
    version: u32,
    sources: Vec<StoredPath>,
    #[serde(with = "StoredPlan")]
    plan: Plan,
}

/// JSON has no string for a name that is not Unicode.
#[derive(Serialize, Deserialize)]
#[serde(untagged)]
enum StoredPath {
    Text(String),
    Raw(OsString),
}

impl SavedPlan {
    pub(crate) fn to_json(sources: &[PathBuf], plan: &Plan) -> serde_json::Result<String> {
        let stored = |path: &PathBuf| {
            path.clone()
                .into_os_string()
                .into_string()
                .map_or_else(StoredPath::Raw, StoredPath::Text)
        };
        let file = PlanFile {
            format: FORMAT.into(),
            version: match plan.header.recipe {
                _ if plan.titles.is_empty() => 1,
                Recipe::First => 2,
                Recipe::Second => VERSION,
            },
            sources: sources.iter().map(stored).collect(),
            plan: plan.clone(),
        };
        serde_json::to_string_pretty(&file).map(|json| json + "\n")
    }

    /// Whether a file with these first bytes is a saved plan, of any version, even a truncated one.
    pub(crate) fn is_start_of_one(head: Vec<u8>) -> bool {
        let json: String = decode_text(head).split_whitespace().collect();
        json.starts_with(&format!(r#"{{"format":"{FORMAT}""#))
    }

    pub(crate) fn parse(bytes: Vec<u8>) -> Result<Self, Finding> {
        let json = decode_text(bytes);
        let damaged =
            |error: serde_json::Error| Rule::PlanInvalid.says(format!("not a saved plan: {error}"));
        let PlanTag { format, version } = serde_json::from_str(&json).map_err(damaged)?;
        if format != FORMAT || !(1..=VERSION).contains(&version) {
            return Err(Rule::PlanInvalid.says(format!(
                "is {format} version {version}; this release reads {FORMAT} up to version {VERSION}"
            )));
        }
        let file: PlanFile = serde_json::from_str(&json).map_err(damaged)?;
        file.plan.check().map_err(|fault| Rule::PlanInvalid.says(format!("the plan {fault}")))?;
        let path = |stored| match stored {
            StoredPath::Text(text) => PathBuf::from(text),
            StoredPath::Raw(raw) => PathBuf::from(raw),
        };
        Ok(Self { sources: file.sources.into_iter().map(path).collect(), plan: file.plan })
    }
}
