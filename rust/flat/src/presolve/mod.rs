//! Presolve. A new pass is a file here, and a line in `PASSES`.
//!
//! Every pass keeps all solutions, and a view for each variable of the model. So counts, cores, hints and the user's
//! searches need no care of their own.

mod aliases;
mod cliques;
mod divisibility;
mod lags;
mod lattice;
mod prefix_sums;
mod tied_tasks;

use secateur_base::Parameter;
use secateur_model::Expr;

use crate::flatten::{Built, Compiler};

/// In the order in which they run.
pub const PASSES: &[Pass] =
    &[aliases::PASS, prefix_sums::PASS, divisibility::PASS, cliques::PASS, tied_tasks::PASS];

pub const ALL: Parameter =
    Parameter { name: "presolve", default: 1.0, meaning: "switches all passes of presolve" };

pub struct Pass {
    pub switch: Parameter,
    stage: Stage,
}

enum Stage {
    /// It reads the model's constraints, and takes out those that it flattens itself.
    BeforeFlattening(fn(&mut Compiler<'_>, &mut Vec<Expr>) -> Built<()>),
    /// It reads and extends the compiler's flat model.
    AfterFlattening(fn(&mut Compiler<'_>) -> Built<()>),
}

impl Pass {
    const fn new(name: &'static str, meaning: &'static str, stage: Stage) -> Self {
        Self { switch: Parameter { name, default: 1.0, meaning }, stage }
    }

    fn is_on(&self, compiler: &Compiler<'_>) -> bool {
        compiler.compiled.tuning.is_on(&ALL) && compiler.compiled.tuning.is_on(&self.switch)
    }
}

pub(crate) fn before_flattening(compiler: &mut Compiler<'_>, constraints: &mut Vec<Expr>) -> Built<()> {
    PASSES.iter().try_for_each(|pass| match pass.stage {
        Stage::BeforeFlattening(run) if pass.is_on(compiler) => run(compiler, constraints),
        _ => Ok(()),
    })
}

pub(crate) fn after_flattening(compiler: &mut Compiler<'_>) -> Built<()> {
    PASSES.iter().try_for_each(|pass| match pass.stage {
        Stage::AfterFlattening(run) if pass.is_on(compiler) => run(compiler),
        _ => Ok(()),
    })
}
