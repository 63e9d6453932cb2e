//! The `statements` table, and the facts that statements depend on.
//!
//! A statement covers the links that are dated in its period. Before it reads them, the *fence* is raised to the end
//! of that period, and no link is ever sealed with a date before the fence. The periods therefore divide the logs
//! exactly, whatever any node's clock does.

use serde::de::DeserializeOwned;
use serde::{Deserialize, Serialize};

use super::codec;
use super::error::{StoreError, Stored};
use super::sql::{Tx, params};
use crate::model::currency::Currency;
use crate::model::identity::Identity;
use crate::model::statement::{Statement, StatementSummary};
use crate::model::time::{MILLISECOND, MINUTE, UnixMs};

pub(super) const FENCE_FACT: &str = "fence";
pub(super) const CLOSING_FACT: &str = "closing";

/// What was so when the data was first served as a closed network. Its JSON is a stored format.
#[derive(Serialize, Deserialize)]
#[serde(rename_all = "camelCase")]
pub struct Closing {
    pub currency: Currency,
    pub asset: Identity,
    /// The end of the links that the logs had then, or `None` if they had none.
    pub earlier_links_until: Option<UnixMs>,
}

impl Tx<'_> {
    pub fn closing(&mut self) -> Stored<Option<Closing>> {
        self.fact(CLOSING_FACT)?
            .as_deref()
            .map(from_json)
            .transpose()
    }

    pub fn save_closing(&mut self, closing: &Closing) -> Stored<()> {
        self.save_fact(CLOSING_FACT, &to_json(closing)?)
    }

    pub fn forget_closing(&mut self) -> Stored<()> {
        self.remove_fact(CLOSING_FACT)
    }

    /// Returns the earliest date that a new link may have.
    pub fn fence(&mut self) -> Stored<UnixMs> {
        self.fact(FENCE_FACT)?
            .as_deref()
            .map_or(Ok(UnixMs::MIN), from_json)
    }

    pub fn raise_fence(&mut self, to: UnixMs) -> Stored<()> {
        let fence = self.fence()?.max(to);
        self.save_fact(FENCE_FACT, &to_json(&fence)?)
    }

    /// Returns an instant just after `now`, the fence and every link that has been sealed. A link can be dated after
    /// both, as by a node whose clock is ahead, but one that is more than a minute later is not waited for.
    pub fn end_of_links(&mut self, now: UnixMs) -> Stored<UnixMs> {
        let sql = "SELECT coalesce(max((SELECT max(created) FROM aggregates WHERE channel = no AND created < ?1)), 0)
                   FROM channels";
        let present = now.max(self.fence()?);
        let latest = self.one(sql, params![present + MINUTE], |row| row.time(0))?;
        Ok(present.max(latest.unwrap_or(present)) + MILLISECOND)
    }

    /// Raises the fence to the end of the links, and returns that. Returns `None` if there are no links.
    pub fn fence_off_links(&mut self, now: UnixMs) -> Stored<Option<UnixMs>> {
        if !self.has_aggregates()? {
            return Ok(None);
        }
        let end = self.end_of_links(now)?;
        self.raise_fence(end)?;
        Ok(Some(end))
    }

    /// Whether a closed network has had any account or statement. Until then, it has paid nobody.
    pub fn has_served_accounts(&mut self) -> Stored<bool> {
        let sql = "SELECT key FROM directory WHERE key LIKE 'account %' LIMIT 1";
        Ok(self.exists(sql, params![])? || self.last_statement_number()? > 0)
    }

    pub fn add_statement(&mut self, statement: &Statement) -> Stored<()> {
        let summary = to_json(&statement.summary())?;
        let document = codec::pack_bytes(1, to_json(statement)?.as_bytes());
        let sql = "INSERT INTO statements (number, summary, document) VALUES (?1, ?2, ?3)";
        self.execute(
            sql,
            params![i64::from(statement.number), &*summary, &*document],
        )
    }

    pub fn statement(&mut self, number: u32) -> Stored<Option<Statement>> {
        let sql = "SELECT document FROM statements WHERE number = ?1";
        self.one(sql, params![i64::from(number)], |row| {
            from_json(&codec::unpack_text(row.bytes(0)?)?)
        })
    }

    pub fn last_statement(&mut self) -> Stored<Option<Statement>> {
        let number = self.last_statement_number()?;
        self.statement(number)
    }

    /// Returns the number of the last statement, or 0 if there is none.
    pub fn last_statement_number(&mut self) -> Stored<u32> {
        Ok(self.last_summary()?.map_or(0, |last| last.number))
    }

    pub fn last_summary(&mut self) -> Stored<Option<StatementSummary>> {
        let sql = "SELECT summary FROM statements ORDER BY number DESC LIMIT 1";
        self.one(sql, params![], |row| from_json(row.text(0)?))
    }

    /// Returns the summary of every statement, oldest first.
    pub fn statement_summaries(&mut self) -> Stored<Vec<StatementSummary>> {
        self.all(
            "SELECT summary FROM statements ORDER BY number",
            params![],
            |row| from_json(row.text(0)?),
        )
    }
}

fn to_json(value: &impl Serialize) -> Stored<String> {
    serde_json::to_string(value).map_err(|error| StoreError::Unavailable(error.to_string()))
}

fn from_json<T: DeserializeOwned>(json: &str) -> Stored<T> {
    serde_json::from_str(json)
        .map_err(|error| StoreError::Damaged(format!("a statement or a fact about them: {error}")))
}
