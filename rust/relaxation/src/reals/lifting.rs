//! Solves a square system of integers exactly, from its solutions modulo a prime.
//!
//! Dixon, "Exact solution of linear equations using p-adic expansions", 1982. The expansion ends as soon as
//! fractions can be recovered from it that satisfy the system, so short answers come quickly.

use secateur_base::{Pacer, Stopped};
use secateur_model::Rational;
use secateur_model::rational::{self, BigInt, Natural, bits};

use super::modular::{Elimination, PRIME};

/// The most digits of an expansion, of 61 bits each. A large system gets fewer: its size times their square is the work.
const MAX_DIGITS: usize = 2048;
const MAX_WORK: usize = 1 << 31;

/// Why exact arithmetic has no answer.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Unsettled {
    Stopped,
    TooHard,
}

impl From<Stopped> for Unsettled {
    fn from(_: Stopped) -> Self {
        Self::Stopped
    }
}

/// Fractions with one positive denominator.
#[derive(Clone)]
pub struct Vector {
    pub numerators: Vec<BigInt>,
    pub denominator: BigInt,
}

impl Vector {
    pub fn of<'a>(values: impl Iterator<Item = &'a Rational> + Clone) -> Self {
        let denominator =
            values.clone().fold(Natural::ONE, |all, value| rational::lcm(all, value.denominator()));
        let numerators =
            values.map(|value| value.numerator() * (&denominator / value.denominator())).collect();
        Self { numerators, denominator: denominator.into() }
    }

    pub fn at(&self, place: usize) -> Rational {
        Rational::from_parts_signed(self.numerators[place].clone(), self.denominator.clone())
    }

    /// Has the sign of the entry less the value.
    pub fn excess(&self, place: usize, value: &Rational) -> BigInt {
        &self.numerators[place] * value.denominator() - value.numerator() * &self.denominator
    }
}

pub struct System {
    /// A row, a column and a value.
    entries: Vec<(u32, u32, BigInt)>,
    pub elimination: Elimination,
}

fn residue(value: &BigInt) -> u64 {
    let remainder: i64 = value % PRIME as i64;
    remainder.rem_euclid(PRIME as i64) as u64
}

/// The number of least magnitude that is congruent to the value.
fn centred(value: BigInt, modulus: &BigInt) -> BigInt {
    let remainder = value % modulus;
    match &remainder * 2 {
        twice if twice > *modulus => remainder - modulus,
        twice if -&twice > *modulus => remainder + modulus,
        _ => remainder,
    }
}

impl System {
    pub fn new(
        entries: Vec<(u32, u32, BigInt)>,
        [rows, columns]: [usize; 2],
        stop: &Pacer,
    ) -> Result<Self, Stopped> {
        let mut lines = vec![Vec::new(); rows];
        entries.iter().for_each(|(row, column, value)| lines[*row as usize].push((*column, residue(value))));
        Ok(Self { entries, elimination: Elimination::new(lines, columns, stop)? })
    }

    /// Takes the product of the matrix and the values from the sides.
    fn subtract(
        &self,
        sides: &mut [BigInt],
        values: &[BigInt],
        is_transposed: bool,
        stop: &Pacer,
    ) -> Result<(), Stopped> {
        for (row, column, entry) in &self.entries {
            let (side, place) = if is_transposed { (*column, *row) } else { (*row, *column) };
            let value = &values[place as usize];
            stop.spend(16 + bits(value) / 32)?;
            if !value.is_zero() {
                sides[side as usize] -= entry * value;
            }
        }
        Ok(())
    }

    /// The matrix must be square, and not singular.
    pub fn solve(&self, sides: Vec<BigInt>, is_transposed: bool, stop: &Pacer) -> Result<Vector, Unsettled> {
        let (mut rests, mut expansions) = (sides.clone(), vec![BigInt::ZERO; sides.len()]);
        let (mut modulus, mut next_attempt) = (BigInt::ONE, 1);
        for count in 1..=(MAX_WORK / sides.len().max(1)).isqrt().min(MAX_DIGITS) {
            stop.spend(4 * self.elimination.entry_count())?;
            let solve = if is_transposed { Elimination::solve_transposed } else { Elimination::solve };
            let signed =
                |digit: u64| BigInt::from(digit as i64 - if digit > PRIME / 2 { PRIME as i64 } else { 0 });
            let digits: Vec<_> = solve(&self.elimination, rests.iter().map(residue).collect())
                .into_iter()
                .map(signed)
                .collect();
            self.subtract(&mut rests, &digits, is_transposed, stop)?;
            for ((rest, expansion), digit) in rests.iter_mut().zip(&mut expansions).zip(digits) {
                stop.spend(32 + 2 * count)?;
                *rest /= PRIME;
                *expansion += digit * &modulus;
            }
            modulus *= PRIME;
            if rests.iter().all(BigInt::is_zero) {
                return Ok(Vector { numerators: expansions, denominator: BigInt::ONE });
            }
            if count < next_attempt {
                continue;
            }
            next_attempt = count + count.div_ceil(3);
            if let Some(found) = recover(&expansions, &modulus, stop)? {
                let mut errors: Vec<_> = sides.iter().map(|side| side * &found.denominator).collect();
                self.subtract(&mut errors, &found.numerators, is_transposed, stop)?;
                if errors.iter().all(BigInt::is_zero) {
                    return Ok(found);
                }
            }
        }
        Err(Unsettled::TooHard)
    }
}

/// Fractions that are congruent to the expansions, and have less than half their bits above and below.
fn recover(expansions: &[BigInt], modulus: &BigInt, stop: &Pacer) -> Result<Option<Vector>, Stopped> {
    let (most_bits, mut denominator) = (bits(modulus) / 2 - 1, BigInt::ONE);
    let times = |expansion: &BigInt, denominator: &BigInt| {
        stop.spend(32 + bits(modulus) / 64 * (1 + bits(denominator) / 32))
            .map(|()| centred(expansion * denominator, modulus))
    };
    for expansion in expansions {
        // Euclid's algorithm, stopped half way.
        let (mut remainders, mut factors) =
            ([modulus.clone(), times(expansion, &denominator)?], [BigInt::ZERO, BigInt::ONE]);
        while bits(&remainders[1]) > most_bits {
            stop.spend(32 + bits(modulus) / 16)?;
            let quotient = &remainders[0] / &remainders[1];
            for pair in [&mut remainders, &mut factors] {
                let multiple = &quotient * &pair[1];
                pair[0] -= multiple;
                pair.swap(0, 1);
            }
        }
        denominator *= &factors[1] * factors[1].signum();
        if bits(&denominator) > most_bits {
            return Ok(None);
        }
    }
    let numerators =
        expansions.iter().map(|expansion| times(expansion, &denominator)).collect::<Result<_, _>>()?;
    Ok(Some(Vector { numerators, denominator }))
}
