/// Why a model cannot be built or solved. The text is written for the model's author.
#[derive(Clone, Debug, PartialEq, Eq, thiserror::Error)]
pub enum ModelError {
    /// The model is malformed.
    #[error("{0}")]
    Invalid(String),
    /// The model is well formed, but beyond a stated limit.
    #[error("{0}")]
    Limit(String),
    /// It needs the interval solver: it cannot be written as integer constraints and linear rows.
    #[error("{0}")]
    Nonlinear(String),
}

/// Returns `ModelError::Invalid` with a formatted message unless the condition holds.
#[macro_export]
macro_rules! require {
    ($condition:expr, $($message:tt)+) => {
        let holds: bool = $condition;
        if !holds {
            return Err($crate::ModelError::Invalid(format!($($message)+)).into());
        }
    };
}
