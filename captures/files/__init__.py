"""Binary recordings: one module a format."""

from captures.files import pcap, pcapng, sigrok, wireshark

FORMATS = (pcap.FORMAT, pcapng.FORMAT, sigrok.FORMAT, wireshark.FORMAT)
