//! Workers with the throwaway keys of [`LEADER`] and [`FOLLOWER`].

use std::process::Command;

use super::*;

pub const ROLES: [&str; 2] = ["leader", "follower"];

/// Returns the settings of a worker for this role, one to a line.
pub fn worker_settings(role: &str) -> String {
    let keystore = project_file(&format!("tests/data/keystore-{role}.json"));
    let password = project_file("tests/data/keystore-password");
    format!(
        "worker.keystore = {keystore:?}\nworker.password_file = {password:?}\nworker.allow_private_hosts = true\n"
    )
}

/// Returns a `tollgate worker` command for this role, whose own sentry is the one at `url`. Its settings file is
/// written into the folder of `sentry`.
pub fn worker_at(sentry: &Sentry, url: &str, role: &str) -> Command {
    let name = format!("{role}.toml");
    sentry.write(
        &name,
        format!("{}worker.sentry_url = '{url}'", worker_settings(role)),
    );
    tollgate(sentry.folder(), &["worker", "--config", &name])
}

/// Runs one tick of a sentry's worker, and returns what the worker logged.
pub fn tick(sentry: &Sentry, role: &str) -> String {
    let output = worker_at(sentry, &sentry.url, role)
        .arg("--once")
        .output()
        .unwrap();
    let log = String::from_utf8(output.stderr).unwrap();
    assert!(output.status.success(), "{log}");
    log
}

pub fn tick_both([leader, follower]: &[Sentry; 2]) {
    tick(leader, "leader");
    tick(follower, "follower");
}

/// Returns the balances of a channel's approved state, or null if it has none.
pub fn approved(sentry: &Sentry, id: &str) -> Value {
    let reply = sentry.get(&format!("/channel/{id}/last-approved")).ok();
    reply["lastApproved"]["newState"]["msg"]["balances"].clone()
}

/// Starts a leader and a follower that keep their ports across restarts. `settings` returns the settings for a role.
pub fn validators(settings: impl Fn(&str) -> String) -> [Sentry; 2] {
    [(LEADER, ROLES[0]), (FOLLOWER, ROLES[1])].map(|(identity, role)| {
        let own = format!(
            "identity = '{identity}'\nlisten = '127.0.0.1:{}'\n",
            free_port()
        );
        Sentry::with_settings(&(own + &settings(role)))
    })
}
