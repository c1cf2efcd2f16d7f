//! The tree of prefixes, grown a whole level at a time so that each prefix meets its best rivals.
//!
//! Searchers take turns: turn `step * team + searcher` chooses one look.

use secateur_base::Stop;

use crate::dominance::{Judge, Rival, Rivals, Standing};
use crate::parallel::run_jobs;
use crate::passes::Passes;
use crate::relaxation::team_candidates;
use crate::slots::Slots;
use crate::windows::Windows;
use crate::{Field, Plan, Problem, Stopped, check};

/// Bounds overstate what is left to find, so a beam counts only this share of it.
const BEAM_OPTIMISM: f64 = 0.7;

/// Fewer children than this are not worth starting threads for.
const MIN_PARALLEL_CHILDREN: usize = 64;

/// How large the tables may be.
#[derive(Clone, Copy)]
pub struct Budget {
    pub slots: usize,
    /// The most credits with which the windows of two looks are built at all.
    pub credits: usize,
    /// Windows grow up to `width` looks while they hold at most this many credits.
    pub lengthened_credits: usize,
    pub width: usize,
}

#[derive(Clone)]
pub struct Prefix {
    looks: Vec<u32>,
    pub found: f64,
    /// No plan that begins with these looks and beats the floor finds more.
    pub bound: f64,
    /// The mass in the slots from the next turn's step on.
    mass: Box<[f64]>,
    /// For each searcher, the links that a plan above the floor can still use.
    live: Vec<Box<[u32]>>,
}

impl Prefix {
    pub fn bytes(&self) -> usize {
        let links: usize = self.live.iter().map(|live| live.len() + 8).sum();
        128 + 8 * self.mass.len() + 4 * (self.looks.len() + links)
    }

    pub fn promise(&self) -> f64 {
        self.found + BEAM_OPTIMISM * (self.bound - self.found)
    }
}

/// A prefix and one more look, not yet evaluated.
struct Child<'p> {
    parent: &'p Prefix,
    /// The parent's live links that begin with the look.
    taken: &'p [u32],
    found: f64,
    /// Equal for children that a symmetry could make end in the same place.
    group: u64,
}

/// What one thread needs to evaluate children.
pub struct Workspace {
    mass: Vec<f64>,
    looks: Vec<u32>,
    passes: Vec<Passes>,
    live: Vec<Vec<u32>>,
    earnings: Vec<f64>,
    judge: Judge,
    table: Rivals,
    rivals: Vec<Rival>,
    pub nodes: u64,
    /// Links read so far: a clock that runs the same on every machine.
    pub work: u64,
}

pub struct Tree<'a> {
    problem: &'a Problem,
    pub(crate) slots: Slots,
    pub(crate) windows: Vec<Windows>,
    symmetries: &'a [Vec<u32>],
    preimages: Vec<Vec<u32>>,
    /// Differences in value that are smaller count as ties.
    tolerance: f64,
}

impl<'a> Tree<'a> {
    /// The tables for plans that find more than `floor` of `masses`, unless they exceed the budget.
    /// `symmetries` begins with the identity.
    pub fn new(
        problem: &'a Problem,
        masses: &Field,
        symmetries: &'a [Vec<u32>],
        (floor, tolerance): (f64, f64),
        budget: Budget,
        stop: &Stop,
    ) -> Result<Option<Self>, Stopped> {
        let candidates = team_candidates(problem, masses, floor, stop)?;
        let mut credits = 0;
        for (searcher, steps) in problem.searchers.iter().zip(&candidates) {
            let count = |&v: &u32| problem.moves.columns(v).len() * searcher.sensor.columns(v).len().max(1);
            credits += steps.iter().flatten().map(count).sum::<usize>();
        }
        if credits > budget.credits {
            return Ok(None);
        }
        let Some(slots) = Slots::new(problem, masses, &candidates, &symmetries[1..], budget.slots, stop)?
        else {
            return Ok(None);
        };
        let windows =
            candidates.iter().enumerate().map(|(i, steps)| Windows::new(problem, i, &slots, steps, stop));
        let windows = windows.collect::<Result<_, _>>()?;
        let preimages = symmetries.iter().map(|image| slots.preimages(image)).collect();
        let mut tree = Self { problem, slots, windows, symmetries, preimages, tolerance };
        while tree.windows[0].width() < budget.width.min(problem.horizon)
            && let Some(Prefix { live, .. }) = tree.root(floor)
            && tree
                .windows
                .iter()
                .zip(&live)
                .map(|(windows, live)| windows.lengthened_size(live))
                .sum::<usize>()
                <= budget.lengthened_credits
        {
            for (searcher, windows) in tree.windows.iter_mut().enumerate() {
                *windows = windows.lengthened(problem, searcher, &tree.slots, &live[searcher], stop)?;
            }
        }
        Ok(Some(tree))
    }

    pub fn workspace(&self) -> Workspace {
        Workspace {
            mass: self.slots.mass.clone(),
            looks: Vec::new(),
            passes: self.windows.iter().map(Passes::new).collect(),
            live: vec![Vec::new(); self.windows.len()],
            earnings: Vec::new(),
            judge: Judge::new(&self.windows, self.slots.mass.len()),
            table: Rivals::default(),
            rivals: Vec::new(),
            nodes: 0,
            work: 0,
        }
    }

    /// The empty prefix, unless its bound shows that no plan beats `floor`.
    pub fn root(&self, floor: f64) -> Option<Prefix> {
        let (mut workspace, all) =
            (self.workspace(), self.windows.iter().map(Windows::all).collect::<Vec<_>>());
        for ((passes, windows), live) in workspace.passes.iter_mut().zip(&self.windows).zip(&all) {
            passes.enter_at(windows, live, 0, self.problem.horizon);
        }
        let bound = self.filter(|searcher| &all[searcher], 0.0, floor, &mut workspace)?;
        Some(self.store(0.0, bound, &workspace))
    }

    pub fn turns(&self) -> usize {
        self.problem.horizon * self.windows.len()
    }

    /// The plan of a prefix that has taken all turns.
    pub fn plan(&self, prefix: &Prefix) -> Option<Plan> {
        let team = self.windows.len();
        let path = |searcher| prefix.looks.iter().copied().skip(searcher).step_by(team).collect();
        (prefix.looks.len() == self.turns()).then(|| (0..team).map(path).collect())
    }

    /// The step at which `searcher` chooses next, once `turn` turns have been taken.
    fn next_step(&self, turn: usize, searcher: usize) -> usize {
        (turn + self.windows.len() - 1 - searcher) / self.windows.len()
    }

    fn first_slot(&self, turn: usize) -> usize {
        self.slots.first_of(turn / self.windows.len())
    }

    /// The live links of the next turn, in runs that begin with the same look.
    pub fn choices<'p>(&self, prefix: &'p Prefix) -> impl Iterator<Item = &'p [u32]> {
        let (turn, team) = (prefix.looks.len(), self.windows.len());
        self.windows[turn % team].runs(&prefix.live[turn % team], turn / team)
    }

    /// The children of prefixes of one length that neither the bound nor a sibling rules out.
    pub fn expand(
        &self,
        parents: &[Prefix],
        floor: f64,
        workspaces: &mut [Workspace],
        stop: &Stop,
    ) -> Result<Vec<Prefix>, Stopped> {
        let mut children = Vec::new();
        for parents in parents.chunks(1024) {
            check(stop)?;
            for parent in parents.iter().filter(|parent| parent.bound > floor) {
                children.extend(self.choices(parent).map(|taken| self.child(parent, taken)));
            }
        }
        children.sort_unstable_by(|a, b| a.group.cmp(&b.group).then(b.found.total_cmp(&a.found)));
        let mut groups: Vec<_> = children.chunk_by(|a, b| a.group == b.group).collect();
        groups.sort_by_key(|group| std::cmp::Reverse(group.len()));
        let workers = if children.len() < MIN_PARALLEL_CHILDREN { 1 } else { workspaces.len() };
        let survivors = run_jobs(groups.len(), &mut workspaces[..workers], |group, workspace| {
            self.survivors(groups[group], floor, workspace, stop)
        });
        Ok(survivors.into_iter().collect::<Result<Vec<_>, _>>()?.into_iter().flatten().collect())
    }

    /// Where the searchers that have moved stand after one more look, the latest first.
    fn places(&self, parent: &Prefix, taken: &[u32]) -> impl Iterator<Item = u32> {
        let vertex = self.windows[parent.looks.len() % self.windows.len()].vertex(taken[0]);
        [vertex].into_iter().chain(parent.looks.iter().rev().copied()).take(self.windows.len())
    }

    fn child<'p>(&self, parent: &'p Prefix, taken: &'p [u32]) -> Child<'p> {
        let (turn, team) = (parent.looks.len(), self.windows.len());
        let (vertex, first) = (self.windows[turn % team].vertex(taken[0]), self.first_slot(turn));
        let seen = self.slots.seen(&self.problem.searchers[turn % team], turn / team, vertex);
        let found = parent.found + seen.map(|(slot, chance)| parent.mass[slot - first] * chance).sum::<f64>();
        let key = |image: &Vec<u32>| {
            self.places(parent, taken).fold(0u64, |key, place| {
                key.wrapping_mul(0x1_0000_01B3).wrapping_add(image[place as usize].into())
            })
        };
        Child { parent, taken, found, group: self.symmetries.iter().map(key).min().unwrap_or(0) }
    }

    /// Evaluates a group, best first. A child yields only to one that is kept, so no two yield to each other.
    fn survivors(
        &self,
        group: &[Child],
        floor: f64,
        workspace: &mut Workspace,
        stop: &Stop,
    ) -> Result<Vec<Prefix>, Stopped> {
        let mut kept: Vec<Prefix> = Vec::new();
        workspace.table.clear();
        let mut empty_handed = Vec::new();
        for child in group {
            check(stop)?;
            // Prefixes that have found nothing differ only in where they end.
            if child.found == 0.0 {
                let places: Vec<u32> = self.places(child.parent, child.taken).collect();
                if empty_handed.contains(&places) {
                    continue;
                }
                empty_handed.push(places);
            }
            let Some(bound) = self.evaluate(child, floor, workspace) else { continue };
            if self.is_dominated(child.found, floor, &kept, workspace) {
                continue;
            }
            for (symmetry, image) in (0..).zip(self.symmetries) {
                let rival = Rival { prefix: kept.len() as u32, symmetry };
                workspace.table.file(&workspace.looks, self.windows.len(), image, rival);
            }
            kept.push(self.store(child.found, bound.min(child.parent.bound), workspace));
        }
        Ok(kept)
    }

    /// Puts the child in the workspace, and returns its bound if that beats the floor.
    fn evaluate(&self, child: &Child, floor: f64, workspace: &mut Workspace) -> Option<f64> {
        let (parent, team) = (child.parent, self.windows.len());
        let (turn, step, mover) = (parent.looks.len(), parent.looks.len() / team, parent.looks.len() % team);
        let vertex = self.windows[mover].vertex(child.taken[0]);
        workspace.nodes += 1;
        workspace.looks.clone_from(&parent.looks);
        workspace.looks.push(vertex);
        workspace.mass[self.first_slot(turn)..].copy_from_slice(&parent.mass);
        self.slots.look(&self.problem.searchers[mover], step, vertex, &mut workspace.mass);
        for (searcher, (passes, windows)) in workspace.passes.iter_mut().zip(&self.windows).enumerate() {
            if searcher == mover {
                passes.enter_after(windows, child.taken);
            } else {
                passes.enter_at(
                    windows,
                    &parent.live[searcher],
                    self.next_step(turn, searcher),
                    self.problem.horizon,
                );
            }
        }
        let later = self.windows[mover].split(&parent.live[mover], step).1;
        let inherited = |searcher: usize| if searcher == mover { later } else { &parent.live[searcher][..] };
        self.filter(inherited, child.found, floor, workspace)
    }

    /// Bounds the prefix in the workspace and leaves its live links there.
    fn filter<'l>(
        &self,
        inherited: impl Fn(usize) -> &'l [u32],
        found: f64,
        floor: f64,
        workspace: &mut Workspace,
    ) -> Option<f64> {
        let Workspace { mass, passes, live, earnings, work, .. } = workspace;
        earnings.clear();
        for (searcher, windows) in self.windows.iter().enumerate() {
            earnings.push(passes[searcher].measure(windows, inherited(searcher), mass));
            *work += inherited(searcher).len() as u64 + 100;
        }
        let bound = found + earnings.iter().sum::<f64>();
        for (searcher, windows) in self.windows.iter().enumerate() {
            if bound > floor {
                let own_floor = floor - (bound - earnings[searcher]);
                passes[searcher].keep(windows, inherited(searcher), own_floor, &mut live[searcher]);
            } else {
                passes[searcher].discard(windows, inherited(searcher));
            }
        }
        (bound > floor).then_some(bound)
    }

    fn is_dominated(&self, found: f64, floor: f64, kept: &[Prefix], workspace: &mut Workspace) -> bool {
        let Workspace { mass, looks, live, judge, table, rivals, work, .. } = workspace;
        let (turn, team) = (looks.len(), self.windows.len());
        table.find(looks, team, &self.symmetries[0], rivals);
        // A searcher that has not moved yet stands at its start, which a symmetry need not fix.
        rivals.retain(|rival| {
            let (theirs, image) =
                (&kept[rival.prefix as usize].looks, &self.symmetries[rival.symmetry as usize]);
            (turn >= team || rival.symmetry == 0)
                && looks
                    .iter()
                    .zip(theirs)
                    .rev()
                    .take(team)
                    .all(|(&own, &other)| own == image[other as usize])
        });
        if rivals.is_empty() {
            return false;
        }
        let standing = |rival: &Rival| Standing {
            found: kept[rival.prefix as usize].found,
            mass: &kept[rival.prefix as usize].mass,
            preimages: &self.preimages[rival.symmetry as usize],
            first: self.first_slot(turn),
        };
        let standings: Vec<_> = rivals.iter().map(standing).collect();
        judge.load(
            (0..team).map(|searcher| {
                (&self.windows[searcher], &live[searcher][..], self.next_step(turn, searcher))
            }),
        );
        let is_dominated = judge.is_dominated(found, mass, &standings, floor, self.tolerance);
        if !is_dominated {
            judge.unload(live);
        }
        *work += std::mem::take(&mut judge.work);
        is_dominated
    }

    fn store(&self, found: f64, bound: f64, workspace: &Workspace) -> Prefix {
        Prefix {
            looks: workspace.looks.clone(),
            found,
            bound,
            mass: workspace.mass[self.first_slot(workspace.looks.len())..].into(),
            live: workspace.live.iter().map(|live| live[..].into()).collect(),
        }
    }

    /// Keeps only the most promising prefixes of each level. Returns the best full one above the floor,
    /// and whether none was dropped, which proves that nothing is better.
    pub fn beam(
        &self,
        width: usize,
        floor: f64,
        workspaces: &mut [Workspace],
        stop: &Stop,
    ) -> Result<(Option<Prefix>, bool), Stopped> {
        let (mut level, mut is_complete) = (Vec::from_iter(self.root(floor)), true);
        for _ in 0..self.turns() {
            is_complete &= level.len() <= width;
            level.truncate(width);
            level = self.expand(&level, floor, workspaces, stop)?;
            level.sort_by(|a, b| b.promise().total_cmp(&a.promise()));
        }
        Ok((level.into_iter().next(), is_complete))
    }
}
