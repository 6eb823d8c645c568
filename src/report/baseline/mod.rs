//! A run, held against an earlier one.

mod attempts;

use foldhash::{HashMap, HashSet};

use super::Report;
use super::excuse::is_excusable;
use super::gaps::was_made;
use super::wording::count;
use crate::judge::{Attempt, Finding, Severity, Verdict};

/// What makes two findings of one capture the same. Frames and values may differ, so that a
/// capture can be recorded again.
#[derive(PartialEq, Eq, Hash)]
struct Key {
    capture: String,
    case: String,
    imei: Option<String>,
    check: String,
    step: String,
    severity: u8,
}

/// The baseline's findings of one key that have not excused any yet.
#[derive(Default)]
struct Excuses<'a> {
    left: usize,
    by_frames: HashMap<&'a [u64], usize>,
}

impl Excuses<'_> {
    /// Uses one up: of these frames, if they are given.
    fn take(&mut self, frames: Option<&[u64]>) -> bool {
        if let Some(frames) = frames {
            let Some(alike @ 1..) = self.by_frames.get_mut(frames) else { return false };
            *alike -= 1;
        }
        let had_one = self.left > 0;
        self.left -= usize::from(had_one);
        had_one
    }
}

fn folders_from_the_end(name: &str) -> impl Iterator<Item = &str> {
    name.rsplit(['/', '\\']).filter(|part| !matches!(*part, "" | "."))
}

fn names(report: &Report) -> HashSet<&str> {
    let judged = report.results.iter().filter(|it| was_made(it)).map(|it| it.capture.as_str());
    report.captures.iter().map(|capture| capture.name.as_str()).chain(judged).collect()
}

/// Each capture's name in the baseline. The archive may have moved, so names pair up by their
/// longest common ending, and only where that leaves no doubt.
fn counterparts<'a>(now: &Report, before: &'a Report) -> HashMap<String, &'a str> {
    let (mut now, mut before, mut pairs) = (names(now), names(before), HashMap::default());
    let deepest = now.iter().map(|name| folders_from_the_end(name).count()).max().unwrap_or(0);
    // One more than any name has, so that whole names are compared first.
    for depth in (1..=deepest + 1).rev() {
        let mut groups = HashMap::<Vec<&str>, (Vec<&str>, Vec<&'a str>)>::default();
        for name in &now {
            let ending = folders_from_the_end(name).take(depth).collect();
            groups.entry(ending).or_default().0.push(name);
        }
        for name in &before {
            let ending = folders_from_the_end(name).take(depth).collect();
            groups.entry(ending).or_default().1.push(name);
        }
        for (new, old) in groups.values() {
            if let ([new], [old]) = (&new[..], &old[..]) {
                pairs.insert((*new).to_owned(), *old);
                now.remove(new);
                before.remove(old);
            }
        }
    }
    pairs
}

impl Report {
    /// Marks the findings that `baseline` has too; they no longer fail the run.
    /// Each finding of the baseline excuses only one, and none excuses an inconclusive one.
    /// Also lists the attempts that `baseline` has for these inputs and this run does not.
    pub fn apply_baseline(&mut self, baseline: &Report) {
        let has_true_names = !baseline.redacted && !self.redacted;
        let key = |capture: &str, attempt: &Attempt, finding: &Finding| Key {
            capture: capture.to_owned(),
            case: attempt.case.clone(),
            imei: attempt.phone.imei.clone().filter(|_| has_true_names),
            check: finding.check.clone(),
            step: finding.step.clone(),
            severity: finding.severity as u8,
        };
        let pairs = counterparts(self, baseline);
        let paired: HashSet<_> = pairs.values().copied().collect();
        let mut known = HashMap::<Key, Excuses<'_>>::default();
        for attempt in baseline.results.iter().filter(|it| paired.contains(it.capture.as_str())) {
            for finding in attempt.findings.iter().filter(|finding| is_excusable(finding)) {
                let key = key(&attempt.capture, attempt, finding);
                let excuses = known.entry(key).or_default();
                excuses.left += 1;
                *excuses.by_frames.entry(&finding.frames).or_default() += 1;
            }
        }
        let findings = self.results.iter_mut().flat_map(|attempt| &mut attempt.findings);
        findings.for_each(|finding| finding.in_baseline = false);
        // Those in the same frames first, so that of two alike it is the new one that stands.
        for needs_same_frames in [true, false] {
            for attempt in &mut self.results {
                let Some(capture) = pairs.get(&attempt.capture) else { continue };
                for at in 0..attempt.findings.len() {
                    let finding = &attempt.findings[at];
                    let old = known.get_mut(&key(capture, attempt, finding));
                    let Some(old) = old.filter(|_| !finding.in_baseline) else { continue };
                    attempt.findings[at].in_baseline =
                        old.take(needs_same_frames.then_some(&finding.frames));
                }
            }
        }
        self.missing_attempts = attempts::missing(self, baseline, &pairs);
        self.notes.retain(|note| !note.starts_with(BASELINE_NOTE));

        // Where evidence is lacking, a failure that does not show need not have been mended.
        let is_open = |attempt: &&Attempt| {
            attempt.verdict == Verdict::Inconclusive || !attempt.findings.iter().all(is_excusable)
        };
        let open = self.results.iter().filter(is_open).map(|it| (&it.capture, &it.case));
        let open: HashSet<_> = open
            .chain(self.missing_attempts.iter().map(|it| (&it.capture, &it.case)))
            .filter_map(|(capture, case)| Some((*pairs.get(capture)?, case.as_str())))
            .collect();
        let (mut mended, mut unproven) = (0, 0);
        for (key, excuses) in known.iter().filter(|(key, _)| key.severity == Severity::Fail as u8) {
            let is_open = open.contains(&(&*key.capture, &*key.case));
            *(if is_open { &mut unproven } else { &mut mended }) += excuses.left;
        }
        let remarks = [
            (mended, "that this run does not. Renew it, or they can return unnoticed."),
            (unproven, "that this run can neither confirm nor rule out. Keep it as it is."),
        ];
        for (number, remark) in remarks.into_iter().filter(|(number, _)| *number > 0) {
            self.notes.push(format!("{BASELINE_NOTE}{} {remark}", count(number, "finding")));
        }
        self.notes.extend(note_on_absent(names(baseline).difference(&paired).copied().collect()));
    }
}

const BASELINE_NOTE: &str = "The baseline has ";
const NOT_GIVEN: &str = " that this run does not, and that went unjudged: ";
const FEW_NAMES: usize = 5;

/// Captures that were not given do not count against a run, which may be one shard of many.
fn note_on_absent(mut names: Vec<&str>) -> Option<String> {
    names.sort_unstable();
    let shown = names.chunks(FEW_NAMES).next()?.join(", ");
    let more = if names.len() > FEW_NAMES { " and others" } else { "" };
    Some(format!("{BASELINE_NOTE}{}{NOT_GIVEN}{shown}{more}.", count(names.len(), "capture")))
}

/// Whether a note holds for one shard only, since another may have those captures.
pub(super) fn is_note_on_absent(note: &str) -> bool {
    note.starts_with(BASELINE_NOTE) && note.contains(NOT_GIVEN)
}
