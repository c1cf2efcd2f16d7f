//! Steps that are created on the main engine as a horizon's minimum rises, and removed by backtracking.

use secateur_flat::Compiled;
use secateur_kernel::{Atom, Domains, Engine, Halt, TrailedInt, View};
use secateur_search::Failure;

use crate::Encoding;
use crate::network::{Date, Family, Use, for_each_tuple};
use crate::shape::{Shape, restate};
use crate::steps::{Ground, Steps, Target, Turn};

/// A path is cut once its steps and the operations in their constraints are this many.
const MAX_PIECES: i64 = 4_000_000;
/// Or once it has so many changes of domains. Each decision may move the times of all later steps.
const MAX_CHANGES: usize = 1 << 25;

pub(crate) struct Unfolding {
    ground: Ground,
    strands: Vec<Strand>,
    compiled: Compiled,
    pieces: TrailedInt,
}

struct Strand {
    shapes: Vec<Shape>,
    /// The columns, step after step. Those beyond `made` steps are left over from another branch.
    views: Vec<View>,
    made: TrailedInt,
    /// How many of the first steps are known to be fixed.
    done: TrailedInt,
}

impl Strand {
    fn step(&self, step: i64) -> &[View] {
        &self.views[(step as usize - 1) * self.shapes.len()..][..self.shapes.len()]
    }
}

impl Unfolding {
    pub fn new(ground: Ground, engine: &mut Engine) -> Self {
        let network = &*ground.network;
        let shape =
            |&column: &usize| Shape::declared(network.domain(network.description.columns[column].prototype));
        let strands = network.lanes.iter().map(|lane| Strand {
            shapes: lane.columns.iter().map(shape).collect(),
            views: Vec::new(),
            made: engine.domains.new_trailed_int(0),
            done: engine.domains.new_trailed_int(0),
        });
        let strands = strands.collect();
        Self { strands, compiled: Compiled::new(), pieces: engine.domains.new_trailed_int(0), ground }
    }

    fn spend(&self, main: &mut Domains, pieces: usize) -> Result<(), Failure> {
        main.put(self.pieces, main.get(self.pieces) + pieces as i64);
        if main.get(self.pieces) > MAX_PIECES { Err(Failure::Overgrown) } else { Ok(()) }
    }

    /// Adds a step, and the instances of constraints that it makes certain.
    fn extend(&mut self, engine: &mut Engine, sequence: usize) -> Result<(), Failure> {
        self.ground.ensure_reach(&engine.domains, sequence)?;
        self.spend(&mut engine.domains, 1 + self.strands[sequence].shapes.len())?;
        let Strand { shapes, views, made, .. } = &mut self.strands[sequence];
        let count = engine.domains.get(*made);
        views.truncate(count as usize * shapes.len());
        views.extend(shapes.iter().map(|shape| shape.create(engine)));
        engine.domains.put(*made, count + 1);
        let network = self.ground.network.clone();
        for family in network.lanes[sequence].families.iter().map(|&family| &network.families[family]) {
            // Each new instance is met once: under the first of its indices that has the newest value.
            for newest in
                (0..family.indices.len()).filter(|&place| family.indices[place].sequence == sequence)
            {
                let spans = family.indices.iter().enumerate().map(|(place, index)| {
                    let last = engine.domains.get(self.strands[index.sequence].made) - index.back;
                    let first = if place == newest { index.first.max(last) } else { index.first };
                    (first, index.until.min(last - i64::from(place < newest && index.sequence == sequence)))
                });
                for_each_tuple(&spans.collect::<Vec<_>>(), |tuple| self.instantiate(engine, family, tuple))?;
            }
        }
        Ok(())
    }

    fn instantiate(&mut self, engine: &mut Engine, family: &Family, tuple: &[i64]) -> Result<(), Failure> {
        if engine.stop.is_due() {
            return Err(Halt::Stopped.into());
        }
        self.spend(&mut engine.domains, family.nodes.len() + 1)?;
        let Self { ground, strands, compiled, .. } = self;
        let dynamic = |used: &Use| {
            let (sequence, step) = (family.indices[used.index].sequence, tuple[used.index] + used.offset);
            match used.place {
                None => View::constant(step),
                Some(place) if step > 0 => strands[sequence].step(step)[place],
                Some(place) => ground.start(sequence, place).expect("only initialised columns have a step 0"),
            }
        };
        let all = (Atom::TRUE, &family.constraints[..]);
        ground
            .post(family, all, (engine, compiled), dynamic, |each| ground.view(each))
            .map_err(Failure::Error)
    }

    /// The next decision of one sequence.
    fn turn_of(&self, main: &Domains, sequence: usize) -> Option<(Date, Turn)> {
        let (strand, lane) = (&self.strands[sequence], &self.ground.network.lanes[sequence]);
        let (step, horizon) = (main.get(strand.done) + 1, self.ground.horizons[sequence]);
        let (date, target) = if step > main.ub(horizon) {
            return None;
        } else if let Some(premise) = (step == 1).then(|| self.ground.open_premise(main, sequence)).flatten()
        {
            (Date::EARLIEST, Target::Premise(premise))
        } else if step <= main.lb(horizon) {
            let (date, place) = lane.first_open(step, main, strand.step(step));
            (date, Target::Column(place?))
        } else if step == 1 {
            (Date::EARLIEST, Target::Horizon)
        } else {
            (lane.first_open(step - 1, main, strand.step(step - 1)).0, Target::Horizon)
        };
        Some((date, Turn { sequence, step, target, time: date.time }))
    }

    /// The shortest open horizon, and then the smallest domain of any step.
    fn deepening_turn(&self, main: &Domains) -> Option<Turn> {
        let horizons =
            self.ground.horizons.iter().enumerate().filter(|(_, horizon)| !main.is_fixed(**horizon));
        if let Some((least, sequence)) =
            horizons.map(|(sequence, &horizon)| (main.lb(horizon), sequence)).min()
        {
            return Some(Turn { sequence, step: least + 1, target: Target::Horizon, time: 0.0 });
        }
        let columns = self.strands.iter().enumerate().flat_map(|(sequence, strand)| {
            let steps = main.get(strand.done) + 1..=main.get(strand.made);
            steps.flat_map(move |step| {
                strand
                    .step(step)
                    .iter()
                    .enumerate()
                    .map(move |(place, &view)| (main.size(view), step, sequence, place))
            })
        });
        let (_, step, sequence, place) = columns.filter(|column| column.0 > 1).min()?;
        Some(Turn { sequence, step, target: Target::Column(place), time: step as f64 })
    }
}

impl Steps for Unfolding {
    fn settle(&mut self, engine: &mut Engine) -> Result<(), Failure> {
        loop {
            engine.propagate()?;
            if engine.domains.change_count() > MAX_CHANGES {
                return Err(Failure::Overgrown);
            }
            let is_short = |&sequence: &usize| {
                engine.domains.get(self.strands[sequence].made)
                    < engine.domains.lb(self.ground.horizons[sequence])
            };
            let Some(sequence) = (0..self.strands.len()).find(is_short) else { break };
            self.extend(engine, sequence)?;
        }
        let main = &mut engine.domains;
        for strand in &self.strands {
            let is_fixed = |step: &i64| strand.step(*step).iter().all(|&view| main.is_fixed(view));
            if let Some(done) =
                (main.get(strand.done) + 1..=main.get(strand.made)).take_while(is_fixed).last()
            {
                main.put(strand.done, done);
            }
        }
        Ok(())
    }

    fn turn(&mut self, main: &mut Domains) -> Option<Turn> {
        if self.ground.network.description.encoding == Encoding::Deepen {
            return self.deepening_turn(main);
        }
        let turns = (0..self.strands.len()).filter_map(|sequence| self.turn_of(main, sequence));
        turns.reduce(|best, next| if next.0 < best.0 { next } else { best }).map(|(_, turn)| turn)
    }

    fn locate<'a>(
        &'a self,
        main: &'a Domains,
        sequence: usize,
        step: i64,
        place: usize,
    ) -> Option<(&'a Domains, View)> {
        let strand = &self.strands[sequence];
        (step <= main.get(strand.made)).then(|| (main, strand.step(step)[place]))
    }

    fn impose(&mut self, engine: &mut Engine, sequence: usize, step: i64, place: usize, atom: Atom) {
        engine.assume(restate(atom, self.strands[sequence].step(step)[place]));
    }

    fn fix(
        &mut self,
        engine: &mut Engine,
        sequence: usize,
        count: i64,
        values: &[i64],
    ) -> Result<(), Failure> {
        let width = self.strands[sequence].shapes.len();
        for step in engine.domains.get(self.strands[sequence].done) + 1..=count {
            if step > engine.domains.get(self.strands[sequence].made) {
                self.extend(engine, sequence)?;
            }
            let columns =
                self.strands[sequence].step(step).iter().zip(&values[(step as usize - 1) * width..]);
            columns.for_each(|(view, &value)| engine.assume(view.equals(value)));
            engine.propagate()?;
        }
        Ok(())
    }
}
