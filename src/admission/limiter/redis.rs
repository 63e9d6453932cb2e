//! The windows that a cluster's nodes share, in Redis. The ledger has them too, and Redis is filled
//! from there.

use std::collections::BTreeMap;
use std::sync::LazyLock;
use std::sync::atomic::{AtomicBool, Ordering::SeqCst};
use std::time::Duration;

use anyhow::{Context, Result, anyhow, bail};
use futures_util::future::try_join_all;
use parking_lot::RwLock;
use redis::aio::MultiplexedConnection;
use redis::cluster::ClusterClient;
use redis::cluster_async::ClusterConnection;
use redis::{AsyncConnectionConfig, FromRedisValue, Script, ScriptInvocation};

use super::request::{Purpose, WindowRequest, WindowSet};
use crate::config::Cluster;
use crate::model::time::UnixMs;
use crate::model::window::{Window, WindowKey};
use crate::runtime::health::Health;

/// Takes the windows that are free, unless one that is required is in use. It returns the time left
/// of each window that is in use, and 0 for the others. Times are relative, so the nodes' clocks
/// need not agree. The first key marks its group as filled: without it Redis has lost its data, and
/// every window would look free.
static TAKE: LazyLock<Script> = LazyLock::new(|| {
    Script::new(
        "if redis.call('EXISTS', KEYS[1]) == 0 then return false end
         local left, refused = {}, false
         for i = 2, #KEYS do
           left[i - 1] = math.max(redis.call('PTTL', KEYS[i]), 0)
           refused = refused or (left[i - 1] > 0 and ARGV[2 * i - 1] == '1')
         end
         for i = 2, #KEYS do
           if not refused and left[i - 1] == 0 then redis.call('SET', KEYS[i], ARGV[1], 'PX', \
           ARGV[2 * i - 2]) end
         end
         return left",
    )
});
static GIVE_BACK: LazyLock<Script> = LazyLock::new(|| {
    Script::new(
        "for _, key in ipairs(KEYS) do if redis.call('GET', \
         key) == ARGV[1] then redis.call('DEL', key) end end",
    )
});
static FILL: LazyLock<Script> = LazyLock::new(|| {
    Script::new("for i, key in ipairs(KEYS) do redis.call('SET', key, '', 'PX', ARGV[i], 'NX') end")
});
static MARK: LazyLock<Script> = LazyLock::new(|| Script::new("redis.call('SET', KEYS[1], '')"));
static IS_MARKED: LazyLock<Script> =
    LazyLock::new(|| Script::new("return redis.call('EXISTS', KEYS[1])"));

enum Client {
    Single(Box<redis::Client>),
    Cluster(Box<ClusterClient>),
}

#[derive(Clone)]
enum Connection {
    Single(MultiplexedConnection),
    Cluster(ClusterConnection),
}

/// A connection to Redis, and the scripts that keep windows there.
pub struct RedisWindows {
    client: Client,
    connection: RwLock<Option<Connection>>,
    timeout: Duration,
    /// Tells this validator's keys from those of another on the same Redis.
    prefix: String,
    /// Tells this node's windows from those that another took in the same millisecond.
    node: u64,
    /// Redis may lack windows that the ledger has.
    needs_filling: AtomicBool,
    health: Health,
}

impl RedisWindows {
    pub fn new(cluster: &Cluster, url: &str, public_key: &[u8; 32]) -> Result<Self> {
        let client = if cluster.redis_cluster {
            ClusterClient::builder(url.split(',').map(str::trim))
                .connection_timeout(cluster.redis_timeout)
                .build()
                .map(|client| Client::Cluster(client.into()))
        } else {
            redis::Client::open(url).map(|client| Client::Single(client.into()))
        };
        Ok(Self {
            client: client.context("cluster.redis_url")?,
            connection: RwLock::new(None),
            timeout: cluster.redis_timeout,
            prefix: format!("tg:{}", hex::encode(&public_key[..4])),
            node: getrandom::u64()?,
            needs_filling: AtomicBool::new(false),
            health: Health::new("Redis"),
        })
    }

    /// The braces put a group, and so all of a request's keys, in one slot of a Redis Cluster.
    fn key(&self, key: WindowKey) -> String {
        format!(
            "{}:{{{:02x}}}{}",
            self.prefix,
            key.group(),
            hex::encode(key.hash())
        )
    }

    fn marker(&self, group: u8) -> String {
        format!("{}:{{{group:02x}}}filled", self.prefix)
    }

    fn owner(&self, taken_at: UnixMs) -> u64 {
        self.node ^ taken_at.0.unsigned_abs()
    }

    async fn call<T: FromRedisValue>(&self, script: &ScriptInvocation<'_>) -> Result<T> {
        let mut connection = self
            .connection
            .read()
            .clone()
            .context("it is not connected")?;
        let answer = tokio::time::timeout(self.timeout, async {
            match &mut connection {
                Connection::Single(connection) => script.invoke_async(connection).await,
                Connection::Cluster(connection) => script.invoke_async(connection).await,
            }
        });
        let answer = match answer.await {
            Ok(answer) => answer.map_err(anyhow::Error::from),
            Err(_) => Err(anyhow!("it did not answer in time")),
        };
        if answer.is_err() {
            // It may come back from an old snapshot, and windows may be taken without it meanwhile.
            *self.connection.write() = None;
            self.needs_filling.store(true, SeqCst);
            self.health.note(&answer);
        }
        answer
    }

    /// Takes windows in one atomic operation, and returns those that are in use.
    pub async fn take(&self, requests: &[WindowRequest], now: UnixMs) -> Result<WindowSet> {
        let mut script =
            TAKE.key(self.marker(requests.first().map_or(0, |first| first.window.key.group())));
        script.arg(self.owner(now));
        for WindowRequest { window, purpose } in requests {
            script
                .key(self.key(window.key))
                .arg(life_millis(window, now))
                .arg(*purpose != Purpose::Observation);
        }
        let Some(left) = self.call::<Option<Vec<u64>>>(&script).await? else {
            self.needs_filling.store(true, SeqCst);
            bail!("it has lost its data");
        };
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

    /// Connects if need be, and says whether Redis must be filled. From then on it counts as
    /// filled, unless [`Self::filling_failed`] is called.
    pub async fn reconnect(&self) -> Result<bool> {
        if self.connection.read().is_none() {
            let connection = self.connect().await;
            self.health.note(&connection);
            *self.connection.write() = Some(connection?);
        }
        let is_marked: bool = self.call(&IS_MARKED.key(self.marker(0))).await?;
        Ok(self.needs_filling.swap(false, SeqCst) || !is_marked)
    }

    async fn connect(&self) -> Result<Connection> {
        // The crate's own timeouts would overrule `cluster.redis_timeout_ms`.
        let config = AsyncConnectionConfig::new()
            .set_connection_timeout(None)
            .set_response_timeout(None);
        let connect = async {
            Ok(match &self.client {
                Client::Single(client) => Connection::Single(
                    client
                        .get_multiplexed_async_connection_with_config(&config)
                        .await?,
                ),
                Client::Cluster(client) => {
                    Connection::Cluster(client.get_async_connection().await?)
                }
            })
        };
        tokio::time::timeout(self.timeout, connect)
            .await
            .context("it did not answer")?
    }

    pub fn filling_failed(&self) {
        self.needs_filling.store(true, SeqCst);
    }

    /// Adds windows that the ledger has, unless Redis has them already.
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
                    .arg(life_millis(window, now));
            }
            self.call::<()>(&script).await?;
        }
        Ok(())
    }

    /// Lets windows be taken again.
    pub async fn mark_filled(&self) -> Result<()> {
        // The first loads the script for the rest.
        self.call::<()>(&MARK.key(self.marker(u8::MAX))).await?;
        try_join_all(
            (0..u8::MAX).map(async |group| self.call::<()>(&MARK.key(self.marker(group))).await),
        )
        .await
        .map(drop)
    }
}

fn life_millis(window: &Window, now: UnixMs) -> u64 {
    now.until(window.expires).as_millis().clamp(1, 1 << 48) as u64
}
