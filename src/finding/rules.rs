//! The rule catalogue. Names are promised to users, and docs/rules.md is generated from it.

use super::{Severity, Status};

/// What the catalogue says of one rule.
#[derive(Clone, serde::Serialize)]
pub struct Facts {
    pub topic: &'static str,
    pub name: &'static str,
    pub severity: Severity,
    /// How a command ends when the finding is an error.
    #[serde(skip)]
    pub status: Status,
    pub clause: &'static str,
    pub meaning: &'static str,
    /// On Linux. `remedies.rs` has those that differ elsewhere.
    pub remedy: &'static str,
}

macro_rules! catalogue {
    ($($topic:literal { $(
        $rule:ident $name:literal $severity:ident $status:ident $clause:literal $meaning:literal $remedy:expr;
    )* })*) => {
        #[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Hash)]
        pub enum Rule { $($($rule,)*)* }

        impl Rule {
            pub const ALL: &[Self] = &[$($(Self::$rule,)*)*];

            pub fn facts(self) -> &'static Facts {
                match self { $($(Self::$rule => &Facts {
                    topic: $topic,
                    name: $name,
                    severity: Severity::$severity,
                    status: Status::$status,
                    clause: $clause,
                    meaning: $meaning,
                    remedy: $remedy,
                },)*)* }
            }
        }
    };
}

const CLEAN_MAP: &str = "`dcpspan pack` writes a clean map and index; a PKL stays as it is.";
pub const REMAKE: &str = "Ask the maker for a corrected package. --allow copies the DCP as it is.";
const MAY_REFUSE: &str =
    "Some servers may refuse it. Tell the maker, or have the cinema try it early.";
const TELL_MAKER: &str = "Most servers play it all the same. Tell the maker.";
const ONLY_VALIDATORS: &str = "Nothing, unless the distributor asks for a clean report.";
const RENAME: &str = "`dcpspan pack` with the same profile gives it a path that is allowed, unless it is a subtitle's font or image.";
const MEND_SUBTITLES: &str =
    "Have the subtitle file mended, or have the cinema try the subtitles early.";
const REWRAP: &str = "If a server refuses the file, have it wrapped again.";

catalogue! {
    "Documents" {
        XmlMalformed "xml-malformed" Error Content "429-9 §9.5"
            "A map, index or PKL is empty, cut off or not well-formed XML."
            "Copy the file again from the sender. `dcpspan master` rebuilds a lost map.";
        XmlDoctype "xml-doctype" Error Content ""
            "A document has a DOCTYPE, which no DCP needs and which can hide content."
            "Ask the sender for the document without a DOCTYPE.";
        XmlEncoding "xml-encoding" Warning Content "429-9 §9.4, A.3"
            "A document is not in the encoding that it declares or that the profile asks for."
            CLEAN_MAP;
        XmlRepaired "xml-repaired" Warning Content "429-9 §9.5"
            "A garbled XML declaration or blanks before it, padding after the end or stray bytes were passed over."
            CLEAN_MAP;
        SchemaInvalid "schema-invalid" Error Content "429-9 §12"
            "An element that is needed is absent, repeated with another value or unreadable."
            "Have the document made again. `dcpspan master` rebuilds a map.";
        SchemaDeparture "schema-departure" Warning Content "429-9 §12"
            "A document breaks its schema in a way that has only one meaning."
            CLEAN_MAP;
        NamespaceUnexpected "namespace-unexpected" Warning Content "429-9 §4.2"
            "A document is not in the namespace of its standard."
            CLEAN_MAP;
        DocumentUnreadable "document-unreadable" Warning Content ""
            "A subtitle file or other XML asset cannot be parsed, or a CPL has no id, so its references were not checked."
            "Check the file in the system that made it.";
        LimitExceeded "limit-exceeded" Error Content ""
            "A size, count or depth is beyond the limits in docs/limits.md."
            "Treat the file as damaged, and ask the sender for it again.";
    }
    "Volumes and sets" {
        MapMissing "map-missing" Error Content "429-9 §9.5, A.4"
            "No asset map is there, or a folder has track files, a CPL or a volume index but no map."
            "Give the folder that holds ASSETMAP.xml or ASSETMAP. If the map is lost, ask the sender for it or run `dcpspan master FOLDER --in-place`. To go on without that folder, give each DCP by its map file.";
        MapName "map-name" Warning Content "429-9 A.4, A.5"
            "The map or index does not have the file name of its standard."
            "`dcpspan pack` writes the right names.";
        MapRepeated "map-repeated" Warning Content "429-9 §4, §9.5"
            "A volume has two maps or indexes that agree."
            "`dcpspan pack` writes a volume with one of each.";
        MapConflict "map-conflict" Error Content "429-9 §4, §9.5"
            "A volume has two maps or indexes that disagree."
            "Verify each map by giving its file: one may be stale, or two DCPs may share the folder. Then pack those that hold.";
        MapMismatch "map-mismatch" Error Content "429-9 §9.5, A.4"
            "The volumes of a set do not hold the same map."
            "Have the volume whose map differs written again.";
        SetMixed "set-mixed" Error Content "429-9 §9.5"
            "The volumes or parts given belong to different sets."
            "Compare the set ids, and give the volumes of one set.";
        VolumeMissing "volume-missing" Error Incomplete "429-9 §5.4, §9.6"
            "Volumes of the set, or parts of a title, were not given."
            "Give the other volumes too. `ingest` takes them one at a time; `verify --partial` checks a lone one.";
        VolumeDuplicate "volume-duplicate" Error Content "429-9 §9.6, A.5"
            "Two volumes of a set have the same index."
            "Give each volume once. If these are different drives, have one written again.";
        VolumeIndexMissing "volume-index-missing" Error Content "429-9 §8, A.5"
            "A volume has no index. A warning on a single volume."
            "Have the volume written again. On a single volume, `dcpspan master FOLDER --in-place` adds the index.";
        VolumeIndexRange "volume-index-range" Error Content "429-9 §5.4, §7.2, §9.6"
            "An index or a chunk names a volume beyond VolumeCount."
            "Have the set written again.";
        VolumeUnused "volume-unused" Warning Content "429-9 §5.4"
            "VolumeCount counts a volume that holds no chunk."
            "`dcpspan pack` writes a clean map.";
        VolumeUnfinished "volume-unfinished" Error Content ""
            "A pack or ingest into this folder has not finished."
            "Run the same pack or ingest command again.";
        StandardMismatch "standard-mismatch" Warning Content ""
            "A PKL is of the other standard than its map."
            "`dcpspan pack` writes the map in the PKL's standard.";
    }
    "Paths and files" {
        PathEmpty "path-empty" Error Content "429-9 §7.1"
            "A chunk's Path is empty."
            "Rebuild the map with `dcpspan master`.";
        PathEscapes "path-escapes" Error Content "429-9 A.2"
            "A Path leads out of its volume. It is never followed."
            "Ask the sender for a delivery whose files are all on the volume.";
        PathScheme "path-scheme" Error Content "429-9 §9.2, A.1"
            "A Path has another URL scheme than the profile's."
            "Give the sender's profile with --profile, or rebuild the map with `dcpspan master`.";
        PathForm "path-form" Warning Content "429-9 §7.1, A.2"
            "A Path has backslashes, a leading `/` or `./`, or empty segments."
            "`dcpspan pack` writes clean paths.";
        PathSpelling "path-spelling" Warning Content "429-9 A.2"
            "The file's name differs from its Path in case, accents or percent-escapes."
            "`dcpspan pack` writes names that agree with the map.";
        PathAmbiguous "path-ambiguous" Error Content "429-9 A.2"
            "No file has the exact Path, and several differ from it only in case or accents."
            "Give the exact Path to the file that has the PKL's hash.";
        PathShared "path-shared" Error Content "429-9 A.2"
            "Two chunks on one volume name the same file."
            "Rebuild the map with `dcpspan master`.";
        LinkOutside "link-outside" Warning Content ""
            "A file is a link that leads out of its volume. An error for `ingest`."
            "Put the file itself on the volume; `dcpspan pack` does that.";
        FileMissing "file-missing" Error Content "429-9 §7.1"
            "A mapped file is not there. A warning in a dry run."
            "Restore the file, or ask the sender for it. For a download in several parts, give the folder that holds them all.";
        FileSpecial "file-special" Error Content ""
            "A mapped name is a folder, FIFO, socket or device."
            "Ask the sender for the file itself.";
        FilePermissions "file-permissions" Warning Content "ISDCF Doc 3"
            "A file is not readable, or a folder not searchable, by everyone."
            "Run `chmod -R a+rX` on the volume.";
        FileStray "file-stray" Warning Content ""
            "A file or folder is in no map, so it was not checked."
            "Servers ingest only what a map lists. If it belongs to the film, have the package mastered again with it.";
        LeftBehind "left-behind" Warning Content ""
            "A file or folder is in no map, or a DCP is not in the plan, so it is not copied. A note for a DCP that `--select` leaves out."
            "If it is meant to travel, send it apart, or have the package mastered again with it.";
        KdmApart "kdm-apart" Warning Content "430-1"
            "A KDM is no part of a DCP, and is not copied. A note in `verify`, which checks it only with `--kdm`."
            "Keep it, and send it to the cinema that it was made for.";
        FileRenamed "file-renamed" Error Content ""
            "A file of the DCP is there under another name, as its id, hash or content shows. A warning where it is copied, and a note for a loose file beside the ZIP files of a download."
            "Cloud drives and browsers do this. Give the file its name back, or use a copy made by `dcpspan pack` or `ingest`.";
        LineEndsChanged "line-ends-changed" Error Content ""
            "A file's line ends were changed, and changing them back gives its hash or size. A warning where it is copied."
            "FTP in text mode does this. Fetch the file again in binary mode, or use a copy made by `dcpspan pack`, `ingest` or `master`.";
        DcpMisplaced "dcp-misplaced" Warning Content "ISDCF Doc 3"
            "A DCP is more than one folder below the root given to `verify`, or inside another DCP's folder."
            "On a drive for a cinema, each DCP needs a top-level folder; `dcpspan pack --standalone` writes that.";
    }
    "Archives" {
        ArchiveDamaged "archive-damaged" Error Content ""
            "A ZIP file is cut short or garbled, or a file in it lacks its stated size or CRC-32. A warning for one that lies in a DCP's folder and cannot be opened."
            "Let the download finish, or fetch it again. If it fails in the same way, ask the sender for a new ZIP file.";
        ArchiveUnsupported "archive-unsupported" Error Content ""
            "An archive is 7z, RAR or tar, or is a ZIP file that is split, has a password, needs Zip64 and lacks it, or is compressed by another method than Deflate and Deflate64. A warning in a DCP's folder, and for another kind than ZIP beside a DCP."
            "Unpack it, as 7-Zip can, and give the folder. Nothing in it was checked or copied.";
        DcpInArchive "dcp-in-archive" Note Content ""
            "A DCP that `verify` read is in a ZIP file, where no server finds it."
            "`dcpspan pack FILM.zip --to DRIVE` puts it on a drive.";
        TrackEndUnread "track-end-unread" Note Content ""
            "A track file is compressed, so only its header was read, and not its footer and index."
            "`dcpspan verify`, `pack`, `ingest`, `master` and `inspect --deep` read and check those too.";
    }
    "Assets" {
        PklMissing "pkl-missing" Error Content "429-9 §4, §6.3"
            "The map names no packing list."
            "Write one with `dcpspan master`.";
        PklFlag "pkl-flag" Warning Content "429-9 §6.3"
            "The PackingList flag is absent on a PKL, or set on another asset."
            "`dcpspan pack` writes the right flags.";
        PklType "pkl-type" Warning Content "429-8"
            "A PKL gives an asset a Type that its standard does not use."
            "Nothing, unless a server refuses the package.";
        AssetUnmapped "asset-unmapped" Error Content "429-9 §4"
            "An asset of a PKL is not in the map."
            "If the file is there, rebuild the map with `dcpspan master`; if not, ask the sender for it.";
        AssetUnlisted "asset-unlisted" Warning Content "429-9 §4"
            "A mapped asset is in no PKL. It is carried along, or left out when absent or empty. An error for a CPL, which cannot play then."
            "Nothing, unless a CPL uses it: servers ignore it.";
        AssetRepeated "asset-repeated" Warning Content "429-9 §6.1"
            "An asset is listed twice in the same way."
            "`dcpspan pack` maps it once.";
        IdConflict "id-conflict" Error Content "429-9 §6.1"
            "One id stands for two different files."
            "Ask the maker which is current. If two DCPs each need their own, pack them with --standalone or in separate runs.";
        IdMismatch "id-mismatch" Error Content "429-9 §6.1"
            "The id inside a PKL or CPL is not the one that it is mapped under."
            "Rebuild the map with `dcpspan master`.";
        TrackIdMismatch "track-id-mismatch" Error Content "429-3 §6.3.2, §8.1"
            "The id inside a track file is not the one that it is mapped under."
            "Put the right file under this name, or rebuild the map with `dcpspan master`.";
        SizeMismatch "size-mismatch" Error Content "429-9 §7.4"
            "An asset does not have the size that its PKL gives."
            "Copy the file again from a good copy.";
        LengthMismatch "length-mismatch" Error Content "429-9 §7.4"
            "A file does not have the Length that the map gives."
            "Copy the file again. If only the map is stale, rebuild it with `dcpspan master`.";
        CutAt4gib "cut-at-4gib" Error Content "429-9 Annex A"
            "A file ends at the 4 GiB limit of FAT32."
            "Copy it again without passing through FAT32, or pack with --profile fat32.";
        ChunkGap "chunk-gap" Error Content "429-9 §7.3"
            "Bytes of an asset are in no chunk."
            "Have the set written again.";
        ChunkOverlap "chunk-overlap" Error Content "429-9 §7.3"
            "Chunks of an asset overlap."
            "Have the set written again.";
        ChunkOffset "chunk-offset" Warning Content "429-9 §7.3"
            "A later chunk's Offset is absent or one too high, as in the standards' samples. Chunks are joined in list order."
            "`dcpspan pack` writes the right offsets.";
        HashMismatch "hash-mismatch" Error Content "429-9 §4.1"
            "An asset's SHA-1 is not the one in its PKL or, where that has none, in a CPL."
            "The file is damaged. Replace it with a good copy, and run the command again.";
        ChecksumMismatch "checksum-mismatch" Error Content ""
            "A file's SHA-1 is not the one in SHA1SUMS. A warning where the PKL vouches for the file."
            "Have this volume written again.";
        HashAbsent "hash-absent" Warning Content "429-8"
            "A PKL gives no Hash for an asset. The CPL's is used if it has one, and for Interop this is then a note."
            "Where no document has a hash, ask the sender for checksums.";
        NotChecked "not-checked" Warning Content ""
            "Nothing at hand gives a hash for some files."
            "Verify the whole set to check them.";
        HashesSkipped "hashes-skipped" Note Content ""
            "`--quick` was given, so no content was hashed, and of picture and sound only the headers were read."
            "Run without --quick before the drive leaves.";
        InsideSkipped "inside-skipped" Note Content ""
            "`--hashes-only` was given, so frames, sound and subtitles were not looked at."
            "Run `dcpspan verify` without --hashes-only before the drive leaves.";
    }
    "Compositions" {
        CplMalformed "cpl-malformed" Error Content "429-7"
            "A CPL is empty, cut off or not well-formed XML."
            REMAKE;
        CplSchema "cpl-schema" Warning Content "429-7"
            "A CPL breaks the schema of its standard, is not plain UTF-8, or names no Issuer or Creator."
            MAY_REFUSE;
        CplNone "cpl-none" Warning Content ""
            "The package has no CPL, so nothing in it can be played."
            "Get the CPL from the maker, and package it with these files by `dcpspan master`.";
        CplAssetUnlisted "cpl-asset-unlisted" Error Content "429-8"
            "A CPL uses an asset that is mapped but in no PKL, and servers ingest only what a PKL lists."
            "`dcpspan master FOLDER --out NEW` writes one complete PKL, and --sign signs it. Or ask the maker for a new package.";
        CplHashMismatch "cpl-hash-mismatch" Error Content "429-7"
            "A CPL gives an asset another hash than the PKL does."
            REMAKE;
        CplTrackMismatch "cpl-track-mismatch" Error Content "429-7"
            "A file contradicts the entry point, duration, edit rate, key id or kind of essence in a CPL. A warning for the length of subtitles and for Interop 3D."
            "Ask the maker for the track file that the CPL was made for, or for a new CPL. --allow copies the DCP as it is.";
        CplExternal "cpl-external" Note Content ""
            "A CPL uses assets from outside, as a version file does."
            "Make sure that the site has the original version.";
        OvIncomplete "ov-incomplete" Warning Content ""
            "A title says OV, yet its composition uses assets that are not there."
            "Ask the maker for the missing assets, or whether this is a version file.";
        CplStandardMismatch "cpl-standard-mismatch" Warning Content ""
            "A CPL is of another standard than its PKL or its files: Interop is mixed with SMPTE."
            MAY_REFUSE;
        ReelPictureMissing "reel-picture-missing" Warning Content ""
            "A reel has no picture. An error if the CPL plays no asset at all."
            MAY_REFUSE;
        ReelSoundMissing "reel-sound-missing" Warning Content ""
            "A composition has no sound, or some of its reels have none."
            MAY_REFUSE;
        ReelTrackRepeated "reel-track-repeated" Warning Content "429-7"
            "A reel has two pictures or two sounds."
            MAY_REFUSE;
        ReelLengthsDiffer "reel-lengths-differ" Warning Content ""
            "The assets of a reel do not play for the same time."
            MAY_REFUSE;
        ReelTooShort "reel-too-short" Warning Content "429-7, RDD 52"
            "A reel, or a track in it, plays for under a second."
            MAY_REFUSE;
        ReelPicturesDiffer "reel-pictures-differ" Warning Content "429-2"
            "The reels differ in their picture's size, shape or rate, or mix 2D and 3D."
            MAY_REFUSE;
        EncryptionMixed "encryption-mixed" Warning Content "RDD 52"
            "Picture or sound is encrypted in some reels and not in others. A note where the reels are alike, and only some of their tracks are encrypted."
            MAY_REFUSE;
        CplPictureMismatch "cpl-picture-mismatch" Warning Content "429-7, 429-16"
            "A CPL's FrameRate, ScreenAspectRatio, stored area or active area does not fit its picture. A note for an Interop ratio that calls for the same lens."
            MAY_REFUSE;
        CplIdShared "cpl-id-shared" Warning Content "429-7"
            "Two DCPs that were given together have different CPLs with one id. A server keeps only one of them."
            "Ask the maker which is current, and ingest only that. If both are to play, one needs a new id.";
        CplHashMissing "cpl-hash-missing" Note Content "RDD 52"
            "A SMPTE CPL gives no Hash for an asset. A warning for an encrypted asset, in Interop too."
            TELL_MAKER;
        MarkerMissing "marker-missing" Note Content ""
            "A SMPTE CPL does not mark its first or last frame with FFOC and LFOC."
            ONLY_VALIDATORS;
        MarkerMisplaced "marker-misplaced" Note Content "429-7"
            "FFOC is not 1, LFOC is not the last frame, or markers are unknown, repeated or out of order. A warning for one outside its reel."
            "Set the cues for lights and curtain by hand, and tell the maker.";
        AnnotationDiffers "annotation-differs" Note Content ""
            "The AnnotationText of a CPL, or of an Interop PKL with one CPL, is not the title."
            "Tell the cinema both names, as a server may list the DCP under either.";
        TextBlank "text-blank" Note Content ""
            "A CPL's title, annotation, issuer, creator or version label is blank."
            TELL_MAKER;
        ContentKindUnknown "content-kind-unknown" Note Content "429-7"
            "A CPL's ContentKind is none of the standard's, and has no scope that defines it."
            "Look for it under another heading in the server's list, and tell the maker.";
        UuidInvalid "uuid-invalid" Note Content "RFC 4122"
            "The id of a PKL, a CPL, a reel or an asset lacks the version or variant of a UUID."
            TELL_MAKER;
        FileNameMisleading "file-name-misleading" Note Content ""
            "A file's name has a UUID that is not its id."
            ONLY_VALIDATORS;
        LanguageUnknown "language-unknown" Note Content "RFC 5646, RDD 52"
            "A language or territory is not in IANA's registry. A warning for a film that `master` makes."
            "Have it named by a tag such as de, pt-BR or GB, by which servers and caption devices choose.";
        TitleForm "title-form" Note Content "ISDCF"
            "A title does not follow the Digital Cinema Naming Convention."
            "Tell the cinema the film's shape, sound and languages. `dcpspan master --isdcf-name` puts them in the title.";
        TitleMismatch "title-mismatch" Note Content "ISDCF"
            "An ISDCF title claims what the DCP is not. A warning for flat against scope and 2D against 3D, by which the projector is set."
            "Tell the cinema what the DCP really is, or ask the maker whether this is the right one.";
        PklUnsigned "pkl-unsigned" Warning Content ""
            "The content is encrypted and its PKL is unsigned. That does not conform, and may be refused."
            "`dcpspan master --sign DIR` signs a new PKL, and `dcpspan signer new DIR` makes a signer. Or have the maker sign it.";
        CplUnsigned "cpl-unsigned" Warning Content ""
            "The content is encrypted and its CPL is unsigned. That does not conform, and may be refused."
            "Have the maker sign the CPL, and make the KDMs for the signed one.";
        ImfPackage "imf-package" Warning Content "2067-2"
            "The package is IMF, not a DCP. Its files are checked and copied, but no cinema plays it."
            "For a screening, ask for a DCP.";
    }
    "Picture" {
        FrameDamaged "frame-damaged" Error Content "15444-1"
            "A frame is cut off, garbled or no JPEG 2000 codestream, or has a stray marker in its data."
            "Render or copy that frame again, or ask the maker for a corrected package. With --allow, the same command finishes the copy as it is.";
        FrameNotCinema "frame-not-cinema" Error Content "429-4, RDD 52"
            "A frame is no JPEG 2000 codestream, is in a JP2 box, or is not in the 2K or 4K cinema profile. A warning in a finished DCP, which may ingest and then not play."
            "Have the picture exported again as .j2c, with the DCI 2K or 4K preset.";
        FrameDiffers "frame-differs" Error Content "429-3 §5.1.2"
            "A frame has another size or other encoder settings than the first, or than its file states. A warning in a finished DCP."
            "Have all frames encoded with the same settings.";
        FrameQuantization "frame-quantization" Error Content "429-4"
            "A frame has other quantization steps than the first, whose steps the track file states. A note in a finished DCP."
            "Encode all frames with the same settings. If the encoder varies the steps by design, add --allow frame-quantization to `master`.";
        FrameTooLarge "frame-too-large" Error Content "DCI, RDD 52"
            "A frame, or in 3D a pair, is over the limit of the bit rate, at which servers stutter or stop. A warning in a finished DCP, and up to 0.05 Mbit/s over."
            "Have the picture encoded at a lower bit rate. For `master`, check --rate too.";
        ComponentTooLarge "component-too-large" Warning Content "DCI, RDD 52"
            "One colour component takes more than four fifths of what a frame may have."
            "Have the picture encoded with a DCI preset, or at a lower bit rate.";
        FrameNearLimit "frame-near-limit" Note Content ""
            "A frame is within 8% of the limit of the bit rate."
            "Nothing, unless an older server stutters there.";
        FrameTooSmall "frame-too-small" Note Content ""
            "A frame has under 16,384 bytes, as a black one may. The Dolby DSS200 is said to fail on such frames."
            "Nothing, unless the film is to play on that server.";
        GuardBits "guard-bits" Note Content "RDD 52"
            "The frames do not have the one guard bit of 2K, or the two of 4K."
            "Nothing, unless the distributor asks for Bv2.1. Then have the picture encoded again.";
        FilmFormat "film-format" Error Content "429-2, RDD 52"
            "A film is not at a cinema's rate, or is 4K in 3D or at over 30 frames a second, or a new one lasts under a second. A warning in a finished DCP."
            "Have it made at 24, 25, 30, 48, 50 or 60, in 2K for 3D and for high rates, and with a second of picture or more.";
        HighFrameRate "high-frame-rate" Note Content ""
            "A film shows more than 48 pictures a second, both eyes counted."
            "Make sure that the cinema's server and projector take that rate.";
    }
    "Sound" {
        SoundFormat "sound-format" Error Content "429-2"
            "A mix is not PCM of 16 bits or more at 48 or 96 kHz, or its files differ in rate. A warning for a finished DCP that is not 24-bit at those rates, or whose block align is wrong."
            "Export the mix again as 24-bit PCM at 48 kHz. No sample rate is converted here.";
        SoundChannels "sound-channels" Error Content "429-2"
            "There are over 16 channels, a mono file names none, one is given twice, or a file has one for which a DCP has no place. A warning for a finished DCP with over 16, or with an odd number, which Dolby servers refuse."
            "Have the sound made with an even number of channels, at most 16. `dcpspan master` takes one interleaved file, or mono files whose names end in _L, _R, _C, _LFE, _Ls, _Rs, _Lss, _Rss, _Lrs, _Rrs, _HI or _VI.";
        SoundLabels "sound-labels" Warning Content "429-2, 377-4"
            "A sound track file's channel assignment or MCA labels do not fit its channels, or the channels are labelled in another order than cinemas play. A note beyond the channels of 5.1."
            "Have the cinema listen to each channel early, or have the sound wrapped again.";
        SoundConfiguration "sound-configuration" Warning Content "429-16"
            "A CPL's MainSoundConfiguration is misshapen, or the track files contradict it or the MainSoundSampleRate. A note for a private symbol."
            "A cinema may set up its sound by the CPL. Ask the maker for one that states what the files have.";
        ReelSoundDiffers "reel-sound-differs" Warning Content "429-2"
            "The reels of a composition differ in their number of channels, layout, sample rate or bit depth."
            "Doremi servers ingest such a film and do not play it. Have the sound of all reels made alike.";
        AtmosDescriptor "atmos-descriptor" Warning Content "429-18"
            "AuxData such as Atmos has no DataType in the CPL or another coding label in its file, or has over 64 bed channels or 118 objects."
            MAY_REFUSE;
        SoundTooLoud "sound-too-loud" Warning Content "ISO 21727"
            "A trailer or teaser is over 85 LEQ(m), or an advertisement over 82. A note if only silence at its ends keeps it under."
            "Lower the whole mix by the difference. A cinema may refuse it, or turn down the whole show.";
        SoundSilent "sound-silent" Note Content ""
            "No speaker gets more than -70 dBFS in a reel, or in the whole film."
            "If that is meant, tell the cinema. If not, ask the maker for the mix.";
        SoundClipped "sound-clipped" Note Content ""
            "A channel stays at full scale for three samples or more."
            "Listen at that time. If it distorts, export the mix again at a lower level.";
        SoundUnmeasured "sound-unmeasured" Note Content ""
            "Sound has no levels, as its format is too strange or it is beyond the limits in docs/limits.md."
            "Listen to it on a server.";
        SoundMix "sound-mix" Note Content ""
            "A mix has a silent centre, sound in only one channel of a pair, or full-range sound in the LFE."
            "Check the order of the channels; `dcpspan master --channel-order` sets it. If the mix is meant so, tell the cinema.";
    }
    "Subtitles and captions" {
        SubtitleInvalid "subtitle-invalid" Error Content "428-7"
            "A subtitle file, or a font or image of it, cannot be read. Or the file of `--subtitle` is not SRT, SMPTE or Interop that is timed for this film."
            "Ask the maker for a corrected package; --allow copies the DCP as it is. For `--subtitle`, export one SRT or XML file for the whole film at its frame rate.";
        SubtitleIdMismatch "subtitle-id-mismatch" Warning Content "429-5, RDD 52"
            "The id in a subtitle file is not the one that its map or its track file gives it, or is the track file's own."
            MAY_REFUSE;
        SubtitleResourceMissing "subtitle-resource-missing" Error Content ""
            "A subtitle file names a font or image that is not in the package or its track file, or not beside the file of `--subtitle`."
            "Add the file, and master the package again. For `--subtitle`, --font gives the font.";
        SubtitleSchema "subtitle-schema" Warning Content "428-7"
            "A subtitle file breaks its schema: in its namespace, its elements, their order, their attributes or their values."
            MEND_SUBTITLES;
        SubtitleFontUnloaded "subtitle-font-unloaded" Warning Content "428-7, RDD 52"
            "Text has no font, or names one that its file does not load. Some servers then show nothing. A note for closed captions, and for Interop text that names no font."
            MEND_SUBTITLES;
        SubtitleGlyphMissing "subtitle-glyph-missing" Warning Content "428-7"
            "A font lacks a character that it has to draw. An error for a film that `master` makes, and a note for closed captions, whose displays have their own fonts."
            "Use a font that has those characters; `dcpspan master` takes one with --font. With --allow subtitle-glyph-missing it goes on without them.";
        SubtitleTooLarge "subtitle-too-large" Warning Content "RDD 52"
            "A track file of subtitles has over 115 MiB, its fonts over 10 MiB, an Interop font over 640 KiB, or the XML of closed captions over 256 KiB."
            "Use a font that is cut down to the characters needed, or shorter reels.";
        SubtitleTiming "subtitle-timing" Warning Content "428-7"
            "A subtitle lies outside its reel, ends before it starts or fades for longer than it lasts, or its file is timed for another rate. A note for one that the CPL leaves out, or that is listed out of order."
            MEND_SUBTITLES;
        SubtitlePosition "subtitle-position" Warning Content "428-7"
            "A subtitle is off the screen, or is drawn over another. A note for one on the very edge, and for an image that is larger than the picture."
            MEND_SUBTITLES;
        SubtitleEmpty "subtitle-empty" Warning Content "428-7"
            "A subtitle file has no subtitle, or a subtitle has neither text nor an image. A note for a Text with nothing in it."
            MEND_SUBTITLES;
        SubtitleReelsDiffer "subtitle-reels-differ" Warning Content "429-2, RDD 52"
            "A track of subtitles or captions is in only some reels. A note for Interop, which allows that."
            "Give every reel a file of that track, with a blank subtitle where nothing is said.";
        SubtitleLanguage "subtitle-language" Note Content "RDD 52"
            "The language of subtitles differs between their reels, or from the one in the CPL."
            "Check that each reel has the right subtitles.";
        SubtitleStart "subtitle-start" Note Content "RDD 52"
            "The StartTime of SMPTE subtitles, or their EntryPoint in the CPL, is absent or not zero."
            "Have the cinema check that the subtitles come on time.";
        SubtitleCrowded "subtitle-crowded" Note Content "429-2 §8.4"
            "Over two subtitles show at once, or one has over six texts, over three images or a line of over 79 characters."
            "Have the cinema check that all of it shows.";
        SubtitleForm "subtitle-form" Note Content ""
            "A subtitle file has what validators object to, such as a namespace prefix, a date with a zone or another reel's number."
            "Nothing, unless the distributor asks for a clean report.";
        CaptionLayout "caption-layout" Note Content "RDD 52"
            "A closed caption has over three lines, a line of over 32 characters, or lines that are aligned differently or out of order."
            "Have the cinema try its caption displays early.";
        SubtitleUnchecked "subtitle-unchecked" Note Content ""
            "A subtitle file, a font or an image is beyond a limit, or has a DOCTYPE, and was not looked into."
            "Have the cinema try the subtitles early.";
    }
    "Bv2.1" {
        Bv21Departure "bv21-departure" Note Content "RDD 52"
            "Picture, sound, subtitles or a CPL are outside Bv2.1, the subset that all servers are meant to play. A warning for a film that `master` makes."
            "Mend that in the system that made it, or have the cinema try the DCP early.";
        Bv21Interop "bv21-interop" Note Content "RDD 52"
            "A composition is Interop, and Bv2.1 is SMPTE."
            ONLY_VALIDATORS;
        Bv21Markers "bv21-markers" Note Content "RDD 52"
            "A feature lacks the credit marker FFEC or FFMC, or markers have an EntryPoint or a Duration."
            "Tell the cinema when the credits start, so that it can bring up the lights.";
        Bv21Metadata "bv21-metadata" Note Content "429-16, RDD 52"
            "A CPL's first reel has no CompositionMetadataAsset, or that has no version number or no proper claim of Bv2.1."
            ONLY_VALIDATORS;
        Bv21Annotation "bv21-annotation" Note Content "RDD 52"
            "A SMPTE CPL has no AnnotationText, or that of a PKL with one CPL is not the title."
            ONLY_VALIDATORS;
        Bv21ChannelAssignment "bv21-channel-assignment" Note Content "RDD 52"
            "A sound track file does not state channel configuration 4, the wild track format."
            "Nothing, unless the distributor asks for Bv2.1. Then have the sound wrapped again.";
        Bv21Advice "bv21-advice" Note Content "RDD 52"
            "A film goes against advice for Bv2.1, which strict validators point out."
            ONLY_VALIDATORS;
    }
    "Signatures" {
        SignatureInvalid "signature-invalid" Error Content "429-7 §6.13, 429-8 §5.10"
            "A signed document has changed since it was signed, or its signature is damaged or not of the shape that DCPs use."
            "Copy the file again from the sender. If it was edited on purpose, have it signed again; --allow copies the DCP as it is.";
        SignatureDeparture "signature-departure" Warning Content ""
            "A signature holds, but has another algorithm than its standard, a KeyInfo that is not in order, or no Signer that names its leaf. Or there is a Signer and no signature."
            MAY_REFUSE;
        SignatureUnchecked "signature-unchecked" Note Content ""
            "A document of an IMF package has a signature of another shape than a DCP's, which is carried but not checked."
            "Use an IMF validator to check it.";
        CertificateDeparture "certificate-departure" Warning Content "430-2"
            "A signer's chain is not complete, or breaks another rule for D-Cinema certificates."
            "Some servers may refuse what it signed, above all if that is encrypted. Tell the signer. `dcpspan signer new` makes a chain that conforms.";
        CertificateDate "certificate-date" Warning Content "430-2"
            "A signer's chain was not valid at the IssueDate of a document that it signed."
            MAY_REFUSE;
        CertificateExpired "certificate-expired" Note Content ""
            "A signer's chain has expired since it signed. DCI judges it at the IssueDate, but some older servers go by the present."
            "If a server refuses the DCP, have its software updated, or ask the maker for a newly signed one.";
        CertificateUnusual "certificate-unusual" Note Content ""
            "A signer's chain is valid beyond January 2038, where 32-bit clocks end, or has fewer than three certificates."
            "If a server refuses the DCP, have its software updated, or ask the maker to sign with another chain.";
        SignerUntrusted "signer-untrusted" Error Content ""
            "`--trust` was given, and a PKL is not signed under one of its roots, or a CPL is signed under another, or is unsigned and in no PKL. Or a certificate on the way to the root may not sign, or has a restriction that cannot be enforced."
            "Ask the sender who made this DCP. If that is someone you trust, get their root from them, and add it with --trust.";
        SignerInvalid "signer-invalid" Error Usage ""
            "A signer cannot be read, its key does not match, or its chain is incomplete, expired or not yet valid. Nothing was written."
            "Give a folder with the whole chain and the leaf's key in PEM. `dcpspan signer new DIR --organization NAME` makes one.";
        KeyExposed "key-exposed" Warning Environment ""
            "Every user of this machine can read a signer's private key."
            "Run `chmod 600` on the file.";
        KeyInDelivery "key-in-delivery" Error Usage ""
            "A signer's private key lies on a target, or is among the files to be delivered. Nothing was written."
            "Move the signer to a folder that stays in the house.";
        NotSigned "not-signed" Warning Content ""
            "`--sign` was given, but a PKL is only carried and stays unsigned; or it was not given, and parts take the place of a signed PKL. A note for a CPL, or when there was nothing to sign."
            "For parts, add --sign. Otherwise give `dcpspan master --sign` the DCP's other files without that PKL.";
    }
    "KDMs" {
        KdmMissing "kdm-missing" Error Content "430-1"
            "KDMs were given, and none of them names an encrypted composition, has all its keys, is validly signed, is open and is for a cinema server."
            "Ask the distributor for a KDM for this CPL, this server and the time of the screening. --at checks another time than now.";
        KdmUnusable "kdm-unusable" Warning Content "430-1"
            "A KDM does not open its composition, though another does, or it is not whole, or it is a DKDM. A note where another serves the same recipient."
            "If its recipient is to screen the film, ask the distributor for a new KDM.";
        KdmAuthenticator "kdm-authenticator" Warning Content "430-1"
            "A KDM's ContentAuthenticator names no certificate that signed the CPL."
            "Servers may refuse to play with it. Ask the distributor for a KDM made from this very CPL, or for one without a ContentAuthenticator.";
        KdmBeyondSigner "kdm-beyond-signer" Warning Content "430-1"
            "A KDM's window is not within the validity of its signer's chain."
            "Barco servers refuse it, and others may. Ask the distributor for a KDM whose window lies within its signer's validity.";
        KdmUnmatched "kdm-unmatched" Note Content ""
            "A KDM that was given is for no encrypted composition at hand, and was not checked."
            "Give its DCP too.";
        KdmUnreadable "kdm-unreadable" Error Content ""
            "What `--kdm` names is no KDM, holds none or is garbled. A warning for one file in a folder."
            "Save the KDM again from the message that it came in, or ask the distributor for it.";
    }
    "The profile" {
        PathCharacters "path-characters" Warning Content "429-9 §9.3, A.2"
            "A Path has a character that the profile forbids."
            RENAME;
        PathLength "path-length" Warning Content "429-9 §9.3, A.2"
            "A Path or one of its segments is too long for the profile, or for validators."
            "`dcpspan pack --profile basic-v2` shortens it to 100 characters, unless it is a subtitle's font or image.";
        PathDepth "path-depth" Warning Content "429-9 §9.3, A.2"
            "A Path has too many segments."
            RENAME;
        PathCollision "path-collision" Warning Content "429-9 A.2"
            "Two Paths are equal, or equal but for case."
            RENAME;
        PathStyle "path-style" Warning Content "429-9 §9.2, A.1"
            "Paths are not written in the style of the profile given."
            "Pack again with this profile.";
        ProfileChunked "profile-chunked" Note Content "429-9 A.6"
            "An asset is split into chunks, which Annex A forbids."
            "Join the set with `dcpspan ingest` before it goes to a server.";
        ProfileSpanned "profile-spanned" Warning Content "429-9 §9.1"
            "The set has several volumes, which the profile given forbids."
            "Join the set with `dcpspan ingest`.";
        ProfileChunkSize "profile-chunk-size" Warning Content "429-9 §9.7"
            "A file is larger than the profile given allows, or a chunk is not aligned."
            "Pack again with this profile.";
    }
    "Planning" {
        AssetTooLarge "asset-too-large" Error Content "429-9 A.6"
            "An asset or a reel that may not be split fits no volume."
            "Use a larger drive, or an option that the message names.";
        NoRoom "no-room" Error Content ""
            "The delivery does not fit the volumes given."
            "Add a drive, or use a larger one.";
        StandardsMixed "standards-mixed" Error Content ""
            "SMPTE and Interop content cannot share one map."
            "Give each DCP its own map with `pack --standalone`, or handle them apart.";
        SubtitleConflict "subtitle-conflict" Error Content ""
            "Subtitle files of two DCPs need one font or image in different places."
            "Give each DCP its own map with --standalone.";
        Renamed "renamed" Note Content "429-9 A.2"
            "A file gets another name in the output. Its id, which is what servers go by, stays."
            "Nothing.";
        NameKept "name-kept" Warning Content "429-9 A.2"
            "A name breaks the profile, but cannot be changed."
            "Rename the file in the system that made the DCP if a server refuses it.";
        SpannedSet "spanned-set" Note Content "429-9:2014"
            "The set is spanned or chunked, which the 2014 edition of the standard dropped."
            "Tell the receiver to join it with `dcpspan ingest`.";
        StandalonePossible "standalone-possible" Note Content ""
            "Whole DCPs would fit on no more drives."
            "Add --standalone, so that each drive ingests alone.";
        PartsPossible "parts-possible" Note Content ""
            "A spanned set could go in parts instead, which a cinema ingests without joining them."
            "Add --parts if the drives go to a cinema.";
        InParts "in-parts" Note Content ""
            "A title goes in parts. The first ones have a carrier CPL, and the last has the title's own."
            "Tell the cinema to ingest all parts in order, and to try the title early.";
        Recut "recut" Note Content ""
            "A reel is cut into shorter ones, so its track files and its CPL have new ids."
            "Give the cinema the new CPL's id. Make any version file from the joined parts.";
        ReelUncuttable "reel-uncuttable" Error Content ""
            "A reel fits no volume, and is encrypted, is Interop or has a track that cannot be cut."
            "Use a larger drive, or have the film mastered in shorter reels.";
        SharedFileLast "shared-file-last" Warning Content ""
            "Reels that share a sound file, a subtitle file or a font go in different parts, so their carriers lack it."
            "The title plays as before. A validator may refuse a carrier without sound; larger drives keep such reels together.";
        SignerNeeded "signer-needed" Error Usage ""
            "Parts of encrypted content get new PKLs and CPLs, which must be signed, and --sign was not given."
            "Make a signer with `dcpspan signer new DIR --organization NAME`, and add --sign DIR.";
        VfApart "vf-apart" Warning Content ""
            "A version file is not on the drive of its original version."
            "Tell the site to ingest the original version first.";
        DriveUnexpected "drive-unexpected" Warning Content "ISDCF Doc 3"
            "A drive is not what cinema servers expect."
            "For a cinema, use the root of an MBR drive with one ext2 or ext3 partition of at most 2 TiB and 128-byte inodes. `dcpspan pack --help` shows how to make one of a spare drive, or an image for one.";
        SourceChanged "source-changed" Error Content ""
            "The source is not what was planned, or changed while it was read."
            "Give the same source again, or make a new plan.";
    }
    "Track files" {
        MxfUnreadable "mxf-unreadable" Warning Content "429-3 §4.1"
            "A track file is cut off, garbled or not MXF. An error where a CPL uses it, and for `master` and a file given to `inspect`."
            "If `dcpspan verify` finds its size and hash right, it was made so: ask the maker for a whole file. If not, copy it again.";
        NotATrackFile "not-a-track-file" Warning Content "429-3 §3"
            "An MXF file is not a D-Cinema track file. An error where a CPL uses it as picture or sound, and for `master` and a file given to `inspect`."
            "Wrap the essence with a D-Cinema mastering tool.";
        MxfOpAtom "mxf-op-atom" Warning Content "429-3 §4.1, §4.4"
            "The operational pattern is not OP-Atom with a single source clip."
            REWRAP;
        MxfPackages "mxf-packages" Warning Content "429-3 §4.2"
            "There is not exactly one top-level file package and one material package."
            REWRAP;
        MxfContainer "mxf-container" Warning Content "429-3 §4.3.1"
            "The essence is not in the generic container."
            REWRAP;
        MxfWrapping "mxf-wrapping" Warning Content "429-3 §4.3.1, §5.1.3, §5.2.3"
            "The essence is not wrapped frame by frame."
            REWRAP;
        MxfEssenceTracks "mxf-essence-tracks" Warning Content "429-3 §4.3.2, §4.3.8"
            "There is not exactly one essence track of one type."
            REWRAP;
        MxfSystemItem "mxf-system-item" Warning Content "429-3 §4.3.3"
            "The essence container has a system item."
            REWRAP;
        MxfPartitions "mxf-partitions" Warning Content "429-3 §4.3.5"
            "The partitions are not one header, one body with the essence, and one footer."
            REWRAP;
        MxfRandomIndex "mxf-random-index" Warning Content "429-3 §4.3.5"
            "The file does not end with a Random Index Pack that lists its partitions."
            REWRAP;
        MxfIndex "mxf-index" Warning Content "429-3 §4.3.6"
            "The index is absent, outside the footer or does not cover the essence."
            REWRAP;
        IndexMismatch "index-mismatch" Error Content "429-3 §4.3.6"
            "A track file lacks frames, or they are not where its index says, so a server cannot read them."
            REMAKE;
        EncryptionDamaged "encryption-damaged" Error Content "429-6"
            "The lengths in an encrypted packet are garbled, so no key can open it."
            REMAKE;
        EncryptionMisplaced "encryption-misplaced" Warning Content "429-6"
            "An encrypted packet names another track file or another place in it. Servers check that as they play."
            REWRAP;
        EssenceUnseen "essence-unseen" Note Content ""
            "A composition is encrypted, so only its packets, their sizes and its headers were checked."
            "Have it checked before it is encrypted, or have the cinema play it early.";
        MxfKag "mxf-kag" Warning Content "429-3 §4.3.7"
            "The KLV alignment grid is not 1."
            REWRAP;
        MxfEditRate "mxf-edit-rate" Warning Content "429-3 §4.3.8.1"
            "The index and the essence track have different edit rates."
            REWRAP;
        MxfLabels "mxf-labels" Warning Content "429-3 §4.4"
            "A pattern or container label is absent, or differs between places."
            REWRAP;
        MxfHeaderOpen "mxf-header-open" Warning Content "429-3 §4.3.5, §6.1"
            "The header is not closed and complete."
            REWRAP;
        MxfHeaderCopy "mxf-header-copy" Warning Content "429-3 §6.1"
            "Header metadata is repeated in another partition."
            REWRAP;
        MxfTimecode "mxf-timecode" Warning Content "429-3 §4.3.4, §6.2"
            "A package has no time code, or not one continuous segment of it."
            REWRAP;
        MxfUmid "mxf-umid" Warning Content "429-3 §6.3.1"
            "The file package's UMID does not start with the prescribed 16 bytes."
            REWRAP;
        MxfDescriptive "mxf-descriptive" Warning Content "429-3 §7"
            "Descriptive metadata has no label in the preface, or is not on a static track."
            REWRAP;
    }
    "Mastering" {
        FileUnknown "file-unknown" Warning Content ""
            "A file is no track file, CPL, PKL or part of a subtitle, and is left out. An error when it was named, and a note among frames unless it is named like one."
            "If it is a font or image, give the subtitle file that uses it too. If it is a frame, name it like the others.";
        CplAssetMissing "cpl-asset-missing" Error Content "429-7"
            "A CPL uses a file that was not given."
            "Give the file. For a version file add --vf.";
        PklStale "pkl-stale" Warning Content ""
            "An existing PKL no longer matches the files, or lacks some. One complete PKL is written in its place."
            "If it should match, restore the files that it lists.";
    }
    "Frames, sound and subtitles" {
        FrameSequence "frame-sequence" Error Content ""
            "A folder's frames are not one run of numbers: there are none, or a gap, a number twice or two kinds of name. Or its folders of reels are not, or the eyes differ in length."
            "Give a folder with one sequence of numbered .j2c frames, or with a numbered folder for each reel.";
        EyesDoubtful "eyes-doubtful" Warning Content ""
            "The two eyes are one folder, or their numbers start differently."
            "Check --picture and --right. The first frames of both are paired.";
        SoundUnreadable "sound-unreadable" Error Content ""
            "A sound file is cut off, garbled, or neither WAV nor AIFF."
            "Export or copy it again as WAV, Broadcast Wave, RF64 or AIFF.";
        StemLeftOut "stem-left-out" Warning Content ""
            "Something in a folder of stems is not taken into the mix. A note for a document or an image."
            "If it is part of the mix, export it as WAV or AIFF into that folder, or give it with --sound.";
        SoundOverFullScale "sound-over-full-scale" Error Content ""
            "A floating-point mix goes over full scale, and would clip at 24 bits."
            "Lower or limit the mix so that it peaks under 0 dBFS, and export it again.";
        SoundRounded "sound-rounded" Note Content ""
            "A mix has more than 24 bits, and is rounded to that without dither."
            "Nothing.";
        SoundFewChannels "sound-few-channels" Note Content ""
            "A new sound track file has fewer than six channels."
            "Add --channels 6 if the festival or the distributor asks for a 5.1 track.";
        SoundLength "sound-length" Error Content ""
            "A sound file and the picture differ in length by more than a frame."
            "Export the mix from the first frame to the last, without a leader, and at the film's rate. Check --rate, and that no frame is missing at either end.";
        SoundRouting "sound-routing" Warning Content ""
            "Nothing says for sure which channel is which, or a usual one was not given."
            "Name an interleaved file's channels, as in --channel-order L,R,C,LFE,Lss,Rss,Lrs,Rrs, and a mono file's by an ending such as _C.";
        SoundFitted "sound-fitted" Note Content ""
            "Sound was padded or cut at its end by a frame or less, to the picture's length."
            "Nothing.";
        SubtitleAdjusted "subtitle-adjusted" Warning Content "428-7"
            "A subtitle file's encoding, start time or font had to be presumed, something of it was dropped, or a subtitle ends with the picture. A note where nothing that shows has changed."
            "Check that this is what was meant. If not, mend the subtitle file; one that is saved as UTF-8 needs no guess.";
        SubtitleAtCut "subtitle-at-cut" Note Content ""
            "A subtitle shows across a change of reels, and is in both. Or a first reel is too short to keep its blank subtitle out of the first four seconds."
            "It may blink there on some servers. To avoid that, choose another --reel-length or a larger drive, or retime the subtitle.";
        CreditsUnmarked "credits-unmarked" Note Content "RDD 52"
            "A feature's credit markers were not given, and are on its last frame."
            "Give --end-credits and --moving-credits, by which cinemas bring up the lights.";
        OvUnusable "ov-unusable" Error Content ""
            "What `--ov` names is not one whole, unencrypted SMPTE composition with picture in every reel, or has other frames than those given."
            "Give the original version itself. --ov-cpl chooses one of several compositions. New picture needs a whole DCP.";
        OvPictureKept "ov-picture-kept" Warning Content ""
            "Frames were given with `--ov`. They have the sizes of the original's, whose picture the version file plays."
            "If the picture has changed, master a whole DCP, without --ov.";
        OvTrackDropped "ov-track-dropped" Warning Content ""
            "A track of the original version, such as Atmos, belongs to the sound that a version file replaces, and is not in it."
            "Make the version file with a tool that takes a new track of that kind, if it needs one.";
    }
    "Images and disks" {
        DriveDamaged "drive-damaged" Error Content ""
            "An image or a disk that is read is cut short, or its partition table or file system is damaged."
            "Fetch the image again, or have the drive written again. `e2fsck -fn` says more and changes nothing.";
        DriveUnreadable "drive-unreadable" Error Content ""
            "An image or a disk has no ext2, ext3 or ext4 that we can read. A warning for a partition beside one that was read, and for an image that lies in a folder."
            "Mount it, and give the folder where it is mounted. Nothing in it was checked or copied.";
        FileSystemUnclean "file-system-unclean" Warning Content ""
            "A file system that is read is mounted, was not unmounted cleanly, or has errors on record. An error if its journal needs recovery: films may be in it, so mount it once."
            "Unmount it, run `e2fsck -f` on it, and verify it again.";
        SectorMismatch "sector-mismatch" Error Content ""
            "A disk's partition table was made for another sector size than the disk shows."
            "If it will travel without this adapter, check it in one that shows the other size. If not, have it written again through this one.";
        ImageSectors "image-sectors" Note Content ""
            "An image suits drives with sectors of 512 bytes."
            "After flashing, run `dcpspan verify` on the drive itself.";
        EraseRefused "erase-refused" Error Environment ""
            "`--erase` names a partition, or a disk that is mounted or locked, is swap space, belongs to a pool, LVM, RAID or a crypt device, or holds the system, a source or another volume of the set. No option overrides it. Nothing was touched."
            "`dcpspan drives` lists the disks that can be written, and says why the others cannot. Unmount a spare one first, or wait for the program that uses it. One that only used to be swap space or such a member is taken once `wipefs` has cleared its signatures.";
        EraseUnconfirmed "erase-unconfirmed" Error Usage ""
            "The name of a disk was not typed, or there is no terminal to ask at. Nothing was touched."
            "Run it again in a terminal and type the name, or add --yes if you are sure of the disk.";
        DriveChanged "drive-changed" Error Environment ""
            "A disk is no longer the one that was shown, or no longer holds what it held. Nothing was touched."
            "Run the command again, and look at what it shows.";
        DriveUnused "drive-unused" Warning Content ""
            "The delivery does not need a disk that was given, so that disk keeps what it held."
            "Do not ship that disk as part of this delivery.";
        ReplugAdvised "replug-advised" Warning Environment ""
            "A disk is finished, but the system still has its old partitions in memory."
            "Unplug it and plug it in again before you mount it.";
    }
    "Targets and the machine" {
        IoError "io-error" Error Environment ""
            "Reading or writing failed."
            "Check the drive, its cable and your permissions. If a drive was cut off while it was written, run fsck on it. Then run the same command again.";
        FileSystemDamaged "file-system-damaged" Error Environment ""
            "A target's file system is damaged, as ext2 is after a pulled cable. A warning where the damage is older than the job and the target is only a folder on it."
            "Unmount it, repair it with fsck (`e2fsck -f` for ext2, ext3 and ext4), mount it, and run the same command again. If that does not help, replace the drive.";
        FsckAdvised "fsck-advised" Note Environment ""
            "A job was resumed on a file system without a journal, whose damage need not show while it is mounted. The files were proven."
            "If the drive was cut off and not repaired since, unmount it, run `e2fsck -f` on it, mount it, and run `dcpspan verify`.";
        DriveMissing "drive-missing" Error Environment ""
            "A volume was begun on a drive, and only the bare mount point is there now. Nothing was written."
            "Mount that drive, or a blank one in its place, and run the same command again.";
        PathNotFound "path-not-found" Error Environment ""
            "A path on the command line does not exist."
            "Check the spelling, and that the drive is mounted.";
        TargetUnusable "target-unusable" Error Environment ""
            "A target is not a folder, lies inside the source, or cannot hold a file."
            "Choose another place, outside the source.";
        TargetUnwritable "target-unwritable" Error Environment ""
            "A target is mounted read-only, or is not yours to write. A warning in `plan`."
            "Mount the drive for writing, or make the folder yours with chown. A drive that has turned read-only by itself needs fsck.";
        FileInTheWay "file-in-the-way" Error Environment ""
            "`--save` or `--report` names a file that holds something else, or `signer new` a folder that holds a signer. It was not touched."
            "Choose another name.";
        TargetOccupied "target-occupied" Error Environment ""
            "A target holds another delivery, or files that are not ours. Nothing was touched."
            "Choose another target, such as a new folder or a blank drive.";
        TargetBusy "target-busy" Error Environment ""
            "Another run is writing to the target, or to a disk that is to be read."
            "Wait for it to end.";
        TargetFull "target-full" Error Environment ""
            "A target has too little free space."
            "Use a target with more room, or move other data to another drive and run the same command again.";
        RoomUnknown "room-unknown" Warning Environment ""
            "A target's file system does not say how much room it has, so that was not checked."
            "Make sure that the delivery fits. `--to DIR=SIZE` plans for a size that you know.";
        ResumeMismatch "resume-mismatch" Error Environment ""
            "A target holds unfinished work from another source or other options. Nothing was touched."
            "Run the first command again to finish it, or choose another target.";
        ReadbackMismatch "readback-mismatch" Error Environment ""
            "What was read back is not what was written."
            "If the drive was cut off while it was written, run fsck on it. If not, do not trust it or its cable, and replace it. Then run the same command again.";
        VolumeFailed "volume-failed" Error Environment ""
            "A volume was not finished and has no map."
            "Run the same command again; finished volumes and files are kept.";
        CacheNotBypassed "cache-not-bypassed" Note Content ""
            "Reads may have come from a cache instead of the device."
            "Eject and reconnect the drive, then run `dcpspan verify`.";
        Interrupted "interrupted" Error Interrupted ""
            "The run was interrupted."
            "Run the same command again to go on.";
    }
    "Usage" {
        Usage "usage" Error Usage ""
            "The options are wrong."
            "See `dcpspan help` and the command's --help.";
        ProfileInvalid "profile-invalid" Error Usage "429-9 §9"
            "A profile is unknown, or its file is wrong."
            "`dcpspan profile list` names the built-in ones; `dcpspan profile show annex-a` prints a starting point.";
        PlanInvalid "plan-invalid" Error Usage ""
            "A saved plan is damaged, or from a later release."
            "Save it again with `dcpspan plan --save`.";
    }
}
