//! Containment updates. No kernel fuses a product with a sum, so every processor gives the same bits.

use std::collections::BTreeMap;

use multiversion::multiversion;
use serde::{Deserialize, Serialize};

use crate::Matrix;

/// Smaller masses become zero, because arithmetic on subnormal numbers is a hundred times slower.
const NEGLIGIBLE: f64 = 1e-200;

/// A layout with padding is used while it holds at most this many numbers for each entry.
const MAX_PADDING: usize = 3;

/// The entries `(first_row + i, first_column + i)`.
#[derive(Clone, Debug, Serialize, Deserialize)]
struct Band {
    first_row: usize,
    first_column: usize,
    values: Vec<f64>,
}

/// The object's motion in one step, with a layout for vector instructions where one fits.
#[derive(Clone, Debug, Serialize, Deserialize)]
pub struct Motion {
    pub matrix: Matrix,
    /// Grids have a few diagonals, and a dense matrix fills all of them.
    bands: Option<Vec<Band>>,
}

impl Motion {
    pub fn new(matrix: Matrix) -> Self {
        Self { bands: bands(&matrix), matrix }
    }

    /// Sets `next` to the mass one step later.
    pub fn drift(&self, mass: &[f64], next: &mut [f64]) {
        match &self.bands {
            Some(bands) => multiply(bands, false, mass, next),
            None => self.matrix.spread(mass, next),
        }
        flush(next);
    }

    /// Sets `earlier` to the mean of `later` over the object's next position.
    pub fn expect(&self, later: &[f64], earlier: &mut [f64]) {
        match &self.bands {
            Some(bands) => multiply(bands, true, later, earlier),
            None => (0..).zip(&mut *earlier).for_each(|(row, mean)| *mean = self.matrix.dot(row, later)),
        }
        flush(earlier);
    }
}

fn bands(matrix: &Matrix) -> Option<Vec<Band>> {
    let mut room = MAX_PADDING * matrix.entry_count();
    let mut bands = BTreeMap::new();
    for (row, column, value) in matrix.entries() {
        let place = row.min(column);
        let (first_row, first_column) = (row - place, column - place);
        let band = bands.entry((first_row, first_column)).or_insert_with(Vec::new);
        if band.is_empty() {
            let length = matrix.size() - first_row - first_column;
            room = room.checked_sub(length)?;
            band.resize(length, 0.0);
        }
        band[place] = value;
    }
    let band = |((first_row, first_column), values)| Band { first_row, first_column, values };
    Some(bands.into_iter().map(band).collect())
}

#[multiversion(targets("x86_64+avx+avx2"))]
fn multiply(bands: &[Band], transposed: bool, vector: &[f64], product: &mut [f64]) {
    product.fill(0.0);
    for Band { first_row, first_column, values } in bands {
        let (from, to) = if transposed { (first_column, first_row) } else { (first_row, first_column) };
        for ((sum, amount), value) in product[*to..].iter_mut().zip(&vector[*from..]).zip(values) {
            *sum += amount * value;
        }
    }
}

#[multiversion(targets("x86_64+avx+avx2"))]
fn flush(values: &mut [f64]) {
    for value in values {
        *value = if *value < NEGLIGIBLE { 0.0 } else { *value };
    }
}

/// Takes `amount` times `shares` from `mass`.
#[multiversion(targets("x86_64+avx+avx2"))]
pub fn subtract(mass: &mut [f64], amount: f64, shares: &[f64]) {
    for (mass, share) in mass.iter_mut().zip(shares) {
        *mass -= amount * share;
    }
}
