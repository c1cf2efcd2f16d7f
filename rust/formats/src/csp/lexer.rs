use super::SyntaxError;

const SYMBOLS: [&str; 22] = [
    "<=", "==", "!=", ">=", "->", "<", ">", "+", "-", "*", "/", "%", "@", "(", ")", "[", "]", "{", "}", ",",
    ":", ";",
];

/// A word, a number without its sign, or a symbol. The end of the file has empty text.
#[derive(Clone, Copy)]
pub struct Token<'a> {
    pub text: &'a str,
    pub line: usize,
}

impl Token<'_> {
    pub fn is_number(&self) -> bool {
        self.text.starts_with(|first: char| first.is_ascii_digit())
    }

    pub fn is_word(&self) -> bool {
        self.text.starts_with(|first: char| first.is_ascii_alphabetic() || first == '_')
    }

    /// For messages.
    pub fn quoted(&self) -> String {
        if self.text.is_empty() { "the end of the file".into() } else { format!("`{:.40}`", self.text) }
    }
}

#[derive(Clone)]
pub struct Lexer<'a> {
    rest: &'a str,
    line: usize,
}

impl<'a> Lexer<'a> {
    pub fn new(text: &'a str) -> Self {
        Self { rest: text, line: 1 }
    }

    fn take(&mut self, length: usize) -> &'a str {
        let taken;
        (taken, self.rest) = self.rest.split_at(length);
        self.line += taken.bytes().filter(|&byte| byte == b'\n').count();
        taken
    }

    fn length_of(&self, belongs: impl Fn(char) -> bool) -> usize {
        self.rest.find(|next| !belongs(next)).unwrap_or(self.rest.len())
    }

    pub fn next_token(&mut self) -> Result<Token<'a>, SyntaxError> {
        let previous_line = self.line;
        loop {
            self.take(self.length_of(char::is_whitespace));
            // Word processors curl the quote that begins a comment.
            if self.rest.starts_with("//") || self.rest.starts_with(['\'', '\u{2018}', '\u{2019}']) {
                self.take(self.length_of(|next| next != '\n'));
            } else if let Some(inside) = self.rest.strip_prefix("/*") {
                let end = inside
                    .find("*/")
                    .ok_or_else(|| SyntaxError::new(self.line, "this comment never ends"))?;
                self.take(end + 4);
            } else {
                break;
            }
        }
        let Some(first) = self.rest.chars().next() else {
            return Ok(Token { text: "", line: previous_line });
        };
        let length = match first {
            '0'..='9' => self.length_of(|next| next.is_ascii_digit()),
            'a'..='z' | 'A'..='Z' | '_' => self.length_of(|next| next.is_ascii_alphanumeric() || next == '_'),
            _ => {
                SYMBOLS.iter().find(|symbol| self.rest.starts_with(*symbol)).map_or(0, |symbol| symbol.len())
            }
        };
        if length == 0 {
            let advice = match first {
                '=' => "; write `==` between the sides of a constraint, or `eq` inside an expression",
                '&' | '|' | '!' => "; write `and`, `or` or `not`",
                '.' => "; all numbers are integers",
                _ => "",
            };
            return Err(SyntaxError::new(self.line, format!("unexpected character {first:?}{advice}")));
        }
        Ok(Token { line: self.line, text: self.take(length) })
    }
}
