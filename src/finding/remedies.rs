//! What to do where the catalogue's remedy does not fit: in a special case of a rule, or on macOS and
//! Windows, which lack the tools of Linux.

use super::Rule;
use crate::value::Platform::{self, Linux, MacOs, Windows};

/// For a finding whose rule's own remedy would mislead.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub enum Remedy {
    AllowMoreOpenFiles,
    AskForNewPackage,
    EncodeFrames,
    GiveEachEye,
    ListPlaylist,
    MasterLooseFiles,
    MixForCinema,
    MountOnce,
    RenderMissingFrames,
    ReplaceKdm,
    ReplaceKdmIfRefused,
    SwapDrives,
    UnpackAtTheSender,
    UseLargerMirrors,
}

impl Remedy {
    pub fn text(self) -> &'static str {
        match self {
            Self::AllowMoreOpenFiles => {
                "Each volume keeps a few files open. Raise the hard limit on open files (`ulimit -Hn` shows it), and run the same command again. Or save a plan, and write one volume at a time with `pack --plan FILE --only N`."
            }
            Self::AskForNewPackage => super::rules::REMAKE,
            Self::EncodeFrames => {
                "dcpspan encodes no picture. Export the film as DCI JPEG 2000 codestreams (.j2c) in X'Y'Z', as DaVinci Resolve or DCP-o-matic can. For TIFF frames that are already 12-bit X'Y'Z', OpenJPEG's `opj_compress -cinema2K 24` does it."
            }
            Self::GiveEachEye => {
                "For 3D, give the left eye's folder as --picture and the right eye's as --right."
            }
            Self::MasterLooseFiles => {
                "`dcpspan master FOLDER --out NEW` packages track files that have a CPL, and --ov gives a finished DCP new sound or subtitles."
            }
            Self::MixForCinema => {
                "A DCP plays L, R, C, LFE, Ls, Rs, Lrs and Rrs, with HI and VIN for headsets. Have the mix exported as 5.1 or 7.1, so that no sound is lost. Or name each channel with --channel-order, in which `skip` leaves one out."
            }
            Self::RenderMissingFrames => "Render or copy the missing frames again.",
            Self::ListPlaylist => {
                "If it is meant to play, `dcpspan master FOLDER --out NEW` writes one complete PKL; or ask the maker for a new package. If it is not, --allow asset-unlisted carries it along."
            }
            Self::MountOnce => {
                "Mount it once on Linux, which replays the journal, unmount it, and run the same command again. If it is mounted now, give the folder where it is mounted."
            }
            Self::ReplaceKdm => {
                "Save the KDM again from the message that it came in. If that does not help, ask the distributor for a new one."
            }
            Self::ReplaceKdmIfRefused => {
                "Have the cinema load the KDM early. If the server refuses it, ask the distributor for one from another signer."
            }
            Self::SwapDrives => {
                "Connect the next drive in its place. If this one is truly spare, format it first."
            }
            Self::UnpackAtTheSender => {
                "Ask the sender for a ZIP file with Zip64, as 7-Zip makes it, or for the folder itself. The program that made this one may still unpack it."
            }
            Self::UseLargerMirrors => {
                "Each drive of a mirror takes the whole delivery: use larger ones, or pack without --mirror."
            }
        }
    }
}

impl Rule {
    pub fn remedy_on(self, platform: Platform) -> &'static str {
        self.own_remedy_on(platform).unwrap_or(self.facts().remedy)
    }

    /// `None` where the catalogue's remedy holds.
    pub fn own_remedy_on(self, platform: Platform) -> Option<&'static str> {
        Some(match (self, platform) {
            (_, Linux) => return None,
            (Self::DriveUnexpected, _) => {
                "For a cinema, write an image with `dcpspan pack --image FILE`, and flash that to the drive. Between post houses any file system will do."
            }
            (Self::DriveDamaged, _) => "Fetch the image again, or have the drive written again.",
            (Self::FileSystemUnclean, _) => {
                "Have the drive written again, or repaired on a Linux machine, and verify it again."
            }
            (Self::FsckAdvised, _) => {
                "If the drive was cut off and not repaired since, write an image with `dcpspan pack --image FILE`, and flash that to it."
            }
            (Self::FilePermissions, Windows) => {
                "Write it again with `dcpspan pack --image FILE`, in which everyone may read every file."
            }
            (Self::IoError, MacOs) => {
                "Check the drive, its cable, your permissions, and that the terminal may use removable volumes. If a drive was cut off while it was written, run Disk Utility's First Aid on it. Then run the same command again."
            }
            (Self::IoError, Windows) => {
                "Check the drive, its cable and your permissions, and that no other program has the file open. If a drive was cut off while it was written, run `chkdsk /f` on it. Then run the same command again."
            }
            (Self::FileSystemDamaged, MacOs) => {
                "Repair it with Disk Utility's First Aid, and run the same command again. If that does not help, replace the drive."
            }
            (Self::FileSystemDamaged, Windows) => {
                "Repair it with `chkdsk /f`, and run the same command again. If that does not help, replace the drive."
            }
            (Self::ReadbackMismatch, MacOs) => {
                "If the drive was cut off while it was written, run Disk Utility's First Aid on it. If not, do not trust it or its cable, and replace it. Then run the same command again."
            }
            (Self::ReadbackMismatch, Windows) => {
                "If the drive was cut off while it was written, run `chkdsk /f` on it. If not, do not trust it or its cable, and replace it. Then run the same command again."
            }
            (Self::TargetUnwritable, MacOs) => {
                "Give yourself write access in the Finder's Get Info. macOS cannot write NTFS or ext: use an exFAT drive, or --image for a cinema."
            }
            (Self::TargetUnwritable, Windows) => {
                "Take off the drive's write protection, or give yourself write access under the folder's Properties, Security."
            }
            (Self::PathNotFound, Windows) => {
                "Check the spelling and the drive letter. Windows gives an ext drive no letter; an administrator can read it as `\\\\.\\PhysicalDriveN`."
            }
            _ => return None,
        })
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn no_remedy_needs_a_tool_that_its_platform_lacks() {
        const OF_LINUX: [&str; 6] = ["fsck", "mkfs", "--erase", "wipefs", "chown", "/dev/"];
        // Only Linux erases disks. Only Unix has modes for a key.
        let arises = |rule: Rule, platform| match rule {
            Rule::EraseRefused => false,
            Rule::KeyExposed => platform != Windows,
            _ => true,
        };
        for (platform, foreign) in [(MacOs, "chkdsk"), (Windows, "chmod")] {
            for rule in Rule::ALL.iter().filter(|rule| arises(**rule, platform)) {
                let remedy = rule.remedy_on(platform);
                assert!(
                    !OF_LINUX.iter().chain([&foreign]).any(|it| remedy.contains(it)),
                    "{remedy}"
                );
            }
        }
        assert!(Rule::DriveUnexpected.remedy_on(Windows).contains("--image"));
    }
}
