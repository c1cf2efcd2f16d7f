//! Lists the steps from a state by plain evaluation, where a step leaves little to choose.
//!
//! Many models compute most of a step from the state and one or two small streams. Trying each value of
//! those in straight-line code is some ten times faster than propagating.

use secateur_model::{BinaryOp, Domain, Expr, Model, Node, UnaryOp, Value};

use crate::normal::Normal;
use crate::ranges::Ranges;
use crate::successors::Step;
use crate::{Error, Limits};

/// With more assignments than this to try in each state, propagation is likely to be faster.
const MAX_ASSIGNMENTS: u64 = 128;

const UNDEFINED: i64 = i64::MIN;

#[derive(Clone, Copy)]
enum Code {
    Add,
    Subtract,
    Multiply,
    Equal,
    Differ,
    AtMost,
    Below,
    And,
    Or,
    Not,
    Choose,
    /// Any other node, and any whose operands may lack a value.
    Evaluate,
    /// Gives up the assignment unless the node is true.
    Require,
    /// Copies an operand to a variable, if its domain allows.
    Define,
    /// Sets a variable to each value of its range in turn.
    Try,
}

#[derive(Clone, Copy)]
struct Instruction {
    code: Code,
    node: u32,
    operands: [u32; 3],
}

pub struct Program {
    instructions: Vec<Instruction>,
    /// By node.
    values: Vec<i64>,
    ranges: Ranges,
    /// The places of the open `Try` instructions.
    choices: Vec<usize>,
    step: Step,
    pub nodes: u64,
}

fn domain(model: &Model, expr: Expr) -> Option<&Domain> {
    let Node::Var(var) = model.node(expr) else { return None };
    Some(&model.variables()[var.index()].domain)
}

fn instruction(model: &Model, ranges: &Ranges, expr: Expr) -> Instruction {
    let (mut operands, mut count, mut is_total) = ([0; 3], 0, true);
    model.for_each_operand(expr, |operand| {
        (operands[count % 3], count) = (operand.0, count + 1);
        is_total &= !ranges.of(operand).is_partial;
    });
    let code = match model.node(expr) {
        Node::IfThenElse { .. } => Code::Choose,
        _ if !is_total => Code::Evaluate,
        Node::Unary(UnaryOp::Not, _) => Code::Not,
        Node::Binary(BinaryOp::Add, ..) => Code::Add,
        Node::Binary(BinaryOp::Sub, ..) => Code::Subtract,
        Node::Binary(BinaryOp::Mul, ..) => Code::Multiply,
        Node::Binary(BinaryOp::Eq, ..) => Code::Equal,
        Node::Binary(BinaryOp::Ne | BinaryOp::Xor, ..) => Code::Differ,
        Node::Binary(BinaryOp::Le | BinaryOp::Implies, ..) => Code::AtMost,
        Node::Binary(BinaryOp::Lt, ..) => Code::Below,
        Node::Binary(BinaryOp::And, ..) => Code::And,
        Node::Binary(BinaryOp::Or, ..) => Code::Or,
        _ => Code::Evaluate,
    };
    Instruction { code, node: expr.0, operands }
}

impl Program {
    /// Nothing if a step has too many assignments to try.
    pub fn new(normal: &Normal, limits: &Limits) -> Result<Option<Self>, Error> {
        let (model, count, mut ranges) = (&normal.model, normal.model.node_count(), Ranges::default());
        if ranges.update(model).is_err() {
            return Ok(None);
        }
        let (mut users, mut waits) = (vec![Vec::new(); count], vec![0; count]);
        for expr in (0..count as u32).map(Expr) {
            limits.tick(8)?;
            model.for_each_operand(expr, |operand| {
                users[operand.index()].push(expr);
                waits[expr.index()] += 1;
            });
        }
        let (mut is_required, mut defines, mut has_definition) =
            (vec![false; count], vec![Vec::new(); count], vec![false; count]);
        for &constraint in model.constraints() {
            is_required[constraint.index()] = true;
            if let Node::Binary(BinaryOp::Eq, left, right) = model.node(constraint) {
                for (variable, source) in
                    [(left, right), (right, left)].into_iter().filter(|pair| domain(model, pair.0).is_some())
                {
                    defines[source.index()].push(variable);
                    has_definition[variable.index()] = true;
                }
            }
        }

        let inputs = normal
            .registers
            .iter()
            .map(|register| register.present)
            .chain(normal.ticks.iter().map(|tick| tick.1));
        let constants = (0..count as u32).map(Expr).filter(|&expr| model.constant(expr).is_some());
        let mut ready: Vec<Expr> = inputs.chain(constants).collect();
        let (mut is_known, mut instructions, mut assignments) = (vec![false; count], Vec::new(), 1u64);
        ready.iter().for_each(|expr| is_known[expr.index()] = true);
        for expr in (0..count as u32)
            .map(Expr)
            .filter(|&expr| waits[expr.index()] == 0 && domain(model, expr).is_none())
        {
            if !is_known[expr.index()] {
                instructions.push(instruction(model, &ranges, expr));
                ready.push(expr);
            }
        }
        let mut unknowns: Vec<Expr> =
            normal.letter.iter().flatten().chain(&normal.guesses).copied().collect();
        unknowns.sort_by_key(|unknown| has_definition[unknown.index()]);
        let mut unknowns = unknowns.into_iter();
        loop {
            while let Some(expr) = ready.pop() {
                limits.tick(8)?;
                let simple = |code, node: Expr| Instruction { code, node: node.0, operands: [expr.0; 3] };
                instructions.extend(is_required[expr.index()].then(|| simple(Code::Require, expr)));
                for &variable in &defines[expr.index()] {
                    if !std::mem::replace(&mut is_known[variable.index()], true) {
                        instructions.push(simple(Code::Define, variable));
                        ready.push(variable);
                    }
                }
                for &user in &users[expr.index()] {
                    waits[user.index()] -= 1;
                    if waits[user.index()] == 0 {
                        instructions.push(instruction(model, &ranges, user));
                        ready.push(user);
                    }
                }
            }
            let Some(unknown) = unknowns.find(|unknown| !is_known[unknown.index()]) else { break };
            assignments =
                assignments.saturating_mul(ranges.of(unknown).hi.abs_diff(ranges.of(unknown).lo) + 1);
            if assignments > MAX_ASSIGNMENTS {
                return Ok(None);
            }
            is_known[unknown.index()] = true;
            instructions.extend([Code::Try, Code::Define].map(|code| Instruction {
                code,
                node: unknown.0,
                operands: [unknown.0; 3],
            }));
            ready.push(unknown);
        }
        let values = (0..count as u32).map(|node| model.constant(Expr(node)).unwrap_or(0)).collect();
        Ok(Some(Self {
            instructions,
            values,
            ranges,
            choices: Vec::new(),
            step: Step::new(normal),
            nodes: 0,
        }))
    }

    /// As `Successors::for_each`, but every register has a value and every letter is listed.
    #[inline]
    pub fn for_each(
        &mut self,
        normal: &Normal,
        registers: impl Iterator<Item = i64>,
        tick: Option<usize>,
        limits: &Limits,
        mut visit: impl FnMut(&Step) -> Result<bool, Error>,
    ) -> Result<(), Error> {
        normal
            .registers
            .iter()
            .zip(registers)
            .for_each(|(register, value)| self.values[register.present.index()] = value);
        for (place, (_, flag)) in normal.ticks.iter().enumerate() {
            self.values[flag.index()] = (tick == Some(place)).into();
        }
        self.choices.clear();
        let mut first = 0;
        loop {
            self.nodes += 1;
            limits.tick(self.instructions.len() - first)?;
            if self.run(&normal.model, first)? {
                let Self { values, step, .. } = self;
                for (value, variable) in step.letter.iter_mut().zip(&normal.letter) {
                    variable.iter().for_each(|variable| *value = values[variable.index()]);
                }
                step.next
                    .iter_mut()
                    .zip(&normal.registers)
                    .for_each(|(value, register)| *value = values[register.next.index()]);
                if !visit(step)? {
                    return Ok(());
                }
            }
            let Self { instructions, values, ranges, choices, .. } = self;
            let variable = |place: usize| Expr(instructions[place].node);
            while choices
                .pop_if(|&mut place| values[variable(place).index()] == ranges.of(variable(place)).hi)
                .is_some()
            {}
            let Some(&place) = choices.last() else { return Ok(()) };
            values[variable(place).index()] += 1;
            first = place + 1;
        }
    }

    /// Whether the instructions from `first` on all pass.
    fn run(&mut self, model: &Model, first: usize) -> Result<bool, Error> {
        let values = &mut self.values[..];
        for (place, &Instruction { code, node, operands: [a, b, c] }) in
            self.instructions.iter().enumerate().skip(first)
        {
            let (a, b) = (values[a as usize], values[b as usize]);
            values[node as usize] = match code {
                Code::Add => a + b,
                Code::Subtract => a - b,
                Code::Multiply => a * b,
                Code::Equal => (a == b).into(),
                Code::Differ => (a != b).into(),
                Code::AtMost => (a <= b).into(),
                Code::Below => (a < b).into(),
                Code::And => a & b,
                Code::Or => a | b,
                Code::Not => 1 - a,
                Code::Choose => [values[c as usize], b][usize::from(a != 0)],
                Code::Evaluate => evaluate(model, Expr(node), values)?,
                Code::Require if a == 0 => return Ok(false),
                Code::Require => a,
                Code::Define => match domain(model, Expr(node)) {
                    Some(Domain::Set(set)) if !set.contains(a) => return Ok(false),
                    _ if !self.ranges.of(Expr(node)).contains(a) => return Ok(false),
                    _ => a,
                },
                Code::Try => {
                    self.choices.push(place);
                    self.ranges.of(Expr(node)).lo
                }
            };
        }
        Ok(true)
    }
}

#[inline(never)]
fn evaluate(model: &Model, expr: Expr, values: &[i64]) -> Result<i64, Error> {
    let known = |operand: Expr| match values[operand.index()] {
        UNDEFINED => Value::UNDEFINED,
        value => value.into(),
    };
    Ok(model.evaluate_node(expr, &[], known)?.get().map_or(UNDEFINED, |value| value as i64))
}
