//! The tokens of an LP file.

use crate::linear::Relation;

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Kind {
    Name,
    Number,
    Plus,
    Minus,
    Times,
    Colon,
    Arrow,
    Relation(Relation),
    /// Any other character, `<->`, or a comment that never ends.
    Other,
    End,
}

#[derive(Clone, Copy, Debug)]
pub struct Token<'a> {
    pub kind: Kind,
    pub text: &'a str,
    pub line: u32,
    pub starts_line: bool,
    pub is_indented: bool,
}

impl Token<'_> {
    pub fn is_word(&self, word: &str) -> bool {
        self.kind == Kind::Name && self.text.eq_ignore_ascii_case(word)
    }

    pub fn is_infinity(&self) -> bool {
        self.is_word("inf") || self.is_word("infinity")
    }
}

/// Signs that a word processor puts in are left out, so that they are refused and not read as part of a name.
pub fn is_in_names(each: char) -> bool {
    if each.is_ascii() {
        each.is_ascii_alphanumeric() || "_.,()!\"#$%&/;?@`'{}|~".contains(each)
    } else {
        !each.is_whitespace() && !"\u{2212}\u{2013}\u{2014}≤≥≠×·²".contains(each)
    }
}

#[derive(Clone)]
pub struct Lexer<'a> {
    rest: &'a str,
    line: u32,
    /// That of the latest token.
    last_line: u32,
}

impl<'a> Lexer<'a> {
    pub fn new(text: &'a str) -> Self {
        Self { rest: text, line: 1, last_line: 0 }
    }

    pub fn token(&mut self) -> Token<'a> {
        let is_indented = self.skip_blanks();
        let (kind, length) = match self.rest.as_bytes() {
            [] => (Kind::End, 0),
            [b'0'..=b'9', ..] | [b'.', b'0'..=b'9', ..] => {
                (Kind::Number, number_length(self.rest.as_bytes()))
            }
            [b'<', b'-', b'>', ..] => (Kind::Other, 3),
            [b'/', b'*' | b'/', ..] => (Kind::Other, 2),
            [b'-', b'>', ..] => (Kind::Arrow, 2),
            [b'<', b'=', ..] | [b'=', b'<', ..] => (Kind::Relation(Relation::AtMost), 2),
            [b'>', b'=', ..] | [b'=', b'>', ..] => (Kind::Relation(Relation::AtLeast), 2),
            [b'=', b'=', ..] => (Kind::Relation(Relation::Equal), 2),
            [b'<', ..] => (Kind::Relation(Relation::AtMost), 1),
            [b'>', ..] => (Kind::Relation(Relation::AtLeast), 1),
            [b'=', ..] => (Kind::Relation(Relation::Equal), 1),
            [b'+', ..] => (Kind::Plus, 1),
            [b'-', ..] => (Kind::Minus, 1),
            [b'*', ..] => (Kind::Times, 1),
            [b':', ..] => (Kind::Colon, 1),
            [b'.' | b',' | b';' | b'/' | b'[' | b'(' | b')', ..] => (Kind::Other, 1),
            _ => match name_length(self.rest) {
                0 => (Kind::Other, self.rest.ceil_char_boundary(1)),
                length => (Kind::Name, length),
            },
        };
        let (text, rest) = self.rest.split_at(length);
        let starts_line = kind == Kind::End || self.line != self.last_line;
        let line = if kind == Kind::End { self.last_line.max(1) } else { self.line };
        (self.rest, self.last_line) = (rest, line);
        Token { kind, text, line, starts_line, is_indented }
    }

    /// Says whether a space stands right before the next token.
    fn skip_blanks(&mut self) -> bool {
        let mut is_after_space = false;
        while let Some(first) = self.rest.chars().next() {
            let length = match first {
                '\\' => self.rest.find('\n').unwrap_or(self.rest.len()),
                '/' if let Some(end) =
                    self.rest.strip_prefix("/*").and_then(|comment| comment.find("*/")) =>
                {
                    self.line += self.rest[..end + 2].matches('\n').count() as u32;
                    end + 4
                }
                _ if first.is_whitespace() => first.len_utf8(),
                _ => break,
            };
            self.line += u32::from(first == '\n');
            is_after_space = first != '\n';
            self.rest = &self.rest[length..];
        }
        is_after_space
    }
}

fn number_length(bytes: &[u8]) -> usize {
    let digits_from =
        |start: usize| start + bytes[start..].iter().take_while(|each| each.is_ascii_digit()).count();
    // A second point is taken along, so that the number is refused whole.
    let end = bytes.iter().take_while(|&&each| each.is_ascii_digit() || each == b'.').count();
    match bytes[end..] {
        [b'e' | b'E', b'0'..=b'9', ..] => digits_from(end + 1),
        [b'e' | b'E', b'+' | b'-', b'0'..=b'9', ..] => digits_from(end + 2),
        _ => end,
    }
}

/// Gurobi writes subscripts in brackets, which may hold any sign. A semicolon cannot end a name.
fn name_length(text: &str) -> usize {
    let (mut depth, mut length) = (0usize, 0);
    for (offset, each) in text.char_indices() {
        match each {
            '[' => depth += 1,
            ']' if depth > 0 => depth -= 1,
            '/' if text[offset..].starts_with("/*") => break,
            _ if is_in_names(each) || (depth > 0 && !each.is_whitespace()) => {}
            _ => break,
        }
        if depth == 0 && each != ';' {
            length = offset + each.len_utf8();
        }
    }
    length
}
