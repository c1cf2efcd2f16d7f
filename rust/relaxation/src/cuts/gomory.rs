//! Rounds the rows of the tableau whose basic variable is fractional.
//!
//! After Gomory, "An algorithm for the mixed integer problem", 1960, and Balas, Ceria, Cornuéjols and Natraj, "Gomory
//! cuts revisited", 1996.

use rand::Rng;
use secateur_base::Stopped;

use super::{Round, Separator};
use crate::combination::drop_noise;

pub(super) const GOMORY: Separator =
    Separator::new("gomory_cuts", "cuts: from the rows of the simplex tableau", separate);

const MAX_ROWS: usize = 200;

fn separate(round: &mut Round<'_>) -> Result<(), Stopped> {
    let mut positions = Vec::new();
    for (position, &variable) in round.simplex.basic_variables().iter().enumerate() {
        let fractionality = round.point.fractionality(variable as usize);
        if fractionality > 0.01 {
            let merit = fractionality * (1.0 - fractionality) / round.simplex.edge_weight(position).sqrt();
            positions.push((merit * round.rng.random_range(0.7..1.0), position));
        }
    }
    positions.sort_by(|a, b| b.0.total_cmp(&a.0));
    let mut weights = Vec::new();
    for &(_, position) in positions.iter().take(MAX_ROWS) {
        if !round.has_effort_left()? {
            break;
        }
        round.simplex.tableau_weights(position, &mut weights);
        drop_noise(&mut weights);
        for _ in 0..2 {
            round.try_sum(&weights);
            weights.iter_mut().for_each(|weight| weight.1 = -weight.1);
        }
    }
    Ok(())
}
