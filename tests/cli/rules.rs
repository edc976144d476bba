//! Every rule in the catalogue is triggered, and gives the exit code that it should.

use std::collections::BTreeSet;
use std::fs;

use xtask::zip::DEFLATE;

use crate::film::sound_files::float_mix;
use crate::film::versions::{on_the_sample, with_aux_data};
use crate::film::{FIFTH, Frames, MASTER, Wave};
use crate::images::SUPERBLOCK;
use crate::kdms::with_kdm;
use crate::pki::{House, Kdm, base64};
#[cfg(unix)]
use crate::refusals::as_ordinary_user;
#[cfg(unix)]
use crate::resuming::{cut_short, interrupt};
use crate::support::*;

pub type Trigger = (&'static str, i32, fn(&Desk) -> Run);

const SOUND_ENTRY: &str = "reel1_sound.mxf</Path>";

fn verify(desk: &Desk) -> Run {
    desk.run("verify dcp")
}

fn set(desk: &Desk) -> &Desk {
    desk.ok(&format!("pack dcp --out set {CHUNKED}"));
    desk.remove(&["set/*/SHA1SUMS"])
}

fn second_offset(desk: &Desk, shift: i64) -> Run {
    let length = set(desk).path("set/VOL01/reel1_picture.mxf.001").metadata().unwrap().len() as i64;
    desk.edit_set(&format!("<Offset>{length}<"), &format!("<Offset>{}<", length + shift))
        .run("verify set")
}

fn moved(desk: &Desk, path: &str) -> Run {
    verify(desk.move_sound(path).edit(MAP, "reel1_sound.mxf", path))
}

fn without_line<'a>(desk: &'a Desk, file: &str, containing: &str) -> &'a Desk {
    let text = desk.read(file);
    let line = text.lines().find(|line| line.contains(containing)).unwrap();
    desk.edit(file, line, &" ".repeat(line.len()))
}

/// Overwrites bytes of the picture file, `skip` bytes after the `nth` place that has `marker`.
fn patched(desk: &Desk, marker: &[u8], nth: usize, skip: usize, new: &[u8]) -> Run {
    let mut bytes = fs::read(desk.path(PICTURE)).unwrap();
    let at =
        (0..bytes.len()).filter(|&at| bytes[at..].starts_with(marker)).nth(nth).unwrap() + skip;
    bytes[at..at + new.len()].copy_from_slice(new);
    desk.write(PICTURE, bytes).run(&format!("inspect --deep {PICTURE}"))
}

const PACK: &[u8] = b"\x06\x0e\x2b\x34\x02\x05\x01\x01\x0d\x01\x02\x01\x01";
const SET: &[u8] = b"\x0d\x01\x01\x01\x01\x01\x36\x00";
const CONTAINER: &[u8] = b"\x30\x04\x00\x10";
const FRAME: &[u8] = b"\x06\x0e\x2b\x34\x01\x02\x01\x01";
/// Packs come in the order header, primer, body, footer, random index.
const FOOTER: usize = 3;

#[rustfmt::skip]
const DOCUMENTS_AND_VOLUMES: &[Trigger] = &[
    ("xml-malformed", 1, |d| verify(d.edit(MAP, "</Asset>", ""))),
    ("xml-doctype", 1, |d| verify(d.edit(MAP, "<AssetMap", "<!DOCTYPE a [<!ENTITY b 'c'>]><AssetMap"))),
    ("xml-encoding", 0, |d| verify(d.edit(MAP, "UTF-8", "ISO-8859-1"))),
    ("xml-repaired", 0, |d| verify(d.edit(MAP, "<?xml", " <?xml"))),
    ("schema-invalid", 1, |d| verify(d.edit(MAP, "<VolumeIndex>1", "<VolumeIndex>0"))),
    ("schema-departure", 0, |d| verify(d.edit(MAP, "2024-01-02T", "yesterday"))),
    ("namespace-unexpected", 0, |d| verify(d.edit(MAP, "2007", "2700"))),
    ("document-unreadable", 1, |d| verify(d.made_with(&interop(), |d| d.append("dcp/subs1/subtitles.xml", "<\n").remove_elements(CPL, "Hash")))),
    ("limit-exceeded", 1, |d| verify(d.edit(MAP, "<VolumeCount>1", "<VolumeCount>10000"))),
    ("map-missing", 1, |d| verify(d.remove(&[MAP]))),
    ("map-name", 0, |d| verify(d.rename("dcp/VOLINDEX.xml", "dcp/VOLINDEX"))),
    ("map-repeated", 0, |d| verify(d.copy(MAP, "dcp/ASSETMAP"))),
    ("map-conflict", 1, |d| verify(d.copy(MAP, "dcp/ASSETMAP").edit(MAP, "cpl.xml", "old.xml"))),
    ("map-mismatch", 1, |d| set(d).edit("set/VOL02/ASSETMAP.xml", "Sample", "Simple").run("verify set")),
    ("set-mixed", 1, |d| { set(d).ok("pack dcp --out other --volume 2400kB"); d.run("verify set/VOL01 other/VOL02") }),
    ("volume-missing", 4, |d| set(d).run("verify set/VOL01")),
    ("volume-duplicate", 1, |d| set(d).copy_into(&["set/VOL01/VOLINDEX.xml"], "set/VOL02").run("verify set")),
    ("volume-index-missing", 1, |d| set(d).remove(&["set/VOL02/VOLINDEX.xml"]).run("verify set")),
    ("volume-index-range", 1, |d| verify(d.edit("dcp/VOLINDEX.xml", ">1<", ">2<"))),
    ("volume-unused", 4, |d| verify(d.edit(MAP, "<VolumeCount>1", "<VolumeCount>2"))),
    ("standard-mismatch", 0, |d| verify(d.edit(MAP, "www.smpte-ra.org/schemas/429-9/2007/AM", "www.digicine.com/PROTO-ASDCP-AM-20040311#"))),
];

#[rustfmt::skip]
const FILES_AND_ASSETS: &[Trigger] = &[
    ("path-empty", 1, |d| verify(d.edit(MAP, "cpl.xml", " "))),
    ("path-escapes", 1, |d| verify(d.edit(MAP, "cpl.xml", "../dcp/cpl.xml"))),
    ("path-scheme", 1, |d| verify(d.edit(MAP, "cpl.xml", "smb://server/cpl.xml"))),
    ("path-form", 0, |d| verify(d.edit(MAP, "cpl.xml", "/cpl.xml"))),
    ("path-spelling", 0, |d| verify(d.edit(MAP, "cpl.xml", "CPL.xml"))),
    ("path-shared", 1, |d| verify(d.edit(MAP, "reel2_sound", "reel1_sound"))),
    ("file-missing", 1, |d| verify(d.remove(&["dcp/pkl.xml"]))),
    ("file-special", 1, |d| verify(d.remove(&[CPL]).mkdirs(&[CPL]))),
    ("file-stray", 0, |d| verify(d.write("dcp/notes.txt", ""))),
    ("pkl-missing", 1, |d| verify(without_line(d, MAP, "pkl.xml"))),
    ("pkl-flag", 0, |d| verify(d.edit(MAP, "</Id><ChunkList>", "</Id><PackingList>true</PackingList><ChunkList>"))),
    ("pkl-type", 0, |d| verify(d.edit("dcp/pkl.xml", "text/xml", "text/cpl"))),
    ("asset-unmapped", 1, |d| verify(without_line(d, MAP, SOUND_ENTRY))),
    ("asset-unlisted", 1, |d| verify(without_line(d, "dcp/pkl.xml", "cpl.xml"))),
    ("asset-repeated", 0, |d| verify(d.replace(MAP, ".*cpl.xml.*\n", "$0$0"))),
    ("id-conflict", 1, |d| verify(d.edit(MAP, &id("reel2_sound.mxf"), &id("reel1_sound.mxf")))),
    ("id-mismatch", 1, |d| verify(d.edit(MAP, &id("pkl.xml"), &id("other")))),
    ("track-id-mismatch", 1, |d| d.copy("dcp/reel2_sound.mxf", "dcp/reel1_sound.mxf").run("verify --quick dcp")),
    ("size-mismatch", 1, |d| verify(d.append("dcp/reel1_sound.mxf", "\n"))),
    ("length-mismatch", 1, |d| verify(d.edit(MAP, ">1800000<", ">1800001<"))),
    ("cut-at-4gib", 1, |d| {
        Package::of_sizes(&d.path("big"), "Big", &[5_000_000_000]).unwrap();
        fs::File::create(d.path("big/track0.mxf")).unwrap().set_len(u32::MAX.into()).unwrap();
        d.run("verify big").says("cut-at-4gib", &["FAT32"])
    }),
    ("chunk-gap", 1, |d| second_offset(d, 2)),
    ("chunk-overlap", 1, |d| second_offset(d, -1)),
    ("chunk-offset", 0, |d| second_offset(d, 1)),
    ("hash-mismatch", 1, |d| verify(d.damage(PICTURE))),
    ("checksum-mismatch", 1, |d| verify(d.write("dcp/SHA1SUMS", format!("{:040}  pkl.xml\n", 0)))),
    ("hash-absent", 0, |d| verify(d.replace("dcp/pkl.xml", "<Hash>.*</Hash>", "<Hash>                            </Hash>"))),
    ("not-checked", 0, |d| set(d).run("verify --partial set/VOL03")),
    ("hashes-skipped", 0, |d| d.run("verify --quick dcp")),
    ("left-behind", 0, |d| d.write("dcp/notes.txt", "").run("pack dcp --out out")),
    ("kdm-apart", 0, |d| verify(d.write("dcp/key.xml", KDM))),
    ("file-renamed", 1, |d| verify(d.rename(CPL, "dcp/other.xml"))),
    ("line-ends-changed", 1, |d| verify(d.change_line_ends(&[CPL], b"\r\n"))),
    ("archive-damaged", 1, |d| d.zipped(DEFLATE).shorten("film.zip", 9).run("verify film.zip")),
    ("archive-unsupported", 1, |d| d.write("film.rar", "Rar!\x1a\x07\0").run("verify film.rar")),
    ("dcp-in-archive", 0, |d| d.zipped(DEFLATE).run("verify --strict film.zip")),
    ("track-end-unread", 0, |d| d.zipped(DEFLATE).run("plan film.zip")),
    ("dcp-misplaced", 0, |d| d.mkdirs(&["drive/films"]).move_into(&["dcp"], "drive/films").run("verify drive")),
];

#[rustfmt::skip]
const COMPOSITIONS: &[Trigger] = &[
    ("cpl-malformed", 1, |d| verify(d.with_cpl(&[("</Reel>", "")]))),
    ("cpl-schema", 0, |d| verify(d.with_cpl(&[("<RatingList/>\n", "")]))),
    ("cpl-none", 0, |d| d.run("master dcp/reel1_sound.mxf --out out")),
    ("cpl-asset-unlisted", 1, |d| verify(without_line(d, "dcp/pkl.xml", "reel1_sound"))),
    ("cpl-hash-mismatch", 1, |d| verify(d.with_cpl(&[(&id("reel2_sound.mxf"), &id("reel1_sound.mxf"))]))),
    ("cpl-track-mismatch", 1, |d| verify(d.with_cpl(&[("Duration>24", "Duration>25")]))),
    ("cpl-external", 0, |d| verify(d.with_cpl(&[(&id("reel2_sound.mxf"), &id("other"))]))),
    ("ov-incomplete", 0, |d| verify(d.with_cpl(&[(">Sample<", ">Film_OV<"), (&id("reel2_sound.mxf"), &id("other"))]))),
    ("cpl-standard-mismatch", 0, |d| verify(d.with_cpl(&[("www.smpte-ra.org/schemas/429-7/2006/CPL", "www.digicine.com/PROTO-ASDCP-CPL-20040511#")]))),
    ("reel-picture-missing", 0, |d| verify(d.with_cpl(&[("<MainPicture>.*\n", "")]))),
    ("reel-sound-missing", 0, |d| verify(d.with_cpl(&[(&format!(".*{}.*\n", id("reel2_sound.mxf")), "")]))),
    ("reel-track-repeated", 0, |d| verify(d.with_cpl(&[("<MainSound>.*\n", "$0$0")]))),
    ("reel-lengths-differ", 0, |d| verify(d.with_cpl(&[("(<MainSound>.*)<Hash>", "$1<Duration>3</Duration><Hash>")]))),
    ("subtitle-id-mismatch", 0, |d| verify(d.made_with(&interop(), |d| d.remove_lines("dcp/subs1/subtitles.xml", "SubtitleID").remove_elements(CPL, "Hash")))),
    ("subtitle-resource-missing", 1, |d| verify(d.made_with(&interop(), |d| d.replace("dcp/subs1/subtitles.xml", "2.png", "3.png")))),
    ("pkl-unsigned", 0, |d| verify(d.remade(&encrypted()))),
    ("cpl-unsigned", 0, |d| verify(d.remade(&encrypted()))),
    ("imf-package", 0, |d| verify(d.with_cpl(&[("429-7/2006/CPL", "2067-3/2013")]))),
];

#[rustfmt::skip]
const PROFILES_AND_PLANS: &[Trigger] = &[
    ("path-characters", 0, |d| moved(d, "a+b.mxf")),
    ("path-length", 0, |d| moved(d, &"a".repeat(129))),
    ("path-depth", 0, |d| moved(d, &format!("{}a.mxf", "a/".repeat(10)))),
    ("path-style", 0, |d| d.run("verify dcp --profile annex-a-2007")),
    ("profile-chunked", 1, |d| set(d).run("verify set --profile annex-a")),
    ("profile-spanned", 1, |d| set(d).run("verify set --profile basic-v2")),
    ("profile-chunk-size", 1, |d| d.write("p.toml", "version = 1\nchunks.max_file_size = 1799999").run("verify dcp --profile p.toml")),
    ("asset-too-large", 1, |d| d.run("plan dcp --volume 1200kB")),
    ("no-room", 1, |d| d.run("plan dcp --volume 1x2400kB")),
    ("standards-mixed", 1, |d| { d.sample("other", &interop()); d.run("plan dcp other") }),
    ("subtitle-conflict", 1, |d| {
        // Two subtitle files use one font, but under different names.
        let font = d.sample("a", &interop()).id("subs1/font.ttf").to_string();
        let own = d.sample("b", &Sample { title: "Other".into(), ..interop() }).id("subs1/font.ttf").to_string();
        d.copy_into(&["a/subs1/font.ttf"], "b/subs1").copy_into(&["a/subs2/font.ttf"], "b/subs2");
        let size = d.bytes("a/subs1/font.ttf").len();
        d.replace("b/pkl.xml", "<Hash>.*</Hash><Size>[0-9]*</Size><Type>application/ttf", &format!("<Size>{size}</Size><Type>application/ttf"));
        d.remove_elements("b/ASSETMAP", "Length");
        d.edit("b/pkl.xml", &own, &font).edit("b/ASSETMAP", &own, &font).run("plan a b")
    }),
    ("renamed", 0, |d| { moved(d, "a+b.mxf"); d.run("plan dcp") }),
    ("name-kept", 0, |d| { moved(d, "a+b.mxf"); d.remove(&[MAP]).run("master dcp --in-place") }),
    ("spanned-set", 0, |d| d.run("plan dcp --volume 2400kB")),
    ("standalone-possible", 0, |d| { d.sample("other", &Sample::new("Other", &[2_400_000])); d.run("plan dcp other --volume 3600kB") }),
    ("parts-possible", 0, |d| d.run("plan dcp --volume 2400kB")),
    ("in-parts", 0, |d| d.run("plan dcp --volume 2400kB --parts")),
    ("recut", 0, |d| d.one_reel().run("plan dcp --volume 4MB --parts --recut")),
    ("reel-uncuttable", 1, |d| d.remade(&encrypted()).run("plan dcp --volume 1200kB --parts --recut")),
    ("shared-file-last", 0, |d| d.with_cpl(&[("<Hash>[^<]*</Hash>", ""), (&id("reel2_sound.mxf"), &id("reel1_sound.mxf"))]).run("plan dcp --volume 2040kB --parts")),
    ("signer-needed", 2, |d| d.remade(&encrypted()).run("pack dcp --out set --volume 2400kB --parts")),
    ("vf-apart", 0, |d| { d.sample("vf", &Sample { original: Some("Sample".into()), ..Sample::new("VF", &[54_000]) }); d.run("plan dcp vf --standalone --volume 3120kB") }),
    ("drive-unexpected", 0, |d| d.run("plan dcp --volume 3TB:isdcf")),
    ("source-changed", 1, |d| { d.ok("plan dcp --save p.json"); d.sample("dcp", &Sample::new("Sample", &[54_000])); d.run("pack --plan p.json --out single") }),
];

#[rustfmt::skip]
const TRACK_FILES: &[Trigger] = &[
    ("mxf-unreadable", 1, |d| patched(d, PACK, 0, 52, &[0x7f])),
    ("not-a-track-file", 1, |d| patched(d, PACK, 0, 96, &[1, 1])),
    ("mxf-op-atom", 1, |d| patched(d, PACK, 0, 96, &[1, 1])),
    ("mxf-packages", 0, |d| patched(d, SET, 0, 6, &[0x7f])),
    ("mxf-container", 0, |d| patched(d, CONTAINER, 0, 16, &[1])),
    ("mxf-wrapping", 1, |d| patched(d, CONTAINER, 0, 18, &[2])),
    ("mxf-essence-tracks", 1, |d| patched(d, FRAME, 2, 12, &[0x16])),
    ("mxf-system-item", 0, |d| patched(d, FRAME, 0, 4, b"\x02\x05\x01\x01\x0d\x01\x03\x01\x04")),
    ("mxf-partitions", 0, |d| patched(d, PACK, 0, 83, &[1])),
    ("mxf-random-index", 0, |d| patched(d, PACK, 4, 13, &[0x7f])),
    ("mxf-index", 0, |d| patched(d, b"\x3f\x0d\x00\x08", 0, 11, &[3])),
    ("mxf-kag", 0, |d| patched(d, PACK, 0, 26, &[2, 0])),
    ("mxf-edit-rate", 0, |d| patched(d, b"\x3f\x0b\x00\x08", 0, 7, &[25])),
    ("mxf-labels", 0, |d| patched(d, PACK, FOOTER, 96, &[1, 1])),
    ("mxf-header-open", 0, |d| patched(d, PACK, 0, 14, &[1])),
    ("mxf-header-copy", 0, |d| patched(d, PACK, FOOTER, 59, &[1])),
    ("mxf-timecode", 0, |d| patched(d, b"\x0d\x01\x01\x01\x01\x01\x14\x00", 0, 6, &[0x11])),
    ("mxf-umid", 0, |d| patched(d, b"\x44\x01\x00\x20", 1, 14, &[0x0d])),
    ("mxf-descriptive", 0, |d| { d.sample("dcp", &encrypted()); patched(d, b"\x3b\x0b\x00\x18", 0, 7, &[0]) }),
];

#[rustfmt::skip]
const MASTERING_AND_TARGETS: &[Trigger] = &[
    ("file-unknown", 0, |d| d.write("dcp/notes.txt", "x").run("master dcp --out out")),
    ("cpl-asset-missing", 1, |d| d.run("master dcp/cpl.xml --out out")),
    ("pkl-stale", 0, |d| d.edit("dcp/cpl.xml", ">Sample<", ">Simple<").run("master dcp --out out")),
    ("path-not-found", 3, |d| d.run("verify absent")),
    ("target-unusable", 3, |d| d.write("file", "").run("pack dcp --out file")),
    ("file-in-the-way", 3, |d| d.write("notes", "mine").run("plan dcp --save notes")),
    ("target-occupied", 3, |d| d.copy("dcp", "copy").run("pack dcp --out copy")),
    ("target-full", 3, |d| {
        // Volume 2 promises 900 TB, which must be seen when volume 1 is taken.
        Package::of_sizes(&d.path("big"), "Big", &[900_000_000_000_000]).unwrap();
        d.edit("big/ASSETMAP.xml", "Count>1", "Count>2").edit("big/ASSETMAP.xml", "mxf</Path><VolumeIndex>1", "mxf</Path><VolumeIndex>2");
        d.run("ingest big --out out")
    }),
    ("readback-mismatch", 3, |d| {
        set(d).run("ingest set/VOL03 --out out");
        d.damage(&format!("out/.dcpspan/{}.asset", id("reel2_picture.mxf"))).run("ingest set/VOL01 set/VOL02 --out out")
    }),
    ("usage", 2, |d| d.run("pack dcp")),
    ("profile-invalid", 2, |d| d.run("plan dcp --profile annex-b")),
    ("plan-invalid", 2, |d| { d.ok("plan dcp --save p.json"); d.edit("p.json", "\"offset\": 0", "\"offset\": 1").run("pack --plan p.json --out single") }),
];

fn verify_with_kdm(desk: &Desk, kdm: &str) -> Run {
    with_kdm(desk, kdm).run("verify dcp --kdm kdm.xml")
}

#[rustfmt::skip]
const SIGNATURES_AND_KDMS: &[Trigger] = &[
    ("signature-invalid", 1, |d| verify(d.with_cpl(&[("</ReelList>", "</ReelList><Signature/>")]))),
    ("signature-departure", 0, |d| verify(d.with_cpl(&[("</ReelList>", "</ReelList><Signer/>")]))),
    ("signature-unchecked", 0, |d| verify(d.with_cpl(&[("429-7/2006/CPL", "2067-3/2013"), ("</ReelList>", "</ReelList><Signature/>")]))),
    ("certificate-departure", 0, |d| verify(House::with(|it| it[0].key = 4).delivers(d, &Sample::small()))),
    ("certificate-date", 0, |d| verify(House::valid(["250101", "491231"]).delivers(d, &Sample::small()))),
    ("certificate-expired", 0, |d| verify(House::valid(["200101", "250101"]).delivers(d, &Sample::small()))),
    ("signer-untrusted", 1, |d| d.write("root.pem", House::new().pem(&[2])).run("verify dcp --trust root.pem")),
    ("signer-invalid", 2, |d| d.run("signer show dcp")),
    ("key-in-delivery", 2, |d| House::new().export(d, "out/s").run("pack dcp --out out --sign out/s")),
    ("not-signed", 0, |d| House::new().export(d, "s").run("pack dcp --out out --sign s")),
    ("kdm-missing", 1, |d| verify_with_kdm(d, &Kdm::closed().text())),
    ("kdm-unusable", 0, |d| d.write("kdm.xml", KDM).run("inspect kdm.xml")),
    ("kdm-authenticator", 0, |d| verify_with_kdm(d, &Kdm { authenticator: Some(base64(&[1; 20])), ..Kdm::new() }.text())),
    ("kdm-beyond-signer", 0, |d| verify_with_kdm(d, &Kdm { window: ["2024-01-01T00:00:00Z", "2050-01-01T00:00:00Z"], ..Kdm::new() }.text())),
    ("kdm-unmatched", 0, |d| d.write("kdm.xml", KDM).run("verify dcp --kdm kdm.xml")),
    ("kdm-unreadable", 1, |d| d.run("verify dcp --kdm dcp/cpl.xml")),
];

#[rustfmt::skip]
const FILMS: &[Trigger] = &[
    ("frame-sequence", 1, |d| d.film(24).remove(&["frames/*5.j2c"]).master("")),
    ("frame-damaged", 1, |d| d.film(24).write(FIFTH, "").master("")),
    ("frame-not-cinema", 1, |d| d.film(24).patch(FIFTH, 7, &[0]).master("")),
    ("frame-differs", 1, |d| d.film(24).write(FIFTH, Frames::FLAT_4K.frame(0)).master("")),
    ("frame-quantization", 1, |d| d.film(24).patch(FIFTH, 77, &[0]).master("")),
    ("frame-too-large", 1, |d| d.film(24).write(FIFTH, Frames::FLAT.frame_of_size(1_400_000)).master("")),
    ("eyes-doubtful", 0, |d| d.film(24).master("--right frames")),
    ("film-format", 1, |d| d.film(12).master("")),
    ("sound-unreadable", 1, |d| d.film(24).write("mix.wav", "").master("")),
    ("sound-format", 1, |d| d.film(24).wave("mix.wav", Wave { rate: 44_100, ..Wave::new(2, 24) }).master("")),
    ("sound-length", 1, |d| d.film(24).wave("mix.wav", Wave::new(2, 48)).master("")),
    ("sound-channels", 1, |d| d.film(24).master("--sound mix.wav")),
    ("sound-routing", 0, |d| d.film(24).wave("mix.wav", Wave::new(8, 24)).master("")),
    ("sound-fitted", 0, |d| d.film(24).wave("mix.wav", Wave::new(2, 25)).master("")),
    ("sound-few-channels", 0, |d| d.film(24).master("")),
    ("sound-rounded", 0, |d| d.film(24).write("mix.wav", float_mix(0.5)).master("")),
    ("sound-over-full-scale", 1, |d| d.film(24).write("mix.wav", float_mix(1.5)).master("")),
    ("stem-left-out", 0, |d| d.film(24).mkdirs(&["stems/old"]).move_into(&["mix.wav"], "stems").run(&format!("{} --out out", MASTER.replace("mix.wav", "stems")))),
    ("subtitle-at-cut", 0, |d| d.film(96).subtitles(&[("00:00:00:00", "00:00:04:00", "<Text>a</Text>")]).master("--subtitle text.xml --reel-length 2s")),
    ("subtitle-invalid", 1, |d| d.film(24).master("--subtitle dcp/cpl.xml")),
    ("subtitle-adjusted", 0, |d| d.film(24).subtitles(&[("00:00:00:00", "00:00:02:00", "<Text/>")]).master("--subtitle text.xml")),
    ("credits-unmarked", 0, |d| d.film(24).run(&format!("{} --out out", MASTER.replace("short", "feature")))),
    ("bv21-departure", 0, |d| d.film(24).frames("frames", Frames { width: 1920, ..Frames::FLAT }, 24).master("")),
    ("bv21-advice", 0, |d| d.film(24).subtitles(&[("00:00:00:00", "00:00:01:00", "<Text>a</Text>")]).master("--subtitle text.xml")),
    ("ov-unusable", 1, |d| d.remade(&encrypted()).film(48).run("master --ov dcp --sound mix.wav --title Film --out out")),
    ("ov-picture-kept", 0, |d| { d.film(24).masters(""); d.run(&format!("{MASTER} --ov out --out vf")) }),
    ("ov-track-dropped", 0, |d| with_aux_data(d).run(&on_the_sample("--sound dub.wav"))),
];

#[rustfmt::skip]
const IMAGES_AND_DISKS: &[Trigger] = &[
    ("drive-damaged", 1, |d| d.with_image().shorten("a.img", 1).run("verify a.img")),
    ("drive-unreadable", 1, |d| d.write("a.img", "no").run("verify a.img")),
    ("file-system-unclean", 0, |d| d.with_image().patch("a.img", SUPERBLOCK + 58, &[0]).run("verify a.img")),
    ("image-sectors", 0, |d| d.run("pack dcp --image a.img")),
];

/// These need the links, modes, limits, locks, signals or letter case of Unix.
#[cfg(unix)]
#[rustfmt::skip]
const ON_UNIX: &[Trigger] = &[
    ("path-collision", 0, |d| moved(d, "REEL2_sound.mxf")),
    ("volume-unfinished", 1, |d| { cut_short(d, "pack dcp --out single"); d.run("verify single") }),
    ("link-outside", 0, |d| verify(d.sh("mv dcp/cpl.xml .; ln -s ../cpl.xml dcp"))),
    ("file-permissions", 0, |d| verify(d.chmod(CPL, 0o600))),
    ("path-ambiguous", 1, |d| verify(d.copy(CPL, "dcp/Cpl.xml").edit(MAP, "cpl.xml", "CPL.xml"))),
    ("key-exposed", 0, |d| House::new().export(d, "s").chmod("s/*", 0o644).run("signer show s")),
    ("io-error", 3, |d| cut_short(d, "pack dcp --out single")),
    ("target-unwritable", 3, |d| as_ordinary_user(d.sh("mkdir -m 555 closed"), "pack dcp --to closed")),
    ("drive-missing", 3, |d| {
        // The journal is made to say that both folders were mount points.
        let line = "pack dcp --mirror --to a --to b";
        cut_short(d.mkdirs(&["a", "b"]), line);
        d.edit("a/.dcpspan/journal", "\"on_drives\":[]", "\"on_drives\":[1,1]").remove(&["b"]).mkdirs(&["b"]).run(line)
    }),
    ("target-busy", 3, |d| { let held = fs::File::open(d.mkdirs(&["out"]).path("out")).unwrap(); held.lock().unwrap(); d.run("pack dcp --out out") }),
    ("resume-mismatch", 3, |d| { cut_short(d, "pack dcp --out single"); d.run("pack dcp --out single --issuer Else") }),
    ("volume-failed", 3, |d| cut_short(d, "pack dcp --out single")),
    ("cache-not-bypassed", 0, |d| {
        let in_memory = tempfile::tempdir_in("/dev/shm").or_else(|_| tempfile::tempdir()).unwrap();
        d.run(&format!("pack dcp --out {}", in_memory.path().display()))
    }),
    ("interrupted", 130, interrupt),
    #[cfg(target_os = "linux")]
    ("erase-refused", 3, |d| d.write("a.img", "").run("pack dcp --erase a.img --yes")),
];

const ALL: &[&[Trigger]] = &[
    #[cfg(unix)]
    ON_UNIX,
    IMAGES_AND_DISKS,
    FILMS,
    SIGNATURES_AND_KDMS,
    DOCUMENTS_AND_VOLUMES,
    FILES_AND_ASSETS,
    COMPOSITIONS,
    PROFILES_AND_PLANS,
    TRACK_FILES,
    MASTERING_AND_TARGETS,
    crate::inside::composition::TRIGGERS,
    crate::inside::picture::TRIGGERS,
    crate::inside::sound::TRIGGERS,
    crate::inside::subtitles::TRIGGERS,
];

/// Only a mount can cause these, so they are triggered over the fault layer.
const OF_MOUNTS: [&str; 3] = ["file-system-damaged", "fsck-advised", "room-unknown"];

/// Likewise for a disk.
const OF_DISKS: [&str; 5] =
    ["sector-mismatch", "erase-unconfirmed", "drive-changed", "drive-unused", "replug-advised"];

#[test]
fn each_rule_is_triggered() {
    let fails = |(rule, code, trigger): &&Trigger| {
        std::panic::catch_unwind(|| trigger(&Desk::new()).has(rule).exits(*code)).is_err()
    };
    assert_eq!(Vec::from_iter(ALL.concat().iter().filter(fails).map(|(rule, ..)| *rule)), [""; 0]);
}

#[test]
fn no_rule_lacks_a_trigger_and_the_page_is_current() {
    let desk = Desk::empty();
    let catalogue = desk.ok("rules").json["rules"].clone();
    let names: BTreeSet<&str> =
        catalogue.as_array().unwrap().iter().map(|rule| rule["name"].as_str().unwrap()).collect();

    let mut triggered: BTreeSet<&str> = ALL.concat().iter().map(|(rule, ..)| *rule).collect();
    for (rules, file) in [(&OF_MOUNTS[..], "mounts.rs"), (&OF_DISKS, "erasing.rs")] {
        let tests = fs::read_to_string(project().join("src/fault_tests").join(file)).unwrap();
        triggered.extend(rules.iter().filter(|rule| tests.contains(**rule)));
    }
    assert!(triggered.is_subset(&names));
    #[cfg(target_os = "linux")]
    assert_eq!(triggered, names);
    assert!(
        desk.text("rules").0 == fs::read_to_string(project().join("docs/rules.md")).unwrap(),
        "run `dcpspan rules > docs/rules.md`"
    );
}

#[test]
fn a_departure_from_429_3_does_not_stop_a_pack() {
    let desk = Desk::empty();
    let mut package = desk.sample("dcp", &Sample { original: None, ..Sample::small() });
    patched(&desk, PACK, 0, 26, &[2, 0]);
    desk.remove_elements(CPL, "Hash");
    package.relist("cpl.xml").unwrap();
    package.relist("reel1_picture.mxf").unwrap();
    assert_eq!(desk.ok("pack dcp --out single").rules("warning"), ["mxf-kag"]);
}

#[test]
fn no_remedy_advises_getting_rid_of_anything() {
    for rule in Desk::empty().ok("rules").json["rules"].as_array().unwrap() {
        let remedy = rule["remedy"].as_str().unwrap().to_lowercase();
        for word in ["remove", "delete", "empty", "erase", "leave the other", "leave it out"] {
            assert!(!remedy.contains(word), "{rule}");
        }
    }
}
