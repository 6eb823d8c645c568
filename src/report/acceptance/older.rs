//! The thresholds of a report that has no `limits`, as far as its judged figures show them.

use std::str::FromStr;

use serde::Deserialize;

use crate::judge::acceptance::{Grouping, Measure, Thresholds};

/// One of a stored report's `thresholds`.
#[derive(Clone, Debug, PartialEq, Deserialize)]
pub(crate) struct JudgedFigure {
    measure: Measure,
    group: Option<String>,
    limit: Option<f64>,
    doubt: Option<String>,
}

/// A setting shows only where it took effect, and is otherwise taken to have none. So these
/// thresholds give that one report its verdict again, and are no measure for further calls.
pub(super) fn thresholds(figures: &[JudgedFigure], notes: &[String]) -> Thresholds {
    let doubts = || figures.iter().filter_map(|figure| figure.doubt.as_ref());
    let min_calls = number_after("min_calls is ", doubts())
        .or_else(|| number_after("groups have fewer than ", notes.iter()));
    let was_judged = |grouping: &Grouping| {
        let mut groups = figures.iter().filter_map(|figure| figure.group.as_ref());
        groups.any(|group| group.starts_with(grouping.as_str()))
    };
    Thresholds {
        limits: figures.iter().filter_map(|it| Some((it.measure, it.limit?))).collect(),
        min_calls: min_calls.unwrap_or(0),
        max_unknown: number_after("max_unknown is ", doubts()).unwrap_or(100.0),
        each: Grouping::ALL.into_iter().filter(was_judged).collect(),
    }
}

fn number_after<'a, T: FromStr>(
    words: &str,
    mut texts: impl Iterator<Item = &'a String>,
) -> Option<T> {
    texts.find_map(|text| text.split_once(words)?.1.split(' ').next()?.parse().ok())
}
