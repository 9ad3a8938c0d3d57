//! Which accesses happen before which, as the PTX memory model has it.
//!
//! Each block has a clock that ticks when its threads synchronise. An access is stamped with its
//! thread and that time. It happens before what a thread does now if the thread has come to know
//! a later time of that thread or block: by a barrier, or by acquiring what another has released.

use crate::ptx::program::{LANES, Scope, lanes};
use std::collections::BTreeMap;
use std::rc::Rc;

/// Block, thread and atomicity of an access, in 20, 10 and 2 bits. The higher the bit in which two
/// differ, the further apart their threads are.
#[derive(Clone, Copy, Default, PartialEq, Eq)]
pub struct Who(pub u32);

pub const MOST_BLOCKS: u32 = 1 << 20;
const WARP_SHIFT: u32 = 7;
const BLOCK_SHIFT: u32 = 12;

impl Who {
    pub fn new(block: u32, thread: usize, scope: Option<Scope>) -> Self {
        Self(block << BLOCK_SHIFT | (thread as u32) << 2 | scope.map_or(0, |s| s as u32 + 1))
    }

    /// The same access by a later thread.
    #[inline(always)]
    pub fn plus(self, threads: usize) -> Self {
        Self(self.0 + ((threads as u32) << 2))
    }

    pub fn block(self) -> u32 {
        self.0 >> BLOCK_SHIFT
    }

    pub fn thread(self) -> usize {
        (self.0 >> 2) as usize % 1024
    }

    #[inline(always)]
    pub fn is_atomic(self) -> bool {
        self.0 & 3 != 0
    }

    /// Block and thread as one number.
    fn id(self) -> u32 {
        self.0 >> 2
    }

    /// Whether each access is atomic over a scope that includes the other.
    fn atomic_with(self, other: Self) -> bool {
        let needed = if self.block() == other.block() { Scope::Block } else { Scope::Grid };
        (self.0 & 3).min(other.0 & 3) > needed as u32
    }
}

/// Time 0 stands for no access in this launch.
#[derive(Clone, Copy, Default)]
pub struct Stamp {
    pub time: u32,
    pub who: Who,
}

/// For blocks and single threads, the time before which their accesses are known.
#[derive(Clone, Default)]
struct Clock {
    blocks: Vec<u32>,
    /// Sorted by id; only those that are known for longer than their blocks.
    threads: Vec<(u32, u32)>,
}

impl Clock {
    #[inline(always)]
    fn block(&self, block: u32) -> u32 {
        self.blocks.get(block as usize).copied().unwrap_or(1)
    }

    fn knows(&self, stamp: Stamp) -> bool {
        let thread = self.threads.binary_search_by_key(&stamp.who.id(), |&(id, _)| id);
        stamp.time < self.block(stamp.who.block())
            || thread.is_ok_and(|at| stamp.time < self.threads[at].1)
    }

    fn learn_block(&mut self, block: usize, time: u32) {
        self.blocks.resize(self.blocks.len().max(block + 1), 1);
        self.blocks[block] = self.blocks[block].max(time);
    }

    fn learn_thread(&mut self, id: u32, time: u32) {
        match self.threads.binary_search_by_key(&id, |&(id, _)| id) {
            Ok(at) => self.threads[at].1 = self.threads[at].1.max(time),
            Err(at) if time > self.block(id >> 10) => self.threads.insert(at, (id, time)),
            Err(_) => {}
        }
    }

    fn join(&mut self, other: &Self) {
        other.blocks.iter().enumerate().for_each(|(block, &time)| self.learn_block(block, time));
        other.threads.iter().for_each(|&(id, time)| self.learn_thread(id, time));
        let Self { blocks, threads } = self;
        threads.retain(|&(id, time)| blocks.get(id as usize >> 10).is_none_or(|&all| time > all));
    }
}

/// What has been released to one location since it was last stored to. Atomics add to it.
#[derive(Clone)]
struct Message {
    /// Each version of a sequence includes the earlier ones.
    sequence: u64,
    version: u64,
    clock: Rc<Clock>,
}

fn receive(messages: &mut Vec<Message>, new: &Message) {
    match messages.iter_mut().find(|old| old.sequence == new.sequence) {
        Some(old) if old.version >= new.version => {}
        Some(old) => *old = new.clone(),
        None => messages.push(new.clone()),
    }
}

/// The messages at each address: for the grid (`None`), and for single blocks.
#[derive(Default)]
pub struct Mailboxes {
    boxes: BTreeMap<u64, BTreeMap<Option<u32>, Message>>,
    posts: u64,
}

impl Mailboxes {
    /// A store ends the release sequences at its address.
    pub fn clear(&mut self, address: u64) {
        self.boxes.remove(&address);
    }

    fn post(&mut self, address: u64, audience: Option<u32>, clock: &Clock) {
        self.posts += 1;
        let new = || Message { sequence: self.posts, version: 0, clock: Rc::default() };
        let message = self.boxes.entry(address).or_default().entry(audience).or_insert_with(new);
        message.version = self.posts;
        Rc::make_mut(&mut message.clock).join(clock);
    }
}

/// What a thread knew at a fence. It is cheap, since many threads fence and few then release.
#[derive(Clone)]
struct Snapshot {
    barrier: u32,
    common: Rc<Clock>,
    acquired: Vec<Message>,
    lanes: [u32; LANES],
}

/// The arrays are indexed by [`Scope`].
#[derive(Clone, Default)]
struct Thread {
    /// Since the last barrier.
    acquired: Vec<Message>,
    /// Read, and waiting for a fence to acquire them.
    seen: [Vec<Message>; 2],
    fenced: [Option<Rc<Snapshot>>; 2],
}

#[derive(Clone, Default)]
struct Warp {
    /// When all its lanes last synchronised.
    all: u32,
    /// What each lane knows of each other one, from synchronising with some of them.
    some: Option<Box<[[u32; LANES]; LANES]>>,
}

/// What the threads of one block know.
pub struct Order {
    block: u32,
    pub now: u32,
    /// When the block last passed a barrier.
    barrier: u32,
    /// What all of them know of other blocks.
    common: Rc<Clock>,
    warps: Vec<Warp>,
    threads: Vec<Thread>,
    /// The threads that have acquired something since the last barrier.
    informed: Vec<usize>,
}

/// What all lanes of a warp know, which settles nearly every access.
#[derive(Clone, Copy)]
pub struct Horizon<'a> {
    who: Who,
    warp: u32,
    barrier: u32,
    common: &'a Clock,
}

impl Horizon<'_> {
    #[inline(always)]
    pub fn covers(self, stamp: Stamp) -> bool {
        let distance = stamp.who.0 ^ self.who.0;
        if distance >> BLOCK_SHIFT == 0 {
            stamp.time < if distance >> WARP_SHIFT == 0 { self.warp } else { self.barrier }
        } else {
            stamp.time < self.common.block(stamp.who.block())
        }
    }
}

impl Order {
    pub fn new(block: u32, warps: usize) -> Self {
        Self {
            block,
            now: 1,
            barrier: 1,
            common: Rc::default(),
            warps: vec![Warp::default(); warps],
            threads: vec![Thread::default(); warps * LANES],
            informed: Vec::new(),
        }
    }

    fn tick(&mut self) -> u32 {
        self.now = self.now.checked_add(1).expect("a block synchronised 2³² times");
        self.now
    }

    #[inline(always)]
    pub fn horizon(&self, who: Who) -> Horizon<'_> {
        let warp = self.warps[who.thread() / LANES].all.max(self.barrier);
        Horizon { who, warp, barrier: self.barrier, common: &self.common }
    }

    /// Whether an earlier access races with one that `who` makes now, if they conflict.
    pub fn races(&self, earlier: Stamp, who: Who) -> bool {
        let (thread, other) = (who.thread(), earlier.who.thread());
        let same_warp = (earlier.who.0 ^ who.0) >> WARP_SHIFT == 0;
        let pairs = self.warps[thread / LANES].some.as_ref().filter(|_| same_warp);
        !(earlier.who.id() == who.id()
            || self.horizon(who).covers(earlier)
            || earlier.who.atomic_with(who)
            || pairs.is_some_and(|pairs| earlier.time < pairs[thread % LANES][other % LANES])
            || self.common.knows(earlier)
            || self.threads[thread].acquired.iter().any(|message| message.clock.knows(earlier)))
    }

    /// Returns whether the barrier passes on something that was acquired from another block.
    pub fn barrier(&mut self) -> bool {
        self.barrier = self.tick();
        let mut foreign = false;
        for thread in self.informed.drain(..) {
            for Message { clock, .. } in self.threads[thread].acquired.drain(..) {
                let blocks =
                    (0..).zip(&clock.blocks).filter(|(_, time)| **time > 1).map(|(b, _)| b);
                let threads = clock.threads.iter().map(|(id, _)| id >> 10);
                foreign |= blocks.chain(threads).any(|block| block != self.block);
                Rc::make_mut(&mut self.common).join(&clock);
            }
        }
        foreign
    }

    /// `bar.warp.sync` among the lanes of a mask, which may be all that the warp has.
    pub fn warp_barrier(&mut self, warp: usize, mask: u32, all: bool) {
        let now = self.tick();
        if all {
            self.warps[warp].all = now;
        } else {
            let pairs = self.warps[warp].some.get_or_insert_default();
            let known = std::array::from_fn(|other| match mask >> other & 1 {
                1 => now,
                _ => lanes(mask).map(|lane| pairs[lane][other]).max().unwrap_or(0),
            });
            lanes(mask).for_each(|lane| pairs[lane] = known);
        }
        if !self.informed.is_empty() {
            let members = || lanes(mask).map(|lane| warp * LANES + lane);
            let mut pooled = Vec::new();
            let acquired = members().flat_map(|thread| &self.threads[thread].acquired);
            acquired.for_each(|message| receive(&mut pooled, message));
            members().for_each(|thread| self.acquire(thread, &pooled));
        }
    }

    fn acquire(&mut self, thread: usize, messages: &[Message]) {
        let acquired = &mut self.threads[thread].acquired;
        if acquired.is_empty() && !messages.is_empty() {
            self.informed.push(thread);
        }
        messages.iter().for_each(|message| receive(acquired, message));
    }

    fn snapshot(&mut self, thread: usize) -> Rc<Snapshot> {
        let Warp { all, some } = &self.warps[thread / LANES];
        let pairs = some.as_ref().map_or([0; LANES], |pairs| pairs[thread % LANES]);
        let mut lanes = pairs.map(|time| time.max(*all));
        lanes[thread % LANES] = self.tick();
        let (common, acquired) = (self.common.clone(), self.threads[thread].acquired.clone());
        Rc::new(Snapshot { barrier: self.barrier, common, acquired, lanes })
    }

    /// Acquires what the thread has read, and lets its later atomic writes release what it knows.
    pub fn fence(&mut self, thread: usize, scope: Scope) {
        for level in 0..=scope as usize {
            let seen = std::mem::take(&mut self.threads[thread].seen[level]);
            self.acquire(thread, &seen);
        }
        let snapshot = self.snapshot(thread);
        self.threads[thread].fenced[..=scope as usize].fill(Some(snapshot));
    }

    /// The scopes that one includes, and the mailbox of each.
    fn audiences(&self, scope: Scope) -> impl Iterator<Item = (usize, Option<u32>)> + use<> {
        [Some(self.block), None].into_iter().enumerate().take(scope as usize + 1)
    }

    /// An atomic read.
    pub fn observe(
        &mut self,
        thread: usize,
        mail: &Mailboxes,
        address: u64,
        scope: Scope,
        acquire: bool,
    ) {
        let Some(messages) = mail.boxes.get(&address) else { return };
        for (level, audience) in self.audiences(scope) {
            let Some(message) = messages.get(&audience) else { continue };
            if acquire {
                self.acquire(thread, std::slice::from_ref(message));
            } else {
                receive(&mut self.threads[thread].seen[level], message);
            }
        }
    }

    /// An atomic write.
    pub fn publish(
        &mut self,
        thread: usize,
        mail: &mut Mailboxes,
        address: u64,
        scope: Scope,
        release: bool,
    ) {
        let own = release.then(|| self.snapshot(thread));
        for (level, audience) in self.audiences(scope) {
            let Some(known) = own.as_ref().or(self.threads[thread].fenced[level].as_ref()) else {
                continue;
            };
            let mut clock = Clock::clone(&known.common);
            clock.learn_block(self.block as usize, known.barrier);
            let first = Who::new(self.block, thread - thread % LANES, None).id();
            (first..).zip(known.lanes).for_each(|(id, time)| clock.learn_thread(id, time));
            known.acquired.iter().for_each(|message| clock.join(&message.clock));
            mail.post(address, audience, &clock);
        }
    }
}
