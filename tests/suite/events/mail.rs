use std::sync::{Arc, Mutex};

use tokio::{
    io::{AsyncBufReadExt, AsyncWriteExt, BufReader},
    net::{TcpListener, TcpStream},
};

use crate::support::*;

/// Just enough SMTP to receive a message. It defers the first one.
async fn converse(stream: TcpStream, offered: Arc<Mutex<Vec<String>>>) {
    let mut stream = BufReader::new(stream);
    let mut answer = "220 ready";
    while stream.write_all(format!("{answer}\r\n").as_bytes()).await.is_ok() {
        let (end, mut heard) = (if answer.starts_with("354") { "\r\n.\r\n" } else { "\r\n" }, String::new());
        while !heard.ends_with(end) {
            if stream.read_line(&mut heard).await.unwrap_or(0) == 0 {
                return;
            }
        }
        let mut offered = offered.lock().unwrap();
        answer = match (answer.starts_with("354"), heard.starts_with("DATA")) {
            (true, _) => {
                offered.push(heard);
                if offered.len() == 1 { "451 try later" } else { "250 taken" }
            }
            (_, true) => "354 go on",
            _ => "250 fine",
        };
    }
}

#[tokio::test]
async fn mail_goes_out_by_smtp_and_is_tried_again() {
    let (listener, offered) = (TcpListener::bind("127.0.0.1:0").await.unwrap(), Arc::new(Mutex::new(Vec::new())));
    let node =
        start(&format!("smtp_url = 'smtp://{}'\nmail_from = 'Acme <id@acme.example>'", listener.local_addr().unwrap()))
            .await;
    // Nothing answers SMTP yet, and the registration does not wait for it.
    node.register("ada@example.com").await.expect(201);
    let shared = offered.clone();
    tokio::spawn(async move {
        while let Ok((stream, _)) = listener.accept().await {
            tokio::spawn(converse(stream, shared.clone()));
        }
    });
    let raw = eventually("a second attempt", async || offered.lock().unwrap().get(1).cloned()).await;
    let mail = Mail::parse(raw.as_bytes());
    assert!(raw.contains("From: Acme <id@acme.example>") && mail.html.contains(&format!("href=\"{}\"", mail.link())));
    assert_eq!((&*mail.to, &*mail.subject), ("ada@example.com", "Verify your e-mail address"));
    node.post("/auth/verify-email", json!({"token": mail.token()})).await.expect(200);
    assert!(node.site.all_mail("ada@example.com").await.is_empty());
}
