//! Skips the laps of bounds that creep, through any sums, roundings and minima.
//!
//! Some laps are played on a copy of the bounds. If each rule that raised a bound would do the same with all bounds
//! shifted by some strides, then the laps repeat, until a minimum meets a term that lags, or else for ever.
//! This is loop acceleration, as in Boigelot and Wolper, "Symbolic Verification with Periodic Sets", 1994. Bordeaux,
//! Katsirelos, Narodytska and Vardi show in "The Complexity of Integer Bound Propagation", 2011, that no method is
//! always quick, so the effort is limited.

use crate::{Atom, Conflict, Difference, Domains, Var, saturate};

/// A jump over fewer repetitions is not worth its weak reason.
const LEAST_REPEATS: i128 = 8;
/// More than any domain is wide.
const FOR_EVER: i128 = 1 << 62;

/// A `Floor`, with places in the list of moving bounds for its variables.
struct Sum {
    terms: Vec<(i128, usize)>,
    constant: i128,
}

impl Sum {
    fn slope(&self, values: &[i128]) -> Option<i128> {
        let add = |sum: i128, &(factor, place): &(i128, usize)| sum.checked_add(factor * values[place]);
        self.terms.iter().try_fold(0, add)
    }

    fn value(&self, values: &[i128]) -> Option<i128> {
        self.slope(values)?.checked_add(self.constant)
    }
}

/// `scale * target` is at least one of the sums.
struct Rule<'a> {
    target: usize,
    scale: i128,
    sums: Vec<Sum>,
    reason: &'a [Atom],
}

/// Some laps that can be repeated.
struct Period {
    /// The bounds before and after them, and what each repetition adds.
    start: Vec<i128>,
    end: Vec<i128>,
    strides: Vec<i128>,
    repeats: i128,
    /// Whether each rule shifts by exactly the strides, so that the laps would also repeat from lower bounds.
    is_exact: bool,
}

struct Creep<'a> {
    rules: Vec<Rule<'a>>,
    /// The terms that a pass over the rules reads, and how many may still be read.
    size: usize,
    effort: usize,
    bounds: Vec<i128>,
    /// By rule: whether it has raised a bound.
    is_used: Vec<bool>,
}

impl<'a> Creep<'a> {
    fn new(domains: &Domains, moving: &[Var], differences: &'a [Difference], effort: usize) -> Self {
        let place = |var| moving.binary_search(&var).ok();
        let rule = |Difference { target, scale, floors, reason }: &'a Difference| {
            let sums = floors.iter().map(|floor| {
                let terms = floor.terms.iter().map(|&(factor, var)| Some((factor.into(), place(var)?)));
                Some(Sum { terms: terms.collect::<Option<_>>()?, constant: floor.constant })
            });
            Some(Rule {
                target: place(*target)?,
                scale: (*scale).into(),
                sums: sums.collect::<Option<_>>()?,
                reason,
            })
        };
        let rules: Vec<Rule<'a>> = differences.iter().filter_map(rule).collect();
        let size = 1 + rules.iter().flat_map(|rule| &rule.sums).map(|sum| 1 + sum.terms.len()).sum::<usize>();
        let bounds = moving.iter().map(|&var| domains.lb(var).into()).collect();
        Self { is_used: vec![false; rules.len()], rules, size, effort, bounds }
    }

    /// The rules that raised a bound in so many laps. Nothing if the bounds settle, or leave every domain.
    fn play(&mut self, laps: usize) -> Option<Vec<usize>> {
        let mut has_raised = vec![false; self.rules.len()];
        for _ in 0..laps {
            self.effort = self.effort.checked_sub(self.size)?;
            let mut is_settled = true;
            for (number, rule) in self.rules.iter().enumerate() {
                let least = rule.sums.iter().map(|sum| sum.value(&self.bounds)).min()??;
                if least > rule.scale * self.bounds[rule.target] {
                    let bound = (least - 1).div_euclid(rule.scale) + 1;
                    if bound > FOR_EVER / 2 {
                        return None;
                    }
                    self.bounds[rule.target] = bound;
                    (has_raised[number], self.is_used[number], is_settled) = (true, true, false);
                }
            }
            if is_settled {
                return None;
            }
        }
        Some((0..self.rules.len()).filter(|&number| has_raised[number]).collect())
    }

    /// Plays some laps, and shortens the strides that they made until every active rule can keep up with them.
    fn period(&mut self, laps: usize) -> Option<Period> {
        let start = self.bounds.clone();
        let active = self.play(laps)?;
        let end = self.bounds.clone();
        let mut strides: Vec<i128> = end.iter().zip(&start).map(|(end, start)| end - start).collect();
        for _ in 0..4 * laps {
            self.effort = self.effort.checked_sub(self.size)?;
            let (mut repeats, mut is_exact, mut is_stable) = (FOR_EVER, true, true);
            for Rule { target, scale, sums, .. } in active.iter().map(|&number| &self.rules[number]) {
                for sum in sums {
                    let slope = sum.slope(&strides)?;
                    let lag = scale * strides[*target] - slope;
                    is_exact &= lag == 0;
                    if lag <= 0 {
                        continue;
                    }
                    let room = sum.value(&start)?.checked_sub(scale * end[*target])? / lag;
                    if room >= LEAST_REPEATS {
                        repeats = repeats.min(room);
                    } else {
                        (strides[*target], is_stable) = (slope / scale, false);
                    }
                }
            }
            if is_stable {
                return Some(Period { start, end, strides, repeats, is_exact });
            }
        }
        Some(Period { strides: vec![0; start.len()], start, end, repeats: 0, is_exact: false })
    }

    /// Ever more laps are tried, since roundings and long cycles take many to repeat.
    fn find_period(&mut self) -> Option<Period> {
        let mut laps = 2;
        loop {
            let period = self.period(laps)?;
            if period.strides.iter().any(|&stride| stride > 0) {
                return Some(period);
            }
            laps *= 2;
        }
    }

    fn reason(&self, period: &Period, moving: &[Var], domains: &Domains) -> Vec<Atom> {
        let used =
            || self.rules.iter().zip(&self.is_used).filter(|(_, is_used)| **is_used).map(|(rule, _)| rule);
        let sources = || used().flat_map(|rule| &rule.sums).flat_map(|sum| &sum.terms).map(|term| term.1);
        let strides = |place: usize| period.strides[place] > 0;
        // From far enough below, endless laps pass every solution, so it does not matter where they are now.
        let starts_anywhere = period.is_exact
            && sources()
                .all(|place| strides(place) || period.start[place] == domains.lb(moving[place]).into());
        let needed = sources().filter(|&place| !(starts_anywhere && strides(place)));
        let mut reason: Vec<Atom> = needed.map(|place| domains.lb_atom(moving[place].into())).collect();
        reason.extend(used().flat_map(|rule| rule.reason));
        reason.sort_unstable();
        reason.dedup();
        reason
    }
}

/// `moving` is sorted. Gives up after reading `effort` terms.
pub(crate) fn skip_laps(
    domains: &mut Domains,
    moving: &[Var],
    differences: &[Difference],
    effort: usize,
) -> Result<(), Conflict> {
    let mut creep = Creep::new(domains, moving, differences, effort);
    let Some(period) = creep.play(2).and_then(|_| creep.find_period()) else { return Ok(()) };
    let reason = creep.reason(&period, moving, domains);
    if period.repeats == FOR_EVER {
        return Err(domains.fail(reason.as_slice()));
    }
    let reason = domains.share(reason.as_slice());
    for (place, &var) in moving.iter().enumerate().filter(|&(place, _)| period.strides[place] > 0) {
        domains.raise(var, saturate(period.end[place] + period.repeats * period.strides[place]), reason)?;
    }
    Ok(())
}
