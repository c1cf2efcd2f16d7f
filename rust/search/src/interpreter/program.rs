//! Flattens a term into instructions.

use std::sync::Arc;

use crate::{Condition, Formula, Items, Learning, Limit, NestedGoal, Reference, SolveError, Term};

/// A place in a list of instructions.
pub(crate) type Address = u32;

/// What the terms around an instruction mean for it.
#[derive(Clone, Copy, Debug)]
pub(crate) struct Scope {
    /// The mode that was asked for, and that of a tree without one.
    pub chosen: Option<Learning>,
    pub fallback: Learning,
    /// The slot of the enclosing goal.
    pub goal: u32,
    pub is_bounded: bool,
    /// Whether a limit needs the choice points to stay as they are.
    pub is_limited: bool,
    pub is_listing: bool,
}

impl Scope {
    /// Backjumping would revisit solutions that were listed.
    #[inline]
    pub fn mode(self) -> Learning {
        match self.chosen.unwrap_or(self.fallback) {
            Learning::Full if self.is_limited || self.is_listing && self.goal == 0 => Learning::Prune,
            mode => mode,
        }
    }
}

pub(crate) enum Op {
    Branch {
        condition: Condition,
        first: Option<Formula>,
        marks: Option<[Formula; 2]>,
        taken: Option<u32>,
    },
    Enumerate {
        variable: Reference,
        register: u32,
        keys: Vec<Formula>,
        mark: Option<Formula>,
    },
    Auto,
    Dive,
    /// Sets this many of the interpreter's own registers to -1.
    Reset(u32, u32),
    /// The registers from `state` on hold the first row that may be open, and a stamp of the last round.
    Pick {
        items: Items,
        state: u32,
        exit: Address,
    },
    /// The registers from `state` on hold the ends of the sorted rows.
    Sort {
        items: Items,
        state: u32,
    },
    NextRow {
        register: u32,
        position: u32,
        state: u32,
        exit: Address,
    },
    /// Leaves a loop unless the condition holds. The register holds a stamp of the last round.
    Continue {
        condition: Formula,
        stamp: u32,
        exit: Address,
    },
    JumpUnless(Formula, Address),
    Jump(Address),
    /// Goes back from a callback's search to the instruction after the call.
    Return {
        fragment: u32,
        address: Address,
    },
    Bind(u32, Formula),
    Assign(Reference, Formula),
    Post {
        condition: Condition,
        is_vouched: bool,
    },
    /// Freezes the pending atoms one by one. The registers from `state` on hold their ends.
    FreezeNext {
        state: u32,
    },
    /// Posts the worker's assumptions one by one. The register holds their position.
    Assume(u32),
    KeepOrder(Option<u32>, Reference, Reference),
    FreezeCost(Formula),
    Fail,
    Cut,
    Incomplete,
    EnterLimit(Arc<Limit>),
    LeaveLimit,
    Rounds {
        register: u32,
        parameters: Option<Arc<[Formula]>>,
    },
    Break,
    /// The number of nodes in a turn, and the start, of each member.
    Interleave(Vec<(u64, Address)>),
    Nested {
        slot: u32,
        goal: NestedGoal,
        exit: Address,
    },
    Adopt(u32),
    Remember(Option<u32>, u32),
    FreezeDynamic(crate::Request),
    Dominance(crate::Request),
    /// It is followed by `FreezeNext`.
    Call {
        callback: u32,
        arguments: Vec<Formula>,
        register: u32,
        state: u32,
    },
    Solution,
}

pub(crate) struct Instruction {
    pub op: Op,
    pub scope: Scope,
}

/// A whole search, and how many of the interpreter's own registers it uses.
#[derive(Clone, Default)]
pub(crate) struct Program {
    pub code: Arc<[Instruction]>,
    pub locals: u32,
}

/// The interpreter's own registers are numbered apart from those of terms.
pub(crate) struct Assembler {
    pub code: Vec<Instruction>,
    pub locals: u32,
}

impl Assembler {
    pub fn emit(&mut self, op: Op, scope: Scope) -> usize {
        self.code.push(Instruction { op, scope });
        self.code.len() - 1
    }

    fn here(&self) -> Address {
        self.code.len() as Address
    }

    pub fn fresh_locals(&mut self, count: u32) -> u32 {
        self.locals += count;
        self.locals - count
    }

    /// Makes the instruction at a place leave for here.
    fn land(&mut self, place: usize) {
        let here = self.here();
        if let Op::Pick { exit, .. }
        | Op::NextRow { exit, .. }
        | Op::Continue { exit, .. }
        | Op::Nested { exit, .. }
        | Op::JumpUnless(_, exit)
        | Op::Jump(exit) = &mut self.code[place].op
        {
            *exit = here;
        }
    }

    fn repeat(&mut self, head: Op, body: &Term, scope: Scope) -> Result<(), SolveError> {
        let head = self.emit(head, scope);
        self.assemble(body, scope)?;
        self.emit(Op::Jump(head as Address), scope);
        self.land(head);
        Ok(())
    }

    /// Completes the assignment, outside all limits, and hands it to the goal.
    pub fn finish_goal(&mut self, scope: Scope) {
        let scope = Scope { is_bounded: true, ..scope };
        self.auto(scope);
        self.emit(Op::Solution, scope);
    }

    fn auto(&mut self, scope: Scope) {
        let fallback = if scope.fallback == Learning::Off { Learning::Off } else { Learning::Full };
        self.emit(Op::Auto, Scope { fallback, ..scope });
    }

    pub fn assemble(&mut self, term: &Term, scope: Scope) -> Result<(), SolveError> {
        let op = match term {
            Term::Chain(terms) => return terms.iter().try_for_each(|term| self.assemble(term, scope)),
            Term::Unbounded(body) => return self.assemble(body, Scope { is_bounded: false, ..scope }),
            Term::Learning(mode, body) => {
                let is_local_limit = |term: &Term| matches!(term, Term::Limit(limit, _) if !is_global(limit));
                if *mode == Learning::Full && (scope.is_limited || body.any(&is_local_limit)) {
                    return Err(SolveError::Search(
                        "learning \"full\" backjumps and restarts, so it cannot keep a rank, path or tree limit; \
                         use \"prune\", or replace limit() with stop_after()"
                            .into(),
                    ));
                }
                return self.assemble(body, Scope { chosen: Some(*mode), ..scope });
            }
            Term::Auto => {
                self.auto(scope);
                return Ok(());
            }
            Term::Each(items, body) => {
                let state = self.fresh_locals(2);
                self.emit(Op::Reset(state, 2), scope);
                return self.repeat(Op::Pick { items: items.clone(), state, exit: 0 }, body, scope);
            }
            Term::ForAll(items, position, body) => {
                let state = self.fresh_locals(3);
                self.emit(Op::Sort { items: items.clone(), state }, scope);
                return self.repeat(
                    Op::NextRow { register: items.register, position: *position, state, exit: 0 },
                    body,
                    scope,
                );
            }
            Term::While(condition, body) => {
                let stamp = self.fresh_locals(1);
                self.emit(Op::Reset(stamp, 1), scope);
                return self.repeat(
                    Op::Continue { condition: condition.clone(), stamp, exit: 0 },
                    body,
                    scope,
                );
            }
            Term::If(condition, branches) => {
                let test = self.emit(Op::JumpUnless(condition.clone(), 0), scope);
                self.assemble(&branches[0], scope)?;
                let skip = self.emit(Op::Jump(0), scope);
                self.land(test);
                self.assemble(&branches[1], scope)?;
                self.land(skip);
                return Ok(());
            }
            Term::Limit(limit, body) => {
                self.emit(Op::EnterLimit(Arc::new(limit.clone())), scope);
                self.assemble(body, Scope { is_limited: scope.is_limited || !is_global(limit), ..scope })?;
                Op::LeaveLimit
            }
            Term::Rounds { register, parameters, body } => {
                self.emit(
                    Op::Rounds { register: *register, parameters: parameters.as_deref().map(Arc::from) },
                    scope,
                );
                return self.assemble(body, scope);
            }
            Term::Interleave(members) => return self.interleave(members, scope),
            Term::Nested { slot, goal, body } => {
                let start = self.emit(Op::Nested { slot: *slot, goal: goal.clone(), exit: 0 }, scope);
                let inner = Scope { goal: *slot, is_bounded: true, is_limited: false, ..scope };
                self.assemble(body, inner)?;
                self.finish_goal(inner);
                self.land(start);
                return Ok(());
            }
            Term::Call { callback, arguments, register } => {
                let state = self.fresh_locals(2);
                self.emit(
                    Op::Call {
                        callback: *callback,
                        arguments: arguments.clone(),
                        register: *register,
                        state,
                    },
                    scope,
                );
                Op::FreezeNext { state }
            }
            Term::Branch { condition, first, marks, taken } => Op::Branch {
                condition: condition.clone(),
                first: first.clone(),
                marks: marks.clone(),
                taken: *taken,
            },
            Term::Enumerate { variable, register, keys, mark } => Op::Enumerate {
                variable: variable.clone(),
                register: *register,
                keys: keys.clone(),
                mark: mark.clone(),
            },
            Term::Bind(register, value) => Op::Bind(*register, value.clone()),
            Term::Assign(cell, value) => Op::Assign(cell.clone(), value.clone()),
            Term::Post(condition) => Op::Post { condition: condition.clone(), is_vouched: true },
            Term::Freeze(condition) => Op::Post { condition: condition.clone(), is_vouched: false },
            Term::KeepOrder(slot, first, second) => Op::KeepOrder(*slot, first.clone(), second.clone()),
            Term::FreezeCost(cost) => Op::FreezeCost(cost.clone()),
            Term::Portfolio(_) | Term::Subsolver(_) => {
                return Err(SolveError::Search(
                    "S.portfolio and S.subsolver are whole searches for integer models, so no other term can hold them".into(),
                ));
            }
            Term::Fail => Op::Fail,
            Term::Cut => Op::Cut,
            Term::Incomplete => Op::Incomplete,
            Term::Dive => Op::Dive,
            Term::Break => Op::Break,
            Term::FreezeDynamic(request) => Op::FreezeDynamic(request.clone()),
            Term::Dominance(request) => Op::Dominance(request.clone()),
            Term::Adopt(slot) => Op::Adopt(*slot),
            Term::Remember(from, to) => Op::Remember(*from, *to),
        };
        self.emit(op, scope);
        Ok(())
    }

    fn interleave(&mut self, members: &[(u64, Term)], scope: Scope) -> Result<(), SolveError> {
        let head = self.emit(Op::Cut, scope);
        let (mut starts, mut ends) = (Vec::new(), Vec::new());
        for (turn, member) in members {
            starts.push((*turn.max(&1), self.here()));
            self.assemble(member, scope)?;
            ends.push(self.emit(Op::Jump(0), scope));
        }
        if !members.is_empty() {
            self.code[head].op = Op::Interleave(starts);
        }
        ends.into_iter().for_each(|end| self.land(end));
        Ok(())
    }
}

pub(crate) fn is_global(limit: &Limit) -> bool {
    matches!(limit, Limit::Budget(budget) if budget.is_global)
}
