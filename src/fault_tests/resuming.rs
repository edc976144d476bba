//! What a rerun keeps, and that it never vouches for what it has spoiled.

use super::disk::spoil;
use super::*;
use crate::storage::work_folder;

const MIB: u64 = 1 << 20;

fn like_ext2(fault: Fault) -> Faulty {
    Faulty::new(fault).posing(|_, mount| mount.can_lose_blocks = true)
}

impl Setup {
    /// A step just after the first files were recorded.
    fn cut_after_first_files(&self) -> usize {
        let steps = self.steps();
        let is_record = |(kind, file): &(_, PathBuf)| *kind == "write" && file.ends_with("journal");
        steps.iter().position(is_record).unwrap() + 3
    }

    /// Leaves the run cut off when this much of the picture is written, and gives that file.
    fn cut_inside_picture(&self, bytes: u64) -> PathBuf {
        let steps = self.steps();
        let files = || steps.iter().filter(|(kind, _)| *kind == "write").map(|(_, file)| file);
        let picture = files().max_by_key(|&file| files().filter(|&it| it == file).count());
        let picture = picture.unwrap().clone();
        let writes = (bytes / crate::storage::HUGE_PAGE as u64) as usize;
        assert!(!self.run_afresh(Fault::AfterWrites(picture.clone(), writes)).1.is_ok());
        picture
    }

    /// Gives the bytes that the rerun wrote and read.
    fn rerun(&self) -> (u64, u64) {
        let disk = Faulty::new(Fault::None);
        let outcome = self.run(&disk);
        assert!(outcome.is_ok(), "{:?}", outcome.findings);
        assert!(Self::verify(self.path("out"), &VerifyOptions::default()).is_ok());
        let log = disk.log.lock().unwrap();
        (log.bytes_written, log.bytes_read)
    }
}

#[test]
fn a_block_that_any_write_of_a_rerun_takes_from_a_file_is_noticed() {
    for command in [Command::Pack, Command::Ingest] {
        let setup = Setup::small(command);
        let cut = setup.cut_after_first_files();
        let rerun = |fault| {
            let _ = setup.run_afresh(Fault::From(cut));
            let disk = like_ext2(fault);
            (setup.run(&disk), disk)
        };
        let steps = rerun(Fault::None).1.log.lock().unwrap().trace.clone();
        let is_naming_map = |(_, file): &(_, PathBuf)| file.ends_with("ASSETMAP");
        let before_maps = steps.iter().position(is_naming_map).unwrap();
        assert!(steps[before_maps..].iter().all(|(kind, _)| !["write", "create"].contains(kind)));
        let mut refusals = 0;
        for (step, (kind, file)) in steps[..before_maps].iter().enumerate() {
            for nth in [step % 3, 3 + step % 7].into_iter().filter(|_| !kind.starts_with("sync")) {
                let case =
                    format!("{command:?}, step {step}: {kind} {}, file {nth}", file.display());
                let (outcome, _) = rerun(Fault::ReuseBlock { step, below: setup.path("out"), nth });
                if outcome.is_ok() {
                    let verified = Setup::verify(setup.path("out"), &VerifyOptions::default());
                    assert!(verified.is_ok(), "{case}: {:?}", verified.findings);
                    continue;
                }
                refusals += 1;
                assert_eq!(outcome.status(), Status::Environment, "{case}: {:?}", outcome.findings);
                assert!(outcome.findings.iter().any(|it| it.remedy().contains("fsck")), "{case}");
                // The volumes share a file system, so one that is spoiled keeps all from their maps.
                let files = tree::files(&setup.path("out")).unwrap();
                let is_spoiled = has(&outcome, "file-system-damaged");
                assert!(!is_spoiled || files.keys().all(|it| !it.ends_with("ASSETMAP")), "{case}");
                setup.check_and_rerun(&case);
            }
        }
        assert!(refusals > 10, "{refusals}");
    }
}

#[test]
fn on_ext2_no_inode_is_synced_ahead_of_the_bitmaps() {
    for command in [Command::Pack, Command::Ingest] {
        let (setup, disk) = (Setup::new(command, &[70 * MIB], 99 * MIB), like_ext2(Fault::None));
        assert!(setup.run(&disk).is_ok());
        assert!(!disk.log.lock().unwrap().has_synced_ahead_of_bitmaps, "{command:?}");
    }
}

#[test]
fn on_ext2_the_newest_blocks_are_freed_before_any_is_taken() {
    for command in [Command::Pack, Command::Ingest] {
        let setup = Setup::new(command, &[50 * MIB], 99 * MIB);
        let part = setup.cut_inside_picture(40 * MIB);
        // The kernel finds that it has freed blocks that were free.
        let disk = Faulty::new(Fault::None).posing(move |_, mount| {
            mount.can_lose_blocks = true;
            mount.errors = (part.metadata().unwrap().len() < 40 * MIB).into();
        });
        assert!(has(&setup.run(&disk), "file-system-damaged"), "{command:?}");
        assert_eq!(disk.log.lock().unwrap().bytes_written, 0);
        assert!(setup.rerun().0 < 45 * MIB);
    }
}

#[test]
fn on_ext2_a_kept_file_is_mended_only_by_a_run_that_has_copied_nothing() {
    let setup = Setup::new(Command::Pack, &[9_000], 900_000);
    let naming = setup.steps().iter().position(|it| it.1.ends_with("reel1_sound.mxf")).unwrap();
    let _ = setup.run_afresh(Fault::From(naming + 1));
    spoil(&setup.path("out/VOL01/reel1_sound.mxf"), 0);
    assert!(has(&setup.run(&like_ext2(Fault::None)), "file-system-damaged"));
    assert!(setup.run(&like_ext2(Fault::None)).is_ok());
    assert!(Setup::verify(setup.path("out"), &VerifyOptions::default()).is_ok());
}

#[test]
fn a_block_that_the_name_of_the_map_takes_is_noticed() {
    for (command, victim) in
        [(Command::Pack, "out/VOL01/cpl.xml"), (Command::Ingest, "out/cpl.xml")]
    {
        let setup = Setup::small(command);
        let _ = setup.run_afresh(Fault::From(setup.cut_after_first_files()));
        let outcome = setup.run(&like_ext2(Fault::GrowFolder(setup.path(victim))));
        assert!(has(&outcome, "file-system-damaged"), "{:?}", outcome.findings);
        assert!(!setup.path(victim).with_file_name("ASSETMAP").exists());
        setup.check_and_rerun(victim);
    }
}

#[test]
fn writing_one_dcp_of_a_drive_cannot_spoil_another_unnoticed() {
    let setup = Setup::small(Command::Ingest);
    for name in ["a", "b"] {
        Sample::new(name, &[9_000]).write(&setup.path("drive").join(name)).unwrap();
    }
    let first = Faulty::new(Fault::None);
    assert!(setup.ingest("drive", &first).is_ok());
    let steps = first.log.lock().unwrap().trace.clone();
    let naming_a = steps.iter().position(|(_, file)| file.ends_with("a/ASSETMAP.xml")).unwrap();
    // The first DCP is left all but finished, or finished, and the second is not begun.
    for cut in [naming_a, steps.iter().position(|it| it.1.ends_with("out/b")).unwrap()] {
        let rerun = |fault| {
            fs::remove_dir_all(setup.path("out")).unwrap();
            let _ = setup.ingest("drive", &Faulty::new(Fault::From(cut)));
            let disk = like_ext2(fault);
            (setup.ingest("drive", &disk), disk)
        };
        let steps = rerun(Fault::None).1.log.lock().unwrap().trace.clone();
        let step = steps.iter().rposition(|(kind, _)| *kind == "write").unwrap();
        assert!(steps[step].1.starts_with(setup.path("out/b")));
        let (outcome, _) = rerun(Fault::ReuseBlock { step, below: setup.path("out/a"), nth: 4 });
        assert!(!outcome.is_ok(), "cut at {cut}");
    }
}

#[test]
fn a_rerun_goes_on_inside_a_file() {
    const PICTURE: u64 = 330 * MIB;
    const WRITTEN: u64 = 300 * MIB;
    for command in [Command::Pack, Command::Ingest] {
        let setup = Setup::new(command, &[PICTURE], 2 * PICTURE);
        let others = setup.path("dcp/reel1_sound.mxf").metadata().unwrap().len() + MIB;
        let rest = PICTURE - WRITTEN + others;

        setup.cut_inside_picture(WRITTEN);
        let (written, read) = setup.rerun();
        assert!(written <= rest, "{command:?} wrote {written}");
        // Once to hash it, and once to prove it.
        assert!(read <= 2 * (PICTURE + others), "{command:?} read {read}");

        // One fault lies in what is compared, and one in what is assumed until the proof.
        let part = setup.cut_inside_picture(WRITTEN);
        spoil(&part, WRITTEN - MIB);
        spoil(&part, MIB);
        let (written, _) = setup.rerun();
        assert!(written <= rest + 6 * MIB, "{command:?} wrote {written}");
    }
}

#[test]
fn a_chunk_is_resumed_in_front_of_one_that_was_joined_before() {
    let setup = Setup::new(Command::IngestLast, &[30 * MIB], 28 * MIB);
    setup.cut_inside_picture(12 * MIB);
    let (written, _) = setup.rerun();
    assert!(written < 6 * MIB, "{written}");
}

#[test]
fn a_file_that_kept_both_names_of_a_rename_is_resumed() {
    for command in [Command::Pack, Command::Ingest] {
        let setup = Setup::new(command, &[20_000], 900_000);
        let naming = setup.steps().iter().position(|it| it.1.ends_with("reel1_picture.mxf"));
        let (disk, _) = setup.run_afresh(Fault::From(naming.unwrap()));
        let named = disk.log.lock().unwrap().trace[naming.unwrap()].1.clone();
        let work = work_folder::path().under(named.parent().unwrap());
        let mut in_flight = fs::read_dir(work).unwrap().map(|entry| entry.unwrap().path());
        let part = in_flight.find(|file| file.metadata().unwrap().len() == 20_000).unwrap();
        fs::hard_link(part, named).unwrap();
        setup.rerun();
    }
}

#[test]
fn a_rerun_survives_each_look_at_its_target_failing() {
    for command in [Command::Pack, Command::Ingest] {
        let setup = Setup::small(command);
        let steps = setup.steps();
        let cut = steps.iter().rposition(|(_, file)| file.ends_with("ASSETMAP")).unwrap();
        let rerun = |look| {
            let _ = setup.run_afresh(Fault::From(cut));
            let disk = like_ext2(Fault::Look(setup.path("out"), look));
            (setup.run(&disk), disk)
        };
        let looks = rerun(usize::MAX - 1).1.log.lock().unwrap().looks;
        assert!(looks > 30, "{looks}");
        for look in 0..looks {
            let case = format!("{command:?}, look {look}");
            let (outcome, _) = rerun(look);
            if outcome.is_ok() {
                let verified = Setup::verify(setup.path("out"), &VerifyOptions::default());
                assert!(verified.is_ok(), "{case}: {:?}", verified.findings);
            } else {
                assert_eq!(outcome.status(), Status::Environment, "{case}: {:?}", outcome.findings);
                setup.check_and_rerun(&case);
            }
        }
    }
}
