//! Half of a sum of rows in which the columns between their bounds have even factors and the limit is odd.
//!
//! After Caprara and Fischetti, "{0, 1/2}-Chvátal-Gomory cuts", 1996, found by elimination modulo 2 as in Koster,
//! Zymolka and Kutschka, "Algorithms to Separate {0, 1/2}-Chvátal-Gomory Cuts", 2009.

use rand::seq::SliceRandom;
use secateur_base::Stopped;

use super::{AT_BOUND, Round, Separator};

pub(super) const ZERO_HALF: Separator =
    Separator::new("zero_half_cuts", "cuts: half of a sum of rows, rounded down", separate);

const MAX_ROWS: usize = 1500;
const MAX_COLUMNS: usize = 2048;
const MAX_TRIES: usize = 100;

/// A sum of rows modulo 2.
struct Parity {
    /// A bit for each column that is between its bounds, and after those words one for each row in the sum.
    bits: Vec<u64>,
    is_odd: bool,
    slack: f64,
}

fn ones(words: &[u64]) -> impl Iterator<Item = usize> {
    words.iter().enumerate().flat_map(|(place, &word)| {
        let rests = std::iter::successors(Some(word), |&rest| Some(rest & rest.wrapping_sub(1)));
        rests.take_while(|&rest| rest != 0).map(move |rest| 64 * place + rest.trailing_zeros() as usize)
    })
}

fn separate(round: &mut Round<'_>) -> Result<(), Stopped> {
    let (point, program, count) = (&round.point, round.point.program, round.point.program.column_count());
    let mut inner: Vec<usize> =
        (0..count).filter(|&column| point.is_integer[column] && point.slack(column) > AT_BOUND).collect();
    inner.sort_by(|&a, &b| point.slack(b).total_cmp(&point.slack(a)));
    let mut places = vec![usize::MAX; count];
    inner.iter().enumerate().for_each(|(place, &column)| places[column] = place);
    let is_useful = |&row: &usize| {
        let has_inner =
            || program.entries.line(row).iter().any(|entry| places[entry.0 as usize] < usize::MAX);
        point.is_integer[count + row] && point.row_slack(row) < 0.5 && has_inner()
    };
    let mut rows: Vec<usize> = (0..program.rows.len()).filter(is_useful).collect();
    if inner.len() > MAX_COLUMNS || rows.is_empty() {
        return Ok(());
    }
    rows.shuffle(round.rng);
    rows.sort_by_key(|&row| point.row_slack(row) > AT_BOUND);
    rows.truncate(MAX_ROWS);
    let words = inner.len().div_ceil(64);
    let is_odd_at_bound = |variable: usize| {
        let ([lower, upper], value) = (point.bounds[variable], point.values[variable]);
        (if upper - value < value - lower { upper } else { lower }) as i64 % 2 != 0
    };
    let parity = |(place, &row): (usize, &usize)| {
        let bits = vec![0; words + rows.len().div_ceil(64)];
        let mut parity = Parity { bits, is_odd: is_odd_at_bound(count + row), slack: point.row_slack(row) };
        parity.bits[words + place / 64] |= 1 << (place % 64);
        for &(column, _) in program.entries.line(row).iter().filter(|entry| entry.1 as i64 % 2 != 0) {
            parity.is_odd ^= is_odd_at_bound(column as usize);
            if let place @ ..usize::MAX = places[column as usize] {
                parity.bits[place / 64] |= 1 << (place % 64);
            }
        }
        parity
    };
    let mut sums: Vec<Parity> = rows.iter().enumerate().map(parity).collect();
    let mut effort = 3 * program.entries.entry_count();
    for pivot in 0..sums.len() {
        let Some(place) = ones(&sums[pivot].bits[..words]).next().filter(|_| sums[pivot].slack <= AT_BOUND)
        else {
            continue;
        };
        let (bits, is_odd) = (std::mem::take(&mut sums[pivot].bits), sums[pivot].is_odd);
        for other in sums
            .iter_mut()
            .filter(|sum| sum.bits.get(place / 64).is_some_and(|word| word >> (place % 64) & 1 == 1))
        {
            other.bits.iter_mut().zip(&bits).for_each(|(own, more)| *own ^= more);
            other.is_odd ^= is_odd;
            effort += bits.len();
        }
        effort += sums.len();
        round.stop.spend(sums.len())?;
        sums[pivot].bits = bits;
    }
    let loss = |sum: &Parity| {
        sum.slack + ones(&sum.bits[..words]).map(|place| point.slack(inner[place])).sum::<f64>()
    };
    sums.retain(|sum| sum.is_odd && loss(sum) < 0.9);
    sums.sort_by_cached_key(|sum| ones(&sum.bits[words..]).count());
    round.effort += effort as u64 / 2;
    for sum in sums.iter().take(MAX_TRIES) {
        let side = |row: usize| {
            let ([lower, upper], value) = (round.point.bounds[count + row], round.point.values[count + row]);
            (row as u32, if upper - value <= value - lower { 0.5 } else { -0.5 })
        };
        let weights: Vec<_> = ones(&sum.bits[words..]).map(|place| side(rows[place])).collect();
        if round.has_effort_left()? {
            round.try_sum(&weights);
        }
    }
    Ok(())
}
