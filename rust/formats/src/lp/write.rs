//! Writes an LP file, in the part of the format that all of its readers share.

use std::fmt::{Arguments, Write};

use secateur_base::Stop;
use secateur_model::Sense;

use super::lexer::is_in_names;
use super::sections::Section;
use crate::Parsed;
use crate::linear::names::Spelling;
use crate::linear::{Column, Number, Pace, Program, Relation};

const LINE_BYTES: usize = 100;

const SPELLING: Spelling = Spelling {
    character: |each| match each {
        '[' => '(',
        ']' => ')',
        _ if is_in_names(each) && !matches!(each, '/' | ';') => each,
        _ => '_',
    },
    // Some readers see a number in any name that starts with "inf" or "nan".
    is_misleading: |name| {
        name.starts_with(|first: char| first.is_ascii_digit() || ".,()".contains(first))
            || name
                .get(..3)
                .is_some_and(|start| ["inf", "nan"].iter().any(|word| word.eq_ignore_ascii_case(start)))
            || Section::is_in_a_keyword(name)
    },
};

struct Text<'a> {
    text: String,
    line_start: usize,
    /// A section's keyword waits for its first line.
    header: Option<&'static str>,
    columns: &'a [Column],
    pace: Pace<'a>,
}

impl Text<'_> {
    fn line(&mut self, start: Arguments) -> Parsed<()> {
        if let Some(header) = self.header.take() {
            _ = write!(self.text, "\n{header}");
        }
        self.text.push('\n');
        self.line_start = self.text.len();
        _ = write!(self.text, " {start}");
        self.pace.step()
    }

    /// Adds to the line, or continues it on the next.
    fn add(&mut self, piece: Arguments) -> Parsed<()> {
        if self.text.len() - self.line_start > LINE_BYTES {
            return self.line(format_args!("  {piece}"));
        }
        _ = write!(self.text, " {piece}");
        self.pace.step()
    }

    fn terms(&mut self, terms: &[(u32, Number)]) -> Parsed<()> {
        for (index, &(column, factor)) in terms.iter().enumerate() {
            let name = &self.columns[column as usize].name;
            let sign = if factor < Number::ZERO {
                "- "
            } else if index > 0 {
                "+ "
            } else {
                ""
            };
            match factor.abs() {
                Number::ONE => self.add(format_args!("{sign}{name}"))?,
                magnitude => self.add(format_args!("{sign}{magnitude} {name}"))?,
            }
        }
        Ok(())
    }

    fn bounds(&mut self, column: &Column, is_used: bool) -> Parsed<()> {
        let name = &column.name;
        match column.limits {
            [Number::ZERO, Number::INFINITY] if is_used => Ok(()),
            _ if column.is_binary() && is_used => Ok(()),
            [lower, upper] if lower == upper => self.line(format_args!("{name} = {lower}")),
            [Number::NEG_INFINITY, Number::INFINITY] => self.line(format_args!("{name} free")),
            [lower, Number::INFINITY] => self.line(format_args!("{name} >= {lower}")),
            [lower, upper] => self.line(format_args!("{lower} <= {name} <= {upper}")),
        }
    }

    fn list(&mut self, header: &'static str, belongs: impl Fn(&Column) -> bool) -> Parsed<()> {
        self.header = Some(header);
        for name in self.columns.iter().filter(|column| belongs(column)).map(|column| &column.name) {
            if self.header.is_some() {
                self.line(format_args!("{name}"))?
            } else {
                self.add(format_args!("{name}"))?
            }
        }
        Ok(())
    }
}

pub fn write(mut program: Program, stop: &Stop) -> Parsed<String> {
    let mut pace = Pace::new(stop);
    program.split_ranges(|_| false);
    SPELLING.apply(&mut program, &mut pace)?;
    let (columns, text) = (&program.columns[..], format!("\\ Problem name: {}", program.name));
    let header = Some(if program.sense == Sense::Maximize { "Maximize" } else { "Minimize" });
    let mut out = Text { text, line_start: 0, header, columns, pace };
    // Not every reader takes an empty sum.
    let nothing = &[(0, Number::ZERO)][..columns.len().min(1)];
    out.line(format_args!("{}:", program.objective_name))?;
    out.terms(if program.objective.is_empty() { nothing } else { &program.objective })?;
    if program.constant != Number::ZERO {
        let sign = if program.constant < Number::ZERO { '-' } else { '+' };
        out.add(format_args!("{sign} {}", program.constant.abs()))?;
    }
    out.text += "\nSubject To";
    let mut is_used = vec![false; columns.len()];
    program.objective.iter().for_each(|term| is_used[term.0 as usize] = true);
    for row in &program.rows {
        row.terms.iter().for_each(|term| is_used[term.0 as usize] = true);
        out.line(format_args!("{}:", row.name))?;
        if let Some((column, value)) = row.indicator {
            is_used[column as usize] = true;
            out.add(format_args!("{} = {} ->", columns[column as usize].name, u8::from(value)))?;
        }
        out.terms(if row.terms.is_empty() { nothing } else { &row.terms })?;
        match row.relation() {
            (Relation::AtMost, side) => out.add(format_args!("<= {side}"))?,
            (Relation::AtLeast, side) => out.add(format_args!(">= {side}"))?,
            (Relation::Equal, side) => out.add(format_args!("= {side}"))?,
        }
    }
    out.header = Some("Bounds");
    for (column, is_used) in columns.iter().zip(is_used) {
        out.bounds(column, is_used)?;
    }
    out.list("Binaries", Column::is_binary)?;
    out.list("Generals", |column| column.is_integer && !column.is_binary())?;
    out.list("Semi-Continuous", |column| column.is_semicontinuous)?;
    out.header = Some("SOS");
    for set in &program.sets {
        out.line(format_args!("{}: S{}::", set.name, set.width))?;
        for &(column, weight) in &set.members {
            out.add(format_args!("{}:{weight}", columns[column as usize].name))?;
        }
    }
    Ok(out.text + "\nEnd\n")
}
