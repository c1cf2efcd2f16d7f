//! Rows with the same entries, or the negated ones, become one. Two inequalities may so become an equation.

use std::hash::{Hash, Hasher};

use rustc_hash::{FxHashMap, FxHasher};
use secateur_kernel::{Atom, Decisions, Halt};
use secateur_lp::Entry;

use super::{Pass, Presolve};

pub(super) const PASS: Pass = Pass::new(
    "duplicate_rows",
    "presolve of the relaxation: rows with the same entries become one",
    merge_rows,
);

/// With its first entry positive.
fn oriented(line: &[Entry]) -> impl Iterator<Item = (u32, u64)> {
    line.iter().map(|&(column, value)| (column, (value * line[0].1.signum()).to_bits()))
}

fn merge_rows(presolve: &mut Presolve<'_>) -> Result<bool, Halt> {
    let program = &mut *presolve.program;
    let (mut firsts, mut is_kept) = (FxHashMap::<u64, usize>::default(), vec![true; program.rows.len()]);
    for (number, line) in program.entries.lines().enumerate() {
        presolve.engine.stop.spend(16 + line.len())?;
        let mut hasher = FxHasher::default();
        oriented(line).for_each(|entry| entry.hash(&mut hasher));
        let first = *firsts.entry(hasher.finish()).or_insert(number);
        let (earlier, row) = (program.entries.line(first), program.rows[number]);
        // Two numbers that round alike need not be equal.
        let are_exact = row.has_exact_entries && program.rows[first].has_exact_entries;
        if first != number && are_exact && !line.is_empty() && oriented(line).eq(oriented(earlier)) {
            let [lower, upper] =
                if line[0].1 == earlier[0].1 { row.limits } else { [-row.limits[1], -row.limits[0]] };
            let kept = &mut program.rows[first];
            kept.limits = [kept.limits[0].max(lower), kept.limits[1].min(upper)];
            (kept.error, kept.is_cut) = (kept.error.max(row.error), kept.is_cut && row.is_cut);
            is_kept[number] = false;
            let crossing = kept.limits[0] - kept.limits[1];
            if crossing > 4.0 * kept.error + program.tolerance.unwrap_or(0.0) {
                presolve.engine.impose(Atom::FALSE, Decisions);
                return Err(Halt::Conflict);
            } else if crossing > 0.0 {
                kept.limits.reverse();
            }
        }
    }
    let has_changed = is_kept.contains(&false);
    if has_changed {
        program.retain_rows(&is_kept);
    }
    Ok(has_changed)
}
