//! Suites and tests as XML, and how many bytes each takes.

use std::io::{self, Write};

use quick_xml::Writer;
use quick_xml::events::{BytesDecl, BytesText, Event};

use super::{Suite, Test};
use crate::report::printable;
use crate::report::terminal::clip;
use crate::report::wording::count;

/// GitLab's parser refuses a text of 10 MB, and escaping can make one six times as long.
const MAX_TEXT_BYTES: usize = 1_000_000;

pub(super) fn write(suites: &[Suite<'_>], out: &mut dyn Write) -> io::Result<()> {
    let mut xml = Writer::new_with_indent(&mut *out, b' ', 2);
    xml.write_event(Event::Decl(BytesDecl::new("1.0", Some("UTF-8"), None)))?;
    let all = totals("imstrace", suites.iter().flat_map(|suite| &suite.tests));
    let root = all.iter().filter(|(name, _)| *name != "skipped").map(borrowed);
    xml.create_element("testsuites").with_attributes(root).write_inner_content(|xml| {
        for suite in suites {
            let totals = totals(&suite.name, suite.tests.iter());
            let element =
                xml.create_element("testsuite").with_attributes(totals.iter().map(borrowed));
            element.write_inner_content(|xml| {
                for test in &suite.tests {
                    write_test(xml, test, test.message(), &test.detail.laid_out())?;
                }
                write_output(xml, &suite.output.laid_out())
            })?;
        }
        Ok(())
    })?;
    out.write_all(b"\n")
}

/// The bytes of some elements, when they stand `depth` levels down.
fn size(
    depth: usize,
    write: impl FnOnce(&mut Writer<Vec<u8>>) -> io::Result<()>,
) -> io::Result<usize> {
    let mut xml = Writer::new_with_indent(Vec::new(), b' ', 2);
    write(&mut xml)?;
    let written = xml.into_inner();
    // A line of text never begins with a tag, and is not indented.
    let lines = written.split(|byte| *byte == b'\n');
    let tags = lines.filter(|line| line.trim_ascii_start().starts_with(b"<")).count();
    Ok(written.len() + 1 + tags * 2 * depth)
}

pub(super) fn size_of_test(test: &Test<'_>, message: &str, detail: &str) -> io::Result<usize> {
    size(2, |xml| write_test(xml, test, message, detail))
}

pub(super) fn size_of_output(output: &str) -> io::Result<usize> {
    size(2, |xml| write_output(xml, output))
}

/// Without its tests and its output.
pub(super) fn size_of_suite(suite: &Suite<'_>) -> io::Result<usize> {
    let totals = totals(&suite.name, suite.tests.iter());
    size(1, |xml| {
        let element = xml.create_element("testsuite").with_attributes(totals.iter().map(borrowed));
        element.write_inner_content(|_| Ok(())).map(drop)
    })
}

impl Test<'_> {
    pub(super) fn message(&self) -> &str {
        self.problem.as_ref().map_or("", |(_, message)| message)
    }
}

fn borrowed<'a>((name, value): &'a (&'a str, String)) -> (&'a str, &'a str) {
    (name, value)
}

fn totals<'a>(
    name: &str,
    tests: impl Iterator<Item = &'a Test<'a>> + Clone,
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

fn write_test<W: Write>(
    xml: &mut Writer<W>,
    test: &Test<'_>,
    message: &str,
    detail: &str,
) -> io::Result<()> {
    let element = xml.create_element("testcase").with_attributes([
        ("classname", &*printable(&test.class)),
        ("name", &*printable(&test.name)),
        ("time", &*format!("{:.3}", test.seconds)),
    ]);
    if test.problem.is_none() && detail.is_empty() {
        return element.write_empty().map(drop);
    }
    let content = |xml: &mut Writer<W>| {
        let Some((problem, _)) = test.problem else { return write_output(xml, detail) };
        let (element, kind) = (xml.create_element(problem.element()), problem.kind());
        let kind = kind.map(|kind| ("type", kind));
        if message.is_empty() {
            return element.with_attributes(kind).write_empty().map(drop);
        }
        element
            .with_attribute(("message", &*clip(&printable(message), 400)))
            .with_attributes(kind)
            .write_text_content(lines(if detail.is_empty() { message } else { detail }))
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
    let (kept, rest) = text.split_at(text.floor_char_boundary(MAX_TEXT_BYTES));
    let mut lines: Vec<_> = kept.trim_end().lines().map(printable).collect();
    if !rest.is_empty() {
        let more = count(rest.lines().count(), "more line");
        lines.push(format!("Left out for length: {more}. The other formats have them.").into());
    }
    // Jenkins and GitLab read `[[ATTACHMENT|path]]` as an order to attach a file.
    BytesText::new(&lines.join("\n").replace("[[ATTACHMENT|", "[[ATTACHMENT\\x7c")).into_owned()
}
