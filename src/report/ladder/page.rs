//! Ladders as a page that needs no script. Each rung opens to its message.

use std::io::{self, Write};

use super::{Ladder, Rung, Stroke};
use crate::judge::{Attempt, Evidence, Finding};
use crate::report::excuse::is_excused;
use crate::report::html::{Shell, badge, captures};
use crate::report::inert::markup;
use crate::report::outcome::Outcome;
use crate::report::terminal::clip;
use crate::report::{Capture, wording};

const KEY: &str = "Choose a row to see its message. A double line is a message inside the ESP of \
    the IMS access, a dotted one a missing step.";

/// Takes one ladder at a time, so that the page is never in memory.
pub(crate) struct Ladders<'a> {
    out: &'a mut dyn Write,
    titles: Vec<String>,
}

/// `fill` adds the ladders of the input `name`, and gives its accounting.
pub(crate) fn write(
    name: &str,
    out: &mut dyn Write,
    fill: impl FnOnce(&mut Ladders<'_>) -> io::Result<Capture>,
) -> io::Result<()> {
    let style = include_str!("page.css");
    Shell { verdict: "flow", sentence: name, style, script: "" }.write(out, |out| {
        let mut ladders = Ladders { out, titles: Vec::new() };
        let capture = fill(&mut ladders)?;
        ladders.index()?;
        captures(&[capture], out)
    })
}

impl Ladders<'_> {
    /// `unit` is what the frame numbers count.
    pub(crate) fn add(&mut self, ladder: &Ladder, unit: &str) -> io::Result<()> {
        let kind = if ladder.phone.is_some() { "Phone " } else { "" };
        let title = markup(&format!("{kind}{}", ladder.title()));
        let (out, number) = (&mut *self.out, self.titles.len() + 1);
        writeln!(out, "<section class=\"card flows\" id=\"ladder-{number}\"><h2>{title}</h2>")?;
        self.titles.push(title);
        let names = match &ladder.phone {
            Some(phone) => {
                let agent = phone.user_agent.as_deref().unwrap_or("");
                facts([("Agent", agent), ("Network", &ladder.lanes[1])], out)?;
                vec!["UE".to_owned(), "Network".to_owned()]
            }
            None => ladder.lanes.clone(),
        };
        for (attempt, unplaced) in ladder.verdicts() {
            verdict(attempt, out)?;
            unplaced.into_iter().try_for_each(|it| finding(it, unit, out))?;
        }
        let ends = if ladder.phone.is_some() { " ends" } else { "" };
        write!(
            out,
            "<div class=\"scroll\"><div class=\"rungs{ends}\" style=\"--lanes:{}\">\
             <div class=\"row head\"><span>Time</span><span>{}</span><span>{}</span>\
             <span class=\"lanes\">",
            names.len(),
            markup(&wording::capitalised(unit)),
            if ladder.attempts.is_empty() { "" } else { "Step" },
        )?;
        names.iter().try_for_each(|name| write!(out, "<b>{}</b>", markup(name)))?;
        writeln!(out, "</span><span>Call</span><span>Via</span></div>")?;
        for (each, call) in ladder.rungs.iter().zip(ladder.calls().1) {
            rung(each, call, unit, out)?;
        }
        writeln!(out, "</div></div></section>")
    }

    /// It is known last, and the style puts it first.
    fn index(self) -> io::Result<()> {
        let key = if self.titles.is_empty() { "There is no message to show." } else { KEY };
        write!(self.out, "<nav><p class=\"faint\">{key}</p>")?;
        if self.titles.len() > 1 {
            write!(self.out, "<ol class=\"card\">")?;
            for (number, title) in (1..).zip(&self.titles) {
                writeln!(self.out, "<li><a href=\"#ladder-{number}\">{title}</a></li>")?;
            }
            write!(self.out, "</ol>")?;
        }
        writeln!(self.out, "</nav>")
    }
}

/// Those without a value are left out.
fn facts<'a>(
    pairs: impl IntoIterator<Item = (&'a str, &'a str)>,
    out: &mut dyn Write,
) -> io::Result<()> {
    write!(out, "<dl>")?;
    for (name, value) in pairs.into_iter().filter(|(_, value)| !value.is_empty()) {
        write!(out, "<dt>{}</dt><dd>{}</dd>", markup(name), markup(value))?;
    }
    write!(out, "</dl>")
}

fn verdict(attempt: &Attempt, out: &mut dyn Write) -> io::Result<()> {
    let excuse = (Outcome::of(attempt) == Outcome::Excused).then(|| badge("excused"));
    writeln!(
        out,
        "<p>{} {} <b>{}</b> {}</p>",
        badge(wording::verdict(attempt.verdict)),
        excuse.unwrap_or_default(),
        markup(&wording::cases(attempt)),
        markup(&wording::title(attempt))
    )?;
    let remedy = wording::main_remedy(attempt);
    remedy.map_or(Ok(()), |remedy| facts([("Remedy", remedy)], out))
}

fn tone(finding: &Finding) -> &'static str {
    if is_excused(finding) { "excused" } else { wording::severity(finding.severity) }
}

fn finding(finding: &Finding, unit: &str, out: &mut dyn Write) -> io::Result<()> {
    write!(
        out,
        "<details class=\"finding {}\"><summary>{} <code>{}</code> \
         <span class=\"faint\">{}</span></summary>",
        tone(finding),
        badge(tone(finding)),
        markup(&finding.check),
        markup(&clip(&finding.actual, 100))
    )?;
    let optional =
        [("Line", &finding.line), ("Remedy", &finding.remedy), ("Waived", &finding.waived)];
    let [line, remedy, waived] = optional.map(|(name, it)| (name, it.as_deref().unwrap_or("")));
    let (expected, actual) = (("Expected", &*finding.expected), ("Actual", &*finding.actual));
    let (place, clause) = (wording::place(finding, unit), ("Clause", &*finding.reference));
    facts([("At", &*place), line, expected, actual, clause, remedy, waived], out)?;
    writeln!(out, "</details>")
}

fn arrow(rung: &Rung) -> String {
    let label = markup(&rung.label) + rung.remark();
    let stroke = match rung.stroke {
        Stroke::Trouble => return format!("<span class=\"trouble\">{label}</span>"),
        Stroke::Protected => " protected",
        Stroke::Missing => " absent",
        Stroke::Clear => "",
    };
    let way = match rung.from.cmp(&rung.to) {
        std::cmp::Ordering::Less => "right",
        std::cmp::Ordering::Greater => "left",
        std::cmp::Ordering::Equal => "nowhere",
    };
    let (first, span) = (rung.from.min(rung.to), rung.from.abs_diff(rung.to));
    format!(
        "<span class=\"arrow {way}{stroke}\" style=\"--at:{first};--span:{span}\">{label}</span>"
    )
}

fn rung(rung: &Rung, call: Option<usize>, unit: &str, out: &mut dyn Write) -> io::Result<()> {
    let class = match rung.findings.first() {
        Some(finding) => format!("row marked {}", tone(finding)),
        None if rung.is_repeat => "row faint".to_owned(),
        None => "row".to_owned(),
    };
    let cells = format!(
        "<span>{}</span><span>{}</span><span>{}</span><span class=\"lanes\">{}</span>\
         <span>{}</span><span>{}</span>",
        rung.time.map(|time| format!("{time:.3}")).unwrap_or_default(),
        wording::ranges(&rung.frames),
        markup(&rung.step),
        arrow(rung),
        call.map(|number| number.to_string()).unwrap_or_default(),
        markup(&rung.transport),
    );
    match &rung.message {
        Some(content) => {
            write!(out, "<details><summary class=\"{class}\">{cells}</summary>")?;
            message(content, &rung.transport, out)?;
            writeln!(out, "</details>")?;
        }
        None => writeln!(out, "<div class=\"{class}\">{cells}</div>")?,
    }
    rung.findings.iter().try_for_each(|it| finding(it, unit, out))
}

fn message(message: &Evidence, transport: &str, out: &mut dyn Write) -> io::Result<()> {
    let [source, destination] =
        [&message.source, &message.destination].map(|end| end.as_deref().unwrap_or(""));
    facts([("From", source), ("To", destination), ("Via", transport)], out)?;
    write!(out, "<pre>")?;
    message.text.trim_end().lines().try_for_each(|line| writeln!(out, "{}", markup(line)))?;
    write!(out, "</pre>")?;
    for part in &message.decoded {
        write!(out, "<h3>{}</h3>", markup(&part.title))?;
        facts(part.fields.iter().map(|(name, value)| (name.as_str(), value.as_str())), out)?;
    }
    Ok(())
}
