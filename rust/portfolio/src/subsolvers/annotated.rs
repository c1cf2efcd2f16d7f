//! The model's own search, with learning and geometric restarts.

use secateur_search::{Counter, Number};

use super::{Entry, Share, Standing, Subsolver, Turn};

const FIRST_CONFLICTS: f64 = 50.0;
const GROWTH: f64 = 1.1;

pub const ANNOTATED_SEARCH: Entry = Entry::new(
    "annotated_search",
    "under FlatZinc's free search: the model's annotations, with learning",
    |assembly| {
        let Some(tree) = assembly.advice.clone() else { return Ok(Vec::new()) };
        let search = assembly.add_search(tree.stop_after(Counter::Conflicts, assembly.setting()));
        let share = assembly.proving * if assembly.has_local_search { 0.05 } else { 1.0 };
        Ok(vec![Box::new(AnnotatedSearch { search, share, turns: 0 })])
    },
);

struct AnnotatedSearch {
    search: usize,
    share: f64,
    turns: i32,
}

impl Subsolver for AnnotatedSearch {
    fn is_ready(&self, _: &Standing) -> bool {
        true
    }

    fn share(&self, _: &Standing) -> Share {
        Share::new(0.4 * self.share, 2.0 * self.share)
    }

    fn begin_turn(&mut self, _: &Standing) -> Turn {
        let conflicts = FIRST_CONFLICTS * GROWTH.powi(self.turns);
        self.turns += 1;
        Turn::Lead { search: self.search, setting: Number::Float(conflicts), budget: 0.0 }
    }
}
