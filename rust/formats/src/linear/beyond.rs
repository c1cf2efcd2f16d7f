//! Relaxes the part of a problem that lies beyond the artificial ranges of its integers. A bound on that part
//! turns a proof for the model into one for the file.

use secateur_base::Stop;
use secateur_model::{BinaryOp, Domain, Expr, Model, NaryOp};

use super::build::Builder;
use super::{Limits, Number, Origin, Program, Relation};
use crate::Parsed;

pub struct Relaxation {
    pub model: Model,
    /// Whether it gave up integrality alone. If it is then unbounded, so is a feasible problem (Meyer 1974, "On the
    /// existence of optimal solutions to integer and mixed-integer programming problems").
    pub shows_rays: bool,
}

/// A column, its range in the model, and which sides of that are artificial.
struct Fenced {
    column: u32,
    range: Limits,
    is_artificial: [bool; 2],
}

impl Fenced {
    fn outsides(&self, builder: &mut Builder) -> Parsed<Vec<Expr>> {
        let [lower, upper] = self.range;
        let parts =
            [Relation::AtMost.limits(lower - Number::ONE), Relation::AtLeast.limits(upper + Number::ONE)];
        let variable = builder.variable(self.column);
        (0..2)
            .filter(|&side| self.is_artificial[side])
            .map(|side| builder.within(variable, parts[side]))
            .collect()
    }
}

impl Relaxation {
    /// A tight one lets a column be fractional only beyond its range. The other is a linear program, but for a
    /// choice among the columns that are open on both sides.
    pub fn new(
        model: &Model,
        origin: &Origin,
        assumed: &[Expr],
        is_tight: bool,
        stop: &Stop,
    ) -> Parsed<Self> {
        let mut program = Program::of_model(model, origin, assumed, stop)?;
        let mut fenced: Vec<Fenced> = Vec::new();
        for bound in &origin.open_bounds {
            let ends = model.variables()[bound.column as usize].domain.int_bounds().unwrap_or_default();
            let range = <[i64; 2]>::from(ends).map(Number::Int);
            if !bound.is_artificial {
                program.columns[bound.column as usize].limits[bound.side] = range[bound.side];
                continue;
            }
            if fenced.last().is_none_or(|last| last.column != bound.column) {
                fenced.push(Fenced { column: bound.column, range, is_artificial: [false; 2] });
            }
            let last = fenced.len() - 1;
            fenced[last].is_artificial[bound.side] = true;
        }
        let has_logic = !program.sets.is_empty()
            || program.rows.iter().any(|row| row.indicator.is_some())
            || program.columns.iter().any(|column| column.is_semicontinuous);
        if is_tight {
            fenced.iter().for_each(|each| program.columns[each.column as usize].is_integer = false);
        } else {
            program.relax();
        }
        let mut builder = Builder::new(stop);
        builder.program(program)?;
        let outsides =
            if is_tight { whole_within(&mut builder, &fenced)? } else { far_out(&mut builder, &fenced)? };
        let is_beyond = match outsides[..] {
            [only] => only,
            _ => builder.model.nary(NaryOp::Any, &outsides)?,
        };
        builder.model.add(&[is_beyond])?;
        Ok(Self { model: builder.model, shows_rays: !is_tight && !has_logic })
    }
}

impl Program {
    fn relax(&mut self) {
        self.sets.clear();
        self.rows.retain(|row| row.indicator.is_none());
        for column in &mut self.columns {
            (column.limits, column.is_integer, column.is_semicontinuous) = (column.hull(), false, false);
        }
    }
}

/// Requires each column to be whole or outside its range, and returns the ways to be outside.
fn whole_within(builder: &mut Builder, fenced: &[Fenced]) -> Parsed<Vec<Expr>> {
    let mut outsides = Vec::new();
    for each in fenced {
        builder.pace.step()?;
        let mut ways = each.outsides(builder)?;
        outsides.extend(&ways);
        let [lo, hi] = each.range.map(|end| end.to_f64() as i64);
        let (variable, whole) = (builder.variable(each.column), builder.model.var(Domain::Range(lo, hi))?);
        ways.push(builder.model.binary(BinaryOp::Eq, variable, whole)?);
        let constraint = builder.model.nary(NaryOp::Any, &ways)?;
        builder.model.add(&[constraint])?;
    }
    Ok(outsides)
}

/// Conditions of which one holds outside the ranges. The columns that have a true bound share one: their distances
/// from those add up to more than the narrowest range.
fn far_out(builder: &mut Builder, fenced: &[Fenced]) -> Parsed<Vec<Expr>> {
    let (mut outsides, mut terms, mut offset, mut narrowest) =
        (Vec::new(), Vec::new(), Number::ZERO, Number::INFINITY);
    for each in fenced {
        builder.pace.step()?;
        let [lower, upper] = each.range;
        let (factor, constant) = match each.is_artificial {
            [true, true] => {
                outsides.extend(each.outsides(builder)?);
                continue;
            }
            [true, false] => (-Number::ONE, upper),
            [false, _] => (Number::ONE, -lower),
        };
        terms.push((each.column, factor));
        (offset, narrowest) = (offset + constant, narrowest.min(upper - lower));
    }
    if !terms.is_empty() {
        let distance = builder.sum(&terms, offset)?;
        outsides.push(builder.within(distance, Relation::AtLeast.limits(narrowest))?);
    }
    Ok(outsides)
}
