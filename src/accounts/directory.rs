//! The directory in memory, and the one way to change it.

use std::sync::Arc;
use std::time::Instant;

use ed25519_dalek::VerifyingKey;
use parking_lot::{RwLock, RwLockReadGuard};

use super::contents::{Contents, Entry};
use super::error::DirectoryError;
use crate::auth::Admins;
use crate::auth::key::uid_of;
use crate::config::{Config, NetworkSettings};
use crate::ledger::{Ledger, LedgerError};
use crate::model::account::{Account, AccountKind, Change, Line, OPERATOR};
use crate::model::identity::Identity;
use crate::model::money::Rate;
use crate::runtime::clock::Clock;
use crate::runtime::health::Health;
use crate::store::{StoreError, Stored, Tx};

/// Everyone who belongs to a closed network. A request reads only memory, which changes only by reading the store.
pub struct Directory {
    pub settings: NetworkSettings,
    /// The identity of the sentry's own key, which is whom the name `operator` stands for.
    pub operator: Identity,
    pub(super) clock: Clock,
    admins: Admins,
    pub(super) own_validator: Identity,
    /// Whether every publisher is paid for pages on the computer of their visitor, as in a trial.
    pub(super) allows_local_pages: bool,
    other_validators: Vec<Identity>,
    contents: RwLock<Contents>,
    /// Every change that was committed before this instant is in memory.
    as_of: tokio::sync::Mutex<Instant>,
    health: Health,
    pub(super) ledger: Arc<Ledger>,
}

/// What a caller is to a closed network.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Viewer {
    /// The caller is an admin, or the network's own validator.
    Operator,
    /// The caller is listed in `channels.validators`, and so may settle channels from before the network was closed.
    Validator,
    Account(AccountKind),
    Stranger,
}

/// A new version of an entry, with the words for it in the record of changes.
pub(super) struct Update {
    pub author: Identity,
    pub entry: Entry,
    pub what: String,
}

impl Directory {
    /// Loads the directory of the network that `settings` describe.
    pub fn load(
        tx: &mut Tx<'_>,
        config: &Config,
        settings: &NetworkSettings,
        key: &VerifyingKey,
        ledger: Arc<Ledger>,
        clock: Clock,
    ) -> Stored<Self> {
        let directory = Self {
            settings: settings.clone(),
            operator: uid_of(key),
            admins: Admins::new(config, key),
            own_validator: config.identity_with(key).identity,
            allows_local_pages: config.filters.allow_local_referrers,
            other_validators: config.channels.validators.clone(),
            contents: RwLock::default(),
            as_of: Instant::now().into(),
            health: Health::new("following the accounts"),
            ledger,
            clock,
        };
        directory.follow(tx)?;
        Ok(directory)
    }

    /// Whether the last attempt to read the store's changes succeeded.
    pub fn is_current(&self) -> bool {
        self.health.is_good()
    }

    /// Returns a number that rises with every change.
    pub fn revision(&self) -> i64 {
        self.read().revision
    }

    pub fn viewer(&self, uid: Identity) -> Viewer {
        if self.admins.contains(uid) || uid == self.own_validator {
            return Viewer::Operator;
        }
        match self.account(uid) {
            Some(account) => Viewer::Account(account.kind),
            None if self.other_validators.contains(&uid) => Viewer::Validator,
            None => Viewer::Stranger,
        }
    }

    pub fn account(&self, id: Identity) -> Option<Arc<Account>> {
        self.read().accounts.get(&id).cloned()
    }

    /// Returns the account with this id, if it is of this kind and is not suspended.
    pub fn active(&self, id: Identity, kind: AccountKind) -> Option<Arc<Account>> {
        self.account(id).filter(|account| account.is_active(kind))
    }

    /// Finds an account by its name or by its id. No name looks like an id.
    pub fn find(&self, name: &Line) -> Option<Arc<Account>> {
        match name.folded().parse() {
            Ok(id) => self.account(id),
            Err(_) => self.read().account_named(name).cloned(),
        }
    }

    /// Returns what people call an identity, if it is an account's or the operator's own.
    pub fn name_of(&self, id: Identity) -> Option<String> {
        if id == self.operator {
            return Some(OPERATOR.to_owned());
        }
        Some(self.account(id)?.name.to_string())
    }

    /// Returns the rate of commission that is in force for a publisher, or `None` for anyone else.
    pub fn commission_of(&self, id: Identity) -> Option<Rate> {
        let account = self
            .account(id)
            .filter(|account| account.kind == AccountKind::Publisher)?;
        Some(
            account
                .commission
                .as_ref()
                .unwrap_or(&self.settings.commission)
                .clone(),
        )
    }

    /// Returns every account, in the order of their names.
    pub fn accounts(&self) -> Vec<Arc<Account>> {
        let mut accounts = Vec::from_iter(self.read().accounts.values().cloned());
        accounts.sort_by_cached_key(|account| account.name.folded());
        accounts
    }

    /// Returns a page of the record of changes, newest first, for one account or channel or for all.
    pub async fn changes(
        &self,
        subject: Option<String>,
        before: i64,
        limit: usize,
    ) -> Result<Vec<Change>, LedgerError> {
        let read = move |tx: &mut Tx<'_>| tx.changes_before(subject.as_deref(), before, limit);
        self.ledger.look_up(read).await
    }

    /// Applies the changes that other nodes have made. Concurrent callers share one query, so a flood of unknown tokens
    /// causes only one query at a time.
    pub async fn refresh(self: &Arc<Self>) -> Result<(), LedgerError> {
        let asked = Instant::now();
        let mut as_of = self.as_of.lock().await;
        if *as_of > asked {
            return Ok(());
        }
        let (directory, began) = (Arc::clone(self), Instant::now());
        let followed = self.ledger.look_up(move |tx| directory.follow(tx)).await;
        self.health.note(&followed);
        followed?;
        *as_of = began;
        Ok(())
    }

    /// Makes one change. `decide` runs while no other node can write, and sees every earlier change. It returns the
    /// update, or `None` if nothing is to change, with the answer for the caller. The change is in force on this node
    /// by the time that this returns.
    pub(super) async fn change<T: Send + 'static>(
        self: &Arc<Self>,
        decide: impl FnOnce(&Self, &mut Tx<'_>) -> Result<(Option<Update>, T), DirectoryError>
        + Send
        + 'static,
    ) -> Result<T, DirectoryError> {
        let directory = Arc::clone(self);
        let write = move |tx: &mut Tx<'_>| {
            directory.follow(tx)?;
            match decide(&directory, tx) {
                Ok((Some(update), answer)) => directory.save(tx, &update).map(|()| Ok(answer)),
                Ok((None, answer)) => Ok(Ok(answer)),
                Err(DirectoryError::Ledger(LedgerError::Store(error))) => Err(error),
                Err(refusal) => Ok(Err(refusal)),
            }
        };
        let answer = self.ledger.write(write).await??;
        self.refresh().await?;
        Ok(answer)
    }

    /// Writes an update. Memory gets it only by reading it back, once the transaction has been committed.
    pub(super) fn save(&self, tx: &mut Tx<'_>, update: &Update) -> Stored<()> {
        let json = serde_json::to_string(&update.entry)
            .map_err(|error| StoreError::Unavailable(error.to_string()))?;
        let (kind, subject) = update.entry.kind_and_subject();
        let revision = tx.add_change(self.clock.now(), update.author, &subject, &update.what)?;
        tx.save_directory_entry(&format!("{kind} {subject}"), revision, &json)
    }

    pub(super) fn read(&self) -> RwLockReadGuard<'_, Contents> {
        self.contents.read()
    }

    /// Applies the entries that the transaction sees and memory lacks. The transaction must not have written any.
    pub(super) fn follow(&self, tx: &mut Tx<'_>) -> Stored<()> {
        let entries = Entry::read_after(tx, self.revision())?;
        if !entries.is_empty() {
            let mut contents = self.contents.write();
            for (revision, entry) in entries {
                contents.apply(revision, entry);
            }
        }
        Ok(())
    }
}
