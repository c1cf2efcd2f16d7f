//! What all formulations share: the paths are walks, and full paths fix the score.

use secateur_kernel::{
    Atom, Domains, Engine, Events, Outcome, Priority, Progress, Propagator, Subscriptions, View, because,
};

use super::{Items, score_of};
use crate::Matrix;

pub fn post(engine: &mut Engine, guard: Atom, items: &Items) {
    let problem = &items.problem;
    for (searcher, path) in problem.searchers.iter().zip(items.paths.chunks(problem.horizon + 1)) {
        engine.add_clause(&[!guard, path[0].equals(searcher.start.into())]);
        if let Some(end) = searcher.end {
            engine.add_clause(&[!guard, path[problem.horizon].equals(end.into())]);
        }
        for pair in path.windows(2) {
            engine.add_clause(&[!guard, pair[1].at_least(0)]);
            engine.add_clause(&[!guard, pair[1].at_most(problem.vertex_count() as i64 - 1)]);
            engine.post_if(
                guard,
                Move { items: items.clone(), from: pair[0], to: pair[1], doomed: Vec::new() },
            );
        }
    }
    engine.add_clause(&[!guard, items.score.at_least(0)]);
    engine.post_if(guard, Score(items.clone()));
}

/// One step follows an edge or waits.
struct Move {
    items: Items,
    from: View,
    to: View,
    doomed: Vec<u32>,
}

impl Propagator for Move {
    fn subscribe(&self, subscriptions: &mut Subscriptions) {
        subscriptions.on_each(&[self.from, self.to], Events::DOMAIN);
    }

    fn propagate(&mut self, domains: &mut Domains) -> Outcome {
        let problem = &self.items.problem;
        let sides: [(View, View, &Matrix); 2] =
            [(self.to, self.from, &problem.reversed_moves), (self.from, self.to, &problem.moves)];
        for (own, other, neighbours) in sides {
            let is_supported =
                |vertex| neighbours.columns(vertex).iter().any(|&v| domains.contains(other, v.into()));
            self.doomed.clear();
            self.doomed.extend(self.items.vertices(domains, own).filter(|&vertex| !is_supported(vertex)));
            for &vertex in &self.doomed {
                let absent = neighbours.columns(vertex).iter().map(|&v| other.differs(v.into()));
                domains.remove(own, vertex.into(), because(|_, why| why.extend(absent)))?;
            }
        }
        Ok(Progress::Fixpoint)
    }
}

struct Score(Items);

impl Propagator for Score {
    fn subscribe(&self, subscriptions: &mut Subscriptions) {
        subscriptions.on_each(&self.0.paths, Events::FIXED);
    }

    fn priority(&self) -> Priority {
        Priority::Superlinear
    }

    fn propagate(&mut self, domains: &mut Domains) -> Outcome {
        let Items { problem, paths, score } = &self.0;
        let Some(values) = paths.iter().map(|&view| domains.value(view)).collect::<Option<Vec<_>>>() else {
            return Ok(Progress::Fixpoint);
        };
        let reason = because(|_, why| why.extend(paths.iter().zip(&values).map(|(view, &v)| view.equals(v))));
        match score_of(problem, &values) {
            Some(value) => domains.fix(*score, value, reason).map(|_| Progress::Entailed),
            None => Err(domains.fail(reason)),
        }
    }
}
