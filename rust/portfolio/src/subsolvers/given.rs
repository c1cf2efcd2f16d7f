//! A search that has the lead to itself, and runs to its end in one turn: the user's own, or a listing.

use super::{Share, Standing, Subsolver, Turn};

pub const NAME: &str = "search";

pub struct Given {
    pub search: usize,
}

impl Subsolver for Given {
    fn is_ready(&self, _: &Standing) -> bool {
        true
    }

    fn share(&self, _: &Standing) -> Share {
        Share::new(1.0, 0.0)
    }

    fn begin_turn(&mut self, _: &Standing) -> Turn {
        Turn::Last { search: self.search }
    }
}
