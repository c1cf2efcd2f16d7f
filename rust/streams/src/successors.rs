//! Lists the steps that leave a state, by search on the kernel.
//!
//! With a look-ahead of k, the constraints of k - 1 further times propagate too. They are not searched,
//! so they only spare the work of reaching states that have no future.

use secateur_flat::Compiled;
use secateur_kernel::{Engine, Halt, Var, View};
use secateur_model::{Expr, Node};
use secateur_propagators::compiler_for;

use crate::normal::Normal;
use crate::{Error, Limits};

/// The letter of one step, and the registers that it writes.
pub struct Step {
    /// A free stream has its least value.
    pub letter: Vec<i64>,
    pub next: Vec<i64>,
}

impl Step {
    pub fn new(normal: &Normal) -> Self {
        Self {
            letter: normal.streams.iter().map(|stream| stream.lo).collect(),
            next: vec![0; normal.registers.len()],
        }
    }
}

/// The variables of the present step.
struct Views {
    letter: Vec<View>,
    next: Vec<View>,
    present: Vec<View>,
    ticks: Vec<View>,
}

pub struct Successors {
    engine: Engine,
    views: Views,
    /// The variables to fix. Each assignment of the first `distinct` counts as one step.
    order: Vec<Var>,
    distinct: usize,
    /// For each level, the place in `order` and the value that is being tried.
    choices: Vec<(usize, i64)>,
    step: Step,
    pub nodes: u64,
    pub failures: u64,
}

impl Successors {
    /// Unless it `lists_letters`, it gives only one step from each state to each next one.
    pub fn new(
        normal: &Normal,
        lookahead: usize,
        lists_letters: bool,
        limits: &Limits,
    ) -> Result<Self, Error> {
        Self::compile(normal, lookahead, lists_letters, limits)
            .map_err(|error| if limits.stop.is_due() { Error::Stopped } else { error })
    }

    fn compile(
        normal: &Normal,
        lookahead: usize,
        lists_letters: bool,
        limits: &Limits,
    ) -> Result<Self, Error> {
        let (mut engine, mut compiled) = (Engine::default(), Compiled::new());
        engine.stop = limits.stop.clone();
        let mut compiler = compiler_for(&normal.model, &mut engine, &mut compiled);
        compiler.post_model()?;
        let mut view = |expr: Expr| compiler.integer(expr);
        let letter = normal.letter.iter().zip(&normal.streams);
        let views = Views {
            letter: letter
                .map(|(expr, stream)| expr.map_or(Ok(View::constant(stream.lo)), &mut view))
                .collect::<Result<_, _>>()?,
            next: normal.registers.iter().map(|register| view(register.next)).collect::<Result<_, _>>()?,
            present: normal
                .registers
                .iter()
                .map(|register| view(register.present))
                .collect::<Result<_, _>>()?,
            ticks: normal.ticks.iter().map(|&(_, tick)| view(tick)).collect::<Result<_, _>>()?,
        };

        let mut is_listed = vec![false; engine.domains.var_count()];
        let mut unlisted = |var: &Var| !std::mem::replace(&mut is_listed[var.index()], true);
        let primary =
            views.present.iter().chain(views.letter.iter().filter(|_| lists_letters)).chain(&views.next);
        let mut order: Vec<Var> = primary.map(|view| view.var.positive()).filter(&mut unlisted).collect();
        let distinct = order.len();
        order.extend(engine.integer_vars(0).filter(unlisted));

        let mut registers = views.next.clone();
        for time in 1..lookahead {
            registers = post_later_step(normal, &mut engine, &registers, time + 1 == lookahead)?;
        }
        if engine.propagate() == Err(Halt::Stopped) {
            return Err(Error::Stopped);
        }
        Ok(Self {
            engine,
            views,
            order,
            distinct,
            choices: Vec::new(),
            step: Step::new(normal),
            nodes: 0,
            failures: 0,
        })
    }

    /// Visits the steps from a state, until `visit` returns false. `tick` is a place in `Normal::ticks`,
    /// and a register without a value may be chosen.
    #[inline]
    pub fn for_each(
        &mut self,
        registers: impl Iterator<Item = Option<i64>>,
        tick: Option<usize>,
        limits: &Limits,
        mut visit: impl FnMut(&Step) -> Result<bool, Error>,
    ) -> Result<(), Error> {
        let Self { engine, views, order, distinct, choices, step, .. } = self;
        if engine.is_infeasible() {
            return Ok(());
        }
        engine.backtrack(0);
        engine.push_level();
        choices.clear();
        let ticks = (0..views.ticks.len()).map(|place| Some(i64::from(tick == Some(place))));
        for (view, value) in views.ticks.iter().zip(ticks).chain(views.present.iter().zip(registers)) {
            value.into_iter().for_each(|value| engine.assume(view.equals(value)));
        }
        let mut first_open = 0;
        loop {
            self.nodes += 1;
            limits.tick(64)?;
            match engine.propagate() {
                Err(Halt::Stopped) => return Err(Error::Stopped),
                Err(Halt::Conflict) => self.failures += 1,
                Ok(()) => {
                    let domains = &engine.domains;
                    if let Some(place) =
                        (first_open..order.len()).find(|&place| !domains.is_fixed(order[place]))
                    {
                        let least = domains.lb(order[place]);
                        choices.push((place, least));
                        engine.decide(View::from(order[place]).at_most(least));
                        first_open = place + 1;
                        continue;
                    }
                    for (values, views) in [(&mut step.letter, &views.letter), (&mut step.next, &views.next)]
                    {
                        values.iter_mut().zip(views).for_each(|(value, &view)| *value = domains.lb(view));
                    }
                    if !visit(step)? {
                        return Ok(());
                    }
                    while choices.pop_if(|(place, _)| *place >= *distinct).is_some() {}
                }
            }
            let Some((place, tried)) = choices.pop() else { return Ok(()) };
            engine.backtrack(choices.len() + 1);
            engine.assume(View::from(order[place]).at_least(tried + 1));
            first_open = place;
        }
    }
}

/// Posts a step after the present one and returns what it writes. The last step of the window has only
/// the constraints that stay inside the window. Ticks other than the start are left open.
fn post_later_step(
    normal: &Normal,
    engine: &mut Engine,
    registers: &[View],
    is_last: bool,
) -> Result<Vec<View>, Error> {
    let (model, mut compiled) = (&normal.model, Compiled::new());
    let inputs = normal.registers.iter().map(|register| register.present).zip(registers.iter().copied());
    for (input, view) in inputs.chain([(normal.ticks[0].1, View::constant(0))]) {
        if let Node::Var(var) = model.node(input) {
            compiled.bind(var, view);
        }
    }
    let mut is_beyond = vec![false; model.node_count()];
    normal.guesses.iter().for_each(|guess| is_beyond[guess.index()] = is_last);
    for node in 0..model.node_count() {
        model.for_each_operand(Expr(node as u32), |operand| is_beyond[node] |= is_beyond[operand.index()]);
    }
    let mut compiler = compiler_for(model, engine, &mut compiled);
    compiler.declare_variables();
    for &constraint in model.constraints().iter().filter(|constraint| !is_beyond[constraint.index()]) {
        compiler.post(constraint)?;
    }
    let written =
        normal.registers.iter().filter(|_| !is_last).map(|register| compiler.integer(register.next));
    Ok(written.collect::<Result<_, _>>()?)
}
