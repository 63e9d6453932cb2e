//! The dashboard in Chromium. Each test sets the scene, and a script of `tests/interop/dashboard` plays it.

mod advertiser;
mod controls;
mod figures;
mod filters;
mod haste;
mod month;
mod operator;
mod publisher;
mod sweep;

use crate::support::*;

/// Returns what a script is given to work in a closed network.
fn given_of(network: &Network) -> Value {
    json!({"url": network.url, "operator": network.operator, "acme": network.acme, "weekly": network.weekly,
           "acmeId": network.acme_id, "weeklyId": network.weekly_id, "banner": project_file("config/banner.png")})
}
