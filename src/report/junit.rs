//! JUnit XML, in the dialect that Jenkins and GitLab both read.

use std::io::{self, Write};

use foldhash::HashMap;
use quick_xml::Writer;
use quick_xml::events::{BytesDecl, BytesText, Event};

use super::gaps::Gap;
use super::outcome::Outcome;
use super::terminal::{Page, clip};
use super::wording::{self, Units};
use super::{Capture, Report, Style, printable, text};
use crate::judge::{Attempt, PhoneSummary};

/// A group of tests, such as those of one capture.
pub(crate) struct Suite {
    pub name: String,
    pub tests: Vec<Test>,
    pub output: String,
}

#[derive(Default)]
pub(crate) struct Test {
    pub class: String,
    pub name: String,
    pub seconds: f64,
    /// What went wrong, and one line about it.
    pub problem: Option<(Problem, String)>,
    /// Shown with the problem, or else as the test's output.
    pub detail: String,
}

#[derive(Clone, Copy, PartialEq, Eq)]
pub(crate) enum Problem {
    Failure,
    /// An error rather than a skip: a skipped test leaves the job green.
    Inconclusive,
    Unreadable,
    /// An input without an attempt, which may be in what was not read.
    Unread,
    /// An attempt of the baseline.
    Missing,
    Excused,
}

impl Problem {
    fn element(self) -> &'static str {
        match self {
            Problem::Failure => "failure",
            Problem::Inconclusive | Problem::Unreadable | Problem::Unread | Problem::Missing => {
                "error"
            }
            Problem::Excused => "skipped",
        }
    }

    fn kind(self) -> Option<&'static str> {
        match self {
            Problem::Failure => Some("fail"),
            Problem::Inconclusive => Some("inconclusive"),
            Problem::Unreadable => Some("unreadable"),
            Problem::Unread => Some("unread"),
            Problem::Missing => Some("missing"),
            Problem::Excused => None,
        }
    }
}

impl Suite {
    /// A suite that holds the accounting of `capture`, and an error if it is unreadable or unread.
    fn of(capture: &Capture) -> Suite {
        let mut page = Page::new(&Style::default());
        text::capture(&mut page, capture);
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
            output: page.into_text(),
        }
    }
}

pub(super) fn write(report: &Report, out: &mut dyn Write) -> io::Result<()> {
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
            suites.push(Suite { name: capture.clone(), tests: Vec::new(), output: String::new() });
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
    let mut tests: Vec<_> = missing
        .map(|case| open(class(&case.case), &case.case, "never attempted in these captures"))
        .collect();
    if let Some(acceptance) = &overall.acceptance {
        suites.insert(0, acceptance.suite()?);
    } else if report.results.is_empty() {
        tests.push(open("run".into(), "attempts", "nothing to judge"));
    }
    let output =
        overall.remarks().iter().map(|remark| printable(remark) + "\n").collect::<String>();
    if !tests.is_empty() || !output.is_empty() {
        suites.push(Suite { name: "run".into(), tests, output });
    }
    write_suites(&suites, out)
}

/// Jenkins splits a class name into package and class at its last dot.
fn class(case: &str) -> String {
    case.replace('.', "_").replace('/', ".")
}

/// A missing attempt keeps the name that it had, and so its history on the CI server.
fn named(case: &str, capture: &str, phone: &PhoneSummary) -> Test {
    let name = format!("{case} {capture} {}", wording::phone_name(phone));
    Test { class: class(case), name: name.trim().to_owned(), ..Test::default() }
}

fn message(gap: &Gap<'_>) -> String {
    format!("{}; remedy: {}", gap.problem, gap.remedy)
}

fn test(attempt: &Attempt, unit: &str) -> Test {
    let problem = match Outcome::of(attempt) {
        Outcome::Pass => None,
        Outcome::Excused => Some(Problem::Excused),
        Outcome::Inconclusive => Some(Problem::Inconclusive),
        Outcome::Fail => Some(Problem::Failure),
    };
    let message = || match wording::gravest_first(attempt).first() {
        Some(finding) => {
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
        None => wording::verdict(attempt.verdict).to_owned(),
    };
    let mut page = Page::new(&Style::default());
    match problem {
        Some(_) => text::in_full(&mut page, attempt, unit),
        None => text::findings(&mut page, attempt, unit),
    }
    Test {
        seconds: attempt.steps.iter().filter_map(|step| step.time).fold(0.0, f64::max),
        problem: problem.map(|problem| (problem, message())),
        detail: page.into_text(),
        ..named(&attempt.case, &attempt.capture, &attempt.phone)
    }
}

fn write_suites(suites: &[Suite], out: &mut dyn Write) -> io::Result<()> {
    let mut xml = Writer::new_with_indent(&mut *out, b' ', 2);
    xml.write_event(Event::Decl(BytesDecl::new("1.0", Some("UTF-8"), None)))?;
    // GitLab keeps only one of several tests with the same class and name.
    let mut repeats = HashMap::<_, u32>::default();
    let all = totals("imstrace", suites.iter().flat_map(|suite| &suite.tests));
    let root = all.iter().filter(|(name, _)| *name != "skipped").map(borrowed);
    xml.create_element("testsuites").with_attributes(root).write_inner_content(|xml| {
        for suite in suites {
            let totals = totals(&suite.name, suite.tests.iter());
            let element =
                xml.create_element("testsuite").with_attributes(totals.iter().map(borrowed));
            element.write_inner_content(|xml| {
                for test in &suite.tests {
                    let repeat = repeats.entry((&test.class, &test.name)).or_default();
                    *repeat += 1;
                    write_test(xml, test, *repeat)?;
                }
                write_output(xml, &suite.output)
            })?;
        }
        Ok(())
    })?;
    out.write_all(b"\n")
}

fn borrowed<'a>((name, value): &'a (&'a str, String)) -> (&'a str, &'a str) {
    (name, value)
}

fn totals<'a>(
    name: &str,
    tests: impl Iterator<Item = &'a Test> + Clone,
) -> [(&'static str, String); 6] {
    let problems = tests.clone().filter_map(|test| test.problem.as_ref());
    let number = |element| {
        problems.clone().filter(|(kind, _)| kind.element() == element).count().to_string()
    };
    [
        ("name", printable(name).into_owned()),
        ("tests", tests.clone().count().to_string()),
        ("failures", number("failure")),
        ("errors", number("error")),
        ("skipped", number("skipped")),
        ("time", format!("{:.3}", tests.fold(0.0, |sum, test| sum + test.seconds))),
    ]
}

fn write_test<W: Write>(xml: &mut Writer<W>, test: &Test, repeat: u32) -> io::Result<()> {
    let name = if repeat > 1 { format!("{} #{repeat}", test.name) } else { test.name.clone() };
    let element = xml.create_element("testcase").with_attributes([
        ("classname", &*printable(&test.class)),
        ("name", &*printable(&name)),
        ("time", &*format!("{:.3}", test.seconds)),
    ]);
    if test.problem.is_none() && test.detail.is_empty() {
        return element.write_empty().map(drop);
    }
    let content = |xml: &mut Writer<W>| {
        let Some((problem, message)) = &test.problem else {
            return write_output(xml, &test.detail);
        };
        xml.create_element(problem.element())
            .with_attribute(("message", &*clip(&printable(message), 400)))
            .with_attributes(problem.kind().map(|kind| ("type", kind)))
            .write_text_content(lines(if test.detail.is_empty() { message } else { &test.detail }))
            .map(drop)
    };
    element.write_inner_content(content).map(drop)
}

fn write_output<W: Write>(xml: &mut Writer<W>, output: &str) -> io::Result<()> {
    if !output.is_empty() {
        xml.create_element("system-out").write_text_content(lines(output))?;
    }
    Ok(())
}

fn lines(text: &str) -> BytesText<'static> {
    let lines: Vec<_> = text.trim_end().lines().map(printable).collect();
    // Jenkins and GitLab read `[[ATTACHMENT|path]]` as an order to attach a file.
    BytesText::new(&lines.join("\n").replace("[[ATTACHMENT|", "[[ATTACHMENT\\x7c")).into_owned()
}
