//! Prefix dominance: a prefix is needless if, under every continuation that is still live, it does no
//! better than some weighted mean of its rivals, the kept prefixes that end in the same place.
//!
//! One of those rivals is then at least as good. The weights come from a game: a longest path finds the
//! continuation that most favours the prefix, and the rivals are mixed anew against all found so far.

use std::hash::Hasher;

use rustc_hash::{FxHashMap, FxHasher};

use crate::game::Game;
use crate::windows::{Credit, Link, Windows};
use crate::{IMPOSSIBLE, larger};

/// Rivals are matched on up to this many of their latest steps.
const LONGEST_SUFFIX: usize = 10;

/// Of those that match, the ones that found most are taken, and the ones that found least more.
const BEST_PER_SUFFIX: usize = 6;
const NEAREST_PER_SUFFIX: usize = 16;
const MAX_RIVALS: usize = 64;

const MAX_ROUNDS: usize = 12;

/// A prefix that was kept, seen through one of the symmetries.
#[derive(Clone, Copy, PartialEq, Eq)]
pub struct Rival {
    pub prefix: u32,
    pub symmetry: u32,
}

/// For each suffix, the prefixes that end in it. They are filed in decreasing order of what they found.
#[derive(Default)]
pub struct Rivals(FxHashMap<u64, Vec<Rival>>);

/// Hashes of ever longer suffixes, a whole step at a time.
fn suffix_keys<'a>(looks: &'a [u32], team: usize, image: &'a [u32]) -> impl Iterator<Item = u64> + 'a {
    looks.rchunks(team).take(LONGEST_SUFFIX).scan(FxHasher::default(), |hasher, step| {
        step.iter().for_each(|&vertex| hasher.write_u32(image[vertex as usize] + 1));
        Some(hasher.finish())
    })
}

impl Rivals {
    pub fn clear(&mut self) {
        self.0.clear();
    }

    pub fn file(&mut self, looks: &[u32], team: usize, image: &[u32], rival: Rival) {
        for key in suffix_keys(looks, team, image) {
            self.0.entry(key).or_default().push(rival);
        }
    }

    /// Sets `found` to some rivals, those that share the longest suffix first. Keys can collide, so
    /// the caller checks where each one ends.
    pub fn find(&self, looks: &[u32], team: usize, identity: &[u32], found: &mut Vec<Rival>) {
        let matches: Vec<_> = suffix_keys(looks, team, identity).map_while(|key| self.0.get(&key)).collect();
        found.clear();
        for known in matches.into_iter().rev() {
            let (best, rest) = known.split_at(known.len().min(BEST_PER_SUFFIX));
            for rival in best.iter().chain(rest.iter().rev().take(NEAREST_PER_SUFFIX)) {
                if !found.contains(rival) {
                    found.push(*rival);
                }
            }
        }
        found.truncate(MAX_RIVALS);
    }
}

/// What a rival has found, and the mass that it leaves.
#[derive(Clone, Copy)]
pub struct Standing<'a> {
    pub found: f64,
    pub mass: &'a [f64],
    pub preimages: &'a [u32],
    /// The slot with which `mass` begins.
    pub first: usize,
}

impl Standing<'_> {
    #[inline(always)]
    fn mass(&self, slot: u32) -> f64 {
        self.mass[self.preimages[slot as usize] as usize - self.first]
    }
}

/// One searcher's live links, last first, copied close together for many passes.
#[derive(Default)]
struct Course {
    /// States are renumbered from the sink backwards, and slots are places in `Judge::slots`.
    links: Vec<Link>,
    /// The number of each link in its `Windows`.
    ids: Vec<u32>,
    /// Further credits, each with the place in `ids` of its link.
    further: Vec<(u32, Credit)>,
    /// Paths begin in this state or a higher one.
    first_entry: usize,
    ahead: Vec<f64>,
    behind: Vec<f64>,
    earnings: Vec<f64>,
    longest: f64,
}

impl Course {
    /// Finds the longest path for the masses `surplus`, and appends its credits.
    fn measure(&mut self, surplus: &[f64], path: &mut Vec<Credit>) {
        let earn = |credit: &Credit| surplus[credit.slot as usize] * credit.share;
        let (links, ahead, earnings) =
            (&self.links[..], &mut self.ahead[..], &mut self.earnings[..self.links.len()]);
        ahead.fill(IMPOSSIBLE);
        ahead[0] = 0.0;
        earnings.fill(0.0);
        self.further.iter().for_each(|(link, credit)| earnings[*link as usize] += earn(credit));
        for (link, earning) in links.iter().zip(&mut *earnings) {
            *earning += earn(&link.credit);
            ahead[link.from as usize] = larger(ahead[link.from as usize], *earning + ahead[link.to as usize]);
        }
        let mut state =
            (self.first_entry..ahead.len()).max_by(|&a, &b| ahead[a].total_cmp(&ahead[b])).unwrap_or(0);
        self.longest = ahead[state];
        while state != 0 {
            let first = links.partition_point(|link| (link.from as usize) < state);
            let is_best = |&place: &usize| earnings[place] + ahead[links[place].to as usize] == ahead[state];
            let Some(best) = (first..links.len()).find(is_best) else { break };
            let further =
                self.further[self.further.partition_point(|&(link, _)| (link as usize) < best)..].iter();
            path.extend(further.take_while(|&&(link, _)| link as usize == best).map(|&(_, credit)| credit));
            path.push(links[best].credit);
            state = links[best].to as usize;
        }
    }

    /// Drops the links that lie on no measured path longer than `floor`.
    fn keep(&mut self, floor: f64) {
        let (links, ahead, behind) = (&mut self.links[..], &self.ahead[..], &mut self.behind[..]);
        behind[..self.first_entry].fill(IMPOSSIBLE);
        behind[self.first_entry..].fill(0.0);
        for (link, earning) in links.iter().zip(&mut self.earnings[..links.len()]).rev() {
            let length = behind[link.from as usize] + *earning;
            behind[link.to as usize] = larger(behind[link.to as usize], length);
            *earning = length + ahead[link.to as usize];
        }
        if !self.further.is_empty() {
            let mut count = 0;
            let places: Vec<u32> = self.earnings[..links.len()]
                .iter()
                .map(|&total| {
                    count += u32::from(total > floor);
                    count
                })
                .collect();
            self.further.retain(|&(link, _)| self.earnings[link as usize] > floor);
            self.further.iter_mut().for_each(|(link, _)| *link = places[*link as usize] - 1);
        }
        let mut count = 0;
        for (place, &total) in self.earnings[..links.len()].iter().enumerate() {
            (links[count], self.ids[count]) = (links[place], self.ids[place]);
            count += usize::from(total > floor);
        }
        self.links.truncate(count);
        self.ids.truncate(count);
    }
}

/// Working space for one thread's tests.
pub struct Judge {
    courses: Vec<Course>,
    /// The slots that live links credit, and each slot's place there if it has one.
    slots: Vec<u32>,
    places: Vec<u32>,
    renumbered: Vec<u32>,
    surplus: Vec<f64>,
    path: Vec<Credit>,
    game: Game,
    pub work: u64,
}

impl Judge {
    pub fn new(windows: &[Windows], slot_count: usize) -> Self {
        Self {
            courses: windows.iter().map(|_| Course::default()).collect(),
            slots: Vec::new(),
            places: vec![0; slot_count],
            renumbered: vec![0; windows.iter().map(|windows| windows.state_count).max().unwrap_or(0)],
            surplus: Vec::new(),
            path: Vec::new(),
            game: Game::default(),
            work: 0,
        }
    }

    /// Takes each searcher's live links and the step at which they begin.
    pub fn load<'a>(&mut self, searchers: impl Iterator<Item = (&'a Windows, &'a [u32], usize)>) {
        let Self { courses, slots, places, renumbered, .. } = self;
        slots.clear();
        let mut place = |credit: &Credit| {
            let place = &mut places[credit.slot as usize];
            if slots.get(*place as usize) != Some(&credit.slot) {
                *place = slots.len() as u32;
                slots.push(credit.slot);
            }
            Credit { slot: *place, ..*credit }
        };
        for ((windows, live, step), course) in searchers.zip(courses) {
            course.links.clear();
            course.further.clear();
            course.ids.clear();
            course.ids.extend(live.iter().rev());
            let (mut state, mut previous) = (0, 0);
            course.links.extend((0..).zip(live.iter().rev()).map(|(count, &id)| {
                let link = &windows.links[id as usize];
                state += u32::from(std::mem::replace(&mut previous, link.from) != link.from);
                renumbered[link.from as usize] = state;
                if windows.sees_far() {
                    course.further.extend(windows.further(id).iter().map(|credit| (count, place(credit))));
                }
                // Rounding can leave a link without a successor. Joining it to any later state only adds paths.
                Link {
                    from: state,
                    to: renumbered[link.to as usize].min(state - 1),
                    credit: place(&link.credit),
                }
            }));
            let entry = windows.split(live, step).0.last();
            course.first_entry =
                entry.map_or(0, |&id| renumbered[windows.links[id as usize].from as usize] as usize);
            course.ahead.resize(state as usize + 1, 0.0);
            course.behind.resize(state as usize + 1, 0.0);
            course.earnings.resize(live.len(), 0.0);
        }
    }

    /// Hands back the links on which the prefix may still beat its rivals.
    pub fn unload(&self, live: &mut [Vec<u32>]) {
        for (live, course) in live.iter_mut().zip(&self.courses) {
            live.clear();
            live.extend(course.ids.iter().rev());
        }
    }

    /// Whether the loaded prefix never beats both the floor and all rivals by more than `tolerance`.
    pub fn is_dominated(
        &mut self,
        found: f64,
        mass: &[f64],
        rivals: &[Standing],
        floor: f64,
        tolerance: f64,
    ) -> bool {
        // The last column is the floor: a rival that has found that much and leaves nothing.
        self.game.reset(rivals.len() + 1);
        self.game.mixture = vec![(0, 1.0)];
        for _ in 0..MAX_ROUNDS {
            let mut lead = found;
            self.surplus.clear();
            self.surplus.extend(self.slots.iter().map(|&slot| mass[slot as usize]));
            for &(column, weight) in &self.game.mixture {
                lead -= weight * rivals.get(column).map_or(floor, |rival| rival.found);
                if let Some(rival) = rivals.get(column) {
                    self.surplus
                        .iter_mut()
                        .zip(&self.slots)
                        .for_each(|(own, &slot)| *own -= weight * rival.mass(slot));
                }
            }
            self.surplus.iter_mut().for_each(|surplus| *surplus = larger(*surplus, 0.0));
            self.path.clear();
            for course in &mut self.courses {
                course.measure(&self.surplus, &mut self.path);
                lead += course.longest;
                self.work += course.links.len() as u64 + 500;
            }
            if lead <= tolerance {
                return true;
            }
            self.courses.iter_mut().for_each(|course| course.keep(tolerance - (lead - course.longest)));
            self.path.retain(|credit| self.surplus[credit.slot as usize] > 0.0);
            self.path.iter_mut().for_each(|credit| credit.slot = self.slots[credit.slot as usize]);
            let own = found + self.path.iter().map(|c| mass[c.slot as usize] * c.share).sum::<f64>();
            let value = |rival: &Standing| {
                rival.found + self.path.iter().map(|c| rival.mass(c.slot) * c.share).sum::<f64>()
            };
            self.game.add_row(rivals.iter().map(value).chain([floor]).map(|theirs| own - theirs));
            if self.game.solve() > tolerance {
                break;
            }
        }
        false
    }
}
