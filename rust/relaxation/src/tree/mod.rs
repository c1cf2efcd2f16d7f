//! Branch and cut on the kernel. The kernel propagates the whole model at each node, takes the relaxation's proofs
//! like any other constraint, and learns from conflicts.
//!
//! After Achterberg, "Constraint Integer Programming", 2007. A dive and the search of a neighbourhood are trees too.
//! Each can pause, and leaves the engine at its root for the others.

mod branching;
mod completion;
mod diving;
mod neighbourhoods;
mod nodes;
mod pseudo_costs;
mod root;

use std::sync::Arc;

use rand::SeedableRng;
use rand_xoshiro::Xoshiro256PlusPlus as Random;
use secateur_base::{Stopped, Tuning};
use secateur_kernel::{Atom, Decisions, Engine, Halt, Handle};
use secateur_lp::{Limits, Status};

use crate::{Cost, Program, Proof, Proofs, Relaxation};
use branching::Choice;
pub use completion::complete;
pub use diving::DiveRule;
pub use neighbourhoods::Neighbourhood;
use nodes::{Branch, Node, OpenNodes};
use pseudo_costs::PseudoCosts;
use root::Root;

/// A value that is nearer to a whole number counts as one.
const INTEGRALITY: f64 = 1e-6;
/// The times that a node is solved again because propagation has cut its point off.
const MAX_LAPS: u32 = 50;
/// Learning may take this share of the work.
const LEARNING_SHARE: f64 = 0.1;

/// Who owns the engine, and takes the solutions.
pub trait Host {
    fn engine(&mut self) -> &mut Engine;

    /// Every variable is fixed. The host then rules out all that is no better, by a fact.
    fn accept(&mut self) -> Result<(), Stopped>;

    /// By variable of the kernel.
    fn best(&self) -> Option<&[i64]>;
}

/// What the trees on one engine share.
pub struct Common {
    proofs: Handle<Proofs>,
    tuning: Tuning,
    rng: Random,
    /// Those of the whole tree, and those of all others.
    pseudo_costs: [PseudoCosts; 2],
    pub nodes: u64,
    pub failures: u64,
}

impl Common {
    pub fn new(engine: &mut Engine, program: &Program, tuning: Tuning, seed: u64) -> Self {
        let proofs = Proofs::new(&mut engine.domains);
        Self {
            proofs: engine.post_with_handle(proofs),
            tuning,
            rng: Random::seed_from_u64(seed),
            pseudo_costs: [(); 2].map(|()| PseudoCosts::new(program)),
            nodes: 0,
            failures: 0,
        }
    }
}

struct Context<'a> {
    host: &'a mut dyn Host,
    common: &'a mut Common,
}

impl Context<'_> {
    #[inline]
    fn engine(&mut self) -> &mut Engine {
        self.host.engine()
    }

    fn post(&mut self, proof: Proof) -> Result<(), Halt> {
        let engine = self.host.engine();
        // A fact that waits could fail first, and leave the proof behind.
        engine.propagate()?;
        engine.rouse(self.common.proofs).0.add(proof);
        engine.propagate()
    }
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Outcome {
    Paused,
    /// No better solution is left in it. For the whole tree, that is a proof.
    Exhausted,
    GaveUp,
}

#[derive(Clone, Copy, PartialEq, Eq)]
enum Kind {
    Whole,
    Neighbourhood,
    Dive(DiveRule),
}

/// What solving the relaxation of a node came to, short of a conflict.
#[derive(Clone, Copy, PartialEq, Eq)]
enum Solved {
    /// It has a point within the kernel's bounds.
    Point,
    /// The simplex method failed, or its word could not be proved.
    Nothing,
    Paused,
}

pub struct Tree {
    kind: Kind,
    relaxation: Relaxation,
    /// What holds in all of it. But for the whole tree, it has the engine's first level.
    base: Vec<Atom>,
    root: Root,
    open: OpenNodes,
    /// The branches that are on the engine, one a level.
    path: Vec<Arc<Branch>>,
    /// The branch whose relaxation was solved last.
    solved: Option<Arc<Branch>>,
    /// The share of the tree that is closed.
    closed: f64,
    nodes: u64,
    /// It gives up after so many more leaves.
    leaves_left: u64,
    /// Beside that of the engine and the present relaxation.
    own_work: u64,
    strong_branching_work: u64,
    learning_work: u64,
    /// The reading of `work` at which it pauses.
    work_limit: u64,
}

impl Tree {
    /// The search of all solutions that are still wanted.
    pub fn whole(program: Program) -> Self {
        Self::new(Kind::Whole, Root::new(program), Vec::new(), u64::MAX)
    }

    fn new(kind: Kind, root: Root, base: Vec<Atom>, leaves_left: u64) -> Self {
        Self {
            kind,
            relaxation: Relaxation::new(Program::default()),
            base,
            root,
            open: OpenNodes::default(),
            path: Vec::new(),
            solved: None,
            closed: 0.0,
            nodes: 0,
            leaves_left,
            own_work: 0,
            strong_branching_work: 0,
            learning_work: 0,
            work_limit: 0,
        }
    }

    /// Beside that of the engine.
    pub fn work(&self) -> u64 {
        self.own_work + self.relaxation.work()
    }

    fn work_left(&self, engine: &Engine) -> u64 {
        self.work_limit.saturating_sub(self.work() + engine.work())
    }

    pub fn cost(&self) -> Option<Cost> {
        self.relaxation.program.cost
    }

    /// No solution in its open nodes costs less.
    pub fn cost_bound(&self) -> Option<i64> {
        self.open.least_cost().filter(|_| self.root.is_done())
    }

    pub fn run(&mut self, host: &mut dyn Host, common: &mut Common, budget: u64) -> Result<Outcome, Stopped> {
        self.work_limit = self.work() + host.engine().work() + budget;
        let context = &mut Context { host, common };
        let outcome = self.enter_base(context).and_then(|()| self.search(context));
        self.path.clear();
        context.engine().backtrack(0);
        match outcome {
            Ok(outcome) => Ok(outcome),
            Err(Halt::Conflict) => Ok(Outcome::Exhausted),
            Err(Halt::Stopped) => Err(Stopped),
        }
    }

    fn base_level(&self) -> usize {
        usize::from(self.kind != Kind::Whole)
    }

    fn enter_base(&mut self, context: &mut Context<'_>) -> Result<(), Halt> {
        let engine = context.engine();
        engine.propagate()?;
        if self.kind != Kind::Whole {
            engine.push_level();
            self.base.iter().for_each(|&atom| engine.impose(atom, Decisions));
            self.own_work += self.base.len() as u64;
        }
        engine.propagate()
    }

    /// A conflict means that the tree is exhausted.
    fn search(&mut self, context: &mut Context<'_>) -> Result<Outcome, Halt> {
        while self.work_left(context.engine()) > 0 {
            context.engine().stop.glance()?;
            if self.leaves_left == 0 {
                return Ok(Outcome::GaveUp);
            }
            if !self.root.is_done() {
                self.work_on_root(context)?;
            } else if !self.revisit_root(context)? {
                let cutoff = self
                    .cost()
                    .map(|cost| cost.greatest_value(context.engine().domains.root_ub(cost.view())));
                let is_plunging = matches!(self.kind, Kind::Dive(_)) || context.host.best().is_none();
                let node = self.open.next(cutoff.filter(|_| !is_plunging)).ok_or(Halt::Conflict)?;
                self.visit(node, context)?;
            }
        }
        Ok(Outcome::Paused)
    }

    fn visit(&mut self, node: Node, context: &mut Context<'_>) -> Result<(), Halt> {
        let depth = node.branch.as_ref().map_or(0, |branch| branch.depth);
        let (is_beaten, pseudo_costs) = (self.is_beaten(&node, context.engine()), self.pseudo_costs());
        let step = node.step;
        let outcome = if is_beaten { Ok(false) } else { self.expand(node, context) };
        match outcome {
            Ok(true) => return Ok(()),
            Ok(false) => {}
            Err(Halt::Stopped) => return Err(Halt::Stopped),
            Err(Halt::Conflict) => {
                step.into_iter()
                    .for_each(|step| context.common.pseudo_costs[pseudo_costs].note_failure(step));
                context.common.failures += 1;
                self.leaves_left -= 1;
                self.retreat(context.engine())?;
            }
        }
        self.closed += 0.5f64.powi(depth as i32);
        Ok(())
    }

    fn is_beaten(&self, node: &Node, engine: &Engine) -> bool {
        let cost = self.relaxation.program.cost.map(|cost| cost.view());
        cost.is_some_and(|cost| node.cost > engine.domains.root_ub(cost))
    }

    /// Its place in `Common::pseudo_costs`.
    fn pseudo_costs(&self) -> usize {
        self.base_level()
    }

    /// Leaves the level of a conflict. Only the whole tree learns, since the proofs of the others hold for their base alone.
    fn retreat(&mut self, engine: &mut Engine) -> Result<(), Halt> {
        let (mut level, mut nogood) = (engine.level(), None);
        let may_learn = self.learning_work as f64 <= LEARNING_SHARE * (self.work() + engine.work()) as f64;
        if self.kind == Kind::Whole && level > 0 && may_learn && engine.has_failed() {
            let before = engine.work();
            let found = engine.analyze();
            self.learning_work += engine.work() - before;
            level = found.level;
            nogood =
                Some(found).filter(|found| found.atoms.len() <= 10 + self.relaxation.bounds.len().isqrt());
        }
        if level <= self.base_level() {
            return Err(Halt::Conflict);
        }
        engine.backtrack(level - 1);
        self.path.truncate(level - 1 - self.base_level());
        nogood.iter().for_each(|nogood| engine.learn(nogood));
        Ok(())
    }

    /// Makes the decisions that lead to a branch, beyond those that it shares with the path.
    fn descend(&mut self, target: Option<&Arc<Branch>>, engine: &mut Engine) -> Result<(), Halt> {
        let is_on_path = |branch: &&Arc<Branch>| {
            self.path.get(branch.depth - 1).is_some_and(|own| Arc::ptr_eq(own, branch))
        };
        let ancestors = std::iter::successors(target, |branch| branch.parent.as_ref());
        let missing: Vec<_> = ancestors.take_while(|branch| !is_on_path(branch)).cloned().collect();
        self.path.truncate(target.map_or(0, |branch| branch.depth) - missing.len());
        engine.backtrack(self.base_level() + self.path.len());
        engine.propagate()?;
        for branch in missing.into_iter().rev() {
            engine.push_level();
            if engine.domains.is_false(branch.atom) {
                // The engine has no conflict, so nothing is learned.
                return Err(Halt::Conflict);
            }
            engine.assume(branch.atom);
            self.path.push(branch);
            self.own_work += 10;
            engine.propagate()?;
        }
        Ok(())
    }

    /// Solves a node and branches. Returns whether the node or its children are open; a conflict closes it too.
    fn expand(&mut self, mut node: Node, context: &mut Context<'_>) -> Result<bool, Halt> {
        let changes = context.engine().domains.change_count();
        let is_child = node.branch.as_ref().is_some_and(|branch| branch.depth == self.path.len() + 1);
        self.descend(node.branch.as_ref(), context.engine())?;
        let inferences = is_child.then(|| context.engine().domains.change_count().saturating_sub(changes));
        if let Some(basis) =
            node.basis.take().filter(|_| !Branch::are_near(node.branch.as_ref(), self.solved.as_ref()))
        {
            self.relaxation.simplex.set_basis(&basis);
        }
        self.solved = node.branch.clone();
        (self.nodes, context.common.nodes) = (self.nodes + 1, context.common.nodes + 1);
        // A point is offered once. If the kernel made a worse solution of it, offering it again would creep.
        let mut has_offered = false;
        loop {
            let solved = self.solve(context);
            if let Some(step) =
                node.step.take_if(|_| matches!(solved, Ok(Solved::Point) | Err(Halt::Conflict)))
            {
                let gain = Some(self.relaxation.objective() - node.objective)
                    .filter(|_| solved.is_ok() || self.relaxation.has_bound);
                context.common.pseudo_costs[self.pseudo_costs()].note(step, gain, inferences);
            }
            let choice = match solved? {
                Solved::Paused => {
                    self.open.plunge(node);
                    return Ok(true);
                }
                Solved::Point => {
                    node.objective = self.relaxation.objective();
                    if self.kind == Kind::Whole && self.nodes.is_multiple_of(16) {
                        self.root.deeper_values = self.relaxation.values();
                    }
                    self.choose(&mut has_offered, context)?
                }
                Solved::Nothing => self.choose_blindly(context, None)?,
            };
            match choice {
                Choice::SolveAgain => context.engine().propagate()?,
                Choice::Branch(sides) => {
                    self.branch(&node, sides, context.engine());
                    return Ok(true);
                }
            }
        }
    }

    /// Solves the relaxation and posts its proof, until the point lies within the bounds that follow from that.
    fn solve(&mut self, context: &mut Context<'_>) -> Result<Solved, Halt> {
        self.relaxation.follow(&context.engine().domains);
        let (mut heeds_cutoff, mut laps) = (true, 0);
        loop {
            let engine = context.host.engine();
            // A few pivots are always allowed, or a turn could pass without any.
            let limits = Limits { work: self.work_left(engine) + 20_000, ..Limits::default() };
            let status = match heeds_cutoff {
                true => self.relaxation.solve(limits, &engine.domains, &engine.stop),
                false => self.relaxation.simplex.solve(limits, &engine.stop),
            };
            if status == Status::Unfinished {
                engine.stop.glance()?;
                if !self.root.is_done()
                    && let Some(proof) = self.relaxation.proof(status, &engine.domains)
                {
                    context.post(proof)?;
                }
                return Ok(Solved::Paused);
            }
            let is_wanted = status != Status::Optimal
                || !matches!(self.kind, Kind::Dive(_))
                || context.host.best().is_some();
            let domains = &context.host.engine().domains;
            if let Some(proof) = is_wanted.then(|| self.relaxation.proof(status, domains)).flatten() {
                if !self.root.is_done() && status == Status::Optimal {
                    self.root.proof = Some(proof.clone());
                }
                context.post(proof)?;
            }
            let is_cut_off = self.relaxation.follow(&context.engine().domains);
            match status {
                Status::CutOff => heeds_cutoff = false,
                Status::Optimal | Status::Unbounded if is_cut_off => {
                    // The two can push each other's bounds for long, and then branching does better.
                    laps += 1;
                    if laps > MAX_LAPS {
                        return Ok(Solved::Nothing);
                    }
                }
                Status::Optimal | Status::Unbounded => return Ok(Solved::Point),
                _ => return Ok(Solved::Nothing),
            }
        }
    }
}
