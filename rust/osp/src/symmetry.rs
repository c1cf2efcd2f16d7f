//! Renumberings of the vertices under which the rest of a search looks the same.
//!
//! They need not fix the starts. Any number of them is sound, so the work to find them is capped.

use std::hash::BuildHasher;

use rustc_hash::FxBuildHasher;

use crate::{Matrix, Problem};

const MAX_SYMMETRIES: usize = 16;

/// How many matrix entries the search may read.
const MAX_WORK: usize = 2_000_000;

/// The image of each vertex under some symmetries. The first is the identity.
pub fn symmetries(problem: &Problem) -> Vec<Vec<u32>> {
    let sensors = problem.searchers.iter().map(|searcher| &*searcher.sensor);
    let motions = problem.motions.iter().map(|motion| &motion.matrix);
    let matrices: Vec<_> = [&problem.moves].into_iter().chain(sensors).chain(motions).collect();
    let mut colours: Vec<u64> = problem.prior.iter().map(|mass| mix(mass.to_bits(), 0)).collect();
    for (index, end) in (1..).zip(&problem.searchers).filter_map(|(i, searcher)| Some((i, searcher.end?))) {
        colours[end as usize] = mix(colours[end as usize], index);
    }
    let found = vec![(0..problem.vertex_count() as u32).collect()];
    let mut search = Search { problem, matrices, work: 0, found };
    if let Some(colours) = search.refine(colours) {
        search.extend(&colours, &colours);
    }
    search.found
}

fn mix(first: u64, second: u64) -> u64 {
    let hash = FxBuildHasher.hash_one((first, second));
    (hash ^ (hash >> 29)).wrapping_mul(0x9E37_79B9_7F4A_7C15)
}

/// The vertices in the order of their colours.
fn ranked(colours: &[u64]) -> Vec<(u64, u32)> {
    let mut ranked: Vec<_> = colours.iter().copied().zip(0..).collect();
    ranked.sort_unstable();
    ranked
}

struct Search<'a> {
    problem: &'a Problem,
    matrices: Vec<&'a Matrix>,
    work: usize,
    found: Vec<Vec<u32>>,
}

impl Search<'_> {
    /// Recolours each vertex by its neighbours' colours until no class splits; `None` if work runs out.
    fn refine(&mut self, mut colours: Vec<u64>) -> Option<Vec<u64>> {
        let mut classes = 0;
        loop {
            self.work += self.matrices.iter().map(|matrix| matrix.entry_count()).sum::<usize>();
            if self.work > MAX_WORK {
                return None;
            }
            let recolour = |vertex: u32| {
                self.matrices.iter().fold(colours[vertex as usize], |colour, matrix| {
                    let entries =
                        matrix.row(vertex).map(|(other, value)| mix(colours[other], value.to_bits()));
                    mix(colour, entries.fold(0, u64::wrapping_add))
                })
            };
            colours = (0..colours.len() as u32).map(recolour).collect();
            let count = ranked(&colours).chunk_by(|a, b| a.0 == b.0).count();
            if count <= std::mem::replace(&mut classes, count) {
                return Some(colours);
            }
        }
    }

    /// Collects symmetries that take each vertex to one whose `target` colour is its `source` colour.
    fn extend(&mut self, source: &[u64], target: &[u64]) -> Option<()> {
        let (sources, targets) = (ranked(source), ranked(target));
        if sources.iter().zip(&targets).any(|(source, target)| source.0 != target.0) {
            return Some(());
        }
        let Some(&[(colour, vertex), _]) = sources.windows(2).find(|pair| pair[0].0 == pair[1].0) else {
            let mut image = vec![0; source.len()];
            sources.iter().zip(&targets).for_each(|(from, to)| image[from.1 as usize] = to.1);
            if !self.found.contains(&image) && self.preserves(&image) {
                self.found.push(image);
            }
            return (self.found.len() < MAX_SYMMETRIES).then_some(());
        };
        let source = self.single_out(source, vertex)?;
        for &(_, candidate) in targets.iter().filter(|target| target.0 == colour) {
            let target = self.single_out(target, candidate)?;
            self.extend(&source, &target)?;
        }
        Some(())
    }

    fn single_out(&mut self, colours: &[u64], vertex: u32) -> Option<Vec<u64>> {
        let mut colours = colours.to_vec();
        colours[vertex as usize] = mix(colours[vertex as usize], u64::MAX);
        self.refine(colours)
    }

    fn preserves(&self, image: &[u32]) -> bool {
        let mut ends = self.problem.searchers.iter().filter_map(|searcher| searcher.end);
        ends.all(|end| image[end as usize] == end)
            && self.matrices.iter().all(|matrix| {
                matrix.entries().all(|(row, column, value)| matrix.get(image[row], image[column]) == value)
            })
    }
}
