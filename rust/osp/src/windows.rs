//! The layered graph of the window bound, for one searcher.
//!
//! A *link* at some step is a window of consecutive looks that begins there, cut off at the horizon.
//! It earns the mass that its first look finds and its other looks would not. Links join where they
//! overlap, so paths of links are the searcher's walks, and no walk finds more than its links earn.

use secateur_base::Stop;

use crate::relaxation::Candidates;
use crate::slots::Slots;
use crate::{Problem, Searcher, Stopped, check, larger};

/// The state in which all paths end.
pub const SINK: u32 = 0;

/// A bound on the share of a slot's mass for which a link's first look is the last to find it.
#[derive(Clone, Copy, Debug)]
pub struct Credit {
    pub slot: u32,
    pub share: f64,
}

#[derive(Clone, Copy, Debug)]
pub struct Link {
    pub from: u32,
    pub to: u32,
    pub credit: Credit,
}

pub struct Windows {
    /// Sorted by step, then by first vertex.
    pub links: Vec<Link>,
    pub state_count: usize,
    /// The first link of each step, and then their number.
    starts: Vec<u32>,
    /// The looks of each link, `width` apiece; those past the horizon mean nothing.
    vertices: Vec<u32>,
    width: usize,
    /// The credits after a link's first, which only a sensor that sees several vertices has.
    further: Vec<Credit>,
    further_starts: Vec<u32>,
}

/// Appends links in order and works out their credits.
struct Builder<'a> {
    windows: Windows,
    searcher: &'a Searcher,
    slots: &'a Slots,
    horizon: usize,
    credits: Vec<Credit>,
}

impl<'a> Builder<'a> {
    fn new(problem: &'a Problem, searcher: usize, slots: &'a Slots, width: usize) -> Self {
        let (links, vertices, further) = (Vec::new(), Vec::new(), Vec::new());
        let windows = Windows {
            links,
            state_count: 1,
            starts: vec![0],
            vertices,
            width,
            further,
            further_starts: vec![0],
        };
        Self {
            windows,
            searcher: &problem.searchers[searcher],
            slots,
            horizon: problem.horizon,
            credits: Vec::new(),
        }
    }

    fn push(&mut self, (from, to): (u32, u32), head: &[u32], last: u32, stop: &Stop) -> Result<(), Stopped> {
        let Self { windows, credits, slots, .. } = self;
        if windows.links.len().is_multiple_of(1024) || credits.len() > 32 {
            check(stop)?;
        }
        let (step, place) = (windows.starts.len() - 1, windows.vertices.len());
        windows.vertices.extend(head.iter().chain([&last]));
        credits.clear();
        let mut later = 0;
        for (at, &vertex) in (step..self.horizon).zip(&windows.vertices[place..]).rev() {
            later = credits.len();
            for (slot, chance) in slots.seen(self.searcher, at, vertex) {
                let (shares, first) = slots.shares(slot);
                let risk: f64 =
                    credits[..later].iter().map(|c| shares[c.slot as usize - first] * c.share).sum();
                credits.push(Credit { slot: slot as u32, share: chance * larger(1.0 - risk, 0.0) });
            }
        }
        let nothing = Credit { slot: slots.spare() as u32, share: 0.0 };
        let (&credit, further) = credits[later..].split_first().unwrap_or((&nothing, &[]));
        windows.links.push(Link { from, to, credit });
        windows.further.extend(further);
        windows.further_starts.push(windows.further.len() as u32);
        windows.state_count = windows.state_count.max(from.max(to) as usize + 1);
        Ok(())
    }

    fn end_step(&mut self) {
        self.windows.starts.push(self.windows.links.len() as u32);
    }
}

impl Windows {
    /// Windows of two looks among the candidates.
    pub fn new(
        problem: &Problem,
        searcher: usize,
        slots: &Slots,
        candidates: &Candidates,
        stop: &Stop,
    ) -> Result<Self, Stopped> {
        let mut builder = Builder::new(problem, searcher, slots, 2);
        let mut first_state = SINK + 1;
        for (step, vertices) in candidates.iter().enumerate() {
            let next_first = first_state + vertices.len() as u32;
            for (from, &vertex) in (first_state..).zip(vertices) {
                let Some(later) = candidates.get(step + 1) else {
                    builder.push((from, SINK), &[vertex], vertex, stop)?;
                    continue;
                };
                for &next in problem.moves.columns(vertex) {
                    if let Ok(place) = later.binary_search(&next) {
                        builder.push((from, next_first + place as u32), &[vertex], next, stop)?;
                    }
                }
            }
            first_state = next_first;
            builder.end_step();
        }
        Ok(builder.windows)
    }

    /// The places in `live` of the links that leave each state.
    fn exits(&self, live: &[u32]) -> Vec<std::ops::Range<u32>> {
        let mut exits = vec![0..0; self.state_count];
        for (place, &id) in (0..).zip(live) {
            let range = &mut exits[self.links[id as usize].from as usize];
            *range = if range.start == range.end { place } else { range.start }..place + 1;
        }
        exits
    }

    /// How many credits `lengthened` would hold.
    pub fn lengthened_size(&self, live: &[u32]) -> usize {
        let exits = self.exits(live);
        let size = |&id: &u32| {
            exits[self.links[id as usize].to as usize].len().max(1) * (1 + self.further(id).len())
        };
        live.iter().map(size).sum()
    }

    /// The line graph of the `live` links, whose windows are one look longer.
    pub fn lengthened(
        &self,
        problem: &Problem,
        searcher: usize,
        slots: &Slots,
        live: &[u32],
        stop: &Stop,
    ) -> Result<Self, Stopped> {
        let (mut builder, exits) = (Builder::new(problem, searcher, slots, self.width + 1), self.exits(live));
        let mut links = (SINK + 1..).zip(live).peekable();
        for &end in &self.starts[1..] {
            while let Some((state, &id)) = links.next_if(|&(_, &id)| id < end) {
                let to = self.links[id as usize].to;
                if to == SINK {
                    builder.push((state, SINK), self.window(id), 0, stop)?;
                }
                for place in exits[to as usize].clone() {
                    let last = self.window(live[place as usize])[self.width - 1];
                    builder.push((state, SINK + 1 + place), self.window(id), last, stop)?;
                }
            }
            builder.end_step();
        }
        Ok(builder.windows)
    }

    pub fn width(&self) -> usize {
        self.width
    }

    fn window(&self, id: u32) -> &[u32] {
        &self.vertices[id as usize * self.width..][..self.width]
    }

    /// Where the link's first look is.
    #[inline]
    pub fn vertex(&self, id: u32) -> u32 {
        self.vertices[id as usize * self.width]
    }

    pub fn all(&self) -> Vec<u32> {
        (0..self.links.len() as u32).collect()
    }

    /// Splits links in increasing order into those up to `step` and the later ones.
    #[inline]
    pub fn split<'l>(&self, live: &'l [u32], step: usize) -> (&'l [u32], &'l [u32]) {
        let end = self.starts.get(step + 1).copied().unwrap_or(u32::MAX);
        live.split_at(live.partition_point(|&id| id < end))
    }

    /// The live links of one step, in runs that begin with the same look.
    pub fn runs<'l>(&self, live: &'l [u32], step: usize) -> impl Iterator<Item = &'l [u32]> {
        let links = self.split(&live[live.partition_point(|&id| id < self.starts[step])..], step).0;
        links.chunk_by(|&first, &second| self.vertex(first) == self.vertex(second))
    }

    #[inline(always)]
    pub fn sees_far(&self) -> bool {
        !self.further.is_empty()
    }

    #[inline(always)]
    pub fn further(&self, id: u32) -> &[Credit] {
        &self.further
            [self.further_starts[id as usize] as usize..self.further_starts[id as usize + 1] as usize]
    }
}
