//! Tasks whose starts are tied to each other load a resource in the same way wherever they lie. The time-table would
//! refute that at one time after another, so this pass says it without naming a time.
//!
//! It is the reasoning on compulsory parts of Lahrichi, "Ordonnancements: la notion de parties obligatoires", 1982, with
//! time counted from one of the tasks. Small groups with looser ties get the task decomposition of Schutt, Feydy,
//! Stuckey and Wallace, "Why Cumulative Decomposition Is Not as Bad as It Sounds", 2009.

use std::collections::{BTreeMap, BTreeSet};

use rustc_hash::FxHashSet;
use secateur_kernel::{Atom, Domains, Relation, Var, View};

use super::lags::{Distances, Lag, Lags};
use super::{Pass, Stage};
use crate::flatten::{Built, Compiler, fits};
use crate::{Activity, Constraint, Precedence};

pub(super) const PASS: Pass = Pass::new(
    "tied_tasks",
    "presolve: tasks that keep their distance from each other must fit on their resource together",
    Stage::AfterFlattening(limit_tied_tasks),
);

/// The lags that may be followed, and the terms that may be posted.
const EFFORT: usize = 1 << 20;
const MAX_TERMS: usize = 1 << 16;
/// The most tasks of a group that is decomposed, and the most pairs of all such groups.
const MAX_DECOMPOSED: usize = 16;
const MAX_PAIRS: usize = 2_000;
/// A group has room to creep if its windows are so many times as long as its longest task.
const ROOMY: i128 = 1_000;

type Use = (Activity, View);

/// A variable and its negation are two nodes.
fn node(var: Var) -> usize {
    2 * var.index() + usize::from(var.is_negated())
}

/// `first + second <= bound`.
fn lag_of(first: Var, second: Var, bound: i128) -> Lag {
    Lag { source: node(first), target: node(-second), weight: Some(-bound) }
}

/// The lags in a constraint. Of three terms, such as a start, a duration and an end, the narrowest gives its bound.
fn lags_in(guard: Atom, constraint: &Constraint, domains: &Domains) -> (Atom, [Option<Lag>; 2]) {
    match constraint {
        Constraint::Difference(Precedence { guard, before, after }) => (
            guard.atom(),
            [Some(lag_of(before.var, -after.var, (after.offset - before.offset).into())), None],
        ),
        Constraint::Linear { terms, relation, bound }
            if terms.len() <= 3 && *relation != Relation::NotEqual =>
        {
            let mut terms: [(i64, Var); 3] =
                [terms[0], terms[1], terms.get(2).copied().unwrap_or((1, Var::ZERO))];
            terms.sort_by_key(|&(_, var)| domains.ub(var) - domains.lb(var));
            let [(factor, narrow), (1, first), (1, second)] = terms else { return (guard, [None; 2]) };
            let least = |var: Var| i128::from(factor) * i128::from(domains.lb(var));
            let mirrored =
                (*relation == Relation::Equal).then(|| lag_of(-first, -second, -bound - least(-narrow)));
            (guard, [Some(lag_of(first, second, bound - least(narrow))), mirrored])
        }
        _ => (guard, [None; 2]),
    }
}

/// Those that always hold, and without a weight those that hold in both directions under one condition.
fn lags_of_model(compiler: &Compiler<'_>) -> Built<Vec<Lag>> {
    let (domains, mut lags, mut conditional) = (&compiler.engine.domains, Vec::new(), FxHashSet::default());
    for (guard, constraint) in compiler.flat.iter().flat_map(|flat| &flat.constraints) {
        compiler.spend(16)?;
        let (guard, found) = lags_in(*guard, constraint, domains);
        let with_negation = |lag: Lag| [lag, Lag { source: lag.target ^ 1, target: lag.source ^ 1, ..lag }];
        for lag @ Lag { source, target, .. } in found.into_iter().flatten().flat_map(with_negation) {
            if domains.is_true(guard) {
                lags.push(lag);
            } else if conditional.contains(&(guard, target, source)) {
                let tie = |(source, target)| Lag { source, target, weight: None };
                lags.extend([(source, target), (target, source)].map(tie));
            } else if conditional.len() < MAX_TERMS {
                conditional.insert((guard, source, target));
            }
        }
    }
    Ok(lags)
}

/// One step of propagation, which gives a limit on `abs(a - b)` or its like to the variable of `a - b`.
fn bound_distances(compiler: &mut Compiler<'_>) -> Built<()> {
    let (domains, mut bounds) = (&compiler.engine.domains, Vec::new());
    let width = |view: View| i128::from(domains.ub(view) - domains.lb(view));
    for (_, constraint) in compiler.flat.iter().flat_map(|flat| &flat.constraints) {
        compiler.spend(4)?;
        if let &Constraint::Difference(Precedence { guard, before, after }) = constraint
            && domains.holds(guard)
        {
            let sides = [(before, after), (-after, -before)].into_iter();
            let narrowing = sides.filter(|&(wide, narrow)| width(wide) > ROOMY * width(narrow));
            bounds.extend(narrowing.map(|(wide, narrow)| wide.at_most(domains.ub(narrow))));
        }
    }
    bounds.into_iter().try_for_each(|bound| compiler.clause(&[bound]))
}

struct Limits {
    lags: Lags,
    terms_left: usize,
    pairs_left: usize,
}

fn limit_tied_tasks(compiler: &mut Compiler<'_>) -> Built<()> {
    // The flags that order the pairs of a machine already do this work.
    let has_pairs = compiler.separates_all_pairs();
    let is_machine = |compiler: &Compiler<'_>, capacity| has_pairs && compiler.bounds(capacity).1 <= 1;
    if compiler.compiled.structure.resources.iter().all(|resource| is_machine(compiler, resource.capacity)) {
        return Ok(());
    }
    bound_distances(compiler)?;
    let Compiler { engine, .. } = &*compiler;
    let lags = Lags::new(2 * engine.domains.var_count(), &lags_of_model(compiler)?, EFFORT, &engine.stop)?;
    let mut limits = Limits { lags, terms_left: MAX_TERMS, pairs_left: MAX_PAIRS };
    for place in 0..compiler.compiled.structure.resources.len() {
        let (resource, mut groups) =
            (&compiler.compiled.structure.resources[place], BTreeMap::<_, Vec<Use>>::new());
        let (capacity, domains) = (resource.capacity, &compiler.engine.domains);
        compiler.spend(16 * resource.uses.len())?;
        for &usage @ (Activity { start, .. }, _) in &resource.uses {
            if !domains.is_fixed(start) {
                groups.entry(limits.lags.components[node(start.var)]).or_default().push(usage);
            }
        }
        if is_machine(compiler, capacity) {
            continue;
        }
        groups.retain(|_, group| group.len() > 1);
        for group in groups.values() {
            if may_overload(compiler, group.iter(), capacity) {
                limits.limit_group(compiler, group, capacity)?;
            }
        }
        limits.stack_groups(compiler, place, &groups)?;
    }
    Ok(())
}

fn may_overload<'a>(compiler: &Compiler<'_>, uses: impl Iterator<Item = &'a Use>, capacity: View) -> bool {
    uses.map(|usage| i128::from(compiler.bounds(usage.1).1)).sum::<i128>()
        > compiler.bounds(capacity).0.into()
}

/// The least and the greatest distance from the anchor.
fn span(view: View, [after, before]: &[Distances; 2]) -> Option<(i128, i128)> {
    let (node, offset) = (node(view.var), i128::from(view.offset));
    Some((offset + after.get(&node)?, offset - before.get(&node)?))
}

/// The time, counted from the anchor, in which the task runs if it is active.
fn compulsory_part(task: &Activity, around: &[Distances; 2], domains: &Domains) -> Option<(i128, i128)> {
    let length = i128::from(task.length(domains));
    let by_start = span(task.start, around).map(|(earliest, latest)| (latest, earliest + length));
    let by_end = span(task.end, around).map(|(earliest, latest)| (latest - length, earliest));
    let part = by_start.into_iter().chain(by_end).reduce(|a, b| (a.0.min(b.0), a.1.max(b.1)));
    part.filter(|(first, end)| first < end)
}

/// The least load of the certain tasks, as one task for each step. Nothing if no two of them have to meet.
fn profile(group: &[Use], anchor: Var, around: &[Distances; 2], domains: &Domains) -> Option<Vec<Use>> {
    let mut changes = Vec::new();
    for (task, demand) in group.iter().filter(|(task, _)| domains.is_true(task.active)) {
        if let Some((first, end)) = compulsory_part(task, around, domains) {
            changes.extend([(first, 1, domains.lb(*demand)), (end, -1, -domains.lb(*demand))]);
        }
    }
    changes.sort_unstable();
    let (lb, ub) = domains.bounds(anchor);
    let (mut steps, mut running, mut load, mut do_meet) = (Vec::new(), 0, 0, false);
    for pair in changes.windows(2) {
        let ((first, count, demand), (end, ..)) = (pair[0], pair[1]);
        (running, load) = (running + count, load + demand);
        if !fits(first + i128::from(lb), end + i128::from(ub)) || !fits(first, end) || !fits(0, end - first) {
            return None;
        }
        if first < end && load > 0 {
            let (start, length) = (View::from(anchor) + first as i64, (end - first) as i64);
            let task =
                Activity { start, duration: View::constant(length), end: start + length, active: Atom::TRUE };
            steps.push((task, View::constant(load)));
            do_meet |= running > 1;
        }
    }
    do_meet.then_some(steps)
}

impl Limits {
    fn limit_group(&mut self, compiler: &mut Compiler<'_>, group: &[Use], capacity: View) -> Built<()> {
        let ends = group.iter().flat_map(|(task, _)| [task.start.var, task.end.var]);
        let anchors: BTreeSet<Var> = ends.collect();
        let mut posted = FxHashSet::default();
        for anchor in anchors {
            let Some(effort) = self.lags.effort.checked_sub(group.len()) else { return Ok(()) };
            self.lags.effort = effort;
            compiler.spend(64 * group.len())?;
            let around = self.lags.around(node(anchor), &compiler.engine.stop)?;
            self.limit_peaks(compiler, group, capacity, &around, &mut posted)?;
            let is_rigid = |view| span(view, &around).is_some_and(|(least, most)| least >= most);
            if group.iter().all(|(task, _)| is_rigid(task.start) && is_rigid(task.end)) {
                return Ok(());
            }
        }
        let longest = group.iter().map(|(task, _)| task.length(&compiler.engine.domains)).max().unwrap_or(1);
        let is_roomy = |(task, _): &Use| {
            let (earliest, latest) = compiler.bounds(task.start);
            i128::from(latest - earliest) >= ROOMY * i128::from(longest)
        };
        if group.len() <= MAX_DECOMPOSED
            && group.len().pow(2) <= self.pairs_left
            && group.iter().all(is_roomy)
        {
            self.pairs_left -= group.len().pow(2);
            compiler.limit_load_at_starts(group, capacity)?;
        }
        Ok(())
    }

    /// Beside much longer tasks, a group may not fit where each of its tasks would. So a second resource gets the
    /// steps of the group's own profile in place of its tasks.
    fn stack_groups(
        &mut self,
        compiler: &mut Compiler<'_>,
        resource: usize,
        groups: &BTreeMap<usize, Vec<Use>>,
    ) -> Built<()> {
        let (domains, resource) =
            (&compiler.engine.domains, &compiler.compiled.structure.resources[resource]);
        let total: i128 = resource.uses.iter().map(|(task, _)| i128::from(domains.ub(task.duration))).sum();
        let (mut uses, mut stacked) = (Vec::new(), FxHashSet::default());
        for (&component, group) in groups {
            let own: i128 = group.iter().map(|(task, _)| i128::from(domains.ub(task.duration))).sum();
            let longest = group.iter().map(|(task, _)| task.length(domains)).max().unwrap_or(1);
            if total - own < ROOMY * i128::from(longest) {
                continue;
            }
            compiler.spend(64 * group.len())?;
            let anchor = group[0].0.start.var;
            let around = self.lags.around(node(anchor), &compiler.engine.stop)?;
            if let Some(steps) = profile(group, anchor, &around, domains) {
                uses.extend(steps);
                stacked.insert(component);
            }
        }
        if !stacked.is_empty() {
            let is_apart = |usage: &&Use| !stacked.contains(&self.lags.components[node(usage.0.start.var)]);
            uses.extend(resource.uses.iter().filter(is_apart));
            if compiler.sum_fits(uses.iter().map(|usage| usage.1)) {
                compiler.emit(Constraint::Cumulative { uses: uses.into(), capacity: resource.capacity });
            }
        }
        Ok(())
    }

    /// Limits the load of each largest set of tasks whose compulsory parts meet.
    fn limit_peaks(
        &mut self,
        compiler: &mut Compiler<'_>,
        group: &[Use],
        capacity: View,
        around: &[Distances; 2],
        posted: &mut FxHashSet<Vec<usize>>,
    ) -> Built<()> {
        let mut events = Vec::new();
        for (place, (task, _)) in group.iter().enumerate() {
            if let Some((first, end)) = compulsory_part(task, around, &compiler.engine.domains) {
                events.extend([(first, true, place), (end, false, place)]);
            }
        }
        events.sort_unstable();
        let (mut running, mut load, mut has_risen) = (BTreeSet::new(), 0, false);
        for (_, is_start, place) in events {
            let is_peak = std::mem::replace(&mut has_risen, is_start) && !is_start;
            if is_peak
                && running.len() > 1
                && load > compiler.bounds(capacity).0.into()
                && self.terms_left > 0
            {
                self.terms_left = self.terms_left.saturating_sub(running.len());
                if posted.insert(running.iter().copied().collect()) {
                    let uses = running.iter().map(|&place: &usize| (group[place].0.active, group[place].1));
                    compiler.limit_load(uses, capacity)?;
                }
            }
            let demand = i128::from(compiler.engine.domains.root_ub(group[place].1));
            if is_start {
                running.insert(place);
                load += demand;
            } else {
                running.remove(&place);
                load -= demand;
            }
        }
        Ok(())
    }
}
