//! Making a signer, and signing with it or with a house's own.

use crate::pki::*;
use crate::resuming::cut_short;
use crate::signatures::check_of_list;
use crate::support::*;

/// With the sample's files but its PKL and map in `loose`, and a signer in `s`.
pub fn loose(sample: &Sample) -> Desk {
    let desk = Desk::with(sample);
    House::new().export(&desk, "s").copy("dcp", "loose").remove(&[
        "loose/pkl.xml",
        "loose/ASSETMAP*",
        "loose/VOLINDEX*",
    ]);
    desk
}

#[cfg(unix)]
#[test]
fn a_new_key_is_private_and_is_written_through_no_link() {
    use std::os::unix::fs::PermissionsExt;
    let desk = Desk::empty();
    desk.sh("umask 0; dcpspan signer new own --organization x");
    assert_eq!(desk.path("own/key.pem").metadata().unwrap().permissions().mode() & 0o777, 0o600);
    desk.sh("mkdir link; ln -s ../elsewhere link/key.pem");
    desk.sh("! dcpspan signer new link --organization x; test ! -e elsewhere");
}

#[test]
fn a_new_signer_conforms_and_is_never_replaced() {
    let desk = loose(&Sample::small());
    Run::of(desk.command("signer new own/new --json --organization").arg(" A+B, Inc. ")).exits(0);
    assert_eq!(desk.names("own/new"), ["chain.pem", "key.pem"]);
    let shown = desk.ok("signer show own/new");
    assert!(
        shown.findings().is_empty() && shown.json["certificates"].as_array().unwrap().len() == 3
    );
    assert_eq!(shown.json["signer"]["name"], "CS.SIGNER.A+B, Inc. (A+B, Inc.)");
    desk.ok("master loose --out signed --sign own/new");
    desk.ok("verify --strict signed --trust own/new/chain.pem");

    desk.mkdirs(&["half"]).copy_into(&["own/new/key.pem"], "half");
    for folder in ["own/new", "half", "s"] {
        desk.refuses(&format!("signer new {folder} --organization x"), 3, "file-in-the-way");
    }
    desk.refuses("signer new half/key.pem --organization x", 3, "target-unusable");
    for name in ["Müller", "a_b", "a&b", &"x".repeat(65)] {
        desk.refuses(&format!("signer new n --organization {name}"), 2, "usage");
    }
    assert!(
        desk.ok(&format!("signer new n --organization {}", "x".repeat(64))).findings().is_empty()
    );
}

#[test]
fn a_new_pkl_is_signed_in_both_standards_and_has_its_planned_size() {
    for (sample, method) in [(encrypted(), RSA_SHA256), (interop(), RSA_SHA1)] {
        let desk = loose(&sample);
        let line = format!("master loose --out new --sign s {FIXED} --annotation é<&>");
        let (planned, written) = (desk.ok(&format!("{line} --dry-run")), desk.ok(&line));
        assert_eq!(check_of_list(&written), "signature");
        assert!(!written.rules("warning").contains(&"pkl-unsigned"));
        let file = &planned.volumes()[0]["files"][0];
        let text = desk.read(&format!("new/{}", file["path"].as_str().unwrap()));
        assert!(file["length"] == text.len() && text.contains(method), "{file}");
        assert_eq!(planned.volumes()[0]["used"], written.volumes()[0]["used"]);
        assert_eq!(desk.read("new/cpl.xml"), desk.read("loose/cpl.xml"));
        let verified = desk.ok("verify new --trust s/certificate_chain.pem");
        assert!(verified.rules("warning").iter().all(|rule| *rule == "cpl-unsigned"));

        desk.ok(&line.replace("new", "again"));
        assert_eq!(desk.files("again"), desk.files("new"));
        assert_eq!(check_of_list(&desk.ok("master loose --in-place --sign s")), "signature");
        desk.ok("verify loose --trust s/certificate_chain.pem");
    }
}

#[test]
#[cfg_attr(windows, ignore = "needs ulimit")]
fn a_signed_run_resumes_with_its_signer_alone_and_writes_no_key() {
    let desk = loose(&Sample::small());
    House::with(|chain| chain[0].serial = vec![9]).export(&desk, "other");
    let line =
        |out: &str| format!("master loose --out {out} {CHUNKED} {FIXED} --report {out}.html");
    let secrets: Vec<String> = key_pem(0).lines().skip(7).map(String::from).collect();
    let has_no_key = || {
        for name in desk.names("").iter().filter(|name| !name.ends_with("private_key.pem")) {
            let text =
                String::from_utf8_lossy(&std::fs::read(desk.path(name)).unwrap()).into_owned();
            assert!(
                secrets.iter().all(|secret| secret.len() < 20 || !text.contains(secret)),
                "{name}"
            );
        }
    };
    cut_short(&desk, &format!("{} --sign s", line("set")));
    has_no_key();
    for sign in ["", "--sign other"] {
        desk.run(&format!("{} {sign}", line("set"))).exits(3).says("resume-mismatch", &["--sign"]);
    }
    for out in ["set", "set", "whole"] {
        let run = desk.ok(&format!("{} --sign s", line(out)));
        desk.write("log.json", run.json.to_string());
    }
    assert_eq!(desk.files("set"), desk.files("whole"));
    assert!(desk.read("set.html").contains("Signer of 1 new PKL: CS.leaf"));
    has_no_key();
    desk.ok("ingest set --out joined");
    desk.ok("verify --strict joined --trust s/certificate_chain.pem");
}

#[test]
fn a_houses_own_files_work_as_they_were_exported() {
    let (desk, house) = (loose(&Sample::small()), House::new());
    let (chain, key) = (house.pem(&[1, 0, 2]), key_pem(0));
    let wide: Vec<u8> =
        format!("\u{feff}{chain}").encode_utf16().flat_map(u16::to_le_bytes).collect();
    let noted = |text: &str| {
        text.replace("-----BEGIN", "Bag Attributes\n    x: y\n-----BEGIN").replace('\n', "\r\n")
    };
    let folders: [Vec<(&str, Vec<u8>)>; 5] = [
        vec![
            ("chain.pem", noted(&chain).into()),
            ("key.pem", noted(&key).into()),
            ("old.pem", b"-----BEGIN CERTIFICATE-----".into()),
        ],
        vec![("chain.pem", wide), ("key.pem", key.replace('\n', " ").into())],
        vec![("all.pem", format!("{key}{chain}").into())],
        vec![
            ("root.cer", house.der(2)),
            ("middle.crt", house.pem(&[1]).into()),
            ("leaf.PEM", house.pem(&[0]).into()),
            ("leaf.key", key.clone().into()),
        ],
        vec![
            ("ca.key", key_pem(2).into()),
            ("ca.pem", house.pem(&[2]).into()),
            ("leaf.key", key.clone().into()),
            ("leaf.chain", chain.clone().into()),
        ],
    ];
    for files in folders {
        desk.discard(&["own", "new"]).mkdirs(&["own"]);
        for (name, bytes) in files {
            desk.write(&format!("own/{name}"), bytes);
        }
        assert_eq!(
            desk.chmod("own/*", 0o600).ok("master loose --out new --sign own").rules("warning"),
            [""; 0]
        );
        desk.ok("verify --strict new --trust s/certificate_chain.pem");
    }
    desk.write("all.pem", format!("{chain}{key}")).ok("signer show all.pem");
}

#[test]
fn a_signer_that_is_unfit_is_refused_before_anything_is_written() {
    let (desk, house) = (loose(&Sample::small()), House::new());
    let (chain, key) = (house.pem(&[0, 1, 2]), key_pem(0));
    let locked = key.replacen("-----\n", "-----\nProc-Type: 4,ENCRYPTED\n\n", 1);
    let second = House::with(|chain| chain[0].key = 3).pem(&[0]) + &chain;
    desk.mkdirs(&["own"]);
    for (chain, key, words) in [
        (&chain, &key_pem(3), "does not match"),
        (&chain, &key_pem(1), "does not match"),
        (&House::valid(["200101", "210101"]).pem(&[0, 1, 2]), &key, "expired on 2021-01-01"),
        (&House::valid(["491230", "491231"]).pem(&[0, 1, 2]), &key, "valid only from"),
        (&house.pem(&[0, 1]), &key, "add the certificate of .root"),
        (&chain, &locked, "passphrase"),
        (&chain, &key[..500].to_owned(), "damaged"),
        (&chain, &String::new(), "no private key"),
        (&String::new(), &key, "no certificate"),
        (&chain[..2000].to_owned(), &key, "cut off"),
        (&second, &(key_pem(3) + &key), "several signers"),
        (&" ".repeat(2 << 20), &key, "too large"),
    ] {
        desk.write("own/chain.pem", chain).write("own/key.pem", key);
        for line in [
            "master loose --out new --sign",
            "master loose --in-place --sign",
            "pack dcp --out new --sign",
            "ingest dcp --out new --sign",
            "signer show",
        ] {
            desk.refuses(&format!("{line} own"), 2, "signer-invalid")
                .says("signer-invalid", &[words]);
        }
    }
    desk.refuses("master loose --out new --sign absent", 2, "signer-invalid");
}

#[test]
fn a_chain_that_departs_or_was_not_valid_at_the_issue_date_signs_with_a_warning() {
    let desk = loose(&Sample::small());
    House::with(|chain| chain[0].string_tag = 0x0c).export(&desk, "odd");
    for line in ["signer show odd", "master loose --out a --sign odd"] {
        assert_eq!(desk.ok(line).rules("warning"), ["certificate-departure"]);
    }
    let early = desk.ok("master loose --out b --sign s --issue-date 2019-12-31");
    assert_eq!(early.rules("warning"), ["certificate-date"]);
}

#[test]
fn what_is_only_carried_is_not_signed_and_the_run_says_so() {
    let desk = loose(&Sample::small());
    for command in ["pack", "ingest", "master"] {
        let run = desk.ok(&format!("{command} dcp --out {command} --sign s"));
        assert_eq!(
            run.says("not-signed", &["pkl.xml", "cpl.xml"]).rules("warning"),
            ["not-signed"]
        );
        assert_eq!(desk.assets(command), desk.assets("dcp"));
    }
    let run = desk.ok("master loose --out new --sign s").says("not-signed", &["cpl.xml"]);
    assert_eq!(run.rules("warning"), [""; 0]);
    House::impostor().delivers(&desk, &Sample::small()).ok("plan dcp --save plan.json");
    desk.ok("pack --plan plan.json --out kept --sign s").says("not-signed", &["nothing to sign"]);
    assert_eq!(desk.assets("kept"), desk.assets("dcp"));
}

#[test]
fn a_key_that_would_leave_with_the_drive_is_refused() {
    let desk = loose(&Sample::small());
    desk.mkdirs(&["drive"]).copy("s", "drive/s").copy("s", "loose/s");
    for line in [
        "master loose --to drive --allow-other-files --sign drive/s",
        "pack dcp --to drive --allow-other-files --sign drive/s",
        "master loose --in-place --sign loose/s",
    ] {
        desk.refuses(line, 2, "key-in-delivery");
    }
    desk.ok("master loose --out new --sign loose/s").has("file-unknown");
    assert!(desk.names("new").iter().all(|name| !name.ends_with(".pem")));

    let mut package = desk.sample("listed", &Sample::small());
    package.add_file("s/key.pem", "Font", key_pem(0).as_bytes()).unwrap();
    package.finish().unwrap();
    desk.write("listed/s/chain.pem", House::new().pem(&[0, 1, 2]));
    for command in ["pack", "master", "ingest"] {
        desk.refuses(&format!("{command} listed --out out --sign listed/s"), 2, "key-in-delivery");
    }
}
