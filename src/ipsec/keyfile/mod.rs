//! Key files, told apart line by line: Wireshark's two tables, `ip xfrm state`, strongSwan's log.

mod charon;
mod mistake;
mod rows;
mod text;
mod wireshark;
mod xfrm;

use std::sync::Arc;

use crate::input::{DECRYPT_TLS, is_tls_key_log};
use mistake::Mistake;
pub(super) use rows::{EspRow, EspRows, IkeRow, Line, Row};
pub(crate) use text::hex_bytes;
pub(super) use wireshark::esp_sa_line;

const FORMATS: &str = "a key file holds lines of Wireshark's esp_sa or ikev2_decryption_table, the \
                       output of `ip xfrm state`, or a log of strongSwan with ike and chd at level 4";

/// The lines that are neither empty nor comments.
fn lines<'a>(name: &str, text: &'a str) -> impl Iterator<Item = (Arc<Line>, &'a str)> + use<'a> {
    let file: Arc<str> = name.into();
    (1..)
        .zip(text.lines().map(str::trim))
        .filter(|(_, text)| !text.is_empty() && !text::is_comment(text))
        .map(move |(number, text)| (Arc::new(Line { file: file.clone(), number }), text))
}

/// The rows, and a note on the lines of other text between them.
pub(super) fn read(name: &str, bytes: &[u8]) -> Result<(Vec<Row>, Option<String>), String> {
    let text = text::decode(bytes)
        .ok_or_else(|| format!("{name} is not a text file\n  help: {FORMATS}"))?;
    let explain = |(line, mistake): (Arc<Line>, Mistake)| {
        format!("{line}: {}\n  help: {}", mistake.cause, mistake.remedy)
    };
    let (mut rows, mut state) = (Vec::new(), None::<xfrm::State>);
    let (mut charon, mut first_other, mut others) = (charon::Charon::default(), None, 0);
    for (line, text) in lines(name, &text) {
        if charon.add(text, &line) {
            continue;
        }
        let fields = wireshark::without_prefix(text::fields(text));
        let is_table = wireshark::is_row(&fields);
        let next = xfrm::State::begin(text, &line);
        if is_table || next.is_some() {
            let finished = std::mem::replace(&mut state, next).map(xfrm::State::finish);
            rows.extend(finished.transpose().map_err(explain)?.flatten().map(Row::Esp));
        }
        let outcome = match &mut state {
            _ if is_table => wireshark::read(&fields, &line).map(|read| rows.extend(read)),
            Some(state) => state.add(text),
            None if wireshark::is_filler(&fields) || xfrm::is_prompt(text) => Ok(()),
            None => {
                first_other.get_or_insert_with(|| line.clone());
                others += 1;
                Ok(())
            }
        };
        outcome.map_err(|mistake| explain((line, mistake)))?;
    }
    let last = state.map(xfrm::State::finish).transpose().map_err(explain)?;
    rows.extend(last.flatten().map(Row::Esp));
    rows.extend(charon.finish());
    match first_other {
        Some(_) if rows.is_empty() && is_tls_key_log(text.as_bytes()) => {
            Err(format!("{name} is a TLS key log\n  help: {DECRYPT_TLS}"))
        }
        Some(line) if rows.is_empty() => {
            Err(explain((line, Mistake::new("this is no line of a key file", FORMATS))))
        }
        first => {
            let note = |line: Arc<Line>| {
                format!("Passed over {others} line(s) that hold no keys, the first in {line}.")
            };
            Ok((rows, first.map(note)))
        }
    }
}

/// The SAs of a pcapng secrets block, and what is wrong with its other lines.
pub(super) fn read_secrets_block(bytes: &[u8]) -> Vec<Result<EspRow, String>> {
    /// A block may be large, and full of short bad lines.
    const MAX_LINES: usize = 1 << 17;
    let text = String::from_utf8_lossy(bytes);
    let mut rows = Vec::new();
    let text = text.trim_matches(['\0', '\u{feff}']);
    for (line, text) in lines("the secrets block", text).take(MAX_LINES) {
        let fields = text::fields(text);
        match wireshark::read_esp(&fields, &line) {
            Ok(read) => rows.extend(read.into_iter().map(Ok)),
            Err(_) if wireshark::is_filler(&fields) => {}
            Err(mistake) => rows.push(Err(format!("{line}: {}", mistake.cause))),
        }
    }
    rows
}

#[cfg(test)]
mod tests;
