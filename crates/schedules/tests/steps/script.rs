//! What the threads of a round do.

use std::ops::Bound::{self, Excluded, Included, Unbounded};

use fastrand::Rng;
use testkit::{ALL, Entry, Model, Op, Reader, Span, Subject};

/// One entry of a thread's script.
#[derive(Clone, Copy, Debug)]
pub enum Call {
    /// An operation under a pin of its own.
    Pinned(Op),
    /// The same, under an owned pin.
    Owned(Op),
    /// A snapshot, which is read twice after the call counts as over.
    Snapshot(Span),
    /// A snapshot that is kept over the thread's next calls, and only then read.
    Kept(Span),
    /// Begins a generation, which ages every live view.
    Age,
    /// A plain scan. Bit `n` of `ends` chooses the end that gives entry `n`.
    Scan { span: Span, ends: u64 },
}

impl Call {
    /// Whether it writes no entry.
    pub fn is_read(self) -> bool {
        use Op::*;
        match self {
            Self::Pinned(op) | Self::Owned(op) => {
                matches!(op, Get(_) | LowerBound(_) | UpperBound(_) | Seek(_) | SeekBack(_))
                    || matches!(op, IsEmpty | AtomicRange(_) | Snapshot(_))
            }
            Self::Snapshot(_) | Self::Kept(_) | Self::Scan { .. } => true,
            Self::Age => false,
        }
    }

    /// Makes the call. `has_taken_effect` is called as soon as that must be so.
    pub fn on(self, map: &dyn Subject<'_>, has_taken_effect: &mut dyn FnMut()) -> Vec<Entry> {
        let found = match self {
            Self::Pinned(op) => op.on(map),
            Self::Owned(op) => owned(op, map),
            Self::Snapshot(span) => {
                let snapshot = map.snapshot();
                has_taken_effect();
                return read_twice(&*snapshot, span);
            }
            Self::Kept(_) => unreachable!("the thread keeps the snapshot itself"),
            Self::Age => {
                map.age_views();
                Vec::new()
            }
            Self::Scan { span, ends } => scan(&*map.pin(), span, ends),
        };
        has_taken_effect();
        found
    }
}

/// The entries of `snapshot` in `span`, which must be the same from either end.
pub fn read_twice(snapshot: &dyn Reader, span: Span) -> Vec<Entry> {
    let found = scan(snapshot, span, 0);
    assert_eq!(scan(snapshot, span, u64::MAX), found, "a snapshot changed");
    found
}

fn owned(op: Op, map: &dyn Subject<'_>) -> Vec<Entry> {
    let view = map.pin_owned();
    match op {
        Op::Insert(key, value) => Vec::from_iter(view.insert(key, value).map(|old| (key, old))),
        Op::Remove(key) => Vec::from_iter(view.remove(key).map(|old| (key, old))),
        Op::AtomicRange(span) => view.atomic_range(span),
        _ => unreachable!("no script has {op:?} under an owned pin"),
    }
}

fn scan(view: &dyn Reader, span: Span, mut ends: u64) -> Vec<Entry> {
    let (mut entries, mut front, mut back) = (view.range(span), Vec::new(), Vec::new());
    loop {
        ends = ends.rotate_right(1);
        let (entry, side) = if ends.is_multiple_of(2) {
            (entries.next(), &mut front)
        } else {
            (entries.next_back(), &mut back)
        };
        let Some(entry) = entry else { break };
        side.push(entry);
    }
    front.extend(back.into_iter().rev());
    front
}

/// Writes the scripts of one run.
pub struct Author {
    pub rng: Rng,
    /// Every key is below this.
    pub keys: u64,
    /// No two writes have the same value, so a stale read shows.
    last_value: u64,
    /// The round's calls are mostly near this key.
    focus: u64,
}

impl Author {
    pub fn new(mut rng: Rng, max_keys: u64) -> Self {
        Self { keys: rng.u64(4..=max_keys), rng, last_value: 0, focus: 0 }
    }

    /// Entries for a bulk load.
    pub fn entries(&mut self) -> Vec<Entry> {
        let density = self.rng.u8(1..=4);
        let keys = Vec::from_iter((0..self.keys).filter(|_| self.rng.u8(..4) < density));
        keys.into_iter().map(|key| (key, self.value())).collect()
    }

    /// A script for each of three or four threads, on a map that holds `start`.
    pub fn round(&mut self, start: &Model) -> Vec<Vec<Call>> {
        self.focus = self.rng.u64(..self.keys);
        // Splits and merges pile up when the writers all push one way.
        let growth = [1, 4, 7][self.rng.usize(..3)];
        let mut likely = start.clone();
        let mut scripts = if self.rng.bool() { self.ambush(start) } else { Vec::new() };
        for thread in scripts.len()..self.rng.usize(3..=4) {
            let reads = if thread < 2 { 1 } else { [1, 4, 8][self.rng.usize(..3)] };
            let mut script = Vec::new();
            if self.rng.u8(..8) == 0 {
                script.extend([Call::Kept(self.span()), Call::Age]);
            }
            for _ in 0..self.rng.usize(2..=5) {
                if self.rng.u8(..8) < reads {
                    script.push(self.read());
                } else {
                    script.extend(self.write(growth, &mut likely));
                }
                // A flush frees all that it may, so anything freed early is freed now.
                if self.rng.u8(..4) == 0 {
                    script.push(Call::Pinned(Op::Flush));
                }
            }
            scripts.push(script);
        }
        scripts
    }

    /// Three scripts. The first undoes what an interrupted call of the others has assumed
    /// about the keys that it has passed.
    fn ambush(&mut self, start: &Model) -> Vec<Vec<Call>> {
        let keys = Vec::from_iter(start.keys().copied());
        let Some(pair) = self.rng.choice(keys.windows(2)) else { return Vec::new() };
        let is_forward = self.rng.bool();
        let (near, far) = if is_forward { (pair[0], pair[1]) } else { (pair[1], pair[0]) };
        self.focus = near;
        let (writes, read) = match self.rng.u8(..8) {
            // A new answer to a bound, and then a change to the old one.
            0..3 => {
                let between = if is_forward { near + 1 } else { near - 1 };
                let (new, bound) = match between == far || self.rng.bool() {
                    true => (near, Included(near)),
                    false => (between, Excluded(near)),
                };
                let read = match (is_forward, self.rng.u8(..3) == 0) {
                    (true, false) => Op::LowerBound(bound),
                    (false, false) => Op::UpperBound(bound),
                    (true, true) => Op::Seek(bound),
                    (false, true) => Op::SeekBack(bound),
                };
                let insert = Op::Insert(new, self.value());
                (vec![Op::Remove(new), insert, Op::Add(far, 1 << 32)], Call::Pinned(read))
            }
            // A subtree goes, and a key comes back in one that has widened over it.
            3 | 4 => {
                let mut passed = keys.clone();
                passed.retain(|&key| key == near || (key < near) == is_forward);
                passed.sort_by_key(|key| key.abs_diff(near));
                let mut writes = Vec::from_iter(passed.into_iter().take(4).map(Op::Remove));
                writes.push(Op::Insert(near, self.value()));
                (writes, Call::Scan { span: ALL, ends: if is_forward { 0 } else { u64::MAX } })
            }
            // The two ends of a range change by turns.
            5 | 6 => {
                let ends = [keys[0], keys[keys.len() - 1]].repeat(2);
                let writes = ends.into_iter().map(|key| Op::Insert(key, self.value())).collect();
                let atomic = Call::Pinned(Op::AtomicRange(ALL));
                (writes, if self.rng.u8(..3) == 0 { Call::Snapshot(ALL) } else { atomic })
            }
            // The outermost leaf is emptied, and gets a key again.
            _ => {
                let (pop, key) =
                    if is_forward { (Op::PopFirst, 0) } else { (Op::PopLast, self.keys - 1) };
                (vec![pop, Op::Insert(key, self.value()), Op::AtomicRange(ALL)], Call::Pinned(pop))
            }
        };
        vec![writes.into_iter().map(Call::Pinned).collect(), vec![read; 3], vec![read; 2]]
    }

    fn read(&mut self) -> Call {
        match self.rng.u8(..11) {
            0 => Call::Pinned(Op::Get(self.key())),
            1 | 2 => Call::Pinned(Op::LowerBound(self.bound())),
            3 => Call::Pinned(Op::UpperBound(self.bound())),
            4 => Call::Pinned(Op::AtomicRange(self.span())),
            5 => Call::Owned(Op::AtomicRange(self.span())),
            6 | 7 => Call::Snapshot(self.span()),
            8 => Call::Pinned(Op::IsEmpty),
            _ => {
                let ends = [0, u64::MAX, self.rng.u64(..)][self.rng.usize(..3)];
                Call::Scan { span: self.span(), ends }
            }
        }
    }

    fn write(&mut self, growth: u8, likely: &mut Model) -> Vec<Call> {
        let (key, value) = (self.key(), self.value());
        let nearest = |is_present| {
            let keys = (0..self.keys).filter(|it| likely.contains_key(it) == is_present);
            keys.min_by_key(|it| it.abs_diff(key)).unwrap_or(key)
        };
        let (absent, present) = (nearest(false), nearest(true));
        let ops = match (self.rng.u8(..8) < growth, self.rng.u8(..14)) {
            (_, 0) => vec![Op::Add(present, 1 << 32)],
            (_, 1) => vec![Op::Insert(key, value)],
            // A read that is in between may see the second write only with the first.
            (_, 2) => vec![Op::Insert(absent, value), Op::Insert(present, self.value())],
            (true, 3) => vec![Op::TryInsert(key, value)],
            (true, 4) => vec![Op::GetOrInsert(key, value)],
            (true, 5) => vec![Op::Replace(key, value)],
            (true, 6) => vec![Op::InsertOverEven(key, value)],
            (true, _) => vec![Op::Insert(absent, value)],
            (false, 3) => vec![Op::RemoveEven(key)],
            (false, 4) => vec![Op::DiscardOdd(key)],
            (false, 5) => vec![Op::RemoveRange((Included(key), Excluded(key + 4)))],
            (false, 6) => vec![Op::PopFirst],
            (false, 7) => vec![Op::PopLast],
            (false, 8) => vec![Op::ExtractEven(key)],
            (false, _) => vec![Op::Remove(present)],
        };
        let call = |op: Op| {
            op.on_model(likely);
            let is_owned = matches!(op, Op::Insert(..) | Op::Remove(_)) && self.rng.u8(..4) == 0;
            if is_owned { Call::Owned(op) } else { Call::Pinned(op) }
        };
        ops.into_iter().map(call).collect()
    }

    fn key(&mut self) -> u64 {
        if self.rng.u8(..4) == 0 {
            self.rng.u64(..self.keys)
        } else {
            (self.focus + self.rng.u64(..5)).saturating_sub(2).min(self.keys - 1)
        }
    }

    fn value(&mut self) -> u64 {
        self.last_value += 1;
        self.last_value
    }

    fn bound(&mut self) -> Bound<u64> {
        let key = self.key();
        [Included(key), Excluded(key), Excluded(key), Unbounded][self.rng.usize(..4)]
    }

    fn span(&mut self) -> Span {
        let (below, above) = (self.rng.u64(..6), self.rng.u64(..6));
        let start = self.bound().map(|key| key.saturating_sub(below));
        if self.rng.u8(..4) == 0 { ALL } else { (start, self.bound().map(|key| key + above)) }
    }
}
