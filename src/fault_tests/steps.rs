//! Every step of a small pack and ingest is failed in turn. After each fault no volume may look
//! finished unless it is, and a rerun must give a delivery that verifies.

use super::*;

fn each_step(setup: &Setup, check: impl Fn(&Setup, usize, &str)) {
    let (steps, command) = (setup.steps(), setup.command);
    assert!(steps.len() > 30, "{steps:?}");
    for (step, (kind, file)) in steps.iter().enumerate() {
        check(setup, step, &format!("{command:?}, step {step}: {kind} {}", file.display()));
    }
}

fn fail_each_step(setup: &Setup) {
    each_step(setup, |setup, step, case| {
        let (_, outcome) = setup.run_afresh(Fault::Once(step));
        assert_eq!(outcome.status(), Status::Environment, "{case}: {:?}", outcome.findings);
        let copied_again = setup.check_and_rerun(case);
        assert!(
            !matches!(setup.command, Command::Pack) || copied_again.is_empty(),
            "{case}: {copied_again:?}"
        );
    });
}

fn cut_power_at_each_step(setup: &Setup) {
    each_step(setup, |setup, step, case| {
        for reorder in [false, true] {
            let (disk, outcome) = setup.run_afresh(Fault::From(step));
            assert!(!outcome.is_ok(), "{case}");
            disk.cut_power(reorder);
            setup.check_and_rerun(&format!("{case}, reordered: {reorder}"));
        }
    });
}

#[test]
fn a_pack_survives_each_step_failing() {
    fail_each_step(&Setup::small(Command::Pack));
}

#[test]
fn an_ingest_survives_each_step_failing() {
    fail_each_step(&Setup::small(Command::Ingest));
    fail_each_step(&Setup::small(Command::IngestLast));
}

#[test]
fn a_pack_survives_a_power_cut_at_each_step() {
    cut_power_at_each_step(&Setup::small(Command::Pack));
}

#[test]
fn an_ingest_survives_a_power_cut_at_each_step() {
    cut_power_at_each_step(&Setup::small(Command::Ingest));
    cut_power_at_each_step(&Setup::small(Command::IngestLast));
}

#[test]
fn parts_survive_a_power_cut_at_each_step() {
    for command in [Command::Pack, Command::Ingest, Command::IngestLast] {
        cut_power_at_each_step(&Setup::in_parts(command, false));
    }
}

#[test]
fn a_recut_survives_each_step_failing() {
    fail_each_step(&Setup::in_parts(Command::Pack, true));
}

#[test]
fn what_was_reported_done_survives_a_power_cut() {
    for command in [Command::Pack, Command::Ingest] {
        let setup = Setup::small(command);
        let (disk, _) = setup.run_afresh(Fault::None);
        let written = tree::files(&setup.path("out")).unwrap();
        assert!(!disk.log.lock().unwrap().has_stale_bitmaps, "{command:?}");
        disk.cut_power(true);
        assert_eq!(tree::files(&setup.path("out")).unwrap(), written);
    }
}

#[test]
fn an_ingest_that_waits_for_a_volume_can_be_unplugged() {
    let (setup, disk) = (Setup::small(Command::Ingest), Faulty::new(Fault::None));
    assert_eq!(setup.ingest("set/VOL02", &disk).status(), Status::Incomplete);
    assert!(!disk.log.lock().unwrap().has_stale_bitmaps);
}

#[test]
fn many_small_files_are_durable_before_they_have_names() {
    let setup = Setup::with_images(Command::Pack, &[20_000], 900_000, 40);
    for syncs_in_bulk in [true, false] {
        let run = |fault| {
            let _ = fs::remove_dir_all(setup.path("out"));
            let disk =
                Faulty::new(fault).posing(move |_, it| it.device.syncs_in_bulk = syncs_in_bulk);
            let _ = setup.run(&disk);
            disk
        };
        let steps = run(Fault::None).log.lock().unwrap().trace.clone();
        let syncs = steps.iter().filter(|(kind, _)| kind.starts_with("sync")).count();
        assert_eq!(syncs < 40, syncs_in_bulk, "{syncs} syncs");
        let is_image = |file: &PathBuf| file.extension().is_some_and(|it| it == "png");
        let last = steps.iter().rposition(|(_, file)| is_image(file)).unwrap();
        run(Fault::From(last)).cut_power(false);
        let mut named = tree::files(&setup.path("out/VOL01")).unwrap();
        named.retain(|name, _| name.ends_with(".png"));
        assert_eq!(named.len(), 39);
        assert!(named.iter().all(|(name, digest)| setup.source[name] == *digest));
    }
}

#[test]
fn read_back_catches_each_corrupted_write() {
    // The second bench has files of several blocks, which take the threaded path.
    for setup in [
        Setup::small(Command::Pack),
        Setup::small(Command::Ingest),
        Setup::new(Command::Pack, &[5_000_000], 9_000_000),
    ] {
        for (step, _) in setup
            .steps()
            .iter()
            .enumerate()
            .filter(|(_, (kind, file))| *kind == "write" && !file.ends_with("journal"))
        {
            let (_, outcome) = setup.run_afresh(Fault::Corrupt(step));
            assert!(
                outcome.findings.iter().any(|it| it.rule() == "readback-mismatch"),
                "step {step}: {outcome:?}"
            );
            setup.check_and_rerun(&format!("step {step} corrupted"));
        }
    }
}

#[test]
fn when_one_drive_fails_the_others_finish() {
    let setup = Setup::new(Command::Pack, &[9_000_000], 4_000_000);
    for after in 1..16 {
        let (_, outcome) = setup.run_afresh(Fault::Unplug(setup.path("out/VOL02"), after));
        let states: Vec<_> = outcome.volumes.iter().map(|volume| volume.state).collect();
        assert_eq!(
            states,
            [VolumeState::Finished, VolumeState::Unfinished, VolumeState::Finished],
            "{after}: {outcome:?}"
        );
        let to_redo: Vec<_> = outcome
            .findings
            .iter()
            .filter(|it| it.rule() == "volume-failed")
            .map(|it| it.volume())
            .collect();
        assert_eq!(to_redo, [Some(2)]);
        setup.check_and_rerun(&format!("unplugged after {after} steps"));
    }
}

#[test]
fn a_source_that_shrinks_while_it_is_read_finishes_no_volume() {
    let setup = Setup::new(Command::Pack, &[5_000_000], 4_000_000);
    let (_, outcome) = setup.run_afresh(Fault::Shorten("reel1_picture.mxf"));
    assert!(outcome.findings.iter().any(|it| it.rule() == "source-changed"), "{outcome:?}");
    assert!(outcome.volumes.iter().all(|volume| volume.state == VolumeState::Unfinished));
    setup.check_and_rerun("shortened");
}

#[test]
fn a_cancelled_pack_is_resumed() {
    let setup = Setup::new(Command::Pack, &[9_000_000], 4_000_000);
    let stop = std::sync::Arc::new(std::sync::OnceLock::<Control>::new());
    let own = std::sync::Arc::clone(&stop);
    let control = stop.get_or_init(|| {
        Control::with_progress(move |progress| {
            if let Some(control) = own.get().filter(|_| progress.done > 0) {
                control.cancel();
            }
        })
    });
    assert_eq!(setup.pack("out", &Faulty::new(Fault::None), control).status(), Status::Interrupted);
    setup.check_and_rerun("cancelled");
}

#[test]
fn a_mirror_reads_each_source_byte_once() {
    let setup = Setup::new(Command::Pack, &[5_000_000], 9_000_000);
    let roots = ["a", "b", "c"].map(|name| setup.path(name));
    for root in &roots {
        fs::create_dir(root).unwrap();
    }
    let (disk, control, layout) = (Faulty::new(Fault::None), Control::default(), Layout::default());
    let source = Source::open(&disk, &[setup.path("dcp")], &layout.profile.rules);
    let request = PackRequest {
        input: &source,
        choice: PlanChoice::New(&layout),
        destination: &Destination::mirror(&roots),
        dry_run: false,
        consent: None,
    };
    assert!(crate::command::pack::pack(request, &Setup::engine(&disk, &control)).is_ok());
    assert_eq!(
        disk.log.lock().unwrap().bytes_read,
        source.items().map(|item| item.size).sum::<u64>()
    );
    assert!(roots.iter().all(|root| tree::files(root).unwrap() == tree::files(&roots[0]).unwrap()));
}
