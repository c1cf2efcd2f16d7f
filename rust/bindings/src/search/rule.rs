//! Constraints whose code is Python: propagators, and lazy constraints.

use std::any::Any;
use std::error::Error;
use std::sync::{Arc, Mutex, MutexGuard, PoisonError};
use std::thread::ThreadId;

use pyo3::prelude::*;
use rustc_hash::FxHashSet;
use secateur_kernel::{
    Domains, Events, Outcome, Priority, Progress, Propagator, Subscriptions, View, because,
};
use secateur_model::{Expr, Global, Model, Rule, SharedRule};
use secateur_propagators::Filtering;
use secateur_search::{Separation, Separator};

use crate::errors::invalid;
use crate::model::{Function, GraphView, PyExpr, build};

/// The holes of a wider domain are not shown to a propagator.
const MAX_SHOWN_WIDTH: u64 = 1 << 16;

/// Both bounds, and the values between them that are missing or are to be removed.
type State = (i64, i64, Vec<i64>);

fn locked<T>(mutex: &Mutex<T>) -> MutexGuard<'_, T> {
    mutex.lock().unwrap_or_else(PoisonError::into_inner)
}

struct Code {
    function: Function,
    /// A call that raises counts as a failure, until the worker on that thread takes the exception.
    raised: Mutex<Vec<(ThreadId, PyErr)>>,
    cuts: Mutex<Cuts>,
    /// It holds the cuts.
    graph: GraphView,
}

/// What a lazy constraint has returned.
#[derive(Default)]
struct Cuts {
    constraints: Vec<Expr>,
    /// The values that stand or fall with some of those, since they speak of other variables too.
    undecided: FxHashSet<Box<[i64]>>,
}

impl Code {
    fn call<T>(&self, call: impl FnOnce(&Bound<'_, PyAny>) -> PyResult<T>) -> Option<T> {
        let outcome = Python::attach(|py| call(&self.function.bind(py)?));
        outcome.map_err(|raised| locked(&self.raised).push((std::thread::current().id(), raised))).ok()
    }

    fn narrow(&self, states: Vec<State>) -> Option<Vec<State>> {
        self.call(|function| function.call1((states,))?.extract())?
    }

    /// Nothing if the verdict rests on the cuts.
    fn judge(&self, values: &[i64]) -> Option<bool> {
        let verdict = self.call(|function| function.call1((values,))?.extract::<(Option<bool>, Vec<u32>)>());
        let ((holds, constraints), mut cuts) =
            (verdict.unwrap_or((Some(false), Vec::new())), locked(&self.cuts));
        if holds.is_some() || cuts.undecided.insert(values.into()) {
            cuts.constraints.extend(constraints.into_iter().map(Expr));
        }
        holds
    }
}

impl Separator for Code {
    fn begin(&self) -> usize {
        let mut cuts = locked(&self.cuts);
        cuts.undecided.clear();
        cuts.constraints.len()
    }

    fn count(&self) -> usize {
        locked(&self.cuts).constraints.len()
    }

    fn constraints(&self, from: usize) -> (Vec<Expr>, Arc<Model>) {
        let cuts = locked(&self.cuts).constraints[from..].to_vec();
        self.graph.snapshot().map(|model| (cuts, model)).unwrap_or_default()
    }
}

struct PythonRule {
    name: String,
    code: Arc<Code>,
    hook: Result<Filtering, Separation>,
}

impl Rule for PythonRule {
    fn name(&self) -> String {
        self.name.clone()
    }

    fn holds(&self, values: &[i64]) -> bool {
        match self.hook {
            Ok(_) => {
                self.code.narrow(values.iter().map(|&value| (value, value, Vec::new())).collect()).is_some()
            }
            Err(_) => self.code.judge(values).unwrap_or(true),
        }
    }

    fn holds_outright(&self, values: &[i64]) -> bool {
        if self.hook.is_ok() {
            return self.holds(values);
        }
        self.code.judge(values).unwrap_or_else(|| {
            let refusal = invalid(format!(
                "{} returned constraints that its values alone do not settle, which cannot be added here; \
                 pass all the variables in them to S.lazy",
                self.name
            ));
            self.code.call(|_| Err(refusal)).unwrap_or(false)
        })
    }

    fn filtering(&self) -> Option<&dyn Any> {
        Some(match &self.hook {
            Ok(filtering) => filtering,
            Err(separation) => separation,
        })
    }

    fn encode(&self) -> Result<(String, Vec<u8>), String> {
        Err(format!("the constraint {} is written in Python", self.name))
    }

    fn take_error(&self) -> Option<Box<dyn Error + Send + Sync>> {
        let thread = std::thread::current().id();
        let own: Vec<_> = locked(&self.code.raised).extract_if(.., |entry| entry.0 == thread).collect();
        Some(Box::new(own.into_iter().next()?.1))
    }
}

struct PythonPropagator {
    code: Arc<Code>,
    items: Box<[View]>,
}

impl Propagator for PythonPropagator {
    fn subscribe(&self, subscriptions: &mut Subscriptions) {
        subscriptions.on_each(&self.items, Events::DOMAIN);
    }

    fn priority(&self) -> Priority {
        Priority::Slow
    }

    fn propagate(&mut self, domains: &mut Domains) -> Outcome {
        let state = |&item: &View| {
            let (lb, ub) = domains.bounds(item);
            let shows_holes = ub.abs_diff(lb) < MAX_SHOWN_WIDTH && domains.size(item) <= ub.abs_diff(lb);
            (
                lb,
                ub,
                if shows_holes {
                    (lb..ub).filter(|&value| !domains.contains(item, value)).collect()
                } else {
                    Vec::new()
                },
            )
        };
        let narrowed = self.code.narrow(self.items.iter().map(state).collect());
        // The user's code may take any time.
        domains.charge(1024);
        let reason = domains
            .share(because(|domains, why| self.items.iter().for_each(|&item| domains.describe(item, why))));
        let Some(narrowed) = narrowed else { return Err(domains.fail(reason)) };
        for (&item, (lb, ub, removed)) in self.items.iter().zip(narrowed) {
            domains.set_lb(item, lb, reason)?;
            domains.set_ub(item, ub, reason)?;
            removed.into_iter().try_for_each(|value| domains.remove(item, value, reason).map(drop))?;
        }
        Ok(Progress::Partial)
    }
}

#[pyfunction]
#[pyo3(signature = (items, function, name, *, is_lazy))]
pub fn python_rule(
    items: &Bound<'_, PyAny>,
    function: &Bound<'_, PyAny>,
    name: String,
    is_lazy: bool,
) -> PyResult<PyExpr> {
    let graph = build([items], |_, _| Ok(Expr::TRUE))?.graph;
    let (function, graph) = (graph.get().keep(function)?, graph.get().view());
    let code = Arc::new(Code { function, raised: Mutex::default(), cuts: Mutex::default(), graph });
    let shared = code.clone();
    let hook = if is_lazy {
        Err(Separation(shared))
    } else {
        Ok(Filtering(Box::new(move |_, items| {
            Box::new(PythonPropagator { code: shared.clone(), items: items.into() })
        })))
    };
    let rule = SharedRule(Arc::new(PythonRule { name, code, hook }));
    build([items], |model, [items]| model.global(Global::Custom { items, rule }))
}
