//! What earners are owed. In an open network that follows from the states that both validators have signed, and in a
//! closed one from the logs, by `tabulation`. Nothing here does I/O.

mod audit;
pub mod files;
mod owed;
mod own;
pub mod paypal;
mod tabulation;
#[cfg(test)]
mod tests;
mod withdrawals;

pub use self::audit::check_follows;
pub use self::owed::{Debts, Overpayment, Owed};
pub use self::own::OwnStatements;
pub use self::tabulation::{BillingTerms, Campaign, Tabulation};
pub use self::withdrawals::{Withdrawal, Withdrawals};
