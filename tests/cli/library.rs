//! The library's calls do what the commands do, and refuse what they refuse.

use dcpspan::{
    Control, CopyOptions, Destination, Figure, FilmRequest, IngestOptions, InspectOptions, Layout,
    MasterOptions, MountedDrive, Outcome, PackOptions, PlanOptions, Profile, SavedPlan,
    SignatureState, Signer, Status, VerifyOptions,
};

use crate::film::MASTER;
use crate::signing::loose;
use crate::support::*;

fn errors(outcome: &Outcome) -> Vec<&'static str> {
    let is_error = |it: &&dcpspan::Finding| it.severity() == dcpspan::Severity::Error;
    outcome.findings().iter().filter(is_error).map(|it| it.rule()).collect()
}

fn fixed_layout() -> Layout {
    let words = Vec::from_iter(FIXED.split(' '));
    let mut layout = Layout::default();
    layout.id = words[1].parse().ok();
    layout.issue_date = words[3].parse().ok();
    layout
}

fn film(desk: &Desk) -> FilmRequest {
    let mut film = FilmRequest::new("Film".parse().unwrap());
    (film.picture, film.sound) = (Some(desk.path("frames")), vec![desk.path("mix.wav")]);
    film.kind = "short".parse().ok();
    film
}

fn master(film: &FilmRequest, destination: &Destination) -> Outcome {
    dcpspan::master(
        film,
        &fixed_layout(),
        destination,
        &MasterOptions::default(),
        &Control::default(),
    )
}

#[test]
fn a_film_on_an_image_is_the_same_as_from_the_command_line() {
    let desk = Desk::empty();
    desk.film(24).ok(&format!("{MASTER} {FIXED} --image typed.img --label SHORT"));
    let image = Destination::image(desk.path("called.img")).labelled("SHORT".parse().unwrap());
    assert_eq!(master(&film(&desk), &image).film().unwrap().frames, 24);
    assert!(desk.bytes("called.img") == desk.bytes("typed.img"));
}

#[test]
fn a_film_that_lacks_something_is_refused() {
    let desk = Desk::empty();
    let changes: [fn(&mut FilmRequest); 5] = [
        |film| film.picture = None,
        |film| film.kind = None,
        |film| film.ov_cpl = id("cpl.xml").parse().ok(),
        |film| film.font = film.sound.last().cloned(),
        |film| (film.ov, film.right) = (Some("dcp".into()), film.picture.take()),
    ];
    for change in changes {
        let mut film = film(&desk);
        change(&mut film);
        assert_eq!(errors(&master(&film, &Destination::folder(desk.path("out")))), ["usage"]);
    }
    assert!(Destination::images("out", &["1GB:exfat".parse().unwrap()]).is_err());
}

#[test]
fn a_destination_without_a_drive_is_refused_and_an_empty_shelf_gives_one_image() {
    let desk = Desk::empty();
    let film = film(desk.film(24));
    for nowhere in
        [Destination::default(), Destination::erasing(&[]), Destination::drives(&[""; 0])]
    {
        assert_eq!(errors(&master(&film, &nowhere)), ["usage"]);
    }
    assert!(master(&film, &Destination::images(desk.path("out"), &[]).unwrap()).is_ok());
    desk.ok("verify out/VOL01.img");
}

#[test]
fn a_signer_signs_loose_files_parts_and_their_join_and_never_travels() {
    let (desk, control) = (loose(&encrypted()), Control::default());
    let signer = Signer::open(desk.path("s")).unwrap();
    let signs = |outcome: Outcome| {
        let mut new = outcome.signatures().iter().filter(|it| it.new).peekable();
        assert!(outcome.is_ok() && new.peek().is_some(), "{outcome:#?}");
        assert!(
            new.all(|it| it.state == SignatureState::Valid && it.signer == Some(signer.facts()))
        );
    };
    let (mut layout, mut options) = (Layout::default(), MasterOptions::default());
    options.signer = Some(signer.clone());
    let out = Destination::folder(desk.path("out"));
    signs(dcpspan::master_files(&[desk.path("loose")], &layout, &out, &options, &control));
    signs(dcpspan::master_in_place(desk.path("loose"), &layout, &options, &control));

    layout.parts = true;
    let source = dcpspan::open(&[desk.path("dcp")], &Profile::default()).signed_by(&signer);
    let pack =
        |to: &Destination| dcpspan::pack(&source, &layout, to, CopyOptions::default(), &control);
    signs(pack(&Destination::volumes(desk.path("set"), &["2400kB".parse().unwrap()])));
    assert_eq!(errors(&pack(&Destination::folder(desk.path("s")))), ["key-in-delivery"]);

    let mut options = IngestOptions::default();
    options.signer = Some(signer.clone());
    signs(dcpspan::ingest(&[desk.path("set")], desk.path("joined"), &options, &control));
}

fn json(outcome: &Outcome) -> serde_json::Value {
    serde_json::to_value(outcome).unwrap()
}

#[test]
#[cfg_attr(windows, ignore = "the command line is split at backslashes")]
fn outcomes_serialise_to_the_json_of_the_command_line() {
    let desk = Desk::new();
    let control = Control::default();
    let dcp = desk.path("dcp");
    let typed = dcp.display();
    let layout = fixed_layout();
    let source = dcpspan::open_with(&[&dcp], &layout.profile, &control);

    let mut options = PlanOptions::default();
    options.compare = vec!["6MB".parse().unwrap(), "1800kB".parse().unwrap()];
    let compared = dcpspan::plan_with(&source, &layout, &options, &control);
    let line = format!("plan {typed} {FIXED} --compare 6MB,1800kB");
    assert_eq!(json(&compared), desk.ok(&line).json);
    assert_eq!(compared.to_lines().join("\n") + "\n", desk.text(&line).0);

    let mut options = PackOptions::default();
    options.dry_run = true;
    let out = desk.path("out");
    let dry = dcpspan::pack_with(&source, &layout, &Destination::folder(&out), &options, &control);
    assert!(!out.exists());
    assert_eq!(json(&dry), desk.ok(&format!("pack {typed} {FIXED} --out out --dry-run")).json);

    let inspected = dcpspan::inspect(&[&dcp], &InspectOptions::default(), &control);
    assert_eq!(json(&inspected), desk.ok(&format!("inspect {typed}")).json);
    let verified = dcpspan::verify(&[&dcp], &VerifyOptions::default(), &control);
    assert_eq!(json(&verified), desk.ok(&format!("verify {typed}")).json);
    assert!(verified.to_html().unwrap().contains("Verification report"));
}

#[test]
fn a_saved_plan_is_written_one_drive_at_a_time_or_all_at_once() {
    let desk = Desk::new();
    let control = Control::default();
    let mut layout = Layout::default();
    layout.profile = Profile::open("chunked").unwrap();
    let mut options = PlanOptions::default();
    options.shelf = vec!["1200kB".parse().unwrap()];
    options.save = Some(desk.path("dcp/plan.json"));
    let source = dcpspan::open(&[desk.path("dcp")], &layout.profile);
    let plan = |options: &PlanOptions| dcpspan::plan_with(&source, &layout, options, &control);
    assert_eq!(errors(&plan(&options)), ["target-unusable"]);
    options.save = Some(desk.path("plan.json"));
    assert!(plan(&options).is_ok());

    let saved = SavedPlan::open(desk.path("plan.json")).unwrap();
    let source = dcpspan::open(saved.sources(), saved.profile());
    let mut options = PackOptions::default();
    options.report = Some(desk.path("report.html"));
    let pack = |only: Option<u32>, to: Destination| {
        let only = only.and_then(std::num::NonZeroU32::new);
        dcpspan::pack_saved(&source, &saved, only, &to, &options, &control)
    };
    assert!(pack(None, Destination::folder(desk.path("set"))).is_ok());
    assert!(desk.read("report.html").contains("Delivery report"));
    std::fs::create_dir(desk.path("dock")).unwrap();
    let dock = |cap| Destination::mounted([MountedDrive::new(desk.path("dock"), Some(cap))]);
    assert_eq!(errors(&pack(Some(2), dock(1000))), ["no-room"]);
    assert!(pack(Some(2), dock(1_200_000)).is_ok());
    assert_eq!(desk.files("dock"), desk.files("set/VOL02"));
    desk.ok("verify set");
}

#[test]
fn reading_and_planning_can_be_cancelled() {
    let desk = Desk::new();
    let layout = Layout::default();
    let dcp = [desk.path("dcp")];
    let control = Control::default();
    let whole = dcpspan::open_with(&dcp, &layout.profile, &control);
    control.cancel();

    let cut_short = dcpspan::open_with(&dcp, &layout.profile, &control);
    let out = Destination::folder(desk.path("out"));
    let pack =
        |source| dcpspan::pack(source, &layout, &out, CopyOptions::default(), &Control::default());
    let planned = dcpspan::plan_with(&whole, &layout, &PlanOptions::default(), &control);
    assert!(planned.plan().is_none());
    for outcome in
        [planned, pack(&cut_short), dcpspan::inspect(&dcp, &InspectOptions::default(), &control)]
    {
        assert_eq!(errors(&outcome), ["interrupted"]);
        assert_eq!(outcome.status(), Status::Interrupted);
    }
    // What was opened before stays readable under another control.
    assert!(!desk.path("out").exists() && pack(&whole).is_ok());
}

#[test]
fn a_finding_gives_its_subject_figures_and_flags_as_data() {
    let desk = Desk::new();
    desk.damage(PICTURE);
    let mut options = VerifyOptions::default();
    let verify = |options: &VerifyOptions| {
        dcpspan::verify(&[desk.path("dcp")], options, &Control::default())
    };
    let of_rule =
        |outcome: Outcome, rule| outcome.findings().iter().find(|it| it.rule() == rule).cloned();

    let mismatch = of_rule(verify(&options), "hash-mismatch").unwrap();
    assert_eq!(std::path::Path::new(mismatch.subject().unwrap()), desk.path(PICTURE));
    let [("found", Figure::Hash(found)), ("expected", Figure::Hash(expected))] = mismatch.figures()
    else {
        panic!("{mismatch:?}");
    };
    assert!(found != expected && desk.read("dcp/pkl.xml").contains(expected));

    options.quick = true;
    let skipped = of_rule(verify(&options), "hashes-skipped").unwrap();
    let label = |flag: &str| (flag == "--quick").then(|| "Quick check".into());
    assert!(skipped.message_with_labels(label).starts_with("Quick check: sizes"));
}
