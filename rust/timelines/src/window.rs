//! The variables through which the search sees the step that is being decided.

use rustc_hash::{FxHashMap, FxHashSet};
use secateur_kernel::{Atom, Domains, Engine, TrailedInt, Var, View};
use secateur_model::{Expr, ModelError, Node, require};
use secateur_search::{Failure, Search};

use crate::shape::{Shape, restate};
use crate::steps::{Ground, Steps, Target, Turn};

/// A slot or an index that the search mentions.
#[derive(Clone, Copy)]
struct Pane {
    variable: Expr,
    var: Var,
    sequence: usize,
    place: Option<usize>,
    offset: i64,
}

pub(crate) struct Window {
    ground: Ground,
    /// Shows the variable whose turn it is.
    pub focus: Var,
    /// By sequence.
    panes: Vec<Vec<Pane>>,
    pane_of: FxHashMap<Var, Pane>,
    /// The variables of all slots and indices, mentioned or not.
    all: FxHashSet<Var>,
    /// The four fields of the turn that is shown; the step is 0 if none is.
    turn: TrailedInt,
    /// How much of the trail has been searched for decisions.
    seen: TrailedInt,
    shape: Shape,
    decisions: Vec<Atom>,
}

impl Window {
    pub fn new(ground: Ground, engine: &mut Engine, search: &Search) -> Result<Self, ModelError> {
        let network = &*ground.network;
        let dynamic = || network.slots.keys().chain(network.numbers.keys()).copied();
        let mut mentioned: Vec<Expr> = search.tables.variables.iter().flatten().copied().collect();
        let is_plain = |expr: &Expr| matches!(network.model.node(*expr), Node::Var(_));
        let formulas = mentioned
            .iter()
            .chain(search.tables.disjunctions.iter().flatten())
            .filter(|expr| !is_plain(expr));
        if let Some(&used) =
            network.model.reachable(formulas.copied()).iter().find(|&&expr| network.is_dynamic(expr))
        {
            return Err(ModelError::Invalid(format!(
                "the search can use {0} only by itself, not within an expression; compare it with a number, \
                 compute with {0}.lb or {0}.value, or give the expression a timeline",
                network.model.display(used)
            )));
        }
        if !search.callbacks.is_empty() {
            mentioned
                .extend(dynamic().filter(|each| network.slots.get(each).is_none_or(|slot| slot.offset <= 0)));
        }
        let (mut panes, mut pane_of) = (vec![Vec::new(); ground.horizons.len()], FxHashMap::default());
        for variable in mentioned {
            let (range, place, offset) = match (network.slots.get(&variable), network.numbers.get(&variable))
            {
                (Some(slot), _) => (slot.range, Some(network.places[slot.column]), slot.offset),
                (_, Some(&range)) => (range, None, 0),
                _ => continue,
            };
            require!(
                offset <= 0,
                "the search cannot see {}, which lies ahead",
                network.model.display(variable)
            );
            let (sequence, var) = (network.description.ranges[range].sequence, ground.view(variable).var);
            let pane = Pane { variable, var, sequence, place, offset };
            // A variable with one value is a constant, and always shows it.
            if var != Var::ZERO && pane_of.insert(var, pane).is_none() {
                panes[sequence].push(pane);
            }
        }
        let focus = ground.view(network.description.focus).var;
        Ok(Self {
            focus,
            panes,
            pane_of,
            all: dynamic().map(|variable| ground.view(variable).var).chain([focus]).collect(),
            turn: engine.domains.new_trailed_ints([0; 4]),
            seen: engine.domains.new_trailed_int(0),
            shape: Shape::default(),
            decisions: Vec::new(),
            ground,
        })
    }

    pub fn contains(&self, var: Var) -> bool {
        self.all.contains(&var.positive())
    }

    pub fn turn(&self, main: &Domains) -> Option<Turn> {
        let [step, sequence, target, time] = [0, 1, 2, 3].map(|field| main.get(self.turn.at(field)));
        let target = match target {
            0.. => Target::Column(target as usize),
            -1 => Target::Horizon,
            _ => Target::Premise((-2 - target) as usize),
        };
        (step > 0).then(|| Turn {
            sequence: sequence as usize,
            step,
            target,
            time: f64::from_bits(time as u64),
        })
    }

    /// The static variable that a turn is about, if it is.
    pub fn static_target(&self, turn: Turn) -> Option<Expr> {
        let sequence = &self.ground.network.description.sequences[turn.sequence];
        match turn.target {
            Target::Column(_) => None,
            Target::Horizon => Some(sequence.horizon),
            Target::Premise(premise) => Some(sequence.premises[premise]),
        }
    }

    /// Copies a column's domain at a step, and says whether it has one.
    fn read(&mut self, main: &Domains, steps: &dyn Steps, sequence: usize, step: i64, place: usize) -> bool {
        let source = match step {
            1.. => steps.locate(main, sequence, step, place),
            0 => self.ground.start(sequence, place).map(|start| (main, start)),
            _ => None,
        };
        source.map(|(domains, view)| self.shape.read(domains, view)).is_some()
    }

    fn read_focus(&mut self, main: &Domains, steps: &dyn Steps, turn: Turn) -> bool {
        match (turn.target, self.static_target(turn)) {
            (Target::Column(place), _) => self.read(main, steps, turn.sequence, turn.step, place),
            (_, variable) => {
                variable.map(|variable| self.shape.read(main, self.ground.view(variable))).is_some()
            }
        }
    }

    pub fn show(&mut self, engine: &mut Engine, steps: &dyn Steps, turn: Turn) {
        let shown = self.turn(&engine.domains).map(|shown| (shown.sequence, shown.step, shown.target));
        if shown.is_none_or(|(sequence, step, _)| (sequence, step) != (turn.sequence, turn.step)) {
            for pane in 0..self.panes[turn.sequence].len() {
                let Pane { variable, var, place, offset, .. } = self.panes[turn.sequence][pane];
                match place {
                    None => self.shape = Shape { lo: turn.step, hi: turn.step, gaps: Vec::new() },
                    Some(place)
                        if self.read(&engine.domains, steps, turn.sequence, turn.step + offset, place) => {}
                    Some(_) => self.shape = Shape::declared(self.ground.network.domain(variable)),
                }
                self.shape.reopen(engine, var);
            }
        }
        if shown != Some((turn.sequence, turn.step, turn.target)) {
            if let (false, Target::Column(place)) =
                (self.read_focus(&engine.domains, steps, turn), turn.target)
            {
                let network = &self.ground.network;
                self.shape = Shape::declared(network.domain(network.column(turn.sequence, place).prototype));
            }
            self.shape.reopen(engine, self.focus);
        }
        let target = match turn.target {
            Target::Column(place) => place as i64,
            Target::Horizon => -1,
            Target::Premise(premise) => -2 - premise as i64,
        };
        let main = &mut engine.domains;
        for (field, value) in
            [turn.step, turn.sequence as i64, target, turn.time.to_bits() as i64].into_iter().enumerate()
        {
            main.put(self.turn.at(field), value);
        }
        main.put(self.seen, main.change_count() as i64);
    }

    /// Passes the search's decisions on to the variables that are shown.
    pub fn pass_on(&mut self, engine: &mut Engine, steps: &mut dyn Steps) -> Result<(), Failure> {
        let (main, mut decisions) = (&engine.domains, std::mem::take(&mut self.decisions));
        let shown = self.turn(main);
        decisions
            .extend(main.changes_since(main.get(self.seen) as usize).filter(|atom| self.contains(atom.var)));
        for atom in decisions.drain(..) {
            let pane = self.pane_of.get(&atom.var.positive());
            let is_live = |turn: &Turn| {
                let exists = turn.step <= engine.domains.lb(self.ground.horizons[turn.sequence]);
                atom.var.positive() == self.focus
                    || pane.is_some_and(|pane| pane.sequence == turn.sequence && pane.offset == 0 && exists)
            };
            let Some(turn) = shown.filter(is_live) else {
                let name =
                    pane.map_or("a step".into(), |pane| self.ground.network.model.display(pane.variable));
                return Err(Failure::Error(ModelError::Invalid(format!(
                    "the search branched on {name} while that step was not being decided; \
                     give the forward search a rule for its timeline"
                ))));
            };
            match (pane.and_then(|pane| pane.place), turn.target) {
                (Some(place), _) | (None, Target::Column(place)) => {
                    steps.impose(engine, turn.sequence, turn.step, place, atom);
                }
                _ => self
                    .static_target(turn)
                    .into_iter()
                    .for_each(|each| engine.assume(restate(atom, self.ground.view(each)))),
            }
        }
        self.decisions = decisions;
        shown.into_iter().for_each(|turn| steps.touch(&mut engine.domains, turn.sequence, turn.step));
        Ok(())
    }

    /// Narrows what is shown to what propagation has left.
    pub fn update(&mut self, engine: &mut Engine, steps: &dyn Steps) -> Result<(), Failure> {
        if let Some(turn) = self.turn(&engine.domains) {
            for pane in 0..self.panes[turn.sequence].len() {
                let Pane { var, place, offset, .. } = self.panes[turn.sequence][pane];
                if let Some(place) = place.filter(|_| !engine.domains.is_fixed(var))
                    && self.read(&engine.domains, steps, turn.sequence, turn.step + offset, place)
                {
                    self.shape.narrow(engine, var.into());
                }
            }
            if !engine.domains.is_fixed(self.focus) && self.read_focus(&engine.domains, steps, turn) {
                self.shape.narrow(engine, View::from(self.focus));
            }
            engine.propagate()?;
        }
        engine.domains.put(self.seen, engine.domains.change_count() as i64);
        Ok(())
    }
}
