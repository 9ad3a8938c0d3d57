//! A stretch of memory that a kernel may address.

use super::shadow::Shadow;
use crate::memory::POISON;
use std::marker::PhantomData;

pub struct Region<'a> {
    /// Its generic address.
    pub address: u64,
    pub length: usize,
    start: *mut u8,
    pub shadow: Shadow,
    memory: PhantomData<&'a [u8]>,
}

impl Region<'_> {
    /// # Safety
    /// `start` is valid for `length` bytes, rounded up to a word, while the region is used.
    pub unsafe fn new(address: u64, start: *mut u8, length: usize) -> Self {
        Self { address, length, start, shadow: Shadow::default(), memory: PhantomData }
    }

    #[inline(always)]
    pub fn load<const SIZE: usize>(&self, offset: usize) -> u64 {
        assert!(offset < self.length && SIZE <= self.length - offset);
        let mut value = [0; 8];
        // SAFETY: the bytes are within the region.
        value[..SIZE]
            .copy_from_slice(&unsafe { self.start.add(offset).cast::<[u8; SIZE]>().read() });
        u64::from_le_bytes(value)
    }

    #[inline(always)]
    pub fn store<const SIZE: usize>(&mut self, offset: usize, value: u64) {
        assert!(offset < self.length && SIZE <= self.length - offset);
        // SAFETY: the bytes are within the region.
        unsafe { self.start.add(offset).copy_from(value.to_le_bytes()[..SIZE].as_ptr(), SIZE) };
    }

    /// Whether a value just loaded comes from a word that has never been written. Eight bytes are
    /// judged by their top word alone, since the bottom one of an `f64` can be anything.
    #[inline(always)]
    pub fn is_poison<const SIZE: usize>(&self, offset: usize, value: u64) -> bool {
        if SIZE >= 4 {
            return (value >> (8 * (SIZE - 4))) as u32 == POISON;
        }
        assert!(offset < self.length);
        // SAFETY: the word that holds a byte of the region is valid.
        unsafe { self.start.add(offset & !3).cast::<u32>().read_unaligned() == POISON }
    }
}
