//! Cumulative resources: the profile of the parts that tasks must cover, with reasons at single points in time.
//!
//! After Schutt, Feydy, Stuckey and Wallace, "Explaining the cumulative propagator", 2011. With many tasks, a run
//! redraws only the parts that differ from those of the last run, and passes over the tasks that this cannot have moved.

use std::cmp::Reverse;

use secateur_kernel::{
    Atom, Conflict, Domains, Events, Outcome, Priority, Progress, Propagator, Subscriptions, View, because,
};

use super::Activity;

/// How many of a task's own lengths a push takes one at a time, before it jumps the rest of a segment.
const MAX_STEPS: i64 = 8;
/// The reason of each push looks at all tasks. After this many looks, one run makes way for the clock.
const MAX_LOOKS: usize = 1 << 22;
/// If more parts change, sorting all events is quicker than moving each.
const MAX_MOVED: usize = 8;

#[derive(Clone, Copy)]
struct User {
    task: Activity,
    demand: View,
    /// The part `from..to` that it covers in the profile, and its height there.
    from: i64,
    to: i64,
    height: i64,
    /// Its earliest start, latest end, length and room when it was last pushed, unless the profile has risen
    /// between those since. This describes the profile, not the branch, so backtracking leaves it true.
    pushed: Option<[i64; 4]>,
}

impl User {
    /// The ends and the height of the part that it now has to cover.
    #[inline]
    fn part(&self, domains: &Domains) -> (i64, i64, i64) {
        let (from, to, height) =
            (domains.ub(self.task.start), domains.lb(self.task.end), domains.lb(self.demand));
        if from < to && height > 0 && domains.is_true(self.task.active) {
            (from, to, height)
        } else {
            (0, 0, 0)
        }
    }

    /// The changes of height that its part makes.
    fn events(&self) -> impl Iterator<Item = Step> + use<> {
        let events =
            [Step { time: self.from, height: self.height }, Step { time: self.to, height: -self.height }];
        events.into_iter().take(if self.from < self.to { 2 } else { 0 })
    }
}

/// The height from this time up to that of the next step.
#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
struct Step {
    time: i64,
    height: i64,
}

pub struct Timetable {
    /// Tallest first, so that reasons are short. The sum of the demands lies within the range of a variable.
    users: Vec<User>,
    capacity: View,
    is_incremental: bool,
    /// The events of all users, sorted, and their running sum.
    events: Vec<Step>,
    profile: Vec<Step>,
}

impl Timetable {
    pub fn new(uses: &[(Activity, View)], capacity: View, is_incremental: bool, domains: &Domains) -> Self {
        let mut users: Vec<_> = uses
            .iter()
            .map(|&(task, demand)| User { task, demand, from: 0, to: 0, height: 0, pushed: None })
            .collect();
        users.sort_by_key(|user| Reverse(domains.lb(user.demand)));
        Self { users, capacity, is_incremental, events: Vec::new(), profile: Vec::new() }
    }

    fn update_profile(&mut self, domains: &Domains) {
        let (mut changed, mut first, mut end) = (0, i64::MAX, i64::MIN);
        for user in &mut self.users {
            let part = user.part(domains);
            if part == (user.from, user.to, user.height) {
                continue;
            }
            let former = user.events();
            (user.from, user.to, user.height) = part;
            if user.from < user.to {
                (first, end) = (first.min(user.from), end.max(user.to));
            }
            changed += 1;
            if changed <= MAX_MOVED {
                for event in former {
                    self.events.remove(self.events.partition_point(|&other| other < event));
                }
                for event in user.events() {
                    self.events.insert(self.events.partition_point(|&other| other < event), event);
                }
            }
        }
        if changed == 0 {
            return;
        }
        if changed > MAX_MOVED {
            self.events.clear();
            self.events.extend(self.users.iter().flat_map(User::events));
            self.events.sort_unstable();
        }
        for user in &mut self.users {
            user.pushed.take_if(|&mut [earliest, latest, ..]| earliest < end && first < latest);
        }
        self.sum_events();
    }

    fn build_profile(&mut self, domains: &Domains) {
        self.events.clear();
        for user in &mut self.users {
            (user.from, user.to, user.height) = user.part(domains);
            if user.from < user.to {
                self.events.push(Step { time: user.from, height: user.height });
                self.events.push(Step { time: user.to, height: -user.height });
            }
        }
        self.events.sort_unstable_by_key(|event| event.time);
        self.sum_events();
    }

    fn sum_events(&mut self) {
        self.profile.clear();
        let mut height = 0;
        self.profile.extend(self.events.iter().map(|event| {
            height += event.height;
            Step { time: event.time, height }
        }));
        self.profile.dedup_by(|later, kept| {
            let is_simultaneous = later.time == kept.time;
            if is_simultaneous {
                kept.height = later.height;
            }
            is_simultaneous
        });
    }

    fn push_both_ways(
        &mut self,
        index: usize,
        room: i64,
        last_change: usize,
        domains: &mut Domains,
    ) -> Result<(), Conflict> {
        let task = self.users[index].task;
        let state = |domains: &Domains| {
            Some([domains.lb(task.start), domains.ub(task.end), task.length(domains), room])
        };
        let before = if self.is_incremental { state(domains) } else { None };
        if before.is_none() || self.users[index].pushed != before {
            self.push::<false>(index, room, last_change, domains)?;
            self.push::<true>(index, room, last_change, domains)?;
            // After a push, its next run comes anyway. A run that is out of looks has not pushed at all.
            let is_at_rest =
                before.is_some() && state(domains) == before && domains.change_count() <= last_change;
            self.users[index].pushed = before.filter(|_| is_at_rest);
        }
        Ok(())
    }

    /// Tasks other than `except` that take at least `needed` at all times in `first..=last`.
    fn explain_load(&self, (first, last): (i64, i64), mut needed: i64, except: usize, why: &mut Vec<Atom>) {
        for (index, user) in self.users.iter().enumerate() {
            if needed > 0 && index != except && user.from <= first && last < user.to {
                why.extend([user.task.start.at_most(first), user.task.end.at_least(last + 1)]);
                if user.demand.var != secateur_kernel::Var::ZERO {
                    why.push(user.demand.at_least(user.height));
                }
                if user.task.active != Atom::TRUE {
                    why.push(user.task.active);
                }
                needed -= user.height;
            }
        }
    }

    /// The other tasks leave too little for this one at all of these times.
    fn explain_no_room(&self, index: usize, times: (i64, i64), domains: &Domains, why: &mut Vec<Atom>) {
        let demand = self.users[index].demand;
        why.extend([domains.lb_atom(demand), domains.ub_atom(self.capacity)]);
        self.explain_load(times, domains.ub(self.capacity) - domains.lb(demand) + 1, index, why);
    }

    /// The segments that meet `from..to`, each as its ends and the height that the other tasks give it.
    #[inline]
    fn segments(&self, user: &User, from: i64, to: i64) -> impl DoubleEndedIterator<Item = (i64, i64, i64)> {
        let first = self.profile.partition_point(|step| step.time <= from).saturating_sub(1);
        let last = first + self.profile[first..].iter().take_while(|step| step.time < to).count();
        self.profile[first..(last + 1).min(self.profile.len())].windows(2).map(|pair| {
            let is_own = user.from <= pair[0].time && pair[0].time < user.to;
            (pair[0].time, pair[1].time, pair[0].height - if is_own { user.height } else { 0 })
        })
    }

    /// Moves an active task's start later or, `BACKWARD`, its end earlier.
    #[inline]
    fn push<const BACKWARD: bool>(
        &self,
        index: usize,
        room: i64,
        last_change: usize,
        domains: &mut Domains,
    ) -> Result<(), Conflict> {
        let user = &self.users[index];
        let task = if BACKWARD { user.task.mirrored() } else { user.task };
        let length = task.length(domains);
        let reflect = |from: i64, to: i64| if BACKWARD { (-to, -from) } else { (from, to) };
        while domains.change_count() <= last_change {
            let start = domains.lb(task.start);
            let (from, to) = reflect(start, start + length);
            let mut blocked = self.segments(user, from, to).filter(|segment| segment.2 > room);
            let Some((from, to, _)) = (if BACKWARD { blocked.next() } else { blocked.next_back() }) else {
                return Ok(());
            };
            let (_, end) = reflect(from, to);
            let first = end.min(start + length) - 1;
            let is_far = !domains.is_learning() || (end - start) / MAX_STEPS > length;
            let last = if is_far { end - 1 } else { first };
            let reason = because(|domains, why| {
                let (from, to) = reflect(first, last + 1);
                self.explain_no_room(index, (from, to - 1), domains, why);
                why.extend([task.start.at_least(first + 1 - length), task.length_atom(domains), task.active]);
            });
            domains.set_lb(task.start, last + 1, reason)?;
        }
        Ok(())
    }

    /// Rules out a task that is not known to be active if it fits nowhere.
    fn test_fit(&self, index: usize, room: i64, domains: &mut Domains) -> Result<(), Conflict> {
        let user = &self.users[index];
        let (task, length) = (user.task, user.task.length(domains));
        let (earliest, latest) = domains.bounds(task.start);
        let blocked = || self.segments(user, earliest, latest + length).filter(|segment| segment.2 > room);
        let fit = blocked().try_fold(earliest, |start, (from, to, _)| (from < start + length).then_some(to));
        if fit.is_some_and(|start| start > latest) {
            let reason = because(|domains, why| {
                blocked().for_each(|(from, to, _)| self.explain_no_room(index, (from, to - 1), domains, why));
                why.extend([
                    task.start.at_least(earliest),
                    task.start.at_most(latest),
                    task.length_atom(domains),
                ]);
            });
            domains.set(!task.active, reason)?;
        }
        Ok(())
    }

    fn limit_demand(&self, index: usize, domains: &mut Domains) -> Result<(), Conflict> {
        let user = &self.users[index];
        let (from, to) = (domains.ub(user.task.start), domains.lb(user.task.end));
        if from < to
            && let Some((start, _, height)) = self.segments(user, from, to).max_by_key(|segment| segment.2)
        {
            let time = start.max(from);
            let reason = because(|domains, why| {
                self.explain_load((time, time), height, index, why);
                why.extend([user.task.start.at_most(time), user.task.end.at_least(time + 1)]);
                why.extend([user.task.active, domains.ub_atom(self.capacity)]);
            });
            domains.set_ub(user.demand, domains.ub(self.capacity) - height, reason)?;
        }
        Ok(())
    }
}

impl Propagator for Timetable {
    fn subscribe(&self, subscriptions: &mut Subscriptions) {
        subscriptions.on(self.capacity, Events::UPPER);
        for user in &self.users {
            user.task.subscribe(subscriptions);
            subscriptions.on(user.demand, Events::LOWER);
        }
    }

    fn priority(&self) -> Priority {
        Priority::Superlinear
    }

    fn propagate(&mut self, domains: &mut Domains) -> Outcome {
        if self.is_incremental {
            self.update_profile(domains);
        } else {
            self.build_profile(domains);
        }
        let Some(tallest) = self.profile.windows(2).max_by_key(|pair| pair[0].height) else {
            return Ok(Progress::Fixpoint);
        };
        let (peak, middle) = (tallest[0].height, tallest[0].time.midpoint(tallest[1].time - 1));
        let needed = peak.min(domains.ub(self.capacity) + 1);
        let reason = because(|_, why| self.explain_load((middle, middle), needed, usize::MAX, why));
        domains.set_lb(self.capacity, needed, reason)?;
        let last_change = domains.change_count() + MAX_LOOKS / self.users.len();
        for index in 0..self.users.len() {
            let User { ref task, demand, .. } = self.users[index];
            if domains.change_count() > last_change {
                // Its own changes wake it for the rest.
                domains.charge(MAX_LOOKS / 16);
                break;
            }
            let room = domains.ub(self.capacity) - domains.lb(demand);
            match domains.truth(task.active) {
                Some(true) => {
                    if peak > room && !(domains.is_fixed(task.start) && domains.is_fixed(task.end)) {
                        self.push_both_ways(index, room, last_change, domains)?;
                    }
                    if !domains.is_fixed(demand) {
                        self.limit_demand(index, domains)?;
                    }
                }
                None if peak > room => self.test_fit(index, room, domains)?,
                _ => {}
            }
        }
        Ok(Progress::Partial)
    }
}
