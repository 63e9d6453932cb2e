//! Adding and editing accounts.

use std::fmt::Display;
use std::sync::Arc;

use super::contents::Entry;
use super::directory::{Directory, Update, Viewer};
use super::error::DirectoryError;
use super::keyring::random;
use crate::model::account::{Account, AccountKind, Line, OPERATOR};
use crate::model::identity::Identity;
use crate::model::money::Rate;
use crate::model::shape::{Field, ShapeError, Shaped};
use crate::model::site::Hostname;
use crate::model::time::IsoTime;

const MAX_ACCOUNTS: usize = 1_000_000;
const MAX_SITES: usize = 1_000;
const PUBLISHERS_KEYS: [&str; 4] = ["sites", "removeSites", "payTo", "commission"];

/// The changes that a request asks for. A field that is `None` or empty changes nothing.
pub struct AccountEdit {
    name: Option<Line>,
    sites: Vec<Hostname>,
    remove_sites: Vec<Hostname>,
    /// The new address, or `Some(None)` to remove the present one. `commission` works in the same way.
    pay_to: Option<Option<Line>>,
    commission: Option<Option<Rate>>,
    trusted: Option<bool>,
    suspended: Option<bool>,
}

impl AccountEdit {
    /// Parses a request's body for an account of this kind. `other_keys` are those that the caller reads itself.
    pub fn parse(body: &Field<'_>, kind: AccountKind, other_keys: &[&str]) -> Shaped<Self> {
        body.only_keys(
            &[
                &["name", "trusted", "suspended"],
                &PUBLISHERS_KEYS[..],
                other_keys,
            ]
            .concat(),
        )?;
        let (foreign_keys, owner) = match kind {
            AccountKind::Publisher => (&["trusted"][..], "an advertiser"),
            AccountKind::Advertiser => (&PUBLISHERS_KEYS[..], "a publisher"),
        };
        for field in foreign_keys.iter().map(|key| body.get(key)) {
            if field.value().is_ok() {
                return Err(field.error(format_args!("is only for {owner}")));
            }
        }
        let sites = |key| {
            let list = |field: &Field<'_>| field.list(|site| site.read(Hostname::parse_site));
            Shaped::Ok(body.get(key).optional(list)?.unwrap_or_default())
        };
        Ok(Self {
            name: body.get("name").optional(Field::parse)?,
            sites: sites("sites")?,
            remove_sites: sites("removeSites")?,
            pay_to: removable(&body.get("payTo"), Field::parse)?,
            commission: removable(&body.get("commission"), Field::parse)?,
            trusted: body.get("trusted").optional(Field::boolean)?,
            suspended: body.get("suspended").optional(Field::boolean)?,
        })
    }

    fn apply_to(self, account: &mut Account) -> Shaped<()> {
        for site in &self.remove_sites {
            if !account.sites.contains(site) {
                return Err(ShapeError::new(
                    "removeSites",
                    format_args!("names {site}, which the account does not have"),
                ));
            }
            account.sites.retain(|own| own != site);
        }
        for site in self.sites {
            if !account.sites.contains(&site) {
                account.sites.push(site);
            }
            if account.sites.len() > MAX_SITES {
                return Err(ShapeError::new(
                    "sites",
                    format_args!("would give the account over {MAX_SITES} sites"),
                ));
            }
        }
        account.name = self.name.unwrap_or(account.name.clone());
        account.pay_to = self.pay_to.unwrap_or(account.pay_to.take());
        account.commission = self.commission.unwrap_or(account.commission.take());
        account.trusted = self.trusted.unwrap_or(account.trusted);
        account.suspended = self.suspended.unwrap_or(account.suspended);
        Ok(())
    }
}

/// Reads a field whose null removes a value, and whose absence leaves it alone.
fn removable<'a, T>(
    field: &Field<'a>,
    read: fn(&Field<'a>) -> Shaped<T>,
) -> Shaped<Option<Option<T>>> {
    if field.value().is_err() {
        return Ok(None);
    }
    field.optional(read).map(Some)
}

impl Directory {
    /// Adds an account. Its id is made up unless one is given.
    pub async fn add_account(
        self: &Arc<Self>,
        author: Identity,
        kind: AccountKind,
        id: Option<Identity>,
        edit: AccountEdit,
    ) -> Result<Account, DirectoryError> {
        let blank = Account {
            id: match id {
                Some(id) => id,
                None => Identity::ending_in(&random::<20>()?),
            },
            kind,
            name: edit
                .name
                .clone()
                .ok_or(ShapeError::new("name", "is required"))?,
            sites: Vec::new(),
            pay_to: None,
            commission: None,
            trusted: false,
            suspended: false,
            created: IsoTime(self.clock.now()),
        };
        self.change(move |directory, _| {
            let mut account = blank.clone();
            edit.apply_to(&mut account)?;
            directory.check_new_id(account.id)?;
            directory.check_name(&account)?;
            let mut what = vec![format!("added the {} \"{}\"", kind.name(), account.name)];
            what.extend(differences(&blank, &account));
            Ok((Some(update(author, &account, &what)), account))
        })
        .await
    }

    /// Edits an account, and returns it as it then is.
    pub async fn edit_account(
        self: &Arc<Self>,
        author: Identity,
        id: Identity,
        edit: AccountEdit,
    ) -> Result<Account, DirectoryError> {
        self.change(move |directory, _| {
            let old = directory.account(id).ok_or(DirectoryError::NoAccount)?;
            let mut account = Account::clone(&old);
            edit.apply_to(&mut account)?;
            directory.check_name(&account)?;
            let what = differences(&old, &account);
            Ok((
                (!what.is_empty()).then(|| update(author, &account, &what)),
                account,
            ))
        })
        .await
    }

    fn check_new_id(&self, id: Identity) -> Result<(), DirectoryError> {
        if self.read().accounts.len() >= MAX_ACCOUNTS {
            return Err(DirectoryError::Conflict(format!(
                "the network has {MAX_ACCOUNTS} accounts already"
            )));
        }
        let problem = match self.viewer(id) {
            // Reports use the id of all zeros for events that name no publisher.
            _ if id == Identity::default() => "must not be all zeros",
            Viewer::Stranger => return Ok(()),
            Viewer::Account(_) => "is another account's",
            Viewer::Operator | Viewer::Validator => "is an admin's or a validator's",
        };
        Err(ShapeError::new("id", problem).into())
    }

    fn check_name(&self, account: &Account) -> Shaped<()> {
        let folded = account.name.folded();
        let problem = match self.read().account_named(&account.name) {
            Some(other) if other.id != account.id => {
                format!("is taken by the {} {}", other.kind.name(), other.id)
            }
            _ if folded == OPERATOR => {
                "must not be \"operator\", which stands for the network's own".to_owned()
            }
            _ if folded.parse::<Identity>().is_ok() => "must not look like an id".to_owned(),
            _ => return Ok(()),
        };
        Err(ShapeError::new("name", problem))
    }
}

fn update(author: Identity, account: &Account, what: &[String]) -> Update {
    Update {
        author,
        entry: Entry::Account(account.clone()),
        what: what.join("; "),
    }
}

/// Returns each difference between two versions of an account, in words.
fn differences(old: &Account, new: &Account) -> Vec<String> {
    let mut words = Vec::new();
    words.extend(difference("name", Some(&old.name), Some(&new.name)));
    for site in new.sites.iter().filter(|site| !old.sites.contains(site)) {
        words.push(format!("added the site {site}"));
    }
    for site in old.sites.iter().filter(|site| !new.sites.contains(site)) {
        words.push(format!("removed the site {site}"));
    }
    words.extend(difference(
        "pay-to",
        old.pay_to.as_ref(),
        new.pay_to.as_ref(),
    ));
    words.extend(difference(
        "own commission",
        old.commission.as_ref(),
        new.commission.as_ref(),
    ));
    if old.trusted != new.trusted {
        words.push(
            if new.trusted {
                "trusted"
            } else {
                "no longer trusted"
            }
            .to_owned(),
        );
    }
    if old.suspended != new.suspended {
        words.push(
            if new.suspended {
                "suspended"
            } else {
                "resumed"
            }
            .to_owned(),
        );
    }
    words
}

fn difference<T: PartialEq + Display>(
    field: &str,
    old: Option<&T>,
    new: Option<&T>,
) -> Option<String> {
    match (old, new) {
        (None, Some(new)) => Some(format!("set {field} to \"{new}\"")),
        (Some(old), None) => Some(format!("removed {field} \"{old}\"")),
        (Some(old), Some(new)) if old != new => {
            Some(format!("changed {field} from \"{old}\" to \"{new}\""))
        }
        _ => None,
    }
}
