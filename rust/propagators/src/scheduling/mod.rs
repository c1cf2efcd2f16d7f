pub mod edge_finding;
mod theta_tree;
pub mod timetable;

use secateur_flat::Activity;
