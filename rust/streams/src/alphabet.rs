//! Letters, which give each stream a value, and their packing into words.

use crate::interner::Interner;

/// A value for each declared stream.
pub type Letter = Vec<i64>;

#[derive(Clone, Debug)]
pub struct Stream {
    pub name: String,
    pub lo: i64,
    pub hi: i64,
    /// No constraint mentions it, so every edge allows its whole range and codes leave it out.
    pub is_free: bool,
}

#[derive(Clone)]
struct Field {
    lo: i64,
    word: usize,
    shift: u32,
    mask: u64,
}

/// Bit fields for values in known ranges. Words compare as the lists of values do.
#[derive(Clone)]
pub struct Packing {
    fields: Vec<Field>,
    pub words: usize,
}

impl Packing {
    pub fn new(ranges: impl Iterator<Item = (i64, i64)>) -> Self {
        let (mut word, mut room) = (0, 64);
        let field = |(lo, hi): (i64, i64)| {
            let bits = 64 - hi.abs_diff(lo).leading_zeros();
            if bits > room {
                (word, room) = (word + 1, 64);
            }
            room -= bits;
            Field { lo, word, shift: room % 64, mask: (1 << bits) - 1 }
        };
        Self { fields: ranges.map(field).collect(), words: word + 1 }
    }

    #[inline]
    pub fn pack(&self, values: impl Iterator<Item = i64>, words: &mut Vec<u64>) {
        words.clear();
        let mut word = 0;
        for (field, value) in self.fields.iter().zip(values) {
            if field.word > words.len() {
                words.push(std::mem::take(&mut word));
            }
            word |= ((value - field.lo) as u64 & field.mask) << field.shift;
        }
        words.push(word);
    }

    #[inline]
    pub fn value(&self, words: &[u64], place: usize) -> i64 {
        let field = &self.fields[place];
        field.lo + (words[field.word] >> field.shift & field.mask) as i64
    }
}

/// Gives each letter a code of one word: its packing if that fits, and else a serial number.
#[derive(Clone)]
pub struct Alphabet {
    pub streams: Vec<Stream>,
    packing: Packing,
    long_letters: Interner<u64>,
    words: Vec<u64>,
}

impl Alphabet {
    pub(crate) fn new(streams: Vec<Stream>) -> Self {
        let packing =
            Packing::new(streams.iter().map(|own| (own.lo, if own.is_free { own.lo } else { own.hi })));
        Self { streams, packing, long_letters: Interner::default(), words: Vec::new() }
    }

    /// The words that codes take beyond their own.
    pub(crate) fn word_count(&self) -> usize {
        self.long_letters.item_count()
    }

    #[inline]
    pub(crate) fn encode(&mut self, values: impl Iterator<Item = i64>) -> u64 {
        self.packing.pack(values, &mut self.words);
        match self.words[..] {
            [word] => word,
            _ => self.long_letters.intern(&self.words).into(),
        }
    }

    /// Nothing if no edge can have this letter.
    pub(crate) fn find(&self, letter: &[i64]) -> Option<u64> {
        let is_within = |(stream, value): (&Stream, &i64)| (stream.lo..=stream.hi).contains(value);
        if letter.len() != self.streams.len() || !self.streams.iter().zip(letter).all(is_within) {
            return None;
        }
        let mut words = Vec::new();
        self.packing.pack(letter.iter().copied(), &mut words);
        if let [word] = words[..] { Some(word) } else { self.long_letters.find(&words).map(u64::from) }
    }

    /// A free stream gets its least value.
    pub(crate) fn value(&self, code: u64, stream: usize) -> i64 {
        match self.packing.words {
            1 => self.packing.value(&[code], stream),
            _ => self.packing.value(self.long_letters.get(code as u32), stream),
        }
    }

    pub fn decode(&self, code: u64) -> Letter {
        (0..self.streams.len()).map(|stream| self.value(code, stream)).collect()
    }
}
