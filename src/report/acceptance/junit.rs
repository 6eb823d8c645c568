//! One JUnit test for each threshold, so that a job fails exactly when the exit status says so.

use std::io;

use super::{Acceptance, sheets};
use crate::judge::acceptance::{Criterion, Standing};
use crate::report::Style;
use crate::report::junit::{Problem, Suite, Test, Text};
use crate::report::terminal::Page;

fn test(criterion: &Criterion) -> Option<Test<'static>> {
    let (value, limit, basis) =
        (sheets::value(criterion), sheets::limit(criterion), &criterion.basis);
    let reading = format!("{value} ({basis}); the threshold is {limit}").trim_start().to_owned();
    let problem = match criterion.verdict {
        Standing::Reported => return None,
        Standing::Pass => None,
        Standing::NotObserved => Some((Problem::Excused, "not observed in these logs".to_owned())),
        Standing::Inconclusive => Some((Problem::Inconclusive, criterion.doubt.clone()?)),
        Standing::Fail => Some((Problem::Failure, reading.clone())),
    };
    let group = criterion.group.as_ref().map(|group| format!(" {group}"));
    Some(Test {
        class: "accept".to_owned(),
        name: criterion.measure.key().to_owned() + &group.unwrap_or_default(),
        problem,
        detail: Text::Ready(reading),
        ..Test::default()
    })
}

impl Acceptance<'_> {
    pub(in crate::report) fn suite(&self) -> io::Result<Suite<'static>> {
        let mut tests: Vec<_> = self.criteria.iter().filter_map(test).collect();
        if self.criteria.iter().all(|criterion| criterion.verdict < Standing::Pass) {
            tests.push(Test {
                class: "accept".to_owned(),
                name: "run".to_owned(),
                problem: Some((Problem::Inconclusive, self.sentence())),
                ..Test::default()
            });
        }
        let mut page = Page::new(&Style::default());
        self.write_text(&mut page)?;
        Ok(Suite { name: "thresholds".to_owned(), tests, output: Text::Ready(page.into_text()) })
    }
}
