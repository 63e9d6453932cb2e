//! Ethereum: channel ids, personal signatures, and the two services that are asked about them.

pub mod channel_id;
pub mod claim;
pub mod contract;
pub mod node;
pub mod relayer;
pub mod signature;
pub mod state;
pub mod state_root;
pub mod word;
