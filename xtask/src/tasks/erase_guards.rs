//! Each refusal of `--erase` against the real kernel, on loop devices of our own.

use std::io::{Read, Write};
use std::process::Stdio;

use anyhow::{Context, Result, bail, ensure};
use xtask::sample::Sample;

use super::cinema_drives::{dirty_disk, erase};
use super::drives::{Check, MB};
use super::image::Mounted;
use super::loop_disk::LoopDisk;
use super::{Dcpspan, command, list, output};

pub const CHECKS: [(&str, Check); 9] = [
    ("a partition, and a disk that is mounted in any way, are refused", &mounted),
    ("swap space and members of LVM and of a crypt device are refused", &members),
    ("one disk of a btrfs or bcache pool is refused, until wipefs has cleared it", &pools),
    ("a loop device is refused if what it shares its bytes with is in use", &overlaps),
    ("a disk that is locked or being read is refused, and one being written is not read", &locks),
    ("a disk that holds the source is refused", &sources),
    ("a read-only disk is refused, and a user who may not write is told", &not_writable),
    ("nothing is written in a dry run, or without a terminal or --yes", &unasked),
    ("at a terminal only the disk's name goes on, and only for the disk that was shown", &asked),
];

/// A finished cinema drive, with its source in `dcp`.
fn finished_disk(dcpspan: &Dcpspan) -> Result<LoopDisk> {
    Sample::small().write(&dcpspan.folder.join("dcp"))?;
    let disk = dirty_disk(dcpspan, "disk", 40 * MB, 512)?;
    erase(dcpspan, &disk)?;
    Ok(disk)
}

/// The label makes it another delivery, which would have to be written.
fn refuses(dcpspan: &Dcpspan, source: &str, node: &str, words: &str) -> Result<()> {
    let refusal =
        dcpspan.expect(3, &format!("pack {source} --yes --label NEW --erase {node}"), &[])?;
    let is_it = |it: &serde_json::Value| {
        it["rule"] == "erase-refused" && it["message"].to_string().contains(words)
    };
    ensure!(list(&refusal["findings"]).iter().any(is_it), "not {words:?}: {refusal:#}");
    Ok(())
}

fn is_listed_as_erasable(dcpspan: &Dcpspan, disk: &LoopDisk) -> Result<bool> {
    let drives = dcpspan.expect(0, "drives", &[])?;
    let own = list(&drives["drives"]).iter().find(|it| it["device"] == *disk.node);
    Ok(own.context("it is not listed")?["erasable"] == true)
}

fn is_untouched(dcpspan: &Dcpspan, disk: &LoopDisk) -> Result<()> {
    let inspected = dcpspan.expect(0, "inspect", &[&disk.node])?;
    ensure!(inspected["drives"][0]["partitions"][0]["label"] == "Sample", "{inspected:#}");
    dcpspan.expect(0, "verify", &[&disk.node]).map(drop)
}

fn mounted(dcpspan: &Dcpspan) -> Result<()> {
    let (disk, point) = (finished_disk(dcpspan)?, dcpspan.folder.join("mounted"));
    let (node, partition) = (&disk.node, disk.partition()?);
    refuses(dcpspan, "dcp", &partition, "is a partition")?;
    for below in [None, Some(node.as_ref()), Some(&*disk.file)] {
        let other = below.map(|below| LoopDisk::on(below, "--offset 1MiB")).transpose()?;
        let source = other.as_ref().map_or(&partition, |other| &other.node);
        let _mounted = Mounted::with("ro", source.as_ref(), &point)?;
        refuses(dcpspan, "dcp", node, "is mounted at")?;
        ensure!(!is_listed_as_erasable(dcpspan, &disk)?, "a mounted disk is a candidate");
    }
    // The mounts of a namespace of their own are seen by nothing else, and end with it.
    let pack = format!("{} pack dcp --yes --label NEW --erase {node}", dcpspan.binary.display());
    let as_system = format!("mount -r {partition} /boot; {pack} 2>&1 | grep 'holds the system'");
    dcpspan.shell(&format!("unshare --mount sh -ec \"{as_system}\""))?;
    while_it_holds(dcpspan, "unshare --mount", &format!("mount -r {partition} mounted"), || {
        refuses(dcpspan, "dcp", node, "in use by the system or another program")
    })?;
    is_untouched(dcpspan, &disk)?;
    ensure!(is_listed_as_erasable(dcpspan, &disk)?, "a spare disk is no candidate");
    Ok(())
}

fn members(dcpspan: &Dcpspan) -> Result<()> {
    Sample::small().write(&dcpspan.folder.join("dcp"))?;
    let luks = "echo key | cryptsetup luksFormat -q --pbkdf pbkdf2 --pbkdf-force-iterations 1000";
    for (make, words) in [
        ("mkswap NODE", "swap space"),
        ("pvcreate -y --devices NODE NODE", "LVM"),
        (&format!("{luks} NODE"), "LUKS"),
    ] {
        for is_partition in [false, true] {
            let disk = LoopDisk::new(&dcpspan.folder.join("disk"), 40 * MB, "")?;
            let mut node = disk.node.clone();
            if is_partition {
                dcpspan.shell(&format!("echo type=83 | sfdisk -q {node}"))?;
                node = disk.partition()?;
            }
            dcpspan.shell(&make.replace("NODE", &node))?;
            refuses(dcpspan, "dcp", &disk.node, words)?;
            if make.starts_with("mkswap") {
                output(command("swapon", &[&node]))?;
                let refused = refuses(dcpspan, "dcp", &disk.node, "in use as swap space");
                output(command("swapoff", &[&node]))?;
                refused?;
            }
        }
    }
    Ok(())
}

fn pools(dcpspan: &Dcpspan) -> Result<()> {
    Sample::small().write(&dcpspan.folder.join("dcp"))?;
    let new_disk = |name: &str| LoopDisk::new(&dcpspan.folder.join(name), 300 * MB, "");
    for (make, words) in
        [("mkfs.btrfs -q -L ARCHIVE", "btrfs pool named"), ("make-bcache -B", "bcache pool")]
    {
        let (first, second) = (new_disk("first")?, new_disk("second")?);
        dcpspan.shell(&format!("{make} {} {}", first.node, second.node))?;
        refuses(dcpspan, "dcp", &second.node, words)?;
        output(command("wipefs -a", &[&second.node]))?;
        erase(dcpspan, &second)?;
    }
    Ok(())
}

fn overlaps(dcpspan: &Dcpspan) -> Result<()> {
    let (disk, point) = (finished_disk(dcpspan)?, dcpspan.folder.join("mounted"));
    dcpspan.shell("ln disk link")?;
    let twin = LoopDisk::on(&dcpspan.folder.join("link"), "")?;
    let above_twin = LoopDisk::on(twin.node.as_ref(), "")?;
    let mounted = Mounted::with("ro", disk.partition()?.as_ref(), &point)?;
    for other in [&twin, &above_twin] {
        refuses(dcpspan, "dcp", &other.node, "is mounted at")?;
    }
    drop(mounted);
    refuses(dcpspan, "disk", &above_twin.node, "holds the source")?;
    let in_another_namespace = format!("mount -r {} mounted", disk.partition()?);
    while_it_holds(dcpspan, "unshare --mount", &in_another_namespace, || {
        refuses(dcpspan, "dcp", &above_twin.node, "in use by the system or another program")
    })?;
    is_untouched(dcpspan, &disk)?;
    erase(dcpspan, &above_twin).map(drop)
}

/// Runs `check` while a shell under `wrapper` waits, after it has run `script`.
fn while_it_holds(
    dcpspan: &Dcpspan,
    wrapper: &str,
    script: &str,
    check: impl FnOnce() -> Result<()>,
) -> Result<()> {
    let mut holder =
        command(&format!("{wrapper} sh -ec"), &[&format!("{script}; echo; read line")]);
    holder.current_dir(&dcpspan.folder).stdin(Stdio::piped()).stdout(Stdio::piped());
    let mut holder = holder.spawn()?;
    holder.stdout.as_mut().context("no pipe")?.read_exact(&mut [0])?;
    let checked = check();
    holder.wait()?;
    checked
}

fn locks(dcpspan: &Dcpspan) -> Result<()> {
    let disk = finished_disk(dcpspan)?;
    let (node, partition) = (&disk.node, disk.partition()?);
    while_it_holds(dcpspan, &format!("flock --exclusive {node}"), "true", || {
        refuses(dcpspan, "dcp", node, "has locked it")?;
        dcpspan.expect(3, "verify", &[&partition]).map(drop)
    })?;
    // A pack that waits at its question has its source open.
    let other = dirty_disk(dcpspan, "other", 40 * MB, 512)?;
    let is_refused = format!(
        "{} pack dcp --yes --label NEW --erase {node} 2>&1 | grep 'has locked it'",
        dcpspan.binary.display()
    );
    let code = at_a_terminal(dcpspan, &partition, &other, "no\n", &is_refused)?.0;
    ensure!(code == 2, "it ended with {code}");
    // udev holds a shared lock for a moment.
    dcpspan.shell(&format!("(flock --shared 3; sleep 0.5 >&- 2>&- &) 3<{node}"))?;
    erase(dcpspan, &disk).map(drop)
}

fn sources(dcpspan: &Dcpspan) -> Result<()> {
    let disk = finished_disk(dcpspan)?;
    let twin = LoopDisk::on(&disk.file, "")?;
    dcpspan.shell(&format!("ln -s {} link; mkdir images; ln disk images/same.img", disk.node))?;
    for source in [&disk.node, &disk.partition()?, &twin.node, "link", "disk", "images"] {
        refuses(dcpspan, source, &disk.node, "holds the source")?;
    }
    dcpspan.expect(2, &format!("pack dcp --yes --mirror --erase {} link", twin.node), &[])?;
    dcpspan.expect(3, "pack dcp --image", &[&disk.node])?;
    let mounted = disk.mount(&dcpspan.folder.join("mounted"))?;
    refuses(dcpspan, "mounted", &disk.node, "holds the source")?;
    drop(mounted);
    is_untouched(dcpspan, &disk)
}

fn not_writable(dcpspan: &Dcpspan) -> Result<()> {
    Sample::small().write(&dcpspan.folder.join("dcp"))?;
    let disk = LoopDisk::new(&dcpspan.folder.join("disk"), 40 * MB, "")?;
    refuses(dcpspan, "dcp", &LoopDisk::on(&disk.file, "--read-only")?.node, "is read-only")?;
    dcpspan.shell(&format!(
        "cp {} .; chmod -R a+rX .; setpriv --reuid 65534 --regid 65534 --clear-groups ./dcpspan pack dcp --yes --erase {} 2>&1 | grep 'as root'",
        dcpspan.binary.display(),
        disk.node
    ))
}

fn unasked(dcpspan: &Dcpspan) -> Result<()> {
    let disk = finished_disk(dcpspan)?;
    let (before, line) =
        (disk.bytes_written()?, format!("pack dcp --label NEW --erase {}", disk.node));
    dcpspan.expect(0, &format!("{line} --dry-run --yes"), &[])?;
    dcpspan.expect(2, &line, &[])?;
    let binary = dcpspan.binary.display();
    dcpspan.shell(&format!("echo {} | {binary} {line} 2>&1 | grep 'no terminal'", disk.node))?;
    ensure!(disk.bytes_written()? == before, "something was written");
    Ok(())
}

/// Runs a pack at a terminal, and types `keys` once `meanwhile` is done. Gives its exit code,
/// and what it showed before its question.
fn at_a_terminal(
    dcpspan: &Dcpspan,
    source: &str,
    disk: &LoopDisk,
    keys: &str,
    meanwhile: &str,
) -> Result<(i32, String)> {
    let line = format!(
        "exec {} pack {source} --label NEW --erase {}",
        dcpspan.binary.display(),
        disk.node
    );
    let mut script = command("script --quiet --return --command", &[&line, &"/dev/null"]);
    script.current_dir(&dcpspan.folder).stdin(Stdio::piped()).stdout(Stdio::piped());
    let mut running = script.spawn()?;
    let (Some(mut keyboard), Some(mut screen)) = (running.stdin.take(), running.stdout.take())
    else {
        bail!("no pipes")
    };
    let mut shown = Vec::new();
    while !shown.ends_with(b"to erase it: ") {
        let mut byte = [0];
        screen
            .read_exact(&mut byte)
            .with_context(|| String::from_utf8_lossy(&shown).into_owned())?;
        shown.extend(byte);
    }
    dcpspan.shell(meanwhile)?;
    keyboard.write_all(keys.as_bytes())?;
    screen.read_to_end(&mut Vec::new())?;
    Ok((running.wait()?.code().context("it was killed")?, String::from_utf8(shown)?))
}

fn asked(dcpspan: &Dcpspan) -> Result<()> {
    let disk = finished_disk(dcpspan)?;
    let (node, name) = (&disk.node, format!("{}\n", disk.node));
    let swap = format!("cp disk other; losetup -d {node}; losetup -P {node} other");
    for (keys, meanwhile, code) in
        [("yes\n", "", 2), ("\n", "", 2), ("\x04", "", 2), ("\x03", "", 130), (&name, &swap, 3)]
    {
        let before = disk.bytes_written()?;
        let (found, shown) = at_a_terminal(dcpspan, "dcp", &disk, keys, meanwhile)?;
        let facts = ["40 MB", "Serial", "ext2 \"Sample\"", "cpl.xml"];
        ensure!(facts.iter().all(|it| shown.contains(it)), "{shown}");
        ensure!(found == code, "{keys:?} ended with {found}");
        ensure!(disk.bytes_written()? == before, "{keys:?} wrote something");
    }
    is_untouched(dcpspan, &disk)?;
    ensure!(
        at_a_terminal(dcpspan, "dcp", &disk, &name, "")?.0 == 0,
        "the right name did not go on"
    );
    ensure!(is_untouched(dcpspan, &disk).is_err(), "it was not written");
    Ok(())
}
