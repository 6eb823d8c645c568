//! PIDF-LO (RFC 4119, RFC 5491).

mod place;

use self::place::Place;
use super::{Document, Element};

const PIDF: &str = "urn:ietf:params:xml:ns:pidf";
const GEOPRIV: &str = "urn:ietf:params:xml:ns:pidf:geopriv10";

pub(crate) struct Location<'d, 'a>(pub &'d Document<'a>);

fn is_geopriv(element: Element<'_, '_>, name: &str) -> bool {
    element.name() == name && element.namespace() == GEOPRIV
}

fn places_in<'d, 'a>(geopriv: Element<'d, 'a>) -> impl Iterator<Item = Place<'d, 'a>> {
    geopriv.children().filter(|child| is_geopriv(*child, "location-info")).flat_map(Place::all)
}

impl<'d, 'a> Location<'d, 'a> {
    fn holders(&self) -> impl Iterator<Item = Element<'d, 'a>> {
        let children = self.0.root().into_iter().flat_map(Element::children);
        children.filter(|holder| matches!(holder.name(), "tuple" | "device" | "person"))
    }

    /// The `geopriv` elements under a `tuple`, `device` or `person`.
    fn geoprivs(&self) -> impl Iterator<Item = Element<'d, 'a>> {
        self.holders()
            .flat_map(Element::descendants)
            .filter(|element| is_geopriv(*element, "geopriv"))
    }

    /// What keeps the document from conveying a location.
    pub(crate) fn defect(&self) -> Option<String> {
        if let Some(error) = self.0.defect() {
            return Some(format!("not well-formed XML: {error}"));
        }
        if !self.is_presence() {
            return Some(format!("the root is not <presence> of {PIDF}"));
        }
        if self.geoprivs().next().is_none() {
            return Some(format!("no <geopriv> of {GEOPRIV} under a tuple, device or person"));
        }
        if !self.each_has("location-info") {
            return Some("a <geopriv> without <location-info>".to_owned());
        }
        let has_place = |geopriv| places_in(geopriv).next().is_some();
        if !self.geoprivs().all(has_place) {
            return Some("a <location-info> with neither a shape nor a civic address".to_owned());
        }
        self.places().find_map(Place::defect)
    }

    fn places(&self) -> impl Iterator<Item = Place<'d, 'a>> {
        self.geoprivs().flat_map(places_in)
    }

    /// Whether it is readable, and says more than a country or a state.
    pub(crate) fn is_precise(&self) -> bool {
        self.is_presence() && self.0.defect().is_none() && self.places().any(Place::is_precise)
    }

    fn is_presence(&self) -> bool {
        self.0.root().is_some_and(|root| root.name() == "presence" && root.namespace() == PIDF)
    }

    /// What the schemas demand beside the place (RFC 3863 4.1; RFC 4479 5; RFC 5491 5).
    pub(crate) fn notation_defect(&self) -> Option<String> {
        let root = self.0.root()?;
        let lacks =
            |element: Element<'_, '_>, name| element.attribute(name).is_none_or(|it| it.is_empty());
        if lacks(root, "entity") {
            return Some("a <presence> without entity".to_owned());
        }
        match self.holders().find(|holder| lacks(*holder, "id")) {
            Some(holder) => Some(format!("a <{}> without id", holder.name())),
            None => self.places().find_map(Place::notation_defect),
        }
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
        let empty =
            defect("<tuple><status><g:geopriv><g:location-info/></g:geopriv></status></tuple>");
        assert!(empty.unwrap().contains("neither a shape"));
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
