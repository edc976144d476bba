//! One title on several drives: `--parts` and `--recut`.

mod layout;
mod receiving;
mod recutting;
mod resuming;

use xtask::screening::{Screening, Server};

use crate::film::{Frames, Wave};
use crate::support::*;

/// For the three reels of [`three_reels`]: one on each drive.
pub const THREE_DRIVES: &str = "--volume 1800kB --parts";
/// For the one reel of [`Desk::one_reel`].
pub const RECUT: &str = "--volume 2500kB --parts --recut";

pub fn three_reels() -> Sample {
    Sample::new("Sample", &[1_200_000, 1_080_000, 960_000])
}

impl Desk {
    /// With the three parts of `dcp` in `set`.
    pub fn with_parts() -> Self {
        let desk = Self::with(&three_reels());
        desk.ok(&format!("pack dcp --out set {THREE_DRIVES}"));
        desk
    }

    /// Masters `dcp` with so many frames of 3 kB and stereo sound, under the title `Film`.
    pub fn mastered(&self, frames: u64, options: &str) -> &Self {
        self.discard(&["dcp", "frames"]).frames("frames", Frames::FLAT, frames);
        self.wave("mix.wav", Wave::new(2, frames));
        self.ok(&format!("{} --out dcp {options}", crate::film::MASTER));
        self
    }

    /// Eighteen seconds and 6.6 MB in `dcp`.
    pub fn one_reel(&self) -> &Self {
        self.mastered(432, "")
    }

    /// Changes the CPL of a mastered `dcp`, and gives it a new PKL. Files that it no longer uses go.
    pub fn edit_playlist(&self, change: impl FnOnce(String) -> String) -> &Self {
        self.edit_playlist_with("", change)
    }

    /// Likewise, with these options for `master`.
    pub fn edit_playlist_with(
        &self,
        options: &str,
        change: impl FnOnce(String) -> String,
    ) -> &Self {
        let playlist = change(self.document("dcp", "CPL"));
        self.rename("dcp", "loose").remove(&["loose/*.xml"]).write("loose/CPL.xml", &playlist);
        for name in self.names("loose").iter().filter(|name| name.ends_with(".mxf")) {
            if !playlist.contains(&name[name.len() - 40..name.len() - 4]) {
                self.remove(&[&format!("loose/{name}")]);
            }
        }
        self.ok(&format!("master loose --out dcp {options}"));
        self.remove(&["loose"])
    }

    /// A server that has ingested all packages in this folder.
    pub fn server(&self, folder: &str) -> Server {
        Server::with(&[self.path(folder)]).unwrap()
    }

    pub fn play(&self, folder: &str, title: &str) -> Screening {
        self.server(folder).play(title).unwrap()
    }

    /// Packs `dcp` into `set` and joins that in `joined`. Both must be all that they should be.
    #[track_caller]
    pub fn goes_in_parts(&self, options: &str) -> Run {
        let run = self.discard(&["set", "joined"]).ok(&format!("pack dcp --out set {options}"));
        let verified = self.ok("verify set --profile basic-v2");
        assert!(verified.states().iter().all(|state| ["complete", "needs-kdm"].contains(state)));
        let server = self.server("set");
        for title in server.titles() {
            assert_eq!(server.lacks(title).unwrap(), [""; 0], "{title}");
        }
        for volume in run.volumes() {
            let root = self.path(volume["root"].as_str().unwrap());
            let length = |name: String| root.join(name).metadata().unwrap().len();
            let used: u64 = xtask::tree::files(&root).unwrap().into_keys().map(length).sum();
            assert_eq!(volume["used"], used);
            assert!(used <= volume["capacity"].as_u64().unwrap());
        }
        self.ok("ingest set --out joined");
        assert!(!self.server("joined").titles().concat().contains("DO NOT SCREEN"));
        self.ok("verify joined");
        run
    }

    /// The hashes of a folder's files that are neither map nor index nor PKL, by their names.
    pub fn cargo(&self, folder: &str) -> xtask::tree::Tree {
        let mut assets = self.assets(folder);
        assets.retain(|name, _| !name.to_lowercase().contains("pkl"));
        assets
    }
}

impl Run {
    /// Each volume's track files, without their folders and ids.
    pub fn tracks(&self) -> Vec<String> {
        let short = |path: &str| {
            let name = path.rsplit('/').next().unwrap().strip_suffix(".mxf")?;
            Some(name.split('_').take(2).collect::<Vec<_>>().join("_").replace("reel", ""))
        };
        self.paths()
            .into_iter()
            .map(|all| Vec::from_iter(all.into_iter().filter_map(short)).join(" "))
            .collect()
    }

    /// The size in bytes that a finding gives as the smallest that would do.
    pub fn smallest_drive(&self, rule: &str) -> u64 {
        let message = self.finding(rule)["message"].as_str().unwrap();
        let size = message.split("would do has").nth(1).unwrap().split(['(', ')']).nth(1).unwrap();
        size.trim_end_matches(" bytes").parse().unwrap()
    }
}
