//! What every HTML report has: the frame, the style, the banner and the capture accounting.

use std::io::{self, Write};

use base64::Engine;
use sha2::{Digest, Sha256};

use crate::report::gaps::Gap;
use crate::report::inert::markup;
use crate::report::json::GENERATOR;
use crate::report::text::{amount_read, loss};
use crate::report::wording::{count, grouped};
use crate::report::{Capture, Report};

/// Of more inputs than this, only those with a problem are unfolded.
const FEW_CAPTURES: usize = 3;
const MAX_ASSOCIATIONS: usize = 200;

/// A page that needs no other file, and on which no script runs but its own.
pub(crate) struct Shell<'a> {
    /// `pass`, `fail`, `inconclusive` or `error`; or the command, if it gives no verdict.
    pub verdict: &'a str,
    /// The run in one sentence.
    pub sentence: &'a str,
    /// CSS to add to `base.css`.
    pub style: &'a str,
    /// JavaScript to run after `base.js`, once the content is there.
    pub script: &'a str,
}

impl Shell<'_> {
    /// `content` writes the inside of `main`, and must escape its own text.
    pub(crate) fn write(
        &self,
        out: &mut dyn Write,
        content: impl FnOnce(&mut dyn Write) -> io::Result<()>,
    ) -> io::Result<()> {
        // A browser hashes the script with its line ends normalised.
        let script = [include_str!("base.js"), self.script].concat().replace('\r', "");
        let hash = base64::engine::general_purpose::STANDARD.encode(Sha256::digest(&script));
        let (verdict, sentence) = (markup(self.verdict), markup(self.sentence));
        write!(
            out,
            "<!doctype html>\n<html lang=\"en\">\n<head>\n<meta charset=\"utf-8\">\n\
             <meta http-equiv=\"Content-Security-Policy\" content=\"default-src 'none'; \
             style-src 'unsafe-inline'; script-src 'sha256-{hash}'; base-uri 'none'\">\n\
             <meta name=\"viewport\" content=\"width=device-width, initial-scale=1\">\n\
             <meta name=\"generator\" content=\"{GENERATOR}\">\n\
             <title>imstrace: {verdict}, {sentence}</title>\n<style>\n{}{}</style>\n</head>\n\
             <body>\n<header class=\"banner {verdict}\">{}<h1>{sentence}</h1>\
             <span class=\"faint\">{GENERATOR}</span>\
             <button id=\"theme\" type=\"button\" hidden>Light or dark</button></header>\n<main>\n",
            include_str!("base.css"),
            self.style,
            badge(self.verdict),
        )?;
        content(out)?;
        write!(out, "</main>\n<script>{script}</script>\n</body>\n</html>\n")
    }
}

/// A verdict, severity or status in its colour.
pub(crate) fn badge(word: &str) -> String {
    format!("<span class=\"badge {}\">{}</span>", markup(&word.replace(' ', "-")), markup(word))
}

/// A table of cells that are markup already. A heading that starts with `#` is that of numbers,
/// and a column without a heading is left out.
pub(crate) fn table<const N: usize>(
    header: [&str; N],
    rows: impl Iterator<Item = [String; N]>,
    out: &mut dyn Write,
) -> io::Result<()> {
    let class = |at: usize| if header[at].starts_with('#') { " class=\"number\"" } else { "" };
    write!(out, "<div class=\"scroll\"><table><thead><tr>")?;
    for (at, heading) in header.iter().enumerate().filter(|(_, heading)| !heading.is_empty()) {
        write!(out, "<th{}>{}</th>", class(at), heading.trim_start_matches('#'))?;
    }
    writeln!(out, "</tr></thead><tbody>")?;
    for row in rows {
        write!(out, "<tr>")?;
        row.iter()
            .enumerate()
            .filter(|(at, _)| !header[*at].is_empty())
            .try_for_each(|(at, it)| write!(out, "<td{}>{it}</td>", class(at)))?;
        writeln!(out, "</tr>")?;
    }
    writeln!(out, "</tbody></table></div>")
}

/// Remarks on the run.
pub(crate) fn notes(notes: &[String], out: &mut dyn Write) -> io::Result<()> {
    notes.iter().try_for_each(|note| writeln!(out, "<p class=\"note\">{}</p>", markup(note)))
}

/// A section on the unknown cases, missing attempts and unread inputs, if there are any.
pub(crate) fn gaps(report: &Report, out: &mut dyn Write) -> io::Result<()> {
    let gaps = report.gap_rows();
    if gaps.is_empty() {
        return Ok(());
    }
    writeln!(out, "<section class=\"card\" id=\"gaps\"><h2>{}</h2>", Gap::HEADING)?;
    let rows = gaps.iter().map(|row| row.each_ref().map(|cell| markup(cell)));
    table(["Capture", "Problem", "Remedy"], rows, out)?;
    writeln!(out, "</section>")
}

/// A section that accounts for each input, as `#capture-N`.
pub(crate) fn captures(all: &[Capture], out: &mut dyn Write) -> io::Result<()> {
    writeln!(out, "<section class=\"card\" id=\"captures\"><h2>Captures</h2>")?;
    let mut order: Vec<_> = all.iter().enumerate().collect();
    order.sort_by_key(|(_, it)| (it.fault().is_none(), it.accounting.unread.is_empty()));
    let mut remedies = foldhash::HashSet::default();
    for (index, input) in order {
        let sign = match input.fault() {
            Some(_) => badge("error"),
            None if input.may_hide_attempts => badge("inconclusive"),
            None if !input.accounting.unread.is_empty() => badge("partly read"),
            None => String::new(),
        };
        let has_problem = input.fault().is_some() || input.may_hide_attempts;
        let open = if all.len() <= FEW_CAPTURES || has_problem { " open" } else { "" };
        let read = if input.error.is_some() { String::new() } else { amount_read(input) };
        write!(
            out,
            "<details id=\"capture-{index}\"{open}><summary><b>{}</b> {sign} \
             <span class=\"faint\">{}</span></summary>",
            markup(&input.name),
            markup(&read)
        )?;
        // One that is folded away is read alone.
        let mut is_new = |remedy| open.is_empty() || remedies.insert(remedy);
        capture(input, &mut is_new, out)?;
        writeln!(out, "</details>")?;
    }
    writeln!(out, "</section>")
}

fn capture<'a>(
    capture: &'a Capture,
    is_new: &mut impl FnMut(&'a str) -> bool,
    out: &mut dyn Write,
) -> io::Result<()> {
    let accounting = &capture.accounting;
    let other = accounting.other.iter().map(|it| format!("{} {}", grouped(it.frames), it.kind));
    let mut facts = vec![
        ("Error", capture.fault().unwrap_or("").to_owned()),
        ("Not SIP", other.collect::<Vec<_>>().join(", ")),
    ];
    for unread in &accounting.unread {
        facts.push(("Unread", loss(unread, capture.unit())));
        facts.extend(is_new(&unread.remedy).then(|| ("Remedy", unread.remedy.clone())));
    }
    facts.extend(accounting.notes.iter().map(|note| ("Note", note.clone())));
    write!(out, "<dl>")?;
    for (name, value) in facts.iter().filter(|(_, value)| !value.is_empty()) {
        write!(out, "<dt>{name}</dt><dd>{}</dd>", markup(value))?;
    }
    write!(out, "</dl>")?;
    let all = &accounting.security_associations;
    if all.is_empty() {
        return Ok(());
    }
    let mut shown: Vec<_> = all.iter().collect();
    shown.sort_by_key(|sa| sa.opened == sa.packets && sa.wrong_icv == 0);
    let rows = shown.iter().take(MAX_ASSOCIATIONS).map(|sa| {
        [
            format!("<code>{}</code>", markup(&sa.spi)),
            markup(&format!("{} → {}", sa.source, sa.destination)),
            markup(&sa.encryption),
            markup(&sa.integrity),
            markup(&sa.key_source),
            grouped(sa.packets),
            grouped(sa.opened),
            grouped(sa.verified),
            grouped(sa.wrong_icv),
        ]
    });
    let header = [
        "SA",
        "Path",
        "Cipher",
        "Integrity",
        "Keys",
        "#Packets",
        "#Read",
        "#ICV right",
        "#ICV wrong",
    ];
    table(header, rows, out)?;
    if all.len() > MAX_ASSOCIATIONS {
        let more = count(all.len() - MAX_ASSOCIATIONS, "more SA");
        notes(&[format!("The JSON report lists {more}.")], out)?;
    }
    Ok(())
}
