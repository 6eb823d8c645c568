//! A script as servers and tracing tools log it, each under its own heading.

use super::{Writer, by_sender, each, ends, moment, printed};
use crate::lab::{Script, Transport};

/// Each can hold several phones.
pub const SERVERS: [(&str, Writer); 8] = [
    ("amarisoft", amarisoft),
    ("asterisk", asterisk),
    ("freeswitch", freeswitch),
    ("sofia", |script| sofia(script, 1440)),
    ("homer", homer),
    ("jain", jain),
    ("jain-xml", jain_xml),
    ("pjsua", pjsua),
];

fn indented(text: &str, indent: &str) -> String {
    text.lines().map(|line| format!("{indent}{line}\n")).collect()
}

fn amarisoft(script: &Script) -> Vec<u8> {
    let records = each(script, |message| {
        let (time, way) = (moment(message, "%T%.3f"), by_sender(message, "FROM", "TO"));
        format!(
            "{time} [SIP] {way} 0007 {}\n{}",
            message.method(),
            indented(&printed(message), "        ")
        )
    });
    [b"# Started on 2026-03-02 08:59:58\n", &records[..]].concat()
}

pub fn asterisk(script: &Script) -> Vec<u8> {
    each(script, |message| {
        let (verb, word) = by_sender(message, ("Received", "from"), ("Transmitting", "to"));
        format!(
            "[{}] VERBOSE[71] res_pjsip_logger.c: <--- {verb} SIP request ({} bytes) {word} {}:{} --->\n{}\n",
            moment(message, "%F %T%.3f"),
            message.bytes().len(),
            message.route.transport.name(),
            message.route.ue,
            printed(message),
        )
    })
}

fn transfer(message: &crate::lab::Message, length: usize) -> String {
    let (verb, word) = by_sender(message, ("recv", "from"), ("sent", "to"));
    let (transport, ue) = (message.route.transport.name().to_lowercase(), message.route.ue);
    let time = moment(message, "%T%.6f");
    format!("{verb} {length} bytes {word} {transport}/[{}]:{} at {time}:\n", ue.ip(), ue.port())
}

/// On its console.
fn freeswitch(script: &Script) -> Vec<u8> {
    each(script, |message| {
        let rule = format!("   {}\n", "-".repeat(72));
        let text = indented(&printed(message), "   ");
        format!("{}{rule}{text}{rule}", transfer(message, message.bytes().len()))
    })
}

/// FreeSWITCH's dump file, with at most `read` bytes of a stream in one record.
pub fn sofia(script: &Script, read: usize) -> Vec<u8> {
    each(script, |message| {
        let size = if message.route.transport == Transport::Tcp { read } else { usize::MAX };
        let record =
            |bytes: &[u8]| [transfer(message, bytes.len()).as_bytes(), bytes, b"\x0b\n"].concat();
        message.bytes().chunks(size).flat_map(record).collect::<Vec<_>>()
    })
}

fn homer(script: &Script) -> Vec<u8> {
    each(script, |message| {
        let [from, to] = ends(message).map(|end| format!("{}:{}", end.ip(), end.port()));
        let time = moment(message, "%FT%T%.6fZ");
        format!("proto:UDP {time}  {from} ---> {to}\r\n\r\n{}\r\n", printed(message))
    })
}

fn jain(script: &Script) -> Vec<u8> {
    each(script, |message| {
        let ([from, to], way) = (ends(message), by_sender(message, "IN", "OUT"));
        format!(
            "[{}] {way} {from} --> {to}\n\n{}\n",
            moment(message, "%Y/%m/%d %T%.3f"),
            printed(message)
        )
    })
}

fn jain_xml(script: &Script) -> Vec<u8> {
    each(script, |message| {
        let ([from, to], text) = (ends(message), printed(message));
        format!(
            "<message\nfrom=\"{from}\" \nto=\"{to}\" \ntime=\"{}\"\nfirstLine=\"{}\" \n>\n<![CDATA[{}]]>\n</message>\n",
            moment(message, "%s%3f"),
            message.start_line,
            if message.body.is_empty() { &text } else { text.trim_end() },
        )
    })
}

/// Pasted by way of something that drops empty lines.
fn pjsua(script: &Script) -> Vec<u8> {
    each(script, |message| {
        let text = printed(message);
        let lines: Vec<_> = text.lines().filter(|line| !line.is_empty()).collect();
        format!(
            "{}   pjsua_core.c  .{} 9 bytes {} UDP {}:\n{}\n--end msg--\n",
            moment(message, "%T%.3f"),
            by_sender(message, "TX", "RX"),
            by_sender(message, "to", "from"),
            message.route.network,
            lines.join("\n"),
        )
    })
}
