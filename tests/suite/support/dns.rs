//! A stand-in for DNS, which answers every question with the same TXT records.

use std::sync::{Arc, Mutex};

const NO_ERROR: u8 = 0;
const SERVER_FAILURE: u8 = 2;

pub struct Dns {
    pub settings: String,
    /// `None` while the resolver fails.
    records: Arc<Mutex<Option<Vec<String>>>>,
}

fn response_to(query: &[u8], records: Option<Vec<String>>) -> Vec<u8> {
    let question = &query[12..12 + query[12..].iter().position(|byte| *byte == 0).unwrap() + 5];
    let (code, records) = records.map_or((SERVER_FAILURE, Vec::new()), |records| (NO_ERROR, records));
    let count = u8::try_from(records.len()).unwrap();
    let mut response = [&[query[0], query[1], 0x81, 0x80 | code, 0, 1, 0, count, 0, 0, 0, 0], question].concat();
    for text in records {
        let length = u8::try_from(text.len()).unwrap();
        response.extend([0xc0, 12, 0, 16, 0, 1, 0, 0, 0, 0, 0, length + 1, length]);
        response.extend(text.bytes());
    }
    response
}

impl Dns {
    pub async fn start() -> Self {
        let socket = tokio::net::UdpSocket::bind("127.0.0.1:0").await.unwrap();
        let dns = Self {
            settings: format!("[dns]\nresolver = '{}'\n", socket.local_addr().unwrap()),
            records: Arc::new(Mutex::new(Some(vec!["v=spf1".to_owned()]))),
        };
        let records = dns.records.clone();
        tokio::spawn(async move {
            let mut query = [0; 1500];
            while let Ok((_, asker)) = socket.recv_from(&mut query).await {
                let response = response_to(&query, records.lock().unwrap().clone());
                socket.send_to(&response, asker).await.unwrap();
            }
        });
        dns
    }

    pub fn publish(&self, text: &str) {
        self.publish_all([text.to_owned()]);
    }

    /// Until something is published.
    pub fn fail(&self) {
        *self.records.lock().unwrap() = None;
    }

    pub fn publish_all(&self, records: impl IntoIterator<Item = String>) {
        *self.records.lock().unwrap() = Some(records.into_iter().collect());
    }
}
