use secateur_base::Stop;
use secateur_interval::Interval;
use secateur_model::ModelError;

use super::builder::STEPS_BETWEEN_POLLS;
use super::{ReadError, stopped};

#[derive(Clone, Copy, Debug, PartialEq)]
pub(super) enum Kind {
    Name,
    Number(Interval),
    Symbol,
    EndOfFile,
}

#[derive(Clone, Copy, Debug)]
pub(super) struct Token<'a> {
    pub kind: Kind,
    pub text: &'a str,
    pub line: u32,
}

const KEYWORDS: [&str; 9] =
    ["constants", "variables", "minimize", "constraints", "end", "for", "function", "return", "in"];

impl Token<'_> {
    /// Whether it is this symbol, or this keyword in lower case, capitalised or in upper case.
    pub fn is(&self, word: &str) -> bool {
        self.text == word
            || (self.text.eq_ignore_ascii_case(word)
                && word != "in"
                && (self.text[1..] == word[1..] || !self.text.bytes().any(|byte| byte.is_ascii_lowercase())))
    }

    /// Whether it is a name that is not a keyword.
    pub fn is_identifier(&self) -> bool {
        self.kind == Kind::Name && !KEYWORDS.iter().any(|keyword| self.is(keyword))
    }

    pub fn quoted(&self) -> String {
        match self.kind {
            Kind::EndOfFile => "the end of the file".into(),
            _ => format!("'{}'", self.text.chars().take(40).collect::<String>()),
        }
    }
}

fn run(text: &str, is_member: impl Fn(char) -> bool) -> usize {
    text.find(|character| !is_member(character)).unwrap_or(text.len())
}

fn number_length(text: &str) -> usize {
    let mantissa = run(text, |character| character.is_ascii_digit() || character == '.');
    let Some(exponent) = text[mantissa..].strip_prefix(['e', 'E']) else { return mantissa };
    let digits = exponent.strip_prefix(['+', '-']).unwrap_or(exponent);
    match run(digits, |character| character.is_ascii_digit()) {
        0 => mantissa,
        count => text.len() - digits.len() + count,
    }
}

/// The length of the token or the blank that the text starts with.
fn next(text: &str, first: char) -> Result<(usize, Option<Kind>), String> {
    let number = |length: usize, value: Option<Interval>| match value {
        Some(value) => Ok((length, Some(Kind::Number(value)))),
        None => Err(format!("'{:.40}' is not a number", &text[..length])),
    };
    match first {
        _ if first.is_whitespace() => Ok((run(text, char::is_whitespace), None)),
        _ if text.starts_with("//") => Ok((run(text, |character| character != '\n'), None)),
        _ if text.starts_with("/*") => match text[2..].find("*/") {
            Some(length) => Ok((length + 4, None)),
            None => Err("this comment is never closed with */".into()),
        },
        '0'..='9' | '.' => {
            let digits = &text[..number_length(text)];
            // Most numbers are small and whole, and proving a decimal exact takes microseconds.
            let whole = digits.parse::<u32>().ok().map(|whole| Interval::point(whole.into()));
            number(digits.len(), whole.or_else(|| Interval::from_decimal(digits)))
        }
        '#' => {
            let length = 1 + run(&text[1..], |character| character.is_ascii_hexdigit());
            let value = u64::from_str_radix(&text[1..length], 16).ok().map(f64::from_bits);
            number(length, value.filter(|value| value.is_finite()).map(Interval::point))
        }
        _ if first.is_alphabetic() || first == '_' => {
            Ok((run(text, |character| character.is_alphanumeric() || character == '_'), Some(Kind::Name)))
        }
        _ if text.starts_with("<=") || text.starts_with(">=") => Ok((2, Some(Kind::Symbol))),
        _ if "+-*/^'()[],;:=<>".contains(first) => Ok((1, Some(Kind::Symbol))),
        _ => Err(format!("unexpected character {first:?}")),
    }
}

/// The last token is `EndOfFile`.
pub(super) fn tokens<'a>(mut text: &'a str, stop: &Stop) -> Result<Vec<Token<'a>>, ReadError> {
    let (mut tokens, mut line) = (Vec::<Token>::new(), 1);
    while let Some(first) = text.chars().next() {
        if tokens.len() % STEPS_BETWEEN_POLLS == 0 && stop.is_due() {
            return Err(ReadError { line, cause: stopped() });
        }
        let (length, kind) =
            next(text, first).map_err(|cause| ReadError { line, cause: ModelError::Invalid(cause) })?;
        let (word, rest) = text.split_at(length);
        tokens.extend(kind.map(|kind| Token { kind, text: word, line }));
        line += word.bytes().filter(|&byte| byte == b'\n').count() as u32;
        text = rest;
    }
    tokens.push(Token { kind: Kind::EndOfFile, text: "", line: tokens.last().map_or(1, |last| last.line) });
    Ok(tokens)
}
