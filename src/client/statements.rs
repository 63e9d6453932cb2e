//! A closed network's statements and withholdings.

use http::Method;
use serde_json::{Value, json};

use super::error::Result;
use super::sentry::SentryClient;
use super::transport::Request;
use crate::model::account::{Holder, Line};
use crate::model::channel::ChannelId;
use crate::model::reply::{StatementList, StatementReply, Withheld};
use crate::model::statement::Statement;

impl SentryClient {
    pub(crate) async fn statements(&self) -> Result<StatementList> {
        self.connection.get("/statements").await
    }

    /// Returns the statement with this number, or without one the latest.
    pub(crate) async fn statement(&self, number: Option<u32>) -> Result<Statement> {
        let number = number.map_or("latest".to_owned(), |number| number.to_string());
        self.connection.get(format!("/statements/{number}")).await
    }

    pub(crate) async fn preview_statement(&self, period: &Value) -> Result<StatementReply> {
        self.connection
            .call(Request::post("/statements/preview", period.to_string()))
            .await
    }

    pub(crate) async fn make_statement(&self, period: &Value) -> Result<StatementReply> {
        self.connection
            .call(Request::post("/statements", period.to_string()))
            .await
    }

    pub(crate) async fn import_statement(&self, json: String) -> Result<StatementReply> {
        self.connection
            .call(Request::post("/statements/import", json))
            .await
    }

    pub(crate) async fn withhold(
        &self,
        publisher: Holder,
        channel: Option<&ChannelId>,
        reason: &Line,
    ) -> Result<Withheld> {
        let body = json!({"reason": reason, "channel": channel}).to_string();
        self.connection
            .call(Request::post(
                format!("/accounts/{publisher}/withholdings"),
                body,
            ))
            .await
    }

    pub(crate) async fn undo_withholdings(
        &self,
        publisher: Holder,
        channel: Option<&ChannelId>,
    ) -> Result<Withheld> {
        let channel = channel.map_or("", ChannelId::as_str);
        let path = format!("/accounts/{publisher}/withholdings?channel={channel}");
        self.connection
            .call(Request::new(Method::DELETE, path, ""))
            .await
    }
}
