//! Findings that an earlier run already had.

use foldhash::{HashMap, HashSet};

use super::Report;
use super::wording::count;
use crate::judge::{Attempt, Finding, Severity};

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

fn folders_from_the_end(name: &str) -> impl Iterator<Item = &str> {
    name.rsplit(['/', '\\']).filter(|part| !matches!(*part, "" | "."))
}

fn names(report: &Report) -> HashSet<&str> {
    let judged = report.results.iter().map(|attempt| attempt.capture.as_str());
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
    /// Each finding of the baseline excuses only one.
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
        let mut known = HashMap::<Key, Vec<&[u64]>>::default();
        for attempt in baseline.results.iter().filter(|it| paired.contains(it.capture.as_str())) {
            for finding in &attempt.findings {
                let key = key(&attempt.capture, attempt, finding);
                known.entry(key).or_default().push(&finding.frames);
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
                    let is_match =
                        |frames: &&[u64]| !needs_same_frames || *frames == finding.frames;
                    if let Some(found) = old.iter().position(is_match) {
                        old.remove(found);
                        attempt.findings[at].in_baseline = true;
                    }
                }
            }
        }
        let gone = known.iter().filter(|(key, _)| key.severity != Severity::Warning as u8);
        let gone: usize = gone.map(|(_, frames)| frames.len()).sum();
        let absent = names(baseline).len() - paired.len();
        self.notes.retain(|note| !note.starts_with(BASELINE_NOTE));
        if gone > 0 {
            let gone = count(gone, "finding");
            self.notes.push(format!(
                "{BASELINE_NOTE}{gone} that this run does not. Renew it, or they can return unnoticed."
            ));
        }
        if absent > 0 {
            let absent = count(absent, "capture");
            self.notes.push(format!("{BASELINE_NOTE}{absent} that this run does not."));
        }
    }
}

const BASELINE_NOTE: &str = "The baseline has ";
