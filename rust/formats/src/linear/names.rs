//! Makes names that a format allows, and no two alike.

use rustc_hash::{FxHashMap, FxHashSet};

use super::{Pace, Program};
use crate::Parsed;

/// Leaves room for a prefix and a suffix within the 255 bytes that most readers take.
const MAX_BYTES: usize = 240;

/// What a format allows.
pub(crate) struct Spelling {
    /// A character, or what stands for it.
    pub character: fn(char) -> char,
    /// Whether a name of allowed characters could still be taken for something else.
    pub is_misleading: fn(&str) -> bool,
}

impl Spelling {
    fn legal(&self, name: &str) -> String {
        let allowed =
            |each: char| if each.is_whitespace() || each.is_control() { '_' } else { (self.character)(each) };
        let mut legal: String = name.replace(", ", ",").chars().map(allowed).collect();
        legal.truncate(legal.floor_char_boundary(MAX_BYTES));
        if (self.is_misleading)(&legal) {
            legal.insert(0, '_');
        }
        legal
    }

    /// A name that needs no change has the first claim to itself. An empty one is numbered.
    fn rename(&self, names: Vec<&mut String>, stem: &str, pace: &mut Pace) -> Parsed<()> {
        let (mut taken, mut changed) = (FxHashSet::default(), Vec::new());
        for (index, name) in names.into_iter().enumerate() {
            pace.step()?;
            let legal = if name.is_empty() { format!("{stem}{index}") } else { self.legal(name) };
            if legal != *name || !taken.insert(legal.clone()) {
                *name = legal;
                changed.push(name);
            }
        }
        let mut copies: FxHashMap<String, usize> = FxHashMap::default();
        for name in changed {
            let wanted = name.clone();
            while !taken.insert(name.clone()) {
                pace.step()?;
                let count = copies.entry(wanted.clone()).or_insert(1);
                *count += 1;
                *name = format!("{wanted}_{count}");
            }
            pace.step()?;
        }
        Ok(())
    }

    pub fn apply(&self, program: &mut Program, pace: &mut Pace) -> Parsed<()> {
        if program.objective_name.is_empty() {
            program.objective_name = "obj".into();
        }
        program.name = self.legal(if program.name.is_empty() { "model" } else { &program.name });
        self.rename(program.columns.iter_mut().map(|column| &mut column.name).collect(), "x", pace)?;
        self.rename(program.sets.iter_mut().map(|set| &mut set.name).collect(), "set", pace)?;
        let rows = program.rows.iter_mut().map(|row| &mut row.name);
        self.rename([&mut program.objective_name].into_iter().chain(rows).collect(), "c", pace)
    }
}
