//! A connection's sign-ins and failures by day, as bars.

use std::{cmp::Reverse, collections::BTreeMap};

use crate::store::sign_in_counts::DailyCount;

const MOST_CHARTS: usize = 12;
/// In the units of the picture's view box.
const HEIGHT: i64 = 60;

pub struct Chart {
    pub connection: String,
    pub successes: i64,
    pub failures: i64,
    pub peak: i64,
    pub days: Vec<String>,
    pub bars: Vec<Bar>,
}

pub struct Bar {
    pub x: usize,
    pub y: i64,
    pub height: i64,
    pub class: &'static str,
    pub title: String,
}

/// The busiest connections first.
pub fn charts(days: &[String], counts: &[DailyCount]) -> Vec<Chart> {
    let mut by_connection = BTreeMap::<&str, Vec<&DailyCount>>::new();
    for count in counts {
        by_connection.entry(&count.connection).or_default().push(count);
    }
    let mut charts: Vec<Chart> =
        by_connection.iter().map(|(connection, counts)| chart(connection, days, counts)).collect();
    charts.sort_by_key(|chart| Reverse(chart.successes + chart.failures));
    charts.truncate(MOST_CHARTS);
    charts
}

fn chart(connection: &str, days: &[String], counts: &[&DailyCount]) -> Chart {
    let peak = counts.iter().map(|count| count.successes + count.failures).max().unwrap_or_default().max(1);
    let mut bars = Vec::new();
    for (x, count) in counts.iter().filter_map(|count| Some((days.iter().position(|day| *day == count.day)?, count))) {
        let mut y = HEIGHT;
        for (class, number) in
            [("successes", count.successes), ("failures", count.failures)].into_iter().filter(|(_, number)| *number > 0)
        {
            // A single failure among thousands still shows.
            let height = (number * (HEIGHT - 1) / peak).max(1);
            y -= height;
            bars.push(Bar { x, y, height, class, title: format!("{}, {class}: {number}", count.day) });
        }
    }
    let total = |of: fn(&DailyCount) -> i64| counts.iter().map(|count| of(count)).sum();
    Chart {
        connection: connection.to_owned(),
        successes: total(|count| count.successes),
        failures: total(|count| count.failures),
        peak,
        days: days.to_vec(),
        bars,
    }
}
