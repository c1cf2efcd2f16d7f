//! The total-detection value order: how much a searcher would find who could see the object move.
//!
//! After Morin, Papillon, Abi-Zeid, Laviolette and Quimper, "Constraint Programming for Path Planning with
//! Uncertainty: Solving the Optimal Search Path problem", 2012.

use std::sync::Arc;

use secateur_base::Stop;
use secateur_model::ModelError;

use crate::{Field, IMPOSSIBLE, Problem, larger};

/// The most numbers in the tables of all searchers.
const MAX_ENTRIES: usize = 30_000_000;

pub struct TotalDetection {
    problem: Arc<Problem>,
    /// For each searcher and step, a row for each place of the searcher with a column for each of the object.
    chances: Vec<Vec<Field>>,
}

impl TotalDetection {
    /// None if it is stopped.
    pub fn new(problem: Arc<Problem>, stop: &Stop) -> Result<Option<Self>, ModelError> {
        let vertices = problem.vertex_count();
        let entries = (vertices * problem.horizon).saturating_mul(vertices * problem.searchers.len());
        if entries > MAX_ENTRIES {
            return Err(ModelError::Limit(format!(
                "the total-detection order holds at most {MAX_ENTRIES} vertex pairs times looks, not {entries}"
            )));
        }
        let mut chances = Vec::new();
        let mut pursued = vec![0.0; vertices];
        for searcher in &problem.searchers {
            let mut steps: Vec<Field> = Vec::new();
            for step in (0..problem.horizon).rev() {
                let Ok(mut table) = Field::zeros(vertices, vertices, stop) else { return Ok(None) };
                for place in 0..vertices {
                    if stop.is_due() {
                        return Ok(None);
                    }
                    if let Some(later) = steps.last() {
                        pursued.fill(IMPOSSIBLE);
                        for &next in problem.moves.columns(place as u32) {
                            pursued
                                .iter_mut()
                                .zip(&later[next as usize])
                                .for_each(|(best, &own)| *best = larger(*best, own));
                        }
                        problem.motion(step).expect(&pursued, &mut table[place]);
                    }
                    for (seen, chance) in searcher.sensor.row(place as u32) {
                        table[place][seen] += (1.0 - table[place][seen]) * chance;
                    }
                }
                steps.push(table);
            }
            steps.reverse();
            chances.push(steps);
        }
        Ok(Some(Self { problem, chances }))
    }

    /// The score of a look from `place` after the `earlier` ones, which are by step and then by searcher.
    /// Those that are not known yet count as not made.
    pub fn score(&self, earlier: &[Option<i64>], place: i64) -> f64 {
        let (problem, team) = (&self.problem, self.problem.searchers.len());
        let is_vertex = |place: &i64| (0..problem.vertex_count() as i64).contains(place);
        let Some(table) =
            self.chances[earlier.len() % team].get(earlier.len() / team).filter(|_| is_vertex(&place))
        else {
            return 0.0;
        };
        let (mut mass, mut next) = (problem.prior.clone(), problem.prior.clone());
        for (turn, look) in earlier.iter().enumerate() {
            if let Some(vertex) = look.filter(is_vertex) {
                problem.searchers[turn % team].look(vertex as u32, &mut mass);
            }
            if turn % team == team - 1 {
                problem.motion(turn / team).drift(&mass, &mut next);
                std::mem::swap(&mut mass, &mut next);
            }
        }
        table[place as usize].iter().zip(mass).map(|(chance, mass)| chance * mass).sum()
    }
}
