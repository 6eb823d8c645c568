//! A ladder diagram, for the terminal or as a page.

pub(crate) mod page;
mod text;

use foldhash::{HashMap, HashSet};

use super::redact::{Redact, Redactor};
use super::wording;
use crate::judge::{Attempt, Evidence, Finding, PhoneSummary};

/// More lanes than this do not fit the page.
pub(crate) const MAX_LANES: usize = 9;

/// What one phone exchanged with the network, or some nodes with each other.
#[derive(Default)]
pub(crate) struct Ladder {
    pub phone: Option<PhoneSummary>,
    /// The addresses of each lane. A phone's ladder has two: the phone and the network.
    pub lanes: Vec<String>,
    pub attempts: Vec<Attempt>,
    pub rungs: Vec<Rung>,
}

#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub(crate) enum Stroke {
    #[default]
    Clear,
    Protected,
    /// A step that the capture does not have.
    Missing,
    /// No message, but something that the capture lacks or that went wrong in transport.
    Trouble,
}

#[derive(Default)]
pub(crate) struct Rung {
    /// Seconds since the first message of the capture.
    pub time: Option<f64>,
    pub frames: Vec<u64>,
    pub from: usize,
    pub to: usize,
    pub stroke: Stroke,
    pub label: String,
    pub is_repeat: bool,
    pub transport: String,
    pub call_id: String,
    pub step: String,
    pub findings: Vec<Finding>,
    /// Its text, ends and decoded bodies, if a page is to show them.
    pub message: Option<Box<Evidence>>,
}

impl Redact for Vec<Ladder> {
    fn visit(&mut self, redactor: &mut Redactor) {
        redactor.each(self.iter_mut().filter_map(|ladder| ladder.phone.as_mut()));
        for ladder in self {
            redactor.each(&mut ladder.attempts);
            redactor.texts(&mut ladder.lanes);
            for rung in &mut ladder.rungs {
                redactor.label(&mut rung.label);
                redactor.identity(&mut rung.call_id);
                redactor.each(&mut rung.findings);
                redactor.each(rung.message.as_deref_mut());
            }
        }
    }
}

fn lane_name(lane: usize) -> char {
    char::from(b'A' + lane as u8)
}

impl Ladder {
    fn title(&self) -> String {
        match self.phone.as_ref().map(wording::phone_names) {
            None => "Messages on no phone's own leg".to_owned(),
            Some(names) if names.is_empty() => "that no message names".to_owned(),
            Some(names) => names,
        }
    }

    /// The Call-IDs in the order in which they appear, and each rung's number among them, from 1.
    fn calls(&self) -> (Vec<&str>, Vec<Option<usize>>) {
        let (mut calls, mut numbers) = (Vec::new(), HashMap::default());
        let of_rungs = self.rungs.iter().map(|rung| {
            let call_id = Some(rung.call_id.as_str()).filter(|id| !id.is_empty())?;
            Some(*numbers.entry(call_id).or_insert_with(|| {
                calls.push(call_id);
                calls.len()
            }))
        });
        let of_rungs = of_rungs.collect();
        (calls, of_rungs)
    }

    /// Each attempt, with those of its findings that hang on no rung.
    fn verdicts(&self) -> impl Iterator<Item = (&Attempt, Vec<&Finding>)> {
        fn key(it: &Finding) -> (&str, &str, &[u64], &str, &str) {
            (&it.check, &it.step, &it.frames, &it.expected, &it.actual)
        }
        let placed: HashSet<_> = self.rungs.iter().flat_map(|it| &it.findings).map(key).collect();
        self.attempts.iter().map(move |attempt| {
            (attempt, attempt.findings.iter().filter(|it| !placed.contains(&key(it))).collect())
        })
    }
}

impl Rung {
    /// What follows the label.
    fn remark(&self) -> &'static str {
        match self.stroke {
            Stroke::Missing => ", missing",
            _ if self.is_repeat => ", again",
            _ => "",
        }
    }
}
