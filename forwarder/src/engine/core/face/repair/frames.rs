//! Copies of frames by their numbers, within a number of bytes.

use std::collections::VecDeque;

/// What a copy takes beside its bytes.
const OVERHEAD: usize = 64;
/// Buffers that are kept for the next frames.
const MAX_SPARE: usize = 64;

pub(super) struct Frames<T> {
    /// In order of number.
    copies: VecDeque<(u64, Vec<u8>, T)>,
    bytes: usize,
    spare: Vec<Vec<u8>>,
}

impl<T> Default for Frames<T> {
    fn default() -> Self {
        Self { copies: VecDeque::new(), bytes: 0, spare: Vec::new() }
    }
}

impl<T> Frames<T> {
    pub fn len(&self) -> usize {
        self.copies.len()
    }

    pub fn is_empty(&self) -> bool {
        self.copies.is_empty()
    }

    /// The oldest make way.
    pub fn insert(&mut self, number: u64, frame: &[u8], note: T, room: usize) {
        let mut copy = self.spare.pop().unwrap_or_default();
        self.bytes -= copy.capacity();
        copy.clear();
        copy.reserve_exact(frame.len());
        copy.extend_from_slice(frame);
        self.bytes += copy.capacity() + OVERHEAD;
        let is_newest = self.copies.back().is_none_or(|last| last.0 < number);
        let place = if is_newest { self.copies.len() } else { self.place_of(number) };
        self.copies.insert(place, (number, copy, note));
        while self.bytes > room && !self.copies.is_empty() {
            match self.spare.pop() {
                Some(spare) => self.bytes -= spare.capacity(),
                None => self.drop_first(),
            }
        }
    }

    pub fn get(&self, number: u64) -> Option<&[u8]> {
        self.copies
            .get(self.place_of(number))
            .filter(|copy| copy.0 == number)
            .map(|copy| &copy.1[..])
    }

    pub fn note_mut(&mut self, number: u64) -> Option<&mut T> {
        let place = self.place_of(number);
        self.copies.get_mut(place).filter(|copy| copy.0 == number).map(|copy| &mut copy.2)
    }

    pub fn drop_before(&mut self, number: u64) {
        while self.copies.front().is_some_and(|first| first.0 < number) {
            self.drop_first();
        }
    }

    pub fn drop_while(&mut self, is_old: impl Fn(&T) -> bool) {
        while self.copies.front().is_some_and(|first| is_old(&first.2)) {
            self.drop_first();
        }
    }

    fn drop_first(&mut self) {
        let Some((_, copy, _)) = self.copies.pop_front() else { return };
        self.bytes -= OVERHEAD;
        if self.spare.len() < MAX_SPARE {
            self.spare.push(copy);
        } else {
            self.bytes -= copy.capacity();
        }
    }

    fn place_of(&self, number: u64) -> usize {
        self.copies.partition_point(|copy| copy.0 < number)
    }
}
