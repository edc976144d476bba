//! What the tests share: a scratch folder to run dcpspan in, and the result of a run.

mod files;

use std::fs;
use std::path::{Path, PathBuf};
use std::process::Command;

use serde_json::Value;
pub use xtask::sample::{Filling, Package, Sample};
use xtask::tree::{self, Tree};

pub const MAP: &str = "dcp/ASSETMAP.xml";
pub const CPL: &str = "dcp/cpl.xml";
pub const PICTURE: &str = "dcp/reel1_picture.mxf";
pub const CHUNKED: &str = "--volume 1150kB --profile chunked";
pub const FIXED: &str =
    "--id 11111111-2222-4333-8444-555555555555 --issue-date 2025-01-01T00:00:00Z";

pub fn project() -> &'static Path {
    Path::new(env!("CARGO_MANIFEST_DIR"))
}

/// Paths as tests write them.
pub fn with_slashes(text: &str) -> String {
    text.replace(std::path::MAIN_SEPARATOR, "/")
}

pub fn interop() -> Sample {
    Sample { interop: true, images: Some(2), ..Sample::new("Interop", &[360_000, 420_000]) }
}

pub fn encrypted() -> Sample {
    Sample { encrypted: true, ..Sample::small() }
}

/// The id of a file of the small sample.
pub fn id(name: &str) -> String {
    xtask::sample::id("Sample", name).to_string()
}

/// Enough of a KDM for it to be known as one.
pub const KDM: &str = "<DCinemaSecurityMessage xmlns='http://www.smpte-ra.org/schemas/430-3/2006/ETM'>\
    <AuthenticatedPublic><ContentTitleText>Sample</ContentTitleText></AuthenticatedPublic>\
    </DCinemaSecurityMessage>";

/// A sample plays, but does not set out to be Bv2.1.
const NOTES_OF_A_SAMPLE: [&str; 8] = [
    "bv21-advice",
    "bv21-annotation",
    "bv21-channel-assignment",
    "bv21-interop",
    "bv21-metadata",
    "frame-too-small",
    "marker-missing",
    "title-form",
];

/// One row of a table of ways to alter a desk.
pub type Change = fn(&Desk) -> &Desk;

pub struct Desk(tempfile::TempDir);

impl Desk {
    pub fn empty() -> Self {
        Self(tempfile::tempdir().unwrap())
    }

    /// With the small sample in `dcp`.
    pub fn new() -> Self {
        Self::with(&Sample::small())
    }

    pub fn with(sample: &Sample) -> Self {
        let desk = Self::empty();
        desk.sample("dcp", sample);
        desk
    }

    /// Also with three volumes in `set`; the first picture has a chunk on 1 and on 2.
    pub fn with_set() -> Self {
        let desk = Self::new();
        desk.ok(&format!("pack dcp --out set {CHUNKED}"));
        desk
    }

    pub fn sample(&self, folder: &str, sample: &Sample) -> Package {
        sample.write(&self.path(folder)).unwrap()
    }

    pub fn path(&self, name: &str) -> PathBuf {
        self.0.path().join(name)
    }

    pub fn command(&self, line: &str) -> Command {
        let mut command = Command::new(env!("CARGO_BIN_EXE_dcpspan"));
        command
            .args(line.split_whitespace())
            .current_dir(self.path(""))
            .env("XDG_STATE_HOME", self.path("state"))
            .env_remove("SOURCE_DATE_EPOCH");
        command
    }

    /// Runs a script that has `dcpspan` on its path.
    pub fn shell(&self, script: &str) -> Command {
        let folder = Path::new(env!("CARGO_BIN_EXE_dcpspan")).parent().unwrap();
        let mut command = Command::new("sh");
        command.args(["-ec", script]).current_dir(self.path(""));
        command.env("XDG_STATE_HOME", self.path("state"));
        command.env(
            "PATH",
            format!("{}:{}:/usr/sbin:/sbin", folder.display(), std::env::var("PATH").unwrap()),
        );
        command
    }

    /// Runs a script that needs Unix or its tools. `files.rs` has what works everywhere.
    #[track_caller]
    pub fn sh(&self, script: &str) -> &Self {
        let output = self.shell(script).output().unwrap();
        assert!(output.status.success(), "{script}: {output:?}");
        self
    }

    pub fn run(&self, line: &str) -> Run {
        Run::of(self.command(line).arg("--json"))
    }

    #[track_caller]
    pub fn ok(&self, line: &str) -> Run {
        self.run(line).exits(0)
    }

    /// Standard output and standard error without `--json`.
    pub fn text(&self, line: &str) -> (String, String) {
        let output = self.command(line).output().unwrap();
        (String::from_utf8(output.stdout).unwrap(), String::from_utf8(output.stderr).unwrap())
    }

    /// Writes the sample to `dcp`, in place of what is there.
    pub fn remade(&self, sample: &Sample) -> &Self {
        self.discard(&["dcp"]).sample("dcp", sample);
        self
    }

    /// Writes the sample to `dcp` anew, as a maker would who spoils it before hashing.
    #[track_caller]
    pub fn made_with(&self, sample: &Sample, spoil: impl FnOnce(&Self) -> &Self) -> &Self {
        let mut package = self.discard(&["dcp"]).sample("dcp", sample);
        spoil(self);
        for asset in package.assets.clone() {
            package.relist(&asset.name).unwrap();
        }
        self
    }

    /// The small sample, made with these edits of its CPL. Each is a regular expression and its
    /// replacement, as for `replace`.
    #[track_caller]
    pub fn with_cpl(&self, edits: &[(&str, &str)]) -> &Self {
        self.made_with(&Sample::small(), |desk| {
            edits.iter().fold(desk, |desk, (regex, new)| desk.replace(CPL, regex, new))
        })
    }

    /// Edits the map on all three volumes of `set`.
    #[track_caller]
    pub fn edit_set(&self, old: &str, new: &str) -> &Self {
        (1..=3).fold(self, |desk, volume| {
            desk.edit(&format!("set/VOL0{volume}/ASSETMAP.xml"), old, new)
        })
    }

    /// Gives the small sample's first sound file another path, and leaves the map as it is.
    pub fn move_sound(&self, path: &str) -> &Self {
        let moved = self.path("dcp").join(path);
        fs::create_dir_all(moved.parent().unwrap()).unwrap();
        fs::rename(self.path("dcp/reel1_sound.mxf"), moved).unwrap();
        self
    }

    pub fn files(&self, folder: &str) -> Tree {
        tree::files(&self.path(folder)).unwrap()
    }

    pub fn assets(&self, folder: &str) -> Tree {
        tree::assets(&self.path(folder)).unwrap()
    }

    pub fn names(&self, folder: &str) -> Vec<String> {
        self.files(folder).into_keys().collect()
    }

    /// Runs a command that must fail with this rule and change nothing.
    #[track_caller]
    pub fn refuses(&self, line: &str, code: i32, rule: &str) -> Run {
        let state = || (self.files(""), fs::read_dir(self.path("")).unwrap().count());
        let before = state();
        let run = self.run(line).exits(code).has(rule);
        assert_eq!(state(), before, "{line} changed something");
        run
    }
}

#[derive(Debug)]
pub struct Run {
    pub code: i32,
    pub json: Value,
}

impl Run {
    /// Also checks what every JSON result promises.
    pub fn of(command: &mut Command) -> Self {
        let output = command.output().unwrap();
        let json: Value = serde_json::from_slice(&output.stdout)
            .unwrap_or_else(|_| panic!("{command:?}: {output:?}"));
        let code = output.status.code().unwrap();
        assert_eq!((&json["ok"], &json["exit_code"]), (&(code == 0).into(), &code.into()));
        Self { code, json }
    }

    #[track_caller]
    pub fn exits(self, code: i32) -> Self {
        assert_eq!(self.code, code, "{:#}", self.json["findings"]);
        self
    }

    pub fn findings(&self) -> &[Value] {
        self.json["findings"].as_array().unwrap()
    }

    #[track_caller]
    pub fn finding(&self, rule: &str) -> &Value {
        let found = self.findings().iter().find(|finding| finding["rule"] == rule);
        found.unwrap_or_else(|| panic!("no {rule} in {:#}", self.json["findings"]))
    }

    #[track_caller]
    pub fn has(self, rule: &str) -> Self {
        self.finding(rule);
        self
    }

    #[track_caller]
    pub fn says(self, rule: &str, words: &[&str]) -> Self {
        let message = with_slashes(self.finding(rule)["message"].as_str().unwrap());
        assert!(words.iter().all(|word| message.contains(&with_slashes(word))), "{message}");
        self
    }

    /// The rules of all findings of one severity, sorted.
    pub fn rules(&self, severity: &str) -> Vec<&str> {
        let mut rules: Vec<&str> = self
            .findings()
            .iter()
            .filter(|it| it["severity"] == severity)
            .map(|it| it["rule"].as_str().unwrap())
            .collect();
        rules.sort_unstable();
        rules
    }

    /// The rules of all findings, sorted and each once.
    pub fn all_rules(&self) -> Vec<&str> {
        let mut rules = ["error", "warning", "note"].map(|it| self.rules(it)).concat();
        rules.sort_unstable();
        rules.dedup();
        rules
    }

    /// Likewise, without the notes that a sample gets wherever it is.
    pub fn rules_beyond_the_sample(&self) -> Vec<&str> {
        let mut rules = self.all_rules();
        rules.retain(|rule| {
            !NOTES_OF_A_SAMPLE.contains(rule) || self.finding(rule)["severity"] != "note"
        });
        rules
    }

    /// Each composition's state.
    pub fn states(&self) -> Vec<&str> {
        let compositions = self.json["compositions"].as_array().unwrap();
        compositions.iter().map(|it| it["state"].as_str().unwrap()).collect()
    }

    pub fn volumes(&self) -> &[Value] {
        self.json["volumes"].as_array().unwrap()
    }

    /// Each volume's paths.
    pub fn paths(&self) -> Vec<Vec<&str>> {
        self.volumes()
            .iter()
            .map(|volume| {
                volume["files"]
                    .as_array()
                    .unwrap()
                    .iter()
                    .map(|file| file["path"].as_str().unwrap())
                    .collect()
            })
            .collect()
    }
}
