//! The total-detection value order: how much a searcher would find who could see the object move.

use secateur_model::ModelError;

use crate::{Field, IMPOSSIBLE, Problem, larger};

/// The most numbers in the tables of all searchers.
const MAX_ENTRIES: usize = 30_000_000;

pub struct TotalDetection {
    /// For each searcher and step, a row for each place of the searcher with a column for each of the object.
    chances: Vec<Vec<Field>>,
}

impl TotalDetection {
    pub fn new(problem: &Problem) -> Result<Self, ModelError> {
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
                let mut table = Field::zeros(vertices, vertices);
                for place in 0..vertices {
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
        Ok(Self { chances })
    }

    /// The score of a look from `place`, given the mass just before it.
    pub fn score(&self, searcher: usize, step: usize, place: u32, mass: &[f64]) -> f64 {
        self.chances[searcher][step][place as usize]
            .iter()
            .zip(mass)
            .map(|(chance, mass)| chance * mass)
            .sum()
    }
}
