//! Writes free MPS. While names and numbers are short enough, it is valid in fixed columns too.

use std::fmt::{Display, Write};

use secateur_base::Stop;
use secateur_model::Sense;

use super::fields::Section;
use crate::Parsed;
use crate::linear::names::Spelling;
use crate::linear::{Column, Number, Pace, Program, Relation};

const SPELLING: Spelling = Spelling {
    character: |each| each,
    is_misleading: |name| {
        name.starts_with(['$', '*', '\'', '"'])
            || Section::named(name).is_some()
            || ["MARKER", BOUNDS, SIDES, RANGES].iter().any(|word| word.eq_ignore_ascii_case(name))
    },
};
const SIDES: &str = "RHS";
const RANGES: &str = "RNG";
const BOUNDS: &str = "BND";

#[derive(Default)]
struct Text {
    text: String,
    /// A section's header waits for its first line.
    header: Option<&'static str>,
}

impl Text {
    fn line(&mut self, kind: &str, first: &str, second: &str, value: impl Display) {
        if let Some(header) = self.header.take() {
            _ = writeln!(self.text, "{header}");
        }
        _ = write!(self.text, " {kind:<2} {first:<8}  {second:<8}  {value}");
        self.text.truncate(self.text.trim_end().len());
        self.text.push('\n');
    }

    fn marker(&mut self, starts_integers: bool) {
        let word = if starts_integers { "'INTORG'" } else { "'INTEND'" };
        self.line("", "MARKER", "'MARKER'", format_args!("{word:>23}"));
    }

    /// States all that a reader might assume otherwise.
    fn bounds(&mut self, column: &Column) {
        let (name, [lower, upper]) = (column.name.as_str(), column.limits);
        let mut bound = |kind, value: &dyn Display| self.line(kind, BOUNDS, name, value);
        if !column.is_semicontinuous {
            if column.is_binary() {
                return bound("BV", &"");
            } else if lower == upper {
                return bound("FX", &lower);
            } else if !lower.is_finite() && !upper.is_finite() {
                return bound("FR", &"");
            }
        }
        if !lower.is_finite() {
            bound("MI", &"");
        } else if lower != Number::ZERO || upper < Number::ZERO {
            bound("LO", &lower);
        }
        if column.is_semicontinuous {
            bound(if column.is_integer { "SI" } else { "SC" }, &upper.min(Number::Float(1e30)));
        } else if upper.is_finite() {
            bound("UP", &upper);
        } else if column.is_integer {
            bound("PL", &"");
        }
    }
}

pub fn write(mut program: Program, stop: &Stop) -> Parsed<String> {
    let (mut pace, mut out) = (Pace::new(stop), Text::default());
    program.split_ranges(|row| {
        let [lower, upper] = row.limits;
        lower < upper && lower + (upper - lower) == upper && !(upper - lower).is_large()
    });
    SPELLING.apply(&mut program, &mut pace)?;
    let objective = program.objective_name.as_str();
    _ = writeln!(out.text, "NAME          {}", program.name);
    if program.sense == Sense::Maximize {
        out.text += "OBJSENSE\n    MAX\n";
    }
    out.text += "ROWS\n";
    out.line("N", objective, "", "");
    let mut entries = vec![Vec::new(); program.columns.len()];
    program.objective.iter().for_each(|&(column, factor)| entries[column as usize].push((objective, factor)));
    for row in &program.rows {
        pace.step()?;
        let kind = match row.relation().0 {
            Relation::AtMost => "L",
            Relation::AtLeast => "G",
            Relation::Equal => "E",
        };
        out.line(kind, &row.name, "", "");
        row.terms.iter().for_each(|&(column, factor)| entries[column as usize].push((&row.name, factor)));
    }
    out.text += "COLUMNS\n";
    let mut is_between_markers = false;
    for (column, mut entries) in program.columns.iter().zip(entries) {
        if std::mem::replace(&mut is_between_markers, column.is_integer) != column.is_integer {
            out.marker(column.is_integer);
        }
        if entries.is_empty() {
            entries.push((objective, Number::ZERO));
        }
        for (row, factor) in entries {
            pace.step()?;
            out.line("", &column.name, row, factor);
        }
    }
    if is_between_markers {
        out.marker(false);
    }
    out.text += "RHS\n";
    let sides = program.rows.iter().map(|row| (row.name.as_str(), row.relation().1));
    for (row, side) in sides.chain([(objective, -program.constant)]).filter(|pair| pair.1 != Number::ZERO) {
        pace.step()?;
        out.line("", SIDES, row, side);
    }
    out.header = Some("RANGES");
    for row in program.rows.iter().filter(|row| row.is_range()) {
        pace.step()?;
        out.line("", RANGES, &row.name, row.limits[1] - row.limits[0]);
    }
    out.header = Some("BOUNDS");
    for column in &program.columns {
        pace.step()?;
        out.bounds(column);
    }
    let name = |column: u32| program.columns[column as usize].name.as_str();
    out.header = Some("SOS");
    for set in &program.sets {
        out.line(&format!("S{}", set.width), "SOS", &set.name, "");
        for &(column, weight) in &set.members {
            pace.step()?;
            out.line("", name(column), &weight.to_string(), "");
        }
    }
    out.header = Some("INDICATORS");
    for row in &program.rows {
        pace.step()?;
        if let Some((column, value)) = row.indicator {
            out.line("IF", &row.name, name(column), u8::from(value));
        }
    }
    Ok(out.text + "ENDATA\n")
}
