//! A program that uses every public item of the first release, commit 7a22c10, and compiles
//! against that too. It is never changed to make it pass.

use std::error::Error;
use std::fmt::{Debug, Display};
use std::hash::Hash;
use std::num::NonZeroUsize;
use std::panic::{RefUnwindSafe, UnwindSafe};
use std::path::Path;
use std::process::ExitCode;
use std::str::FromStr;

use dcpspan::{
    AssetId, Control, CopyOptions, Destination, Finding, IngestOptions, InvalidValue, Layout,
    Outcome, Plan, PlannedVolume, Profile, Progress, Severity, Source, Stage, Status, Timestamp,
    UserText, VerifyOptions, VolumeSpec,
};
use serde::Serialize;
use serde::de::DeserializeOwned;

/// It compiles only if each type has these traits, and those that all of them have.
macro_rules! have {
    ($($name:ty),+: $($traits:tt)*) => {
        const _: () = {
            const fn has<T: Debug + Send + Sync + Unpin + $($traits)*>() {}
            $(has::<$name>();)+
        };
    };
}

have!(Control: Clone + Default);
have!(Source: UnwindSafe + RefUnwindSafe);
have!(Outcome: Default + UnwindSafe + RefUnwindSafe);
have!(Destination, IngestOptions, Layout, VerifyOptions: Clone + Default + UnwindSafe + RefUnwindSafe);
have!(Plan: Clone + UnwindSafe + RefUnwindSafe);
have!(CopyOptions: Copy + Default);
have!(Progress: Copy);
have!(Stage: Copy + Eq + Hash);
have!(Status: Copy + Ord);
have!(Severity: Copy + Ord + Display + Serialize);
have!(Finding: Clone + Eq + Error + Serialize + UnwindSafe + RefUnwindSafe);
have!(InvalidValue: Clone + Eq + Error);
have!(PlannedVolume: Clone + Serialize + DeserializeOwned);
have!(Profile: Clone + Default + Display + FromStr<Err = Finding> + Serialize + DeserializeOwned);
have!(AssetId: Copy + Ord + Hash);
have!(VolumeSpec: Copy);
have!(AssetId, Timestamp, VolumeSpec: Clone + Eq + Display + FromStr<Err = InvalidValue> + Serialize + DeserializeOwned);
have!(UserText: Clone + Eq + Default + FromStr<Err = InvalidValue> + Serialize + DeserializeOwned);

const _: fn() -> ExitCode = dcpspan::run_command_line;

#[test]
fn a_program_for_the_first_release_still_works() -> Result<(), Box<dyn Error>> {
    let scratch = tempfile::tempdir()?;
    let [dcp, set, joined, a] = ["dcp", "set", "joined", "a"].map(|name| scratch.path().join(name));
    xtask::sample::Sample::small().write(&dcp)?;
    let id: AssetId = "11111111-2222-4333-8444-555555555555".parse()?;
    let mut layout = Layout::default();
    (layout.profile, layout.standalone, layout.id) =
        (Profile::built_in("chunked")?, false, Some(id));
    (layout.issuer, layout.annotation) = (Some("House".parse()?), None::<UserText>);
    layout.issue_date = Timestamp::from_unix_seconds(86_400_i64);
    let (source, shelf) = (dcpspan::open(&[&dcp], &layout.profile), ["200kB".parse()?]);
    assert!(source.findings().is_empty());

    let planned = dcpspan::plan(&source, &layout, &shelf);
    let plan: &Plan = planned.plan().ok_or("no plan")?;
    assert_eq!((plan.id(), plan.lower_bound(), plan.is_optimal()), (id, 3_usize, true));
    let first: &PlannedVolume = &plan.volumes()[0];
    assert!(first.index() == 1_u32 && first.capacity() == 200_000_u64 && first.used() > 0_u64);

    let control = Control::with_progress(|Progress { stage, drive, done, total, .. }| {
        let _: (&Path, u64) = (drive, done);
        assert!([Stage::Check, Stage::Copy, Stage::ReadBack].contains(&stage) && done <= total);
    });
    let mut copy = CopyOptions::default();
    (copy.no_readback, copy.jobs) = (true, NonZeroUsize::new(1));
    let pack = |to: Destination| dcpspan::pack(&source, &layout, &to, copy, &control).status();
    std::fs::create_dir(&a)?;
    for to in
        [Destination::volumes(&set, &shelf), Destination::drives(&[&a]), Destination::mirror(&[&a])]
    {
        assert_eq!(pack(to), Status::Done);
    }

    let mut options = VerifyOptions::default();
    (options.quick, options.strict, options.partial) = (false, true, false);
    (options.profile, options.jobs) = (None::<Profile>, copy.jobs);
    let lone = dcpspan::verify(&[set.join("VOL01")], &options, &Control::default());
    assert_eq!((lone.status(), lone.missing_volumes()), (Status::Incomplete, vec![2_u32, 3]));
    let is_error = |it: &&Finding| match it.severity() {
        Severity::Error => true,
        Severity::Warning | Severity::Note => false,
    };
    let fault = lone.findings().iter().find(is_error).ok_or("no error")?;
    let _: (&'static str, Option<&'static str>, &str) =
        (fault.remedy(), fault.clause(), fault.message());
    let _: (Option<AssetId>, Option<&str>, Option<u32>) =
        (fault.asset(), fault.path(), fault.volume());
    assert_eq!(fault.rule(), "volume-missing");

    let mut options = IngestOptions::default();
    (options.select, options.profile, options.copy) =
        (Vec::<AssetId>::new(), Profile::default(), copy);
    assert!(dcpspan::ingest(&[&set], &joined, &options, &control).is_ok());
    control.cancel();
    assert_eq!(pack(Destination::folder(scratch.path().join("late"))), Status::Interrupted);
    let failures = [Status::Content, Status::Usage, Status::Environment];
    assert_eq!(failures.map(Status::exit_code), [1_u8, 2, 3]);
    Ok(())
}
