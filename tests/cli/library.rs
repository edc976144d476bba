//! The library's calls do what the commands do, and refuse what they refuse.

use dcpspan::{
    Control, CopyOptions, Destination, FilmRequest, IngestOptions, Layout, MasterOptions, Outcome,
    Profile, SignatureState, Signer,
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
    (layout.id, layout.issue_date) = (words[1].parse().ok(), words[3].parse().ok());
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
        |film| film.ov = film.sound.pop(),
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
    signs(pack(&Destination::volumes(desk.path("set"), &["400kB".parse().unwrap()])));
    assert_eq!(errors(&pack(&Destination::folder(desk.path("s")))), ["key-in-delivery"]);

    let mut options = IngestOptions::default();
    options.signer = Some(signer.clone());
    signs(dcpspan::ingest(&[desk.path("set")], desk.path("joined"), &options, &control));
}
