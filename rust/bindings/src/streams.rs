//! Stream models and their automata. Work that a stop cuts short raises `Stopped`.

use std::sync::Arc;

use pyo3::prelude::*;
use pyo3::types::{PyBytes, PyType};
use secateur_model::{Domain, Expr, Model, require};
use secateur_streams::{Automaton, Error, Lasso, Letter, Limits, Options, Progress, Temporal};

use crate::errors::{at_line, guard, internal, invalid, limit, model_error, stopped};
use crate::model::{Graph, PyExpr, build};
use crate::watch::Watch;

/// The prefix, the cycle, and the time at which the last goal is met.
type Word = (Vec<Letter>, Vec<Letter>, u64);

/// The best plan, the bound, whether it is proved, and the counts of nodes, failures and solutions.
type State = (Option<Word>, u64, bool, u64, u64, u64);

/// The name, the node and the inclusive ranges of a stream.
type Declaration = (String, u32, Vec<(i64, i64)>);

fn stream_error(error: Error) -> PyErr {
    match error {
        Error::Model(error) => model_error(error),
        Error::States(_) | Error::Edges(_) => limit(error),
        Error::Stopped => stopped(),
        Error::Internal(cause) => internal(cause),
    }
}

/// The clock of a run and its limit on states.
type Budget<'py> = (Bound<'py, Watch>, usize);

fn run<T: Send>(
    (watch, max_states): Budget<'_>,
    work: impl FnOnce(&Limits) -> Result<T, Error> + Send,
) -> PyResult<T> {
    let stop = watch.get().stop();
    watch.get().run(watch.py(), || work(&Limits::new(max_states, stop)))?.map_err(stream_error)
}

fn state(progress: &Progress) -> State {
    let Progress { best, bound, is_proved, effort, solutions } = progress.clone();
    let word = best.map(|(Lasso { prefix, cycle }, time)| (prefix, cycle, time));
    (word, bound, is_proved, effort.nodes, effort.failures, solutions)
}

#[pyfunction]
fn new_graph() -> PyResult<Graph> {
    secateur_streams::new_model().map(Graph::from).map_err(model_error)
}

/// The model in a `.csp` text. An error has the attribute `line`.
#[pyfunction]
fn parse(py: Python<'_>, text: &str, watch: &Watch) -> PyResult<Graph> {
    let parsed = watch.run(py, || secateur_formats::csp::parse(text, &Limits::new(0, watch.stop())))?;
    parsed.map(Graph::from).map_err(|fault| {
        at_line(py, fault.line, if fault.is_limit { limit(fault.cause) } else { invalid(fault.cause) })
    })
}

#[pyfunction]
fn temporal(name: &str, time: u64, operands: &Bound<'_, PyAny>) -> PyResult<PyExpr> {
    let (operator, arity) = match name {
        "next" => (Temporal::Next(time), 1),
        "at" => (Temporal::At(time), 1),
        "fby" => (Temporal::Fby, 2),
        "until" => (Temporal::Until, 2),
        _ => return Err(invalid(format!("there is no temporal operator {name}"))),
    };
    build([operands], |model, [operands]| {
        require!(operands.len() == arity, "{name} takes {arity} streams, not {}", operands.len());
        secateur_streams::apply(model, operator, &operands)
    })
}

/// A stream model as it was at one moment.
#[pyclass(frozen, module = "secateur._core.streams")]
struct Specification(Arc<Model>);

#[pymethods]
impl Specification {
    #[new]
    fn new(graph: &Graph) -> Self {
        Self(graph.snapshot())
    }

    fn __reduce__<'py>(&self, py: Python<'py>) -> (Bound<'py, PyType>, (Graph,)) {
        (py.get_type::<Self>(), (Model::clone(&self.0).into(),))
    }

    fn streams(&self) -> Vec<Declaration> {
        let declaration = |&secateur_model::Variable { ref domain, expr: Expr(node) }| {
            let ranges = match domain {
                Domain::Set(set) => set.ranges().to_vec(),
                _ => domain.int_bounds().into_iter().collect(),
            };
            (self.0.display(Expr(node)), node, ranges)
        };
        secateur_streams::declared_streams(&self.0).into_iter().map(declaration).collect()
    }

    fn has_goals(&self) -> bool {
        secateur_streams::has_goals(&self.0)
    }

    /// The automaton, and the counts of nodes and failures.
    fn build(&self, budget: Budget<'_>, lookahead: Option<usize>) -> PyResult<(Machine, u64, u64)> {
        let (automaton, effort) =
            run(budget, |limits| secateur_streams::build(&self.0, Options { lookahead }, limits))?;
        Ok((Machine { automaton, model: Some(self.0.clone()) }, effort.nodes, effort.failures))
    }

    /// `report` gets each improvement. What it raises stops the run, and is returned beside the last state.
    fn shortest(
        &self,
        budget: Budget<'_>,
        lookahead: Option<usize>,
        report: Option<Py<PyAny>>,
    ) -> PyResult<(State, Option<PyErr>)> {
        let (mut progress, mut raised) = (Progress::default(), None);
        run(budget, |limits| {
            let mut listen = |progress: &Progress| {
                if let Some(report) = report.as_ref().filter(|_| raised.is_none()) {
                    raised = Python::attach(|py| report.call1(py, (state(progress),)).err());
                    raised.iter().for_each(|_| limits.stop.request());
                }
            };
            match secateur_streams::shortest(
                &self.0,
                Options { lookahead },
                limits,
                &mut progress,
                &mut listen,
            ) {
                Err(Error::Stopped) => Ok(()),
                // A plan in hand is worth more than an error about the proof that it is shortest.
                Err(Error::States(_) | Error::Edges(_)) if progress.best.is_some() => Ok(()),
                outcome => outcome,
            }
        })?;
        Ok((state(&progress), raised))
    }

    /// The cycle must not be empty, and each letter must have a value for each stream.
    fn violation(
        &self,
        budget: Budget<'_>,
        prefix: Vec<Letter>,
        cycle: Vec<Letter>,
    ) -> PyResult<Option<String>> {
        Ok(run(budget, |limits| secateur_streams::check(&self.0, &Lasso { prefix, cycle }, limits))?.err())
    }
}

#[pyclass(frozen, module = "secateur._core.streams")]
struct Machine {
    automaton: Automaton,
    /// Every accepted word is a solution of it.
    model: Option<Arc<Model>>,
}

impl Machine {
    fn derive(&self, automaton: Automaton) -> Self {
        Self { automaton, model: self.model.clone() }
    }

    fn checked(&self, lasso: Option<Lasso>, limits: &Limits) -> Result<Option<Word>, Error> {
        let Some(lasso) = lasso else { return Ok(None) };
        let check =
            |model: &Arc<Model>| secateur_streams::check(model, &lasso, limits)?.map_err(Error::Internal);
        let time = self.model.as_ref().map_or(Ok(0), check)?;
        Ok(Some((lasso.prefix, lasso.cycle, time)))
    }
}

#[pymethods]
impl Machine {
    fn state_count(&self) -> usize {
        self.automaton.state_count()
    }

    fn edge_count(&self) -> usize {
        self.automaton.edge_count()
    }

    fn is_free(&self) -> Vec<bool> {
        self.automaton.alphabet().streams.iter().map(|stream| stream.is_free).collect()
    }

    fn is_accepting(&self, state: usize) -> bool {
        self.automaton.accepting().get(state) == Some(&true)
    }

    fn is_deterministic(&self) -> bool {
        self.automaton.is_deterministic()
    }

    fn edges(&self, state: u32) -> PyResult<Vec<(Letter, u32)>> {
        let decode = |code| self.automaton.alphabet().decode(code);
        guard(|| {
            self.automaton.edges_of(state).iter().map(|edge| (decode(edge.letter), edge.target)).collect()
        })
    }

    fn letters_from(&self, states: Vec<u32>) -> PyResult<Vec<Letter>> {
        guard(|| self.automaton.letters_from(&states))
    }

    fn advance(&self, states: Vec<u32>, letter: Letter) -> PyResult<Vec<u32>> {
        guard(|| self.automaton.advance(&states, &letter))
    }

    fn answer(&self, state: u32, given: Vec<(usize, i64)>) -> PyResult<Option<(Letter, u32)>> {
        guard(|| self.automaton.answer(state, &given))
    }

    fn safety_closure(&self) -> Self {
        Self { automaton: self.automaton.safety_closure(), model: None }
    }

    fn determinise(&self, budget: Budget<'_>) -> PyResult<Self> {
        run(budget, |limits| self.automaton.determinise(limits)).map(|automaton| self.derive(automaton))
    }

    fn minimise(&self, budget: Budget<'_>) -> PyResult<Self> {
        run(budget, |limits| self.automaton.minimise(limits)).map(|automaton| self.derive(automaton))
    }

    fn strategy(&self, budget: Budget<'_>, inputs: Vec<(usize, u64)>) -> PyResult<Option<Self>> {
        Ok(run(budget, |limits| self.automaton.strategy(&inputs, limits))?
            .map(|automaton| self.derive(automaton)))
    }

    /// In little-endian bytes.
    fn count_paths<'py>(&self, budget: Budget<'py>, length: u32) -> PyResult<Bound<'py, PyBytes>> {
        let py = budget.0.py();
        Ok(PyBytes::new(py, &run(budget, |limits| self.automaton.count_paths(length, limits))?.to_bytes_le()))
    }

    fn witness(&self, budget: Budget<'_>) -> PyResult<Option<Word>> {
        run(budget, |limits| self.checked(self.automaton.witness(limits)?, limits))
    }

    fn random_word(&self, budget: Budget<'_>, steps: usize, seed: u64) -> PyResult<Option<Word>> {
        run(budget, |limits| self.checked(self.automaton.random_word(steps, seed, limits)?, limits))
    }

    fn word_outside(&self, budget: Budget<'_>, other: &Self) -> PyResult<Option<Word>> {
        run(budget, |limits| self.checked(self.automaton.word_outside(&other.automaton, limits)?, limits))
    }
}

pub fn register(module: &Bound<'_, PyModule>) -> PyResult<()> {
    secateur_streams::register();
    module.add_class::<Specification>()?;
    module.add_class::<Machine>()?;
    module.add_function(wrap_pyfunction!(new_graph, module)?)?;
    module.add_function(wrap_pyfunction!(parse, module)?)?;
    module.add_function(wrap_pyfunction!(temporal, module)?)
}
