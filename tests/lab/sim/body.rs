//! Multipart bodies and the XML documents in them.

use crate::lab::message::Message;

pub const SDP: &str = "application/sdp";
pub const IMS_XML: &str = "application/3gpp-ims+xml";
const DECLARATION: &str = "<?xml version=\"1.0\" encoding=\"UTF-8\"?>\r\n";

pub struct Part {
    headers: String,
    content: Vec<u8>,
}

impl Part {
    pub fn sdp(sdp: String) -> Self {
        Self { headers: format!("Content-Type: {SDP}\r\n"), content: sdp.into() }
    }

    /// A part that a header points at. An optional one may be ignored by a receiver.
    pub fn referenced(
        media_type: &str,
        id: &str,
        optional: bool,
        content: impl Into<Vec<u8>>,
    ) -> Self {
        let handling = if optional { ";handling=optional" } else { "" };
        let headers = format!(
            "Content-Type: {media_type}\r\nContent-ID: <{id}>\r\n\
             Content-Disposition: by-reference{handling}\r\n"
        );
        Self { headers, content: content.into() }
    }
}

pub fn set_multipart(message: &mut Message, boundary: &str, parts: &[Part]) {
    let mut body = Vec::new();
    for part in parts {
        body.extend(format!("--{boundary}\r\n{}\r\n", part.headers).bytes());
        body.extend(&part.content);
        body.extend(b"\r\n");
    }
    body.extend(format!("--{boundary}--\r\n").bytes());
    message.set_body(&format!("multipart/mixed;boundary={boundary}"), body);
}

pub fn alternative_service(action: Option<&str>) -> String {
    let action = action.map(|action| format!("<action>{action}</action>")).unwrap_or_default();
    format!(
        "{DECLARATION}<ims-3gpp version=\"1\"><alternative-service><type>emergency</type>\
         <reason/>{action}</alternative-service></ims-3gpp>\r\n"
    )
}

pub fn control(content: &str) -> String {
    format!(
        "{DECLARATION}<EmergencyCallData.Control \
         xmlns=\"urn:ietf:params:xml:ns:EmergencyCallData:control\">\r\n{content}\r\n\
         </EmergencyCallData.Control>"
    )
}

/// A circle around the position, as RFC 5491 writes it.
pub fn pidf_lo(entity: &str, (latitude, longitude): (f64, f64)) -> String {
    format!(
        "{DECLARATION}<presence xmlns=\"urn:ietf:params:xml:ns:pidf\" \
         xmlns:gp=\"urn:ietf:params:xml:ns:pidf:geopriv10\" \
         xmlns:gml=\"http://www.opengis.net/gml\" xmlns:gs=\"http://www.opengis.net/pidflo/1.0\" \
         entity=\"{entity}\">\r\n<tuple id=\"ue\"><status><gp:geopriv>\r\n<gp:location-info>\
         <gs:Circle srsName=\"urn:ogc:def:crs:EPSG::4326\">\
         <gml:pos>{latitude:.5} {longitude:.5}</gml:pos>\
         <gs:radius uom=\"urn:ogc:def:uom:EPSG::9001\">15</gs:radius></gs:Circle>\
         </gp:location-info>\r\n<gp:usage-rules/><gp:method>GPS</gp:method>\r\n\
         </gp:geopriv></status></tuple>\r\n</presence>"
    )
}
