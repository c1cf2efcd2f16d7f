//! A table of views, which takes four bytes for each unless they have offsets.

use secateur_kernel::{Var, View};

#[derive(Default)]
pub struct Views {
    vars: Vec<Var>,
    /// As long as is needed.
    offsets: Vec<i64>,
}

/// No engine has so many variables.
fn absent() -> Var {
    Var::at(i32::MAX as usize)
}

impl Views {
    pub fn is_empty(&self) -> bool {
        self.vars.is_empty()
    }

    #[inline]
    pub fn get(&self, place: usize) -> Option<View> {
        let var = *self.vars.get(place).filter(|&&var| var != absent())?;
        Some(View { var, offset: self.offsets.get(place).copied().unwrap_or(0) })
    }

    pub fn set(&mut self, place: usize, view: View) {
        if self.vars.len() <= place {
            self.vars.resize(place + 1, absent());
        }
        self.vars[place] = view.var;
        if view.offset != 0 && self.offsets.len() <= place {
            self.offsets.resize(place + 1, 0);
        }
        if let Some(offset) = self.offsets.get_mut(place) {
            *offset = view.offset;
        }
    }
}
