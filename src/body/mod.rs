//! Message bodies: multipart, SDP, the XML documents and the MSD.
