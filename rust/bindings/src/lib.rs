//! The extension module `secateur._core`. Each subject has a submodule, and a stub in `python/secateur/_core/`.

mod errors;
mod explore;
mod flatzinc;
mod linear;
mod model;
mod osp;
mod reals;
mod search;
mod solve;
mod streams;
mod timelines;
mod watch;

use pyo3::prelude::*;

#[global_allocator]
static ALLOCATOR: secateur_base::memory::Counting = secateur_base::memory::Counting;

type Register = fn(&Bound<'_, PyModule>) -> PyResult<()>;

#[rustfmt::skip]
const SUBJECTS: &[(&str, Register)] = &[
    ("explore", explore::register),
    ("flatzinc", flatzinc::register),
    ("linear", linear::register),
    ("model", model::register),
    ("osp", osp::register),
    ("reals", reals::register),
    ("search", search::register),
    ("solve", solve::register),
    ("streams", streams::register),
    ("timelines", timelines::register),
    ("watch", watch::register),
];

#[pymodule]
fn _core(core: &Bound<'_, PyModule>) -> PyResult<()> {
    errors::silence_panics();
    core.add("__version__", env!("CARGO_PKG_VERSION"))?;
    let loaded = core.py().import("sys")?.getattr("modules")?;
    for (name, register) in SUBJECTS {
        let full_name = format!("secateur._core.{name}");
        let submodule = PyModule::new(core.py(), &full_name)?;
        register(&submodule)?;
        core.setattr(name, &submodule)?;
        loaded.set_item(full_name, submodule)?;
    }
    Ok(())
}
