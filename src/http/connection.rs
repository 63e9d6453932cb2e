//! One connection, from its first byte to its close, under timeouts.

use std::convert::Infallible;
use std::future::poll_fn;
use std::io;
use std::mem::MaybeUninit;
use std::net::IpAddr;
use std::ops::ControlFlow;
use std::ops::ControlFlow::{Break, Continue};
use std::pin::{Pin, pin};
use std::sync::Arc;
use std::task::{Context, Poll};
use std::time::Duration;

use futures_util::future::BoxFuture;
use futures_util::stream::FuturesUnordered;
use futures_util::{FutureExt, StreamExt};
use http::header::CONNECTION;
use http::{HeaderValue, Request};
use hyper::body::Incoming;
use hyper::server::conn::{http1, http2};
use hyper::service::{Service, service_fn};
use hyper_util::rt::{TokioExecutor, TokioIo};
use tokio::io::{AsyncReadExt, AsyncWriteExt, ReadBuf};
use tokio::net::TcpStream;
use tokio::sync::watch;
use tokio::time::{Instant, sleep_until, timeout};
use tokio_rustls::TlsAcceptor;

use super::activity::{Activity, Stream, Timeouts, Watched};
use super::body::RequestBody;
use super::cors::allow_origin;
use super::error::ApiError;
use super::reply::{Reply, refusal, refusal_body};

const MAX_HEAD_BYTES: u32 = 64 << 10;
const MAX_STREAMS: u32 = 100;
const PREFACE_START: [u8; 4] = *b"PRI ";
/// The value to which the header and idle timeouts are lowered when the server runs short of connections.
const CROWDED_TIMEOUT: Duration = Duration::from_secs(1);
/// An HTTP/1 connection gives up its buffers after this long without a request.
const QUIET: Duration = Duration::from_millis(50);
const LINGER_SILENCE: Duration = Duration::from_millis(200);
const LINGER_TOTAL: Duration = Duration::from_secs(5);

/// A request, and the address that its connection comes from.
pub struct Arrival {
    pub request: Request<RequestBody>,
    pub peer: IpAddr,
}

/// A handler answers a connection's requests. It is `dyn`, so that all services share one copy of hyper.
pub type Handler = Arc<dyn Fn(Arrival) -> BoxFuture<'static, Reply> + Send + Sync>;

/// Why [`Connection::drive`] has returned.
enum End<T> {
    Finished(T),
    TimedOut,
    Quiet,
    /// The server is shutting down.
    Stopped,
}

/// A signal that the accept loop broadcasts to all connections.
#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Notice {
    Crowded,
    ShuttingDown,
}

/// An accepted connection, with all that is needed to serve it.
pub struct Connection {
    pub peer: IpAddr,
    pub service: Handler,
    pub timeouts: Timeouts,
    pub notices: watch::Receiver<Notice>,
}

impl Connection {
    pub async fn serve(self, stream: TcpStream, tls: Option<TlsAcceptor>) {
        let _ = stream.set_nodelay(true);
        match tls {
            None => self.serve_plain(stream).await,
            // The future is boxed so that the task of a plain-text connection stays small.
            Some(acceptor) => Box::pin(self.serve_tls(stream, acceptor)).await,
        }
    }

    /// Serves a connection without TLS. HTTP/2, which a proxy may speak in clear text, is recognised by its preface; no
    /// HTTP/1 request begins with the same bytes.
    async fn serve_plain(mut self, mut stream: TcpStream) {
        let activity = Activity::new();
        // The first bytes are read rather than peeked, because a peek cannot wait for more if they arrive in pieces.
        let mut start = [0; PREFACE_START.len()];
        let end = self
            .drive(
                pin!(stream.read_exact(&mut start)),
                |_| Continue(()),
                &activity,
                None,
            )
            .await;
        match end {
            End::Finished(Ok(_)) => {}
            End::TimedOut => {
                let _ = Box::pin(timeout(LINGER_TOTAL, close(&mut stream, true))).await;
                return;
            }
            _ => return,
        }
        if *self.notices.borrow() == Notice::ShuttingDown {
            self.notices.mark_changed();
        }
        let (reader, writer) = stream.split();
        let mut whole = tokio::io::join(start.as_slice().chain(reader), writer);
        self.serve_http(&mut whole, activity, start == PREFACE_START)
            .await;
    }

    async fn serve_tls(self, stream: TcpStream, acceptor: TlsAcceptor) {
        // The future is boxed so that the handshake's state is freed once the handshake is over.
        let handshake = Box::pin(timeout(self.timeouts.header, async {
            acceptor.accept(stream).await.map(Box::new)
        }));
        if let Ok(Ok(mut stream)) = handshake.await {
            let is_http2 = stream.get_ref().1.alpn_protocol() == Some(b"h2");
            self.serve_http(&mut *stream, Activity::new(), is_http2)
                .await;
        }
    }

    async fn serve_http(mut self, stream: &mut dyn Stream, activity: Activity, is_http2: bool) {
        let activity = Arc::new(activity);
        let mut owes_timeout = false;
        if is_http2 {
            Box::pin(self.serve_http2(stream, &activity)).await;
        } else {
            owes_timeout = self.serve_http1(stream, &activity).await && activity.awaits_head();
        }
        let _ = Box::pin(timeout(LINGER_TOTAL, close(stream, owes_timeout))).await;
    }

    async fn serve_http2(&mut self, stream: &mut dyn Stream, activity: &Arc<Activity>) {
        let connection = http2::Builder::new(TokioExecutor::new())
            .max_concurrent_streams(MAX_STREAMS)
            .max_header_list_size(MAX_HEAD_BYTES)
            .serve_connection(TokioIo::new(stream), self.requests(activity));
        let wind_down = |connection: Pin<&mut _>| {
            http2::Connection::graceful_shutdown(connection);
            Continue(())
        };
        self.drive(pin!(connection), wind_down, activity, None)
            .await;
    }

    /// Serves HTTP/1 until the connection ends, and returns whether it timed out. Browsers leave connections idle and
    /// hyper's buffers take 16 KiB, so an idle connection frees them until its next byte arrives.
    async fn serve_http1(&mut self, stream: &mut dyn Stream, activity: &Arc<Activity>) -> bool {
        let mut unread = Vec::new();
        loop {
            unread = match self
                .serve_until_quiet(
                    Watched {
                        stream,
                        activity,
                        unread,
                    },
                    activity,
                )
                .await
            {
                Continue(unread) => unread,
                Break(timed_out) => return timed_out,
            };
            match self
                .drive(pin!(stream.read_u8()), |_| Break(()), activity, None)
                .await
            {
                End::Finished(Ok(byte)) => unread.push(byte),
                end => return matches!(end, End::TimedOut),
            }
        }
    }

    /// Serves requests until the connection goes idle or ends. If it goes idle, returns `Continue` with the bytes
    /// already read of the next request. If it ends, returns `Break` with whether it timed out.
    async fn serve_until_quiet(
        &mut self,
        watched: Watched<'_>,
        activity: &Arc<Activity>,
    ) -> ControlFlow<bool, Vec<u8>> {
        // `max_buf_size` alone lets a longer head through when it comes in one read. Without
        // `half_close`, hyper would read ahead during each request, into a new buffer each
        // time.
        let mut connection = Box::new(
            http1::Builder::new()
                .max_header_size(MAX_HEAD_BYTES as usize)
                .max_buf_size(MAX_HEAD_BYTES as usize)
                .half_close(true)
                .serve_connection(TokioIo::new(watched), self.requests(activity)),
        );
        let wind_down = |connection: Pin<&mut _>| {
            http1::Connection::graceful_shutdown(connection);
            Continue(())
        };
        match self
            .drive(Pin::new(&mut *connection), wind_down, activity, Some(QUIET))
            .await
        {
            End::Quiet => Continue(connection.into_parts().read_buf.to_vec()),
            End::TimedOut => Break(true),
            End::Finished(_) | End::Stopped => Break(false),
        }
    }

    /// Builds the service that hyper calls for each request on this connection.
    fn requests(
        &self,
        activity: &Arc<Activity>,
    ) -> impl Service<
        Request<Incoming>,
        Response = Reply,
        Error = Infallible,
        Future: Send + 'static,
    > + use<> {
        let handler = Arc::clone(&self.service);
        let peer = self.peer;
        let activity = Arc::clone(activity);
        service_fn(move |request: Request<Incoming>| {
            let serving = activity.begin_request();
            let request = request.map(RequestBody::new);
            let body = request.body().clone();
            let reply = handler(Arrival { request, peer });
            // An async block here would store the future twice, so a combinator is used.
            reply.map(move |reply| {
                drop(serving);
                Ok(closing_if_unread(reply, &body))
            })
        })
    }

    /// Runs `work` until it finishes or times out, or until the connection has been idle for the duration `quiet`. It
    /// uses a single timer, which is set again only when it fires.
    async fn drive<W: Future>(
        &mut self,
        mut work: Pin<&mut W>,
        wind_down: fn(Pin<&mut W>) -> ControlFlow<()>,
        activity: &Activity,
        quiet: Option<Duration>,
    ) -> End<W::Output> {
        let allowed = &mut self.timeouts;
        let mut pause = quiet.map_or(Duration::MAX, |quiet| 2 * quiet);
        loop {
            let now = Instant::now();
            pause = pause.min(allowed.header).min(allowed.idle);
            let next_look = activity
                .deadline(*allowed)
                .map_or(now + pause, |deadline| deadline.min(now + pause));
            if next_look <= now {
                return End::TimedOut;
            }
            let notices = &mut self.notices;
            let alarm = async {
                tokio::select! {
                    biased;
                    () = sleep_until(next_look) => None,
                    notice = notices.changed() => Some(notice),
                }
            };
            let notice = tokio::select! {
                biased;
                output = work.as_mut() => return End::Finished(output),
                notice = polled_only_when_woken(alarm) => notice,
            };
            match notice {
                None => {
                    let quiet_for = activity.quiet_since().map(|since| since.elapsed());
                    if quiet.is_some() && quiet_for >= quiet {
                        return End::Quiet;
                    }
                    // The longer a connection stays busy or slow, the less often it is checked.
                    pause *= 2;
                }
                Some(notice) => {
                    let is_shutdown = *self.notices.borrow_and_update() == Notice::ShuttingDown;
                    if notice.is_err() || is_shutdown && wind_down(work.as_mut()).is_break() {
                        return End::Stopped;
                    }
                    allowed.header = allowed.header.min(CROWDED_TIMEOUT);
                    allowed.idle = allowed.idle.min(CROWDED_TIMEOUT);
                }
            }
        }
    }
}

/// Awaits a future that is seldom ready, without polling it each time that its task is woken for something else.
fn polled_only_when_woken<F: Future>(future: F) -> impl Future<Output = F::Output> {
    let mut only = FuturesUnordered::from_iter([future]);
    poll_fn(move |context| match only.poll_next_unpin(context) {
        Poll::Ready(Some(output)) => Poll::Ready(output),
        _ => Poll::Pending,
    })
}

/// Adds `Connection: close` to the reply if the request's body was not fully read. hyper closes such a connection
/// without announcing it, and a proxy would lose the next request that it sent there.
fn closing_if_unread(mut reply: Reply, body: &RequestBody) -> Reply {
    if !body.is_finished() {
        let close = HeaderValue::from_static("close");
        reply.headers_mut().insert(CONNECTION, close);
    }
    reply
}

/// Closes a connection, after sending a 408 if `send_timeout` is set. It reads and discards what the client is still
/// sending, because closing with unread data would reset the connection, and the client would see the reset instead of
/// its 413 or 408.
async fn close(stream: &mut dyn Stream, send_timeout: bool) -> io::Result<()> {
    if send_timeout {
        stream.write_all(&raw_refusal(&ApiError::Timeout)).await?;
    }
    stream.shutdown().await?;
    loop {
        let discard = poll_fn(|context| discard_some(stream, context));
        if timeout(LINGER_SILENCE, discard).await?? == 0 {
            return Ok(());
        }
    }
}

/// Reads and discards bytes, and returns how many. The buffer is on the stack, because thousands of connections may
/// be closing at once.
fn discard_some(stream: &mut dyn Stream, context: &mut Context<'_>) -> Poll<io::Result<usize>> {
    let mut unwanted = [MaybeUninit::uninit(); 16 << 10];
    let mut unwanted = ReadBuf::uninit(&mut unwanted);
    let read = Pin::new(stream).poll_read(context, &mut unwanted);
    read.map_ok(|()| unwanted.filled().len())
}

/// Serialises an error as a complete HTTP/1.1 response, for a connection on which no request has been parsed.
pub fn raw_refusal(error: &ApiError) -> Vec<u8> {
    let reply = allow_origin(refusal(error), None);
    let body = refusal_body(error);
    let mut head = format!("HTTP/1.1 {}\r\n", reply.status());
    head += &format!("connection: close\r\ncontent-length: {}\r\n", body.len());
    for (name, value) in reply.headers() {
        head += &format!("{name}: {}\r\n", value.to_str().unwrap_or_default());
    }
    [head.as_bytes(), b"\r\n", &body].concat()
}
