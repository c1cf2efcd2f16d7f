pub mod all_different_bounds;
pub mod all_different_domain;
pub mod all_different_value;
pub mod circuit;
pub mod count;
pub mod custom;
pub mod table;
