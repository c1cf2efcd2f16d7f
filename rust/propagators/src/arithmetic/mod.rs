pub mod element;
pub mod equal;
pub mod linear;
pub mod maximum;
pub mod not_equal;
pub mod position;
pub mod power;
pub mod product;
pub mod sum;

use secateur_kernel::{Atom, Domains, View};

/// Wider domains are filtered on their bounds only.
pub const MAX_SCANNED_VALUES: u64 = 1 << 12;

pub fn floor_div(a: i128, b: i128) -> i128 {
    a / b - i128::from(a % b != 0 && (a < 0) != (b < 0))
}

pub fn ceil_div(a: i128, b: i128) -> i128 {
    -floor_div(-a, b)
}

/// Both bounds of two views, as a reason.
fn bounds_of(domains: &Domains, a: View, b: View) -> [Atom; 4] {
    [domains.lb_atom(a), domains.ub_atom(a), domains.lb_atom(b), domains.ub_atom(b)]
}
