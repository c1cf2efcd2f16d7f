//! Variables that differ by a sign and a constant become views of one kernel variable.

use secateur_model::{BinaryOp, Domain, Expr, Model, Node, VarId};

use super::{Pass, Stage};
use crate::flatten::small_form::SmallForm;
use crate::flatten::{Built, Compiler, fits};

pub(super) const PASS: Pass = Pass::new(
    "aliases",
    "presolve: variables that are equal up to sign and offset become one",
    Stage::BeforeFlattening(|compiler, constraints| {
        compiler.declare_with_aliases(constraints.iter().copied())
    }),
);

/// A variable is `sign * parent + offset`. A root is its own parent.
#[derive(Clone, Copy)]
struct Link {
    parent: u32,
    sign: i8,
    offset: i128,
}

impl Link {
    fn through(self, upper: Link) -> Link {
        let offset = self.offset + i128::from(self.sign) * upper.offset;
        Link { parent: upper.parent, sign: self.sign * upper.sign, offset }
    }
}

fn root_link(links: &mut [Link], var: u32) -> Link {
    let mut total = Link { parent: var, sign: 1, offset: 0 };
    while links[total.parent as usize].parent != total.parent {
        let node = total.parent as usize;
        links[node] = links[node].through(links[links[node].parent as usize]);
        total = total.through(links[node]);
    }
    total
}

/// Of wide variables that differ by constants, makes the least the root: a task's start, not its end.
fn reroot_at_least(links: &mut [Link], model: &Model) {
    for var in 0..links.len() as u32 {
        let Link { parent, sign, offset } = root_link(links, var);
        let is_wide =
            || model.variables()[var as usize].domain.int_bounds().is_some_and(|(lo, hi)| hi - lo > 1);
        if sign > 0 && offset < 0 && is_wide() {
            links[parent as usize] = Link { parent: var, sign, offset: -offset };
            links[var as usize] = Link { parent: var, sign, offset: 0 };
        }
    }
}

impl Compiler<'_> {
    /// The equations themselves are posted later like any others, and then cancel out.
    fn declare_with_aliases(&mut self, constraints: impl Iterator<Item = Expr>) -> Built<()> {
        let model = self.model;
        if self.compiled.has_variables() {
            return Ok(());
        }
        let mut links = Vec::new();
        for constraint in
            constraints.filter(|&expr| matches!(model.node(expr), Node::Binary(BinaryOp::Eq, ..)))
        {
            self.step()?;
            let Some((_, SmallForm { terms, constant, .. })) = SmallForm::of(model, constraint) else {
                continue;
            };
            let [(a @ (1 | -1), x), (b @ (1 | -1), y)] = terms[..] else { continue };
            if links.is_empty() {
                links = (0..model.variables().len() as u32)
                    .map(|parent| Link { parent, sign: 1, offset: 0 })
                    .collect();
            }
            let (x, y) = (root_link(&mut links, x.0), root_link(&mut links, y.0));
            let constant = constant + a * x.offset + b * y.offset;
            let mut roots = [(x.parent, a as i8 * x.sign), (y.parent, b as i8 * y.sign)];
            roots.sort_unstable();
            let [(parent, parent_sign), (child, sign)] = roots;
            if parent != child {
                links[child as usize] =
                    Link { parent, sign: -sign * parent_sign, offset: -i128::from(sign) * constant };
            }
        }
        reroot_at_least(&mut links, model);
        for var in 0..links.len() as u32 {
            let Link { parent, sign, offset } = root_link(&mut links, var);
            let Some(root) = self.declare(VarId(parent)).filter(|_| parent != var) else { continue };
            let root = if sign < 0 { -root } else { root };
            let domain = &model.variables()[var as usize].domain;
            let (lo, hi) = domain.int_bounds().expect("only integers are linked");
            if !fits(offset / 2, offset / 2) {
                return self.clause(&[]);
            }
            let view = root + offset as i64;
            self.restrict(view, lo.into(), hi.into())?;
            if let Domain::Set(set) = domain {
                self.restrict_to_set(view, set)?;
            }
            self.compiled.bind(VarId(var), view);
        }
        Ok(())
    }
}
