//! When a demo ends.

use anyhow::Result;
use tokio::signal::unix::{Signal, SignalKind, signal};

use crate::cli::runtime::Stop;

/// The signals that end a demo. One that comes before anything waits for it is kept.
pub struct Ending {
    stop: Stop,
    /// A demo also stops on SIGHUP, so that it ends when its terminal is closed.
    hangups: Signal,
}

impl Ending {
    pub fn new(stop: Stop) -> Result<Self> {
        let hangups = signal(SignalKind::hangup())?;
        Ok(Self { stop, hangups })
    }

    /// Does this work, unless a signal comes first. The result is then `None`, and the demo must end.
    pub async fn unless_signalled<T>(
        &mut self,
        work: impl Future<Output = Result<T>>,
    ) -> Result<Option<T>> {
        tokio::select! {
            () = &mut self.stop => Ok(None),
            _ = self.hangups.recv() => Ok(None),
            done = work => done.map(Some),
        }
    }
}
