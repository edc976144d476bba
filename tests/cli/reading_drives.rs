//! Images that other tools made, and images that are damaged.

use crate::images::SUPERBLOCK;
use crate::support::*;

const CINEMA: &str = "-t ext3 -I 128";

/// With the sample in `root/film`.
fn desk() -> Desk {
    let desk = Desk::empty();
    desk.sample("root/film", &Sample { images: Some(150), pictures: vec![5_000_000], ..interop() });
    desk.make_readable("root");
    desk
}

impl Desk {
    /// Makes `a.img` with an sfdisk script, unless that is empty, and puts `root` at this sector.
    fn formatted(&self, table: &str, sector: u64, options: &str) -> &Self {
        self.sh("rm -f a.img; truncate -s 64M a.img");
        if !table.is_empty() {
            self.sh(&format!("printf '{table}\\n' | sfdisk -q a.img"));
        }
        self.sh(&format!("mke2fs -qF {options} -E offset={} -d root a.img 24M", sector * 512))
    }

    fn debugfs(&self, requests: &str) -> &Self {
        self.write("requests", requests).sh("debugfs -w -f requests a.img")
    }
}

fn oddities(run: &Run) -> String {
    let warnings = run.findings().iter().filter(|it| it["severity"] == "warning");
    warnings.map(|it| format!("{}: {}\n", it["rule"], it["message"])).collect()
}

#[test]
#[ignore = "needs e2fsprogs and sfdisk"]
fn whatever_mke2fs_makes_is_read() {
    let desk = desk();
    for options in [
        "-t ext2 -b 1024",
        "-t ext2 -r 0",
        "-t ext2 -O ^filetype,^sparse_super,^resize_inode -b 2048",
        "-t ext3 -b 4096",
        "-t ext4 -b 1024 -g 1024",
        "-t ext4 -b 4096 -O inline_data,metadata_csum_seed,large_dir,mmp,ea_inode",
        "-t ext4 -b 1024 -g 256 -O meta_bg,^resize_inode,^flex_bg,^has_journal",
        "-t ext4 -b 1024 -g 256 -O meta_bg,^resize_inode,sparse_super2,^64bit",
        "-t ext4 -b 1024 -O bigalloc -C 16384",
        "-t ext4 -b 4096 -O ^metadata_csum,uninit_bg,casefold",
        "-t ext4 -b 65536 -O ^has_journal",
    ] {
        // This gives large folders their hash trees.
        desk.formatted("", 0, options).sh("rm -rf out; e2fsck -fyD a.img || [ $? = 1 ]");
        assert_eq!(desk.run("pack a.img --out out").code, 0, "{options}");
        assert_eq!(desk.assets("out"), desk.assets("root/film"), "{options}");
    }
}

#[test]
#[ignore = "needs e2fsprogs and sfdisk"]
fn verify_says_what_a_mount_hides() {
    let desk = desk();
    assert_eq!(oddities(&desk.formatted("start=63", 63, CINEMA).ok("verify --strict a.img")), "");
    for (table, sector, options, words) in [
        ("", 0, CINEMA, "without a partition table"),
        ("label:gpt\\nstart=2048", 2048, CINEMA, "has a GPT"),
        ("start=2048,type=7", 2048, CINEMA, "of type 0x07"),
        ("size=1M\\ntype=5\\nsize=1M\\nstart=16384", 16384, CINEMA, "has 3 partitions"),
        ("size=1M\\nstart=16384", 16384, CINEMA, "partition 1 was not read"),
        ("start=2048", 2048, "-t ext3 -I 256", "inodes of 256 bytes"),
        ("start=2048", 2048, "-t ext4", "extent, 64bit, flex_bg, huge_file"),
    ] {
        let said = oddities(&desk.formatted(table, sector, options).ok("verify a.img"));
        assert!(said.contains(words), "{words}: {said}");
    }
    for (request, words) in [
        ("sif film/reel1_picture.mxf mode 0100600", "reel1_picture.mxf is not readable"),
        ("sif / mode 040700", "a.img is not readable"),
        ("ssv state 0", "not unmounted cleanly"),
        ("ssv state 3", "recorded errors"),
    ] {
        desk.formatted("", 0, CINEMA).debugfs(request);
        let said = oddities(&desk.run("verify --strict a.img").exits(1));
        assert!(said.contains(words), "{words}: {said}");
    }
}

#[test]
#[ignore = "needs e2fsprogs and sfdisk"]
fn each_ext_partition_is_a_folder_and_a_lost_gpt_has_its_copy() {
    let desk = desk();
    desk.formatted("label:gpt\\nstart=2048,size=30M\\nstart=65536", 2048, CINEMA);
    desk.remove(&["root/film"]).sample("root/second", &Sample::small());
    desk.sh("mke2fs -qF -t ext4 -E offset=33554432 -d root a.img 24M").patch("a.img", 600, b"lost");
    let verified = desk.ok("verify a.img");
    let roots = Vec::from_iter(verified.volumes().iter().map(|it| &it["root"]));
    assert_eq!(roots, ["a.img/partition-1/film", "a.img/partition-2/second"]);
    assert!(!oddities(&verified).contains("dcp-misplaced"));
    desk.ok("pack a.img/partition-2/second --out out");
    assert_eq!(desk.assets("out"), desk.assets("root/second"));
}

#[test]
#[ignore = "needs e2fsprogs and sfdisk"]
fn links_holes_and_zip_files_on_a_drive() {
    let desk = desk();
    let far = "long".repeat(20);
    desk.sh(&format!("cd root; mkdir {far}; mv film/reel1_picture.mxf {far}; ln -s ../{far}/reel1_picture.mxf film; ln -s self self"));
    desk.formatted("", 0, "-t ext4").run("pack a.img/film --out linked").exits(0);
    desk.sh("cd root; ln -sf \"$PWD\"/long*/reel1_picture.mxf film");
    desk.formatted("", 0, "-t ext4").run("verify a.img/film").exits(1);

    desk.remove(&["root/*"]).sample(
        "root/film",
        &Sample { filling: Filling::Hollow, ..Sample::new("Holes", &[20_000_000]) },
    );
    for options in ["-t ext2 -b 1024", "-t ext4 -b 1024"] {
        desk.formatted("", 0, options).ok("verify a.img");
    }
    desk.sample("dcp", &Sample::small());
    desk.zipped(xtask::zip::DEFLATE).remove(&["root/*"]).move_into(&["film.zip"], "root");
    desk.formatted("", 0, CINEMA).ok("pack a.img --out unzipped");
    assert_eq!(desk.assets("unzipped"), desk.assets("dcp"));
}

#[test]
#[ignore = "needs e2fsprogs and sfdisk"]
fn a_damaged_or_looping_file_system_gives_a_finding() {
    let desk = desk();
    for (options, request, words) in [
        (CINEMA, "ln / film/again", "in two places, or in itself"),
        (CINEMA, "ln film film/again", "in two places, or in itself"),
        (CINEMA, "sif film/reel1_picture.mxf block[DIND] 99999999", "block 99999999"),
        (CINEMA, "sif film/reel1_picture.mxf links_count 0", "not in use"),
        (CINEMA, "zap_block -f film -p 7 0", "garbled"),
        (CINEMA, "sif film size 4000000000", "too many entries"),
        (CINEMA, "set_bg 1 inode_table 3", "block group 1"),
        (CINEMA, "ssv inodes_per_group 0", "do not add up"),
        (CINEMA, "zap_block -f <8> 0", "journal"),
        ("-t ext4", "sif film/reel1_picture.mxf block[0] 1", "block map"),
        ("-t ext4", "zap_block -f film -o 33 -l 1 -p 66 0", "garbled"),
        ("-t ext4", "sif film checksum 1", "wrong checksum"),
        ("-t ext4", "feature compression", "cannot read: compression"),
    ] {
        let run = desk.formatted("", 0, options).debugfs(request).run("verify a.img").exits(1);
        assert!(
            run.json["findings"].to_string().contains(words),
            "{request}: {:#}",
            run.json["findings"]
        );
    }
}

#[test]
#[ignore = "needs mkfs for exFAT, NTFS, FAT, btrfs, XFS and F2FS, and make-bcache"]
fn another_file_system_is_named_with_its_label() {
    let desk = Desk::empty();
    for (mkfs, words) in [
        ("mkfs.exfat -L Rushes", "exFAT \"Rushes\""),
        ("mkntfs -QFq -L Rushes", "NTFS \"Rushes\""),
        ("mkfs.fat -F 32 -n RUSHES", "FAT32 \"RUSHES\""),
        ("mkfs.fat --mbr=y -n RUSHES", "FAT \"RUSHES\""),
        ("mkfs.btrfs -q -L Rushes", "btrfs \"Rushes\""),
        ("mkfs.xfs -q -L Rushes", "XFS \"Rushes\""),
        ("mkfs.f2fs -q -l Müster", "F2FS \"Müster\""),
        ("make-bcache -B", "part of a bcache pool"),
    ] {
        desk.sh(&format!("rm -f a.img; truncate -s 300M a.img; {mkfs} a.img"));
        desk.run("verify a.img").exits(1).says("drive-unreadable", &[words]);
    }
}

#[test]
fn an_image_that_cannot_be_read_is_never_passed_over() {
    let desk = Desk::new();
    desk.with_image()
        .mkdirs(&["all"])
        .move_into(&["dcp"], "all")
        .copy("a.img", "all/short.img")
        .truncate("all/short.img", 1_200_000);
    desk.run("verify all").exits(1).says("drive-damaged", &["short.img is cut short"]);
    desk.truncate("all/short.img", 1000).run("verify all").exits(1).has("drive-damaged");
    desk.copy("a.img", "all/short.img").patch("all/short.img", SUPERBLOCK + 56, b"no");
    desk.run("verify all").exits(1).says("drive-damaged", &["without a superblock"]);
    desk.patch("all/short.img", 450, &[0x07]);
    assert_eq!(desk.ok("verify all").finding("drive-unreadable")["severity"], "warning");
    desk.patch("a.img", SUPERBLOCK + 58, &[0])
        .ok("ingest a.img --out out")
        .has("file-system-unclean");
    desk.write("zeros.img", [0; 9000]).run("verify zeros.img").exits(1).has("drive-unreadable");
}

/// Each of the first bytes of each block of structure is changed in turn.
#[test]
fn no_changed_byte_of_structure_ends_without_a_result() {
    let desk = Desk::new();
    let whole = desk.with_image().bytes("a.img");
    let root = whole.windows(10).position(|it| it == b"lost+found").unwrap() - 32;
    let inodes = (1 << 20) + 4 * 4096;
    let places =
        [446..462, SUPERBLOCK..SUPERBLOCK + 104, inodes + 128..inodes + 176, root..root + 64];
    let mut failures = 0;
    for offset in places.into_iter().flatten() {
        let mut bytes = whole.clone();
        bytes[offset] ^= 0x81;
        let code = desk.write("b.img", bytes).run("verify b.img").code;
        assert!([0, 1].contains(&code), "byte {offset}: {code}");
        failures += code;
    }
    assert!(failures > 60, "{failures}");
}

#[test]
#[ignore = "needs e2fsprogs and sfdisk"]
fn a_journal_that_needs_recovery_fails_every_command_that_would_miss_a_film() {
    let desk = desk();
    desk.formatted("start=2048", 2048, CINEMA);
    desk.sh("debugfs -w -R 'feature needs_recovery' 'a.img?offset=1048576'");
    for command in ["verify", "inspect", "ingest --out a", "pack --out b", "master --out c"] {
        let run = desk.refuses(&format!("{command} a.img"), 1, "file-system-unclean");
        let remedy = run.finding("file-system-unclean")["remedy"].as_str().unwrap();
        assert!(remedy.starts_with("Mount it once"), "{remedy}");
    }
    let rescued = desk.ok("ingest a.img --out a --allow file-system-unclean");
    assert_eq!(rescued.json["allowed"][0], "file-system-unclean");
}

#[test]
fn a_table_counts_whatever_boot_code_stands_before_it() {
    let desk = Desk::new();
    let image = desk.with_image().bytes("a.img");
    for (offset, name) in [(3, "EXFAT   "), (3, "NTFS    "), (82, "FAT32   "), (54, "FAT16   ")] {
        desk.write("a.img", &image).patch("a.img", offset, name.as_bytes());
        desk.ok("verify --strict a.img");
        // Boot code that only looks like a table gives partitions beyond the end.
        desk.patch("a.img", 454, b"text")
            .run("verify a.img")
            .exits(1)
            .says("drive-unreadable", &["no partition table"]);
    }
}

#[test]
#[cfg(target_os = "linux")]
#[ignore = "needs e2fsprogs and sfdisk"]
fn names_that_read_as_one_text_are_told_apart() {
    use std::os::unix::ffi::OsStrExt;
    let desk = desk();
    for name in [&b"caf\xe9.txt"[..], "café.txt".as_bytes(), b"a\\b", b"a_b", b"c\r", b"c\n"] {
        std::fs::write(desk.path("root/film").join(std::ffi::OsStr::from_bytes(name)), name)
            .unwrap();
    }
    let strays =
        |run: Run| run.rules("warning").into_iter().filter(|it| *it == "file-stray").count();
    assert_eq!(strays(desk.formatted("start=2048", 2048, CINEMA).ok("verify a.img")), 6);
    let at = desk.bytes("a.img").windows(3).position(|it| it == b"a_b").unwrap();
    desk.patch("a.img", at, b"a\\b").run("verify a.img").exits(1).has("drive-damaged");
}

#[test]
fn a_final_slash_is_taken_after_an_image_or_a_zip_file() {
    let desk = Desk::new();
    desk.with_image().zipped(xtask::zip::DEFLATE);
    for source in ["a.img/", "film.zip/"] {
        for command in ["verify", "inspect", "pack --out a", "ingest --out b", "master --out c"] {
            desk.discard(&["a", "b", "c"]).ok(&format!("{command} {source}"));
        }
    }
    desk.refuses("pack a.img/ --image a.img", 3, "target-unusable");
}
