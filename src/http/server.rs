//! The accept loop.

use std::io::{self, Read, Write};
use std::net::IpAddr;

use std::sync::Arc;
use std::time::Duration;

use tokio::net::{TcpListener, TcpStream};
use tokio::sync::{Semaphore, watch};
use tokio::time::{Instant, sleep, timeout};
use tokio_rustls::TlsAcceptor;

use super::activity::Timeouts;
use super::client_address::is_trusted;
use super::connection::{Connection, Handler, Notice, raw_refusal};
use crate::model::party::Party;
use crate::model::visitor::ClientAddress;
use crate::runtime::room::Full;

use super::frontend::Frontend;

const SHUTDOWN_GRACE: Duration = Duration::from_secs(20);
const ACCEPT_RETRY: Duration = Duration::from_millis(20);
const CROWDED_NOTICE_INTERVAL: Duration = Duration::from_millis(500);

/// Serves connections until `shutdown`, and then waits for the requests in flight.
pub async fn accept(
    listener: TcpListener,
    tls: Option<TlsAcceptor>,
    service: Handler,
    frontend: &Frontend,
    shutdown: impl Future<Output = ()>,
) {
    let limits = &frontend.limits;
    let permits = Arc::new(Semaphore::new(frontend.connections.capacity()));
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
            let (stream, peer) = match listener.accept().await {
                Ok((stream, address)) => (stream, address.ip()),
                Err(error) if error.kind() == io::ErrorKind::ConnectionAborted => continue,
                Err(error) => {
                    make_room(&format_args!("cannot accept a connection: {error}"));
                    sleep(ACCEPT_RETRY).await;
                    continue;
                }
            };
            let mut share = frontend.connections.open(party_of(frontend, peer));
            let (Ok(()), Ok(permit)) = (share.grow(1), Arc::clone(&permits).try_acquire_owned())
            else {
                make_room(&"there is no room for another connection");
                if tls.is_none() {
                    let _ = turn_away(stream);
                }
                continue;
            };
            let connection = Connection {
                peer,
                service: Arc::clone(&service),
                timeouts,
                notices: notices.subscribe(),
            };
            let served = connection.serve(stream, tls.clone());
            tokio::spawn(async move {
                served.await;
                drop((permit, share));
            });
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

/// Returns the party that a connection is charged to. A trusted proxy carries everyone's connections, so it counts as
/// the operator and only the overall limit applies to it.
fn party_of(frontend: &Frontend, peer: IpAddr) -> Party {
    if is_trusted(&frontend.proxy, peer.to_canonical()) {
        return Party::Operator;
    }
    Party::Stranger(ClientAddress::new(peer, frontend.limits.ipv6_prefix_bits).key)
}

/// Answers 503 without waiting for the client, because no file descriptor can be spared to keep the connection open.
fn turn_away(stream: TcpStream) -> io::Result<()> {
    let mut stream = stream.into_std()?;
    // Closing with unread data would reset the connection, and the client could lose the reply.
    let _ = stream.read(&mut [0; 8_192]);
    stream.write_all(&raw_refusal(&Full("limits.max_connections").into()))
}
