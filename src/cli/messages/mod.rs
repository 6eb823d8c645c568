//! `imstrace messages`

mod heading;
mod signalling;

use std::borrow::Cow;
use std::io::{self, BufWriter, Write, stdout};

use serde::Serialize;

use super::arguments::{InputArgs, SetupArgs};
use super::failure::{Failure, Outcome, tell};
use crate::capture::Timestamp;
use crate::judge::{message_text, transport};
use crate::net::{Accounting, Carriage, Decoder, Event, Path, Sighting};
use crate::report::printable;
use crate::report::redact::Redactor;
use crate::run::each_phone;
use heading::{direction_word, heading};

const EXAMPLES: &str = "\
Examples:
  imstrace messages lab.pcap | less
  imstrace messages core.pcap --signalling
  imstrace messages lab.pcap --format jsonl | jq 'select(.status >= 400)'";

#[derive(Clone, Copy, PartialEq, Eq, clap::ValueEnum)]
enum Layout {
    /// Each message under a line that says where it was seen
    Text,
    /// One JSON object a line
    Jsonl,
}

#[derive(clap::Args)]
#[command(after_help = EXAMPLES)]
pub(super) struct Arguments {
    #[command(flatten)]
    inputs: InputArgs,
    /// How to print them
    #[arg(long, value_enum, default_value = "text")]
    format: Layout,
    /// Also list NAS, S1AP, NGAP and RRC
    #[arg(long, alias = "signaling")]
    signalling: bool,
    /// Do not mask the ck and ik of a core-side 401
    #[arg(long)]
    show_keys: bool,
    /// Replace all that is not known to be harmless by stand-ins
    #[arg(long, conflicts_with = "show_keys")]
    redact: bool,
    #[command(flatten)]
    setup: SetupArgs,
}

#[derive(Serialize)]
struct Line<'a> {
    frames: &'a [u64],
    time: Option<f64>,
    source: Option<String>,
    destination: Option<String>,
    transport: Option<String>,
    /// Of the GTP-U tunnel that carried it.
    teid: Option<u32>,
    call_id: Cow<'a, str>,
    cseq: Option<u32>,
    cseq_method: Cow<'a, str>,
    status: Option<u16>,
    start_line: Cow<'a, str>,
    truncated: bool,
    /// The first frame of the transmission that this one repeats.
    retransmission_of: Option<u64>,
    text: String,
}

/// The first frames of recent messages, by a fingerprint of path and content.
#[derive(Default)]
struct Recent {
    newer: foldhash::HashMap<u64, u64>,
    older: foldhash::HashMap<u64, u64>,
    hasher: foldhash::fast::RandomState,
}

impl Recent {
    const GENERATION: usize = 1 << 16;

    fn original_of(&mut self, sighting: &Sighting) -> Option<u64> {
        use std::hash::BuildHasher;
        let ends = if let Path::Wire(wire) = &sighting.path {
            Some((wire.source, wire.destination))
        } else {
            None
        };
        let key = self.hasher.hash_one((ends, sighting.message.head(), sighting.message.body()));
        let original = self.newer.get(&key).or(self.older.get(&key)).copied();
        if self.newer.len() == Self::GENERATION {
            self.older = std::mem::take(&mut self.newer);
        }
        self.newer.insert(key, original.or(sighting.frames.first().copied()).unwrap_or(0));
        original
    }
}

fn print(
    out: &mut impl Write,
    sighting: &Sighting,
    original: Option<u64>,
    arguments: &Arguments,
    redactor: Option<&mut Redactor>,
) -> io::Result<()> {
    let message = &sighting.message;
    let (source, destination) = match sighting.path {
        Path::Wire(wire) => (Some(wire.source.to_string()), Some(wire.destination.to_string())),
        Path::Log { .. } => (None, None),
    };
    let mut line = Line {
        frames: &sighting.frames,
        time: sighting.time.map(|time| time.seconds_since(Timestamp(0))),
        source,
        destination,
        transport: transport(sighting),
        teid: if let Carriage::Tunnel(teid) = sighting.carriage { Some(teid.id) } else { None },
        call_id: message.call_id().into(),
        cseq: message.cseq(),
        cseq_method: message.cseq_parts().1.into(),
        status: message.status(),
        start_line: message.start_line().into(),
        truncated: message.cut() != crate::sip::Cut::Nothing,
        retransmission_of: original,
        text: message_text(message, arguments.show_keys),
    };
    if let Some(redactor) = redactor {
        redactor.message(&mut line.text);
        let ends = line.source.iter_mut().chain(&mut line.destination);
        let values =
            [&mut line.call_id, &mut line.cseq_method, &mut line.start_line].map(Cow::to_mut);
        ends.chain(values).for_each(|value| redactor.identity(value));
    }
    if arguments.format == Layout::Jsonl {
        serde_json::to_writer(&mut *out, &line)?;
        return writeln!(out);
    }
    let way = match sighting.path {
        Path::Wire(_) => {
            line.source.zip(line.destination).map(|(from, to)| format!("{from} -> {to}"))
        }
        Path::Log { direction, .. } => direction.map(|it| direction_word(it).to_owned()),
    };
    let marks = [
        way,
        line.transport,
        original.map(|frame| format!("(repeats {frame})")),
        line.truncated.then(|| "(truncated)".to_owned()),
    ];
    heading(out, line.frames, sighting.time, marks)?;
    line.text.trim_end().lines().try_for_each(|text| writeln!(out, "{}", printable(text)))?;
    writeln!(out)
}

pub(super) fn run(arguments: Arguments) -> Outcome {
    let input = arguments.inputs.single()?;
    let checker = super::arguments::checker(&arguments.setup.options()?)?;
    let mut decoder = Decoder::open(&input, &checker.keyring)
        .map_err(|error| Failure::Usage(format!("{}: {error}", input.name())))?;
    let (mut out, mut recent, mut count) = (BufWriter::new(stdout().lock()), Recent::default(), 0);
    let mut redactor = arguments.redact.then(Redactor::default);
    let mut show = |event: Event| match event {
        Event::Sip(sighting) => {
            count += 1;
            print(&mut out, &sighting, recent.original_of(&sighting), &arguments, redactor.as_mut())
        }
        Event::Signal(signal) if arguments.signalling => {
            count += 1;
            signalling::print(
                &mut out,
                &signal,
                arguments.format == Layout::Jsonl,
                redactor.as_mut(),
            )
        }
        _ => Ok(()),
    };
    let accounting = if checker.filter.is_some() {
        decoder.keep_subscriber_numbers();
        let mut reading = each_phone(decoder, checker.filter.as_ref(), &|_| {}, |phone, _| {
            let sip = phone.messages.iter().map(|leg| Box::new(leg.sighting.clone()));
            let signals = phone.signalling.signals.iter().cloned();
            (sip.map(|it| (it.frames.last().copied(), Event::Sip(it))))
                .chain(signals.map(|it| (it.frames.last().copied(), Event::Signal(it.into()))))
                .collect()
        });
        reading.results.sort_by_key(|(frame, _)| *frame);
        reading.results.into_iter().try_for_each(|(_, event)| show(event))?;
        reading.accounting
    } else {
        let (mut events, mut has_more) = (Vec::new(), true);
        while has_more {
            has_more = decoder.fill(&mut events);
            events.drain(..).try_for_each(&mut show)?;
        }
        decoder.finish()
    };
    out.flush()?;
    Ok(conclude(&input.name(), &accounting, count))
}

/// Says on stderr what could not be read, and gives the exit status of a command that lists messages.
pub(super) fn conclude(name: &str, accounting: &Accounting, shown: usize) -> u8 {
    let mut previous = None;
    for unread in &accounting.unread {
        let is_repeat = previous.replace(&unread.remedy) == Some(&unread.remedy);
        tell(
            "warning",
            &format!(
                "{} ({} time(s), first in {} {})\n  help: {}",
                unread.description,
                unread.count,
                accounting.unit,
                unread.first_frame,
                if is_repeat { "as above" } else { &unread.remedy }
            ),
        );
    }
    accounting.notes.iter().for_each(|note| tell("note", note));
    if let Some(damage) = &accounting.damage {
        tell("error", &format!("{name}: {damage}"));
        return 2;
    }
    if shown == 0 {
        let Accounting { frames, unit, sip_messages, .. } = accounting;
        let cause = match sip_messages {
            0 => String::new(),
            count => format!(": the options select none of its {count}"),
        };
        tell("note", &format!("{name}: no SIP message to show in {frames} {unit}(s){cause}"));
        return 3;
    }
    0
}
