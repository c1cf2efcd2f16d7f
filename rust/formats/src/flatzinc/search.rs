//! Search annotations as terms of the search language.

use std::sync::Arc;

use secateur_model::Expr;
use secateur_search::{
    Binary, Cells, Comparison, Condition, Counter, Formula, Goal, Learning, Number, Options, Property,
    Reference, Search, Statistic, Term, Unary, ValueOrder, VariableOrder,
};

use super::annotations::{Annotations, Choice, Phase, Restart};

/// Without a restart annotation, a neighbourhood gets this many conflicts.
const NEIGHBOURHOOD_CONFLICTS: i64 = 250;
/// One round in this many leaves everything free, so that a proof remains possible.
const ROUNDS_PER_FREE_ONE: i64 = 8;
/// `indomain_interval` takes at most this many of the first run of values.
const LONGEST_RUN: i64 = 1000;

pub(crate) fn selection_named(name: &str) -> Option<VariableOrder> {
    use VariableOrder::*;
    Some(match name {
        "input_order" => Input,
        "first_fail" => SmallestDomain,
        "anti_first_fail" => LargestDomain,
        "smallest" => SmallestLowerBound,
        "largest" => LargestUpperBound,
        "occurrence" => LargestDegree,
        "most_constrained" => MostConstrained,
        "max_regret" => LargestRegret,
        // Impacts are not recorded; weighted degrees also favour the variables that mattered so far.
        "dom_w_deg" | "impact" => DomainOverWeightedDegree,
        "random" | "random_order" => Random,
        _ => return None,
    })
}

pub(crate) fn choice_named(name: &str) -> Option<Choice> {
    use ValueOrder::*;
    Some(Choice::Plain(match name {
        "indomain_middle" => return Some(Choice::NearestMiddle),
        "indomain_split_random" => return Some(Choice::RandomHalf),
        "indomain_interval" => return Some(Choice::FirstRun),
        "indomain" => Enumerate,
        "indomain_min" => Min,
        "indomain_max" => Max,
        "indomain_median" => Median,
        "indomain_random" => Random,
        "indomain_split" => Split,
        "indomain_reverse_split" => ReverseSplit,
        "outdomain_min" => ExcludeMin,
        "outdomain_max" => ExcludeMax,
        "outdomain_median" => ExcludeMedian,
        "outdomain_random" => ExcludeRandom,
        _ => return None,
    }))
}

impl Annotations {
    /// Adds what the annotations ask for to the options. Solutions are listed once for each value of `shown`.
    pub fn apply(&self, mut options: Options, shown: Vec<Expr>, is_free: bool, learns: bool) -> Options {
        options.hint = self.warm_start.clone();
        if is_free {
            options.advice = Some(Arc::new(self.tree()));
        } else {
            let search = self.search(options.goal);
            options.search = if learns { search } else { Some(without_learning(search)) }.map(Arc::new);
        }
        if self.phases.is_empty() && options.goal == Goal::Solve {
            // The variables that flattening introduced would only tie a neighbourhood down.
            let mut advice = Search::default();
            advice.tables.variables.push(shown.clone());
            options.advice = Some(Arc::new(advice));
        }
        options.project = (options.goal != Goal::Solve).then_some(shown);
        options
    }

    fn tree(&self) -> Search {
        let mut search = Search::default();
        search.term = Term::Chain(self.phases.iter().map(|phase| labelling(&mut search, phase)).collect());
        search
    }

    fn search(&self, goal: Goal) -> Option<Search> {
        // Restarts would list a solution twice.
        let restarts = goal == Goal::Solve && (self.restart.is_some() || self.relaxation.is_some());
        if self.phases.is_empty() && !restarts {
            return None;
        }
        let mut search = self.tree();
        let tree = Term::Chain(vec![std::mem::take(&mut search.term), Term::Auto]);
        search.term =
            if restarts { search.rounds(|search, step| self.round(search, step, tree)) } else { tree };
        Some(search)
    }

    fn round(&self, search: &mut Search, step: Formula, tree: Term) -> Term {
        let count = step.clone().with(Binary::Add, 1);
        let conflicts = match self.restart {
            Some(Restart::Constant(scale)) => scale.into(),
            Some(Restart::Linear(scale)) => count.clone().with(Binary::Mul, scale),
            Some(Restart::Luby(scale)) => step.apply(Unary::Luby).with(Binary::Mul, scale),
            Some(Restart::Geometric(base, scale)) => {
                Formula::from(base).with(Binary::Pow, step).with(Binary::Mul, scale)
            }
            None => NEIGHBOURHOOD_CONFLICTS.into(),
        };
        let freeze = self.relaxation.as_ref().map_or_else(Term::default, |(variables, percentage)| {
            let freeze = search.freeze_randomly(variables, f64::from(*percentage) / 100.0);
            Term::when(count.with(Binary::Mod, ROUNDS_PER_FREE_ONE), freeze, Term::default())
        });
        Term::Chain(vec![freeze, tree]).stop_after(Counter::Conflicts, conflicts)
    }
}

fn without_learning(search: Option<Search>) -> Search {
    let search = search.unwrap_or_else(|| Search { term: Term::Auto, ..Search::default() });
    Search { term: search.term.learning(Learning::Off), ..search }
}

fn labelling(search: &mut Search, phase: &Phase) -> Term {
    let order = if let Choice::Plain(order) = phase.choice { order } else { ValueOrder::Split };
    let mut term = search.label(&phase.variables, phase.selection, order);
    if let Term::Each(items, body) = &mut term {
        let variable = Reference { array: items.variables[0], index: Formula::Register(items.register) };
        match (phase.choice, &mut **body) {
            (Choice::NearestMiddle, body) => *body = nearest_middle(variable, new_cell(search)),
            (Choice::FirstRun, body) => *body = first_run(variable, new_cell(search), body.clone()),
            (Choice::RandomHalf, Term::Branch { first, .. }) => {
                *first = Some(Formula::Statistic(Statistic::Random).with(Binary::Lt, 0.5));
            }
            _ => {}
        }
    }
    term
}

fn new_cell(search: &mut Search) -> Reference {
    search.tables.cells.push(Cells { size: 1, initial: Number::Int(0), is_restored: true });
    Reference { array: search.tables.cells.len() as u32 - 1, index: 0.into() }
}

/// Finds the nearest value from the middle upward, then walks up from its mirror image for a nearer one below.
fn nearest_middle(variable: Reference, cell: Reference) -> Term {
    let next = |from| Formula::NextValue(Box::new((variable.clone(), from)));
    let twice_middle = variable.read(Property::Lower).with(Binary::Add, variable.read(Property::Upper));
    let middle = twice_middle.clone().with(Binary::FloorDiv, 2);
    let above = next(middle.clone());
    let mirrored = twice_middle.with(Binary::Sub, above.clone()).with(Binary::Min, above);
    let following = next(Formula::Cell(Box::new(cell.clone())).with(Binary::Add, 1));
    Term::Chain(vec![
        Term::Assign(cell.clone(), next(mirrored)),
        Term::While(
            following.clone().with(Binary::Le, middle),
            Box::new(Term::Assign(cell.clone(), following)),
        ),
        Term::branch(Condition::Compare(variable, Comparison::Eq, Formula::Cell(Box::new(cell.clone())))),
    ])
}

fn first_run(variable: Reference, cell: Reference, split: Term) -> Term {
    let (end, lower) = (Formula::Cell(Box::new(cell.clone())), variable.read(Property::Lower));
    let following = end.clone().with(Binary::Add, 1);
    let continues = Formula::Contains(Box::new((variable.clone(), following.clone())));
    let is_short = end.clone().with(Binary::Sub, lower.clone()).with(Binary::Lt, LONGEST_RUN);
    let width = variable.read(Property::Upper).with(Binary::Sub, lower.clone());
    let has_no_hole = width.with(Binary::Lt, variable.read(Property::Size));
    let run = Term::Chain(vec![
        Term::Assign(cell.clone(), lower),
        Term::While(continues.with(Binary::And, is_short), Box::new(Term::Assign(cell.clone(), following))),
        Term::branch(Condition::Compare(variable, Comparison::Le, end)),
    ]);
    Term::when(has_no_hole, split, run)
}
