use std::fs::File;
use std::path::Path;
use std::process::{Child, Command, ExitStatus, Stdio};

use rustix::process::{Pid, Signal, kill_process};
use tempfile::NamedTempFile;

use super::eventually;

pub const BINARY: &str = env!("CARGO_BIN_EXE_tollgate");

/// Returns a command that runs in this folder, and sees none of the developer's own `TOLLGATE_*` variables.
pub fn command(program: &str, folder: &Path, args: &[&str]) -> Command {
    let mut command = Command::new(program);
    for (name, _) in std::env::vars().filter(|(name, _)| name.starts_with("TOLLGATE_")) {
        command.env_remove(name);
    }
    command.current_dir(folder).args(args).stdin(Stdio::null());
    command
}

pub fn tollgate(folder: &Path, args: &[&str]) -> Command {
    command(BINARY, folder, args)
}

/// Returns a command that runs a script from `tests/interop` with one JSON argument. `.ci/run` installs the packages
/// that the scripts need.
pub fn node(script: &str, argument: &serde_json::Value) -> Command {
    command(
        "node",
        super::project_file("tests/interop").as_ref(),
        &[script, &argument.to_string()],
    )
}

pub trait Finish {
    /// Runs the command, checks that it succeeds, and returns its standard output.
    fn succeeds(&mut self) -> String;
    /// Runs the command, and checks that it exits with 1 and prints this message.
    fn fails_with(&mut self, message: &str);
    /// Runs the command, checks that it succeeds, and returns its standard error.
    fn notes(&mut self) -> String;
}

impl Finish for Command {
    #[track_caller]
    fn succeeds(&mut self) -> String {
        let output = self.output().unwrap();
        let [out, errors] =
            [&output.stdout, &output.stderr].map(|bytes| String::from_utf8_lossy(bytes));
        assert!(output.status.success(), "{self:?}: {errors}{out}");
        out.into_owned()
    }

    #[track_caller]
    fn notes(&mut self) -> String {
        let output = self.output().unwrap();
        let notes = String::from_utf8_lossy(&output.stderr).into_owned();
        assert!(output.status.success(), "{self:?}: {notes}");
        notes
    }

    #[track_caller]
    fn fails_with(&mut self, message: &str) {
        let mut process = Process::spawn(self);
        assert_eq!(process.wait().code(), Some(1), "{}", process.output());
        assert!(
            process.output().contains(message),
            "{message:?} is not in: {}",
            process.output()
        );
    }
}

/// A child process that is killed when it is dropped. Its output is printed if the test is failing.
pub struct Process {
    pub child: Child,
    log: NamedTempFile,
}

impl Process {
    pub fn spawn(command: &mut Command) -> Self {
        let log = NamedTempFile::new().unwrap();
        let append = || File::options().append(true).open(&log).unwrap();
        let child = command.stdout(append()).stderr(append()).spawn();
        Self {
            child: child.unwrap_or_else(|error| panic!("cannot start {command:?}: {error}")),
            log,
        }
    }

    pub fn output(&self) -> String {
        String::from_utf8_lossy(&std::fs::read(&self.log).unwrap()).into_owned()
    }

    /// Waits until the process has printed `marker`, and returns the word that follows.
    #[track_caller]
    pub fn word_after(&mut self, marker: &str) -> String {
        eventually(marker, || {
            let exit = self.child.try_wait().unwrap();
            let output = self.output();
            let word = output
                .split_once(marker)
                .and_then(|(_, rest)| rest.split_once(char::is_whitespace));
            assert!(
                word.is_some() || exit.is_none(),
                "it ended with {exit:?}: {output}"
            );
            word.map(|(word, _)| word.to_owned())
        })
    }

    pub fn pid(&self) -> Pid {
        Pid::from_child(&self.child)
    }

    /// Returns the most memory that the process has had resident, in MiB.
    #[cfg(target_os = "linux")]
    pub fn peak_mib(&self) -> usize {
        let status = std::fs::read_to_string(format!("/proc/{}/status", self.child.id())).unwrap();
        let (_, after) = status.split_once("VmHWM:").unwrap();
        let kib: usize = after.split_whitespace().next().unwrap().parse().unwrap();
        kib >> 10
    }

    pub fn signal(&self, signal: Signal) {
        kill_process(self.pid(), signal).unwrap();
    }

    #[cfg(target_os = "linux")]
    pub fn limit(&self, resource: rustix::process::Resource, current: Option<u64>) {
        let maximum = rustix::process::getrlimit(resource).maximum;
        let limit = rustix::process::Rlimit {
            current: current.or(maximum),
            maximum,
        };
        rustix::process::prlimit(Some(self.pid()), resource, limit).unwrap();
    }

    pub fn wait(&mut self) -> ExitStatus {
        eventually("the process to end", || self.child.try_wait().unwrap())
    }
}

impl Drop for Process {
    fn drop(&mut self) {
        let _ = self.child.kill();
        let _ = self.child.wait();
        if std::thread::panicking() {
            eprintln!(
                "--- output of process {} ---\n{:.4000}",
                self.child.id(),
                self.output()
            );
        }
    }
}

pub fn faketime_library() -> std::path::PathBuf {
    let folders = std::fs::read_dir("/usr/lib").unwrap().flatten();
    let mut libraries = folders.map(|folder| folder.path().join("faketime/libfaketimeMT.so.1"));
    libraries
        .find(|path| path.exists())
        .expect("install libfaketime")
}

/// Runs one case of a script in `tests/interop/dashboard`, and returns its result.
#[track_caller]
pub fn in_dashboard(script: &str, case: &str, mut given: serde_json::Value) -> serde_json::Value {
    given["case"] = case.into();
    serde_json::from_str(&node(&format!("dashboard/{script}.js"), &given).succeeds()).unwrap()
}
