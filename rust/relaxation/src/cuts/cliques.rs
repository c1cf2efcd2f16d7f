//! Finds Booleans that exclude each other but add up to more than 1, greedily from each fractional one.
//!
//! After Atamtürk, Nemhauser and Savelsbergh, "Conflict graphs in solving integer programming problems", 2000.

use rustc_hash::FxHashSet;
use secateur_base::Stopped;

use super::{AT_BOUND, Cut, Round, Separator};
use crate::conflicts::{ConflictGraph, Literal};

pub(super) const CLIQUES: Separator =
    Separator::new("clique_cuts", "cuts: Booleans of which at most one can hold", separate);

const MAX_VERTICES: usize = 4096;

fn separate(round: &mut Round<'_>) -> Result<(), Stopped> {
    let (point, program) = (&round.point, round.point.program);
    let graph = match &mut *round.graph {
        Some(graph) => graph,
        absent => absent.insert(ConflictGraph::of(program, round.stop)?),
    };
    let value = |literal: Literal| {
        let column = literal.column() as usize;
        (point.values[column] - point.bounds[column][usize::from(!literal.is_upper())]).abs()
    };
    let literals = (0..2 * program.column_count() as u32).map(Literal);
    let is_vertex = |&literal: &Literal| {
        !graph.memberships.line(literal.0 as usize).is_empty()
            && point.fractionality(literal.column() as usize) > AT_BOUND
    };
    let mut vertices: Vec<Literal> = literals.filter(is_vertex).collect();
    vertices.sort_by(|&a, &b| value(b).total_cmp(&value(a)));
    vertices.truncate(MAX_VERTICES);
    let mut members: Vec<(u32, usize)> = Vec::new();
    for (vertex, literal) in vertices.iter().enumerate() {
        members.extend(graph.memberships.line(literal.0 as usize).iter().map(|entry| (entry.0, vertex)));
    }
    members.sort_unstable();
    // A row of bits for each vertex.
    let words = vertices.len().div_ceil(64);
    let (mut neighbours, mut mask) = (vec![0u64; words * vertices.len()], vec![0u64; words]);
    for clique in members.chunk_by(|a, b| a.0 == b.0).filter(|clique| clique.len() > 1) {
        mask.fill(0);
        clique.iter().for_each(|&(_, vertex)| mask[vertex / 64] |= 1 << (vertex % 64));
        for &(_, vertex) in clique {
            neighbours[vertex * words..][..words].iter_mut().zip(&mask).for_each(|(own, more)| *own |= more);
        }
        round.stop.spend(clique.len() * words)?;
    }
    graph.effort += (members.len() * (20 + words) + 4 * program.column_count()) as u64;
    let (mut seen, limit) =
        (FxHashSet::default(), round.effort_limit.saturating_sub(round.effort + round.rounder.effort()));
    for seed in 0..vertices.len() {
        round.stop.glance()?;
        let (mut clique, mut next) = (Vec::new(), Some(seed));
        mask.fill(u64::MAX);
        while let Some(vertex) = next {
            clique.push(vertices[vertex]);
            mask.iter_mut().zip(&neighbours[vertex * words..]).for_each(|(own, other)| *own &= other);
            mask[vertex / 64] &= !(1 << (vertex % 64));
            next = mask
                .iter()
                .position(|&word| word != 0)
                .map(|word| 64 * word + mask[word].trailing_zeros() as usize);
        }
        graph.effort += (clique.len() * (4 + words)) as u64;
        clique.sort_unstable();
        clique.dedup_by_key(|literal| literal.column());
        if clique.iter().copied().map(value).sum::<f64>() > 1.01 && seen.insert(clique.clone()) {
            if graph.effort < limit {
                graph.extend(&mut clique, |other| {
                    1.0 / (1.0 + round.simplex.reduced_cost(other.column() as usize).abs())
                });
            }
            let (entries, row) = program.at_most_one(&clique);
            round.found.push(Cut { entries, limit: row.limits[1], efficacy: 0.0 });
        }
    }
    round.effort += std::mem::take(&mut graph.effort);
    Ok(())
}
