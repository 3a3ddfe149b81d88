//! CSV, with its separator and its header found by what they give.

use std::{collections::HashMap, io::Read};

use csv::{Reader, ReaderBuilder, StringRecord};

use super::{
    Found, Options, Sink, dates, draft,
    draft::{Draft, parse_flag},
    text_file::{Budget, TextFile, Tidied},
    vendors,
};
use crate::domain::{accounts::user::ProfileChange, text};

const SEPARATORS: [u8; 4] = *b",;\t|";
/// How far down the header may be.
const HEADER_ROWS: usize = 30;

#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
enum Column {
    Id,
    Email,
    EmailVerified,
    Username,
    Phone,
    PhoneVerified,
    Hash,
    Name,
    FirstName,
    LastName,
    Avatar,
    Birthday,
    Locale,
    Enabled,
    Disabled,
}

/// Without case, spaces or punctuation. Within a column, an earlier name is preferred to a later.
const NAMES: [(Column, &str); 15] = [
    (Column::Id, "id userid uuid"),
    (Column::Email, "email emailaddress primaryemail mail emailadresse"),
    (Column::EmailVerified, "emailverified isemailverified verified"),
    (Column::Username, "username login"),
    (Column::Phone, "phone phonenumber mobile mobilephone mobilenumber"),
    (Column::PhoneVerified, "phoneverified phonenumberverified"),
    (Column::Hash, "passwordhash hashedpassword encryptedpassword passworddigest hash password"),
    (Column::Name, "name fullname displayname"),
    (Column::FirstName, "firstname givenname"),
    (Column::LastName, "lastname familyname surname"),
    (Column::Avatar, "avatar picture photourl"),
    (Column::Birthday, "birthday birthdate dateofbirth"),
    (Column::Locale, "locale language"),
    (Column::Enabled, "enabled active isactive"),
    (Column::Disabled, "disabled blocked suspended"),
];

struct Layout {
    separator: u8,
    /// The header's position among the records.
    row: usize,
    header: StringRecord,
}

/// With the rank of its name.
fn column_of(title: &str) -> Option<(Column, usize)> {
    let plain: String = title.chars().filter(|c| c.is_alphanumeric()).flat_map(char::to_lowercase).collect();
    NAMES.iter().find_map(|(column, names)| Some((*column, names.split(' ').position(|name| name == plain)?)))
}

fn records<R: Read>(text: R, separator: u8) -> Reader<Tidied<R>> {
    ReaderBuilder::new()
        .has_headers(false)
        .flexible(true)
        .delimiter(separator)
        .from_reader(Tidied::new(text, separator))
}

/// The row that names the most columns, one of them an identifier.
fn find_layout(head: &str) -> Option<Layout> {
    let score = |header: &StringRecord| {
        let columns: Vec<Column> = header.iter().filter_map(|title| Some(column_of(title)?.0)).collect();
        columns
            .iter()
            .any(|column| [Column::Email, Column::Username, Column::Phone].contains(column))
            .then_some(columns.len())
    };
    let candidates = SEPARATORS.into_iter().flat_map(|separator| {
        let rows =
            records(head.as_bytes(), separator).into_records().take(HEADER_ROWS).map_while(Result::ok).enumerate();
        rows.map(move |(row, header)| Layout { separator, row, header })
    });
    let ranked = candidates.filter_map(|layout| Some((score(&layout.header)?, layout)));
    ranked.min_by_key(|(score, layout)| std::cmp::Reverse((*score, layout.header.len()))).map(|(_, layout)| layout)
}

fn positions(header: &StringRecord, sink: Sink<'_>) -> Result<HashMap<Column, usize>, String> {
    let mut best: HashMap<Column, (usize, usize)> = HashMap::new();
    for (position, (column, rank)) in
        header.iter().enumerate().filter_map(|(position, title)| Some((position, column_of(title)?)))
    {
        let earlier = *best.entry(column).or_insert((rank, position));
        if earlier.0 == rank && earlier.1 != position {
            return Err(format!(
                "columns {} and {} are both {}; remove one",
                earlier.1 + 1,
                position + 1,
                text::quote(&header[position])
            ));
        }
        best.insert(column, earlier.min((rank, position)));
    }
    let is_unused = |(position, title): &(usize, &str)| {
        !title.trim().is_empty() && !best.values().any(|(_, used)| used == position)
    };
    let unused: Vec<String> =
        header.iter().enumerate().filter(is_unused).map(|(_, title)| text::quote(title)).collect();
    if !unused.is_empty() {
        sink(Found::Remark(format!("These columns are not imported: {}.", unused.join(", "))))?;
    }
    Ok(best.into_iter().map(|(column, (_, position))| (column, position)).collect())
}

pub fn read(file: &TextFile<'_>, head: &str, options: &Options, sink: Sink<'_>) -> Result<(), String> {
    let Some(Layout { separator, row, header }) = find_layout(head) else {
        let first = records(head.as_bytes(), b',').into_records().find_map(Result::ok);
        if !first.is_some_and(|first| vendors::is_firebase_row(&first)) {
            return Err(format!(
                "none of its first {HEADER_ROWS} rows is a header with a column email, username or phone"
            ));
        }
        return each_record(file, b',', 0, sink, |record| Some(vendors::firebase_row(record, options)));
    };
    let columns = positions(&header, sink)?;
    each_record(file, separator, row + 1, sink, |record| {
        (*record != header)
            .then(|| cells(record, header.len(), separator, &columns).and_then(|cells| read_row(&cells, &columns)))
    })
}

fn each_record(
    file: &TextFile<'_>,
    separator: u8,
    skip: usize,
    sink: Sink<'_>,
    read: impl Fn(&StringRecord) -> Option<Result<Draft, String>>,
) -> Result<(), String> {
    let budget = Budget::default();
    let (mut reader, mut record) = (records(file.open(&budget)?, separator), StringRecord::new());
    for index in 0.. {
        budget.renew();
        let before = reader.position().line();
        if !reader.read_record(&mut record).map_err(|error| format!("from line {before}: {error}"))? {
            break;
        }
        if index >= skip
            && record.iter().any(|cell| !cell.trim().is_empty())
            && let Some(draft) = read(&record)
        {
            // Counted back from its end, since the reader passes over empty lines in silence.
            let line = reader.position().line() - 1 - record.as_slice().matches('\n').count() as u64;
            sink(draft::row(format!("line {}", line.max(before)), draft))?;
        }
    }
    Ok(())
}

fn cells(
    record: &StringRecord,
    width: usize,
    separator: u8,
    columns: &HashMap<Column, usize>,
) -> Result<Vec<String>, String> {
    let mut cells: Vec<String> = record.iter().map(|cell| cell.trim().to_owned()).collect();
    // An Argon2 hash has two commas, and is often written without quotes.
    if let Some(&at) = columns.get(&Column::Hash)
        && let Some([hash, passes, lanes]) = cells.get(at..at + 3)
        && hash.contains("$m=")
        && passes.starts_with("t=")
        && lanes.starts_with("p=")
    {
        let whole = format!("{hash},{passes},{lanes}");
        cells.splice(at..at + 3, [whole]);
    }
    if cells.iter().skip(width).any(|cell| !cell.is_empty()) {
        return Err(format!(
            "it has more cells than the header's {width}; put a value that holds {:?} in quotes",
            char::from(separator)
        ));
    }
    let swallows_rows =
        |cell: &String| cell.lines().skip(1).any(|line| line.split(char::from(separator)).count() >= width.max(2));
    match cells.iter().any(swallows_rows) {
        true => {
            Err("a quote is not closed, so the rows after it are taken for one cell and are not imported".to_owned())
        }
        false => Ok(cells),
    }
}

fn read_row(cells: &[String], columns: &HashMap<Column, usize>) -> Result<Draft, String> {
    let get = |column: Column| {
        let cell = cells.get(*columns.get(&column)?)?.as_str();
        // Spreadsheets keep a value as text by writing ="…" or '… around it.
        let cell = cell.strip_prefix("=\"").and_then(|inner| inner.strip_suffix('"')).unwrap_or(cell);
        let cell = cell.strip_prefix('\'').filter(|rest| rest.starts_with(['+', '=', '-', '@'])).unwrap_or(cell);
        (!["", "NULL", "\\N"].contains(&cell)).then(|| text::single_line(cell, 2001))
    };
    let flag = |column: Column| get(column).map(|cell| parse_flag(&cell)).transpose();
    let mut draft = Draft {
        email: get(Column::Email),
        username: get(Column::Username),
        phone: get(Column::Phone),
        phone_verified: flag(Column::PhoneVerified)?,
        password_hash: get(Column::Hash),
        profile: ProfileChange {
            name: get(Column::Name),
            first_name: get(Column::FirstName),
            last_name: get(Column::LastName),
            avatar: get(Column::Avatar),
            birthday: get(Column::Birthday).map(dates::normalised),
            locale: get(Column::Locale),
        },
        ..Draft::default()
    };
    // A row number would be another person's in the next file.
    draft.user.id = get(Column::Id).and_then(|id| id.parse().ok());
    draft.user.email_verified = flag(Column::EmailVerified)?;
    draft.user.suspended = flag(Column::Enabled)? == Some(false) || flag(Column::Disabled)? == Some(true);
    Ok(draft)
}
