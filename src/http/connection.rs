//! One connection, from its first byte to its close, under timeouts.

use std::io::{self, IoSlice};
use std::net::IpAddr;
use std::pin::{Pin, pin};
use std::task::{Context, Poll};
use std::time::Duration;

use hyper::server::conn::http1;
use hyper::service::service_fn;
use hyper_util::rt::TokioIo;
use parking_lot::Mutex;
use tokio::io::{AsyncRead, AsyncReadExt, AsyncWrite, AsyncWriteExt, ReadBuf};
use tokio::net::TcpStream;
use tokio::sync::watch;
use tokio::time::{Instant, sleep_until, timeout};
use tower::{Service, ServiceExt};

use super::call::Arrival;
use super::reply::{self, Reply};
use crate::model::refusal::Refusal;

const MAX_HEAD_BYTES: usize = 64 << 10;
/// When connections are scarce, this replaces both timeouts.
const CROWDED_TIMEOUT: Duration = Duration::from_secs(1);
const LINGER_SILENCE: Duration = Duration::from_millis(200);
const LINGER_TOTAL: Duration = Duration::from_secs(5);

#[derive(Clone, Copy)]
pub struct Timeouts {
    pub header: Duration,
    pub idle: Duration,
}

#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Notice {
    Crowded,
    ShuttingDown,
}

/// What the connection is waiting for, and since when.
#[derive(Clone, Copy)]
enum Phase {
    /// The rest of a request's headers. A new connection starts here.
    Head(Instant),
    /// The service, which has its own timeout for the body.
    Serving,
    /// The client: to read more of the reply, or to send another request.
    Idle(Instant),
}

impl Phase {
    fn deadline(self, timeouts: Timeouts) -> Option<Instant> {
        match self {
            Self::Head(since) => Some(since + timeouts.header),
            Self::Idle(since) => Some(since + timeouts.idle),
            Self::Serving => None,
        }
    }
}

pub async fn serve<S>(
    mut stream: TcpStream,
    peer: IpAddr,
    service: S,
    timeouts: Timeouts,
    mut notices: watch::Receiver<Notice>,
) where
    S: Service<Arrival, Response = Reply, Error = Refusal, Future: Send> + Clone + Send,
{
    let _ = stream.set_nodelay(true);
    let phase = &Mutex::new(Phase::Head(Instant::now()));
    let timed_out = {
        let service = service_fn(move |request| {
            *phase.lock() = Phase::Serving;
            let reply = service.clone().oneshot(Arrival { request, peer });
            async move {
                let reply = reply.await;
                *phase.lock() = Phase::Idle(Instant::now());
                reply
            }
        });
        let io = TokioIo::new(Watched { stream: &mut stream, phase });
        // Without `half_close`, hyper would read ahead during each request, into a new buffer each time.
        let mut connection = pin!(
            http1::Builder::new().max_buf_size(MAX_HEAD_BYTES).half_close(true).serve_connection(io, service)
        );
        // One timer, set again only when it fires: a timer for each request would cost more than its parsing.
        let mut allowed = timeouts;
        loop {
            let deadline = phase.lock().deadline(allowed);
            if deadline.is_some_and(|deadline| deadline <= Instant::now()) {
                break true;
            }
            let recheck = Instant::now() + allowed.header.min(allowed.idle);
            tokio::select! {
                biased;
                _ = connection.as_mut() => break false,
                () = sleep_until(deadline.map_or(recheck, |deadline| deadline.min(recheck))) => {}
                notice = notices.changed() => {
                    if notice.is_err() {
                        break false;
                    }
                    if *notices.borrow_and_update() == Notice::ShuttingDown {
                        connection.as_mut().graceful_shutdown();
                    }
                    allowed.header = allowed.header.min(CROWDED_TIMEOUT);
                    allowed.idle = allowed.idle.min(CROWDED_TIMEOUT);
                }
            }
        }
    };
    let owes_answer = timed_out && matches!(*phase.lock(), Phase::Head(_));
    let _ = timeout(LINGER_TOTAL, close(stream, owes_answer)).await;
}

/// Reads what the client is still sending. Closing over it would reset the connection, and the client would
/// see that instead of its 413 or 408.
async fn close(mut stream: TcpStream, send_timeout: bool) -> io::Result<()> {
    if send_timeout {
        stream.write_all(&reply::refuse_raw(&Refusal::Timeout)).await?;
    }
    stream.shutdown().await?;
    let mut unwanted = vec![0; 16 << 10];
    while timeout(LINGER_SILENCE, stream.read(&mut unwanted)).await?? > 0 {}
    Ok(())
}

/// A stream that notes when a request begins, and when a reply makes progress.
struct Watched<'a> {
    stream: &'a mut TcpStream,
    phase: &'a Mutex<Phase>,
}

impl Watched<'_> {
    fn leave_idle_for(&self, next: fn(Instant) -> Phase) {
        let mut phase = self.phase.lock();
        if matches!(*phase, Phase::Idle(_)) {
            *phase = next(Instant::now());
        }
    }

    fn note_write(&self, written: Poll<io::Result<usize>>) -> Poll<io::Result<usize>> {
        if written.is_ready() {
            self.leave_idle_for(Phase::Idle);
        }
        written
    }
}

impl AsyncRead for Watched<'_> {
    fn poll_read(
        mut self: Pin<&mut Self>,
        context: &mut Context<'_>,
        buffer: &mut ReadBuf<'_>,
    ) -> Poll<io::Result<()>> {
        let read = Pin::new(&mut *self.stream).poll_read(context, buffer);
        if read.is_ready() {
            self.leave_idle_for(Phase::Head);
        }
        read
    }
}

impl AsyncWrite for Watched<'_> {
    fn poll_write(
        mut self: Pin<&mut Self>,
        context: &mut Context<'_>,
        bytes: &[u8],
    ) -> Poll<io::Result<usize>> {
        let written = Pin::new(&mut *self.stream).poll_write(context, bytes);
        self.note_write(written)
    }

    fn poll_write_vectored(
        mut self: Pin<&mut Self>,
        context: &mut Context<'_>,
        parts: &[IoSlice<'_>],
    ) -> Poll<io::Result<usize>> {
        let written = Pin::new(&mut *self.stream).poll_write_vectored(context, parts);
        self.note_write(written)
    }

    fn is_write_vectored(&self) -> bool {
        self.stream.is_write_vectored()
    }

    fn poll_flush(mut self: Pin<&mut Self>, context: &mut Context<'_>) -> Poll<io::Result<()>> {
        Pin::new(&mut *self.stream).poll_flush(context)
    }

    fn poll_shutdown(mut self: Pin<&mut Self>, context: &mut Context<'_>) -> Poll<io::Result<()>> {
        Pin::new(&mut *self.stream).poll_shutdown(context)
    }
}
