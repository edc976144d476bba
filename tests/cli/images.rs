//! `--image` and `SIZE:cinema`, and what of `--erase` shows without a disk.

use crate::film::MASTER;
use crate::resuming::cut_short_at;
use crate::support::*;

const PARTITION: usize = 1 << 20;
pub const SUPERBLOCK: usize = PARTITION + 1024;

impl Desk {
    /// With the small sample in `a.img`.
    pub fn with_image(&self) -> &Self {
        self.ok("pack dcp --image a.img");
        self
    }
}

/// One with a file that needs doubly indirect blocks, and one with folders of several blocks.
fn demanding_samples() -> [Sample; 2] {
    [Sample::new("Sample", &[5_000_000]), Sample { images: Some(700), ..interop() }]
}

#[test]
#[ignore = "needs e2fsck"]
fn e2fsck_finds_no_fault_in_single_numbered_or_resumed_images() {
    let fsck = |desk: &Desk, image: &str| {
        desk.sh(&format!(
            "e2fsck -fn '{image}?offset={PARTITION}' > fsck.log; ! grep '? no' fsck.log"
        ));
    };
    for sample in demanding_samples() {
        fsck(Desk::with(&sample).with_image(), "a.img");
    }

    let desk = Desk::with(&Sample::new("Sample", &[2_000_000; 3]));
    for (folder, layout) in [("chunked", "--profile chunked"), ("parts", "--parts")] {
        desk.ok(&format!("pack dcp --image {folder} --volume 4MB {layout}"));
        for volume in 1..=3 {
            fsck(&desk, &format!("{folder}/VOL0{volume}.img"));
        }
    }

    let desk = Desk::with(&Sample::new("Sample", &[5_000_000]));
    desk.film(24);
    for line in ["pack dcp --image a.img", &format!("{MASTER} --image a.img")] {
        cut_short_at(desk.discard(&["a.img"]), 2200, line);
        desk.ok(line);
        fsck(&desk, "a.img");
    }
}

#[test]
fn an_image_is_small_and_gives_the_dcp_back() {
    for sample in demanding_samples() {
        let desk = Desk::with(&sample);
        let packed = desk.ok("pack dcp --image new/a.img").says("image-sectors", &["512"]);
        let (files, size) =
            (packed.paths()[0].len(), packed.volumes()[0]["used"].as_u64().unwrap());
        assert!(desk.bytes("new/a.img").len() < size as usize + 4300 * files + 1_700_000);
        desk.ok("verify --strict new/a.img");
        desk.ok("ingest new/a.img --out ingested");
        desk.ok("pack new/a.img --out packed");
        assert_eq!(desk.assets("ingested"), desk.assets("dcp"));
        assert_eq!(desk.assets("packed"), desk.assets("dcp"));
    }
}

#[test]
fn numbered_images_keep_to_their_size_and_are_found_in_their_folder() {
    let desk = Desk::with(&Sample::new("Sample", &[2_000_000; 3]));
    for (folder, layout) in [("chunked", "--profile chunked"), ("parts", "--parts")] {
        desk.ok(&format!("pack dcp --image {folder} --volume 4MB {layout}"));
        assert_eq!(desk.names(folder), ["VOL01.img", "VOL02.img", "VOL03.img"]);
        for name in desk.names(folder) {
            assert!(desk.bytes(&format!("{folder}/{name}")).len() <= 4_000_000);
        }
        desk.ok(&format!("verify --strict {folder}"));
        desk.run(&format!("ingest {folder}/VOL03.img --out {folder}-joined")).exits(4);
        desk.ok(&format!("ingest {folder}/VOL01.img {folder}/VOL02.img --out {folder}-joined"));
        assert_eq!(
            desk.assets(&format!("{folder}-joined"))["reel2_picture.mxf"],
            desk.assets("dcp")["reel2_picture.mxf"]
        );
    }
}

#[test]
fn a_saved_plan_gives_the_same_images_at_once_and_one_by_one() {
    let desk = Desk::with(&Sample::new("Sample", &[2_000_000; 2]));
    desk.ok(&format!("plan dcp --volume 4MB:cinema --save plan.json {FIXED}"));
    desk.ok("pack --plan plan.json --image all");
    desk.ok("pack --plan plan.json --only 2 --image second.img");
    assert!(desk.bytes("second.img") == desk.bytes("all/VOL02.img"));
    assert_eq!(
        desk.ok("inspect second.img").json["drives"][0]["partitions"][0]["label"],
        "Sample_2"
    );
}

#[test]
fn a_label_is_given_or_follows_from_the_title() {
    let desk = Desk::new();
    desk.with_image().ok("pack dcp --image b.img --label Première");
    let drives = &desk.ok("inspect a.img b.img").json["drives"];
    assert_eq!([0, 1].map(|at| &drives[at]["partitions"][0]["label"]), ["Sample", "Première"]);
    assert!(desk.text("inspect a.img").0.contains("ext2 \"Sample\", inodes of 128 bytes, clean"));
}

#[test]
#[cfg_attr(windows, ignore = "needs ulimit")]
fn an_image_that_was_cut_short_mounts_nowhere_and_is_resumed() {
    let desk = Desk::with(&Sample::new("Sample", &[5_000_000]));
    desk.film(24);
    for line in ["pack dcp --image a.img", &format!("{MASTER} --image a.img")] {
        let first = cut_short_at(&desk, 2200, line).has("volume-failed");
        assert_eq!(desk.bytes("a.img")[..512], [0; 512]);
        desk.run("verify a.img").exits(1).has("volume-unfinished");
        desk.run("verify .").exits(1).has("volume-unfinished");
        desk.refuses(&format!("{line} --label Other"), 3, "resume-mismatch");
        assert_eq!(desk.ok(line).json["id"], first.json["id"]);
        desk.ok("verify a.img");
        desk.remove(&["a.img"]);
    }
}

#[test]
fn a_damaged_source_gives_no_image_that_mounts() {
    let desk = Desk::new();
    desk.damage(PICTURE).run("pack dcp --image a.img").exits(1).has("hash-mismatch");
    assert_eq!(desk.bytes("a.img")[..512], [0; 512]);
    desk.damage(PICTURE).ok("pack dcp --image a.img");
    desk.ok("verify --strict a.img");
}

#[test]
fn an_image_replaces_no_file_and_goes_in_no_source() {
    let desk = Desk::new();
    desk.sample("other", &interop());
    desk.with_image()
        .write("notes.txt", "mine")
        .mkdirs(&["folder"])
        .copy("a.img", "folder/VOL07.img");
    #[cfg(unix)]
    desk.sh("ln -s notes.txt link");
    for (line, code, rule) in [
        ("pack dcp --image notes.txt", 3, "target-occupied"),
        ("pack other --image a.img", 3, "target-occupied"),
        ("pack dcp --image a.img --standalone", 3, "target-occupied"),
        ("pack dcp --image folder --volume 1GB", 3, "target-occupied"),
        #[cfg(unix)]
        ("pack dcp --image link", 3, "target-unusable"),
        ("pack dcp --image folder", 3, "target-unusable"),
        ("pack dcp --image new/", 3, "target-unusable"),
        ("pack dcp --image dcp/a.img", 3, "target-unusable"),
        ("pack a.img --image a.img", 3, "target-unusable"),
        ("pack dcp --image b.img --report b.img", 3, "target-unusable"),
        ("verify a.img --report a.img", 3, "target-unusable"),
        ("pack dcp --image small --volume 1x1MB", 1, "no-room"),
        #[cfg(target_os = "linux")]
        ("pack dcp --erase notes.txt --yes", 3, "erase-refused"),
        #[cfg(target_os = "linux")]
        ("pack dcp --erase folder --yes", 3, "erase-refused"),
        #[cfg(target_os = "linux")]
        ("pack dcp --erase absent --yes", 3, "path-not-found"),
        #[cfg(not(target_os = "linux"))]
        ("pack dcp --erase notes.txt --yes", 2, "usage"),
    ] {
        desk.refuses(line, code, rule);
    }
    desk.ok("pack dcp --image dry.img --dry-run");
    assert!(!desk.path("dry.img").exists());
}

#[test]
fn options_that_make_no_sense_together_are_refused() {
    let desk = Desk::new();
    for options in [
        "--image a --out b",
        "--image a --erase b",
        "--image a --volume 1GB:exfat",
        "--image a --mirror",
        "--image a --yes",
        "--image a --allow-other-files",
        "--image a --label 12345678901234567",
        "--image a --label a/b",
        "--out a --label b",
        "--out a --yes",
        "--to . --label b",
        "--erase a --volume 1GB",
        "--erase a --to .",
    ] {
        desk.refuses(&format!("pack dcp {options}"), 2, "usage");
    }
}

#[test]
#[cfg_attr(windows, ignore = "needs ulimit")]
fn an_unfinished_image_that_was_formatted_since_is_not_resumed() {
    let desk = Desk::new();
    cut_short_at(&desk, 2400, "pack dcp --image a.img");
    desk.patch("a.img", 3, b"NTFS    ").refuses("pack dcp --image a.img", 3, "target-occupied");
}
