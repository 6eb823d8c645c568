<?xml version="1.0" encoding="UTF-8"?>
<!-- A phone without a SIM or a position makes an emergency call and releases it. -->
<scenario name="UE of TS 34.229-1 19.4.1">
  <send retrans="500"><![CDATA[
    INVITE urn:service:sos SIP/2.0
    Via: SIP/2.0/[transport] [local_ip]:[local_port];branch=[branch];rport;keep
    Max-Forwards: 70
    Route: <sip:[remote_ip]:[remote_port];lr>
    From: "Anonymous" <sip:anonymous@anonymous.invalid>;tag=ue[pid]
    To: <urn:service:sos>
    Call-ID: [call_id]
    CSeq: 1 INVITE
    Contact: <sip:[local_ip]:[local_port]>;+sip.instance="<urn:gsma:imei:00101000-000007-0>";+g.3gpp.icsi-ref="urn%3Aurn-7%3A3gpp-service.ims.icsi.mmtel";audio
    Supported: 100rel
    Accept: application/sdp, application/3gpp-ims+xml
    Accept-Contact: *;+g.3gpp.icsi-ref="urn%3Aurn-7%3A3gpp-service.ims.icsi.mmtel"
    P-Preferred-Service: urn:urn-7:3gpp-service.ims.icsi.mmtel
    P-Access-Network-Info: 3GPP-E-UTRAN-FDD;utran-cell-id-3gpp=00101000101A2B01
    User-Agent: SIPp
    Content-Type: application/sdp
    Content-Length: [len]

    v=0
    o=- 1 1 IN IP[local_ip_type] [local_ip]
    s=-
    c=IN IP[media_ip_type] [media_ip]
    t=0 0
    m=audio [media_port] RTP/AVP 97
    b=AS:37
    a=rtpmap:97 AMR-WB/16000/1
    a=fmtp:97 mode-change-capability=2; max-red=220
  ]]></send>

  <recv response="100"/>
  <recv response="180"/>
  <recv response="200" rrs="true"/>

  <send><![CDATA[
    ACK [next_url] SIP/2.0
    Via: SIP/2.0/[transport] [local_ip]:[local_port];branch=[branch];rport
    Max-Forwards: 70
    [routes]
    From: "Anonymous" <sip:anonymous@anonymous.invalid>;tag=ue[pid]
    To: <urn:service:sos>[peer_tag_param]
    Call-ID: [call_id]
    CSeq: 1 ACK
    Content-Length: 0
  ]]></send>

  <pause milliseconds="1000"/>

  <send retrans="500"><![CDATA[
    BYE [next_url] SIP/2.0
    Via: SIP/2.0/[transport] [local_ip]:[local_port];branch=[branch];rport
    Max-Forwards: 70
    [routes]
    From: "Anonymous" <sip:anonymous@anonymous.invalid>;tag=ue[pid]
    To: <urn:service:sos>[peer_tag_param]
    Call-ID: [call_id]
    CSeq: 2 BYE
    P-Access-Network-Info: 3GPP-E-UTRAN-FDD;utran-cell-id-3gpp=00101000101A2B01
    Content-Length: 0
  ]]></send>

  <recv response="200"/>
</scenario>
