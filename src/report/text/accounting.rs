//! What became of every frame, in text.

use foldhash::HashSet;

use crate::net::{Accounting, Unread};
use crate::report::Capture;
use crate::report::terminal::{Page, Tone};
use crate::report::wording::{HANDFUL, count, grouped};

/// Accounts for the inputs. Of many, only those that need attention are shown one by one:
/// those with something unread, and those not among the names of the `judged`.
pub(crate) fn captures<'a>(
    page: &mut Page,
    all: &[Capture],
    judged: impl Iterator<Item = &'a str>,
) {
    let mut previous = None;
    let judged: HashSet<_> = judged.filter(|name| previous.replace(*name) != Some(*name)).collect();
    let is_brief = all.len() > HANDFUL && !page.is_verbose();
    if is_brief {
        let total = |of: fn(&Accounting) -> u64| {
            all.iter().fold(0u64, |sum, input| sum.saturating_add(of(&input.accounting)))
        };
        let totals = format!(
            "{}, {}",
            count(total(|each| each.frames), "frame"),
            count(total(|each| each.sip_messages), "SIP message")
        );
        page.wrap(Tone::Strong, &count(all.len(), "input")).field(2, "read", &totals).end_line();
    }
    for input in all {
        let is_judged = judged.contains(input.name.as_str());
        let accounting = &input.accounting;
        let is_clean =
            input.fault().is_none() && accounting.unread.is_empty() && accounting.notes.is_empty();
        if is_brief && is_judged && is_clean {
            continue;
        }
        capture(page, input);
        if !is_judged && input.error.is_none() {
            page.field(
                2,
                "result",
                match accounting.sip_messages {
                    0 => "nothing to judge: no SIP was recovered",
                    _ => "nothing to judge in its SIP; `imstrace flow` shows what it holds",
                },
            );
        }
        page.end_line();
    }
}

pub(crate) fn capture(page: &mut Page, capture: &Capture) {
    let accounting = &capture.accounting;
    let unit = capture.unit();
    page.wrap(Tone::Strong, &capture.name);
    if capture.error.is_none() || accounting.frames > 0 {
        page.field(2, "read", &amount_read(capture));
    }
    let other =
        accounting.other.iter().map(|tally| format!("{} {}", grouped(tally.frames), tally.kind));
    page.field(2, "other", &other.collect::<Vec<_>>().join(", "));
    associations(page, accounting);
    for unread in &accounting.unread {
        page.tab(2).put(Tone::Doubt, "unread").tab(12).wrap(Tone::Plain, &loss(unread, unit));
        page.remedy(12, &unread.remedy);
    }
    for (label, fault) in [("damage", &accounting.damage), ("error", &capture.error)] {
        if let Some(fault) = fault {
            page.tab(2).put(Tone::Bad, label).tab(12).wrap(Tone::Plain, fault);
        }
    }
    for note in &accounting.notes {
        page.field(2, "note", note);
    }
}

pub(crate) fn amount_read(capture: &Capture) -> String {
    let (accounting, unit) = (&capture.accounting, capture.unit());
    let mut text = count(accounting.frames, unit);
    if !accounting.format.is_empty() {
        text += &format!(" ({})", accounting.format);
    }
    text += &format!(": {}", count(accounting.sip_messages, "SIP message"));
    if accounting.sip_messages > 0 {
        text += &format!(
            " in {}, {}",
            count(accounting.sip_frames, unit),
            count(capture.phones, "phone")
        );
    }
    text
}

pub(crate) fn loss(unread: &Unread, unit: &str) -> String {
    let amount = match (unread.frames, unread.count) {
        (0, 1) => "once".to_owned(),
        (0, times) => count(times, "time"),
        (frames, _) => count(frames, unit),
    };
    let first = match unread.first_frame {
        0 => String::new(),
        first if unread.frames.max(unread.count) > 1 => format!(", first at {unit} {first}"),
        only => format!(", at {unit} {only}"),
    };
    format!("{} ({amount}{first})", unread.description.trim_end_matches('.'))
}

fn associations(page: &mut Page, accounting: &Accounting) {
    let all = &accounting.security_associations;
    if all.is_empty() {
        return;
    }
    let packets = |[packets, opened, verified, wrong]: [u64; 4]| {
        let mut text = format!("{} of {} read", grouped(opened), count(packets, "packet"));
        for (number, what) in [(verified, "verified"), (wrong, "wrong")] {
            if number > 0 {
                text += &format!(", {} {what}", count(number, "ICV"));
            }
        }
        text
    };
    let counts = all.iter().map(|sa| [sa.packets, sa.opened, sa.verified, sa.wrong_icv]);
    let total = counts
        .clone()
        .fold([0u64; 4], |sum, each| std::array::from_fn(|at| sum[at].saturating_add(each[at])));
    let mut sources: Vec<_> = all
        .iter()
        .map(|sa| sa.key_source.as_str())
        .filter(|source| !matches!(*source, "" | "none"))
        .collect();
    sources.sort_unstable();
    sources.dedup();
    let mut summary = format!("{}: {}", count(all.len(), "SA"), packets(total));
    if (1..=HANDFUL).contains(&sources.len()) {
        summary += &format!("; keys: {}", sources.join(", "));
    }
    page.field(2, "ESP", &summary);
    if page.is_verbose() {
        for (sa, counts) in all.iter().zip(counts) {
            let line = format!(
                "{} {} → {}, {} with {}, keys: {}, {}",
                sa.spi,
                sa.source,
                sa.destination,
                sa.encryption,
                sa.integrity,
                sa.key_source,
                packets(counts)
            );
            page.field(2, "SA", &line);
        }
    }
}
