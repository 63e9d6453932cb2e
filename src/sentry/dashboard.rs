//! The files that are served to browsers, embedded in the binary.

use crate::campaign::level::LEVELS;

/// An embedded file.
pub struct EmbeddedFile {
    pub content_type: &'static str,
    pub text: &'static str,
}

const JAVASCRIPT: &str = "text/javascript; charset=utf-8";

/// `/tollgate.js`, which pages use to report events.
pub const REPORTER: EmbeddedFile = EmbeddedFile {
    content_type: JAVASCRIPT,
    text: include_str!("../browser/tollgate.js"),
};

/// Trusted Types with no policy make the browser refuse any string as HTML, so stored text can only
/// be text. It may call other sentries, since changes go to both of a channel's validators.
pub const CONTENT_SECURITY_POLICY: &str = "default-src 'none'; script-src 'self'; \
    style-src 'self'; img-src 'self'; \
    connect-src 'self' https: http:; base-uri 'none'; form-action 'none'; frame-ancestors 'none'; \
    require-trusted-types-for 'script'; trusted-types 'none'";

macro_rules! embed {
    ($name:literal) => {
        include_str!(concat!("../browser/dashboard/", $name))
    };
}

macro_rules! scripts {
    ($($name:literal),*) => { &[$(($name, embed!($name))),*] };
}

/// Each module of the dashboard, by its path.
const SCRIPTS: &[(&str, &str)] = scripts![
    "advertiser/home.js",
    "advertiser/invoices.js",
    "advertiser/launch.js",
    "advertiser/new-campaign.js",
    "advertiser/price-fields.js",
    "advertiser/renewal.js",
    "app.js",
    "billing/files.js",
    "billing/invoices.js",
    "billing/payouts.js",
    "campaign/ad-fields.js",
    "campaign/ad-image.js",
    "campaign/ads.js",
    "campaign/agreement.js",
    "campaign/both.js",
    "campaign/controls.js",
    "campaign/delivery-fields.js",
    "campaign/delivery.js",
    "campaign/explain.js",
    "campaign/filter-draft.js",
    "campaign/filter-fields.js",
    "campaign/filters.js",
    "campaign/hold.js",
    "campaign/list.js",
    "campaign/page.js",
    "campaign/postback.js",
    "campaign/preview.js",
    "campaign/state.js",
    "campaign/strip.js",
    "campaign/subject.js",
    "campaign/terms.js",
    "campaign/validators.js",
    "figures/breakdown.js",
    "figures/export.js",
    "figures/meanings.js",
    "figures/outcomes.js",
    "figures/subject.js",
    "figures/traffic.js",
    "lib/api.js",
    "lib/chart.js",
    "lib/columns.js",
    "lib/copy.js",
    "lib/csv.js",
    "lib/dialog.js",
    "lib/dom.js",
    "lib/editor.js",
    "lib/fields.js",
    "lib/form.js",
    "lib/format.js",
    "lib/listing.js",
    "lib/live.js",
    "lib/money.js",
    "lib/notice.js",
    "lib/range.js",
    "lib/search.js",
    "lib/table.js",
    "lib/time.js",
    "lib/token.js",
    "lib/unsaved.js",
    "lib/view.js",
    "lib/viewer.js",
    "lib/wallet.js",
    "operator/account-fields.js",
    "operator/account.js",
    "operator/accounts.js",
    "operator/attention.js",
    "operator/home.js",
    "operator/review.js",
    "operator/secrets.js",
    "operator/site-owners.js",
    "operator/statement.js",
    "operator/statements.js",
    "operator/withholding.js",
    "overview.js",
    "pages.js",
    "publisher/blocks.js",
    "publisher/home.js",
    "publisher/sites.js",
    "publisher/slot.js",
    "publisher/slots.js",
    "sign-in.js",
    "suspension.js"
];

/// A file under `/ui`.
pub fn file(name: &str) -> Option<EmbeddedFile> {
    let (content_type, text) = match name {
        "index.html" => ("text/html; charset=utf-8", embed!("index.html")),
        "style.css" => ("text/css; charset=utf-8", embed!("style.css")),
        "levels.json" => ("application/json", LEVELS),
        "icon.svg" => ("image/svg+xml", embed!("icon.svg")),
        _ => (
            JAVASCRIPT,
            SCRIPTS.iter().find(|(known, _)| *known == name)?.1,
        ),
    };
    Some(EmbeddedFile { content_type, text })
}
