//! Making, keeping and putting back a closed network's statements.

mod copies;
mod draft;
mod extracts;
mod forecast;
mod period;
mod start;

use std::sync::Arc;

use tokio::task::spawn_blocking;

use self::copies::Copies;
use self::draft::{Draft, draft};
use self::extracts::Extracts;
use self::forecast::Forecast;
pub use self::period::AskedPeriod;
use self::period::Period;
pub use self::start::{prepare_open_store, prepare_store};
use crate::accounts::Directory;
use crate::billing::{OwnStatements, check_follows};
use crate::http::error::ApiError;
use crate::ledger::{Ledger, LedgerError};
use crate::model::identity::Identity;
use crate::model::money::Money;
use crate::model::reply::StatementReply;
use crate::model::shape::{ShapeError, Shaped};
use crate::model::statement::{Statement, StatementSummary};
use crate::model::time::UnixMs;
use crate::runtime::clock::Clock;
use crate::runtime::health::Health;
use crate::runtime::panic::Panic;
use crate::store::{Stored, Tx};

/// How often a statement is worked out before giving up, if its terms keep changing meanwhile.
const MAX_ATTEMPTS: usize = 5;

/// The statements of a closed network.
pub struct Statements {
    pub forecast: Forecast,
    pub extracts: Extracts,
    ledger: Arc<Ledger>,
    directory: Arc<Directory>,
    copies: Copies,
    copies_health: Health,
    /// This lock is held while this node makes or imports a statement. Other nodes are held off by the check in
    /// [`Self::store`].
    making: tokio::sync::Mutex<()>,
    clock: Clock,
}

impl Statements {
    pub fn new(ledger: Arc<Ledger>, directory: Arc<Directory>, clock: Clock) -> Self {
        Self {
            forecast: Forecast::new(Arc::clone(&ledger), Arc::clone(&directory)),
            extracts: Extracts::new(Arc::clone(&ledger)),
            copies: Copies(directory.settings.statements_dir.clone()),
            copies_health: Health::new("saving the statements' copies"),
            making: tokio::sync::Mutex::default(),
            ledger,
            directory,
            clock,
        }
    }

    pub async fn list(&self) -> Result<Vec<StatementSummary>, LedgerError> {
        self.ledger.look_up(|tx| tx.statement_summaries()).await
    }

    /// Returns the statement with this number, or without one the latest.
    pub async fn get(&self, number: Option<u32>) -> Result<Option<Statement>, LedgerError> {
        let read = move |tx: &mut Tx<'_>| match number {
            Some(number) => tx.statement(number),
            None => tx.last_statement(),
        };
        self.ledger.scan(read).await
    }

    /// Returns an account's rows of the stored statements, and of the next one as it stands.
    pub async fn of_account(&self, account: Identity) -> Result<OwnStatements, LedgerError> {
        let next = self
            .forecast
            .read(self.clock.now())
            .await?
            .narrowed_to(account);
        let stored = self.extracts.of(account).await?;
        // A statement that was made between the two reads is still the next one here, so that it is not counted twice.
        let earlier = stored.iter().filter(|one| one.number < next.number);
        Ok(OwnStatements {
            account,
            stored: earlier.cloned().collect(),
            next,
        })
    }

    /// Returns the statement that [`Self::make`] would make now.
    pub async fn preview(&self, asked: AskedPeriod) -> Result<StatementReply, ApiError> {
        self.check_none_is_missing().await?;
        self.ledger.seal_all().await?;
        let (directory, now) = (Arc::clone(&self.directory), self.clock.now());
        let preview = move |tx: &mut Tx<'_>| match settle(tx, asked, now)? {
            Ok(period) => draft(tx, &directory, period).map(Ok),
            Err(refusal) => Ok(Err(refusal)),
        };
        Ok(self.ledger.scan(preview).await??.reply)
    }

    /// Seals the logs, and makes and stores the next statement.
    pub async fn make(&self, asked: AskedPeriod) -> Result<StatementReply, ApiError> {
        let _making = self.making.lock().await;
        self.check_none_is_missing().await?;
        self.with_copies(|copies| copies.prepare()).await?;
        for _ in 0..MAX_ATTEMPTS {
            self.ledger.seal_all().await?;
            let now = self.clock.now();
            let fence = move |tx: &mut Tx<'_>| {
                let period = settle(tx, asked, now)?;
                if let Ok(period) = &period {
                    tx.raise_fence(period.until)?;
                }
                Ok(period)
            };
            let period = self.ledger.write(fence).await??;
            let directory = Arc::clone(&self.directory);
            let draft = self
                .ledger
                .scan(move |tx| draft(tx, &directory, period))
                .await?;
            if let Some(reply) = self.store(draft).await? {
                return Ok(self.with_copy_saved(reply).await);
            }
        }
        let problem = "accounts kept changing while the statement was worked out, so none was made: try again";
        Err(ApiError::Conflict(problem.to_owned()))
    }

    /// Puts back a statement that a restore has lost. Doing so again changes nothing.
    pub async fn import(&self, statement: Statement) -> Result<StatementReply, ApiError> {
        let _making = self.making.lock().await;
        let currency = self.directory.settings.currency;
        if statement.currency != currency {
            return Err(ShapeError::new("currency", format_args!("must be {currency}")).into());
        }
        let now = self.clock.now();
        let statement = self
            .ledger
            .write(move |tx| put_back(tx, statement, now))
            .await??;
        let mut warnings = Vec::new();
        let publishers = statement
            .publishers
            .iter()
            .map(|row| ("publisher", row.id, &row.name));
        let advertisers = statement
            .advertisers
            .iter()
            .map(|row| ("advertiser", row.id, &row.name));
        for (kind, id, name) in publishers.chain(advertisers) {
            if !name.is_empty() && self.directory.name_of(id).is_none() {
                warnings.push(format!(
                    "the {kind} \"{name}\" has no account here: add it again with --id {id}"
                ));
            }
        }
        Ok(self
            .with_copy_saved(StatementReply {
                statement,
                warnings,
            })
            .await)
    }

    /// Returns how much of a publisher's uncovered earnings is withheld, among the links that are sealed.
    pub async fn withheld_from(&self, publisher: Identity) -> Result<Money, LedgerError> {
        let rows = self.uncovered().await?.publishers;
        let own = rows.into_iter().find(|row| row.id == publisher);
        Ok(own.map(|row| row.withheld).unwrap_or_default())
    }

    /// Whether an earner that has no account has earnings that no statement has covered and that are not withheld.
    pub async fn defers(&self, earner: Identity) -> Result<bool, LedgerError> {
        let rows = self.uncovered().await?.deferred;
        Ok(rows.iter().any(|row| row.publisher == earner))
    }

    /// Fails if the folder of copies has a later statement than the store.
    pub async fn check_none_is_missing(&self) -> Result<(), ApiError> {
        // The folder is read first, because a copy is saved only after the store has its statement.
        let saved = self.with_copies(|copies| copies.numbers()).await?;
        let last = self.ledger.look_up(|tx| tx.last_statement_number()).await?;
        let Some(missing) = saved.into_iter().find(|number| *number > last) else {
            return Ok(());
        };
        Err(ApiError::Conflict(format!(
            "the data lacks statement {missing}, as after a restore, and would pay its earnings again: \
             put it back with `tollgate statement import {}`",
            self.copies.path_of(missing).display()
        )))
    }

    /// Saves each statement that the folder lacks, such as one that another node has made.
    pub async fn keep_copies(&self) -> Result<(), Panic> {
        // A statement that this node is making is saved by the request that makes it.
        if let Ok(_making) = self.making.try_lock() {
            self.copies_health.note(&self.save_copies().await);
        }
        Ok(())
    }

    /// Adds up all that is sealed and that no statement has covered.
    async fn uncovered(&self) -> Result<Statement, LedgerError> {
        let (directory, now) = (Arc::clone(&self.directory), self.clock.now());
        let read = move |tx: &mut Tx<'_>| {
            let period = Period {
                from: tx.last_summary()?.map(|last| last.until.0),
                until: tx.end_of_links(now)?,
            };
            draft(tx, &directory, period)
        };
        Ok(self.ledger.scan(read).await?.reply.statement)
    }

    /// Stores a draft, unless another statement or a change of its terms has come first.
    async fn store(&self, draft: Draft) -> Result<Option<StatementReply>, LedgerError> {
        let directory = Arc::clone(&self.directory);
        let store = move |tx: &mut Tx<'_>| {
            let statement = &draft.reply.statement;
            let last = tx.last_summary()?;
            let is_next = last.is_none_or(|last| {
                last.number + 1 == statement.number && Some(last.until) == statement.from
            });
            if !is_next || directory.billing_revision(tx)? != draft.billing_revision {
                return Ok(None);
            }
            tx.add_statement(statement)?;
            Ok(Some(draft.reply))
        };
        self.ledger.write(store).await
    }

    async fn with_copy_saved(&self, mut reply: StatementReply) -> StatementReply {
        if let Err(error) = self.save_copies().await {
            reply.warnings.push(format!(
                "the statement is stored, but its copy is not saved yet: {error}"
            ));
        }
        reply
    }

    async fn save_copies(&self) -> Result<(), ApiError> {
        let last = self.ledger.look_up(|tx| tx.last_statement_number()).await?;
        let saved = self.with_copies(|copies| copies.numbers()).await?;
        for number in (1..=last).filter(|number| !saved.contains(number)) {
            if let Some(statement) = self.get(Some(number)).await? {
                self.with_copies(move |copies| copies.save(&statement))
                    .await?;
            }
        }
        Ok(())
    }

    async fn with_copies<T: Send + 'static>(
        &self,
        work: impl FnOnce(Copies) -> anyhow::Result<T> + Send + 'static,
    ) -> Result<T, ApiError> {
        let copies = self.copies.clone();
        let done = spawn_blocking(move || work(copies))
            .await
            .map_err(Panic::from)?;
        done.map_err(|error| ApiError::Conflict(format!("network.statements_dir: {error:#}")))
    }
}

fn settle(tx: &mut Tx<'_>, asked: AskedPeriod, now: UnixMs) -> Stored<Shaped<Period>> {
    let (last, closing) = (tx.last_summary()?, tx.closing()?);
    Ok(asked.settle(last.as_ref(), closing.as_ref(), tx.end_of_links(now)?))
}

fn put_back(tx: &mut Tx<'_>, statement: Statement, now: UnixMs) -> Stored<Shaped<Statement>> {
    match tx.statement(statement.number)? {
        Some(stored) if stored == statement => return Ok(Ok(statement)),
        Some(_) => {
            return Ok(Err(ShapeError::new(
                "number",
                "is that of a stored statement with other figures",
            )));
        }
        None => {}
    }
    if let Err(fault) = check_follows(&statement, tx.last_statement()?.as_ref()) {
        return Ok(Err(fault));
    }
    if statement.until.0 > tx.end_of_links(now)? {
        return Ok(Err(ShapeError::new("until", "lies ahead")));
    }
    tx.raise_fence(statement.until.0)?;
    tx.add_statement(&statement)?;
    Ok(Ok(statement))
}
