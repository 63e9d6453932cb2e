//! Route descriptions for `/openapi.json`. A reply's schema comes from the type that its handler returns, and the
//! allowed values of a parameter come from the same list that is used to parse it.

use aide::OperationOutput;
use aide::generate::{GenContext, in_context, reset_context};
use aide::openapi::{
    Components, Info, MediaType, OpenApi, Operation, Parameter, ParameterData,
    ParameterSchemaOrContent, ReferenceOr, RequestBody, Response, SchemaObject,
    SecurityRequirement, SecurityScheme, Server, StatusCode,
};
use aide::transform::TransformOperation;
use indexmap::IndexMap;
use schemars::generate::SchemaSettings;
use schemars::transform::RecursiveTransform;
use schemars::{JsonSchema, Schema, SchemaGenerator, json_schema};
use serde_json::Value;

use super::door::Callers;
use super::error::ApiError;
use super::reply::Json;
use crate::model::reply::RefusalBody;
use crate::model::url::HttpUrl;

const JSON: &str = "application/json";

/// What `/openapi.json` says of a service as a whole.
pub struct About {
    pub title: &'static str,
    pub description: &'static str,
    /// The service's URL, if it is served under a path of another service.
    pub root: Option<HttpUrl>,
}

/// What `/openapi.json` says of one route, besides its path and its reply.
#[derive(Clone)]
pub struct Doc {
    summary: &'static str,
    pub(super) callers: Callers,
    parameters: Vec<Parameter>,
    body: Option<fn(&mut SchemaGenerator) -> Schema>,
    body_type: &'static str,
}

impl Doc {
    pub fn new(summary: &'static str) -> Self {
        Self {
            summary,
            callers: Callers::default(),
            parameters: Vec::new(),
            body: None,
            body_type: JSON,
        }
    }

    /// A closed network lets these callers use the route, besides its operator.
    pub fn open_to(mut self, callers: Callers) -> Self {
        self.callers = callers;
        self
    }

    /// The route takes a `T` as its body.
    pub fn body<T: JsonSchema>(mut self) -> Self {
        self.body = Some(SchemaGenerator::subschema_for::<T>);
        self
    }

    /// The route takes a file of this type as its body.
    pub fn file_body(mut self, content_type: &'static str) -> Self {
        self.body = Some(|_| json_schema!({"type": "string", "format": "binary"}));
        self.body_type = content_type;
        self
    }

    /// The route takes these query parameters, each with this schema.
    pub fn query(mut self, names: &[&str], schema: &Schema) -> Self {
        for name in names {
            self.parameters.push(Parameter::Query {
                parameter_data: parameter(name, schema.clone()),
                allow_reserved: false,
                style: Default::default(),
                allow_empty_value: None,
            });
        }
        self
    }

    /// The route takes these query parameters as strings.
    pub fn texts(self, names: &[&str]) -> Self {
        self.query(names, &json_schema!({"type": "string"}))
    }

    /// The route takes these query parameters as strings, and each may be repeated.
    pub fn lists(self, names: &[&str]) -> Self {
        self.query(
            names,
            &json_schema!({"type": "array", "items": {"type": "string"}}),
        )
    }

    /// The route takes these query parameters as integers.
    pub fn integers(self, names: &[&str]) -> Self {
        self.query(names, &json_schema!({"type": "integer"}))
    }

    /// The route takes this query parameter as a boolean.
    pub fn flag(self, name: &str) -> Self {
        self.query(&[name], &json_schema!({"type": "boolean"}))
    }

    /// The route takes this query parameter, whose value is the name of one of `options`.
    pub fn choice<T>(self, name: &str, options: &[(&str, T)]) -> Self {
        let names: Vec<&str> = options.iter().map(|(name, _)| *name).collect();
        self.query(&[name], &json_schema!({"enum": names}))
    }

    /// The route reads this header, whose value is printable ASCII without spaces.
    pub fn header(mut self, name: &str) -> Self {
        let schema = json_schema!({"type": "string", "pattern": "^[!-~]+$"});
        self.parameters.push(Parameter::Header {
            parameter_data: parameter(name, schema),
            style: Default::default(),
        });
        self
    }

    /// Writes this description into the OpenAPI operation of the route at `path`.
    pub(super) fn apply<'t>(
        self,
        path: &str,
        mut target: TransformOperation<'t>,
    ) -> TransformOperation<'t> {
        let operation = target.inner_mut();
        let parameters = path
            .split('/')
            .filter_map(path_parameter)
            .chain(self.parameters);
        operation.parameters = parameters.map(ReferenceOr::Item).collect();
        if let Some(schema_of_body) = self.body {
            let schema = in_context(|context| schema_of_body(&mut context.schema));
            operation.request_body = Some(ReferenceOr::Item(RequestBody {
                content: content(self.body_type, schema),
                required: true,
                ..RequestBody::default()
            }));
        }
        target.summary(self.summary)
    }
}

/// Starts a new OpenAPI document on this thread. `aide` collects a document's schemas in a thread-local.
pub(super) fn begin_document() {
    reset_context();
    let mut settings = SchemaSettings::draft2020_12().for_serialize();
    settings.definitions_path = "/components/schemas".into();
    let settings = settings.with_transform(RecursiveTransform(hide_client_details));
    in_context(|context| context.schema = settings.into_generator());
}

/// Removes what a schema says only because the client reads the same type: the values that it assumes for fields which
/// another server leaves out, and the variant that it keeps for names which it does not know.
fn hide_client_details(schema: &mut Schema) {
    let Some(keywords) = schema.as_object_mut() else {
        return;
    };
    keywords.shift_remove("default");
    keywords.shift_remove("readOnly");
    if let Some(Value::Array(choices)) = keywords.get("oneOf")
        && let [Value::Object(only)] = &choices[..]
    {
        keywords.extend(only.clone());
        keywords.shift_remove("oneOf");
    }
}

/// Returns an OpenAPI document that has no routes yet. It declares a bearer token as optional for every route.
pub(super) fn empty_document(about: &About) -> OpenApi {
    let bearer = SecurityScheme::Http {
        scheme: "bearer".to_owned(),
        bearer_format: None,
        description: None,
        extensions: IndexMap::new(),
    };
    let mut components = Components::default();
    components
        .security_schemes
        .insert("bearer".to_owned(), ReferenceOr::Item(bearer));
    OpenApi {
        info: Info {
            title: about.title.to_owned(),
            description: Some(about.description.to_owned()),
            version: env!("CARGO_PKG_VERSION").to_owned(),
            ..Info::default()
        },
        servers: Vec::from_iter(about.root.iter().map(|root| Server {
            url: root.0.path().to_owned(),
            ..Server::default()
        })),
        security: vec![
            SecurityRequirement::new(),
            [("bearer".to_owned(), Vec::new())].into(),
        ],
        components: Some(components),
        ..OpenApi::default()
    }
}

impl<T: JsonSchema> OperationOutput for Json<T> {
    type Inner = T;

    fn inferred_responses(
        context: &mut GenContext,
        _: &mut Operation,
    ) -> Vec<(Option<StatusCode>, Response)> {
        vec![(
            Some(StatusCode::Code(200)),
            response::<T>(context, "Success"),
        )]
    }
}

impl OperationOutput for ApiError {
    type Inner = ();

    fn inferred_responses(
        context: &mut GenContext,
        _: &mut Operation,
    ) -> Vec<(Option<StatusCode>, Response)> {
        let refusal = response::<RefusalBody>(context, "A refusal, with a stable `reason`");
        let statuses = [
            StatusCode::Range(4),
            StatusCode::Code(500),
            StatusCode::Code(503),
        ];
        statuses
            .map(|status| (Some(status), refusal.clone()))
            .into()
    }
}

fn response<T: JsonSchema>(context: &mut GenContext, description: &str) -> Response {
    Response {
        description: description.to_owned(),
        content: content(JSON, context.schema.subschema_for::<T>()),
        ..Response::default()
    }
}

/// Returns the path parameter that a segment such as `{id}` declares, or `None` for a literal segment.
fn path_parameter(segment: &str) -> Option<Parameter> {
    let name = segment.strip_prefix('{')?.strip_suffix('}')?;
    let schema = json_schema!({"type": "string", "pattern": "^[A-Za-z0-9_+-]{1,66}$"});
    Some(Parameter::Path {
        parameter_data: ParameterData {
            required: true,
            ..parameter(name, schema)
        },
        style: Default::default(),
    })
}

fn parameter(name: &str, schema: Schema) -> ParameterData {
    ParameterData {
        name: name.to_owned(),
        format: ParameterSchemaOrContent::Schema(schema_object(schema)),
        description: None,
        required: false,
        deprecated: None,
        example: None,
        examples: IndexMap::new(),
        explode: None,
        extensions: IndexMap::new(),
    }
}

fn content(content_type: &str, schema: Schema) -> IndexMap<String, MediaType> {
    let media = MediaType {
        schema: Some(schema_object(schema)),
        ..MediaType::default()
    };
    [(content_type.to_owned(), media)].into()
}

fn schema_object(json_schema: Schema) -> SchemaObject {
    SchemaObject {
        json_schema,
        external_docs: None,
        example: None,
    }
}
