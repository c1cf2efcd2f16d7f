//! The keywords of an LP file.

use secateur_model::Sense;

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Section {
    Objective(Sense),
    Constraints,
    /// Lazy constraints and cuts, which are rows like the others.
    MoreConstraints,
    Bounds,
    Generals,
    Binaries,
    Semicontinuous,
    Sets,
    End,
    /// With what it holds.
    Unsupported(&'static str),
}

/// By the first word, and perhaps a second. A phrase stands before a word that it starts with.
const KEYWORDS: &[(&[&str], Option<&str>, Section)] = &[
    (&["minimize", "minimise", "minimum", "min"], None, Section::Objective(Sense::Minimize)),
    (&["maximize", "maximise", "maximum", "max"], None, Section::Objective(Sense::Maximize)),
    (&["subject"], Some("to"), Section::Constraints),
    (&["such"], Some("that"), Section::Constraints),
    (&["st", "s.t.", "st.", "s.t"], None, Section::Constraints),
    (&["lazy"], Some("constraints"), Section::MoreConstraints),
    (&["user"], Some("cuts"), Section::MoreConstraints),
    (&["general", "gen"], Some("constraints"), Section::Unsupported("general constraints")),
    (&["bounds", "bound"], None, Section::Bounds),
    (&["generals", "general", "gen", "integers", "integer", "int"], None, Section::Generals),
    (&["binaries", "binary", "bin"], None, Section::Binaries),
    (&["semis", "semi"], None, Section::Semicontinuous),
    (&["sos"], None, Section::Sets),
    (&["end"], None, Section::End),
    (&["gencons"], None, Section::Unsupported("general constraints")),
    (&["pwlobj", "pwl"], None, Section::Unsupported("piecewise-linear functions")),
    (&["scenario"], None, Section::Unsupported("scenarios")),
];

impl Section {
    /// The section that these words open, and whether the second is part of its keyword.
    pub fn named(first: &str, second: &str) -> Option<(Self, bool)> {
        let fits = |words: &[&str], next: Option<&str>| {
            words.iter().any(|word| word.eq_ignore_ascii_case(first))
                && next.is_none_or(|word| word.eq_ignore_ascii_case(second))
        };
        KEYWORDS
            .iter()
            .find(|(words, next, _)| fits(words, *next))
            .map(|&(_, next, section)| (section, next.is_some()))
    }

    pub fn is_in_a_keyword(name: &str) -> bool {
        let words = KEYWORDS.iter().flat_map(|(words, next, _)| words.iter().chain(next));
        words.chain(&["free"]).any(|word| word.eq_ignore_ascii_case(name))
    }
}
