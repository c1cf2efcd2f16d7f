//! What the encodings have in common.

use std::sync::Arc;

use secateur_flat::Compiled;
use secateur_kernel::{Atom, Domains, Engine, TrailedInt, View};
use secateur_model::{Expr, ModelError, VarId};
use secateur_propagators::compiler_for;
use secateur_search::Failure;

use crate::Network;
use crate::dominance::State;
use crate::network::{Family, Use};
use crate::requests::Preference;

/// The next variable in chronological order.
#[derive(Clone, Copy, Debug, PartialEq)]
pub(crate) struct Turn {
    pub sequence: usize,
    pub step: i64,
    pub target: Target,
    pub time: f64,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Target {
    Column(usize),
    /// Whether the step exists.
    Horizon,
    Premise(usize),
}

/// An encoding. Its state follows the levels of the worker's engine, which is called the main one.
pub(crate) trait Steps: Send {
    /// Propagates and grows, until neither changes anything.
    fn settle(&mut self, engine: &mut Engine) -> Result<(), Failure>;

    /// Only once it is settled.
    fn turn(&mut self, main: &mut Domains) -> Option<Turn>;

    /// Has the next `settle` bring a step up to date, if it is still open.
    fn touch(&mut self, _main: &mut Domains, _sequence: usize, _step: i64) {}

    /// Where a column of a step from 1 on lives, if it does yet.
    fn locate<'a>(
        &'a self,
        main: &'a Domains,
        sequence: usize,
        step: i64,
        place: usize,
    ) -> Option<(&'a Domains, View)>;

    /// Says of a column of an existing step what the atom says of its variable.
    fn impose(&mut self, engine: &mut Engine, sequence: usize, step: i64, place: usize, atom: Atom);

    /// Fixes the open ones among the first steps, which the horizon has room for.
    fn fix(
        &mut self,
        engine: &mut Engine,
        sequence: usize,
        count: i64,
        values: &[i64],
    ) -> Result<(), Failure>;

    /// Describes all that the future depends on, beside the static variables. False if it cannot.
    fn describe(&self, _main: &mut Domains, _preferences: &[Preference], _state: &mut State) -> bool {
        false
    }
}

/// The static part, as it lies on the main engine.
#[derive(Clone)]
pub(crate) struct Ground {
    pub network: Arc<Network>,
    /// By variable of the model.
    views: Arc<[View]>,
    pub horizons: Arc<[View]>,
    pub reach: TrailedInt,
}

impl Ground {
    pub fn new(network: Arc<Network>, engine: &mut Engine, compiled: &Compiled) -> Self {
        let ids = (0..network.model.variables().len() as u32).map(VarId);
        let views: Arc<[View]> = ids.map(|id| compiled.variable(id).unwrap_or(View::constant(0))).collect();
        let sequences = &network.description.sequences;
        let horizons = sequences.iter().map(|sequence| views[network.id(sequence.horizon).index()]).collect();
        Self { network, views, horizons, reach: engine.domains.new_trailed_int(i64::MAX) }
    }

    #[inline]
    pub fn view(&self, variable: Expr) -> View {
        self.views[self.network.id(variable).index()]
    }

    /// A column at step 0.
    pub fn start(&self, sequence: usize, place: usize) -> Option<View> {
        self.network.column(sequence, place).start.map(|start| self.view(start))
    }

    pub fn open_premise(&self, main: &Domains, sequence: usize) -> Option<usize> {
        let premises = &self.network.description.sequences[sequence].premises;
        premises.iter().position(|&premise| !main.is_fixed(self.view(premise)))
    }

    pub fn ensure_reach(&self, main: &Domains, sequence: usize) -> Result<(), Failure> {
        let horizon = self.horizons[sequence];
        let is_far = main.lb(horizon) - main.root_lb(horizon) > main.get(self.reach);
        if is_far && self.network.lanes[sequence].is_long { Err(Failure::Overgrown) } else { Ok(()) }
    }

    /// Posts some constraints of a family, with the given views for its slots and its static variables.
    pub fn post(
        &self,
        family: &Family,
        (guard, constraints): (Atom, &[Expr]),
        (engine, compiled): (&mut Engine, &mut Compiled),
        dynamic: impl Fn(&Use) -> View,
        fixed: impl Fn(Expr) -> View,
    ) -> Result<(), ModelError> {
        let network = &*self.network;
        compiled.forget();
        family.uses.iter().for_each(|used| compiled.bind(network.id(used.variable), dynamic(used)));
        family.statics.iter().for_each(|&variable| compiled.bind(network.id(variable), fixed(variable)));
        family.lookups.iter().try_for_each(|lookup| lookup.bind(&network.model, engine, compiled))?;
        let mut compiler = compiler_for(&network.model, engine, compiled);
        constraints.iter().try_for_each(|&constraint| compiler.post_if(guard, constraint))
    }
}
