//! Packs to files that pass for dirty disks, and to images. Each write and sync is failed in turn,
//! or is the last before the power goes. A drive must then mount nowhere unless it is whole, and the
//! same command must finish it.

use std::path::Path;

use super::disk::spoil;
use super::*;
use crate::command::disks::Consent;
use crate::command::disks::DiskReport;
use crate::finding::Finding;
use crate::format::drive::Content;
use crate::storage::{Disk, DiskFacts, Tree as _};

pub const DISK_BYTES: u64 = 12_000_000;
const MIB: u64 = 1 << 20;

impl<F: Fn(&[DiskReport]) -> Result<(), Finding>> Consent for F {
    fn ask(&self, disks: &[DiskReport], _: &[Finding]) -> Result<(), Finding> {
        self(disks)
    }
}

/// The same bytes on every run, with no pattern in them.
pub fn noise(length: u64) -> Vec<u8> {
    let words = (0..length.div_ceil(8)).map(|at| xxhash_rust::xxh3::xxh3_64(&at.to_le_bytes()));
    words.flat_map(u64::to_le_bytes).take(length as usize).collect()
}

impl Setup {
    /// Its picture needs an indirect block of the second level.
    pub(super) fn for_drives() -> Self {
        Self::new(Command::Pack, &[4_500_000], 9_000_000)
    }

    pub(super) fn dirty_disk(&self, name: &str, size: u64) {
        fs::write(self.path(name), noise(size)).unwrap();
    }

    /// The fault layer, in which these files are disks.
    pub(super) fn with_disks(&self, names: &[&str], fault: Fault) -> Faulty {
        let disk = Faulty::new(fault);
        for name in names {
            let node = self.path(name);
            let (size, disk_number) = (node.metadata().unwrap().len(), name.as_bytes()[0].into());
            let facts =
                DiskFacts { node, disk_number, size, sector_bytes: 512, ..Default::default() };
            disk.posed_disks.lock().unwrap().push(facts);
        }
        disk
    }

    pub(super) fn disks(&self, names: &[&str]) -> Destination {
        // Each test puts a consent of its own in the request.
        let nodes = Vec::from_iter(names.iter().map(|name| self.path(name)));
        Destination::erasing_if(&nodes, |_, _| unreachable!())
    }

    pub(super) fn pack_asking(
        &self,
        to: &Destination,
        disk: &Faulty,
        consent: &dyn Consent,
    ) -> Outcome {
        let source = Source::open(disk, &[self.path("dcp")], &self.layout.profile.rules);
        let (choice, control) = (PlanChoice::New(&self.layout), Control::default());
        let request = PackRequest {
            input: &source,
            choice,
            destination: to,
            dry_run: false,
            consent: Some(consent),
        };
        crate::command::pack::pack(request, &Self::engine(disk, &control))
    }

    pub(super) fn erase(&self, names: &[&str], fault: Fault) -> (Faulty, Outcome) {
        let disk = self.with_disks(names, fault);
        let outcome = self.pack_asking(&self.disks(names), &disk, &|_: &[DiskReport]| Ok(()));
        (disk, outcome)
    }

    /// To the disk `a`, or to the image `a`.
    fn pack_medium(&self, is_disk: bool, fault: Fault) -> (Faulty, Outcome) {
        if is_disk {
            return self.erase(&["a"], fault);
        }
        let image = Destination::image(self.path("a"));
        let disk = Faulty::new(fault);
        let outcome = self.pack_to(&image, false, &Self::engine(&disk, &Control::default()));
        (disk, outcome)
    }

    pub(super) fn assert_sound(&self, names: &[&str], case: &str) {
        let roots = Vec::from_iter(names.iter().map(|name| self.path(name)));
        let options = VerifyOptions { strict: true, ..VerifyOptions::default() };
        let verified = crate::verify(&roots, &options, &Control::default());
        assert!(verified.is_ok(), "{case}: {:?}", verified.findings);
    }

    fn afresh(&self, is_disk: bool, old: &[u8]) {
        if is_disk {
            fs::write(self.path("a"), old).unwrap();
        } else if self.path("a").exists() {
            fs::remove_file(self.path("a")).unwrap();
        }
    }

    /// A finished disk of another delivery, which is what a disk in a post house holds.
    fn old_disk(&self) -> Vec<u8> {
        let other = Self::small(Command::Pack);
        other.dirty_disk("a", DISK_BYTES);
        assert!(other.erase(&["a"], Fault::None).1.is_ok());
        fs::read(other.path("a")).unwrap()
    }

    /// Runs `fault` at each step, has `after` look at what is left, and has the same command finish.
    fn each_step_of_a_medium(
        &self,
        fault: fn(usize) -> Fault,
        after: impl Fn(&Faulty, &Outcome, &str),
    ) {
        let old = self.old_disk();
        for is_disk in [true, false] {
            self.afresh(is_disk, &old);
            let steps = self.pack_medium(is_disk, Fault::None).0.log.lock().unwrap().trace.clone();
            assert!(steps.len() > 15, "{steps:?}");
            for (step, (kind, _)) in steps.iter().enumerate() {
                let case = format!("disk: {is_disk}, step {step}: {kind}");
                self.afresh(is_disk, &old);
                let (disk, outcome) = self.pack_medium(is_disk, fault(step));
                after(&disk, &outcome, &case);
                // Until its first sync a disk may still be the old one, which is then whole.
                if has_table(&self.path("a")) {
                    self.assert_sound(&["a"], &case);
                }
                let (_, rerun) = self.pack_medium(is_disk, Fault::None);
                assert!(rerun.is_ok(), "{case}: the rerun: {:?}", rerun.findings);
                self.assert_sound(&["a"], &case);
            }
        }
    }
}

/// Whether a system would find a file system on it.
fn has_table(file: &Path) -> bool {
    let Ok(raw) = Disk.drive(file) else { return false };
    raw.survey().unwrap().partitions.iter().any(|it| matches!(it.content, Content::Ext(_)))
}

fn bytes_written(disk: &Faulty) -> u64 {
    disk.log.lock().unwrap().bytes_written
}

#[test]
fn a_drive_survives_a_power_cut_at_each_step() {
    for keeps_last_write in [false, true] {
        Setup::for_drives().each_step_of_a_medium(Fault::From, |disk, outcome, case| {
            assert!(!outcome.is_ok(), "{case}");
            disk.cut_power(keeps_last_write);
        });
    }
}

#[test]
fn a_drive_survives_each_step_failing() {
    Setup::for_drives().each_step_of_a_medium(Fault::Once, |_, outcome, case| {
        assert_eq!(outcome.status(), Status::Environment, "{case}: {:?}", outcome.findings);
    });
}

/// A bit that lands in free space or padding does no harm, and the drive must then be sound.
#[test]
fn no_spoiled_write_leaves_a_faulty_drive_that_mounts() {
    let noticed = std::cell::Cell::new(0);
    Setup::for_drives().each_step_of_a_medium(Fault::Corrupt, |_, outcome, case| {
        assert!(outcome.is_ok() || has(outcome, "readback-mismatch"), "{case}: {outcome:?}");
        noticed.set(noticed.get() + usize::from(!outcome.is_ok()));
    });
    assert!(noticed.get() >= 8, "{noticed:?}");
}

#[test]
fn a_drive_that_was_reported_done_survives_a_power_cut() {
    let setup = Setup::for_drives();
    setup.dirty_disk("a", DISK_BYTES);
    let (disk, outcome) = setup.erase(&["a"], Fault::None);
    let written = fs::read(setup.path("a")).unwrap();
    disk.cut_power(false);
    assert!(outcome.is_ok() && fs::read(setup.path("a")).unwrap() == written);
}

#[test]
fn a_drive_is_written_in_one_ascending_pass_and_sealed_last() {
    let setup = Setup::new(Command::Pack, &[9_000_000, 3_000_000], 20_000_000);
    fs::File::create(setup.path("a")).unwrap().set_len(1_000_000_000).unwrap();
    let (disk, outcome) = setup.erase(&["a"], Fault::None);
    assert!(outcome.is_ok(), "{outcome:?}");
    let log = disk.log.lock().unwrap();
    let writes = Vec::from_iter(log.medium_writes.iter().map(|it| (it.offset, it.length)));
    assert!(writes.iter().all(|(offset, length)| (offset | length) % 512 == 0), "{writes:?}");
    assert_eq!(writes[0].0, 0, "the old table goes first");
    let record = writes.iter().position(|(offset, _)| *offset == MIB / 2).unwrap();
    let [pass @ .., _progress, superblock, table] = &writes[record + 1..] else { panic!() };
    assert_eq!((superblock.0, table.0), (MIB, 0));
    assert!(pass.is_sorted_by(|a, b| a.0 + a.1 <= b.0), "{pass:?}");
    assert!(pass.iter().filter(|(_, length)| *length == 2 * MIB).count() >= 4, "{pass:?}");
}

#[test]
fn a_resume_keeps_what_it_can_prove() {
    let setup = Setup::new(Command::Pack, &[30_000_000], 40_000_000);
    setup.dirty_disk("a", 50_000_000);
    let (disk, outcome) = setup.erase(&["a"], Fault::AfterWrites(setup.path("a"), 22));
    assert!(!outcome.is_ok() && bytes_written(&disk) > 30 * MIB, "{}", bytes_written(&disk));
    let (disk, rerun) = setup.erase(&["a"], Fault::None);
    assert_eq!(rerun.plan().map(crate::Plan::id), outcome.plan().map(crate::Plan::id));
    assert!(rerun.is_ok() && bytes_written(&disk) < 16 * MIB, "{}", bytes_written(&disk));
    setup.assert_sound(&["a"], "");
}

#[test]
fn a_finished_drive_is_only_checked() {
    let setup = Setup::for_drives();
    for is_disk in [true, false] {
        setup.afresh(is_disk, &noise(DISK_BYTES));
        assert!(setup.pack_medium(is_disk, Fault::None).1.is_ok());
        let (disk, outcome) = setup.pack_medium(is_disk, Fault::None);
        assert!(outcome.is_ok() && disk.log.lock().unwrap().bytes_read > 4_500_000);
        assert_eq!(bytes_written(&disk), 0);
    }
}

/// The MBR, the superblock, a descriptor, a bitmap, and then inodes, folders, indirect blocks and data.
#[test]
fn any_block_of_a_finished_disk_is_mended_and_none_of_a_finished_image() {
    let setup = Setup::for_drives();
    for is_disk in [true, false] {
        setup.afresh(is_disk, &noise(DISK_BYTES));
        assert!(setup.pack_medium(is_disk, Fault::None).1.is_ok());
        let whole = fs::read(setup.path("a")).unwrap();
        let root = whole.windows(10).position(|it| it == b"lost+found").unwrap() as u64 / 4096;
        let blocks = [0, 256, 257, 258, 260].into_iter().chain(root..root + 20).chain([root + 900]);
        for block in blocks {
            fs::write(setup.path("a"), &whole).unwrap();
            spoil(&setup.path("a"), block * 4096 + 2);
            let spoiled = fs::read(setup.path("a")).unwrap();
            let (_, outcome) = setup.pack_medium(is_disk, Fault::None);
            assert_eq!(outcome.is_ok(), is_disk, "block {block}: {:?}", outcome.findings);
            let (now, end) = (fs::read(setup.path("a")).unwrap(), (root as usize + 1000) * 4096);
            assert!(now[..end] == if is_disk { &whole } else { &spoiled }[..end], "block {block}");
        }
    }
}

#[test]
fn a_disk_with_less_room_than_it_says_is_not_finished() {
    let setup = Setup::for_drives();
    fs::File::create(setup.path("a")).unwrap().set_len(1024 * MIB).unwrap();
    let (_, outcome) = setup.erase(&["a"], Fault::WrapAround(256 * MIB));
    assert!(has(&outcome, "readback-mismatch") && !has_table(&setup.path("a")), "{outcome:?}");
}

#[test]
fn a_disk_that_fails_keeps_no_other_from_finishing_and_can_be_replaced() {
    let setup = Setup::new(Command::Pack, &[7_000_000, 7_000_000], 9_000_000);
    for name in ["a", "b"] {
        setup.dirty_disk(name, DISK_BYTES);
    }
    let (_, outcome) = setup.erase(&["a", "b"], Fault::Unplug(setup.path("b"), 14));
    let states = Vec::from_iter(outcome.volumes.iter().map(|volume| volume.state));
    assert_eq!(states, [VolumeState::Finished, VolumeState::Unfinished]);
    // The new one could take the whole delivery, and the two come in another order.
    setup.dirty_disk("c", 3 * DISK_BYTES);
    let (disk, rerun) = setup.erase(&["c", "a"], Fault::None);
    assert!(rerun.is_ok(), "{:?}", rerun.findings);
    assert!(disk.log.lock().unwrap().medium_writes.iter().all(|it| it.path == setup.path("c")));
    setup.assert_sound(&["a", "c"], "");
}

#[test]
fn parts_that_are_cut_go_on_disks() {
    let setup = Setup::in_parts(Command::Pack, true);
    for name in ["a", "b"] {
        setup.dirty_disk(name, 3_200_000);
    }
    let (_, cut_short) = setup.erase(&["a", "b"], Fault::From(22));
    let (_, outcome) = setup.erase(&["b", "a"], Fault::None);
    assert!(!cut_short.is_ok() && outcome.is_ok() && has(&outcome, "recut"), "{outcome:?}");
    assert_eq!(outcome.plan().map(crate::Plan::id), cut_short.plan().map(crate::Plan::id));
    assert!(
        Setup::verify(setup.path("a"), &VerifyOptions { partial: true, ..Default::default() })
            .is_ok()
    );
}

#[test]
fn the_largest_delivery_that_is_planned_fills_a_disk_to_its_last_block() {
    let setup = Setup::small(Command::Pack);
    let shelf = [format!("1x{DISK_BYTES}:cinema").parse().unwrap()];
    for images in [None, Some(300)] {
        let write = |size, absent| {
            fs::remove_dir_all(setup.path("dcp")).unwrap();
            let sample = Sample {
                interop: images.is_some(),
                images,
                absent,
                ..Sample::new("Brim", &[size])
            };
            sample.write(&setup.path("dcp")).unwrap();
        };
        let (mut fits, mut too_large) = (DISK_BYTES / 2, DISK_BYTES);
        while too_large - fits > 1 {
            let size = fits.midpoint(too_large);
            write(size, true);
            let source = crate::open(&[setup.path("dcp")], &setup.layout.profile);
            let is_planned = crate::plan(&source, &setup.layout, &shelf).is_ok();
            *if is_planned { &mut fits } else { &mut too_large } = size;
        }
        write(fits, false);
        setup.dirty_disk("a", DISK_BYTES);
        assert!(setup.erase(&["a"], Fault::None).1.is_ok());
        setup.assert_sound(&["a"], "");
        let free_blocks = &fs::read(setup.path("a")).unwrap()[MIB as usize + 1024 + 12..][..4];
        assert_eq!(free_blocks, [0; 4], "with {images:?} images");
    }
}
