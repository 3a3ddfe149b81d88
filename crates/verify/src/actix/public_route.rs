//! Routes that opt out of authentication.

use actix_web::{dev::ServiceRequest, http::Method};

#[derive(Clone)]
pub enum PublicRoute {
    Exactly(Method, String),
    Below(Method, String),
}

impl PublicRoute {
    /// Only the plain spelling opts out, since whatever comes after us may read another as a different path.
    pub fn matches(&self, request: &ServiceRequest) -> bool {
        let (Self::Exactly(method, path) | Self::Below(method, path)) = self;
        // The router has a copy of the path, which earlier middleware can rewrite on its own.
        if request.method() != method || request.match_info().as_str() != request.path() {
            return false;
        }
        match self {
            Self::Exactly(..) => request.path() == path,
            Self::Below(..) => (request.path().strip_prefix(path.trim_end_matches('/')))
                .and_then(|rest| rest.strip_prefix('/'))
                .is_some_and(|rest| rest.split('/').all(is_plain_segment)),
        }
    }
}

fn is_plain_segment(segment: &str) -> bool {
    let is_unreserved = |byte: u8| byte.is_ascii_alphanumeric() || b"-._~".contains(&byte);
    !matches!(segment, "" | "." | "..") && segment.bytes().all(is_unreserved)
}
