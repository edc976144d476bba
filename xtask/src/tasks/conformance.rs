//! Our output as other tools see it.

use std::fs;
use std::path::Path;

use anyhow::{Result, ensure};
use xtask::sample::Sample;
use xtask::tree;

use super::clairmeta::ClairMeta;
use super::{Dcpspan, archives, command, corpus, films, output, parts, scratch, signatures};

pub fn run(corpus: Option<&Path>) -> Result<()> {
    let clairmeta = ClairMeta::install()?;
    let scratch = scratch()?;
    let dcpspan = Dcpspan::build(scratch.path())?;
    for sample in [
        Sample::small(),
        Sample { interop: true, images: Some(3), title: "Interop".into(), ..Sample::small() },
    ] {
        let folder = scratch.path().join(&sample.title);
        sample.write(&folder.join("sample"))?;
        check_sample(&Dcpspan { folder, ..dcpspan.clone() }, &clairmeta)?;
        println!("ok: {}: XSDs, ClairMeta and ffprobe accept it", sample.title);
    }
    films::check(&dcpspan, &clairmeta)?;
    parts::check(&dcpspan, &clairmeta)?;
    signatures::of_ours(&dcpspan, &clairmeta)?;
    archives::of_real_tools(&dcpspan)?;
    match corpus {
        Some(corpus) => corpus::check(&corpus.canonicalize()?, &dcpspan, &clairmeta),
        None => {
            println!("skipped: no corpus folder was given");
            Ok(())
        }
    }
}

fn check_sample(dcpspan: &Dcpspan, clairmeta: &ClairMeta) -> Result<()> {
    let at = |name: &str| dcpspan.folder.join(name);
    for line in [
        "pack sample --out single --issuer Ünï<&>code",
        "pack sample --out urls --profile annex-a-2007",
        "pack sample --out set --volume 1150kB --profile chunked",
        "pack sample --out drive --standalone",
        "ingest set --out joined",
    ] {
        dcpspan.expect(0, line, &[])?;
    }
    tree::copy(&at("sample"), &at("loose"))?;
    fs::remove_file(at("loose/pkl.xml"))?;
    dcpspan.expect(0, "master loose --out mastered", &[])?;

    let is_ours = |name: &String| {
        ["ASSETMAP", "VOLINDEX", "PKL_"].iter().any(|start| name.contains(start))
            && !name.starts_with("sample")
            && !name.starts_with("loose")
    };
    let documents: Vec<_> =
        tree::files(&dcpspan.folder)?.into_keys().filter(is_ours).map(|name| at(&name)).collect();
    ensure!(documents.len() == 17, "{} documents to validate", documents.len());
    let skipped = output(clairmeta.command("xsd", &documents))?.lines().count();
    if skipped > 0 {
        println!("skipped: {skipped} Interop indexes, for which no XSD exists");
    }
    for dcp in ["single", "joined", "drive/sample", "mastered"] {
        let faults = clairmeta.faults(&at(dcp))?;
        ensure!(faults.is_empty(), "ClairMeta on {dcp}: {faults:#?}");
    }
    for (file, stream) in
        [("reel1_picture.mxf", "jpeg2000,1998,1080"), ("reel1_sound.mxf", "pcm_s24le,2")]
    {
        let probe = command(
            "ffprobe -v error -of csv=p=0 -show_entries stream=codec_name,width,height,channels",
            &[&at("sample").join(file)],
        );
        let found = output(probe)?;
        ensure!(found.trim().trim_end_matches(',') == stream, "ffprobe on {file}: {found}");
    }

    // Both checks must be able to fail.
    fs::copy(at("joined/reel2_sound.mxf"), at("joined/reel1_sound.mxf"))?;
    ensure!(
        clairmeta
            .faults(&at("joined"))?
            .iter()
            .any(|fault| fault.starts_with("check_assets_pkl_hash")),
        "ClairMeta missed a wrong file"
    );
    let map = documents
        .iter()
        .find(|file| file.to_string_lossy().contains("ASSETMAP"))
        .map(fs::read_to_string)
        .transpose()?;
    fs::write(at("broken.xml"), map.unwrap_or_default().replace("VolumeCount>", "Count>"))?;
    ensure!(
        output(clairmeta.command("xsd", &[at("broken.xml")])).is_err(),
        "the XSD passed a broken map"
    );
    Ok(())
}
