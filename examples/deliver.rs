//! From frames and a WAV file to a signed DCP on the image of a cinema drive.
//!
//! `cargo run --example deliver` makes a small film of its own, in a temporary folder.

#![allow(clippy::disallowed_methods, reason = "an application may use the disk as it likes")]

use std::error::Error;
use std::path::Path;

use dcpspan::{
    Control, Destination, FilmRequest, Layout, MasterOptions, Outcome, Signer, VerifyOptions,
};
use xtask::sample::essence::{Frames, Wave};

fn main() -> Result<(), Box<dyn Error>> {
    let scratch = tempfile::tempdir()?;
    let (frames, mix) = (scratch.path().join("frames"), scratch.path().join("mix.wav"));
    Frames::FLAT.write(&frames, 48)?;
    std::fs::write(&mix, Wave::new(6, 48).to_bytes())?;
    deliver(&frames, &mix, scratch.path())
}

fn deliver(frames: &Path, mix: &Path, folder: &Path) -> Result<(), Box<dyn Error>> {
    let (signer, image) = (folder.join("signer"), folder.join("cinema.img"));
    let mut film = FilmRequest::new("A Short Film".parse()?);
    film.kind = Some("short".parse()?);
    film.picture = Some(frames.into());
    film.sound = vec![mix.into()];
    film.language = Some("en".parse()?);

    let mut options = MasterOptions::default();
    // A house makes its signer once, and from then on takes it with `Signer::open`.
    options.signer = Some(Signer::create(&signer, &"example.org".parse()?)?);
    let destination = Destination::image(&image).labelled("SHORT".parse()?);
    let control = Control::default();
    let mastered = dcpspan::master(&film, &Layout::default(), &destination, &options, &control);
    report("master", &mastered)?;

    let mut options = VerifyOptions::default();
    options.trust = vec![signer.join("chain.pem")];
    let verified = dcpspan::verify(&[&image], &options, &control);
    report("verify", &verified)?;
    for signature in verified.signatures() {
        println!("{}: {:?}", signature.path, signature.state);
    }
    Ok(())
}

fn report(step: &str, outcome: &Outcome) -> Result<(), String> {
    for finding in outcome.findings() {
        println!("{}[{}]: {finding}", finding.severity(), finding.rule());
    }
    if outcome.is_ok() { Ok(()) } else { Err(format!("{step} failed")) }
}

#[test]
fn it_runs() {
    main().unwrap();
}
