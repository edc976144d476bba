//! The guards of `--erase`, over files that pass for disks. No refusal may cost a byte.

use std::os::unix::fs::FileExt;

use super::drives::{DISK_BYTES, noise};
use super::*;
use crate::command::disks::{self, DiskAction, DiskReport};
use crate::finding::{Finding, Rule};
use crate::storage::{Disk, DiskFacts, Obstacle, Storage};
use crate::value::VolumeIndex;

fn agree(_: &[DiskReport]) -> Result<(), Finding> {
    Ok(())
}

fn never_asked(disks: &[DiskReport]) -> Result<(), Finding> {
    panic!("asked about {disks:?}")
}

/// With two dirty disks, which the sample needs both.
fn two_disks() -> (Setup, Faulty) {
    let setup = Setup::new(Command::Pack, &[7_000_000, 7_000_000], 9_000_000);
    for name in ["a", "b"] {
        setup.dirty_disk(name, DISK_BYTES);
    }
    let disk = setup.with_disks(&["a", "b"], Fault::None);
    (setup, disk)
}

#[track_caller]
fn assert_refused(disk: &Faulty, outcome: &Outcome, rule: &str, words: &str) {
    let says_so = |it: &Finding| it.is_error() && it.rule() == rule && it.message().contains(words);
    assert!(outcome.findings.iter().any(says_so), "{:?}", outcome.findings);
    assert_eq!(disk.log.lock().unwrap().bytes_written, 0);
}

fn change_second(disk: &Faulty, change: impl Fn(&mut DiskFacts)) {
    change(&mut disk.posed_disks.lock().unwrap()[1]);
}

fn patch(setup: &Setup, offset: u64, bytes: &[u8]) {
    let file = fs::File::options().write(true).open(setup.path("b")).unwrap();
    file.write_all_at(bytes, offset).unwrap();
}

#[test]
fn one_disk_that_the_system_uses_stops_the_whole_run() {
    let (setup, disk) = two_disks();
    for (obstacle, words) in [
        (Obstacle::Partition("/disk".into()), "is a partition"),
        (Obstacle::Mounted("/media/x".into()), "is mounted at /media/x"),
        (Obstacle::System("/boot".into()), "holds the system"),
        (Obstacle::Swap, "swap"),
        (Obstacle::Holder("the RAID md0".into()), "the RAID md0"),
    ] {
        change_second(&disk, |facts| facts.obstacles = vec![obstacle.clone()]);
        let outcome = setup.pack_asking(&setup.disks(&["a", "b"]), &disk, &never_asked);
        assert_refused(&disk, &outcome, "erase-refused", words);
        let listed = disks::list(&disk).unwrap();
        assert!(listed[0].erasable && !listed[1].erasable && listed[1].reasons[0].contains(words));
    }
}

#[test]
fn a_member_is_known_by_its_signature_on_the_disk_or_in_a_partition() {
    const RAID: &[u8] = &[0xfc, 0x4e, 0x2b, 0xa9];
    let (setup, disk) = two_disks();
    let mut table = [0; 66];
    (table[4], table[9], table[13], table[64], table[65]) = (0x83, 8, 16, 0x55, 0xaa);
    for (start, length) in [(0, DISK_BYTES), (1 << 20, 2 << 20)] {
        for (offset, magic, words) in [
            (0, &b"LUKS\xba\xbe"[..], "LUKS"),
            (536, b"LVM2 001", "LVM"),
            (4086, b"SWAPSPACE2", "swap"),
            (4096, RAID, "RAID"),
            (4120, b"\xc6\x85\x73\xf6\x4e\x1a\x45\xca\x82\x65\xf5\x7f\x48\xba\x6d\x81", "bcache"),
            (65600, b"_BHRfS_M", "btrfs pool"),
            (length / 512 * 512 - 512, b"\xde\x11\xde\x11", "RAID"),
            (length / 65536 * 65536 - 65536, RAID, "RAID"),
            (((length / 512 - 16) & !7) * 512, RAID, "RAID"),
        ] {
            setup.dirty_disk("b", DISK_BYTES);
            patch(&setup, 446, &table);
            patch(&setup, start + offset, magic);
            let outcome = setup.pack_asking(&setup.disks(&["a", "b"]), &disk, &never_asked);
            assert_refused(&disk, &outcome, "erase-refused", words);
        }
    }
}

#[test]
fn a_zfs_pool_is_named_until_wipefs_has_cleared_it() {
    let (setup, disk) = two_disks();
    let reasons = || disks::list(&disk).unwrap()[1].reasons.clone();
    let settings = b"\x01\x01\0\0\0\0\0\x04name\0\0\0\x09\0\0\0\x01\0\0\0\x04tank";
    let uberblocks =
        [128 << 10, 132 << 10, 384 << 10, DISK_BYTES / (256 << 10) * (256 << 10) - 4096];
    for wiped in [16 << 10, uberblocks[3]] {
        patch(&setup, 16 << 10, settings);
        for offset in uberblocks {
            patch(&setup, offset, &0x00ba_b10c_u64.to_le_bytes());
        }
        assert_eq!(reasons(), ["belongs to a ZFS pool named \"tank\""]);
        patch(&setup, wiped, &[0; 8]);
        assert_eq!(reasons(), [""; 0]);
    }
}

#[test]
fn a_disk_with_data_is_not_described_as_a_blank_one() {
    let (setup, disk) = two_disks();
    let content = || disks::list(&disk).unwrap()[1].content.clone().unwrap();
    let blank = || fs::write(setup.path("b"), vec![0; DISK_BYTES as usize]).unwrap();
    blank();
    assert!(content().starts_with("only zeros"), "{}", content());
    for offset in [0, 5_000_000, DISK_BYTES - 1] {
        blank();
        patch(&setup, offset, b"x");
        assert!(content().starts_with("DATA"), "{}", content());
    }
    assert!(setup.erase(&["a", "b"], Fault::None).1.is_ok());
    patch(&setup, 3, b"NTFS    ");
    assert!(["an MBR", "ext2", "NTFS"].iter().all(|it| content().contains(it)), "{}", content());
}

#[test]
fn a_disk_is_neither_erased_while_it_is_read_nor_read_while_it_is_erased() {
    let (setup, disk) = two_disks();
    assert!(setup.erase(&["a", "b"], Fault::None).1.is_ok());
    let open = || Source::open(&disk, &[setup.path("b")], &setup.layout.profile.rules);
    let reader = open();
    let outcome = setup.pack_asking(&setup.disks(&["a", "b"]), &disk, &never_asked);
    assert_refused(&disk, &outcome, "erase-refused", "has locked it");
    drop(reader);
    let _writer = disk.claim(&DiskFacts::default(), &setup.path("b")).unwrap();
    assert_eq!(open().findings()[0].rule(), "target-busy");
}

#[test]
fn another_volume_of_the_set_is_kept_until_its_disk_is_formatted() {
    let (setup, disk) = two_disks();
    let source = Source::open(&disk, &[setup.path("dcp")], &setup.layout.profile.rules);
    let planned =
        crate::plan(&source, &setup.layout, &[format!("{DISK_BYTES}:cinema").parse().unwrap()]);
    let write_only = |volume: usize, fault: Fault| {
        let (disk, control) = (setup.with_disks(&["b"], fault), Control::default());
        let request = PackRequest {
            input: &source,
            choice: PlanChoice::Saved(planned.plan().unwrap(), Some(VolumeIndex::at(volume - 1))),
            destination: &setup.disks(&["b"]),
            dry_run: false,
            consent: Some(&agree),
        };
        (crate::command::pack::pack(request, &Setup::engine(&disk, &control)), disk)
    };
    let assert_kept = || {
        let (outcome, disk) = write_only(2, Fault::None);
        assert_refused(&disk, &outcome, "erase-refused", "holds volume 1 of this set");
    };
    assert!(!write_only(1, Fault::From(12)).0.is_ok());
    assert_kept();
    assert!(write_only(1, Fault::None).0.is_ok());
    assert_kept();
    // A volume that was copied to a mounted drive has no record.
    patch(&setup, 512 << 10, &[0; 512]);
    assert_kept();
    patch(&setup, (1 << 20) + 3, b"NTFS    ");
    assert!(write_only(2, Fault::None).0.is_ok());
}

#[test]
fn a_disk_that_was_formatted_since_its_record_is_erased_and_not_resumed() {
    const UUID: u64 = (1 << 20) + 1024 + 0x68;
    let setup = Setup::for_drives();
    for (fault, offset, bytes, action) in [
        (Fault::None, 440, &b"disk"[..], DiskAction::Resume),
        (Fault::None, UUID, b"another ext", DiskAction::Erase),
        (Fault::None, (1 << 20) + 3, b"NTFS    ", DiskAction::Erase),
        (Fault::From(12), 3, b"EXFAT   ", DiskAction::Erase),
    ] {
        setup.dirty_disk("b", DISK_BYTES);
        let (_, first) = setup.erase(&["b"], fault);
        patch(&setup, offset, bytes);
        let (_, second) = setup.erase(&["b"], Fault::None);
        let is_resumed = second.plan().map(crate::Plan::id) == first.plan().map(crate::Plan::id);
        assert_eq!(
            (second.disks[0].action, is_resumed),
            (Some(action), action == DiskAction::Resume)
        );
        setup.assert_sound(&["b"], "");
    }
}

#[test]
fn an_image_that_another_run_has_locked_on_a_share_is_busy() {
    let (setup, disk) = (Setup::for_drives(), Faulty::new(Fault::None));
    let _other_run = Disk.open_image(&setup.path("a.img"), true).unwrap();
    let outcome = setup.pack_asking(&Destination::image(setup.path("a.img")), &disk, &never_asked);
    assert_refused(&disk, &outcome, "target-busy", "another run");
}

#[test]
fn a_disk_that_is_claimed_is_refused_before_and_after_the_question() {
    let (setup, disk) = two_disks();
    let claim = || Disk.open_image(&setup.path("b"), false).unwrap();
    let held = std::cell::RefCell::new(Some(claim()));
    let outcome = setup.pack_asking(&setup.disks(&["a", "b"]), &disk, &never_asked);
    assert_refused(&disk, &outcome, "erase-refused", "in use");
    held.take();
    let meanwhile = |_: &[DiskReport]| {
        held.replace(Some(claim()));
        Ok(())
    };
    let outcome = setup.pack_asking(&setup.disks(&["a", "b"]), &disk, &meanwhile);
    assert_refused(&disk, &outcome, "erase-refused", "in use");
}

#[test]
fn a_disk_that_changes_while_it_is_asked_about_is_not_written() {
    let changes: [fn(&Setup, &Faulty); 5] = [
        |_, disk| change_second(disk, |facts| facts.serial = Some("another".into())),
        |_, disk| change_second(disk, |facts| facts.sequence = Some(2)),
        |_, disk| change_second(disk, |facts| facts.obstacles.push(Obstacle::Swap)),
        |setup, _| patch(setup, 440, b"disk"),
        |setup, _| patch(setup, (1 << 20) + 1128, b"uuid"),
    ];
    for change in changes {
        let (setup, disk) = two_disks();
        let meanwhile = |_: &[DiskReport]| {
            change(&setup, &disk);
            Ok(())
        };
        let outcome = setup.pack_asking(&setup.disks(&["a", "b"]), &disk, &meanwhile);
        assert_refused(&disk, &outcome, "drive-changed", "not as it was");
    }
}

#[test]
fn nothing_is_claimed_without_consent_or_in_a_dry_run() {
    let (setup, disk) = two_disks();
    let (disks, control) = (setup.disks(&["a", "b"]), Control::default());
    let refuse = |_: &[DiskReport]| Err(Rule::EraseUnconfirmed.says("no"));
    assert_refused(&disk, &setup.pack_asking(&disks, &disk, &refuse), "erase-unconfirmed", "no");
    let unasked = setup.pack_to(&disks, false, &Setup::engine(&disk, &control));
    assert_refused(&disk, &unasked, "erase-unconfirmed", "nobody");
    let dry = setup.pack_to(&disks, true, &Setup::engine(&disk, &control));
    assert!(dry.is_ok() && dry.disks.iter().all(|it| it.action == Some(DiskAction::Erase)));
    assert_eq!((dry.disks.len(), disk.log.lock().unwrap().steps), (2, 0));
}

#[test]
fn a_caller_of_the_library_erases_a_disk_only_as_it_was_listed() {
    let (setup, disk) = two_disks();
    let listed = || Destination::erasing(&disks::list(&disk).unwrap());
    let before = listed();
    patch(&setup, 2048, b"another disk");
    assert_refused(
        &disk,
        &setup.pack_asking(&before, &disk, before.consent().unwrap()),
        "drive-changed",
        "b is not",
    );
    let now = listed();
    assert!(setup.pack_asking(&now, &disk, now.consent().unwrap()).is_ok());
}

#[test]
fn a_caller_can_be_asked_for_its_consent() {
    let (setup, disk) = two_disks();
    let nodes = [setup.path("a"), setup.path("b")];
    let refusing = Destination::erasing_if(&nodes, |disks, _| {
        Err(format!("not volume {:?}", disks[1].volume()))
    });
    let outcome = setup.pack_asking(&refusing, &disk, refusing.consent().unwrap());
    assert_refused(&disk, &outcome, "erase-unconfirmed", "not volume Some(");
    let agreeing = Destination::erasing_if(&nodes, |_, _| Ok(()));
    assert!(setup.pack_asking(&agreeing, &disk, agreeing.consent().unwrap()).is_ok());
}

#[test]
fn the_source_and_the_plan_are_checked_before_the_question() {
    let (setup, disk) = two_disks();
    let outcome = setup.pack_asking(&setup.disks(&["a"]), &disk, &never_asked);
    assert_refused(&disk, &outcome, "no-room", "does not fit");
    let outcome = setup.pack_asking(&setup.disks(&["a", "b", "a"]), &disk, &never_asked);
    assert_refused(&disk, &outcome, "usage", "are one disk");
    fs::remove_file(setup.path("dcp/reel2_picture.mxf")).unwrap();
    let outcome = setup.pack_asking(&setup.disks(&["a", "b"]), &disk, &never_asked);
    assert_refused(&disk, &outcome, "file-missing", "reel2_picture");
}

#[test]
fn a_disk_that_holds_the_source_is_refused() {
    let (setup, disk) = two_disks();
    let disks = setup.disks(&["a", "b"]);
    let on_it = disk.clone().posing(|_, mount| mount.device.id = b'b'.into());
    let outcome = setup.pack_asking(&disks, &on_it, &never_asked);
    assert_refused(&disk, &outcome, "erase-refused", "holds the source");
    change_second(&disk, |facts| facts.backing_file = Some(setup.path("dcp/pkl.xml")));
    let outcome = setup.pack_asking(&disks, &disk, &never_asked);
    assert_refused(&disk, &outcome, "erase-refused", "holds the source");
}

#[test]
fn a_disk_that_is_not_needed_is_left_alone_and_named() {
    let setup = Setup::for_drives();
    for name in ["a", "b"] {
        setup.dirty_disk(name, DISK_BYTES);
    }
    let (_, outcome) = setup.erase(&["a", "b"], Fault::None);
    assert!(outcome.is_ok() && has(&outcome, "drive-unused"), "{outcome:?}");
    assert!(fs::read(setup.path("b")).unwrap() == noise(DISK_BYTES));
}

#[test]
fn a_mirror_gives_each_disk_all_of_its_size_and_an_id_of_its_own() {
    let setup = Setup::for_drives();
    setup.dirty_disk("a", DISK_BYTES);
    setup.dirty_disk("b", 2 * DISK_BYTES);
    let mirror = Destination { mirror: true, ..setup.disks(&["a", "b"]) };
    let outcome = setup.pack_asking(&mirror, &setup.with_disks(&["a", "b"], Fault::None), &agree);
    assert!(outcome.is_ok() && outcome.volumes.len() == 2, "{outcome:?}");
    let [a, b] = ["a", "b"].map(|name| fs::read(setup.path(name)).unwrap());
    assert_ne!(a[440..444], b[440..444]);
    assert_eq!(b[458..462], ((2 * DISK_BYTES / 512 - 2048) as u32).to_le_bytes());
    setup.assert_sound(&["b"], "");
}

#[test]
fn another_delivery_on_a_disk_is_shown_and_lends_the_new_one_no_id() {
    let mut setup = Setup::for_drives();
    setup.dirty_disk("a", DISK_BYTES);
    let (_, first) = setup.erase(&["a"], Fault::None);
    setup.layout.standalone = true;
    let (_, second) = setup.erase(&["a"], Fault::None);
    assert!(
        second.is_ok() && second.plan().map(crate::Plan::id) != first.plan().map(crate::Plan::id)
    );
    let shown = &second.disks[0];
    assert_eq!((shown.action, &*shown.names[0]), (Some(DiskAction::Erase), "ASSETMAP"));
    assert!(shown.content.as_ref().unwrap().contains("ext2 \"Faults\""), "{shown:?}");
}

#[test]
fn a_system_that_keeps_the_old_partitions_is_reported() {
    let setup = Setup::for_drives();
    setup.dirty_disk("a", DISK_BYTES);
    let (_, outcome) = setup.erase(&["a"], Fault::StaleTable);
    assert!(outcome.is_ok() && has(&outcome, "replug-advised"), "{outcome:?}");
}

#[test]
fn a_table_for_other_sectors_fails_a_verify() {
    let setup = Setup::for_drives();
    setup.dirty_disk("a", DISK_BYTES);
    let (disk, _) = setup.erase(&["a"], Fault::None);
    disk.posed_disks.lock().unwrap()[0].sector_bytes = 4096;
    let (control, options) = (Control::default(), VerifyOptions::default());
    let engine = Setup::engine(&disk, &control);
    let outcome = crate::command::verify::verify(&[setup.path("a")], &options, &engine);
    assert!(has(&outcome, "sector-mismatch") && outcome.status() == Status::Content, "{outcome:?}");
}

#[test]
fn a_system_that_erases_nothing_points_to_images() {
    let fault = disks::fault("list", "".as_ref(), &std::io::ErrorKind::Unsupported.into());
    assert!(fault.rule == Rule::Usage && fault.message().contains("--image"));
}
