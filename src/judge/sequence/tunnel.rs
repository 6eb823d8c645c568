//! The IKEv2 steps of an emergency call over Wi-Fi (TS 24.302 7.2.4, 7.2.5).

use super::binding::Anchor;
use super::walk::Walk;
use crate::capture::Direction;
use crate::judge::doubt::Doubt;
use crate::judge::evidence::RECAPTURE;
use crate::judge::inspection::quote;
use crate::judge::{Finding, Rule, Severity, StepStatus};
use crate::net::IkeSighting;
use crate::profile::IkeStep;
use crate::session::{Entry, Tunnel};

/// RFC 7296 3.5
const ID_FQDN: u8 = 2;

fn frame(sighting: &IkeSighting) -> u64 {
    sighting.frames.last().copied().unwrap_or(0)
}

fn unreadable(sighting: &IkeSighting) -> Doubt {
    let frame = frame(sighting);
    match (sighting.message.is_response, sighting.message.readable) {
        (true, _) => Doubt {
            cause: format!("the capture lacks the IKE request that frame {frame} answers"),
            remedy: RECAPTURE.to_owned(),
        },
        (false, true) => Doubt {
            cause: format!("frame {frame} deletes ESP SAs but not the IKE SA"),
            remedy: "check on the ePDG that the tunnel is gone".to_owned(),
        },
        (false, false) => Doubt {
            cause: format!("the IKE message in frame {frame} stays encrypted"),
            remedy: "give Wireshark's ikev2_decryption_table with --keys".to_owned(),
        },
    }
}

impl<'s, 'p> Walk<'_, 's, 'p, '_> {
    pub(super) fn tunnel_step(&mut self, index: usize, step: IkeStep) -> StepStatus {
        let timeline = self.scene.timeline;
        let tunnels: &'s [Tunnel<'p>] = &timeline.tunnels;
        let own = match self.binding.anchor {
            Anchor::Tunnel(own) => Some(own),
            Anchor::Opening(position) => {
                let start =
                    timeline.entries[timeline.start_of(timeline.openings[position])].last_frame();
                let begun = tunnels.partition_point(|tunnel| tunnel.first_frame() < start);
                tunnels[..begun].iter().rposition(|tunnel| tunnel.is_fresh)
            }
        };
        let Some(own) = own else { return self.without_tunnel(index, step) };
        let successor = tunnels[own + 1..]
            .iter()
            .position(|tunnel| tunnel.is_fresh)
            .map(|offset| own + 1 + offset);
        match step {
            IkeStep::CloseOld
                if !tunnels[own].is_for_emergency()
                    && tunnels[own]
                        .authentication
                        .is_some_and(|request| request.message.readable)
                    && own == 0 =>
            {
                StepStatus::NotReached
            }
            IkeStep::CloseOld => own.checked_sub(1).map_or(StepStatus::NotObserved, |old| {
                self.close_old(index, &tunnels[old], &tunnels[own])
            }),
            IkeStep::OpenEmergency => self.open_emergency(index, &tunnels[own]),
            _ if self.binding.call_end(timeline).is_none() => StepStatus::NotReached,
            // Re-keying replaces an IKE SA; the last replacement is the one to delete.
            IkeStep::CloseEmergency => self.close_emergency(
                index,
                &tunnels[successor.unwrap_or(tunnels.len()) - 1],
                successor.map(|next| &tunnels[next]),
            ),
            IkeStep::OpenNormal => self.open_normal(index, successor.map(|next| &tunnels[next])),
        }
    }

    fn without_tunnel(&mut self, index: usize, step: IkeStep) -> StepStatus {
        let timeline = self.scene.timeline;
        let is_tunnelled =
            |entry: &Entry<'_>| entry.wire().is_some_and(|wire| wire.tunnel.is_some());
        let (cause, remedy) = if timeline.phone.shares_tunnel_address {
            (
                "another phone has the same outer address, so their IKE cannot be told apart",
                "capture in front of the NAT, or test one phone at a time",
            )
        } else if !timeline.tunnels.is_empty() {
            (
                "the capture begins after the tunnel was set up",
                "start capturing before the test begins",
            )
        } else if *timeline
            .overall
            .is_tunnelled
            .get_or_init(|| timeline.entries.iter().any(is_tunnelled))
        {
            (
                "the capture has the tunnel's ESP but not its IKE",
                "capture UDP ports 500 and 4500, from before the test begins",
            )
        } else {
            // Behind the ePDG there is no IKE to see.
            return StepStatus::NotObserved;
        };
        if step != IkeStep::OpenEmergency {
            return StepStatus::NotReached;
        }
        let doubt = Doubt { cause: cause.to_owned(), remedy: remedy.to_owned() };
        self.findings.push(Rule::TunnelIdentity.doubt(
            self.step(index).label.clone(),
            doubt,
            &self.reference(index),
        ));
        StepStatus::Missing
    }

    fn at(&mut self, index: usize, sighting: &IkeSighting, finding: Option<Finding>) -> StepStatus {
        self.records[index].frames = sighting.frames.to_vec();
        self.records[index].passed = u32::from(finding.is_none());
        self.findings
            .extend(finding.map(|finding| Finding { frames: sighting.frames.to_vec(), ..finding }));
        StepStatus::Pass
    }

    fn close_old(&mut self, index: usize, old: &Tunnel<'_>, new: &Tunnel<'_>) -> StepStatus {
        let expected = "the tunnel in use deleted before the emergency tunnel is set up".to_owned();
        let reference = self.reference(index);
        match (old.deletion, old.doubt) {
            (Some((deletion, _)), _) if frame(deletion) < new.first_frame() => {
                self.at(index, deletion, None)
            }
            (None, Some(unclear)) => self.at(
                index,
                unclear,
                Some(Rule::TunnelClosed.doubt(expected, unreadable(unclear), &reference)),
            ),
            (deletion, _) => {
                let actual = deletion.map_or("it is not deleted".to_owned(), |(deletion, _)| {
                    format!("it is deleted only in frame {}", frame(deletion))
                });
                self.at(
                    index,
                    new.first,
                    Some(Rule::TunnelClosed.finding(Severity::Fail, expected, actual, &reference)),
                )
            }
        }
    }

    fn open_emergency(&mut self, index: usize, tunnel: &Tunnel<'_>) -> StepStatus {
        let (expected, reference) =
            (|| "IDr of type ID_FQDN with \"EMERGENCY\"".to_owned(), self.reference(index));
        let Some(request) = tunnel.authentication else {
            let doubt = Doubt {
                cause: "the capture lacks the first IKE_AUTH request".to_owned(),
                remedy: RECAPTURE.to_owned(),
            };
            return self.at(
                index,
                tunnel.first,
                Some(Rule::TunnelIdentity.doubt(expected(), doubt, &reference)),
            );
        };
        let failure = |actual: String| {
            Some(Rule::TunnelIdentity.finding(
                Severity::Fail,
                expected(),
                quote(&actual),
                &reference,
            ))
        };
        let finding = match &request.message.responder_id {
            _ if !request.message.readable => {
                Some(Rule::TunnelIdentity.doubt(expected(), unreadable(request), &reference))
            }
            Some((ID_FQDN, name)) if name == "EMERGENCY" => None,
            Some((ID_FQDN, name)) => failure(format!("\"{name}\"")),
            Some((kind, name)) => failure(format!("type {kind} with \"{name}\"")),
            None => failure("no IDr".to_owned()),
        };
        self.at(
            index,
            request,
            finding.map(|finding| Finding { field: Some("IDr".to_owned()), ..finding }),
        )
    }

    fn close_emergency(
        &mut self,
        index: usize,
        tunnel: &Tunnel<'_>,
        next: Option<&Tunnel<'_>>,
    ) -> StepStatus {
        let expected = "the emergency tunnel deleted by the UE after the call".to_owned();
        let reference = self.reference(index);
        match (tunnel.deletion, tunnel.doubt, next) {
            (Some((deletion, Direction::Uplink)), ..) => self.at(index, deletion, None),
            (Some((deletion, Direction::Downlink)), ..) => {
                let doubt = Doubt {
                    cause: "the network deleted it first".to_owned(),
                    remedy: "let the simulator wait for the UE".to_owned(),
                };
                self.at(
                    index,
                    deletion,
                    Some(Rule::StimulusWrong.doubt(expected, doubt, &reference)),
                )
            }
            (None, Some(unclear), _) => self.at(
                index,
                unclear,
                Some(Rule::TunnelClosed.doubt(expected, unreadable(unclear), &reference)),
            ),
            (None, None, Some(next)) => {
                let actual = format!(
                    "not sent: the UE goes on to a new tunnel in frame {}",
                    next.first_frame()
                );
                self.at(
                    index,
                    next.first,
                    Some(Rule::TunnelClosed.finding(Severity::Fail, expected, actual, &reference)),
                );
                StepStatus::Missing
            }
            (None, None, None) => self.overdue(index, Rule::TunnelClosed, expected),
        }
    }

    fn open_normal(&mut self, index: usize, tunnel: Option<&Tunnel<'_>>) -> StepStatus {
        let expected = "a new tunnel for normal service".to_owned();
        let Some(tunnel) = tunnel else {
            return self.overdue(index, Rule::TunnelReopened, expected);
        };
        let finding = tunnel.is_for_emergency().then(|| {
            let finding = Rule::TunnelReopened.finding(
                Severity::Fail,
                expected,
                "another emergency tunnel".to_owned(),
                &self.reference(index),
            );
            Finding { field: Some("IDr".to_owned()), ..finding }
        });
        self.at(index, tunnel.authentication.unwrap_or(tunnel.first), finding)
    }

    fn overdue(&mut self, index: usize, rule: Rule, expected: String) -> StepStatus {
        let Some(trigger) = self.trigger(index) else { return StepStatus::NotReached };
        let finding = match self.guard_passes(index, trigger) {
            Ok(shown) => rule.finding(
                Severity::Fail,
                expected,
                format!("not sent: {shown}"),
                &self.reference(index),
            ),
            Err(doubt) => rule.doubt(expected, doubt, &self.reference(index)),
        };
        self.report(finding, trigger);
        StepStatus::Missing
    }
}
