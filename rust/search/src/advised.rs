//! A free search that takes a model's own search as advice.
//!
//! Several tactics take turns from the root, and share the learned clauses and the best solution. Each has a share
//! of the work, which grows while it finds solutions.

use std::sync::{Arc, Mutex, PoisonError};

use rand::Rng;
use rand::seq::SliceRandom;
use secateur_kernel::{Atom, View};
use secateur_model::{Model, Node, VarId};

use crate::{Binary, Callback, Context, Counter, Formula, Learning, Number, Reply, Search, SolveError, Term};

#[derive(Clone, Copy, PartialEq)]
enum Tactic {
    Advice,
    Activity,
    /// The advice by plain backtracking, for models in which clauses only cost time.
    Backtracking,
    /// Most variables keep their values in the best solution, and the activity or the advice does the rest.
    ActivityNearby,
    AdviceNearby,
}

/// Each tactic, its share of the work, its first budget of conflicts, and by how much that grows at each turn.
const TACTICS: [(Tactic, f64, f64, f64); 5] = [
    (Tactic::Advice, 2.0, 50.0, 1.1),
    (Tactic::Activity, 5.0, 200.0, 1.05),
    (Tactic::Backtracking, 1.0, 500.0, 2.0),
    (Tactic::ActivityNearby, 2.0, 60.0, 1.0),
    (Tactic::AdviceNearby, 1.0, 40.0, 1.0),
];
/// A turn that finds a solution is charged this part of its work.
const SUCCESS_DISCOUNT: f64 = 0.2;
/// The factor by which a neighbourhood grows when it was exhausted, and shrinks when it was not.
const RESIZING: f64 = 1.15;

/// How the variables that stay free are chosen.
#[derive(Clone, Copy)]
enum Shape {
    Scattered,
    /// Neighbours in the advice's arrays.
    Adjacent,
    /// With values near one another: a window in time, or the contents of a few bins.
    Alike,
}

const SHAPES: [Shape; 3] = [Shape::Scattered, Shape::Adjacent, Shape::Alike];

/// The counters as a turn began.
#[derive(Clone, Copy)]
struct Turn {
    tactic: usize,
    shape: usize,
    work: u64,
    failures: u64,
    improvements: u64,
}

struct Ledger {
    /// By tactic: its work so far over its share, and its next budget.
    charged: [f64; TACTICS.len()],
    budgets: [f64; TACTICS.len()],
    /// By tactic and shape: the part of the variables that stays free.
    free_parts: [[f64; SHAPES.len()]; TACTICS.len()],
    turn: Option<Turn>,
}

struct Coach {
    variables: Vec<VarId>,
    ledger: Mutex<Ledger>,
}

/// What a round asks of the coach, in this order.
#[derive(Clone, Copy)]
enum Question {
    Tactic,
    Budget,
    Freeze,
}

struct Ask(Arc<Coach>, Question);

fn is_nearby(tactic: usize) -> bool {
    matches!(TACTICS[tactic].0, Tactic::ActivityNearby | Tactic::AdviceNearby)
}

impl Ledger {
    fn settle(&mut self, turn: Turn, context: &Context<'_>) {
        let (_, share, _, growth) = TACTICS[turn.tactic];
        let has_improved = context.improvements > turn.improvements;
        let work = (context.engine.work() - turn.work + 1) as f64;
        self.charged[turn.tactic] += work / share * if has_improved { SUCCESS_DISCOUNT } else { 1.0 };
        let was_exhausted = ((context.stats.failures - turn.failures) as f64) < self.budgets[turn.tactic];
        let part = &mut self.free_parts[turn.tactic][turn.shape];
        if !has_improved {
            *part = (*part * if was_exhausted { RESIZING } else { 1.0 / RESIZING }).clamp(0.002, 0.9);
        }
        self.budgets[turn.tactic] = (self.budgets[turn.tactic] * growth).min(1e15);
    }

    fn next_turn(&mut self, context: &mut Context<'_>) -> Turn {
        self.turn.into_iter().for_each(|turn| self.settle(turn, context));
        let has_best = context.best.is_some() && context.cost.is_some();
        let open = (0..TACTICS.len()).filter(|&tactic| has_best || !is_nearby(tactic));
        let tactic = open.min_by(|&a, &b| self.charged[a].total_cmp(&self.charged[b])).unwrap_or(0);
        // A tactic saves up no credit while it cannot run.
        self.charged = self.charged.map(|charged| charged.max(self.charged[tactic]));
        *self.turn.insert(Turn {
            tactic,
            shape: context.rng.random_range(0..SHAPES.len()),
            work: context.engine.work(),
            failures: context.stats.failures,
            improvements: context.improvements,
        })
    }
}

impl Coach {
    fn frozen(&self, shape: Shape, free_part: f64, context: &mut Context<'_>) -> Vec<Atom> {
        let Some((best, _)) = context.best else { return Vec::new() };
        let valued = |var: &VarId| Some((context.compiled.variable(*var)?, best.values[var.index()]));
        let mut open: Vec<(View, i64)> = self
            .variables
            .iter()
            .filter_map(valued)
            .filter(|pair| !context.engine.domains.is_fixed(pair.0))
            .collect();
        context.work = open.len() as u64;
        if open.is_empty() {
            return Vec::new();
        }
        if !matches!(shape, Shape::Adjacent) {
            open.shuffle(context.rng);
        }
        if matches!(shape, Shape::Alike) {
            open.sort_by_key(|pair| pair.1);
        }
        let first_free = context.rng.random_range(0..open.len());
        open.rotate_left(first_free);
        let free = (open.len() as f64 * free_part).ceil() as usize;
        let frozen = &mut open[free..];
        // The order decides which values give way to the objective's bound.
        frozen.shuffle(context.rng);
        frozen.iter().map(|(view, value)| view.equals(*value)).collect()
    }
}

impl Callback for Ask {
    fn call(&self, context: &mut Context<'_>, _: &[Number]) -> Result<Reply, SolveError> {
        let Self(coach, question) = self;
        let ledger = &mut *coach.ledger.lock().unwrap_or_else(PoisonError::into_inner);
        Ok(match (question, ledger.turn) {
            (Question::Budget, Some(turn)) => Reply::Value(Number::Int(ledger.budgets[turn.tactic] as i64)),
            (Question::Freeze, Some(turn)) => Reply::Freeze(coach.frozen(
                SHAPES[turn.shape],
                ledger.free_parts[turn.tactic][turn.shape],
                context,
            )),
            _ => Reply::Value(Number::Int(ledger.next_turn(context).tactic as i64)),
        })
    }
}

/// The advice must be a tree without limits. Its variables are those that neighbourhoods keep or free.
pub(crate) fn search_with(advice: &Search, model: &Model) -> Search {
    let variable = |&expr| if let Node::Var(var) = model.node(expr) { Some(var) } else { None };
    let ledger = Ledger {
        charged: [0.0; TACTICS.len()],
        budgets: TACTICS.map(|(_, _, budget, _)| budget),
        free_parts: [[0.2; SHAPES.len()]; TACTICS.len()],
        turn: None,
    };
    let variables = advice.tables.variables.iter().flatten().filter_map(variable).collect();
    let coach = Arc::new(Coach { variables, ledger: Mutex::new(ledger) });
    let mut search = advice.clone();
    let [(choose, chosen), (budget, conflicts), (freeze, _)] =
        [Question::Tactic, Question::Budget, Question::Freeze].map(|question| {
            let call = search.call(Arc::new(Ask(coach.clone(), question)), Vec::new());
            (call, Formula::Register(search.tables.registers - 1))
        });
    let advised = Term::Chain(vec![advice.term.clone(), Term::Auto]);
    let play = TACTICS.iter().zip(0..).fold(Term::Auto, |others, (&(tactic, ..), number)| {
        let term = match tactic {
            Tactic::Activity => return others,
            Tactic::Advice => advised.clone(),
            Tactic::Backtracking => advised.clone().learning(Learning::Off),
            Tactic::ActivityNearby => Term::Chain(vec![freeze.clone(), Term::Auto]),
            Tactic::AdviceNearby => Term::Chain(vec![freeze.clone(), advised.clone()]),
        };
        Term::when(chosen.clone().with(Binary::Eq, number as i64), term, others)
    });
    search.term = search
        .rounds(|_, _| Term::Chain(vec![choose, budget, play.stop_after(Counter::Conflicts, conflicts)]));
    search
}
