//! Tracks what a connection is waiting for and since when, so that the right timeout applies.

use std::io::{self, IoSlice};
use std::pin::Pin;
use std::sync::Arc;
use std::sync::atomic::AtomicBool;
use std::sync::atomic::Ordering::Relaxed;
use std::task::{Context, Poll};
use std::time::Duration;

use parking_lot::Mutex;
use smallvec::SmallVec;
use tokio::io::{AsyncRead, AsyncWrite, ReadBuf};
use tokio::time::Instant;

const SMALL_REPLY_BYTES: usize = 512;

/// How long a client may take to send a request's headers, and how long its connection may stay idle.
#[derive(Clone, Copy)]
pub struct Timeouts {
    pub header: Duration,
    pub idle: Duration,
}

#[derive(Clone, Copy)]
enum Phase {
    /// The connection is waiting for the rest of a request's headers. A new connection starts in this phase.
    Head(Instant),
    /// This many requests are being served. Reading their bodies has a separate timeout.
    Serving(usize),
    /// The connection is waiting for the client to read more of a reply, or to send another request.
    Idle(Instant),
}

/// The phase that one connection is in.
pub struct Activity {
    phase: Mutex<Phase>,
    /// Whether writing a reply is blocked until the client reads more of it.
    is_blocked: AtomicBool,
}

/// A guard that marks a request as being served until the guard is dropped.
pub struct Serving(Arc<Activity>);

impl Activity {
    pub fn new() -> Self {
        Self {
            phase: Mutex::new(Phase::Head(Instant::now())),
            is_blocked: false.into(),
        }
    }

    /// Returns the instant at which the connection times out, or `None` while a request is being served.
    pub fn deadline(&self, timeouts: Timeouts) -> Option<Instant> {
        match *self.phase.lock() {
            Phase::Head(since) => Some(since + timeouts.header),
            Phase::Idle(since) => Some(since + timeouts.idle),
            Phase::Serving(_) => None,
        }
    }

    /// Returns the instant since which the connection has had nothing to read or write, if it is between requests.
    pub fn quiet_since(&self) -> Option<Instant> {
        match *self.phase.lock() {
            Phase::Idle(since) if !self.is_blocked.load(Relaxed) => Some(since),
            _ => None,
        }
    }

    pub fn awaits_head(&self) -> bool {
        matches!(*self.phase.lock(), Phase::Head(_))
    }

    pub fn begin_request(self: &Arc<Self>) -> Serving {
        let phase = &mut *self.phase.lock();
        *phase = match *phase {
            Phase::Serving(count) => Phase::Serving(count + 1),
            _ => Phase::Serving(1),
        };
        Serving(Arc::clone(self))
    }

    fn note_write<T>(&self, progress: Poll<T>) -> Poll<T> {
        let was_blocked = self.is_blocked.load(Relaxed);
        self.is_blocked.store(progress.is_pending(), Relaxed);
        // Unless the client has made the reply wait, no time has passed since the connection became idle.
        if was_blocked {
            self.note(progress, Phase::Idle)
        } else {
            progress
        }
    }

    fn note<T>(&self, progress: Poll<T>, after_idle: fn(Instant) -> Phase) -> Poll<T> {
        if progress.is_ready()
            && let phase @ Phase::Idle(_) = &mut *self.phase.lock()
        {
            *phase = after_idle(Instant::now());
        }
        progress
    }
}

impl Drop for Serving {
    fn drop(&mut self) {
        let phase = &mut *self.0.phase.lock();
        *phase = if let Phase::Serving(count @ 2..) = *phase {
            Phase::Serving(count - 1)
        } else {
            Phase::Idle(Instant::now())
        };
    }
}

/// A stream carries a connection's bytes, plain or decrypted. It is used as `dyn`, so that both kinds share
/// one copy of hyper.
pub trait Stream: AsyncRead + AsyncWrite + Unpin + Send {}

impl<T: AsyncRead + AsyncWrite + Unpin + Send> Stream for T {}

/// A stream wrapper that updates an [`Activity`] when a request begins and when a reply makes progress.
pub struct Watched<'a> {
    pub stream: &'a mut dyn Stream,
    pub activity: &'a Activity,
    /// Bytes that were already read from the stream. Reads return these first.
    pub unread: Vec<u8>,
}

impl AsyncRead for Watched<'_> {
    fn poll_read(
        mut self: Pin<&mut Self>,
        context: &mut Context<'_>,
        buffer: &mut ReadBuf<'_>,
    ) -> Poll<io::Result<()>> {
        if !self.unread.is_empty() {
            let length = self.unread.len().min(buffer.remaining());
            buffer.put_slice(self.unread.drain(..length).as_slice());
            return self.activity.note(Poll::Ready(Ok(())), Phase::Head);
        }
        self.activity.note(
            Pin::new(&mut *self.stream).poll_read(context, buffer),
            Phase::Head,
        )
    }
}

impl AsyncWrite for Watched<'_> {
    fn poll_write(
        mut self: Pin<&mut Self>,
        context: &mut Context<'_>,
        bytes: &[u8],
    ) -> Poll<io::Result<usize>> {
        self.activity
            .note_write(Pin::new(&mut *self.stream).poll_write(context, bytes))
    }

    fn poll_write_vectored(
        mut self: Pin<&mut Self>,
        context: &mut Context<'_>,
        parts: &[IoSlice<'_>],
    ) -> Poll<io::Result<usize>> {
        // `send` takes a shorter way through the kernel than `writev`, which is worth a small copy.
        if let [head, body] = parts
            && head.len() + body.len() <= SMALL_REPLY_BYTES
        {
            let mut whole = SmallVec::<[u8; SMALL_REPLY_BYTES]>::from_slice(head);
            whole.extend_from_slice(body);
            return self.poll_write(context, &whole);
        }
        self.activity
            .note_write(Pin::new(&mut *self.stream).poll_write_vectored(context, parts))
    }

    fn is_write_vectored(&self) -> bool {
        self.stream.is_write_vectored()
    }

    fn poll_flush(mut self: Pin<&mut Self>, context: &mut Context<'_>) -> Poll<io::Result<()>> {
        let flushed = Pin::new(&mut *self.stream).poll_flush(context);
        self.activity
            .is_blocked
            .store(flushed.is_pending(), Relaxed);
        flushed
    }

    fn poll_shutdown(mut self: Pin<&mut Self>, context: &mut Context<'_>) -> Poll<io::Result<()>> {
        Pin::new(&mut *self.stream).poll_shutdown(context)
    }
}
