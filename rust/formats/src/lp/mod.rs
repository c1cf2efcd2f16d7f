//! Reads and writes the LP format of CPLEX, which Gurobi, HiGHS, SCIP and GLPK share.

mod lexer;
mod read;
mod sections;
mod write;

pub use read::read;
pub use write::write;
