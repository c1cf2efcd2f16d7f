//! What a search can ask of a network, by the names that `secateur.timelines` gives its requests.

use secateur_model::ModelError;
use secateur_search::{Failure, Number};

/// What a formula can ask. Sequences and their columns go by number.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Question {
    /// Moves the window to the next open variable, and says whether there is one. Within a step, the columns
    /// among the arguments go first.
    Advance,
    /// That variable's column; -1 for a static one, and -2 - k for the horizon of sequence k.
    Column,
    /// The time at which it is decided.
    Now,
    /// Its value in the slot's solution, or infinity.
    Recalled,
    /// The least cost that propagation leaves if it takes the argument, or infinity.
    Probe,
    /// The cost of one random completion if it takes the argument.
    Simulate,
    /// From now on, long horizons may pass their minimum by the argument at most.
    Reach,
}

impl Question {
    pub fn named(name: &str) -> Result<Self, Failure> {
        Ok(match name {
            "Advance" => Self::Advance,
            "Column" => Self::Column,
            "Now" => Self::Now,
            "Recalled" => Self::Recalled,
            "Probe" => Self::Probe,
            "Simulate" => Self::Simulate,
            "Reach" => Self::Reach,
            _ => {
                return Err(Failure::Error(ModelError::Invalid(format!(
                    "timelines know no question {name}"
                ))));
            }
        })
    }
}

/// Which way a number of a state may change without making the state worse.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Better {
    Less,
    More,
}

/// A column or a horizon, named as by `Question::Column`, and what the user vouches for.
pub type Preference = (i64, Better);

/// Reads pairs of a column and a direction, which is positive where more is better.
pub fn preferences(arguments: &[Number]) -> Vec<Preference> {
    let better = |direction: Number| if direction.floor() > 0 { Better::More } else { Better::Less };
    arguments.chunks_exact(2).map(|pair| (pair[0].floor(), better(pair[1]))).collect()
}
