//! What is made of drives that are gone, damaged, read-only, full or secretive.

use std::path::Path;

use super::*;
use crate::storage::work_folder::{self, Footprint};
use crate::storage::{Access, Disk, Mount, Statistics, Tree as _, real_path};

impl Setup {
    fn docks(&self, names: &[&str], cap: Option<u64>) -> Destination {
        for name in names {
            fs::create_dir_all(self.path(name)).unwrap();
        }
        Destination::mounted(
            names.iter().map(|name| crate::MountedDrive::new(self.path(name), cap)),
        )
    }

    fn pack_on(&self, destination: &Destination, disk: &Faulty) -> Outcome {
        self.pack_to(destination, false, &Self::engine(disk, &Control::default()))
    }

    /// A disk on which these folders are the roots of drives of their own.
    fn mounting(&self, names: &[&str], fault: Fault) -> Faulty {
        let points: Vec<PathBuf> =
            names.iter().map(|name| real_path(&Disk, &self.path(name))).collect();
        Faulty::new(fault).posing(move |folder, mount| {
            let folder = real_path(&Disk, folder);
            if let Some(at) = points.iter().position(|point| folder.starts_with(point)) {
                (mount.id, mount.point) = (at as u64, points[at].clone());
                mount.is_root = folder == mount.point;
            }
        })
    }

    fn unplug(&self, name: &str) {
        fs::remove_dir_all(self.path(name)).unwrap();
        fs::create_dir(self.path(name)).unwrap();
    }

    fn is_empty(&self, name: &str) -> bool {
        fs::read_dir(self.path(name)).unwrap().next().is_none()
    }
}

#[test]
fn the_journal_of_another_volume_knows_of_a_drive_that_has_not_come_back() {
    let setup = Setup::small(Command::Pack);
    for mirror in [false, true] {
        let cap = (!mirror).then_some(setup.volume_size);
        let docks = Destination { mirror, ..setup.docks(&["a", "b"], cap) };
        assert!(!setup.pack_on(&docks, &setup.mounting(&["a", "b"], Fault::From(30))).is_ok());
        setup.unplug("b");
        let refused = setup.pack_on(&docks, &setup.mounting(&["a"], Fault::None));
        assert!(has(&refused, "drive-missing") && setup.is_empty("b"), "{:?}", refused.findings);
        assert_eq!(refused.status(), Status::Environment);
        assert!(setup.pack_on(&docks, &setup.mounting(&["a", "b"], Fault::None)).is_ok());
        setup.unplug("a");
        setup.unplug("b");
    }
}

#[test]
fn a_note_knows_of_it_when_no_journal_is_left() {
    let setup = Setup::small(Command::Pack);
    let disk = |names, fault| setup.mounting(names, fault).with_state_folder(setup.path("state"));
    let (two, one) =
        (setup.docks(&["a", "out"], Some(setup.volume_size)), setup.docks(&["out"], None));
    let inside = Destination::folder(setup.path("out/film"));
    let runs: [&dyn Fn(&Faulty) -> Outcome; 4] = [
        &|disk| setup.pack_on(&two, disk),
        &|disk| setup.pack_on(&one, disk),
        &|disk| setup.pack_on(&inside, disk),
        &|disk| setup.ingest("set", disk),
    ];
    for (case, run) in runs.into_iter().enumerate() {
        assert!(!run(&disk(&["a", "out"], Fault::Unplug(setup.path("out"), 12))).is_ok());
        setup.unplug("out");
        let refused = run(&disk(&["a"], Fault::None));
        assert!(has(&refused, "drive-missing") && setup.is_empty("out"), "{case}: {refused:?}");
        assert!(run(&disk(&["a", "out"], Fault::None)).is_ok(), "{case}");
        setup.unplug("out");
        fs::remove_dir_all(setup.path("state")).unwrap();
    }
}

#[test]
fn recorded_errors_stop_a_whole_drive_and_on_a_shared_disk_only_new_ones_do() {
    for command in [Command::Pack, Command::Ingest] {
        let setup = Setup::small(command);
        let with = |errors, is_root, fault| {
            Faulty::new(fault).posing(move |_, it| (it.errors, it.is_root) = (errors, is_root))
        };
        let is_refused = |outcome: Outcome| {
            outcome.status() == Status::Environment && has(&outcome, "file-system-damaged")
        };
        assert!(!setup.run(&with(2, false, Fault::From(30))).is_ok());
        let before = tree::files(&setup.path("out")).unwrap();
        assert!(is_refused(setup.run(&with(3, false, Fault::None))));
        assert!(is_refused(setup.run(&with(2, true, Fault::None))));
        assert_eq!(tree::files(&setup.path("out")).unwrap(), before);
        let warned = setup.run(&with(2, false, Fault::None));
        assert!(warned.is_ok() && has(&warned, "file-system-damaged"), "{:?}", warned.findings);
    }
}

#[test]
fn errors_that_appear_during_a_run_keep_the_map_back() {
    let setup = Setup::small(Command::Ingest);
    let index = setup.path("out/VOLINDEX");
    let disk = Faulty::new(Fault::None).posing(move |_, it| it.errors = index.exists().into());
    assert!(has(&setup.run(&disk), "file-system-damaged"));
    assert!(!setup.path("out/ASSETMAP").exists());
}

#[test]
fn files_that_the_file_system_has_lost_count_of_stop_a_rerun() {
    let setup = Setup::new(Command::Pack, &[5_000_000], 9_000_000);
    let before_map = setup.steps().iter().position(|it| it.1.ends_with("ASSETMAP")).unwrap();
    let _ = setup.run_afresh(Fault::From(before_map));
    for (used_blocks, used_inodes, is_damaged) in
        [(9, 99, true), (5000, 3, true), (5000, 99, false)]
    {
        let figures = Statistics {
            block: 4096,
            blocks: 10_000,
            free_blocks: 10_000 - used_blocks,
            available_blocks: 5_000,
            inodes: 1_000,
            free_inodes: 1_000 - used_inodes,
        };
        let disk = Faulty::new(Fault::None).posing(move |_, it| *it = Mount::of("ext2", figures));
        let outcome = setup.run(&disk);
        assert_eq!(has(&outcome, "fsck-advised"), !is_damaged);
        assert_eq!(has(&outcome, "file-system-damaged"), is_damaged, "{:?}", outcome.findings);
        assert_eq!(disk.log.lock().unwrap().steps == 0, is_damaged);
    }
}

#[test]
fn a_target_that_cannot_be_written_is_named_in_a_dry_run_too() {
    let setup = Setup::small(Command::Pack);
    for (access, words) in [(Access::ReadOnly, "read-only"), (Access::Denied, "not yours")] {
        let disk = Faulty::new(Fault::None).posing(move |_, mount| mount.access = access);
        let (dock, control) = (setup.docks(&["a"], None), Control::default());
        let source = crate::open(&[setup.path("dcp")], &Profile::default());
        let engine = Setup::engine(&disk, &control);
        let planned = crate::command::plan::plan(&source, &Layout::default(), &dock, &[], &engine);
        for (outcome, status) in [
            (planned, Status::Done),
            (setup.pack_to(&dock, true, &Setup::engine(&disk, &control)), Status::Environment),
            (setup.run(&disk), Status::Environment),
            (setup.ingest("set", &disk), Status::Environment),
        ] {
            assert_eq!(outcome.status(), status);
            assert!(outcome.findings.iter().any(|it| it.message().contains(words)), "{outcome:?}");
        }
        assert_eq!(disk.log.lock().unwrap().steps, 0);
    }
}

#[test]
fn odd_figures_of_statfs_refuse_no_drive_and_promise_no_room() {
    let setup = Setup::small(Command::Pack);
    let roomy =
        Statistics { block: 4096, blocks: 999, available_blocks: 999, ..Default::default() };
    for (kind, figures, is_unknown) in [
        ("exfat", Statistics { inodes: 1, ..roomy }, false),
        ("fuse.rclone", Statistics::default(), true),
    ] {
        let disk = Faulty::new(Fault::None).posing(move |_, it| *it = Mount::of(kind, figures));
        let packed = setup.pack_on(&setup.docks(&["out"], None), &disk);
        assert!(packed.plan().unwrap().volumes()[0].capacity() <= 999 * 4096);
        assert_eq!(packed.volumes[0].capacity.is_none(), is_unknown);
        setup.unplug("out");
        for outcome in [packed, setup.ingest("set", &disk)] {
            assert!(outcome.is_ok(), "{kind}: {:?}", outcome.findings);
            assert_eq!(has(&outcome, "room-unknown"), is_unknown, "{kind}");
        }
        setup.unplug("out");
    }
}

#[test]
fn a_cluster_file_system_is_not_said_to_be_read_from_the_device() {
    let setup = Setup::small(Command::Pack);
    let disk = Faulty::new(Fault::None)
        .posing(|_, mount| mount.device = Mount::of("ceph", Statistics::default()).device);
    // The second run finds the volumes finished, and only checks them.
    for _ in 0..2 {
        assert!(has(&setup.run(&disk), "cache-not-bypassed"));
    }
}

/// An ext3 drive of this many blocks and inodes, whose free room follows what is in `root`.
fn drive_of(root: PathBuf, blocks: u64, inodes: u64, fault: Fault) -> Faulty {
    fn add(folder: &Path, taken: &mut Footprint) {
        for entry in fs::read_dir(folder).unwrap().flatten() {
            taken.bytes += Disk.describe(&entry.path()).unwrap().allocated_bytes;
            taken.inodes += 1;
            if entry.path().is_dir() {
                add(&entry.path(), taken);
            }
        }
    }
    Faulty::new(fault).posing(move |_, mount| {
        let mut taken = Footprint::default();
        add(&root, &mut taken);
        let free_blocks = blocks.saturating_sub(taken.bytes / 4096);
        let (available_blocks, free_inodes) = (free_blocks, inodes.saturating_sub(taken.inodes));
        let figures =
            Statistics { block: 4096, blocks, free_blocks, available_blocks, inodes, free_inodes };
        *mount = Mount::of("ext3", figures);
    })
}

#[test]
fn a_job_that_fits_to_the_last_block_and_inode_is_resumed_from_every_step() {
    let setup = Setup::small(Command::Pack);
    let (dock, folder) = (setup.docks(&["out"], None), Destination::folder(setup.path("out/a/b")));
    let runs: [&dyn Fn(&Faulty) -> Outcome; 3] =
        [&|disk| setup.pack_on(&dock, disk), &|disk| setup.pack_on(&folder, disk), &|disk| {
            setup.ingest("set", disk)
        }];
    for (case, run) in runs.into_iter().enumerate() {
        let afresh = |blocks, inodes, fault| {
            setup.unplug("out");
            let disk = drive_of(setup.path("out"), blocks, inodes, fault);
            let _ = run(&disk);
            disk.log.lock().unwrap().steps
        };
        let least = 250_000 / 4096;
        let blocks = (least..).find(|&it| afresh(it, 99, Fault::From(0)) > 0).unwrap();
        let inodes = (1..).find(|&it| afresh(blocks, it, Fault::From(0)) > 0).unwrap();
        for step in 0..afresh(blocks, inodes, Fault::None) {
            afresh(blocks, inodes, Fault::From(step));
            let outcome = run(&drive_of(setup.path("out"), blocks, inodes, Fault::None));
            assert!(outcome.is_ok(), "case {case}, step {step}: {:?}", outcome.findings);
            assert!(!work_folder::exists(&Disk, &setup.path("out")).unwrap());
        }
    }
}
