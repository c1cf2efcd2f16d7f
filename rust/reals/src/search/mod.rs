//! The searches, and what they have in common.

mod distinct;
mod feasible;
mod frontier;
mod nearest;
mod optimize;
mod paving;
mod roots;
mod split;
mod threads;
mod verdict;

use std::sync::Arc;
use std::time::Instant;

use secateur_base::Stop;
use secateur_interval::Interval;
use secateur_model::{Model, VarId, require};

pub use frontier::Order;
pub use optimize::{Incumbent, Optimizer};
pub use paving::{Paving, volume};
pub use roots::Roots;
pub use split::Split;

use crate::cells::State;
use crate::system::System;
use crate::{Cells, Contractors, Error};

/// The most intervals that a search keeps in pending cells, and the most in its results: 512 MiB each.
const MOST_SIDES: usize = 1 << 25;

/// What determines the boxes that a search finds. `None` chooses by the model and the search.
#[derive(Clone, Debug)]
pub struct Options {
    /// A box this narrow is not split.
    pub eps: f64,
    pub split: Option<Split>,
    pub contractors: Option<Contractors>,
    /// The variables that count for width, splitting and distance. Integers are always split.
    pub variables: Option<Vec<VarId>>,
}

/// What may end a search early.
#[derive(Clone)]
pub struct Budget {
    pub stop: Stop,
    /// Unlike the stop, this is seen only between cells, so it changes none of the boxes.
    pub pause: Option<Instant>,
    pub boxes: usize,
    pub workers: usize,
}

impl Budget {
    fn is_paused(&self) -> bool {
        self.pause.is_some_and(|pause| Instant::now() >= pause)
    }
}

/// Why a search ended. A later reason outranks an earlier one.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, PartialOrd, Ord)]
pub enum Ending {
    #[default]
    Complete,
    Time,
    Boxes,
    Memory,
}

#[derive(Clone, Copy, Debug, Default)]
pub struct Tally {
    pub ending: Ending,
    /// The cells that were contracted.
    pub nodes: u64,
    /// Those of them that were left empty.
    pub failures: u64,
}

impl Tally {
    fn add(&mut self, other: Self) {
        self.ending = self.ending.max(other.ending);
        self.nodes += other.nodes;
        self.failures += other.failures;
    }

    /// Counts a contraction, and passes on whether anything was left.
    fn count(&mut self, is_alive: bool) -> bool {
        self.nodes += 1;
        self.failures += u64::from(!is_alive);
        is_alive
    }
}

/// Boxes over the model's variables, one after the other.
#[derive(Clone, Debug, Default)]
pub struct Boxes {
    pub sides: Vec<Interval>,
    pub len: usize,
}

impl Boxes {
    fn push(&mut self, sides: &[Interval]) {
        self.sides.extend_from_slice(sides);
        self.len += 1;
    }

    fn append(&mut self, other: Self) {
        if self.sides.is_empty() {
            self.sides = other.sides;
        } else {
            self.sides.extend(other.sides);
        }
        self.len += other.len;
    }

    pub fn get(&self, index: usize) -> &[Interval] {
        let stride = self.sides.len() / self.len;
        &self.sides[index * stride..][..stride]
    }
}

/// A model and the options for listing its solutions. An objective is ignored.
pub struct Problem {
    system: System,
    options: Options,
    /// The slots that count, ascending.
    counted: Vec<usize>,
}

fn check_eps(eps: f64) -> Result<(), Error> {
    require!(eps > 0.0 && eps.is_finite(), "eps must be a positive number, not {eps}");
    Ok(())
}

impl Problem {
    pub fn new(model: Arc<Model>, options: Options, stop: &Stop) -> Result<Self, Error> {
        check_eps(options.eps)?;
        let system = System::new(model, false, stop)?;
        let mut counted: Vec<usize> = match &options.variables {
            Some(variables) => variables.iter().map(|var| var.index()).collect(),
            None => (0..system.variable_count()).collect(),
        };
        counted.sort_unstable();
        counted.dedup();
        require!(
            counted.iter().all(|&slot| slot < system.variable_count()),
            "a variable is not in this model"
        );
        Ok(Self { system, options, counted })
    }

    pub fn variable_count(&self) -> usize {
        self.system.variable_count()
    }

    /// The whole domain.
    pub fn start(&self) -> Cells {
        let mut cells = self.no_cells();
        cells.push(&self.system.domain, State::default());
        cells
    }

    /// Cells that an equal problem gave out as rows. `None` if they cannot be its own.
    pub fn cells(&self, rows: Vec<Interval>) -> Option<Cells> {
        Cells::from_rows(self.system.domain.len(), rows)
    }

    fn no_cells(&self) -> Cells {
        Cells::new(self.system.domain.len())
    }

    /// Whether there are enough equations for the solutions to be isolated points.
    fn looks_finite(&self) -> bool {
        let equations = self
            .system
            .constraints
            .iter()
            .filter(|constraint| constraint.relation == crate::constraint::Relation::Eq);
        equations.count() >= self.system.reals.len()
    }

    /// Strong contraction pays around isolated roots, but not along a continuum, where little can be cut.
    fn method(&self) -> (Contractors, Split) {
        let (contractors, split) = if self.looks_finite() {
            (Contractors { shave: true, newton: true, linear: true, ..Contractors::default() }, Split::Smear)
        } else {
            (Contractors { slope: true, ..Contractors::default() }, Split::Largest)
        };
        (self.options.contractors.unwrap_or(contractors), self.options.split.unwrap_or(split))
    }
}
