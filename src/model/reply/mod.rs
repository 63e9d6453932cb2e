//! The bodies of a sentry's replies. A route writes each one and the client reads it, so each is declared once.
//!
//! A client also reads these from an AdEx sentry and from an earlier Tollgate, so a field that those lack has a
//! default. Where a type has a parameter, the sentry fills it with its live value and the client with raw JSON.

mod accounts;
mod channels;
mod common;
mod conversions;
mod figures;
mod limits;
mod messages;
mod outliers;
mod plans;
mod signing;
mod statements;
mod summary;

pub use self::accounts::{
    AccountList, Caller, ChangeList, Review, ReviewedAd, Session, SignInLink, Token,
};
pub use self::channels::{ChannelPage, ChannelReply, LogPage};
pub use self::common::{Confirmation, RefusalBody, ServiceIdentity, Submitted, Validation};
pub use self::conversions::{Converted, Postback};
pub use self::figures::{
    ChannelBalance, Difference, Earnings, EarningsRow, FollowerAnswer, OutcomeGroup, OutcomeReport,
    OutcomeRow,
};
pub use self::limits::{NetworkList, NetworkSummary, NetworkTerms, PublicLimits};
pub use self::messages::{ApprovedPair, Envelope, LastApproved, MessageList};
pub use self::outliers::{Measure, Outlier, Outliers, Proportion};
pub use self::plans::{Delivery, DeliveryState, DraftedPlan, PlanReply};
pub use self::signing::{LastHeard, Signing, SigningHealth};
pub use self::statements::{
    Invoice, Invoices, NumberedPeriod, Payout, Payouts, StatementFile, StatementFiles,
    StatementList, StatementReply, Withheld,
};
pub use self::summary::{
    CampaignState, Description, Details, LogHead, Overview, Publishing, Summary, Targeting,
};
