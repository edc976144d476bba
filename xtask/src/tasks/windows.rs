//! The main job with the program for Windows, under Wine, held against the program for Linux.

use std::fs;
use std::path::Path;
use std::process::Stdio;
use std::time::Duration;

use anyhow::{Context, Result, ensure};
use serde_json::Value;
use xtask::sample::Sample;
use xtask::tree;

use super::wine::Wine;
use super::{Dcpspan, demo, list};

/// With these, each run writes the same bytes.
const FIXED: &str = "--id 11111111-2222-4333-8444-555555555555 --issue-date 2025-01-01T00:00:00Z";

/// Both programs, in one folder.
struct Pair<'a> {
    wine: &'a Wine,
    windows: Dcpspan,
    linux: Dcpspan,
}

type Check = fn(&Pair) -> Result<()>;

const CHECKS: [(&str, Check); 6] = [
    ("Each writes the same volumes, parts and image, and reads the other's", write_alike),
    ("A pack that was killed or got Ctrl-C is finished by the same command, on either", resume),
    ("A damaged file is named, on a volume and in an image", damage),
    ("E:, E:\\ and a share are targets, with a file system that has a name", drives),
    ("A source is not written to through a drive letter", source_behind_a_letter),
    ("A long path, letters beyond ASCII and the names of devices are read and written", names),
];

pub fn run(wine: &Wine, program: &Path, linux: &Dcpspan) -> Result<()> {
    wine.attach("w:", &linux.folder)?;
    let pair_in = |name: &str| -> Result<Pair> {
        let folder = linux.folder.join(name);
        fs::create_dir(&folder)?;
        let windows = wine.dcpspan(program, &folder)?;
        Ok(Pair { wine, windows, linux: Dcpspan { folder, ..linux.clone() } })
    };
    let pair = pair_in("mastered")?;
    demo::main_job(&pair.windows)?;
    pair.linux.expect(0, "verify sample set", &[])?;
    for (at, (claim, check)) in CHECKS.iter().enumerate() {
        let pair = pair_in(&format!("check-{at}"))?;
        Sample::small().write(&pair.at("dcp"))?;
        check(&pair)?;
        println!("Under Wine: {claim}.");
    }
    Ok(())
}

impl Pair<'_> {
    fn at(&self, name: &str) -> std::path::PathBuf {
        self.linux.folder.join(name)
    }

    /// But for the PKL, as parts are joined under a new one.
    fn ensure_same_assets(&self, one: &str, other: &str) -> Result<()> {
        let (mut first, mut second) =
            (tree::assets(&self.at(one))?, tree::assets(&self.at(other))?);
        for assets in [&mut first, &mut second] {
            assets.retain(|name, _| !name.to_lowercase().starts_with("pkl"));
        }
        ensure!(first == second, "{one} has {first:?}, and {other} has {second:?}");
        Ok(())
    }
}

fn finding<'a>(result: &'a Value, rule: &str) -> Option<&'a Value> {
    list(&result["findings"]).iter().find(|finding| finding["rule"] == rule)
}

fn write_alike(pair: &Pair) -> Result<()> {
    for (name, target) in [
        ("set", "--volume 1200kB --profile chunked --out"),
        ("parts", "--volume 2400kB --parts --out"),
        ("images", "--volume 20MB --image"),
    ] {
        for (side, writer, reader) in
            [("w", &pair.windows, &pair.linux), ("l", &pair.linux, &pair.windows)]
        {
            let packed =
                writer.expect(0, &format!("pack dcp {FIXED} {target} {side}/{name}"), &[])?;
            let roots = list(&packed["volumes"]).iter().filter_map(|it| it["root"].as_str());
            let roots = Vec::from_iter(roots).join(" ").replace('\\', "/");
            reader.expect(0, &format!("verify {roots}"), &[])?;
            reader.expect(0, &format!("ingest {roots} --out {side}-{name}"), &[])?;
            pair.ensure_same_assets("dcp", &format!("{side}-{name}"))?;
        }
    }
    let (of_windows, of_linux) = (tree::files(&pair.at("w"))?, tree::files(&pair.at("l"))?);
    ensure!(pair.at("w/parts/VOL02").is_dir(), "there should be several parts");
    ensure!(of_windows == of_linux, "Windows wrote {of_windows:#?}, and Linux {of_linux:#?}");
    Ok(())
}

fn resume(pair: &Pair) -> Result<()> {
    Sample::new("Long", &[300_000_000]).write(&pair.at("long"))?;
    for (out, signal, finisher) in
        [("a", "KILL", &pair.windows), ("b", "KILL", &pair.linux), ("c", "INT", &pair.windows)]
    {
        let line = format!("pack long --out {out}");
        let mut running = pair.windows.command(&line, &[]).stdout(Stdio::null()).spawn()?;
        let is_large = |file: fs::DirEntry| file.metadata().is_ok_and(|it| it.len() > 4_000_000);
        let work = pair.at(out).join(".dcpspan");
        while !fs::read_dir(&work).is_ok_and(|files| files.flatten().any(is_large)) {
            ensure!(running.try_wait()?.is_none(), "the pack ended before it could be stopped");
            std::thread::sleep(Duration::from_millis(2));
        }
        // Wine makes a Ctrl-C of SIGINT.
        pair.linux.shell(&format!("kill -{signal} {}", running.id()))?;
        let status = running.wait()?;
        ensure!(signal == "KILL" || status.code() == Some(130), "Ctrl-C gave {status}");
        let unfinished = pair.windows.expect(1, &format!("verify {out}"), &[])?;
        ensure!(finding(&unfinished, "volume-unfinished").is_some(), "{unfinished:#}");
        finisher.expect(0, &line, &[])?;
        pair.linux.expect(0, &format!("verify --strict {out}"), &[])?;
        pair.ensure_same_assets("long", out)?;
    }
    Ok(())
}

fn damage(pair: &Pair) -> Result<()> {
    pair.windows.expect(0, "pack dcp --out single", &[])?;
    pair.windows.expect(0, "pack dcp --image drive.img", &[])?;
    let sought = fs::read(pair.at("dcp/reel1_picture.mxf"))?[16_384..16_448].to_vec();
    for (file, root) in [("single/reel1_picture.mxf", "single"), ("drive.img", "drive.img")] {
        let mut bytes = fs::read(pair.at(file))?;
        let at = bytes.windows(sought.len()).position(|it| it == sought);
        bytes[at.context("the picture is not there")?] ^= 1;
        fs::write(pair.at(file), bytes)?;
        let result = pair.windows.expect(1, &format!("verify {root}"), &[])?;
        let named = finding(&result, "hash-mismatch").map(|it| it["message"].to_string());
        ensure!(named.is_some_and(|it| it.contains("reel1_picture.mxf")), "{result:#}");
    }
    Ok(())
}

fn drives(pair: &Pair) -> Result<()> {
    for (name, folder) in [("e:", "e"), ("f:", "f"), ("unc/nas/dcp", "share")] {
        pair.wine.attach(name, &pair.at(folder))?;
    }
    let line = r"pack dcp --profile chunked --to E:=1200kB --to F:\=1200kB --to \\nas\dcp=1200kB";
    let packed = pair.windows.expect(0, line, &[])?;
    let warning = finding(&packed, "drive-unexpected").map(Value::to_string).unwrap_or_default();
    ensure!(warning.contains("is ntfs") && warning.contains("--image"), "{packed:#}");
    pair.linux.expect(0, "verify --strict e f share", &[])?;
    pair.windows.expect(0, r"ingest \\nas\dcp F: e:\ --out joined", &[])?;
    let again = pair.windows.expect(0, "pack dcp --out single", &[])?;
    let of_the_film = pair.linux.expect(0, "verify --strict dcp", &[])?;
    let is_of_the_film =
        |found: &Value| list(&of_the_film["findings"]).iter().any(|it| it["rule"] == found["rule"]);
    ensure!(list(&again["findings"]).iter().all(is_of_the_film), "{again:#}");
    pair.ensure_same_assets("dcp", "joined")
}

fn source_behind_a_letter(pair: &Pair) -> Result<()> {
    pair.wine.attach("s:", &pair.at("dcp"))?;
    for line in
        [r"pack dcp --out S:\copy", r"pack S: --out DCP\copy", r"verify dcp --report S:\r.html"]
    {
        let refused = pair.windows.expect(3, line, &[])?;
        ensure!(finding(&refused, "target-unusable").is_some(), "{refused:#}");
    }
    pair.windows.expect(0, "plan S: --save plan.json", &[])?;
    pair.windows.expect(0, "pack --plan plan.json --out copy", &[])?;
    pair.ensure_same_assets("dcp", "copy")
}

fn names(pair: &Pair) -> Result<()> {
    pair.linux.shell(
        "cd dcp; mv reel1_picture.mxf con.mxf; mv reel1_sound.mxf 'Größe 映画.mxf'; mv reel2_sound.mxf end.
        sed -i 's/reel1_picture.mxf/con.mxf/; s/reel1_sound.mxf/Größe 映画.mxf/; s/reel2_sound.mxf/end./' ASSETMAP.xml",
    )?;
    let long = Vec::from_iter((0..4).map(|_| "Übergröße-".repeat(9))).join("/");
    pair.windows.expect(0, &format!("pack dcp --out {long}"), &[])?;
    let verified = pair.windows.expect(0, &format!("verify --strict {long}"), &[])?;
    ensure!(verified["volumes"][0]["root"] == *long, "{verified:#}");
    pair.linux.expect(0, "pack dcp --out single", &[])?;
    pair.ensure_same_assets("single", &long)?;
    pair.windows.expect(2, "pack dcp --out NUL", &[]).map(drop)
}
