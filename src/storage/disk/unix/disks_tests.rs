//! A made-up /sys and /proc, for the hardware and the drivers that a test machine lacks.

use std::os::unix::fs::symlink;

use super::*;

const USB: &str = "sys/devices/usb1/1-2";
const DISK: &str = "sys/devices/usb1/1-2/host0/block/sdb";

struct Machine(tempfile::TempDir);

impl Machine {
    /// With one USB disk that has one partition, and that nothing uses.
    fn new() -> Self {
        let machine = Self(tempfile::tempdir().unwrap());
        for (file, text) in [
            ("dev", "8:16"),
            ("size", "976773168"),
            ("ro", "0"),
            ("diskseq", "7"),
            ("queue/logical_block_size", "512"),
            ("device/vendor", "WD      "),
            ("device/model", "Elements 25A2   "),
            ("sdb1/dev", "8:17"),
            ("sdb1/size", "1000"),
            ("sdb1/partition", "1"),
        ] {
            machine.write(&format!("{DISK}/{file}"), text);
        }
        machine.write(&format!("{USB}/idVendor"), "1058").write(&format!("{USB}/serial"), "5758");
        machine.write("proc/self/mountinfo", "1 0 254:0 / / rw - ext4 /root rw");
        machine.link("sys/block/sdb", DISK).link("sys/dev/block/8:17", &format!("{DISK}/sdb1"));
        machine
    }

    fn place(&self, name: &str) -> PathBuf {
        let path = self.0.path().join(name);
        fs::create_dir_all(path.parent().unwrap()).unwrap();
        path
    }

    fn write(&self, file: &str, text: &str) -> &Self {
        fs::write(self.place(file), format!("{text}\n")).unwrap();
        self
    }

    fn link(&self, link: &str, target: &str) -> &Self {
        symlink(self.place(target), self.place(link)).unwrap();
        self
    }

    fn disk(&self) -> DiskFacts {
        Kernel(self.0.path()).disks().unwrap().remove(0)
    }

    fn reasons(&self) -> String {
        Vec::from_iter(self.disk().obstacles.iter().map(Obstacle::to_string)).join("; ")
    }
}

#[test]
fn a_spare_disk_is_described() {
    let machine = Machine::new();
    let disk = machine.disk();
    assert_eq!(
        (disk.size, disk.sequence, &disk.obstacles[..]),
        (500_107_862_016, Some(7), &[][..])
    );
    assert_eq!(
        (disk.model.as_deref(), disk.serial.as_deref()),
        (Some("WD Elements 25A2"), Some("5758"))
    );
    let serial =
        machine.write(&format!("{DISK}/device/vpd_pg80"), "\0\u{7f}\0\x06 WX11").disk().serial;
    assert_eq!(serial.as_deref(), Some("WX11"));
}

#[test]
fn each_use_of_a_partition_counts_against_its_disk() {
    let mounts = "proc/self/mountinfo";
    let holder = &format!("{DISK}/sdb1/holders");
    for (file, text, reason) in [
        (mounts, r"1 0 8:17 / /media/My\040Film rw - ext4 x rw", "is mounted at /media/My Film"),
        (mounts, "1 0 0:44 / /data rw - btrfs NODE rw", "is mounted at /data"),
        (mounts, "1 0 8:17 / / rw - ext4 /root rw", "holds the system, at /"),
        (mounts, "1 0 8:17 / /boot/efi rw - vfat x rw", "holds the system, at /boot/efi"),
        ("proc/swaps", "Filename Type\nNODE    partition", "is in use as swap space"),
        (&format!("{holder}/dm-0/dm/uuid"), "LVM-abc", "is in use by the LVM volume dm-0"),
        (&format!("{holder}/dm-1/dm/uuid"), "CRYPT-LUKS2-a", "is in use by the crypt device dm-1"),
        (&format!("{holder}/md0/md/level"), "raid1", "is in use by the RAID md0"),
        (&format!("{holder}/bcache0/dev"), "1:1", "is in use by bcache0"),
        (&format!("{DISK}/slaves/sda/dev"), "8:0", "is no plain disk, but is made of others"),
        (&format!("{DISK}/ro"), "1", "is read-only"),
        (&format!("{DISK}/size"), "0", "has no medium"),
        (&format!("{DISK}/queue/logical_block_size"), "8192", "has sectors of 8192 bytes"),
    ] {
        let machine = Machine::new();
        let text = text.replace("NODE", machine.place("dev/sdb1").to_str().unwrap());
        assert_eq!(machine.write(file, &text).reasons(), reason);
    }
}

#[test]
fn a_partition_is_no_disk() {
    let machine = Machine::new();
    let partition = Kernel(machine.0.path()).numbered(rustix::fs::makedev(8, 17)).unwrap();
    assert!(partition.whole_disk().is_some() && partition.is_same_disk(&machine.disk()));
}

#[test]
fn not_knowing_the_mounts_is_an_error() {
    let machine = Machine::new();
    fs::remove_file(machine.place("proc/self/mountinfo")).unwrap();
    assert!(Kernel(machine.0.path()).disks().is_err());
}

#[test]
fn what_sys_does_not_describe_is_left_out_of_the_list() {
    let machine = Machine::new();
    machine.write("sys/block/nvme0c0n1/hidden", "1").write("sys/block/nvme0c0n1/size", "1000");
    machine.link("sys/block/unplugged", "sys/devices/gone");
    assert_eq!(Kernel(machine.0.path()).disks().unwrap(), [machine.disk()]);
}

#[test]
fn loop_devices_on_one_file_overlap_whatever_they_call_it() {
    let machine = Machine::new();
    machine.write("image", "").write("other image", "");
    fs::hard_link(machine.place("image"), machine.place("link")).unwrap();
    for (number, file) in ["image", "link", "other image"].into_iter().enumerate() {
        let write = |name, text| machine.write(&format!("sys/block/loop{number}/{name}"), text);
        let device = format!("7:{number}");
        let file = machine.place(file);
        write("dev", &*device);
        write("size", "1000");
        write("queue/logical_block_size", "512");
        write("loop/backing_file", file.to_str().unwrap());
    }
    assert_eq!((machine.disk().overlaps.len(), machine.reasons()), (1, String::new()));
    machine
        .write("proc/self/mountinfo", "1 0 7:1 / /a rw - ext4 x rw\n2 0 7:2 / /b rw - ext4 x rw");
    let twin = machine.place("dev/loop1");
    let reason = format!("shares its bytes with {}, which is mounted at /a", twin.display());
    assert_eq!(machine.reasons(), reason);
}
