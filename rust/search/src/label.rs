//! Building searches in Rust: the usual variable and value orders, restarts and random neighbourhoods.

use std::sync::Arc;

use secateur_model::Expr;

use crate::{
    Binary, Callback, Comparison, Condition, Formula, Items, Property, Reference, Search, Statistic, Term,
    Unary,
};

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum VariableOrder {
    Input,
    SmallestDomain,
    LargestDomain,
    SmallestLowerBound,
    LargestUpperBound,
    LargestDegree,
    /// The smallest domain, and then the largest degree.
    MostConstrained,
    LargestRegret,
    DomainOverWeightedDegree,
    Random,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum ValueOrder {
    /// The variable takes this value, or else does not.
    Min,
    Max,
    Median,
    /// The nearest value from the mean of the bounds upward.
    Middle,
    Random,
    /// The lower half first, or the upper.
    Split,
    ReverseSplit,
    /// One alternative for each value, ascending.
    Enumerate,
    /// The variable does not take this value, or else does.
    ExcludeMin,
    ExcludeMax,
    ExcludeMedian,
    ExcludeRandom,
}

impl Search {
    pub fn register(&mut self) -> u32 {
        self.tables.registers += 1;
        self.tables.registers - 1
    }

    /// Rows for the variables, and the variable of the current row.
    pub fn items(&mut self, variables: &[Expr]) -> (Items, Reference) {
        let (array, register) = (self.tables.variables.len() as u32, self.register());
        self.tables.variables.push(variables.to_vec());
        let items =
            Items { register, count: variables.len() as u32, variables: vec![array], ..Items::default() };
        (items, Reference { array, index: Formula::Register(register) })
    }

    pub fn call(&mut self, callback: Arc<dyn Callback>, arguments: Vec<Formula>) -> Term {
        self.callbacks.push(callback);
        Term::Call { callback: self.callbacks.len() as u32 - 1, arguments, register: self.register() }
    }

    pub fn label(&mut self, variables: &[Expr], order: VariableOrder, values: ValueOrder) -> Term {
        use Property::*;
        let (mut items, variable) = self.items(variables);
        let read = |property| variable.read(property);
        let most = |property| read(property).apply(Unary::Neg);
        items.keys = match order {
            VariableOrder::Input => vec![],
            VariableOrder::SmallestDomain => vec![read(Size)],
            VariableOrder::LargestDomain => vec![most(Size)],
            VariableOrder::SmallestLowerBound => vec![read(Lower)],
            VariableOrder::LargestUpperBound => vec![most(Upper)],
            VariableOrder::LargestDegree => vec![most(Degree)],
            VariableOrder::MostConstrained => vec![read(Size), most(Degree)],
            VariableOrder::LargestRegret => vec![most(Regret)],
            VariableOrder::DomainOverWeightedDegree => {
                vec![read(Size).with(Binary::Div, read(WeightedDegree).with(Binary::Max, 1))]
            }
            VariableOrder::Random => vec![Formula::Statistic(Statistic::Random)],
        };
        let middle = read(Lower).with(Binary::Add, read(Upper)).with(Binary::FloorDiv, 2);
        let (comparison, value) = match values {
            ValueOrder::Min => (Comparison::Le, read(Lower)),
            ValueOrder::Max => (Comparison::Ge, read(Upper)),
            ValueOrder::Median => (Comparison::Eq, read(Median)),
            ValueOrder::Middle => (Comparison::Eq, Formula::NextValue(Box::new((variable.clone(), middle)))),
            ValueOrder::Random => (Comparison::Eq, read(RandomValue)),
            ValueOrder::Split => (Comparison::Le, middle),
            ValueOrder::ReverseSplit => (Comparison::Gt, middle),
            ValueOrder::ExcludeMin => (Comparison::Gt, read(Lower)),
            ValueOrder::ExcludeMax => (Comparison::Lt, read(Upper)),
            ValueOrder::ExcludeMedian => (Comparison::Ne, read(Median)),
            ValueOrder::ExcludeRandom => (Comparison::Ne, read(RandomValue)),
            ValueOrder::Enumerate => {
                let body = Term::Enumerate { variable, register: self.register(), keys: vec![], mark: None };
                return Term::Each(items, Box::new(body));
            }
        };
        Term::Each(items, Box::new(Term::branch(Condition::Compare(variable, comparison, value))))
    }

    /// Explores `round(0)`, `round(1)`, ... until one is complete. With `Term::stop_after`, these are restarts.
    pub fn rounds(&mut self, round: impl FnOnce(&mut Self, Formula) -> Term) -> Term {
        let register = self.register();
        Term::Rounds { register, parameters: None, body: Box::new(round(self, Formula::Register(register))) }
    }

    /// Once there is a solution, freezes each variable at its value there, with the given probability.
    pub fn freeze_randomly(&mut self, variables: &[Expr], probability: f64) -> Term {
        let (mut items, variable) = self.items(variables);
        items.filter = Some(Formula::Statistic(Statistic::Random).with(Binary::Lt, probability));
        let value = Formula::Recorded(None, Box::new(variable.clone()));
        let freeze = Term::Freeze(Condition::Compare(variable, Comparison::Eq, value));
        Term::when(
            Formula::Found(None),
            Term::ForAll(items, self.register(), Box::new(freeze)),
            Term::default(),
        )
    }
}
