use std::ops::{Index, IndexMut};

use secateur_base::Stop;

use crate::{Stopped, filled};

/// One number for each step and vertex; indexing gives the row of a step.
#[derive(Clone, Debug)]
pub struct Field {
    vertices: usize,
    values: Vec<f64>,
}

impl Field {
    pub fn zeros(steps: usize, vertices: usize, stop: &Stop) -> Result<Self, Stopped> {
        Ok(Self { vertices, values: filled(0.0, steps * vertices, stop)? })
    }

    /// The rows of `step` and of the step after it.
    pub fn adjacent(&mut self, step: usize) -> (&mut [f64], &mut [f64]) {
        self.values[step * self.vertices..][..2 * self.vertices].split_at_mut(self.vertices)
    }
}

impl Index<usize> for Field {
    type Output = [f64];

    #[inline]
    fn index(&self, step: usize) -> &[f64] {
        &self.values[step * self.vertices..][..self.vertices]
    }
}

impl IndexMut<usize> for Field {
    #[inline]
    fn index_mut(&mut self, step: usize) -> &mut [f64] {
        &mut self.values[step * self.vertices..][..self.vertices]
    }
}
