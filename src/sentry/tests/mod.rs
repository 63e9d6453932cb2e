//! Tests of an in-process sentry, in which the test controls the clock and can inject faults into the store.

mod faults;
mod format;
mod history;
mod money;
mod overview;
mod secrets;
mod signing;
mod supervision;
mod year;

use std::collections::BTreeMap;
use std::sync::Arc;
use std::sync::atomic::{AtomicBool, Ordering::SeqCst};

use parking_lot::Mutex;
use serde_json::{Value, json};

use super::intake::EventRequest;
use super::parts::Parts;
use super::tasks::Tasks;
use crate::config::Config;
use crate::http::error::ApiError;
use crate::ledger::chain::ChainCheck;
use crate::ledger::open_store;
use crate::model::event::Accepted;
use crate::model::party::Party;
use crate::model::receipt::ReceiptKey;
use crate::model::visitor::Visitor;
use crate::store::postgres::Sharing;
use crate::store::{Access, Store, StoreError, Stored, Tx};
use crate::testing::{CREATOR, LEADER, TestClock, channel, id};

#[derive(Default)]
struct Faults {
    journal_fails: AtomicBool,
    ledger_fails: AtomicBool,
    /// If this is set, the ledger takes only so many more write transactions, as if its process were then killed.
    writes_left: Mutex<Option<u32>>,
    journal_panics: AtomicBool,
    writes_panic: AtomicBool,
    scans_panic: AtomicBool,
    /// Appending to the journal blocks while a test holds this lock.
    journal_gate: Mutex<()>,
}

struct FaultyStore(Arc<dyn Store>, Arc<Faults>);

fn fail_if(flag: &AtomicBool) -> Stored<()> {
    if flag.load(SeqCst) {
        Err(StoreError::Unavailable("injected".into()))
    } else {
        Ok(())
    }
}

impl Store for FaultyStore {
    fn append(&self, row: &[u8]) -> Stored<()> {
        drop(self.1.journal_gate.lock());
        assert!(!self.1.journal_panics.load(SeqCst), "a bug in the journal");
        fail_if(&self.1.journal_fails)?;
        self.0.append(row)
    }

    fn backlog_bytes(&self) -> u64 {
        self.0.backlog_bytes()
    }

    fn begin(&self, access: Access) -> Stored<Tx<'_>> {
        if access == Access::Write {
            assert!(!self.1.writes_panic.load(SeqCst), "a bug in a write");
            fail_if(&self.1.ledger_fails)?;
            if let Some(left) = &mut *self.1.writes_left.lock() {
                *left = left
                    .checked_sub(1)
                    .ok_or(StoreError::Unavailable("killed".into()))?;
            }
        } else {
            // No background task runs a scan, so only a request can hit this panic.
            let is_scan = std::thread::current().name() == Some("scan");
            assert!(
                !(is_scan && self.1.scans_panic.load(SeqCst)),
                "a bug in a scan"
            );
        }
        self.0.begin(access)
    }
}

fn config_in(folder: &tempfile::TempDir, settings: &str) -> Config {
    let base = format!("identity = '{LEADER}'\nchannels.creators = ['{CREATOR}']\n");
    Config {
        data_dir: folder.path().into(),
        ..Config::from_toml(&(base + settings)).unwrap()
    }
}

fn faulty_parts(config: &Config, clock: &TestClock) -> (Arc<Parts>, Arc<Faults>) {
    let (store, key) = open_store(config, &clock.clock(), Sharing::Node).unwrap();
    let faults = Arc::<Faults>::default();
    let store = Arc::new(FaultyStore(store, faults.clone()));
    let parts = Parts::build(config, clock.clock(), store, &key).unwrap();
    (Arc::new(parts), faults)
}

struct Rig {
    sentry: Arc<Parts>,
    tasks: Tasks,
    config: Config,
    clock: TestClock,
    faults: Arc<Faults>,
    folder: tempfile::TempDir,
}

impl Rig {
    fn new(settings: &str) -> Self {
        Self::in_folder(tempfile::tempdir().unwrap(), settings)
    }

    fn in_folder(folder: tempfile::TempDir, settings: &str) -> Self {
        Self::open(config_in(&folder, settings), TestClock::new(), folder)
    }

    fn open(config: Config, clock: TestClock, folder: tempfile::TempDir) -> Self {
        let (sentry, faults) = faulty_parts(&config, &clock);
        Self {
            tasks: Tasks::start_writer(&sentry),
            sentry,
            config,
            clock,
            faults,
            folder,
        }
    }

    async fn restart(self) -> Self {
        self.tasks.stop().await.unwrap();
        drop(self.sentry);
        Self::open(self.config, self.clock, self.folder)
    }

    async fn register(&self, name: &str, spec_fields: Value) {
        self.add(channel(name, spec_fields)).await;
    }

    async fn add(&self, document: Value) {
        self.sentry
            .channels
            .register(document.to_string().into(), Some(id(CREATOR)))
            .await
            .unwrap();
    }

    async fn submit(
        &self,
        channel: &str,
        events: Value,
        visitor: Visitor<'_>,
    ) -> Result<Accepted, ApiError> {
        self.submit_keyed(channel, events, visitor, None).await
    }

    async fn submit_keyed(
        &self,
        channel: &str,
        events: Value,
        visitor: Visitor<'_>,
        key: Option<&str>,
    ) -> Result<Accepted, ApiError> {
        self.submit_body(channel, json!({"events": events}), visitor, key)
            .await
    }

    async fn submit_body(
        &self,
        channel: &str,
        body: Value,
        visitor: Visitor<'_>,
        key: Option<&str>,
    ) -> Result<Accepted, ApiError> {
        let body = body.to_string().into();
        let channel = self.sentry.channels.find(channel).await?;
        let key = visitor.uid.zip(key);
        let request = EventRequest {
            channel: &channel,
            body: &body,
            visitor: &visitor,
            party: Party::Stranger(visitor.address.key),
            sends_in_bulk: visitor.uid == Some(id(CREATOR)),
            key: key.map(|(uid, key)| ReceiptKey::new(&channel.terms.id, uid, key.as_bytes())),
        };
        let queued = self.sentry.intake.submit(&request).await?;
        Ok(queued.durable().await?)
    }

    fn worker(&self, channel: &str) -> Worker {
        let check = ChainCheck::new(self.sentry.frontend.public_key, channel.parse().unwrap());
        Worker {
            channel: channel.into(),
            check,
            paid: Payouts::new(),
            order: Vec::new(),
        }
    }
}

/// Amounts paid, keyed by event type and earner.
type Payouts = BTreeMap<(String, String), u128>;

/// Reads a log as a validator's worker does, by its cursor alone, and checks the chain on the way.
struct Worker {
    channel: String,
    check: ChainCheck,
    paid: Payouts,
    order: Vec<String>,
}

impl Worker {
    async fn pull(&mut self, rig: &Rig) -> &Payouts {
        let live = rig.sentry.channels.get(&self.channel).unwrap();
        loop {
            let page = rig
                .sentry
                .log
                .pull(&live, id(LEADER), self.check.head.created)
                .await
                .unwrap();
            let Value::Array(page) = json!(page) else {
                panic!()
            };
            if page.is_empty() {
                return &self.paid;
            }
            for aggregate in page {
                for (kind, rows) in aggregate["events"].as_object().unwrap() {
                    self.order.push(kind.clone());
                    for (earner, amount) in rows["eventPayouts"].as_object().unwrap() {
                        let amount: u128 = amount.as_str().unwrap().parse().unwrap();
                        *self.paid.entry((kind.clone(), earner.clone())).or_default() += amount;
                    }
                }
                self.check
                    .next(aggregate.as_object().unwrap().clone())
                    .unwrap();
            }
        }
    }

    async fn total(&mut self, rig: &Rig) -> u128 {
        self.pull(rig).await.values().sum()
    }
}
