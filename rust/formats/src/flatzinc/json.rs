//! JSON FlatZinc. Each item stays a slice of the source until its turn, which also gives its line.

use std::borrow::Cow;
use std::fmt;
use std::rc::Rc;

use secateur_base::Stop;
use secateur_model::{Kind, Sense, Strength};
use serde::Deserialize;
use serde::de::{Deserializer, MapAccess, Visitor};
use serde_json::Value as Json;
use serde_json::value::RawValue;

use super::builder::{Builder, Type, strength_named};
use super::value::Value;
use super::{Fault, Program, Read, ReadError, STEP, excerpt, invalid};

#[derive(Deserialize)]
struct Document<'a> {
    #[serde(borrow)]
    variables: Members<'a>,
    #[serde(borrow, default)]
    arrays: Members<'a>,
    #[serde(borrow)]
    constraints: Vec<&'a RawValue>,
    #[serde(borrow, default)]
    output: Vec<&'a RawValue>,
    #[serde(borrow)]
    solve: &'a RawValue,
}

/// The members of an object, in their order.
#[derive(Default)]
struct Members<'a>(Vec<(Cow<'a, str>, &'a RawValue)>);

impl<'de: 'a, 'a> Deserialize<'de> for Members<'a> {
    fn deserialize<D: Deserializer<'de>>(deserializer: D) -> Result<Self, D::Error> {
        struct InOrder;
        impl<'de> Visitor<'de> for InOrder {
            type Value = Members<'de>;

            fn expecting(&self, formatter: &mut fmt::Formatter<'_>) -> fmt::Result {
                formatter.write_str("an object")
            }

            fn visit_map<A: MapAccess<'de>>(self, mut map: A) -> Result<Self::Value, A::Error> {
                std::iter::from_fn(|| map.next_entry().transpose()).collect::<Result<_, _>>().map(Members)
            }
        }
        deserializer.deserialize_map(InOrder)
    }
}

#[derive(Deserialize)]
struct Variable {
    #[serde(rename = "type")]
    kind: String,
    domain: Option<Json>,
    rhs: Option<Json>,
}

#[derive(Deserialize)]
struct Array {
    a: Json,
}

#[derive(Deserialize)]
struct Constraint {
    id: String,
    args: Vec<Json>,
    #[serde(default)]
    ann: Vec<Json>,
}

#[derive(Deserialize)]
struct Goal {
    method: String,
    objective: Option<Json>,
    #[serde(default)]
    ann: Vec<Json>,
}

fn cause(error: &serde_json::Error) -> Fault {
    let text = error.to_string();
    Fault::Invalid(format!(
        "this is not valid JSON FlatZinc: {}",
        excerpt(text.split(" at line ").next().unwrap_or(""))
    ))
}

fn parse<'a, T: Deserialize<'a>>(item: &'a RawValue) -> Read<T> {
    serde_json::from_str(item.get()).map_err(|error| cause(&error))
}

pub fn read(source: &str, stop: &Stop) -> Result<Program, ReadError> {
    let document: Document<'_> = serde_json::from_str(source)
        .map_err(|error| ReadError { line: error.line().max(1), fault: cause(&error) })?;
    let mut reader = Reader { builder: Builder::new(stop), item: source };
    let program = reader.document(&document).and_then(|()| reader.builder.finish());
    program.map_err(|fault| fault.at(source, reader.item.as_ptr().addr() - source.as_ptr().addr()))
}

struct Reader<'a> {
    builder: Builder<'a>,
    /// The text of the item that is being read.
    item: &'a str,
}

impl<'a> Reader<'a> {
    fn enter<T: Deserialize<'a>>(&mut self, item: &'a RawValue) -> Read<T> {
        self.item = item.get();
        self.builder.pacer.spend(STEP)?;
        parse(item)
    }

    fn document(&mut self, document: &'a Document<'a>) -> Read<()> {
        let mut equations = Vec::new();
        for (name, item) in &document.variables.0 {
            let variable: Variable = self.enter(item)?;
            let kind = match variable.kind.as_str() {
                "bool" => Kind::Bool,
                "int" => Kind::Int,
                "float" => Kind::Real,
                "set of int" => return Builder::refuse_set_variable(),
                other => return invalid(format!("there is no type {}", excerpt(other))),
            };
            let domain = variable.domain.as_ref().map(|ranges| self.set(ranges)).transpose()?;
            let value = self.builder.variable(name, &Type { kind, domain }, None, None)?;
            self.builder.name(name, value.clone())?;
            // The other side may be declared later.
            equations.extend(variable.rhs.map(|other| (item.get(), value, other)));
        }
        for (item, value, other) in equations {
            self.item = item;
            self.builder.constrain("int_eq", &[value, self.value(&other)?], Strength::Auto)?;
        }
        for (name, item) in &document.arrays.0 {
            let array: Array = self.enter(item)?;
            self.builder.name(name, self.value(&array.a)?)?;
        }
        for item in &document.constraints {
            let constraint: Constraint = self.enter(item)?;
            let strength = constraint.ann.iter().find_map(|annotation| strength_named(annotation.as_str()?));
            let arguments = self.values(&constraint.args)?;
            self.builder.constrain(&constraint.id, &arguments, strength.unwrap_or(Strength::Auto))?;
        }
        for item in &document.output {
            let name: String = self.enter(item)?;
            let Some(value) = self.builder.lookup(&name) else {
                return invalid(format!("{} is not declared", excerpt(&name)));
            };
            let ranges = value.items().map_or(Vec::new(), |items| vec![(1, items.len() as i64)]);
            self.builder.show(&name, self.builder.kind_of(&value), ranges, &value)?;
        }
        let goal: Goal = self.enter(document.solve)?;
        let objective = match (goal.method.as_str(), &goal.objective) {
            ("satisfy", _) => None,
            ("minimize", Some(objective)) => Some((Sense::Minimize, self.value(objective)?)),
            ("maximize", Some(objective)) => Some((Sense::Maximize, self.value(objective)?)),
            _ => return invalid("the method must be satisfy, or minimize or maximize with an objective"),
        };
        self.builder.aim(objective, &self.values(&goal.ann)?)
    }

    fn values(&self, items: &[Json]) -> Read<Vec<Value>> {
        items.iter().map(|item| self.value(item)).collect()
    }

    /// The JSON parser limits how deep this can recurse.
    fn value(&self, json: &Json) -> Read<Value> {
        let call = |name: &str, arguments| Value::Call(Rc::new((name.into(), arguments)));
        Ok(match json {
            Json::Bool(value) => Value::Bool(*value),
            Json::Number(number) => match (number.as_i64(), number.as_f64()) {
                (Some(value), _) => Value::Int(value),
                (_, Some(value)) if number.is_f64() => Value::Float(value),
                _ => return Err(Fault::Limit(format!("{number} does not fit in 64 bits"))),
            },
            Json::String(name) => self.builder.lookup(name).unwrap_or_else(|| call(name, Vec::new())),
            Json::Array(items) => self.values(items)?.into(),
            _ => match (&json["set"], &json["string"], &json["id"], &json["args"]) {
                (ranges @ Json::Array(_), ..) => self.set(ranges)?,
                (_, Json::String(_), ..) => Value::Text,
                (_, _, Json::String(name), Json::Array(arguments)) => call(name, self.values(arguments)?),
                _ => return invalid("expected a number, a name, an array, a set, a string or an annotation"),
            },
        })
    }

    fn set(&self, ranges: &Json) -> Read<Value> {
        let range = |pair: &Value| match pair.items()? {
            [lo, hi] => Ok((lo.clone(), hi.clone())),
            _ => invalid("a set is a list of [least, greatest] pairs"),
        };
        Value::union(&self.value(ranges)?.items()?.iter().map(range).collect::<Read<Vec<_>>>()?)
    }
}
