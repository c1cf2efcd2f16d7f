//! Interval Newton in the form of Hansen and Sengupta: as a contractor, and as a proof of a root.
//!
//! Hansen and Sengupta, "Bounding solutions of systems of equations using interval analysis", 1981.

use secateur_interval::{Interval, Quick};

use super::matrix::invert;
use super::{Pruner, centre, gain};

/// The preconditioner is dense.
const MOST_UNKNOWNS: usize = 2000;
/// Another step follows one that took this share off some side.
const GAIN_FOR_ANOTHER_STEP: f64 = 0.2;
const MOST_STEPS: usize = 30;
const MOST_INFLATIONS: usize = 12;

#[derive(Default)]
pub(super) struct Memory {
    equations: Vec<usize>,
    /// The slope matrix by rows: its entries, each with its column, and where each row ends.
    entries: Vec<(usize, Interval)>,
    row_ends: Vec<usize>,
    residuals: Vec<Interval>,
    inverse: Vec<f64>,
    row: Vec<Interval>,
    offsets: Vec<Interval>,
}

#[derive(Clone, Copy, PartialEq)]
enum Purpose {
    /// Slopes from the centre are narrower than derivatives, and enough to keep every root.
    Contraction,
    /// Uniqueness needs derivatives. The image replaces the box, even where it sticks out.
    Proof,
}

enum Sweep {
    NotApplicable,
    NoRoot,
    Done { is_inside: bool, is_at_noise_floor: bool },
}

/// Fills `row` with the weighted sum of the slope matrix's rows, and returns that of the residuals.
#[inline]
fn combine(
    weights: &[f64],
    entries: &[(usize, Interval)],
    row_ends: &[usize],
    residuals: &[Interval],
    row: &mut Vec<Interval>,
) -> Interval {
    row.clear();
    row.resize(weights.len(), Interval::ZERO);
    let (mut residual, mut start) = (Interval::ZERO, 0);
    for ((&weight, &end), &value) in weights.iter().zip(row_ends).zip(residuals) {
        if weight != 0.0 {
            residual += value * weight;
            entries[start..end].iter().for_each(|&(column, slope)| row[column] += slope * weight);
        }
        start = end;
    }
    residual
}

impl Pruner<'_> {
    pub(super) fn newton(&mut self, sides: &mut [Interval], has_converged: &mut bool) -> bool {
        let system = self.system;
        let mut equations = std::mem::take(&mut self.newton.equations);
        equations.clear();
        equations.extend(system.equations(sides));
        let is_square = equations.len() == system.reals.len() && system.has_fixed_integers(sides);
        let mut before = self.copy(sides);
        let mut is_alive = true;
        for _ in 0..if is_square && !equations.is_empty() { MOST_STEPS } else { 0 } {
            match self.sweep(&equations, &system.reals, sides, Purpose::Contraction) {
                Sweep::NotApplicable => {}
                Sweep::NoRoot => is_alive = false,
                Sweep::Done { is_at_noise_floor, .. } => *has_converged = is_at_noise_floor,
            }
            if !is_alive
                || *has_converged
                || system.reals.iter().all(|&slot| gain(before[slot], sides[slot]) < GAIN_FOR_ANOTHER_STEP)
            {
                break;
            }
            before.copy_from_slice(sides);
        }
        self.recycle(before);
        self.newton.equations = equations;
        is_alive
    }

    /// Tries to prove that a neighbourhood of the box holds exactly one root of the equations in the
    /// unknowns, for each value of the other slots. Returns a narrow box around that root.
    pub fn isolate(
        &mut self,
        equations: &[usize],
        unknowns: &[usize],
        sides: &[Interval],
    ) -> Option<Vec<Interval>> {
        let mut image = sides.to_vec();
        for attempt in 0..MOST_INFLATIONS {
            for &slot in unknowns {
                let side = image[slot].hull(sides[slot]);
                let margin = side.width() * (0.1 + 0.1 * attempt as f64)
                    + 4.0 * f64::EPSILON * side.magnitude()
                    + 1e-100;
                image[slot] = side + Interval::new(-margin, margin);
            }
            match self.sweep(equations, unknowns, &mut image, Purpose::Proof) {
                Sweep::Done { is_inside: true, .. } => {
                    return Some(self.converge(equations, unknowns, image));
                }
                Sweep::Done { .. } => {}
                _ => break,
            }
        }
        None
    }

    fn converge(
        &mut self,
        equations: &[usize],
        unknowns: &[usize],
        mut sides: Vec<Interval>,
    ) -> Vec<Interval> {
        for _ in 0..MOST_STEPS {
            let before = sides.clone();
            match self.sweep(equations, unknowns, &mut sides, Purpose::Contraction) {
                Sweep::Done { is_at_noise_floor: false, .. }
                    if unknowns
                        .iter()
                        .any(|&slot| gain(before[slot], sides[slot]) > GAIN_FOR_ANOTHER_STEP) => {}
                Sweep::Done { .. } => break,
                _ => return before,
            }
        }
        sides
    }

    /// Fills in the residuals at the centre, the slope matrix and the inverse of its midpoint.
    fn linearise(
        &mut self,
        equations: &[usize],
        unknowns: &[usize],
        sides: &[Interval],
        purpose: Purpose,
    ) -> bool {
        let size = unknowns.len();
        if size > MOST_UNKNOWNS {
            return false;
        }
        self.point.copy_from_slice(sides);
        unknowns.iter().for_each(|&slot| self.point[slot] = Interval::point(centre(sides[slot])));
        self.newton.entries.clear();
        self.newton.row_ends.clear();
        self.newton.residuals.clear();
        self.newton.inverse.clear();
        self.newton.inverse.resize(size * size, 0.0);
        for (row, &equation) in equations.iter().enumerate() {
            let function = &self.system.constraints[equation].function;
            if self.smooth_range(function, sides).is_none() {
                return false;
            }
            let memory = &mut self.newton;
            memory.residuals.push(self.at_point.evaluate::<Quick>(function, &self.point));
            let slopes =
                self.over_box.slopes(function, (purpose == Purpose::Contraction).then_some(&self.at_point));
            for (&slot, &slope) in function.slots.iter().zip(slopes) {
                if let Ok(column) = unknowns.binary_search(&(slot as usize)) {
                    memory.entries.push((column, slope));
                    memory.inverse[row * size + column] = slope.mid();
                }
            }
            memory.row_ends.push(memory.entries.len());
        }
        let memory = &mut self.newton;
        memory.entries.iter().map(|entry| &entry.1).chain(&memory.residuals).all(|value| value.is_bounded())
            && invert(&mut memory.inverse, size, &self.clock)
    }

    /// How far from the centre a root can be, however large the box, if the preconditioned matrix `A` is
    /// near the identity, as for a linear system: at most `|residual| / (1 - |I - A|)` in the maximum norm.
    fn greatest_offset(&mut self) -> Option<Interval> {
        let Memory { entries, row_ends, residuals, inverse, row, .. } = &mut self.newton;
        let (mut residual, mut defect) = (Interval::ZERO, Interval::ZERO);
        for (index, weights) in inverse.chunks_exact(residuals.len()).enumerate() {
            residual = residual.max(combine(weights, entries, row_ends, residuals, row).abs());
            row[index] += -Interval::ONE;
            defect = defect.max(row.iter().fold(Interval::ZERO, |sum, entry| sum + entry.abs()));
            if defect.hi() >= 0.99 || self.clock.spend(2 * entries.len()).is_err() {
                return None;
            }
        }
        Some(residual / (Interval::ONE - defect) * Interval::UNIT)
    }

    /// One Gauss-Seidel sweep on the preconditioned system. The unknowns are ascending.
    fn sweep(
        &mut self,
        equations: &[usize],
        unknowns: &[usize],
        sides: &mut [Interval],
        purpose: Purpose,
    ) -> Sweep {
        if !self.linearise(equations, unknowns, sides, purpose) {
            return Sweep::NotApplicable;
        }
        if unknowns.iter().any(|&slot| !sides[slot].is_bounded()) {
            match self.greatest_offset().filter(|_| purpose == Purpose::Contraction) {
                Some(reach) => unknowns
                    .iter()
                    .for_each(|&slot| sides[slot] = sides[slot].intersect(self.point[slot] + reach)),
                None => return Sweep::NotApplicable,
            }
        }
        let Memory { entries, row_ends, residuals, inverse, row, offsets, .. } = &mut self.newton;
        offsets.clear();
        offsets.extend(unknowns.iter().map(|&slot| sides[slot] - self.point[slot]));
        let (mut is_inside, mut is_at_noise_floor) = (true, true);
        for (index, weights) in inverse.chunks_exact(unknowns.len()).enumerate() {
            if self.clock.spend(2 * entries.len()).is_err() {
                return Sweep::NotApplicable;
            }
            let residual = combine(weights, entries, row_ends, residuals, row);
            let diagonal = std::mem::replace(&mut row[index], Interval::ZERO);
            let coupling =
                row.iter().zip(&*offsets).fold(Interval::ZERO, |sum, (&entry, &offset)| sum + entry * offset);
            let (slot, product) = (unknowns[index], -(residual + coupling));
            let blur = coupling.width() + diagonal.width() * offsets[index].width();
            is_at_noise_floor &=
                blur <= residual.width().max(f64::EPSILON * sides[slot].magnitude()).max(1e-9 * self.eps);
            if purpose == Purpose::Proof {
                if diagonal.contains(0.0) {
                    return Sweep::NotApplicable;
                }
                offsets[index] = product / diagonal;
                let image = self.point[slot] + offsets[index];
                is_inside &= image.is_strictly_within(sides[slot]);
                sides[slot] = image;
            } else {
                offsets[index] = offsets[index].mul_rev(diagonal, product);
                sides[slot] = sides[slot].intersect(self.point[slot] + offsets[index]);
            }
            if sides[slot].is_empty() {
                return Sweep::NoRoot;
            }
        }
        Sweep::Done { is_inside, is_at_noise_floor }
    }
}
