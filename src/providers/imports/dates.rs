//! Dates as spreadsheets write them.

use chrono::{Datelike, NaiveDate};

const FORMS: [&str; 11] = [
    "%Y/%m/%d",
    "%Y.%m.%d",
    "%d.%m.%Y",
    "%d/%m/%Y",
    "%m/%d/%Y",
    "%d-%m-%Y",
    "%m-%d-%Y",
    "%d %B %Y",
    "%d-%B-%Y",
    "%B %d %Y",
    "%B %d, %Y",
];

/// As ISO 8601, if the cell can mean only one day. Otherwise it stays as it is, for the caller to report.
pub fn normalised(cell: String) -> String {
    let readings = FORMS.iter().filter_map(|form| NaiveDate::parse_from_str(&cell, form).ok());
    // Two digits leave the century open.
    let mut days = readings.filter(|day| day.year() >= 1000);
    match days.next() {
        Some(first) if days.all(|other| other == first) => first.to_string(),
        _ => cell,
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn only_a_date_with_one_meaning_is_rewritten() {
        for typed in
            ["1985-12-23", "1985/12/23", "23.12.1985", "23/12/1985", "12/23/1985", "23 Dec 1985", "December 23, 1985"]
        {
            assert_eq!(normalised(typed.to_owned()), "1985-12-23");
        }
        assert_eq!(["1.2.1985", "2/2/1985"].map(|typed| normalised(typed.to_owned())), ["1985-02-01", "1985-02-02"]);
        for unclear in ["01/02/1985", "23/12/85", "31404"] {
            assert_eq!(normalised(unclear.to_owned()), unclear);
        }
    }
}
