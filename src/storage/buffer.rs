//! Memory for direct reads.

use std::io;
use std::ops::Range;

use memmap2::MmapMut;

/// A buffer of this size is put on one huge page where the system has them. The device then
/// fills one piece of memory instead of 512, which a virtual disk does several times faster.
pub const HUGE_PAGE: usize = 2 << 20;

/// It starts on a page, which is alignment enough for any device.
pub struct Buffer {
    memory: MmapMut,
    usable: Range<usize>,
}

impl Buffer {
    pub fn new(size: usize) -> io::Result<Self> {
        if size != HUGE_PAGE {
            return Ok(Self { memory: MmapMut::map_anon(size)?, usable: 0..size });
        }
        // The half that lies outside the aligned page is never touched, and so costs nothing.
        let memory = MmapMut::map_anon(2 * HUGE_PAGE)?;
        let start = memory.as_ptr().addr().wrapping_neg() % HUGE_PAGE;
        // It is advice: without huge pages the buffer works all the same.
        #[cfg(target_os = "linux")]
        let _ = memory.advise_range(memmap2::Advice::HugePage, start, HUGE_PAGE);
        Ok(Self { memory, usable: start..start + HUGE_PAGE })
    }

    pub fn bytes(&self) -> &[u8] {
        &self.memory[self.usable.clone()]
    }

    pub fn bytes_mut(&mut self) -> &mut [u8] {
        &mut self.memory[self.usable.clone()]
    }
}
