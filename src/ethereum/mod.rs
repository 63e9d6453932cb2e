//! Ethereum support: channel ids, signatures, state roots, contract calls, and clients for the node and the relayer.

pub mod channel_id;
pub mod claim;
pub mod contract;
pub mod node;
pub mod relayer;
pub mod signature;
pub mod state;
pub mod state_root;
pub mod word;
