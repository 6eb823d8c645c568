//! The lines of `imstrace messages --signalling`.

use std::io::{self, Write};

use serde::{Serialize, Serializer};

use super::heading::{direction_word, heading};
use crate::capture::Timestamp;
use crate::net::{Signal, Source};
use crate::radio::{Pdu, Protection};
use crate::report::printable;
use crate::report::redact::Redactor;

#[derive(Serialize)]
struct Part {
    name: String,
    #[serde(flatten, serialize_with = "as_map")]
    fields: Vec<(&'static str, String)>,
}

fn as_map<S: Serializer>(fields: &[(&str, String)], serializer: S) -> Result<S::Ok, S::Error> {
    serializer.collect_map(fields.iter().map(|(name, value)| (name, value)))
}

/// One for each NAS PDU, or one for a message that carries none.
#[derive(Serialize)]
struct Line<'a> {
    frames: &'a [u64],
    time: Option<f64>,
    direction: Option<&'static str>,
    protocol: String,
    nas_types: Vec<u8>,
    protection: Option<&'static str>,
    subscriber: u64,
    connection: u64,
    sim: Option<u8>,
    damaged: bool,
    missing_before: u8,
    carrier: Option<Part>,
    nas: Vec<Part>,
}

fn line<'a>(signal: &'a Signal, pdu: Option<&Pdu>) -> Line<'a> {
    let (control, messages) = (signal.control.as_ref(), pdu.map_or(&[][..], |pdu| &pdu.messages));
    let interface = control.map_or("", |control| control.interface.name());
    let is_broken = |pdu: &Pdu| {
        pdu.protection == Protection::Damaged || messages.iter().any(|message| !message.is_whole)
    };
    Line {
        frames: &signal.frames,
        time: signal.time.map(|time| time.seconds_since(Timestamp(0))),
        direction: signal.direction.map(direction_word),
        protocol: pdu.map_or(interface, Pdu::protocol_name).to_lowercase().replace(' ', "-"),
        nas_types: messages.iter().filter_map(|message| message.type_number()).collect(),
        protection: pdu.map(|pdu| pdu.protection.word()),
        subscriber: signal.subscriber.0,
        connection: signal.connection,
        sim: if let Source::Modem(modem) = signal.source {
            modem.radio.checked_add(1)
        } else {
            None
        },
        damaged: signal.is_damaged || pdu.is_some_and(is_broken),
        missing_before: pdu.map_or(0, |pdu| pdu.skipped),
        carrier: control.map(|it| Part { name: it.name.into(), fields: it.fields() }),
        nas: messages.iter().map(|it| Part { name: it.name(), fields: it.fields() }).collect(),
    }
}

pub(super) fn print(
    out: &mut dyn Write,
    signal: &Signal,
    is_json: bool,
    mut redactor: Option<&mut Redactor>,
) -> io::Result<()> {
    let pdus = signal.nas.iter().map(Some).chain(signal.nas.is_empty().then_some(None));
    for mut line in pdus.map(|pdu| line(signal, pdu)) {
        if let Some(redactor) = &mut redactor {
            let fields = line.carrier.iter_mut().chain(&mut line.nas).flat_map(|it| &mut it.fields);
            fields.for_each(|(name, value)| redactor.signalling_field(name, value));
        }
        if is_json {
            serde_json::to_writer(&mut *out, &line)?;
            writeln!(out)?;
            continue;
        }
        let marks = [
            line.direction.map(str::to_owned),
            Some(line.protocol),
            Some(format!("subscriber {}", line.subscriber)),
            line.protection.filter(|word| *word != "clear").map(|word| format!("({word})")),
            line.damaged.then(|| "(damaged)".to_owned()),
            (line.missing_before > 0).then(|| format!("({} missing before)", line.missing_before)),
        ];
        heading(out, &signal.frames, signal.time, marks)?;
        for Part { name, fields } in line.carrier.iter().chain(&line.nas) {
            writeln!(out, "{name}")?;
            for (name, value) in fields {
                writeln!(out, "  {}: {}", name.replace('_', " "), printable(value))?;
            }
        }
        writeln!(out)?;
    }
    Ok(())
}
