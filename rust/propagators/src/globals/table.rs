//! Compact table: a bit for each row that is still possible, and for each value the rows that have it.
//!
//! After Demeulenaere and others, "Compact-Table: Efficiently Filtering Table Constraints with Reversible Sparse
//! Bit-Sets", 2016. Here the rows of each value are sparse too, and a cell may be a wildcard.

use std::ops::Range;
use std::sync::Arc;

use rustc_hash::FxHashSet;
use secateur_flat::table::TableIndex;
use secateur_kernel::{
    Atom, Conflict, Domains, Events, Lazy, Outcome, Past, Priority, Progress, Propagator, Relation,
    Subscriptions, TrailedInt, View,
};

use crate::arithmetic::MAX_SCANNED_VALUES;

pub struct CompactTable {
    items: Box<[View]>,
    index: Arc<TableIndex>,
    /// One cell for each 64 rows.
    alive: TrailedInt,
    /// By column: places in its values, each with the word that last supported it. Possible ones come first.
    candidates: Vec<Vec<(u32, u32)>>,
    /// By column: how many candidates are possible.
    counts: TrailedInt,
    /// By column: the size of the domain that was last seen.
    sizes: TrailedInt,
    mask: Vec<u64>,
}

impl CompactTable {
    /// All cells of the table lie within the range of a variable.
    pub fn new(items: &[View], index: Arc<TableIndex>, domains: &mut Domains) -> Self {
        let rows = index.table.row_count;
        let words = (0..rows.div_ceil(64)).map(|word| (u64::MAX >> (64 - (rows - 64 * word).min(64))) as i64);
        let lengths = || index.columns.iter().map(|column| column.values.len());
        Self {
            items: items.into(),
            alive: domains.new_trailed_ints(words),
            candidates: lengths()
                .map(|length| (0..length as u32).map(|place| (place, 0)).collect())
                .collect(),
            counts: domains.new_trailed_ints(lengths().map(|length| length as i64)),
            sizes: domains.new_trailed_ints(lengths().map(|_| 0)),
            mask: vec![0; rows.div_ceil(64)],
            index,
        }
    }

    /// Drops the rows whose value has left the column's domain.
    fn update(&mut self, place: usize, domains: &mut Domains) {
        let (column, candidates) = (&self.index.columns[place], &mut self.candidates[place]);
        let before = domains.get(self.counts.at(place)) as usize;
        let mut count = before;
        for candidate in (0..before).rev() {
            if !domains.contains(self.items[place], column.values[candidates[candidate].0 as usize]) {
                count -= 1;
                candidates.swap(candidate, count);
            }
        }
        domains.put(self.counts.at(place), count as i64);
        let rows_of =
            |range: Range<usize>| candidates[range].iter().flat_map(|&(value, _)| column.rows(value));
        let mut keep = |word: usize, bits: u64| {
            let cell = self.alive.at(word);
            domains.put(cell, domains.get(cell) & bits as i64);
        };
        if before - count <= count {
            rows_of(count..before).for_each(|&(word, bits)| keep(word as usize, !bits));
        } else {
            self.mask.fill(0);
            rows_of(0..count)
                .chain(column.wildcards())
                .for_each(|&(word, bits)| self.mask[word as usize] |= bits);
            self.mask.iter().enumerate().for_each(|(word, &bits)| keep(word, bits));
        }
    }

    fn filter(&mut self, place: usize, domains: &mut Domains) -> Result<(), Conflict> {
        let (item, column, candidates) =
            (self.items[place], &self.index.columns[place], &mut self.candidates[place]);
        let is_alive = |domains: &Domains, &(word, bits): &(u32, u64)| {
            domains.get(self.alive.at(word as usize)) as u64 & bits != 0
        };
        if domains.is_fixed(item) || column.wildcards().iter().any(|word| is_alive(domains, word)) {
            return Ok(());
        }
        let mut count = domains.get(self.counts.at(place)) as usize;
        let (mut least, mut greatest) = (i64::MAX, i64::MIN);
        for candidate in (0..count).rev() {
            let (value, residue) = candidates[candidate];
            let (rows, value) = (column.rows(value), column.values[value as usize]);
            if !is_alive(domains, &rows[residue as usize]) {
                let Some(word) = rows.iter().position(|word| is_alive(domains, word)) else {
                    domains.remove(item, value, Lazy(place as u32))?;
                    count -= 1;
                    candidates.swap(candidate, count);
                    continue;
                };
                candidates[candidate].1 = word as u32;
            }
            (least, greatest) = (least.min(value), greatest.max(value));
        }
        domains.put(self.counts.at(place), count as i64);
        if domains.size(item) > count as u64 {
            // Some values are in no row at all.
            domains.set_lb(item, least, Lazy(place as u32))?;
            domains.set_ub(item, greatest, Lazy(place as u32))?;
            if domains.size(item) <= MAX_SCANNED_VALUES {
                let strays: Vec<_> = domains
                    .values(item)
                    .filter(|value| column.values.binary_search(value).is_err())
                    .collect();
                strays
                    .into_iter()
                    .try_for_each(|value| domains.remove(item, value, Lazy(place as u32)).map(drop))?;
            }
        }
        Ok(())
    }
}

impl Propagator for CompactTable {
    fn subscribe(&self, subscriptions: &mut Subscriptions) {
        subscriptions.on_each(&self.items, Events::DOMAIN);
    }

    fn priority(&self) -> Priority {
        if self.mask.len() > 4 { Priority::Superlinear } else { Priority::Linear }
    }

    fn propagate(&mut self, domains: &mut Domains) -> Outcome {
        domains.charge(self.mask.len());
        for place in 0..self.items.len() {
            let size = domains.size(self.items[place]) as i64;
            if size != domains.get(self.sizes.at(place)) {
                domains.put(self.sizes.at(place), size);
                self.update(place, domains);
            }
        }
        if (0..self.mask.len()).all(|word| domains.get(self.alive.at(word)) == 0) {
            return Err(domains.fail(Lazy(0)));
        }
        (0..self.items.len()).try_for_each(|place| self.filter(place, domains))?;
        Ok(Progress::Fixpoint)
    }

    /// Each row that would contradict the atom has lost one of its values.
    fn explain(&self, code: u32, atom: Atom, past: Past<'_>, why: &mut Vec<Atom>) {
        let (item, column) = (self.items[code as usize], &self.index.columns[code as usize]);
        let contradicting = match atom.relation {
            _ if atom == Atom::FALSE => 0..column.values.len(),
            Relation::AtLeast if atom.var == item.var => {
                0..column.values.partition_point(|&value| value < atom.value + item.offset)
            }
            Relation::AtLeast => {
                column.values.partition_point(|&value| value <= item.offset - atom.value)..column.values.len()
            }
            _ => column.values.binary_search(&item.value_in(atom)).map_or(0..0, |place| place..place + 1),
        };
        let mut cited = FxHashSet::default();
        for &(word, mut bits) in column.rows_within(contradicting).iter().chain(column.wildcards()) {
            while bits != 0 {
                let row = self.index.table.row(64 * word as usize + bits.trailing_zeros() as usize);
                bits &= bits - 1;
                let mut absences =
                    row.iter().zip(&self.items).filter_map(|(cell, item)| Some(item.differs((*cell)?)));
                if !absences.clone().any(|absence| cited.contains(&absence)) {
                    let absence =
                        absences.find(|&absence| past.is_true(absence)).expect("the row was dropped");
                    cited.insert(absence);
                    why.push(absence);
                }
            }
        }
    }
}
