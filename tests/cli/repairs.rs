//! What a download or FTP did to names and line ends is undone, where a hash or an id proves it.

use crate::support::*;

const TO_CRLF: &str = "sed -i 's/$/\r/'";

/// After `script`, `verify` fails for this rule alone, and both copies have the original assets.
#[track_caller]
fn is_repaired(sample: &Sample, script: &str, rule: &str) {
    let desk = Desk::with(sample);
    let original = desk.assets("dcp");
    let arrived = desk.prepare(&format!("cd dcp; {script}")).files("dcp");
    let refused = desk.run("verify dcp").exits(1);
    assert!(refused.rules("error").iter().all(|it| *it == rule), "{script}: {:#}", refused.json);
    assert_eq!(refused.states(), ["cannot-play"], "{script}");
    desk.ok("plan dcp").has(rule);
    for command in ["pack", "ingest"] {
        let copied = desk.ok(&format!("{command} dcp --out {command}")).has(rule);
        assert_eq!(copied.states(), ["complete"], "{script}");
        assert_eq!(desk.assets(command), original, "{script}");
        desk.ok(&format!("verify --strict {command}"));
    }
    assert_eq!(desk.files("dcp"), arrived);
}

#[test]
fn renamed_files_get_their_names_back() {
    for script in [
        "mv reel1_picture.mxf reel1_picture-002.mxf",
        "mv cpl.xml 'cpl (1).xml'",
        "mv pkl.xml pkl.xml.txt",
        "mv ASSETMAP ASSETMAP.txt; mv VOLINDEX VOLINDEX.txt",
        "mv subs1 'subs1 (1)'",
        "mv reel1_sound.mxf 'reel1_sound (1).mxf'; touch reel1_sound.mxf",
        "mv cpl.xml 1; mv pkl.xml 2; mv reel1_picture.mxf 3; mv reel1_sound.mxf 4
        mv reel2_picture.mxf 5; mv reel2_sound.mxf 6; mv ASSETMAP 7; mv VOLINDEX 8",
    ] {
        is_repaired(&interop(), script, "file-renamed");
    }
}

#[test]
fn line_ends_are_restored() {
    for script in [
        &format!("{TO_CRLF} *.xml ASSETMAP VOLINDEX subs*/*.xml"),
        "replace '\n' '\r' cpl.xml",
        "replace '\n' '\r\n' *.* subs*/*",
    ] {
        is_repaired(&interop(), script, "line-ends-changed");
    }
    let desk = Desk::empty();
    let original = desk.made_with(&Sample::small(), &format!("{TO_CRLF} cpl.xml")).assets("dcp");
    desk.prepare("replace '\r' '' dcp/cpl.xml; mv dcp/cpl.xml 'dcp/cpl (1).xml'");
    let packed = desk.ok("pack dcp --out out");
    assert_eq!(packed.rules("warning"), ["file-renamed", "line-ends-changed"]);
    assert_eq!(desk.assets("out"), original);
}

#[test]
fn a_file_beside_the_folder_and_a_chunk_are_found_too() {
    let desk = Desk::with_set();
    let original = desk.assets("dcp");
    desk.prepare(
        "mkdir download; mv dcp download; mv download/dcp/reel1_picture.mxf download/big-002.mxf",
    );
    assert_eq!(desk.ok("pack download --out out").rules("warning"), ["file-renamed"]);
    desk.prepare("mkdir second; mv download/big-002.mxf second")
        .ok("ingest download/dcp second --out both");
    desk.prepare("cd set/VOL02; mv reel1_picture.mxf.002 reel1_picture.mxf-003.002");
    desk.ok("ingest set --out joined").says("file-renamed", &["hash"]);
    assert_eq!((desk.assets("out"), desk.assets("joined")), (original.clone(), original));
}

#[test]
fn a_likeness_of_names_proves_nothing() {
    for script in [
        "cp reel2_sound.mxf 'reel1_sound (1).mxf'; rm reel1_sound.mxf",
        "truncate -s 9000 reel1_sound.mxf; mv reel1_sound.mxf reel1_sound.mxf.part",
        "sed -i s/Interop/Interup/ cpl.xml; mv cpl.xml 'cpl (1).xml'",
        "cp subs1/2.png 'subs1/1 (1).png'; rm subs1/1.png",
    ] {
        let desk = Desk::with(&interop());
        let refused = desk.prepare(&format!("cd dcp; {script}")).refuses(
            "pack dcp --out out",
            1,
            "file-missing",
        );
        assert_eq!(refused.rules("warning"), ["left-behind"], "{script}");
    }
    let desk = Desk::new();
    desk.damage(PICTURE).prepare("mv dcp/reel1_picture.mxf dcp/reel1_picture-002.mxf");
    desk.run("pack dcp --out out").exits(1).has("hash-mismatch");
    let edited = Desk::new();
    edited.prepare(&format!("{TO_CRLF} dcp/cpl.xml")).edit("dcp/cpl.xml", ">Sample<", ">Simple<");
    edited.refuses("pack dcp --out out", 1, "size-mismatch");
}

#[test]
fn master_seals_no_damage_under_a_new_hash() {
    let desk = Desk::with(&interop());
    let original = desk.assets("dcp");
    desk.prepare("cd dcp; replace '\n' '\r\n' *.xml subs*/*");
    desk.ok("master dcp --out out").has("line-ends-changed");
    assert_eq!(desk.assets("out"), original);
    desk.prepare("rm dcp/ASSETMAP").refuses("master dcp --in-place", 1, "line-ends-changed");
    // Without the PKL, nothing can restore the images.
    let refused =
        desk.prepare("rm dcp/pkl.xml").refuses("master dcp --out other", 1, "line-ends-changed");
    assert_eq!(refused.rules("error").len(), 4);

    let mapped = Desk::new();
    let playlist = mapped.read("dcp/cpl.xml");
    mapped.prepare(&format!("rm dcp/pkl.xml; {TO_CRLF} dcp/cpl.xml")).ok("master dcp --out out");
    assert_eq!(mapped.read("out/cpl.xml"), playlist);

    let stale = Desk::new();
    stale.prepare("sed -i 's|<Hash>[^<]*</Hash>||' dcp/cpl.xml").damage(PICTURE);
    stale.run("master dcp --out out").exits(1).has("pkl-stale").has("hash-mismatch");
}
