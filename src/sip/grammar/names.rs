//! The names of the parameters of one header or URI, none of which may stand twice.

use smallvec::SmallVec;

use super::cursor::{Checked, Problem};
use crate::sip::syntax::{may_hold_twins, order_ignoring_case, sketch};

pub(super) type Names<'a> = SmallVec<[&'a str; 16]>;

/// RFC 3261 7.3.1 and 19.1.1
pub(super) fn distinct<'a>(names: &mut [&'a str]) -> Checked<'a> {
    if !may_hold_twins(names.iter().map(|name| sketch(name))) {
        return Ok(());
    }
    names.sort_unstable_by(|a, b| a.len().cmp(&b.len()).then_with(|| order_ignoring_case(a, b)));
    match names.windows(2).find(|pair| pair[0].eq_ignore_ascii_case(pair[1])) {
        Some(pair) => Err(Problem { parameter: Some(pair[0]), ..Problem::from("given twice") }),
        None => Ok(()),
    }
}
