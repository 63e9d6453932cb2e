//! Tests of a closed network.

mod accounts;
mod campaigns;
mod conversions;
mod dashboard;
mod delivery;
mod drafts;
mod formats;
mod init;
mod keeping;
mod offers;
mod own_figures;
mod payees;
mod privacy;
mod renewals;
mod routes;
mod statements;
mod tag;
