<?xml version="1.0" encoding="UTF-8"?>
<!-- The system simulator answers an emergency call from an unregistered phone (C.22, C.32). -->
<scenario name="SS of TS 34.229-1 19.4.1">
  <recv request="INVITE"/>

  <send><![CDATA[
    SIP/2.0 100 Trying
    [last_Via:]
    [last_From:]
    [last_To:]
    [last_Call-ID:]
    [last_CSeq:]
    Content-Length: 0
  ]]></send>

  <send><![CDATA[
    SIP/2.0 180 Ringing
    [last_Via:]
    Record-Route: <sip:orig@ecscf.other.com;lr>, <sip:[local_ip]:[local_port];lr>
    [last_From:]
    [last_To:];tag=ss[pid]
    [last_Call-ID:]
    [last_CSeq:]
    Contact: <sip:psap@[local_ip]:[local_port]>;audio
    P-Asserted-Identity: <tel:112>
    Content-Length: 0
  ]]></send>

  <pause milliseconds="200"/>

  <send retrans="500"><![CDATA[
    SIP/2.0 200 OK
    [last_Via:]
    Record-Route: <sip:orig@ecscf.other.com;lr>, <sip:[local_ip]:[local_port];lr>
    [last_From:]
    [last_To:];tag=ss[pid]
    [last_Call-ID:]
    [last_CSeq:]
    Contact: <sip:psap@[local_ip]:[local_port]>;audio
    P-Asserted-Identity: <tel:112>
    Content-Type: application/sdp
    Content-Length: [len]

    v=0
    o=- 1111111111 1111111111 IN IP[local_ip_type] [local_ip]
    s=-
    c=IN IP[media_ip_type] [media_ip]
    b=AS:37
    t=0 0
    m=audio [media_port] RTP/AVP 97
    b=AS:37
    b=RS:0
    b=RR:0
    a=rtpmap:97 AMR-WB/16000/1
    a=fmtp:97 mode-change-capability=2; max-red=220
    a=ptime:20
    a=maxptime:240
  ]]></send>

  <recv request="ACK"/>
  <recv request="BYE"/>

  <send><![CDATA[
    SIP/2.0 200 OK
    [last_Via:]
    [last_From:]
    [last_To:]
    [last_Call-ID:]
    [last_CSeq:]
    Content-Length: 0
  ]]></send>
</scenario>
