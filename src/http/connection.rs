//! One connection, from its first byte to its close, under timeouts.

use std::convert::Infallible;
use std::io;
use std::net::IpAddr;
use std::pin::{Pin, pin};
use std::sync::Arc;
use std::time::Duration;

use http::Request;
use hyper::body::Incoming;
use hyper::server::conn::{http1, http2};
use hyper::service::service_fn;
use hyper_util::rt::{TokioExecutor, TokioIo};
use tokio::io::{AsyncRead, AsyncReadExt, AsyncWrite, AsyncWriteExt};
use tokio::net::TcpStream;
use tokio::sync::watch;
use tokio::time::{Instant, sleep_until, timeout};
use tokio_rustls::TlsAcceptor;
use tower::{Service, ServiceExt};

use super::activity::{Activity, Timeouts, Watched};
use super::cors::allow_origin;
use super::error::ApiError;
use super::reply::{Reply, refusal, refusal_body};

const MAX_HEAD_BYTES: u32 = 64 << 10;
const MAX_STREAMS: u32 = 100;
/// When connections are scarce, this replaces both timeouts.
const CROWDED_TIMEOUT: Duration = Duration::from_secs(1);
const LINGER_SILENCE: Duration = Duration::from_millis(200);
const LINGER_TOTAL: Duration = Duration::from_secs(5);

/// A request, and the address that its connection comes from.
pub struct Arrival {
    pub request: Request<Incoming>,
    pub peer: IpAddr,
}

/// What answers a connection's requests.
pub trait Handler:
    Service<Arrival, Response = Reply, Error = Infallible, Future: Send> + Clone + Send + 'static
{
}

impl<S> Handler for S where
    S: Service<Arrival, Response = Reply, Error = Infallible, Future: Send>
        + Clone
        + Send
        + 'static
{
}

/// What the accept loop tells all connections.
#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Notice {
    Crowded,
    ShuttingDown,
}

/// A client that has been accepted.
pub struct Connection<S> {
    pub peer: IpAddr,
    pub service: S,
    pub timeouts: Timeouts,
    pub notices: watch::Receiver<Notice>,
}

impl<S: Handler> Connection<S> {
    pub async fn serve(self, stream: TcpStream, tls: Option<TlsAcceptor>) {
        let _ = stream.set_nodelay(true);
        match tls {
            None => self.serve_plain(stream).await,
            // Boxed, so that a plain connection's task stays small.
            Some(acceptor) => Box::pin(self.serve_tls(stream, acceptor)).await,
        }
    }

    /// A proxy that speaks HTTP/2 in clear text begins with its preface, which no HTTP/1 request does.
    async fn serve_plain(mut self, stream: TcpStream) {
        let activity = Activity::new();
        let mut start = [0; 3];
        let timed_out = self
            .drive(pin!(stream.peek(&mut start)), |_| {}, &activity)
            .await;
        if timed_out {
            let _ = timeout(LINGER_TOTAL, close(stream, true)).await;
            return;
        }
        if *self.notices.borrow() == Notice::ShuttingDown {
            self.notices.mark_changed();
        }
        self.serve_http(stream, activity, &start == b"PRI").await;
    }

    async fn serve_tls(self, stream: TcpStream, acceptor: TlsAcceptor) {
        if let Ok(Ok(stream)) = timeout(self.timeouts.header, acceptor.accept(stream)).await {
            let is_http2 = stream.get_ref().1.alpn_protocol() == Some(b"h2");
            self.serve_http(stream, Activity::new(), is_http2).await;
        }
    }

    async fn serve_http<T: AsyncRead + AsyncWrite + Unpin + Send>(
        mut self,
        mut stream: T,
        activity: Activity,
        is_http2: bool,
    ) {
        let activity = Arc::new(activity);
        let handler = self.service.clone();
        let peer = self.peer;
        let own = Arc::clone(&activity);
        let service = service_fn(move |request| {
            let serving = own.begin_request();
            let reply = handler.clone().oneshot(Arrival { request, peer });
            async move {
                let reply = reply.await;
                drop(serving);
                reply
            }
        });
        let timed_out = if is_http2 {
            let mut builder = http2::Builder::new(TokioExecutor::new());
            builder
                .max_concurrent_streams(MAX_STREAMS)
                .max_header_list_size(MAX_HEAD_BYTES);
            let connection = Box::pin(builder.serve_connection(TokioIo::new(&mut stream), service));
            self.drive(
                pin!(connection),
                |connection| connection.get_mut().as_mut().graceful_shutdown(),
                &activity,
            )
            .await
        } else {
            // `max_buf_size` alone lets a longer head through when it comes in one read. Without
            // `half_close`, hyper would read ahead during each request, into a new buffer each
            // time.
            let mut builder = http1::Builder::new();
            builder
                .max_header_size(MAX_HEAD_BYTES as usize)
                .max_buf_size(MAX_HEAD_BYTES as usize)
                .half_close(true);
            let connection = builder.serve_connection(
                TokioIo::new(Watched {
                    stream: &mut stream,
                    activity: &activity,
                }),
                service,
            );
            self.drive(
                pin!(connection),
                http1::Connection::graceful_shutdown,
                &activity,
            )
            .await
        };
        let _ = timeout(
            LINGER_TOTAL,
            close(stream, timed_out && !is_http2 && activity.awaits_head()),
        )
        .await;
    }

    /// Runs a connection to its end, and says whether that was a timeout. It has one timer, which
    /// is set again only when it fires.
    async fn drive<C: Future>(
        &mut self,
        mut connection: Pin<&mut C>,
        wind_down: fn(Pin<&mut C>),
        activity: &Activity,
    ) -> bool {
        let allowed = &mut self.timeouts;
        loop {
            let deadline = activity.deadline(*allowed);
            if deadline.is_some_and(|deadline| deadline <= Instant::now()) {
                return true;
            }
            let recheck = Instant::now() + allowed.header.min(allowed.idle);
            tokio::select! {
                biased;
                _ = connection.as_mut() => return false,
                () = sleep_until(deadline.map_or(recheck, |deadline| deadline.min(recheck))) => {}
                notice = self.notices.changed() => {
                    if notice.is_err() {
                        return false;
                    }
                    if *self.notices.borrow_and_update() == Notice::ShuttingDown {
                        wind_down(connection.as_mut());
                    }
                    allowed.header = allowed.header.min(CROWDED_TIMEOUT);
                    allowed.idle = allowed.idle.min(CROWDED_TIMEOUT);
                }
            }
        }
    }
}

/// Closes a connection. Reads what the client is still sending. Closing over it would reset the
/// connection, and the client would see that instead of its 413 or 408.
async fn close(
    mut stream: impl AsyncRead + AsyncWrite + Unpin,
    send_timeout: bool,
) -> io::Result<()> {
    if send_timeout {
        stream.write_all(&raw_refusal(&ApiError::Timeout)).await?;
    }
    stream.shutdown().await?;
    let mut unwanted = vec![0; 16 << 10];
    while timeout(LINGER_SILENCE, stream.read(&mut unwanted)).await?? > 0 {}
    Ok(())
}

/// The bytes of a refusal, for a connection that never got as far as a request.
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
