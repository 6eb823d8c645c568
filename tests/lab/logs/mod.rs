//! A script as each kind of log would hold it.

pub mod devices;
pub mod exports;
pub mod servers;

use std::time::Duration;

use super::message::{Message, Sender};
use super::script::Script;
use super::wire::EPOCH;

pub type Writer = fn(&Script) -> Vec<u8>;

/// Those that keep every byte of a message.
pub const EXACT: [(&str, Writer); 4] = [("nemo", nemo), ("qmdl", qmdl), ("dlf", dlf), ("hdf", hdf)];

/// Those that print it as text.
pub const PRINTED: [(&str, Writer); 10] = [
    ("qcat", qcat),
    ("sipdump", sipdump),
    ("logcat", logcat),
    ("bare", |script| each(script, |message| printed(message).replace('\r', ""))),
    ("indented", |script| framed(script, "    ")),
    ("quoted", |script| framed(script, "> ")),
    ("double-spaced", |script| each(script, |message| printed(message).replace('\r', "\n"))),
    ("ngrep", ngrep),
    ("json", json),
    ("syslog", syslog),
];

fn ordered(script: &Script) -> Vec<&Message> {
    let mut messages: Vec<_> = script.messages.iter().collect();
    messages.sort_by_key(|message| message.time);
    messages
}

fn each<T: Into<Vec<u8>>>(script: &Script, record: impl Fn(&Message) -> T) -> Vec<u8> {
    ordered(script).into_iter().flat_map(|message| record(message).into()).collect()
}

fn moment(message: &Message, format: &str) -> String {
    let time = jiff::Timestamp::UNIX_EPOCH + (EPOCH + message.time);
    time.strftime(format).to_string()
}

fn by_sender<T>(message: &Message, uplink: T, downlink: T) -> T {
    if message.sender == Sender::Ue { uplink } else { downlink }
}

/// Binary bytes are replaced, and the last line has an end.
pub fn printed(message: &Message) -> String {
    let is_binary = |c: char| c.is_control() && !c.is_ascii_whitespace();
    let text = String::from_utf8_lossy(&message.bytes()).replace(is_binary, "");
    if text.ends_with('\n') { text } else { text + "\r\n" }
}

pub fn nemo(script: &Script) -> Vec<u8> {
    let records = each(script, |message| {
        let (time, direction) = (moment(message, "%T%.3f"), by_sender(message, 1, 2));
        let text = hex::encode_upper(message.bytes());
        format!("SIPSM,{time},,7,{direction},\"{}\",\"{text}\"\r\n", message.method())
    });
    [b"#FF,,,\"2.27\"\r\n#START,09:00:00.000,,\"2.3.2026\"\r\n", &records[..]].concat()
}

pub fn qcat(script: &Script) -> Vec<u8> {
    each(script, |message| {
        let (time, length) = (moment(message, "%Y %b %e  %T%.3f"), message.bytes().len());
        format!(
            "{time}  [87]  0x156E  IMS SIP Message  --  IMS_SIP_{}\nSubscription ID = 1\n\
             Direction = {}\nSIP Message Length = {length}\nSIP Message Logged Bytes = {}\n\
             Sip Message = {}\n{time}  [00]  0x1831  IMS VoLTE Session End\nDirection = MO\n\n",
            message.method(),
            by_sender(message, "UE_TO_NETWORK", "NETWORK_TO_UE"),
            length + 1,
            printed(message).replace('\r', ""),
        )
    })
}

fn ends(message: &Message) -> [std::net::SocketAddr; 2] {
    let (ue, network) = (message.route.ue, message.route.network);
    by_sender(message, [ue, network], [network, ue])
}

/// Like Kamailio, it stops at a NUL.
pub fn sipdump(script: &Script) -> Vec<u8> {
    each(script, |message| {
        let [source, destination] = ends(message);
        let envelope = format!(
            "{}\ntag: {}\npid: 71\nprocess: 3\ntime: {}\ndate: {}\nproto: {} ipv4\nsrcip: {}\n\
             srcport: {}\ndstip: {}\ndstport: {}\n{}\n",
            "=".repeat(20),
            by_sender(message, "rcv", "snd"),
            moment(message, "%s%.6f"),
            moment(message, "%a %b %e %T %Y"),
            message.route.transport.name().to_lowercase(),
            source.ip(),
            source.port(),
            destination.ip(),
            destination.port(),
            "~".repeat(20),
        );
        let text = message.bytes().into_iter().take_while(|byte| *byte != 0);
        envelope.bytes().chain(text).chain([b'|'; 20]).chain([b'\n']).collect::<Vec<_>>()
    })
}

/// With another tag and another thread writing in between.
pub fn logcat(script: &Script) -> Vec<u8> {
    each(script, |message| {
        let time = moment(message, "%m-%d %T%.3f");
        let mut log = String::new();
        for (nth, line) in printed(message).lines().enumerate() {
            let mark = if nth == 0 { by_sender(message, "[-->] ", "[<--] ") } else { "" };
            log += format!("{time}  4064  4611 I Sip     : {mark}{line}").trim_end();
            log += &match nth % 7 {
                0 => format!("\n{time}   812   812 D Battery : level: 80\n"),
                3 => format!("\n{time}  4064  4700 I Sip     : timer fired\n"),
                _ => "\n".into(),
            };
        }
        log
    })
}

fn framed(script: &Script, prefix: &str) -> Vec<u8> {
    each(script, |message| {
        let lines: String =
            printed(message).lines().map(|line| format!("{prefix}{line}\n")).collect();
        format!("{} [SIP] {}\n{lines}", moment(message, "%T%.3f"), message.start_line)
    })
}

fn ngrep(script: &Script) -> Vec<u8> {
    each(script, |message| {
        let ([source, destination], time) = (ends(message), moment(message, "%Y/%m/%d %T%.6f"));
        let kind = &message.route.transport.name().to_uppercase()[..1];
        let text = printed(message).replace("\r\n", ".\n");
        format!("#\n{kind} {time} {source} -> {destination}\n{text}\n")
    })
}

fn json(script: &Script) -> Vec<u8> {
    each(script, |message| {
        let (time, text) = (moment(message, "%FT%T%.3fZ"), serde_json::json!(printed(message)));
        format!("{{\"time\":\"{time}\",\"sip\":{text},\"level\":\"debug\"}}\n")
    })
}

fn syslog(script: &Script) -> Vec<u8> {
    each(script, |message| {
        let text = printed(message).replace('\r', "#015").replace('\n', "#012");
        format!("{} pcscf sip[71]: {text}\n", moment(message, "%b %e %T%.3f"))
    })
}

/// A Qualcomm log record, from its length on.
pub fn record(code: u16, time: Duration, body: &[u8]) -> Vec<u8> {
    let since_1980 = EPOCH + time - Duration::from_secs(315_964_800);
    let (ticks, rest) = (since_1980.as_micros() / 1250, since_1980.as_micros() % 1250);
    let time = (ticks << 16 | (rest * 49_152 / 1250)) as u64;
    [&(12 + body.len() as u16).to_le_bytes()[..], &code.to_le_bytes(), &time.to_le_bytes(), body]
        .concat()
}

/// Each message, followed by a record of another kind.
pub fn records(script: &Script) -> Vec<Vec<u8>> {
    let pair = |message: &Message| {
        let (text, call_id) = (message.bytes(), message.header("Call-ID"));
        let mut body = vec![1, by_sender(message, 1, 0), 0, call_id.len() as u8 + 1];
        body.extend(
            [text.len() as u16, text.len() as u16 + 1].map(u16::to_le_bytes).as_flattened(),
        );
        body.extend([&[0; 8], call_id.as_bytes(), &[0], &text, &[0]].concat());
        [
            record(0x156e, message.time, &body),
            record(0xb0c0, message.time, &[0x7e, 0x7d, 0x10, 0, 9]),
        ]
    };
    ordered(script).into_iter().flat_map(pair).collect()
}

pub fn response(record: &[u8]) -> Vec<u8> {
    [&[0x10, 0], &record[..2], record].concat()
}

/// Checksummed, escaped and closed.
pub fn frame(content: &[u8]) -> Vec<u8> {
    let shift = |sum: u16, _| if sum & 1 == 1 { sum >> 1 ^ 0x8408 } else { sum >> 1 };
    let checksum =
        !content.iter().fold(0xffff, |sum, byte| (0..8).fold(sum ^ u16::from(*byte), shift));
    let escaped =
        content.iter().copied().chain(checksum.to_le_bytes()).flat_map(|byte| match byte {
            0x7d | 0x7e => vec![0x7d, byte ^ 0x20],
            _ => vec![byte],
        });
    escaped.chain([0x7e]).collect()
}

pub fn qmdl(script: &Script) -> Vec<u8> {
    records(script).iter().flat_map(|record| frame(&response(record))).collect()
}

pub fn dlf(script: &Script) -> Vec<u8> {
    records(script).concat()
}

pub fn hdf(script: &Script) -> Vec<u8> {
    records(script)
        .iter()
        .flat_map(|record| [vec![3, 0, 0x10, 1, 0], response(record)].concat())
        .collect()
}
