//! The sections of an MPS file, and the fields of its lines.

use secateur_model::require;

use crate::Parsed;

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Section {
    Name,
    Sense,
    ObjectiveName,
    Rows,
    Columns,
    RightSides,
    Ranges,
    Bounds,
    Sets,
    Indicators,
    End,
    /// With what it holds.
    Unsupported(&'static str),
}

const QUADRATIC: Section = Section::Unsupported("quadratic terms");

const SECTIONS: &[(&str, Section)] = &[
    ("NAME", Section::Name),
    ("OBJSENSE", Section::Sense),
    ("OBJSENS", Section::Sense),
    ("OBJSENCE", Section::Sense),
    ("OBJNAME", Section::ObjectiveName),
    ("ROWS", Section::Rows),
    ("LAZYCONS", Section::Rows),
    ("USERCUTS", Section::Rows),
    ("COLUMNS", Section::Columns),
    ("RHS", Section::RightSides),
    ("RANGES", Section::Ranges),
    ("BOUNDS", Section::Bounds),
    ("SOS", Section::Sets),
    ("SETS", Section::Sets),
    ("INDICATORS", Section::Indicators),
    ("ENDATA", Section::End),
    ("QUADOBJ", QUADRATIC),
    ("QMATRIX", QUADRATIC),
    ("QSECTION", QUADRATIC),
    ("QCMATRIX", QUADRATIC),
    ("CSECTION", Section::Unsupported("cones")),
    ("GENCONS", Section::Unsupported("general constraints")),
    ("PWLOBJ", Section::Unsupported("piecewise-linear functions")),
    ("PWLNAM", Section::Unsupported("piecewise-linear functions")),
    ("PWLCON", Section::Unsupported("piecewise-linear functions")),
    ("SCENARIOS", Section::Unsupported("scenarios")),
];

impl Section {
    pub fn named(word: &str) -> Option<Self> {
        SECTIONS.iter().find(|(name, _)| name.eq_ignore_ascii_case(word)).map(|&(_, section)| section)
    }
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Layout {
    Free,
    Fixed,
}

/// Where each fixed field ends, counted in characters, and how many of its last ones must be blank.
/// What follows the last is a card's number.
const FIELDS: [(usize, usize); 6] = [(4, 1), (14, 2), (24, 2), (39, 1), (49, 2), (72, 0)];

/// Adds the fields that are not blank.
pub fn split_fixed<'a>(mut rest: &'a str, fields: &mut Vec<&'a str>) -> Parsed<()> {
    let mut start = 0;
    for (index, (end, gap)) in FIELDS.into_iter().enumerate() {
        if matches!(index, 2 | 4) && rest.starts_with("$ ") {
            break;
        }
        let offset = |count| rest.char_indices().nth(count).map_or(rest.len(), |(offset, _)| offset);
        let (filled, whole) = (offset(end - start - gap), offset(end - start));
        require!(rest[filled..whole].trim().is_empty(), "a field runs past column {}", end - gap);
        fields.extend(Some(rest[..filled].trim()).filter(|field| !field.is_empty()));
        (rest, start) = (&rest[whole..], end);
    }
    Ok(())
}
