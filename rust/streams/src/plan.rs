//! The shortest plan, found on the fly: breadth first to a state where all goals are met, and from there
//! depth first to a cycle, which shows that the run can go on for ever.

use secateur_base::Stop;
use secateur_model::Model;

use crate::explore::{Breadth, Explorer};
use crate::normal::normalise;
use crate::{Effort, Error, Lasso, Limits, Options, check};

/// A first, narrow attempt often finds a plan even where one state has too many steps to list.
const NARROW_BREADTH: usize = 8;
const NARROW_STATES: usize = 2000;

#[derive(Clone, Default)]
pub struct Progress {
    /// The best plan, and the time at which its last goal is met.
    pub best: Option<(Lasso, u64)>,
    /// No plan meets its goals earlier.
    pub bound: u64,
    /// The plan is the shortest, or there is none.
    pub is_proved: bool,
    pub effort: Effort,
    pub solutions: u64,
}

/// Fills in `progress`, which stays true after an error. `report` sees each better plan and bound.
pub fn shortest(
    model: &Model,
    options: Options,
    limits: &Limits,
    progress: &mut Progress,
    report: &mut dyn FnMut(&Progress),
) -> Result<(), Error> {
    let normal = normalise(model, limits)?;
    let narrow = Limits::new(limits.max_states.min(NARROW_STATES), Stop::clone(&limits.stop));
    for (breadth, own_limits) in [(NARROW_BREADTH, &narrow), (usize::MAX, limits)] {
        let mut explorer = Explorer::new(&normal, options, Breadth::Targets(breadth), own_limits)?;
        let outcome = search(&mut explorer, progress, report);
        progress.effort.nodes += explorer.effort().nodes;
        progress.effort.failures += explorer.effort().failures;
        let is_exact = !explorer.is_partial;
        match outcome {
            Err(Error::States(_) | Error::Edges(_)) if breadth == NARROW_BREADTH => continue,
            Err(error) => return Err(error),
            Ok(false) => {}
            Ok(true) => {
                let lasso = explorer.into_automaton()?.witness(limits)?;
                let lasso = lasso.ok_or_else(|| Error::Internal("a plan was found and then lost".into()))?;
                let time = check(model, &lasso, limits)?.map_err(Error::Internal)?;
                if progress.best.as_ref().is_none_or(|&(_, best)| time < best) {
                    (progress.best, progress.solutions) = (Some((lasso, time)), progress.solutions + 1);
                    report(progress);
                }
            }
        }
        if is_exact || progress.best.as_ref().is_some_and(|&(_, time)| time <= progress.bound) {
            progress.is_proved = true;
            break;
        }
    }
    Ok(())
}

#[derive(Clone, Copy, PartialEq, Eq)]
enum Mark {
    Unseen,
    OnPath,
    Dead,
}

/// Whether it found a plan, which then lies within the expanded states.
fn search(
    explorer: &mut Explorer,
    progress: &mut Progress,
    report: &mut dyn FnMut(&Progress),
) -> Result<bool, Error> {
    let (mut marks, mut is_reached) = (Vec::new(), vec![true]);
    if explorer.accepting[0] {
        return goes_on(explorer, 0, &mut marks);
    }
    let mut level = vec![0];
    // The step that leaves a state of this level happens at this time.
    for time in 0.. {
        if !explorer.is_partial && time > progress.bound {
            progress.bound = time;
            report(progress);
        }
        if level.is_empty() || progress.best.as_ref().is_some_and(|&(_, best)| best <= time) {
            break;
        }
        for state in std::mem::take(&mut level) {
            let targets: Vec<u32> = explorer.expand(state)?.iter().map(|edge| edge.target).collect();
            is_reached.resize(explorer.state_count(), false);
            for target in targets {
                if !explorer.accepting[target as usize] {
                    level.extend(
                        (!std::mem::replace(&mut is_reached[target as usize], true)).then_some(target),
                    );
                } else if goes_on(explorer, target, &mut marks)? {
                    return Ok(true);
                }
            }
        }
    }
    Ok(false)
}

/// Whether an infinite run leaves `start`. If not, all that it reaches is marked dead.
fn goes_on(explorer: &mut Explorer, start: u32, marks: &mut Vec<Mark>) -> Result<bool, Error> {
    let mark_of = |marks: &[Mark], state: u32| marks.get(state as usize).copied().unwrap_or(Mark::Unseen);
    let mut path = Vec::from_iter((mark_of(marks, start) == Mark::Unseen).then_some((start, 0)));
    while let Some((state, tried)) = path.pop() {
        marks.resize(explorer.state_count(), Mark::Unseen);
        marks[state as usize] = Mark::OnPath;
        let edges = explorer.expand(state)?;
        if tried == 0 && edges.iter().any(|edge| mark_of(marks, edge.target) == Mark::OnPath) {
            return Ok(true);
        }
        match (tried..edges.len()).find(|&place| mark_of(marks, edges[place].target) == Mark::Unseen) {
            Some(place) => path.extend([(state, place + 1), (edges[place].target, 0)]),
            None => marks[state as usize] = Mark::Dead,
        }
    }
    Ok(false)
}
