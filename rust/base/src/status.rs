//! What a run has shown.

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Status {
    Optimal,
    Feasible,
    Infeasible,
    Unknown,
}

impl Status {
    /// `is_complete` says that nothing was left out of the search, and is the only source of a proof.
    pub fn of(has_solution: bool, is_complete: bool, optimises: bool) -> Self {
        match (has_solution, is_complete) {
            (true, true) if optimises => Self::Optimal,
            (true, _) => Self::Feasible,
            (false, true) => Self::Infeasible,
            (false, false) => Self::Unknown,
        }
    }

    pub fn name(self) -> &'static str {
        match self {
            Self::Optimal => "optimal",
            Self::Feasible => "feasible",
            Self::Infeasible => "infeasible",
            Self::Unknown => "unknown",
        }
    }
}
