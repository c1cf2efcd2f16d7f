//! The slice of one sequence: an engine of its own, which holds one copy of each constraint.
//!
//! It only narrows the open step. Its root is a step about which nothing is known; the first level loads the
//! past, and each level copies the static variables and the decisions so far.

use rustc_hash::FxHashMap;
use secateur_flat::Compiled;
use secateur_kernel::{Atom, Domains, Engine, Halt, View};
use secateur_model::ModelError;

use crate::network::{Index, Use};
use crate::shape::Shape;
use crate::steps::Ground;

/// An unbounded horizon ends here, so step numbers do too.
const MAX_STEP: i64 = 1 << 40;

pub(crate) struct Filter {
    pub engine: Engine,
    /// By place.
    pub columns: Vec<View>,
    number: View,
    /// A place, how many steps ago, and the variable for that.
    past: Vec<(usize, i64, View)>,
    /// Variables of the main engine, with their copies.
    ports: Vec<(View, View)>,
    horizon: (View, Option<View>),
    /// For the families that some steps lack.
    guards: Vec<(Index, Atom)>,
    /// By level. The main engine remembers a stamp, to find the level again after backtracking.
    stamps: Vec<i64>,
    latest_stamp: i64,
    shape: Shape,
}

impl Filter {
    pub fn new(ground: &Ground, main: &Engine, sequence: usize) -> Result<Self, ModelError> {
        let network = &*ground.network;
        let mut engine = Engine::default();
        engine.stop = main.stop.clone();
        let declared =
            |place: usize| Shape::declared(network.domain(network.column(sequence, place).prototype));
        let lane = &network.lanes[sequence];
        let columns: Vec<View> =
            (0..lane.columns.len()).map(|place| declared(place).create(&mut engine)).collect();
        let number = View::from(engine.new_var(1, MAX_STEP));
        let (mut past, mut ports) = (FxHashMap::default(), FxHashMap::default());
        let (mut guards, mut compiled, mut shape) = (Vec::new(), Compiled::new(), Shape::default());
        for family in
            lane.families.iter().map(|&family| &network.families[family]).filter(|each| !each.is_implied)
        {
            let index = family.indices[0];
            for used in &family.uses {
                if let Some(place) = used.place.filter(|_| used.offset < index.ahead) {
                    past.entry((place, index.ahead - used.offset))
                        .or_insert_with(|| declared(place).create(&mut engine));
                }
            }
            for &variable in &family.statics {
                shape.read(&main.domains, ground.view(variable));
                ports.entry(variable).or_insert_with(|| shape.create(&mut engine));
            }
            let is_everywhere =
                index.first + index.ahead == 1 && index.back == index.ahead && index.until >= MAX_STEP;
            let guard = if is_everywhere { Atom::TRUE } else { engine.new_literal().atom() };
            guards.extend((!is_everywhere).then_some((index, guard)));
            let dynamic = |used: &Use| match used.place {
                None => number - index.ahead,
                Some(place) if used.offset == index.ahead => columns[place],
                Some(place) => past[&(place, index.ahead - used.offset)],
            };
            let all = (guard, &family.constraints[..]);
            ground.post(family, all, (&mut engine, &mut compiled), dynamic, |variable| ports[&variable])?;
        }
        // A conflict stays with the engine, and then there is no step at all.
        match engine.propagate() {
            Ok(()) => engine.drop_idle_subscriptions(),
            Err(Halt::Conflict) => {}
            Err(Halt::Stopped) => return Err(ModelError::Limit("the solver was stopped".into())),
        }
        Ok(Self {
            engine,
            columns,
            number,
            past: past.into_iter().map(|((place, ago), view)| (place, ago, view)).collect(),
            horizon: (
                ground.horizons[sequence],
                ports.get(&network.description.sequences[sequence].horizon).copied(),
            ),
            ports: ports.into_iter().map(|(variable, copy)| (ground.view(variable), copy)).collect(),
            guards,
            stamps: Vec::new(),
            latest_stamp: 0,
            shape,
        })
    }

    pub fn is_at(&self, stamp: i64) -> bool {
        self.stamps.last() == Some(&stamp) && self.engine.level() == self.stamps.len()
    }

    pub fn clear(&mut self) {
        self.engine.backtrack(0);
        self.stamps.clear();
    }

    /// Narrows a step, supposing that it exists, and returns the new stamp. The given one is the step's
    /// latest on this path, or 0. `past` gives a column's value at an earlier step that exists.
    pub fn refresh(
        &mut self,
        main: &Domains,
        (step, stamp): (i64, i64),
        past: impl Fn(usize, i64) -> Option<i64>,
        decisions: &[Atom],
    ) -> Result<i64, Halt> {
        let engine = &mut self.engine;
        let level = self.stamps.iter().rposition(|&known| known == stamp).map_or(0, |place| place + 1);
        engine.backtrack(level);
        self.stamps.truncate(level);
        if engine.is_infeasible() {
            return Err(Halt::Conflict);
        }
        engine.push_level();
        let changes = engine.domains.change_count();
        if level == 0 {
            engine.assume(self.number.equals(step));
            engine.assume(self.horizon.1.map_or(Atom::TRUE, |horizon| horizon.at_least(step)));
            for &(place, ago, view) in &self.past {
                engine.assume(past(place, step - ago).map_or(Atom::TRUE, |value| view.equals(value)));
            }
        }
        for &(index, guard) in &self.guards {
            let value = step - index.ahead;
            if (index.first..=index.until).contains(&value)
                && value + index.back <= step.max(main.lb(self.horizon.0))
            {
                engine.assume(guard);
            }
        }
        decisions.iter().for_each(|&atom| engine.assume(atom));
        for &(original, copy) in &self.ports {
            self.shape.read(main, original);
            self.shape.narrow(engine, copy);
        }
        if level > 0 && !engine.has_failed() && engine.domains.change_count() == changes {
            engine.backtrack(level);
            return Ok(stamp);
        }
        engine.propagate()?;
        self.latest_stamp += 1;
        self.stamps.push(self.latest_stamp);
        Ok(self.latest_stamp)
    }
}
