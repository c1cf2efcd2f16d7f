//! Reads an LP file. Beyond CPLEX's grammar, constants and variables may stand on either side of a row.

use secateur_base::Stop;
use secateur_model::require;

use super::lexer::{Kind, Lexer, Token};
use super::sections::Section;
use crate::linear::{
    Column, Document, NameTable, Number, OrderedSet, Pace, Program, Relation, Row, Terms, Warnings, quoted,
};
use crate::{Parsed, ReadError, invalid};

const LP_SOLVE: &str =
    "this is lp_solve's dialect of LP, which is not supported; convert it with lp_solve -wfmps";

/// A stop ends it with an error.
pub fn read(text: &str, stop: &Stop) -> Result<Document, ReadError> {
    let mut lexer = Lexer::new(text);
    let (token, next) = (lexer.token(), lexer.token());
    let mut reader = Reader {
        lexer,
        token,
        next,
        last_line: token.line,
        pace: Pace::new(stop),
        program: Program::default(),
        column_named: NameTable::default(),
        marks: Vec::new(),
        has_left_objective: false,
        has_colons: false,
    };
    if let Err(cause) = reader.file(text) {
        return Err(ReadError { line: reader.last_line, cause });
    }
    let warnings = reader.finish();
    Document::new(reader.program, warnings, stop)
}

struct Side {
    terms: Terms,
    constant: Number,
    is_empty: bool,
}

/// What the file has said of a column.
#[derive(Clone, Copy, Default)]
struct Marks {
    has_lower_bound: bool,
    is_binary: bool,
}

struct Reader<'a> {
    lexer: Lexer<'a>,
    token: Token<'a>,
    next: Token<'a>,
    /// The line that an error is about: that of the token last taken, or last refused.
    last_line: u32,
    pace: Pace<'a>,
    program: Program,
    column_named: NameTable<'a>,
    marks: Vec<Marks>,
    has_left_objective: bool,
    /// Whether this file puts a colon after its keywords.
    has_colons: bool,
}

impl<'a> Reader<'a> {
    fn take(&mut self) -> Parsed<Token<'a>> {
        self.pace.step()?;
        self.last_line = self.token.line;
        Ok(std::mem::replace(&mut self.token, std::mem::replace(&mut self.next, self.lexer.token())))
    }

    fn takes(&mut self, kind: Kind) -> Parsed<bool> {
        Ok(self.token.kind == kind && self.take().map(|_| true)?)
    }

    fn expected<T>(&mut self, what: &str) -> Parsed<T> {
        let Token { kind, text, line, starts_line, .. } = self.token;
        // A line that is left unfinished is at fault, not the next one.
        if kind == Kind::Other || !starts_line {
            self.last_line = line;
        }
        invalid(match text {
            "" => format!("expected {what}, but the file ends"),
            ";" | "//" => LP_SOLVE.into(),
            "/*" => "this comment never ends".into(),
            "[" | "^" | "*" => "quadratic terms are not supported".into(),
            "<->" => "indicators with `<->` are not supported; write two with `->`".into(),
            _ => format!("expected {what}, but found {}", quoted(text)),
        })
    }

    /// The section that starts here, and whether its keyword has two words. Keywords are not reserved, so one that
    /// names a variable or a row has to stand apart.
    fn section(&self) -> Option<(Section, bool)> {
        let (token, next) = (&self.token, &self.next);
        if token.kind != Kind::Name || !token.starts_line {
            return None;
        }
        let second = if next.starts_line { "" } else { next.text };
        let (section, has_two_words) = Section::named(token.text, second)?;
        let is_keyword = match section {
            _ if has_two_words => true,
            Section::Objective(_) => false,
            Section::Constraints if self.has_left_objective => false,
            Section::Constraints if next.kind == Kind::Colon => true,
            Section::End if next.kind == Kind::End => true,
            _ if next.kind == Kind::Colon => self.has_colons && self.lexer.clone().token().starts_line,
            _ if self.column_named.contains(token.text) => next.starts_line && !token.is_indented,
            Section::Semicontinuous if next.kind == Kind::Minus && !next.is_indented => true,
            Section::Constraints => true,
            Section::Bounds if next.kind == Kind::Minus => true,
            _ => {
                next.starts_line || (matches!(next.kind, Kind::Name | Kind::Number) && !next.is_word("free"))
            }
        };
        is_keyword.then_some((section, has_two_words))
    }

    fn is_at_section_end(&self) -> bool {
        self.token.kind == Kind::End || self.section().is_some()
    }

    fn is_at_label(&self) -> bool {
        matches!(self.token.kind, Kind::Name | Kind::Number) && self.next.kind == Kind::Colon
    }

    fn is_at_variable(&self) -> bool {
        self.token.kind == Kind::Name && !self.is_at_label() && self.section().is_none()
    }

    fn label(&mut self) -> Parsed<&'a str> {
        if !self.is_at_label() || self.section().is_some() {
            return Ok("");
        }
        let name = self.take()?.text;
        self.take()?;
        Ok(name)
    }

    fn file(&mut self, text: &str) -> Parsed<()> {
        let Some((Section::Objective(sense), _)) = Section::named(self.token.text, "") else {
            require!(!text.lines().any(|line| line.trim_end().ends_with(';')), "{LP_SOLVE}");
            return self.expected("Minimize or Maximize");
        };
        self.take()?;
        self.takes(Kind::Colon)?;
        let is_ranked = self.token.is_word("multi") && self.lexer.clone().token().is_word("objectives");
        require!(!is_ranked, "multi-objectives are not supported");
        self.program.objective_name = self.label()?.into();
        let objective = self.side(true)?;
        require!(objective.constant.is_finite(), "the objective's constant is infinite");
        (self.program.sense, self.program.objective, self.program.constant) =
            (sense, objective.terms, objective.constant);
        // No variable can follow here, so a keyword needs no line of its own.
        self.token.starts_line = true;
        loop {
            require!(self.token.kind != Kind::End, "the file ends without End, so it may be cut short");
            let Some((section, has_two_words)) = self.section() else {
                self.last_line = self.token.line;
                return self.expected("+, -, or a section such as Subject To");
            };
            self.has_left_objective = true;
            self.take_keyword(section, has_two_words)?;
            let statement = match section {
                Section::Objective(_) | Section::Constraints | Section::MoreConstraints => Self::row,
                Section::Bounds => Self::bound,
                Section::Generals => |reader: &mut Self| reader.declare(Section::Generals),
                Section::Binaries => |reader: &mut Self| reader.declare(Section::Binaries),
                Section::Semicontinuous => |reader: &mut Self| reader.declare(Section::Semicontinuous),
                Section::Sets => Self::ordered_set,
                Section::Unsupported(what) => return invalid(format!("{what} are not supported")),
                Section::End => {
                    self.last_line = self.token.line;
                    return if self.token.kind == Kind::End {
                        Ok(())
                    } else {
                        self.expected("nothing after End")
                    };
                }
            };
            while !self.is_at_section_end() {
                self.last_line = self.token.line;
                statement(self)?;
            }
        }
    }

    fn take_keyword(&mut self, section: Section, has_two_words: bool) -> Parsed<()> {
        self.take()?;
        if has_two_words {
            self.take()?;
        }
        if section == Section::Semicontinuous && self.takes(Kind::Minus)? {
            if !self.token.is_word("continuous") {
                return self.expected("semi-continuous");
            }
            self.take()?;
        }
        self.has_colons |= self.takes(Kind::Colon)?;
        Ok(())
    }

    fn variable(&mut self) -> Parsed<u32> {
        if self.token.kind != Kind::Name {
            return self.expected("a variable");
        }
        let Token { text, line, .. } = self.take()?;
        let index = self.column_named.enter(text);
        if index as usize == self.marks.len() {
            self.program.columns.push(Column::new(text, line));
            self.marks.push(Marks::default());
        }
        Ok(index)
    }

    /// Whether the signs here make a minus; None if there are none.
    fn signs(&mut self) -> Parsed<Option<bool>> {
        let mut is_negative = None;
        while matches!(self.token.kind, Kind::Plus | Kind::Minus) {
            is_negative = Some(is_negative.unwrap_or(false) != (self.take()?.kind == Kind::Minus));
        }
        Ok(is_negative)
    }

    fn is_at_number(&self) -> bool {
        self.token.kind == Kind::Number || self.token.is_infinity()
    }

    fn number(&mut self) -> Parsed<Number> {
        let is_negative = self.signs()? == Some(true);
        if !self.is_at_number() {
            return self.expected("a number");
        }
        let number = Number::parse(self.take()?.text)?;
        Ok(if is_negative { -number } else { number })
    }

    fn relation(&mut self) -> Parsed<Option<Relation>> {
        let Kind::Relation(relation) = self.token.kind else { return Ok(None) };
        self.take()?;
        Ok(Some(relation))
    }

    /// Nothing marks the end of a row, so its last side ends with its line, unless it `spans_lines`.
    fn side(&mut self, spans_lines: bool) -> Parsed<Side> {
        let mut side = Side { terms: Vec::new(), constant: Number::ZERO, is_empty: true };
        while side.is_empty || spans_lines || !self.token.starts_line {
            let sign = self.signs()?;
            let is_at_number = self.is_at_number() && !self.is_at_label();
            if sign.is_none() && !(side.is_empty && (is_at_number || self.is_at_variable())) {
                break;
            }
            side.is_empty = false;
            let magnitude = if is_at_number { self.number()? } else { Number::ONE };
            let factor = if sign == Some(true) { -magnitude } else { magnitude };
            let may_go_on = spans_lines || !self.token.starts_line;
            if !is_at_number || self.takes(Kind::Times)? || (may_go_on && self.is_at_variable()) {
                require!(factor.is_finite(), "a coefficient must be finite and below 1e20");
                if self.is_at_label() {
                    return self.expected("a variable");
                }
                side.terms.push((self.variable()?, factor));
            } else {
                require!(side.constant.is_finite(), "nothing can be added to infinity");
                side.constant = side.constant + factor;
            }
        }
        Ok(side)
    }

    fn last_side(&mut self, spans_lines: bool) -> Parsed<Side> {
        let side = self.side(spans_lines)?;
        if side.is_empty { self.expected("a number") } else { Ok(side) }
    }

    fn row(&mut self) -> Parsed<()> {
        let line = self.token.line;
        let name = self.label()?;
        let (mut terms, mut limits) = self.comparison(!name.is_empty())?;
        let mut indicator = None;
        if self.takes(Kind::Arrow)? {
            let (&[(column, Number::ONE)], [value @ Number::Int(0 | 1), _]) = (&terms[..], limits) else {
                return invalid("an indicator has the form `b = 1 ->` or `b = 0 ->`");
            };
            require!(limits[1] == value, "an indicator has the form `b = 1 ->` or `b = 0 ->`");
            indicator = Some((column, value == Number::ONE));
            (terms, limits) = self.comparison(!name.is_empty())?;
        }
        if !self.token.starts_line && !self.is_at_label() {
            return self.expected("+, - or the end of the line");
        }
        self.program.rows.push(Row { name: name.into(), terms, limits, indicator, line });
        Ok(())
    }

    fn comparison(&mut self, is_named: bool) -> Parsed<(Terms, [Number; 2])> {
        let left = self.side(true)?;
        let Some(relation) = self.relation()? else {
            return self.expected(if left.is_empty { "a term" } else { "+, -, <=, >= or =" });
        };
        if left.is_empty || !left.terms.is_empty() {
            let right = self.last_side(false)?;
            require!(left.constant.is_finite(), "nothing can be added to infinity");
            let terms = left
                .terms
                .into_iter()
                .chain(right.terms.into_iter().map(|(column, factor)| (column, -factor)));
            return Ok((terms.collect(), relation.limits(right.constant - left.constant)));
        }
        let is_plain = self.token.kind == Kind::Number && self.next.starts_line;
        let middle = self.last_side(is_named && !is_plain)?;
        require!(middle.constant.is_finite(), "nothing can be added to infinity");
        require!(
            middle.terms.is_empty() || !matches!(self.token.kind, Kind::Plus | Kind::Minus),
            "the next line could belong to this row or be another; give the rows names"
        );
        let mut limits = relation.mirrored().limits(left.constant - middle.constant);
        if let Some(second) = self.relation()? {
            require!(second == relation && second != Relation::Equal, "a range needs <= twice, or >= twice");
            let right = self.last_side(false)?;
            require!(right.terms.is_empty(), "the ends of a range must be numbers");
            limits[usize::from(second == Relation::AtMost)] = right.constant - middle.constant;
        }
        Ok((middle.terms, limits))
    }

    fn bound(&mut self) -> Parsed<()> {
        let mut first = None;
        if self.token.kind != Kind::Name || self.token.is_infinity() {
            let value = self.number()?;
            let Some(relation) = self.relation()? else { return self.expected("<=, >= or =") };
            first = Some((relation.mirrored(), value));
        }
        let column = self.variable()? as usize;
        let second = match self.relation()? {
            Some(relation) => Some((relation, self.number()?)),
            None if first.is_some() => None,
            None if self.token.is_word("free") => {
                self.take()?;
                first = Some((Relation::AtLeast, Number::NEG_INFINITY));
                Some((Relation::AtMost, Number::INFINITY))
            }
            None => return self.expected("<=, >=, = or free"),
        };
        if let (Some((first, _)), Some((second, _))) = (first, second) {
            require!(
                first == second.mirrored() && first != Relation::Equal,
                "two bounds need <= twice, or >= twice"
            );
        }
        for (relation, value) in first.into_iter().chain(second) {
            let Column { limits, line, .. } = &mut self.program.columns[column];
            *line = self.last_line;
            if relation != Relation::AtMost {
                (limits[0], self.marks[column].has_lower_bound) = (value, true);
            }
            if relation != Relation::AtLeast {
                limits[1] = value;
            }
        }
        Ok(())
    }

    fn declare(&mut self, section: Section) -> Parsed<()> {
        let name = self.token.text;
        let is_known = |name| self.column_named.contains(name);
        let is_list = !is_known(name) && name.split_once(',').is_some_and(|(first, _)| is_known(first));
        require!(!is_list, "names are separated by spaces, not by commas as in {}", quoted(name));
        let index = self.variable()? as usize;
        let column = &mut self.program.columns[index];
        column.is_semicontinuous |= section == Section::Semicontinuous;
        column.is_integer |= section != Section::Semicontinuous;
        self.marks[index].is_binary |= section == Section::Binaries;
        Ok(())
    }

    /// `name: S1:: x:1 y:2`.
    fn ordered_set(&mut self) -> Parsed<()> {
        let line = self.token.line;
        let has_name = self.lexer.clone().token().kind != Kind::Colon;
        let name = if has_name { self.label()? } else { "" };
        let Some(kind) = ["S1", "S2"].iter().position(|word| self.token.is_word(word)) else {
            return self.expected("S1:: or S2::");
        };
        self.take()?;
        if !(self.takes(Kind::Colon)? && self.takes(Kind::Colon)?) {
            return self.expected("two colons");
        }
        let mut members = Vec::new();
        while self.is_at_label()
            && matches!(self.lexer.clone().token().kind, Kind::Number | Kind::Plus | Kind::Minus)
        {
            let column = self.variable()?;
            self.take()?;
            let weight = self.number()?;
            require!(weight.is_finite(), "a weight must be finite and below 1e20");
            members.push((column, weight));
        }
        self.program.sets.push(OrderedSet { name: name.into(), width: kind + 1, members, line });
        Ok(())
    }

    fn finish(&mut self) -> Warnings {
        let mut warnings = Warnings::default();
        for (column, marks) in self.program.columns.iter_mut().zip(&self.marks) {
            if marks.is_binary {
                column.limits = [column.limits[0].max(Number::ZERO), column.limits[1].min(Number::ONE)];
            } else if !marks.has_lower_bound && column.limits[1] < Number::ZERO {
                let message = format!(
                    "{} has a negative upper bound, but its lower bound is still 0; write -inf <= before it",
                    quoted(&column.name)
                );
                warnings.add(column.line, message);
            }
        }
        warnings
    }
}
