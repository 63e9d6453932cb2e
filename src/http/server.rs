//! The accept loop.

use std::io::{self, Read, Write};

use std::sync::Arc;
use std::time::Duration;

use rustix::process::{Resource, Rlimit, getrlimit, setrlimit};
use tokio::net::{TcpListener, TcpStream};
use tokio::sync::{Semaphore, watch};
use tokio::time::{Instant, sleep, timeout};
use tokio_rustls::TlsAcceptor;

use super::activity::Timeouts;
use super::connection::{Connection, Handler, Notice, raw_refusal};

use super::error::ApiError;
use crate::config::Limits;

/// Kept back from clients, for the store and for calls to other services.
const RESERVED_DESCRIPTORS: u64 = 64;
const SHUTDOWN_GRACE: Duration = Duration::from_secs(20);
const ACCEPT_RETRY: Duration = Duration::from_millis(20);
const CROWDED_NOTICE_INTERVAL: Duration = Duration::from_millis(500);

/// Serves connections until `shutdown`, and then waits for the requests in flight.
pub async fn accept(
    listener: TcpListener,
    tls: Option<TlsAcceptor>,
    service: impl Handler,
    limits: &Limits,
    shutdown: impl Future<Output = ()>,
) {
    let permits = Arc::new(Semaphore::new(
        limits.max_connections.min(descriptors_for_clients()),
    ));
    let timeouts = Timeouts {
        header: limits.header_timeout,
        idle: limits.idle_timeout,
    };
    let notices = watch::Sender::new(Notice::Crowded);
    let mut next_notice = Instant::now();
    let mut make_room = |cause: &dyn std::fmt::Display| {
        if Instant::now() >= next_notice {
            tracing::warn!("{cause}; closing idle connections");
            notices.send_replace(Notice::Crowded);
            next_notice = Instant::now() + CROWDED_NOTICE_INTERVAL;
        }
    };
    let accepting = async {
        loop {
            match (
                listener.accept().await,
                Arc::clone(&permits).try_acquire_owned(),
            ) {
                (Ok((stream, peer)), Ok(permit)) => {
                    let connection = Connection {
                        peer: peer.ip(),
                        service: service.clone(),
                        timeouts,
                        notices: notices.subscribe(),
                    };
                    let served = connection.serve(stream, tls.clone());
                    tokio::spawn(async move {
                        served.await;
                        drop(permit);
                    });
                }
                (Ok((stream, _)), Err(_)) => {
                    make_room(&"there is no room for another connection");
                    if tls.is_none() {
                        let _ = turn_away(stream);
                    }
                }
                (Err(error), _) if error.kind() == io::ErrorKind::ConnectionAborted => {}
                (Err(error), _) => {
                    make_room(&format_args!("cannot accept a connection: {error}"));
                    sleep(ACCEPT_RETRY).await;
                }
            }
        }
    };
    tokio::select! {
        () = accepting => {}
        () = shutdown => {}
    }
    drop(listener);
    notices.send_replace(Notice::ShuttingDown);
    if timeout(SHUTDOWN_GRACE, notices.closed()).await.is_err() {
        tracing::warn!(
            connections = notices.receiver_count(),
            "gave up waiting for slow clients"
        );
    }
}

/// Answers 503 without waiting for the client, since there is no descriptor to wait with.
fn turn_away(stream: TcpStream) -> io::Result<()> {
    let mut stream = stream.into_std()?;
    // Closing over unread bytes would reset the connection, and could discard the answer.
    let _ = stream.read(&mut [0; 8_192]);
    stream.write_all(&raw_refusal(&ApiError::Overloaded))
}

/// How many connections the process has descriptors for. It first raises the soft limit, which is
/// often 1,024, as far as the hard one allows.
fn descriptors_for_clients() -> usize {
    let maximum = getrlimit(Resource::Nofile).maximum;
    let _ = setrlimit(
        Resource::Nofile,
        Rlimit {
            current: maximum,
            maximum,
        },
    );
    let limit = getrlimit(Resource::Nofile).current.unwrap_or(u64::MAX);
    limit
        .saturating_sub(RESERVED_DESCRIPTORS.min(limit / 2))
        .try_into()
        .unwrap_or(usize::MAX)
}
