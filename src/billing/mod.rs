//! What earners are owed, from the states that both validators have signed. Nothing here does I/O.

mod owed;
#[cfg(test)]
mod tests;
mod withdrawals;

pub use self::owed::{Debts, Overpayment, Owed};
pub use self::withdrawals::{Withdrawal, Withdrawals};
