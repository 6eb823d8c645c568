//! Keeps a report under GitLab's size limit, and says what that cost.
//!
//! The room goes first to the tests with their verdicts, then to their messages, then to their
//! texts, then to the suites' output; each time to the gravest first.

use std::collections::BTreeMap;
use std::io;

use super::xml::{size_of_output, size_of_suite, size_of_test};
use super::{Problem, Suite, Test, Text};
use crate::report::wording::{count, grouped};

/// GitLab wants a file under 30 MB. No test is so short that this could hold its limit of 500,000.
pub(super) const MAX_BYTES: usize = 29_000_000;
/// For the root element and the suite that says what was shortened.
const RESERVE: usize = 4000;

/// The numbers of a suite and of a test in it.
type Place = (usize, usize);

/// What is left to spend. After the first refusal, nothing less grave gets any.
struct Room(Option<usize>);

impl Room {
    fn grants(&mut self, bytes: impl FnOnce() -> io::Result<usize>) -> io::Result<bool> {
        if let Some(left) = self.0 {
            self.0 = left.checked_sub(bytes()?);
        }
        Ok(self.0.is_some())
    }
}

fn problem(test: &Test<'_>) -> Option<Problem> {
    test.problem.as_ref().map(|(problem, _)| *problem)
}

fn gravest_first(suites: &[Suite<'_>]) -> Vec<Place> {
    let places = suites.iter().zip(0..);
    let places = places.flat_map(|(suite, at)| (0..suite.tests.len()).map(move |test| (at, test)));
    let mut places: Vec<_> = places.collect();
    places.sort_by_key(|&(suite, test)| {
        let problem = problem(&suites[suite].tests[test]);
        (problem.is_none(), problem)
    });
    places
}

pub(super) fn keep_under(limit: usize, suites: &mut Vec<Suite<'_>>) -> io::Result<()> {
    let mut room = Room(Some(limit.saturating_sub(RESERVE)));
    let inputs = suites.len();
    let folded = keep_tests(&mut room, suites)?;
    let (mut messages, mut texts, mut outputs) = (0, 0, inputs - suites.len());
    let places = gravest_first(suites);
    for &(suite, test) in &places {
        let test = &mut suites[suite].tests[test];
        let size = |message| size_of_test(test, message, "");
        if test.problem.is_some() && !room.grants(|| Ok(size(test.message())? - size("")?))? {
            test.problem.iter_mut().for_each(|(_, message)| message.clear());
            messages += 1;
        }
    }
    for &(suite, test) in &places {
        let test = &mut suites[suite].tests[test];
        let size = |detail: &str| size_of_test(test, test.message(), detail);
        let more = || Ok(size(&test.detail.laid_out())?.saturating_sub(size("")?));
        if !matches!(test.detail, Text::None) && !room.grants(more)? {
            test.detail = Text::None;
            texts += 1;
        }
    }
    // The last suite has the remarks on the run.
    for suite in suites.iter_mut().rev().filter(|suite| !matches!(suite.output, Text::None)) {
        if !room.grants(|| size_of_output(&suite.output.laid_out()))? {
            suite.output = Text::None;
            outputs += 1;
        }
    }
    let losses = [
        (folded.values().sum(), "the name", "test"),
        (messages, "the message", "test"),
        (texts, "the text", "test"),
        (outputs, "the output", "suite"),
    ];
    let losses = losses.iter().filter(|(number, ..)| *number > 0);
    let losses = losses.map(|(number, part, noun)| format!("{part} of {}", count(*number, noun)));
    let losses = Vec::from_iter(losses).join(", ");
    if !losses.is_empty() {
        suites.push(notice(&losses, folded));
    }
    Ok(())
}

/// Removes the tests for whose bare verdicts there is no room, and counts them by their problem.
fn keep_tests(
    room: &mut Room,
    suites: &mut Vec<Suite<'_>>,
) -> io::Result<BTreeMap<Option<Problem>, usize>> {
    let mut is_kept: Vec<_> = suites.iter().map(|suite| vec![false; suite.tests.len()]).collect();
    let mut is_open = vec![false; suites.len()];
    let mut folded = BTreeMap::new();
    for (at, number) in gravest_first(suites) {
        let (suite, test) = (&suites[at], &suites[at].tests[number]);
        let opening = || if is_open[at] { Ok(0) } else { size_of_suite(suite) };
        if room.grants(|| Ok(opening()? + size_of_test(test, "", "")?))? {
            (is_open[at], is_kept[at][number]) = (true, true);
        } else {
            *folded.entry(problem(test)).or_default() += 1;
        }
    }
    for ((mut suite, is_open), is_kept) in
        std::mem::take(suites).into_iter().zip(is_open).zip(is_kept)
    {
        if is_open || room.grants(|| size_of_suite(&suite))? {
            let mut is_kept = is_kept.into_iter();
            suite.tests.retain(|_| is_kept.next() == Some(true));
            suites.push(suite);
        }
    }
    Ok(folded)
}

/// Tests and no output, since GitLab does not show a suite's. One stands for all the removed tests
/// of a verdict, so that the job keeps its colour.
fn notice(losses: &str, folded: BTreeMap<Option<Problem>, usize>) -> Suite<'static> {
    let test = |name, problem| Test { class: "run".into(), name, problem, ..Test::default() };
    let message = format!(
        "To stay under GitLab's 30 MB, this report leaves out {losses}. \
         The JSON and HTML reports have everything."
    );
    let mut tests = vec![test("report shortened".into(), Some((Problem::Excused, message)))];
    for (problem, number) in folded {
        let verdict = problem.map_or("pass", |problem| problem.kind().unwrap_or("excused"));
        let message = format!("stands for {} more with this verdict", grouped(number as u64));
        let name = format!("{}: {verdict}", count(number, "more test"));
        tests.push(test(name, problem.map(|problem| (problem, message))));
    }
    Suite { name: "shortened".into(), tests, output: Text::None }
}

#[cfg(test)]
mod tests {
    use super::super::{suites, xml};
    use super::*;
    use crate::judge::{Attempt, Finding, Severity, Verdict};
    use crate::report::{Capture, Report};

    /// 100 each of passes, doubts and failures, over ten captures.
    fn written(limit: usize) -> String {
        let attempt = |number: usize| {
            let (verdict, severity) = [
                (Verdict::Pass, Severity::Warning),
                (Verdict::Inconclusive, Severity::Inconclusive),
                (Verdict::Fail, Severity::Fail),
            ][number / 100];
            let finding = Finding {
                severity,
                actual: "<&> 緊".repeat(10),
                reference: format!("clause of {verdict:?} {}", "x ".repeat(200)),
                ..Finding::default()
            };
            let capture = format!("{}.pcap", number % 10);
            Attempt { capture, verdict, findings: vec![finding], ..Attempt::default() }
        };
        let captures =
            (0..10).map(|at| Capture { name: format!("{at}.pcap"), ..Capture::default() });
        let report = Report::new((0..300).map(attempt).collect(), captures.collect());
        let (mut suites, mut out) = (suites(&report).unwrap(), Vec::new());
        keep_under(limit, &mut suites).unwrap();
        xml::write(&suites, &mut out).unwrap();
        String::from_utf8(out).unwrap()
    }

    fn number_of(xml: &str, tag: &str) -> usize {
        let document = roxmltree::Document::parse(xml).unwrap();
        document.descendants().filter(|node| node.has_tag_name(tag)).count()
    }

    #[test]
    fn any_limit_is_kept_and_used() {
        let whole = written(usize::MAX);
        assert_eq!(written(whole.len() + RESERVE), whole);
        for limit in [RESERVE, 10_000, 30_000, 50_000, 100_000, 200_000, whole.len() - 1] {
            let xml = written(limit);
            assert!(xml.len() < limit && xml.len() + RESERVE + 1000 > limit, "{limit}");
            assert!(xml.contains("this report leaves out") && number_of(&xml, "failure") > 0);
        }
    }

    #[test]
    fn texts_go_first_then_messages_and_the_gravest_last() {
        let xml = written(170_000);
        assert_eq!(xml.matches("clause of Fail").count(), 100);
        assert_eq!(xml.matches("<error message=").count(), 100);
        assert!(!xml.contains("clause of Pass") && xml.contains("leaves out the text of"));

        let xml = written(60_000);
        let numbers = ["testcase", "failure", "error"].map(|tag| number_of(&xml, tag));
        assert_eq!(numbers, [301, 100, 100]);
        assert!(xml.contains("<failure message=") && !xml.contains("<error message="));
    }

    #[test]
    fn tests_without_room_are_counted_under_their_verdict() {
        let xml = written(20_000);
        let errors = number_of(&xml, "error") - 1;
        assert_eq!(number_of(&xml, "failure"), 100);
        assert!(xml.contains(&format!("\"{} more tests: inconclusive\"", 100 - errors)), "{xml}");
        assert!(xml.contains("\"100 more tests: pass\""));
    }
}
