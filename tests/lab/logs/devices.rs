//! A script as phones log it themselves, for one of their SIMs.

use super::{by_sender, moment, ordered, printed};
use crate::lab::wire::EPOCH;
use crate::lab::{Message, Script};

/// One message, on the SIM in this slot.
pub type Record = fn(&Message, u8) -> Vec<u8>;

/// Those that give all of a message.
pub const DEVICES: [(&str, Record); 6] = [
    ("qxdm", qxdm),
    ("samsung", |message, slot| samsung(message, slot, &printed(message))),
    ("ims-stack", ims_stack),
    ("iphone", iphone),
    ("sdm", sdm),
    ("sdmraw", sdmraw),
];

/// The scripts are those of slot 0, 1 and so on.
pub fn log(record: Record, scripts: &[&Script]) -> Vec<u8> {
    let slots = scripts.iter().zip(0..);
    let mut messages: Vec<_> = slots
        .flat_map(|(script, slot)| ordered(script).into_iter().map(move |it| (it, slot)))
        .collect();
    messages.sort_by_key(|(message, _)| message.time);
    messages.into_iter().flat_map(|(message, slot)| record(message, slot)).collect()
}

/// Pasted from its viewer.
fn qxdm(message: &Message, slot: u8) -> Vec<u8> {
    let (time, way) =
        (moment(message, "%T%.3f"), by_sender(message, "UE_TO_NETWORK", "NETWORK_TO_UE"));
    let code = if slot == 0 { "\t[0x156E]\t" } else { " [EF] 0x156E " };
    let fields = format!("Subscription ID = {}\nDirection = {way}", slot + 1);
    format!("{time}{code}IMS SIP Message\n{fields}\nSip Message = {}\n", printed(message)).into()
}

/// As logcat prints one call: each line behind a prefix, and no line for a last line end.
fn logcat(message: &Message, tag: &str, text: &[u8]) -> Vec<u8> {
    let prefix = format!("{}  2710  2874 I {tag}: ", moment(message, "%m-%d %T%.3f"));
    let lines = text.strip_suffix(b"\n").unwrap_or(text).split(|byte| *byte == b'\n');
    lines.flat_map(|line| [prefix.as_bytes(), line, b"\n"].concat()).collect()
}

pub fn one_line(message: &Message, slot: u8) -> Vec<u8> {
    let mark = by_sender(message, "[-->]", "[<--]");
    let text = format!("{mark} {} [CSeq: {}]", message.start_line, message.header("CSeq"));
    logcat(message, &format!("SIPMSG[{slot}]"), text.as_bytes())
}

fn samsung(message: &Message, slot: u8, text: &str) -> Vec<u8> {
    let other = logcat(message, "Battery", b"1\n2\n3\n4");
    [one_line(message, slot), other, logcat(message, &format!("SIPMSG[{slot}]"), text.as_bytes())]
        .concat()
}

/// Puts `mask` for what `is_masked` takes after each `opening`.
fn mask(text: &str, opening: &str, is_masked: fn(char) -> bool, mask: &str) -> String {
    let mut pieces = text.split(opening);
    let first = pieces.next().unwrap().to_owned();
    pieces.fold(first, |text, piece| {
        let rest = piece.trim_start_matches(is_masked);
        text + opening + if rest.len() < piece.len() { mask } else { "" } + rest
    })
}

/// Samsung's log with identities, addresses and the cell masked.
pub fn masked(message: &Message, slot: u8) -> Vec<u8> {
    let (mut text, x) = (printed(message), |count| "x".repeat(count));
    for scheme in ["sip:", "tel:"] {
        text = mask(&text, scheme, |it| it.is_ascii_digit() || it == '+', &x(15));
    }
    text = mask(&text, "imei:", |it| it.is_ascii_digit() || it == '-', &x(8));
    text = mask(&text, "P-Access-Network-Info: ", |it| it != '\n', &x(30));
    text = mask(&text, "username=\"", |it| it != '"', &x(15)).replace("username=\"", "username=");
    for address in [message.route.ue.ip(), message.route.network.ip()] {
        let stand_in = if address.is_ipv4() { "xxx.xxx.xxx.xxx" } else { "xxxx:xxxx:xxxx:xxxx" };
        text = text.replace(&address.to_string(), stand_in);
    }
    samsung(message, slot, &text)
}

fn ims_stack_with(message: &Message, slot: u8, pieces: Vec<&[u8]>) -> Vec<u8> {
    let what = format!("{}:UDP:{}_3_s{slot}", message.bytes().len(), message.route.network);
    let summary = by_sender(message, format!("<<<==SEND:{what}=="), format!("==RECV:{what}==>>>"));
    let calls = [&b"TEXT_SIP_START"[..], summary.as_bytes(), b""].into_iter().chain(pieces);
    calls
        .chain([&b"TEXT_SIP_END"[..]])
        .flat_map(|text| logcat(message, "ImsStackN-SIP", text))
        .collect()
}

/// Each header line, and the body, in pieces of 1,023 bytes. A NUL ends a piece.
pub fn ims_stack(message: &Message, slot: u8) -> Vec<u8> {
    let bytes = message.bytes();
    let (head, body) = bytes.split_at(bytes.len() - message.body.len());
    let texts = head.split_inclusive(|byte| *byte == b'\n').chain([body]);
    let pieces = texts.flat_map(|text| text.chunks(1023));
    let pieces = pieces.map(|piece| piece.split(|byte| *byte == 0).next().unwrap());
    ims_stack_with(message, slot, pieces.collect())
}

pub fn hidden(message: &Message, slot: u8) -> Vec<u8> {
    ims_stack_with(message, slot, vec![&message.bytes()[..11]])
}

fn iphone(message: &Message, slot: u8) -> Vec<u8> {
    let prefix =
        format!("{} CommCenter [sip.dump.ims.{}.4]", moment(message, "%F %T%.6f"), slot + 1);
    let text = format!("==== here --> there ====\n{}========\n", printed(message));
    text.lines().flat_map(|line| format!("{prefix} {line}\n").into_bytes()).collect()
}

fn sdm_content(message: &Message, slot: u8) -> Vec<u8> {
    let (text, is_response) = (message.bytes(), message.start_line.starts_with("SIP/"));
    let head = [0xa0, 1 | (slot + 1) << 5, 3, 1, 2, 3, 4, 0x40, 0x40 + u8::from(is_response)];
    let length = (text.len() as u16 + 2).to_le_bytes();
    [&head[..], &[by_sender(message, 1, 2)], &length, &[0, 1], &text].concat()
}

/// Followed by a record of another group.
pub fn sdm(message: &Message, slot: u8) -> Vec<u8> {
    let time = (EPOCH + message.time).as_millis().to_le_bytes();
    let record = |content: &[u8]| {
        [&(content.len() as u16 + 10).to_le_bytes(), &[0x39, 0x7f], &time[..6], &[0, 0], content]
            .concat()
    };
    [record(&sdm_content(message, slot)), record(&[0xa0, 2, 0x52, 0, 0, 0, 0, 0x7f])].concat()
}

fn sdmraw(message: &Message, slot: u8) -> Vec<u8> {
    let content = sdm_content(message, slot);
    let [outer, inner] = [7, 4].map(|more| (content.len() as u16 + more).to_le_bytes());
    [&[0x7f][..], &outer, &[0], &inner, &[0, 0], &content, &[0x7e]].concat()
}
