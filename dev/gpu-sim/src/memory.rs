//! Device and pinned memory, and the map of generic addresses.

use crate::device::MEMORY;
use crate::status::{Error, Result, require};
use std::alloc::{Layout, alloc, dealloc};
use std::ptr::NonNull;

// These lie above every host address, so a host that follows a device pointer crashes.
pub const SHARED: u64 = 1 << 56;
pub const LOCAL: u64 = 2 << 56;
pub const PARAMETERS: u64 = 3 << 56;
const DEVICE: u64 = 4 << 56;

/// Fills what has not been written. It is a NaN as an `f32` and as the top of an `f64`.
///
/// Marking memory by its contents needs no shadow, follows it through copies, and also works for
/// pinned memory, which the host writes unseen.
pub const POISON: u32 = 0x7ff4_dead;

/// The alignment that the driver promises.
const ALIGN: usize = 256;

/// Poisoned bytes, a whole number of words long. Held by pointer since the host may alias them.
pub struct Bytes {
    start: NonNull<u8>,
    layout: Layout,
}

// SAFETY: it owns its allocation.
unsafe impl Send for Bytes {}

impl Bytes {
    pub fn new(length: usize) -> Self {
        let words = length.div_ceil(4).max(1);
        let layout = Layout::from_size_align(4 * words, ALIGN).expect("lengths are checked");
        // SAFETY: the size is not zero.
        let start = NonNull::new(unsafe { alloc(layout) }).expect("the host is out of memory");
        for word in 0..words {
            // SAFETY: the word is within the new allocation, which is aligned.
            unsafe { start.cast().add(word).write(POISON) };
        }
        Self { start, layout }
    }

    pub fn start(&self) -> *mut u8 {
        self.start.as_ptr()
    }
}

impl Drop for Bytes {
    fn drop(&mut self) {
        // SAFETY: `new` allocated it with this layout.
        unsafe { dealloc(self.start(), self.layout) }
    }
}

#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Origin {
    Device,
    Pinned,
    Module,
}

pub struct Allocation {
    pub address: u64,
    pub length: usize,
    pub origin: Origin,
    pub context: usize,
    pub bytes: Bytes,
}

#[derive(Default)]
pub struct Memory {
    /// Oldest first.
    pub allocations: Vec<Allocation>,
    /// Device addresses are never used twice, so a stale pointer is out of bounds.
    used_addresses: u64,
}

impl Memory {
    pub fn free_bytes(&self) -> usize {
        MEMORY - self.allocations.iter().map(|allocation| allocation.length).sum::<usize>()
    }

    /// Where the next allocation on the device will be.
    pub fn next_address(&self) -> u64 {
        DEVICE + self.used_addresses
    }

    pub fn allocate(&mut self, length: usize, origin: Origin, context: usize) -> Result<u64> {
        require(length > 0, Error::InvalidValue)?;
        require(length <= self.free_bytes(), Error::OutOfMemory)?;
        let bytes = Bytes::new(length);
        let pinned = origin == Origin::Pinned;
        let address = if pinned { bytes.start() as u64 } else { self.next_address() };
        // The gap keeps a wild 32-bit index from landing in a neighbour.
        self.used_addresses += (1 << 36) + length.next_multiple_of(ALIGN) as u64;
        self.allocations.push(Allocation { address, length, origin, context, bytes });
        Ok(address)
    }

    pub fn free(&mut self, address: u64, origin: Origin) -> Result {
        let at = self.allocations.iter().position(|a| (a.address, a.origin) == (address, origin));
        self.allocations.remove(at.ok_or(Error::InvalidValue)?);
        Ok(())
    }

    pub fn holding(&self, address: u64) -> Option<&Allocation> {
        self.allocations.iter().find(|a| address.wrapping_sub(a.address) < a.length as u64)
    }

    /// Where these bytes are on the host, if one allocation holds them all.
    pub fn resolve(&self, address: u64, length: usize) -> Result<*mut u8> {
        let allocation = self.holding(address).ok_or(Error::InvalidValue)?;
        let offset = (address - allocation.address) as usize;
        require(length <= allocation.length - offset, Error::InvalidValue)?;
        Ok(allocation.bytes.start().wrapping_add(offset))
    }
}
