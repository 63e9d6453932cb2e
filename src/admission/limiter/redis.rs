//! The windows that a cluster's nodes share through Redis. The ledger stores them too, and Redis is refilled from the
//! ledger whenever it may have lost some.

use std::collections::BTreeMap;
use std::sync::Arc;
use std::sync::atomic::{AtomicBool, Ordering::SeqCst};
use std::time::Duration;

use anyhow::{Context, Result, anyhow, bail};
use futures_util::future::try_join_all;
use parking_lot::{Mutex, RwLock};
use redis::aio::MultiplexedConnection;

use redis::cluster_async::ClusterConnection;
use redis::{AsyncConnectionConfig, FromRedisValue, Script, ScriptInvocation, ToRedisArgs};
use tokio::time::Instant;

use super::notes::{Impression, Increment, Note, count_key, reservation_key};
use super::redis_client::Client;
use super::request::{Purpose, WindowRequest, WindowSet};
use super::scripts::{
    CHECK, DESCRIBE, FILL, GIVE_BACK, INCREMENT, MARK, PUBLISH, READ, RESERVE_SLOT, TAKE, UNDO,
    UNKNOWN,
};
use crate::config::Cluster;
use crate::model::time::UnixMs;
use crate::model::window::{Window, WindowKey};
use crate::runtime::health::Health;

/// How long Redis must work after a failure before it is reported as healthy again. Without this delay, a Redis that is
/// out of memory would flap between failing and working.
const QUIET: Duration = Duration::from_secs(5);

#[derive(Clone)]
enum Transport {
    Single(MultiplexedConnection),
    Cluster(ClusterConnection),
}

/// An open connection to Redis, with the run id of the server behind it.
#[derive(Clone)]
struct RedisConnection {
    transport: Transport,
    /// The server's run id. It is empty for Redis Cluster, whose client switches servers without notice.
    run_id: Arc<str>,
}

/// The run id of the server that held each group of keys when a refill began.
pub struct Servers(Vec<String>);

/// The windows in Redis.
pub struct RedisWindows {
    client: Client,
    current: RwLock<Option<RedisConnection>>,
    timeout: Duration,
    /// The prefix of every key, which separates this validator's keys from those of others on the same Redis.
    prefix: String,
    /// A random id that distinguishes this node's windows from those that another node took in the same millisecond.
    node: u64,
    /// Whether Redis may lack windows that the ledger has, and so must be refilled.
    needs_filling: AtomicBool,
    health: Health,
    failed_at: Mutex<Option<Instant>>,
    has_warned: AtomicBool,
}

impl RedisWindows {
    pub fn new(cluster: &Cluster, url: &str, public_key: &[u8; 32]) -> Result<Self> {
        Ok(Self {
            client: Client::new(cluster, url)?,
            current: RwLock::new(None),
            timeout: cluster.redis_timeout,
            prefix: format!("tg:{}", hex::encode(&public_key[..4])),
            node: getrandom::u64()?,
            needs_filling: AtomicBool::new(false),
            health: Health::new("Redis"),
            failed_at: Mutex::new(None),
            has_warned: AtomicBool::new(false),
        })
    }

    /// Returns a window's Redis key. The braces are a hash tag, which puts a group of keys, and so all of a request's
    /// keys, in one slot of a Redis Cluster.
    fn key(&self, key: WindowKey) -> String {
        let hash = hex::encode(key.hash());
        format!("{}:{{{:02x}}}{hash}", self.prefix, key.group())
    }

    fn marker(&self, group: u8) -> String {
        format!("{}:{{{group:02x}}}filled", self.prefix)
    }

    fn owner(&self, taken_at: UnixMs) -> u64 {
        self.node ^ taken_at.0.unsigned_abs()
    }

    fn connection(&self) -> Result<RedisConnection> {
        self.current.read().clone().context("it is not connected")
    }

    async fn call<T: FromRedisValue>(&self, script: &ScriptInvocation<'_>) -> Result<T> {
        self.call_on(self.connection()?.transport, script).await
    }

    async fn call_on<T: FromRedisValue>(
        &self,
        mut connection: Transport,
        script: &ScriptInvocation<'_>,
    ) -> Result<T> {
        let answer = tokio::time::timeout(self.timeout, async {
            match &mut connection {
                Transport::Single(connection) => script.invoke_async(connection).await,
                Transport::Cluster(connection) => script.invoke_async(connection).await,
            }
        });
        let answer = match answer.await {
            Ok(answer) => answer.map_err(anyhow::Error::from),
            Err(_) => Err(anyhow!("it did not answer in time")),
        };
        if answer.is_err() {
            *self.current.write() = None;
            // Windows may be taken locally while Redis is unreachable, so it must be refilled afterwards.
            self.needs_filling.store(true, SeqCst);
            self.note_failure(&answer);
        }
        answer
    }

    fn note_failure<T>(&self, failure: &Result<T>) {
        *self.failed_at.lock() = Some(Instant::now());
        self.health.note(failure);
    }

    /// Takes windows in one atomic operation, and returns those that were already in use.
    pub async fn take(&self, requests: &[WindowRequest], now: UnixMs) -> Result<WindowSet> {
        let keys: Vec<WindowKey> = requests.iter().map(|request| request.window.key).collect();
        let mut terms = Vec::with_capacity(requests.len());
        for WindowRequest { window, purpose } in requests {
            terms.push((life_millis(window, now), *purpose != Purpose::Observation));
        }
        let arguments = (self.owner(now), terms);
        let left: Vec<u64> = self.call_if_filled(&TAKE, &keys, arguments).await?;
        let mut in_use = WindowSet::new();
        for (request, millis_left) in requests.iter().zip(left) {
            if millis_left > 0 {
                in_use.push(Window {
                    expires: now + Duration::from_millis(millis_left),
                    ..request.window
                });
            }
        }
        Ok(in_use)
    }

    /// Frees windows. If this fails, they stay taken until they expire.
    pub async fn give_back(&self, taken: &[Window], taken_at: UnixMs) {
        if !taken.is_empty() {
            let keys: Vec<String> = taken.iter().map(|window| self.key(window.key)).collect();
            let _ = self
                .call::<()>(GIVE_BACK.key(keys).arg(self.owner(taken_at)))
                .await;
        }
    }

    /// Reserves a slot for an impression, and returns the window that it will have there.
    pub async fn reserve_slot(&self, impression: Impression, now: UnixMs) -> Result<Window> {
        let slots: Vec<WindowKey> = impression.trail.slots().collect();
        let keys: Vec<WindowKey> = slots
            .iter()
            .flat_map(|&slot| [slot, reservation_key(slot)])
            .collect();
        let (slot, expires): (usize, i64) = self
            .call_if_filled(&RESERVE_SLOT, &keys, (now.0, impression.expires.0))
            .await?;
        Ok(Window {
            key: *slots.get(slot).context("it named no slot")?,
            expires: UnixMs(expires),
        })
    }

    /// Makes a channel's recorded impressions visible to clicks. If this fails, the refill that follows copies them
    /// from the ledger.
    pub async fn publish(&self, impressions: &[Window], now: UnixMs) {
        let mut script = PUBLISH.prepare_invoke();
        for impression in impressions {
            script
                .key(self.key(impression.key))
                .key(self.key(reservation_key(impression.key)))
                .arg(life_millis(impression, now))
                .arg(impression.expires.0);
        }
        let _ = self.call::<()>(&script).await;
    }

    /// Adds events to a count, and returns a note with the count's old and new values.
    pub async fn increment(&self, increment: Increment, now: UnixMs) -> Result<Note> {
        let Window { key, expires } = increment.period;
        let limit = if increment.enforced {
            increment.limit.to_string()
        } else {
            String::new()
        };
        let new_edition = self.owner(now);
        let arguments = (now.0, expires.0, increment.events, limit, new_edition);
        let (ends, before, edition): (i64, u64, u64) = self
            .call_if_filled(&INCREMENT, &[key, count_key(key)], arguments)
            .await?;
        let before = before.try_into().unwrap_or(u32::MAX);
        let expires = UnixMs(ends);
        Ok(increment.note(Window { key, expires }, before, Some(edition)))
    }

    /// Undoes a note. If this fails, the note stays in Redis until it expires.
    pub async fn undo(&self, note: Note) {
        let mut script = UNDO.prepare_invoke();
        for window in note.pending_windows() {
            script.key(self.key(window.key));
        }
        script.arg(note.window.expires.0);
        if let Some(counted) = note.count {
            let Some(edition) = counted.edition else {
                return;
            };
            script.arg(counted.events()).arg(edition);
        }
        let _ = self.call::<()>(&script).await;
    }

    /// Returns the expiry of each of these windows, or `None` for one that is free. The keys must be in one group.
    pub async fn expiries(&self, keys: &[WindowKey], now: UnixMs) -> Result<Vec<Option<UnixMs>>> {
        let found: Vec<i64> = self.call_if_filled(&READ, keys, now.0).await?;
        let expiry = |millis| (millis > 0).then_some(UnixMs(millis));
        Ok(found.into_iter().map(expiry).collect())
    }

    async fn call_if_filled<T: FromRedisValue>(
        &self,
        script: &Script,
        keys: &[WindowKey],
        arguments: impl ToRedisArgs,
    ) -> Result<T> {
        let RedisConnection { transport, run_id } = self.connection()?;
        let mut script = script.key(self.marker(keys.first().map_or(0, |first| first.group())));
        for key in keys {
            script.key(self.key(*key));
        }
        script.arg(&*run_id).arg(arguments);
        let Some(answer) = self.call_on(transport, &script).await? else {
            self.needs_filling.store(true, SeqCst);
            bail!("it has not yet been refilled from the ledger");
        };
        Ok(answer)
    }

    /// Connects if necessary, and returns whether Redis must be refilled. This clears the pending need for a refill, so
    /// a caller whose refill fails must call [`Self::filling_failed`].
    pub async fn reconnect(&self) -> Result<bool> {
        if self.current.read().is_none() {
            let opened = self.open_connection().await;
            if opened.is_err() {
                self.note_failure(&opened);
            }
            *self.current.write() = Some(opened?);
        }
        let is_marked: bool = self.call(&CHECK.key(self.marker(0))).await?;
        if self.failed_at.lock().is_none_or(|at| at.elapsed() > QUIET) {
            self.health.note(&anyhow::Ok(()));
        }
        Ok(self.needs_filling.swap(false, SeqCst) || !is_marked)
    }

    async fn open_connection(&self) -> Result<RedisConnection> {
        let connection = self.connect().await?;
        let describe = DESCRIBE.key(self.marker(0));
        let (mut run_id, policy): (String, String) =
            self.call_on(connection.clone(), &describe).await?;
        if policy != "noeviction" && !self.has_warned.swap(true, SeqCst) {
            tracing::warn!(
                "the maxmemory-policy of Redis is {policy}: unless it is noeviction, Redis may \
                 evict windows, and their clients are paid again"
            );
        }
        if run_id == UNKNOWN {
            // Without a run id there is no proof that this is the server that was filled, so its markers are cleared to
            // force a refill.
            self.mark(&connection, &Servers(vec![String::new(); 256]))
                .await?;
        }
        if matches!(connection, Transport::Cluster(_)) {
            run_id.clear();
        }
        Ok(RedisConnection {
            transport: connection,
            run_id: run_id.into(),
        })
    }

    async fn connect(&self) -> Result<Transport> {
        // The `redis` crate's own timeouts are turned off, because they would override `cluster.redis_timeout_ms`.
        let config = AsyncConnectionConfig::new()
            .set_connection_timeout(None)
            .set_response_timeout(None);
        let connect = async {
            Ok(match &self.client {
                Client::Single(client) => Transport::Single(
                    client
                        .get_multiplexed_async_connection_with_config(&config)
                        .await?,
                ),
                Client::Cluster(client) => Transport::Cluster(client.get_async_connection().await?),
            })
        };
        tokio::time::timeout(self.timeout, connect)
            .await
            .context("it did not answer")?
    }

    pub fn filling_failed(&self) {
        self.needs_filling.store(true, SeqCst);
    }

    /// Returns the run ids of the servers that are about to be refilled, for [`Self::mark_filled`].
    pub async fn begin_filling(&self) -> Result<Servers> {
        let describe = async |group| {
            let (run_id, _): (String, String) =
                self.call(&DESCRIBE.key(self.marker(group))).await?;
            anyhow::Ok(run_id)
        };
        let run_ids = try_join_all((0..=u8::MAX).map(describe)).await?;
        // A proxy can switch to another server while the connection stays open, so the run id is refreshed.
        if let Some(current) = &mut *self.current.write()
            && !current.run_id.is_empty()
        {
            current.run_id = run_ids[0].as_str().into();
        }
        Ok(Servers(run_ids))
    }

    /// Copies windows from the ledger into Redis.
    pub async fn fill(&self, windows: impl Iterator<Item = &Window>, now: UnixMs) -> Result<()> {
        let mut groups: BTreeMap<u8, Vec<&Window>> = BTreeMap::new();
        for window in windows {
            groups.entry(window.key.group()).or_default().push(window);
        }
        for batch in groups.values().flat_map(|group| group.chunks(1_000)) {
            let mut script = FILL.prepare_invoke();
            for window in batch {
                script
                    .key(self.key(window.key))
                    .arg(life_millis(window, now))
                    .arg(window.expires.0);
            }
            self.call::<()>(&script).await?;
        }
        Ok(())
    }

    /// Marks the refill as complete, so that windows can be taken again on each server that has not restarted or been
    /// replaced since the refill began.
    pub async fn mark_filled(&self, servers: &Servers) -> Result<()> {
        self.mark(&self.connection()?.transport, servers).await
    }

    async fn mark(&self, connection: &Transport, servers: &Servers) -> Result<()> {
        let mark = async |group: u8| {
            let mut script = MARK.key(self.marker(group));
            script.arg(&servers.0[usize::from(group)]);
            self.call_on::<()>(connection.clone(), &script).await
        };
        // One call goes first on its own, so that the script is loaded before the concurrent calls.
        mark(u8::MAX).await?;
        try_join_all((0..u8::MAX).map(mark)).await?;
        Ok(())
    }
}

fn life_millis(window: &Window, now: UnixMs) -> u64 {
    now.until(window.expires).as_millis().clamp(1, 1 << 48) as u64
}
