//! The settings that a user can change without a rebuild.

/// One setting. A switch is 0 or 1.
#[derive(Clone, Copy, Debug)]
pub struct Parameter {
    pub name: &'static str,
    pub default: f64,
    pub meaning: &'static str,
}

/// The values that differ from their defaults, by name. Whoever makes one checks the names.
#[derive(Clone, Debug, Default)]
pub struct Tuning(Vec<(String, f64)>);

impl FromIterator<(String, f64)> for Tuning {
    fn from_iter<T: IntoIterator<Item = (String, f64)>>(values: T) -> Self {
        Self(values.into_iter().collect())
    }
}

impl Tuning {
    pub fn get(&self, parameter: &Parameter) -> f64 {
        self.0.iter().find(|(name, _)| name == parameter.name).map_or(parameter.default, |entry| entry.1)
    }

    pub fn is_on(&self, parameter: &Parameter) -> bool {
        self.get(parameter) > 0.0
    }
}
