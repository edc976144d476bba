//! DCPs as people really send them give the same result as a clean one.

use crate::support::*;

/// The warning that says what was repaired, if anything had to be, and the change.
type Case<'a> = (&'a str, &'a dyn Fn(&Desk));

/// An empty `warning` asks for none at all.
#[track_caller]
fn assert_warns(run: &Run, warning: &str) {
    let warnings = run.rules("warning");
    assert!(
        if warning.is_empty() { warnings.is_empty() } else { warnings.contains(&warning) },
        "{run:?}"
    );
}

fn check(sample: &Sample, cases: &[Case]) {
    let hashes = |desk: &Desk, folder| {
        Vec::from_iter(desk.assets(folder).into_values().collect::<std::collections::BTreeSet<_>>())
    };
    let clean = Desk::with(sample);
    for (at, (warning, change)) in cases.iter().enumerate() {
        println!("case {at}: {warning}");
        let desk = Desk::with(sample);
        change(&desk);
        assert_warns(&desk.ok("verify dcp"), warning);
        desk.ok("pack dcp --out single");
        desk.ok("verify --strict single");
        assert_eq!(hashes(&desk, "single"), hashes(&clean, "dcp"));
    }
}

fn rewrite(change: impl Fn(String) -> Vec<u8>) -> impl Fn(&Desk) {
    move |desk| {
        desk.write(MAP, change(desk.read(MAP).replace("Sample issuer", "Amélie")));
    }
}

fn all(old: &str, new: &str) -> impl Fn(&Desk) {
    move |desk| {
        desk.edit(MAP, old, old).write(MAP, desk.read(MAP).replace(old, new));
    }
}

fn named(on_disk: &str, in_map: &str) -> impl Fn(&Desk) {
    move |desk| {
        desk.move_sound(on_disk).edit(MAP, "reel1_sound.mxf", in_map);
    }
}

#[test]
fn encodings() {
    let utf16 = |text: String, bytes: fn(u16) -> [u8; 2]| {
        text.replace("UTF-8", "UTF-16").encode_utf16().flat_map(bytes).collect::<Vec<u8>>()
    };
    let latin1 = |text: String| text.chars().map(|c| c as u8).collect();
    check(
        &Sample::small(),
        &[
            ("", &rewrite(|text| format!("\u{feff}{text}").into())),
            ("", &rewrite(|text| text.replace('\n', "\r\n").into())),
            ("xml-encoding", &rewrite(|text| utf16(format!("\u{feff}{text}"), u16::to_le_bytes))),
            ("xml-encoding", &rewrite(|text| utf16(text, u16::to_be_bytes))),
            ("xml-encoding", &rewrite(|text| latin1(text.replace("UTF-8", "ISO-8859-1")))),
            ("xml-encoding", &rewrite(|text| latin1(text.replace("UTF-8", "windows-1252")))),
            ("xml-encoding", &rewrite(latin1)),
            ("xml-encoding", &rewrite(|text| text.replace("UTF-8", "UTF-16").into())),
            ("xml-repaired", &rewrite(|text| format!("\n  {text}").into())),
            ("xml-repaired", &rewrite(|text| format!("{text}\0\0\0").into())),
        ],
    );
}

#[test]
fn xml_spellings() {
    let prefixed = |text: String| {
        text.replace('<', "<am:")
            .replace("<am:/", "</am:")
            .replace("<am:?", "<?")
            .replace("xmlns", "xmlns:am")
            .into()
    };
    let upper_case = |text: String| {
        text.split("urn:uuid:")
            .enumerate()
            .map(
                |(at, part)| {
                    if at == 0 { part.into() } else { part[..36].to_uppercase() + &part[36..] }
                },
            )
            .collect::<Vec<String>>()
            .join("urn:uuid:")
            .into()
    };
    check(
        &Sample::small(),
        &[
            ("", &rewrite(prefixed)),
            ("", &rewrite(upper_case)),
            ("", &all("<Path>", "<!-- <Path> --><Path>\n  ")),
            ("", &all("cpl.xml", "<![CDATA[cpl]]>.xml")),
            ("", &all("</Length>", " </Length>")),
            ("", &all("05+00:00", "05")),
            ("", &all("05+00:00", "05.123Z")),
            ("", &all(">true<", ">1<")),
            ("", &all("<VolumeIndex>1</VolumeIndex><Offset>0</Offset>", "")),
            ("", &all("<Length>1800000</Length>", "")),
            ("schema-departure", &all("Sample issuer", "")),
            ("schema-departure", &all("<AssetList>", "<x:Id xmlns:x='urn:x'>1</x:Id><AssetList>")),
            (
                "schema-departure",
                &rewrite(|text| {
                    text.replace("<VolumeCount>1</VolumeCount>", "")
                        .replace("<AssetList>", "<VolumeCount>1</VolumeCount><AssetList>")
                        .into()
                }),
            ),
        ],
    );
}

#[test]
fn namespaces_and_names() {
    let index_in = |old: &'static str, new: &'static str, file: &'static str| {
        move |desk: &Desk| {
            desk.edit(file, old, new);
        }
    };
    check(
        &Sample::small(),
        &[
            ("namespace-unexpected", &index_in("2007", "2006", "dcp/VOLINDEX.xml")),
            ("volume-index-missing", &|desk| {
                desk.remove(&["dcp/VOLINDEX.xml"]);
            }),
            ("map-name", &|desk| {
                desk.rename(MAP, "dcp/ASSETMAP");
            }),
            ("map-repeated", &|desk| {
                desk.copy(MAP, "dcp/ASSETMAP");
            }),
            ("pkl-flag", &all("<PackingList>true</PackingList>", "")),
        ],
    );
    check(
        &interop(),
        &[
            ("", &|_| {}),
            ("", &index_in("-AM-", "-VL-", "dcp/VOLINDEX")),
            ("", &index_in("<PackingList>true</PackingList>", "<PackingList/>", "dcp/ASSETMAP")),
        ],
    );
}

#[test]
fn paths_and_litter() {
    let twice = |text: String| {
        text.lines()
            .flat_map(|line| vec![line; 1 + usize::from(line.contains("cpl.xml"))])
            .collect::<Vec<_>>()
            .join("\n")
            .into()
    };
    check(
        &Sample::small(),
        &[
            ("", &all("<Path>", "<Path>file://")),
            ("", &all("<Path>", "<Path>file:///")),
            ("path-form", &all("<Path>", "<Path>./")),
            ("path-form", &all("<Path>", "<Path>/")),
            ("path-form", &named("sub/a.mxf", "sub\\a.mxf")),
            ("path-characters", &named("a b.mxf", "a b.mxf")),
            ("path-characters", &named("a%20b.mxf", "a%20b.mxf")),
            ("path-spelling", &named("a b.mxf", "a%20b.mxf")),
            ("path-spelling", &named("e\u{301}.mxf", "é.mxf")),
            ("path-spelling", &named("é.mxf", "e%CC%81.mxf")),
            ("path-spelling", &named("sub/A.MXF", "SUB/a.mxf")),
            ("asset-repeated", &rewrite(twice)),
            ("", &|desk| {
                desk.mkdirs(&["dcp/lost+found"]);
                for litter in ["._ASSETMAP.xml", "._pkl.xml", ".DS_Store", "Thumbs.db", "ASSETMAP~"]
                {
                    desk.write(&format!("dcp/{litter}"), "<");
                }
            }),
            #[cfg(unix)]
            ("link-outside", &|desk| {
                desk.sh("cd dcp; mv reel1_sound.mxf ..; ln -s ../reel1_sound.mxf .");
            }),
            #[cfg(unix)]
            ("", &|desk| {
                desk.sh("mv dcp real; ln -s real dcp; chmod a-w real/*");
            }),
        ],
    );
}

#[test]
fn packing_lists() {
    for (warning, old, new) in [
        ("namespace-unexpected", "429-8/2007", "2067-2/2016"),
        ("pkl-type", "application/mxf", "video/x-mxf"),
        ("hash-absent", "Hash>", "Was>"),
        ("", "=</Hash>", "\n  =\n</Hash>"),
    ] {
        let desk = Desk::new();
        let length = desk.read("dcp/pkl.xml").len();
        desk.write("dcp/pkl.xml", desk.read("dcp/pkl.xml").replace(old, new)).edit(
            MAP,
            &format!("<Length>{length}</Length>"),
            "",
        );
        assert_warns(&desk.ok("pack dcp --out single"), warning);
        assert_eq!(desk.assets("single"), desk.assets("dcp"));
    }
}

#[test]
fn an_asset_in_no_pkl_is_carried_along_or_left_out() {
    let desk = Desk::new();
    let entry = |number: u32, name: &str| {
        format!(
            "<Asset><Id>urn:uuid:0000000{number}-0000-4000-8000-000000000000</Id><ChunkList><Chunk><Path>{name}</Path><Length>9</Length></Chunk></ChunkList></Asset>"
        )
    };
    let extras =
        [entry(1, "there.mxf"), entry(2, "empty.mxf"), entry(3, "absent.mxf"), entry(4, "")]
            .concat();
    desk.edit(MAP, "</AssetList>", &format!("{extras}</AssetList>"))
        .write("dcp/there.mxf", "x")
        .write("dcp/empty.mxf", "");
    desk.ok("verify dcp").has("asset-unlisted");
    for (line, out) in [("pack", "single"), ("ingest", "joined")] {
        desk.ok(&format!("{line} dcp --out {out}"));
        assert_eq!(
            ["there", "empty", "absent"]
                .map(|name| desk.path(&format!("{out}/{name}.mxf")).exists()),
            [true, false, false]
        );
    }
}

#[test]
fn chunks_as_the_standards_samples_write_them() {
    for (first, second) in [
        ("reel1_picture.mxf.aa", "reel1_picture.mxf.ab"),
        ("reel1_picture.mxf", "reel1_picture.mxf"),
    ] {
        let desk = Desk::with_set();
        let length = desk.path("set/VOL01/reel1_picture.mxf.001").metadata().unwrap().len();
        desk.remove(&["set/*/SHA1SUMS"])
            .rename("set/VOL01/*.001", &format!("set/VOL01/{first}"))
            .rename("set/VOL02/*.002", &format!("set/VOL02/{second}"));
        desk.edit_set("reel1_picture.mxf.001", &format!("/{first}"))
            .edit_set("reel1_picture.mxf.002", &format!("/{second}"));
        desk.edit_set(&format!("<Offset>{length}<"), &format!("<Offset>{}<", length + 1))
            .ok("verify set")
            .has("chunk-offset");
        desk.run("ingest set/VOL02 --out joined").exits(4);
        desk.ok("ingest set/VOL03 set/VOL01 --out joined");
        assert_eq!(desk.assets("joined"), desk.assets("dcp"));
    }
}

#[test]
fn a_source_may_lie_in_a_folder_of_any_name() {
    let desk = Desk::new();
    #[cfg(unix)]
    let name: &std::ffi::OsStr = std::os::unix::ffi::OsStrExt::from_bytes(b"-caf\xe9 \n=%20");
    #[cfg(windows)]
    let name = "-café 映画=%20";
    std::fs::rename(desk.path("dcp"), desk.path("").join(name)).unwrap();
    Run::of(desk.command("plan --json --save plan.json --").arg(name)).exits(0);
    desk.ok("pack --plan plan.json --out single");
    desk.ok("verify --strict single");
}

#[test]
fn where_the_meaning_is_unclear_the_cause_is_named() {
    let desk = Desk::new();
    desk.edit(MAP, "reel1_sound.mxf", "").damage(PICTURE);
    assert_eq!(desk.run("verify dcp").exits(1).rules("error"), ["hash-mismatch", "path-empty"]);
    desk.write(MAP, &desk.read(MAP)[..200])
        .run("verify dcp")
        .exits(1)
        .says("xml-malformed", &["line 5, column 2"]);
    desk.write(MAP, "")
        .run("verify dcp")
        .exits(1)
        .says("xml-malformed", &["line 1, column 1", "empty"]);
}
