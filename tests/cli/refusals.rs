//! Bad input is refused before anything is written, and strangers' drives can do no harm.

use crate::support::*;

/// Root may write anywhere, so root runs this as `nobody`, from a copy that `nobody` can reach.
#[cfg(unix)]
pub fn as_ordinary_user(desk: &Desk, line: &str) -> Run {
    use std::os::unix::process::CommandExt;
    if !rustix::process::geteuid().is_root() {
        return desk.run(line);
    }
    desk.sh("cp \"$(command -v dcpspan)\" .; chmod -R a+rX .");
    Run::of(desk.shell(&format!("exec ./dcpspan {line} --json")).uid(65534).gid(65534))
}

#[cfg(unix)]
#[test]
fn a_dry_run_says_that_a_target_is_not_ours_to_write() {
    let desk = Desk::new();
    desk.sh("mkdir -m 555 closed; cp -r dcp loose; rm loose/ASSETMAP.xml; chmod 555 loose");
    for (line, code) in [
        ("pack dcp --to closed --dry-run", 3),
        ("pack dcp --out closed/new --volume 6MB --dry-run", 3),
        ("master dcp --out closed --dry-run", 3),
        ("master loose --in-place --dry-run", 3),
        ("ingest dcp --out closed/new", 3),
        ("plan dcp --to closed", 0),
    ] {
        as_ordinary_user(&desk, line).exits(code).says("target-unwritable", &["not yours"]);
    }
    desk.chmod("loose", 0o755);
}

#[test]
#[cfg_attr(windows, ignore = "needs sh")]
fn a_plan_or_report_replaces_only_an_empty_file_or_one_of_its_kind() {
    let desk = Desk::new();
    desk.copy("dcp", "other").touch(&["empty"]).write("own.html", "<!DOCTYPE html>\n");
    std::fs::hard_link(desk.path("dcp/cpl.xml"), desk.path("linked")).unwrap();
    desk.ok("plan dcp --save plan.json --report page.html");
    desk.write("house.toml", desk.text("profile show chunked").0);
    for line in [
        "plan dcp --save other/reel1_picture.mxf",
        "plan dcp --save linked",
        "plan dcp --save page.html",
        "plan dcp --save new --report ./new",
        "plan dcp --profile house.toml --save house.toml",
        "pack --plan plan.json --out single --report plan.json",
        "master dcp --out single --report other/pkl.xml",
        "verify dcp --report own.html",
    ] {
        desk.refuses(line, 3, "file-in-the-way");
    }
    // As the first release wrote it.
    desk.remove_lines("page.html", "name=\"generator\"").edit("page.html", "; img-src data:", "");
    desk.copy("plan.json", "cut.json").truncate("cut.json", 100);
    desk.ok("plan dcp --save plan.json --report page.html");
    desk.ok("plan dcp --save cut.json --report page.html");
    desk.ok("plan dcp --save empty");
    for plan in ["cut.json", "empty"] {
        desk.ok(&format!("pack --plan {plan} --out single --dry-run"));
    }
}

#[cfg(unix)]
#[test]
fn a_plan_or_report_may_go_to_a_pipe() {
    let desk = Desk::new();
    desk.ok("plan dcp --report /dev/null");
    desk.sh("mkfifo pipe; cat pipe > piped & dcpspan plan dcp --save pipe; wait");
    desk.sh("dcpspan plan dcp -q --save /dev/stdout | cat > printed");
    for plan in ["piped", "printed"] {
        desk.ok(&format!("pack --plan {plan} --out single --dry-run"));
    }
}

#[test]
fn a_source_beside_the_delivery_is_not_written_to() {
    let desk = Desk::empty();
    desk.sample("drive/subs1", &interop());
    desk.refuses("pack drive/subs1 --to drive --allow-other-files", 3, "target-unusable");
}

#[test]
fn an_asset_too_large_is_named_with_the_smallest_drive_that_does() {
    let desk = Desk::new();
    let words = ["reel1_picture.mxf", "1800000 bytes", "--profile chunked"];
    let run = desk
        .refuses("pack dcp --out set --volume 1740kB", 1, "asset-too-large")
        .says("asset-too-large", &words);
    let message = run.finding("asset-too-large")["message"].as_str().unwrap();
    let smallest: u64 =
        message.rsplit('(').next().unwrap().split(' ').next().unwrap().parse().unwrap();
    desk.ok(&format!("plan dcp --volume {smallest}"));
    desk.run(&format!("plan dcp --volume {}", smallest - 1)).exits(1);
}

#[test]
fn too_little_room_says_how_much_and_what_would_do() {
    let desk = Desk::new();
    let needed = desk.ok("plan dcp").volumes()[0]["used"].as_u64().unwrap();
    desk.refuses(&format!("pack dcp --out set --volume 1x{}", needed - 123), 1, "no-room")
        .says("no-room", &["123 bytes are missing", "one more drive of"]);
    desk.run("plan dcp --volume 1x1980kB --volume 3x540kB")
        .exits(1)
        .says("no-room", &["--profile chunked on the same drives"]);
}

#[test]
fn every_missing_file_is_named_but_a_plan_does_without() {
    let desk = Desk::new();
    desk.remove(&["dcp/*.mxf"]);
    assert_eq!(
        desk.refuses("pack dcp --out single", 1, "file-missing").rules("error"),
        ["file-missing"; 4]
    );
    assert_eq!(desk.ok(&format!("plan dcp {CHUNKED}")).volumes().len(), 3);
    desk.ok("pack dcp --out single --dry-run");
}

#[test]
fn a_damaged_source_gives_no_volume_a_map() {
    let desk = Desk::new();
    let run =
        desk.damage(PICTURE).run(&format!("pack dcp --out set {CHUNKED} --no-readback")).exits(1);
    assert_eq!(run.finding("hash-mismatch")["path"], "reel1_picture.mxf");
    assert!(desk.names("set").iter().all(|name| !name.contains("ASSETMAP")));
    desk.damage(PICTURE).ok(&format!("pack dcp --out set {CHUNKED}"));
    desk.ok("verify --strict set");
}

#[test]
fn nothing_is_written_into_the_source() {
    let desk = Desk::with_set();
    #[cfg(unix)]
    desk.sh("ln -s dcp link; ln -s dcp/absent dangling");
    for line in [
        "pack dcp --out dcp",
        #[cfg(unix)]
        "pack dcp --out link/new/deep",
        "pack dcp/ASSETMAP.xml --out none/../dcp/new",
        "plan dcp --save dcp/pkl.xml",
        #[cfg(unix)]
        "plan dcp --save dangling",
        "pack dcp --out single --report dcp/cpl.xml",
        "verify dcp/ASSETMAP.xml --report dcp/cpl.xml",
        "ingest set --out set/VOL01/new",
        "master dcp --out dcp/new",
    ] {
        desk.refuses(line, 3, "target-unusable");
    }
}

#[test]
fn a_target_that_holds_something_else_is_not_touched() {
    let desk = Desk::with_set();
    desk.sample("other", &Sample::new("Other", &[54_000]));
    desk.mkdirs(&["notes", "taken"])
        .write("notes/a.txt", "mine\n")
        .write("taken/cpl.xml", "mine\n");
    for line in [
        "pack dcp --out other",
        "pack dcp --to other --allow-other-files",
        "pack dcp --out other --volume 6MB",
        "pack other --out set --volume 6MB",
        "pack dcp --out set",
        "pack dcp --out set --volume 1260kB --profile chunked",
        "pack dcp --to notes",
        "pack dcp --to taken --allow-other-files",
        "ingest set --out other",
        "ingest set --out notes",
    ] {
        desk.refuses(line, 3, "target-occupied");
    }
    desk.ok("pack dcp --to notes --allow-other-files");
    assert_eq!(desk.read("notes/a.txt"), "mine\n");
    desk.refuses("pack dcp --to absent", 3, "path-not-found");
    desk.refuses("pack dcp --to taken --to ./taken", 2, "usage");
}

#[test]
fn a_map_cannot_lead_out_of_its_volume() {
    for (path, rule) in [
        ("../secret", "path-escapes"),
        ("file:///../secret", "path-escapes"),
        ("..\\secret", "path-escapes"),
        ("%2e%2e/secret", "file-missing"),
        ("ABSOLUTE", if cfg!(windows) { "path-escapes" } else { "file-missing" }),
    ] {
        let desk = Desk::new();
        desk.rename(PICTURE, "secret");
        desk.edit(
            MAP,
            "reel1_picture.mxf",
            &path.replace("ABSOLUTE", desk.path("secret").to_str().unwrap()),
        );
        for line in ["verify dcp", "pack dcp --out out", "ingest dcp --out out"] {
            desk.refuses(line, 1, rule);
        }
    }
}

#[test]
#[cfg_attr(windows, ignore = "needs sh")]
fn ingest_follows_no_link_out_of_the_volume() {
    for name in ["reel1_picture.mxf", "ASSETMAP", "subs1"] {
        let desk = Desk::with(&interop());
        desk.sh(&format!("mv dcp/{name} outside; ln -s ../outside dcp/{name}"));
        desk.refuses("ingest dcp --out out", 1, "link-outside");
    }
}

#[test]
#[cfg_attr(windows, ignore = "needs sh")]
fn no_link_in_a_target_is_followed() {
    let desk = Desk::with(&interop());
    desk.sh("mkdir outside a b c set; ln -s ../outside a/subs1; ln -s ../outside b/.dcpspan; ln -s ../outside/x c/cpl.xml; ln -s ../outside set/VOL01");
    for line in [
        "pack dcp --out a --allow-other-files",
        "pack dcp --out b --allow-other-files",
        "pack dcp --out c --allow-other-files",
        "pack dcp --out set --volume 6MB",
        "ingest dcp --out b",
    ] {
        desk.run(line).exits(3);
        assert_eq!(desk.names("outside"), [""; 0], "{line}");
    }
}

#[test]
#[cfg_attr(windows, ignore = "needs sh")]
fn a_fifo_is_refused_without_waiting() {
    for name in ["reel1_picture.mxf", "pkl.xml", "ASSETMAP.xml", "VOLINDEX.xml"] {
        let desk = Desk::new();
        desk.sh(&format!("rm dcp/{name}; mkfifo dcp/{name} dcp/SHA1SUMS"));
        for line in [
            "verify dcp",
            "pack dcp --out out",
            "ingest dcp --out out",
            "master dcp --out out",
            &format!("inspect dcp/{name}"),
        ] {
            desk.refuses(line, 1, "file-special");
        }
    }
}

#[test]
fn limits_are_findings() {
    let chunk = "<Chunk><Path>a</Path></Chunk>";
    for (old, new) in [
        ("<Length>1800000<", "<Length>18446744073709551616<".into()),
        ("<Offset>0<", "<Offset>18446744073709551615<".into()),
        ("<VolumeCount>1<", "<VolumeCount>4000000000<".into()),
        ("<AssetList>", format!("{}{}<AssetList>", "<a>".repeat(100_000), "</a>".repeat(100_000))),
        ("<AssetList>", format!("<AssetList>{}", "<Asset/>".repeat(200_001))),
        ("<ChunkList>", format!("<ChunkList>{}", chunk.repeat(250_001))),
        ("<AssetList>", format!("{}<AssetList>", "<a/>".repeat(2_500_001))),
        ("cpl.xml", "a".repeat(4_097)),
        ("cpl.xml", "a/".repeat(65)),
        ("<AssetList>", format!("<{}/><AssetList>", "a".repeat(257))),
        ("<ChunkList>", format!("<ChunkList>{}", "<Chunk><Path>cpl.xml</Path></Chunk>".repeat(17))),
    ] {
        Desk::new().edit(MAP, old, &new).run("verify dcp").exits(1).has("limit-exceeded");
    }
    let desk = Desk::new();
    std::fs::File::options()
        .write(true)
        .open(desk.path("dcp/pkl.xml"))
        .unwrap()
        .set_len(1 << 36)
        .unwrap();
    desk.run("verify dcp").exits(1).has("limit-exceeded");
}

#[test]
fn a_mirror_is_advised_only_larger_drives() {
    let desk = Desk::new();
    desk.mkdirs(&["a", "b"]);
    for options in ["", "--standalone", "--parts", "--profile chunked"] {
        for size in ["1200kB", "2400kB"] {
            let run = desk
                .run(&format!("pack dcp --mirror --to a={size} --to b={size} {options}"))
                .exits(1);
            let errors = run.findings().iter().filter(|it| it["severity"] == "error");
            let said = String::from_iter(errors.map(|it| it.to_string()));
            for useless in ["more drive", "Add a drive", "; or ", "spanned"] {
                assert!(!said.contains(useless), "{options}: {said}");
            }
        }
    }
    let run = desk
        .run("pack dcp --mirror --to a=2400kB --to b=2400kB")
        .says("no-room", &["with drives of"]);
    assert!(run.finding("no-room")["remedy"].to_string().contains("without --mirror"));
}

#[test]
#[cfg(unix)]
fn the_soft_limit_on_open_files_is_raised_and_the_hard_one_explained() {
    let desk = Desk::with(&Sample::new("Many", &[3_000_000]));
    let pack = |limit: &str| {
        let line = "dcpspan pack dcp --out set --volume 100kB --profile chunked --json";
        Run::of(&mut desk.shell(&format!("ulimit {limit}; exec {line}")))
    };
    for hard in [24, 48] {
        let run = pack(&format!("-n {hard}")).exits(3);
        assert!(run.finding("io-error")["remedy"].to_string().contains("ulimit -Hn"));
    }
    assert!(pack("-Sn 24").exits(0).volumes().len() > 30);
    desk.ok("verify --strict set");
}

#[test]
fn an_argument_that_is_quoted_in_a_usage_error_cannot_steer_the_terminal() {
    let desk = Desk::empty();
    for arguments in [
        &["\x1b[31mpack"][..],
        &["verify", "--\x1b]0;title\x07"],
        &["verify", "dcp", "--allow=\x1b[31m\u{202e}"],
        &["verify", "dcp", "--jobs", "1\nerror: forged\x1b[31m"],
    ] {
        let output = desk.command("").args(arguments).env("CLICOLOR_FORCE", "1").output().unwrap();
        let said = String::from_utf8(output.stderr).unwrap();
        assert_eq!(output.status.code(), Some(2));
        assert!(said.contains(r"\u{1b}") && !said.contains(['\x1b', '\x07', '\u{202e}']), "{said}");
        assert!(!said.contains("\nerror: forged"), "{said}");
    }
}
