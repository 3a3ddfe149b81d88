//! Several lookups as one statement, on PostgreSQL. A later one can take its key from the row of an earlier one.

use std::{ops::Range, sync::Arc};

use sqlx::{Column, Decode, Postgres, Row, Type, postgres::PgRow};

use super::{
    Conn,
    sql::{Rows, Sql},
};
use crate::domain::error::{Error, Result};

/// The column with which each lookup's columns begin. It is NULL where that lookup has no row.
const MARKER: &str = "|";

/// A lookup's name, its text, and what stands for its `$1`, `$2` and so on.
pub type Lookup<'a> = (&'a str, &'a str, &'a [&'a str]);

/// Each of `singles` gives at most one row, and each of `lists` any number. They are numbered in that order, from 0.
pub fn join(singles: &[Lookup<'_>], lists: &[Lookup<'_>]) -> String {
    let lateral = |(name, text, keys): &Lookup<'_>, condition: &str| {
        let mut pieces = text.split('$');
        let start = pieces.next().unwrap_or_default().to_owned();
        let text = pieces.fold(start, |text, piece| text + keys[usize::from(piece.as_bytes()[0] - b'1')] + &piece[1..]);
        // OFFSET keeps the planner from merging it with the others.
        format!(
            " LEFT JOIN LATERAL (SELECT TRUE AS \"{MARKER}\", * FROM ({text}) own WHERE {condition} OFFSET 0) {name} ON TRUE"
        )
    };
    let columns: Vec<String> = singles.iter().chain(lists).map(|(name, ..)| format!("{name}.*")).collect();
    let mut text = format!("SELECT {} FROM (SELECT) nothing", columns.join(", "));
    text.extend(singles.iter().map(|single| lateral(single, "TRUE")));
    if let Some(last) = lists.len().checked_sub(1) {
        // A row holds an element of one list, so that the lists add up and do not multiply.
        text += &format!(" CROSS JOIN generate_series(0, {last}) list");
        text.extend(lists.iter().enumerate().map(|(number, list)| lateral(list, &format!("list = {number}"))));
        text += " WHERE list = 0";
        text.extend(lists.iter().map(|(name, ..)| format!(" OR {name}.\"{MARKER}\"")));
    }
    text
}

/// Some of a row's columns.
pub struct Part<'r> {
    row: &'r PgRow,
    columns: Range<usize>,
}

pub trait FromPart: Sized {
    fn from_part(part: &Part<'_>) -> sqlx::Result<Self>;
}

impl<'r> Part<'r> {
    pub fn whole(row: &'r PgRow) -> Self {
        Self { row, columns: 0..row.len() }
    }

    pub fn get<T: Decode<'r, Postgres> + Type<Postgres>>(&self, name: &str) -> sqlx::Result<T> {
        let found = self.row.columns()[self.columns.clone()].iter().rfind(|column| column.name() == name);
        self.row.try_get(found.ok_or_else(|| sqlx::Error::ColumnNotFound(name.to_owned()))?.ordinal())
    }
}

/// The answer to a text that `join` made.
pub struct Joined {
    rows: Arc<[PgRow]>,
    /// Where each lookup's columns begin, and then where the last one's end.
    starts: Vec<usize>,
}

impl Joined {
    pub async fn read(query: Sql, conn: &mut Conn) -> Result<Self> {
        let Rows::Postgres(rows) = query.by_key().rows(conn).await? else {
            return Err(Error::internal("only PostgreSQL joins lookups"));
        };
        let columns = rows.first().map_or(&[][..], Row::columns);
        let markers = columns.iter().filter(|column| column.name() == MARKER).map(Column::ordinal);
        Ok(Self { starts: markers.chain([columns.len()]).collect(), rows })
    }

    fn parts(&self, lookup: usize) -> impl Iterator<Item = Part<'_>> {
        let columns = move || self.starts[lookup]..self.starts[lookup + 1];
        let found = self
            .rows
            .iter()
            .filter(move |row| row.try_get(columns().start).is_ok_and(|mark: Option<bool>| mark.is_some()));
        found.map(move |row| Part { row, columns: columns() })
    }

    pub fn single<T: FromPart>(&self, lookup: usize) -> Result<Option<T>> {
        Ok(self.parts(lookup).next().as_ref().map(T::from_part).transpose()?)
    }

    pub fn list<T: FromPart>(&self, lookup: usize) -> Result<Vec<T>> {
        Ok(self.parts(lookup).map(|part| T::from_part(&part)).collect::<sqlx::Result<_>>()?)
    }
}
