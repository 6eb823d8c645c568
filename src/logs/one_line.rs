//! Samsung's one line for each message, which is all that a retail phone logs in clear:
//! `[-->] BYE sip:... SIP/2.0 [CSeq: 250 BYE]`.
//!
//! The line has no Call-ID, so each dialog gets one here, told by SIM, direction and CSeq.

use std::collections::VecDeque;

use super::clock::number;
use crate::capture::Direction;

const MAX_TRANSACTIONS: usize = 256;
const MAX_DIALOGS: usize = 64;
/// How far the CSeq of a dialog's next request may be ahead of its last.
const MAX_STEP: u32 = 8;

pub(super) struct OneLine<'a> {
    start_line: &'a str,
    cseq: u32,
    method: &'a str,
}

impl<'a> OneLine<'a> {
    /// `text` begins with the start line.
    pub(super) fn of(text: &'a [u8]) -> Option<OneLine<'a>> {
        let text = text.trim_ascii_end().strip_suffix(b"]")?;
        let (start_line, rest) = std::str::from_utf8(text).ok()?.rsplit_once(" [CSeq:")?;
        let (cseq, method) = rest.trim().split_once(' ')?;
        let is_method = method.len() <= 32 && method.bytes().all(|byte| byte.is_ascii_uppercase());
        is_method.then_some(OneLine { start_line, cseq: number(cseq.as_bytes())?, method })
    }

    fn status(&self) -> Option<u16> {
        self.start_line.strip_prefix("SIP/2.0 ")?.get(..3)?.parse().ok()
    }

    fn target(&self) -> &'a str {
        self.start_line.split(' ').nth(1).unwrap_or_default()
    }
}

#[derive(Clone, Copy, PartialEq)]
enum Kind {
    Registration,
    Subscription,
    Call,
    Other,
}

struct Dialog {
    id: u64,
    radio: u8,
    kind: Kind,
    /// The last CSeq of each side, by [`Direction`].
    cseqs: [Option<u32>; 2],
    /// Where the phone sends its requests within the dialog.
    target: Option<String>,
    is_answered: bool,
    is_over: bool,
}

struct Transaction {
    key: (u8, Direction, u32),
    method: String,
    dialog: u64,
    is_complete: bool,
}

#[derive(Default)]
pub(super) struct Dialogs {
    /// Both with the latest first.
    dialogs: VecDeque<Dialog>,
    transactions: VecDeque<Transaction>,
    count: u64,
}

impl Dialogs {
    /// Writes as much of the message as is known.
    pub(super) fn write(
        &mut self,
        line: &OneLine<'_>,
        (radio, direction): (u8, Direction),
        message: &mut Vec<u8>,
    ) {
        let (id, OneLine { start_line, cseq, method }) = (self.place(line, radio, direction), line);
        let head = format!("{start_line}\r\nCall-ID: not-logged-{id}\r\nCSeq: {cseq} {method}\r\n");
        message.clear();
        message.extend_from_slice(head.as_bytes());
    }

    fn place(&mut self, line: &OneLine<'_>, radio: u8, direction: Direction) -> u64 {
        let status = line.status();
        let requester = match (status, direction) {
            (None, direction) => direction,
            (Some(_), Direction::Uplink) => Direction::Downlink,
            (Some(_), Direction::Downlink) => Direction::Uplink,
        };
        let key = (radio, requester, line.cseq);
        let find = |method: &str| {
            self.transactions.iter().position(|known| known.key == key && known.method == method)
        };
        // Every new dialog may begin with the same number, so a request that has had its
        // answer is not repeated.
        let own = find(line.method).filter(|at| {
            line.method != "ACK" && (status.is_some() || !self.transactions[*at].is_complete)
        });
        let invite = find("INVITE").filter(|_| matches!(line.method, "ACK" | "CANCEL"));
        let id = match own.or(invite) {
            Some(at) => self.transactions[at].dialog,
            None => self.dialog_for(line, radio, requester),
        };
        if own.is_none() {
            let method = line.method.to_owned();
            self.transactions.truncate(MAX_TRANSACTIONS - 1);
            self.transactions.push_front(Transaction {
                key,
                method,
                dialog: id,
                is_complete: false,
            });
        }
        self.transactions[own.unwrap_or(0)].is_complete |= status >= Some(200);
        if let Some(dialog) = self.dialogs.iter_mut().find(|dialog| dialog.id == id) {
            dialog.note(line, requester);
        }
        id
    }

    /// For a transaction that is new.
    fn dialog_for(&mut self, line: &OneLine<'_>, radio: u8, requester: Direction) -> u64 {
        let kind = match line.method {
            "REGISTER" => Kind::Registration,
            "SUBSCRIBE" | "NOTIFY" => Kind::Subscription,
            "MESSAGE" | "OPTIONS" | "PUBLISH" => Kind::Other,
            _ => Kind::Call,
        };
        let last = |dialog: &Dialog| dialog.cseqs[requester as usize];
        let follows = |dialog: &&Dialog| {
            last(dialog).is_some_and(|last| (1..=MAX_STEP).contains(&line.cseq.wrapping_sub(last)))
        };
        let is_reinvite = |dialog: &&Dialog| {
            let has_target = match (requester, &dialog.target) {
                _ if line.status().is_some() => true,
                (Direction::Uplink, Some(target)) => target == line.target(),
                (Direction::Uplink, None) => {
                    line.target().starts_with("sip") && !line.target().contains("user=phone")
                }
                (Direction::Downlink, _) => true,
            };
            dialog.is_answered && has_target && (last(dialog).is_none() || follows(dialog))
        };
        let alike = self.dialogs.iter().filter(|it| (it.radio, it.kind) == (radio, kind));
        let mut open = alike.clone().filter(|dialog| !dialog.is_over);
        let known = match line.method {
            _ if kind == Kind::Other => None,
            "REGISTER" | "SUBSCRIBE" => open.find(follows),
            "INVITE" => open.find(is_reinvite),
            // Two BYEs may cross.
            _ => open.clone().find(follows).or(open.next()).or(alike.clone().next()),
        };
        known.map(|dialog| dialog.id).unwrap_or_else(|| {
            self.count += 1;
            self.dialogs.truncate(MAX_DIALOGS - 1);
            self.dialogs.push_front(Dialog {
                id: self.count,
                radio,
                kind,
                cseqs: [None; 2],
                target: None,
                is_answered: false,
                is_over: false,
            });
            self.count
        })
    }
}

impl Dialog {
    fn note(&mut self, line: &OneLine<'_>, requester: Direction) {
        let last = &mut self.cseqs[requester as usize];
        *last = Some(line.cseq).max(*last);
        match (line.method, line.status()) {
            ("INVITE", Some(200..300)) => self.is_answered = true,
            ("INVITE", Some(300..)) => self.is_over |= !self.is_answered,
            ("BYE", _) => self.is_over = true,
            ("ACK" | "PRACK" | "UPDATE", None) if requester == Direction::Uplink => {
                self.target = Some(line.target().to_owned());
            }
            _ => {}
        }
    }
}
