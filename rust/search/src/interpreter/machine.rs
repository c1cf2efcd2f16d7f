//! The state of one line of control: where it is, what it has bound, and what it can come back to.

use std::sync::Arc;

use secateur_kernel::{Atom, View};

use super::interleave::Team;
use super::limits::Activation;
use super::program::{Address, Instruction, Program};
use crate::{Formula, Learning, Number, Truncation};

pub(crate) const NONE: u32 = u32::MAX;

/// Why exhausting a subtree is less than a proof.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub struct Incompleteness {
    pub cut: Option<Truncation>,
    /// It rests on something that the search's author vouches for.
    pub is_conditional: bool,
}

impl Incompleteness {
    pub const CONDITIONAL: Incompleteness = Incompleteness { cut: None, is_conditional: true };

    pub fn cut(cut: Truncation) -> Self {
        Self { cut: Some(cut), is_conditional: false }
    }

    #[inline]
    pub fn add(&mut self, other: Incompleteness) {
        self.cut = other.cut.filter(|&cut| cut != Truncation::Length).or(self.cut).or(other.cut);
        self.is_conditional |= other.is_conditional;
    }
}

#[derive(Clone, Copy)]
pub(crate) struct Position {
    pub fragment: u32,
    pub address: Address,
    /// The innermost limit around it.
    pub activation: u32,
    /// All variables before this place in the default order are fixed.
    pub cursor: u32,
    /// The number of choices on the path.
    pub depth: u32,
}

/// The lengths to which backtracking cuts the machine's stacks.
#[derive(Clone, Copy)]
pub(crate) struct Marks {
    undo: u32,
    rows: u32,
    pub activations: u32,
    fragments: u32,
}

#[derive(Clone, Copy)]
pub(crate) struct Alternative {
    pub atom: Atom,
    pub distance: f64,
    /// What the frame's register receives.
    pub value: i64,
}

impl Alternative {
    #[inline]
    pub fn new(atom: Atom, value: i64) -> Self {
        Self { atom, distance: 0.0, value }
    }
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Kind {
    Root,
    Choice,
    /// A choice of the default search, after which that goes on.
    Auto,
    /// The same once the model's own variables are fixed, so that one completion is enough.
    Completion,
    /// A choice among too many values to list; its only stored alternative is the latest.
    Values,
    /// All of its alternatives at once.
    Post,
    Assumption,
    /// A state of a dynamic model, whose number is in the place of the register.
    State,
    Rounds,
    Nested,
    Member,
}

impl Kind {
    /// Whether each of its alternatives is a level of the engine.
    #[inline]
    pub fn has_level(self) -> bool {
        !matches!(self, Self::Root | Self::Rounds | Self::Nested | Self::Member)
    }
}

#[derive(Clone, Copy)]
pub(crate) struct Frame {
    pub kind: Kind,
    pub mode: Learning,
    /// Where it was made, and the engine's level there.
    pub position: Position,
    pub marks: Marks,
    pub level: u32,
    /// Its alternatives, and the next to try. Other kinds use `next` for an address or a step.
    pub start: u32,
    pub next: u32,
    pub end: u32,
    pub register: u32,
    pub has_entered: bool,
    /// Whether the alternative before `next` is on the path.
    pub is_inside: bool,
    /// From its refusals and finished alternatives, and from below the current one.
    pub incompleteness: Incompleteness,
    pub incompleteness_below: Incompleteness,
}

#[derive(Clone, Copy)]
pub(crate) enum Undo {
    Register(u32, Number),
    Local(u32, i64),
    Cell(u32, Number),
    Path { activation: u32, depth: u32, sum: f64 },
}

/// The exploration that a frame of the kinds `Rounds` and `Member` is in.
#[derive(Clone)]
pub(crate) struct Round {
    pub formulas: Option<Arc<[Formula]>>,
    pub goal: u32,
    pub is_running: bool,
    pub is_innermost: bool,
    pub step: u64,
    pub parameters: Vec<Number>,
    /// The counts and the time at its start.
    pub nodes: u64,
    pub backtracks: u64,
    pub solutions: u64,
    pub seconds: f64,
}

#[derive(Clone, Default)]
pub(crate) struct Memory {
    pub registers: Vec<Number>,
    pub locals: Vec<i64>,
    pub cells: Vec<Number>,
}

#[derive(Clone)]
pub(crate) struct Machine {
    pub position: Position,
    /// The main program, and the searches that callbacks on the path replied with.
    pub fragments: Vec<Arc<[Instruction]>>,
    /// By fragment: how many of the interpreter's own registers it and those before it use.
    pub local_counts: Vec<u32>,
    pub frames: Vec<Frame>,
    pub alternatives: Vec<Alternative>,
    /// One for each frame of the kinds `Rounds` and `Member`.
    pub rounds: Vec<Round>,
    /// One for each frame of the kind `Member`.
    pub teams: Vec<Team>,
    /// One for each frame of the kind `Values`.
    pub wide_choices: Vec<View>,
    pub activations: Vec<Activation>,
    /// Sorted rows of loops, and atoms that wait to be frozen.
    pub rows: Vec<Alternative>,
    pub memory: Memory,
    undo: Vec<Undo>,
    pub nodes: u64,
    pub backtracks: u64,
    /// Whether the next node follows a backjump.
    pub has_jumped: bool,
}

impl Machine {
    pub fn new(Program { code, locals }: Program) -> Self {
        let mut machine = Self {
            position: Position { fragment: 0, address: 0, activation: NONE, cursor: 0, depth: 0 },
            fragments: vec![code],
            local_counts: vec![locals],
            frames: Vec::new(),
            alternatives: Vec::new(),
            rounds: Vec::new(),
            teams: Vec::new(),
            wide_choices: Vec::new(),
            activations: Vec::new(),
            rows: Vec::new(),
            memory: Memory::default(),
            undo: Vec::new(),
            nodes: 0,
            backtracks: 0,
            has_jumped: false,
        };
        machine.push_frame(Kind::Root, Learning::Off, 0, 0, NONE);
        machine
    }

    /// Starts a frame whose alternatives are those from `start` on.
    #[inline]
    pub fn push_frame(&mut self, kind: Kind, mode: Learning, level: usize, start: usize, register: u32) {
        let marks = Marks {
            undo: self.undo.len() as u32,
            rows: self.rows.len() as u32,
            activations: self.activations.len() as u32,
            fragments: self.fragments.len() as u32,
        };
        self.frames.push(Frame {
            kind,
            mode,
            position: self.position,
            marks,
            level: level as u32,
            start: start as u32,
            next: start as u32,
            end: self.alternatives.len() as u32,
            register,
            has_entered: false,
            is_inside: false,
            incompleteness: Incompleteness::default(),
            incompleteness_below: Incompleteness::default(),
        });
    }

    #[inline]
    pub fn top(&mut self) -> &mut Frame {
        self.frames.last_mut().expect("the root frame stays")
    }

    /// Goes back to where the top frame was made.
    #[inline]
    pub fn restore(&mut self) {
        let Frame { position, marks, .. } = *self.top();
        self.position = position;
        for undo in self.undo.drain(marks.undo as usize..).rev() {
            match undo {
                Undo::Register(register, value) => self.memory.registers[register as usize] = value,
                Undo::Local(register, value) => self.memory.locals[register as usize] = value,
                Undo::Cell(cell, value) => self.memory.cells[cell as usize] = value,
                Undo::Path { activation, depth, sum } => {
                    let activation = &mut self.activations[activation as usize];
                    (activation.depth, activation.sum) = (depth, sum);
                }
            }
        }
        self.rows.truncate(marks.rows as usize);
        self.activations.truncate(marks.activations as usize);
        self.fragments.truncate(marks.fragments as usize);
    }

    #[inline]
    pub fn bind(&mut self, register: u32, value: Number) {
        let old = std::mem::replace(&mut self.memory.registers[register as usize], value);
        self.undo.push(Undo::Register(register, old));
    }

    #[inline]
    pub fn local(&self, register: u32) -> i64 {
        self.memory.locals[register as usize]
    }

    #[inline]
    pub fn set_local(&mut self, register: u32, value: i64) {
        let old = std::mem::replace(&mut self.memory.locals[register as usize], value);
        if old != value {
            self.undo.push(Undo::Local(register, old));
        }
    }

    pub fn set_cell(&mut self, cell: u32, value: Number, is_restored: bool) {
        let old = std::mem::replace(&mut self.memory.cells[cell as usize], value);
        if is_restored {
            self.undo.push(Undo::Cell(cell, old));
        }
    }

    #[inline]
    pub fn extend_path(&mut self, activation: u32, cost: f64) {
        let state = &mut self.activations[activation as usize];
        self.undo.push(Undo::Path { activation, depth: state.depth, sum: state.sum });
        state.depth += 1;
        state.sum += cost;
    }
}
