//! Titles in parts, and joined again, as ClairMeta, FFmpeg and a model of a server see them.

use std::fs;
use std::path::{Path, PathBuf};

use anyhow::{Result, ensure};
use xtask::sample::Sample;
use xtask::screening::Server;
use xtask::tree;

use super::clairmeta::ClairMeta;
use super::films::{NAMED, extracted, tracks};
use super::{Dcpspan, list, number, unwrapping};

/// Twelve seconds, of the frames that the films were made of.
const MAKE_ESSENCE: &str = r#"
    mkdir long-left long-right
    for n in $(seq 288); do
        ln $((n % 4 + 1)).j2c long-left/$n.j2c; ln $((n % 3 + 1)).j2c long-right/$n.j2c
    done
    ffmpeg -v error -stream_loop 1 -i 51.wav -t 12 -c:a pcm_s24le long.wav
    ffmpeg -v error -stream_loop 1 -i 71.wav -t 12 -c:a pcm_s24le dub.wav
"#;

/// Warnings, in ClairMeta's own grading. A carrier's title is no ISDCF name, and its subtitles
/// are numbered and timed for their place in the title. The last part is a version file.
const EXPECTED_OF_A_PART: [&str; 4] = [
    "check_dcnc_",
    "check_subtitle_cpl_reel_number",
    "check_subtitle_cpl_first_tt_event",
    "check_assets_cpl_missing_from_vf",
];

/// Each package of a set.
fn packages(set: &Path) -> Result<Vec<PathBuf>> {
    let maps = tree::files(set)?.into_keys().filter(|name| name.contains("ASSETMAP"));
    Ok(maps.filter_map(|name| Some(set.join(name).parent()?.to_owned())).collect())
}

/// Packs `NAME-dcp` into `NAME-set`, on drives of this share of its size, and joins it in
/// `NAME-joined`.
fn pack_and_join(dcpspan: &Dcpspan, name: &str, share: f64, options: &str) -> Result<()> {
    let size = number(&dcpspan.expect(0, &format!("plan {name}-dcp"), &[])?["volumes"][0]["used"])?;
    let (volume, sign) = ((size as f64 * share) as u64, "--sign signer");
    let line =
        format!("pack {name}-dcp --out {name}-set --volume {volume} --parts {options} {sign}");
    let volumes = list(&dcpspan.expect(0, &line, &[])?["volumes"]).len();
    ensure!(volumes > 1, "{name} went on one drive");
    dcpspan.expect(0, &format!("verify {name}-set --profile basic-v2"), &[])?;
    dcpspan.expect(0, &format!("ingest {name}-set --out {name}-joined {sign}"), &[]).map(drop)
}

/// In the folder where the films were made.
pub fn check(dcpspan: &Dcpspan, clairmeta: &ClairMeta) -> Result<()> {
    let dcpspan = &Dcpspan { folder: dcpspan.folder.join("films"), ..dcpspan.clone() };
    dcpspan.shell(MAKE_ESSENCE)?;
    let film = format!("--picture long-left --sound long.wav --title Film {NAMED} --sign signer");
    for line in [
        format!("{film} --kind feature --subtitle text.xml --end-credits 9s --out single-dcp"),
        format!("{film} --kind short --right long-right --out stereo-dcp"),
        format!("{film} --kind short --subtitle text.xml --reel-length 5s --out reels-dcp"),
        format!("--ov reels-dcp --sound dub.wav --title Dub {NAMED} --sign signer --out dub"),
    ] {
        dcpspan.expect(0, &format!("master {line}"), &[])?;
    }
    dcpspan.shell("mkdir two; ln reels-dcp/*.mxf reels-dcp/CPL* dub/*.mxf dub/CPL* two")?;
    dcpspan.expect(0, "master two --out two-dcp --sign signer", &[])?;
    for (name, options) in
        [("single", "--recut"), ("stereo", "--recut"), ("reels", ""), ("two", "")]
    {
        pack_and_join(dcpspan, name, 0.55, options)?;
        check_film(dcpspan, clairmeta, name)?;
    }
    samples(dcpspan, clairmeta)?;
    println!(
        "ok: parts: ClairMeta finds no error in any part or joined DCP, and FFmpeg the same essence"
    );
    Ok(())
}

/// With all of ClairMeta's checks, those of the essence too.
fn check_film(dcpspan: &Dcpspan, clairmeta: &ClairMeta, name: &str) -> Result<()> {
    let at = |what: &str| dcpspan.folder.join(format!("{name}-{what}"));
    let faults_of = |dcp: &Path| {
        unwrapping::unwrap_all(dcp, &at("unwrapped"))?;
        clairmeta.faults_in("film", &[&at("unwrapped"), dcp])
    };
    // The name of a dubbed version says VF, and a PKL has the title of only one CPL.
    let of_two_playlists = ["check_dcnc_", "check_cpl_contenttitle_pklannotationtext_match"];
    let usual: &[&str] = if name == "two" { &of_two_playlists } else { &[] };
    for package in packages(&at("set"))?.into_iter().chain([at("joined")]) {
        let of_part: &[&str] = if package == at("joined") { &[] } else { &EXPECTED_OF_A_PART };
        let mut faults = faults_of(&package)?;
        faults.retain(|fault| ![usual, of_part].concat().iter().any(|it| fault.starts_with(it)));
        ensure!(faults.is_empty(), "ClairMeta on {}: {faults:#?}", package.display());
    }
    let (source, parts) = (Server::with(&[at("dcp")])?, Server::with(&[at("set")])?);
    for title in source.titles() {
        ensure!(
            parts.play(title)? == source.play(title)?,
            "the parts of {title} play another film"
        );
    }
    for (kind, options) in [("picture", "-c copy -f image2pipe"), ("sound", "-c copy -f s24le")] {
        let [joined, source] =
            ["joined", "dcp"].map(|dcp| extracted(&tracks(&at(dcp), kind)?, options));
        ensure!(joined? == source?, "FFmpeg gets another {kind} out of the joined {name}");
    }
    Ok(())
}

/// Interop with subtitle folders, and encrypted content. Their essence is not ClairMeta's to read.
fn samples(dcpspan: &Dcpspan, clairmeta: &ClairMeta) -> Result<()> {
    let at = |name: &str| dcpspan.folder.join(name);
    // ClairMeta asks for a Duration.
    let plain = Sample { frames: Some(24), ..Sample::new("Sample", &[300_000; 3]) };
    for (name, sample) in [
        ("interop", Sample { interop: true, images: Some(2), ..plain.clone() }),
        ("encrypted", Sample { encrypted: true, ..plain }),
    ] {
        sample.write(&at(&format!("{name}-dcp")))?;
        pack_and_join(dcpspan, name, 0.4, "")?;
        let mut all = packages(&at(&format!("{name}-set")))?;
        all.push(at(&format!("{name}-joined")));
        for package in all {
            let mut faults = clairmeta.faults_in("documents", &[&package])?;
            // The sample's own CPL is unsigned, and travels as it is.
            faults.retain(|fault| !fault.ends_with("element in cpl.xml"));
            ensure!(faults.is_empty(), "ClairMeta on {}: {faults:#?}", package.display());
        }
    }
    // The check must be able to fail: a carrier lacks its sound.
    fs::remove_file(at("interop-set/VOL01/interop-dcp_part1of3/reel1_sound.mxf"))?;
    let faults =
        clairmeta.faults_in("documents", &[at("interop-set/VOL01/interop-dcp_part1of3")])?;
    ensure!(!faults.is_empty(), "ClairMeta missed a file");
    Ok(())
}

/// asdcplib's track files are a second long. A reel that plays some of their frames is too large
/// for a small drive all the same, so they are cut.
pub fn of_corpus(track_files: &Path, dcpspan: &Dcpspan) -> Result<()> {
    let stereoscopic =
        "xmlns:s='http://www.smpte-ra.org/schemas/429-10/2008/Main-Stereo-Picture-CPL'";
    for (picture, element, attributes) in [
        ("smpte_picture", "MainPicture", ""),
        ("smpte_stereo", "s:MainStereoscopicPicture", stereoscopic),
    ] {
        let folder = dcpspan.folder.join(format!("cut-{picture}"));
        let dcpspan = &Dcpspan { folder, ..dcpspan.clone() };
        let loose = dcpspan.folder.join("loose");
        fs::create_dir_all(&loose)?;
        let mut entries = String::new();
        for (name, element, attributes) in [
            ("smpte_sound", "MainSound", ""),
            ("smpte_timedtext", "MainSubtitle", ""),
            (picture, element, attributes),
        ] {
            let file = loose.join(format!("{name}.mxf"));
            fs::copy(track_files.join(format!("{name}.mxf")), &file)?;
            let id = dcpspan.expect(0, "inspect", &[&file])?["track_files"][0]["id"].clone();
            entries += &format!(
                "<{element} {attributes}><Id>{}</Id><EditRate>24 1</EditRate><IntrinsicDuration>24</IntrinsicDuration>\
                 <EntryPoint>3</EntryPoint><Duration>9</Duration></{element}>",
                id.as_str().unwrap_or_default()
            );
        }
        let id = xtask::sample::id(picture, "cpl").urn();
        let playlist = format!(
            "<CompositionPlaylist xmlns='http://www.smpte-ra.org/schemas/429-7/2006/CPL'><Id>{id}</Id>\
             <ContentTitleText>Cut</ContentTitleText><ReelList><Reel><AssetList>{entries}</AssetList></Reel></ReelList>\
             </CompositionPlaylist>"
        );
        fs::write(loose.join("cpl.xml"), playlist)?;
        dcpspan.expect(0, "master loose --out dcp", &[])?;
        dcpspan.expect(0, "pack dcp --out set --volume 300kB --parts --recut", &[])?;
        let [source, cut] =
            ["dcp", "set"].map(|it| Server::with(&[dcpspan.folder.join(it)])?.play("Cut"));
        ensure!(cut? == source?, "{picture} plays otherwise once it is cut");
        let inspected = dcpspan.expect(0, "inspect --deep set", &[])?;
        let is_of_a_track = |rule: &str| rule.starts_with("mxf-") || rule.contains("track");
        let mut faults = list(&inspected["findings"]).iter().filter_map(|it| it["rule"].as_str());
        ensure!(!faults.any(is_of_a_track), "{:#}", inspected["findings"]);
    }
    println!("ok: corpus track files, cut, play as before");
    Ok(())
}
