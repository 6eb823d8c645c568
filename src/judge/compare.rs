//! Whether two values mean the same.

use crate::body::{bare_content_id, same_media_type};
use crate::profile::Comparison;
use crate::sip::{
    Address, Params, Uri, Via, percent_decode, pieces, same_host, same_number, same_uri,
};

/// `actual` is the message's value, `wanted` the profile's or that of another message.
#[inline]
pub(super) fn same(comparison: Comparison, actual: &str, wanted: &str) -> bool {
    actual == wanted || same_by_meaning(comparison, actual, wanted)
}

fn same_by_meaning(comparison: Comparison, actual: &str, wanted: &str) -> bool {
    match comparison {
        Comparison::Exact => false,
        Comparison::Token => actual.eq_ignore_ascii_case(wanted),
        Comparison::Words => {
            let (mut ours, mut theirs) =
                (actual.split_ascii_whitespace(), wanted.split_ascii_whitespace());
            ours.by_ref().all(|word| theirs.next().is_some_and(|other| same_word(word, other)))
                && theirs.next().is_none()
        }
        Comparison::Number => {
            actual.parse::<u64>().is_ok_and(|number| wanted.parse() == Ok(number))
        }
        Comparison::MediaType => same_media_type(actual, wanted),
        Comparison::Uri => same_uri(actual, wanted),
        Comparison::Host => same_host(actual, wanted),
        Comparison::Route => same_route(actual, wanted),
        Comparison::SentBy => {
            Via::parse(&format!("x {actual}")).same_sent_by(&Via::parse(&format!("x {wanted}")))
        }
        Comparison::Via => {
            let (ours, theirs) = (Via::parse(actual), Via::parse(wanted));
            // The receiver fills these in (RFC 3261 18.2.1, RFC 3581, RFC 6223).
            ours.is_sip_2() == theirs.is_sip_2()
                && ours.transport.eq_ignore_ascii_case(theirs.transport)
                && ours.same_sent_by(&theirs)
                && ours.params.same_as(theirs.params, &["received", "rport", "keep"])
        }
        Comparison::Parameterised => {
            let ((name, ours), (other, theirs)) = (Params::split(actual), Params::split(wanted));
            let preference = |params: Params<'_>| params.get("q").map(|q| q.parse::<f32>().ok());
            name.eq_ignore_ascii_case(other)
                && ours.same_as(theirs, &["q"])
                && preference(ours) == preference(theirs)
        }
        Comparison::ContentId => {
            percent_decode(bare_content_id(actual)) == percent_decode(bare_content_id(wanted))
        }
        Comparison::Xml => {
            matches!((actual.trim(), wanted), ("0", "false") | ("1", "true"))
                || actual.trim() == wanted
        }
        Comparison::TagList => actual
            .split(',')
            .any(|item| percent_decode(item.trim()).eq_ignore_ascii_case(&percent_decode(wanted))),
    }
}

/// A word may have pieces, as `AMR/8000` has.
fn same_word(a: &str, b: &str) -> bool {
    let (mut ours, mut theirs) = (pieces(a, b'/'), pieces(b, b'/'));
    let same_piece = |a: &str, b: &str| a.eq_ignore_ascii_case(b) || same_number(a, b);
    ours.all(|a| theirs.next().is_some_and(|b| same_piece(a, b))) && theirs.next().is_none()
}

/// A route must come back with all its URI parameters (RFC 3261 12.1.2).
pub(super) fn same_route(actual: &str, wanted: &str) -> bool {
    let (ours, theirs) = (Address::parse(actual).uri, Address::parse(wanted).uri);
    ours == theirs
        || same_uri(ours, theirs)
            && Uri::parse(ours)
                .zip(Uri::parse(theirs))
                .is_some_and(|(ours, theirs)| ours.params.same_as(theirs.params, &[]))
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn spelling_is_ignored_and_meaning_is_not() {
        for (comparison, wanted, alike, unlike) in [
            (
                Comparison::Via,
                "SIP/2.0/UDP h;branch=1;rport",
                "sip/2.0/udp H:5060 ; rport=7;received=x;branch=1",
                "SIP/2.0/UDP h;branch=2",
            ),
            (Comparison::Via, "SIP/2.0/UDP h", "SIP / 2.0 / UDP h", "SIP/3.0/UDP h"),
            (Comparison::Route, "<sip:[::1]:7;lr>", "\"p\" <sip:[0::1]:7;LR>", "<sip:[::1]:7>"),
            (
                Comparison::Parameterised,
                "ipsec-3gpp;q=0.9;spi-c=1",
                "IPSEC-3GPP; spi-c=1; q=0.900",
                "ipsec-3gpp;q=0.7;spi-c=1",
            ),
            (Comparison::TagList, "urn%3Aa", "x, urn%3aa", "urn%3Aab"),
            (Comparison::ContentId, "<a@b>", "cid:a%40b", "A@b"),
            (Comparison::Xml, "false", "0", "False"),
            (Comparison::Words, "qos local none", "qos  local none", "qos local"),
        ] {
            assert!(
                same(comparison, alike, wanted) && !same(comparison, unlike, wanted),
                "{comparison:?}"
            );
        }
    }
}
