//! Neighbourhoods that are derived from the model. Each frees a share of the best solution.
//!
//! After Shaw, "Using Constraint Programming and Local Search Methods to Solve Vehicle Routing Problems", 1998. Those on
//! tasks keep a partial order, as in Godard, Laborie and Nuijten, "Randomized Large Neighborhood Search for Cumulative
//! Scheduling", 2005.

use std::sync::{Arc, OnceLock};

use rand::Rng;
use rand::seq::SliceRandom;
use rand_xoshiro::Xoshiro256PlusPlus as Random;
use rustc_hash::{FxHashMap, FxHashSet};
use secateur_kernel::{Atom, BoolLiteral, Var, View};
use secateur_model::{Expr, Model, Node, VarId};

use secateur_search::{Callback, Context, Counter, Number, Reply, SolveError, Term, value_in};

use super::{Entry, Share, Standing, Subsolver, Subsolvers, Turn, TurnResult};
use crate::assembly::Assembly;
use crate::parameters::LNS;

pub const RANDOM: Entry =
    Entry::new("lns_random", "frees random variables", |assembly| build(assembly, Shape::Scattered));
pub const CONSECUTIVE: Entry =
    Entry::new("lns_consecutive", "frees variables that were declared next to each other", |assembly| {
        build(assembly, Shape::Consecutive)
    });
pub const GRAPH: Entry = Entry::new("lns_graph", "frees variables that share constraints", |assembly| {
    build(assembly, Shape::Connected)
});
pub const VALUES: Entry =
    Entry::new("lns_values", "frees variables whose values are near one another", |assembly| {
        build(assembly, Shape::Alike)
    });
pub const TIME_WINDOW: Entry =
    Entry::new("lns_time_window", "frees the tasks in a window of time", |assembly| {
        build(assembly, Shape::TimeWindow)
    });
pub const RESOURCES: Entry = Entry::new("lns_resources", "frees the tasks of some resources", |assembly| {
    build(assembly, Shape::Resources)
});
pub const TASKS: Entry =
    Entry::new("lns_tasks", "frees random tasks", |assembly| build(assembly, Shape::ScatteredTasks));

/// The shapes that suit the model.
fn shapes(assembly: &Assembly<'_>) -> Vec<Shape> {
    let (compiled, mut shapes) = (&assembly.lead.compiled, Vec::new());
    if !assembly.has_local_search {
        shapes.extend([Shape::Scattered, Shape::Consecutive, Shape::Connected, Shape::Alike]);
    }
    if !compiled.structure.resources.is_empty() {
        shapes.push(Shape::TimeWindow);
        if !compiled.structure.orders.is_empty() {
            shapes.extend([Shape::Resources, Shape::ScatteredTasks]);
        }
    }
    shapes
}

fn build(assembly: &mut Assembly<'_>, shape: Shape) -> Subsolvers {
    let shapes = shapes(assembly);
    let share = assembly.options.tuning.get(&LNS) * assembly.improving / shapes.len() as f64;
    if assembly.lead.cost().is_none() || !shapes.contains(&shape) || share == 0.0 {
        return Ok(Vec::new());
    }
    let (model, decisions) = (assembly.lead.model.clone(), assembly.decisions());
    let (neighbourhood, size) =
        (Neighbourhood { shape, model, decisions, users: OnceLock::new() }, assembly.setting());
    let freeze = assembly.search.call(Arc::new(neighbourhood), vec![size]);
    let advised = assembly.advice.clone().filter(|_| shape == Shape::Scattered);
    let repairs = [Term::Auto].into_iter().chain(advised).map(|tree| -> Box<dyn Subsolver> {
        let repair = assembly.repair(tree).stop_after(Counter::Solutions, 3);
        let search = assembly.add_search(Term::Chain(vec![freeze.clone(), repair]));
        Box::new(Lns { search, share, size: Size::new(0.15) })
    });
    Ok(repairs.collect())
}

struct Lns {
    search: usize,
    share: f64,
    size: Size,
}

/// The share of a solution to free. It grows while repairs are exhausted, and shrinks while they are cut short.
pub(super) struct Size {
    pub share: f64,
    turns: u32,
}

impl Size {
    pub fn new(share: f64) -> Self {
        Self { share, turns: 0 }
    }

    pub fn adapt(&mut self, was_exhausted: bool) {
        self.turns += 1;
        let rate = 1.05 + 1.0 / f64::from(self.turns + 1).sqrt() / 2.0;
        let kept = (1.0 - self.share).powf(if was_exhausted { rate } else { 1.0 / rate });
        self.share = (1.0 - kept).clamp(1e-4, 0.98);
    }
}

impl Subsolver for Lns {
    fn is_ready(&self, standing: &Standing) -> bool {
        standing.best.is_some()
    }

    fn share(&self, standing: &Standing) -> Share {
        let (floor, bonus) = if standing.has_specialist { (0.03, 0.5) } else { (0.4, 12.0) };
        Share::new(self.share * floor, self.share * bonus)
    }

    fn begin_turn(&mut self, _: &Standing) -> Turn {
        Turn::Lead { search: self.search, setting: Number::Float(self.size.share), budget: 0.0 }
    }

    fn end_turn(&mut self, result: &TurnResult) -> bool {
        self.size.adapt(result.was_exhausted);
        result.has_improved
    }
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
enum Shape {
    Scattered,
    /// Variables that were declared next to each other.
    Consecutive,
    /// Variables that share constraints.
    Connected,
    /// Variables whose values are near one another, such as the contents of a few bins.
    Alike,
    /// The other three free tasks, and keep the order of the rest.
    TimeWindow,
    Resources,
    ScatteredTasks,
}

/// Its argument is the share to free, from 0 to 1.
struct Neighbourhood {
    shape: Shape,
    model: Arc<Model>,
    /// The variables to keep or to free, in rising order.
    decisions: Arc<[VarId]>,
    users: OnceLock<Users>,
}

/// By expression, those that use it. They lie in one block, since a million small ones take longer than a stop may.
struct Users {
    starts: Vec<u32>,
    users: Vec<Expr>,
}

impl Users {
    fn of(model: &Model) -> Self {
        let reachable = model.reachable(model.definitions().iter().chain(model.constraints()).copied());
        let mut starts = vec![0; model.node_count() + 2];
        reachable
            .iter()
            .for_each(|&user| model.for_each_operand(user, |operand| starts[operand.index() + 2] += 1));
        (2..starts.len()).for_each(|place| starts[place] += starts[place - 1]);
        let mut users = vec![Expr::TRUE; starts[starts.len() - 1] as usize];
        for user in reachable {
            model.for_each_operand(user, |operand| {
                users[starts[operand.index() + 1] as usize] = user;
                starts[operand.index() + 1] += 1;
            });
        }
        Self { starts, users }
    }

    fn of_operand(&self, operand: Expr) -> &[Expr] {
        &self.users[self.starts[operand.index()] as usize..self.starts[operand.index() + 1] as usize]
    }
}

fn scattered<T>(mut items: Vec<T>, count: usize, rng: &mut Random) -> Vec<T> {
    items.shuffle(rng);
    items.truncate(count);
    items
}

fn run_of<T: Copy>(items: &[T], count: usize, rng: &mut Random) -> Vec<T> {
    // Overhanging runs give the ends their share.
    let end = rng.random_range(count.div_ceil(2)..=items.len() + count / 2).clamp(count, items.len());
    items[end - count..end].to_vec()
}

/// Nothing if the variable is fixed or is the cost.
fn open_view(var: VarId, context: &Context<'_>) -> Option<View> {
    let is_cost = |view: View| context.cost.is_some_and(|cost| cost.var.index() == view.var.index());
    context.compiled.variable(var).filter(|&view| !context.engine.domains.is_fixed(view) && !is_cost(view))
}

impl Neighbourhood {
    /// Grows a set through the expression graph, from a random variable in a random order.
    fn connected(&self, open: &[(VarId, View)], count: usize, context: &mut Context<'_>) -> Vec<View> {
        let model = &*self.model;
        let users = self.users.get_or_init(|| Users::of(model));
        let (mut seen, mut frontier, mut found) = (vec![false; model.node_count()], Vec::new(), Vec::new());
        let mut seeds = scattered(open.to_vec(), open.len(), context.rng);
        while found.len() < count {
            if frontier.is_empty() {
                let Some((var, _)) = seeds.pop() else { break };
                frontier.push(model.variables()[var.index()].expr);
            }
            // Mostly one of the newest, so that a long sum does not crowd out the small constraints.
            let newest = if context.rng.random_bool(0.8) { frontier.len().saturating_sub(4) } else { 0 };
            let expr = frontier.swap_remove(context.rng.random_range(newest..frontier.len()));
            if std::mem::replace(&mut seen[expr.index()], true) || model.constant(expr).is_some() {
                continue;
            }
            if let Node::Var(var) = model.node(expr) {
                match open.binary_search_by_key(&var, |entry| entry.0) {
                    Ok(place) => found.push(open[place].1),
                    Err(_) if open_view(var, context).is_none() => continue,
                    Err(_) => {}
                }
            }
            let known = frontier.len();
            frontier.extend(users.of_operand(expr));
            model.for_each_operand(expr, |operand| frontier.push(operand));
            frontier[known..].shuffle(context.rng);
            context.work += 1 + (frontier.len() - known) as u64 / 2;
        }
        found
    }

    fn free_variables(&self, share: f64, values: &[i64], context: &mut Context<'_>) -> Reply {
        let open: Vec<(VarId, View)> =
            self.decisions.iter().filter_map(|&var| Some((var, open_view(var, context)?))).collect();
        let views: Vec<View> = open.iter().map(|entry| entry.1).collect();
        let count = ((share * open.len() as f64).ceil() as usize).min(open.len());
        let freed = match self.shape {
            Shape::Scattered => scattered(views.clone(), count, context.rng),
            Shape::Consecutive => run_of(&views, count, context.rng),
            Shape::Alike => {
                let mut by_value = scattered(views.clone(), views.len(), context.rng);
                by_value.sort_by_key(|&view| value_in(values, view));
                run_of(&by_value, count, context.rng)
            }
            _ => self.connected(&open, count, context),
        };
        let freed: FxHashSet<usize> = freed.into_iter().map(|view| view.var.index()).collect();
        let kept = views.into_iter().filter(|view| !freed.contains(&view.var.index()));
        let mut atoms: Vec<Atom> =
            kept.filter_map(|view| Some(view.equals(value_in(values, view)?))).collect();
        atoms.shuffle(context.rng);
        context.work += 2 * open.len() as u64;
        Reply::Freeze(atoms)
    }

    fn free_tasks(&self, share: f64, values: &[i64], context: &mut Context<'_>) -> Reply {
        let compiled = context.compiled;
        // A lazy constraint may have added variables since.
        let holds = |atom: Atom| values.get(atom.var.index()).is_some_and(|&value| atom.holds_for(value));
        let uses =
            || compiled.structure.resources.iter().flat_map(|resource| &resource.uses).map(|usage| usage.0);
        let mut tasks: Vec<_> =
            uses().filter_map(|task| Some((value_in(values, task.start)?, task.start))).collect();
        tasks.sort_unstable();
        tasks.dedup();
        let count = ((share * tasks.len() as f64).ceil() as usize).min(tasks.len());
        let freed = match self.shape {
            Shape::TimeWindow => run_of(&tasks, count, context.rng),
            Shape::ScatteredTasks => scattered(tasks.clone(), count, context.rng),
            _ => {
                let resources =
                    scattered(compiled.structure.resources.iter().collect(), usize::MAX, context.rng);
                resources
                    .into_iter()
                    .flat_map(|resource| &resource.uses)
                    .map(|(task, _)| (0, task.start))
                    .take(count)
                    .collect()
            }
        };
        let window = freed.first().zip(freed.last()).map(|(first, last)| (first.0, last.0));
        let freed: FxHashSet<Var> = freed.into_iter().map(|(_, start)| start.var).collect();
        let start_of: FxHashMap<Var, Var> = uses().map(|task| (task.end.var, task.start.var)).collect();
        let is_kept = |var: Var| !freed.contains(start_of.get(&var).unwrap_or(&var));
        let orders = compiled
            .structure
            .orders
            .iter()
            .filter(|order| order.guard != BoolLiteral::TRUE && holds(order.guard.atom()));
        let mut atoms: Vec<Atom> = orders
            .filter(|order| is_kept(order.before.var) && is_kept(order.after.var))
            .map(|order| order.guard.atom())
            .collect();
        // An absent task stays free, or nothing could take the place of a present one.
        atoms.extend(
            uses().filter(|task| is_kept(task.start.var) && holds(task.active)).map(|task| task.active),
        );
        context.work += (compiled.structure.orders.len() + 4 * tasks.len()) as u64;
        let is_ordered =
            |resource: &secateur_flat::Resource| context.engine.domains.ub(resource.capacity) == 1;
        if self.shape == Shape::TimeWindow
            && (compiled.structure.orders.is_empty() || !compiled.structure.resources.iter().all(is_ordered))
        {
            // Without a flag for each pair, the tasks before the window stay and those after it move up together.
            let (first, last) = window.unwrap_or_default();
            let is_end_wanted = context.cost.is_some_and(|cost| {
                compiled.structure.precedences.iter().any(|lag| lag.after.var == cost.var)
            });
            for &(time, start) in tasks.iter().filter(|task| is_kept(task.1.var)) {
                atoms.extend((time < first).then(|| start.equals(time)));
                atoms.extend((time > last).then(|| start.equals(time - i64::from(is_end_wanted))));
            }
            atoms.retain(|&atom| !context.engine.domains.is_false(atom));
        }
        Reply::FreezeAll(atoms)
    }
}

impl Callback for Neighbourhood {
    fn call(&self, context: &mut Context<'_>, arguments: &[Number]) -> Result<Reply, SolveError> {
        let Some((_, values)) = context.best else { return Ok(Reply::Cut) };
        Ok(match self.shape {
            Shape::Scattered | Shape::Consecutive | Shape::Connected | Shape::Alike => {
                self.free_variables(arguments[0].float(), values, context)
            }
            _ => self.free_tasks(arguments[0].float(), values, context),
        })
    }
}
