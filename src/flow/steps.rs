//! Numbers the rungs that are steps, adds one for each missing step, and hangs the findings on.

use std::cmp::Reverse;

use foldhash::HashMap;
use smallvec::SmallVec;

use super::view::directed;
use crate::judge::{Attempt, Sender, StepStatus};
use crate::report::ladder::{Rung, Stroke};

struct Annotation {
    rungs: Vec<Rung>,
    /// The rungs of the messages in each frame.
    by_frame: HashMap<u64, SmallVec<[usize; 2]>>,
    /// The missing steps that follow each rung.
    missing: HashMap<usize, Vec<Rung>>,
}

pub(super) fn annotated(rungs: Vec<Rung>, attempts: &[Attempt]) -> Vec<Rung> {
    if attempts.is_empty() {
        return rungs;
    }
    let mut by_frame = HashMap::<_, SmallVec<_>>::default();
    for (at, rung) in rungs.iter().enumerate().filter(|(_, rung)| rung.stroke != Stroke::Trouble) {
        rung.frames.iter().for_each(|frame| by_frame.entry(*frame).or_default().push(at));
    }
    let mut annotation = Annotation { rungs, by_frame, missing: HashMap::default() };
    attempts.iter().for_each(|attempt| annotation.add(attempt));
    let Annotation { rungs, mut missing, .. } = annotation;
    let with_missing =
        |(at, rung)| [rung].into_iter().chain(missing.remove(&at).unwrap_or_default());
    rungs.into_iter().enumerate().flat_map(with_missing).collect()
}

impl Annotation {
    fn holding(&self, frames: &[u64]) -> impl Iterator<Item = usize> {
        frames.iter().filter_map(|frame| self.by_frame.get(frame)).flatten().copied()
    }

    /// One segment can hold several messages, so the step that a rung has already counts too.
    fn find(&self, frames: &[u64], step: &str) -> Option<usize> {
        self.holding(frames).min_by_key(|at| (self.rungs[*at].step != step, *at))
    }

    fn add(&mut self, attempt: &Attempt) {
        let first = attempt.frames.map_or(0, |(first, _)| first);
        let mut previous = self.holding(&[first]).min().unwrap_or(0);
        let mut pending: Vec<_> =
            attempt.findings.iter().filter(|it| !it.step.is_empty()).collect();
        for step in &attempt.steps {
            if step.status == StepStatus::Missing {
                let Some(before) = self.rungs.get(previous) else { continue };
                // It takes the time and the call of its predecessor, and is shown when that is.
                let rung = Rung {
                    time: before.time,
                    call_id: before.call_id.clone(),
                    stroke: Stroke::Missing,
                    label: step.expected.clone(),
                    step: step.id.clone(),
                    findings: pending.extract_if(.., |it| it.step == step.id).cloned().collect(),
                    ..Rung::default()
                };
                let rung = directed(rung, step.sender != Some(Sender::Network));
                self.missing.entry(previous).or_default().push(rung);
            } else if let Some(found) = self.find(&step.frames, "") {
                previous = previous.max(found);
                // A step of signalling has several messages, and no one sender.
                let is_part =
                    |at: &usize| step.sender.is_none() && self.rungs[*at].call_id.is_empty();
                let parts: Vec<_> = self.holding(&step.frames).filter(is_part).collect();
                for at in parts.into_iter().chain([found]) {
                    if self.rungs[at].step.is_empty() {
                        self.rungs[at].step.clone_from(&step.id);
                    }
                }
            }
        }
        for finding in pending {
            if let Some(at) = self.find(&finding.frames, &finding.step) {
                self.rungs[at].findings.push(finding.clone());
                self.rungs[at].findings.sort_by_key(|it| Reverse(it.severity));
            }
        }
    }
}
