//! Reads an MPS file line by line. Where solvers differ, it follows CPLEX.

use secateur_base::Stop;
use secateur_model::{ModelError, Sense, require};

use super::fields::{Layout, Section, split_fixed};
use crate::linear::{
    Column, Document, NameTable, Number, OrderedSet, Pace, Program, Relation, Row, Terms, Warnings, quoted,
};
use crate::{Parsed, ReadError, invalid};

/// More than any line has, so that a longer one is refused without being split to its end.
const MAX_FIELDS: usize = 8;

/// Fields are first taken to be separated by spaces. A name with a space in it makes that fail, and the columns
/// then decide. If both fail, the attempt that came further knows the cause. A stop ends it with an error.
pub fn read(text: &str, stop: &Stop) -> Result<Document, ReadError> {
    let attempt = |layout| {
        let mut reader = Reader { line: 1, ..Reader::default() };
        match reader.lines(text, layout, &mut Pace::new(stop)) {
            Ok(()) => Ok(reader),
            Err(cause) => Err(ReadError { line: reader.line, cause }),
        }
    };
    let mut reader = match attempt(Layout::Free) {
        Err(free) if matches!(free.cause, ModelError::Invalid(_)) => {
            attempt(Layout::Fixed).map_err(|fixed| if fixed.line > free.line { fixed } else { free })?
        }
        other => other?,
    };
    reader.finish().map_err(|cause| ReadError { line: reader.line, cause })?;
    Document::new(reader.program, reader.warnings, stop)
}

/// A row as the sections describe it.
#[derive(Default)]
struct Draft<'a> {
    name: &'a str,
    /// None for a free row.
    relation: Option<Relation>,
    terms: Terms,
    side: Option<Number>,
    range: Option<Number>,
    indicator: Option<(u32, bool)>,
    line: u32,
}

#[derive(Default)]
struct Reader<'a> {
    program: Program,
    warnings: Warnings,
    line: u32,
    section: Option<Section>,
    rows: Vec<Draft<'a>>,
    row_named: NameTable<'a>,
    column_named: NameTable<'a>,
    /// The column that COLUMNS is at, and whether any has come up a second time.
    column: Option<(&'a str, u32)>,
    is_scattered: bool,
    is_between_markers: bool,
    /// For each column, which of its bounds the file gives.
    is_given: Vec<[bool; 2]>,
    /// The first name of a vector in this section, and the latest other one.
    vectors: [Option<&'a str>; 2],
    sense: Option<Sense>,
    /// The line of a comment that asks for a maximum.
    commented_sense: Option<u32>,
    objective_name: Option<(&'a str, u32)>,
    /// Whether OBJSENSE or OBJNAME still lacks its word.
    awaits_word: bool,
}

fn finite(text: &str) -> Parsed<Number> {
    let number = Number::parse(text)?;
    require!(number.is_finite(), "a coefficient must be finite and below 1e20, but one is {}", quoted(text));
    Ok(number)
}

fn is_word(text: &str, word: &str) -> bool {
    text.trim_matches(['\'', '"']).eq_ignore_ascii_case(word)
}

impl<'a> Reader<'a> {
    fn lines(&mut self, text: &'a str, layout: Layout, pace: &mut Pace) -> Parsed<()> {
        let mut fields = Vec::new();
        for (number, line) in (1..).zip(text.lines()) {
            pace.step()?;
            fields.clear();
            fields.extend(line.split_whitespace().take(MAX_FIELDS));
            let Some(&first) = fields.first() else { continue };
            self.line = number;
            let is_indented = !line.starts_with(first);
            if first.starts_with('*') && (!is_indented || !self.is_name_here(first, fields.get(1))) {
                if first.eq_ignore_ascii_case("*SENSE:Maximize") {
                    self.commented_sense = Some(number);
                }
            } else if let Some(section) = self.header(&fields, is_indented) {
                self.open(section, first, line.trim_start()[first.len()..].trim())?;
            } else if self.awaits_word {
                self.word(line.trim())?;
            } else if self.section != Some(Section::End) {
                require!(is_indented || fields.len() > 1, "there is no section {} in MPS", quoted(first));
                if layout == Layout::Fixed && !line.contains("'MARKER'") {
                    fields.clear();
                    split_fixed(line, &mut fields)?;
                }
                if let Some(comment) = (2..fields.len()).find(|&index| self.starts_comment(fields[index])) {
                    fields.truncate(comment);
                }
                self.data(&fields, layout)?;
            }
        }
        require!(self.section == Some(Section::End), "the file ends without ENDATA, so it may be cut short");
        Ok(())
    }

    /// Whether a first field that starts with a star is a name, not an indented comment.
    fn is_name_here(&self, first: &str, second: Option<&&str>) -> bool {
        self.column_named.contains(first)
            || (first.len() > 1 && second.is_some_and(|second| self.row_named.contains(second)))
    }

    fn starts_comment(&self, field: &str) -> bool {
        field.starts_with('$') && !self.row_named.contains(field) && !self.column_named.contains(field)
    }

    /// Data may start in the first column too, and a vector is often called RHS.
    fn header(&self, fields: &[&str], is_indented: bool) -> Option<Section> {
        let is_in_head = self.rows.is_empty() && self.section != Some(Section::Rows);
        if is_indented && !is_in_head && fields.len() > 1 {
            return None;
        }
        let section = Section::named(fields[0])?;
        let is_header = match section {
            _ if self.section == Some(Section::End) => matches!(section, Section::Unsupported(_)),
            _ if self.awaits_word && is_indented => self.section == Some(Section::Sense),
            Section::Name => is_in_head,
            Section::Unsupported(_) => fields.len() != 3 || !self.row_named.contains(fields[1]),
            _ => fields.len() <= 2 || is_in_head,
        };
        is_header.then_some(section)
    }

    fn open(&mut self, section: Section, keyword: &str, rest: &'a str) -> Parsed<()> {
        require!(!self.awaits_word, "the section before {keyword} is empty");
        self.vectors = [None; 2];
        self.section = Some(section);
        match section {
            Section::Unsupported(what) => {
                return invalid(format!("the section {keyword} holds {what}, which are not supported"));
            }
            Section::Name => self.program.name = rest.into(),
            Section::Sense | Section::ObjectiveName if rest.is_empty() => self.awaits_word = true,
            Section::Sense | Section::ObjectiveName => self.word(rest)?,
            _ => {}
        }
        Ok(())
    }

    fn word(&mut self, word: &'a str) -> Parsed<()> {
        self.awaits_word = false;
        if self.section == Some(Section::ObjectiveName) {
            self.objective_name = Some((word, self.line));
            return Ok(());
        }
        self.sense = Some(match word.to_ascii_uppercase().as_str() {
            "MIN" | "MINIMIZE" | "MINIMISE" | "MINIMUM" => Sense::Minimize,
            "MAX" | "MAXIMIZE" | "MAXIMISE" | "MAXIMUM" => Sense::Maximize,
            _ => return invalid(format!("OBJSENSE is MIN or MAX, not {}", quoted(word))),
        });
        Ok(())
    }

    fn data(&mut self, fields: &[&'a str], layout: Layout) -> Parsed<()> {
        match self.section {
            _ if fields.is_empty() => invalid("this line has no field"),
            Some(Section::Rows) => self.declare_row(fields),
            Some(Section::Columns) => self.entries(fields, layout),
            Some(Section::RightSides | Section::Ranges) => self.sides(fields),
            Some(Section::Bounds) => self.bound(fields),
            Some(Section::Sets) => self.set_line(fields),
            Some(Section::Indicators) => self.indicator(fields),
            _ => invalid(format!("expected a section such as NAME or ROWS, but found {}", quoted(fields[0]))),
        }
    }

    fn row(&self, name: &str) -> Parsed<usize> {
        match self.row_named.get(name) {
            Some(row) => Ok(row as usize),
            None => invalid(format!("there is no row {} in ROWS", quoted(name))),
        }
    }

    fn column(&self, name: &str) -> Parsed<u32> {
        match self.column_named.get(name) {
            Some(column) => Ok(column),
            None => invalid(format!("there is no column {} in COLUMNS", quoted(name))),
        }
    }

    fn declare_row(&mut self, fields: &[&'a str]) -> Parsed<()> {
        let &[kind, name] = fields else {
            let is_ranked = fields.len() == 6 && fields[0] == "N";
            require!(!is_ranked, "objectives with priorities and weights are not supported");
            return invalid("a line of ROWS holds a type and a name");
        };
        let relation = match kind {
            "N" | "n" => None,
            "L" | "l" => Some(Relation::AtMost),
            "G" | "g" => Some(Relation::AtLeast),
            "E" | "e" => Some(Relation::Equal),
            _ => return invalid(format!("a row's type is N, L, G or E, not {}", quoted(kind))),
        };
        require!(
            self.row_named.enter(name) as usize == self.rows.len(),
            "there are two rows {}",
            quoted(name)
        );
        self.rows.push(Draft { name, relation, line: self.line, ..Draft::default() });
        Ok(())
    }

    fn entries(&mut self, fields: &[&'a str], layout: Layout) -> Parsed<()> {
        if let [.., marker, kind] = fields
            && is_word(marker, "MARKER")
            && Number::parse(kind).is_err()
        {
            self.is_between_markers = is_word(kind, "INTORG");
            require!(
                self.is_between_markers || is_word(kind, "INTEND"),
                "the marker {} is not supported",
                quoted(kind)
            );
            return Ok(());
        }
        let (column, pairs) = match (fields.len(), self.column) {
            (3 | 5, Some((name, column))) if name == fields[0] => (column, &fields[1..]),
            (3 | 5, _) => (self.enter_column(fields[0]), &fields[1..]),
            // In fixed columns, a blank name repeats the one above.
            (2 | 4, Some((_, column))) if layout == Layout::Fixed && self.row_named.contains(fields[0]) => {
                (column, fields)
            }
            _ => return invalid("a line of COLUMNS holds a column, then once or twice a row and a number"),
        };
        for pair in pairs.chunks(2) {
            let (row, factor) = (self.row(pair[0])?, finite(pair[1])?);
            if self.rows[row].terms.last().is_some_and(|last| last.0 == column) {
                return self.refuse_repeat(row, column);
            }
            self.rows[row].terms.push((column, factor));
        }
        Ok(())
    }

    fn refuse_repeat(&self, row: usize, column: u32) -> Parsed<()> {
        let (row, column) =
            (quoted(self.rows[row].name), quoted(&self.program.columns[column as usize].name));
        invalid(format!("the column {column} has two coefficients in the row {row}"))
    }

    fn enter_column(&mut self, name: &'a str) -> u32 {
        let columns = &mut self.program.columns;
        let index = self.column_named.enter(name);
        if index as usize == columns.len() {
            columns.push(Column::new(name, self.line));
            self.is_given.push([false; 2]);
        } else {
            self.is_scattered = true;
        }
        columns[index as usize].is_integer |= self.is_between_markers;
        columns[index as usize].line = self.line;
        self.column = Some((name, index));
        index
    }

    /// A section may hold several vectors, of which the first counts.
    fn is_chosen(&mut self, vector: Option<&'a str>) -> bool {
        let Some(vector) = vector else { return true };
        let first = *self.vectors[0].get_or_insert(vector);
        if vector != first && self.vectors[1].replace(vector) != Some(vector) {
            let (vector, first) = (quoted(vector), quoted(first));
            self.warnings
                .add(self.line, format!("the vector {vector} is ignored, since {first} comes first"));
        }
        vector == first
    }

    fn sides(&mut self, fields: &[&'a str]) -> Parsed<()> {
        require!(
            (2..=5).contains(&fields.len()),
            "expected a vector's name, then once or twice a row and a number"
        );
        let (vector, pairs) = fields.split_at(fields.len() % 2);
        let is_chosen = self.is_chosen(vector.first().copied());
        for pair in pairs.chunks(2) {
            let (index, value) = (self.row(pair[0])?, Number::parse(pair[1])?);
            let row = &mut self.rows[index];
            let (slot, what) = match self.section {
                Some(Section::Ranges) => (&mut row.range, "ranges"),
                _ => (&mut row.side, "right-hand sides"),
            };
            if is_chosen {
                require!(
                    slot.replace(value).is_none_or(|old| old == value),
                    "the row {} has two {what}",
                    quoted(pair[0])
                );
            }
        }
        Ok(())
    }

    fn bound(&mut self, fields: &[&'a str]) -> Parsed<()> {
        let kind = fields[0].to_ascii_uppercase();
        let needs_value = match kind.as_str() {
            "UP" | "LO" | "FX" | "LI" | "UI" => true,
            "FR" | "MI" | "PL" | "BV" | "SC" | "SI" => false,
            _ => return invalid(format!("there is no type of bound {}", quoted(fields[0]))),
        };
        let is_column = |name| self.column_named.contains(name);
        let (vector, name, value) = match fields[1..] {
            [vector, name, value] => (Some(vector), name, Some(value)),
            [name, value] if is_column(name) && (needs_value || !is_column(value)) => {
                (None, name, Some(value))
            }
            [vector, name] if !needs_value || is_column(name) => (Some(vector), name, None),
            [name, value] => (None, name, Some(value)),
            [name] => (None, name, None),
            _ => return invalid("a line of BOUNDS holds a type, a vector's name, a column and a number"),
        };
        let index = self.column(name)? as usize;
        require!(value.is_some() || !needs_value, "the bound {kind} of {} has no number", quoted(name));
        let value = value.map_or(Ok(Number::INFINITY), Number::parse)?;
        if !self.is_chosen(vector) {
            return Ok(());
        }
        let limits = match kind.as_str() {
            "LO" | "LI" => [Some(value), None],
            "FX" => [Some(value); 2],
            "FR" => [Some(Number::NEG_INFINITY), Some(Number::INFINITY)],
            "MI" => [Some(Number::NEG_INFINITY), None],
            "PL" => [None, Some(Number::INFINITY)],
            "BV" => [Some(Number::ZERO), Some(Number::ONE)],
            _ => [None, Some(value)],
        };
        let column = &mut self.program.columns[index];
        column.is_integer |= matches!(kind.as_str(), "LI" | "UI" | "BV" | "SI");
        column.is_semicontinuous |= matches!(kind.as_str(), "SC" | "SI");
        column.line = self.line;
        for (side, limit) in limits.into_iter().enumerate() {
            let Some(limit) = limit else { continue };
            let old = std::mem::replace(&mut column.limits[side], limit);
            if std::mem::replace(&mut self.is_given[index][side], true) && old != limit && old.is_finite() {
                let message = format!(
                    "the bound {limit} of {} replaces {old}; some solvers keep the first",
                    quoted(name)
                );
                self.warnings.add(self.line, message);
            }
        }
        Ok(())
    }

    fn set_line(&mut self, fields: &[&'a str]) -> Parsed<()> {
        let is_column = |name| self.column_named.contains(name);
        let is_current_set = |name: &str| self.program.sets.last().is_some_and(|set| set.name == name);
        let member = match *fields {
            [.., last]
                if let Some((name, weight)) = last.rsplit_once(':').filter(|pair| is_column(pair.0)) =>
            {
                Some((name, weight))
            }
            [name, weight] if is_column(name) && Number::parse(weight).is_ok() => Some((name, weight)),
            [set, name, weight] if is_current_set(set) && is_column(name) => Some((name, weight)),
            _ => None,
        };
        if let Some((name, weight)) = member {
            let member = (self.column(name)?, finite(weight)?);
            let Some(set) = self.program.sets.last_mut() else {
                return invalid("a set starts with S1 or S2");
            };
            set.members.push(member);
            return Ok(());
        }
        let width = match fields[0] {
            "S1" | "s1" => 1,
            "S2" | "s2" => 2,
            other => {
                return invalid(format!(
                    "expected S1, S2, or a column and its weight, but found {}",
                    quoted(other)
                ));
            }
        };
        let name = match fields[1..] {
            ["SOS", name, ..] | [name, ..] => name,
            [] => "",
        };
        self.program.sets.push(OrderedSet { name: name.into(), width, members: Vec::new(), line: self.line });
        Ok(())
    }

    fn indicator(&mut self, fields: &[&'a str]) -> Parsed<()> {
        let &["IF" | "if", row, column, value] = fields else {
            return invalid("a line of INDICATORS holds IF, a row, a column, and 0 or 1");
        };
        let (index, column, value) = (self.row(row)?, self.column(column)?, Number::parse(value)?);
        require!(
            value == Number::ZERO || value == Number::ONE,
            "an indicator's value is 0 or 1, not {value}"
        );
        let draft = &mut self.rows[index];
        require!(
            draft.relation.is_some(),
            "the row {} has the type N, so it takes no indicator",
            quoted(row)
        );
        require!(
            draft.indicator.replace((column, value == Number::ONE)).is_none(),
            "the row {} has two indicators",
            quoted(row)
        );
        draft.line = self.line;
        Ok(())
    }

    fn finish(&mut self) -> Parsed<()> {
        if self.is_scattered {
            self.check_repeats()?;
        }
        self.apply_default_bounds();
        self.program.sense = self.sense.unwrap_or(Sense::Minimize);
        if let (Some(line), None) = (self.commented_sense, self.sense) {
            self.warnings
                .add(line, "a comment cannot set the sense, so this is minimised; add OBJSENSE MAX".into());
        }
        let mut objective = self.rows.iter().position(|row| row.relation.is_none());
        if let Some((name, line)) = self.objective_name {
            self.line = line;
            let row = self.row(name)?;
            require!(
                self.rows[row].relation.is_none(),
                "the objective {} does not have the type N",
                quoted(name)
            );
            objective = Some(row);
        }
        for (index, draft) in std::mem::take(&mut self.rows).into_iter().enumerate() {
            self.line = draft.line;
            let Draft { name, terms, indicator, line, .. } = draft;
            let side = draft.side.unwrap_or(Number::ZERO);
            let Some(relation) = draft.relation else {
                if objective == Some(index) {
                    require!(
                        side.is_finite(),
                        "the right-hand side of the objective {} is infinite",
                        quoted(name)
                    );
                    let program = &mut self.program;
                    (program.objective_name, program.objective, program.constant) =
                        (name.into(), terms, -side);
                }
                continue;
            };
            let limits = match (relation, draft.range) {
                (_, None) => relation.limits(side),
                (Relation::AtMost, Some(range)) => [side - range.abs(), side],
                (Relation::Equal, Some(range)) if range < Number::ZERO => [side + range, side],
                (_, Some(range)) => [side, side + range.abs()],
            };
            self.program.rows.push(Row { name: name.into(), terms, limits, indicator, line });
        }
        Ok(())
    }

    fn check_repeats(&mut self) -> Parsed<()> {
        let mut latest_row = vec![usize::MAX; self.program.columns.len()];
        for (row, draft) in self.rows.iter().enumerate() {
            for &(column, _) in &draft.terms {
                if std::mem::replace(&mut latest_row[column as usize], row) == row {
                    self.line = self.program.columns[column as usize].line;
                    return self.refuse_repeat(row, column);
                }
            }
        }
        Ok(())
    }

    fn apply_default_bounds(&mut self) {
        for (column, &is_given) in self.program.columns.iter_mut().zip(&self.is_given) {
            if column.is_integer && is_given == [false; 2] {
                column.limits[1] = Number::ONE;
            } else if !is_given[0] && column.limits[1] < Number::ZERO {
                column.limits[0] = Number::NEG_INFINITY;
                let message = format!(
                    "{} has a negative upper bound and no lower one, which is taken to be minus infinity; some \
                     solvers keep 0",
                    quoted(&column.name)
                );
                self.warnings.add(column.line, message);
            }
        }
    }
}
