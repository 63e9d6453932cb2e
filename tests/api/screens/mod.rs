//! The dashboard in Chromium. Each test sets the scene, and a script of `tests/interop/dashboard` plays it.

mod controls;
mod figures;
mod filters;
