//! What a download or FTP did to names and line ends is undone, where a hash or an id proves it.

use crate::support::*;

/// After `harm`, `verify` fails for this rule alone, and both copies have the original assets.
#[track_caller]
fn is_repaired(sample: &Sample, harm: Change, rule: &str) {
    let desk = Desk::with(sample);
    let original = desk.assets("dcp");
    let arrived = harm(&desk).files("dcp");
    let refused = desk.run("verify dcp").exits(1);
    assert!(refused.rules("error").iter().all(|it| *it == rule), "{:#}", refused.json);
    assert_eq!(refused.states(), ["cannot-play"]);
    desk.ok("plan dcp").has(rule);
    for command in ["pack", "ingest"] {
        let copied = desk.ok(&format!("{command} dcp --out {command}")).has(rule);
        assert_eq!(copied.states(), ["complete"]);
        assert_eq!(desk.assets(command), original);
        desk.ok(&format!("verify --strict {command}"));
    }
    assert_eq!(desk.files("dcp"), arrived);
}

#[test]
fn renamed_files_get_their_names_back() {
    let renames: [Change; 7] = [
        |desk| desk.rename(PICTURE, "dcp/reel1_picture-002.mxf"),
        |desk| desk.rename(CPL, "dcp/cpl (1).xml"),
        |desk| desk.rename("dcp/pkl.xml", "dcp/pkl.xml.txt"),
        |desk| {
            desk.rename("dcp/ASSETMAP", "dcp/ASSETMAP.txt")
                .rename("dcp/VOLINDEX", "dcp/VOLINDEX.txt")
        },
        |desk| desk.rename("dcp/subs1", "dcp/subs1 (1)"),
        |desk| {
            desk.rename("dcp/reel1_sound.mxf", "dcp/reel1_sound (1).mxf")
                .touch(&["dcp/reel1_sound.mxf"])
        },
        |desk| {
            desk.rename(CPL, "dcp/1")
                .rename("dcp/pkl.xml", "dcp/2")
                .rename(PICTURE, "dcp/3")
                .rename("dcp/reel1_sound.mxf", "dcp/4")
                .rename("dcp/reel2_picture.mxf", "dcp/5")
                .rename("dcp/reel2_sound.mxf", "dcp/6")
                .rename("dcp/ASSETMAP", "dcp/7")
                .rename("dcp/VOLINDEX", "dcp/8")
        },
    ];
    for (case, rename) in renames.into_iter().enumerate() {
        println!("case {case}");
        is_repaired(&interop(), rename, "file-renamed");
    }
}

#[test]
fn line_ends_are_restored() {
    let transfers: [Change; 3] = [
        |desk| {
            let documents = ["dcp/*.xml", "dcp/ASSETMAP", "dcp/VOLINDEX", "dcp/subs*/*.xml"];
            desk.change_line_ends(&documents, b"\r\n")
        },
        |desk| desk.change_line_ends(&[CPL], b"\r"),
        |desk| desk.change_line_ends(&["dcp/*.*", "dcp/subs*/*"], b"\r\n"),
    ];
    for (case, transfer) in transfers.into_iter().enumerate() {
        println!("case {case}");
        is_repaired(&interop(), transfer, "line-ends-changed");
    }
    let desk = Desk::empty();
    desk.made_with(&Sample::small(), |desk| desk.change_line_ends(&[CPL], b"\r\n"));
    let original = desk.assets("dcp");
    desk.replace(CPL, "\r", "").rename(CPL, "dcp/cpl (1).xml");
    let packed = desk.ok("pack dcp --out out");
    assert_eq!(packed.rules("warning"), ["file-renamed", "line-ends-changed"]);
    assert_eq!(desk.assets("out"), original);
}

#[test]
fn a_file_beside_the_folder_and_a_chunk_are_found_too() {
    let desk = Desk::with_set();
    let original = desk.assets("dcp");
    desk.mkdirs(&["download"])
        .move_into(&["dcp"], "download")
        .rename("download/dcp/reel1_picture.mxf", "download/big-002.mxf");
    assert_eq!(desk.ok("pack download --out out").rules("warning"), ["file-renamed"]);
    desk.mkdirs(&["second"])
        .move_into(&["download/big-002.mxf"], "second")
        .ok("ingest download/dcp second --out both");
    desk.rename("set/VOL02/reel1_picture.mxf.002", "set/VOL02/reel1_picture.mxf-003.002");
    desk.ok("ingest set --out joined").says("file-renamed", &["hash"]);
    assert_eq!((desk.assets("out"), desk.assets("joined")), (original.clone(), original));
}

#[test]
fn a_likeness_of_names_proves_nothing() {
    let harms: [Change; 4] = [
        |desk| {
            desk.copy("dcp/reel2_sound.mxf", "dcp/reel1_sound (1).mxf")
                .remove(&["dcp/reel1_sound.mxf"])
        },
        |desk| {
            desk.truncate("dcp/reel1_sound.mxf", 9000)
                .rename("dcp/reel1_sound.mxf", "dcp/reel1_sound.mxf.part")
        },
        |desk| desk.replace(CPL, "Interop", "Interup").rename(CPL, "dcp/cpl (1).xml"),
        |desk| desk.copy("dcp/subs1/2.png", "dcp/subs1/1 (1).png").remove(&["dcp/subs1/1.png"]),
    ];
    for (case, harm) in harms.into_iter().enumerate() {
        let desk = Desk::with(&interop());
        let refused = harm(&desk).refuses("pack dcp --out out", 1, "file-missing");
        assert_eq!(refused.rules("warning"), ["left-behind"], "case {case}");
    }
    let desk = Desk::new();
    desk.damage(PICTURE).rename(PICTURE, "dcp/reel1_picture-002.mxf");
    desk.run("pack dcp --out out").exits(1).has("hash-mismatch");
    let edited = Desk::new();
    edited.change_line_ends(&[CPL], b"\r\n").edit("dcp/cpl.xml", ">Sample<", ">Simple<");
    edited.refuses("pack dcp --out out", 1, "size-mismatch");
}

#[test]
fn master_seals_no_damage_under_a_new_hash() {
    let desk = Desk::with(&interop());
    let original = desk.assets("dcp");
    desk.change_line_ends(&["dcp/*.xml", "dcp/subs*/*"], b"\r\n");
    desk.ok("master dcp --out out").has("line-ends-changed");
    assert_eq!(desk.assets("out"), original);
    desk.remove(&["dcp/ASSETMAP"]).refuses("master dcp --in-place", 1, "line-ends-changed");
    // Without the PKL, nothing can restore the images.
    let refused =
        desk.remove(&["dcp/pkl.xml"]).refuses("master dcp --out other", 1, "line-ends-changed");
    assert_eq!(
        refused.rules("error"),
        [["line-ends-changed"; 4], ["subtitle-invalid"; 4]].concat()
    );

    let mapped = Desk::new();
    let playlist = mapped.read("dcp/cpl.xml");
    mapped.remove(&["dcp/pkl.xml"]).change_line_ends(&[CPL], b"\r\n").ok("master dcp --out out");
    assert_eq!(mapped.read("out/cpl.xml"), playlist);

    let stale = Desk::new();
    stale.remove_elements(CPL, "Hash").damage(PICTURE);
    stale.run("master dcp --out out").exits(1).has("pkl-stale").has("hash-mismatch");
}
