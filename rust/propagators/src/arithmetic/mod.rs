pub mod element;
pub mod equal;
pub mod linear;
pub mod maximum;
pub mod not_equal;
pub mod position;
pub mod power;
pub mod prefix_sums;
pub mod product;
pub mod sum;

pub use secateur_flat::arithmetic::{MAX_SCANNED_VALUES, ceil_div, floor_div};
use secateur_kernel::{Atom, Domains, View};

/// Both bounds of two views, as a reason.
fn bounds_of(domains: &Domains, a: View, b: View) -> [Atom; 4] {
    [domains.lb_atom(a), domains.ub_atom(a), domains.lb_atom(b), domains.ub_atom(b)]
}
