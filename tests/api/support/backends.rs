//! Real PostgreSQL and Redis on free loopback ports.

use std::net::TcpStream;
use std::os::unix::fs::{PermissionsExt, chown};
use std::os::unix::process::CommandExt;
use std::path::{Path, PathBuf};
use std::process::Command;

use rustix::process::Signal;
use tempfile::TempDir;

use super::*;

/// The name of an environment variable that holds the ports of PostgreSQL and Redis, separated by a comma. When it is
/// set, every test's sentry is a cluster node on those servers, with a schema of its own.
pub const SHARED_BACKENDS: &str = "TEST_ON_CLUSTER";
/// The user and group id that PostgreSQL gets when the tests run as root, because it refuses to run as root.
const NOBODY: u32 = 65_534;

#[derive(Clone, Copy)]
pub struct Ports {
    pub postgres: u16,
    pub redis: u16,
}

pub fn shared_backends() -> Option<Ports> {
    let ports = std::env::var(SHARED_BACKENDS).ok()?;
    ports.split_once(',').map(|(postgres, redis)| Ports {
        postgres: postgres.parse().unwrap(),
        redis: redis.parse().unwrap(),
    })
}

impl Ports {
    pub fn postgres_url(self) -> String {
        format!("postgres://tollgate@127.0.0.1:{}/postgres", self.postgres)
    }

    pub fn sql(self, sql: &str) -> String {
        Command::new(postgres_program("psql"))
            .args([&self.postgres_url(), "-XAtc", sql])
            .succeeds()
    }

    pub fn redis(self, words: &[&str]) -> String {
        Command::new("redis-cli")
            .args(["-p", &self.redis.to_string()])
            .args(words)
            .succeeds()
    }

    /// Creates a schema for the sentry in this folder, and returns the settings that make that sentry a cluster node.
    /// The folder must have a `key.pem`.
    pub fn settings(self, folder: &Path) -> String {
        let schema = schema_of(folder);
        self.sql(&format!("CREATE SCHEMA IF NOT EXISTS {schema}"));
        format!(
            "\nkey_file = 'key.pem'\ncluster.postgres_url = '{}?options=-csearch_path%3D{schema}'\n\
             cluster.redis_url = 'redis://127.0.0.1:{}'\ncluster.postgres_timeout_ms = 60000\ncluster.redis_timeout_ms = 60000",
            self.postgres_url(),
            self.redis
        )
    }
}

pub fn schema_of(folder: &Path) -> String {
    format!(
        "s{}",
        hex::encode(folder.file_name().unwrap().as_encoded_bytes())
    )
}

/// Returns the path of a PostgreSQL program. Debian keeps these programs off the `PATH`, so its folders are searched
/// first.
fn postgres_program(name: &str) -> PathBuf {
    let versions = std::fs::read_dir("/usr/lib/postgresql")
        .into_iter()
        .flatten()
        .flatten();
    versions
        .map(|version| version.path().join("bin").join(name))
        .filter(|path| path.exists())
        .max()
        .unwrap_or(name.into())
}

pub struct Backends {
    pub ports: Ports,
    postgres: Option<Process>,
    redis: Option<Process>,
    pub folder: TempDir,
}

impl Backends {
    pub fn start() -> Self {
        let folder = tempfile::tempdir().unwrap();
        if rustix::process::geteuid().is_root() {
            chown(folder.path(), Some(NOBODY), Some(NOBODY)).unwrap();
        }
        let mut backends = Self {
            ports: Ports {
                postgres: free_port(),
                redis: free_port(),
            },
            postgres: None,
            redis: None,
            folder,
        };
        backends
            .as_postgres("initdb")
            .args([
                "-D",
                "pg",
                "-U",
                "tollgate",
                "-A",
                "trust",
                "-E",
                "UTF8",
                "--no-locale",
                "--no-sync",
            ])
            .succeeds();
        tollgate(backends.folder.path(), &["key", "new", "key.pem"]).succeeds();
        backends.start_postgres(&[]);
        backends.start_redis(&[]);
        backends
    }

    fn as_postgres(&self, program: &str) -> Command {
        let mut command = Command::new(postgres_program(program));
        if rustix::process::geteuid().is_root() {
            command.uid(NOBODY).gid(NOBODY);
        }
        command.current_dir(self.folder.path());
        command
    }

    /// Writes a file into PostgreSQL's data folder, readable only by the user that PostgreSQL runs as.
    pub fn write_for_postgres(&self, name: &str, content: &str) {
        let path = self.folder.path().join("pg").join(name);
        std::fs::write(&path, content).unwrap();
        std::fs::set_permissions(&path, std::fs::Permissions::from_mode(0o600)).unwrap();
        if rustix::process::geteuid().is_root() {
            chown(&path, Some(NOBODY), Some(NOBODY)).unwrap();
        }
    }

    pub fn start_postgres(&mut self, more: &[&str]) {
        let port = self.ports.postgres.to_string();
        let sockets = self.folder.path().to_str().unwrap();
        let arguments = ["-D", "pg", "-h", "127.0.0.1", "-k", sockets, "-p", &port];
        let mut postgres = Process::spawn(self.as_postgres("postgres").args(arguments).args(more));
        postgres.word_after("database system is ready to accept ");
        self.postgres = Some(postgres);
    }

    /// Stops PostgreSQL with this signal. `QUIT` acts like a crash, and `INT` is an orderly stop.
    pub fn stop_postgres(&mut self, how: Signal) {
        if let Some(mut postgres) = self.postgres.take() {
            postgres.signal(how);
            postgres.wait();
        }
    }

    /// Starts Redis with snapshots turned off, so that it keeps nothing across a restart.
    pub fn start_redis(&mut self, more: &[&str]) {
        let arguments = [
            "--bind",
            "127.0.0.1",
            "--port",
            &self.ports.redis.to_string(),
            "--save",
            "",
        ];
        self.redis = Some(Process::spawn(
            command("redis-server", self.folder.path(), &arguments).args(more),
        ));
        until("Redis", || {
            TcpStream::connect(("127.0.0.1", self.ports.redis)).is_ok()
        });
    }

    pub fn stop_redis(&mut self) {
        self.redis = None;
    }

    /// Returns the settings that make a sentry a node of this cluster, one to a line.
    pub fn settings(&self) -> String {
        let key = self.folder.path().join("key.pem");
        let postgres = self.ports.postgres_url();
        let redis = self.ports.redis;
        format!(
            "key_file = {key:?}\ncluster.postgres_url = '{postgres}'\ncluster.redis_url = 'redis://127.0.0.1:{redis}'\n"
        )
    }

    /// Starts this many nodes at the same time, each with `settings` added to the cluster's.
    pub fn nodes(&self, count: usize, settings: &str) -> Vec<Sentry> {
        in_parallel(count, |_| {
            Sentry::with_settings(&(self.settings() + settings))
        })
    }
}

impl Drop for Backends {
    /// Stops PostgreSQL with `QUIT`, because killing it would leave its child processes running.
    fn drop(&mut self) {
        self.stop_postgres(Signal::QUIT);
    }
}
