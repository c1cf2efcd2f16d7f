//! What the annotations of the solve item ask of the search.

use secateur_model::{Expr, Model, Node};
use secateur_search::{ValueOrder, VariableOrder};

use super::search::{choice_named, selection_named};
use super::value::{Value, exactly};
use super::{Read, excerpt, invalid};

#[derive(Clone, Debug, PartialEq)]
pub struct Phase {
    pub variables: Vec<Expr>,
    pub selection: VariableOrder,
    pub choice: Choice,
}

#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Choice {
    Plain(ValueOrder),
    NearestMiddle,
    RandomHalf,
    FirstRun,
}

#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Restart {
    Constant(i64),
    Linear(i64),
    Luby(i64),
    Geometric(f64, i64),
}

#[derive(Clone, Debug, Default, PartialEq)]
pub struct Annotations {
    pub phases: Vec<Phase>,
    pub restart: Option<Restart>,
    pub warm_start: Vec<(Expr, i64)>,
    /// Variables, and the percentage of them that keeps its best value at each restart.
    pub relaxation: Option<(Vec<Expr>, u8)>,
    /// The names of those that mean nothing here.
    pub ignored: Vec<String>,
}

impl Annotations {
    pub(crate) fn read(model: &Model, annotations: &[Value]) -> Read<Self> {
        let mut found = Self::default();
        annotations.iter().try_for_each(|annotation| found.add(model, annotation))?;
        Ok(found)
    }

    /// Every variable that an annotation names.
    pub(crate) fn variables(&self) -> impl Iterator<Item = Expr> {
        let lists = self
            .phases
            .iter()
            .map(|phase| &phase.variables)
            .chain(self.relaxation.iter().map(|each| &each.0));
        lists.flatten().copied().chain(self.warm_start.iter().map(|pair| pair.0))
    }

    fn ignore(&mut self, name: &str) {
        if self.ignored.len() < 20 && !self.ignored.iter().any(|known| known == excerpt(name)) {
            self.ignored.push(excerpt(name).into());
        }
    }

    fn add(&mut self, model: &Model, annotation: &Value) -> Read<()> {
        let Value::Call(call) = annotation else { return Ok(()) };
        self.add_call(model, &call.0, &call.1).map_err(|fault| fault.within(&call.0))
    }

    fn add_call(&mut self, model: &Model, name: &str, arguments: &[Value]) -> Read<()> {
        let only_scale = || scale(&exactly::<1>(arguments)?[0]);
        match (name, arguments) {
            ("seq_search" | "warm_start_array", _) => {
                let [parts] = exactly(arguments)?;
                parts.items()?.iter().try_for_each(|part| self.add(model, part))?;
            }
            ("int_search" | "bool_search", [variables, Value::Call(selection), Value::Call(choice), ..]) => {
                let selection = selection_named(&selection.0).unwrap_or_else(|| {
                    self.ignore(&selection.0);
                    VariableOrder::DomainOverWeightedDegree
                });
                let choice = choice_named(&choice.0).unwrap_or_else(|| {
                    self.ignore(&choice.0);
                    Choice::Plain(ValueOrder::Min)
                });
                self.phases.push(Phase {
                    variables: integer_variables(model, variables)?,
                    selection,
                    choice,
                });
            }
            ("restart_none", _) => self.restart = None,
            ("restart_constant", _) => self.restart = Some(Restart::Constant(only_scale()?)),
            ("restart_linear", _) => self.restart = Some(Restart::Linear(only_scale()?)),
            ("restart_luby", _) => self.restart = Some(Restart::Luby(only_scale()?)),
            ("restart_geometric", _) => {
                let [base, first] = exactly(arguments)?;
                let base @ 1.0..f64::INFINITY = base.float()? else {
                    return invalid("the base must be at least 1");
                };
                self.restart = Some(Restart::Geometric(base, scale(first)?));
            }
            ("warm_start", _) => {
                let [variables, values] = exactly(arguments)?;
                self.suggest(model, variables, values)?;
            }
            ("relax_and_reconstruct", [variables, percentage, first_solution @ ..]) => {
                let Ok(percentage @ 0..=100) = u8::try_from(percentage.int()?) else {
                    return invalid("the percentage must be from 0 to 100");
                };
                self.relaxation = Some((integer_variables(model, variables)?, percentage));
                first_solution.iter().try_for_each(|values| self.suggest(model, variables, values))?;
            }
            _ => self.ignore(name),
        }
        Ok(())
    }

    fn suggest(&mut self, model: &Model, variables: &Value, values: &Value) -> Read<()> {
        for (variable, value) in variables.items()?.iter().zip(values.items()?) {
            self.warm_start.extend(integer_variable(model, variable).zip(value.int().ok()));
        }
        Ok(())
    }
}

fn scale(value: &Value) -> Read<i64> {
    if let scale @ 1.. = value.int()? { Ok(scale) } else { invalid("the scale must be positive") }
}

fn integer_variable(model: &Model, value: &Value) -> Option<Expr> {
    let Value::Var(expr) = *value else { return None };
    let Node::Var(var) = model.node(expr) else { return None };
    model.variables()[var.index()].domain.int_bounds().map(|_| expr)
}

/// Constants need no search.
fn integer_variables(model: &Model, array: &Value) -> Read<Vec<Expr>> {
    if let Some(undeclared) = array.items()?.iter().find(|item| matches!(item, Value::Call(_))) {
        return undeclared.mismatch("a variable");
    }
    Ok(array.items()?.iter().filter_map(|item| integer_variable(model, item)).collect())
}
