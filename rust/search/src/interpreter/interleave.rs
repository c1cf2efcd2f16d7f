//! Members that take turns on one engine. Each has a machine of its own, whose decisions are made again
//! when its turn comes.

use std::collections::VecDeque;

use super::machine::{Kind, Machine, NONE, Round};
use super::program::{Address, Scope};
use super::{Phase, Worker};

#[derive(Clone)]
struct Waiting {
    machine: Machine,
    turn: u64,
    phase: Phase,
}

/// It belongs to the machine whose turn it is.
#[derive(Clone)]
pub(crate) struct Team {
    waiting: VecDeque<Waiting>,
    /// The place of the members' frames.
    frame: usize,
    turn: u64,
    turn_end: u64,
    size: u64,
}

impl Worker {
    fn turn_clock(&self) -> u64 {
        self.record.stats.nodes + self.clock.idle_rounds
    }

    pub(super) fn interleave(&mut self, members: &[(u64, Address)], scope: Scope) -> Phase {
        // A member that does nothing but interleave brings new members into its own team.
        let frame = self.machine.frames.len() - 1;
        if self.machine.top().kind != Kind::Member {
            self.push_plain_frame(Kind::Member, scope, NONE);
            self.machine.rounds.push(Round::new(Some([].into()), scope.goal));
            self.machine.teams.push(Team {
                waiting: VecDeque::new(),
                frame: frame + 1,
                turn: 0,
                turn_end: 0,
                size: 0,
            });
        }
        let mut teams = std::mem::take(&mut self.machine.teams);
        let team = teams.last_mut().expect("a member has a team");
        (team.turn, team.turn_end) = (members[0].0, self.turn_clock() + members[0].0);
        for (place, &(turn, address)) in members.iter().enumerate().rev() {
            self.machine.position.address = address;
            self.machine.rounds.last_mut().expect("the frame has a round").step = team.size + place as u64;
            self.begin_round();
            if place > 0 {
                let newest = team.waiting.len() + place + 1 - members.len();
                team.waiting
                    .insert(newest, Waiting { machine: self.machine.clone(), turn, phase: Phase::Run });
            }
        }
        team.size += members.len() as u64 - 1;
        self.machine.teams = teams;
        Phase::Run
    }

    /// Passes on a turn that is over. A nested goal is not interrupted, since members share its slot.
    pub(super) fn take_turns(&mut self) -> Option<Phase> {
        let clock = self.turn_clock();
        let place =
            self.machine.teams.iter().position(|team| clock >= team.turn_end && !team.waiting.is_empty())?;
        let team = &self.machine.teams[place];
        if self.machine.frames[team.frame..].iter().any(|frame| frame.kind == Kind::Nested) {
            return None;
        }
        let turn = team.turn;
        let (machine, phase) = self.swap_member(place);
        self.machine.teams[place].waiting.push_back(Waiting { machine, turn, phase: Phase::Advance });
        Some(self.replay(phase))
    }

    /// Brings in the next member of a team. Returns the machine that leaves, and the new one's phase.
    fn swap_member(&mut self, place: usize) -> (Machine, Phase) {
        let clock = self.turn_clock();
        let team = &mut self.machine.teams[place];
        let Waiting { machine, turn, phase } = team.waiting.pop_front().expect("a member waits");
        (team.turn, team.turn_end) = (turn, clock + turn);
        let frame = team.frame;
        let mut leaving = std::mem::replace(&mut self.machine, machine);
        self.machine.teams.splice(..0, leaving.teams.drain(..=place));
        let frame = leaving.frames[frame];
        let outer = self.machine.activations.iter_mut().zip(&leaving.activations);
        outer.take(frame.marks.activations as usize).for_each(|(own, latest)| own.spent = latest.spent);
        self.backtrack(frame.level as usize);
        self.fit_memory();
        (leaving, phase)
    }

    /// A member that is cut drops out; one that is complete ends them all.
    pub(super) fn end_member(&mut self) -> Phase {
        let (cut, place) = (self.machine.top().incompleteness_below.cut, self.machine.teams.len() - 1);
        if cut.is_none() || self.machine.teams[place].waiting.is_empty() {
            self.pop_frame(false);
            return Phase::Advance;
        }
        self.end_round(cut);
        let (_, phase) = self.swap_member(place);
        self.replay(phase)
    }
}
