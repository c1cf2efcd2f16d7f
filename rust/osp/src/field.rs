use std::ops::{Index, IndexMut};

/// One number for each step and vertex; indexing gives the row of a step.
#[derive(Clone, Debug)]
pub struct Field {
    vertices: usize,
    values: Vec<f64>,
}

impl Field {
    pub fn zeros(steps: usize, vertices: usize) -> Self {
        Self { vertices, values: vec![0.0; steps * vertices] }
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
