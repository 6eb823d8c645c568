//! Whether XML is well-formed, with its namespaces. The tree that checks read is lenient, since
//! simulators send the misprints of TS 34.229-1.

use roxmltree::{Document, ParsingOptions};

use crate::body::encoding::is_encoding_name;

/// `text` is within the limits of the tree, and declares no entity.
pub(super) fn defect(text: &str) -> Option<String> {
    // The parser takes only a blank after the name of the declaration.
    if let Some(rest) =
        text.strip_prefix("<?xml").and_then(|it| it.strip_prefix(['\t', '\r', '\n']))
    {
        return defect(&format!("<?xml {rest}"));
    }
    let options = ParsingOptions { allow_dtd: true, ..ParsingOptions::default() };
    let document = match Document::parse_with_options(text, options) {
        Ok(document) => document,
        Err(error) => return Some(error.to_string()),
    };
    let is_misnamed = |node: roxmltree::Node<'_, '_>| {
        node.pi().is_some_and(|instruction| {
            let rest = &text[node.range()]["<?".len() + instruction.target.len()..];
            rest != "?>" && !rest.starts_with(|c: char| c.is_ascii_whitespace())
        })
    };
    let problem = if !has_valid_declaration(text) {
        "its XML declaration is malformed"
    } else if document.descendants().any(is_misnamed) {
        "a processing instruction has no valid name"
    } else {
        return None;
    };
    Some(problem.to_owned())
}

/// The parser has seen to the names and their order, but not to the values (XML 1.0 2.8).
fn has_valid_declaration(text: &str) -> bool {
    let declaration = text.strip_prefix("<?xml ").and_then(|rest| rest.split('>').next());
    let mut pieces = declaration.unwrap_or("").split(['"', '\'']);
    std::iter::from_fn(|| pieces.next().zip(pieces.next())).all(|(name, value)| {
        match name.trim_matches(|c: char| c == '=' || c.is_ascii_whitespace()) {
            "version" => value.strip_prefix("1.").is_some_and(|minor| {
                !minor.is_empty() && minor.bytes().all(|b| b.is_ascii_digit())
            }),
            "encoding" => is_encoding_name(value.as_bytes()),
            "standalone" => matches!(value, "yes" | "no"),
            _ => false,
        }
    })
}
