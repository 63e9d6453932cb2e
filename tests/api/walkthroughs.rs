//! Runs the manual's walk-throughs as they are written, except for their ports.

use crate::support::*;

/// Returns the shell commands of a page in `docs/` as two scripts: those before this heading, and those after it.
fn commands(page: &str, heading: &str) -> [String; 2] {
    let text = std::fs::read_to_string(project_file(&format!("docs/{page}.md"))).unwrap();
    let parts: [&str; 2] = text.split_once(heading).unwrap().into();
    parts.map(|part| {
        part.split("```sh\n")
            .skip(1)
            .map(|block| block.split("```").next().unwrap())
            .collect()
    })
}

#[test]
#[ignore = "needs curl, Chromium, Node.js and the packages of tests/interop"]
fn an_operator_a_creator_and_a_publisher_get_from_nothing_to_a_paid_ad() {
    let folder = tempfile::tempdir().unwrap();
    std::fs::copy(
        project_file("config/banner.png"),
        folder.path().join("banner.png"),
    )
    .unwrap();
    let [start, pay] = commands("operator", "## Pay publishers");
    let [create, end] = commands("creator", "## End");
    let [publish, get_paid] = commands("publisher", "## Get paid");
    let given = json!({"page": format!("file://{}/index.html", folder.path().display()), "sentries": ["http://127.0.0.1:8005"]});
    let visit = format!(
        "node {} '{given}'\nuntil tollgate payouts | grep 0.1025; do sleep 0.2; done\n",
        project_file("tests/interop/tag.js")
    );
    let stop_servers = "trap 'kill $(jobs -p)' EXIT\n".to_owned();
    let script = [
        stop_servers,
        start,
        create,
        publish,
        visit,
        get_paid,
        pay,
        end,
    ]
    .concat();
    let script = script
        .replace(":8005", ":LEADER")
        .replace(":3012", &format!(":{}", free_port()))
        .replace(":LEADER", &format!(":{}", free_port()));

    let binaries = std::path::Path::new(BINARY).parent().unwrap().display();
    let mut shell = command(
        "timeout",
        folder.path(),
        &["180", "bash", "-e", "-o", "pipefail", "-c", &script],
    );
    let output = shell
        .env(
            "PATH",
            format!("{binaries}:{}", std::env::var("PATH").unwrap()),
        )
        .succeeds();
    let words = output.split_whitespace().collect::<Vec<_>>().join(" ");
    for expected in [
        "2.5 USD for a thousand impressions",
        "1 1 2 0.1025 USD",
        ",0.1025,0.1025,",
        ": closed",
    ] {
        assert!(words.contains(expected), "{expected} is not in {output}");
    }
}
