//! The tokens of text FlatZinc.

use super::{Fault, Read, excerpt, invalid};

#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Token<'a> {
    Word(&'a str),
    Int(i64),
    Float(f64),
    Text,
    /// One of `:;,=()[]{}`.
    Mark(u8),
    DoubleColon,
    DotDot,
    End,
}

pub struct Lexer<'a> {
    source: &'a str,
    next: usize,
    pub token: Token<'a>,
    /// Where the token begins.
    pub start: usize,
}

const IS_WORD: [bool; 256] = {
    let mut table = [false; 256];
    let mut byte = 0u8;
    while byte < 128 {
        table[byte as usize] = byte.is_ascii_alphanumeric() || byte == b'_';
        byte += 1;
    }
    table
};

impl<'a> Lexer<'a> {
    /// It has no token until the first `advance`.
    pub fn new(source: &'a str) -> Self {
        Self { source, next: 0, token: Token::End, start: 0 }
    }

    #[inline]
    fn peek(&self, ahead: usize) -> u8 {
        self.source.as_bytes().get(self.next + ahead).copied().unwrap_or(0)
    }

    #[inline]
    fn skip_while(&mut self, belongs: impl Fn(u8) -> bool) {
        let rest = &self.source.as_bytes()[self.next..];
        self.next += rest.iter().position(|&byte| !belongs(byte)).unwrap_or(rest.len());
    }

    pub fn advance(&mut self) -> Read<()> {
        self.token = loop {
            self.skip_while(|byte| byte.is_ascii_whitespace());
            self.start = self.next;
            match (self.peek(0), self.peek(1)) {
                _ if self.next == self.source.len() => break Token::End,
                (b'a'..=b'z' | b'A'..=b'Z' | b'_', _) => {
                    self.skip_while(|byte| IS_WORD[byte as usize]);
                    break Token::Word(&self.source[self.start..self.next]);
                }
                (b':', b':') | (b'.', b'.') => {
                    let token = if self.peek(0) == b':' { Token::DoubleColon } else { Token::DotDot };
                    self.next += 2;
                    break token;
                }
                (mark @ (b':' | b';' | b',' | b'=' | b'(' | b')' | b'[' | b']' | b'{' | b'}'), _) => {
                    self.next += 1;
                    break Token::Mark(mark);
                }
                (b'0'..=b'9', _) | (b'-' | b'+', b'0'..=b'9') => break self.number()?,
                (b'-', b'i') if self.source[self.next..].starts_with("-infinity") => {
                    self.next += "-infinity".len();
                    break Token::Float(f64::NEG_INFINITY);
                }
                (b'"', _) => break self.text()?,
                (b'%', _) => self.skip_while(|byte| byte != b'\n'),
                _ => match self.source[self.next..].chars().next() {
                    Some(blank) if blank.is_whitespace() => self.next += blank.len_utf8(),
                    other => return invalid(format!("unexpected character {:?}", other.unwrap_or('?'))),
                },
            }
        };
        Ok(())
    }

    fn number(&mut self) -> Read<Token<'a>> {
        let is_negative = self.peek(0) == b'-';
        self.next += usize::from(!self.peek(0).is_ascii_digit());
        let radix = match (self.peek(0), self.peek(1)) {
            (b'0', b'x') => 16,
            (b'0', b'o') => 8,
            _ => 10,
        };
        self.next += if radix == 10 { 0 } else { 2 };
        let first_digit = self.next;
        self.skip_while(|byte| char::from(byte).is_digit(radix));
        let digits = &self.source[first_digit..self.next];
        if radix == 10 && self.peek(0) == b'.' && self.peek(1).is_ascii_digit() {
            self.next += 1;
            self.skip_while(|byte| byte.is_ascii_digit());
        }
        if radix == 10 && matches!(self.peek(0), b'e' | b'E') {
            self.next += 1 + usize::from(matches!(self.peek(1), b'+' | b'-'));
            self.skip_while(|byte| byte.is_ascii_digit());
        }
        let is_float = self.next > first_digit + digits.len();
        let is_malformed = digits.is_empty() || IS_WORD[self.peek(0) as usize];
        self.skip_while(|byte| IS_WORD[byte as usize]);
        let text = &self.source[self.start..self.next];
        let malformed = || invalid(format!("{} is not a number", excerpt(text)));
        if is_malformed {
            return malformed();
        }
        if is_float {
            return text.parse().map(Token::Float).or_else(|_| malformed());
        }
        let magnitude = u64::from_str_radix(digits, radix).ok().map(i128::from);
        let value = magnitude.and_then(|value| i64::try_from(if is_negative { -value } else { value }).ok());
        value
            .map(Token::Int)
            .ok_or_else(|| Fault::Limit(format!("{} does not fit in 64 bits", excerpt(text))))
    }

    fn text(&mut self) -> Read<Token<'a>> {
        self.next += 1;
        loop {
            self.skip_while(|byte| !matches!(byte, b'"' | b'\\' | b'\n'));
            match (self.peek(0), self.peek(1)) {
                (b'\\', escaped) => self.next += 1 + usize::from(matches!(escaped, b'"' | b'\\')),
                (b'"', _) => break,
                _ => return invalid("a string does not end on its line"),
            }
        }
        self.next += 1;
        Ok(Token::Text)
    }

    #[cold]
    pub fn unexpected<T>(&self, expected: &str) -> Read<T> {
        match self.token {
            Token::End => invalid(format!("the file ends where {expected} should follow")),
            _ => invalid(format!(
                "expected {expected}, but found '{}'",
                excerpt(&self.source[self.start..self.next])
            )),
        }
    }

    /// Passes the token if it is this one, and says so.
    #[inline]
    pub fn accept(&mut self, token: Token<'_>) -> Read<bool> {
        let is_next = self.token == token;
        if is_next {
            self.advance()?;
        }
        Ok(is_next)
    }

    #[inline]
    pub fn expect(&mut self, mark: u8) -> Read<()> {
        if self.accept(Token::Mark(mark))? { Ok(()) } else { self.unexpected(&format!("'{}'", mark as char)) }
    }

    pub fn keyword(&mut self, word: &str) -> Read<()> {
        if self.accept(Token::Word(word))? { Ok(()) } else { self.unexpected(&format!("'{word}'")) }
    }

    #[inline]
    pub fn word(&mut self) -> Read<&'a str> {
        let Token::Word(word) = self.token else { return self.unexpected("a name") };
        self.advance().map(|()| word)
    }
}
