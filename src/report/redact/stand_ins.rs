//! Deals out the stand-ins: the first value of a form gets the first one of that form, and so on.

use foldhash::HashMap;

use super::safe;

const DIGITS: &[u8] = b"7890123456";
const HEXADECIMAL: &[u8] = b"abcdef0123456789";
/// Without the `x` that masks are made of.
const LETTERS: &[u8] = b"qrstuvwyzghijklmnopabcdef0123456789";

/// What a value is, and what its stand-in must share with it.
pub(super) type Form = (&'static str, usize);

#[derive(Default)]
pub(super) struct StandIns {
    forms: HashMap<Form, Numbers>,
}

#[derive(Default)]
struct Numbers {
    of: HashMap<Box<[u8]>, usize>,
    next: usize,
}

fn spelled(mut number: usize, alphabet: &[u8], length: usize) -> Vec<u8> {
    let mut word = vec![0; length];
    for place in word.iter_mut().rev() {
        *place = alphabet[number % alphabet.len()];
        number /= alphabet.len();
    }
    word
}

impl StandIns {
    pub(super) fn knows(&self, form: Form, value: &[u8]) -> bool {
        self.forms.get(&form).is_some_and(|numbers| numbers.of.contains_key(value))
    }

    /// Whether these digits have been replaced.
    pub(super) fn knows_number(&self, digits: &[u8]) -> bool {
        self.knows(("digits", digits.len()), digits)
    }

    /// The number of `value` among those of its form. A new value skips numbers that do not `fit`.
    pub(super) fn number(
        &mut self,
        form: Form,
        value: &[u8],
        fits: impl Fn(usize) -> bool,
    ) -> usize {
        let numbers = self.forms.entry(form).or_default();
        if let Some(number) = numbers.of.get(value) {
            return *number;
        }
        let number = (numbers.next..).take(64).find(|it| fits(*it)).unwrap_or(numbers.next);
        numbers.next = number + 1;
        numbers.of.insert(value.into(), number);
        number
    }

    /// Digits stay digits, hexadecimal stays hexadecimal, and capitals stay where they are.
    pub(super) fn replace(&mut self, word: &mut [u8]) {
        let (name, alphabet) = match () {
            _ if word.iter().all(u8::is_ascii_digit) => ("digits", DIGITS),
            _ if word.iter().all(u8::is_ascii_hexdigit) => ("hexadecimal", HEXADECIMAL),
            _ => ("letters", LETTERS),
        };
        let (lower, length) = (word.to_ascii_lowercase(), word.len());
        let fits = |number| {
            let new = spelled(number, alphabet, length);
            new != lower && !safe::TERMS.has(&new)
        };
        let new = spelled(self.number((name, length), &lower, fits), alphabet, length);
        let is_upper = !word.iter().any(u8::is_ascii_lowercase);
        for (old, new) in word.iter_mut().zip(new) {
            *old =
                if is_upper || old.is_ascii_uppercase() { new.to_ascii_uppercase() } else { new };
        }
    }

    /// For base64, of which neither case nor signs may show.
    pub(super) fn replace_opaque(&mut self, text: &mut [u8]) {
        let length = text.len() - text.iter().rev().take_while(|it| **it == b'=').count();
        let number = self.number(("opaque", length), text, |_| true);
        // The last character may have unused bits, which are zero.
        if let Some((last, rest)) = text[..length].split_last_mut() {
            rest.copy_from_slice(&spelled(number, LETTERS, length - 1));
            *last = b'A';
        }
    }
}
