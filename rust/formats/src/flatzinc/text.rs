//! The grammar of text FlatZinc.

use std::rc::Rc;

use secateur_base::Stop;
use secateur_model::{Kind, Sense, Strength};

use super::builder::{Builder, Type, strength_named};
use super::lexer::{Lexer, Token};
use super::value::Value;
use super::{Fault, MAX_NESTING, Program, Read, ReadError, STEP, excerpt, invalid};

struct Parser<'a> {
    lexer: Lexer<'a>,
    builder: Builder<'a>,
    /// Where the item began, once it has been parsed: a fault in its meaning is reported there.
    parsed_item: Option<usize>,
    /// Within an annotation, a name need not be declared.
    in_annotation: bool,
    depth: usize,
}

pub fn read(source: &str, stop: &Stop) -> Result<Program, ReadError> {
    let (lexer, builder) = (Lexer::new(source), Builder::new(stop));
    let mut parser = Parser { lexer, builder, parsed_item: None, in_annotation: false, depth: 0 };
    let program = parser.items().and_then(|()| parser.builder.finish());
    program.map_err(|fault| fault.at(source, parser.parsed_item.unwrap_or(parser.lexer.start)))
}

impl<'a> Parser<'a> {
    fn items(&mut self) -> Read<()> {
        self.lexer.advance()?;
        let (mut arguments, mut has_goal) = (Vec::new(), false);
        while self.lexer.token != Token::End {
            self.builder.pacer.spend(STEP)?;
            let start = self.lexer.start;
            match self.lexer.token {
                Token::Word("constraint") => self.constraint(start, &mut arguments)?,
                Token::Word("predicate") => {
                    self.lexer.advance()?;
                    self.lexer.word()?;
                    self.skip_arguments()?;
                    self.end_item(start)?;
                }
                Token::Word("solve") if has_goal => return invalid("there is a second solve item"),
                Token::Word("solve") => {
                    has_goal = true;
                    self.goal(start)?;
                }
                _ => self.declaration(start)?,
            }
            self.parsed_item = None;
            self.lexer.advance()?;
        }
        if has_goal { Ok(()) } else { invalid("the file ends without a solve item") }
    }

    fn end_item(&mut self, start: usize) -> Read<()> {
        if self.lexer.token != Token::Mark(b';') {
            return self.lexer.unexpected("';'");
        }
        self.parsed_item = Some(start);
        Ok(())
    }

    fn constraint(&mut self, start: usize, arguments: &mut Vec<Value>) -> Read<()> {
        self.lexer.advance()?;
        let name = self.lexer.word()?;
        self.lexer.expect(b'(')?;
        arguments.clear();
        self.list(b')', |this| this.value().map(|value| arguments.push(value)))?;
        let mut strength = Strength::Auto;
        while self.lexer.accept(Token::DoubleColon)? {
            if !self.lexer.accept(Token::Text)? {
                strength = strength_named(self.lexer.word()?).unwrap_or(strength);
                self.skip_arguments()?;
            }
        }
        self.end_item(start)?;
        self.builder.constrain(name, arguments, strength)
    }

    fn goal(&mut self, start: usize) -> Read<()> {
        self.lexer.advance()?;
        let mut annotations = Vec::new();
        self.in_annotation = true;
        while self.lexer.accept(Token::DoubleColon)? {
            annotations.push(self.value()?);
        }
        self.in_annotation = false;
        let sense = match self.lexer.token {
            Token::Word("satisfy") => None,
            Token::Word("minimize") => Some(Sense::Minimize),
            Token::Word("maximize") => Some(Sense::Maximize),
            _ => return self.lexer.unexpected("satisfy, minimize or maximize"),
        };
        self.lexer.advance()?;
        let objective = sense.map(|sense| self.value().map(|value| (sense, value))).transpose()?;
        self.end_item(start)?;
        self.builder.aim(objective, &annotations)
    }

    fn declaration(&mut self, start: usize) -> Read<()> {
        let length = if self.lexer.accept(Token::Word("array"))? { Some(self.length()?) } else { None };
        let is_variable = self.lexer.accept(Token::Word("var"))?;
        let is_set = self.lexer.accept(Token::Word("set"))?;
        if is_set {
            // MiniZinc leaves an array of set variables in the file if it is empty.
            if is_variable && length != Some(0) {
                return Builder::refuse_set_variable();
            }
            self.lexer.keyword("of")?;
        }
        let declared = Some(self.item_type()?).filter(|_| is_variable || !is_set);
        self.lexer.expect(b':')?;
        let name = self.lexer.word()?;
        let mut shown = None;
        while self.lexer.accept(Token::DoubleColon)? {
            match self.lexer.word()? {
                "output_var" => shown = Some(Vec::new()),
                "output_array" => shown = Some(self.index_ranges()?),
                _ => self.skip_arguments()?,
            }
        }
        let given = if self.lexer.accept(Token::Mark(b'='))? { Some(self.value()?) } else { None };
        self.end_item(start)?;
        let value = match (given, &declared) {
            (Some(value), _) if !is_variable => self.builder.parameter(length, value),
            (given, Some(declared)) if is_variable => self.builder.variable(name, declared, length, given),
            _ => invalid("a parameter needs a value"),
        };
        let value = value.map_err(|fault| fault.within(name))?;
        if let (Some(ranges), Some(declared)) = (shown, declared) {
            self.builder.show(name, declared.kind, ranges, &value)?;
        }
        self.builder.name(name, value)
    }

    /// `[1..n] of`
    fn length(&mut self) -> Read<usize> {
        self.lexer.expect(b'[')?;
        let Value::Range(1, last @ 0..) = self.value()? else {
            return invalid("the indices of an array must be 1..n");
        };
        self.lexer.expect(b']')?;
        self.lexer.keyword("of")?;
        Ok(usize::try_from(last).unwrap_or(usize::MAX))
    }

    fn item_type(&mut self) -> Read<Type> {
        let (kind, domain) = match self.lexer.token {
            Token::Word("bool") => (Kind::Bool, None),
            Token::Word("int") => (Kind::Int, None),
            Token::Word("float") => (Kind::Real, None),
            Token::Int(_) | Token::Float(_) | Token::Mark(b'{') => match self.value()? {
                domain @ (Value::Range(..) | Value::Set(_)) => (Kind::Int, Some(domain)),
                domain @ Value::FloatSet(_) => (Kind::Real, Some(domain)),
                other => return other.mismatch("a domain"),
            },
            _ => return self.lexer.unexpected("a declaration, a constraint or a solve item"),
        };
        if domain.is_none() {
            self.lexer.advance()?;
        }
        Ok(Type { kind, domain })
    }

    fn index_ranges(&mut self) -> Read<Vec<(i64, i64)>> {
        self.lexer.expect(b'(')?;
        let ranges = self.value()?;
        self.lexer.expect(b')')?;
        let range = |value: &Value| match value {
            Value::Range(lo, hi) => Ok((*lo, *hi)),
            Value::Set(set) if set.ranges().len() < 2 => Ok(set.bounds().unwrap_or((1, 0))),
            other => other.mismatch("a range of indices"),
        };
        ranges.items()?.iter().map(range).collect()
    }

    fn skip_arguments(&mut self) -> Read<()> {
        let mut open = 0usize;
        while open > 0 || self.lexer.token == Token::Mark(b'(') {
            match self.lexer.token {
                Token::Mark(b'(') => open += 1,
                Token::Mark(b')') => open -= 1,
                Token::Mark(b';') | Token::End => return self.lexer.unexpected("')'"),
                _ => {}
            }
            self.lexer.advance()?;
        }
        Ok(())
    }

    /// The items up to and including a closing mark.
    fn list(&mut self, close: u8, mut item: impl FnMut(&mut Self) -> Read<()>) -> Read<()> {
        self.depth += 1;
        if self.depth > MAX_NESTING {
            return Err(Fault::Limit(format!("values may be nested at most {MAX_NESTING} deep")));
        }
        while self.lexer.token != Token::Mark(close) {
            item(self)?;
            self.builder.pacer.spend(STEP)?;
            if !self.lexer.accept(Token::Mark(b','))? {
                break;
            }
        }
        self.depth -= 1;
        self.lexer.expect(close)
    }

    fn values(&mut self, close: u8) -> Read<Vec<Value>> {
        let mut values = Vec::new();
        self.list(close, |this| this.value().map(|value| values.push(value)))?;
        Ok(values)
    }

    fn number(&mut self) -> Read<Value> {
        let value = match self.lexer.token {
            Token::Int(value) => Value::Int(value),
            Token::Float(value) => Value::Float(value),
            Token::Word("infinity") => Value::Float(f64::INFINITY),
            _ => return self.lexer.unexpected("a number"),
        };
        self.lexer.advance().map(|()| value)
    }

    fn value(&mut self) -> Read<Value> {
        match self.lexer.token {
            Token::Word(word) => self.named(word),
            Token::Int(_) | Token::Float(_) => {
                let first = self.number()?;
                if !self.lexer.accept(Token::DotDot)? {
                    return Ok(first);
                }
                match (first, self.number()?) {
                    (Value::Int(lo), Value::Int(hi)) => Ok(Value::Range(lo, hi)),
                    range => Value::union(&[range]),
                }
            }
            Token::Mark(b'[') => self.lexer.advance().and_then(|()| self.values(b']')).map(Value::from),
            Token::Mark(b'{') => {
                self.lexer.advance()?;
                let mut members = Vec::new();
                self.list(b'}', |this| this.number().map(|member| members.push((member.clone(), member))))?;
                Value::union(&members)
            }
            Token::Text => self.lexer.advance().map(|()| Value::Text),
            _ => self.lexer.unexpected("a value"),
        }
    }

    fn named(&mut self, word: &'a str) -> Read<Value> {
        let known = match word {
            "true" | "false" => Some(Value::Bool(word == "true")),
            _ => self.builder.lookup(word),
        };
        if known.is_none() && !self.in_annotation {
            return invalid(format!("{} is not declared", excerpt(word)));
        }
        self.lexer.advance()?;
        let is_call = self.in_annotation && self.lexer.accept(Token::Mark(b'('))?;
        let Some(value) = known.filter(|_| !is_call) else {
            let arguments = if is_call { self.values(b')')? } else { Vec::new() };
            return Ok(Value::Call(Rc::new((word.into(), arguments))));
        };
        if !self.lexer.accept(Token::Mark(b'['))? {
            return Ok(value);
        }
        let index = self.number()?.int()?;
        let item =
            usize::try_from(index).ok().and_then(|index| value.items().ok()?.get(index.checked_sub(1)?));
        let Some(item) = item else { return invalid(format!("{} has no item {index}", excerpt(word))) };
        self.lexer.expect(b']').map(|()| item.clone())
    }
}
