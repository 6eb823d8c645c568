//! The rungs of a phone's radio and NAS signalling.

use super::view::View;
use crate::capture::Direction;
use crate::judge::Evidence;
use crate::net::Signal;
use crate::radio::{Action, Nas, Pdu};
use crate::report::ladder::{Rung, Stroke};
use crate::session::Signalling;

pub(super) fn rungs(signalling: &Signalling, view: &View<'_>) -> Vec<Rung> {
    let mut rungs = Vec::new();
    for signal in signalling.signals.iter().filter(|signal| is_telling(signal)) {
        let place = || Rung {
            time: view.seconds(signal.time),
            frames: signal.frames.to_vec(),
            ..Rung::default()
        };
        let skipped: usize = signal.nas.iter().map(|pdu| usize::from(pdu.skipped)).sum();
        if skipped > 0 {
            let label = format!("{skipped} NAS message(s) missing, by the sequence numbers");
            rungs.push(Rung { stroke: Stroke::Trouble, label, ..place() });
        }
        let (from, to) = match signal.direction {
            Some(Direction::Uplink) => (0, 1),
            Some(Direction::Downlink) => (1, 0),
            None => (0, 0),
        };
        let transport = signal.transport();
        let contents = || Box::new(Evidence::of_signal(signal, None, ""));
        let rung = |label| {
            let message = view.selection.with_messages.then(contents);
            Rung { from, to, label, transport: transport.into(), message, ..place() }
        };
        rungs.extend(
            control_label(signal).into_iter().chain(signal.nas.iter().flat_map(labels)).map(rung),
        );
    }
    // Losses do not know their time. They take that of the signal before them.
    rungs.extend(signalling.losses.iter().map(|loss| {
        let before = signalling.signals.partition_point(|it| it.last_frame() <= loss.last_frame);
        Rung {
            time: view.seconds(signalling.signals[before.saturating_sub(1)].time),
            frames: vec![loss.last_frame],
            stroke: Stroke::Trouble,
            label: "signalling is missing or damaged, perhaps another phone's".into(),
            ..Rung::default()
        }
    }));
    rungs
}

/// The base station's plain acknowledgements would double the ladder.
fn is_telling(signal: &Signal) -> bool {
    !signal.nas.is_empty() || control_label(signal).is_some()
}

fn control_label(signal: &Signal) -> Option<String> {
    let control = signal.control.as_ref()?;
    let of_bearers = control.bearers.iter().filter(|_| signal.nas.is_empty()).find_map(|bearer| {
        bearer.cause.or_else(|| bearer.flows.iter().find_map(|flow| flow.cause))
    });
    let detail = (control.establishment.map(|cause| cause.name().to_owned()))
        .or(control.target.map(|target| format!("to {}", target.name())))
        .or(control.is_cs_fallback.then(|| "CS fallback".to_owned()))
        .or(control.cause.or(of_bearers).map(|cause| cause.to_string()));
    let is_routine =
        matches!(control.action, Action::Transport | Action::Configure | Action::Released);
    match detail {
        Some(detail) => Some(format!("{} ({detail})", control.name)),
        None => (!is_routine || signal.is_damaged).then(|| control.name.into()),
    }
}

/// A rung for each message, except for a transport and for a first message's copy of itself.
fn labels(pdu: &Pdu) -> Vec<String> {
    let mut labels: Vec<String> = Vec::new();
    let mut inherited = None;
    for (at, message) in pdu.messages.iter().enumerate() {
        let inner = pdu.messages.get(at + 1);
        let is_wrapper = inner.is_some_and(|inner| {
            inner.is(message.protocol, message.kind) || message.name().ends_with("TRANSPORT")
        });
        let detail = detail(message).or(inherited.take());
        if is_wrapper {
            inherited = detail;
            continue;
        }
        let name = message.name().replace("EPS BEARER CONTEXT", "BEARER");
        labels.push(detail.map_or_else(|| name.clone(), |detail| format!("{name} ({detail})")));
    }
    if labels.is_empty() { vec![pdu.label()] } else { labels }
}

fn detail(message: &Nas) -> Option<String> {
    (message.category.map(|category| format!("category {category:#04x}")))
        .or((message.is_for_emergency() && !message.name().starts_with("EMERGENCY"))
            .then(|| "SOS".into()))
        .or(message.cause.map(|cause| format!("#{cause}")))
}
