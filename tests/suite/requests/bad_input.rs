use reqwest::Method;

use crate::support::*;

async fn raw(browser: &Browser, path: &str, body: impl Into<reqwest::Body>) -> Reply {
    send(browser.request(Method::POST, path).header("content-type", "application/json; charset=utf-8").body(body)).await
}

#[tokio::test]
async fn a_body_over_one_mebibyte_is_refused() {
    let node = start_with_saml("").await;
    for path in ["/auth/login", "/auth/sso/acme-saml/callback"] {
        raw(&node, path, vec![b' '; (1 << 20) + 1]).await.refused(413, "request.too_large").says("1 MiB");
    }
    raw(&node, "/auth/refresh", vec![b' '; 1 << 20]).await.invalid(&["refreshToken"]);
}

#[tokio::test]
async fn a_chunked_body_is_held_to_the_same_limit() {
    use tokio::io::{AsyncReadExt, AsyncWriteExt};
    let node = start("").await;
    let mut stream = tokio::net::TcpStream::connect(node.url.replace("http://localhost", "127.0.0.1")).await.unwrap();
    let head = "POST /api/v1/auth/login HTTP/1.1\r\nHost: localhost\r\nTransfer-Encoding: chunked\r\n\r\n";
    stream.write_all(format!("{head}100001\r\n{}\r\n0\r\n\r\n", " ".repeat(0x100001)).as_bytes()).await.unwrap();
    let mut status = [0; 12];
    stream.read_exact(&mut status).await.unwrap();
    assert_eq!(&status, b"HTTP/1.1 413");
}

#[tokio::test]
async fn malformed_json_names_its_cause_and_never_echoes_a_value() {
    let node = start("").await;
    for (body, cause) in [
        (b"{\"email\": ".to_vec(), "not valid JSON"),
        (b"[]".to_vec(), "not a JSON object"),
        (b"{\"email\": \"\xff\"}".to_vec(), "not valid UTF-8"),
        (b"{\"email\": \"a\0\"}".to_vec(), "NUL"),
        (br#"{"email": "\ud800"}"#.to_vec(), "not valid JSON"),
        (b"[".repeat(100_000), "recursion limit"),
    ] {
        raw(&node, "/auth/login", body).await.refused(400, "request.malformed").says(cause);
    }
    let reply = node
        .post("/auth/login", json!({"email": "a@example.com", "password": 123_456_789}))
        .await
        .invalid(&["password"]);
    assert!(!reply.text.contains("123456789"));
    node.post("/auth/register", json!({"email": "a@example.com", "password": PASSWORD, "name": 7}))
        .await
        .invalid(&["name"]);
    node.submit("/auth/login", &[("email", "a@example.com")]).await.refused(415, "request.unsupported_media_type");
    raw(&node, "/auth/login", "\u{feff}{\"email\": \"a@example.com\", \"password\": \"x\"}").await.expect(401);
}

#[tokio::test]
async fn nul_is_refused_in_fields_queries_forms_and_paths() {
    let node = start_with_saml("").await;
    for field in ["email", "password", "name"] {
        let body =
            patched(json!({"email": "a@example.com", "password": PASSWORD}), &json!({field: "a\u{0}b@example.com"}));
        node.post("/auth/register", body).await.invalid(&[field]).says("NUL");
    }
    node.get("/auth/sso/acme-saml/callback?state=%00").await.refused(400, "request.malformed").says("NUL");
    node.submit("/auth/sso/acme-saml/callback", &[("RelayState", "\0")])
        .await
        .refused(400, "request.malformed")
        .says("NUL");
    node.post("/auth/sso/a%00b/start", json!({})).await.refused(404, "resource.not_found");
}

#[tokio::test]
async fn xml_past_its_limits_is_refused() {
    let node = start_with_saml("").await;
    let nested = |depth: usize| {
        format!(
            "<samlp:Extensions>{}{}</samlp:Extensions><samlp:Status>",
            "<a>".repeat(depth - 2),
            "</a>".repeat(depth - 2)
        )
    };
    for (to, code) in [
        (nested(65), "sso.xml_too_deep"),
        (nested(50_000), "sso.xml_too_deep"),
        ("\0<samlp:Status>".to_owned(), "sso.xml_malformed"),
    ] {
        let response = SamlResponse::begin(&node).await;
        response.post_xml(&node, &response.xml().replace("<samlp:Status>", &to)).await.refused(400, code);
    }
    SamlResponse::begin(&node).await.rewritten("<samlp:Status>", &nested(64)).post(&node).await.pair();
    let not_base64 = [("SAMLResponse", "%%%")];
    node.submit("/auth/sso/acme-saml/callback", &not_base64)
        .await
        .refused(400, "sso.response_malformed")
        .says("base64");
}

#[tokio::test]
async fn a_client_that_dawdles_is_cut_off_while_others_are_served() {
    use tokio::io::{AsyncReadExt, AsyncWriteExt};
    let node = start("").await;
    let head = "POST /api/v1/auth/login HTTP/1.1\r\nHost: localhost\r\n";
    let dawdle = async |sent: String| {
        let mut stream =
            tokio::net::TcpStream::connect(node.url.replace("http://localhost", "127.0.0.1")).await.unwrap();
        stream.write_all(sent.as_bytes()).await.unwrap();
        let (mut answer, mut piece) = (Vec::new(), [0; 4096]);
        for _ in 0..60 {
            match tokio::time::timeout(std::time::Duration::from_secs(1), stream.read(&mut piece)).await {
                Ok(Ok(0) | Err(_)) => return String::from_utf8(answer).unwrap(),
                Ok(Ok(length)) => answer.extend(&piece[..length]),
                Err(_) => drop(stream.write_all(b"a").await),
            }
        }
        panic!("still connected after {sent:?}");
    };
    let (slow_head, slow_body, slow_second_head, _) = tokio::join!(
        dawdle(format!("{head}X-Slow: ")),
        dawdle(format!("{head}Content-Length: 1000\r\n\r\n")),
        dawdle(format!("GET /healthz HTTP/1.1\r\nHost: localhost\r\n\r\n{head}X-Slow: ")),
        node.user("ada@example.com")
    );
    assert!(slow_head.starts_with("HTTP/1.1 408") && slow_body.contains("within 10 seconds"), "{slow_head}{slow_body}");
    assert!(slow_second_head.starts_with("HTTP/1.1 200"));
}

#[tokio::test]
async fn a_compressed_saml_message_is_not_inflated_past_its_limit() {
    let node = start_with_saml("").await;
    let mut deflater = flate2::write::DeflateEncoder::new(Vec::new(), flate2::Compression::default());
    std::io::Write::write_all(&mut deflater, &vec![b' '; 4 << 20]).unwrap();
    let message: String = url::form_urlencoded::byte_serialize(base64(deflater.finish().unwrap()).as_bytes()).collect();
    node.get(&format!("/auth/sso/acme-saml/logout?SAMLRequest={message}")).await.expect(400).says("64 KiB");
}
