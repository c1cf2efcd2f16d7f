//! Constraints whose meaning is given by code outside this crate.

use std::any::Any;
use std::fmt;
use std::sync::{Arc, Mutex, PoisonError};

use serde::{Deserialize, Deserializer, Serialize, Serializer, de, ser};

/// A relation on integers.
pub trait Rule: Send + Sync {
    /// Shown in messages.
    fn name(&self) -> String;

    /// The answer may rest on further constraints, which the rule hands to the solver as its separator.
    fn holds(&self, values: &[i64]) -> bool;

    /// For a solver that takes no constraints from this rule.
    fn holds_outright(&self, values: &[i64]) -> bool {
        self.holds(values)
    }

    /// A `Filtering` of the propagators' crate. Without one, the rule is only tested on full assignments.
    fn filtering(&self) -> Option<&dyn Any> {
        None
    }

    /// An error that the rule's code met on this thread. The call that met it has answered false.
    fn take_error(&self) -> Option<Box<dyn std::error::Error + Send + Sync>> {
        None
    }

    /// The key of a registered decoder and the bytes for it, or why the rule cannot leave this process.
    fn encode(&self) -> Result<(String, Vec<u8>), String>;
}

pub type RuleDecoder = fn(&[u8]) -> Result<Arc<dyn Rule>, String>;

static DECODERS: Mutex<Vec<(&str, RuleDecoder)>> = Mutex::new(Vec::new());

/// Lets models that hold rules with this key be deserialised.
pub fn register_rule(key: &'static str, decoder: RuleDecoder) {
    DECODERS.lock().unwrap_or_else(PoisonError::into_inner).push((key, decoder));
}

#[derive(Clone)]
pub struct SharedRule(pub Arc<dyn Rule>);

impl PartialEq for SharedRule {
    fn eq(&self, other: &Self) -> bool {
        Arc::ptr_eq(&self.0, &other.0)
    }
}

impl fmt::Debug for SharedRule {
    fn fmt(&self, formatter: &mut fmt::Formatter<'_>) -> fmt::Result {
        formatter.write_str(&self.0.name())
    }
}

impl Serialize for SharedRule {
    fn serialize<S: Serializer>(&self, serializer: S) -> Result<S::Ok, S::Error> {
        self.0.encode().map_err(ser::Error::custom)?.serialize(serializer)
    }
}

impl<'de> Deserialize<'de> for SharedRule {
    fn deserialize<D: Deserializer<'de>>(deserializer: D) -> Result<Self, D::Error> {
        let (key, bytes) = <(String, Vec<u8>)>::deserialize(deserializer)?;
        let decoders = DECODERS.lock().unwrap_or_else(PoisonError::into_inner).clone();
        let decoder = decoders.iter().find(|(known, _)| *known == key);
        let (_, decode) = decoder.ok_or_else(|| de::Error::custom(format!("unknown constraint {key}")))?;
        decode(&bytes).map(SharedRule).map_err(de::Error::custom)
    }
}
