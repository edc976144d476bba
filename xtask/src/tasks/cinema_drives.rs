//! What `--erase` and `--image` write, judged by sfdisk, e2fsck and the kernel; and what the kernel
//! writes, read by us.

use std::fs;
use std::process::Stdio;
use std::time::Duration;

use anyhow::{Result, ensure};
use serde_json::Value;
use xtask::sample::{Filling, Sample};
use xtask::tree;

use super::drives::{Check, MB};
use super::loop_disk::{LoopDisk, PARTITION_START};
use super::{Dcpspan, command, list, number, output};

const GB: u64 = 1000 * MB;
const MBR_LIMIT: u64 = 1 << 41;

pub const CHECKS: [(&str, Check); 11] = [
    ("a disk of 64 MB with old signatures and random bytes is erased", &|it| dirty(it, 512)),
    ("so is one with sectors of 4,096 bytes", &|it| dirty(it, 4096)),
    ("a disk of 500 GB takes a file of over 4 GiB", &|it| sparse(it, 500 * GB, 512, &hollow())),
    ("a disk of 2 TB takes 20,000 files", &|it| sparse(it, 2000 * GB, 512, &many_files())),
    ("a disk of 4 TB is used up to 2 TiB", &|it| sparse(it, 4000 * GB, 512, &Sample::small())),
    ("also with sectors of 4,096 bytes", &|it| sparse(it, 4000 * GB, 4096, &Sample::small())),
    ("a disk is filled to its last block", &brim),
    ("an image of 20,000 files is flashed to a larger, dirty disk", &flashed),
    ("several disks are written at once, in every layout", &several),
    ("a pack that is killed mounts nowhere, and keeps its data", &killed),
    ("what the kernel has written to ext2, ext3 and ext4 is read unmounted", &kernel_written),
];

fn hollow() -> Sample {
    Sample { filling: Filling::Hollow, ..Sample::new("Large", &[4_400 * MB]) }
}

fn many_files() -> Sample {
    Sample { interop: true, images: Some(20_000), ..Sample::new("Many", &[5 * MB]) }
}

pub fn dirty_disk(dcpspan: &Dcpspan, name: &str, size: u64, sector: u64) -> Result<LoopDisk> {
    dcpspan.shell(&format!("head -c {size} /dev/urandom > {name}"))?;
    LoopDisk::on(&dcpspan.folder.join(name), &format!("--sector-size {sector}"))
}

pub fn erase(dcpspan: &Dcpspan, disk: &LoopDisk) -> Result<Value> {
    dcpspan.expect(0, "pack dcp --yes --erase", &[&disk.node])
}

fn fsck(disk: &LoopDisk) -> Result<()> {
    let said = output(command("e2fsck -fn", &[&disk.partition()?]))?;
    // Some faults it reports without failing.
    ensure!(said.lines().count() == 6, "e2fsck says more than its passes and its sum:\n{said}");
    Ok(())
}

/// e2fsck finds nothing, the kernel reads every byte of `dcp` back, and Linux can add a file.
fn judge(dcpspan: &Dcpspan, disk: &LoopDisk) -> Result<()> {
    fsck(disk)?;
    dcpspan.expect(0, "verify --strict", &[&disk.node])?;
    let mounted = disk.mount(&dcpspan.folder.join("mounted"))?;
    ensure!(
        tree::assets(&mounted.0)? == tree::assets(&dcpspan.folder.join("dcp"))?,
        "the files differ"
    );
    dcpspan.expect(0, "verify --quick --strict mounted", &[])?;
    dcpspan.shell("mkdir mounted/keys; head -c 100000 /dev/urandom > mounted/keys/key")?;
    drop(mounted);
    fsck(disk)
}

/// There is one signature on the disk, and its one partition takes all of it.
fn judge_table(disk: &LoopDisk, size: u64, sector: u64) -> Result<()> {
    let table: Value = serde_json::from_str(&output(command("sfdisk --json", &[&disk.node]))?)?;
    let [partition] = list(&table["partitiontable"]["partitions"]) else {
        anyhow::bail!("{table:#}")
    };
    let (start, sectors) = (number(&partition["start"])?, number(&partition["size"])?);
    ensure!(partition["type"] == "83" && start * sector == PARTITION_START, "{table:#}");
    ensure!(start + sectors == size.min(MBR_LIMIT) / sector, "{table:#}");
    for (node, only) in [(&disk.node, "dos"), (&disk.partition()?, "ext2")] {
        let signatures = output(command("wipefs --no-act --noheadings --output TYPE", &[node]))?;
        ensure!(signatures.trim() == only, "{node} has {signatures}");
    }
    Ok(())
}

fn dirty(dcpspan: &Dcpspan, sector: u64) -> Result<()> {
    Sample::new("Dirty", &[20 * MB, 9 * MB]).write(&dcpspan.folder.join("dcp"))?;
    let disk = dirty_disk(dcpspan, "disk", 64 * MB, sector)?;
    let node = &disk.node;
    dcpspan.shell(&format!("printf 'label: gpt\\nsize=40M\\n,\\n' | sfdisk -q {node}"))?;
    dcpspan.shell(&format!("mkfs.ntfs -Qq {}; mkfs.ext4 -q {node}p2", disk.partition()?))?;
    let shown = erase(dcpspan, &disk)?["drives"][0]["content"].to_string();
    ensure!(["GPT", "NTFS", "ext4"].iter().all(|word| shown.contains(word)), "{shown}");
    ensure!(!fs::exists(format!("{node}p2"))?, "the system still has the old partitions");
    judge_table(&disk, 64 * MB, sector)?;
    judge(dcpspan, &disk)
}

fn sparse(dcpspan: &Dcpspan, size: u64, sector: u64, sample: &Sample) -> Result<()> {
    sample.write(&dcpspan.folder.join("dcp"))?;
    let options = format!("--sector-size {sector}");
    let disk = LoopDisk::new(&dcpspan.folder.join("disk"), size, &options)?;
    let packed = erase(dcpspan, &disk)?;
    let is_warned = packed["findings"].to_string().contains("2 TiB");
    ensure!(is_warned == (size > MBR_LIMIT), "{packed:#}");
    judge_table(&disk, size, sector)?;
    judge(dcpspan, &disk)
}

fn brim(dcpspan: &Dcpspan) -> Result<()> {
    let (disk, source) = (dirty_disk(dcpspan, "disk", 300 * MB, 512)?, dcpspan.folder.join("dcp"));
    let plan = format!("plan dcp --volume 1x{}:cinema", 300 * MB / 512 * 512);
    let sample = |picture| Sample::new("Brim", &[picture]);
    let fits = super::drives::largest_that_fits(dcpspan, &plan, 300 * MB, &sample)?;
    sample(fits + 1).write(&source)?;
    dcpspan.expect(1, "pack dcp --yes --erase", &[&disk.node])?;
    sample(fits).write(&source)?;
    erase(dcpspan, &disk)?;
    fsck(&disk)?;
    let mounted = disk.mount(&dcpspan.folder.join("mounted"))?;
    ensure!(mounted.available()? == 0, "{} bytes are left", mounted.available()?);
    dcpspan.expect(0, "verify --strict mounted", &[]).map(drop)
}

fn flashed(dcpspan: &Dcpspan) -> Result<()> {
    many_files().write(&dcpspan.folder.join("dcp"))?;
    dcpspan.expect(0, "pack dcp --image film.img", &[])?;
    dirty_disk(dcpspan, "disk", 150 * MB, 512)?;
    dcpspan.shell("dd if=film.img of=disk bs=4M conv=notrunc")?;
    let file = dcpspan.folder.join("disk");
    let refusal =
        dcpspan.expect(1, "verify --quick", &[&LoopDisk::on(&file, "--sector-size 4096")?.node])?;
    ensure!(refusal["findings"].to_string().contains("sector-mismatch"), "{refusal:#}");
    judge(dcpspan, &LoopDisk::on(&file, "")?)
}

fn several(dcpspan: &Dcpspan) -> Result<()> {
    Sample::new("Reels", &[30 * MB, 30 * MB]).write(&dcpspan.folder.join("dcp"))?;
    Sample::new("Short", &[20 * MB]).write(&dcpspan.folder.join("short"))?;
    Sample::new("Trailer", &[30 * MB]).write(&dcpspan.folder.join("trailer"))?;
    let disks = [dirty_disk(dcpspan, "a", 48 * MB, 512)?, dirty_disk(dcpspan, "b", 50 * MB, 4096)?];
    let [a, b] = [&disks[0].node, &disks[1].node];
    dcpspan.expect(0, "plan dcp --volume 47MB:cinema --save plan.json", &[])?;
    let both_are_sound = || {
        dcpspan.expect(0, &format!("verify --strict {a} {b}"), &[])?;
        disks.iter().try_for_each(fsck)
    };
    for line in [
        format!("dcp --erase {a} {b} --parts"),
        format!("dcp --erase {a} --erase {b} --profile chunked-fill"),
        format!("short trailer --erase {a} {b} --standalone"),
        format!("short --erase {a} {b} --mirror --label MIRROR"),
        format!("--plan plan.json --erase {a} {b}"),
    ] {
        dcpspan.expect(0, &format!("pack --yes {line}"), &[])?;
        both_are_sound()?;
    }
    // Each disk holds the other volume by now, so it has to be formatted first.
    for (volume, disk) in [(2, a), (1, b)] {
        let line = format!("pack --yes --plan plan.json --only {volume} --erase {disk}");
        let refusal = dcpspan.expect(3, &line, &[])?;
        ensure!(refusal["findings"].to_string().contains("of this set"), "{refusal:#}");
        dcpspan.shell(&format!("mkfs.ext4 -qF {disk}"))?;
        dcpspan.expect(0, &line, &[])?;
    }
    both_are_sound()?;
    dcpspan.expect(0, &format!("ingest {a} {b} --out joined"), &[])?;
    let [joined, source] = ["joined", "dcp"].map(|name| tree::assets(&dcpspan.folder.join(name)));
    ensure!(joined? == source?, "the joined DCP differs");
    Ok(())
}

fn killed(dcpspan: &Dcpspan) -> Result<()> {
    Sample::new("Killed", &[500 * MB, 500 * MB]).write(&dcpspan.folder.join("dcp"))?;
    let disk = LoopDisk::new(&dcpspan.folder.join("disk"), 2 * GB, "")?;
    let mut pack = dcpspan.command("pack dcp --yes --erase", &[&disk.node]);
    let before = disk.bytes_written()?;
    let mut running = pack.stdout(Stdio::null()).stderr(Stdio::null()).spawn()?;
    while disk.bytes_written()? < before + 700 * MB && running.try_wait()?.is_none() {
        std::thread::sleep(Duration::from_millis(1));
    }
    running.kill()?;
    ensure!(running.wait()?.code().is_none(), "it ended before it was killed");
    let node = &disk.node;
    dcpspan.shell(&format!(
        "if blkid -p {node} || blkid -p -O {PARTITION_START} {node}; then false; fi"
    ))?;
    let so_far = disk.bytes_written()?;
    ensure!(erase(dcpspan, &disk)?["drives"][0]["action"] == "resume", "it started anew");
    let again = disk.bytes_written()? - so_far;
    println!("    {} MB before the kill, {} MB after it", (so_far - before) / MB, again / MB);
    ensure!(again < 500 * MB, "too little was kept");
    judge(dcpspan, &disk)
}

/// One file lies in many pieces, which gives it a deep tree of extents.
fn kernel_written(dcpspan: &Dcpspan) -> Result<()> {
    Sample { interop: true, images: Some(1000), ..Sample::new("Kernel", &[6 * MB, 6 * MB]) }
        .write(&dcpspan.folder.join("dcp"))?;
    for mkfs in
        ["ext2 -b 1024", "ext3 -I 128 -b 4096", "ext4 -b 1024", "ext4 -b 4096 -O inline_data"]
    {
        let disk = dirty_disk(dcpspan, "disk", 64 * MB, 512)?;
        dcpspan.shell(&format!("echo start=63 | sfdisk -q {}", disk.node))?;
        dcpspan.shell(&format!("mkfs -t {mkfs} -qF {}", disk.partition()?))?;
        let mounted = disk.mount(&dcpspan.folder.join("mounted"))?;
        dcpspan.shell("cp -r dcp/. mounted")?;
        scatter(&mounted.0.join("reel1_picture.mxf"))?;
        dcpspan.shell("sync -f mounted")?;
        let while_mounted = dcpspan.json("verify", &[&disk.node])?["findings"].to_string();
        ensure!(while_mounted.contains("file-system-unclean"), "{mkfs}: {while_mounted}");
        drop(mounted);
        for node in [&disk.node, &disk.partition()?] {
            let verified = dcpspan.expect(0, "verify", &[node])?["findings"].to_string();
            ensure!(
                !verified.contains("unclean") && !verified.contains("cache"),
                "{mkfs}: {verified}"
            );
        }
    }
    Ok(())
}

/// Writes a file anew, every other block first.
fn scatter(file: &std::path::Path) -> Result<()> {
    use std::io::{Seek, SeekFrom, Write};
    let bytes = fs::read(file)?;
    let mut scattered = fs::File::create(file)?;
    for first in [0, 1] {
        for (number, block) in bytes.chunks(4096).enumerate().skip(first).step_by(2) {
            scattered.seek(SeekFrom::Start(number as u64 * 4096))?;
            scattered.write_all(block)?;
        }
        scattered.sync_all()?;
    }
    Ok(())
}
