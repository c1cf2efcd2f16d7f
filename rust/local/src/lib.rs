//! Local search. It only proposes values, which the kernel completes and tests like any other assignment.
//! So a model may have further constraints, and a proposal that breaks one is merely lost.

pub mod jump;
pub mod scheduling;
