use ipnet::IpNet;

use super::*;

const SOMEONE: &str = "0x7564105e977516c53be337314c7e53838967bdac";

fn layered(file: &str, environment: &[(&str, &str)], flags: &[(&str, &str)]) -> Result<Config> {
    let owned = |pairs: &[(&str, &str)]| {
        pairs
            .iter()
            .map(|(name, value)| (name.to_string(), value.to_string()))
            .collect()
    };
    Config::from_layers(Layers {
        file: parse_toml(file)?,
        file_folder: "/etc/tollgate".into(),
        environment: owned(environment),
        flags: owned(flags),
    })
}

fn problems(file: &str, environment: &[(&str, &str)]) -> String {
    layered(file, environment, &[]).err().unwrap().to_string()
}

#[test]
fn flags_beat_variables_which_beat_the_file() {
    let file = "listen = '127.0.0.1:1'\n[limits]\nmax_windows = 1\nrequests_per_second = 1";
    let environment = [
        ("TOLLGATE_LISTEN", "127.0.0.1:2"),
        ("TOLLGATE_LIMITS__MAX_WINDOWS", "2"),
    ];
    let config = layered(file, &environment, &[("listen", "127.0.0.1:3")]).unwrap();
    assert_eq!(
        (
            config.listen.port(),
            config.limits.max_windows,
            config.limits.requests_per_second
        ),
        (3, 2, 1)
    );
}

#[test]
fn lists_and_tokens_come_from_variables() {
    let tokens = format!("c2VjcmV0==={SOMEONE}");
    let environment = [
        ("TOLLGATE_PROXY_TRUSTED", "10.0.0.0/8, ::1"),
        ("TOLLGATE_AUTH_TOKENS", &tokens),
    ];
    let config = layered("", &environment, &[]).unwrap();
    assert_eq!(
        config.proxy.trusted,
        [
            "10.0.0.0/8".parse::<IpNet>().unwrap(),
            "::1/128".parse().unwrap()
        ]
    );
    assert_eq!(
        config.auth.tokens,
        [("c2VjcmV0==".to_owned(), SOMEONE.parse().unwrap())]
    );
}

#[test]
fn a_path_in_the_file_is_relative_to_the_file() {
    let config = layered(
        "data_dir = 'here'",
        &[("TOLLGATE_KEY_FILE", "key.pem")],
        &[],
    )
    .unwrap();
    assert_eq!(
        (config.key_path(), config.data_dir),
        ("key.pem".into(), "/etc/tollgate/here".into())
    );
}

#[test]
fn everything_wrong_is_reported_at_once() {
    let file = "lisen = ''\nadmins = ['0x1']\n[limits]\nmax_windows = -1\n[proxi]\ntrusted = []";
    let report = problems(
        file,
        &[
            ("TOLLGATE_LOG_SEAL_INTERVAL_MS", "soon"),
            ("TOLLGATE_DATADIR", "x"),
        ],
    );
    for expected in [
        "lisen: is not a setting; did you mean listen?",
        "admins: entry 1 must be 0x and 40 hex digits",
        "limits.max_windows: must be a whole number",
        "proxi.trusted: is not a setting; did you mean proxy.trusted?",
        "log.seal_interval_ms (from TOLLGATE_LOG_SEAL_INTERVAL_MS): must be",
        "TOLLGATE_DATADIR: is not a setting; did you mean TOLLGATE_DATA_DIR?",
    ] {
        assert!(report.contains(expected), "{expected:?} is not in {report}");
    }
}

#[test]
fn variables_of_other_programs_are_left_alone() {
    assert!(
        layered(
            "",
            &[("TOLLGATE_BIN", "x"), ("TOLLGATE_SERVICE_HOST", "x")],
            &[]
        )
        .is_ok()
    );
}

#[test]
fn errors_do_not_quote_tokens() {
    for file in [
        "[auth.tokens]\n'hush-hush' = 'nobody'",
        "[auth.tokens]\n'hush-hush' = nobody",
    ] {
        assert!(!problems(file, &[]).contains("hush"));
    }
}

const NETWORK: &str =
    "network = { url = 'https://ads.example/', currency = 'usd', commission = '30%' }\n";

#[test]
fn a_network_has_one_asset_and_keeps_one_that_already_has_its_code() {
    let asset_of = |more: &str| {
        let config = Config::from_toml(&format!("{NETWORK}{more}")).unwrap();
        let asset = config.channels.known_assets.get(config.channels.assets[0]);
        (asset.address.to_string(), asset.show(&2_500_000.into()))
    };
    assert_eq!(
        asset_of(""),
        (format!("0x{:040x}", 0x55_53_44), "2.5 USD".into())
    );
    let one = format!("0x{:040x}", 1);
    let named =
        format!("channels.symbols = {{ {one} = 'USD' }}\nchannels.decimals = {{ {one} = 6 }}");
    assert_eq!(asset_of(&named), (one, "2.5 USD".into()));
}

#[test]
fn a_network_that_cannot_work_is_refused() {
    let other_decimals = format!("channels.symbols = {{ 0x{:040x} = 'USD' }}", 1);
    for (settings, named) in [
        (NETWORK.replace("30%", "0.3"), "network.commission"),
        (NETWORK.replace("usd", "dai"), "network.currency"),
        (NETWORK.replace("example/", "example/?a"), "network.url"),
        ("[network]".to_owned(), "network.url: is required"),
        (
            format!("{NETWORK}channels.minimum_fee = 1"),
            "channels.minimum_fee",
        ),
        (format!("{NETWORK}{other_decimals}"), "channels.decimals"),
    ] {
        let problem = Config::from_toml(&settings).err().unwrap().to_string();
        assert!(problem.contains(named), "{problem}");
    }
}
