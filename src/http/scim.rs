//! SCIM 2.0 (RFC 7644), under `/scim/v2/{tenant}`.

use actix_web::{
    HttpRequest, HttpResponse, HttpResponseBuilder, ResponseError, delete, get,
    http::{StatusCode, header},
    patch, post, put,
};
use serde::Serialize;
use serde_json::{Value, json};
use utoipa_actix_web::service_config::ServiceConfig;

use super::{State, extract};
use crate::{
    app::{
        directory::scim::{
            resources::{Directory, Edit},
            search::Search,
        },
        sessions::bearers::Principal,
    },
    domain::{
        directory::{
            scim,
            scim::{MOST_RESULTS, discovery, each, member, members::Sent, projection::Projection, schema::Resource},
        },
        error::{Code, Error, Result},
        text,
    },
};

const MESSAGES: &str = "urn:ietf:params:scim:api:messages:2.0";

pub fn routes(config: &mut ServiceConfig<'_>) {
    config.service(scim_list).service(scim_create).service(scim_read).service(scim_search);
    config.service(scim_replace).service(scim_patch).service(scim_delete);
}

/// `Users`, `Groups`, `Schemas`, `ResourceTypes` or `ServiceProviderConfig`.
#[utoipa::path(tag = "scim", security(("directory" = [])), responses((status = "2XX", description = "As RFC 7644 says")))]
#[get("/scim/v2/{tenant}/{resource}")]
async fn scim_list(principal: Principal, state: State, request: HttpRequest) -> Result<HttpResponse> {
    serve(&state, &principal, &request).await
}

/// Creates a user or a group; `.search` searches both.
#[utoipa::path(tag = "scim", security(("directory" = [])), responses((status = "2XX", description = "As RFC 7644 says")))]
#[post("/scim/v2/{tenant}/{resource}")]
async fn scim_create(principal: Principal, state: State, request: HttpRequest) -> Result<HttpResponse> {
    serve(&state, &principal, &request).await
}

/// One resource.
#[utoipa::path(tag = "scim", security(("directory" = [])), responses((status = "2XX", description = "As RFC 7644 says")))]
#[get("/scim/v2/{tenant}/{resource}/{id}")]
async fn scim_read(principal: Principal, state: State, request: HttpRequest) -> Result<HttpResponse> {
    serve(&state, &principal, &request).await
}

/// A list, asked for in the body.
#[utoipa::path(tag = "scim", security(("directory" = [])), responses((status = "2XX", description = "As RFC 7644 says")))]
#[post("/scim/v2/{tenant}/{resource}/.search")]
async fn scim_search(principal: Principal, state: State, request: HttpRequest) -> Result<HttpResponse> {
    serve(&state, &principal, &request).await
}

/// Replaces a user or a group.
#[utoipa::path(tag = "scim", security(("directory" = [])), responses((status = "2XX", description = "As RFC 7644 says")))]
#[put("/scim/v2/{tenant}/{resource}/{id}")]
async fn scim_replace(principal: Principal, state: State, request: HttpRequest) -> Result<HttpResponse> {
    serve(&state, &principal, &request).await
}

/// Changes a user or a group.
#[utoipa::path(tag = "scim", security(("directory" = [])), responses((status = "2XX", description = "As RFC 7644 says")))]
#[patch("/scim/v2/{tenant}/{resource}/{id}")]
async fn scim_patch(principal: Principal, state: State, request: HttpRequest) -> Result<HttpResponse> {
    serve(&state, &principal, &request).await
}

/// Removes a user from the tenant, or deletes a group.
#[utoipa::path(tag = "scim", security(("directory" = [])), responses((status = "2XX", description = "As RFC 7644 says")))]
#[delete("/scim/v2/{tenant}/{resource}/{id}")]
async fn scim_delete(principal: Principal, state: State, request: HttpRequest) -> Result<HttpResponse> {
    serve(&state, &principal, &request).await
}

fn answer(status: StatusCode) -> HttpResponseBuilder {
    let mut answer = HttpResponse::build(status);
    answer.content_type("application/scim+json");
    answer
}

pub fn refusal(error: &Error) -> HttpResponse {
    let (status, usual_type) = match error.code {
        Code::FieldInvalid => (StatusCode::BAD_REQUEST, Some("invalidValue")),
        _ => (error.status_code(), None),
    };
    let mut body = json!({"schemas": [format!("{MESSAGES}:Error")], "status": status.as_str(), "detail": error.detail});
    if let Some(scim_type) = error.members.0.get("scimType").and_then(Value::as_str).or(usual_type) {
        body["scimType"] = json!(scim_type);
    }
    answer(status).json(body)
}

#[derive(Serialize)]
#[serde(rename_all = "camelCase")]
struct List<T> {
    schemas: [String; 1],
    total_results: i64,
    start_index: i64,
    items_per_page: usize,
    #[serde(rename = "Resources")]
    resources: Vec<T>,
}

fn list<T>(resources: Vec<T>, total_results: i64, start_index: i64) -> List<T> {
    let schemas = [format!("{MESSAGES}:ListResponse")];
    List { schemas, total_results, start_index, items_per_page: resources.len(), resources }
}

fn not_found() -> Error {
    Error::new(Code::NotFound, "There is no such resource.")
}

fn json_body(request: &HttpRequest) -> Result<Value> {
    let parsed = text::decode(&extract::body(request))
        .and_then(|text| serde_json::from_str(&text).map_err(|cause| cause.to_string()));
    parsed.map_err(|cause| scim::refusal("invalidSyntax", format!("The body is not valid JSON: {cause}.")))
}

fn whole_resource(request: &HttpRequest, resource: Resource) -> Result<Sent> {
    let body = extract::body(request);
    // A large one is not copied, unless it needs decoding.
    let sent = match std::str::from_utf8(&body).ok().filter(|text| text.starts_with('{') && !text.contains('\0')) {
        Some(text) => Sent::parse(text, resource),
        None => text::decode(&body).and_then(|text| Sent::parse(&text, resource)),
    };
    sent.map_err(|cause| scim::refusal("invalidSyntax", format!("The body is not valid JSON: {cause}.")))
}

/// From a query or from a `.search`.
fn read_search(asked: &Value) -> Result<Search> {
    let number = |name: &str, default: i64| match member(asked, name).filter(|value| !value.is_null() && *value != "") {
        None => Ok(default),
        Some(value) => value
            .as_i64()
            .or_else(|| value.as_str()?.trim().parse().ok())
            .ok_or_else(|| Error::field(name, "must be a whole number")),
    };
    let names = |name: &str| {
        let listed = each(member(asked, name)).iter().filter_map(Value::as_str).flat_map(|names| names.split(','));
        listed.filter(|name| !name.trim().is_empty()).take(100).map(str::to_owned).collect()
    };
    Ok(Search {
        filter: member(asked, "filter")
            .and_then(Value::as_str)
            .filter(|filter| !filter.trim().is_empty())
            .map(str::to_owned),
        start_index: number("startIndex", 1)?.max(1),
        count: number("count", MOST_RESULTS)?,
        projection: Projection { only: names("attributes"), without: names("excludedAttributes") },
    })
}

/// `None` if the name is no discovery endpoint's.
fn discover(base: &str, name: &str, id: Option<&str>) -> Option<Result<Value>> {
    let all = match name {
        "serviceproviderconfig" => return Some(Ok(discovery::service_provider_config(base))),
        "resourcetypes" => discovery::resource_types(base),
        "schemas" => discovery::schemas(base),
        _ => return None,
    };
    Some(match (id, all.len() as i64) {
        (Some(id), _) => all.into_iter().find(|own| own["id"] == id).ok_or_else(not_found),
        (None, total) => Ok(json!(list(all, total, 1))),
    })
}

async fn serve(state: &State, principal: &Principal, request: &HttpRequest) -> Result<HttpResponse> {
    let (broker, route, method) = (&state.broker, request.match_info(), request.method().as_str());
    let directory = &Directory::of(principal, route.query("tenant"))?;
    let (name, id, base) =
        (route.query("resource").to_ascii_lowercase(), route.get("id"), broker.directory.scim_url(&directory.tenant));
    if let Some(found) = discover(&base, &name, id) {
        return match method {
            "GET" => Ok(answer(StatusCode::OK).json(found?)),
            _ => Err(Error::new(Code::MethodNotAllowed, "This can only be read.")),
        };
    }
    let kinds: &[Resource] = match (&*name, method) {
        ("users", _) => &[Resource::User],
        ("groups", _) => &[Resource::Group],
        (".search", "POST") => &Resource::ALL,
        _ => return Err(not_found()),
    };
    let is_search = method == "POST" && request.path().ends_with("/.search");
    let query = || {
        extract::url_encoded::<Vec<(String, String)>>(request.query_string().as_bytes(), "query").map(Value::from_iter)
    };
    let (resource, search) = (kinds[0], read_search(&if is_search { json_body(request)? } else { query()? })?);
    let id = id.map(|id| id.parse().map_err(|_| not_found())).transpose()?;
    let (mut response, id) = match (method, id) {
        ("POST", None) if !is_search => {
            let (id, mut created) = (
                broker.directory.scim_create(directory, resource, &whole_resource(request, resource)?).await?,
                answer(StatusCode::CREATED),
            );
            created.insert_header((header::LOCATION, format!("{base}/{}s/{id}", resource.name())));
            (created, id)
        }
        (_, None) => {
            let (found, total) = broker.directory.scim_search(directory, kinds, &search).await?;
            return Ok(answer(StatusCode::OK).json(list(found, total, search.start_index)));
        }
        ("DELETE", Some(id)) => {
            return broker
                .directory
                .scim_delete(directory, resource, id)
                .await
                .map(|()| HttpResponse::NoContent().finish());
        }
        ("PUT" | "PATCH", Some(id)) => {
            let edit = if method == "PUT" {
                Edit::Replace(&whole_resource(request, resource)?)
            } else {
                Edit::Patch(&json_body(request)?)
            };
            broker.directory.scim_edit(directory, resource, id, edit).await?;
            // A group's members may be many.
            if method == "PATCH" && resource == Resource::Group && search.projection.only.is_empty() {
                return Ok(HttpResponse::NoContent().finish());
            }
            (answer(StatusCode::OK), id)
        }
        (_, Some(id)) => (answer(StatusCode::OK), id),
    };
    Ok(response.json(broker.directory.scim_read(directory, resource, id, &search.projection).await?))
}
