//! Deflate and Deflate64 behind one call.

use std::io::{self, BufRead};

use deflate64::InflaterManaged;
use flate2::{Decompress, FlushDecompress, Status};

use super::damaged;

enum Decoder {
    Deflate(Decompress),
    Deflate64(Box<InflaterManaged>),
}

pub struct Inflater {
    decoder: Decoder,
    has_ended: bool,
}

impl Inflater {
    pub fn deflate() -> Self {
        Self { decoder: Decoder::Deflate(Decompress::new(false)), has_ended: false }
    }

    pub fn deflate64() -> Self {
        Self { decoder: Decoder::Deflate64(Box::new(InflaterManaged::new())), has_ended: false }
    }

    /// Fills `output`, unless the compressed stream ends first.
    pub fn inflate(&mut self, input: &mut impl BufRead, output: &mut [u8]) -> io::Result<usize> {
        let mut filled = 0;
        while filled < output.len() && !self.has_ended {
            let (taken, given) = self.step(input.fill_buf()?, &mut output[filled..])?;
            if taken == 0 && given == 0 && !self.has_ended {
                return Err(damaged("its compressed data breaks off"));
            }
            input.consume(taken);
            filled += given;
        }
        Ok(filled)
    }

    /// How many bytes it took, and how many it gave.
    fn step(&mut self, input: &[u8], output: &mut [u8]) -> io::Result<(usize, usize)> {
        let garbled = || damaged("its compressed data is garbled");
        match &mut self.decoder {
            Decoder::Deflate(decoder) => {
                let (taken, given) = (decoder.total_in(), decoder.total_out());
                let status = decoder
                    .decompress(input, output, FlushDecompress::None)
                    .map_err(|_| garbled())?;
                self.has_ended = status == Status::StreamEnd;
                Ok(((decoder.total_in() - taken) as usize, (decoder.total_out() - given) as usize))
            }
            Decoder::Deflate64(decoder) => {
                let result = decoder.inflate(input, output);
                if result.data_error {
                    return Err(garbled());
                }
                self.has_ended = decoder.finished();
                Ok((result.bytes_consumed, result.bytes_written))
            }
        }
    }
}
