//! The command line as it is typed. Help, man pages and completions all come from here.

use std::ffi::OsString;
use std::num::NonZeroUsize;
use std::path::PathBuf;

use clap::{ArgGroup, Args, Parser, Subcommand, value_parser};

use super::film_args::{EssenceArgs, PlaylistArgs};
use crate::{
    AllowedRule, AssetId, DriveLabel, Organization, RunningTime, Timestamp, UserText, VolumeSpec,
};

/// Puts Digital Cinema Packages on drives: plan, pack, verify, ingest.
#[derive(Parser)]
#[command(
    version,
    max_term_width = 80,
    after_help = "\
Example:
  dcpspan pack FEATURE --to /mnt/a --to /mnt/b
  dcpspan verify /mnt/a /mnt/b
  dcpspan ingest /mnt/a /mnt/b --out JOINED

Exit codes: 0 done, 1 content at fault, 2 wrong usage, 3 drive or system at
fault, 4 volumes still missing, 130 interrupted."
)]
pub struct Cli {
    #[command(subcommand)]
    pub command: Command,
    /// Print one JSON object on standard output
    #[arg(long, global = true, help_heading = "Output")]
    pub json: bool,
    /// Print errors only
    #[arg(long, short, global = true, help_heading = "Output")]
    pub quiet: bool,
    /// List the notes, which are otherwise only counted
    #[arg(
        long,
        short,
        global = true,
        alias = "notes",
        conflicts_with = "quiet",
        help_heading = "Output"
    )]
    pub verbose: bool,
}

#[derive(Subcommand)]
pub enum Command {
    /// Work out which drives a delivery needs; write nothing
    #[command(after_help = "\
Examples:
  dcpspan plan FEATURE --volume 128GB:exfat --profile chunked
  dcpspan plan FEATURE --compare 64GB:exfat,128GB:exfat,500GB:isdcf
  dcpspan plan --estimate --runtime 1h55m --bitrate 200 --volume 250GB:isdcf")]
    Plan(PlanArgs),
    /// Write DCPs to one or more volumes, and check every byte
    #[command(override_usage = "\
dcpspan pack [OPTIONS] <SOURCE>... <--out <DIR>|--to <DIR>>
       dcpspan pack [OPTIONS] <SOURCE>... --image <FILE_OR_DIR>
       dcpspan pack [OPTIONS] <SOURCE>... --erase <DEVICE>...
       dcpspan pack [OPTIONS] [SOURCE]... --plan <PLAN>, with any of those")]
    #[command(after_help = "\
Examples:
  dcpspan pack FEATURE --out DELIVERY
  dcpspan pack FILM.zip --to /mnt/a
  dcpspan pack FEATURE --image feature.img    (to flash to a cinema drive)
  dcpspan pack FEATURE --erase /dev/sdX       (formats it; Linux, as root)
  dcpspan pack FEATURE --to /mnt/a --to /mnt/b --profile chunked
  dcpspan pack FEATURE --to /mnt/a --to /mnt/b --parts --recut
  dcpspan pack --plan plan.json --only 2 --to /mnt/dock

Run the same command again to finish a pack that was cut short.")]
    Pack(PackArgs),
    /// Check volumes, and name every fault
    #[command(after_help = "\
Examples:
  dcpspan verify /mnt/a /mnt/b
  dcpspan verify --partial /mnt/dock
  dcpspan verify FESTIVAL --report films.html --sheet films.csv
  dcpspan verify /dev/sdX                     (an ext drive, not mounted)
  dcpspan verify FEATURE --kdm KEYS.zip --at 2027-02-11T19:30+01:00")]
    Verify(VerifyArgs),
    /// Join volumes or parts into one ordinary DCP
    #[command(after_help = "\
Examples:
  dcpspan ingest /mnt/a /mnt/b --out FEATURE
  dcpspan ingest /mnt/dock --out FEATURE    (once per drive, in any order)")]
    Ingest(IngestArgs),
    /// Show a track file, a document, a DCP or a volume
    #[command(after_help = "\
Examples:
  dcpspan inspect FEATURE
  dcpspan inspect --deep reel1_picture.mxf")]
    Inspect(InspectArgs),
    /// Make a DCP of frames and sound, or a package of loose track files
    #[command(override_usage = "\
dcpspan master [OPTIONS] --picture <DIR> --sound <WAV>... --title <TEXT>
                      --kind <KIND> <--out <DIR>|--to <DIR>>
       dcpspan master [OPTIONS] --ov <DCP> <--sound <WAV>...|--subtitle <XML>>
                      --title <TEXT> <--out <DIR>|--to <DIR>>
       dcpspan master [OPTIONS] <FILE_OR_DIR>... <--out <DIR>|--to <DIR>>
       dcpspan master [OPTIONS] <DIR> --in-place

--image and --erase can stand for --out and --to, as with `dcpspan pack`.")]
    #[command(after_help = "\
Examples:
  dcpspan master --picture FRAMES --sound mix.wav --title Film --kind feature \\
    --reel-length 20m --to /mnt/a
  dcpspan master --ov FEATURE --subtitle de.xml --title Film --out GERMAN
  dcpspan master cpl.xml picture.mxf sound.mxf --out FEATURE
  dcpspan master LOOSE --out FEATURE --sign SIGNER
  dcpspan master FEATURE --in-place")]
    Master(Box<MasterArgs>),
    /// List the disks that `pack --erase` could write, and say why not the others
    #[command(after_help = "Example, as root on Linux:\n  dcpspan drives")]
    Drives,
    /// Make or show the certificates and key that --sign uses
    #[command(
        subcommand,
        after_help = "Example:\n  dcpspan signer new SIGNER --organization example.org"
    )]
    Signer(SignerCommand),
    /// List or print Map Profiles
    #[command(subcommand, after_help = "Example:\n  dcpspan profile show chunked > house.toml")]
    Profile(ProfileCommand),
    /// Print every rule that a finding can name
    #[command(after_help = "Example:\n  dcpspan rules | grep hash-mismatch")]
    Rules,
    /// Print a completion script for a shell
    #[command(
        after_help = "Example:\n  dcpspan completions bash > ~/.local/share/bash-completion/completions/dcpspan"
    )]
    Completions {
        /// The shell
        shell: clap_complete::Shell,
    },
    /// Write the man pages into a folder
    #[command(after_help = "Example:\n  dcpspan man ~/.local/share/man/man1")]
    Man {
        /// The folder, which is made if need be
        #[arg(value_name = "DIR")]
        folder: PathBuf,
    },
}

#[derive(Subcommand)]
pub enum SignerCommand {
    /// Write DIR/chain.pem and DIR/key.pem; replace nothing
    #[command(after_help = "Example:\n  dcpspan signer new SIGNER --organization example.org")]
    New {
        /// The folder, which is made if need be
        #[arg(value_name = "DIR")]
        folder: PathBuf,
        /// Who signs, such as the house's domain name
        #[arg(long, value_name = "TEXT", alias = "organisation")]
        organization: Organization,
    },
    /// Show a signer's chain, and check it and its key
    #[command(after_help = "Example:\n  dcpspan signer show SIGNER")]
    Show {
        /// A folder with a chain and its key in PEM
        #[arg(value_name = "DIR")]
        folder: PathBuf,
    },
}

#[derive(Subcommand)]
pub enum ProfileCommand {
    /// Name the built-in profiles
    #[command(after_help = "Example:\n  dcpspan profile list")]
    List,
    /// Print a profile, as a starting point for your own
    #[command(after_help = "Example:\n  dcpspan profile show chunked > house.toml")]
    Show {
        /// A built-in profile, or a file to check
        #[arg(value_name = "NAME_OR_FILE")]
        profile: PathBuf,
    },
}

#[derive(Args)]
pub struct PlanArgs {
    /// A DCP folder, its map file, a ZIP file, an ext image or disk, or a folder with DCPs below it
    #[arg(value_name = "SOURCE", required_unless_present = "estimate")]
    pub sources: Vec<PathBuf>,
    #[command(flatten)]
    pub shelf: ShelfArgs,
    /// Show what each of these kinds of drive would take
    #[arg(long, value_name = "SPEC,...", value_delimiter = ',', conflicts_with_all = ["volumes", "to", "save", "report"])]
    pub compare: Vec<VolumeSpec>,
    /// Save the plan for `pack --plan`
    #[arg(long, value_name = "PLAN")]
    pub save: Option<PathBuf>,
    #[command(flatten)]
    pub sign: SignArg,
    #[command(flatten)]
    pub layout: LayoutArgs,
    #[command(flatten)]
    pub estimate: EstimateArgs,
    #[command(flatten)]
    pub report: ReportArg,
}

#[derive(Args)]
#[command(next_help_heading = "A film not yet encoded")]
pub struct EstimateArgs {
    /// Plan from figures instead of a SOURCE
    #[arg(long, requires = "runtime", conflicts_with_all = ["sources", "save"])]
    pub estimate: bool,
    /// Running time: 115 (minutes), 1h55m or 1:55:00
    #[arg(
        long,
        value_name = "TIME",
        requires = "estimate",
        alias = "running-time",
        alias = "duration"
    )]
    pub runtime: Option<RunningTime>,
    /// Average picture bit rate in Mbit/s
    #[arg(long, value_name = "MBITS", requires = "estimate", default_value_t = 250, value_parser = value_parser!(u32).range(1..=10_000))]
    pub bitrate: u32,
    /// Sound channels, at 48 kHz and 24 bit
    #[arg(long, value_name = "N", requires = "estimate", default_value_t = 6, value_parser = value_parser!(u32).range(0..=128))]
    pub channels: u32,
    /// Reels of equal length
    #[arg(long, value_name = "N", requires = "estimate", default_value_t = 1, value_parser = value_parser!(u32).range(1..=1000))]
    pub reels: u32,
}

#[derive(Args)]
pub struct ShelfArgs {
    /// Drives on the shelf, as [COUNTx]SIZE[:FILESYSTEM], such as 2x500GB:isdcf. File systems:
    /// cinema (as --erase and --image write it), isdcf, ext2, ext3, ext4, exfat, ntfs, fat32, udf
    #[arg(long = "volume", value_name = "SPEC")]
    #[allow(rustdoc::broken_intra_doc_links)]
    pub volumes: Vec<VolumeSpec>,
    /// A mounted drive: its free space is measured, and =SIZE caps it
    #[arg(long, value_name = "DIR[=SIZE]")]
    pub to: Vec<OsString>,
}

#[derive(Args)]
#[command(group(ArgGroup::new("named_drives").arg("to")))]
pub struct TargetArgs {
    /// Write one volume here or, with --volume, DIR/VOL01, DIR/VOL02, ...
    #[arg(long, value_name = "DIR")]
    pub out: Option<PathBuf>,
    #[command(flatten)]
    pub shelf: ShelfArgs,
    /// Write an image of a cinema drive, as small as the delivery, or with --volume,
    /// DIR/VOL01.img, DIR/VOL02.img, ... It suits drives with 512-byte sectors
    #[arg(long, value_name = "FILE_OR_DIR", group = "formatted")]
    pub image: Option<PathBuf>,
    /// DESTROY all on these disks, and make cinema drives of them. Linux only; see `dcpspan drives`
    #[arg(long, value_name = "DEVICE", num_args = 1.., groups = ["formatted", "named_drives"])]
    pub erase: Vec<PathBuf>,
    /// Erase without asking for each disk's name
    #[arg(long, requires = "erase", conflicts_with_all = ["out", "to", "image"])]
    pub yes: bool,
    /// The label of an image or an erased disk, in 16 bytes [default: from the title]
    #[arg(long, value_name = "TEXT", requires = "formatted", conflicts_with_all = ["out", "to"])]
    pub label: Option<DriveLabel>,
    /// Write the whole delivery to every --to or --erase drive
    #[arg(long, requires = "named_drives", conflicts_with_all = ["out", "image"])]
    pub mirror: bool,
    /// Write beside files that are not ours. None is ever replaced
    #[arg(long, conflicts_with = "formatted")]
    pub allow_other_files: bool,
    /// Show the plan and write nothing
    #[arg(long)]
    pub dry_run: bool,
}

#[derive(Args)]
#[command(next_help_heading = "Layout")]
pub struct LayoutArgs {
    /// The Map Profile; see `dcpspan profile list` [default: annex-a]
    #[arg(long, value_name = "NAME_OR_FILE")]
    pub profile: Option<PathBuf>,
    /// Give each DCP its own folder and map, so that every drive ingests alone
    #[arg(long)]
    pub standalone: bool,
    /// Likewise, but send a DCP that fits no drive in parts, which a cinema ingests one by one
    #[arg(long)]
    pub parts: bool,
    /// Cut a reel that fits no drive into shorter ones. That makes a new CPL, with new ids
    #[arg(long, requires = "parts")]
    pub recut: bool,
    /// The map's Issuer [default: the source's]
    #[arg(long, value_name = "TEXT")]
    pub issuer: Option<UserText>,
    /// The map's AnnotationText [default: the source's]
    #[arg(long, value_name = "TEXT")]
    pub annotation: Option<UserText>,
    /// The map's id [default: a random one]
    #[arg(long, value_name = "UUID")]
    pub id: Option<AssetId>,
    /// The map's IssueDate [default: SOURCE_DATE_EPOCH, or now]
    #[arg(long, value_name = "DATE")]
    pub issue_date: Option<Timestamp>,
}

#[derive(Args)]
#[command(next_help_heading = "Copying")]
pub struct CopyArgs {
    /// Skip the read-back from the drive, but not the check against the PKL
    #[arg(long)]
    pub no_readback: bool,
    /// Do not look inside the track files
    #[arg(long)]
    pub hashes_only: bool,
    /// Stream this many files at once, even on a spinning disk
    #[arg(long, value_name = "N")]
    pub jobs: Option<NonZeroUsize>,
}

#[derive(Args)]
pub struct ReadingArg {
    /// The Map Profile that names the map
    #[arg(long, value_name = "NAME_OR_FILE")]
    pub profile: Option<PathBuf>,
}

#[derive(Args)]
pub struct AllowArg {
    /// Take this rule's errors as warnings. Only for what the package's maker got wrong, never
    /// for damage
    #[arg(long = "allow", value_name = "RULE", value_delimiter = ',', help_heading = None)]
    pub rules: Vec<AllowedRule>,
}

#[derive(Args)]
pub struct SignArg {
    /// Sign each new PKL and CPL with the chain and key in DIR; see `dcpspan signer`. What is only carried is
    /// never altered
    #[arg(long, value_name = "DIR", help_heading = None)]
    pub sign: Option<PathBuf>,
}

#[derive(Args, Clone)]
#[command(next_help_heading = "KDMs and signers")]
pub struct CredentialArgs {
    /// A KDM, or a folder or ZIP file of them. Each encrypted composition then needs a usable one
    #[arg(long = "kdm", value_name = "FILE")]
    pub kdms: Vec<PathBuf>,
    /// When the KDMs must be open, such as 2027-02-11T19:30+01:00; with no zone it is UTC [default: now]
    #[arg(long, value_name = "DATE", requires = "kdms", value_parser = Timestamp::as_typed)]
    pub at: Option<Timestamp>,
    /// Accept only DCPs that are signed under a root in this file
    #[arg(long, value_name = "ROOT.pem")]
    pub trust: Vec<PathBuf>,
}

#[derive(Args)]
pub struct ReportArg {
    /// Write a report that prints as sheets for the booth, packing slips and labels
    #[arg(long, value_name = "FILE.html", help_heading = "Output")]
    pub report: Option<PathBuf>,
}

#[derive(Args)]
#[command(group(ArgGroup::new("target").args(["out", "to", "image", "erase"]).required(true)))]
#[command(group(ArgGroup::new("drives").args(["volumes", "to", "erase"])))]
pub struct PackArgs {
    /// A DCP folder, its map file, a ZIP file, an ext image or disk, a folder with DCPs below it, or the volumes of a set
    #[arg(value_name = "SOURCE", required_unless_present = "plan")]
    pub sources: Vec<PathBuf>,
    /// Follow a saved plan. Give SOURCE only if it has moved
    #[arg(long, value_name = "PLAN", conflicts_with_all = ["LayoutArgs", "volumes"])]
    pub plan: Option<PathBuf>,
    /// Write only this volume of the saved plan
    #[arg(long, value_name = "N", requires = "plan", value_parser = value_parser!(u32).range(1..))]
    pub only: Option<u32>,
    #[command(flatten)]
    pub target: TargetArgs,
    #[command(flatten)]
    pub allow: AllowArg,
    #[command(flatten)]
    pub sign: SignArg,
    #[command(flatten)]
    pub layout: LayoutArgs,
    #[command(flatten)]
    pub copy: CopyArgs,
    #[command(flatten)]
    pub report: ReportArg,
}

#[derive(Args)]
#[command(group(ArgGroup::new("target").args(["out", "to", "image", "erase", "in_place"]).required(true)))]
#[command(group(ArgGroup::new("drives").args(["volumes", "to", "erase", "in_place"])))]
pub struct MasterArgs {
    /// Track files, CPLs, subtitle folders, an old PKL, or folders or ZIP files of them
    #[arg(value_name = "FILE_OR_DIR", required_unless_present_any = ["EssenceArgs", "PlaylistArgs"])]
    pub inputs: Vec<PathBuf>,
    /// Add the missing documents to the folder itself; overwrite nothing
    #[arg(long, conflicts_with_all = ["standalone", "parts"])]
    pub in_place: bool,
    /// This is a version file: its CPL may use files that are not given
    #[arg(long)]
    pub vf: bool,
    #[command(flatten)]
    pub target: TargetArgs,
    #[command(flatten)]
    pub allow: AllowArg,
    #[command(flatten)]
    pub sign: SignArg,
    #[command(flatten)]
    pub essence: EssenceArgs,
    #[command(flatten)]
    pub playlist: PlaylistArgs,
    #[command(flatten)]
    pub layout: LayoutArgs,
    #[command(flatten)]
    pub copy: CopyArgs,
    #[command(flatten)]
    pub report: ReportArg,
}

#[derive(Args)]
pub struct VerifyArgs {
    /// Volume roots in any order, or a folder, ZIP file, ext image or disk with volumes or DCPs in it
    #[arg(value_name = "ROOT", required = true)]
    pub roots: Vec<PathBuf>,
    /// Hash nothing
    #[arg(long)]
    pub quick: bool,
    /// Do not look inside the track files
    #[arg(long)]
    pub hashes_only: bool,
    /// Fail on departures from Bv2.1 (SMPTE RDD 52)
    #[arg(long)]
    pub bv21: bool,
    /// Fail on warnings too
    #[arg(long)]
    pub strict: bool,
    /// Check the volumes or parts given; missing ones are no fault
    #[arg(long)]
    pub partial: bool,
    /// Hold the set to this Map Profile, and find its map
    #[arg(long, value_name = "NAME_OR_FILE")]
    pub profile: Option<PathBuf>,
    /// Hash this many files at once, even on a spinning disk
    #[arg(long, value_name = "N")]
    pub jobs: Option<NonZeroUsize>,
    #[command(flatten)]
    pub allow: AllowArg,
    #[command(flatten)]
    pub credentials: CredentialArgs,
    #[command(flatten)]
    pub report: ReportArg,
    /// Write a row for each composition, as CSV that Excel opens
    #[arg(long, value_name = "FILE.csv", help_heading = "Output")]
    pub sheet: Option<PathBuf>,
}

#[derive(Args)]
pub struct IngestArgs {
    /// Volume roots, ZIP files, or ext images or disks: all at once, or some now and the rest later
    #[arg(value_name = "ROOT", required = true)]
    pub roots: Vec<PathBuf>,
    /// Where the DCP goes
    #[arg(long, value_name = "DIR")]
    pub out: PathBuf,
    /// Take only the DCP with this PKL id
    #[arg(long, value_name = "ID")]
    pub select: Vec<AssetId>,
    #[command(flatten)]
    pub allow: AllowArg,
    #[command(flatten)]
    pub sign: SignArg,
    #[command(flatten)]
    pub reading: ReadingArg,
    #[command(flatten)]
    pub copy: CopyArgs,
}

#[derive(Args)]
pub struct InspectArgs {
    /// Files, folders, ZIP files, or ext images or disks
    #[arg(value_name = "PATH", required = true)]
    pub paths: Vec<PathBuf>,
    /// Walk over every essence packet of the track files
    #[arg(long)]
    pub deep: bool,
    #[command(flatten)]
    pub reading: ReadingArg,
}
