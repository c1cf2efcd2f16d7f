//! Sparse Gaussian elimination modulo a prime, where numbers do not grow and any pivot that is not 0 will do.

use std::cmp::Reverse;
use std::collections::BinaryHeap;

use secateur_base::{Pacer, Stopped};

pub const PRIME: u64 = (1 << 61) - 1;

type Line = Vec<(u32, u64)>;

fn multiply(a: u64, b: u64) -> u64 {
    let product = u128::from(a) * u128::from(b);
    let folded = (product as u64 & PRIME) + (product >> 61) as u64;
    if folded >= PRIME { folded - PRIME } else { folded }
}

/// `total - a * b`
fn less_product(total: u64, a: u64, b: u64) -> u64 {
    let product = multiply(a, b);
    if total >= product { total - product } else { total + PRIME - product }
}

/// By Fermat's little theorem.
fn inverse(value: u64) -> u64 {
    if value == 1 || value == PRIME - 1 {
        return value;
    }
    (0..61).rev().fold(1, |power, bit| {
        multiply(multiply(power, power), if (PRIME - 2) >> bit & 1 == 1 { value } else { 1 })
    })
}

pub struct Pivot {
    pub row: usize,
    pub column: usize,
    inverse: u64,
    /// The other entries of its row, and the multiples of that row that were taken from others.
    rest: Line,
    multipliers: Line,
}

/// Of a singular matrix, it holds a largest part that is not.
pub struct Elimination {
    pub pivots: Vec<Pivot>,
    row_count: usize,
    column_count: usize,
}

impl Elimination {
    /// Takes rows with one entry first, and otherwise the shortest row in the shortest column.
    pub fn new(mut rows: Vec<Line>, column_count: usize, stop: &Pacer) -> Result<Self, Stopped> {
        // A column may still name rows that it has left.
        let mut users = vec![Vec::new(); column_count];
        for (row, entries) in rows.iter_mut().enumerate() {
            entries.retain(|entry| entry.1 != 0);
            entries.iter().for_each(|entry| users[entry.0 as usize].push(row));
        }
        let mut counts: Vec<usize> = users.iter().map(Vec::len).collect();
        let mut shortest: BinaryHeap<_> = counts.iter().copied().zip(0..column_count).map(Reverse).collect();
        let mut singletons: Vec<usize> = (0..rows.len()).filter(|&row| rows[row].len() == 1).collect();
        let (mut pivots, mut places) = (Vec::new(), vec![usize::MAX; column_count]);
        loop {
            let column = match singletons.pop() {
                Some(row) if rows[row].len() == 1 => rows[row][0].0 as usize,
                Some(_) => continue,
                None => match shortest.pop() {
                    Some(Reverse((count, column))) if count > 0 && count == counts[column] => column,
                    Some(_) => continue,
                    None => break,
                },
            };
            let mut holders = Vec::new();
            for row in std::mem::take(&mut users[column]) {
                stop.spend(16 + rows[row].len())?;
                if let Some(place) = rows[row].iter().position(|entry| entry.0 as usize == column) {
                    holders.push((row, rows[row].swap_remove(place).1));
                }
            }
            let chosen = (0..holders.len())
                .min_by_key(|&place| rows[holders[place].0].len())
                .expect("it has an entry");
            let (row, value) = holders.swap_remove(chosen);
            let (rest, inverse) = (std::mem::take(&mut rows[row]), inverse(value));
            let mut multipliers = Vec::with_capacity(holders.len());
            for (other, value) in holders {
                let (multiplier, entries) = (multiply(value, inverse), &mut rows[other]);
                stop.spend(4 * (entries.len() + rest.len()))?;
                entries.iter().enumerate().for_each(|(place, entry)| places[entry.0 as usize] = place);
                for &(column, value) in &rest {
                    match entries.get_mut(places[column as usize]).filter(|entry| entry.0 == column) {
                        Some(entry) => entry.1 = less_product(entry.1, multiplier, value),
                        None => {
                            entries.push((column, less_product(0, multiplier, value)));
                            users[column as usize].push(other);
                            counts[column as usize] += 1;
                        }
                    }
                }
                entries.retain(|entry| {
                    counts[entry.0 as usize] -= usize::from(entry.1 == 0);
                    entry.1 != 0
                });
                singletons.extend((entries.len() == 1).then_some(other));
                multipliers.push((other as u32, multiplier));
            }
            counts[column] = 0;
            for &(column, _) in &rest {
                counts[column as usize] -= 1;
                shortest.push(Reverse((counts[column as usize], column as usize)));
            }
            pivots.push(Pivot { row, column, inverse, rest, multipliers });
        }
        Ok(Self { pivots, row_count: rows.len(), column_count })
    }

    pub fn entry_count(&self) -> usize {
        self.pivots.iter().map(|pivot| 1 + pivot.rest.len() + pivot.multipliers.len()).sum()
    }

    /// From a value for each row to one for each column.
    pub fn solve(&self, mut sides: Vec<u64>) -> Vec<u64> {
        for pivot in &self.pivots {
            let side = sides[pivot.row];
            for &(row, multiplier) in &pivot.multipliers {
                sides[row as usize] = less_product(sides[row as usize], multiplier, side);
            }
        }
        let mut values = vec![0; self.column_count];
        for pivot in self.pivots.iter().rev() {
            let rest = pivot.rest.iter().fold(sides[pivot.row], |total, &(column, entry)| {
                less_product(total, entry, values[column as usize])
            });
            values[pivot.column] = multiply(rest, pivot.inverse);
        }
        values
    }

    /// From a value for each column to one for each row.
    pub fn solve_transposed(&self, mut sides: Vec<u64>) -> Vec<u64> {
        let mut values = vec![0; self.row_count];
        for pivot in &self.pivots {
            values[pivot.row] = multiply(sides[pivot.column], pivot.inverse);
            for &(column, entry) in &pivot.rest {
                sides[column as usize] = less_product(sides[column as usize], entry, values[pivot.row]);
            }
        }
        for pivot in self.pivots.iter().rev() {
            let less = |total, &(row, multiplier): &(u32, u64)| {
                less_product(total, multiplier, values[row as usize])
            };
            values[pivot.row] = pivot.multipliers.iter().fold(values[pivot.row], less);
        }
        values
    }
}
