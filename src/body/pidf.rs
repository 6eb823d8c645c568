//! PIDF-LO (RFC 4119, RFC 5491).

use super::{Document, Element};

const PIDF: &str = "urn:ietf:params:xml:ns:pidf";
const GEOPRIV: &str = "urn:ietf:params:xml:ns:pidf:geopriv10";

pub(crate) struct Location<'d, 'a>(pub &'d Document<'a>);

fn is_geopriv(element: Element<'_, '_>, name: &str) -> bool {
    element.name() == name && element.namespace() == GEOPRIV
}

impl<'d, 'a> Location<'d, 'a> {
    /// The `geopriv` elements under a `tuple`, `device` or `person`.
    fn geoprivs(&self) -> impl Iterator<Item = Element<'d, 'a>> {
        let holders = self.0.root().into_iter().flat_map(Element::children);
        holders
            .filter(|holder| matches!(holder.name(), "tuple" | "device" | "person"))
            .flat_map(Element::descendants)
            .filter(|element| is_geopriv(*element, "geopriv"))
    }

    /// What keeps the document from conveying a location.
    pub(crate) fn defect(&self) -> Option<String> {
        if let Some(error) = &self.0.error {
            return Some(format!("not well-formed XML: {error}"));
        }
        if !self.0.root().is_some_and(|root| root.name() == "presence" && root.namespace() == PIDF)
        {
            return Some(format!("the root is not <presence> of {PIDF}"));
        }
        if self.geoprivs().next().is_none() {
            return Some(format!("no <geopriv> of {GEOPRIV} under a tuple, device or person"));
        }
        (!self.each_has("location-info")).then(|| "a <geopriv> without <location-info>".to_owned())
    }

    /// Whether every `geopriv` has this child.
    pub(crate) fn each_has(&self, child: &str) -> bool {
        self.geoprivs().all(|geopriv| geopriv.children().any(|element| is_geopriv(element, child)))
    }

    /// The leaves that say where and how: position, radius, civic fields, method.
    pub(crate) fn details(&self) -> Vec<(String, String)> {
        let leaves = self
            .geoprivs()
            .flat_map(Element::children)
            .filter(|child| child.name() != "usage-rules");
        leaves
            .flat_map(|child| std::iter::once(child).chain(child.descendants()))
            .filter(|element| !element.text().is_empty())
            .map(|element| {
                (
                    if element.name() == "pos" { "position" } else { element.name() }.to_owned(),
                    element.text().into_owned(),
                )
            })
            .collect()
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    fn defect(content: &str) -> Option<String> {
        let text = format!("<presence xmlns='{PIDF}' xmlns:g='{GEOPRIV}'>{content}</presence>");
        Location(&Document::parse(text.as_bytes())).defect()
    }

    #[test]
    fn geopriv_needs_a_holder_and_location_info() {
        assert_eq!(
            defect("<tuple><status><g:geopriv><g:location-info/></g:geopriv></status></tuple>"),
            None
        );
        assert!(
            defect("<g:geopriv><g:location-info/></g:geopriv>")
                .unwrap()
                .starts_with("no <geopriv>")
        );
        assert!(
            defect("<tuple><geopriv><location-info/></geopriv></tuple>")
                .unwrap()
                .starts_with("no <geopriv>")
        );
        assert!(defect("<tuple><g:geopriv/></tuple>").unwrap().contains("without <location-info>"));
    }
}
