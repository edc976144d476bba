//! Wraps the essence of asdcplib's files in the corpus again, and compares ours with them item by
//! item.

use std::collections::BTreeSet;
use std::fs;
use std::path::Path;

use anyhow::{Result, ensure};
use uuid::Uuid;
use xtask::mxf::{Mxf, Packet, Set, hex};
use xtask::sample::essence::Wave;

use super::{Dcpspan, films};

/// Items that each file or program has its own value of: ids, dates, names and versions.
const OWN_TAGS: [u64; 14] = [
    0x3c0a, 0x3b02, 0x3c01, 0x3c02, 0x3c03, 0x3c04, 0x3c05, 0x3c06, 0x3c07, 0x3c08, 0x3c09, 0x4402,
    0x4404, 0x4405,
];
/// Likewise the two links of a channel label, and the id of a subtitle file's XML.
const OWN_LABELS: [&str; 3] =
    ["0101010e0103070105000000", "0101010e0103070106000000", "0101010c0101151200000000"];
const UMID_TAGS: [u64; 3] = [0x4401, 0x2701, 0x1101];

/// Where ours differ on purpose. asdcplib leaves the track of timed text without the number that
/// its packet's key has, and labels the partitions of fonts and images OP1a, against 429-3 §4.4.
const TEXT_DEPARTURES: [&str; 3] = [
    "set 15, item 010101020104010300000000: 00000000, and ours 17010b01",
    "partition 2: 060e2b34040101010d01020101010100, and ours 060e2b34040101020d01020110000000",
    "partition 3: 060e2b34040101010d01020101010100, and ours 060e2b34040101020d01020110000000",
];

pub fn check(corpus: &Path, dcpspan: &Dcpspan) -> Result<()> {
    let dcpspan = &Dcpspan { folder: dcpspan.folder.join("rewrapped"), ..dcpspan.clone() };
    let read = |name: &str| Mxf::read(&corpus.join(name));
    let (picture, stereo) =
        (read("track-files/smpte_picture.mxf")?, read("track-files/smpte_stereo.mxf")?);
    let (sound, text) =
        (read("whole/libdcp-smpte/audio.mxf")?, read("track-files/smpte_timedtext.mxf")?);
    unwrap(&dcpspan.folder, &picture, &stereo, &sound, &text)?;
    let common = "--sound mix.wav --language en-US --title Film --kind test";
    dcpspan.expect(
        0,
        &format!("master --picture mono --subtitle text.xml {common} --out 2d"),
        &[],
    )?;
    dcpspan.expect(0, &format!("master --picture left --right right {common} --out 3d"), &[])?;

    let ours = |dcp: &str, kind| Mxf::read(&films::tracks(&dcpspan.folder.join(dcp), kind)?[0]);
    let mut items = 0;
    for (model, dcp, kind, departures) in [
        (&picture, "2d", "picture", &[][..]),
        (&stereo, "3d", "picture", &[]),
        (&sound, "2d", "sound", &[]),
        (&text, "2d", "subtitles", &TEXT_DEPARTURES),
    ] {
        let found = differences(model, &ours(dcp, kind)?);
        ensure!(found == departures, "our {kind} in {dcp} differs from asdcplib's: {found:#?}");
        items += model.sets.iter().map(|set| set.items.len()).sum::<usize>();
    }
    ensure!(!differences(&picture, &ours("3d", "picture")?).is_empty(), "2D passed for 3D");
    let original = corpus.join("whole/libdcp-smpte");
    dcpspan.expect(0, "master --subtitle text.xml --title Film --out vf --ov", &[&original])?;
    let both = dcpspan.expect(0, "verify vf", &[&original])?;
    ensure!(both["compositions"][0]["state"] == "complete", "a VF of libdcp's DCP: {both:#}");
    println!("ok: corpus: ours agree with asdcplib's picture, 3D, sound and text in {items} items");
    Ok(())
}

fn unwrap(folder: &Path, picture: &Mxf, stereo: &Mxf, sound: &Mxf, text: &Mxf) -> Result<()> {
    for (mxf, eyes) in [(picture, &["mono"][..]), (stereo, &["left", "right"])] {
        for (at, frame) in mxf.essence().iter().enumerate() {
            let eye = folder.join(eyes[at % eyes.len()]);
            fs::create_dir_all(&eye)?;
            fs::write(eye.join(format!("{}.j2c", at / eyes.len())), &frame.value)?;
        }
    }
    let samples = sound.essence().into_iter().flat_map(|packet| packet.value.clone());
    fs::write(
        folder.join("mix.wav"),
        Vec::from_iter(Wave::new(6, 24).header().into_iter().chain(samples)),
    )?;
    fs::write(folder.join("text.xml"), &text.essence()[0].value)?;
    for (id, bytes) in text.resources() {
        fs::write(folder.join(Uuid::parse_str(&id)?.to_string()), bytes)?;
    }
    Ok(())
}

fn differences(model: &Mxf, ours: &Mxf) -> Vec<String> {
    let mut differences = Vec::new();
    let mut compare = |what: String, model: String, ours: String| {
        if model != ours {
            differences.push(format!("{what}: {model}, and ours {ours}"));
        }
    };
    let keys = |mxf: &Mxf| Vec::from_iter(mxf.packets.iter().map(|it| it.key.as_str())).join(" ");
    compare("the packets".into(), keys(model), keys(ours));
    for (at, (theirs, own)) in model.sets.iter().zip(&ours.sets).enumerate() {
        for label in BTreeSet::from_iter(theirs.items.keys().chain(own.items.keys())) {
            compare(
                format!("set {at}, item {label}"),
                shown(model, theirs, label),
                shown(ours, own, label),
            );
        }
    }
    for (at, (theirs, own)) in packs(model).into_iter().zip(packs(ours)).enumerate() {
        // Between the grid and the index's size are offsets, which the header's size shifts.
        for field in [0..8, 40..64, 64..80] {
            let [theirs, own] = [theirs, own].map(|pack| hex(&pack.value[field.clone()]));
            compare(format!("partition {at}"), theirs, own);
        }
        compare(format!("partition {at}"), sorted(&theirs.value[80..]), sorted(&own.value[80..]));
    }
    // The XML is written anew for its reel.
    let is_text = !model.sets_of(0x64).is_empty();
    let essence = |mxf: &Mxf| {
        let values = mxf.essence().into_iter().filter(|_| !is_text).map(|it| it.value.clone());
        (Vec::from_iter(values), format!("{:?}", mxf.resources()))
    };
    compare(
        "the same essence".into(),
        "true".into(),
        (essence(model) == essence(ours)).to_string(),
    );
    differences
}

fn packs(mxf: &Mxf) -> Vec<&Packet> {
    let kinds = ["02", "03", "04"].map(|kind| format!("020501010d01020101{kind}"));
    mxf.packets.iter().filter(|it| kinds.iter().any(|kind| it.key.starts_with(kind))).collect()
}

/// A batch of labels, whose order means nothing.
fn sorted(batch: &[u8]) -> String {
    format!("{:?}", BTreeSet::from_iter(batch.rchunks(16).map(hex)))
}

/// An item's value, in which a reference is the position of its set.
fn shown(mxf: &Mxf, set: &Set, label: &str) -> String {
    let Some((&tag, _)) = set.tags.iter().find(|(_, own)| *own == label) else {
        return "absent".into();
    };
    let value = set.labelled(label);
    let position = |id: &[u8]| mxf.sets.iter().position(|set| set.tagged(0x3c0a) == id);
    let mut references = Vec::from_iter(value.rchunks(16).filter_map(position));
    if tag == 0x1901 {
        references.sort_unstable();
    }
    match tag {
        _ if OWN_TAGS.contains(&tag) || OWN_LABELS.contains(&label) => "its own".into(),
        _ if UMID_TAGS.contains(&tag) => {
            let package = mxf.sets.iter().position(|set| set.tagged(0x4401) == value);
            format!("{} of the set {package:?}", hex(&value[..16]))
        }
        _ if !references.is_empty() => format!("the sets {references:?}"),
        0x3b0a => sorted(value),
        _ => hex(value),
    }
}
