//! Cursor paging.

use std::str::FromStr;

use serde::{Deserialize, Serialize};
use utoipa::{IntoParams, ToSchema};

use crate::{
    domain::error::{Error, Result},
    store::Window,
};

#[derive(Deserialize, IntoParams)]
#[into_params(parameter_in = Query)]
pub struct Paging {
    /// The `nextCursor` of the page before.
    cursor: Option<String>,
    /// 1 to 200; by default 50.
    limit: Option<String>,
}

#[derive(Serialize, ToSchema)]
#[serde(rename_all = "camelCase")]
pub struct Page<T> {
    items: Vec<T>,
    next_cursor: Option<String>,
}

impl Paging {
    pub fn cursor<T: FromStr>(&self) -> Result<Option<T>> {
        let cursor = self.cursor.as_deref().filter(|cursor| !cursor.is_empty());
        cursor
            .map(|cursor| cursor.parse().map_err(|_| Error::field("cursor", "must be a nextCursor from this list")))
            .transpose()
    }

    /// One more than the page holds: the extra item shows that there is another page.
    pub fn rows_to_fetch(&self) -> Result<i64> {
        let limit = self
            .limit
            .as_deref()
            .map_or(Some(50), |limit| limit.parse().ok().filter(|limit| (1..=200).contains(limit)));
        limit.map(|limit: i64| limit + 1).ok_or_else(|| Error::field("limit", "must be a number from 1 to 200"))
    }

    pub fn window<K: FromStr>(&self) -> Result<Window<K>> {
        Ok(Window { after: self.cursor()?, limit: self.rows_to_fetch()? })
    }

    pub fn page<T>(&self, mut items: Vec<T>, cursor_of: impl Fn(&T) -> String) -> Result<Page<T>> {
        let has_more = items.len() as i64 == self.rows_to_fetch()? && items.pop().is_some();
        Ok(Page { next_cursor: items.last().filter(|_| has_more).map(cursor_of), items })
    }
}

impl<T> Page<T> {
    pub fn map<U>(self, change: impl FnMut(T) -> U) -> Page<U> {
        Page { items: self.items.into_iter().map(change).collect(), next_cursor: self.next_cursor }
    }

    pub fn whole(items: Vec<T>) -> Self {
        Self { items, next_cursor: None }
    }
}
