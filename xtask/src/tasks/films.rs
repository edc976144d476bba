//! Films that we master from OpenJPEG's frames and FFmpeg's sound, as other tools see them.

use std::fs;
use std::path::{Path, PathBuf};

use anyhow::{Context, Result, ensure};
use xtask::sample::essence::{FONT_ID, subtitles};
use xtask::tree;

use super::clairmeta::ClairMeta;
use super::{Dcpspan, command, output, unwrapping};

/// ClairMeta wants a real font, of at most 640 KiB.
const FONT: &str = "/usr/share/fonts/truetype/dejavu/DejaVuSansMono.ttf";
/// It is larger than that, and must be cut down.
const LARGE_FONT: &str = "/usr/share/fonts/truetype/dejavu/DejaVuSans.ttf";
const IMAGE_ID: &str = "f0f0f0f0-1111-4222-8333-000000000002";
pub const NAMED: &str = "--isdcf-name --language en --territory DE --studio STU --facility FAC";

/// Seven seconds of four pictures in turn, and noise that differs in each channel and is not too
/// loud for a trailer.
const MAKE_ESSENCE: &str = r#"
    ffmpeg -v error -f lavfi -i testsrc=s=1998x1080 -frames:v 4 -pix_fmt rgb48le %d.tif
    ffmpeg -v error -f lavfi -i testsrc=s=4096x1716 -frames:v 1 -pix_fmt rgb48le 4k.tif
    ffmpeg -v error -f lavfi -i testsrc=s=400x60 -frames:v 1 $0.png
    for n in 1 2 3 4; do opj_compress -i $n.tif -o $n.j2c -cinema2K 48; done
    opj_compress -i 4k.tif -o 4k.j2c -cinema4K -n 7
    mkdir left right 4k
    for n in $(seq 168); do
        ln $((n % 4 + 1)).j2c left/$n.j2c; ln $(((n + 1) % 4 + 1)).j2c right/$n.j2c
        ln 4k.j2c 4k/$n.j2c
    done
    six='random(0)/21|random(1)/22|random(2)/23|random(3)/24|random(4)/25|random(5)/26'
    ffmpeg -v error -f lavfi -i "aevalsrc=$six:c=5.1:s=48000:d=7" -c:a pcm_s24le 51.wav
    ffmpeg -v error -f lavfi -i "aevalsrc=$six|random(6)/27|random(7)/28:c=7.1:s=48000:d=7" \
        -c:a pcm_s24le -rf64 always -write_bext 1 71.wav
    ffmpeg -v error -i 51.wav -c:a pcm_s24be 51.aif
    ffmpeg -v error -i 51.wav -c:a pcm_f32le float.wav
"#;

const INTEROP: &str = r#"<DCSubtitle Version="1.0"><MovieTitle>Film</MovieTitle><Language>German</Language>
<LoadFont Id="a" URI="FONT.ttf"/><Font Id="a" Size="42"><Font Italic="yes">
<Subtitle SpotNumber="1" TimeIn="00:00:04:100" TimeOut="00:00:06:000" FadeUpTime="20">
<Text Direction="horizontal" VAlign="bottom" VPosition="10">Grüße</Text></Subtitle></Font></Font></DCSubtitle>"#;

pub fn check(dcpspan: &Dcpspan, clairmeta: &ClairMeta) -> Result<()> {
    let dcpspan = &Dcpspan { folder: dcpspan.folder.join("films"), ..dcpspan.clone() };
    make_inputs(dcpspan)?;
    let feature = "--picture left --sound 51.wav --subtitle text.xml --kind feature --reel-length 5s \
        --end-credits 00:00:05:12 --moving-credits 6s --rating 12 --rating-agency http://www.fsk.de --sign signer";
    let srt = format!("--picture left --sound 51.aif --subtitle text.de.srt --font {LARGE_FONT}");
    for (dcp, options) in [
        ("feature", feature),
        ("3d", "--picture left --right right --sound 71.wav --channels 16 --kind trailer"),
        ("4k", "--picture 4k --sound 51.wav --subtitle images.xml --kind short --reel-length 5s"),
        ("srt", &format!("{srt} --kind short --reel-length 5s")),
        ("from-interop", "--picture left --sound float.wav --subtitle interop.xml --kind short"),
        ("vf-title", "--ov feature-dcp --kind short"),
        ("vf", "--ov feature-dcp --sound 71.wav --subtitle images.xml --sign signer"),
    ] {
        let out = format!("{dcp}-dcp");
        dcpspan.expect(0, &format!("master {options} --title Film {NAMED} --out {out}"), &[])?;
        dcpspan.expect(0, "verify --strict", &[&out])?;
        let faults = faults_of(dcpspan, clairmeta, &out)?;
        ensure!(faults.is_empty(), "ClairMeta on {out}: {faults:#?}");
    }
    read_back(dcpspan)?;
    media_info(dcpspan)?;

    // The checks of the essence must be able to fail.
    let early = subtitles(&[("00:00:01:00", "00:00:02:00", "<Text>\u{4e2d}</Text>")]);
    fs::write(dcpspan.folder.join("early.xml"), early)?;
    let line = "master --picture left --sound 51.wav --subtitle early.xml --kind test --title Film";
    dcpspan.expect(
        0,
        &format!("{line} {NAMED} --allow subtitle-glyph-missing --out early-dcp"),
        &[],
    )?;
    let faults = faults_of(dcpspan, clairmeta, "early-dcp")?.concat();
    ensure!(faults.contains("first_tt_event") && faults.contains("font_glyph"), "{faults}");
    println!(
        "ok: mastered films: ClairMeta, ffmpeg, ffprobe and mediainfo accept 2K, 3D, 4K, SRT, Interop and VFs"
    );
    Ok(())
}

fn make_inputs(dcpspan: &Dcpspan) -> Result<()> {
    let folder = &dcpspan.folder;
    fs::create_dir(folder)?;
    let mut script = command("sh -ec", &[&MAKE_ESSENCE, &IMAGE_ID]);
    script.current_dir(folder);
    output(script)?;
    fs::copy(FONT, folder.join(format!("{FONT_ID}.ttf"))).context(FONT)?;
    // It is too long for the cut between the reels to avoid it.
    let text = [(
        "00:00:04:06",
        "00:00:06:18",
        "<Text>Grüße &amp; <Font Italic=\"yes\">mehr</Font></Text>",
    )];
    fs::write(folder.join("text.xml"), subtitles(&text))?;
    let srt =
        b"1\r\n00:00:04,250 --> 00:00:05,500\r\nGr\xfc\xdfe & <i>mehr\r\nzweite</i> Zeile\r\n";
    fs::write(folder.join("text.de.srt"), srt)?;
    fs::write(folder.join("interop.xml"), INTEROP.replace("FONT", FONT_ID))?;
    let image = format!("<Image>urn:uuid:{IMAGE_ID}</Image>");
    let images = subtitles(&[("00:00:05:06", "00:00:06:18", &image)]);
    let without_font = images.lines().filter(|line| !line.contains("LoadFont")).collect::<String>();
    fs::write(folder.join("images.xml"), without_font.replace(" ID=\"main\"", ""))?;
    dcpspan.expect(0, "signer new signer --organization example.org", &[]).map(drop)
}

/// Every error and warning, by all of ClairMeta's checks.
fn faults_of(dcpspan: &Dcpspan, clairmeta: &ClairMeta, dcp: &str) -> Result<Vec<String>> {
    let at = |name: &str| dcpspan.folder.join(name);
    unwrapping::unwrap_all(&at(dcp), &at("unwrapped"))?;
    let mut paths = vec![at("unwrapped"), at(dcp)];
    paths.extend(dcp.starts_with("vf").then(|| at("feature-dcp")));
    clairmeta.faults_in("film", &paths)
}

/// A DCP's track files of one kind, in the order of their reels.
pub fn tracks(dcp: &Path, kind: &str) -> Result<Vec<PathBuf>> {
    let names = tree::files(dcp)?.into_keys().filter(|name| name.contains(&format!("_{kind}_")));
    Ok(names.map(|name| dcp.join(name)).collect())
}

/// What FFmpeg gets out of these files, one after the other.
pub fn extracted(files: &[PathBuf], options: &str) -> Result<Vec<u8>> {
    let mut bytes = Vec::new();
    for file in files {
        let result =
            command("ffmpeg -v error -i", &[file]).args(options.split(' ')).arg("-").output()?;
        ensure!(result.status.success(), "{}", String::from_utf8_lossy(&result.stderr));
        bytes.extend(result.stdout);
    }
    ensure!(!bytes.is_empty(), "FFmpeg got nothing out of {files:?}");
    Ok(bytes)
}

fn read_back(dcpspan: &Dcpspan) -> Result<()> {
    let at = |name: &str| dcpspan.folder.join(name);
    for (dcp, eyes) in
        [("feature-dcp", &["left"][..]), ("3d-dcp", &["left", "right"]), ("4k-dcp", &["4k"])]
    {
        let mut frames = Vec::new();
        for number in 1..=168 {
            for eye in eyes {
                frames.extend(fs::read(at(&format!("{eye}/{number}.j2c")))?);
            }
        }
        let found = extracted(&tracks(&at(dcp), "picture")?, "-c copy -f image2pipe")?;
        ensure!(found == frames, "FFmpeg gets other frames out of {dcp}");
    }
    let seventh = |file: PathBuf| extracted(&[file], "-ss 0.25 -frames:v 1 -f rawvideo");
    let first_reel = tracks(&at("feature-dcp"), "picture")?.remove(0);
    let decoded = extracted(&[at("left/7.j2c")], "-f rawvideo")?;
    ensure!(seventh(first_reel)? == decoded, "the seventh frame decodes to another picture");

    let samples = "-c copy -f s24le";
    let mix = extracted(&[at("51.wav")], samples)?;
    // The others were given the same mix as AIFF and as floating point.
    for dcp in ["feature-dcp", "srt-dcp", "from-interop-dcp"] {
        let found = extracted(&tracks(&at(dcp), "sound")?, samples)?;
        ensure!(found == mix, "FFmpeg gets other samples out of {dcp}");
    }
    // FFmpeg's own mixer puts the sides and the rears where a DCP has them.
    let remapped =
        "-af pan=16c|c0=FL|c1=FR|c2=FC|c3=LFE|c4=SL|c5=SR|c10=BL|c11=BR,aformat=s32 -f s24le";
    let found = extracted(&tracks(&at("3d-dcp"), "sound")?, samples)?;
    ensure!(found == extracted(&[at("71.wav")], remapped)?, "7.1 is not in its channels");
    Ok(())
}

fn media_info(dcpspan: &Dcpspan) -> Result<()> {
    let probe = "ffprobe -v error -of csv=p=0 -count_packets -show_entries \
        stream=codec_name,width,height,channels,sample_rate,duration,nb_read_packets";
    let video = "mediainfo --Output=Video;%Format_Profile%,%Width%,%BitDepth%,%FrameRate%";
    let audio = "mediainfo --Output=Audio;%ChannelLayout%,%BitDepth%,%Duration%";
    for (dcp, kind, tool, expected) in [
        ("feature", "picture", probe, "jpeg2000,1998,1080,5.000000,120"),
        ("4k", "picture", probe, "jpeg2000,4096,1716,5.000000,120"),
        ("3d", "picture", probe, "jpeg2000,1998,1080,7.000000,336"),
        ("feature", "sound", probe, "pcm_s24le,48000,6,5.000000,120"),
        ("feature", "picture", video, "D-Cinema 2k,1998,12,24.000"),
        ("4k", "picture", video, "D-Cinema 4k,4096,12,24.000"),
        ("feature", "sound", audio, "L R C LFE Ls Rs,24,5000"),
        // It has no names for the labels of Lss, Rss, Lrs and Rrs.
        ("vf", "sound", audio, "L R C LFE 03020107 03020108 03020109 0302010A,24,5000"),
        ("feature", "subtitles", "mediainfo --Output=Text;%Format%", "Timed Text"),
    ] {
        let file = tracks(&dcpspan.folder.join(format!("{dcp}-dcp")), kind)?.remove(0);
        let found = output(command(tool, &[&file]))?;
        ensure!(
            found.trim().trim_end_matches(',') == expected,
            "{tool} on the {kind} of {dcp}: {found}"
        );
    }
    Ok(())
}
