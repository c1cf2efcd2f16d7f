//! Reads the point of the simplex method as fractions.

use secateur_flat::{Limits, RealPart};
use secateur_kernel::Domains;
use secateur_lp::Entry;
use secateur_model::Rational;
use secateur_model::rational::{decimal, nearest};

use crate::rounding::Rounded;
use crate::{Relaxation, Source};

/// A value is taken for a short one that is this near, relative above 1.
const NOISE: f64 = 1e-12;
const LARGEST_DENOMINATOR: f64 = 1000.0;

/// A fraction with a small denominator if one is near, by continued fractions, and else twelve digits.
fn shortened(value: f64) -> Rational {
    let noise = NOISE * value.abs().max(1.0);
    let (mut rest, mut denominators) = (value - value.floor(), [0.0, 1.0]);
    while denominators[1] <= LARGEST_DENOMINATOR && value.abs() * NOISE < 1e-3 {
        let numerator = (value * denominators[1]).round();
        if (numerator / denominators[1] - value).abs() <= noise {
            return Rational::from_parts((numerator as i64).into(), (denominators[1] as u64).into());
        }
        denominators = [denominators[1], (1.0 / rest).floor() * denominators[1] + denominators[0]];
        rest = (1.0 / rest).fract();
    }
    decimal(format!("{value:.11e}").parse::<f64>().ok().filter(|short| short.is_finite()).unwrap_or(value))
}

fn clamped(value: Rational, [lo, hi]: &Limits) -> Rational {
    lo.as_ref().filter(|lo| **lo > value).or(hi.as_ref().filter(|hi| **hi < value)).cloned().unwrap_or(value)
}

/// A value for each column of the program, whose integers are fixed. Each is within its limits.
pub fn candidate(
    relaxation: &Relaxation,
    reals: &RealPart,
    domains: &Domains,
    shortens: bool,
) -> Option<Vec<Rational>> {
    let value = |(column, source): (usize, &Source)| match source {
        Source::Continuous => {
            let value = Some(relaxation.simplex.value(column)).filter(|value| value.is_finite())?;
            Some(clamped(if shortens { shortened(value) } else { decimal(value) }, &reals.columns[column]))
        }
        Source::Variable(var) => Some(domains.lb(*var).into()),
        _ => Some(Rational::ZERO),
    };
    relaxation.program.sources.iter().enumerate().map(value).collect()
}

/// A number that the point's objective is not above, if the rows that are switched on hold within the tolerance.
pub fn objective_within(
    tolerance: f64,
    point: &[Rational],
    relaxation: &Relaxation,
    reals: &RealPart,
    domains: &Domains,
) -> Option<f64> {
    let (program, values) = (&relaxation.program, point.iter().map(nearest).collect::<Vec<_>>());
    let sum = |entries: &mut dyn Iterator<Item = Entry>, mut total: Rounded| {
        entries.for_each(|(column, entry)| total.add(entry * values[column as usize]));
        total
    };
    for (row, own) in reals.rows.iter().enumerate().filter(|(_, row)| domains.is_true(row.guard)) {
        let activity = sum(
            &mut program.entries.line(row).iter().copied(),
            Rounded { value: 0.0, error: program.rows[row].error },
        );
        let [least, most] = program.rows[row].limits;
        let holds = least - activity.below() < tolerance * (1.0 - 1e-9)
            && activity.above() - most < tolerance * (1.0 - 1e-9);
        if !holds && !own.sum.reals.is_empty() {
            return None;
        }
    }
    Some(sum(&mut (0..).zip(program.costs.iter().copied()), program.offset).above())
        .filter(|value| value.is_finite())
}
