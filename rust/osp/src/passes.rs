//! Longest paths over the links that are still live, and the filtering that they allow.

use crate::windows::{SINK, Windows};
use crate::{IMPOSSIBLE, larger};

/// Working space for one searcher. Each `measure` must be followed by `keep` or `discard`.
pub struct Passes {
    /// The longest path from each state, and to it; `IMPOSSIBLE` between uses.
    ahead: Vec<f64>,
    behind: Vec<f64>,
    /// The states in which paths begin.
    entries: Vec<u32>,
    /// What each measured link earns.
    earnings: Vec<f64>,
}

impl Passes {
    pub fn new(windows: &Windows) -> Self {
        let unknown = vec![IMPOSSIBLE; windows.state_count];
        Self { ahead: unknown.clone(), behind: unknown, entries: Vec::new(), earnings: Vec::new() }
    }

    /// Lets paths begin with any of the links of `step`, the first that `live` has.
    pub fn enter_at(&mut self, windows: &Windows, live: &[u32], step: usize, horizon: usize) {
        self.entries.clear();
        self.entries.extend(windows.split(live, step).0.iter().map(|&id| windows.links[id as usize].from));
        self.entries.extend((step == horizon).then_some(SINK));
    }

    /// Lets paths begin where these links end.
    pub fn enter_after(&mut self, windows: &Windows, taken: &[u32]) {
        self.entries.clear();
        self.entries.extend(taken.iter().map(|&id| windows.links[id as usize].to));
    }

    /// The most that a path of `live` links earns.
    pub fn measure(&mut self, windows: &Windows, live: &[u32], mass: &[f64]) -> f64 {
        self.earnings.resize(self.earnings.len().max(live.len()), 0.0);
        let (links, ahead, sees_far) = (&windows.links[..], &mut self.ahead[..], windows.sees_far());
        ahead[SINK as usize] = 0.0;
        for (&id, earning) in live.iter().zip(&mut self.earnings[..live.len()]).rev() {
            let link = &links[id as usize];
            let mut earned = mass[link.credit.slot as usize] * link.credit.share;
            if sees_far {
                earned += windows.further(id).iter().map(|c| mass[c.slot as usize] * c.share).sum::<f64>();
            }
            *earning = earned;
            ahead[link.from as usize] = larger(ahead[link.from as usize], earned + ahead[link.to as usize]);
        }
        self.entries.iter().map(|&state| ahead[state as usize]).fold(IMPOSSIBLE, larger)
    }

    /// Sets `kept` to the measured links that lie on a path which earns more than `floor`.
    pub fn keep(&mut self, windows: &Windows, live: &[u32], floor: f64, kept: &mut Vec<u32>) {
        let (links, ahead, behind) = (&windows.links[..], &mut self.ahead[..], &mut self.behind[..]);
        self.entries.iter().for_each(|&state| behind[state as usize] = 0.0);
        kept.resize(live.len(), 0);
        let mut count = 0;
        for (&id, earned) in live.iter().zip(&self.earnings) {
            let (from, to) = (links[id as usize].from as usize, links[id as usize].to as usize);
            let length = behind[from] + earned;
            behind[to] = larger(behind[to], length);
            ahead[from] = IMPOSSIBLE;
            kept[count] = id;
            count += usize::from(length + ahead[to] > floor);
        }
        kept.truncate(count);
        live.iter().for_each(|&id| behind[links[id as usize].to as usize] = IMPOSSIBLE);
        self.entries.iter().for_each(|&state| behind[state as usize] = IMPOSSIBLE);
    }

    pub fn discard(&mut self, windows: &Windows, live: &[u32]) {
        live.iter().for_each(|&id| self.ahead[windows.links[id as usize].from as usize] = IMPOSSIBLE);
    }
}
