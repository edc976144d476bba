//! Showing a KDM, and holding it against its DCP.

use serde_json::json;
use xtask::zip::{Entry, Zip};

use crate::pki::*;
use crate::support::*;

/// With the encrypted sample, signed, in `dcp`, and this KDM in `kdm.xml`.
pub fn with_kdm<'a>(desk: &'a Desk, kdm: &str) -> &'a Desk {
    House::new().delivers(desk, &encrypted()).write("kdm.xml", kdm)
}

#[test]
fn inspect_shows_title_recipient_and_window_in_both_zones() {
    let desk = Desk::empty();
    let run = desk.write("kdm.xml", Kdm::closed().text()).ok("inspect kdm.xml");
    let document = &run.json["documents"][0];
    assert_eq!(run.all_rules(), ["certificate-unusual"]);
    assert_eq!(document["signature"]["state"], "valid");
    assert_eq!(document["kdm"]["not_after"], "2024-06-08T23:30:00+02:00");
    assert_eq!(document["kdm"]["not_after_utc"], "2024-06-08T21:30:00+00:00");
    let (text, _) = desk.text("inspect kdm.xml");
    for line in [
        "Title         Sample",
        "Recipient     SM.screen1 (cinema)",
        "Opens         2024-06-01 10:00:00 +02:00 (2024-06-01 08:00:00 UTC)",
        "Closes        2024-06-08 23:30:00 +02:00 (2024-06-08 21:30:00 UTC)",
        "Now           CLOSED",
    ] {
        assert!(text.contains(line), "{text}");
    }
    desk.edit("kdm.xml", "2024-06-08", "2044-06-08")
        .run("inspect kdm.xml")
        .exits(1)
        .has("signature-invalid");
    desk.write("kdm.xml", KDM).ok("inspect kdm.xml").says("kdm-unusable", &["window"]);
}

#[test]
fn a_usable_kdm_makes_an_encrypted_composition_complete() {
    let desk = Desk::empty();
    let kdm = Kdm { authenticator: Some(House::new().thumbprint()), ..Kdm::new() };
    assert_eq!(with_kdm(&desk, &kdm.text()).ok("verify dcp").states(), ["needs-kdm"]);
    let line = "verify --strict dcp --kdm kdm.xml --report r.html";
    let run = desk.ok(line);
    let summary = &run.json["compositions"][0];
    assert_eq!((run.states(), &summary["has_kdm"]), (vec!["complete"], &json!(true)));
    assert!(
        ["covers_keys", "signed", "open", "usable"].iter().all(|it| summary["kdms"][0][it] == true)
    );
    let sentence = "kdm.xml, for SM.screen1 (cinema), names it, has all its keys, is validly signed and \
        is open until 2049-06-08 23:30:00 -05:00 (2049-06-09 04:30:00 UTC).";
    for text in [desk.text(line).0, desk.read("r.html")] {
        assert!(
            [sentence, "complete, and has a KDM", "No key was decrypted"]
                .iter()
                .all(|it| text.contains(it)),
            "{text}"
        );
    }
}

#[test]
fn each_fault_of_a_kdm_is_named_and_fails_the_composition() {
    let (desk, good) = (Desk::empty(), Kdm::new().text());
    let between =
        |start: &str, end: &str| &good[good.find(start).unwrap()..good.find(end).unwrap()];
    let mut lacking = Kdm::new();
    lacking.key_ids[3] = id("another key");
    // The signed part is kept where a lax checker would find it by its Id, behind a forged one.
    let public = between("<AuthenticatedPublic", "<AuthenticatedPrivate");
    let wrapped = good
        .replace(public, &(public.replace("2049", "2059").replace("\"public\"", "\"x\"") + public));
    with_kdm(&desk, "");
    for (kdm, field, words) in [
        (
            lacking.text(),
            "covers_keys",
            &*format!("lacks 1 of the composition's 4 keys, {}", id("key of reel2_sound.mxf")),
        ),
        (Kdm { keys: 3, ..Kdm::new() }.text(), "covers_keys", "lists 4 keys, but holds 3"),
        (Kdm::closed().text(), "open", "closed at 2024-06-08 23:30:00 +02:00"),
        (
            Kdm { window: ["2049-01-01T00:00:00Z"; 2], ..Kdm::new() }.text(),
            "open",
            "opens only at 2049",
        ),
        (
            Kdm { window: ["2024-01-01T00:00:00Z", "never"], ..Kdm::new() }.text(),
            "open",
            "no window",
        ),
        (good.replace("2049", "2059"), "signed", "has changed since it was signed"),
        (good.replacen("secret", "secreT", 1), "signed", "has changed since it was signed"),
        (good.replace(between("<Signature ", "</DCinema"), ""), "signed", "is unsigned"),
        (
            good.replace("#private", "#public"),
            "signed",
            "no <Reference> is to <AuthenticatedPrivate>",
        ),
        (wrapped, "signed", "does not hold just"),
    ] {
        let run = desk
            .write("kdm.xml", kdm)
            .run("verify dcp --kdm kdm.xml")
            .exits(1)
            .says("kdm-missing", &["kdm.xml", words]);
        assert_eq!((run.rules("error"), run.states()), (vec!["kdm-missing"], vec!["cannot-play"]));
        for each in ["covers_keys", "signed", "open"] {
            assert_eq!(run.json["compositions"][0]["kdms"][0][each], each != field, "{words}");
        }
        assert_eq!(run.volumes()[0]["state"], "examined");
    }
    desk.write("kdm.xml", Kdm { composition: id("older cpl"), ..Kdm::new() }.text());
    let run = desk.run("verify dcp --kdm kdm.xml").exits(1).has("kdm-unmatched");
    run.says("kdm-missing", &["no KDM names Sample", "has its title, but is for another CPL"]);
}

#[test]
fn at_is_a_moment_in_any_zone_and_both_ends_are_open() {
    let desk = Desk::empty();
    with_kdm(&desk, &Kdm::closed().text());
    for (at, code) in [
        ("2024-06-01T07:59:59Z", 1),
        ("2024-06-01T08:00:00Z", 0),
        ("2024-06-01", 1),
        ("2024-06-02", 0),
        ("2024-06-08T23:30+02:00", 0),
        ("2024-06-08T23:30:01+02:00", 1),
        ("2024-06-08T16:30-05:00", 0),
        ("2024-06-08T21:31", 1),
        ("08/06/2024", 2),
    ] {
        assert_eq!(desk.run(&format!("verify dcp --kdm kdm.xml --at {at}")).code, code, "{at}");
    }
    let (text, _) = desk.text("verify dcp --kdm kdm.xml --at 2024-06-02T20:00");
    assert!(text.contains("KDMs were checked for 2024-06-02 20:00:00 UTC."), "{text}");
    desk.run("verify dcp --at 2024-06-02").exits(2);
}

#[test]
fn kdms_come_as_files_in_folders_and_in_archives() {
    let desk = Desk::empty();
    let (good, second) = (Kdm::new().text(), Kdm { screen: 2, ..Kdm::new() }.text());
    let entries = vec![
        Entry::new("Film/one.xml", &*good),
        Entry::new("two.kdm", &*second),
        Entry::new("read me.txt", "x"),
    ];
    with_kdm(&desk, &good)
        .mkdirs(&["keys/deep", "mail"])
        .write("keys/deep/one.xml", &good)
        .write("keys/two", &second);
    desk.write("keys/letter.pdf", "%PDF").write("keys/list.xml", "<cinemas/>");
    desk.write_zip("mail/keys.zip", &Zip { entries, ..Zip::default() });
    for given in ["keys", "mail/keys.zip", "mail", "keys/two --kdm keys", "kdm.xml keys/two"] {
        let run = desk.ok(&format!("verify --strict dcp --kdm {given}"));
        assert_eq!(run.json["compositions"][0]["kdms"].as_array().unwrap().len(), 2, "{given}");
        assert!(!run.rules("note").contains(&"kdm-apart"));
    }
    for given in ["keys/deep/one.xml keys/two", "mail/keys.zip", "mail", "dcp mail"] {
        let run = desk.ok(&format!("inspect {given}"));
        assert_eq!(run.json["documents"].as_array().unwrap().len(), 2, "{given}");
    }
    desk.copy_into(&["kdm.xml"], "dcp").copy("keys/two", "dcp/two.xml");
    let run = desk.ok("verify dcp --kdm ./dcp/kdm.xml").says("kdm-apart", &["two.xml"]);
    assert_eq!(run.rules("note").iter().filter(|rule| **rule == "kdm-apart").count(), 1);

    desk.mkdirs(&["none"]).write("keys/cut.xml", &good[..900]).write("empty.xml", "");
    assert_eq!(desk.ok("verify dcp --kdm keys").rules("warning"), ["kdm-unreadable"]);
    for given in ["none", "keys/cut.xml", "empty.xml", "keys/letter.pdf", "dcp/cpl.xml"] {
        desk.run(&format!("verify dcp --kdm kdm.xml --kdm {given}"))
            .exits(1)
            .says("kdm-unreadable", &[given]);
    }
    desk.run("verify dcp --kdm kdm.xml --kdm absent.xml").exits(3).has("path-not-found");
}

#[test]
fn a_screen_without_a_usable_kdm_is_warned_of_and_each_composition_needs_its_own() {
    let desk = Desk::empty();
    with_kdm(&desk, &Kdm::new().text()).write("old.xml", Kdm::closed().text());
    let replaced = desk.ok("verify --strict dcp --kdm old.xml --kdm kdm.xml");
    assert_eq!(replaced.finding("kdm-unusable")["severity"], "note");
    desk.write("old.xml", Kdm { screen: 2, ..Kdm::closed() }.text());
    let run =
        desk.ok("verify dcp --kdm old.xml --kdm kdm.xml").says("kdm-unusable", &["SM.screen2"]);
    assert_eq!(run.rules("warning"), ["kdm-unusable"]);

    desk.sample("open", &Sample::new("Open", &[300_000]));
    desk.sample("version", &Sample { title: "Version".into(), ..encrypted() });
    let run = desk
        .run("verify dcp open version --kdm kdm.xml")
        .exits(1)
        .says("kdm-missing", &["Version"]);
    let mut states = run.states();
    states.sort_unstable();
    assert_eq!(states, ["cannot-play", "complete", "complete"]);
    desk.ok("verify --strict open --kdm kdm.xml").has("kdm-unmatched");
}

#[test]
fn a_dkdm_opens_no_screening() {
    let (desk, dkdm) = (Desk::empty(), Kdm { roles: "CS", ..Kdm::new() });
    let line = "verify dcp --kdm kdm.xml";
    let run = with_kdm(&desk, &dkdm.text()).run(line).exits(1).says("kdm-missing", &["DKDM"]);
    assert_eq!(run.json["compositions"][0]["kdms"][0]["for_server"], false);
    assert!(desk.text(line).0.contains("NOT FOR A CINEMA SERVER"));
    desk.ok("inspect kdm.xml").says("kdm-unusable", &["DKDM"]);
    desk.write("server.xml", Kdm { roles: "LE SPB MD SM", ..Kdm::new() }.text());
    assert_eq!(desk.ok(&format!("{line} --kdm server.xml")).rules("warning"), ["kdm-unusable"]);
}

#[test]
fn a_window_must_lie_within_the_signers_validity() {
    let desk = Desk::empty();
    with_kdm(&desk, "");
    for (window, is_beyond) in [
        (["2020-01-01T00:00:00Z", "2049-12-31T00:00:00Z"], false),
        (["2020-01-01T00:00:00+01:00", "2049-12-31T00:00:00Z"], true),
        (["2020-01-01T00:00:00Z", "2049-12-31T00:00:01Z"], true),
    ] {
        desk.write("kdm.xml", Kdm { window, ..Kdm::new() }.text());
        let warnings = if is_beyond { &["kdm-beyond-signer"][..] } else { &[] };
        assert_eq!(desk.ok("inspect kdm.xml").rules("warning"), warnings);
        let run = desk.ok("verify dcp --kdm kdm.xml");
        assert_eq!(run.rules("warning"), warnings);
        assert_eq!(run.json["compositions"][0]["kdms"][0]["beyond_signer"], is_beyond);
        assert_eq!(desk.text("verify dcp --kdm kdm.xml").0.contains("REFUSE"), is_beyond);
    }
}

#[test]
fn inspect_gives_a_kdm_no_advice_that_is_for_a_dcp() {
    let (desk, good) = (Desk::empty(), Kdm::new().text());
    let (text, _) = desk.write("kdm.xml", &good).text("inspect kdm.xml");
    assert!(text.contains("Who signed it is not checked") && !text.contains("--trust"), "{text}");
    for (kdm, rule) in [
        (good.replace("2049", "2048"), "signature-invalid"),
        (good[..900].into(), "xml-malformed"),
        (good.replace(&House::new().certificate_element(2), ""), "certificate-departure"),
    ] {
        let run = desk.write("kdm.xml", kdm).run("inspect kdm.xml");
        let remedy = run.finding(rule)["remedy"].as_str().unwrap();
        assert!(remedy.contains("KDM") && !remedy.contains("dcpspan"), "{remedy}");
    }
}
