//! Runs the manual's walk-throughs as they are written, except for their ports and for the places that need root.

use std::fs;
use std::path::Path;

use crate::support::*;

/// Returns the shell commands of a page in `docs/` as one script for each stretch between these headings.
fn commands<const N: usize>(page: &str, headings: &[&str]) -> [String; N] {
    let text = fs::read_to_string(project_file(&format!("docs/{page}.md"))).unwrap();
    let (mut parts, mut rest) = (Vec::new(), &*text);
    for heading in headings {
        let (before, after) = rest.split_once(heading).unwrap();
        parts.push(before);
        rest = after;
    }
    parts.push(rest);
    let script = |part: &str| {
        part.split("```sh\n")
            .skip(1)
            .map(|block| block.split("```").next().unwrap())
            .collect()
    };
    Vec::from_iter(parts.into_iter().map(script))
        .try_into()
        .unwrap()
}

/// Runs a script, ends the jobs that it has started, and checks that it has printed these words.
#[track_caller]
fn assert_prints(folder: &Path, script: &str, expected: &[&str]) {
    let script = format!("trap 'kill $(jobs -p)' EXIT\n{script}");
    let binaries = Path::new(BINARY).parent().unwrap().display();
    let output = command(
        "timeout",
        folder,
        &["180", "bash", "-e", "-o", "pipefail", "-c", &script],
    )
    .env(
        "PATH",
        format!("{binaries}:{}:/usr/sbin", std::env::var("PATH").unwrap()),
    )
    .succeeds();
    let words = output.split_whitespace().collect::<Vec<_>>().join(" ");
    for part in expected {
        assert!(words.contains(part), "{part} is not in {output}");
    }
}

/// Returns the command that opens `index.html` in Chromium and clicks its ad.
fn visit(folder: &Path, sentry: &str) -> String {
    let given =
        json!({"page": format!("file://{}/index.html", folder.display()), "sentries": [sentry]});
    format!("node {} '{given}'\n", project_file("tests/interop/tag.js"))
}

#[test]
#[ignore = "needs curl, Chromium, Node.js and the packages of tests/interop"]
fn an_open_network_gets_from_nothing_to_a_paid_ad() {
    let folder = tempfile::tempdir().unwrap();
    fs::copy(
        project_file("config/banner.png"),
        folder.path().join("banner.png"),
    )
    .unwrap();
    let [start, pay] = commands("open-network", &["## Paying"]);
    let visit = visit(folder.path(), "http://127.0.0.1:8005");
    let script =
        format!("{start}{visit}until tollgate payouts | grep 0.1025; do sleep 0.2; done\n{pay}")
            .replace(":8005", ":LEADER")
            .replace(":3012", &format!(":{}", free_port()))
            .replace(":LEADER", &format!(":{}", free_port()));
    let expected = [
        "2.5 USD for a thousand impressions",
        "1 1 2 0.1025 USD",
        ",0.1025,0.1025,",
        ": closed",
    ];
    assert_prints(folder.path(), &script, &expected);
}

/// These functions stand in for the programs that need root, and for the turn of the month. The service runs the unit's own
/// command, and nginx the file that the page has installed.
const SERVER: &str = r#"
sudo() { if [ "$1" = -u ]; then shift 2; fi; "$@"; }
useradd() { :; }
certbot() { test -f /etc/letsencrypt/live/$4/privkey.pem; }
date() { if [ "$1" = +%Y-%m-01 ]; then command date -u +%FT%T.%3NZ; else command date "$@"; fi; }
systemctl() {
  if [ "$1" = enable ]; then
    $(sed -n 's|^ExecStart=/usr/local/bin/||p' /etc/systemd/system/$3.service) >&2 &
  else
    nginx -p "$PWD" -e stderr -c nginx.conf >&2 &
  fi
}
export TOLLGATE_LISTEN=127.0.0.1:8005
export SSL_CERT_FILE=/etc/letsencrypt/live/ads.example/fullchain.pem
export CURL_CA_BUNDLE=$SSL_CERT_FILE
"#;
const NGINX: &str = "daemon off; master_process off; pid nginx.pid; events {} http { access_log off; \
    client_body_temp_path t; proxy_temp_path t; fastcgi_temp_path t; uwsgi_temp_path t; scgi_temp_path t; \
    include /etc/nginx/conf.d/*.conf; }";

#[test]
#[ignore = "needs curl, nginx, Chromium, Node.js and the packages of tests/interop"]
fn an_operator_gets_from_an_empty_server_through_a_months_end_to_dealing_with_a_cheat() {
    let folder = tempfile::tempdir().unwrap();
    let root = folder.path();
    let (public, private) = (free_port(), free_port());
    let localised = |text: &str| {
        text.replace(
            "https://ads.example",
            &format!("https://localhost:{public}"),
        )
        .replace("listen 443", &format!("listen 127.0.0.1:{public}"))
        .replace("127.0.0.1:8005", &format!("127.0.0.1:{private}"))
        .replace("/etc/", &format!("{}/etc/", root.display()))
        .replace("/var/lib/", &format!("{}/var/lib/", root.display()))
    };
    let certificates = "etc/letsencrypt/live/ads.example";
    for name in [
        "config",
        "etc/nginx/conf.d",
        "etc/systemd/system",
        certificates,
    ] {
        fs::create_dir_all(root.join(name)).unwrap();
    }
    for name in ["config/nginx.conf", "config/network.service"] {
        fs::write(
            root.join(name),
            localised(&fs::read_to_string(project_file(name)).unwrap()),
        )
        .unwrap();
    }
    fs::copy(
        project_file("config/banner.png"),
        root.join("config/banner.png"),
    )
    .unwrap();
    fs::write(root.join("nginx.conf"), localised(NGINX)).unwrap();
    let certified = rcgen::generate_simple_self_signed(["localhost".to_owned()]).unwrap();
    fs::write(
        root.join(certificates).join("fullchain.pem"),
        certified.cert.pem(),
    )
    .unwrap();
    fs::write(
        root.join(certificates).join("privkey.pem"),
        certified.signing_key.serialize_pem(),
    )
    .unwrap();

    let [start] = commands("operator", &[]);
    let headings = [
        "## End a month",
        "## Deal with",
        "## An advertiser",
        "## A publisher",
    ];
    let [people, month, cheat, creator, publisher] = commands("commands", &headings);
    let earn = |clicks: u32| {
        format!(
            "WEEKLY=$(tollgate account list | awk '$2 == \"publisher\" {{ print $1 }}')\n\
             printf 'type,publisher,count,id\\nCLICK,%s,{clicks},{clicks}\\n' $WEEKLY | tollgate submit - --channel $CHANNEL\n\
             tollgate statement preview\n"
        )
    };
    let script = [
        SERVER,
        &start,
        &people,
        "grep '<script' slot.txt > index.html\n",
        &visit(root, "https://ads.example"),
        &earn(300),
        &month,
        "cat payouts.csv invoices.csv\n",
        &earn(40),
        &cheat,
        "OWN=$(tollgate account token --account 'Rust Weekly')\n",
        &publisher.replace("tg_YOUR_TOKEN", "$OWN"),
        &creator.replace("tg_YOUR_TOKEN", "$ACME"),
    ];
    let expected = [
        "/ui#link=tg_",
        "pay@weekly.example,21.07,USD",
        ",Spring sale,1,301,30.1025,0,0,30.10,0.0025,USD",
        "4 USD is now withheld",
        "Clicks from a script",
        "23.87175 USD Spring sale",
        ": closed",
    ];
    assert_prints(root, &localised(&script.concat()), &expected);
}
