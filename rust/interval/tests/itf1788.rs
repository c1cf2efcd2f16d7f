//! The ITF1788 cases for every operation of this crate. They are read from `SECATEUR_CORPUS`.

use secateur_interval::{Interval, Quick, Rounding, Tight};

/// Cases whose published result is wider than the exact one. With a base from 1/4 to 1, a power of
/// at least 2 needs an exponent of at most -1/2, and every such exponent is possible.
const ERRATA: [(&str, &str); 2] = [
    ("powRev2 [0.25, 0.5] [2.0, infinity] [entire]", "[-infinity, -0.5]"),
    ("powRev2 [0.25, 1.0] [2.0, infinity] [entire]", "[-infinity, -0.5]"),
];

fn number(text: &str) -> f64 {
    let text = text.trim().to_lowercase();
    let Some((sign, digits)) = text.split_once("0x") else { return text.parse().expect(&text) };
    let (mantissa, exponent) = digits.split_once('p').expect(&text);
    let (whole, fraction) = mantissa.split_once('.').unwrap_or((mantissa, ""));
    let exponent = exponent.parse::<i32>().expect(&text) - 4 * fraction.len() as i32;
    let mantissa = u128::from_str_radix(&format!("{whole}{fraction}"), 16).expect(&text) as f64;
    let size = mantissa * 2f64.powi(exponent / 2) * 2f64.powi(exponent - exponent / 2);
    if sign == "-" { -size } else { size }
}

/// The intervals and the plain numbers on one side of a case.
fn operands(text: &str) -> (Vec<Interval>, Vec<f64>) {
    let (mut intervals, mut numbers) = (Vec::new(), Vec::new());
    for piece in text.split(']') {
        let (plain, inside) = piece.split_once('[').unwrap_or((piece, ""));
        numbers.extend(plain.split_whitespace().map(number));
        intervals.extend(match inside.trim() {
            "" => None,
            "empty" => Some(Interval::EMPTY),
            "entire" => Some(Interval::ENTIRE),
            bounds => bounds.split_once(',').map(|(lo, hi)| Interval::new(number(lo), number(hi))),
        });
    }
    (intervals, numbers)
}

/// The result, and the excess in ulp that is allowed with tight rounding, if that is limited.
fn apply<R: Rounding>(name: &str, x: &[Interval], numbers: &[f64]) -> Option<(Interval, Option<u64>)> {
    let exponent = numbers.first().map_or(0, |&number| number as i32);
    let domain = |index: usize| x.get(index).copied().unwrap_or(Interval::ENTIRE);
    let (exact, near, enclosing) = (|y| Some((y, Some(0))), |y| Some((y, Some(2))), |y| Some((y, None)));
    match name.trim_end_matches("Bin").trim_end_matches("Ten") {
        "neg" => exact(-x[0]),
        "add" => exact(x[0].plus::<R>(x[1])),
        "sub" => exact(x[0].minus::<R>(x[1])),
        "mul" => exact(x[0].times::<R>(x[1])),
        "div" => exact(x[0].over::<R>(x[1])),
        "recip" => exact(Interval::ONE.over::<R>(x[0])),
        "sqr" => exact(x[0].square::<R>()),
        "sqrt" => exact(x[0].sqrt::<R>()),
        "abs" => exact(x[0].abs()),
        "min" => exact(x[0].min(x[1])),
        "max" => exact(x[0].max(x[1])),
        "sign" => exact(x[0].sign()),
        "floor" => exact(x[0].floor()),
        "ceil" => exact(x[0].ceil()),
        "intersection" => exact(x[0].intersect(x[1])),
        "convexHull" => exact(x[0].hull(x[1])),
        "pown" => near(x[0].powi::<R>(exponent)),
        "pow" => near(x[0].pow(x[1])),
        "exp" => near(x[0].exp()),
        "log" => near(x[0].log()),
        "sin" => near(x[0].sin()),
        "cos" => near(x[0].cos()),
        "tan" => near(x[0].tan()),
        "asin" => near(x[0].asin()),
        "acos" => near(x[0].acos()),
        "atan" => near(x[0].atan()),
        "atan2" => near(x[0].atan2(x[1])),
        "sinh" => near(x[0].sinh()),
        "cosh" => near(x[0].cosh()),
        "tanh" => near(x[0].tanh()),
        "asinh" => near(x[0].asinh()),
        "acosh" => near(x[0].acosh()),
        "atanh" => near(x[0].atanh()),
        "absRev" => exact(domain(1).abs_rev(x[0])),
        "sqrRev" => near(domain(1).square_rev(x[0])),
        "coshRev" => near(domain(1).cosh_rev(x[0])),
        "mulRev" | "mulRevToPair" => near(domain(2).mul_rev(x[0], x[1])),
        "pownRev" => enclosing(domain(1).powi_rev(exponent, x[0])),
        "sinRev" => enclosing(domain(1).sin_rev(x[0])),
        "cosRev" => enclosing(domain(1).cos_rev(x[0])),
        "tanRev" => enclosing(domain(1).tan_rev(x[0])),
        "powRev1" => enclosing(x[2].pow_base_rev(x[0], x[1])),
        "powRev2" => enclosing(x[2].pow_exponent_rev(x[0], x[1])),
        _ => None,
    }
}

fn measure(name: &str, x: Interval) -> Option<f64> {
    match name {
        "mid" => Some(x.mid()),
        "wid" => Some(x.width_up()),
        "mag" => Some(x.magnitude()),
        "mig" => Some(x.mignitude()),
        _ => None,
    }
}

/// `None` for an operation that this crate does not have.
fn passes(line: &str) -> Option<bool> {
    let (name, rest) = line.trim().split_once(' ')?;
    let (left, right) = rest.split_once(';')?.0.split_once('=')?;
    let right =
        ERRATA.iter().find(|(case, _)| line.trim().starts_with(case)).map_or(right, |erratum| erratum.1);
    let ((arguments, numbers), (results, values)) = (operands(left), operands(right));
    if let Some(value) = measure(name, arguments[0]) {
        return Some(value == values[0] || (value.is_nan() && values[0].is_nan()));
    }
    let expected = results.into_iter().fold(Interval::EMPTY, Interval::hull);
    let (tight, excess) = apply::<Tight>(name, &arguments, &numbers)?;
    let (quick, _) = apply::<Quick>(name, &arguments, &numbers)?;
    let encloses = |outer: Interval, inner: Interval| inner.is_empty() || inner.is_within(outer);
    let is_narrow = excess.is_none_or(|ulps| encloses((0..ulps).fold(expected, |x, _| x.widened()), tight));
    let passes = encloses(tight, expected) && encloses(quick, expected) && is_narrow;
    if !passes {
        eprintln!("{} gave {tight:?} and {quick:?}, not {expected:?}", line.trim());
    }
    Some(passes)
}

#[test]
fn every_case_is_enclosed_and_narrow() {
    let Some(corpus) = std::env::var_os("SECATEUR_CORPUS") else {
        return eprintln!("skipped: SECATEUR_CORPUS is not set");
    };
    let mut outcomes = Vec::new();
    for entry in std::fs::read_dir(std::path::Path::new(&corpus).join("itf1788")).unwrap() {
        let path = entry.unwrap().path();
        if path.extension().is_some_and(|extension| extension == "itl") {
            let text = std::fs::read_to_string(path).unwrap();
            for group in text.split("\ntestcase").skip(1) {
                let (title, cases) = group.split_once('{').unwrap();
                let cases =
                    cases.lines().filter(|line| !title.contains("dec") && !line.trim().starts_with('/'));
                outcomes.extend(cases.filter_map(passes));
            }
        }
    }
    println!("{} cases", outcomes.len());
    assert!(outcomes.len() > 4000);
    assert_eq!(outcomes.iter().filter(|&&passed| !passed).count(), 0);
}
