//! Programs that use every public item of each release, starting with the first, commit 7a22c10.
//! They are never changed to make them pass. What the API gains is added at the end.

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
    let (source, shelf) = (dcpspan::open(&[&dcp], &layout.profile), ["1200kB".parse()?]);
    assert!(source.findings().iter().all(|it| it.severity() == Severity::Note));

    let planned = dcpspan::plan(&source, &layout, &shelf);
    let plan: &Plan = planned.plan().ok_or("no plan")?;
    assert_eq!((plan.id(), plan.lower_bound(), plan.is_optimal()), (id, 3_usize, true));
    let first: &PlannedVolume = &plan.volumes()[0];
    assert!(first.index() == 1_u32 && first.capacity() == 1_200_000_u64 && first.used() > 0_u64);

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

/// It compiles only if the type has these public fields, of exactly these types.
macro_rules! fields {
    ($name:ty { $($field:ident: $kind:ty),+ $(,)? }) => {
        $(const _: fn($name) -> $kind = |it| it.$field;)+
    };
}

/// All else that commit 01d74c4 offers.
mod second_release {
    use std::collections::BTreeSet;
    use std::num::NonZeroU32;
    use std::path::PathBuf;

    use dcpspan::{
        AllowedRule, ChannelCount, ChannelOrder, CompositionSummary, ContentKind, DiskReport,
        DriveLabel, FilmRequest, FilmSummary, FrameRate, KdmSummary, Language, MasterOptions,
        Organization, PictureSize, Position, Readiness, RunningTime, SignatureState,
        SignatureSummary, SignedKind, Signer, SignerFacts, Territory, Uri,
    };
    use serde_json::{json, to_value};
    use xtask::sample::essence::{Frames, Wave};

    use super::*;

    /// What may be cloned, and held across `catch_unwind`.
    trait Plain: Clone + UnwindSafe + RefUnwindSafe {}
    impl<T: Clone + UnwindSafe + RefUnwindSafe> Plain for T {}

    /// What is parsed from the text that its option takes.
    trait Parsed: Plain + FromStr<Err = InvalidValue> {}
    impl<T: Plain + FromStr<Err = InvalidValue>> Parsed for T {}

    have!(AssetId, CopyOptions, InvalidValue, PlannedVolume, Profile, Progress: Plain);
    have!(Severity, Stage, Status, Timestamp, UserText, VolumeSpec: Plain);
    have!(FilmRequest, Signer: Plain);
    have!(MasterOptions: Plain + Default);
    have!(CompositionSummary, DiskReport, FilmSummary, KdmSummary, SignatureSummary: Plain + Serialize);
    have!(SignerFacts: Plain + PartialEq + Serialize);
    have!(SignatureState, SignedKind: Plain + Copy + Eq + Serialize);
    have!(Readiness: Plain + Copy + Ord + Serialize);
    have!(ChannelOrder, Organization, Position: Parsed);
    have!(DriveLabel: Parsed + PartialEq);
    have!(RunningTime: Parsed + Copy);
    have!(ChannelCount, ContentKind: Parsed + Copy + Eq);
    have!(Language, Territory, Uri: Parsed + Eq + Display);
    have!(AllowedRule: Parsed + Copy + Eq + Display);
    have!(FrameRate: Parsed + Copy + Eq + Display + Default);
    have!(PictureSize: Parsed + Copy + Eq + Display + Serialize);
    have!(Vec<Finding>: From<Finding>);

    const _: fn(&[PathBuf], &Profile) -> Source = dcpspan::open;
    const _: fn(&Source, &Layout, &[VolumeSpec]) -> Outcome = dcpspan::plan;
    const _: fn(&Source, &Layout, &Destination, CopyOptions, &Control) -> Outcome = dcpspan::pack;
    const _: fn(&[&'static str], &VerifyOptions, &Control) -> Outcome = dcpspan::verify;
    const _: fn(&[PathBuf], String, &IngestOptions, &Control) -> Outcome = dcpspan::ingest;
    const _: fn(&FilmRequest, &Layout, &Destination, &MasterOptions, &Control) -> Outcome =
        dcpspan::master;
    const _: fn(&[String], &Layout, &Destination, &MasterOptions, &Control) -> Outcome =
        dcpspan::master_files;
    const _: fn(String, &Layout, &MasterOptions, &Control) -> Outcome = dcpspan::master_in_place;
    const _: fn() -> Result<Vec<DiskReport>, Finding> = dcpspan::drives;

    const _: fn(String) -> Destination = Destination::folder;
    const _: fn(String, &[VolumeSpec]) -> Destination = Destination::volumes;
    const _: fn(&[String]) -> Destination = Destination::drives;
    const _: fn(&[String]) -> Destination = Destination::mirror;
    const _: fn(String) -> Destination = Destination::image;
    const _: fn(String, &[VolumeSpec]) -> Result<Destination, Finding> = Destination::images;
    const _: fn(&[DiskReport]) -> Destination = Destination::erasing;
    const _: fn(&[DiskReport]) -> Destination = Destination::erasing_mirror;
    const _: fn(Destination, DriveLabel) -> Destination = Destination::labelled;

    const _: fn(&Outcome) -> Status = Outcome::status;
    const _: fn(&Outcome) -> bool = Outcome::is_ok;
    const _: fn(&Outcome) -> &[Finding] = Outcome::findings;
    const _: fn(&Outcome) -> Option<&Plan> = Outcome::plan;
    const _: fn(&Outcome) -> Vec<u32> = Outcome::missing_volumes;
    const _: fn(&Outcome) -> &[CompositionSummary] = Outcome::compositions;
    const _: fn(&Outcome) -> Vec<&'static str> = Outcome::allowed_rules;
    const _: fn(&Outcome) -> &[SignatureSummary] = Outcome::signatures;
    const _: fn(&Outcome) -> Option<&FilmSummary> = Outcome::film;

    const _: fn(&Finding) -> &'static str = Finding::rule;
    const _: fn(&Finding) -> Severity = Finding::severity;
    const _: fn(&Finding) -> &str = Finding::message;
    const _: fn(&Finding) -> &'static str = Finding::remedy;
    const _: fn(&Finding) -> Option<&'static str> = Finding::clause;
    const _: fn(&Finding) -> Option<AssetId> = Finding::asset;
    const _: fn(&Finding) -> Option<&str> = Finding::path;
    const _: fn(&Finding) -> Option<u32> = Finding::volume;

    const _: fn(&Plan) -> AssetId = Plan::id;
    const _: fn(&Plan) -> &[PlannedVolume] = Plan::volumes;
    const _: fn(&Plan) -> usize = Plan::lower_bound;
    const _: fn(&Plan) -> bool = Plan::is_optimal;
    const _: fn(&PlannedVolume) -> u32 = PlannedVolume::index;
    const _: [fn(&PlannedVolume) -> u64; 2] = [PlannedVolume::capacity, PlannedVolume::used];

    const _: fn(&Source) -> &[Finding] = Source::findings;
    const _: fn(Source, &[AllowedRule]) -> Source = Source::allowing;
    const _: fn(Source, &Signer) -> Source = Source::signed_by;
    const _: fn(String, &Organization) -> Result<Signer, Finding> = Signer::create;
    const _: fn(String) -> Result<Signer, Finding> = Signer::open;
    const _: fn(&Signer) -> SignerFacts = Signer::facts;
    const _: fn(&Signer) -> Vec<Finding> = Signer::check;

    const _: fn(fn(Progress)) -> Control = Control::with_progress;
    const _: fn(&Control) = Control::cancel;
    const _: fn(Status) -> u8 = Status::exit_code;
    const _: fn(&str) -> Result<Profile, Finding> = Profile::built_in;
    const _: fn(i64) -> Option<Timestamp> = Timestamp::from_unix_seconds;
    const _: fn(UserText) -> FilmRequest = FilmRequest::new;
    const _: fn(ChannelCount) -> usize = ChannelCount::get;
    const _: fn(FrameRate) -> u32 = FrameRate::get;
    const _: fn(String) -> Position = Position::Timecode;
    const _: fn(RunningTime) -> Position = Position::Time;

    fields!(CopyOptions { no_readback: bool, jobs: Option<NonZeroUsize> });
    fields!(Progress<'static> { stage: Stage, drive: &'static Path, done: u64, total: u64 });
    fields!(Layout {
        profile: Profile,
        standalone: bool,
        parts: bool,
        recut: bool,
        issuer: Option<UserText>,
        annotation: Option<UserText>,
        id: Option<AssetId>,
        issue_date: Option<Timestamp>,
    });
    fields!(VerifyOptions {
        quick: bool,
        strict: bool,
        partial: bool,
        profile: Option<Profile>,
        jobs: Option<NonZeroUsize>,
        allow: Vec<AllowedRule>,
        kdms: Vec<PathBuf>,
        at: Option<Timestamp>,
        trust: Vec<PathBuf>,
    });
    fields!(IngestOptions {
        select: Vec<AssetId>,
        profile: Profile,
        copy: CopyOptions,
        allow: Vec<AllowedRule>,
        signer: Option<Signer>,
    });
    fields!(MasterOptions {
        copy: CopyOptions,
        allow: Vec<AllowedRule>,
        signer: Option<Signer>,
        version_file: bool,
        dry_run: bool,
    });
    fields!(FilmRequest {
        title: UserText,
        isdcf_name: bool,
        kind: Option<ContentKind>,
        picture: Option<PathBuf>,
        right: Option<PathBuf>,
        rate: Option<FrameRate>,
        reel_length: Option<RunningTime>,
        active_area: Option<PictureSize>,
        sound: Vec<PathBuf>,
        channel_order: Option<ChannelOrder>,
        channels: Option<ChannelCount>,
        language: Option<Language>,
        subtitle: Option<PathBuf>,
        subtitle_language: Option<Language>,
        ov: Option<PathBuf>,
        ov_cpl: Option<AssetId>,
        territory: Option<Territory>,
        rating: Option<(Uri, UserText)>,
        end_credits: Option<Position>,
        moving_credits: Option<Position>,
        studio: Option<UserText>,
        facility: Option<UserText>,
        version_number: NonZeroU32,
    });
    fields!(FilmSummary {
        width: u32,
        height: u32,
        stereoscopic: bool,
        rate: u32,
        frames: u64,
        running_time: String,
        reels: Vec<u64>,
        channels: String,
        sample_rate: u32,
        language: Option<String>,
        subtitle_language: Option<String>,
        bv21: bool,
    });
    fields!(CompositionSummary {
        id: AssetId,
        title: String,
        source: String,
        state: Readiness,
        needs_ov: bool,
        missing_parts: Vec<u32>,
        carrier: bool,
        needs_kdm: bool,
        has_kdm: Option<bool>,
        kdms: Vec<KdmSummary>,
        uses_given_ov: bool,
        hashed: bool,
        causes: BTreeSet<&'static str>,
        warnings: usize,
    });
    fields!(KdmSummary {
        path: String,
        recipient: String,
        not_before: Option<Timestamp>,
        not_after: Option<Timestamp>,
        covers_keys: bool,
        signed: bool,
        open: bool,
        usable: bool,
        faults: Vec<String>,
    });
    fields!(SignatureSummary {
        document: SignedKind,
        id: Option<AssetId>,
        path: String,
        new: bool,
        state: SignatureState,
        signer: Option<SignerFacts>,
        trusted: Option<bool>,
    });
    fields!(SignerFacts {
        name: String,
        subject: String,
        root: Option<String>,
        not_before: Timestamp,
        not_after: Timestamp,
    });
    fields!(DiskReport {
        device: String,
        size: u64,
        sector_size: u64,
        model: Option<String>,
        serial: Option<String>,
        backing_file: Option<String>,
        content: Option<String>,
        names: Vec<String>,
        more_names: usize,
        erasable: bool,
        reasons: Vec<String>,
    });

    #[test]
    fn variants_keep_their_order_and_their_names_in_json() -> Result<(), Box<dyn Error>> {
        use Readiness::{CannotPlay, Complete, NeedsKdm, NeedsOv, Unknown};
        use SignatureState::{Invalid, Unchecked, Unsigned, Valid};
        use Status::{Content, Done, Environment, Incomplete, Interrupted, Usage};

        let statuses = [Done, Incomplete, Environment, Content, Usage, Interrupted];
        assert!(statuses.is_sorted());
        assert_eq!(statuses.map(Status::exit_code), [0, 4, 3, 1, 2, 130]);

        let severities = [Severity::Note, Severity::Warning, Severity::Error];
        assert!(severities.is_sorted());
        assert_eq!(severities.map(|it| it as u8), [0, 1, 2]);
        assert_eq!(severities.map(|it| it.to_string()), ["note", "warning", "error"]);
        assert_eq!(to_value(severities)?, json!(["note", "warning", "error"]));

        let states = [Complete, NeedsKdm, NeedsOv, Unknown, CannotPlay];
        assert!(states.is_sorted());
        let names = json!(["complete", "needs-kdm", "needs-ov", "unknown", "cannot-play"]);
        assert_eq!(to_value(states)?, names);

        let names = json!(["unsigned", "valid", "invalid", "unchecked"]);
        assert_eq!(to_value([Unsigned, Valid, Invalid, Unchecked])?, names);
        let kinds = [SignedKind::PackingList, SignedKind::Composition, SignedKind::Kdm];
        assert_eq!(to_value(kinds)?, json!(["packing-list", "composition", "kdm"]));
        Ok(())
    }

    #[track_caller]
    fn assert_prints_as_parsed<T: Parsed + Display>(text: &str) {
        assert_eq!(text.parse::<T>().unwrap().to_string(), text);
        assert!("\0".parse::<T>().is_err());
    }

    #[test]
    fn values_keep_their_text() -> Result<(), Box<dyn Error>> {
        assert_prints_as_parsed::<AllowedRule>("cpl-track-mismatch");
        assert_prints_as_parsed::<AssetId>("urn:uuid:11111111-2222-4333-8444-555555555555");
        assert_prints_as_parsed::<FrameRate>("25");
        assert_prints_as_parsed::<Language>("de-CH");
        assert_prints_as_parsed::<PictureSize>("1998x1080");
        assert_prints_as_parsed::<Territory>("DE");
        assert_prints_as_parsed::<Timestamp>("2025-01-01T00:00:00+00:00");
        assert_prints_as_parsed::<Uri>("http://example.org/ratings");
        assert_eq!(FrameRate::default().get(), 24);
        assert_eq!("8".parse::<ChannelCount>()?.get(), 8);
        assert!(matches!("01:48:30:12".parse()?, Position::Timecode(_)));
        assert!(matches!("1h48m30s".parse()?, Position::Time(_)));

        let spec: VolumeSpec = "2TB:cinema".parse()?;
        assert_eq!(spec.to_string().parse(), Ok(spec));
        assert_eq!(serde_json::from_value::<VolumeSpec>(to_value(spec)?)?, spec);
        let profile = Profile::built_in("chunked")?;
        assert_eq!(to_value(profile.to_string().parse::<Profile>()?)?, to_value(profile)?);
        Ok(())
    }

    #[test]
    fn a_program_for_the_second_release_still_works() -> Result<(), Box<dyn Error>> {
        let scratch = tempfile::tempdir()?;
        let path = |name: &str| scratch.path().join(name);
        Frames::FLAT.write(&path("frames"), 48)?;
        std::fs::write(path("mix.wav"), Wave::new(2, 48).to_bytes())?;
        let mut film = FilmRequest::new("Film".parse()?);
        assert_eq!(film.version_number.get(), 1);
        film.kind = Some("short".parse()?);
        film.picture = Some(path("frames"));
        film.sound = vec![path("mix.wav")];
        film.channel_order = Some("L,R".parse()?);
        film.reel_length = Some("1s".parse()?);
        let mut layout = Layout::default();
        layout.parts = true;
        let drives = Destination::volumes(path("set"), &["500kB".parse()?]);
        let control = Control::default();

        let mut options = MasterOptions::default();
        options.dry_run = true;
        assert!(dcpspan::master(&film, &layout, &drives, &options, &control).is_ok());
        assert!(!path("set").exists());
        options.dry_run = false;
        let mastered = dcpspan::master(&film, &layout, &drives, &options, &control);
        assert!(mastered.is_ok() && mastered.allowed_rules().is_empty(), "{mastered:?}");
        assert_eq!(mastered.film().ok_or("no film")?.reels, [24, 24]);
        assert_eq!(mastered.plan().ok_or("no plan")?.volumes().len(), 2);

        let whole = dcpspan::verify(&[path("set")], &VerifyOptions::default(), &control);
        let title = whole.compositions().iter().find(|it| !it.carrier).ok_or("no title")?;
        assert_eq!(title.title, "Film");
        assert_eq!(title.state, Readiness::Complete);
        assert_eq!(whole.signatures()[0].state, SignatureState::Unsigned);

        // Parts count as missing volumes too, as this release had no other way to ask for them.
        let first =
            dcpspan::ingest(&[path("set/VOL01")], path("dcp"), &Default::default(), &control);
        assert_eq!(first.status(), Status::Incomplete);
        assert_eq!(first.missing_volumes(), [2]);

        let refusal = Signer::open(path("nobody")).err().ok_or("a signer of nothing")?;
        assert_eq!(Vec::from(refusal.clone()), [refusal]);
        Ok(())
    }
}

/// What was added after commit 01d74c4.
mod since_the_second_release {
    use dcpspan::{KdmSummary, Outcome};

    const _: fn(&Outcome) -> Vec<u32> = Outcome::missing_parts;
    fields!(KdmSummary { for_server: bool, beyond_signer: bool });
}
