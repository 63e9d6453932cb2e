//! Helpers that call a service as its `/openapi.json` describes it.

use reqwest::Method;

use super::*;

/// One documented method on one path.
pub struct Operation {
    pub method: Method,
    /// The path as it is documented, with its parameters in braces.
    pub path: String,
    pub takes_body: bool,
}

pub fn operations(service: &Sentry) -> Vec<Operation> {
    operations_under(service, "")
}

/// Returns the operations of the service that is served under this path.
pub fn operations_under(service: &Sentry, root: &str) -> Vec<Operation> {
    let document = service.get(&format!("{root}/openapi.json")).ok();
    let mut all = Vec::new();
    for (path, methods) in document["paths"].as_object().unwrap() {
        for (method, operation) in methods.as_object().unwrap() {
            all.push(Operation {
                method: method.to_uppercase().parse().unwrap(),
                path: format!("{root}{path}"),
                takes_body: operation.get("requestBody").is_some(),
            });
        }
    }
    all
}

/// Fuzzes every operation as the creator, checks each reply against its schema, and returns the
/// report. The service's folder may hold a `schemathesis.toml`.
pub fn schemathesis(service: &Sentry) -> String {
    let checks = "not_a_server_error,status_code_conformance,content_type_conformance,\
                  response_schema_conformance";
    let document = format!("{}/openapi.json", service.url);
    command("schemathesis", service.folder(), &["run", &document])
        .args(["--checks", checks, "--phases", "coverage,fuzzing"])
        .args(["--max-examples", "25", "--seed", "1"])
        .args(["-H", "Authorization: Bearer creator"])
        .args(["--suppress-health-check", "all"])
        .succeeds()
}
