//! The market, with validators, sites and DNS that the tests serve themselves.

mod ads;
mod campaigns;
mod inventory;
mod matching;
mod media;
mod plans;
mod routes;
mod sites;
mod validators;
mod web;
mod whole_loop;

use reqwest::Method;

use self::web::Web;
use crate::support::*;

const BANNER: &str = "legacy_300x250";

struct Market {
    service: Sentry,
    web: Web,
}

impl std::ops::Deref for Market {
    type Target = Sentry;

    fn deref(&self) -> &Sentry {
        &self.service
    }
}

impl Market {
    fn start(settings: &str) -> Self {
        Self::watching(&[], settings)
    }

    fn watching(validators: &[&str], settings: &str) -> Self {
        let web = Web::start();
        let usual = format!(
            "market.listen = '127.0.0.1:0'\nmarket.validators = {validators:?}\nmarket.dns_servers = ['{}']\n\
             market.poll_interval_ms = 200\nmarket.allow_private_hosts = true\nmarket.fetch_timeout_ms = 60000",
            web.dns_address
        );
        let service = Sentry::stopped(&overridden(&usual, settings));
        service.write("roots.pem", &web.certificate);
        let mut market = Self { service, web };
        market.resume();
        market
    }

    fn command(&self, args: &[&str]) -> std::process::Command {
        let mut command = self.service.command(args);
        command.env("SSL_CERT_FILE", "roots.pem");
        command
    }

    fn resume(&mut self) {
        self.service.resume_as(self.command(&["market"]));
    }

    fn crash_and_restart(&mut self) {
        self.service.kill();
        self.resume();
    }

    fn put(&self, path: &str, body: &Value) -> Request {
        self.request(Method::PUT, path).body(body.to_string())
    }

    /// Makes a banner slot, and returns its id.
    fn slot(&self, who: &str, fields: Value) -> String {
        text(
            &self
                .post("/slots", &with(json!({"type": BANNER}), fields))
                .by(who)
                .ok()["ipfs"],
        )
    }

    fn ids(&self, query: &str) -> Vec<String> {
        each(&self.get(&format!("/campaigns?{query}")).ok(), |campaign| {
            text(&campaign["id"])
        })
    }

    /// Waits until the campaign's status has this name, and returns the whole status object.
    #[track_caller]
    fn once(&self, channel: &Value, name: &str) -> Value {
        eventually(name, || {
            let listed = self.get(&format!("/campaigns?status={name}")).ok();
            let campaign = listed
                .as_array()?
                .iter()
                .find(|campaign| campaign["id"] == channel["id"])?;
            Some(campaign["status"].clone())
        })
    }
}

/// Returns a banner ad unit with this id, as a channel's spec lists it.
fn unit(id: &str) -> Value {
    json!({"ipfs": id, "type": BANNER, "mediaUrl": format!("ipfs://{id}"), "mediaMime": "image/png",
           "targetUrl": "https://shop.example/"})
}

fn set_price(price: &str) -> Value {
    json!({"set": ["price.IMPRESSION", {"bn": price}]})
}

fn text(value: &Value) -> String {
    value.as_str().unwrap().to_owned()
}

fn each<T>(array: &Value, pick: impl Fn(&Value) -> T) -> Vec<T> {
    array.as_array().unwrap().iter().map(pick).collect()
}
