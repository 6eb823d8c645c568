//! Entry points for the targets in `tests/fuzz`. Each must return, whatever its input.

use std::fmt::Debug;
use std::hint::black_box;
use std::io::{self, Cursor, Write, sink};
use std::path::{Path, PathBuf};
use std::sync::{LazyLock, Mutex};

use clap::ValueEnum;

use crate::body::{self, Body, Document, Location, Msd, Sdp};
use crate::export::Export;
use crate::flow::Selection;
use crate::input::Input;
use crate::judge::message_text;
use crate::net::Decoder;
use crate::profile::{Catalogue, Edition, Source};
use crate::radio::{self, Interface, Nas, Pdu, System};
use crate::report::ladder::Ladder;
use crate::report::{self, Format, Style};
use crate::run::Config;
use crate::sip::{self, Address, Digest, Mechanism, Message, Name, Params, Uri, Via};
use crate::{Checker, Options, explain};

const SAMPLES: &str = concat!(env!("CARGO_MANIFEST_DIR"), "/samples");

/// The samples whose names end in one of these ways.
fn samples(endings: &[&str]) -> Vec<PathBuf> {
    let files = std::fs::read_dir(SAMPLES).expect("the samples are there").flatten();
    let is_wanted =
        |path: &PathBuf| endings.iter().any(|end| path.to_string_lossy().ends_with(end));
    files.map(|file| file.path()).filter(is_wanted).collect()
}

fn checker() -> Checker {
    let keys = samples(&[".esp_sa", ".ikev2"]);
    let options = Options { keys, keep_messages: true, list_checks: true, ..Options::default() };
    Checker::new(&options).expect("the built-in profiles and the samples' keys load")
}

static CHECKER: LazyLock<Checker> = LazyLock::new(checker);

/// A capture or a log, through every layer and into every report.
pub fn capture(bytes: &[u8]) {
    let mut report = CHECKER.check_bytes("fuzz", bytes.to_vec());
    let accounting = &report.captures[0].accounting;
    let other: u64 = accounting.other.iter().map(|tally| tally.frames).sum();
    let unread: u64 = accounting.unread.iter().map(|unread| unread.frames).sum();
    assert_eq!(accounting.sip_frames + other + unread, accounting.frames, "{accounting:#?}");

    // A checksum picks the options, so that every input is a plain file that the program reads.
    let choice = bytes.iter().fold(0u8, |sum, byte| sum.wrapping_add(*byte));
    let width = (Style::MIN_WIDTH + usize::from(choice / 2)).min(Style::FULL_WIDTH);
    let (style, redact) =
        (Style { colour: false, verbose: choice & 1 == 0, width }, choice & 2 == 0);
    if redact {
        report.redact();
    }
    for &format in Format::value_variants().iter().filter(|format| !format.needs_calls()) {
        assert_inert(format, |out| report::write(&report, format, &style, out));
    }
    let Ok(decoder) = Decoder::from_stream(Cursor::new(bytes.to_vec()), &CHECKER.keyring) else {
        return;
    };
    match choice % 3 {
        0 if choice & 4 == 0 => assert_inert("flow's page", |out| {
            let selection = Selection { with_messages: true, ..Selection::default() };
            report::ladder::page::write("fuzz", out, |page| {
                CHECKER.ladders(decoder, &selection, &mut |ladder, unit| page.add(&ladder, unit))
            })
        }),
        0 => assert_inert("flow", |out| {
            let mut show = |ladder: Ladder, unit| ladder.write(unit, &style, out);
            CHECKER.ladders(decoder, &Selection::default(), &mut show).map(drop)
        }),
        1 => {
            let export = Export { signalling_only: false, selection: None, wants_keys: true };
            export
                .write(decoder, &report, redact.then(Default::default), &mut sink())
                .expect("the export is written");
        }
        _ => accept(bytes, &style, redact).expect("the input can be saved"),
    }
}

fn accept(bytes: &[u8], style: &Style, redact: bool) -> io::Result<()> {
    let mut file = tempfile::NamedTempFile::new()?;
    file.write_all(bytes)?;
    let mut report = (CHECKER.accept_inputs(&[Input::File(file.path().into())], &|_| {}))
        .expect("the built-in acceptance profiles load");
    if redact {
        report.redact();
    }
    for &format in Format::value_variants() {
        assert_inert(format, |out| report::write(&report, format, style, out));
    }
    Ok(())
}

/// No text from a capture may steer a terminal.
fn assert_inert(format: impl Debug, write: impl FnOnce(&mut Vec<u8>) -> io::Result<()>) {
    let mut out = Vec::new();
    write(&mut out).expect("the report is written");
    assert!(!out.contains(&0x1b), "an escape character in {format:?}");
}

/// A capture or log with signalling, as far as its ladders. Its end also goes to each decoder alone.
pub fn signalling(bytes: &[u8]) {
    let message = &bytes[bytes.len().saturating_sub(bytes.last().copied().unwrap_or(0).into())..];
    for interface in [Interface::S1ap, Interface::Ngap] {
        black_box(radio::ran::decode(interface, message));
    }
    for system in [System::Eps, System::FiveGs, System::Circuit] {
        black_box(
            Pdu::plain(system, message, None).messages.iter().map(Nas::fields).collect::<Vec<_>>(),
        );
    }
    let Ok(mut decoder) = Decoder::from_stream(Cursor::new(bytes.to_vec()), &CHECKER.keyring)
    else {
        return;
    };
    decoder.keep_clear_text();
    assert_inert("flow", |out| {
        let style = Style::default();
        let mut show = |ladder: Ladder, unit| ladder.write(unit, &style, out);
        CHECKER.ladders(decoder, &Selection::default(), &mut show).map(drop)
    });
}

/// A SIP message. Every line is given to every parser of values, whatever its name.
pub fn sip(bytes: &[u8]) {
    black_box((sip::probe(bytes), sip::measure(bytes)));
    for message in [true, false].into_iter().filter_map(|whole| Message::parse(bytes, whole).ok()) {
        black_box((message.method_text(), message.branch(), message.malformed_line()));
        black_box(sip::violations(&message, &mut Default::default()));
        black_box((message.tag(Name::From), message_text(&message, false)));
        black_box(Name::KNOWN.iter().flat_map(|(name, _)| message.lines(*name)).count());
    }
    let text = String::from_utf8_lossy(bytes);
    let mut previous = "";
    for line in text.lines().take(64) {
        let value = line.split_once(':').map_or(line, |(_, value)| sip::trim(value));
        black_box(Digest::parse(value).params.iter().count());
        for item in sip::split_list(value).take(64) {
            let (address, via) = (Address::parse(item), Via::parse(item));
            black_box((address.imei(), Mechanism::parse(item), sip::percent_decode(item)));
            black_box((via.is_sip_2(), via.port_number(), via.same_sent_by(&Via::parse(previous))));
            black_box(address.parsed_uri().or(Uri::parse(item)).map(|uri| uri.number()));
            black_box(Params::split(item).1.same_as(Params::split(previous).1, &[]));
            let other = Address::parse(previous).uri;
            assert_eq!(sip::same_uri(address.uri, other), sip::same_uri(other, address.uri));
            previous = item;
        }
    }
}

/// The value of Content-Type on the first line, then a body.
pub fn body(bytes: &[u8]) {
    let (kind, body) = bytes.split_at(memchr::memchr(b'\n', bytes).map_or(0, |at| at + 1));
    let text = [b"INFO sip:a SIP/2.0\r\nContent-Type: ", kind, b"\r\n", body].concat();
    let Ok(message) = Message::parse(&text, true) else { return };
    black_box((body::describe(&message), body::printable_body(&message)));
    for part in Body::of(&message).parts {
        black_box((part.data, part.is_named_by("cid:a%40b")));
        let sdp = Sdp::parse(part.data);
        black_box(sdp.defects(true));
        for media in sdp.media() {
            black_box(media.codecs().take(64).filter_map(|codec| media.fmtp(codec)).count());
        }
        let document = Document::parse(part.data);
        let location = Location(&document);
        black_box((
            location.each_has("usage-rules"),
            location.is_precise(),
            location.notation_defect(),
        ));
        for element in document.elements() {
            black_box((element.text(), element.attribute("ref"), element.children().count()));
        }
    }
}

/// An eCall's minimum set of data.
pub fn msd(bytes: &[u8]) {
    black_box(Msd::decode(bytes).map(|msd| msd.degrees()).map_err(|error| error.to_string())).ok();
    body(&[b"application/EmergencyCallData.eCall.MSD\n", bytes].concat());
}

/// A user's profile or config. One that compiles is explained, and judges the samples.
pub fn profile(bytes: &[u8]) {
    static JUDGE: LazyLock<Mutex<Checker>> = LazyLock::new(|| Mutex::new(checker()));
    let Ok(source) = Source::from_bytes("fuzz.toml".into(), bytes, true) else { return };
    // Compiling the built-in profiles takes far longer than all else.
    if source.parse::<toml::Table>().is_err() {
        return;
    }
    let mut checker = JUDGE.lock().expect("no earlier panic");
    black_box(Config::compile(&source, Path::new(""), &checker.catalogue).is_ok());
    let Ok(catalogue) = Catalogue::with(vec![source], &[]) else { return };
    black_box(explain::page(&catalogue, Edition::Draft));
    checker.catalogue = catalogue;
    black_box(checker.check(&samples(&["-fail.pcap"])));
}
