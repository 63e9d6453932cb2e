//! Plans in a closed network.

use reqwest::Method;

use crate::support::*;

/// A network in which Weekly has a banner slot.
pub struct Shop {
    pub network: Network,
    pub slot: String,
}

impl std::ops::Deref for Shop {
    type Target = Network;

    fn deref(&self) -> &Network {
        &self.network
    }
}

impl Shop {
    pub fn open() -> Self {
        let network = Network::start();
        let slot = network.last("slot new --size 300x250 --site weekly.example --publisher Weekly");
        Self { network, slot }
    }

    pub fn offer(&self) -> Value {
        self.get(&format!(
            "/market/slots/{}/ads?host=weekly.example",
            self.slot
        ))
        .ok()
    }

    /// Waits until the ads on offer have these values at a JSON pointer.
    #[track_caller]
    pub fn expect(&self, pointer: &str, values: &[&str]) {
        until(&format!("the offer of {values:?}"), || {
            let offer = self.offer();
            let ads = offer["ads"].as_array().unwrap().iter();
            ads.map(|ad| ad.pointer(pointer).unwrap())
                .eq(values.iter().copied())
        });
    }
}

#[test]
fn a_change_to_an_ad_waits_for_an_approval_that_has_seen_it_while_the_approved_version_runs() {
    let shop = Shop::open();
    let id = shop.campaign();
    let review = || {
        shop.get(&format!("/channel/{id}/review"))
            .by(&shop.operator)
            .ok()
    };
    let first = review();
    let path = format!(
        "/market/campaigns/{id}/ads/{}",
        first["ads"][0]["id"].as_str().unwrap()
    );
    let change = |token: &str, body: Value| {
        shop.request(Method::PUT, &path)
            .by(token)
            .body(body.to_string())
            .ok()
    };
    let approve = |review: &Value| {
        let body = json!({"revision": review["revision"]});
        shop.post(&format!("/channel/{id}/approve"), &body)
            .by(&shop.operator)
    };

    change(&shop.acme, json!({"weight": 5}));
    assert_eq!(review(), first);
    change(&shop.acme, json!({"link": "https://casino.example/"}));
    // The operator's own change runs at once, and approves nothing else.
    change(&shop.operator, json!({"alt": "Quinces"}));
    shop.expect("/unit/alt", &["Quinces"]);
    shop.expect("/unit/targetUrl", &["https://shop.example/"]);
    approve(&first).expect(409);

    let second = review();
    assert_eq!(
        json!([
            second["hasWaiting"],
            second["hold"],
            second["ads"][0]["link"]
        ]),
        json!([true, null, "https://casino.example/"])
    );
    assert_eq!(approve(&second).ok()["hasWaiting"], false);
    shop.expect("/unit/targetUrl", &["https://casino.example/"]);
}
