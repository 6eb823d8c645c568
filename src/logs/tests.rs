//! The readers on small literal logs, for what a generated log does not have.

use super::entry::Summary;
use super::*;
use crate::capture::{Direction, LogMessage, Position, Source, Timestamp};

struct Read {
    format: Format,
    /// Each with its text. A loss has none.
    messages: Vec<(LogMessage<'static>, String)>,
    summary: Summary,
}

fn read_as(format: Format, log: &[u8]) -> Read {
    let source = Source::new(Box::new(std::io::Cursor::new(log.to_vec())), None);
    let (mut reader, mut messages) = (LogReader::new(format, source), Vec::new());
    while let Some(entry) = reader.next() {
        if let Entry::Message(message @ LogMessage { mark: None, .. }) = entry {
            let text = String::from_utf8_lossy(message.bytes).into();
            messages.push((LogMessage { bytes: &[], transport: None, ..message }, text));
        }
    }
    let summary = reader.summary();
    let unread: u64 = summary.unread.iter().map(|unread| unread.records).sum();
    let placed = summary.sip_records + summary.packets + summary.other_records + unread;
    assert_eq!(summary.records, placed, "{summary:?}");
    Read { format, messages, summary }
}

fn read(log: impl AsRef<[u8]>) -> Read {
    read_as(detect(log.as_ref()).expect("a log"), log.as_ref())
}

/// The only message with LF for CRLF, and whether it is truncated.
fn only(log: &str) -> (String, bool) {
    let [(message, text)] = &read(log).messages[..] else { panic!("not one message in {log}") };
    (text.replace("\r\n", "\n"), message.truncated)
}

const HEAD: &str = "INFO sip:a SIP/2.0\nVia: SIP/2.0/UDP h\nCall-ID: 1\nCSeq: 2 INFO\n";
const SDP: &str = "v=0\ns=-\nm=audio 9 RTP/AVP 0\n";

fn with_body(content_type: &str, body: &str) -> String {
    let length = body.replace('\n', "\r\n").len();
    format!("{HEAD}Content-Type: {content_type}\nContent-Length: {length}\n\n{body}")
}

fn sipsm(time: &str) -> String {
    format!("SIPSM,{time},,8,2,\"INFO, b\",\"{}\"\n", hex::encode_upper(format!("{HEAD}\n")))
}

#[test]
fn nemo_message_has_the_fix_and_cell_of_its_time() {
    let log = format!(
        "#UT,,,420,420\n#START,23:59:00.000,,\"31.12.2025\"\n\
         GPS,23:59:50.000,,100.5,-13.25,15,0,1,10,0\nSEI,23:59:51.000,,8,1,,1,1\n\
         CHI,23:59:52.000,,8,80040,2,100,38852,98,1715202,258\n{}{}\
         CHI,00:05:01.000,,5,50001,1,10588,23815142,3122\nGPS,00:05:01.000,,1,1,0,0,0,0\n{}",
        sipsm("00:00:01.500"),
        sipsm("00:05:00.000"),
        sipsm("00:05:02.000"),
    );
    let [(fresh, _), (stale, _), (lost, _)] = &read(log).messages[..] else { panic!() };
    assert_eq!((fresh.number, fresh.direction), (6, Some(Direction::Downlink)));
    assert_eq!(fresh.time, Some(Timestamp(1_767_200_401_500_000_000)));
    assert_eq!(fresh.position, Some(Position { latitude: -13.25, longitude: 100.5 }));
    let cell = fresh.cell.unwrap();
    assert_eq!((cell.access_type(), &*cell.id()), ("3GPP-E-UTRAN-TDD", "00101010201A2C02"));
    assert_eq!((stale.position, lost.position, lost.cell), (None, None, None));
}

#[test]
fn nemo_log_survives_a_spreadsheet() {
    let log = sipsm("9:00:00,250")
        .replace(',', ";")
        .replace("00;250", "00,250")
        .replace("\"INFO; b\"", "INFO");
    assert_eq!(only(&log.replace('"', "")), (format!("{HEAD}\n"), false));
}

#[test]
fn body_ends_where_the_log_goes_on() {
    for (content_type, body) in [
        ("application/sdp", SDP),
        ("application/pidf+xml", "<?xml version=\"1.0\"?>\n<p:a x=\"1\">\n\n<b/></p:a>\n"),
        ("multipart/mixed; boundary=\"b\"", "--b\nContent-Type: text/plain\n\nhi\n--b--\n"),
        ("text/plain", "two\nlines\n"),
        ("message/sipfrag", "SIP/2.0 200 OK\n"),
    ] {
        let message = with_body(content_type, body);
        assert_eq!(only(&format!("{message}--end of message--\nmore\n")), (message, false));
    }
}

#[test]
fn body_that_lost_lines_or_was_wrapped_is_truncated() {
    let message = with_body("application/sdp", SDP);
    for (from, to) in [("s=-\n", ""), ("9 RTP", "9\nRTP"), (SDP, "(SDP not shown)\n"), (SDP, "")] {
        assert!(only(&message.replace(from, to)).1, "{to}");
    }
}

#[test]
fn multipart_may_lack_its_binary_bytes_but_no_text() {
    let body = format!(
        "--b\nContent-Type: application/sdp\n\n{SDP}\n\
         --b\nContent-Type: application/EmergencyCallData.eCall.MSD\n\nbinary bytes\n--b--\n"
    );
    let message = with_body("multipart/mixed;boundary=b", &body).replace("binary bytes", "");
    assert_eq!(only(&message), (message.clone(), false));
    assert!(only(&message.replace("9 RTP", "9\nRTP")).1);
    assert!(only(&message.replace("--b--\n", "")).1);
}

#[test]
fn senders_own_malformed_sdp_is_kept() {
    let message = with_body("application/sdp", "v=0\nnonsense\nm=audio 9 RTP/AVP 0\n");
    assert_eq!(only(&message), (message, false));
}

#[test]
fn empty_lines_that_a_log_drops_or_adds_are_put_right() {
    let message = with_body("application/sdp", SDP);
    let indented = format!("\n\t{}", SDP.trim_end().replace('\n', "\n\t"));
    for (from, to) in
        [("\n\n", "\n"), ("\n\n", "\n\n\n"), ("1\nCSeq", "1\n\nCSeq"), (SDP, &indented)]
    {
        assert_eq!(only(&message.replace(from, to)), (message.clone(), false), "{to:?}");
    }
}

#[test]
fn indented_header_is_folded_text_only_beside_its_twin() {
    let whole = format!("{HEAD}Content-Length: 0\n\n");
    assert_eq!(only(&whole.replace("CSeq", " CSeq")), (whole.clone(), false));
    for next in ["Via", "Call-ID", "Content-Length"] {
        let folded = whole.replace(next, &format!("Subject: a\n CSeq: 7\n{next}"));
        assert_eq!(only(&folded), (folded.clone(), false));
    }
}

#[test]
fn body_is_found_by_headers_that_are_folded_after_the_colon() {
    let whole = with_body("application/sdp", SDP);
    let folded = whole.replace("Type: ", "Type:\n ").replace("Length: ", "Length:\n\t");
    assert_eq!(only(&folded), (folded.clone(), false));
}

#[test]
fn folded_header_is_kept_and_wrapped_header_is_doubted() {
    let folded = format!("{HEAD}Contact: <sip:b>\n ;expires=5\nContent-Length: 0\n\n");
    let prefixed: String = folded.lines().map(|line| format!("I/Sip( 71): {line}\n")).collect();
    assert_eq!(only(&prefixed), (folded.clone(), false));
    assert!(only(&folded.replace("\n ;", "\n;")).1);
}

#[test]
fn wiresharks_tree_is_named_rather_than_misread() {
    let log = "    Request-Line: BYE sip:a SIP/2.0\n        Method: BYE\n    Message Header\n\
               \x20       Call-ID: 1\n        CSeq: 1 BYE\n";
    let read = read(log);
    assert!(read.messages[0].0.lost);
    assert_eq!(read.summary.unread[0].reason, "log-dissected");
}

#[test]
fn messages_that_cannot_be_framed_are_named() {
    let message = with_body("application/sdp", SDP);
    let headless = message.replace("INFO sip:a SIP/2.0", "(6 lines expired)");
    for (log, reason, line) in [
        (format!("{headless}{message}"), "log-headers-only", 2),
        (format!("{message}{headless}"), "log-headers-only", 12),
        (format!("{:?}", [&message, &message]), "log-shared-line", 1),
    ] {
        let Read { messages, summary, .. } = read(log);
        assert_eq!((summary.unread[0].reason, summary.unread[0].first), (reason, line));
        assert_eq!(messages.iter().filter(|(message, _)| message.lost).count(), 1);
        assert_eq!(messages.len(), 2);
    }
}

#[test]
fn qcat_record_that_the_modem_cut_is_truncated() {
    let log = format!(
        "2026 Mar  2  09:00:00.072  [87]  0x156E  IMS SIP Message\nSubscription ID = 2\n\
         SIP Message Length = 900\nSIP Message Logged Bytes = 81\nSip Message = {HEAD}Route: <si\n\n"
    );
    assert_eq!(only(&log), (HEAD.into(), true));
    assert_eq!((read(&log).format, read(&log).messages[0].0.radio), (Format::Qcat, 1));
}

#[test]
fn other_files_are_no_logs() {
    let noise: Vec<u8> =
        (0..200_000).scan(fastrand::Rng::with_seed(1), |rng, _| Some(rng.u8(..))).collect();
    for file in [&noise[..], &[0; 4096], b"a,b\n1,2\n", b"We speak SIP/2.0 here.\n"] {
        assert_eq!(detect(file), None);
    }
}

#[test]
fn every_reader_accounts_for_any_bytes() {
    let record =
        [&[140, 0, 0x6e, 0x15, 0, 0, 0, 0, 0, 0, 2, 1][..], &[1, 1, 0, 0, 70, 0, 71, 0]].concat();
    let message = with_body("multipart/mixed;boundary=b", "--b\nContent-Type: message/sip\n\n");
    let (sdp, nemo) = (with_body("application/sdp", SDP), sipsm("1:00:00"));
    let pieces: [&[u8]; 16] = [
        message.as_bytes(),
        sdp.as_bytes(),
        nemo.as_bytes(),
        &record,
        b"\x10\0\x8c\0",
        b"\x7e",
        b"====================\n",
        b"time: 1.5\nsrcip: ::1\nsrcport: 1\ndstip: ::2\ndstport: 2\n~~~~~~~~~~~~~~~~~~~~\n",
        b"||||||||||||||||||||\n",
        b"2026 Mar  2  09:00:00.072  [87]  0x156E\nSip Message = ",
        b"SIP/2.0 200 OK\\r\\nCall-ID: 1\\r\\nl: 1\\n\\n",
        b"9223372036.854 ",
        b"12-31 23:59:60 ",
        b"\r\n",
        b"> ",
        &[0; 64],
    ];
    let mut rng = fastrand::Rng::with_seed(6);
    for _ in 0..1000 {
        let mut log = Vec::new();
        for _ in 0..rng.usize(1..12) {
            let piece = pieces[rng.usize(..pieces.len())];
            log.extend(&piece[..rng.usize(..4 * piece.len()).min(piece.len())]);
        }
        detect(&log);
        for format in [
            Format::Nemo,
            Format::Qcat,
            Format::Sipdump,
            Format::Text,
            Format::Qmdl,
            Format::Dlf,
            Format::Hdf,
        ] {
            let read = read_as(format, &log);
            assert!(read.messages.is_sorted_by_key(|(message, _)| message.number), "{format:?}");
        }
    }
}
