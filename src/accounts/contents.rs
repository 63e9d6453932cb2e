//! The directory's entries, and their form in memory.

use std::collections::HashMap;
use std::sync::Arc;

use foldhash::fast::RandomState;
use serde::{Deserialize, Serialize};

use super::keyring::{Keyring, SecretHash, StoredSecret};
use crate::model::account::{Account, Hold, Line};
use crate::model::channel::{Channel, ChannelId};
use crate::model::identity::Identity;
use crate::model::statement::Withholding;
use crate::model::tally::Ordered;
use crate::store::{StoreError, Stored, Tx};

/// One row of the directory. Its JSON is a stored format: a field may be added with a default, and never renamed.
#[derive(Serialize, Deserialize)]
#[serde(rename_all = "camelCase")]
pub enum Entry {
    Account(Account),
    Keyring(Identity, Keyring),
    Approval(ChannelId, Approval),
    Withholdings(Identity, Vec<Withholding>),
}

/// What the operator has last decided about a campaign. One that has no decision awaits approval.
#[derive(Clone, Copy, PartialEq, Eq, Serialize, Deserialize)]
#[serde(rename_all = "camelCase")]
pub enum Approval {
    Approved,
    Held,
}

/// Every entry of the directory, indexed for the questions that requests ask.
#[derive(Default)]
pub struct Contents {
    /// The revision of the last entry that was applied.
    pub revision: i64,
    /// The revision of the last entry that a statement depends on.
    pub billing_revision: i64,
    pub accounts: Ordered<Identity, Arc<Account>>,
    pub withholdings: HashMap<Identity, Vec<Withholding>>,
    pub approvals: HashMap<ChannelId, Approval, RandomState>,
    /// The revision at which each approved campaign was last let run.
    pub released_at: HashMap<ChannelId, i64>,
    ids_by_name: HashMap<String, Identity>,
    keyrings: HashMap<Identity, Keyring>,
    secrets: HashMap<SecretHash, (Identity, StoredSecret)>,
}

impl Entry {
    /// Returns the entries that were written after `revision`, oldest first, each with its own revision.
    pub fn read_after(tx: &mut Tx<'_>, revision: i64) -> Stored<Vec<(i64, Self)>> {
        let mut entries = Vec::new();
        for (revision, json) in tx.directory_entries_after(revision)? {
            // An entry is never set aside, because the network would then pay someone whom its operator has stopped.
            let damaged = |cause| {
                StoreError::Damaged(format!("revision {revision} of the directory: {cause}"))
            };
            entries.push((revision, serde_json::from_str(&json).map_err(damaged)?));
        }
        Ok(entries)
    }

    /// Returns the kind of the entry, and the id of the account or of the channel that it is about.
    pub fn kind_and_subject(&self) -> (&'static str, String) {
        match self {
            Self::Account(account) => ("account", account.id.to_string()),
            Self::Keyring(holder, _) => ("keyring", holder.to_string()),
            Self::Approval(channel, _) => ("approval", channel.to_string()),
            Self::Withholdings(publisher, _) => ("withholdings", publisher.to_string()),
        }
    }
}

impl Contents {
    /// Applies an entry, unless it has been applied already.
    pub fn apply(&mut self, revision: i64, entry: Entry) {
        if revision <= self.revision {
            return;
        }
        self.revision = revision;
        if matches!(entry, Entry::Account(_) | Entry::Withholdings(..)) {
            self.billing_revision = revision;
        }
        match entry {
            Entry::Withholdings(publisher, list) => _ = self.withholdings.insert(publisher, list),
            Entry::Account(account) => self.put_account(account),
            Entry::Keyring(holder, keyring) => self.put_keyring(holder, keyring),
            Entry::Approval(channel, approval) => self.put_approval(channel, approval),
        }
    }

    pub fn account_named(&self, name: &Line) -> Option<&Arc<Account>> {
        self.accounts.get(self.ids_by_name.get(&name.folded())?)
    }

    pub fn hold_on(&self, channel: &Channel) -> Option<Hold> {
        let advertiser = self.accounts.get(&channel.creator.identity);
        match self.approvals.get(&channel.id) {
            None => Some(Hold::AwaitingApproval),
            Some(Approval::Held) => Some(Hold::ByOperator),
            Some(Approval::Approved) if advertiser.is_some_and(|account| account.suspended) => {
                Some(Hold::AdvertiserSuspended)
            }
            Some(Approval::Approved) => None,
        }
    }

    pub fn keyring_of(&self, holder: Identity) -> Keyring {
        self.keyrings.get(&holder).cloned().unwrap_or_default()
    }

    /// Returns the holder of the secret with this hash, and what is stored of the secret.
    pub fn secret(&self, hash: SecretHash) -> Option<(Identity, StoredSecret)> {
        self.secrets.get(&hash).copied()
    }

    fn put_account(&mut self, account: Account) {
        let (id, name) = (account.id, account.name.folded());
        if let Some(old) = self.accounts.insert(id, Arc::new(account)) {
            // Only an account's latest entry is stored, so another may already have taken over the old name.
            let old_name = old.name.folded();
            if self.ids_by_name.get(&old_name) == Some(&id) {
                self.ids_by_name.remove(&old_name);
            }
        }
        self.ids_by_name.insert(name, id);
    }

    fn put_approval(&mut self, channel: ChannelId, approval: Approval) {
        let before = self.approvals.insert(channel.clone(), approval);
        if approval == Approval::Approved && before != Some(approval) {
            self.released_at.insert(channel, self.revision);
        }
    }

    fn put_keyring(&mut self, holder: Identity, keyring: Keyring) {
        for old in self.keyrings.remove(&holder).unwrap_or_default().0 {
            self.secrets.remove(&old.hash);
        }
        for secret in &keyring.0 {
            self.secrets.insert(secret.hash, (holder, *secret));
        }
        self.keyrings.insert(holder, keyring);
    }
}
