//! Steps that are decided one at a time, each in its sequence's filter, and are then only numbers in a log.
//!
//! The main engine holds the static variables alone. What a fixed step still demands of them is imposed there.

use secateur_flat::Compiled;
use secateur_kernel::{Atom, Domains, Engine, Halt, TrailedInt, View};
use secateur_model::ModelError;
use secateur_search::Failure;

use crate::dominance::State;
use crate::filter::Filter;
use crate::network::{Date, Family, Use};
use crate::requests::{Better, Preference};
use crate::residual::{Part, Residual, Rest};
use crate::shape::restate;
use crate::steps::{Ground, Steps, Target, Turn};
use crate::trends::trends;

/// A path is cut at this weight. A step weighs 1 for each column and `STEP_WEIGHT` for the search's own records;
/// a constraint that stays on the main engine weighs `RESIDUE_WEIGHT` for each operation.
const MAX_WEIGHT: i64 = 1 << 26;
const STEP_WEIGHT: i64 = 60;
const RESIDUE_WEIGHT: i64 = 16;
const NO_TURN: i64 = -1;

pub(crate) struct Slices {
    ground: Ground,
    tracks: Vec<Track>,
    residual: Residual,
    compiled: Compiled,
    /// By column.
    trends: Vec<Option<Better>>,
    /// The sequence whose turn it is.
    turn: TrailedInt,
    weight: TrailedInt,
    /// Whether a past step has left a constraint on the main engine.
    has_residue: TrailedInt,
    /// Whether a step was fixed since the state was last described.
    has_moved: TrailedInt,
}

struct Track {
    sequence: usize,
    filter: Filter,
    /// The columns, step after step. Those beyond `done` steps are left over from another branch.
    log: Vec<i64>,
    done: TrailedInt,
    /// Whether the latest step waits to hear if it is the last.
    is_waiting: TrailedInt,
    /// Those on the open step lie between the two cells.
    decisions: Vec<Atom>,
    first_decision: TrailedInt,
    end_decision: TrailedInt,
    stamp: TrailedInt,
    /// The two fields of the open step's date, which is the earliest until the filter has seen it.
    date: TrailedInt,
    /// A place, and how many of the latest steps later ones read of it: in all, and while waiting.
    memory: Vec<(usize, [i64; 2])>,
}

impl Track {
    fn new(ground: &Ground, engine: &mut Engine, sequence: usize) -> Result<Self, ModelError> {
        let (network, filter) = (&*ground.network, Filter::new(ground, engine, sequence)?);
        let mut depths = vec![[0; 2]; filter.columns.len()];
        for family in network.lanes[sequence].families.iter().map(|&family| &network.families[family]) {
            for (place, offset) in family.uses.iter().filter_map(|used| Some((used.place?, used.offset))) {
                let ([always, waiting], ago) = (depths[place], family.indices[0].ahead - offset);
                depths[place] = [always.max(ago), waiting.max(ago + i64::from(family.needs_horizon))];
            }
        }
        let main = &mut engine.domains;
        Ok(Self {
            sequence,
            filter,
            log: Vec::new(),
            done: main.new_trailed_int(0),
            is_waiting: main.new_trailed_int(0),
            decisions: Vec::new(),
            first_decision: main.new_trailed_int(0),
            end_decision: main.new_trailed_int(0),
            stamp: main.new_trailed_int(0),
            date: main.new_trailed_ints([Date::EARLIEST.time.to_bits() as i64, 0]),
            memory: depths.into_iter().enumerate().filter(|(_, depth)| depth[1] > 0).collect(),
        })
    }

    fn date(&self, main: &Domains) -> Date {
        Date { time: f64::from_bits(main.get(self.date) as u64), is_on_time: main.get(self.date.at(1)) == 1 }
    }

    fn set_date(&self, main: &mut Domains, date: Date) {
        main.put(self.date, date.time.to_bits() as i64);
        main.put(self.date.at(1), date.is_on_time.into());
    }

    fn open_decisions(&self, main: &Domains) -> std::ops::Range<usize> {
        main.get(self.first_decision) as usize..main.get(self.end_decision) as usize
    }

    fn value(&self, ground: &Ground, main: &Domains, place: usize, step: i64) -> Option<i64> {
        logged(ground, main, (self.sequence, &self.log), place, step)
    }

    fn refresh(&mut self, ground: &Ground, main: &mut Domains) -> Result<(), Halt> {
        let decisions = &self.decisions[self.open_decisions(main)];
        let past = |place, step| logged(ground, main, (self.sequence, &self.log), place, step);
        let stamp =
            self.filter.refresh(main, (main.get(self.done) + 1, main.get(self.stamp)), past, decisions)?;
        main.put(self.stamp, stamp);
        Ok(())
    }

    fn first_open(&self, ground: &Ground, main: &Domains) -> (Date, Option<usize>) {
        let Filter { engine, columns, .. } = &self.filter;
        ground.network.lanes[self.sequence].first_open(main.get(self.done) + 1, &engine.domains, columns)
    }
}

#[inline]
fn logged(
    ground: &Ground,
    main: &Domains,
    (sequence, log): (usize, &[i64]),
    place: usize,
    step: i64,
) -> Option<i64> {
    match step {
        1.. => Some(log[(step as usize - 1) * ground.network.lanes[sequence].columns.len() + place]),
        0 => ground.start(sequence, place).map(|start| main.lb(start)),
        _ => None,
    }
}

impl Slices {
    pub fn new(ground: Ground, engine: &mut Engine, is_listing: bool) -> Result<Self, ModelError> {
        // A listing may branch on a total, and then has to find the worse solutions too.
        let mut trends = trends(&ground.network.model, &ground.network.description);
        if is_listing {
            trends.fill(None);
        }
        let tracks = (0..ground.horizons.len()).map(|sequence| Track::new(&ground, engine, sequence));
        Ok(Self {
            tracks: tracks.collect::<Result<_, _>>()?,
            residual: Residual::new(&ground.network.model),
            compiled: Compiled::new(),
            trends,
            turn: engine.domains.new_trailed_int(NO_TURN),
            weight: engine.domains.new_trailed_int(0),
            has_residue: engine.domains.new_trailed_int(0),
            has_moved: engine.domains.new_trailed_int(0),
            ground,
        })
    }

    fn is_open(&self, main: &Domains, track: &Track) -> bool {
        main.get(track.done) < main.ub(self.ground.horizons[track.sequence])
    }

    /// Whether it is unknown if the latest step is the last.
    fn may_end(&self, main: &Domains, track: &Track) -> bool {
        self.is_open(main, track) && main.get(track.done) == main.lb(self.ground.horizons[track.sequence])
    }

    fn earliest(&self, main: &Domains) -> Option<usize> {
        let open = self.tracks.iter().filter(|track| self.is_open(main, track));
        let dated = open.map(|track| (track.date(main), track.sequence));
        dated.reduce(|best, next| if next.0 < best.0 { next } else { best }).map(|(_, sequence)| sequence)
    }

    fn open_premise(&self, main: &Domains, sequence: usize) -> Option<usize> {
        (main.get(self.tracks[sequence].done) == 0)
            .then(|| self.ground.open_premise(main, sequence))
            .flatten()
    }

    /// Logs the open step, with the given values or else the filter's.
    fn append(
        &mut self,
        engine: &mut Engine,
        sequence: usize,
        values: Option<&[i64]>,
    ) -> Result<(), Failure> {
        let (track, main) = (&mut self.tracks[sequence], &mut engine.domains);
        let Filter { engine: slice, columns, .. } = &track.filter;
        self.ground.ensure_reach(main, sequence)?;
        if main.get(self.weight) > MAX_WEIGHT {
            return Err(Failure::Overgrown);
        }
        main.put(self.weight, main.get(self.weight) + STEP_WEIGHT + columns.len() as i64);
        let done = main.get(track.done);
        track.log.truncate(done as usize * columns.len());
        match values {
            Some(values) => track.log.extend_from_slice(values),
            None => track.log.extend(columns.iter().map(|&view| slice.domains.lb(view))),
        }
        main.put(track.done, done + 1);
        main.put(track.first_decision, main.get(track.end_decision));
        main.put(track.stamp, 0);
        main.put(self.has_moved, 1);
        track.set_date(main, Date::EARLIEST);
        self.conclude(engine, sequence, |_| true)
    }

    /// Draws the consequences of the latest step for the static variables.
    fn conclude(
        &mut self,
        engine: &mut Engine,
        sequence: usize,
        is_wanted: fn(&Family) -> bool,
    ) -> Result<(), Failure> {
        let may_end = self.may_end(&engine.domains, &self.tracks[sequence]);
        let Self { ground, tracks, residual, compiled, .. } = self;
        let (network, track) = (&*ground.network, &tracks[sequence]);
        let (step, mut is_waiting) = (engine.domains.get(track.done), false);
        let families = network.lanes[sequence].families.iter().map(|&family| &network.families[family]);
        for family in families.filter(|family| is_wanted(family)) {
            let (index, main) = (family.indices[0], &engine.domains);
            let number = step - index.ahead;
            let guard = ground.horizons[sequence].at_least(number + index.back);
            if !(index.first..=index.until).contains(&number) || main.is_false(guard) {
                continue;
            }
            let value = |used: &Use| match used.place {
                None => number,
                Some(place) => {
                    track.value(ground, main, place, number + used.offset).expect("the step exists")
                }
            };
            family.uses.iter().for_each(|used| residual.set(used.variable, Part::Known(value(used))));
            family.statics.iter().for_each(|&each| residual.set(each, Part::of(ground.view(each), main)));
            residual.evaluate(network, &family.nodes, main);
            let can_wait = family.needs_horizon && may_end;
            let (mut open, mut rests) = (Vec::new(), 0);
            for &constraint in &family.constraints {
                let rest = residual.enforce(
                    &network.model,
                    engine,
                    guard,
                    constraint,
                    !can_wait && !family.is_implied,
                );
                open.extend((rest == Rest::Open).then_some(constraint));
                rests += i64::from(rest != Rest::Nothing);
            }
            if engine.has_failed() {
                return Err(Halt::Conflict.into());
            }
            is_waiting |= can_wait && rests > 0;
            if can_wait || rests == 0 || family.is_implied && open.is_empty() {
                continue;
            }
            let main = &mut engine.domains;
            main.put(self.weight, main.get(self.weight) + RESIDUE_WEIGHT * family.nodes.len() as i64);
            main.put(self.has_residue, main.get(self.has_residue) | i64::from(!family.is_implied));
            if !open.is_empty() {
                let dynamic = |used: &Use| View::constant(residual.value_of(used.variable));
                let posted = ground
                    .post(family, (guard, &open), (engine, compiled), dynamic, |each| ground.view(each));
                posted.map_err(Failure::Error)?;
            }
        }
        engine.domains.put(track.is_waiting, is_waiting.into());
        Ok(())
    }

    /// Concludes a step that has now heard whether it is the last, and says if there was one.
    fn wake(&mut self, engine: &mut Engine) -> Result<bool, Failure> {
        let main = &engine.domains;
        let has_heard = |track: &Track| main.get(track.is_waiting) == 1 && !self.may_end(main, track);
        let Some(sequence) = self.tracks.iter().position(has_heard) else { return Ok(false) };
        self.conclude(engine, sequence, |family| family.needs_horizon).map(|()| true)
    }
}

impl Steps for Slices {
    fn settle(&mut self, engine: &mut Engine) -> Result<(), Failure> {
        for round in 1u64.. {
            if round.is_multiple_of(32) && engine.stop.is_due() {
                return Err(Halt::Stopped.into());
            }
            engine.propagate()?;
            if self.wake(engine)? {
                continue;
            }
            let main = &mut engine.domains;
            let earliest = self.earliest(main);
            main.put(self.turn, earliest.map_or(NO_TURN, |sequence| sequence as i64));
            let Some(sequence) = earliest.filter(|&sequence| self.open_premise(main, sequence).is_none())
            else {
                break;
            };
            let done = main.get(self.tracks[sequence].done);
            match self.tracks[sequence].refresh(&self.ground, main) {
                Err(Halt::Conflict) => {
                    engine.assume(self.ground.horizons[sequence].at_most(done));
                    continue;
                }
                outcome => outcome?,
            }
            let track = &self.tracks[sequence];
            let (date, place) = track.first_open(&self.ground, main);
            track.set_date(main, date);
            if place.is_none() && !self.may_end(main, track) {
                self.append(engine, sequence, None)?;
            } else if self.earliest(main) == earliest {
                break;
            }
        }
        Ok(())
    }

    fn turn(&mut self, main: &mut Domains) -> Option<Turn> {
        let sequence = usize::try_from(main.get(self.turn)).ok()?;
        let step = main.get(self.tracks[sequence].done) + 1;
        if let Some(premise) = self.open_premise(main, sequence) {
            return Some(Turn {
                sequence,
                step,
                target: Target::Premise(premise),
                time: Date::EARLIEST.time,
            });
        }
        let track = &mut self.tracks[sequence];
        // A probe may have used the filter since. If the stop comes, its root still says nothing false.
        if !track.filter.is_at(main.get(track.stamp)) && track.refresh(&self.ground, main).is_err() {
            track.filter.clear();
        }
        let (track, time) = (&self.tracks[sequence], self.tracks[sequence].date(main).time);
        let target = match self.may_end(main, track) {
            true => Target::Horizon,
            false => Target::Column(track.first_open(&self.ground, main).1?),
        };
        Some(Turn { sequence, step, target, time })
    }

    fn touch(&mut self, main: &mut Domains, sequence: usize, step: i64) {
        let track = &self.tracks[sequence];
        if step == main.get(track.done) + 1 {
            track.set_date(main, Date::EARLIEST);
        }
    }

    fn locate<'a>(
        &'a self,
        main: &'a Domains,
        sequence: usize,
        step: i64,
        place: usize,
    ) -> Option<(&'a Domains, View)> {
        let track = &self.tracks[sequence];
        if step <= main.get(track.done) {
            return Some((main, View::constant(track.value(&self.ground, main, place, step)?)));
        }
        let is_loaded = self.is_open(main, track) && track.filter.is_at(main.get(track.stamp));
        is_loaded.then(|| (&track.filter.engine.domains, track.filter.columns[place]))
    }

    fn impose(&mut self, engine: &mut Engine, sequence: usize, step: i64, place: usize, atom: Atom) {
        let (track, main) = (&mut self.tracks[sequence], &mut engine.domains);
        if step <= main.get(track.done) {
            let value = track.value(&self.ground, main, place, step);
            return engine.assume(value.is_some_and(|value| atom.holds_for(value)).into());
        }
        track.decisions.truncate(track.open_decisions(main).end);
        track.decisions.push(restate(atom, track.filter.columns[place]));
        main.put(track.end_decision, track.decisions.len() as i64);
    }

    fn fix(
        &mut self,
        engine: &mut Engine,
        sequence: usize,
        count: i64,
        values: &[i64],
    ) -> Result<(), Failure> {
        while self.wake(engine)? {}
        let width = self.tracks[sequence].filter.columns.len();
        for step in engine.domains.get(self.tracks[sequence].done)..count {
            if step % 256 == 255 && engine.stop.is_due() {
                return Err(Halt::Stopped.into());
            }
            let (track, values) = (&self.tracks[sequence], &values[step as usize * width..][..width]);
            // The filter's columns are its first variables.
            let holds =
                |atom: &Atom| atom.holds_for(values[atom.var.index() - track.filter.columns[0].var.index()]);
            if !track.decisions[track.open_decisions(&engine.domains)].iter().all(holds) {
                return Err(Halt::Conflict.into());
            }
            self.append(engine, sequence, Some(values))?;
        }
        Ok(())
    }

    fn describe(&self, main: &mut Domains, preferences: &[Preference], state: &mut State) -> bool {
        let is_midway = |track: &Track| !track.open_decisions(main).is_empty();
        if main.get(self.has_moved) == 0 || self.tracks.iter().any(is_midway) {
            return false;
        }
        main.put(self.has_moved, 0);
        state.is_whole = main.get(self.has_residue) == 0;
        let vouched = |code: i64| preferences.iter().find(|each| each.0 == code).map(|each| each.1);
        for track in &self.tracks {
            let (is_open, is_waiting, done) =
                (self.is_open(main, track), main.get(track.is_waiting), main.get(track.done));
            state.add(i64::from(is_open) + is_waiting, None);
            if !is_open {
                continue;
            }
            state.add(done, vouched(-2 - track.sequence as i64));
            for &(place, depths) in &track.memory {
                let column = self.ground.network.lanes[track.sequence].columns[place];
                let better = self.trends[column].or_else(|| vouched(column as i64));
                for ago in 0..depths[is_waiting as usize] {
                    state.add(track.value(&self.ground, main, place, done - ago).unwrap_or(0), better);
                }
            }
        }
        true
    }
}
