//! Neighbourhoods that are searched by a small tree of their own, on a presolved copy of the program.
//!
//! RINS is from Danna, Rothberg and Le Pape, "Exploring relaxation induced neighborhoods to improve MIP solutions",
//! 2005, and RENS from Berthold, "RENS: the optimal rounding", 2014. Here their size is set from outside, and reduced
//! costs choose what else is freed.

use rand::Rng;
use rand::seq::{IndexedRandom, SliceRandom};
use rand_xoshiro::Xoshiro256PlusPlus as Random;

use super::root::Root;
use super::{Common, INTEGRALITY, Kind, Tree};
use crate::Program;
use crate::rounding::{floor, nearest_whole};

#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Neighbourhood {
    /// Around the optimum of the relaxation.
    Rens,
    /// Where that and the best solution differ.
    Rins,
    /// The columns of rows that are linked to one another.
    Rows,
    /// The same, but only columns above their lower bounds are held, so the freed ones can move anywhere.
    Support,
    /// Columns that were declared next to each other.
    Consecutive,
}

impl Tree {
    /// Frees this share of the integer columns. Only once the root `has_point`; all but RENS need a solution.
    pub fn neighbourhood(
        &self,
        kind: Neighbourhood,
        share: f64,
        leaves: u64,
        best: Option<&[i64]>,
        common: &mut Common,
    ) -> Self {
        let (program, rng) = (&self.relaxation.program, &mut common.rng);
        let is_deeper = !self.root.deeper_values.is_empty() && rng.random_bool(0.5);
        let relaxed = |column: usize| {
            if is_deeper { self.root.deeper_values[column] } else { self.root.values[column] }
        };
        let best = best.filter(|_| kind != Neighbourhood::Rens);
        let held = |column: usize| {
            let [lower, upper] = program.bounds[column];
            let value = best.and_then(|best| program.sources[column].value_in(best));
            value.unwrap_or(nearest_whole(relaxed(column))).clamp(lower, upper)
        };
        let mut columns: Vec<usize> =
            (0..program.column_count()).filter(|&column| program.is_integer(column as u32)).collect();
        if kind == Neighbourhood::Support {
            columns.retain(|&column| held(column) > program.bounds[column][0]);
        }
        // Quantities follow the other integers, unless there are hardly any.
        let is_wide = |&column: &usize| program.is_quantity(column);
        if columns.iter().filter(|column| !is_wide(column)).count() * 5 >= columns.len() {
            columns.retain(|column| !is_wide(column));
        }
        let count = ((share * columns.len() as f64).ceil() as usize).min(columns.len());
        match kind {
            Neighbourhood::Rens | Neighbourhood::Rins => {
                let noise = rng.random_range(0.3..2.0);
                let mut keyed: Vec<(f64, usize)> = Vec::with_capacity(columns.len());
                for &column in &columns {
                    let differs = (held(column) - relaxed(column)).abs() > INTEGRALITY;
                    let reluctance =
                        (self.root.reduced_costs[column].abs() + 1e-9) * (noise * rng.random::<f64>()).exp();
                    keyed.push((if differs { -rng.random::<f64>() } else { reluctance }, column));
                }
                keyed.sort_by(|a, b| a.0.total_cmp(&b.0));
                // If there is no room for all that differ, linked ones are freed together.
                let differing = keyed.partition_point(|key| key.0 <= 0.0);
                if kind == Neighbourhood::Rins && differing > count {
                    let mut first: Vec<usize> = keyed[..differing].iter().map(|key| key.1).collect();
                    order_by_rows(&mut first, count, program, rng);
                    keyed.iter_mut().zip(first).for_each(|(key, column)| key.1 = column);
                }
                columns = keyed.into_iter().map(|key| key.1).collect();
            }
            Neighbourhood::Rows | Neighbourhood::Support => order_by_rows(&mut columns, count, program, rng),
            Neighbourhood::Consecutive => {
                // Two or three runs, so that they can trade.
                let (runs, mut end) = (rng.random_range(1..=3), 0);
                for run in 1..=runs {
                    let shift = rng.random_range(0..=columns.len() - end);
                    columns[end..].rotate_left(shift);
                    end = count * run / runs;
                }
            }
        }
        let mut base = Vec::with_capacity(2 * columns.len());
        for &column in &columns[count..] {
            let (source, is_fractional) =
                (program.sources[column], (held(column) - relaxed(column)).abs() > INTEGRALITY);
            let [lower, upper] = if best.is_none() && is_fractional {
                [0.0, 1.0].map(|step| floor(relaxed(column)) + step)
            } else {
                [held(column); 2]
            };
            base.extend([source.at_least(lower), source.at_most(upper)]);
        }
        let mut root = Root::new(program.clone());
        // Cuts make a smaller tree, and their lack a quicker one.
        root.do_cuts_pay = self.root.do_cuts_pay && rng.random_bool(0.7);
        let mut tree = Self::new(Kind::Neighbourhood, root, base, leaves);
        tree.own_work = (program.entries.entry_count() / 2 + 4 * program.column_count()) as u64;
        tree
    }
}

/// Brings so many of the columns to the front, row by row. Each row shares a column with an earlier one, or is random.
fn order_by_rows(columns: &mut Vec<usize>, count: usize, program: &Program, rng: &mut Random) {
    let (by_column, mut is_left) =
        (program.entries.transposed(program.column_count()), vec![false; program.column_count()]);
    columns.iter().for_each(|&column| is_left[column] = true);
    columns.shuffle(rng);
    let (mut taken, mut seeds, linking) = (Vec::<usize>::new(), columns.iter(), rng.random_range(0.3..1.0));
    for _ in 0..8 * count {
        let linked = taken.choose(rng).filter(|_| rng.random_bool(linking));
        let Some(&column) =
            linked.or_else(|| seeds.find(|&&column| is_left[column])).filter(|_| taken.len() < count)
        else {
            break;
        };
        let line = by_column
            .line(column)
            .choose(rng)
            .map_or(&[][..], |entry| program.entries.line(entry.0 as usize));
        let mut members: Vec<usize> =
            line.iter().map(|entry| entry.0 as usize).filter(|&other| is_left[other]).collect();
        members.shuffle(rng);
        for member in [column].into_iter().chain(members).take(1 + count / 2) {
            if std::mem::take(&mut is_left[member]) {
                taken.push(member);
            }
        }
    }
    columns.retain(|&column| is_left[column]);
    columns.splice(..0, taken);
}
