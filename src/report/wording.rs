//! Phrases that all formats share.

use std::borrow::Cow;
use std::fmt::Write;

use foldhash::HashMap;

use super::Report;
use crate::judge::{
    Attempt, AudioFlow, Finding, PhoneSummary, Purpose, Severity, Step, StepStatus, Verdict,
};

/// A heading names up to this many other cases that an attempt may be, and counts more.
pub(super) const FEW_ALTERNATIVES: usize = 3;

/// Up to this many attempts, or captures, are all shown in full.
pub(super) const HANDFUL: usize = 5;

/// Such as `1 frame` or `12,000 frames`.
pub(crate) fn count(number: impl TryInto<u64>, noun: &str) -> String {
    let number = number.try_into().unwrap_or(u64::MAX);
    format!("{} {noun}{}", grouped(number), if number == 1 { "" } else { "s" })
}

pub(crate) fn grouped(number: u64) -> String {
    match number {
        0..1000 => number.to_string(),
        _ => format!("{},{:03}", grouped(number / 1000), number % 1000),
    }
}

/// Such as `3, 7-9`.
pub(crate) fn ranges(numbers: &[u64]) -> String {
    let mut text = String::new();
    for run in numbers.chunk_by(|a, b| a.checked_add(1) == Some(*b)) {
        let separator = if text.is_empty() { "" } else { ", " };
        let _ = match run {
            [first, .., last] => write!(text, "{separator}{first}-{last}"),
            _ => write!(text, "{separator}{}", run[0]),
        };
    }
    text
}

/// Such as `frame 7` or `lines 3, 7-9`.
pub(crate) fn frames(unit: &str, numbers: &[u64]) -> String {
    format!("{unit}{} {}", if numbers.len() == 1 { "" } else { "s" }, ranges(numbers))
}

/// What the numbers of each capture count: frames, lines or records.
pub(super) struct Units<'a>(HashMap<&'a str, &'a str>);

impl<'a> Units<'a> {
    pub(super) fn new(report: &'a Report) -> Units<'a> {
        let units = report.captures.iter().map(|input| (&*input.name, &*input.accounting.unit));
        Units(units.filter(|(_, unit)| !matches!(*unit, "" | "frame")).collect())
    }

    pub(super) fn of(&self, attempt: &Attempt) -> &'a str {
        self.named(&attempt.capture)
    }

    pub(super) fn named(&self, capture: &str) -> &'a str {
        self.0.get(capture).unwrap_or(&"frame")
    }
}

/// Such as `Frame`, for the heading of a column.
pub(crate) fn capitalised(word: &str) -> String {
    let (initial, rest) = word.split_at(word.ceil_char_boundary(1));
    initial.to_uppercase() + rest
}

/// To the second, in UTC.
pub(crate) fn date(seconds: f64) -> Option<String> {
    let time = jiff::Timestamp::from_second(seconds as i64).ok()?;
    Some(time.strftime("%Y-%m-%d %H:%M:%S UTC").to_string())
}

/// Such as `frame 7` or `lines 7-104`.
pub(crate) fn range(unit: &str, (first, last): (u64, u64)) -> String {
    if first == last { format!("{unit} {first}") } else { format!("{unit}s {first}-{last}") }
}

pub(crate) fn verdict(verdict: Verdict) -> &'static str {
    match verdict {
        Verdict::Pass => "pass",
        Verdict::Inconclusive => "inconclusive",
        Verdict::Fail => "fail",
    }
}

pub(crate) fn severity(severity: Severity) -> &'static str {
    match severity {
        Severity::Warning => "warning",
        Severity::Inconclusive => "inconclusive",
        Severity::Fail => "fail",
    }
}

pub(super) fn status(step: &Step) -> &'static str {
    match step.status {
        StepStatus::Pass => "pass",
        StepStatus::Fail => "fail",
        StepStatus::Inconclusive => "inconclusive",
        StepStatus::Missing => "missing",
        StepStatus::Skipped => "skipped",
        StepStatus::NotObserved => "not observed",
        StepStatus::NotReached => "not reached",
    }
}

/// The most telling single name of a phone; empty if it has none.
pub(crate) fn phone_name(phone: &PhoneSummary) -> &str {
    phone
        .imei
        .as_ref()
        .or(phone.identities.first())
        .or(phone.addresses.first())
        .map_or("", |name| name)
}

/// All names of a phone.
pub(crate) fn phone_names(phone: &PhoneSummary) -> String {
    let imei = phone.imei.iter().map(|imei| format!("IMEI {imei}"));
    let names = imei.chain(phone.identities.iter().chain(&phone.addresses).cloned());
    names.collect::<Vec<_>>().join(", ")
}

/// What an attempt is listed under.
pub(crate) fn case(attempt: &Attempt) -> &str {
    if attempt.case_unknown { "case unknown" } else { &attempt.case }
}

/// The title of the case, or why the case is unknown.
pub(super) fn title(attempt: &Attempt) -> Cow<'_, str> {
    attempt.why_unknown().map_or(Cow::Borrowed(&attempt.title), cause)
}

/// What a finding says of a lack, in words that can stand without what it expected.
pub(super) fn cause(lack: &Finding) -> Cow<'_, str> {
    let mut words = lack.actual.split([' ', ',']);
    match words.any(|word| matches!(word, "none" | "it")) || lack.actual.starts_with("not ") {
        true => Cow::Owned(format!("expected {}; {}", lack.expected, lack.actual)),
        false => Cow::Borrowed(&lack.actual),
    }
}

/// The case, with those that SIP cannot tell from it.
pub(super) fn cases(attempt: &Attempt) -> String {
    if attempt.case_unknown {
        return case(attempt).to_owned();
    }
    if attempt.alternatives.len() > FEW_ALTERNATIVES {
        return format!("{} or {} other cases", attempt.case, attempt.alternatives.len());
    }
    attempt.alternatives.iter().fold(attempt.case.clone(), |all, other| all + " or " + other)
}

/// What would show an unknown case, or else the first remedy of a finding.
pub(super) fn main_remedy(attempt: &Attempt) -> Option<&str> {
    let mut findings = attempt.why_unknown().into_iter().chain(&attempt.findings);
    findings.find_map(|finding| finding.remedy.as_deref())
}

/// The steps that are worth showing. Of an unknown case, none beyond where the attempt breaks off.
pub(super) fn steps(attempt: &Attempt) -> &[Step] {
    if !attempt.case_unknown {
        return &attempt.steps;
    }
    let is_reached = |step: &Step| !step.frames.is_empty() || step.status == StepStatus::Missing;
    &attempt.steps[..attempt.steps.iter().rposition(is_reached).map_or(0, |last| last + 1)]
}

/// An unknown case has none.
pub(super) fn purposes(attempt: &Attempt) -> &[Purpose] {
    if attempt.case_unknown { &[] } else { &attempt.purposes }
}

/// Such as `step 17, frame 7, From`.
pub(crate) fn place(finding: &Finding, unit: &str) -> String {
    let step = (!finding.step.is_empty()).then(|| format!("step {}", finding.step));
    let frames = (!finding.frames.is_empty()).then(|| frames(unit, &finding.frames));
    [step, frames, finding.field.clone()].into_iter().flatten().collect::<Vec<_>>().join(", ")
}

/// Such as `350 packets, 0 lost, longest gap 20 ms, jitter 0.4 ms`.
pub(super) fn flow(flow: &AudioFlow) -> String {
    if flow.packets == 0 {
        return "no RTP".to_owned();
    }
    let gap = flow.longest_gap_ms.map(|gap| format!(", longest gap {gap:.0} ms"));
    let jitter = flow.jitter_ms.map(|jitter| format!(", jitter {jitter:.1} ms"));
    let times = gap.unwrap_or_default() + &jitter.unwrap_or_default();
    format!("{}, {} lost{times}", count(flow.packets, "packet"), grouped(flow.lost))
}

/// The findings, gravest first and otherwise in their order.
pub(super) fn gravest_first(attempt: &Attempt) -> Vec<&Finding> {
    let mut findings: Vec<_> = attempt.findings.iter().collect();
    findings.sort_by_key(|finding| {
        (super::excuse::is_excused(finding), std::cmp::Reverse(finding.severity))
    });
    findings
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn numbers_read_naturally() {
        assert_eq!(frames("line", &[3, 7, 8, 9, u64::MAX]), format!("lines 3, 7-9, {}", u64::MAX));
        assert_eq!(frames("frame", &[7]), "frame 7");
        assert_eq!(count(1_002_030, "frame"), "1,002,030 frames");
    }
}
