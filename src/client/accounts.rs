//! A closed network's accounts, and its approvals of campaigns.

use http::Method;
use serde_json::{Value, json};

use super::error::Result;
use super::sentry::SentryClient;
use super::transport::Request;
use crate::model::account::{Account, Holder, Line};
use crate::model::channel::ChannelId;
use crate::model::identity::Identity;
use crate::model::reply::{AccountList, ChangeList, Confirmation, Review, SignInLink, Token};

impl SentryClient {
    /// Returns the accounts that the caller may see, or only the one with this name or id.
    pub(crate) async fn accounts(&self, name: Option<&Line>) -> Result<AccountList> {
        let query = form_urlencoded::Serializer::new(String::new())
            .extend_pairs(name.map(|name| ("account", name.as_str())))
            .finish();
        self.connection.get(format!("/accounts?{query}")).await
    }

    pub(crate) async fn add_account(&self, fields: &Value) -> Result<Account> {
        self.connection
            .call(Request::post("/accounts", fields.to_string()))
            .await
    }

    pub(crate) async fn edit_account(&self, id: Identity, fields: &Value) -> Result<Account> {
        let request = Request::new(Method::PUT, format!("/accounts/{id}"), fields.to_string());
        self.connection.call(request).await
    }

    /// Returns a page of the record of changes, for one account or channel or for all.
    pub(crate) async fn changes(&self, subject: Option<&str>, before: i64) -> Result<ChangeList> {
        let subject = subject.unwrap_or_default();
        self.connection
            .get(format!("/changes?subject={subject}&before={before}"))
            .await
    }

    pub(crate) async fn review(&self, id: &ChannelId) -> Result<Review> {
        self.connection.get(format!("/channel/{id}/review")).await
    }

    pub(crate) async fn approve(&self, id: &ChannelId, revision: &str) -> Result<Review> {
        let body = json!({"revision": revision}).to_string();
        self.connection
            .call(Request::post(format!("/channel/{id}/approve"), body))
            .await
    }

    pub(crate) async fn hold(&self, id: &ChannelId) -> Result<Review> {
        self.connection
            .call(Request::post(format!("/channel/{id}/hold"), ""))
            .await
    }

    pub(crate) async fn new_link(&self, holder: Holder) -> Result<SignInLink> {
        self.connection
            .call(Request::post(format!("/accounts/{holder}/links"), ""))
            .await
    }

    pub(crate) async fn new_token(&self, holder: Holder) -> Result<Token> {
        self.connection
            .call(Request::post(format!("/accounts/{holder}/tokens"), ""))
            .await
    }

    pub(crate) async fn revoke(&self, holder: Holder) -> Result<Confirmation> {
        let request = Request::new(Method::DELETE, format!("/accounts/{holder}/secrets"), "");
        self.connection.call(request).await
    }
}
