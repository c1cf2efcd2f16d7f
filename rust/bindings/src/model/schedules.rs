//! Tells when tasks need start no later than the sum of their durations.
//!
//! If there are only precedences and resources, then closing each gap in which no task runs breaks no constraint, and
//! makes no end later.

use pyo3::prelude::*;
use rustc_hash::FxHashMap;
use secateur_model::{BinaryOp, Expr, Global, Model, NaryOp, Node, Sense, Task};

use super::Graph;

struct Schedule<'a> {
    model: &'a Model,
    /// By start.
    durations: FxHashMap<Expr, i64>,
}

impl Schedule<'_> {
    /// Whether it is a start, or a time up to the end of its task.
    fn is_in_task(&self, time: Expr) -> bool {
        match self.model.node(time) {
            Node::Binary(BinaryOp::Add, start, lag) => {
                let both = self.durations.get(&start).zip(self.model.constant(lag));
                both.is_some_and(|(&duration, lag)| (0..=duration).contains(&lag))
            }
            _ => self.durations.contains_key(&time),
        }
    }

    fn are_own(&self, tasks: &[Task]) -> bool {
        let is_own = |task: &Task| self.durations.contains_key(&task.start) && self.is_in_task(task.end);
        tasks.iter().all(|task| is_own(task) && task.present == Expr::TRUE)
    }

    fn is_plain(&self, constraint: Expr) -> bool {
        let is_constant = |&expr: &Expr| self.model.constant(expr).is_some();
        match self.model.node(constraint) {
            Node::Binary(BinaryOp::Le, end, start) => {
                self.is_in_task(end) && self.durations.contains_key(&start)
            }
            Node::Global(index) => match self.model.global_at(index) {
                Global::NoOverlap { tasks, transitions: None } => self.are_own(tasks),
                Global::Cumulative { tasks, demands, capacity } => {
                    self.are_own(tasks) && demands.iter().chain([capacity]).all(is_constant)
                }
                _ => false,
            },
            _ => is_constant(&constraint),
        }
    }

    fn is_latest_end(&self, term: Expr) -> bool {
        match self.model.node(term) {
            Node::Nary(NaryOp::Max, ends) => {
                self.model.operands(ends).iter().all(|&end| self.is_in_task(end))
            }
            _ => self.is_in_task(term),
        }
    }
}

/// Whether the constraints are only precedences and resources on these tasks, and whether the objective is their makespan.
#[pyfunction]
fn is_plain_schedule(graph: &Graph, starts: Vec<u32>, durations: Vec<i64>) -> (bool, bool) {
    let model = graph.snapshot();
    let schedule =
        Schedule { model: &model, durations: starts.into_iter().map(Expr).zip(durations).collect() };
    let is_plain = model.definitions().iter().chain(model.constraints()).all(|&each| schedule.is_plain(each));
    let has_makespan = model.objective().is_some_and(|objective| {
        objective.sense == Sense::Minimize && objective.terms.iter().all(|&term| schedule.is_latest_end(term))
    });
    (is_plain, has_makespan)
}

pub fn register(module: &Bound<'_, PyModule>) -> PyResult<()> {
    module.add_function(wrap_pyfunction!(is_plain_schedule, module)?)
}
