//! The main header of a JPEG 2000 codestream, held against the cinema profiles of ISO 15444-1.
//! Nothing is decoded. A fault is a finding in an I/O error; the caller prefixes the file's name.

use std::io::{self, Read, Seek, SeekFrom};

use crate::finding::Rule;
use crate::value::{PictureSize, total};

const START: [u8; 4] = [0xff, 0x4f, 0xff, 0x51];
const END: [u8; 2] = [0xff, 0xd9];
const JP2_SIGNATURE_LENGTH: [u8; 4] = [0, 0, 0, 12];
const SIZ: u8 = 0x51;
const COD: u8 = 0x52;
const TLM: u8 = 0x55;
const QCD: u8 = 0x5c;
const POC: u8 = 0x5f;
/// The first tile part, and so the end of the main header.
const SOT: u8 = 0x90;
/// A real header has under twenty.
const MOST_SEGMENTS: usize = 1_000;

/// What all frames of a track file share, and its descriptor repeats: the bodies of three marker
/// segments, which have passed the profile's checks.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Coding {
    pub size: PictureSize,
    pub levels: u8,
    pub siz: Vec<u8>,
    pub cod: Vec<u8>,
    pub qcd: Vec<u8>,
}

impl Coding {
    pub fn guard_bits(&self) -> u8 {
        self.qcd.first().map_or(0, |style| style >> 5)
    }
}

pub struct Codestream {
    pub coding: Coding,
    /// The longest of the three tile parts that hold the 2K picture's colour components.
    pub largest_component: u64,
}

/// The marker segments that the profiles speak of.
#[derive(Default)]
struct MainHeader {
    siz: Vec<u8>,
    cod: Vec<u8>,
    qcd: Vec<u8>,
    tile_part_lengths: Vec<u64>,
    progression_changes: usize,
    length: u64,
}

fn damaged<T>(cause: impl Into<String>) -> io::Result<T> {
    Err(Rule::FrameDamaged.says(cause).into_io_error())
}

fn require(is_so: bool, otherwise: impl FnOnce() -> String) -> io::Result<()> {
    if is_so {
        return Ok(());
    }
    let message = format!("is not in a cinema profile of JPEG 2000: {}", otherwise());
    Err(Rule::FrameNotCinema.says(message).into_io_error())
}

/// Reads the main header and the last two bytes.
pub fn read(mut file: impl Read + Seek, length: u64) -> io::Result<Codestream> {
    let header = match MainHeader::read(&mut file) {
        Err(error) if error.kind() == io::ErrorKind::UnexpectedEof => {
            return damaged(format!("is cut off in its header: it has {length} bytes"));
        }
        other => other?,
    };
    let coding = header.coding()?;
    header.check_tile_parts(coding.size.is_4k())?;
    let stated = header.length + total(header.tile_part_lengths.iter().copied()) + 2;
    if length < stated {
        return damaged(format!("is cut off: it has {length} bytes, and its header says {stated}"));
    }
    let mut ends_at = |end: u64| {
        file.seek(SeekFrom::Start(end - 2))?;
        Ok::<_, io::Error>(array(&mut file)? == END)
    };
    // Some encoders pad a frame after its end.
    if !ends_at(stated)? && !ends_at(length)? {
        return damaged("lacks its end marker, so it was not written to its end");
    }
    let largest_component = header.tile_part_lengths.iter().take(3).copied().max().unwrap_or(0);
    Ok(Codestream { coding, largest_component })
}

fn array<const N: usize>(file: &mut impl Read) -> io::Result<[u8; N]> {
    let mut bytes = [0; N];
    file.read_exact(&mut bytes)?;
    Ok(bytes)
}

fn number(bytes: &[u8]) -> u64 {
    bytes.iter().fold(0, |number, &byte| number << 8 | u64::from(byte))
}

impl MainHeader {
    fn read(file: &mut (impl Read + Seek)) -> io::Result<Self> {
        match array(file)? {
            START => {}
            JP2_SIGNATURE_LENGTH => {
                let message = "is a JP2 file, whose codestream is in a box; export it as .j2c";
                return Err(Rule::FrameNotCinema.says(message).into_io_error());
            }
            _ => return damaged("does not start as a JPEG 2000 codestream does"),
        }
        let mut header = Self { length: 2, ..Self::default() };
        for _ in 0..MOST_SEGMENTS {
            file.seek(SeekFrom::Start(header.length))?;
            let [lead, marker, high, low] = array(file)?;
            let Some(length) = number(&[high, low]).checked_sub(2).filter(|_| lead == 0xff) else {
                break;
            };
            let mut body = || {
                let mut body = vec![0; length as usize];
                file.read_exact(&mut body).map(|()| body)
            };
            match marker {
                SOT => return Ok(header),
                SIZ => header.siz = body()?,
                COD => header.cod = body()?,
                QCD => header.qcd = body()?,
                TLM => header.add_tile_parts(&body()?),
                POC => header.progression_changes += 1,
                _ => {}
            }
            header.length += 4 + length;
        }
        damaged(format!("is garbled: its header cannot be followed at byte {}", header.length))
    }

    fn add_tile_parts(&mut self, tlm: &[u8]) {
        let [_, widths, entries @ ..] = tlm else { return };
        let tile_bytes = usize::from(widths >> 4 & 3);
        let length_bytes = if widths & 0x40 == 0 { 2 } else { 4 };
        // One more than a profile has is enough to refuse it.
        for entry in entries.chunks_exact(tile_bytes + length_bytes).take(7) {
            self.tile_part_lengths.push(number(&entry[tile_bytes..]));
        }
    }

    fn coding(&self) -> io::Result<Coding> {
        let size = self.check_size()?;
        let levels = self.check_style(size.is_4k())?;
        if !(2..=256).contains(&self.qcd.len()) {
            return damaged("is garbled: its header has no usable QCD segment");
        }
        let siz = self.siz.clone();
        let cod = self.cod.clone();
        let qcd = self.qcd.clone();
        Ok(Coding { size, levels, siz, cod, qcd })
    }

    fn check_size(&self) -> io::Result<PictureSize> {
        let Some((fields, components)) = self.siz.split_at_checked(36) else {
            return damaged("is garbled: its SIZ segment is too short");
        };
        let profile = number(&fields[..2]);
        let [width, height, left, top, tile_width, tile_height, tile_left, tile_top] =
            std::array::from_fn(|at| number(&fields[2 + 4 * at..][..4]) as u32);
        let size = PictureSize { width, height };
        let is_4k = profile == 4;
        require(profile == 3 || is_4k, || {
            format!("its profile (Rsiz) is {profile}, where 2K has 3 and 4K has 4")
        })?;
        require(number(&fields[34..]) == 3 && components == [11, 1, 1].repeat(3), || {
            "it does not have three components of 12 bits, each at full size".into()
        })?;
        let fits = size.fits_in(PictureSize::FULL.doubled()) && width > 0 && height > 0;
        require(fits && size.is_4k() == is_4k, || {
            format!("{size} is no size for the {} profile", if is_4k { "4K" } else { "2K" })
        })?;
        let starts_at_zero = [left, top, tile_left, tile_top] == [0; 4];
        require(starts_at_zero && tile_width >= width && tile_height >= height, || {
            "it is not one tile without an offset".into()
        })?;
        Ok(size)
    }

    /// Gives the number of wavelet levels.
    fn check_style(&self, is_4k: bool) -> io::Result<u8> {
        let Some((fields, precincts)) = self.cod.split_first_chunk() else {
            return damaged("is garbled: its header has no usable COD segment");
        };
        let [style, order, layers @ .., transform, levels, wide, high, modes, wavelet]: [u8; 10] =
            *fields;
        let has_usual_precincts = precincts.len() == usize::from(levels) + 1
            && precincts.first() == Some(&0x77)
            && precincts.iter().skip(1).all(|&size| size == 0x88);
        for (is_so, otherwise) in [
            (order == 4, "its progression order is not CPRL"),
            (layers == [0, 1], "it does not have one quality layer"),
            (transform == 1, "it has no multiple component transform"),
            (wavelet == 0, "it does not use the 9/7 wavelet"),
            (levels <= 5 + u8::from(is_4k), "it has too many wavelet levels"),
            ([wide, high, modes] == [3, 3, 0], "its code blocks are not plain ones of 32x32"),
            (style & 1 == 1 && has_usual_precincts, "its precincts are not 128 and then 256 wide"),
        ] {
            require(is_so, || otherwise.into())?;
        }
        Ok(levels)
    }

    fn check_tile_parts(&self, is_4k: bool) -> io::Result<()> {
        let (parts, changes) = if is_4k { (6, 1) } else { (3, 0) };
        require(!self.tile_part_lengths.is_empty(), || "it has no TLM segment".into())?;
        require(self.tile_part_lengths.len() == parts, || {
            format!("it does not have {parts} tile parts")
        })?;
        require(self.progression_changes == changes, || {
            format!("it has {} POC segments, not {changes}", self.progression_changes)
        })
    }
}
