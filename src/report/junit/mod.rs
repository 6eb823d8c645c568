//! JUnit XML, in the dialect that Jenkins and GitLab both read.

mod limit;
mod suite;
mod xml;

use std::io::{self, Write};

use foldhash::HashMap;

pub(crate) use suite::{Problem, Suite, Test, Text};

use super::gaps::Gap;
use super::outcome::Outcome;
use super::wording::{self, Units};
use super::{Capture, Report, printable};
use crate::judge::{Attempt, PhoneSummary};

impl Suite<'_> {
    /// A suite that holds the accounting of `capture`, and an error if it is unreadable or unread.
    fn of(capture: &Capture) -> Suite<'_> {
        let unreadable = capture.fault().map(|fault| (Problem::Unreadable, fault.to_owned()));
        let unread = Gap::of_input(capture).map(|gap| (Problem::Unread, message(&gap)));
        let fault = unreadable.or(unread).map(|problem| Test {
            class: "input".into(),
            name: capture.name.clone(),
            problem: Some(problem),
            ..Test::default()
        });
        Suite {
            name: capture.name.clone(),
            tests: fault.into_iter().collect(),
            output: Text::Accounting(capture),
        }
    }
}

pub(super) fn write(report: &Report, out: &mut dyn Write) -> io::Result<()> {
    let mut suites = suites(report)?;
    limit::keep_under(limit::MAX_BYTES, &mut suites)?;
    xml::write(&suites, out)
}

fn suites(report: &Report) -> io::Result<Vec<Suite<'_>>> {
    let (overall, units) = (report.overall(), Units::new(report));
    let mut suites: Vec<_> = report.captures.iter().map(Suite::of).collect();
    let mut places: HashMap<_, _> =
        report.captures.iter().map(|input| &input.name).zip(0..).collect();
    let made = overall.attempts().iter().map(|it| (&it.capture, test(it, units.of(it))));
    let gone = report.missing_attempts.iter().map(|gone| {
        let problem = Some((Problem::Missing, message(&Gap::of_attempt(gone, &units))));
        (&gone.capture, Test { problem, ..named(&gone.case, &gone.capture, &gone.phone) })
    });
    for (capture, test) in made.chain(gone) {
        let place = *places.entry(capture).or_insert_with(|| {
            suites.push(Suite { name: capture.clone(), ..Suite::default() });
            suites.len() - 1
        });
        suites[place].tests.push(test);
    }
    let open = |class: String, name: &str, message: &str| Test {
        class,
        name: name.to_owned(),
        problem: Some((Problem::Inconclusive, message.to_owned())),
        ..Test::default()
    };
    let missing = report.campaign.iter().filter(|case| case.verdict.is_none());
    let never = match report.results.iter().any(|attempt| attempt.case_unknown) {
        true => "never attempted in these captures, unless in an attempt whose case is unknown",
        false => "never attempted in these captures",
    };
    let mut tests: Vec<_> =
        missing.map(|case| open(class(&case.case), &case.case, never)).collect();
    if let Some(acceptance) = &overall.acceptance {
        suites.insert(0, acceptance.suite()?);
    } else if report.results.is_empty() {
        tests.push(open("run".into(), "attempts", "nothing to judge"));
    }
    let output =
        overall.remarks().iter().map(|remark| printable(remark) + "\n").collect::<String>();
    if !tests.is_empty() || !output.is_empty() {
        suites.push(Suite { name: "run".into(), tests, output: Text::Ready(output) });
    }
    number_repeats(&mut suites);
    Ok(suites)
}

/// GitLab keeps only one of several tests with the same class and name.
fn number_repeats(suites: &mut [Suite<'_>]) {
    let mut repeats = HashMap::<_, u32>::default();
    for test in suites.iter_mut().flat_map(|suite| &mut suite.tests) {
        let repeat = repeats.entry((test.class.clone(), test.name.clone())).or_default();
        *repeat += 1;
        if *repeat > 1 {
            test.name += &format!(" #{repeat}");
        }
    }
}

/// Jenkins splits a class name into package and class at its last dot.
fn class(case: &str) -> String {
    case.replace('.', "_").replace('/', ".")
}

/// A missing attempt keeps the name that it had, and so its history on the CI server.
fn named(case: &str, capture: &str, phone: &PhoneSummary) -> Test<'static> {
    let name = format!("{case} {capture} {}", wording::phone_name(phone));
    Test { class: class(case), name: name.trim().to_owned(), ..Test::default() }
}

fn message(gap: &Gap<'_>) -> String {
    format!("{}; remedy: {}", gap.problem, gap.remedy)
}

fn test<'a>(attempt: &'a Attempt, unit: &'a str) -> Test<'a> {
    let problem = match Outcome::of(attempt) {
        Outcome::Pass => None,
        Outcome::Excused => Some(Problem::Excused),
        Outcome::Inconclusive => Some(Problem::Inconclusive),
        Outcome::Fail => Some(Problem::Failure),
    };
    let message = || match (attempt.leading_lack(), wording::gravest_first(attempt).first()) {
        (Some(lack), _) => {
            format!("{}; remedy: {}", wording::cause(lack), lack.remedy.as_deref().unwrap_or(""))
        }
        (None, Some(finding)) => {
            let excuse = match &finding.waived {
                Some(reason) => format!("waived ({reason}): "),
                None if finding.in_baseline => "in the baseline: ".to_owned(),
                None => String::new(),
            };
            let (check, place) = (&finding.check, wording::place(finding, unit));
            format!(
                "{excuse}{check} ({place}): expected {}; actual {}",
                finding.expected, finding.actual
            )
        }
        (None, None) => wording::verdict(attempt.verdict).to_owned(),
    };
    let detail = match problem {
        Some(_) => Text::Attempt(attempt, unit),
        None if attempt.findings.is_empty() => Text::None,
        None => Text::Findings(attempt, unit),
    };
    Test {
        seconds: attempt.steps.iter().filter_map(|step| step.time).fold(0.0, f64::max),
        problem: problem.map(|problem| (problem, message())),
        detail,
        ..named(wording::case(attempt), &attempt.capture, &attempt.phone)
    }
}
