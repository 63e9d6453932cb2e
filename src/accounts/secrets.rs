//! Issuing, using and revoking links, sessions and tokens.

use std::sync::Arc;

use super::contents::Entry;
use super::directory::{Directory, Update, Viewer};
use super::error::DirectoryError;
use super::keyring::{Keyring, SecretHash, SecretKind, StoredSecret};
use crate::auth::Denied;
use crate::ledger::LedgerError;
use crate::model::identity::Identity;
use crate::model::reply::{Session, Token};
use crate::model::time::{IsoTime, UnixMs};

const BAD_LINK: Denied = Denied::Unauthorized(
    "the link has been used, revoked or mistyped, or is over seven days old: ask for a new one",
);

impl Directory {
    /// Makes the secret of a sign-in link, and returns it with its expiry.
    pub async fn issue_link(
        self: &Arc<Self>,
        author: Identity,
        holder: Identity,
    ) -> Result<(String, UnixMs), DirectoryError> {
        let (secret, stored) = StoredSecret::generate(SecretKind::Link, self.clock.now())?;
        self.add_secret(author, holder, stored, "made a sign-in link")
            .await?;
        Ok((secret, stored.expires.unwrap_or(UnixMs::MAX)))
    }

    pub async fn issue_token(
        self: &Arc<Self>,
        author: Identity,
        holder: Identity,
    ) -> Result<Token, DirectoryError> {
        let (token, stored) = StoredSecret::generate(SecretKind::Token, self.clock.now())?;
        self.add_secret(author, holder, stored, "made a token")
            .await?;
        Ok(Token { token })
    }

    /// Uses up a link's secret, and begins a session for its holder.
    pub async fn sign_in(self: &Arc<Self>, link: &str) -> Result<Session, DirectoryError> {
        let (link, now) = (SecretHash::of(link), self.clock.now());
        let holder_of_link = move |directory: &Self| match directory.read().secret(link) {
            Some((holder, secret)) if secret.kind == SecretKind::Link && secret.is_valid(now) => {
                Ok(holder)
            }
            _ => Err(BAD_LINK),
        };
        // Anyone may call this, so a wrong link is refused before it can take the store's write lock.
        self.refresh().await?;
        holder_of_link(self)?;
        let (token, session) = StoredSecret::generate(SecretKind::Session, now)?;
        self.change(move |directory, _| {
            let holder = holder_of_link(directory)?;
            let mut keyring = directory.read().keyring_of(holder);
            keyring.remove(link);
            keyring.add(session, now)?;
            let answer = Session {
                token,
                expires: IsoTime(session.expires.unwrap_or(UnixMs::MAX)),
            };
            Ok((
                update(holder, holder, keyring, "signed in with a link"),
                answer,
            ))
        })
        .await
    }

    /// Ends the session that has this secret. A token is left alone, since a script may be using it too.
    pub async fn sign_out(self: &Arc<Self>, secret: &str) -> Result<(), DirectoryError> {
        let hash = SecretHash::of(secret);
        self.change(move |directory, _| {
            let found = directory.read().secret(hash);
            let Some((holder, _)) = found.filter(|(_, secret)| secret.kind == SecretKind::Session)
            else {
                return Err(DirectoryError::Conflict(
                    "the request's token is not a session's".to_owned(),
                ));
            };
            let mut keyring = directory.read().keyring_of(holder);
            keyring.remove(hash);
            Ok((update(holder, holder, keyring, "signed out"), ()))
        })
        .await
    }

    /// Ends all of an identity's links, sessions and tokens.
    pub async fn revoke(
        self: &Arc<Self>,
        author: Identity,
        holder: Identity,
    ) -> Result<(), DirectoryError> {
        self.change(move |directory, _| {
            directory.check_holder(holder)?;
            Ok((
                update(
                    author,
                    holder,
                    Keyring::default(),
                    "revoked all links, sessions and tokens",
                ),
                (),
            ))
        })
        .await
    }

    /// Returns the holder of a session or of a token, if that is valid.
    pub async fn holder_of(
        self: &Arc<Self>,
        secret: &str,
    ) -> Result<Option<Identity>, LedgerError> {
        let hash = SecretHash::of(secret);
        let is_known = self.read().secret(hash).is_some();
        if !is_known {
            // Another node may have only just issued it.
            self.refresh().await?;
        }
        let found = self.read().secret(hash);
        Ok(match found {
            Some((holder, secret))
                if secret.kind != SecretKind::Link && secret.is_valid(self.clock.now()) =>
            {
                Some(holder)
            }
            _ => None,
        })
    }

    async fn add_secret(
        self: &Arc<Self>,
        author: Identity,
        holder: Identity,
        secret: StoredSecret,
        what: &'static str,
    ) -> Result<(), DirectoryError> {
        self.change(move |directory, _| {
            directory.check_holder(holder)?;
            let mut keyring = directory.read().keyring_of(holder);
            keyring.add(secret, directory.clock.now())?;
            Ok((update(author, holder, keyring, what), ()))
        })
        .await
    }

    fn check_holder(&self, holder: Identity) -> Result<(), DirectoryError> {
        match self.viewer(holder) {
            Viewer::Operator | Viewer::Account(_) => Ok(()),
            Viewer::Validator | Viewer::Stranger => Err(DirectoryError::NoAccount),
        }
    }
}

fn update(author: Identity, holder: Identity, keyring: Keyring, what: &str) -> Option<Update> {
    Some(Update {
        author,
        entry: Entry::Keyring(holder, keyring),
        what: what.to_owned(),
    })
}
