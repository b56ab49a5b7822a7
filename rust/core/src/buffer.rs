//! Working memory for millions of samples.

use std::ops::{Deref, DerefMut, Range};

use memmap2::MmapMut;
use serde::{Deserialize, Deserializer, Serialize, Serializer};

/// The system has no room for a working array.
#[derive(Debug, PartialEq, Eq, thiserror::Error)]
#[error("not enough memory for a working array of {0} samples")]
pub struct OutOfMemory(pub usize);

/// Zeroed samples that take up memory only once they are touched.
///
/// Unlike a `Vec` it asks for huge pages, since faulting in small ones takes longer than the
/// arithmetic on them, and a refusal is an error instead of an abort.
#[derive(Debug)]
pub struct Buffer(MmapMut);

impl Buffer {
    pub fn zeroed(length: usize) -> Result<Self, OutOfMemory> {
        let bytes = length.checked_mul(size_of::<f64>()).ok_or(OutOfMemory(length))?;
        let pages = MmapMut::map_anon(bytes).map_err(|_| OutOfMemory(length))?;
        // Only advice: a kernel without huge pages refuses it, and small pages serve.
        #[cfg(target_os = "linux")]
        let _ = pages.advise(memmap2::Advice::HugePage);
        Ok(Self(pages))
    }
}

impl Deref for Buffer {
    type Target = [f64];

    fn deref(&self) -> &[f64] {
        bytemuck::cast_slice(&self.0)
    }
}

impl DerefMut for Buffer {
    fn deref_mut(&mut self) -> &mut [f64] {
        bytemuck::cast_slice_mut(&mut self.0)
    }
}

/// `length` samples of `scratch`, of which number `anchor` starts a cache line: a vector store that
/// straddles two lines costs double.
pub fn aligned(scratch: &mut Vec<f64>, length: usize, anchor: usize) -> &mut [f64] {
    const LINE: usize = 64;
    scratch.resize(scratch.len().max(length + anchor + LINE / size_of::<f64>()), 0.0);
    let skip = scratch[anchor..].as_ptr().align_offset(LINE);
    &mut scratch[skip..][..length]
}

/// The latest samples of a stream, in one piece.
#[derive(Debug, Default)]
pub struct History {
    buffer: Option<Buffer>,
    held: Range<usize>,
}

impl History {
    /// Appends `samples`. The caller expects to hold no more than `usual` before it forgets some.
    pub fn extend(&mut self, samples: &[f64], usual: usize) -> Result<(), OutOfMemory> {
        let (held, wanted) = (self.len(), self.len() + samples.len());
        let buffer = match &mut self.buffer {
            Some(buffer) if self.held.end + samples.len() <= buffer.len() => buffer,
            // With less room to spare, the samples would have to move again too soon.
            Some(buffer) if wanted + wanted / 8 <= buffer.len() => {
                buffer.copy_within(std::mem::replace(&mut self.held, 0..held), 0);
                buffer
            }
            _ => {
                // Untouched pages are free, so growing in few, large steps saves copies.
                let room = wanted.max(usual.min(wanted.saturating_mul(256)));
                let mut larger = Buffer::zeroed(room + room / 4 + 1)?;
                larger[..held].copy_from_slice(self);
                self.held = 0..held;
                self.buffer.insert(larger)
            }
        };
        buffer[self.held.end..][..samples.len()].copy_from_slice(samples);
        self.held.end += samples.len();
        Ok(())
    }

    /// Drops the oldest `count` samples.
    pub fn forget(&mut self, count: usize) {
        self.held.start += count.min(self.len());
    }

    /// Keeps only the oldest `length` samples.
    pub fn truncate(&mut self, length: usize) {
        self.held.end = self.held.start + length.min(self.len());
    }
}

impl Deref for History {
    type Target = [f64];

    fn deref(&self) -> &[f64] {
        self.buffer.as_ref().map_or(&[], |buffer| &buffer[self.held.clone()])
    }
}

impl Serialize for History {
    fn serialize<S: Serializer>(&self, serializer: S) -> Result<S::Ok, S::Error> {
        self[..].serialize(serializer)
    }
}

impl<'de> Deserialize<'de> for History {
    fn deserialize<D: Deserializer<'de>>(deserializer: D) -> Result<Self, D::Error> {
        let mut history = Self::default();
        let samples = Vec::deserialize(deserializer)?;
        history.extend(&samples, 0).map_err(serde::de::Error::custom)?;
        Ok(history)
    }
}
