//! Many DCPs and their KDMs in one run.

use crate::pki::{House, Kdm};
use crate::support::*;

const DEPARTURE: &str = r#"["certificate-departure"]"#;

/// `films/` has so many DCPs, and `keys/` a KDM for each of two screens for the encrypted ones.
/// Every fourth is Interop, and of the others every second is encrypted.
fn festival(count: u64) -> Desk {
    let (desk, house) = (Desk::empty(), House::new());
    desk.mkdirs(&["films", "keys"]);
    for number in 1..=count {
        let title = format!("Film{number:02}_SHR-1_F_EN-XX_51_2K_20270101_OV");
        let sample = Sample::new(&title, &[120_000 + 54_000 * number]);
        if number % 2 == 0 {
            desk.sample("dcp", &Sample { interop: number % 4 == 0, ..sample });
        } else {
            house.delivers(&desk, &Sample { encrypted: true, ..sample });
            let id = |name: &str| xtask::sample::id(&title, name).to_string();
            let key_ids = vec![id("key of reel1_picture.mxf"), id("key of reel1_sound.mxf")];
            for screen in [1, 2] {
                let (composition, key_ids) = (id("cpl.xml"), key_ids.clone());
                let kdm = Kdm { composition, screen, key_ids, keys: 2, ..Kdm::new() };
                desk.write(&format!("keys/film{number:02}-screen{screen}.xml"), kdm.text());
            }
        }
        desk.touch(&["dcp/poster.jpg"]).rename("dcp", &format!("films/film{number:02}"));
    }
    desk
}

/// What the summary says of each volume that has files, such as "4 files, 93.55 kB".
fn figures(desk: &Desk, line: &str) -> Vec<String> {
    let (text, _) = desk.text(line);
    let words = regex_lite::Regex::new(r"\d+ files?, [\d.]+ \w+").unwrap();
    words.find_iter(&text).map(|found| found.as_str().into()).collect()
}

#[test]
fn a_volume_has_one_size_and_one_count_in_every_command() {
    let desk = Desk::new();
    for layout in [CHUNKED, "--volume 2400kB --parts", "--volume 500GB:exfat"] {
        let planned = figures(desk.discard(&["set"]), &format!("plan dcp {layout}"));
        assert!(!planned.is_empty());
        for line in
            [format!("pack dcp --out set {layout}"), "verify set".into(), "inspect set".into()]
        {
            assert_eq!(figures(&desk, &line), planned, "{line}");
        }
    }
    let sizes = |line| Vec::from_iter(desk.ok(line).volumes().iter().map(|it| it["size"].as_u64()));
    let lengths =
        desk.assets("dcp").into_keys().map(|name| desk.bytes(&format!("dcp/{name}")).len() as u64);
    let size = Some(lengths.sum());
    for line in ["pack dcp --image a.img", "verify a.img", "ingest a.img --out joined"] {
        assert_eq!(sizes(line), [size], "{line}");
    }
}

#[test]
fn a_drive_of_many_dcps_is_one_volume_to_its_sender_and_to_its_receiver() {
    let desk = festival(8);
    let packed = figures(&desk, "pack films --standalone --image drive.img --report packed.html");
    assert_eq!(packed.len(), 1);
    assert_eq!(figures(&desk, "verify drive.img --report verified.html"), packed);
    assert_eq!(figures(&desk, "ingest drive.img --out joined"), packed);
    for page in ["packed.html", "verified.html"].map(|name| desk.read(name)) {
        assert!(page.contains("<h1>8 DCPs</h1>") && page.contains("<li>Film08_"), "{page}");
        assert_eq!(page.matches("Packing slip").count(), 1);
    }
    let (text, _) = desk.damage("joined/film04/reel1_picture.mxf").text("verify joined");
    assert!(text.contains("joined: DAMAGED, 32 files"), "{text}");
}

#[test]
fn the_film_that_lacks_its_kdm_is_the_last_that_is_shown() {
    let desk = festival(8);
    let (text, _) = desk.remove(&["keys/film03*"]).text("verify films --kdm keys");
    let [verdict, "", kdms, row] = Vec::from_iter(text.lines().rev().take(4))[..] else {
        panic!("{text}")
    };
    assert!(row.starts_with("cannot play  ") && row.ends_with("_OV (kdm-missing)"), "{text}");
    assert!(row.contains("Film03_") && kdms == "  No KDM names it.", "{text}");
    assert_eq!(verdict, "FAILED. Of 8 compositions, 7 can be screened and 1 CANNOT PLAY.");
    assert_eq!((text.matches("Film01_").count(), text.matches("CS.leaf").count()), (1, 1));
}

#[test]
fn dcps_of_one_title_are_counted_and_told_apart() {
    let desk = festival(4);
    let (text, _) = desk.copy("films/film04", "films/film05").text("verify films --report a.html");
    assert!(text.starts_with("5 DCPs\n") && text.contains("_OV in films"), "{text}");
    let verdict = "No damage found. Of 5 compositions, 3 can be screened and 2 need a KDM.";
    let page = desk.read("a.html");
    assert!(text.ends_with(&format!("\n{verdict}\n")) && page.contains(verdict), "{text}");
    assert!(page.contains("<h1>5 DCPs</h1>") && page.contains("verdict partial"));
}

#[test]
fn a_chains_fault_is_said_once_and_is_a_risk_of_all_that_it_has_signed() {
    let desk = Desk::empty();
    let house = House::with(|chain| {
        chain[0].string_tag = 0x0c;
        // A later end gets a note, which names the chain too.
        chain.iter_mut().for_each(|it| it.validity[1] = "371231");
    });
    for title in ["One", "Two"] {
        house.delivers(&desk, &Sample::new(title, &[9_000])).rename("dcp", title);
    }
    desk.sample("Three", &Sample::new("Three", &[9_000]));
    let line = "verify One Two Three --report page.html";
    let run = desk.ok(line);
    let risks = |at: usize| run.json["compositions"][at]["risks"].to_string();
    assert_eq!([0, 1, 2].map(risks), [DEPARTURE, DEPARTURE, "[]"]);
    let (text, said) = desk.text(line);
    assert_eq!(text.matches("complete, but may not play").count(), 2, "{text}");
    assert!(text.ends_with("1 can be screened and 2 may not play.\n"), "{text}");
    assert!(said.contains("One, Two:\nwarning[certificate-departure]"), "{said}");
    assert_eq!(desk.read("page.html").matches("with the thumbprint").count(), 2);
    for line in ["plan One", "pack One --out packed", "ingest One --out joined", "inspect One"] {
        assert!(desk.text(line).0.contains("may not play"), "{line}");
    }
}

#[test]
fn what_repeats_is_said_once_and_every_error_is_still_named() {
    let desk = festival(8);
    let line = "verify films --report page.html";
    let (_, said) = desk.remove(&["films/*/reel1_sound.mxf"]).text(line);
    let of = |rule| Vec::from_iter(said.lines().filter(|line| line.contains(rule)));
    let (strays, missing) = (of("[file-stray]"), of("[file-missing]"));
    assert!(strays.len() == 1 && strays[0].contains("The same for 7 more, such as"), "{said}");
    assert_eq!(missing.len(), 8, "{said}");
    for number in 1..=8 {
        let (_, own) = said.split_once(&format!("\nFilm0{number}_")).unwrap();
        let error = own.lines().find(|line| line.starts_with("error"));
        assert!(error.unwrap().contains(&format!("film0{number}")), "{said}");
    }
    let page = desk.read("page.html");
    assert_eq!((page.matches("is in no map").count(), page.matches("poster.jpg").count()), (1, 8));
    assert_eq!(desk.run(line).rules("error"), ["file-missing"; 8]);
}
