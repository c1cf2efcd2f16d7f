//! Lifted cover inequalities for knapsacks of Booleans.
//!
//! The lifting is that of Letchford and Souli, "On lifted cover inequalities: A new lifting procedure with unusual
//! properties", 2019. Each comparison keeps a margin far above the rounding errors.

use secateur_base::Parameter;

use super::AT_BOUND;
use super::rounder::Knapsack;

pub const COVERS: Parameter = Parameter {
    name: "cover_cuts",
    default: 1.0,
    meaning: "cuts: lifted covers, from any sum of rows on Booleans",
};

pub(super) fn lifted_cover(knapsack: &Knapsack, effort: &mut u64) -> Option<Knapsack> {
    let is_hopeless = |item: &super::rounder::Item| {
        item.factor < 0.0
            && (item.range.is_infinite() || item.range > 1.0 && item.distance < 0.5 * item.range)
    };
    if knapsack.items.iter().any(is_hopeless) {
        return None;
    }
    let mut cut = knapsack.clone();
    (0..cut.items.len())
        .filter(|&place| knapsack.items[place].factor < 0.0)
        .for_each(|place| cut.complement(place));
    cut.items.retain(|item| item.range == 1.0);
    let (items, margin) = (&mut cut.items, 1e-9 * (1.0 + cut.limit.abs()));
    let room = cut.limit + margin;
    let mut order: Vec<usize> = (0..items.len()).filter(|&place| items[place].distance > AT_BOUND).collect();
    let dearness = |place: usize| (1.0 - items[place].distance).max(0.0) / items[place].factor.max(1e-9);
    order.sort_by(|&a, &b| {
        dearness(a).total_cmp(&dearness(b)).then(items[b].factor.total_cmp(&items[a].factor))
    });
    *effort += (8 * items.len() + 30 * order.len()) as u64;
    let mut total = 0.0;
    let size = 1 + order.iter().position(|&place| {
        total += items[place].factor;
        total > room + margin
    })?;
    // The cover is made minimal, by dropping first what adds least to its violation.
    order.truncate(size);
    order.sort_by(|&a, &b| {
        items[a].distance.total_cmp(&items[b].distance).then(items[a].factor.total_cmp(&items[b].factor))
    });
    order.retain(|&place| {
        let is_needed = total - items[place].factor <= room + margin;
        total -= if is_needed { 0.0 } else { items[place].factor };
        is_needed
    });
    if room <= 0.0 || order.len() > 100_000 {
        return None;
    }
    let mut sizes: Vec<f64> = order.iter().map(|&place| items[place].factor).collect();
    sizes.sort_by(|a, b| b.total_cmp(a));
    // Cut down to this ceiling, the cover fills the room exactly.
    let (mut ceiling, mut smaller) = (room / sizes.len() as f64, 0.0);
    for count in (1..sizes.len()).rev() {
        if sizes[count] >= ceiling {
            break;
        }
        smaller += sizes[count];
        ceiling = (room - smaller) / count as f64;
    }
    let sums: Vec<f64> = sizes
        .iter()
        .scan(0.0, |sum, size| {
            *sum += size.min(ceiling);
            Some(*sum)
        })
        .collect();
    for item in items.iter_mut() {
        item.factor = sums.partition_point(|&sum| sum + margin < item.factor) as f64;
    }
    order.iter().for_each(|&place| items[place].factor = items[place].factor.max(1.0));
    cut.limit = (order.len() - 1) as f64;
    Some(cut)
}
