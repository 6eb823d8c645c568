//! eCall (C.47, 5/A.23): the MSD, its acknowledgement, and the request for another.

use super::body::{self, Part};
use super::{Dialog, Msd, Simulator};
use crate::lab::message::Message;
use crate::lab::wire::EPOCH;

pub const PACKAGE: &str = "EmergencyCallData.eCall.MSD";
pub const CONTROL_TYPE: &str = "application/EmergencyCallData.Control+xml";
const MSD_TYPE: &str = "application/EmergencyCallData.eCall.MSD";
const REQUEST_ID: &str = "test-info@3gpp.org";

#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Activation {
    Manual,
    Automatic,
}

impl Activation {
    pub fn urn(self) -> &'static str {
        match self {
            Self::Manual => "urn:service:sos.ecall.manual",
            Self::Automatic => "urn:service:sos.ecall.automatic",
        }
    }
}

impl Simulator {
    /// Adds Call-Info, and returns the part that it points at.
    pub(super) fn attach_msd(
        &self,
        request: &mut Message,
        activation: Activation,
        identifier: u8,
    ) -> Part {
        let id = msd_id(identifier);
        request.add("Call-Info", format!("<cid:{id}>;purpose={PACKAGE}"));
        let msd = Msd {
            version: 2,
            identifier,
            automatic: activation == Activation::Automatic,
            vin: format!("LABTESTCAR{:07}", self.phone.number),
            timestamp: (EPOCH + self.now).as_secs() as u32,
            position: self.phone.position,
            occupants: 2,
            additional: Vec::new(),
        };
        Part::referenced(MSD_TYPE, &id, identifier == 1, msd.encode())
    }

    /// The 200 that acknowledges the MSD, and its ACK.
    pub fn answer_ecall(&mut self, call: &mut Dialog) {
        self.wait(0.5);
        let mut ok = self.progress(call, "200 OK", true);
        let ack = acknowledge_msd(&mut ok, "psap@3gpp.org");
        body::set_multipart(&mut ok, "boundary1", &[Part::sdp(call.session.answer(&[])), ack]);
        self.connect(call, ok);
    }

    /// A refusal that acknowledges the MSD, and its ACK.
    pub fn refuse_ecall(&mut self, call: &Dialog, status: &str) {
        let mut refusal = self.failure(call, status);
        let ack = acknowledge_msd(&mut refusal, &format!("test-{}@3gpp.org", &status[..3]));
        body::set_multipart(&mut refusal, "boundary1", &[ack]);
        self.reject(call, refusal);
    }

    /// The network asks for data. The phone sends a new MSD, or says that it knows no such type.
    pub fn request_data(&mut self, call: &mut Dialog, activation: Activation, datatype: &str) {
        self.wait(1.0);
        let mut info = self.network_request(call, "INFO", &["psap.3gpp.org"]);
        let request = format!("<request action=\"send-data\" datatype=\"{datatype}\"/>");
        let part = attach_control(&mut info, REQUEST_ID, &request);
        set_package(&mut info, "boundaryXXX", part);
        self.exchange(info);

        let mut info = self.ue_request(call, "INFO");
        let part = if datatype == "eCall.MSD" {
            self.attach_msd(&mut info, activation, 2)
        } else {
            let ack = format!(
                "<ack ref=\"{REQUEST_ID}\"><actionResult action=\"send-data\" success=\"false\" \
                 reason=\"data-unsupported\"/></ack>"
            );
            attach_control(&mut info, "control@ue.invalid", &ack)
        };
        set_package(&mut info, "ue-boundary", part);
        self.exchange(info);
    }
}

fn msd_id(identifier: u8) -> String {
    format!("msd{identifier}@ue.invalid")
}

fn attach_control(message: &mut Message, id: &str, content: &str) -> Part {
    message.add("Call-Info", format!("<cid:{id}>;purpose=EmergencyCallData.Control"));
    Part::referenced(CONTROL_TYPE, id, false, body::control(content))
}

fn acknowledge_msd(response: &mut Message, id: &str) -> Part {
    let types = format!("application/sdp, application/pidf+xml, {CONTROL_TYPE}, {MSD_TYPE}");
    response.add("Accept", types).add("Recv-Info", PACKAGE);
    attach_control(response, id, &format!("<ack received=\"true\" ref=\"{}\"/>", msd_id(1)))
}

fn set_package(info: &mut Message, boundary: &str, part: Part) {
    info.add("Info-Package", PACKAGE).add("Content-Disposition", "Info-Package");
    body::set_multipart(info, boundary, &[part]);
}
