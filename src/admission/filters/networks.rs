//! The named network lists that filter documents can refer to.

use std::collections::HashMap;
use std::net::IpAddr;

use parking_lot::RwLock;

use super::addresses::Addresses;
use crate::admission::geo::Geo;
use crate::model::network_name::NetworkName;

/// All named network lists. Each is held once, however many documents refer to it.
#[derive(Default)]
pub struct Networks(RwLock<HashMap<NetworkName, Addresses, foldhash::fast::RandomState>>);

impl Networks {
    pub fn set(&self, name: NetworkName, addresses: Addresses) {
        self.0.write().insert(name, addresses);
    }

    pub fn remove(&self, name: &NetworkName) {
        self.0.write().remove(name);
    }

    /// Returns whether this address is in a document's list, or in any named list that it refers to.
    pub(super) fn is_listed(&self, list: &Addresses, ip: IpAddr, geo: &Geo) -> bool {
        let holds = |addresses: &Addresses| addresses.contains(ip, || geo.asn(ip));
        holds(list)
            || list
                .named()
                .any(|name| self.0.read().get(name).is_some_and(holds))
    }
}
