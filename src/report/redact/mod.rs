//! Replaces all that is not known to be harmless, so that a report or a capture can leave the lab.
//!
//! Every stand-in is as long as its value and of the same form, so text is redacted in place: lengths
//! and references stay right, and what was malformed stays malformed. Stand-ins are dealt out in order
//! of appearance, so nothing can be computed back from them.

mod addresses;
mod body;
mod fields;
mod message;
mod msd;
mod prose;
mod safe;
mod stand_ins;
mod words;

use foldhash::{HashMap, HashSet};

use crate::ascii::starts_with;
use stand_ins::StandIns;

/// What a value is, where its place does not tell.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Secret {
    /// A cell or an access point.
    Cell,
    /// Anything of which only the form may stay.
    Data,
}

/// What may stay in a place. Each keeps what the one before it does.
#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
enum Keep {
    Nothing,
    /// The terms of the protocols, ports, and numbers of up to three digits.
    Terms,
    /// Numbers of up to ten digits.
    Numbers,
    /// Plain words that were not replaced elsewhere.
    Prose,
}

/// Something that hands each of its strings to a [`Redactor`], the same way each time.
pub(crate) trait Redact {
    fn visit(&mut self, redactor: &mut Redactor);
}

/// Redacts `subject`, and gives the redactor for whatever else is to share its stand-ins.
/// A first pass learns the values, so that they are also found in sentences that come before them.
pub(crate) fn redact(subject: &mut impl Redact) -> Redactor {
    let mut redactor = Redactor { is_learning: true, ..Redactor::default() };
    subject.visit(&mut redactor);
    redactor.is_learning = false;
    subject.visit(&mut redactor);
    redactor
}

#[derive(Default)]
pub(crate) struct Redactor {
    is_learning: bool,
    stand_ins: StandIns,
    /// Replaced words that a sentence would not give away by their look.
    learned: HashSet<Box<[u8]>>,
    /// Values that are not replaced word by word, such as nonces, with their stand-ins.
    wholes: HashMap<Box<[u8]>, Box<[u8]>>,
}

impl Redactor {
    /// Replaces the whole of `value`.
    pub(crate) fn secret(&mut self, kind: Secret, value: &mut String) {
        self.edit(value, |this, bytes| match kind {
            Secret::Cell => this.whole(bytes, Self::cell),
            Secret::Data => this.words(bytes, Keep::Nothing),
        });
    }

    /// For a sentence of imstrace's own, which may quote values.
    pub(crate) fn text(&mut self, text: &mut String) {
        self.edit(text, Self::prose);
    }

    /// For a value from a message, such as a URI, an address or a Call-ID.
    pub(crate) fn identity(&mut self, value: &mut String) {
        self.edit(value, |this, bytes| this.value(bytes, Keep::Terms));
    }

    /// Replaces `value`, and notes how, for the sentences that quote it.
    fn whole(&mut self, value: &mut [u8], replace: fn(&mut Self, &mut [u8])) {
        let old = (self.is_learning && value.len() >= 8).then(|| Box::from(&*value));
        replace(self, value);
        self.wholes.extend(old.map(|old| (old, Box::from(&*value))));
    }

    fn edit(&mut self, text: &mut String, edit: impl FnOnce(&mut Self, &mut [u8])) {
        let mut bytes = text.clone().into_bytes();
        edit(self, &mut bytes);
        if !self.is_learning {
            *text = String::from_utf8_lossy(&bytes).into_owned();
        }
    }
}

/// How many bytes at the start of `text` are of one kind.
fn span(text: &[u8], is_in: impl Fn(&u8) -> bool) -> usize {
    text.iter().take_while(|byte| is_in(byte)).count()
}

fn contains(text: &[u8], part: &str) -> bool {
    text.windows(part.len()).any(|own| own.eq_ignore_ascii_case(part.as_bytes()))
}

#[cfg(test)]
mod tests {
    use super::*;

    fn redacted(message: &str) -> String {
        let mut text = message.to_owned();
        Redactor::default().message(&mut text);
        text
    }

    #[test]
    fn any_jumble_keeps_its_length_and_loses_its_names() {
        let pieces: Vec<_> =
            "<|>|\"|'|\\|@|%40|%|&#|:|::|;|=|,| |\r\n|\r\n\r\n|sip:|nonce=|--b|v=|o=|a=crypto:|inline:|\
            xmlns|<pos>|<![CDATA[|+|1234567|1.2.3.4|.|-|é|İ|緊|From: |cgi-3gpp=|<sip:zed12345@a>"
                .split('|')
                .collect();
        let mut random = fastrand::Rng::with_seed(1);
        for _ in 0..3000 {
            let jumble: String = (0..24).map(|_| pieces[random.usize(..pieces.len())]).collect();
            let before = format!("BYE sip:a SIP/2.0\r\n{jumble}");
            let (after, mut sentence) = (redacted(&before), jumble);
            Redactor::default().text(&mut sentence);
            assert_eq!(after.len(), before.len(), "{before:?} became {after:?}");
            assert!(!(after + &sentence).contains("zed12345"), "{before:?}");
        }
    }

    #[test]
    fn one_value_has_one_stand_in_in_every_spelling() {
        let spellings = [
            ("+1-555-010-0123", "+15550100123"),
            ("35622410-483840-0", "356224104838400"),
            ("Host.Acme", "host.acme"),
            ("[2a01:0db8::00A1]", "[2a01:db8::a1]"),
        ];
        for (one, other) in spellings {
            let (mut redactor, mut both) = (Redactor::default(), [one, other].map(str::to_owned));
            both.iter_mut().for_each(|value| redactor.identity(value));
            assert!(both[0] != one && both[1] != other, "{both:?}");
            let plain = both.map(|it| it.to_lowercase().replace(['-', '0'], ""));
            assert_eq!(plain[0], plain[1]);
        }
    }

    #[test]
    fn sentence_quotes_the_stand_ins_of_the_message() {
        struct Both([String; 2]);
        impl Redact for Both {
            fn visit(&mut self, redactor: &mut Redactor) {
                redactor.text(&mut self.0[0]);
                redactor.message(&mut self.0[1]);
            }
        }
        let both = |[cell, nonce, name]: [&str; 3]| {
            [
                format!("{name} sent {cell}, not {nonce} (TS 24.229 5.1.6.8)"),
                format!("BYE sip:{name}@a SIP/2.0\r\nVia: a;cgi-3gpp={cell};nonce={nonce}"),
            ]
        };
        let mut texts = Both(both(["0010100011A2B", "Ab+c/d1E=", "Erika"]));
        redact(&mut texts);
        assert_eq!(texts.0, both(["00101AAAAAAAA", "qqqqqqqA=", "Qqqqq"]));
    }

    #[test]
    fn value_that_a_finding_quotes_has_the_stand_in_of_its_line() {
        for value in ["06 12 34 56 78", "+1 (415) 555-267", "a4:5e:60:c1:22:f3", "415/555/267"] {
            let line = Some(format!("From: \"{value}\" <sip:a@b>"));
            let (actual, expected) = (value.to_owned(), format!("as in frame 7: {value}"));
            let mut finding = crate::Finding { actual, expected, line, ..Default::default() };
            redact(&mut finding);
            assert_ne!(finding.actual, value);
            assert_eq!(finding.line.unwrap(), format!("From: \"{}\" <sip:a@b>", finding.actual));
            assert_eq!(finding.expected, format!("as in frame 7: {}", finding.actual));
        }
    }

    #[test]
    fn blanks_do_not_part_the_number_in_a_quoted_uri() {
        let mut sentence = "equals that of frame 1: sip:06 12 34 56 78@a".to_owned();
        Redactor::default().text(&mut sentence);
        assert_eq!(sentence, "equals that of frame 1: sip:77 77 77 77 77@a");
    }

    #[test]
    fn place_for_numbers_keeps_no_long_one_in_groups() {
        let after = redacted(
            "BYE sip:a SIP/2.0\r\nExpires: 35622410-483840-0\r\n\r\nv=0\r\na=rtcp:9 IN IP6 083.021.045.067",
        );
        assert!(!after.contains("483840") && !after.contains("083.021"), "{after}");
        let kept =
            "BYE sip:a SIP/2.0\r\n\r\n<timestamp>2026-03-02T09:00:01.339123-05:00</timestamp>";
        assert_eq!(redacted(kept), kept);
        assert!(redacted(&kept.replace(".339123-05:00", "Z")).contains("2026-03-02T09:00:01Z"));
    }

    #[test]
    fn what_a_verdict_rests_on_stays() {
        let kept = "INVITE sip:112@ims.mnc001.mcc001.3gppnetwork.org:5064;user=phone SIP/2.0\r\n\
            From: \"Anonymous\" <sip:anonymous@anonymous.invalid>\r\n\
            To: <urn:service:sos.ecall.automatic>\r\nExpires: 600000\r\n\
            Security-Client: ipsec-3gpp;alg=hmac-sha-1-96;spi-c=4294967295;q=0.5\r\n\r\n\
            v=0\r\nm=audio 49152 RTP/AVP 109\r\na=fmtp:109 br=5.9-24.4; bw=nb-swb\r\n";
        assert_eq!(redacted(kept), kept);
    }

    #[test]
    fn unknown_places_keep_not_even_terms_or_small_numbers() {
        let after =
            redacted("BYE sip:a SIP/2.0\r\nSubject: police 12\r\nVia: a;ssid=\"fire 34\"\r\n");
        assert!(["police", "12", "fire", "34"].iter().all(|it| !after.contains(it)), "{after}");
    }
}
