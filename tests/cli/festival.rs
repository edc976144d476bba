//! Many DCPs and their KDMs in one run.

use crate::pki::{House, Kdm};
use crate::support::*;

/// `films/` has so many DCPs, and `keys/` a KDM for each of two screens for the encrypted ones.
/// Every fourth is Interop, and of the others every second is encrypted.
fn festival(count: u64) -> Desk {
    let (desk, house) = (Desk::empty(), House::new());
    desk.mkdirs(&["films", "keys"]);
    for number in 1..=count {
        let title = format!("Film{number:02}_SHR-1_F_EN-XX_51_2K_20270101_OV");
        let sample = Sample::new(&title, &[20_000 + 9_000 * number]);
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
    for layout in [CHUNKED, "--volume 400kB --parts", "--volume 500GB:exfat"] {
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
    let ending = "Film03_SHR-1_F_EN-XX_51_2K_20270101_OV: cannot play (kdm-missing).\n  No KDM names it.\n\
        Of 8 compositions, 7 are complete and 1 CANNOT PLAY.\nFAILED.\n";
    assert!(text.ends_with(ending), "{text}");
}

#[test]
fn what_repeats_is_said_once_and_every_error_is_still_named() {
    let desk = festival(8);
    let line = "verify films --report page.html";
    let (_, said) = desk.remove(&["films/*/reel1_sound.mxf"]).text(line);
    let of = |rule| Vec::from_iter(said.lines().filter(|line| line.contains(rule)));
    let (strays, missing) = (of("[file-stray]"), of("[file-missing]"));
    assert!(strays.len() == 1 && strays[0].contains("The same for 7 more, such as"), "{said}");
    assert!(
        missing.len() == 1 && (1..=8).all(|it| missing[0].contains(&format!("film0{it}"))),
        "{said}"
    );
    let page = desk.read("page.html");
    assert_eq!((page.matches("is in no map").count(), page.matches("poster.jpg").count()), (1, 8));
    assert_eq!(desk.run(line).rules("error"), ["file-missing"; 8]);
}
