//! No film is passed over in silence.

use crate::resuming::cut_short;
use crate::support::*;

fn trailer() -> Sample {
    Sample::new("Trailer", &[54_000])
}

#[test]
fn a_dcp_inside_another_is_checked_and_copied_as_itself() {
    let desk = Desk::new();
    let outer = desk.assets("dcp");
    desk.sample("dcp/extras/trailer", &trailer());
    assert_eq!(desk.ok("verify dcp").rules("warning"), ["dcp-misplaced"]);
    desk.ok("pack dcp --standalone --out drive");
    desk.ok("ingest dcp --out joined");
    for copy in ["drive", "joined"] {
        assert_eq!(desk.assets(&format!("{copy}/dcp")), outer);
        assert_eq!(desk.assets(&format!("{copy}/trailer")), desk.assets("dcp/extras/trailer"));
        desk.ok(&format!("verify --strict {copy}"));
    }
    assert_eq!(desk.ok("pack dcp --out one").states().len(), 2);
    let alone = desk.ok("pack dcp/ASSETMAP.xml --out alone").says("left-behind", &["dcp/extras"]);
    assert_eq!(alone.states().len(), 1);
    desk.damage("dcp/extras/trailer/reel1_sound.mxf");
    assert_eq!(desk.run("verify dcp").exits(1).states(), ["complete", "cannot-play"]);
}

#[test]
fn a_dcp_beside_one_volume_does_not_disturb_its_set() {
    let desk = Desk::with_set();
    desk.sample("set/VOL02/trailer", &trailer());
    desk.ok("verify --partial set/VOL02");
    for (volume, code) in [(2, 4), (1, 4), (3, 0)] {
        desk.run(&format!("ingest set/VOL0{volume} --out out")).exits(code);
    }
    assert_eq!(desk.ok("verify out").states(), ["complete", "complete"]);
}

#[test]
#[cfg_attr(windows, ignore = "needs ulimit")]
fn work_that_was_begun_without_an_inner_dcp_is_finished_and_says_so() {
    let desk = Desk::new();
    desk.ok("plan dcp --save plan.json");
    cut_short(&desk, "pack dcp --out single");
    cut_short(&desk, "ingest dcp --out joined");
    desk.sample("dcp/trailer", &trailer());
    for line in ["pack dcp --out single", "pack --plan plan.json --out planned"] {
        assert_eq!(desk.ok(line).says("left-behind", &["trailer"]).states().len(), 1);
    }
    desk.ok("ingest dcp --out joined");
    assert!(desk.path("joined/ASSETMAP.xml").exists());
    assert!(desk.path("joined/trailer/ASSETMAP.xml").exists());
}

#[test]
fn a_folder_with_a_film_but_no_map_is_an_error_that_names_it() {
    for (folder, lost) in [
        ("batch/second", "ASSETMAP.xml VOLINDEX.xml"),
        ("batch/second", "*.xml"),
        ("batch/second", "ASSETMAP.xml VOLINDEX.xml pkl.xml *.mxf"),
        ("batch/dcp/second", "ASSETMAP.xml VOLINDEX.xml"),
        ("batch/1/2/3/4/5/6/7/second", "ASSETMAP.xml"),
    ] {
        let desk = Desk::empty();
        desk.sample("batch/dcp", &Sample::small());
        desk.sample(folder, &trailer());
        for name in lost.split(' ') {
            desk.remove(&[&format!("{folder}/{name}")]);
        }
        for line in ["verify batch", "plan batch", "pack batch --standalone --out out"] {
            let refused = desk.refuses(line, 1, "map-missing").says("map-missing", &[folder]);
            assert_eq!(refused.rules("error").len(), 1);
        }
        desk.run("ingest batch --out out").exits(1).says("map-missing", &[folder]);
        desk.ok("verify --strict out");
        desk.ok("pack batch/dcp/ASSETMAP.xml --out alone");
    }
}

#[test]
fn all_that_stays_behind_is_named_but_litter() {
    let desk = Desk::new();
    desk.sample("other", &trailer());
    desk.mkdirs(&["dcp/stills/old", "dcp/.hidden"])
        .touch(&[
            "dcp/notes.txt",
            "dcp/stills/1.jpg",
            "dcp/stills/old/2.jpg",
            "dcp/.DS_Store",
            "dcp/._cpl.xml",
        ])
        .copy("other/reel1_sound.mxf", "dcp/spare.mxf")
        .copy("other/cpl.xml", "dcp/spare.xml");
    #[cfg(unix)]
    desk.sh("ln -s ../other dcp/link");
    for line in ["pack dcp --out a", "ingest dcp --out b"] {
        let run = desk.ok(line);
        let left = run.findings().iter().filter(|finding| finding["rule"] == "left-behind");
        let said = Vec::from_iter(left.map(|it| with_slashes(it["message"].as_str().unwrap())));
        let subjects = [
            "dcp/.hidden, a folder that was not searched,",
            #[cfg(unix)]
            "dcp/link, a folder that was not searched,",
            "dcp/notes.txt",
            "dcp/spare.mxf, a track file,",
            "dcp/spare.xml, a CPL of Trailer,",
            "dcp/stills, a folder with 2 files,",
        ];
        assert_eq!(said, subjects.map(|it| format!("{it} is in no map, and stays behind")));
    }
}

#[test]
fn two_dcps_in_one_folder_are_each_reached_by_their_map() {
    let desk = Desk::new();
    desk.sample("other", &interop());
    for name in desk
        .names("other")
        .iter()
        .filter(|name| name.ends_with(".mxf") || ["cpl.xml", "pkl.xml"].contains(&name.as_str()))
    {
        desk.rename(&format!("other/{name}"), &format!("other/i{name}")).replace(
            "other/ASSETMAP",
            &format!(">{name}"),
            &format!(">i{name}"),
        );
    }
    desk.move_into(&["other/i*", "other/subs*", "other/ASSETMAP"], "dcp");
    desk.run("verify dcp").exits(1).has("map-conflict");
    assert_eq!(desk.ok("verify dcp/ASSETMAP dcp/ASSETMAP.xml").states().len(), 2);
}

#[test]
fn a_kdm_is_known_by_every_command() {
    let desk = Desk::new();
    desk.mkdirs(&["dcp/keys"]).write("dcp/keys/a.xml", KDM).write("key.xml", KDM);
    assert_eq!(desk.ok("verify --strict dcp").finding("kdm-apart")["severity"], "note");
    for line in ["plan dcp", "pack dcp --out a", "ingest dcp --out b", "master dcp --out c"] {
        let run = desk.ok(line).says("kdm-apart", &["a.xml is a KDM for Sample", "stays behind"]);
        assert_eq!(run.rules("warning"), ["kdm-apart"], "{line}");
    }
    assert_eq!(desk.ok("pack key.xml dcp --out d").rules("warning"), ["kdm-apart"; 2]);
    desk.run("verify key.xml").exits(1).says("map-missing", &["KDM"]);
    assert_eq!(desk.ok("inspect key.xml").json["documents"][0]["kind"], "kdm");
    let both = desk.mkdirs(&["all"]).move_into(&["dcp", "key.xml"], "all").ok("inspect all").json;
    assert!(both["sets"][0]["title"] == "Sample" && both["documents"][0]["kind"] == "kdm");
}

#[test]
fn only_a_dcp_that_a_server_could_miss_is_called_misplaced() {
    let desk = Desk::new();
    desk.ok("pack dcp --standalone --volume 6MB --out stage");
    desk.mkdirs(&["drive/a"]).copy_into(&["dcp"], "drive/a");
    for (root, code) in [("stage", 0), ("drive/a", 0), ("drive/a/dcp", 0), ("drive", 1)] {
        desk.run(&format!("verify --strict {root}")).exits(code);
    }
}

#[test]
fn a_dcp_that_the_root_map_covers_too_is_taken_once() {
    let desk = Desk::new();
    desk.mkdirs(&["drive"])
        .move_into(&["dcp"], "drive")
        .copy_into(&["drive/dcp/VOLINDEX.xml"], "drive");
    desk.copy_into(&["drive/dcp/ASSETMAP.xml"], "drive").replace(
        "drive/ASSETMAP.xml",
        "<Path>",
        "<Path>dcp/",
    );
    assert_eq!(desk.ok("verify --strict drive").volumes().len(), 1);
    assert_eq!(desk.ok("ingest drive --out out").volumes().len(), 1);
}
