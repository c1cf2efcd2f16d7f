//! Tests the steps of a solution against every instance of every constraint, by evaluation alone.

use secateur_base::Stop;
use secateur_model::{Domain, Expr, Kind, Node, Value};
use secateur_search::SolveError;

use crate::Network;
use crate::network::{Family, for_each_tuple};

/// A check this short is finished even after a stop, so that its solution is kept.
const UNBROKEN_WORK: usize = 1 << 20;

pub(crate) struct Checker {
    /// By expression.
    values: Vec<Value>,
}

fn failed(cause: String) -> SolveError {
    SolveError::Internal(format!("a solution failed its check: {cause}"))
}

impl Checker {
    pub fn new(network: &Network) -> Self {
        let constant = |id| network.model.constant(Expr(id)).map_or(Value::UNDEFINED, Value::from);
        Self { values: (0..network.model.node_count() as u32).map(constant).collect() }
    }

    pub fn check(
        &mut self,
        network: &Network,
        statics: &[i64],
        steps: &[Vec<i64>],
        stop: &Stop,
    ) -> Result<(), SolveError> {
        let fixed = |variable: Expr| statics[network.id(variable).index()];
        let horizon = |sequence: usize| fixed(network.description.sequences[sequence].horizon);
        for (sequence, (lane, values)) in network.lanes.iter().zip(steps).enumerate() {
            let domains = (0..lane.columns.len())
                .map(|place| network.domain(network.column(sequence, place).prototype));
            let is_within = |(domain, value): (&Domain, &i64)| match domain {
                Domain::Set(set) => set.contains(*value),
                _ => domain.int_bounds().is_some_and(|(lo, hi)| (lo..=hi).contains(value)),
            };
            if values.len() != horizon(sequence) as usize * lane.columns.len()
                || !domains.cycle().zip(values).all(is_within)
            {
                return Err(failed("a step is missing or outside its domain".into()));
            }
        }
        let mut work = 0;
        for family in &network.families {
            family
                .statics
                .iter()
                .for_each(|&variable| self.values[variable.index()] = fixed(variable).into());
            let spans = family
                .indices
                .iter()
                .map(|index| (index.first, index.until.min(horizon(index.sequence) - index.back)));
            for_each_tuple(&spans.collect::<Vec<_>>(), |tuple| {
                work += 1 + family.nodes.len();
                if work > UNBROKEN_WORK && stop.is_due() {
                    return Err(SolveError::Stopped);
                }
                for used in &family.uses {
                    let (sequence, step) =
                        (family.indices[used.index].sequence, tuple[used.index] + used.offset);
                    let value = match used.place {
                        None => Some(step),
                        Some(place) if step == 0 => network.column(sequence, place).start.map(fixed),
                        Some(place) => Some(
                            steps[sequence]
                                [(step as usize - 1) * network.lanes[sequence].columns.len() + place],
                        ),
                    };
                    self.values[used.variable.index()] = value.map_or(Value::UNDEFINED, Value::from);
                }
                self.check_instance(network, family, tuple)
            })?;
        }
        Ok(())
    }

    fn check_instance(
        &mut self,
        network: &Network,
        family: &Family,
        tuple: &[i64],
    ) -> Result<(), SolveError> {
        let model = &*network.model;
        for &expr in &family.nodes {
            let value = |operand: Expr| self.values[operand.index()];
            self.values[expr.index()] = match model.node(expr) {
                // The evaluator would look at every constant of the table.
                Node::Element { index, items } if network.tables.contains_key(&items) => {
                    let item = value(index)
                        .get()
                        .and_then(|index| model.operands(items).get(usize::try_from(index).ok()?));
                    item.map_or(
                        if model.kind(expr) == Kind::Bool { Value::from(0) } else { Value::UNDEFINED },
                        |&item| value(item),
                    )
                }
                _ => model.evaluate_node(expr, &[], value)?,
            };
        }
        let Some(&broken) = family.constraints.iter().find(|each| !self.values[each.index()].is_true())
        else {
            return Ok(());
        };
        let steps: Vec<String> = tuple.iter().map(i64::to_string).collect();
        let cause = format!("{} does not hold at step {}", model.display(broken), steps.join(", "));
        Err(match family.is_implied {
            true => SolveError::Search(format!("{cause}, so it is not implied; post it with add")),
            false => failed(cause),
        })
    }
}
